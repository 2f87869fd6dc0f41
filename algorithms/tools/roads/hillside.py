"""The maps of the corridor before and after the earthworks, and what they add to the routes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...errors import cancelled_by
from ...language import tr
from ...maps.criteria import Criteria
from ...maps.line_results import LineResult
from ...maps.sweep.plan import Sweep, plan_sweep
from ...maps.swept import CUT_SHORT, CUT_SHORT_SEISMIC, DEEP, SweptMap
from ...maps.zone_cells import Hazard, ZoneCells, zone_cells
from ...maps.zone_codes import decode
from ...maps.zone_polygons import Zone
from ...site.model import Site
from ...site.works.tunnel_reaches import portals_of
from ...stability.findings import lowest
from ...toolkit.run import Run
from ...toolkit.sweeping import swept_map
from ...toolkit.zone_map import OwnSurfaces, evidence, numbered, solve_landslides, zone_map
from .advice import Settlement
from .design import Design
from .road import Earthworks
from .route_check import CheckedRoute, check_route, state_road_assumptions
from .routes import Route
from .sections import RoadSite
from .segments import Segment, Stability

# The shares of a run by which each step is done.
_LANDSLIDES_DONE, _SWEPT, _HILLSIDE_DONE, _ROADS_DONE = 0.02, 0.17, 0.2, 0.95
# Of a route's share, that of its sweep.
_SWEEP_SHARE = 0.35
# The sweep takes earthworks in pieces this long, and resolves them as a feature this wide, m.
_PIECE, _NARROWEST = 250.0, 12.0
_THREATS = {"runout", "behind_scarp"}


@dataclass(frozen=True, eq=False)
class Corridor:
    routes: Sequence[CheckedRoute]
    # The sections of the natural ground.
    hillside: Sequence[LineResult]
    # Alternatives have none.
    zones: Sequence[Zone]


@dataclass(frozen=True, eq=False)
class Hillside:
    """The natural ground around the routes, analysed once for them all."""

    swept: SweptMap
    landslides: OwnSurfaces
    sections: Sequence[LineResult]

    def map_of(self, area: BaseGeometry) -> SweptMap:
        """A copy of a part, which the ground as built can lower."""
        part = SweptMap(replace(self.swept.sweep, region=area, area=area))
        _lower(part, self.swept)
        return part


def check_corridor(
    run: Run,
    site: Site,
    criteria: Criteria,
    hazard: Hazard,
    routes: Sequence[Route],
    settlement: Settlement,
    alternatives: bool,
) -> Corridor:
    """Check the routes and zone the ground around them. Alternatives get a map each."""
    area = corridor_area(run, routes)
    hillside = _natural_hillside(run, site, criteria, area)
    shared = None if alternatives else hillside.map_of(area)
    checked: list[CheckedRoute] = []
    for route, (start, end) in zip(routes, _shares(routes)):
        road = RoadSite.of(site, Earthworks(tuple(d.road for d in route.designs)), criteria)
        if not route.designs and not route.tunnels:
            checked.append(CheckedRoute(route, road, (), ()))
            continue
        own_area, middle = corridor_area(run, [route]), start + _SWEEP_SHARE * (end - start)
        built = hillside.swept
        if route.designs:
            built = swept_map(run, _built_sweep(road, route, own_area), start, middle)
        run.stage(tr("Analysing route {number}", number=route.row + 1), middle, end)
        checked.append(check_route(run, road, route, settlement, hillside.swept, built))
        worse = shared or hillside.map_of(own_area)
        _lower(worse, built)
        if alternatives:
            for section in checked[-1].sections:
                worse.lower_to(section.after.profile)
            with cancelled_by(run.host.cancelled):
                cells = zone_cells(worse, hazard, {}, lambda _: run.advance(1.0))
            checked[-1] = _with_map(run, hillside, cells, checked[-1])
    zones: Sequence[Zone] = ()
    if shared is not None:
        sections = [section.after for route in checked for section in route.sections]
        results = numbered([*sections, *hillside.sections])
        zoned = zone_map(run, shared, hillside.landslides, results, hazard, _ROADS_DONE)
        checked = [_with_map(run, hillside, zoned.cells, route) for route in checked]
        zones = zoned.zones
    state_road_assumptions(run, checked, hillside.sections)
    return Corridor(checked, hillside.sections, zones)


def corridor_area(run: Run, routes: Sequence[Route]) -> BaseGeometry:
    """Around the open road and the portals, but not over a tunnel."""
    width, parts = run["half_width"], []
    for route in routes:
        for road in (design.road for design in route.designs):
            parts.append(road.trace.line(0, road.trace.length).buffer(max(width, road.extent)))
        for tunnel in route.tunnels:
            at = np.array([portal.chainage for portal in portals_of(tunnel.reaches)] or [0.0])
            parts += list(shapely.buffer(shapely.points(*tunnel.bore.trace.points(at)), width))
    return shapely.union_all(parts)


def _natural_hillside(run: Run, site: Site, criteria: Criteria, area: BaseGeometry) -> Hillside:
    run.stage(tr("Analysing the landslides"), 0.0, _LANDSLIDES_DONE)
    slides = solve_landslides(run, site, criteria, area)
    swept = swept_map(run, plan_sweep(site, criteria, area, area), _LANDSLIDES_DONE, _SWEPT)
    run.stage(tr("Analysing the sections"), _SWEPT, _HILLSIDE_DONE)
    sections = evidence(run, swept, slides)
    return Hillside(swept, slides, sections)


def _built_sweep(site: RoadSite, route: Route, area: BaseGeometry) -> Sweep:
    """Its map is whole only near the earthworks. The other masses are those of the hillside."""
    pieces = [piece for design in route.designs for piece in _pieces(design)]
    works = [(piece, _NARROWEST) for piece in pieces]
    sweep = plan_sweep(site.built, site.criteria, area, area, works)
    return replace(sweep, changes=shapely.union_all(pieces))


def _pieces(design: Design) -> list[BaseGeometry]:
    """Outlines of its earthworks, short enough for a spatial index."""
    road = design.road
    edges = np.linspace(0, road.trace.length, math.ceil(road.trace.length / _PIECE) + 1)
    pieces = [design.footprint(start, end).simplify(0.5) for start, end in zip(edges, edges[1:])]
    # The slopes run on round both ends.
    ends = shapely.points(*road.trace.points(edges[[0, -1]]))
    return [*pieces, *shapely.buffer(ends, road.end_catch, quad_segs=3)]


def _lower(target: SweptMap, other: SweptMap) -> None:
    """Within its own region, give each cell the worse of the two maps."""
    for tile in target.sweep.tiles(target.grid):
        wanted = target.sweep.wanted(target.grid, tile, 1.5)
        fos = np.where(wanted, other.fos.read(tile), np.nan)
        known = ~np.isnan(fos)
        if not known.any():
            continue
        worse = known & ~(target.fos.read(tile) <= fos)
        for name in ("fos", "depth", "azimuth", "behind", "ahead"):
            own, more = getattr(target, name), getattr(other, name)
            own.write(tile, np.where(worse, more.read(tile), own.read(tile)))
        for name in ("seismic", "long_term", "threshold"):
            values = np.where(known, getattr(other, name).read(tile), np.nan)
            getattr(target, name).write(tile, values, np.fmin)
        marks = target.marks.read(tile), other.marks.read(tile) * known
        # These describe the governing mass, and the rest the ground.
        of_mass = np.uint8(CUT_SHORT | CUT_SHORT_SEISMIC | DEEP)
        governing = np.where(worse, marks[1], marks[0])
        target.marks.write(tile, governing | (marks[0] | marks[1]) & ~of_mass)


def _with_map(run: Run, hillside: Hillside, cells: ZoneCells, route: CheckedRoute) -> CheckedRoute:
    """With `fos_hillside`, and with no segment or portal stable unless the map under it is."""
    segments, portals = [], []
    for checked in route.segments:
        if checked.segment is not None:
            checked = replace(
                checked,
                stability=_on_map(checked.stability, cells, *_roadbed_points(checked.segment)),
                fos_hillside=_hillside_factor(hillside, checked.segment, run["half_width"]),
            )
        segments.append(checked)
    for portal in route.portals:
        radius = min(run["width"], run["half_width"])
        around = shapely.get_coordinates([portal.point, portal.point.buffer(radius)])
        portals.append(replace(portal, stability=_on_map(portal.stability, cells, *around.T)))
    return replace(route, segments=segments, portals=portals)


def _on_map(stability: Stability, cells: ZoneCells, x: Array, y: Array) -> Stability:
    """With what the map shows at these points, and the sections do not."""
    under = [decode(code) for code in np.unique(cells.codes.at(x, y)).tolist()]
    zones, flags = {zone for zone, _, _ in under}, set().union(*(flags for _, _, flags in under))
    hazards = _THREATS & flags
    if "unstable" in zones and stability.zone not in ("landslide", "unstable"):
        hazards.add("unstable_nearby")
    elif "conditional" in zones and stability.zone == "stable":
        hazards.add("conditional_nearby")
    stability = stability.with_hazards(hazards)
    if "unassessed" in zones and stability.zone == "stable":
        why = "truncated" if "truncated" in flags else "incomplete"
        return replace(stability, zone="unassessed", flags=stability.flags | {why})
    return stability


def _hillside_factor(hillside: Hillside, segment: Segment, half_width: float) -> float:
    """The lowest factor of the cells and landslides to either side, out to `half_width`."""
    road, swept = segment.design.road, hillside.swept
    length, cell = segment.end - segment.start, swept.grid.cell
    count = math.ceil(length / min(cell, 10))
    middles = segment.start + (np.arange(count) + 0.5) / count * length
    offsets = np.linspace(-half_width, half_width, math.ceil(2 * half_width / cell) + 1)
    x, y = road.beside(middles.repeat(len(offsets)), np.tile(offsets, count))
    strip = shapely.convex_hull(shapely.linestrings(x, y))
    rows = [slide.row for _, slide in swept.sweep.site.landslides.touching(strip)]
    own = [hillside.landslides[row][0].fos_own for row in rows if row in hillside.landslides]
    return lowest([float(np.fmin.reduce(swept.fos.at(x, y))), *own])


def _roadbed_points(segment: Segment) -> tuple[Array, Array]:
    """Along the centreline and both edges."""
    road, at = segment.design.road, segment.places
    offsets = np.repeat(np.array([-0.5, 0, 0.5]) * road.template.width, len(at))
    return road.beside(np.tile(at, 3), offsets)


def _shares(routes: Sequence[Route]) -> Iterator[tuple[float, float]]:
    """Where each route's part of the run starts and ends."""
    lengths = np.cumsum([0, *np.nan_to_num(shapely.length([route.line for route in routes]))])
    marks = (_HILLSIDE_DONE + (_ROADS_DONE - _HILLSIDE_DONE) * lengths / lengths[-1]).tolist()
    return zip(marks, marks[1:])
