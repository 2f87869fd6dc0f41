"""The user's table of soils and rocks, checked, and the way other inputs refer to its rows."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path

from ...arrays import Array
from ...errors import InputError
from ...geodata.layer import Layer
from ...geodata.log import Log
from ...stability.material import RIGID_BEDROCK, Material
from ...stability.strength import properties_of
from ...stability.strength_models import is_envelope
from ...tables.fields import Field, fit
from ...tables.quantities import (
    STRESS,
    UNIT_WEIGHT,
)
from ...tables.reading import Record, Table, name_unused_columns, read_table
from ...tables.spelling import cell_text
from .catalogue import announce_indicative
from .material_fields import MATERIAL_FIELDS
from .model_fields import MODEL_FIELDS, material_fields, pairs_in, with_models

_LIGHTEST_MINERAL_SOIL, _LIGHTEST_PARTICLES = 12.0, 25.0
# Ground that is lighter than rock, or has a clay's friction, seldom has this cohesion, kPa.
_STRONGEST_SOIL, _LIGHTEST_ROCK, _LEAST_ROCK_FRICTION = 500.0, 22.0, 20.0
# Until a section says how high its slope is, jointed rock has the cohesion of one this high, m.
_HIGHEST_SLOPE = 1000.0
# Only letters that look the same in either case: layers 1в and 1b are different ones.
_LOOK_ALIKES = str.maketrans("аеёорсух", "aeeopcyx")


@dataclass(frozen=True)
class Materials:
    """`name` is the table's, and `all` are its rows in their order."""

    name: str
    all: tuple[Material, ...]
    # Each row's code in a raster of geology, if a column gives them.
    codes: tuple[str, ...] = ()

    @cached_property
    def straight_properties(self) -> Array:
        """As `properties_of` gives them, with each strength model straightened, to compare rows."""
        return properties_of([material.straightened() for material in self.all])

    def index(self, name: object, where: str) -> int:
        """The position in `all` of the material that the input at `where` calls `name`."""
        spellings: tuple[Callable[[object], str], ...] = (_plain, _as_file_name)
        # Rigid bedrock is added after the rows, and has no true properties to lend.
        rows = [material for material in self.all if material != RIGID_BEDROCK]
        found: list[int] = []
        for spelling in spellings:
            wanted = spelling(name)
            found = [i for i, known in enumerate(rows) if spelling(known.name) == wanted]
            if len(found) == 1 and _plain(name):
                return found[0]
        known = {_plain(material.name): material.name for material in rows}
        nearest = get_close_matches(_plain(name), known, n=5, cutoff=0)
        raise InputError(
            "{where}: the material '{material}' is not in {table}, whose nearest names are "
            "{nearest}. Correct the name, or add a row for it.",
            where=where,
            material=cell_text(name),
            table=self.name,
            nearest=", ".join(f"'{known[near]}'" for near in nearest),
        )


def read_materials(
    source: Path | Layer, log: Log, others: Iterable[object] = (), code: Field | None = None
) -> Materials:
    """If the table is given as one of the `others` too, what reads that names unused columns.

    `code` is the column that may hold the rows' codes.
    """
    table = read_table(source, material_fields(source), log, names_unused=False)
    if not table.rows:
        raise InputError(
            "{table} has no rows under its header. Add one for each material.", table=table.name
        )
    _refuse_duplicates(table)
    table = replace(table, rows=tuple(with_models(row, table, log) for row in table.rows))
    for row in table.rows:
        _check(row)
        _warn_of_doubts(row, table, log)
    _warn_of_unstated_units(table, log)
    announce_indicative(table, log)
    table, codes = _without_codes(table, code)
    if not any(_is_same_table(source, other) for other in others):
        name_unused_columns(table, log)
    return Materials(table.name, tuple(map(_material, table.rows)), codes)


def _without_codes(table: Table, code: Field | None) -> tuple[Table, tuple[str, ...]]:
    """It is looked for last, since in a table with no names the codes are the names."""
    spare = [heading for heading in table.extra_columns if code and fit(heading, code)]
    if not spare:
        return table, ()
    rest = replace(
        table,
        extra_columns=tuple(heading for heading in table.extra_columns if heading != spare[0]),
        unread=tuple(heading for heading in table.unread if heading.text != spare[0]),
    )
    return rest, tuple(cell_text(row.extra[spare[0]]) for row in table.rows)


def _is_same_table(source: Path | Layer, other: object) -> bool:
    if isinstance(source, Layer) and isinstance(other, Layer):
        return source.columns == other.columns
    return isinstance(other, Path) and source == other


def _material(row: Record) -> Material:
    given = {name: value for name, value in row.values.items() if value is not None}
    if "envelope" in given:
        given["envelope"] = _envelope(row)
    if "cut_slope" in given:
        given["cut_slope"] = _cut_slope(row)
    if "block_size" in given:
        given["cohesion_specimen"] = given["cohesion"]
    return Material(given.pop("material"), **given).in_slope(_HIGHEST_SLOPE)


def _cut_slope(row: Record) -> float:
    """Whichever way round a ratio is written, its 1 is the height, unless H and V say otherwise."""
    text, run = re.sub(r"\s", "", row["cut_slope"].casefold()).replace(",", "."), math.nan
    if ratio := re.fullmatch(r"(\d*\.?\d+)([hv]?)(?::|/|in)(\d*\.?\d+)([hv]?)", text):
        first, second = float(ratio[1]), float(ratio[3])
        if ratio[2] == "h" or ratio[4] == "v" or not (ratio[2] or ratio[4] or second != 1):
            run = first / (second or math.nan)
        elif ratio[2] or ratio[4] or first == 1:
            run = second / (first or math.nan)
    elif number := re.fullmatch(r"(\d*\.?\d+)(°|deg)?", text):
        value = float(number[1])
        run = math.tan(math.radians(90 - min(value, 90))) if number[2] else value
    if not 0.1 <= run <= 10:
        raise InputError(
            "{place}: cut_slope is '{text}'; expected 0.1 to 10 m of run for a metre of height, "
            "written as 1.5, 1:1.5, 1.5H:1V or 34°.",
            place=row.place,
            text=row["cut_slope"][:60],
        )
    return run


def _envelope(row: Record) -> tuple[tuple[float, float], ...]:
    text = row["envelope"]
    points = pairs_in(text)
    if not is_envelope(points):
        raise InputError(
            "{place}: envelope is '{text}'; expected two or more pairs of normal stress and shear "
            "strength in kPa, both rising, such as 0:10; 100:45; 300:80.",
            place=row.place,
            text=text[:60],
        )
    return points


def _plain(name: object) -> str:
    text = cell_text(name).casefold()
    # Only whole codes lose their zeros: layers 1.1 and 1.10 are different ones.
    whole = re.fullmatch(r"0*(\d+)(?:[.,]0+)?", text)
    return whole[1] if whole else re.sub(r"^(\d+),(\d+)$", r"\1.\2", text)


def _as_file_name(name: object) -> str:
    """What is left of a name once it has been a file's, or was typed on another keyboard."""
    text = re.sub(r'[<>:"/\\|?* ]', "_", _plain(name).strip(" .")[:100]).strip("_")
    return re.sub("[‐‑–—−]", "-", text).translate(_LOOK_ALIKES)


def _refuse_duplicates(table: Table) -> None:
    first: dict[str, Record] = {}
    for row in table.rows:
        earlier = first.setdefault(_plain(row["material"]), row)
        if earlier is row:
            continue
        codes = [heading for heading in table.extra_columns if fit(heading, MATERIAL_FIELDS[0])]
        if codes:
            raise InputError(
                "{place}: this name is also at {earlier}. If '{column}' tells the materials apart, "
                "rename that column to material.",
                place=row.place,
                earlier=earlier.place,
                column=codes[0],
            )
        raise InputError(
            "{place}: this name is also at {earlier}. Give each material one row and a name "
            "of its own.",
            place=row.place,
            earlier=earlier.place,
        )


def _check(row: Record) -> None:
    # Two columns in different units may differ by rounding alone.
    slack = 1 + 1e-9
    if (row["cohesion_structural"] or 0) > row["cohesion"] * slack:
        raise InputError(
            "{place}: cohesion_structural is {part} kPa, more than the cohesion of {total} kPa. "
            "Give the total as cohesion, and its brittle part as cohesion_structural.",
            place=row.place,
            part=f"{row['cohesion_structural']:g}",
            total=f"{row['cohesion']:g}",
        )
    if row["unit_weight_sat"] is not None and row["unit_weight_sat"] * slack < row["unit_weight"]:
        raise InputError(
            "{place}: unit_weight_sat is {saturated} kN/m³, less than the unit_weight of "
            "{natural} kN/m³. Give the whole saturated weight, not the buoyant one.",
            place=row.place,
            saturated=f"{row['unit_weight_sat']:g}",
            natural=f"{row['unit_weight']:g}",
        )
    jointed = row["block_size"] is not None
    if jointed != (row["weakening"] is not None) or (row["cohesion_joint"] and not jointed):
        raise InputError(
            "{place}: jointed rock needs both block_size and weakening, and its cohesion is then "
            "a specimen's. Give both, or leave them and cohesion_joint blank.",
            place=row.place,
        )
    if (row["cohesion_joint"] or 0) > row["cohesion"] * slack:
        raise InputError(
            "{place}: cohesion_joint is more than the specimen's cohesion. Check their units.",
            place=row.place,
        )
    if row["ru"] == 1:
        raise InputError(
            "{place}: ru is 1, which leaves no friction at all; expected 0 to less than 1. If it "
            "is a percentage, name the column 'ru (%)'.",
            place=row.place,
        )


def _warn_of_doubts(row: Record, table: Table, log: Log) -> None:
    if 0 < row["friction"] < 1.75 and "friction" not in table.units:
        log.warn(
            "{place}: friction is {value}°, which looks like radians or a tangent. It was read as "
            "degrees. Give degrees, or name the column 'friction (rad)'.",
            place=row.place,
            value=f"{row['friction']:g}",
        )
    is_soil = row["unit_weight"] < _LIGHTEST_ROCK or row["friction"] < _LEAST_ROCK_FRICTION
    is_bare = "cohesion" in table.columns.keys() - table.units.keys() and row["block_size"] is None
    if is_soil and is_bare and row["cohesion"] >= _STRONGEST_SOIL:
        log.warn(
            "{place}: cohesion is {value:g} kPa, a rock's, though its weight or friction is a "
            "soil's. If it is in pascals or psf, name the column 'cohesion (Pa)' or 'cohesion "
            "(psf)'; if it is right, 'cohesion (kPa)'.",
            place=row.place,
            value=row["cohesion"],
        )
    # In older Russian reports удельный вес, in g/cm³, is that of the particles.
    is_old_term = "удельн" in table.columns["unit_weight"].casefold() and (
        UNIT_WEIGHT.factor(table.units.get("unit_weight", "")) not in (None, 1)
    )
    if is_old_term and row["unit_weight"] > _LIGHTEST_PARTICLES and row["cohesion"] < 100:
        log.warn(
            "{place}: '{column}' is as heavy as a soil's particles. Give the bulk unit weight.",
            place=row.place,
            column=table.columns["unit_weight"],
        )
    if row["unit_weight"] < _LIGHTEST_MINERAL_SOIL:
        log.warn(
            "{place}: unit_weight is {value} kN/m³, as light as peat. If that is the buoyant "
            "weight, give the whole weight instead: water is allowed for separately.",
            place=row.place,
            value=f"{row['unit_weight']:g}",
        )
    slope = math.tan(math.radians(row["friction"]))
    tests = _envelope(row) if row["envelope"] else ()
    straight = not any(model.replaces for model in row["models"])
    if straight and any(
        shear > 1.1 * (row["cohesion"] + stress * slope) for stress, shear in tests
    ):
        log.warn(
            "{place}: the envelope rises above the line of cohesion and friction. The lower of "
            "the two is used.",
            place=row.place,
        )
    if row["friction"] == 0 and row["cohesion"] == 0 and not row["models"]:
        log.warn(
            "{place}: cohesion and friction are both zero, so any slope of it fails. Check that "
            "the row is filled in.",
            place=row.place,
        )


def _warn_of_unstated_units(table: Table, log: Log) -> None:
    """A column without a unit is in ours, but its values or its neighbours may say otherwise."""
    fields = {field.name: field for field in (*MATERIAL_FIELDS, *MODEL_FIELDS)}
    converted = {
        fields[name].quantity
        for name, unit in table.units.items()
        # Intact rock is tested in megapascals, whatever the other columns are in.
        if name != "ucs" and fields[name].quantity.factor(unit) != 1
    }
    # Whoever weighs in t/m³ or pcf seldom measures strength in kPa.
    if UNIT_WEIGHT in converted and "cohesion" not in table.units:
        converted.add(STRESS)
    for name, heading in table.columns.items():
        quantity = fields[name].quantity
        values = [row[name] for row in table.rows if row.values.get(name)]
        if name in table.units or not values:
            continue
        if quantity in converted or (name == "cohesion" and (max(values) < 1 or min(values) > 999)):
            log.warn(
                "{table}: '{column}' states no unit and was read in {unit}, though the table "
                "suggests another. Put the unit in brackets after the heading: {units}.",
                table=table.name,
                column=heading,
                unit=quantity.unit,
                units=quantity.usual,
            )
