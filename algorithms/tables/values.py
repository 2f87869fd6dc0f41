"""The cells of the columns that were found, as checked values in our units."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from ..errors import InputError
from ..geodata.log import Log
from ..language import tr
from .dates import day_orders, read_date
from .matching import Match
from .numbers import could_be_thousands, decimal_marks, is_missing, own_unit, read_number
from .quantities import CHAINAGE, DATE, TEXT, UNIT_WEIGHT
from .sheet import Labelled, Line, Sheet
from .spelling import cell_text, key
from .stations import read_station, station_length

_DITTO = re.compile(r"""(?i)[-–— ]*(?:["»«″〃]|''|//)[-–— ]*|то ?же|ditto|as above|same as above""")
_RANGE = re.compile(r"(\d[\d.,]*) ?(?:[-–—÷…]|\.\.\.|to) ?(\d.*)")


class Span(float):
    """The end of a range that was typed in one cell, with its `start`."""

    start: float


def with_cell_units(sheet: Sheet, lines: Sequence[Line], match: Match, log: Log) -> Match:
    """A unit that the cells show is the column's, if the heading states none."""
    field, factor = match.field, match.field.quantity.factor
    if not field.quantity.factors:
        return match
    cells = [line.at(match.column) for line in lines]
    for label in {cell.label for cell in cells if isinstance(cell, Labelled)}:
        if factor(label) is None:
            log.warn(
                "{table}: the cells of '{column}' are formatted to show '{label}', which is not a "
                "known unit of {field} and was ignored. Check their unit.",
                table=sheet.name,
                column=match.heading,
                label=label,
                field=field.name,
            )
    if match.unit:
        return match
    units = [own_unit(cell, field) for cell in cells if re.search("[1-9]", cell_text(cell))]
    usual = field.usual_unit or field.quantity.unit
    stated = [unit for unit in dict.fromkeys(units) if unit]
    unusual = [unit for unit in stated if factor(unit) != (factor(usual) or 1)]
    if unusual and not all(units):
        log.warn(
            "{table}: some cells of '{column}' are in {stated}. Those with no unit were read in "
            "{unit}. If that is wrong, put the unit in the heading.",
            table=sheet.name,
            column=match.heading,
            stated=unusual[0],
            unit=usual or "-",
        )
        return match
    if len(set(map(factor, stated))) > 1 and any(isinstance(cell, Labelled) for cell in cells):
        return match
    return replace(match, unit=(unusual or stated or [""])[0])


def note_units(table: str, matches: Sequence[Match], log: Log) -> None:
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


def read_values(
    sheet: Sheet, lines: Sequence[Line], places: Sequence[str], matches: Sequence[Match], log: Log
) -> list[dict[str, Any]]:
    numbers = [line.at(m.column) for m in matches if m.field.quantity.numeric for line in lines]
    marks = decimal_marks(part for cell in numbers for part in _ends(cell) or [cell])
    readers = [_reader(sheet, lines, match, marks, log) for match in matches]
    blanks = [set(map(key, match.field.blanks)) for match in matches]
    rows: list[dict[str, Any]] = []
    for line, place in zip(lines, places):
        row: dict[str, Any] = {}
        for match, read, worded in zip(matches, readers, blanks):
            field, cell = match.field, line.at(match.column)
            text = cell_text(cell)
            # An optional name is free text, in which a quotation mark may be only itself.
            is_free = field.quantity == TEXT and not (field.required or field.blanks)
            if rows and not is_free and _DITTO.fullmatch(text):
                row[field.name] = rows[-1][field.name]
            elif not (
                not text
                or (worded and key(text) in worded)
                or (field.quantity != TEXT and is_missing(text))
            ):
                row[field.name] = read(cell, place)
            elif field.required and not field.blank:
                raise InputError(
                    "{place}: {field} has no value. Fill it in, or delete the row; an empty cell "
                    "is never taken as zero.",
                    place=place,
                    field=field.name,
                )
            else:
                row[field.name] = None
        rows.append(row)
    # Semicolons are the mark of the countries where a point may group thousands.
    if sheet.delimiter == ";" and not marks:
        for doubt in islice(filter(could_be_thousands, numbers), 1):
            log.warn(
                "{table}: the point in '{text}' was read as a decimal point. If it groups "
                "thousands, remove it.",
                table=sheet.name,
                text=doubt,
            )
    return rows


def _reader(
    sheet: Sheet, lines: Sequence[Line], match: Match, marks: frozenset[str], log: Log
) -> Callable[[object, str], object]:
    """What reads a filled cell of the column, given its place."""
    field, cells = match.field, [line.at(match.column) for line in lines]
    if field.quantity == TEXT:
        return lambda cell, _: cell_text(cell)
    if field.quantity == DATE:
        orders = day_orders(sheet.name, match.heading, cells, log)
        return lambda cell, place: read_date(cell, field.name, orders, place)

    def number(cell: object, place: str) -> float:
        if field.spans and (ends := _ends(cell)):
            unit = own_unit(ends[1], field) or match.unit
            span = Span(number(ends[1], place))
            span.start = read_number(ends[0], field, unit, marks, place)
            return span
        return _in_range(read_number(cell, field, match.unit, marks, place), match, place)

    length = station_length(cells) if field.quantity == CHAINAGE else None
    if length is None:
        return number

    def station(cell: object, place: str) -> float:
        distance = read_station(cell, length)
        if distance is None and number(cell, place):
            raise InputError(
                "{place}: {field} is '{text}', a plain number among stations. Write it like the "
                "others, as in 1+250 or ПК12+50.",
                place=place,
                field=field.name,
                text=cell_text(cell),
            )
        # Under the heading km, 1+250 is still 1250 m.
        return (distance or 0.0) * min(field.quantity.factor(match.unit) or 1.0, 1.0)

    return station


def _ends(cell: object) -> tuple[str, ...]:
    found = _RANGE.fullmatch(cell.strip()) if isinstance(cell, str) else None
    return found.groups() if found else ()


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
