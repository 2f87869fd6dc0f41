"""Boreholes from a table, a point layer or an AGS4 file, in the working frame."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..geodata.frame import Frame
from ..geodata.layer import Layer
from ..geodata.surface import Surface
from ..site.drilling.borehole_ags import ags_intervals
from ..site.drilling.borehole_fields import BOREHOLE_FIELDS, COLLAR_FIELDS, DEPTHS, LEVELS, UNNEEDED
from ..site.drilling.borehole_table import holes_in
from ..site.drilling.boreholes import Borehole, DrilledGround, NearbyLogs, sites_of
from ..site.drilling.ground_model import one_per_place, usual_reach
from ..site.model import Overlay, Site
from ..site.properties.materials import Materials
from ..tables.ags import is_ags, read_ags
from ..tables.fields import Field
from ..tables.quantities import DEPTH, LEVEL
from ..tables.reading import Table, name_unused_columns, read_table
from ..tables.sources import sheet_with
from .declaration import Parameter, TableInput
from .run import Run
from .survey_inputs import OPTIONS, POSITION_FIELDS, SURVEY_CRS, SWAP_XY, Options, Survey, surveyed

_NO_DATA = {
    **dict.fromkeys(LEVELS, (-999, -9999, -99999, 9999)),
    **dict.fromkeys(("water_depth", "water_strike"), (-99, 999, 9999)),
}
_NEAR = 30.0

COLLARS = TableInput(
    "collars",
    "Collars",
    "A table or point layer with a row for each hole: hole, x, y, and any of collar, water_depth "
    "and slip_depth. Give it if the table of boreholes holds only the intervals.",
)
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
    """The input `boreholes`, with any `collars`. A collar's level that is not given is NaN."""
    source, collars = run["boreholes"], run.values.get("collars")
    heading = run.values.get("material_field")
    extent = (dem[0], dem[1].grid.bounds()) if dem else None
    if isinstance(source, Path) and is_ags(source):
        if collars is not None:
            raise InputError("An AGS4 file holds its own collars. Leave collars empty.")
        table, crs = ags_intervals(read_ags(source, run), heading, dem is not None, run)
        _refuse_codes(table)
        survey = surveyed(run, source, table, extent, crs, options)
        return survey.frame, holes_in(_in_metres(table, survey), survey.x, survey.y, run, False)
    table = _table(run, source, BOREHOLE_FIELDS, collars is None, {"material": heading})
    if collars is None and not _is_mapped(source) and not {"x", "y"} & table.columns.keys():
        collars = _collars_beside(source, table)
    if collars is None:
        survey = surveyed(run, source, table, extent, None, options)
        table = _in_metres(table, survey)
    else:
        heads = _table(run, collars, COLLAR_FIELDS, True)
        table, survey = _joined(heads, table, surveyed(run, collars, heads, extent, None, options))
    _require_unit_of_depths(table, survey.frame)
    return survey.frame, holes_in(table, survey.x, survey.y, run)


def _is_mapped(source: Path | Layer) -> bool:
    return isinstance(source, Layer) and any(source.geometries or ())


def _table(
    run: Run,
    source: Path | Layer,
    fields: Sequence[Field],
    with_positions: bool,
    chosen: Mapping[str, str | None] | None = None,
) -> Table:
    if with_positions and not _is_mapped(source):
        fields = (*fields, *POSITION_FIELDS)
    table = read_table(source, fields, run, chosen, names_unused=False)
    if not table.rows:
        raise InputError("{table} has no rows under its header. Add the holes.", table=table.name)
    name_unused_columns(table, run, (*UNNEEDED, *(POSITION_FIELDS if _is_mapped(source) else ())))
    _refuse_codes(table)
    return table


def _collars_beside(source: Path | Layer, intervals: Table) -> Path:
    """A workbook may hold the collars on another sheet."""
    placed = (COLLAR_FIELDS[0], *(replace(field, required=True) for field in POSITION_FIELDS))
    if isinstance(source, Path) and (sheet := sheet_with(source, placed)):
        return sheet
    raise InputError(
        "{table} has no positions. Add the columns x and y, or choose a point layer. If they are "
        "in a table of their own, give that to the tool strata as collars.",
        table=intervals.name,
    )


def _joined(heads: Table, intervals: Table, survey: Survey) -> tuple[Table, Survey]:
    """The rows of the collars, which are `survey`'s, and then those of the intervals, in metres."""
    if "hole" not in intervals.columns or intervals.rows[0]["hole"] is None:
        raise InputError(
            "{table} does not say to which hole its intervals belong. Add the column hole.",
            table=intervals.name,
        )
    names = {row["hole"].casefold(): row["hole"] for row in heads.rows}
    for row in intervals.rows:
        if row["hole"] is not None and row["hole"].casefold() not in names:
            nearest = get_close_matches(row["hole"].casefold(), names, n=3, cutoff=0)
            raise InputError(
                "{place}: this hole is not in {table}, whose nearest names are {nearest}. Correct "
                "the name, or add a row for it.",
                place=row.place,
                table=heads.name,
                nearest=", ".join(f"'{names[name]}'" for name in nearest),
            )
    none = np.full(len(intervals.rows), np.nan)
    blank = dict.fromkeys(field.name for field in BOREHOLE_FIELDS)
    heads = replace(heads, rows=tuple(replace(r, values={**blank, **r.values}) for r in heads.rows))
    table = Table(
        f"{heads.name}, {intervals.name}",
        _in_metres(heads, survey).rows + _in_metres(intervals, replace(survey, z=none)).rows,
        {**intervals.columns, **heads.columns},
        {**intervals.units, **heads.units},
        (),
    )
    return table, replace(survey, x=np.append(survey.x, none), y=np.append(survey.y, none))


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
        factor = (LEVEL if name in LEVELS else DEPTH).factor(table.units.get(name, "")) or 1.0
        for row in table.rows:
            if (
                row.values.get(name) is not None
                and (value := round(row[name] / factor, 6)) in codes
            ):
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
    in_feet = any((DEPTH.factor(unit) or LEVEL.factor(unit)) != 1 for unit in stated)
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
