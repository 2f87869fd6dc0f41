"""From boreholes to rasters of layer tops, the water table and the slip surface."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from ...arrays import Array
from ...geodata.layer import Column, Row
from ...geodata.raster import Raster
from ...geodata.surface import GridSurface
from ...language import tr
from ...maps.flags import OK, flags_where
from ...report import palette
from ...report.blocks import Chapter, Drawing, Listing, Map, Text
from ...report.style import Classes, Hillshade, Is, Rule, Rules
from ...site.bodies import filled
from ...site.drilling.boreholes import Borehole, sites_of
from ...site.drilling.ground_model import (
    finish_tops,
    ground_on,
    level_through,
    one_per_place,
    rasters_of,
)
from ...site.drilling.interpolation import distances_between
from ...toolkit.borehole_inputs import COLLARS
from ...toolkit.columns import FLAGS, MATERIAL, STATUS
from ...toolkit.declaration import (
    ChoiceInput,
    LayerInput,
    LayerOutput,
    NumberInput,
    RasterOutput,
    RasterSetOutput,
    SwitchInput,
    TableInput,
    TextInput,
    Tool,
)
from ...toolkit.delivery import file_stem
from ...toolkit.ground_columns import (
    BOREHOLE_INTERVALS,
    COLLAR,
    HOLE,
    MATERIALS_TABLE,
    WATER_AND_SLIP,
)
from ...toolkit.result import Features, Result, row_of
from ...toolkit.run import Run
from ...toolkit.site_inputs import CRS, DEM, Z_UNIT
from ...toolkit.survey_inputs import SURVEY_CRS, SWAP_XY
from .fence import Fence, draw_fence
from .investigation import OFF_GROUND, Investigation, investigation_of
from .stratigraphy import (
    MOST_LEAVE_ONE_OUT,
    Evidence,
    Layering,
    correlated,
    layering_of,
    prediction_errors,
)
from .succession import succession

# A raster that misses a pick by more than this gets a warning, m.
_MISFIT = 0.25

_ERROR = Column("error", "real", "Leave-one-out error", "m")
_DEPTH = Column("depth_m", "real", "Depth logged", "m")
_HOLE_COLUMNS = (HOLE, COLLAR, _DEPTH, *WATER_AND_SLIP, _ERROR, STATUS, FLAGS)
_SURFACE_COLUMNS = (
    Column("surface", "text", "Raster"),
    MATERIAL,
    Column("follows", "text", "Trend followed"),
    Column("picks", "integer", "Picks"),
    Column("bounds", "integer", "Holes that give only a bound"),
    _ERROR,
    Column("error_max", "real", "Greatest leave-one-out error", "m"),
    Column("misfit", "real", "Greatest misfit of the raster at a pick", "m"),
)
_OUTPUTS = (
    LayerOutput(
        "holes",
        "Boreholes",
        "A point for each hole, with the greatest error made in predicting its contacts from the "
        "other holes, or the reason why it was not used.",
        "Point",
        _HOLE_COLUMNS,
        Rules(
            (
                Rule("Borehole, not used", palette.RED, size=2.6),
                Rule("Borehole", palette.INK, (Is("status", "ok"),), size=2.8),
            ),
            label_field="hole",
        ),
    ),
    LayerOutput(
        "boreholes",
        "Borehole intervals",
        "A point for each interval, as it was read. Give it to other tools as boreholes, or edit "
        "its materials and run this tool on it again.",
        "Point",
        BOREHOLE_INTERVALS,
        Rules((Rule("Interval", palette.INK, size=1.0),)),
    ),
    LayerOutput(
        "surfaces",
        "Surfaces and their errors",
        "A row for each layer's top, from the top down, and for the water table and the slip "
        "surface. The error is a root mean square.",
        None,
        _SURFACE_COLUMNS,
    ),
    LayerOutput(
        "blank_materials",
        "Materials to fill in",
        "A row for each material of the logs. Save it under another name, and fill it in.",
        None,
        MATERIALS_TABLE,
        as_csv=True,
    ),
    RasterOutput(
        "extrapolated",
        "Extrapolated ground",
        "1 where no logged hole lies within reach, and 0 elsewhere.",
        Classes(
            (0.5,),
            (palette.SKY, palette.ORANGE),
            ("Within reach of a hole", "Extrapolated"),
            opacity=0.35,
        ),
    ),
    RasterSetOutput(
        "strata",
        "Layer tops",
        "The top of each layer, named after its material. Where a layer is absent, its top is that "
        "of the next. A material that recurs lower down has _ added to its name each time.",
    ),
    RasterOutput(
        "water_table", "Water table", "Written if any hole has a water level.", None, "m", True
    ),
    RasterOutput(
        "slip_surface",
        "Slip surface",
        "Written within reach of the holes that have a slip_depth.",
        None,
        "m",
        elevation=True,
    ),
    RasterOutput(
        "ground",
        "Ground from the collars",
        "Written if there is no DEM, to stand in for one.",
        Hillshade(),
        "m",
        elevation=True,
    ),
)


@dataclass(frozen=True)
class _SurfaceFit:
    surface: str
    follows: str | None
    material: str | None = None
    bounds: int | None = None
    picks: int | None = None
    error: float = math.nan
    error_max: float = math.nan
    misfit: float = math.nan

    def measured(self, raster: Raster, sites: Array, picks: Array, errors: Array) -> _SurfaceFit:
        misfits = np.abs(GridSurface(raster.grid, raster.read()).sample(*sites.T) - picks)
        return replace(
            self,
            picks=len(picks),
            error=_root_mean_square(errors),
            error_max=round(np.fmax.reduce(np.abs(errors)), 3),
            misfit=round(np.fmax.reduce(misfits, initial=np.nan), 3),
        )


def strata(run: Run) -> Result:
    site = investigation_of(run)
    logged = one_per_place(site.usable, lambda hole: hole.depth if hole.beds else math.nan)
    order = succession(logged)
    evidence = correlated(logged, site.terrain.sample(*sites_of(logged).T), order, run["follow"])
    layering = layering_of(evidence, run["follow"])
    run.stage(tr("Leaving out each hole in turn"), 0.0, 0.4)
    errors = prediction_errors(evidence, run["follow"], run.advance)

    run.stage(tr("Interpolating the layers"), 0.4, 1.0)
    known = ground_on(site.grid, site.terrain)
    # Tops go on under the DEM's voids, so that their order can be read anywhere.
    ground = filled(known)
    tops = rasters_of(site.grid, ground, layering.tops, run.advance)
    fits = _top_fits(order, evidence, layering, errors, tops)
    finish_tops(tops, site.terrain, ground)
    levels, level_fits = _water_and_slip(run, site, known)
    fits += level_fits
    far = _extrapolated(run, site, evidence.sites, known)

    surfaces = [row_of(fit) for fit in fits]
    holes = _holes(site, logged, np.fmax.reduce(np.abs(errors)))
    outputs: dict[str, Any] = {
        "holes": holes,
        "boreholes": _intervals(site.usable),
        "surfaces": Features(surfaces),
        "blank_materials": Features([{"material": name} for name in dict.fromkeys(order)]),
        "extrapolated": far,
        "strata": dict(zip(_raster_names(order), tops)),
        **levels,
    }
    if run["dem"] is None:
        outputs["ground"] = Raster.of(site.grid, ground)
    _state_limits(run, site, order, fits, holes.rows)
    if np.nanmax(far.read(), initial=0):
        run.assume(
            "The rasters go on past the holes' reach, where they are a guess. Give zoning the "
            "boreholes too, and trust no stable zone on ground that is marked as extrapolated."
        )
    return Result(
        outputs,
        _summary(site, logged, order, errors, far),
        _chapters(Fence(logged, order, site.terrain, layering.tops), surfaces, holes.rows),
        site.frame,
        GridSurface(site.grid, known),
    )


def _top_fits(
    order: Sequence[str],
    evidence: Evidence,
    layering: Layering,
    errors: Array,
    tops: Sequence[Raster],
) -> list[_SurfaceFit]:
    names = _raster_names(order)
    fits = [_SurfaceFit(names[0], "ground", order[0])]
    for layer, contact in enumerate(layering.contacts, 1):
        low, high = evidence.low[layer], evidence.high[layer]
        picked, follows = low == high, contact.horizon.follows if contact.horizon else None
        bounds = int(np.count_nonzero((np.isfinite(low) | np.isfinite(high)) & ~picked))
        fit = _SurfaceFit(names[layer], follows, order[layer], bounds)
        fits.append(fit.measured(tops[layer], evidence.sites[picked], low[picked], errors[layer]))
    return fits


def _water_and_slip(
    run: Run, site: Investigation, ground: Array
) -> tuple[dict[str, Raster], list[_SurfaceFit]]:
    """A slip surface ends within reach of its picks, so that no other landslide takes it."""
    wet = one_per_place(site.usable, lambda hole: -hole.water_depth)
    sheared = one_per_place(site.usable, lambda hole: hole.slip_depth)
    rasters: dict[str, Raster] = {}
    fits = []
    for name, holes, depths, reach in (
        ("water_table", wet, np.array([hole.water_depth for hole in wet]), math.inf),
        ("slip_surface", sheared, np.array([hole.slip_depth for hole in sheared]), site.reach),
    ):
        level = level_through(holes, depths, site.terrain, run["follow"])
        if level is not None:
            at = partial(level.at, reach=reach)
            rasters[name] = rasters_of(site.grid, ground, at, lambda _: run.advance(1.0))[0]
            picks = np.array([hole.collar for hole in holes]) - depths
            fit = _SurfaceFit(name, level.horizon.follows)
            fits.append(fit.measured(rasters[name], level.sites, picks, level.errors))
    if 0 < len(wet) < len(site.usable):
        run.note(
            "Water levels are known in {count} holes. The others are not taken to be dry.",
            count=len(wet),
        )
    return rasters, fits


def _extrapolated(run: Run, site: Investigation, sites: Array, ground: Array) -> Raster:
    def far(points: Array, level: Array) -> Array:
        beyond = distances_between(points, sites).min(axis=1) > site.reach
        return np.where(np.isnan(level), np.nan, beyond)

    return rasters_of(site.grid, ground, far, lambda _: run.advance(1.0))[0]


def _holes(site: Investigation, logged: Sequence[Borehole], errors: Array) -> Features:
    error_of = {hole.name: round(error, 3) for hole, error in zip(logged, errors)}
    rows, points = [], []
    for hole, ground in zip(site.holes, site.terrain.sample(*sites_of(site.holes).T)):
        unused = "a deeper hole is at the same place" if hole.beds else "no strata are logged"
        status = OK if hole.name in error_of else hole.fault or unused
        flags = flags_where(
            collar_off_ground=abs(hole.collar - ground) > OFF_GROUND,
            gaps=sum(i.bottom - i.top for i in hole.intervals if i.seen) < hole.depth - 0.05,
        )
        rows.append(_hole_row(hole, error=error_of.get(hole.name), status=status, flags=flags))
        points.append(None if math.isnan(hole.x + hole.y) else shapely.Point(hole.x, hole.y))
    return Features(rows, points)


def _intervals(holes: Sequence[Borehole]) -> Features:
    pairs = [(hole, interval) for hole in holes for interval in hole.intervals]
    rows = [_hole_row(h, material=i.material, top_m=i.top, bottom_m=i.bottom) for h, i in pairs]
    return Features(rows, [shapely.Point(hole.x, hole.y) for hole, _ in pairs])


def _hole_row(hole: Borehole, **more: object) -> Row:
    return row_of(
        hole=hole.name,
        collar_m=round(hole.collar, 3),
        depth_m=hole.depth,
        water_depth_m=hole.water_depth,
        slip_depth_m=hole.slip_depth,
        **more,
    )


def _raster_names(order: Sequence[str]) -> list[str]:
    """Names that differ as files. Whoever reads them as materials ignores a final underscore."""
    names: list[str] = []
    for material in order:
        name = file_stem(material)
        while name.casefold() in map(str.casefold, names):
            name += "_"
        names.append(name)
    return names


def _root_mean_square(errors: Array) -> float:
    known = errors[~np.isnan(errors)]
    return round(float(np.sqrt(np.mean(known**2))), 3) if len(known) else math.nan


def _state_limits(
    run: Run,
    site: Investigation,
    order: Sequence[str],
    fits: Sequence[_SurfaceFit],
    holes: Sequence[Row],
) -> None:
    run.assume(
        "The lowest layer, {material}, goes on down without end. No hole shows what lies more than "
        "{depth:g} m below its collar.",
        material=order[-1],
        depth=round(max(hole.depth for hole in site.usable if hole.beds), 1),
    )
    usable = {hole.name for hole in site.usable if hole.beds}
    duplicates = [row["hole"] for row in holes if row["status"] != OK and row["hole"] in usable]
    if duplicates:
        run.warn(
            "These logs are not used, because a deeper hole is at the same place: {holes}.",
            holes=", ".join(duplicates),
        )
    misfit = np.fmax.reduce([fit.misfit for fit in fits])
    if misfit > _MISFIT:
        run.warn(
            "The rasters miss a pick by up to {misfit:.2f} m. Their cells of {cell:.4g} m are too "
            "coarse for holes so close, or the pick lies above the ground. Give a smaller "
            "cell_size, with an area if need be.",
            misfit=misfit,
            cell=site.grid.cell,
        )


def _summary(
    site: Investigation,
    logged: Sequence[Borehole],
    order: Sequence[str],
    errors: Array,
    far: Raster,
) -> list[str]:
    error = _root_mean_square(errors)
    if math.isnan(error):
        accuracy = tr("There are too few picks for a leave-one-out error.")
    elif len(logged) > MOST_LEAVE_ONE_OUT:
        accuracy = tr(
            "Error of the contacts, with a tenth of the holes left out at a time: {error:.2f} m.",
            error=error,
        )
    else:
        accuracy = tr("Leave-one-out error of the contacts: {error:.2f} m.", error=error)
    return [
        tr(
            "Boreholes used: {used} of {total}. Intervals read: {intervals}.",
            used=len(logged),
            total=len(site.holes),
            intervals=sum(len(hole.intervals) for hole in site.holes),
        ),
        tr("Strata from the top down: {names}.", names=", ".join(order)),
        accuracy,
        tr(
            "Extrapolated, over {reach:g} m from any hole: {share:.1f}% of the ground.",
            reach=site.reach,
            share=100 * np.nanmean(far.read()),
        ),
    ]


def _chapters(fence: Fence, surfaces: Sequence[Row], holes: Sequence[Row]) -> list[Chapter]:
    method = tr(
        "Each surface is kriged with a linear variogram: about a dipping plane, or as a depth "
        "under the ground or the contact above, whichever best predicts picks that are left out. A "
        "hole that stops above a contact only bounds it. The method is SlopeZone's own, and knows "
        "nothing of faults or overturned strata: check it against the geology."
    )
    caption = tr("The layers along a path from hole to hole, with the logs.")
    drawings = [Drawing(partial(draw_fence, fence=fence), caption)] if len(fence.holes) > 1 else []
    return [
        Chapter(
            tr("Layers"),
            [Map(("extrapolated", "holes")), *drawings, Listing(_SURFACE_COLUMNS, surfaces)],
        ),
        Chapter(tr("Boreholes"), [Listing(_HOLE_COLUMNS, holes)]),
        Chapter(tr("Method"), [Text(method)]),
    ]


TOOL = Tool(
    name="strata",
    title="Layers from boreholes",
    group="ground",
    help="Turns boreholes into rasters of layer tops, the water table and the slip surface, which "
    "zoning takes as they are.\n\n"
    "Layers honour every log, never cross, and pinch out towards holes that lack them. A hole that "
    "stops above a contact only bounds it. The report gives the leave-one-out error of each "
    "surface, and a raster marks the ground that is far from any hole.",
    parameters=(
        TableInput(
            "boreholes",
            "Boreholes",
            "An AGS4 file, or a table or point layer with a row for each interval: hole, x, y, "
            "material, and the depths top and bottom. Optional: collar (its level), water_depth "
            "and slip_depth.",
            required=True,
        ),
        replace(
            DEM,
            help="The ground surface. Without it, the ground is interpolated between the collars.",
            required=False,
        ),
        replace(
            CRS,
            help="Supplies the coordinate system of the DEM or, with no DEM, of the boreholes, or "
            "overrides a false one. Give 'local' for a site grid in metres.",
            advanced=False,
        ),
        LayerInput(
            "area",
            "Study area",
            "Polygons whose extent the rasters cover; by default the DEM's, or that of the holes. "
            "With no DEM, holes outside them are left out.",
        ),
        TextInput(
            "material_field",
            "Material column",
            "The column that names each interval's material, if it is not called material; in an "
            "AGS4 file, a heading such as GEOL_LEG.",
            advanced=True,
        ),
        ChoiceInput(
            "follow",
            "Shape of the surfaces",
            "Away from the holes a surface keeps to a dipping plane, or to its depth below the "
            "ground. With auto, each takes what best predicts its own picks.",
            default="auto",
            choices=("auto", "plane", "ground"),
            advanced=True,
        ),
        NumberInput(
            "reach",
            "Radius of influence of a hole",
            "Ground farther than this from every hole is marked as extrapolated. By default, the "
            "median distance from a hole to its third nearest neighbour.",
            unit="m",
            minimum=1,
            maximum=100_000,
            advanced=True,
        ),
        NumberInput(
            "cell_size",
            "Cell size",
            "By default the DEM's own cells, or larger ones if there are over two million.",
            unit="m",
            minimum=0.01,
            maximum=1000,
            advanced=True,
        ),
        SwitchInput(
            "collars_on_dem",
            "Start every hole at the DEM's ground",
            "Ignores the collars' levels, for holes on another datum or a coarse DEM.",
            advanced=True,
        ),
        SURVEY_CRS,
        SWAP_XY,
        Z_UNIT,
        COLLARS,
    ),
    outputs=_OUTPUTS,
    steps=strata,
)
