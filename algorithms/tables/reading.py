"""A table, or a layer's attributes, as rows of the fields that a tool wants, in our units."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..geodata.layer import Layer
from ..geodata.log import Log
from ..language import tr
from .dates import day_orders, has_short_year, read_date
from .fields import Field
from .header import Match, find_header, headings_at, match_columns, with_units
from .numbers import could_be_thousands, decimal_marks, is_missing, read_number
from .quantities import DATE, TEXT, UNIT_WEIGHT
from .sheet import Line, Sheet, is_blank
from .sources import file_sheet, layer_sheet
from .spelling import cell_text, key

_TOTALS = ("total", "sum", "average", "mean", "итого", "всего", "среднее")


@dataclass(frozen=True)
class Record:
    """`record["name"]` is a str, float or datetime; None if the cell is blank or absent."""

    values: Mapping[str, Any]
    # For messages: "soils.csv, row 4 (Loam)".
    place: str
    # From 0: its position in a layer's rows and geometries, or among a file's rows.
    index: int
    # The cells of the columns that no field claims, as they are, by heading.
    extra: Mapping[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.values[name]


@dataclass(frozen=True)
class Table:
    name: str
    rows: tuple[Record, ...]
    # By field: the heading of each column that was found, and the unit of each that states one.
    columns: Mapping[str, str]
    units: Mapping[str, str]
    # The keys of each record's `extra`.
    extra_columns: tuple[str, ...]


def read_table(
    source: Path | Layer,
    fields: Sequence[Field],
    log: Log,
    chosen: Mapping[str, str | None] | None = None,
) -> Table:
    """`chosen` gives the column that the user picked for a field, by the field's name.

    A layer with geometry yields one record for each feature. The first text field labels the rows.
    """
    picked = {name: column for name, column in (chosen or {}).items() if column}
    attributes = isinstance(source, Layer) and source.geometries is not None
    sheet = _sheet(source, fields, picked, log)
    position = 0 if attributes else find_header(sheet.lines, fields, picked)[0]
    headings = headings_at(sheet.lines, position)
    matches = match_columns(sheet.name, headings, fields, chosen or {}, attributes, log)
    lines = sheet.lines[1:]
    if not attributes:
        matches, start = with_units(sheet, position, matches, log)
        lines = _value_lines(sheet, sheet.lines[position], sheet.lines[start:], log)
        _check_widths(sheet, headings, lines, log)
    _note_units(sheet.name, matches, log)
    extra = _extra_columns(headings, matches)
    places = [_place(sheet.name, line, matches, attributes) for line in lines]
    values = read_values(sheet, lines, places, matches, log)
    absent = dict.fromkeys(field.name for field in fields)
    rows = tuple(
        Record(absent | row, place, line.number - 1, {h: line.at(i) for h, i in extra.items()})
        for line, place, row in zip(lines, places, values)
    )
    columns = {match.field.name: match.heading for match in matches}
    units = {match.field.name: match.unit for match in matches if match.unit}
    return Table(sheet.name, rows, columns, units, tuple(extra))


def note_unused_columns(table: Table, log: Log) -> None:
    if table.extra_columns:
        log.note(
            "{table}: these columns are not used: {columns}.",
            table=table.name,
            columns=", ".join(table.extra_columns),
        )


def _sheet(
    source: Path | Layer, fields: Sequence[Field], chosen: Mapping[str, str], log: Log
) -> Sheet:
    if isinstance(source, Layer):
        return layer_sheet(source)
    enough = max(sum(field.required for field in fields), 1)
    sheet = file_sheet(source, lambda lines: find_header(lines, fields, chosen)[1], enough, log)
    if not sheet.lines:
        raise InputError(
            "{table} is empty. It needs a header with the columns {columns}, and rows under it.",
            table=sheet.name,
            columns=", ".join(f.name for f in [f for f in fields if f.required] or fields),
        )
    return sheet


def _value_lines(sheet: Sheet, header: Line, lines: Sequence[Line], log: Log) -> list[Line]:
    """Without comments, dashes, repeats of the header, numbers of columns, and totals."""

    def holds_values(line: Line) -> bool:
        alone = len(header.cells) > 1 and all(map(is_blank, line.cells[1:]))
        if alone and re.match(r"#(?!\d)", cell_text(line.at(0))):
            return False
        return any(cell_text(cell).strip("-–—") for cell in line.cells)

    repeat = header.cells if len(header.cells) > 1 else None
    kept = [line for line in lines if line.cells != repeat and holds_values(line)]
    first = [cell_text(cell) for cell in kept[0].cells if not is_blank(cell)] if kept else []
    if len(first) >= 4 and first == [str(number + 1) for number in range(len(first))]:
        log.warn(
            "{table}, row {row} only numbers the columns, and was left out. If it holds values, "
            "move it down.",
            table=sheet.name,
            row=kept.pop(0).number,
        )
    if len(kept) > 1 and cell_text(kept[-1].at(0)).casefold().rstrip(":") in _TOTALS:
        log.warn(
            "{table}, row {row} sums up the others, and was left out. If it holds values of its "
            "own, rename it.",
            table=sheet.name,
            row=kept.pop().number,
        )
    return kept


def _check_widths(sheet: Sheet, headings: Sequence[str], lines: Sequence[Line], log: Log) -> None:
    width = max((i + 1 for i, heading in enumerate(headings) if heading), default=0)
    spilled = [line for line in lines if not all(map(is_blank, line.cells[width:]))]
    if sheet.delimiter is None:
        uneven = []
    else:
        uneven = [line for line in lines if len(line.cells) != len(headings)]
        if wrong := spilled or (uneven if sheet.delimiter == " " else []):
            raise InputError(
                "{table}, row {row} has {cells} cells under {headings} headings. Is a heading "
                "missing, or does a decimal comma or a name hold the separator? Put such a cell "
                "in quotation marks, or separate the columns by semicolons.",
                table=sheet.name,
                row=wrong[0].number,
                cells=len(wrong[0].cells),
                headings=width,
            )
    if uneven:
        log.warn(
            "{table}, row {row} has {cells} cells, but the header has {headings} (rows like this: "
            "{count}). Check that each value is under its heading, and keep the separator of an "
            "empty cell.",
            table=sheet.name,
            row=uneven[0].number,
            cells=len(uneven[0].cells),
            headings=len(headings),
            count=len(uneven),
        )
    # The first column is left alone: programs write row numbers there without a heading.
    unnamed = [i for i in range(1, width) if not headings[i]]
    lost = spilled or [line for line in lines if any(not is_blank(line.at(i)) for i in unnamed)]
    if lost:
        log.warn(
            "{table}, row {row}: a value in a column without a heading was not read. If it is "
            "needed, name the column.",
            table=sheet.name,
            row=lost[0].number,
        )


def _note_units(table: str, matches: Sequence[Match], log: Log) -> None:
    for match in matches:
        factor = match.field.quantity.factor(match.unit)
        if factor is not None and not math.isclose(factor, 1):
            log.note(
                "{table}: '{column}' was converted at 1 {unit} = {value}.",
                table=table,
                column=match.heading,
                unit=match.unit,
                value=match.field.quantity.show(factor),
            )


def _extra_columns(headings: Sequence[str], matches: Sequence[Match]) -> dict[str, int]:
    taken = {match.column for match in matches}
    extra: dict[str, int] = {}
    for column, heading in enumerate(headings):
        if heading and column not in taken:
            extra[f"{heading}_{column + 1}" if heading in extra else heading] = column
    return extra


def _place(table: str, line: Line, matches: Sequence[Match], attributes: bool) -> str:
    if attributes:
        place = tr("{table}, feature {row}", table=table, row=line.number)
    else:
        place = tr("{table}, row {row}", table=table, row=line.number)
    label = next((cell_text(line.at(m.column)) for m in matches if m.field.quantity == TEXT), "")
    return f"{place} ({label[:60]})" if label else place


def read_values(
    sheet: Sheet, lines: Sequence[Line], places: Sequence[str], matches: Sequence[Match], log: Log
) -> list[dict[str, Any]]:
    numbers = [line.at(m.column) for m in matches if m.field.quantity.numeric for line in lines]
    marks = decimal_marks(numbers)
    orders = {
        match.column: day_orders(line.at(match.column) for line in lines)
        for match in matches
        if match.field.quantity == DATE
    }

    def value(match: Match, cell: object, place: str) -> object:
        field = match.field
        worded = field.blanks and key(cell_text(cell)) in map(key, field.blanks)
        if worded or not cell_text(cell) or (field.quantity != TEXT and is_missing(cell)):
            if field.required and not field.blank:
                raise InputError(
                    "{place}: {field} has no value. Fill it in, or delete the row; an empty cell "
                    "is never taken as zero.",
                    place=place,
                    field=field.name,
                )
            return None
        if field.quantity == TEXT:
            return cell_text(cell)
        if field.quantity == DATE:
            return read_date(cell, field.name, orders[match.column], place)
        return _in_range(read_number(cell, field, match.unit, marks, place), match, place)

    rows = [
        {match.field.name: value(match, line.at(match.column), place) for match in matches}
        for line, place in zip(lines, places)
    ]
    # Semicolons are the mark of the countries where a point may group thousands.
    if sheet.delimiter == ";" and not marks:
        for doubt in islice(filter(could_be_thousands, numbers), 1):
            log.warn(
                "{table}: the point in '{text}' was read as a decimal point. If it groups "
                "thousands, remove it.",
                table=sheet.name,
                text=doubt,
            )
    dates = (line.at(column) for column in orders for line in lines)
    for doubt in islice(filter(has_short_year, dates), 1):
        log.warn(
            "{table}: the last two digits of '{text}' were read as the year. If that is wrong, "
            "write years in full.",
            table=sheet.name,
            text=doubt,
        )
    return rows


def _in_range(value: float, match: Match, place: str) -> float:
    field, quantity = match.field, match.field.quantity
    low = -math.inf if field.minimum is None else field.minimum
    high = math.inf if field.maximum is None else field.maximum
    if low <= value <= high:
        return value
    if quantity == UNIT_WEIGHT and not match.unit and (0.5 <= value < low or 500 <= value <= 6000):
        raise InputError(
            "{place}: {field} is {value}, which looks like a density, not a unit weight in kN/m³. "
            "Name the column '{field} ({unit})', or give it in kN/m³.",
            place=place,
            field=field.name,
            value=f"{value:g}",
            unit="t/m3" if value < low else "kg/m3",
        )
    if high == math.inf:
        expected = tr("{low} or more", low=f"{low:g}")
    elif low == -math.inf:
        expected = tr("{high} or less", high=f"{high:g}")
    else:
        expected = tr("{low} to {high}", low=f"{low:g}", high=f"{high:g}")
    values = {"place": place, "field": field.name, "value": quantity.show(value)}
    if value > high and low <= value / 10 <= high and quantity.unit == "°":
        raise InputError(
            "{place}: {field} is {value}; expected {expected}. Is the decimal point missing?",
            expected=expected,
            **values,
        )
    raise InputError(
        "{place}: {field} is {value}; expected {expected}. Check the value and its decimal point, "
        "and that the heading states the right unit ({units}).",
        expected=expected,
        units=quantity.usual,
        **values,
    )
