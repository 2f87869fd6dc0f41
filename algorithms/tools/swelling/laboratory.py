"""The laboratory's tables of swelling samples, and of specimens soaked under load."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...geodata.layer import Layer
from ...geodata.log import Log
from ...site.swelling.clays import SWELL_PRESSURE, check_pressure_unit
from ...tables.fields import Field, listed
from ...tables.quantities import DEPTH, FRACTION, LENGTH, STRESS, TEXT
from ...tables.reading import Record, Table, read_table
from ...tables.values import Span
from .samples import Sample

_SAMPLE_NAMES = ("sample id", "sample no", "specimen", "образец", "проба", "номер образца")
_LOOSE_NAMES = listed("sample ref, № пробы, № образца, лаб. №, лабораторный номер, name, id, №")


def _share(name: str, aliases: str, maximum: float, minimum: float = 0.0) -> Field:
    """The limits leave no room for a percentage whose column does not say that it is one."""
    return Field(name, FRACTION, tuple(aliases.split(", ")), minimum=minimum, maximum=maximum)


_SAMPLE_FIELDS = (
    Field("sample", TEXT, _SAMPLE_NAMES, fallbacks=_LOOSE_NAMES),
    Field("material", TEXT, ("материал",), fallbacks=("unit", "ИГЭ", "soil", "грунт", "layer")),
    Field("depth", DEPTH, ("глубина", "глубина отбора"), minimum=0, maximum=2000, spans=True),
    _share("water_content", "w, moisture content, влажность, природная влажность", 3),
    _share("water_content_swollen", "w_sw, final water content, влажность набухания", 5),
    _share("liquid_limit", "wl, ll, граница текучести, влажность на границе текучести", 7),
    _share("plastic_limit", "wp, pl, граница раскатывания, влажность на границе раскатывания", 2),
    _share("plasticity_index", "ip, pi, число пластичности", 1),
    _share("clay_content", "clay, clay fraction, содержание глины, глинистая фракция", 1),
    Field("clay_size", LENGTH, minimum=1e-6, maximum=1e-5, usual_unit="mm"),
    Field("state", TEXT, ("сложение",)),
    Field("apparatus", TEXT, ("прибор",)),
    _share("free_swell", "d0, δ0, свободное набухание, относительное набухание", 1, -0.2),
    _share("shrinkage", "d_shrink, d_sh, усадка, относительная усадка", 0.7),
    SWELL_PRESSURE,
)
_TEST_FIELDS = (
    Field("sample", TEXT, _SAMPLE_NAMES, required=True, fallbacks=_LOOSE_NAMES),
    Field(
        "load",
        STRESS,
        ("p", "pressure", "давление", "нагрузка"),
        required=True,
        minimum=0,
        maximum=20_000,
    ),
    Field(
        "swell",
        FRACTION,
        ("d_sw", "набухание", "относительное набухание"),
        required=True,
        minimum=-0.5,
        maximum=1,
    ),
)
_WORDS = {
    "state": {
        **dict.fromkeys(("undisturbed", "natural", "ненарушенное", "монолит"), "undisturbed"),
        **dict.fromkeys(("remoulded", "remolded", "disturbed", "нарушенное", "паста"), "remoulded"),
    },
    "apparatus": {
        **dict.fromkeys(("oedometer", "одометр", "компрессионный"), "oedometer"),
        **dict.fromkeys(("png", "пнг"), "png"),
    },
}


def read_samples(
    source: Path | Layer, tests: Path | Layer | None, apparatus: str, log: Log
) -> tuple[Table, list[Sample]]:
    """A sample for each row. `apparatus` serves those that name none."""
    table = read_table(source, _SAMPLE_FIELDS, log)
    table = replace(table, rows=tuple(map(_at_its_top, table.rows)))
    if not table.rows:
        raise InputError("{table} has no rows. Add one for each sample.", table=table.name)
    check_pressure_unit(table.rows, table.units)
    _check_percentages(table, _SAMPLE_FIELDS, log)
    if tests is None and table.columns.keys() <= {"sample", "material", "depth"}:
        log.warn(
            "{table} has no results that are understood, so every class is unknown. Name its "
            "columns free_swell, liquid_limit, plastic_limit or clay_content.",
            table=table.name,
        )
    if any(row["free_swell"] is not None and row["apparatus"] is None for row in table.rows):
        log.note(
            "Free swell with no stated apparatus is classed by the limits for {name}.",
            name=apparatus,
        )
    soaked = {} if tests is None else _tests(tests, table, log)
    return table, [_sample(row, apparatus, soaked.get(_key(row), [])) for row in table.rows]


def _at_its_top(row: Record) -> Record:
    """A sample's depth may be written as a range."""
    if not isinstance(row["depth"], Span):
        return row
    return replace(row, values={**row.values, "depth": row["depth"].start})


def _sample(row: Record, apparatus: str, tests: list[tuple[float, float]]) -> Sample:
    if (row["plastic_limit"] or 0) > (row["liquid_limit"] or float("inf")):
        raise InputError(
            "{place}: plastic_limit is above liquid_limit. Are they swapped?", place=row.place
        )
    values: dict[str, Any] = {field.name: row.values.get(field.name) for field in fields(Sample)}
    values["apparatus"] = _word(row, "apparatus") or apparatus
    values["remoulded"] = _word(row, "state") == "remoulded"
    values["tests"] = tuple(tests)
    return Sample(**values)


def _word(row: Record, field: str) -> str | None:
    text = (row[field] or "").casefold().strip("-–— ")
    if text and text not in _WORDS[field]:
        raise InputError(
            "{place}: {field} is '{value}'; expected one of: {choices}.",
            place=row.place,
            field=field,
            value=row[field],
            choices=", ".join(dict.fromkeys(_WORDS[field].values())),
        )
    return _WORDS[field].get(text)


def _tests(source: Path | Layer, samples: Table, log: Log) -> dict[str, list[tuple[float, float]]]:
    names, found = Counter(map(_key, samples.rows)), defaultdict(list)
    table = read_table(source, _TEST_FIELDS, log)
    for row in table.rows:
        if names[_key(row)] != 1:
            raise InputError(
                "{place}: {table} has {count} samples of this name; it must have exactly one.",
                place=row.place,
                table=samples.name,
                count=names[_key(row)],
            )
        if row["load"] == 0:
            raise InputError(
                "{place}: load is 0, which has no logarithm. Give this swell as the sample's "
                "free_swell, or give the weight of the cap, usually 2.5 kPa.",
                place=row.place,
            )
        found[_key(row)].append((row["load"], row["swell"]))
    loads = [row["load"] for row in table.rows]
    if not loads:
        log.warn("{table} has no rows, so no sample has a test under load.", table=table.name)
    elif "load" not in table.units and (max(loads) < 2.5 or (min(loads) < 1 and max(loads) <= 10)):
        raise InputError(
            "{table}: the greatest load is only {value:g}. State its unit in the heading, as in "
            "'load (MPa)' or 'load (kPa)'.",
            table=table.name,
            value=max(loads),
        )
    _check_percentages(table, _TEST_FIELDS, log)
    return found


def _check_percentages(table: Table, wanted: Sequence[Field], log: Log) -> None:
    """Fractions under a heading that says % would make a strong clay pass for an inert one."""
    for name in (field.name for field in wanted if field.quantity == FRACTION):
        greatest = max((row[name] or 0 for row in table.rows), default=0)
        if FRACTION.factor(table.units.get(name, "")) == 0.01 and 0 < greatest < 0.01:
            log.warn(
                "{table}: every value of '{column}' is under 1%. If they are fractions, take the "
                "% out of the heading, or the swelling will be understated.",
                table=table.name,
                column=table.columns[name],
            )


def _key(row: Record) -> str:
    return str(row["sample"] or "").casefold()
