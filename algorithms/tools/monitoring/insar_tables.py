"""Tables with a row for each radar point and a column for each date, as EGMS and StaMPS write."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import takewhile
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...geodata.layer import Column, Layer
from ...geodata.log import Log
from ...tables.dates import day_orders, read_date
from ...tables.fields import Field, fit
from ...tables.numbers import is_missing, plain_number
from ...tables.quantities import ANGLE, LENGTH, NUMBER, TEXT, VELOCITY
from ...tables.reading import Table, cells_in, read_table
from ...tables.sheet import Line, Sheet, is_blank
from ...tables.spelling import cell_text
from ...toolkit.survey_inputs import POSITION_FIELDS
from .markers import DAYS_IN_YEAR, EPOCH, MM

SIGHT_COLUMNS = ("los_east", "los_north", "los_up")
_FIELDS = (
    Field(
        "marker_id",
        TEXT,
        ("pid", "marker", "ps id", "репер"),
        fallbacks=("code", "point id", "point", "name", "id", "точка"),
    ),
    *POSITION_FIELDS,
    Field(
        "mean_velocity",
        VELOCITY,
        ("velocity", "vel", "los velocity", "скорость"),
        usual_unit="mm/yr",
    ),
    *(Field(name, NUMBER, minimum=-1, maximum=1) for name in SIGHT_COLUMNS),
    Field("incidence_angle", ANGLE, ("incidence", "inc angle"), minimum=5, maximum=80),
    Field("track_angle", ANGLE, ("heading", "heading angle"), minimum=-360, maximum=360),
)
_DEGREES = (Field("x", aliases=("longitude", "lon")), Field("y", aliases=("latitude", "lat")))
_FEWEST_DATES, _HEADER_WITHIN = 3, 10
# As 20190105, D_20190105, 2019-01-05, 05.01.2019 or 5 Jan 2019, perhaps with a unit.
_DATED = re.compile(
    r"(?i)[a-z]{0,5}?[_ ]?(\d{8}|\d{4}[-_./]\d\d[-_./]\d\d|\d\d?[-./]\d\d?[-./]\d{4}"
    r"|\d\d?[- ][^\W\d]{3,9}[- ]\d{4}|[^\W\d]{3,9} \d\d?,? \d{4})"
    r"(?:[T ]\d\d:\d\d(?::\d\d)?)?(?:[_ ,]*[(\[]?(mm|cm|m|мм|см|м)[)\]]?)?"
)
# StaMPS Visualizer counts days from 1 January of the year 0. These are 1990 and 2100.
_STAMPS_DAYS, _YEAR_ZERO = (726_832, 767_010), 365
_FILLS = (-9999.0, -32768.0)
# No radar series stays within this many millimetres, so one that does is in metres.
_LEAST_RANGE = 0.3
# EGMS gives its ortho product in this system, and names the component in the file's name.
_EGMS_CRS = "EPSG:3035"
_EGMS_COMPONENT = re.compile(r"EGMS_L3_.*km_([EU])(?![A-Za-z])")


@dataclass(frozen=True, eq=False)
class RadarTable:
    # The columns other than the dates, and the layer that they were read from.
    table: Table
    layer: Layer
    # Since `EPOCH`, rising.
    days: Array
    # (points, dates), m, towards the satellite. NaN where there is no reading.
    series: Array
    # The system that its format implies, and E or U if it holds that component of the movement.
    crs: str | None
    component: str | None


def radar_table(source: Path | Layer, log: Log) -> RadarTable | None:
    """None if the table has no columns of dates."""
    try:
        sheet = cells_in(source, _FIELDS)
    except InputError:
        return None
    for start, header in enumerate(sheet.lines[:_HEADER_WITHIN]):
        if dates := _stamps_dates(header):
            names = ["longitude", "latitude", "mean_velocity"]
            return _read(source, sheet, start, names, dates, "", log)
        dates, unit = _dated_headings(sheet, header, log)
        if dates:
            return _read(source, sheet, start, [*map(cell_text, header.cells)], dates, unit, log)
    return None


def _stamps_dates(line: Line) -> dict[int, datetime]:
    """By column. Its row holds the reference's position, no velocity, and the days."""
    numbers = map(plain_number, line.cells[3:])
    days = list(takewhile(lambda day: _STAMPS_DAYS[0] < day < _STAMPS_DAYS[1], numbers))
    if len(days) < _FEWEST_DATES:
        return {}
    return {i: datetime.fromordinal(int(day) - _YEAR_ZERO) for i, day in enumerate(days, 3)}


def _dated_headings(sheet: Sheet, line: Line, log: Log) -> tuple[dict[int, datetime], str]:
    """The dates by column, and any unit that they state."""
    found = {i: m for i, cell in enumerate(line.cells) if (m := _DATED.fullmatch(cell_text(cell)))}
    # Coordinates too can have eight digits.
    found = {i: m for i, m in found.items() if not re.match(r"(?!19|20)\d{8}", m[1])}
    if len(found) < _FEWEST_DATES:
        return {}, ""
    texts = {column: match[1].replace("_", "-") for column, match in found.items()}
    orders = day_orders(sheet.name, "", list(texts.values()), log)
    dates = {i: read_date(text, "date", orders, sheet.place(line)) for i, text in texts.items()}
    if len(set(dates.values())) < len(dates):
        raise InputError(
            "{table} has two columns for one date. Keep one series of displacements.",
            table=sheet.name,
        )
    return dates, next((match[2] for match in found.values() if match[2]), "")


def _read(
    source: Path | Layer,
    sheet: Sheet,
    start: int,
    names: Sequence[str],
    dates: dict[int, datetime],
    unit: str,
    log: Log,
) -> RadarTable:
    # A remark stands alone on its line.
    lines = [line for line in sheet.lines[start + 1 :] if not all(map(is_blank, line.cells[1:]))]
    if not lines:
        raise InputError("{table} has dates but no points. Add a row for each.", table=sheet.name)
    layer = _attributes(source, sheet, lines, {i: n for i, n in enumerate(names) if i not in dates})
    table = read_table(layer, _FIELDS, log, names_unused=False)
    columns = sorted(dates, key=dates.__getitem__)
    days = np.array([(dates[column] - EPOCH) / timedelta(days=1) for column in columns])
    series = np.array([_numbers(sheet, lines[row.index], columns) for row in table.rows])
    series[np.isin(series, _FILLS) | np.isinf(series)] = np.nan
    scale = LENGTH.factor(unit) if unit else None
    series *= scale or _unit_of(table, days, series, log)
    is_egms = table.columns.get("marker_id") == "pid" and table.columns.get("x") == "easting"
    component = _EGMS_COMPONENT.search(sheet.name)
    log.note(
        "{table} is read as InSAR. Points: {points}; dates: {dates}, from {first} to {last}.",
        table=sheet.name,
        points=len(table.rows),
        dates=len(days),
        first=f"{min(dates.values()):%Y-%m-%d}",
        last=f"{max(dates.values()):%Y-%m-%d}",
    )
    crs = _EGMS_CRS if is_egms else None
    return RadarTable(table, layer, days, series, crs, component[1] if component else None)


def _attributes(
    source: Path | Layer, sheet: Sheet, lines: Sequence[Line], names: dict[int, str]
) -> Layer:
    """Only the columns that are read. Degrees are preferred, since their system is known."""
    degrees = all(any(fit(name, field) for name in names.values()) for field in _DEGREES)
    kept = {
        column: name
        for column, name in names.items()
        if any(fit(name, field) for field in _FIELDS)
        and not (degrees and re.match("(?i)easting|northing", name))
    }
    columns = tuple(Column(name, "text") for name in kept.values())
    rows = [{name: line.at(column) for column, name in kept.items()} for line in lines]
    if isinstance(source, Layer) and source.geometries is not None:
        shapes = [source.geometries[line.number - 1] for line in lines]
        return Layer(sheet.name, columns, rows, shapes, source.crs)
    return Layer(sheet.name, columns, rows, [None] * len(rows))


def _numbers(sheet: Sheet, line: Line, columns: Sequence[int]) -> list[float]:
    def number(cell: object) -> float:
        try:
            return float(str(cell).replace(",", ".").replace("−", "-"))
        except ValueError:
            if is_missing(cell):
                return math.nan
            raise InputError(
                "{place}: the displacement '{text}' is not a number. Correct it, or leave it "
                "blank.",
                place=sheet.place(line),
                text=cell_text(cell)[:60],
            ) from None

    return [number(line.at(column)) for column in columns]


def _unit_of(table: Table, days: Array, series: Array, log: Log) -> float:
    """Metres in one of them: millimetres, unless their range or the stated velocities deny it."""
    ranges = np.fmax.reduce(series, axis=1) - np.fmin.reduce(series, axis=1)
    if 0 < np.fmax.reduce(ranges) < _LEAST_RANGE:
        log.warn(
            "{table}: its displacements are too small for millimetres, and were read as metres. If "
            "that is wrong, end the headings of the dates with (mm).",
            table=table.name,
        )
        return 1.0
    per_year = VELOCITY.factor("mm/yr") or 1.0
    stated = np.array([row["mean_velocity"] for row in table.rows], float) / per_year
    found = np.nan_to_num((series[:, -1] - series[:, 0]) / np.ptp(days) * DAYS_IN_YEAR)
    fast = np.abs(stated) > 5
    ratio = np.median(found[fast] / stated[fast]) if fast.sum() >= 3 else 1.0
    if ratio and not 0.2 < ratio < 5:
        log.warn(
            "{table}: read in millimetres, its series give {ratio:.2g} times its own velocities. "
            "Check their sign, and end the headings of the dates with their unit, such as (m).",
            table=table.name,
            ratio=ratio,
        )
    return 1 / MM
