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
from ..site.drilling.boreholes import Borehole, DrilledGround, NearbyLogs, sites_of
from ..site.drilling.ground_model import one_per_place, usual_reach
from ..site.model import Overlay, Site
from ..site.properties.materials import Materials
from ..tables.ags import is_ags, read_ags
from ..tables.quantities import LENGTH
from ..tables.reading import Table, note_unused_columns, read_table
from .declaration import Parameter, TableInput
from .run import Run
from .survey_inputs import OPTIONS, POSITION_FIELDS, SURVEY_CRS, SWAP_XY, Options, Survey, surveyed

_NO_DATA = {**dict.fromkeys(LEVELS, (-999, -9999, -99999, 9999)), "water_depth": (-99, 999, 9999)}
_NEAR = 30.0

_SITE_OPTIONS = (
    replace(SURVEY_CRS, name="boreholes_crs", label="Coordinate system of the borehole table"),
    replace(SWAP_XY, name="boreholes_swap_xy", label="The borehole table's x is the northing"),
)
BOREHOLE_INPUTS: tuple[Parameter, ...] = (
    TableInput(
        "boreholes",
        "Boreholes",
        "Logs to draw on the sections that pass within 30 m of them: what strata takes, or the "
        "layer of this name that it writes. They do not change the ground; give strata for that.",
        advanced=True,
    ),
    *_SITE_OPTIONS,
)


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
    note_unused_columns(table, run)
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


def with_boreholes(run: Run, site: Site) -> Site:
    """The site, with the logs of `BOREHOLE_INPUTS` shown on the sections near them."""
    if run.values.get("boreholes") is None:
        if site.strata:
            run.note(
                "The layer tops are taken as known wherever they have values. Give boreholes too, "
                "and the sections that run far from every hole are flagged."
            )
        return site
    _, holes = boreholes_of(run, (site.frame, site.terrain), _SITE_OPTIONS)
    usable = on_ground([hole for hole in holes if not hole.fault], site.terrain)
    drawn = [_renamed(h, site.materials) for h in usable if h.beds and not math.isnan(h.collar)]
    if len(drawn) < len(holes):
        run.warn(
            "Boreholes that cannot be drawn, because they lack a valid vertical log or a collar "
            "level: {count}.",
            count=len(holes) - len(drawn),
        )
    if not site.strata:
        run.note("The boreholes are only drawn. To model their layers, run strata on them first.")
    if not drawn:
        return site
    overlays: list[Overlay] = [NearbyLogs(tuple(drawn), _NEAR)]
    if site.strata:
        sites = sites_of(one_per_place(drawn, lambda hole: hole.depth))
        overlays.append(DrilledGround(sites, reach := usual_reach(sites)))
        run.note("Over {reach:g} m from any hole, the layer tops are extrapolated.", reach=reach)
    return replace(site, overlays=(*site.overlays, *overlays))


def _renamed(hole: Borehole, materials: Materials) -> Borehole:
    """With the table's own spelling of each material that is in it, and so with its colour."""

    def spelled(name: str | None) -> str | None:
        try:
            return materials.all[materials.index(name, hole.name)].name
        except InputError:
            return name

    intervals = (replace(i, material=spelled(i.material)) for i in hole.intervals)
    return replace(hole, intervals=tuple(intervals))
