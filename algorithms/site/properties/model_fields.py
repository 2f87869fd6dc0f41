"""The columns of a materials table for strengths beyond cohesion and friction, and for drawdown."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...geodata.layer import Layer
from ...geodata.log import Log
from ...stability.json_node import Node
from ...stability.rock import cohesion_from_compression
from ...stability.strength_models import Points, StrengthModel, models_of
from ...tables.fields import Field, heading_fit, listed, qualified
from ...tables.quantities import ANGLE, FRACTION, LEVEL, NUMBER, STRESS, STRESS_GRADIENT, TEXT
from ...tables.reading import Record, Silence, Table, headings_in, read_table
from .material_fields import DEVIATION, MATERIAL_FIELDS

_GRADIENT = listed(
    "cohesion gradient, su gradient, cu gradient, strength gradient, cohesion change, "
    "градиент сцепления, градиент прочности"
)
# The first column of each group selects it. Only then are the others looked for, since a report
# may well list an OCR or a UCS for another purpose, and since their symbols are short.
_GROUPS: tuple[tuple[Field, ...], ...] = (
    (
        Field("cohesion_gradient", STRESS_GRADIENT, _GRADIENT, minimum=0, maximum=1000),
        Field("cohesion_datum", LEVEL, listed("su datum, datum, отметка отсчета")),
        Field("cohesion_gradient_sd", STRESS_GRADIENT, qualified(_GRADIENT, DEVIATION), minimum=0),
    ),
    (
        Field(
            "su_ratio",
            NUMBER,
            listed("su/σv, su/σv0, su/p, cu/p, undrained strength ratio, SHANSEP S"),
            minimum=0,
            maximum=2,
        ),
        Field("su_exponent", NUMBER, ("SHANSEP m",), minimum=0, maximum=1.5, fallbacks=("m",)),
        Field(
            "ocr",
            NUMBER,
            listed("overconsolidation ratio, коэффициент переуплотнения"),
            minimum=0.1,
            maximum=100,
        ),
        Field("pop", STRESS, ("pre-overburden pressure",), minimum=0, maximum=100_000),
    ),
    (
        Field(
            "gsi",
            NUMBER,
            listed("geological strength index, геологический индекс прочности"),
            minimum=1,
            maximum=100,
        ),
        Field(
            "ucs",
            STRESS,
            listed(
                "σci, σc, sigci, sigma ci, intact UCS, uniaxial compressive strength, Rc, Rсж, "
                "unconfined compressive strength, прочность на одноосное сжатие, "
                "предел прочности на одноосное сжатие"
            ),
            minimum=0.01,
            maximum=1_000_000,
        ),
        Field("mi", NUMBER, ("intact rock constant",), minimum=1, maximum=50),
        Field(
            "disturbance",
            NUMBER,
            listed("disturbance factor, коэффициент нарушенности"),
            minimum=0,
            maximum=1,
            fallbacks=("D",),
        ),
    ),
    (
        Field("power_a", minimum=0, maximum=100_000),
        Field("power_b", minimum=0, maximum=1.5),
        Field("power_c", STRESS, minimum=0),
        Field("power_d", STRESS, minimum=0),
    ),
    (Field("shear_normal", TEXT, ("shear normal function",)),),
    (Field("cohesion_by_angle", TEXT),),
    (
        Field("friction_suction", ANGLE, listed("φb, phi b"), minimum=0, maximum=60),
        Field("suction_max", STRESS, listed("max suction, maximum suction"), minimum=0),
    ),
    (Field("b_bar", FRACTION, minimum=0, maximum=2),),
    (Field("cohesion_cu", STRESS, minimum=0, maximum=100_000),),
    (Field("friction_cu", ANGLE, minimum=0, maximum=60),),
    (Field("ru_sd", FRACTION, qualified(("ru",), DEVIATION), minimum=0, maximum=1),),
)
_PROTODYAKONOV = Field(
    "protodyakonov",
    NUMBER,
    listed("коэффициент крепости, крепость по Протодьяконову, fкр, Protodyakonov coefficient"),
    minimum=0.1,
    maximum=30,
)
MODEL_FIELDS = (*(field for group in _GROUPS for field in group), _PROTODYAKONOV)
# Either gives a cohesion that is left blank. Protodyakonov's unit is 100 kgf/cm², here in kPa.
_COMPRESSION = {"ucs": 1.0, "protodyakonov": 9810.0}
# These are fields of a `Material` in their own right.
OWN_COLUMNS = ("b_bar", "cohesion_cu", "friction_cu", "ru_sd")
# The columns that a model cannot do without, and those of a row's strength that it replaces.
_NEEDS = {
    "gsi": (("ucs", "mi"), ("cohesion", "friction")),
    "power_a": (("power_b",), ("cohesion", "friction")),
    "shear_normal": ((), ("cohesion", "friction")),
    "su_ratio": ((), ("friction",)),
}
# Formulas that rest on one cohesion and one friction angle use these.
_OF_STRAIGHT_GROUND = ("cohesion_structural", "viscosity", "block_size", "cohesion_frozen")
# Up to this, a strength with no unit may well be in megapascals.
_MOST_MEGAPASCALS = 500.0
_PAIR = re.compile(r"(-?\d{1,7}(?:[.,]\d+)?)\s*:\s*(\d{1,7}(?:[.,]\d+)?)")


def material_fields(source: Path | Layer) -> tuple[Field, ...]:
    """Those to read from this table. Where a model may replace them, c and φ may be blank."""
    headings = headings_in(source, (*MATERIAL_FIELDS, *(group[0] for group in _GROUPS)))
    groups = [g for g in _GROUPS if any(heading_fit(heading, g[0]) for heading in headings)]
    replaceable: tuple[str, ...] = (
        ("cohesion", "friction") if any(g[0].name in _NEEDS for g in groups) else ()
    )
    fields = [field for group in groups for field in group]
    compression = [f for f in MODEL_FIELDS if f.name in _COMPRESSION]
    compression = [f for f in compression if any(heading_fit(heading, f) for heading in headings)]
    if compression and _lacks_cohesion(source):
        fields += [field for field in compression if field not in fields]
        replaceable += ("cohesion",)
    plain = (replace(f, required=False) if f.name in replaceable else f for f in MATERIAL_FIELDS)
    return (*plain, *fields)


def _lacks_cohesion(source: Path | Layer) -> bool:
    fields = [replace(field, required=False) for field in MATERIAL_FIELDS]
    return any(row["cohesion"] is None for row in read_table(source, fields, Silence()).rows)


def _with_compression(row: Record, table: Table, log: Log) -> Record:
    """With a cohesion in place of its compressive strength, if it has friction and no model."""
    values = dict(row.values)
    given = {name: values[name] for name in _COMPRESSION if values.get(name) is not None}
    values.pop("protodyakonov", None)
    if values.get("gsi") is not None or values.get("mi") is not None or not given:
        return replace(row, values=values)
    values.pop("ucs", None)
    name = next(iter(given))
    if values["cohesion"] is not None:
        log.note(
            "{place}: the row's cohesion is used, and not {column}.", place=row.place, column=name
        )
    elif values["friction"] is not None:
        if name == "ucs":
            _require_unit(row, table)
        strength = _COMPRESSION[name] * given[name]
        values["cohesion"] = float(cohesion_from_compression(strength, values["friction"]))
        found = {"place": row.place, "column": name, "cohesion": values["cohesion"]}
        log.note("{place}: {column} gives a specimen's cohesion of {cohesion:.4g} kPa.", **found)
        if values["block_size"] is None:
            log.assume(
                "{place}: the rock mass is given a specimen's cohesion, {cohesion:.4g} kPa from "
                "{column}. Jointed rock has up to 70 times less: give block_size and weakening.",
                **found,
            )
    return replace(row, values=values)


def _require_unit(row: Record, table: Table) -> None:
    if "ucs" not in table.units and row["ucs"] <= _MOST_MEGAPASCALS:
        raise InputError(
            "{place}: ucs is {value:g}, with no unit. Name the column 'ucs (MPa)' or 'ucs (kPa)'.",
            place=row.place,
            value=row["ucs"],
        )


def with_models(row: Record, table: Table, log: Log) -> Record:
    """The row with `models` in place of their columns, and 0 for a strength that they replace."""
    keys: dict[str, Any] = {}
    row = _with_compression(row, table, log)
    values = dict(row.values)
    for group in _GROUPS:
        first = group[0].name
        given = {f.name: values.pop(f.name) for f in group if f.name in values.keys() - OWN_COLUMNS}
        given = {name: value for name, value in given.items() if value is not None}
        if given and _applies(row, first, given, log):
            keys |= _as_keys(row, table, first, given)
    models = models_of(Node(keys, row.place))
    for name in ("cohesion", "friction"):
        if values[name] is None and not any(model.replaces for model in models):
            raise InputError(
                "{place}: {column} is blank, and no strength model stands in for it. Fill it in.",
                place=row.place,
                column=name,
            )
        values[name] = values[name] or 0.0
    _refuse_clashes(row, models)
    return replace(row, values=values | {"models": models})


def pairs_in(text: str) -> Points:
    """Of a cell such as 0:10; 100:45. Empty if it holds anything else."""
    text = text.replace("−", "-")
    pairs = (
        (float(a.replace(",", ".")), float(b.replace(",", "."))) for a, b in _PAIR.findall(text)
    )
    return () if _PAIR.sub("", text).strip(" ;,|") else tuple(pairs)


def _applies(row: Record, first: str, given: dict[str, Any], log: Log) -> bool:
    needed, replaced = _NEEDS.get(first, ((), ()))
    if first not in given:
        if row["cohesion"] is None and needed:
            raise _incomplete(row, given, [first])
        log.warn(
            "{place}: {columns} is not used without {column}.",
            place=row.place,
            columns=", ".join(given),
            column=first,
        )
        return False
    if rivals := [name for name in replaced if row[name]]:
        log.warn(
            "{place}: the row's {strength} is used, and not {columns}. To use that model, leave "
            "{strength} blank.",
            place=row.place,
            strength=", ".join(rivals),
            columns=", ".join(given),
        )
        return False
    if missing := [name for name in needed if name not in given]:
        raise _incomplete(row, given, missing)
    return True


def _incomplete(row: Record, given: dict[str, Any], missing: Sequence[str]) -> InputError:
    return InputError(
        "{place}: besides {columns}, its strength model needs {missing}. Add that, or give "
        "cohesion and friction.",
        place=row.place,
        columns=", ".join(given),
        missing=", ".join(missing),
    )


def _as_keys(row: Record, table: Table, first: str, given: dict[str, Any]) -> dict[str, Any]:
    """As a section file has them."""
    if first == "gsi":
        _require_unit(row, table)
        return {"hoek_brown": given}
    if first == "power_a":
        return {"power_curve": {name[-1]: value for name, value in given.items()}}
    if not isinstance(given[first], str):
        return given
    if not (pairs := pairs_in(given[first])):
        raise InputError(
            "{place}: {column} is '{text}'; expected pairs of numbers, such as 0:1; 30:1.5.",
            place=row.place,
            column=first,
            text=given[first][:60],
        )
    return {first: pairs}


def _refuse_clashes(row: Record, models: Sequence[StrengthModel]) -> None:
    undrained = [
        name for name in ("cohesion_cu", "friction_cu") if row.values.get(name) is not None
    ]
    clashes = [("b_bar", name) for name in undrained if row.values.get("b_bar") is not None]
    for model in (model for model in models if model.replaces):
        clashes += [(name, model.keys[0]) for name in _OF_STRAIGHT_GROUND if row[name] is not None]
    if clashes:
        raise InputError(
            "{place}: {column} cannot be used together with {other}. Leave one of them blank.",
            place=row.place,
            column=clashes[0][0],
            other=clashes[0][1],
        )
