"""Section lines for the user to see and edit before they are analysed."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely.geometry import LineString

from ...errors import InputError
from ...geodata.limits import MOST_WORKED_CELLS, check_cells, check_sections
from ...geodata.shapes import lines_of, parts_of
from ...geodata.surface import RasterSurface, Surface
from ...language import tr
from ...maps.criteria import Criteria
from ...maps.cross_lines import CrossLine, lines_across, lines_from_crest
from ...maps.fall_lines import Survey, lay_tile
from ...maps.flags import OK
from ...maps.relief import LEVEL, SKEW, Relief, fall_line
from ...maps.slide_lines import lines_across_slide, slide_lines, survey_holes
from ...site.bodies import shaped_body, why_no_body
from ...site.model import Site
from ...site.properties.materials import Materials
from ...site.reading import read_landslides, read_level
from ...tables.fields import Field
from ...tables.quantities import ANGLE
from ...toolkit.criteria_inputs import area_of, default_reach
from ...toolkit.declaration import LayerInput, NumberInput, RasterInput, Tool
from ...toolkit.result import Result
from ...toolkit.run import Run
from ...toolkit.site_inputs import CRS, DEM, DEPTH_FIELD, Z_UNIT, terrain_of
from .sections_outputs import ALL, Plan, result_of
from .slide_shapes import azimuth_of

_AZIMUTH = Field("azimuth", ANGLE, ("азимут",), minimum=0, maximum=360)
_SOURCES = ("centreline", "crest", "landslides")
_PROBES = 21


def sections(run: Run) -> Result:
    terrain, plan, half = terrain_of(run), Plan(), run["half_width"]
    step = run["step"] or 2 * default_reach(terrain)
    run.note("Lines are {step:.4g} m apart.", step=step)
    given = [run[name] for name in _SOURCES if run[name] is not None]
    for layer in given:
        if not layer.rows:
            raise InputError("{name} has no features. Draw or select some.", name=layer.name)

    run.stage(tr("Laying the lines"), 0.0, 0.7)
    layouts: dict[str, Callable[[LineString], list[CrossLine]]] = {
        "centreline": lambda axis: lines_across(axis, step, half, half),
        "crest": lambda axis: lines_from_crest(axis, terrain, step, half, half),
    }
    for kind, lay in layouts.items():
        if run[kind] is not None:
            _along_axes(run, plan, terrain, kind, step, lay)
    if run["landslides"] is not None:
        _through_landslides(run, plan, terrain, step)
    whole_area = run["area"] is not None or not given
    if whole_area:
        _down_fall_lines(run, plan, terrain, step)

    run.stage(tr("Checking the lines"), 0.7, 1.0)
    for done, (row, line) in enumerate(plan.lines):
        run.advance(done / len(plan.lines))
        if line is not None:
            _describe(row, line, terrain)
    _state(run, [row for row, _ in plan.lines])
    return result_of(plan, terrain, given[0] if len(given) == 1 and not whole_area else None)


def _along_axes(
    run: Run,
    plan: Plan,
    terrain: RasterSurface,
    kind: str,
    step: float,
    lay: Callable[[LineString], list[CrossLine]],
) -> None:
    axes = lines_of(run[kind], terrain.frame, run)
    check_sections(run[kind].name, sum(axis.length / step + 1 for axis in axes if axis))
    for feature, axis in enumerate(axes):
        run.advance(feature / len(axes))
        if axis is None:
            plan.add(None, kind, feature, status="no line: the feature has no length")
        start = 0.0
        for part in parts_of(axis, "LineString"):
            for cross in lay(part):
                plan.add(cross.line, kind, feature, chainage=start + cross.chainage)
            start += part.length


def _through_landslides(run: Run, plan: Plan, terrain: RasterSurface, step: float) -> None:
    layer, overrun = run["landslides"], run["overrun"]
    found = read_landslides(layer, [_AZIMUTH], {"depth": run["depth_field"]}, terrain, run)
    boxes = [shapely.envelope(slide.outline) for slide, _ in found]
    check_sections(layer.name, sum(box.length / 2 / step for box in boxes))
    check_cells(layer.name, sum(box.area for box in boxes) / step**2, 1_000_000)
    mapped = read_level(run["slip_surface"], terrain, run)
    for feature in sorted(set(range(len(layer.rows))) - {slide.row for slide, _ in found}):
        plan.add(None, "axial", feature, status="no line: the feature has no area")
    for done, (slide, record) in enumerate(found):
        run.advance(done / len(found))
        body = shaped_body(terrain, slide, mapped)
        if body is None:
            plan.add(None, "axial", slide.row, status=f"no line: {why_no_body(terrain, slide)}")
            continue
        if record["azimuth"] is not None:
            run.note("{name}: the field azimuth gives the direction of movement.", name=layer.name)
            turn = math.radians(record["azimuth"])
            body = replace(body, direction=(math.sin(turn), math.cos(turn)))
        along = slide_lines(body, step, overrun)
        across = lines_across_slide(body, step, overrun)
        first = len(plan.lines) + 1
        for line, kind in zip(along, ["axial", *["long"] * len(along)]):
            plan.add(line, kind, slide.row)
        for line in across:
            plan.add(line, "cross", slide.row)
        if body.basis == "estimated":
            run.assume(
                "A landslide has no depth, so its boreholes' depths are estimated from its area. "
                "Drill on until the slip surface has been passed."
            )
        for hole in survey_holes(body, terrain, along, across):
            row = {
                "hole_id": len(plan.holes) + 1,
                "line_id": first + hole.line,
                "feature": slide.row + 1,
                "position": hole.position,
                "slip_depth": hole.depth if hole.position == "body" else None,
                "min_depth": hole.depth + run["below_slip"],
                "flags": "estimated_depth" if body.basis == "estimated" else "",
            }
            plan.holes.append((row, hole.point))


def _down_fall_lines(run: Run, plan: Plan, terrain: RasterSurface, step: float) -> None:
    area, grid = area_of(run, terrain.frame, terrain), terrain.grid
    extent = shapely.box(*grid.bounds())
    size = (extent if area is None else extent.intersection(area)).area
    name = terrain.source.name if area is None else run["area"].name
    reach = max(step / 2, 0.75 * grid.cell)
    check_cells(name, size / (grid.dx * grid.dy), MOST_WORKED_CELLS)
    # On real ground a fall line runs for about four steps before it turns.
    check_sections(name, size / (2 * reach) ** 2 / 4)
    site = Site(terrain.frame, terrain, Materials("", ()))
    survey = Survey(Relief(site), Criteria(reach=reach), area)
    for lines in run.map(lay_tile, survey, survey.tiles()):
        for line in lines:
            plan.add(line, "fall", None)


def _describe(row: dict[str, Any], line: LineString, terrain: Surface) -> None:
    probes = shapely.line_interpolate_point(line, np.linspace(0, 1, _PROBES), normalized=True)
    points = shapely.get_coordinates(probes)
    way = points[-1] - points[0]
    row |= {"length_m": line.length, "azimuth": azimuth_of(way)}
    void = np.isnan(terrain.sample(*points.T))
    if void.all():
        row["status"] = "the line lies off the DEM, or on nodata"
    elif void.any():
        row["flags"].add("incomplete")
    if row["kind"] not in ("cross", "fall") and not void.all():
        fall = fall_line(terrain, *points[~void].T)
        steepness = np.hypot(*fall)
        skew = np.abs(way @ fall) < math.cos(SKEW) * steepness * np.hypot(*way)
        if (skew & (steepness >= LEVEL)).mean() > 0.5:
            row["flags"].add("skew")


def _state(run: Run, rows: list[dict[str, Any]]) -> None:
    failed = [row for row in rows if row["status"] != OK]
    if len(failed) == len(rows):
        raise InputError(
            "No line could be laid on the DEM ({reason}). Check the inputs' positions and "
            "coordinate systems.",
            reason=failed[0]["status"] if failed else tr("it has only nodata there"),
        )
    if failed:
        run.warn(
            "Rows with no usable line, which their status explains: {count}.", count=len(failed)
        )
    counts = Counter(flag for row in rows for flag in row["flags"])
    if counts["incomplete"]:
        run.warn("Lines that run off the DEM or over nodata: {count}.", count=counts["incomplete"])
    if counts["skew"]:
        run.warn(
            "Lines that lie mostly over 20° off the fall line, and cannot prove that ground "
            "stable: {count}. Turn them, or add lines down the fall lines.",
            count=counts["skew"],
        )


TOOL = Tool(
    name="sections",
    title="Lay out sections",
    group="stability",
    help="Lays out section lines, to see and edit before zoning.\n\n"
    "Each input that is given gets its lines: across a centreline at a chainage step, normal to a "
    "crest, along and across each landslide, or down the fall lines of an area. With none of them, "
    "fall lines cover the whole DEM.\n\n"
    "Landslides also get a plan of boreholes, with the depth that each must reach.",
    parameters=(
        DEM,
        LayerInput(
            "centreline", "Centreline", "A road or other route, to cross.", shapes=("line",)
        ),
        LayerInput(
            "crest", "Crest", "The top of a slope or pit wall, drawn either way.", shapes=("line",)
        ),
        LayerInput(
            "landslides",
            "Landslides",
            "Outlines of mapped landslides. Optional fields: depth (the greatest, m) and azimuth "
            "(of the movement, from grid north; by default, the way the ground falls).",
            shapes=("polygon", "line"),
        ),
        LayerInput("area", "Study area", "Polygons to cover with lines down the fall lines."),
        NumberInput(
            "step",
            "Step between lines",
            "Along a centreline or crest, and between parallel lines. By default 50 m or four "
            "cells, whichever is more, at which zoning leaves no gaps between them.",
            unit="m",
            minimum=0.1,
        ),
        NumberInput(
            "half_width",
            "Length to each side",
            "How far a line runs to each side of the centreline or crest.",
            default=100.0,
            unit="m",
            minimum=1,
            maximum=20_000,
        ),
        NumberInput(
            "overrun",
            "Length past a landslide",
            "How far lines run past the outline. By default, 15% of its length along them.",
            unit="m",
            minimum=0.1,
            maximum=20_000,
            advanced=True,
        ),
        NumberInput(
            "below_slip",
            "Drilling below the slip surface",
            "How far a borehole goes on below the slip surface.",
            default=5.0,
            unit="m",
            minimum=3,
            maximum=500,
            advanced=True,
        ),
        RasterInput(
            "slip_surface",
            "Slip surface",
            "A raster of the slip surface's elevation, for the boreholes. It overrides depth.",
            advanced=True,
        ),
        DEPTH_FIELD,
        Z_UNIT,
        CRS,
    ),
    outputs=ALL,
    steps=sections,
    parallel=True,
)
