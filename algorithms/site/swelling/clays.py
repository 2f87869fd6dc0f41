"""What is known of each material's swelling, and where the ground is swelling clay."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...geodata.layer import Layer
from ...geodata.log import Log
from ...stability.material import RIGID_BEDROCK
from ...tables.fields import Field
from ...tables.quantities import ANGLE, FRACTION, LENGTH, NUMBER, STRESS, TEXT
from ...tables.reading import Record
from ..columns import SoilColumns
from ..model import Site
from ..properties.material_rows import rows_by_material
from ..properties.materials import Materials
from ..soil_columns import columns_at
from .classes import CLASSES, NON_SWELLING, SWELLING_CLASSES, UNCLASSED, UNKNOWN
from .pressure import GREATEST_PRESSURE, LIGHTEST_LOAD, SwellCurve
from .seasons import damping_depth, seasonal_crack_depth

# How far under a road's level water is taken to reach, m.
WETTING_DEPTH = 3.0
# A table with no greater swelling pressure than this is hardly in kPa.
_SLIGHT_PRESSURE = 10.0

SWELL_PRESSURE = Field(
    "swell_pressure",
    STRESS,
    ("p_sw", "swelling pressure", "давление набухания"),
    minimum=0,
    maximum=GREATEST_PRESSURE,
)
SWELLING_FIELDS = (
    Field("swell_class", TEXT, ("sw_class", "swelling class", "класс набухания", "набухаемость")),
    SWELL_PRESSURE,
    Field("swell_index", FRACTION, minimum=0, maximum=1),
    Field("least_load", STRESS, minimum=0.1, maximum=GREATEST_PRESSURE),
    Field("cohesion_swollen", STRESS, ("swollen cohesion", "c_swollen"), minimum=0, maximum=1000),
    Field("friction_swollen", ANGLE, ("swollen friction", "phi_swollen"), minimum=0, maximum=60),
    Field("crack_depth", LENGTH, ("crack_m", "глубина трещин"), minimum=0, maximum=30),
    Field("swell_coefficient", NUMBER, ("alpha_v",), minimum=0, maximum=5),
    Field("moisture_amplitude", FRACTION, ("w_amp",), minimum=0, maximum=0.5),
    Field("moisture_mean", FRACTION, ("w_mean",), minimum=0, maximum=1.5),
    Field("moisture_critical", FRACTION, ("w_cr",), minimum=0, maximum=1.5),
    Field("damping_depth", LENGTH, ("damp_depth",), minimum=0.01, maximum=30),
    Field("diffusivity", NUMBER, ("k_w",), minimum=1e-11, maximum=1e-4),
)
_SIGNS_OF_SWELLING = ("swell_pressure", "swell_coefficient", "crack_depth", "moisture_critical")
_CLASS_NAMES = {name.replace("_", ""): name for name in CLASSES} | {
    "moderate": "medium",
    "none": NON_SWELLING,
    "ненабухающий": NON_SWELLING,
    "слабонабухающий": "weak",
    "средненабухающий": "medium",
    "сильнонабухающий": "strong",
}
# What swelling_samples writes beside the properties, to show how it came by them.
_EVIDENCE = tuple(map(Field, ("samples", "tested", "greatest_pressure", "signs", "flags")))


@dataclass(frozen=True)
class Clay:
    """One material's swelling, in the units of `SWELLING_FIELDS`. None is "not known"."""

    swell_class: str = UNKNOWN
    swell_pressure: float | None = None
    swell_index: float | None = None
    least_load: float | None = None
    cohesion_swollen: float | None = None
    friction_swollen: float | None = None
    crack_depth: float | None = None
    swell_coefficient: float | None = None
    moisture_amplitude: float | None = None
    moisture_mean: float | None = None
    moisture_critical: float | None = None
    damping_depth: float | None = None

    @property
    def swells(self) -> bool:
        return self.swell_class in SWELLING_CLASSES

    @property
    def curve(self) -> SwellCurve | None:
        if self.swell_pressure is None or self.swell_index is None:
            return None
        return SwellCurve(self.swell_pressure, self.swell_index, self.least_load or LIGHTEST_LOAD)

    @property
    def moves(self) -> bool:
        """Whether enough is known to find its seasonal heave and creep."""
        return None not in (self.swell_coefficient, self.moisture_amplitude, self.damping_depth)

    @property
    def margin(self) -> float | None:
        """By how much it must dry from its mean water content to crack."""
        if self.moisture_mean is None or self.moisture_critical is None:
            return None
        return self.moisture_mean - self.moisture_critical

    @property
    def cracked_depth(self) -> float | None:
        """As it was observed, or else as the seasons would make it in a thick layer."""
        seasons = (self.moisture_amplitude, self.margin, self.damping_depth)
        if self.crack_depth is not None or None in seasons:
            return self.crack_depth
        return float(seasonal_crack_depth(*seasons))


@dataclass(frozen=True)
class Swelling:
    """`clays` has one entry for each row of the materials."""

    clays: tuple[Clay, ...]

    @property
    def swells(self) -> Array:
        """By material."""
        return np.array([clay.swells for clay in self.clays])

    @property
    def ranks(self) -> Array:
        """By material: its position in `CLASSES`."""
        return np.array([CLASSES.index(clay.swell_class) for clay in self.clays])

    def worst_rank(self, columns: SoilColumns, high: Array, low: Array) -> Array:
        """Of the layers between two levels, in `CLASSES`; unknown where there is no ground."""
        ranks = np.where(columns.found_between(high, low), self.ranks[columns.fills], 0).max(axis=0)
        return np.where(np.isnan(columns.ground + high), CLASSES.index(UNKNOWN), ranks)


def in_swelling_clay(
    site: Site, swelling: Swelling, x: Array, y: Array, level: Array, depth: float = WETTING_DEPTH
) -> Array:
    """Whether swelling clay lies at each point's `level`, or within `depth` under it."""
    rank = swelling.worst_rank(columns_at(site, x, y), level, level - depth)
    return rank > CLASSES.index(UNKNOWN)


def read_swelling(source: Path | Layer, materials: Materials, log: Log) -> Swelling:
    """A material with no row is of unknown class, never non-swelling."""
    rows, units = rows_by_material(source, SWELLING_FIELDS, materials, log, _EVIDENCE)
    check_pressure_unit((r for r in rows.values() if _stated_class(r) != NON_SWELLING), units)
    unlisted = [Clay(NON_SWELLING if m == RIGID_BEDROCK else UNKNOWN) for m in materials.all]
    clays = (_clay(rows[i], log) if i in rows else clay for i, clay in enumerate(unlisted))
    return Swelling(tuple(clays))


def check_pressure_unit(rows: Iterable[Record], units: Mapping[str, str]) -> None:
    """Laboratories give it in MPa or kgf/cm², which would be far too low if read as kPa."""
    given = [row for row in rows if row["swell_pressure"]]
    greatest = max(given, key=lambda row: row["swell_pressure"], default=None)
    if greatest and greatest["swell_pressure"] < _SLIGHT_PRESSURE and "swell_pressure" not in units:
        raise InputError(
            "{place}: the greatest swell_pressure is only {value:g}. State its unit in the "
            "heading, as in 'swell_pressure (MPa)' or 'swell_pressure (kPa)'.",
            place=greatest.place,
            value=greatest["swell_pressure"],
        )


def _clay(row: Record, log: Log) -> Clay:
    _check(row)
    values = {field.name: row[field.name] for field in fields(Clay)}
    if row["diffusivity"] is not None:
        values["damping_depth"] = float(damping_depth(row["diffusivity"]))
    values["swell_class"] = stated = _stated_class(row)
    signs = any(row[name] for name in _SIGNS_OF_SWELLING)
    if stated == UNKNOWN and (signs or row["cohesion_swollen"] is not None):
        values["swell_class"] = UNCLASSED
    elif stated == NON_SWELLING and (row["crack_depth"] or row["cohesion_swollen"] is not None):
        values["swell_class"] = UNCLASSED
        log.warn(
            "{place} is classed as non_swelling, but has a crack depth or a swollen strength, so "
            "it is taken to swell.",
            place=row.place,
        )
    return Clay(**values)


def _stated_class(row: Record) -> str:
    name = _CLASS_NAMES.get(re.sub(r"[\W_]", "", (row["swell_class"] or "").casefold()) or UNKNOWN)
    if name is None:
        raise InputError(
            "{place}: swell_class is '{value}'; expected one of: {choices}.",
            place=row.place,
            value=row["swell_class"],
            choices=", ".join(CLASSES),
        )
    return name


def _check(row: Record) -> None:
    for pair in (("cohesion_swollen", "friction_swollen"), ("moisture_mean", "moisture_critical")):
        if (row[pair[0]] is None) != (row[pair[1]] is None):
            raise InputError(
                "{place}: give both {first} and {second}, or neither.",
                place=row.place,
                first=pair[0],
                second=pair[1],
            )
    if row["damping_depth"] is not None and row["diffusivity"] is not None:
        raise InputError("{place}: give damping_depth or diffusivity, not both.", place=row.place)
    if row["moisture_mean"] is not None and row["moisture_mean"] <= row["moisture_critical"]:
        raise InputError(
            "{place}: moisture_mean is not above moisture_critical, so the clay would be cracked "
            "to any depth. Check them, or give the observed crack_depth in their place.",
            place=row.place,
        )
