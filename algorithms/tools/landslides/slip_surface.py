"""From a landslide's outline to its body in 3D."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import shapely

from ...arrays import Array
from ...errors import InputError
from ...geodata.layer import Column, Layer, Row
from ...geodata.limits import MOST_WORKED_CELLS, check_cells
from ...geodata.raster import Raster
from ...geodata.surface import RasterSurface, Surface
from ...language import tr
from ...maps.flags import OK, Flags, flags_where
from ...report import palette
from ...report.blocks import Chapter, Drawing, Listing, Map, Text
from ...report.style import Classes, Is, Rule, Rules
from ...site.bodies import Body, length_along, shaped_body, why_no_body
from ...site.landslide_rasters import outlines_of, surface_at
from ...site.model import Landslide
from ...site.patches import Patches
from ...site.reading import read_landslides
from ...tables.fields import Field
from ...tables.quantities import VOLUME
from ...toolkit.columns import AREA_M2, FLAGS, MOVEMENT_AZIMUTH, STATUS, VOLUME_M3
from ...toolkit.declaration import LayerInput, LayerOutput, RasterInput, RasterOutput, Tool
from ...toolkit.flag_notes import explain_flags
from ...toolkit.result import Features, Result, row_of
from ...toolkit.run import Run
from ...toolkit.site_inputs import CRS, DEM, DEPTH_FIELD, Z_UNIT, terrain_of
from ...toolkit.survey_inputs import SURVEY_CRS, SWAP_XY
from .picks import PICKS, picks_of
from .shapes import Dimensions, azimuth_of, body_grid, dimensions_of, paint_body, parts_along

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_VOLUME = Field("volume", VOLUME, ("объем",), minimum=0, maximum=1e12)
# A pick that the surface misses by more than this, m, conflicts with another or with the outline.
_MISSED = 0.5
# Landslides are seldom deeper than this share of their length.
_DEEP = 0.5
_DRAWINGS = 5
_POINTS = 400
_UNMEASURED = Dimensions()

SLIDE_ID = Column("slide_id", "integer", "Landslide")
_DIMENSIONS = (
    AREA_M2,
    VOLUME_M3,
    Column("thickness_max", "real", "Greatest thickness", "m"),
    Column("thickness_mean", "real", "Mean thickness", "m"),
    Column("slip_dip", "real", "Dip of the slip surface", "°"),
)
_LANDSLIDE_COLUMNS = (
    SLIDE_ID,
    Column("fitted_to", "text", "Fitted to"),
    *_DIMENSIONS,
    Column("length_m", "real", "Length", "m"),
    MOVEMENT_AZIMUTH,
    Column("pick_error", "real", "Greatest misfit at a pick", "m"),
    STATUS,
    FLAGS,
)
_PART_COLUMNS = (SLIDE_ID, Column("part", "text", "Part"), *_DIMENSIONS)


@dataclass(frozen=True)
class _ShapedSlide:
    status: str = OK
    flags: Flags = frozenset()
    body: Body | None = None
    fitted_to: str | None = None
    length_m: float = math.nan
    azimuth: float = math.nan
    pick_error: float = math.nan
    dimensions: Dimensions = _UNMEASURED


def slip_surface(run: Run) -> Result:
    terrain = terrain_of(run)
    layer = _outlines(run, terrain)
    found = read_landslides(layer, [_VOLUME], {"depth": run["depth_field"]}, terrain, run)
    slides = [slide for slide, _ in found]
    mapped = None if run["depths"] is None else surface_at(run["depths"], terrain, run)
    picks = picks_of(run, slides, terrain)

    run.stage(tr("Shaping the slip surfaces"), 0.0, 0.5)
    shaped = [_ShapedSlide("no slip surface: the feature has no area")] * len(layer.rows)
    for done, (slide, record) in enumerate(found):
        run.advance(done / len(found))
        shaped[slide.row] = _shaped(terrain, slide, mapped, record["volume"], picks.get(slide.row))
    bodies = [result.body for result in shaped if result.body is not None]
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
    levels, thickness, part_rows, part_shapes = Raster(grid), Raster(grid), [], []
    others = Patches([body.slide.outline for body in bodies], bodies)
    for done, body in enumerate(bodies):
        run.advance(done / len(bodies))
        paint_body(body, terrain, levels, thickness)
        row, dimensions = body.slide.row, dimensions_of(body, terrain)
        result = replace(shaped[row], dimensions=dimensions[""])
        shaped[row] = replace(result, flags=result.flags | _doubts(body, result, others, grid.cell))
        for name, shape in parts_along(body).items():
            part_rows.append(row_of(dimensions.get(name, _UNMEASURED), slide_id=row + 1, part=name))
            part_shapes.append(shape)

    _explain(run, shaped)
    rows = [row_of(s, s.dimensions, slide_id=number) for number, s in enumerate(shaped, 1)]
    outlines = {slide.row: slide.outline for slide in slides}
    numbers = range(len(rows))
    return Result(
        {
            "landslides": Features(rows, [outlines.get(i) for i in numbers], layer, numbers),
            "parts": Features(part_rows, part_shapes),
            "thickness": thickness,
            "slip_surface": levels,
        },
        [
            tr("Slip surfaces: {done} of {total}.", done=len(bodies), total=len(rows)),
            tr("Volume in all: {volume:,.0f} m³.", volume=sum(r.get("volume_m3", 0) for r in rows)),
        ],
        _chapters(terrain, bodies, rows, part_rows),
        terrain.frame,
        terrain,
        {"thickness": _thickness_classes(max(row.get("thickness_max", 0) for row in rows))},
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
) -> _ShapedSlide:
    body = shaped_body(terrain, slide, mapped, volume, picks)
    if body is None:
        return _ShapedSlide(f"no slip surface: {why_no_body(terrain, slide)}")
    known = {
        "depths": body.least is None,
        "picks": picks is not None,
        "depth": slide.depth,
        "volume": volume,
    }
    flags, error = flags_where(estimated_depth=body.basis == "estimated"), math.nan
    if picks is not None:
        x, y, depths = picks.T
        error = np.abs(body.thickness_to_rim(x, y, terrain.sample(x, y)) - depths).max()
        flags |= flags_where(extrapolated=(body.depth or 0) > 2 * depths.max())
    fitted_to = next((name for name, value in known.items() if value), "area")
    length = length_along(slide, body.direction)
    return _ShapedSlide(OK, flags, body, fitted_to, length, azimuth_of(body.direction), error)


def _doubts(body: Body, slide: _ShapedSlide, others: Patches[Body], cell: float) -> Flags:
    outline = body.slide.outline
    neighbours = (shape for shape, other in others.touching(outline) if other is not body)
    return flags_where(
        incomplete=slide.dimensions.area_m2 < 0.99 * outline.area,
        overlap=any(shape.intersection(outline).area > 0.01 * outline.area for shape in neighbours),
        pick_missed=slide.pick_error > _MISSED,
        very_deep=slide.dimensions.thickness_max > _DEEP * slide.length_m,
        coarse_raster=cell > 4 * body.grid.cell,
    )


def _explain(run: Run, slides: Sequence[_ShapedSlide]) -> None:
    estimated = tr(
        "A landslide has no depth, volume or picks, so its size is estimated from its area. "
        "Give other tools these landslides with the raster, or they call its surface mapped."
    )
    warnings = {
        "extrapolated": tr("A surface goes over twice as deep as its deepest pick."),
        "pick_missed": tr("A surface misses a pick that lies by the outline or by another pick."),
        "very_deep": tr("A landslide is deeper than half its length. Check the units."),
        "incomplete": tr("The DEM lacks part of a landslide, which its volume leaves out."),
        "overlap": tr("Where landslides overlap, the rasters hold the deeper one."),
        "coarse_raster": tr(
            "The rasters are too coarse for a small landslide. Run it apart from distant ones."
        ),
    }
    flags = [slide.flags for slide in slides]
    explain_flags(run.assume, flags, {"estimated_depth": estimated})
    explain_flags(run.warn, flags, warnings)
    if failed := sum(slide.status != OK for slide in slides):
        run.warn(
            "Landslides with no slip surface, which their status explains: {count}.", count=failed
        )


def _chapters(
    terrain: Surface, bodies: Sequence[Body], rows: Sequence[Row], parts: Sequence[Row]
) -> list[Chapter]:
    largest = sorted(bodies, key=lambda body: -rows[body.slide.row]["volume_m3"])[:_DRAWINGS]
    drawings = [
        Drawing(
            partial(_draw_body, body=body, terrain=terrain),
            tr("Landslide {number}, along its axis and across it.", number=body.slide.row + 1),
        )
        for body in largest
    ]
    method = tr(
        "Each surface is the sloping local base level of its outline: a surface of constant "
        "curvature that passes beneath the ground's hollows. See Jaboyedoff and others, 2019, "
        "Testing a failure surface prediction and deposit reconstruction method for a landslide "
        "cluster that occurred during Typhoon Talas (Japan), Earth Surface Dynamics 7. It knows "
        "nothing of bedding or weak layers. The least thickness, the bending through picks and the "
        "division into thirds are not in that paper."
    )
    by_volume = sorted(rows, key=lambda row: -row.get("volume_m3", 0))
    return [
        Chapter(
            tr("Landslides"),
            [
                Map(("thickness", "landslides")),
                Listing(_LANDSLIDE_COLUMNS, by_volume, tr("Largest first.")),
                *drawings,
            ],
        ),
        Chapter(tr("Parts"), [Map(("parts",)), Listing(_PART_COLUMNS, parts)]),
        Chapter(tr("Methods"), [Text(method)]),
    ]


def _draw_body(figure: Figure, body: Body, terrain: Surface) -> None:
    """Along the movement and across it, through the middle, each to true scale."""
    middle, (east, north) = np.array(body.middle), body.direction
    labels = tr("Along the movement, m"), tr("Across the movement, left to right, m")
    for axes, heading, label in zip(figure.subplots(2), ((east, north), (north, -east)), labels):
        reach = (shapely.get_coordinates(body.slide.outline) - middle) @ heading
        past = 0.1 * np.ptp(reach)
        at = np.linspace(reach.min() - past, reach.max() + past, _POINTS)
        x, y = (middle + np.outer(at, heading)).T
        ground = terrain.sample(x, y)
        level = ground - body.thickness_to_rim(x, y, ground)
        axes.fill_between(at, level, ground, color=palette.PINK, alpha=0.35, linewidth=0)
        axes.plot(at, level, color=palette.PURPLE, linewidth=1)
        axes.plot(at, ground, color=palette.INK, linewidth=1)
        axes.set(xlabel=label, ylabel=tr("Elevation, m"))
        axes.set_aspect("equal", adjustable="datalim")


def _thickness_classes(greatest: float) -> Classes:
    steps = (base * 10.0**power for power in range(-1, 4) for base in (1, 2, 5))
    step = next((step for step in steps if 6 * step >= greatest), 1000.0)
    return Classes(tuple(round(step * n, 1) for n in range(1, 6)), palette.CREEP.colours)


_OUTPUTS = (
    LayerOutput(
        "landslides",
        "Landslides",
        "The outlines, each with its volume, thickness and direction of movement.",
        "MultiPolygon",
        _LANDSLIDE_COLUMNS,
        Rules((Rule("Landslide outline", palette.PURPLE, fill="outline", size=0.4),)),
    ),
    LayerOutput(
        "parts",
        "Parts of the landslides",
        "Head, middle and toe: equal thirds of the length along the movement.",
        "MultiPolygon",
        _PART_COLUMNS,
        Rules(
            (
                Rule("Head", palette.RED, (Is("part", "head"),), fill="/"),
                Rule("Middle", palette.ORANGE, (Is("part", "middle"),), fill="-"),
                Rule("Toe", palette.GREEN, (Is("part", "toe"),), fill="\\"),
            )
        ),
    ),
    RasterOutput(
        "thickness",
        "Thickness",
        "The vertical thickness of each landslide.",
        _thickness_classes(30),
        "m",
    ),
    RasterOutput(
        "slip_surface",
        "Slip surface",
        "Its elevation. For three cells outside each outline it follows the ground.",
        elevation=True,
    ),
)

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
    outputs=_OUTPUTS,
    steps=slip_surface,
)
