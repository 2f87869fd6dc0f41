"""Section lines for the user to see and edit before they are analysed."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry import LineString

from ...errors import InputError
from ...geodata.layer import Column, Layer
from ...geodata.limits import MOST_WORKED_CELLS, check_cells, check_sections
from ...geodata.shapes import lines_of, parts_of
from ...geodata.surface import RasterSurface, Surface
from ...language import tr
from ...maps.cross_lines import CrossLine, lines_across, lines_from_crest
from ...maps.flags import OK, Flags, flags_where
from ...maps.relief import LEVEL, SKEW, Relief, fall_line
from ...maps.slide_lines import lines_across_slide, slide_lines, survey_holes
from ...report import palette
from ...report.blocks import Chapter, Listing, Map, Text
from ...report.style import Is, Rule, Rules
from ...site.bodies import shaped_body, why_no_body
from ...site.level_rasters import read_level
from ...site.model import Site
from ...site.properties.materials import Materials
from ...site.reading import read_landslides
from ...tables.fields import Field
from ...tables.quantities import ANGLE
from ...toolkit.columns import FLAGS, STATUS
from ...toolkit.criteria_inputs import area_of, default_reach
from ...toolkit.declaration import LayerInput, LayerOutput, NumberInput, RasterInput, Tool
from ...toolkit.result import Features, Result, row_of
from ...toolkit.routes import CHAINAGE
from ...toolkit.run import Run
from ...toolkit.site_inputs import CRS, DEM, DEPTH_FIELD, Z_UNIT, terrain_of
from .fall_lines import Coverage, lay_tile
from .shapes import azimuth_of

_AZIMUTH = Field("azimuth", ANGLE, ("азимут",), minimum=0, maximum=360)
_SOURCES = ("centreline", "crest", "landslides")
_PROBES = 21

_LINE_ID = Column("line_id", "integer", "Line")
_FEATURE = Column("feature", "integer", "Source feature")
_LINE_COLUMNS = (
    _LINE_ID,
    Column("kind", "text", "Kind"),
    _FEATURE,
    CHAINAGE,
    Column("length_m", "real", "Length", "m"),
    Column("azimuth", "real", "Azimuth", "°"),
    STATUS,
    FLAGS,
)
_HOLE_COLUMNS = (
    Column("hole_id", "integer", "Borehole"),
    _LINE_ID,
    _FEATURE,
    Column("position", "text", "Position"),
    Column("slip_depth", "real", "Expected depth of the slip surface", "m"),
    Column("min_depth", "real", "Least depth of the hole", "m"),
    FLAGS,
)


@dataclass(frozen=True)
class _SectionLine:
    line: LineString | None
    kind: str
    # The feature that it was laid from, counted from 1.
    feature: int | None = None
    status: str = OK
    flags: Flags = frozenset()
    chainage: float = math.nan
    length_m: float = math.nan
    azimuth: float = math.nan


@dataclass(frozen=True)
class _PlannedHole:
    point: shapely.Point
    line_id: int
    feature: int
    position: str
    slip_depth: float
    min_depth: float
    flags: Flags


def sections(run: Run) -> Result:
    terrain, half = terrain_of(run), run["half_width"]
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
    lines: list[_SectionLine] = []
    holes: list[_PlannedHole] = []
    for kind, lay in layouts.items():
        if run[kind] is not None:
            lines += _along_axes(run, terrain, kind, step, lay)
    if run["landslides"] is not None:
        through, holes = _through_landslides(run, terrain, step, len(lines) + 1)
        lines += through
    whole_area = run["area"] is not None or not given
    if whole_area:
        lines += _down_fall_lines(run, terrain, step)

    run.stage(tr("Checking the lines"), 0.7, 1.0)
    for index, line in enumerate(lines):
        run.advance(index / len(lines))
        lines[index] = _checked(line, terrain)
    _refuse_or_warn(run, lines)
    return _result(lines, holes, terrain, given[0] if len(given) == 1 and not whole_area else None)


def _along_axes(
    run: Run,
    terrain: RasterSurface,
    kind: str,
    step: float,
    lay: Callable[[LineString], list[CrossLine]],
) -> Iterator[_SectionLine]:
    axes = lines_of(run[kind], terrain.frame, run)
    check_sections(run[kind].name, sum(axis.length / step + 1 for axis in axes if axis))
    for index, axis in enumerate(axes):
        run.advance(index / len(axes))
        if axis is None:
            yield _SectionLine(None, kind, index + 1, "no line: the feature has no length")
        start = 0.0
        for part in parts_of(axis, "LineString"):
            for cross in lay(part):
                yield _SectionLine(cross.line, kind, index + 1, chainage=start + cross.chainage)
            start += part.length


def _through_landslides(
    run: Run, terrain: RasterSurface, step: float, first_id: int
) -> tuple[list[_SectionLine], list[_PlannedHole]]:
    layer, overrun = run["landslides"], run["overrun"]
    found = read_landslides(layer, [_AZIMUTH], {"depth": run["depth_field"]}, terrain, run)
    boxes = [shapely.envelope(slide.outline) for slide, _ in found]
    check_sections(layer.name, sum(box.length / 2 / step for box in boxes))
    check_cells(layer.name, sum(box.area for box in boxes) / step**2, 1_000_000)
    mapped = read_level(run["slip_surface"], terrain, terrain.frame, run)
    empty = sorted(set(range(len(layer.rows))) - {slide.row for slide, _ in found})
    lines = [_SectionLine(None, "axial", i + 1, "no line: the feature has no area") for i in empty]
    holes = []
    for done, (slide, record) in enumerate(found):
        run.advance(done / len(found))
        body, feature = shaped_body(terrain, slide, mapped), slide.row + 1
        if body is None:
            status = f"no line: {why_no_body(terrain, slide)}"
            lines.append(_SectionLine(None, "axial", feature, status))
            continue
        if record["azimuth"] is not None:
            run.note("{name}: the field azimuth gives the direction of movement.", name=layer.name)
            azimuth = math.radians(record["azimuth"])
            body = replace(body, direction=(math.sin(azimuth), math.cos(azimuth)))
        if flags := flags_where(estimated_depth=body.basis == "estimated"):
            run.assume(
                "A landslide has no depth, so its boreholes' depths are estimated from its area. "
                "Drill on until the slip surface has been passed."
            )
        along, across = slide_lines(body, step, overrun), lines_across_slide(body, step, overrun)
        for hole in survey_holes(body, terrain, along, across):
            line_id = first_id + len(lines) + hole.line
            expected = hole.depth if hole.position == "body" else math.nan
            depths = expected, hole.depth + run["below_slip"]
            holes.append(_PlannedHole(hole.point, line_id, feature, hole.position, *depths, flags))
        for kind, group in (("axial", along[:1]), ("long", along[1:]), ("cross", across)):
            lines += [_SectionLine(line, kind, feature) for line in group]
    return lines, holes


def _down_fall_lines(run: Run, terrain: RasterSurface, step: float) -> list[_SectionLine]:
    area, grid = area_of(run, terrain.frame, terrain), terrain.grid
    extent = shapely.box(*grid.bounds())
    size = (extent if area is None else extent.intersection(area)).area
    name = terrain.source.name if area is None else run["area"].name
    reach = max(step / 2, 0.75 * grid.cell)
    check_cells(name, size / (grid.dx * grid.dy), MOST_WORKED_CELLS)
    # On real ground a fall line runs for about four steps before it turns.
    check_sections(name, size / (2 * reach) ** 2 / 4)
    site = Site(terrain.frame, terrain, Materials("", ()))
    coverage = Coverage(Relief(site), reach, area)
    tiles = run.map(lay_tile, coverage, coverage.tiles())
    return [_SectionLine(line, "fall") for lines in tiles for line in lines]


def _checked(section: _SectionLine, terrain: Surface) -> _SectionLine:
    """With its length and azimuth, and what would keep zoning from using it."""
    line = section.line
    if line is None:
        return section
    probes = shapely.line_interpolate_point(line, np.linspace(0, 1, _PROBES), normalized=True)
    points = shapely.get_coordinates(probes)
    heading, void = points[-1] - points[0], np.isnan(terrain.sample(*points.T))
    section = replace(section, length_m=line.length, azimuth=azimuth_of(heading))
    if void.all():
        return replace(section, status="the line lies off the DEM, or on nodata")
    flags = flags_where(incomplete=void.any())
    if section.kind not in ("cross", "fall"):
        fall = fall_line(terrain, *points[~void].T)
        steepness = np.hypot(*fall)
        skew = np.abs(heading @ fall) < math.cos(SKEW) * steepness * np.hypot(*heading)
        flags |= flags_where(skew=(skew & (steepness >= LEVEL)).mean() > 0.5)
    return replace(section, flags=flags)


def _refuse_or_warn(run: Run, lines: Sequence[_SectionLine]) -> None:
    failed = [line.status for line in lines if line.status != OK]
    if len(failed) == len(lines):
        raise InputError(
            "No line could be laid on the DEM ({reason}). Check the inputs' positions and "
            "coordinate systems.",
            reason=failed[0] if failed else tr("it has only nodata there"),
        )
    if failed:
        run.warn(
            "Rows with no usable line, which their status explains: {count}.", count=len(failed)
        )
    counts = Counter(flag for line in lines for flag in line.flags)
    if counts["incomplete"]:
        run.warn("Lines that run off the DEM or over nodata: {count}.", count=counts["incomplete"])
    if counts["skew"]:
        run.warn(
            "Lines that lie mostly over 20° off the fall line, and cannot prove that ground "
            "stable: {count}. Turn them, or add lines down the fall lines.",
            count=counts["skew"],
        )


def _result(
    lines: Sequence[_SectionLine],
    holes: Sequence[_PlannedHole],
    terrain: RasterSurface,
    source: Layer | None,
) -> Result:
    rows = [row_of(line, line_id=number) for number, line in enumerate(lines, 1)]
    origins = [row["feature"] - 1 for row in rows] if source else []
    outputs = {"sections": Features(rows, [section.line for section in lines], source, origins)}
    kinds = Counter(section.kind for section in lines if section.line is not None)
    summary = [tr("Lines: {kinds}.", kinds=", ".join(f"{k} {n}" for k, n in kinds.items()))]
    overview = Map(("sections", "boreholes"))
    chapters = [Chapter(tr("Lines"), [overview, Listing(_LINE_COLUMNS, rows)])]
    if holes:
        rows = [row_of(hole, hole_id=number) for number, hole in enumerate(holes, 1)]
        outputs["boreholes"] = Features(rows, [hole.point for hole in holes])
        total = np.nansum([hole.min_depth for hole in holes])
        summary += [tr("Boreholes: {count}, {total:,.0f} m in all.", count=len(holes), total=total)]
        rule = tr(
            "After Soyuzdornii 1975, clauses 32 to 34: holes lie on axial, parallel and cross "
            "lines, with one above the head scarp and one below the toe, and go at least 3 to 5 m "
            "below the slip zone. The publication sets no spacing. A hole outside the outline is "
            "given the depth of the deepest point on its line."
        )
        chapters.append(Chapter(tr("Boreholes"), [Text(rule), Listing(_HOLE_COLUMNS, rows)]))
    return Result(outputs, summary, chapters, terrain.frame, terrain)


def _kind(label: str, kind: str, colour: str, size: float = 0.3) -> Rule:
    return Rule(label, colour, (Is("kind", kind),), size=size, dashed=kind == "cross")


_OUTPUTS = (
    LayerOutput(
        "boreholes",
        "Planned boreholes",
        "Made if landslides are given: where to drill, and how deep at least.",
        "Point",
        _HOLE_COLUMNS,
        Rules((Rule("Planned borehole", palette.RED, size=1.6),)),
    ),
    LayerOutput(
        "sections",
        "Section lines",
        "Lines for zoning. Those laid from a single layer carry its fields. A feature that "
        "gives no line keeps a row, with the reason in status.",
        "LineString",
        _LINE_COLUMNS,
        Rules(
            (
                _kind("Down the fall line", "fall", palette.INK, 0.15),
                _kind("Across the centreline", "centreline", palette.BLUE),
                _kind("Normal to the crest", "crest", palette.GREEN),
                _kind("Axis of a landslide", "axial", palette.PURPLE, 0.7),
                _kind("Along a landslide", "long", palette.PURPLE),
                _kind("Across a landslide", "cross", palette.PURPLE),
            )
        ),
    ),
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
    outputs=_OUTPUTS,
    steps=sections,
    parallel=True,
)
