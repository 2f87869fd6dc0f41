"""From boreholes to rasters of layer tops, the water table and the slip surface."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from ...arrays import Array
from ...geodata.layer import Row
from ...geodata.raster import Raster
from ...geodata.surface import GridSurface
from ...language import tr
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
from ...toolkit.declaration import (
    ChoiceInput,
    LayerInput,
    NumberInput,
    SwitchInput,
    TableInput,
    TextInput,
    Tool,
)
from ...toolkit.result import Features, Result
from ...toolkit.run import Run
from ...toolkit.site_inputs import CRS, DEM, Z_UNIT
from ...toolkit.survey_inputs import SURVEY_CRS, SWAP_XY
from . import strata_outputs as out
from .cross_validation import prediction_errors
from .fence import Fence
from .strata_inputs import OFF_GROUND, Investigation, investigation_of
from .strata_report import chapters_of, remark, root_mean_square, summary_of
from .stratigraphy import Evidence, Layering, correlated, layering_of
from .succession import succession


def strata(run: Run) -> Result:
    site = investigation_of(run)
    logged = one_per_place(site.sound, lambda hole: hole.depth if hole.beds else math.nan)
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
    surfaces = _top_rows(order, evidence, layering, errors, tops)
    finish_tops(tops, site.terrain, ground)
    levels, level_rows = _water_and_slip(run, site, known)
    surfaces += level_rows
    far = _extrapolated(run, site, evidence.sites, known)

    holes = _holes(site, logged, np.fmax.reduce(np.abs(errors)))
    outputs: dict[str, Any] = {
        "holes": holes,
        "boreholes": out.intervals_of(site.sound),
        "surfaces": Features(surfaces),
        "blank_materials": Features([{"material": name} for name in dict.fromkeys(order)]),
        "extrapolated": far,
        "strata": dict(zip(out.raster_names(order), tops)),
        **levels,
    }
    if run["dem"] is None:
        outputs["ground"] = Raster.of(site.grid, ground)
    remark(run, site, order, surfaces, holes.rows)
    if np.nanmax(far.read(), initial=0):
        run.assume(
            "The rasters go on past the holes' reach, where they are a guess. Give zoning the "
            "boreholes too, and trust no stable zone on ground that is marked as extrapolated."
        )
    return Result(
        outputs,
        summary_of(site, logged, order, errors, far),
        chapters_of(Fence(logged, order, site.terrain, layering.tops), surfaces, holes.rows),
        site.frame,
        GridSurface(site.grid, known),
    )


def _top_rows(
    order: Sequence[str],
    evidence: Evidence,
    layering: Layering,
    errors: Array,
    tops: Sequence[Raster],
) -> list[Row]:
    names = out.raster_names(order)
    rows: list[Row] = [{"surface": names[0], "material": order[0], "follows": "ground"}]
    for layer, contact in enumerate(layering.contacts, 1):
        low, high = evidence.low[layer], evidence.high[layer]
        picked = low == high
        rows.append(
            {
                "surface": names[layer],
                "material": order[layer],
                "follows": contact.horizon and contact.horizon.follows,
                "bounds": np.count_nonzero((np.isfinite(low) | np.isfinite(high)) & ~picked),
                **_accuracy(tops[layer], evidence.sites[picked], low[picked], errors[layer]),
            }
        )
    return rows


def _accuracy(raster: Raster, sites: Array, picks: Array, errors: Array) -> Row:
    misfits = np.abs(GridSurface(raster.grid, raster.read()).sample(*sites.T) - picks)
    return {
        "picks": len(picks),
        "error": root_mean_square(errors),
        "error_max": round(np.fmax.reduce(np.abs(errors)), 3),
        "misfit": round(np.fmax.reduce(misfits, initial=np.nan), 3),
    }


def _water_and_slip(
    run: Run, site: Investigation, ground: Array
) -> tuple[dict[str, Raster], list[Row]]:
    """A slip surface ends within reach of its picks, so that no other landslide takes it."""
    wet = one_per_place(site.sound, lambda hole: -hole.water_depth)
    sheared = one_per_place(site.sound, lambda hole: hole.slip_depth)
    rasters: dict[str, Raster] = {}
    rows: list[Row] = []
    for name, holes, depths, reach in (
        ("water_table", wet, np.array([hole.water_depth for hole in wet]), math.inf),
        ("slip_surface", sheared, np.array([hole.slip_depth for hole in sheared]), site.reach),
    ):
        level = level_through(holes, depths, site.terrain, run["follow"])
        if level is not None:
            at = partial(level.at, reach=reach)
            rasters[name] = rasters_of(site.grid, ground, at, lambda _: run.advance(1.0))[0]
            picks = np.array([hole.collar for hole in holes]) - depths
            accuracy = _accuracy(rasters[name], level.sites, picks, level.errors)
            rows.append({"surface": name, "follows": level.horizon.follows, **accuracy})
    if 0 < len(wet) < len(site.sound):
        run.note(
            "Water levels are known in {count} holes. The others are not taken to be dry.",
            count=len(wet),
        )
    return rasters, rows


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
        flags = {
            "collar_off_ground": abs(hole.collar - ground) > OFF_GROUND,
            "gaps": sum(i.bottom - i.top for i in hole.intervals if i.seen) < hole.depth - 0.05,
        }
        rows.append(
            {
                **out.hole_row(hole),
                "error": error_of.get(hole.name),
                "status": "ok" if hole.name in error_of else hole.fault or unused,
                "flags": ",".join(flag for flag, raised in flags.items() if raised),
            }
        )
        points.append(None if math.isnan(hole.x + hole.y) else shapely.Point(hole.x, hole.y))
    return Features(rows, points)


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
            "Reach of a hole",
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
    ),
    outputs=out.OUTPUTS,
    steps=strata,
)
