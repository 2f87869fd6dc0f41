"""The cheapest way between points that keeps to a grade and off bad ground."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...errors import InputError, cancelled_by
from ...geodata.grid import Grid
from ...geodata.layer import Column, Row
from ...geodata.opening import open_raster
from ...geodata.raster import Raster
from ...geodata.shapes import points_of, polygons_of
from ...geodata.surface import RasterSurface
from ...language import tr
from ...maps.criteria import ZONES
from ...maps.flags import Flags, flags_where
from ...report import palette
from ...report.blocks import Chapter, Listing, Map, Text
from ...report.style import Between, Classes, Is, Rule, Rules
from ...site.patches import Patches
from ...tables.fields import Field
from ...tables.quantities import NUMBER, TEXT
from ...tables.reading import read_table
from ...toolkit.columns import FLAGS
from ...toolkit.declaration import (
    ChoiceInput,
    FileOutput,
    LayerInput,
    LayerOutput,
    NumberInput,
    RasterListInput,
    RasterOutput,
    Tool,
)
from ...toolkit.result import Document, Features, Result, row_of
from ...toolkit.run import Run
from ...toolkit.site_inputs import TERRAIN_INPUTS, terrain_of
from .curves import TURNING_RADIUS
from .landxml_export import landxml_bytes
from .lattice import MOST_NODES, CostLattice, DesignLimits, added_costs, cost_lattice, grid_for
from .outputs import FILL_DEPTH, GRADE_MAX, VOLUMES, ZONE_LENGTHS
from .road import Template
from .routes import ASSUMED_FILL, SHAPE_INPUTS
from .search import NoRoomForBends, find_routes
from .shaping import FoundRoute, samples_along
from .standards import FASTEST, ROAD_CLASSES, SLOWEST, least_radius, steepest_grade
from .strip_chart import Strip, side_by_side
from .weights import EARTHWORKS_WEIGHT, GROUND_WEIGHTS, ZonedGround, zone_lengths

_UNZONED = ZonedGround("unassessed")
_COLUMNS = (
    Column("name", "text", "Name"),
    Column("rank", "integer", "Rank"),
    Column("cost", "real", "Cost"),
    *ZONE_LENGTHS,
    GRADE_MAX,
    Column("cut_depth", "real", "Deepest cut", "m"),
    FILL_DEPTH,
    Column("radius_min", "real", "Least radius", "m"),
    *VOLUMES,
    FLAGS,
)


@dataclass(frozen=True, eq=False)
class RouteSummary:
    rank: int
    name: str
    cost: float
    length: float
    zone_lengths: dict[str, float]
    grade_max: float
    cut_depth: float
    fill_depth: float
    radius_min: float
    cut_m3: float
    fill_m3: float
    flags: Flags
    strip: Strip

    @property
    def row(self) -> Row:
        return row_of(self, **{f"length_{zone}": m for zone, m in self.zone_lengths.items()})


def find_route(run: Run) -> Result:
    terrain = terrain_of(run)
    limits = _limits(run)
    run.stage(tr("Costing the ground"), 0.0, 0.2)
    areas = [] if run["no_go"] is None else polygons_of(run["no_go"], terrain.frame, run)
    no_go = shapely.union_all(areas)
    points, zones = _waypoints(run, terrain, no_go), _zones(run, terrain)
    grid = _search_grid(run, terrain, points)
    costed = [(shape, zone.surcharge(run)) for shape, zone in zip(zones.shapes, zones.items)]
    added = _added_costs(run, terrain, grid)
    # With no zones at all, a weight on every metre alike would only drown the earthworks.
    elsewhere = _UNZONED.surcharge(run) if len(zones) else 0.0
    lattice = cost_lattice(terrain, grid, costed, elsewhere, added, no_go, limits)

    run.stage(tr("Searching for routes"), 0.2, 1.0)
    with cancelled_by(run.host.cancelled):
        found = _found(run, lattice, limits, points)
    if len(found) <= run["alternatives"]:
        run.note("No further route differs enough from these and costs under twice the best.")
    step = min(grid.cell, terrain.grid.cell) / 2
    routes = [_summarised(run, terrain, zones, step, *ranked) for ranked in enumerate(found, 1)]
    _warn(run, routes[0])
    _warn_of_flags(run, routes)
    method = tr(
        "A route's cost is its length, with more for bad ground and for the volumes of its cut and "
        "fill. The search does not know whether those slopes will stand: check the routes with "
        "corridor or compare_routes."
    )
    rows = [route.row for route in routes]
    rates = np.where(lattice.barred | np.isnan(lattice.levels), np.nan, lattice.rates)
    alignments = landxml_bytes({r.name: line for r, line in zip(routes, found)}, terrain.frame)
    return Result(
        {
            "route": Features(rows, [route.line for route in found]),
            "cost": Raster.of(grid, rates),
            "alignment": Document(lambda: alignments),
        },
        [_summary(route) for route in routes],
        [
            Chapter(tr("Routes"), [Map(("cost", "route")), Listing(_COLUMNS, rows), Text(method)]),
            side_by_side([route.strip for route in routes]),
        ],
        terrain.frame,
        terrain,
    )


def _limits(run: Run) -> DesignLimits:
    speed, grade, radius = run["design_speed"], run["max_grade"], run["min_radius"]
    if run["road_class"] is not None:
        if speed is not None:
            raise InputError(
                "Give {first} or {second}, not both.", first="design_speed", second="road_class"
            )
        speed = ROAD_CLASSES[run["road_class"]]
    if radius is None:
        radius = least_radius(speed or SLOWEST)
    if speed is not None:
        grade = min(grade, steepest_grade(speed))
        run.note(
            "{speed:g} km/h allows a radius of {least:.0f} m and a grade of {steepest:.1%}. With "
            "min_radius and max_grade, the limits are {radius:.0f} m and {grade:.1%}.",
            speed=speed,
            least=least_radius(speed),
            steepest=steepest_grade(speed),
            radius=radius,
            grade=grade,
        )
        if radius < least_radius(speed):
            run.warn("min_radius is too small for the design speed.")
    template = Template(run["width"], run["cut_slope"], run["fill_slope"], ASSUMED_FILL, 0.0)
    return DesignLimits(grade, radius, run["max_offset"], template, run["weight_earthworks"])


def _found(run: Run, lattice: CostLattice, limits: DesignLimits, points: Array) -> list[FoundRoute]:
    count = 1 + run["alternatives"]
    try:
        return find_routes(lattice, limits, points, count, run.advance)
    except NoRoomForBends:
        if any(run[name] is not None for name in ("min_radius", "design_speed", "road_class")):
            raise
    run.alert(
        "There is no room for bends of {radius:g} m, so these routes have corners, and are not yet "
        "roads. Raise max_grade, or move the points.",
        radius=limits.min_radius,
    )
    return find_routes(lattice, replace(limits, min_radius=0.0), points, count, run.advance)


def _waypoints(run: Run, terrain: RasterSurface, no_go: BaseGeometry) -> Array:
    """The start, any waypoints and the end, in order, as east + i·north."""
    layer = run["points"]
    shapes = points_of(layer, terrain.frame, run)
    records = read_table(layer, (Field("order", NUMBER, ("sequence", "порядок")),), run).rows
    if len({record["order"] is None for record in records}) > 1:
        raise InputError("{name}: only some points have an order. Give it to all.", name=layer.name)
    points: list[complex] = []
    for record in sorted(records, key=lambda record: record["order"] or 0):
        shape = shapes[record.index]
        if shape is None:
            raise InputError("{place} has no point. Place it, or delete it.", place=record.place)
        point = _on_ground(run, terrain, complex(shape.x, shape.y), record.place)
        if no_go.intersects(shapely.Point(point.real, point.imag)):
            raise InputError("{place} lies in a no-go area. Move it out.", place=record.place)
        if not points or abs(point - points[-1]) > 0.01:
            points.append(point)
    if len(points) < 2:
        raise InputError(
            "{name} needs at least two distinct points: the start and the end, with any waypoints "
            "between them.",
            name=layer.name,
        )
    return np.array(points)


def _on_ground(run: Run, terrain: RasterSurface, point: complex, place: str) -> complex:
    """A point at the very edge of the data moves to the nearest place that has a level."""
    shifts = np.outer(np.linspace(0, 1.5, 7), np.exp(2j * np.pi * np.arange(16) / 16)).ravel()
    near = point + shifts * terrain.grid.cell
    near = near[~np.isnan(terrain.sample(near.real, near.imag))]
    if not len(near):
        raise InputError(
            "{place} lies off the DEM or on its nodata. Check its position and coordinate system.",
            place=place,
        )
    if near[0] != point:
        run.warn(
            "{place} has no level at the edge of the DEM's data, and was moved by {shift:.3g} m.",
            place=place,
            shift=abs(near[0] - point),
        )
    return complex(near[0])


def _zones(run: Run, terrain: RasterSurface) -> Patches[ZonedGround]:
    layer = run["zones"]
    if layer is None or not layer.rows:
        run.assume("No zones are given, so the route avoids no landslide and no unstable ground.")
        return Patches()
    fields = Field("zone", TEXT, ("зона",), required=True), Field("flags", TEXT)
    shapes, zones = [], []
    records = read_table(layer, fields, run).rows
    for record, shape in zip(records, polygons_of(layer, terrain.frame, run)):
        if record["zone"].casefold() not in ZONES:
            raise InputError(
                "{place}: zone is '{value}'; expected one of: {choices}.",
                place=record.place,
                value=record["zone"],
                choices=", ".join(ZONES),
            )
        if shape is not None:
            flags = (record["flags"] or "").replace(",", " ").casefold().split()
            shapes.append(shape)
            zones.append(ZonedGround(record["zone"].casefold(), frozenset(flags)))
    patches = Patches(shapes, zones)
    if not patches.touching(shapely.box(*terrain.grid.bounds())):
        raise InputError(
            "{name} covers none of the DEM. Check its position and coordinate system.",
            name=layer.name,
        )
    return patches


def _search_grid(run: Run, terrain: RasterSurface, points: Array) -> Grid:
    grid = grid_for(terrain.grid, points, run["cell_size"])
    if grid.rows * grid.columns > MOST_NODES:
        raise InputError(
            "cell_size is {size:g} m, which is too fine for so large an area. Give at least "
            "{least:.0f} m, or clip the DEM.",
            size=grid.cell,
            least=np.ceil(grid.cell * np.sqrt(grid.rows * grid.columns / MOST_NODES)),
        )
    run.note("The search has cells of {size:.3g} m.", size=grid.cell)
    return grid


def _added_costs(run: Run, terrain: RasterSurface, grid: Grid) -> Array:
    total = np.zeros(grid.whole.shape)
    for source in run["costs"] or ():
        costs = added_costs(grid, open_raster(source, terrain.frame, run, elevation=False))
        if not costs.any():
            run.warn("{name} adds no cost anywhere in the search.", name=source.name)
        total += costs
    return total


def _summarised(
    run: Run,
    terrain: RasterSurface,
    zones: Patches[ZonedGround],
    step: float,
    rank: int,
    route: FoundRoute,
) -> RouteSummary:
    """Where zones overlap, the more costly one counts."""
    x, y, level = samples_along(route.line, step)
    met = sorted(zones.touching(route.line), key=lambda pair: pair[1].surcharge(run))
    kinds, which = [_UNZONED, *(zone for _, zone in met)], np.zeros(len(x), int)
    for number, (shape, _) in enumerate(met, 1):
        which[shapely.intersects_xy(shape, x, y)] = number
    edges = np.linspace(0, route.line.length, len(x) + 1)
    firsts = np.flatnonzero(np.diff(which, prepend=-1, append=-1))
    pieces = [(kinds[which[i]], edges[i], edges[j]) for i, j in zip(firsts, firsts[1:])]
    rows = [
        row_of(**kind._asdict(), chainage_from=low, chainage_to=high) for kind, low, high in pieces
    ]
    name, ground = tr("Route {number}", number=rank), terrain.sample(x, y)
    steps = np.diff(shapely.get_coordinates(route.line, include_z=True), axis=0).T
    return RouteSummary(
        rank,
        name,
        route.cost,
        route.line.length,
        zone_lengths((kind, high - low) for kind, low, high in pieces),
        grade_max=(np.abs(steps[2]) / np.hypot(*steps[:2])).max(),
        cut_depth=np.fmax.reduce(ground - level, initial=0.0),
        fill_depth=np.fmax.reduce(level - ground, initial=0.0),
        radius_min=route.radius_min,
        cut_m3=route.cut_m3,
        fill_m3=route.fill_m3,
        flags=flags_where(
            sharp_turn=route.radius_min < TURNING_RADIUS,
            slope_unmet=route.design.unmet.any(),
            slopes_overlap=route.design.overlaps.any(),
        ),
        strip=Strip(name, rows, (edges[1:] + edges[:-1]) / 2, ground, level),
    )


def _warn(run: Run, best: RouteSummary) -> None:
    if failing := best.zone_lengths["landslide"] + best.zone_lengths["unstable"]:
        run.warn(
            "The best route runs {length:.0f} m over landslides or unstable ground. To forbid "
            "that, give them as no_go.",
            length=np.ceil(failing),
        )
    if best.zone_lengths["unassessed"]:
        run.warn(
            "The best route runs {length:.0f} m over unassessed ground, which is not known to be "
            "stable.",
            length=np.ceil(best.zone_lengths["unassessed"]),
        )
    if (offset := max(best.cut_depth, best.fill_depth)) > 1.1 * run["max_offset"]:
        run.warn(
            "The best route lies up to {offset:.1f} m above or below the ground, at a bend or "
            "between the nodes of the search.",
            offset=offset,
        )


def _warn_of_flags(run: Run, routes: Sequence[RouteSummary]) -> None:
    for route in routes:
        if "sharp_turn" in route.flags:
            run.warn(
                "{name} turns in a radius of {radius:.0f} m, which no lorry can take. Raise "
                "min_radius.",
                name=route.name,
                radius=route.radius_min,
            )
        if route.flags & {"slope_unmet", "slopes_overlap"}:
            run.warn(
                "{name} needs walls: in places its side slopes do not meet the ground, or run into "
                "another leg of the road.",
                name=route.name,
            )


def _summary(route: RouteSummary) -> str:
    return tr(
        "{name}: {length:.0f} m long, cost {cost:.0f}, steepest grade {grade:.1%}, least radius "
        "{radius}, cut and fill {volume:,.0f} m³.",
        name=route.name,
        length=route.length,
        cost=route.cost,
        grade=route.grade_max,
        radius="∞"
        if np.isnan(route.radius_min)
        else tr("{length} m", length=round(route.radius_min)),
        volume=route.cut_m3 + route.fill_m3,
    )


TOOL = Tool(
    name="find_route",
    title="Find a route",
    group="roads",
    help="Finds the cheapest way between points that keeps to a grade and off bad ground.\n\n"
    "It traverses and switches back where the slope is too steep to climb, in bends that suit the "
    "design speed. Landslides and unstable ground cost the most; unassessed or flagged ground, and "
    "cut and fill, cost extra. Distinct alternatives follow the best route. If there is no route, "
    "it says what blocks the way.\n\n"
    "The routes have their levels as Z, ready for corridor and compare_routes, and are also "
    "written as LandXML.",
    parameters=(
        TERRAIN_INPUTS[0],
        LayerInput(
            "points",
            "Ends and waypoints",
            "The start, any waypoints and the end: in the layer's order, or that of a field order.",
            required=True,
            shapes=("point",),
        ),
        LayerInput(
            "zones",
            "Zones",
            "The zones of a zoning, or any polygons with its zone and flags. Ground outside them "
            "is unassessed.",
        ),
        LayerInput("no_go", "No-go areas", "Polygons that the centreline never enters."),
        RasterListInput(
            "costs",
            "Extra costs",
            "Rasters of the extra cost of a metre, in metres of road on stable ground. Nodata and "
            "negative values add nothing.",
        ),
        NumberInput(
            "design_speed",
            "Design speed",
            "Sets the least radius and the steepest grade: at 60 km/h, 150 m and 7%.",
            unit="km/h",
            minimum=SLOWEST,
            maximum=FASTEST,
        ),
        ChoiceInput(
            "road_class",
            "Class of road",
            "In place of a design speed: 20, 40, 60, 80 and 120 km/h.",
            choices=tuple(ROAD_CLASSES),
        ),
        NumberInput(
            "max_grade",
            "Allowed grade",
            "A fraction: 0.08 is 8%. A design speed may lower it, but never raises it.",
            default=0.08,
            minimum=0.001,
            maximum=1,
        ),
        NumberInput(
            "min_radius",
            "Least radius",
            "Of a bend. By default that of the design speed, or else 15 m. With 0 the route turns "
            "on the spot and its vertices lie on the ground.",
            unit="m",
            minimum=0,
            maximum=2000,
        ),
        *SHAPE_INPUTS,
        NumberInput(
            "alternatives",
            "Alternatives",
            "How many further routes to look for, each distinct from the others.",
            default=2,
            minimum=0,
            maximum=9,
            whole=True,
        ),
        NumberInput(
            "max_offset",
            "Greatest cut or fill on a straight",
            "How far a straight grade between two vertices may lie above or below the ground.",
            default=3.0,
            unit="m",
            minimum=0.01,
            maximum=100,
            advanced=True,
        ),
        NumberInput(
            "cell_size",
            "Cell size of the search",
            "By default a whole number of the DEM's cells, which gives up to 160,000 cells.",
            unit="m",
            minimum=0.1,
            advanced=True,
        ),
        *GROUND_WEIGHTS,
        EARTHWORKS_WEIGHT,
        *TERRAIN_INPUTS[1:],
    ),
    outputs=(
        LayerOutput(
            "route",
            "Routes",
            "3D lines, the cheapest first.",
            "LineString",
            _COLUMNS,
            Rules(
                (
                    Rule("Alternative", palette.BLUE, (Between("rank", 1, None),), dashed=True),
                    Rule("Cheapest route", palette.INK, (Is("rank", 1),), size=0.9),
                ),
                label_field="rank",
                labels_apart=True,
            ),
            has_z=True,
        ),
        RasterOutput(
            "cost",
            "Cost of a metre",
            "The cost of a metre of road on the search grid. It has no value where no road can go.",
            Classes(
                (1.5, 3.0, 12.0, 40.0),
                palette.COSTS,
                opacity=0.55,
            ),
        ),
        FileOutput(
            "alignment",
            "LandXML alignments",
            "The routes as straights and arcs with a profile, for a road design program.",
            "xml",
        ),
    ),
    steps=find_route,
)
