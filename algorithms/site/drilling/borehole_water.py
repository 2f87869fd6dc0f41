"""Checks that a borehole table's depths of water and slip are not levels, nor levels depths."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ...errors import InputError
from ...geodata.log import Log
from ...tables.quantities import LENGTH
from ...tables.reading import Record, Table
from .boreholes import ROUNDING, Borehole

_SAYS_WHICH = re.compile(r"(?i)depth|elev|^water_level|глуб|отм|абс")


def check_readings(
    table: Table, holes: Sequence[Borehole], rows: Mapping[str, Sequence[Record]], log: Log
) -> None:
    """`rows` are each hole's, by its name. A level taken for a depth puts the water far too low."""
    names = np.array([hole.name for hole in holes])
    collars, ends = np.array([(hole.collar, hole.depth) for hole in holes]).T
    for field in ("water_depth", "water_strike", "water_level", "slip_depth"):
        if field not in table.columns:
            continue
        values = np.array(
            [np.fmax.reduce(np.array([row[field] for row in rows[name]], float)) for name in names]
        )
        depths, swapped = values, collars - values
        if field == "water_level":
            depths, swapped = swapped, depths
        known, below = np.isfinite(depths + ends), depths > ends + ROUNDING
        if below.sum() > known.sum() / 2:
            raise _too_deep(table, field, ", ".join(names[below][:10]))
        if below.any():
            log.warn(
                "{table}: {field} is below the end of the holes {holes}. Check it.",
                table=table.name,
                field=field,
                holes=", ".join(names[below][:10]),
            )
        either = known.any() and ((swapped >= 0) & (swapped <= ends))[known].all()
        if either and field != "slip_depth" and not _says_which(table, field):
            log.warn(
                "{table}: '{column}' could hold depths or elevations, and was read as {field}. "
                "Name it water_depth for depths, or water_level for elevations.",
                table=table.name,
                column=table.columns[field],
                field=field,
            )


def _says_which(table: Table, field: str) -> bool:
    has_datum = field in table.units and LENGTH.factor(table.units[field]) is None
    return (
        has_datum or table.columns[field] == field or bool(_SAYS_WHICH.search(table.columns[field]))
    )


def _too_deep(table: Table, field: str, holes: str) -> InputError:
    if field == "water_level":
        return InputError(
            "{table}: '{column}' was read as an elevation, which puts the water below the end of "
            "the holes {holes}. If it is a depth, name the column water_depth.",
            table=table.name,
            column=table.columns[field],
            holes=holes,
        )
    return InputError(
        "{table}: '{column}' was read as a depth, and is below the end of the holes {holes}. Give "
        "depths below the collar; an elevation of water belongs in the column water_level.",
        table=table.name,
        column=table.columns[field],
        holes=holes,
    )
