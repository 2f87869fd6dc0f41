"""Where slopes and cuts undercut the bedding, and the height to which they stand there."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...geodata.layer import Column
from ...geodata.raster import Raster
from ...language import tr
from ...maps.relief import Relief
from ...report import palette
from ...report.blocks import Chapter, Facts, Listing, Map, Text
from ...report.style import Classes
from ...site.model import Site
from ...site.rock import rock_of
from ...site.soil_depth import bedrock_of
from ...stability.methods import VNIMI
from ...toolkit.columns import HECTARES
from ...toolkit.criteria_inputs import AREA, area_of
from ...toolkit.declaration import NumberInput, RasterOutput, Tool
from ...toolkit.result import Result
from ...toolkit.run import Run
from ...toolkit.site_inputs import (
    EARTHQUAKE,
    GEOLOGY,
    ON_A_MASS,
    SITE_INPUTS,
    site_of,
    warn_of_straightened,
    warn_of_unused,
)
from .undercut import Screening, screen_tile

_TILES_IN_BATCH = 16
_COARSEST_CELL = 4.0
_CODES = Classes(
    (0.5, 1.5),
    ("#f7f7f7", palette.RED, palette.ORANGE),
    ("Not undercut", "Undercut", "Undercut obliquely: not fully assessed"),
)
_AREA_COLUMNS = (Column("kind", "text", "Bedding"), HECTARES)


def bedding(run: Run) -> Result:
    site = site_of(run)
    warn_of_straightened(run, site)
    if not rock_of(site).beds:
        raise InputError(
            "{name} gives no bedding. Add the fields dip and dip_direction (°), and for limit "
            "heights contact_cohesion (kPa) and contact_friction (°).",
            name=run["geology"].name,
        )
    grid, area = site.terrain.grid, area_of(run, site.frame, site.terrain)
    screening = Screening(
        Relief(site), run["required_fos"], run["cut_angle"], run["tensile_strength"], area
    )
    _state_assumptions(run, site)
    tiles = list(grid.tiles(None if area is None else grid.window(area.bounds)))
    codes, limits = Raster(grid), Raster(grid)
    counts, lowest = np.zeros(len(_CODES.labels)), math.inf
    run.stage(tr("Screening the slopes"), 0.0, 1.0)
    for tile, (code, limit) in zip(tiles, run.map(screen_tile, screening, tiles, _TILES_IN_BATCH)):
        codes.write(tile, code, np.fmin)
        limits.write(tile, limit, np.fmin)
        counts += np.bincount(code[~np.isnan(code)].astype(np.intp), minlength=len(counts))
        lowest = np.fmin.reduce(limit, axis=None, initial=lowest)
    if not counts.any():
        raise InputError("No polygon with a dip covers the DEM's ground. Check geology and area.")

    hectares = counts * grid.dx * grid.dy / 1e4
    summary = [
        tr(
            "Bedding is undercut on {undercut:.2f} ha, and obliquely on {oblique:.2f} ha, of "
            "{total:.2f} ha where it is known.",
            undercut=hectares[1],
            oblique=hectares[2],
            total=hectares.sum(),
        )
    ]
    rows = [{"kind": tr(label), "hectares": size} for label, size in zip(_CODES.labels, hectares)]
    caution = tr(
        "Each cell is judged by its own slope, so a benched wall may be undercut as a whole while "
        "its berms are not. Ground that is not undercut may still slide through the rock, or "
        "topple."
    )
    chapters = [
        Chapter(
            tr("Undercut bedding"),
            [Map(("undercut",)), Text(caution), Listing(_AREA_COLUMNS, rows)],
        )
    ]
    if math.isfinite(lowest):
        summary.append(tr("Lowest limit height: {height:.1f} m.", height=lowest))
        chapters.append(Chapter(tr("Limit height"), [Map(("limit_height",))]))
    chapters.append(Chapter(tr("Methods"), [Facts([(tr("Formulas 5.14 to 5.16"), VNIMI)])]))
    products = {"undercut": codes, "limit_height": limits}
    return Result(products, summary, chapters, site.frame, site.terrain)


def _state_assumptions(run: Run, site: Site) -> None:
    if site.has_water:
        run.assume(
            "The formulas are for dry ground, so limit heights stop at the water table. Wet beds "
            "can slide at gentler dips than are marked: check them with zoning or pit_walls."
        )
    else:
        run.assume("No groundwater is given, so the ground is taken as dry.")
    warn_of_unused(run, "landslides", "slip_surface", *EARTHQUAKE, *ON_A_MASS)
    if any(material.ru for material in site.materials.all):
        run.assume("The materials' ru is left out here. zoning and pit_walls take it.")
    if bedrock_of(site) is not None:
        run.assume(
            "The beds are screened at any depth, in the bedrock too. Limit heights take the weight "
            "of the soil or of the bedrock, whichever is more."
        )
    if run["cut_angle"] is None and site.terrain.grid.cell > _COARSEST_CELL:
        run.warn(
            "Cells of {cell:.0f} m flatten benches and road cuts, and hide the beds that they "
            "undercut. Use a finer DEM, or give cut_angle.",
            cell=site.terrain.grid.cell,
        )


TOOL = Tool(
    name="bedding",
    title="Undercut bedding",
    group="pits",
    help="Maps where slopes or planned cuts undercut the bedding, and their limit height there.\n\n"
    "Beds are undercut where they dip out of the face more gently than it, and more steeply than "
    "their friction holds. The geology needs the fields dip, dip_direction, contact_cohesion (kPa) "
    "and contact_friction (°). It applies to pit benches and to road cuts.\n\n"
    "It screens only for sliding on the bedding, so ground that is not undercut may "
    "still be unstable.",
    parameters=(
        *SITE_INPUTS[:2],
        replace(
            GEOLOGY,
            help="Polygons with a material and its bedding.",
            required=True,
            or_raster=False,
        ),
        NumberInput(
            "cut_angle",
            "Angle of a planned cut",
            "Screens a cut this steep that faces downhill, or on level ground the worst way. By "
            "default the DEM's slopes are screened.",
            unit="°",
            minimum=1,
            maximum=90,
        ),
        NumberInput(
            "required_fos",
            "Required factor",
            "The contact's strength is divided by it. With 1 the heights are those of collapse.",
            default=1.3,
            minimum=0.1,
            maximum=9,
        ),
        AREA,
        *(parameter for parameter in SITE_INPUTS[2:] if parameter is not GEOLOGY),
        NumberInput(
            "tensile_strength",
            "Tensile strength",
            "Of the rock mass across the beds. It raises the limit of nearly vertical faces.",
            default=0.0,
            unit="kPa",
            minimum=0,
            advanced=True,
        ),
    ),
    outputs=(
        RasterOutput(
            "limit_height",
            "Limit height",
            "The greatest height of a dry face of that angle, where the bedding is undercut.",
            Classes(
                (5.0, 10.0, 20.0, 50.0),
                (palette.PURPLE, palette.RED, palette.ORANGE, palette.YELLOW, palette.SKY),
            ),
            unit="m",
        ),
        RasterOutput(
            "undercut",
            "Undercut bedding",
            "0 not undercut, 1 undercut, 2 undercut over 20° off the strike; empty if not known.",
            _CODES,
        ),
    ),
    steps=bedding,
    parallel=True,
)
