"""The cheapest way between points that keeps to a grade and off bad ground."""

from __future__ import annotations

from collections import Counter
from functools import partial

import numpy as np
import shapely

from ...geodata.layer import Column, Row
from ...geodata.raster import Raster
from ...geodata.shapes import polygons_of
from ...geodata.surface import RasterSurface
from ...language import tr
from ...maps.criteria import ZONES
from ...report import palette
from ...report.blocks import Chapter, Drawing, Listing, Map, Text
from ...report.style import Between, Classes, Is, Rule, Rules
from ...site.patches import Patches
from ...toolkit.columns import flags_text
from ...toolkit.declaration import LayerOutput, RasterOutput, Tool
from ...toolkit.result import Features, Result
from ...toolkit.run import Run
from ...toolkit.site_inputs import TERRAIN_INPUTS, terrain_of
from .ground_weights import GroundWeights, is_flagged
from .road_outputs import ZONE_LENGTHS
from .route_finding import Found, find_routes, samples_along
from .route_ground import Geometry, route_ground
from .route_inputs import (
    SEARCH_INPUTS,
    UNZONED,
    Zoned,
    added_costs_of,
    journey_of,
    lattice_of,
    zones_of,
)
from .route_weights import GROUND_WEIGHTS, ground_weights_of
from .strip_chart import Strip, draw_side_by_side

_COLUMNS = (
    Column("name", "text", "Name"),
    Column("rank", "integer", "Rank"),
    Column("cost", "real", "Cost"),
    *ZONE_LENGTHS,
    Column("grade_max", "real", "Steepest grade"),
    Column("cut_depth", "real", "Deepest cut", "m"),
    Column("fill_depth", "real", "Greatest depth of fill", "m"),
)


def find_route(run: Run) -> Result:
    terrain, weights = terrain_of(run), ground_weights_of(run)
    geometry = Geometry(run["max_grade"], run["min_radius"], run["max_offset"])
    run.stage(tr("Costing the ground"), 0.0, 0.2)
    areas = [] if run["no_go"] is None else polygons_of(run["no_go"], terrain.frame, run)
    no_go = shapely.union_all(areas)
    points, zones = journey_of(run, terrain, no_go), zones_of(run, terrain)
    grid = lattice_of(run, terrain, points)
    costed = [(shape, weights.surcharge(*zone)) for shape, zone in zip(zones.shapes, zones.items)]
    added = added_costs_of(run, terrain, grid)
    ground = route_ground(terrain, grid, costed, weights.surcharge(*UNZONED), added, no_go)

    run.stage(tr("Searching for routes"), 0.2, 1.0)
    found = find_routes(ground, geometry, points, 1 + run["alternatives"], run.advance)
    if len(found) <= run["alternatives"]:
        run.note("No further route differs enough from these and costs under twice the best.")
    step = min(grid.cell, terrain.grid.cell) / 2
    strips = [
        _strip(tr("Route {number}", number=rank), route, terrain, zones, weights, step)
        for rank, route in enumerate(found, 1)
    ]
    rows = [_row(rank, *pair) for rank, pair in enumerate(zip(found, strips), 1)]
    _warn(run, rows[0])
    method = tr(
        "A route's cost is its length, with more for bad ground, cross slope, and cut or fill. The "
        "search looks at natural ground only: check the routes with corridor or compare_routes, "
        "which build their earthworks."
    )
    drawing = Drawing(partial(draw_side_by_side, strips=strips), "", (9.0, 1.2 + 2.1 * len(strips)))
    rates = np.where(ground.barred | np.isnan(ground.levels), np.nan, ground.rates)
    return Result(
        {"route": Features(rows, [route.line for route in found]), "cost": Raster.of(grid, rates)},
        [_summary(row) for row in rows],
        [
            Chapter(tr("Routes"), [Map(("cost", "route")), Listing(_COLUMNS, rows), Text(method)]),
            Chapter(tr("Side by side"), [drawing]),
        ],
        terrain.frame,
        terrain,
    )


def _strip(
    name: str,
    route: Found,
    terrain: RasterSurface,
    zones: Patches[Zoned],
    weights: GroundWeights,
    step: float,
) -> Strip:
    """The route's profile, and its runs through the zones. Where they overlap the dearer counts."""
    x, y, level = samples_along(route.line, step)
    met = sorted(zones.touching(route.line), key=lambda pair: weights.surcharge(*pair[1]))
    kinds, which = [UNZONED, *(zone for _, zone in met)], np.zeros(len(x), int)
    for number, (shape, _) in enumerate(met, 1):
        which[shapely.intersects_xy(shape, x, y)] = number
    edges = np.linspace(0, route.line.length, len(x) + 1)
    firsts = np.flatnonzero(np.diff(which, prepend=-1, append=-1))
    rows = [
        {
            "chainage_from": edges[first],
            "chainage_to": edges[after],
            "zone": kinds[which[first]].zone,
            "flags": flags_text(set(kinds[which[first]].flags)),
        }
        for first, after in zip(firsts, firsts[1:])
    ]
    return Strip(name, rows, (edges[1:] + edges[:-1]) / 2, terrain.sample(x, y), level)


def _row(rank: int, route: Found, strip: Strip) -> Row:
    lengths: Counter[str] = Counter()
    for row in strip.rows:
        flagged = ["flagged"] * is_flagged(row["zone"], set(row["flags"].split(",")))
        lengths.update(
            dict.fromkeys([row["zone"], *flagged], row["chainage_to"] - row["chainage_from"])
        )
    steps = np.diff(shapely.get_coordinates(route.line, include_z=True), axis=0).T
    return {
        "name": strip.name,
        "rank": rank,
        "cost": route.cost,
        "length": route.line.length,
        **{f"length_{kind}": lengths[kind] for kind in (*ZONES, "flagged")},
        "grade_max": (np.abs(steps[2]) / np.hypot(*steps[:2])).max(),
        "cut_depth": np.fmax.reduce(strip.ground - strip.level, initial=0.0),
        "fill_depth": np.fmax.reduce(strip.level - strip.ground, initial=0.0),
    }


def _warn(run: Run, best: Row) -> None:
    if failing := best["length_landslide"] + best["length_unstable"]:
        run.warn(
            "The best route runs {length:.0f} m over landslides or unstable ground. To forbid "
            "that, give them as no_go.",
            length=np.ceil(failing),
        )
    if best["length_unassessed"]:
        run.warn(
            "The best route runs {length:.0f} m over unassessed ground, which is not known to be "
            "stable.",
            length=np.ceil(best["length_unassessed"]),
        )
    if (offset := max(best["cut_depth"], best["fill_depth"])) > 1.1 * run["max_offset"]:
        run.warn(
            "The best route lies up to {offset:.1f} m above or below the ground, at a bend or "
            "between the nodes of the search.",
            offset=offset,
        )


def _summary(row: Row) -> str:
    return tr(
        "{name}: {length:.0f} m long, cost {cost:.0f}, steepest grade {grade:.1%}.",
        name=row["name"],
        length=row["length"],
        cost=row["cost"],
        grade=row["grade_max"],
    )


TOOL = Tool(
    name="find_route",
    title="Find a route",
    group="roads",
    help="Finds the cheapest way between points that keeps to a grade and off bad ground.\n\n"
    "It traverses and switches back where the slope is too steep to climb. Landslides and unstable "
    "ground are dear, and unassessed or flagged ground is not free. After the best route come some "
    "that differ from it. If there is none, it says what blocks the way.\n\n"
    "The routes have their levels as Z, ready for corridor and compare_routes.",
    parameters=(TERRAIN_INPUTS[0], *SEARCH_INPUTS, *GROUND_WEIGHTS, *TERRAIN_INPUTS[1:]),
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
            ),
            has_z=True,
        ),
        RasterOutput(
            "cost",
            "Cost of a metre",
            "What the search saw, on its own lattice. It has no value where the road cannot go.",
            Classes(
                (1.5, 3.0, 12.0, 40.0),
                (palette.SKY, palette.YELLOW, palette.ORANGE, palette.RED, palette.PURPLE),
                opacity=0.55,
            ),
        ),
    ),
    steps=find_route,
)
