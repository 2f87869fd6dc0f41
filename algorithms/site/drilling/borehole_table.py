"""From a table with a row for each interval to boreholes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...geodata.log import Log
from ...tables.reading import Record, Table
from ...tables.spelling import key
from ...tables.values import Span
from .borehole_water import check_readings
from .boreholes import LONGEST_NAME, ROUNDING, Borehole, Interval

_SAME_PLACE = 0.5
_SAME_THICKNESS = 0.11
_STEEPEST_TILT = 10.0


@dataclass(frozen=True)
class Entry:
    """A row, with its working position and with its levels in metres."""

    row: Record
    x: float
    y: float

    def __getitem__(self, name: str) -> float:
        if name == "top" and self.row[name] is None and isinstance(self.row["bottom"], Span):
            return self.row["bottom"].start
        return math.nan if self.row[name] is None else float(self.row[name])


def holes_in(table: Table, x: Array, y: Array, log: Log, strict: bool = True) -> list[Borehole]:
    """A hole whose rows disagree is refused or, if not `strict`, given the reason as its fault."""
    if not {"top", "bottom", "thickness", "top_level", "bottom_level"} & table.columns.keys():
        raise InputError(
            "{table} has no depths. Give each interval a row, with the depths of its ends in the "
            "columns top and bottom.",
            table=table.name,
        )
    spellings: dict[str, str] = {}
    entries = [
        Entry(_respelled(row, spellings), float(east), float(north))
        for row, east, north in zip(table.rows, x, y)
    ]
    holes, logs = [], _by_hole(entries)
    if all(
        any(abs(entry["inclination"]) <= _STEEPEST_TILT for entry in rows) for rows in logs.values()
    ):
        raise InputError(
            "{table}: every hole has an inclination near 0°, which is horizontal; a vertical hole "
            "has 90°. If they are vertical, write 90 or leave the values out. In a table, an angle "
            "from the vertical is called zenith.",
            table=table.name,
        )
    for name, rows in logs.items():
        try:
            holes.append(_hole(name, rows))
        except InputError as error:
            if strict:
                raise
            holes.append(Borehole(name, rows[0].x, rows[0].y, math.nan, fault=error.english))
    if blank := sum(i.material is None for hole in holes for i in hole.intervals):
        log.warn(
            "{table}: intervals that name no material, and count as unseen: {count}.",
            table=table.name,
            count=blank,
        )
    if artesian := [hole.name for hole in holes if hole.water_depth < 0]:
        log.warn(
            "{table}: the water is read as standing above the collar in the holes {holes}. Depths "
            "below the ground must be positive.",
            table=table.name,
            holes=", ".join(artesian[:10]),
        )
    for entry in entries:
        if abs(entry["bottom"] - entry["top"] - entry["thickness"]) > _SAME_THICKNESS:
            log.warn(
                "{place}: the thickness is not the bottom less the top, and was not used. Check "
                "all three.",
                place=entry.row.place,
            )
            break
    _warn_of_counted_layers(table, holes, log)
    if strict:
        check_readings(table, holes, {name: [e.row for e in logs[name]] for name in logs}, log)
    return holes


def _warn_of_counted_layers(table: Table, holes: Sequence[Borehole], log: Log) -> None:
    """A log counts its layers from the top, so layer 1 of two holes need not be one soil."""
    heading = table.columns["material"]
    counted = all(
        interval.material == str(number)
        for hole in holes
        for number, interval in enumerate(hole.intervals, 1)
    )
    if counted and len(holes) > 1 and key(heading) in ("layer", key("слой")):
        log.warn(
            "{table}: the materials were read from '{column}', which only counts the layers of "
            "each hole. If one number is not one soil in all of them, set material_field.",
            table=table.name,
            column=heading,
        )


def _respelled(row: Record, spellings: dict[str, str]) -> Record:
    """Clay and CLAY are one material, called as it first was."""
    name = row["material"]
    if name is None:
        return row
    if len(name) > LONGEST_NAME:
        raise InputError(
            "{place}: the material is a description of over {limit} characters. Give each layer a "
            "short name that is the same in every hole.",
            place=row.place,
            limit=LONGEST_NAME,
        )
    name = spellings.setdefault(name.casefold(), name)
    return replace(row, values={**row.values, "material": name})


def _by_hole(entries: Sequence[Entry]) -> dict[str, list[Entry]]:
    """A row with no name belongs to the hole at its position or, with none, to the row above."""
    holes: dict[str, list[Entry]] = {}
    at: dict[tuple[float, float], str] = {}
    names: dict[str, str] = {}
    name = ""
    for entry in entries:
        place, placed = (entry.x, entry.y), math.isfinite(entry.x + entry.y)
        if entry.row["hole"] is not None:
            name = names.setdefault(entry.row["hole"].casefold(), entry.row["hole"])
        elif placed or not name:
            name = at.get(place, f"#{len(holes) + 1}")
        at[place] = name
        holes.setdefault(name, []).append(entry)
    return holes


def _hole(name: str, entries: Sequence[Entry]) -> Borehole:
    placed = [entry for entry in entries if math.isfinite(entry.x + entry.y)]
    if not placed:
        raise InputError(
            "{place}: the hole has no position. Give its x and y.", place=entries[0].row.place
        )
    first = placed[0]
    for entry in placed:
        if math.hypot(entry.x - first.x, entry.y - first.y) > _SAME_PLACE:
            raise InputError(
                "{place}: the hole lies elsewhere at {earlier}. Give each hole one position and a "
                "name of its own.",
                place=entry.row.place,
                earlier=first.row.place,
            )
    collar = _collar(entries)
    hole = Borehole(name, first.x, first.y, collar, _intervals(entries, collar))
    # Of several readings, the highest water and the deepest slip are the least favourable.
    depths = [entry[field] for entry in entries for field in ("water_depth", "water_strike")]
    water = np.fmin.reduce(depths + [_below(entry, "water_level", collar) for entry in entries])
    # Zero stands for a slip surface that was not met, as it does among picks.
    slip = np.fmax.reduce([entry["slip_depth"] or math.nan for entry in entries])
    tilts = [
        tilt for entry in entries for tilt in (90 - abs(entry["inclination"]), entry["zenith"])
    ]
    tilted = any(tilt > _STEEPEST_TILT for tilt in tilts)
    fault = "inclined at under 80° below the horizontal; only vertical holes, at 90°, are used"
    return replace(
        hole, water_depth=float(water), slip_depth=float(slip), fault=fault if tilted else ""
    )


def _collar(entries: Sequence[Entry]) -> float:
    given = [entry for entry in entries if not math.isnan(entry["collar"])]
    for entry in given:
        if abs(entry["collar"] - given[0]["collar"]) > ROUNDING:
            raise InputError(
                "{place}: the collar's level differs from that at {earlier}. Give a hole one "
                "collar; the levels of intervals belong in top_level and bottom_level.",
                place=entry.row.place,
                earlier=given[0].row.place,
            )
    if given:
        return given[0]["collar"]
    tops = [entry["top_level"] + np.nan_to_num(entry["top"]) for entry in entries]
    bottoms = [entry["bottom_level"] + entry["bottom"] for entry in entries]
    return float(np.fmax.reduce(tops + bottoms))


def _depth(entry: Entry, depth: str, level: str, collar: float) -> float:
    return _below(entry, level, collar) if math.isnan(entry[depth]) else entry[depth]


def _below(entry: Entry, level: str, collar: float) -> float:
    if math.isnan(collar) and not math.isnan(entry[level]):
        raise InputError(
            "{place}: {field} needs the level of the collar. Add the column collar.",
            place=entry.row.place,
            field=level,
        )
    return collar - entry[level]


def _intervals(entries: Sequence[Entry], collar: float) -> tuple[Interval, ...]:
    """An end that is not given follows from the thickness, or from the interval beside it."""
    ends = []
    for entry in entries:
        top = _depth(entry, "top", "top_level", collar)
        bottom = _depth(entry, "bottom", "bottom_level", collar)
        if math.isnan(top) and bottom == 0:
            raise InputError(
                "{place}: the interval ends at the collar. If the depths are those of the tops of "
                "the layers, name the column top.",
                place=entry.row.place,
            )
        if not np.isnan([top, bottom, entry["thickness"]]).all():
            ends.append((top, bottom, entry))
        elif entry.row["material"] is not None:
            raise InputError(
                "{place}: the interval has no depths. Fill them in, or delete the row.",
                place=entry.row.place,
            )
    if not any(math.isnan(top) and math.isnan(bottom) for top, bottom, _ in ends):
        ends.sort(key=lambda end: (np.fmin(*end[:2]), np.nan_to_num(end[0], nan=-1), end[1]))
    intervals: list[Interval] = []
    for (top, bottom, entry), below in zip(ends, [*(end[0] for end in ends[1:]), math.nan]):
        above = intervals[-1].bottom if intervals else 0.0
        top = _first_known(top, bottom - entry["thickness"], above)
        bottom = _first_known(bottom, top + entry["thickness"], below, top)
        interval = Interval(top, bottom, entry.row["material"])
        if interval not in intervals[-1:]:
            _check(interval, above, entry.row.place)
            top = above if top < above + ROUNDING else top
            intervals.append(Interval(top, max(top, bottom), interval.material))
    return tuple(intervals)


def _first_known(*values: float) -> float:
    return next(value for value in values if not math.isnan(value))


def _check(interval: Interval, above: float, place: str) -> None:
    if interval.bottom < interval.top:
        raise InputError(
            "{place}: the interval runs upwards, from {top:g} to {bottom:g} m deep. Correct it; if "
            "these are elevations, name the columns top_level and bottom_level.",
            place=place,
            top=interval.top,
            bottom=interval.bottom,
        )
    if interval.top < above - ROUNDING:
        raise InputError(
            "{place}: the interval starts {top:g} m deep, above the end of the one before it, or "
            "the collar, at {above:g} m. Correct the depths, and check the hole's name.",
            place=place,
            top=interval.top,
            above=above,
        )
