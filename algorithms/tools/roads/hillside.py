"""The zone map of the corridor around the routes, and what it adds to their results."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...geodata.raster import Raster
from ...language import tr
from ...maps.criteria import Criteria
from ...maps.line_results import LineResult
from ...maps.relief import Relief
from ...maps.zone_cells import Hazard, ZoneCells
from ...maps.zone_codes import decode
from ...maps.zone_polygons import Zone
from ...site.model import Site
from ...site.works.tunnel_reaches import portals_of
from ...stability.findings import lowest
from ...toolkit.run import Run
from ...toolkit.zone_map import ZoneMap, numbered, zone_map
from .advice import Settlement
from .route_check import CheckedRoute, check_route, state_road_assumptions
from .routes import Route
from .sections import RoadSection
from .segments import Segment, Stability

# The shares of a run by which the hillside, and then the roads, have been analysed.
_HILLSIDE_DONE, _ROADS_DONE = 0.4, 0.9
# Around a road the aim is to find what fails, so lines may cover the ground only this many times.
_HILLSIDE_COVER = 1.5
_THREATS = {"runout", "behind_scarp"}


@dataclass(frozen=True, eq=False)
class Corridor:
    routes: Sequence[CheckedRoute]
    # The sections of the natural ground.
    hillside: Sequence[LineResult]
    # With alternatives, those of the last.
    zones: Sequence[Zone]


@dataclass(frozen=True, eq=False)
class Hillside:
    """The natural ground around the routes, analysed once for them all."""

    survey: Survey
    results: Sequence[LineResult]
    painting: Painting

    def painted(self) -> Painting:
        """A copy, to which a road's own sections can be added."""
        painting = Painting(self.painting.grid)
        for tile in self.painting.channels["fos"].written():
            painting.add(self.painting.stamp(tile))
        return painting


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
    hillside = survey_hillside(run, site, criteria, routes)
    checked: list[CheckedRoute] = []
    paintings: list[Painting] = []
    for route in routes:
        _route_stage(run, routes, route)
        paintings.append(paintings[0] if paintings and not alternatives else hillside.painted())
        paint = partial(_painted, paintings[-1])
        checked.append(check_route(run, site, criteria, route, settlement, paint))
    built = [route for route in checked if route.segments]
    for group in [[route] for route in built] if alternatives else [built]:
        zoned = zone_corridor(run, hillside, group, paintings[group[0].route.row], hazard)
        for member in group:
            checked[member.route.row] = _with_map(run, hillside, zoned.cells, member)
    state_road_assumptions(run, checked, hillside.results)
    return Corridor(checked, hillside.results, zoned.zones)


def survey_hillside(run: Run, site: Site, criteria: Criteria, routes: Sequence[Route]) -> Hillside:
    """Earthworks change only the masses that reach them, and the road's sections try those."""
    survey = Survey(Relief(site), criteria, corridor_area(run, routes), _HILLSIDE_COVER)
    painting = Painting(site.terrain.grid)
    return Hillside(survey, survey_area(run, survey, painting, _HILLSIDE_DONE), painting)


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


def zone_corridor(
    run: Run, hillside: Hillside, routes: Sequence[CheckedRoute], painting: Painting, hazard: Hazard
) -> ZoneMap:
    survey = replace(hillside.survey, area=corridor_area(run, [r.route for r in routes]))
    built = [section.after for route in routes for section in route.sections]
    results = numbered([*built, *hillside.results])
    return zone_map(run, survey, results, painting, hazard, _ROADS_DONE)


def _with_map(run: Run, hillside: Hillside, cells: ZoneCells, route: CheckedRoute) -> CheckedRoute:
    """With `fos_hillside`, and with flags on the segments and portals that are threatened."""
    segments, portals, fos = [], [], hillside.painting.channels["fos"]
    for checked in route.segments:
        if checked.segment is not None:
            checked = replace(
                checked,
                stability=threatened(checked.stability, cells, *_roadbed_points(checked.segment)),
                fos_hillside=hillside_factor(fos, checked.segment, run["half_width"]),
            )
        segments.append(checked)
    for portal in route.portals:
        around = shapely.get_coordinates([portal.point, portal.point.buffer(run["width"])])
        portals.append(replace(portal, stability=threatened(portal.stability, cells, *around.T)))
    return replace(route, segments=segments, portals=portals)


def threatened(stability: Stability, cells: ZoneCells, x: Array, y: Array) -> Stability:
    """With the threats that failing ground elsewhere poses to these points."""
    under = [decode(code) for code in np.unique(_values_at(cells.codes, x, y)).tolist()]
    threats = _THREATS & set().union(*(flags for _, _, flags in under))
    # Another line may have found a failing mass that the road's own sections pass by.
    failing = stability.zone in ("landslide", "unstable")
    if not failing and any(zone == "unstable" for zone, _, _ in under):
        threats.add("unstable_nearby")
    return stability.with_hazards(threats)


def hillside_factor(fos: Raster, segment: Segment, half_width: float) -> float:
    """The lowest factor of the cells to either side of a segment, out to `half_width`."""
    road, cell = segment.design.road, fos.grid.cell
    count = math.ceil((segment.end - segment.start) / 10)
    middles = segment.start + (np.arange(count) + 0.5) / count * (segment.end - segment.start)
    offsets = np.linspace(-half_width, half_width, math.ceil(2 * half_width / cell) + 1)
    x, y = road.beside(middles.repeat(len(offsets)), np.tile(offsets, count))
    return lowest(_values_at(fos, x, y).tolist())


def _roadbed_points(segment: Segment) -> tuple[Array, Array]:
    """Along the centreline and both edges."""
    road, at = segment.design.road, segment.places
    offsets = np.repeat(np.array([-0.5, 0, 0.5]) * road.template.width, len(at))
    return road.beside(np.tile(at, 3), offsets)


def _values_at(raster: Raster, x: Array, y: Array) -> Array:
    """Of the cells that hold these points, leaving out those off the grid."""
    grid = raster.grid
    window = grid.window((x.min(), y.min(), x.max(), y.max()), grid.cell)
    if window.empty:
        return np.empty(0)
    rows, columns = grid.cells(x, y)
    rows, columns = rows - window.top, columns - window.left
    on = (rows >= 0) & (rows < window.shape[0]) & (columns >= 0) & (columns < window.shape[1])
    return raster.read(window)[rows[on], columns[on]]


def _route_stage(run: Run, routes: Sequence[Route], route: Route) -> None:
    """Begin the share of the run that falls to one route."""
    lengths = np.cumsum([0, *np.nan_to_num(shapely.length([r.line for r in routes]))])
    shares = lengths[route.row : route.row + 2] / lengths[-1]
    low, high = _HILLSIDE_DONE + (_ROADS_DONE - _HILLSIDE_DONE) * shares
    run.stage(tr("Analysing route {number}", number=route.row + 1), low, high)


def _painted(painting: Painting, sections: Sequence[RoadSection]) -> list[RoadSection]:
    """Paint them, and keep them without their bulk."""
    kept = []
    for section in sections:
        for stamp in section.after.stamps:
            painting.add(stamp)
        light = replace(
            section.after, section=replace(section.after.section, model=None), slips=(), stamps=()
        )
        kept.append(replace(section, after=light))
    return kept
