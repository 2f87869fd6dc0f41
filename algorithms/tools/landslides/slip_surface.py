"""From a landslide's outline to its body in 3D."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import shapely

from ...arrays import Array
from ...errors import InputError
from ...geodata.layer import Layer, Row
from ...geodata.limits import MOST_WORKED_CELLS, check_cells
from ...geodata.raster import Raster
from ...geodata.surface import RasterSurface, Surface
from ...language import tr
from ...maps.flags import OK
from ...site.bodies import Body, length_along, shaped_body, why_no_body
from ...site.model import Landslide
from ...site.patches import Patches
from ...site.reading import read_landslides
from ...tables.fields import Field
from ...tables.quantities import VOLUME
from ...toolkit.columns import flags_text
from ...toolkit.declaration import LayerInput, RasterInput, Tool
from ...toolkit.result import Features, Result
from ...toolkit.run import Run
from ...toolkit.site_inputs import CRS, DEM, DEPTH_FIELD, Z_UNIT, terrain_of
from ...toolkit.survey_inputs import SURVEY_CRS, SWAP_XY
from .pick_inputs import PICKS, picks_of
from .slide_rasters import level_of, outlines_of
from .slide_shapes import azimuth_of, body_grid, measures_of, paint_body, parts_along
from .slip_surface_outputs import MEASURES, OUTPUTS, chapters_of, state_flags, thickness_classes

_VOLUME = Field("volume", VOLUME, ("объем",), minimum=0, maximum=1e12)
# A pick that the surface misses by more than this, m, conflicts with another or with the outline.
_MISSED = 0.5
# Landslides are seldom deeper than this share of their length.
_DEEP = 0.5


@dataclass(frozen=True)
class _Shaped:
    body: Body | None
    row: dict[str, Any]


def slip_surface(run: Run) -> Result:
    terrain = terrain_of(run)
    layer = _outlines(run, terrain)
    found = read_landslides(layer, [_VOLUME], {"depth": run["depth_field"]}, terrain, run)
    slides = [slide for slide, _ in found]
    mapped = None if run["depths"] is None else level_of(run["depths"], terrain, run)
    picks = picks_of(run, slides, terrain)

    run.stage(tr("Shaping the slip surfaces"), 0.0, 0.5)
    shaped = {}
    for done, (slide, record) in enumerate(found):
        run.advance(done / len(found))
        shaped[slide.row] = _shaped(terrain, slide, mapped, record["volume"], picks.get(slide.row))
    bodies = [own.body for own in shaped.values() if own.body is not None]
    if not bodies:
        raise InputError(
            "{name}: no landslide can be given a slip surface; of the first, {reason}. Use a finer "
            "DEM, or one that covers them.",
            name=layer.name,
            reason=why_no_body(terrain, slides[0]),
        )

    grid = body_grid(terrain.grid, bodies)
    area = sum(shapely.envelope(body.slide.outline).area for body in bodies)
    check_cells(layer.name, area / (grid.dx * grid.dy), MOST_WORKED_CELLS)
    run.note("The rasters have cells of {size:.3g} m.", size=grid.cell)
    run.stage(tr("Drawing the rasters"), 0.5, 1.0)
    levels, thickness, parts = Raster(grid), Raster(grid), []
    others = Patches([body.slide.outline for body in bodies], bodies)
    for done, body in enumerate(bodies):
        run.advance(done / len(bodies))
        paint_body(body, terrain, levels, thickness)
        row, measures = shaped[body.slide.row].row, measures_of(body, terrain)
        figures = {name: _figures(asdict(own)) for name, own in measures.items()}
        row |= figures[""]
        row["flags"] |= _doubts(body, row, others, grid.cell)
        for name, shape in parts_along(body).items():
            own = {"slide_id": body.slide.row + 1, "part": name, **figures.get(name, {})}
            parts.append((own, shape))

    empty = _Shaped(None, {"status": "no slip surface: the feature has no area", "flags": set()})
    rows = [{**shaped.get(i, empty).row, "slide_id": i + 1} for i in range(len(layer.rows))]
    state_flags(run, rows)
    rows = [{**row, "flags": flags_text(row["flags"])} for row in rows]
    outlines = {slide.row: slide.outline for slide in slides}
    numbers = range(len(rows))
    return Result(
        {
            "landslides": Features(rows, [outlines.get(i) for i in numbers], layer, numbers),
            "parts": Features([row for row, _ in parts], [shape for _, shape in parts]),
            "thickness": thickness,
            "slip_surface": levels,
        },
        [
            tr("Slip surfaces: {done} of {total}.", done=len(bodies), total=len(rows)),
            tr("Volume in all: {volume:,.0f} m³.", volume=sum(r.get("volume_m3", 0) for r in rows)),
        ],
        chapters_of(terrain, bodies, rows, [row for row, _ in parts]),
        terrain.frame,
        terrain,
        {"thickness": thickness_classes(max(row.get("thickness_max", 0) for row in rows))},
    )


def _outlines(run: Run, terrain: RasterSurface) -> Layer:
    layer, mask = run["landslides"], run["mask"]
    if layer is not None and mask is not None:
        raise InputError("Give {first} or {second}, not both.", first="landslides", second="mask")
    if layer is not None:
        if not layer.rows:
            raise InputError("{name} has no features. Draw or select some.", name=layer.name)
        return layer
    if mask is None and run["depths"] is None:
        raise InputError("Give the landslides: as outlines, or as a raster in mask or depths.")
    return outlines_of(mask or run["depths"], terrain, run)


def _shaped(
    terrain: Surface,
    slide: Landslide,
    mapped: Surface | None,
    volume: float | None,
    picks: Array | None,
) -> _Shaped:
    body = shaped_body(terrain, slide, mapped, volume, picks)
    if body is None:
        reason = f"no slip surface: {why_no_body(terrain, slide)}"
        return _Shaped(None, {"status": reason, "flags": set()})
    known = {
        "depths": body.least is None,
        "picks": picks is not None,
        "depth": slide.depth,
        "volume": volume,
    }
    row: dict[str, Any] = {
        "fitted_to": next((name for name, value in known.items() if value), "area"),
        "length_m": length_along(slide, body.direction),
        "azimuth": azimuth_of(body.direction),
        "status": OK,
        "flags": {"estimated_depth"} if body.basis == "estimated" else set(),
    }
    if picks is not None:
        x, y, depths = picks.T
        row["pick_error"] = np.abs(body.thickness_to_rim(x, y, terrain.sample(x, y)) - depths).max()
        if (body.depth or 0) > 2 * depths.max():
            row["flags"].add("extrapolated")
    return _Shaped(body, row)


def _figures(measures: dict[str, float]) -> dict[str, float]:
    return dict(zip((column.name for column in MEASURES), measures.values()))


def _doubts(body: Body, row: Row, others: Patches[Body], cell: float) -> set[str]:
    outline = body.slide.outline
    shared = (
        shape.intersection(outline).area for shape, b in others.touching(outline) if b is not body
    )
    doubts = {
        "incomplete": row["area_m2"] < 0.99 * outline.area,
        "overlap": any(area > 0.01 * outline.area for area in shared),
        "pick_missed": row.get("pick_error", 0) > _MISSED,
        "very_deep": row["thickness_max"] > _DEEP * row["length_m"],
        "coarse_raster": cell > 4 * body.grid.cell,
    }
    return {flag for flag, holds in doubts.items() if holds}


TOOL = Tool(
    name="slip_surface",
    title="Slip surfaces of landslides",
    group="ground",
    help="Gives each mapped landslide a slip surface in 3D, a volume and a direction of movement."
    "\n\nThe surface is the sloping local base level of the outline. It is fitted to the first "
    "of these that a landslide has: a raster of depths, borehole picks, depth, volume. With none "
    "of them its volume is estimated from its area.\n\n"
    "The slip_surface raster goes into the other tools as it is. They shape the same surface by "
    "themselves from a depth alone.",
    parameters=(
        DEM,
        LayerInput(
            "landslides",
            "Landslides",
            "Outlines of mapped landslides. Optional fields: depth (the greatest, m) and "
            "volume (m³).",
            shapes=("polygon", "line"),
        ),
        PICKS,
        RasterInput(
            "mask",
            "Landslides as a raster",
            "In place of outlines: cells that are neither zero nor nodata are landslides.",
            advanced=True,
        ),
        RasterInput(
            "depths",
            "Raster of depths",
            "The slip surface's depth below the ground in metres, of either sign. With no outlines "
            "and no mask, it outlines the landslides too.",
            advanced=True,
        ),
        SWAP_XY,
        SURVEY_CRS,
        DEPTH_FIELD,
        Z_UNIT,
        CRS,
    ),
    outputs=OUTPUTS,
    steps=slip_surface,
)
