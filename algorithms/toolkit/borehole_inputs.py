"""Boreholes from a table, a point layer or an AGS4 file, in the working frame."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..geodata.frame import Frame
from ..geodata.surface import Surface
from ..site.drilling.borehole_ags import ags_intervals
from ..site.drilling.borehole_fields import BOREHOLE_FIELDS, DEPTHS, LEVELS
from ..site.drilling.borehole_table import holes_in
from ..site.drilling.boreholes import Borehole, sites_of
from ..tables.ags import is_ags, read_ags
from ..tables.quantities import LENGTH
from ..tables.reading import Table, read_table
from .run import Run
from .survey_inputs import OPTIONS, POSITION_FIELDS, Options, Survey, surveyed

_NO_DATA = {**dict.fromkeys(LEVELS, (-999, -9999, -99999, 9999)), "water_depth": (-99, 999, 9999)}


def boreholes_of(
    run: Run, dem: tuple[Frame, Surface] | None, options: Options = OPTIONS
) -> tuple[Frame, list[Borehole]]:
    """The input `boreholes`. A collar that is not given is NaN."""
    source, heading = run["boreholes"], run.values.get("material_field")
    from_ags = isinstance(source, Path) and is_ags(source)
    if from_ags:
        table, crs = ags_intervals(read_ags(source, run), heading, run)
    else:
        mapped = not isinstance(source, Path) and any(source.geometries or ())
        fields = BOREHOLE_FIELDS if mapped else (*BOREHOLE_FIELDS, *POSITION_FIELDS)
        table, crs = read_table(source, fields, run, {"material": heading}), None
    if not table.rows:
        raise InputError("{table} has no rows. Add one for each interval.", table=table.name)
    if table.extra_columns:
        run.note(
            "{table}: these columns are not used: {columns}.",
            table=table.name,
            columns=", ".join(table.extra_columns),
        )
    _refuse_codes(table)
    extent = (dem[0], dem[1].grid.bounds()) if dem else None
    survey = surveyed(run, source, table, extent, crs, options)
    _require_unit_of_depths(table, survey.frame)
    holes = holes_in(_in_metres(table, survey), survey.x, survey.y, run, strict=not from_ags)
    return survey.frame, holes


def on_ground(holes: Sequence[Borehole], ground: Surface) -> list[Borehole]:
    """With the ground's level for each collar that is not known."""
    levels = ground.sample(*sites_of(holes).T)
    return [
        replace(hole, collar=float(level)) if math.isnan(hole.collar) else hole
        for hole, level in zip(holes, levels)
    ]


def _refuse_codes(table: Table) -> None:
    """One such level would drag every surface down with it."""
    for name, codes in _NO_DATA.items():
        factor = LENGTH.factor(table.units.get(name, "")) or 1.0
        for row in table.rows:
            if row[name] is not None and (value := round(row[name] / factor, 6)) in codes:
                raise InputError(
                    "{place}: {field} is {value:g}, which looks like a code for no data. Leave it "
                    "empty.",
                    place=row.place,
                    field=name,
                    value=value,
                )


def _require_unit_of_depths(table: Table, frame: Frame) -> None:
    """Depths are metres elsewhere, but beside levels in feet they are as likely to be feet."""
    stated = [table.units[name] for name in DEPTHS + LEVELS if name in table.units]
    in_feet = any(LENGTH.factor(unit) != 1 for unit in stated)
    for name in DEPTHS:
        if name in table.columns and name not in table.units and (in_feet or frame.z_scale != 1):
            raise InputError(
                "{table}: '{column}' states no unit, and the heights or other depths are not in "
                "metres. Name it '{column} (ft)' or '{column} (m)', and likewise the other depths.",
                table=table.name,
                column=table.columns[name],
            )


def _in_metres(table: Table, survey: Survey) -> Table:
    levels = {name: survey.elevations(table, name) for name in LEVELS}
    # Many formats give flat points a Z of zero.
    if "collar" not in table.columns and np.nan_to_num(survey.z).any():
        levels["collar"] = survey.z
    rows = (
        replace(row, values={**row.values, **{name: levels[name][i] for name in LEVELS}})
        for i, row in enumerate(table.rows)
    )
    return replace(table, rows=tuple(rows))
