"""The steps of checking a route, for the tools that check one and compare several."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...language import tr
from ...maps.criteria import Criteria
from ...maps.fall_lines import Survey
from ...maps.line_results import LineResult, Row
from ...maps.painting import Painting
from ...maps.relief import Relief
from ...maps.zone_cells import Hazard
from ...site.model import Site
from ...toolkit.flag_notes import state_assumptions
from ...toolkit.run import Run
from ...toolkit.zone_map import ZoneMap, numbered, survey_area, zone_map
from . import road_advice as advice
from .earthworks import Earthworks
from .road_design import LONGEST_SLOPE
from .road_inputs import fill_is_assumed, service_of
from .road_routes import Route, portal_sections, tunnel_segments
from .road_sections import Post, RoadSection, RoadSurvey, survey_post
from .road_segments import (
    Segment,
    earthwork_row,
    hillside_factor,
    roadbed_points,
    segments_of,
    stability_row,
    threatened,
)

# Long batches spare the workers from each reading the same ground; a short road still has several.
_SEGMENTS_IN_BATCH, _LEAST_BATCHES = 60, 12
# The shares of a run by which the hillside, and then the roads, have been analysed.
_HILLSIDE_DONE, _ROADS_DONE = 0.4, 0.9
# Around a road the aim is to find what fails, so lines may cover the ground only this many times.
_HILLSIDE_COVER = 1.5


@dataclass(frozen=True, eq=False)
class Checked:
    """A segment with its results. Rows hold `flags` as a set."""

    row: Row
    line: LineString
    # In a tunnel there are neither.
    segment: Segment | None = None
    sections: Sequence[RoadSection] = ()


@dataclass(frozen=True, eq=False)
class CheckedRoute:
    route: Route
    survey: RoadSurvey
    # By chainage.
    segments: Sequence[Checked]
    portals: Sequence[tuple[Row, shapely.Point, Sequence[RoadSection]]]

    @property
    def rows(self) -> list[Row]:
        return [checked.row for checked in self.segments]

    @property
    def sections(self) -> list[RoadSection]:
        groups = [*(each.sections for each in self.segments), *(p[2] for p in self.portals)]
        return [section for group in groups for section in group]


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


def survey_hillside(run: Run, site: Site, criteria: Criteria, routes: Sequence[Route]) -> Hillside:
    """Earthworks change only the masses that reach them, and the road's sections try those."""
    survey = Survey(Relief(site), criteria, corridor_area(run, routes), _HILLSIDE_COVER)
    painting = Painting(site.terrain.grid)
    return Hillside(survey, survey_area(run, survey, painting, _HILLSIDE_DONE), painting)


def check_route(run: Run, hillside: Hillside, route: Route, painting: Painting) -> CheckedRoute:
    """All but what the zone map adds."""
    site, criteria = hillside.survey.relief.site, hillside.survey.criteria
    works = Earthworks(tuple(design.road for design in route.designs))
    survey = RoadSurvey.of(site, works, criteria)
    segments = [
        segment
        for number, design in enumerate(route.designs)
        for segment in segments_of(design, number, run["step"], criteria.reach)
    ]
    checked = []
    batch = min(len(segments) // _LEAST_BATCHES + 4, _SEGMENTS_IN_BATCH)
    found = run.map(_survey_posts, survey, [s.posts for s in segments], batch)
    for sections, segment in zip(found, segments):
        row = _segment_row(run, survey, segment, sections)
        beside = hillside_factor(hillside.painting.channels["fos"], segment, run["half_width"])
        row["fos_hillside"] = beside
        checked.append(Checked(row, segment.line, segment, _painted(sections, painting)))

    portals = []
    for tunnel in route.tunnels:
        checked += [Checked(*pair) for pair in tunnel_segments(site, tunnel, run["step"])]
        for portal in tunnel.portals:
            sections = portal_sections(survey, tunnel.bore, portal)
            point = shapely.Point(np.ravel(tunnel.bore.trace.points(np.array([portal.chainage]))))
            sliding = bool(site.landslides.touching(point.buffer(tunnel.bore.diameter)))
            row = stability_row(sections, criteria, sliding, has_ground=True)
            row |= {"chainage": tunnel.start + portal.chainage, "fos": row.get("fos_after")}
            portals.append((row | {"route_id": route.row + 1}, point, _painted(sections, painting)))
    checked.sort(key=lambda each: each.row["chainage_from"])
    for number, each in enumerate(checked, 1):
        each.row.update(route_id=route.row + 1, segment_id=number)
        if run["max_grade"] is not None and each.row["grade"] > 1.001 * run["max_grade"]:
            each.row["flags"].add("steep")
    return CheckedRoute(route, survey, checked, portals)


def corridor_area(run: Run, routes: Sequence[Route]) -> BaseGeometry:
    """Around the open road and the portals, but not over a tunnel."""
    width, parts = run["half_width"], []
    for route in routes:
        for road in (design.road for design in route.designs):
            parts.append(road.trace.line(0, road.trace.length).buffer(max(width, road.extent)))
        for tunnel in route.tunnels:
            at = np.array([portal.chainage for portal in tunnel.portals] or [0.0])
            parts += list(shapely.buffer(shapely.points(*tunnel.bore.trace.points(at)), width))
    return shapely.union_all(parts)


def zone_corridor(
    run: Run, hillside: Hillside, routes: Sequence[CheckedRoute], painting: Painting, hazard: Hazard
) -> ZoneMap:
    """It also flags the segments and portals that failing ground threatens."""
    survey = replace(hillside.survey, area=corridor_area(run, [each.route for each in routes]))
    own = [section.after for route in routes for section in route.sections]
    results = numbered([*own, *hillside.results])
    zoned = zone_map(run, survey, results, painting, hazard, _ROADS_DONE)
    for route in routes:
        for each in route.segments:
            if each.segment is not None:
                each.row.update(threatened(each.row, zoned.cells, *roadbed_points(each.segment)))
        for row, point, _ in route.portals:
            around = shapely.get_coordinates([point, point.buffer(run["width"])])
            row.update(threatened(row, zoned.cells, *around.T))
    return zoned


def state_road_assumptions(run: Run, hillside: Hillside, routes: Sequence[CheckedRoute]) -> None:
    rows = [vars(section.after.section) for route in routes for section in route.sections]
    # Other lines make up for a skew one, and earthworks are drawn finely whatever the DEM.
    flags = [row["flags"] - {"skew", "indirect", "coarse_dem"} for row in rows]
    flags += [result.section.flags - {"skew", "indirect"} for result in hillside.results]
    state_assumptions(run, flags)
    state = Counter(flag for route in routes for row in route.rows for flag in row["flags"])
    run.assume(
        "Slides that start over {width:g} m from the road are not looked for, unless they are "
        "mapped or take the road with them.",
        width=run["half_width"],
    )
    if state["assumed_fill"]:
        fill = next(road for r in routes for road in r.survey.works.roads).template.fill
        run.assume(
            "No fill_material is given, so the fill is taken to have {weight:g} kN/m³, "
            "{cohesion:g} kPa and {friction:g}°.",
            weight=fill.unit_weight,
            cohesion=fill.cohesion,
            friction=fill.friction,
        )
    if state["slope_unmet"]:
        run.warn(
            "Segments where a side slope does not meet the ground within {length:g} m, which need "
            "a steeper slope, a wall, a viaduct or a tunnel: {count}. Their volumes are too low.",
            length=LONGEST_SLOPE,
            count=state["slope_unmet"],
        )
    if state["slopes_overlap"]:
        run.warn(
            "Segments whose side slope runs into another leg of the road, which need a wall or "
            "more room: {count}. The legs are analysed with a vertical face between them.",
            count=state["slopes_overlap"],
        )
    if gaps := sum(row["status"] != "ok" for route in routes for row in route.rows):
        run.warn(
            "Segments with a gap or no result, which their status explains: {count}.", count=gaps
        )


def route_stage(run: Run, routes: Sequence[Route], route: Route) -> None:
    """Begin the share of the run that falls to one route."""
    lengths = np.cumsum([0, *np.nan_to_num(shapely.length([each.line for each in routes]))])
    shares = lengths[route.row : route.row + 2] / lengths[-1]
    low, high = _HILLSIDE_DONE + (_ROADS_DONE - _HILLSIDE_DONE) * shares
    run.stage(tr("Analysing route {number}", number=route.row + 1), low, high)


def _survey_posts(survey: RoadSurvey, posts: Sequence[Post]) -> list[RoadSection]:
    return [section for post in posts for section in survey_post(survey, post)]


def _segment_row(
    run: Run, survey: RoadSurvey, segment: Segment, sections: Sequence[RoadSection]
) -> Row:
    site, criteria = survey.natural, survey.criteria
    slides, row = advice.landslides_under(site, segment), earthwork_row(segment)
    has_ground = not np.isnan(row["cut_m3"])
    row = _joined(row, stability_row(sections, criteria, bool(slides), has_ground))
    row = _joined(row, advice.crossing_row(site, segment, slides, sections))
    row = _joined(row, advice.embankment_row(site, segment, row, criteria, service_of(run)))
    if "creep" in row["flags"] and row["zone"] == "stable":
        row["zone"] = "conditional"
    if row["fill_depth"] > 0.01 and fill_is_assumed(segment.design.road.template):
        row["flags"].add("assumed_fill")
    return {
        **row,
        "landslides": [slide.row for slide in slides],
        "structures": advice.structures_of(site, segment, row, slides),
    }


def _joined(row: Row, more: Row) -> Row:
    return {**row, **more, "flags": row["flags"] | more["flags"]}


def _painted(sections: Sequence[RoadSection], painting: Painting) -> list[RoadSection]:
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
