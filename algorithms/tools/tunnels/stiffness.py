"""How each material carries seismic waves, from whichever of its properties the user knows."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...geodata.layer import Layer
from ...geodata.log import Log
from ...site.properties.material_rows import rows_by_material
from ...site.properties.materials import Materials
from ...tables.fields import Field
from ...tables.quantities import NUMBER, STRESS, TEXT, VELOCITY
from .lining import Elastic
from .waves import CATEGORIES, dynamic_modulus, dynamic_poisson, speed_ratio, wave_speeds

POISSON = Field(
    "poisson",
    NUMBER,
    ("nu", "ν", "poisson ratio", "poisson's ratio", "коэффициент Пуассона"),
    minimum=0,
    maximum=0.49,
)
MODULUS_NAMES = (
    "E",
    "young modulus",
    "young's modulus",
    "deformation modulus",
    "модуль деформации",
)
_FIELDS = (
    Field("category", TEXT, ("ground category", "категория")),
    Field("modulus", STRESS, MODULUS_NAMES, minimum=1000, maximum=2e8),
    POISSON,
    Field("p_wave", VELOCITY, ("vp", "c1"), minimum=50, maximum=9000),
    Field("s_wave", VELOCITY, ("vs", "c2"), minimum=30, maximum=5000),
    Field("site_intensity", NUMBER, ("intensity", "сейсмичность"), minimum=1, maximum=12),
)
# Below this a modulus in kPa is that of a soft clay, and more likely to be rock's in MPa.
_SOFT = 60_000.0
_ROMAN = str.maketrans("ахі", "axi", " ")


@dataclass(frozen=True)
class Waves:
    p_wave: float
    s_wave: float
    elastic: Elastic
    # The modulus comes from the speeds, and is higher than a deformation modulus would be.
    dynamic: bool
    # The speeds come from the table of categories.
    tabulated: bool


@dataclass(frozen=True)
class Stiffness:
    waves: Waves | None = None
    # Ground of no category counts as soil.
    rock: bool = False
    # From microzoning, where it differs from the region's.
    intensity: int | None = None


def read_stiffness(
    source: Path | Layer | None, materials: Materials, category: str | None, log: Log
) -> tuple[Stiffness, ...]:
    """One for each material. Those with no stiffness given take the `category`, if any."""
    rows, units = ({}, {}) if source is None else rows_by_material(source, _FIELDS, materials, log)
    found = []
    for index, material in enumerate(materials.all):
        row = rows.get(index)
        given = {k: v for k, v in (row.values if row else {}).items() if v is not None}
        if not given.keys() & {"category", "modulus", "p_wave", "s_wave"} and category:
            given["category"] = category
        place = row.place if row else material.name
        found.append(_stiffness(given, material.unit_weight, place))
        may_be_rock = found[-1].rock or "category" not in given
        if may_be_rock and "modulus" not in units and given.get("modulus", _SOFT) < _SOFT:
            log.warn(
                "{place}: a modulus of {value:g} kPa is a soft soil's. If it is in MPa, name the "
                "column 'modulus (MPa)'.",
                place=place,
                value=given["modulus"],
            )
    return tuple(found)


def _stiffness(given: Mapping[str, Any], unit_weight: float, place: str) -> Stiffness:
    category = None
    if "category" in given:
        category = CATEGORIES.get(given["category"].casefold().translate(_ROMAN))
        if category is None:
            raise InputError(
                "{place}: category is '{value}'; expected one of: {choices}.",
                place=place,
                value=given["category"],
                choices=", ".join(name.upper().replace("A", "a") for name in CATEGORIES),
            )
    intensity = given.get("site_intensity")
    speeds = _measured_speeds(given, unit_weight, place)
    p_wave, s_wave = speeds or (category[:2] if category else (None, None))
    waves = None
    if p_wave and s_wave:
        poisson = given.get("poisson", dynamic_poisson(p_wave, s_wave))
        modulus = given.get("modulus", dynamic_modulus(s_wave, poisson, unit_weight))
        waves = Waves(p_wave, s_wave, Elastic(modulus, poisson), "modulus" not in given, not speeds)
    return Stiffness(waves, bool(category and category.rock), intensity and math.ceil(intensity))


def _measured_speeds(
    given: Mapping[str, Any], unit_weight: float, place: str
) -> tuple[float, float] | None:
    p_wave, s_wave, poisson = (given.get(name) for name in ("p_wave", "s_wave", "poisson"))
    if p_wave and s_wave:
        if p_wave < speed_ratio(0) * s_wave:
            raise InputError(
                "{place}: p_wave is less than 1.41 times s_wave, which no ground allows. Are they "
                "swapped?",
                place=place,
            )
        return p_wave, s_wave
    if not (p_wave or s_wave or "modulus" in given):
        return None
    if poisson is None:
        raise InputError("{place}: add poisson, or give both p_wave and s_wave.", place=place)
    if p_wave:
        return p_wave, p_wave / speed_ratio(poisson)
    if s_wave:
        return s_wave * speed_ratio(poisson), s_wave
    return wave_speeds(given["modulus"], poisson, unit_weight)
