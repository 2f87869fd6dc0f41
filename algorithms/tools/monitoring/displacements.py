"""Tables that give each marker one position, and its movement in columns of their own."""

from __future__ import annotations

import re
from collections import defaultdict

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...tables.fields import Field
from ...tables.quantities import LENGTH
from ...tables.reading import Table
from ...tables.spelling import cell_text, words
from ...toolkit.run import Run

_BEFORE = (
    "d",
    "δ",
    "delta",
    "diff",
    "disp",
    "displacement",
    "shift",
    "cum d",
    "total d",
    "смещение",
)
_AFTER = ("disp", "displacement", "shift", "movement", "diff")
_MOVEMENT = re.compile(r"(?i)disp|move|shift|deform|settl|delta|[δ∆]|смещ|сдвиж|осад|^d.{1,2}\b")


def _field(name: str, *axes: str, aliases: tuple[str, ...] = ()) -> Field:
    spellings = [f"{word} {axis}" for word in _BEFORE for axis in axes]
    spellings += [f"{axis} {word}" for word in _AFTER for axis in axes]
    return Field(name, LENGTH, (*aliases, *spellings))


DISPLACEMENT_FIELDS = (
    _field("dx", "x", "e", "east", "easting"),
    _field("dy", "y", "n", "north", "northing"),
    _field("dz", "z", "h", "u", "up", "height", "elevation", "vertical", aliases=("heave",)),
    Field("settlement", LENGTH, ("subsidence", "осадка", "оседание")),
)


def displaced(run: Run, table: Table, days: Array, places: Array) -> Array:
    """`places`, (rows, 3), moved by those columns along each axis on which a marker's stay put."""
    by_name = defaultdict(list)
    for index in np.argsort(days, kind="stable"):
        by_name[table.rows[index]["marker_id"].casefold()].append(index)
    shifts, headings = _shifts(run, table)
    moved, used, error = places.copy(), set(), run["survey_error"]
    for rows in by_name.values():
        for axis, heading in headings.items():
            given, shift = places[rows, axis], shifts[rows, axis]
            if np.isnan(shift).all():
                continue
            # The first survey is the reference, and is often left blank.
            shift[0] = np.nan_to_num(shift[0])
            if not _spread(given) > 1e-6:
                # A settlement needs no level to start from, but a marker needs a place.
                origin = np.fmax.reduce(given)
                moved[rows, axis] = (np.nan_to_num(origin) if axis == 2 else origin) + shift
                used.add(heading)
            elif _spread(given - shift) > error + 0.05 * _spread(given):
                run.warn(
                    "{table}: '{column}' does not agree with the change of the positions, which "
                    "were used. If it is the true movement, give each marker one position.",
                    table=table.name,
                    column=heading,
                )
        # The position may stand in the first row alone.
        for axis in {0, 1, 2} - headings.keys() if headings else ():
            if np.isfinite(places[rows, axis]).sum() == 1:
                moved[rows, axis] = np.nanmax(places[rows, axis])
    _state_use(run, table, [heading for heading in headings.values() if heading in used])
    repeated = [rows for rows in by_name.values() if len(rows) > 1]
    if repeated and not any(_spread(axis) > 1e-6 for rows in repeated for axis in moved[rows].T):
        _doubt_fixed_positions(run, table, repeated)
    return moved


def _shifts(run: Run, table: Table) -> tuple[Array, dict[int, str]]:
    """(rows, 3) to the east, to the north and up, and the heading of each axis that is given."""
    axes = {"dx": 0, "dy": 1, "settlement": 2, "dz": 2}
    plain = any(word.endswith("x") for word in words(table.columns.get("dx", "x")))
    if run["swap_xy"] and plain:
        axes |= {"dx": 1, "dy": 0}
    shifts, headings = np.full((len(table.rows), 3), np.nan), {}
    for name, axis in axes.items():
        if name in table.columns:
            shifts[:, axis] = np.array([row[name] for row in table.rows], float)
            # Some count a settlement as positive, and some as a negative rise.
            if name == "settlement" and np.nansum(shifts[:, axis]) > 0:
                shifts[:, axis] *= -1
            headings[axis] = table.columns[name]
    return shifts, headings


def _spread(values: Array) -> float:
    return float(np.fmax.reduce(values) - np.fmin.reduce(values))


def _state_use(run: Run, table: Table, used: list[str]) -> None:
    if not used:
        return
    run.assume(
        "{table}: the movement is read from {columns}, as totals since the first survey. If they "
        "count from the survey before, add them up first.",
        table=table.name,
        columns=", ".join(used),
    )
    for name, heading in table.columns.items():
        if heading in used and name not in table.units:
            run.warn(
                "{table}: '{column}' states no unit, and was read in metres. If it holds "
                "millimetres, end its name with (mm).",
                table=table.name,
                column=heading,
            )


def _doubt_fixed_positions(run: Run, table: Table, markers: list[list[int]]) -> None:
    """No real survey repeats itself exactly, so the movement may be in a column that is unread."""
    changing = [
        heading
        for heading in table.extra_columns
        if any(len({cell_text(table.rows[i].extra[heading]) for i in rows}) > 1 for rows in markers)
    ]
    if likely := [heading for heading in changing if _MOVEMENT.search(heading)]:
        raise InputError(
            "{table}: no marker's position ever changes, and these columns are not read: "
            "{columns}. Give the total movement as dx, dy and dz or settlement, with the unit in "
            "brackets, or give each survey its own position.",
            table=table.name,
            columns=", ".join(likely),
        )
    if changing:
        run.warn(
            "{table}: no marker's position ever changes. If the movement is in {columns}, name it "
            "dx, dy, dz or settlement, with the unit in brackets.",
            table=table.name,
            columns=", ".join(changing),
        )
