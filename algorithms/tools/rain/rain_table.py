"""A design storm or a gauge's record, as people save them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...geodata.layer import Layer
from ...geodata.log import Log
from ...tables.dates import day_orders, read_date
from ...tables.fields import Field, listed, qualified, stated_unit
from ...tables.quantities import LENGTH, TEXT, TIME, VELOCITY, Quantity
from ...tables.reading import Table, name_unused_columns, read_table
from .storm import DAY, HOUR, Storm

_RAIN = listed(
    "rain, rainfall, precipitation, precip, prcp, ppt, pcp, precipitation amount, rainfall amount, "
    "rain amount, rain depth, rainfall depth, осадки, дождь, количество осадков, слой осадков, "
    "niederschlag"
)
_PERIODIC = "total, sum, daily, hourly, incremental, interval, сумма, суточные"
_RUNNING = "cumulative, cumul, cum, accumulated, accum, accumulation, running total, накопленные"
_RATES = "intensity, rate, интенсивность"
_NO_READING = listed("T, tr, trace, M, missing, NoData")

_AMOUNT = Field(
    "mm",
    LENGTH,
    (*_RAIN, *qualified(_RAIN, _PERIODIC), *listed("мм, inches, inch, in, cm")),
    fallbacks=listed("RR, RRR, P, amount, depth, increment, incremental, total, value"),
    usual_unit="mm",
    blanks=_NO_READING,
)
_CUMULATIVE = Field(
    "cumulative",
    LENGTH,
    (*listed(_RUNNING), *qualified((*_RAIN, "depth", "total"), _RUNNING)),
    usual_unit="mm",
    blanks=_NO_READING,
)
_INTENSITY = Field(
    "intensity",
    VELOCITY,
    (
        *listed(_RATES),
        *qualified(_RAIN, _RATES),
        *listed("mm/min, mm/h, mm/hr, mm/hour, mm/day, in/h, in/hr, in/day, мм/мин, мм/ч, мм/сут"),
    ),
    fallbacks=(*_RAIN, "I"),
    usual_unit="mm/h",
    blanks=_NO_READING,
)
_LENGTH = Field(
    "hours",
    TIME,
    listed("duration, hrs, minutes, days, продолжительность, длительность, часы"),
    minimum=0,
    usual_unit="h",
)
_ELAPSED = Field(
    "elapsed", TIME, listed("elapsed time, t, время от начала"), minimum=0, usual_unit="h"
)
_PARTS = {"year": "год", "month": "месяц", "day": "день", "hour": "час", "minute": "минута"}
_FIELDS = (
    Field("date", TEXT, listed("дата, datum, obs date, observation date")),
    Field(
        "time",
        TEXT,
        listed("datetime, timestamp, date and time, время, дата и время, местное время"),
        fallbacks=listed("end, end time, to, конец, valid, local time, time utc, utc"),
    ),
    Field("start", TEXT, listed("start time, from, begin, начало")),
    *(Field(part, TEXT, (russian,)) for part, russian in _PARTS.items()),
    _ELAPSED,
    _LENGTH,
    _AMOUNT,
    _CUMULATIVE,
    _INTENSITY,
)
# What else a weather station writes.
_HARMLESS = (
    Field(
        "station",
        TEXT,
        listed(
            "name, station name, station id, gauge, site, станция, latitude, longitude, elevation, "
            "quality, flag, temperature, temp, tmin, tmax, humidity, wind, pressure, battery"
        ),
    ),
)
_NUMBER = re.compile(r"\d+([.,]\d+)?")
# 2011060923, or a spreadsheet's number of a day.
_DATE_NUMBER = re.compile(r"(19|20)\d{6}(\d\d){0,2}|[2-6]\d{4}([.,]\d+)?")
_CLOCK = re.compile(r"(?i)(\d+):(\d\d)(?::(\d\d))?( ?[ap]m)?")
# So many rows that never fall are no accident.
_TELLING_ROWS = 5
_LONGEST = 50 * 365.25 * DAY


@dataclass(frozen=True, eq=False)
class _Periods:
    """By row, in seconds from the earliest start."""

    starts: Array
    ends: Array
    origin: datetime | None = None
    # Whether the first row is only known to end when it does.
    open_start: bool = False


def read_storm(source: Path | Layer, log: Log) -> Storm:
    table = read_table(source, _FIELDS, log, names_unused=False)
    given = [field for field in (_AMOUNT, _CUMULATIVE, _INTENSITY) if field.name in table.columns]
    if not given:
        raise InputError(
            "{table} has no column of rain. Name it mm, inches, cumulative or intensity, with any "
            "unit in brackets, such as 'intensity (mm/h)'.",
            table=table.name,
        )
    field, values = given[0], _numbers(table, given[0])
    # Gauges write a negative number for a reading that they missed.
    values[values < 0] = np.nan
    if np.isnan(values).all():
        raise InputError(
            "{table} has no readings of rain. Add a row for each period.", table=table.name
        )
    if len(given) > 1:
        log.note(
            "{table}: the rain was read from the column '{column}'.",
            table=table.name,
            column=table.columns[field.name],
        )
    _warn_of_unit(table, field.name, field.quantity, field.usual_unit, log)
    for time in (time for time in (_LENGTH, _ELAPSED) if time.name in table.columns):
        _warn_of_unit(table, time.name, TIME, time.usual_unit, log)
    name_unused_columns(table, log, _HARMLESS)
    periods = _periods(table, values, log)
    order = np.argsort(periods.ends, kind="stable")
    starts, ends, values = periods.starts[order], periods.ends[order], values[order]
    if field is _CUMULATIVE:
        starts, values = _increments(table, periods.open_start, starts, ends, values, log)
    else:
        _warn_of_gaps(table, starts, ends, values, log)
        if field is _INTENSITY:
            values = values * (ends - starts)
        else:
            _warn_of_running_total(table, values, log)
    values = np.nan_to_num(values)
    _check_amounts(table, order, ends - starts, values)
    return _storm(table, starts, ends, values, periods.origin, log)


def _numbers(table: Table, field: Field) -> Array:
    """NaN where blank. A unit that also names the column, such as `inches`, is applied here."""
    values = np.array([row[field.name] for row in table.rows], float)
    own = _heading_unit(table.columns[field.name], field.quantity)
    if own is None or field.name in table.units:
        return values
    return values * own / (field.quantity.factor(field.usual_unit) or 1.0)


def _heading_unit(heading: str, quantity: Quantity) -> float | None:
    return quantity.factor(heading) or quantity.factor(stated_unit(heading, quantity))


def _warn_of_unit(table: Table, name: str, quantity: Quantity, unit: str, log: Log) -> None:
    if name not in table.units and _heading_unit(table.columns[name], quantity) is None:
        log.warn(
            "{table}: '{column}' states no unit, and was read in {unit}. If that is wrong, put the "
            "unit in brackets after the heading.",
            table=table.name,
            column=table.columns[name],
            unit=unit,
        )


def _periods(table: Table, values: Array, log: Log) -> _Periods:
    ends, origin = _times(table, "time", log)
    if "start" in table.columns:
        starts, first = _times(table, "start", log)
        if starts is not None and ends is not None and "time" in table.columns:
            ends += (origin - first).total_seconds() if origin and first else 0.0
            # A period may run past midnight.
            ends += DAY * ((ends < starts) & (ends + DAY > starts))
            return _from_zero(table, starts, ends, first)
        ends, origin = starts, first
    if ends is None:
        return _from_lengths(table, log)
    whole_days = origin is not None and not (ends % DAY).any()
    beginning = "start" in table.columns or whole_days
    beginning |= origin is None and ends.min() == 0 and values[ends.argmin()] > 0
    stamps, rows = np.unique(ends, return_inverse=True)
    usual, regular = _usual_step(table, stamps, len(ends), DAY if whole_days else None)
    if "hours" in table.columns:
        lengths = np.nan_to_num(_numbers(table, _LENGTH), nan=usual)
    elif regular:
        steps = np.diff(stamps, append=np.inf) if beginning else np.diff(stamps, prepend=-np.inf)
        lengths = np.where(steps < 1.5 * usual, steps, usual)[rows]
    else:
        steps = np.diff(stamps)
        lengths = (np.append(steps, steps[-1]) if beginning else np.append(steps[0], steps))[rows]
    if not np.isfinite(lengths).all():
        raise InputError(
            "{table} has a single time, so its rain has no duration. Add a column of hours.",
            table=table.name,
        )
    if beginning:
        return _from_zero(table, ends, ends + lengths, origin, open_start=origin is None)
    if origin is None and (stamps[0] <= usual or not regular):
        starts = np.where(rows == 0, 0.0, ends - lengths).clip(0)
        return _Periods(starts, ends, None, open_start=stamps[0] == 0)
    return _from_zero(table, ends - lengths, ends, origin, open_start=True)


def _from_zero(
    table: Table, starts: Array, ends: Array, origin: datetime | None, open_start: bool = False
) -> _Periods:
    for index in np.flatnonzero(ends < starts)[:1]:
        raise InputError(
            "{place}: the period ends before it starts. Correct its times.",
            place=table.rows[index].place,
        )
    first = float(starts.min())
    dated = origin and origin + timedelta(seconds=first)
    return _Periods(starts - first, ends - first, dated, open_start)


def _from_lengths(table: Table, log: Log) -> _Periods:
    if "hours" not in table.columns:
        raise InputError(
            "{table} does not say when its rain falls. Add a column of the hours that each period "
            "lasts, or of dates and times.",
            table=table.name,
        )
    lengths, heading = _filled(table, _LENGTH), table.columns["hours"]
    steps = np.diff(lengths)
    # A heading that is only a unit may count the time from the start.
    if TIME.factor(heading) and len(steps) and (steps > 0).all():
        if lengths[0] == 0 or (len(steps) >= 3 and np.allclose(steps, lengths[0], rtol=0.02)):
            log.warn(
                "{table}: '{column}' counts upward, and was read as the time from the start. If "
                "it holds the length of each period, name it duration.",
                table=table.name,
                column=heading,
            )
            ends = lengths + steps[0] * (lengths[0] == 0 and _starts_wet(table))
            return _Periods(np.append(0, ends[:-1]), ends, open_start=ends[0] == 0)
        if len(lengths) >= _TELLING_ROWS:
            raise InputError(
                "{table}: '{column}' only rises, so it may hold the length of each period or the "
                "time from the start. Name it duration or elapsed, with its unit in brackets.",
                table=table.name,
                column=heading,
            )
    return _Periods(lengths.cumsum() - lengths, lengths.cumsum())


def _starts_wet(table: Table) -> bool:
    return any((table.rows[0][field.name] or 0) > 0 for field in (_AMOUNT, _INTENSITY))


def _filled(table: Table, field: Field) -> Array:
    values = _numbers(table, field)
    for index in np.flatnonzero(np.isnan(values))[:1]:
        raise _no_time(table.rows[index].place, field.name)
    return values


def _no_time(place: str, field: str) -> InputError:
    return InputError(
        "{place}: {field} has no value. Fill it in, or delete the row; an empty cell is never "
        "taken as zero.",
        place=place,
        field=field,
    )


def _times(table: Table, name: str, log: Log) -> tuple[Array | None, datetime | None]:
    """Each row's time, s, and the midnight from which they count if the table has dates."""
    columns, places = table.columns, [row.place for row in table.rows]

    def texts(field: str) -> list[str]:
        for row in table.rows:
            if row[field] is None:
                raise _no_time(row.place, field)
        return [row[field] for row in table.rows]

    if name in columns and _are_dates(texts(name)):
        if "date" not in columns or not _CLOCK.search(texts(name)[0]):
            return _dated(table, name, texts(name), log)
        # A workbook gives a time of day with a date of its own.
        clocks = [found[0] if (found := _CLOCK.search(text)) else text for text in texts(name)]
    else:
        clocks = texts(name) if name in columns else []
    days: list[str] = []
    if "date" in columns:
        days = texts("date")
    elif {"year", "month", "day"} <= set(columns):
        days = ["-".join(parts) for parts in zip(*map(texts, ("year", "month", "day")))]
    seconds, origin = _dated(table, "date", days, log) if days else (np.zeros(len(places)), None)
    if clocks:
        unit = TIME.factor(stated_unit(columns[name], TIME)) or HOUR
        counted = _seconds(clocks, places, name, unit)
        if origin is not None:
            # 1330 is half past one.
            packed = unit == HOUR and counted.max() > 100 * HOUR
            counted = (
                counted // (100 * HOUR) * HOUR + counted % (100 * HOUR) / 60 if packed else counted
            )
            return seconds // DAY * DAY + counted, origin
        if ":" in clocks[0]:
            return counted + DAY * np.append(0, np.diff(counted) < -DAY / 2).cumsum(), None
        _warn_of_unit(table, name, TIME, "h", log)
        return counted, None
    if origin is None and "elapsed" in columns:
        return _filled(table, _ELAPSED), None
    units = {"day": DAY * (origin is None), "hour": HOUR, "minute": 60.0}
    parts = [part for part, unit in units.items() if unit and part in columns]
    if origin is None and (not parts or "hours" in columns):
        return None, None
    return seconds + sum(_seconds(texts(p), places, p, units[p]) for p in parts), origin


def _are_dates(texts: Sequence[str]) -> bool:
    """And not numbers of hours or the like, or times of day."""
    counts = all(_NUMBER.fullmatch(text) or _CLOCK.fullmatch(text) for text in texts)
    return not counts or all(map(_DATE_NUMBER.fullmatch, texts))


def _seconds(texts: Sequence[str], places: Sequence[str], field: str, unit: float) -> Array:
    """Of numbers in that unit, or of times of day."""

    def seconds(text: str, place: str) -> float:
        if _NUMBER.fullmatch(text):
            return float(text.replace(",", ".")) * unit
        if not (clock := _CLOCK.fullmatch(text)):
            raise InputError(
                "{place}: {field} is '{text}'; expected a number, or a time such as 14:30.",
                place=place,
                field=field,
                text=text[:60],
            )
        hour = int(clock[1]) % 12 + 12 * ("p" in clock[4].lower()) if clock[4] else int(clock[1])
        return hour * HOUR + int(clock[2]) * 60 + int(clock[3] or 0)

    return np.array(list(map(seconds, texts, places)))


def _dated(table: Table, field: str, texts: Sequence[str], log: Log) -> tuple[Array, datetime]:
    texts = [
        re.sub(
            r"^(\d{8})(\d\d)(\d\d)?$", lambda found: f"{found[1]} {found[2]}:{found[3] or '00'}", t
        )
        for t in texts
    ]

    def read(orders: frozenset[str]) -> list[datetime]:
        return [read_date(text, field, orders, row.place) for text, row in zip(texts, table.rows)]

    orders = day_orders(table.name, table.columns.get(field, ""), texts, log)
    try:
        dates = read(orders)
    except InputError:
        # A gauge reads day after day, so of the two orders the right one has the shorter record.
        readings = []
        for order in () if orders else ("day", "month"):
            with suppress(InputError):
                readings.append(read(frozenset([order])))
        if not readings:
            raise
        dates = min(readings, key=lambda reading: max(reading) - min(reading))
        log.warn(
            "'{text}' does not show whether the day or the month comes first, and was read as "
            "{date:%Y-%m-%d}. If that is wrong, write dates as year-month-day.",
            text=texts[-1],
            date=dates[-1],
        )
    origin = datetime.combine(min(dates).date(), datetime.min.time())
    return np.array([(date - origin).total_seconds() for date in dates]), origin


def _usual_step(table: Table, stamps: Array, rows: int, step: float | None) -> tuple[float, bool]:
    """The commonest step, and whether the record keeps to it, so that longer ones are gaps."""
    regular = step is not None
    if len(stamps) > 1 and step is None:
        steps = np.diff(stamps).round()
        lengths, counts = np.unique(steps[steps > 0], return_counts=True)
        step = float(lengths[counts.argmax()]) if len(lengths) else None
        regular = counts.max(initial=0) >= max(0.6 * len(steps), 1)
    if regular and len(stamps) < 0.8 * rows:
        raise InputError(
            "{table} has several rows for the same time. Keep one gauge's rows, and name any "
            "column of the time of day time.",
            table=table.name,
        )
    return step or np.inf, regular or step is None


def _increments(
    table: Table, open_start: bool, starts: Array, ends: Array, totals: Array, log: Log
) -> tuple[Array, Array]:
    """The starts and amounts of the periods of a running total, which bridges its own gaps."""
    known = np.flatnonzero(~np.isnan(totals))
    readings, amounts, starts = totals[known], np.zeros(len(totals)), starts.copy()
    emptied = np.flatnonzero(readings[1:] < readings[:-1] / 2) + 1
    # A weighing gauge's total also wavers a little.
    rises = [
        np.diff(np.maximum.accumulate(run), prepend=0.0) for run in np.split(readings, emptied)
    ]
    amounts[known] = np.concatenate(rises)
    amounts[known[0]] *= not open_start
    starts[known[1:]] = ends[known[:-1]]
    if len(emptied):
        log.warn(
            "{table}: the running total falls back, which was read as a fresh start from zero. "
            "Times that it does: {count}.",
            table=table.name,
            count=len(emptied),
        )
    if (lost := np.maximum(-np.diff(readings), 0)[readings[1:] >= readings[:-1] / 2].sum()) > max(
        0.2 * amounts.sum(), 1e-3
    ):
        raise InputError(
            "{table}: '{column}' falls by {lost:.3g} mm in all, so it is no running total. If it "
            "holds each period's own rain, name it mm.",
            table=table.name,
            column=table.columns["cumulative"],
            lost=1000 * lost,
        )
    return starts, amounts


def _warn_of_gaps(table: Table, starts: Array, ends: Array, values: Array, log: Log) -> None:
    missing = np.maximum(starts[1:] - np.maximum.accumulate(ends)[:-1], 0).sum()
    missing += (ends - starts)[np.isnan(values)].sum()
    if missing > 1:
        log.assume(
            "{table} has no reading, or only a trace, for {hours:.4g} of its {total:.6g} hours. "
            "Those are taken as dry.",
            table=table.name,
            hours=missing / HOUR,
            total=ends[-1] / HOUR,
        )


def _warn_of_running_total(table: Table, values: Array, log: Log) -> None:
    steps = np.diff(values[~np.isnan(values)])
    if len(steps) + 1 >= _TELLING_ROWS and (steps >= 0).all() and (steps > 0).sum() >= 3:
        log.warn(
            "{table}: '{column}' never falls, but was read as each period's own rain. If it is a "
            "running total, name it cumulative.",
            table=table.name,
            column=table.columns["mm"],
        )


def _check_amounts(table: Table, rows: Array, lengths: Array, amounts: Array) -> None:
    # Half as much again as the envelope of the world's greatest falls, 422 mm · hours^0.475.
    most = 0.633 * (lengths / HOUR) ** 0.475
    for index in np.flatnonzero(amounts > most)[:1]:
        raise InputError(
            "{place}: {mm:.6g} mm in {hours:.4g} h is more rain than has ever been measured. Check "
            "the units, and leave a missing reading empty.",
            place=table.rows[rows[index]].place,
            mm=1000 * amounts[index],
            hours=lengths[index] / HOUR,
        )


def _storm(
    table: Table, starts: Array, ends: Array, amounts: Array, origin: datetime | None, log: Log
) -> Storm:
    if not 0 < ends[-1] <= _LONGEST:
        raise InputError(
            "{table} lasts {hours:.6g} hours; expected more than 0, and at most 50 years. Check "
            "its times and their unit.",
            table=table.name,
            hours=ends[-1] / HOUR,
        )
    times = np.unique(np.concatenate([[0], starts, ends]).round(3))
    wet = amounts > 0
    first, last = (np.searchsorted(times, edges[wet].round(3)) for edges in (starts, ends))
    # Periods may overlap, as when the clocks go back.
    intensity = amounts[wet] / np.maximum(times[last] - times[first], 1e-3)

    def under_way(weights: Array) -> Array:
        changes = [np.bincount(edges, weights, len(times)) for edges in (first, last)]
        return (changes[0] - changes[1]).cumsum()[:-1]

    rates = under_way(intensity).clip(0) * (under_way(np.ones(len(first))) > 0)
    storm = Storm(times, np.append(0, (rates * np.diff(times)).cumsum()), origin)
    log.note(
        "{table}: {mm:.4g} mm of rain in {hours:.6g} hours, at up to {peak:.3g} mm/h.",
        table=table.name,
        mm=1000 * storm.fallen[-1],
        hours=times[-1] / HOUR,
        peak=1000 * HOUR * storm.intensities.max(),
    )
    if not wet.any():
        log.warn("{table} holds no rain at all.", table=table.name)
    elif (ends - starts)[wet].min() >= DAY:
        log.assume("Each period's rain falls evenly, so bursts within a day are not seen.")
    return storm
