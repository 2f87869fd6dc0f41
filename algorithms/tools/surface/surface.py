"""A DEM from a survey or a design, on its own or set into the ground around it."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...errors import InputError, cancelled_by
from ...geodata.cad_layers import names_text
from ...geodata.grid import Grid
from ...geodata.layer import Column, Row
from ...geodata.limits import MOST_WORKED_CELLS, check_cells
from ...geodata.opening import open_dem
from ...geodata.raster import Raster
from ...geodata.surface import RasterSurface, read_window
from ...language import tr
from ...report.blocks import Block, Chapter, Listing, Map, Text
from ...report.style import Hillshade
from ...toolkit.declaration import (
    ChoiceInput,
    CrsInput,
    LayerInput,
    NumberInput,
    RasterInput,
    RasterOutput,
    SwitchInput,
    TextInput,
    Tool,
)
from ...toolkit.result import Result
from ...toolkit.run import Run
from ...toolkit.site_inputs import Z_UNIT
from .gridding import Facets, Rim
from .placing import placed
from .sources import SURVEY_FILES, read_survey
from .survey import Survey, vertices_of, with_heights, without_strays
from .triangulation import Mesh, clashes, triangulated

# The cells that the default size puts across a slope between strings, and between spot heights.
_ACROSS_FACE, _ACROSS_SPOTS = 8.0, 2.0
# A slope with fewer cells across it than this is flattened.
_FEWEST_ACROSS = 2.0
# The outermost string is continued for so many cells, or its own height would fall between them.
_RIM_CELLS = 3
# A base DEM that would have more cells is cut to the survey and at least this margin, m.
_WHOLE_BASE, _MARGIN = 16_000_000, 500.0
# Faces further apart than this overlap, and a higher edge is a step, m.
_APART, _STEP = 0.1, 1.0
_MOST_OVERLAP = 0.02
_CONTENTS = (
    Column("layer", "text", "Layer"),
    Column("points", "integer", "Spot heights"),
    Column("string", "integer", "Strings"),
    Column("faces", "integer", "Faces"),
    Column("lowest", "real", "Lowest", "m"),
    Column("highest", "real", "Highest", "m"),
)


@dataclass(frozen=True, eq=False)
class Gridded:
    dem: Raster
    # Of the survey's own cells: how many there are, and in how many its faces overlap.
    cells: int
    overlaps: int
    # Against the base DEM: m³, and the survey's height above it in each cell of its edge.
    cut: float
    fill: float
    steps: Array


def surface(run: Run) -> Result:
    run.stage(tr("Reading the survey"), 0.0, 0.3)
    base = _base(run)
    with cancelled_by(run.host.cancelled):
        survey, frame = placed(run, _ground_of(run), None if base is None else base.frame)
        run.stage(tr("Triangulating"), 0.3, 0.6)
        facets, rim, cell = _triangles(run, survey)
    grid = _grid(run, facets, cell, base)
    run.stage(tr("Filling the cells"), 0.6, 1.0)
    gridded = _gridded(run, facets, Rim(rim, _RIM_CELLS * grid.cell), grid, base)
    _check(run, survey, gridded, base)
    if facets.slope_width < _FEWEST_ACROSS * grid.cell and survey.of_kind("string"):
        run.warn(
            "Many slopes are only {width:.2g} m wide, so cells of {size:.3g} m flatten them, and "
            "their factors will be too high. Lower cell_size.",
            width=facets.slope_width,
            size=grid.cell,
        )
    heights = facets.triangles[..., 2]
    summary = [
        tr(
            "{hectares:.4g} ha from {low:.1f} to {high:.1f} m, in cells of {size:.3g} m.",
            hectares=facets.area / 1e4,
            low=heights.min(),
            high=heights.max(),
            size=grid.cell,
        )
    ]
    if base is not None:
        summary.append(
            tr("Cut: {cut:.0f} m³. Fill: {fill:.0f} m³.", cut=gridded.cut, fill=gridded.fill)
        )
    method = tr(
        "Each cell has the height of the triangle over its centre. Faces are taken as they are. "
        "Strings and spot heights are joined by triangles that cross no string."
    )
    blocks: list[Block] = [Map(("dem",)), Listing(_CONTENTS, _contents(survey)), Text(method)]
    return Result({"dem": gridded.dem}, summary, [Chapter(tr("The surface"), blocks)], frame)


def _base(run: Run) -> RasterSurface | None:
    source = run["base_dem"]
    if source is None:
        if run["earthworks"] != "both":
            raise InputError("earthworks needs base_dem: the ground that is cut or filled.")
        return None
    return open_dem(run.geo, source, None if source.crs else run["crs"], run["z_unit"], run)


def _ground_of(run: Run) -> Survey:
    survey = with_heights(read_survey(run), run)
    faces = survey.of_kind("faces")
    if faces and len(faces) < len(survey.parts):
        run.warn(
            "{name} has faces, so its strings and points are not used. They are in: {layers}. To "
            "use them instead, name their layers.",
            name=survey.name,
            layers=names_text(p.layer or survey.name for p in survey.parts if p.kind != "faces"),
        )
    if faces and run["max_gap"]:
        run.warn("These inputs are not used in this calculation: {names}.", names="max_gap")
    if not survey.parts:
        raise _no_ground(survey)
    return without_strays(replace(survey, parts=faces or survey.parts), run)


def _triangles(run: Run, survey: Survey) -> tuple[Facets, Array, float]:
    """With the strings on their rim, and the size of cell that suits them."""
    if survey.of_kind("faces"):
        facets = _facets(survey, survey.vertices.reshape(-1, 3, 3))
        return facets, facets.level_rim(), facets.cell_size(_ACROSS_FACE)
    strings = [part.vertices for part in survey.of_kind("string") if len(part.vertices) > 1]
    points = vertices_of(p for p in survey.parts if p.kind == "points" or len(p.vertices) == 1)
    if len(places := clashes(points, strings)):
        run.alert(
            "{name}: places where strings cross or points coincide at different heights: {count}. "
            "The surface is wrong near them. If it holds both a design and the ground, name the "
            "layers of one: {layers}.",
            name=survey.name,
            count=len(places),
            layers=names_text(part.layer or survey.name for part in survey.parts),
        )
    mesh, across = Mesh.of(points, strings), _ACROSS_FACE if strings else _ACROSS_SPOTS
    rough = _facets(survey, mesh.vertices[mesh.delaunay.simplices]).cell_size(across)
    tin = triangulated(mesh, min(run["cell_size"] or rough, rough) / 2, run["max_gap"])
    facets = _facets(survey, tin.triangles)
    return facets, tin.rim, facets.cell_size(across)


def _facets(survey: Survey, triangles: Array) -> Facets:
    facets = Facets.of(triangles)
    if not len(facets.triangles):
        raise _no_ground(survey)
    return facets


def _no_ground(survey: Survey) -> InputError:
    return InputError(
        "{name} encloses no ground. Choose more of its layers, or raise max_gap.", name=survey.name
    )


def _grid(run: Run, facets: Facets, cell: float, base: RasterSurface | None) -> Grid:
    """With a base DEM, its cells are kept or evenly divided, unless a size is given."""
    dx = dy = run["cell_size"] or cell
    box, corner = np.array(facets.bounds), (0.0, 0.0)
    outward = np.array([-1, -1, 1, 1])
    if base is None:
        box += outward * _RIM_CELLS * dx
    else:
        if base.grid.window(facets.bounds).empty:
            raise _off_the_base(base)
        if run["cell_size"] is None:
            parts = math.ceil(base.grid.cell / cell - 1e-6)
            dx, dy = base.grid.dx / parts, base.grid.dy / parts
        around, corner = np.array(base.grid.bounds()), (base.grid.west, base.grid.north)
        if np.prod(around[2:] - around[:2]) > _WHOLE_BASE * dx * dy:
            margin = max(_MARGIN, float((box[2:] - box[:2]).max()) / 4)
            around = np.array(base.grid.bounds(base.grid.window(facets.bounds, margin)))
            run.warn(
                "The base DEM is large, so only {margin:.0f} m of it is kept around the survey. "
                "For more, raise cell_size.",
                margin=margin,
            )
        box = outward * np.maximum(outward * box, outward * around)
    left, right = (
        outward[::2] * np.ceil(outward[::2] * (box[::2] - corner[0]) / dx - 1e-6)
    ).tolist()
    low, high = (
        outward[::2] * np.ceil(outward[::2] * (box[1::2] - corner[1]) / dy - 1e-6)
    ).tolist()
    check_cells("dem", (right - left) * (high - low), MOST_WORKED_CELLS)
    rows, columns = max(round(high - low), 2), max(round(right - left), 2)
    return Grid(corner[0] + left * dx, corner[1] + high * dy, dx, dy, rows, columns)


def _off_the_base(base: RasterSurface) -> InputError:
    return InputError(
        "The survey lies wholly off {name}. Give its coordinate system as crs, or set swap_xy if "
        "its x is the northing.",
        name=base.source.name,
    )


def _gridded(run: Run, facets: Facets, rim: Rim, grid: Grid, base: RasterSurface | None) -> Gridded:
    from scipy.ndimage import binary_erosion

    dem, cells, overlaps, cut, fill, steps = Raster(grid), 0, 0, 0.0, 0.0, [np.empty(0)]
    for tile, low, heights in facets.tiles(grid):
        run.advance(tile.top / grid.rows)
        own = ~np.isnan(heights)
        cells, overlaps = cells + int(own.sum()), overlaps + int((heights - low > _APART).sum())
        if base is None:
            heights = rim.around(grid, tile, heights)
        else:
            ground = read_window(base, grid, tile)
            if run["earthworks"] != "both":
                limited = (
                    np.fmin(low, ground) if run["earthworks"] == "cut" else np.fmax(heights, ground)
                )
                heights = np.where(own, limited, np.nan)
            added = heights - ground
            cut -= np.nansum(added.clip(max=0)) * grid.dx * grid.dy
            fill += np.nansum(added.clip(min=0)) * grid.dx * grid.dy
            steps.append(added[~binary_erosion(own, border_value=1) & ~np.isnan(added)])
            heights = np.where(own, heights, ground)
        dem.write(tile, heights, np.fmax)
    return Gridded(dem, cells, overlaps, cut, fill, np.concatenate(steps))


def _check(run: Run, survey: Survey, gridded: Gridded, base: RasterSurface | None) -> None:
    if not gridded.cells:
        raise InputError("No cell's centre lies on the survey. Lower cell_size.")
    # The top and the bottom of a solid are told apart by what it does to the ground.
    if gridded.overlaps and run["earthworks"] == "both":
        values = {
            "name": survey.name,
            "share": gridded.overlaps / gridded.cells,
            "layers": names_text(part.layer or survey.name for part in survey.parts),
        }
        if gridded.overlaps > _MOST_OVERLAP * gridded.cells:
            raise InputError(
                "{name} has faces above one another over {share:.0%} of its area. Name the layers "
                "of one surface, from: {layers}. For a closed solid, give base_dem, and set "
                "earthworks to cut or fill.",
                **values,
            )
        run.warn(
            "{name} has faces above one another over {share:.2%} of its area, and the highest are "
            "used. Check that these layers are one surface: {layers}.",
            **values,
        )
    high = np.abs(gridded.steps) > _STEP + gridded.dem.grid.cell
    if base is not None and high.sum() > 0.05 * len(high):
        run.alert(
            "{share:.0%} of the survey's edge stands clear of {name}, by {low:+.1f} to {high:+.1f} "
            "m, and makes a cliff there. Check the unit and datum of both. If the design runs on "
            "past the ground, set earthworks to cut or fill.",
            share=high.mean(),
            name=base.source.name,
            low=gridded.steps[high].min(),
            high=gridded.steps[high].max(),
        )


def _contents(survey: Survey) -> list[Row]:
    counts: Counter[tuple[str, str]] = Counter()
    heights: dict[str, list[Array]] = {}
    for part in survey.parts:
        size = len(part.vertices)
        counts[part.layer, part.kind] += {"points": size, "string": 1, "faces": size // 3}[
            part.kind
        ]
        heights.setdefault(part.layer, []).append(part.vertices[:, 2])
    return [
        {"layer": layer or survey.name, "lowest": levels.min(), "highest": levels.max()}
        | {kind: counts[layer, kind] for kind in ("points", "string", "faces")}
        for layer, pieces in sorted(heights.items())
        for levels in [np.concatenate(pieces)]
    ]


TOOL = Tool(
    name="surface",
    title="Surface from a survey or a design",
    group="ground",
    help="Makes a DEM from contours, strings, faces or points, in DXF, LandXML or a layer.\n\n"
    "Every line is a breakline, so the crests and toes of benches stay sharp. 3D faces and LandXML "
    "surfaces keep their own triangles. With a base DEM the design is set into the ground around "
    "it, which the other tools need in order to analyse its outermost slopes.",
    parameters=(
        LayerInput(
            "survey",
            "Survey or design",
            "A DXF or LandXML file, a table of x, y and z, or a layer of points, lines or "
            "triangles that has heights as Z or in a field.",
            required=True,
            shapes=("point", "line", "polygon"),
            files=SURVEY_FILES,
        ),
        TextInput(
            "layers",
            "CAD layers",
            "The layers of a drawing, or the surface of a LandXML file, to read: names between "
            "commas, in which * stands for any text. By default, all that are switched on.",
        ),
        NumberInput(
            "cell_size",
            "Cell size",
            "By default about eight cells span the narrower slopes, down to 0.5 m and up to four "
            "million cells.",
            unit="m",
            minimum=0.01,
            maximum=1000,
        ),
        CrsInput(
            "crs",
            "Coordinate system of the survey",
            "By default its own, else the base DEM's, else a site grid in metres ('local').",
        ),
        RasterInput(
            "base_dem",
            "Base DEM",
            "The ground around the survey. The result is in its coordinate system.",
        ),
        ChoiceInput(
            "earthworks",
            "Earthworks",
            "With both, the survey replaces the base DEM. With cut it only lowers it, as a pit "
            "that is drawn up past the ground does, and with fill it only raises it.",
            default="both",
            choices=("both", "cut", "fill"),
        ),
        TextInput(
            "z_field",
            "Field of heights",
            "For a table or a layer. By default its Z, else a field such as z, elevation or level.",
            advanced=True,
        ),
        NumberInput(
            "max_gap",
            "Longest edge on the rim",
            "Triangles with a longer outer edge are left out, up to the first string. By default "
            "the surface ends at its outermost strings, and bays between points are left out.",
            unit="m",
            minimum=0.01,
            advanced=True,
        ),
        SwitchInput(
            "swap_xy",
            "The survey's x is the northing",
            "For a survey in the surveyor's order. LandXML is read northing first without it.",
            advanced=True,
        ),
        Z_UNIT,
    ),
    outputs=(
        RasterOutput(
            "dem",
            "DEM",
            "The surface. It has no value beyond the survey and the base DEM.",
            Hillshade(),
            "m",
            elevation=True,
        ),
    ),
    steps=surface,
)
