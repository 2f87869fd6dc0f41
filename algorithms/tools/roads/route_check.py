"""The check of one route: each segment of open road, each tunnel and each portal."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from shapely.geometry import LineString, Point
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...geodata.layer import Row
from ...maps.flags import OK, Flags, flags_where
from ...maps.line_results import LineResult
from ...maps.swept import Mass, SweptMap
from ...site.bodies import body_of
from ...site.model import Site
from ...site.patches import holds
from ...site.works.tunnel_reaches import SHALLOW, Bore, portals_of
from ...toolkit.flag_notes import state_assumptions
from ...toolkit.result import row_of
from ...toolkit.run import Run
from . import advice
from .advice import Embankment, Settlement, SlideCrossing
from .curves import TURNING_RADIUS, sharp_turns
from .design import LONGEST_SLOPE
from .routes import ASSUMED_FILL, Route, Tunnel
from .sections import (
    RoadSection,
    RoadSite,
    RoadStation,
    WorstMasses,
    portal_sections,
    segment_sections,
)
from .segments import (
    IGNORED_FLAGS,
    Quantities,
    Segment,
    Stability,
    quantities_of,
    segments_of,
    stability_of,
)

# Long batches spare the workers from each reading the same ground; a short road still has several.
_SEGMENTS_IN_BATCH, _LEAST_BATCHES = 60, 12
_MOST_LISTED = 10


@dataclass(frozen=True, eq=False)
class CheckedSegment:
    line: LineString
    quantities: Quantities
    stability: Stability
    crossing: SlideCrossing
    # The rows of all the landslides that it lies on, in the user's layer.
    landslides: Sequence[int]
    # A tunnel has none of the next five.
    segment: Segment | None = None
    sections: Sequence[RoadSection] = ()
    embankment: Embankment = field(default_factory=Embankment)
    structures: str | None = None
    fos_hillside: float = math.nan
    length_swelling: float = 0.0
    route_id: int = 0
    segment_id: int = 0
    station_from: str = ""
    station_to: str = ""

    @property
    def length(self) -> float:
        return self.quantities.chainage_to - self.quantities.chainage_from

    @property
    def flags(self) -> Flags:
        others = self.quantities.flags, self.crossing.flags, self.embankment.flags
        return self.stability.flags.union(*others)

    @property
    def row(self) -> Row:
        parts = self.quantities, self.stability, self.crossing, self.embankment
        return row_of(self, *parts, flags=self.flags)

    def flagged(self, **conditions: object) -> CheckedSegment:
        flags = self.quantities.flags | flags_where(**conditions)
        return replace(self, quantities=replace(self.quantities, flags=flags))


@dataclass(frozen=True, eq=False)
class CheckedPortal:
    route_id: int
    chainage: float
    point: Point
    stability: Stability
    sections: Sequence[RoadSection]


@dataclass(frozen=True, eq=False)
class CheckedRoute:
    route: Route
    site: RoadSite
    # By chainage. There are none if the route was refused.
    segments: Sequence[CheckedSegment]
    portals: Sequence[CheckedPortal]

    @property
    def sections(self) -> list[RoadSection]:
        groups = [s.sections for s in self.segments] + [p.sections for p in self.portals]
        return [section for group in groups for section in group]


def check_route(
    run: Run,
    site: RoadSite,
    route: Route,
    settlement: Settlement,
    before: SweptMap,
    after: SweptMap,
) -> CheckedRoute:
    """`before` and `after` are the maps of the natural and of the built ground."""
    natural, criteria = site.natural, site.criteria
    segments = [
        segment
        for number, design in enumerate(route.designs)
        for segment in segments_of(natural, design, number, run["step"], criteria.reach)
    ]
    tasks = [
        (
            s.stations,
            WorstMasses(s.footprint, *(_worst_in(m, s.footprint) for m in (after, before))),
        )
        for s in segments
    ]
    batch = min(len(segments) // _LEAST_BATCHES + 4, _SEGMENTS_IN_BATCH)
    checked = [
        replace(_open_segment(site, segment, sections, settlement), sections=_light(sections))
        for sections, segment in zip(run.map(_sections_at, site, tasks, batch), segments)
    ]

    route_id, portals = route.row + 1, []
    for tunnel in route.tunnels:
        checked += _tunnel_segments(natural, tunnel, run["step"])
        for portal in portals_of(tunnel.reaches):
            point = Point(np.ravel(tunnel.bore.trace.points(np.array([portal.chainage]))))
            around = point.buffer(tunnel.bore.diameter)
            masses = WorstMasses(around, _worst_in(after, around))
            sections = portal_sections(site, tunnel.bore, portal, masses)
            sliding = bool(natural.landslides.touching(around))
            stability = stability_of(sections, criteria, sliding, has_ground=True)
            chainage = tunnel.start + portal.chainage
            portals.append(CheckedPortal(route_id, chainage, point, stability, _light(sections)))
    checked.sort(key=lambda segment: segment.quantities.chainage_from)
    steepest = 1.001 * (run["max_grade"] or math.inf)
    turns, station = route.stationing.start + sharp_turns(route.line), route.stationing.text
    numbered = [
        replace(
            segment,
            route_id=route_id,
            segment_id=number,
            station_from=station(segment.quantities.chainage_from),
            station_to=station(segment.quantities.chainage_to),
        ).flagged(
            steep=segment.quantities.grade > steepest,
            sharp_turn=(
                (turns >= segment.quantities.chainage_from)
                & (turns <= segment.quantities.chainage_to)
            ).any(),
        )
        for number, segment in enumerate(checked, 1)
    ]
    return CheckedRoute(route, site, numbered, portals)


def state_road_assumptions(
    run: Run, routes: Sequence[CheckedRoute], hillside: Sequence[LineResult]
) -> None:
    flags = [s.after.section.flags - IGNORED_FLAGS for route in routes for s in route.sections]
    flags += [result.section.flags - {"skew", "indirect"} for result in hillside]
    state_assumptions(run, flags)
    segments = [segment for route in routes for segment in route.segments]
    counts = Counter(flag for segment in segments for flag in segment.flags)
    run.assume(
        "Slides that start over {width:g} m from the road are not searched for, unless they are "
        "mapped or include the road.",
        width=run["half_width"],
    )
    if counts["assumed_fill"]:
        run.assume(
            "No fill_material is given, so the fill is taken to have {weight:g} kN/m³, "
            "{cohesion:g} kPa and {friction:g}°.",
            weight=ASSUMED_FILL.unit_weight,
            cohesion=ASSUMED_FILL.cohesion,
            friction=ASSUMED_FILL.friction,
        )
    for route in routes:
        if sharp := [s.station_from for s in route.segments if "sharp_turn" in s.flags]:
            run.warn(
                "Route {number} turns in a radius under {radius:g} m, which no lorry can take, in "
                "the segments from: {stations}.",
                number=route.route.row + 1,
                radius=TURNING_RADIUS,
                stations=", ".join(sharp[:_MOST_LISTED] + ["…"] * (len(sharp) > _MOST_LISTED)),
            )
    if counts["slope_unmet"] and run.values.get("design_surface") is not None:
        run.warn(
            "Segments where design_surface ends clear of the ground, or is still clear of it "
            "{length:g} m from the road: {count}. They are analysed with a vertical face there. "
            "Check the unit and datum of both.",
            length=LONGEST_SLOPE,
            count=counts["slope_unmet"],
        )
    elif counts["slope_unmet"]:
        run.warn(
            "Segments where a side slope does not meet the ground within {length:g} m, which need "
            "a steeper slope, a wall, a viaduct or a tunnel: {count}. Their volumes are too low.",
            length=LONGEST_SLOPE,
            count=counts["slope_unmet"],
        )
    if counts["slopes_overlap"]:
        run.warn(
            "Segments whose side slope runs into another leg of the road, which need a wall or "
            "more room: {count}. The legs are analysed with a vertical face between them.",
            count=counts["slopes_overlap"],
        )
    if gaps := sum(segment.stability.status != OK for segment in segments):
        run.warn(
            "Segments with a gap or no result, which their status explains: {count}.", count=gaps
        )


def _worst_in(swept: SweptMap, shape: BaseGeometry) -> Mass | None:
    """The worst mass of the cells whose centres it holds, or else of the cell at its middle."""
    middle = shape.point_on_surface()
    places = [(math.inf, middle.x, middle.y)]
    for window, inside in swept.cells_in(shape):
        fos = swept.fos.read(window)
        inside &= fos > 0
        if inside.any():
            x, y = (centres[inside] for centres in swept.grid.centres(window))
            # Of the cells that one mass governs, the most central.
            rank = fos[inside] * (1 + 1e-5 * np.hypot(x - middle.x, y - middle.y))
            places.append((rank.min(), x[rank.argmin()], y[rank.argmin()]))
    _, east, north = min(places)
    mass = swept.mass_at(east, north)
    return mass and replace(mass, x=float(east), y=float(north))


def _sections_at(
    site: RoadSite, task: tuple[Sequence[RoadStation], WorstMasses]
) -> list[RoadSection]:
    return segment_sections(site, *task)


def _light(sections: Sequence[RoadSection]) -> list[RoadSection]:
    """Without their bulk."""
    return [
        replace(s, after=replace(s.after, section=replace(s.after.section, model=None), slips=()))
        for s in sections
    ]


def _open_segment(
    site: RoadSite, segment: Segment, sections: Sequence[RoadSection], settlement: Settlement
) -> CheckedSegment:
    natural, criteria = site.natural, site.criteria
    slides, quantities = advice.landslides_under(natural, segment), quantities_of(segment)
    stability = stability_of(sections, criteria, bool(slides), not np.isnan(quantities.cut_m3))
    crossing = advice.worst_crossing(natural, segment, slides, sections)
    embankment = advice.embankment_of(natural, segment, quantities, stability, criteria, settlement)
    stability = stability.with_hazards(embankment.flags & {"creep"})
    crossed = next((slide for slide in slides if slide.row + 1 == crossing.landslide), None)
    return CheckedSegment(
        segment.line,
        quantities,
        stability,
        crossing,
        [slide.row for slide in slides],
        segment,
        embankment=embankment,
        structures=advice.structures_of(natural, segment, stability, crossed),
    )


def _tunnel_segments(site: Site, tunnel: Tunnel, step: float) -> Iterator[CheckedSegment]:
    """The ground above a tunnel does not count, unless the bore is in a landslide's body."""
    bore = tunnel.bore
    for reach in (reach for reach in tunnel.reaches if reach.underground):
        flags = flags_where(tunnel=True, shallow_tunnel=reach.regime == SHALLOW)
        edges = np.linspace(reach.start, reach.end, math.ceil((reach.end - reach.start) / step) + 1)
        for low, high in zip(edges, edges[1:]):
            at = np.linspace(low, high, 9)
            slides = _landslides_bored(site, bore, at)
            grade = np.abs(np.diff(bore.z(at)) / np.diff(at)).max()
            yield CheckedSegment(
                bore.line(low, high),
                Quantities(tunnel.start + low, tunnel.start + high, grade, flags),
                Stability("landslide" if slides else "tunnel"),
                SlideCrossing(slides[0] + 1 if slides else None),
                slides,
            )


def _landslides_bored(site: Site, bore: Bore, at: Array) -> list[int]:
    """The rows of those whose slip surface is, or may be, below the crown."""
    x, y = bore.trace.points(at)
    ground, rows = site.terrain.sample(x, y), []
    for outline, slide in site.landslides.touching(shapely.linestrings(x, y)):
        body = body_of(site, slide)
        thickness = np.nan if body is None else body.thickness(x, y, ground)
        if (holds(outline, x, y) & ~(bore.crown(at) < ground - thickness)).any():
            rows.append(slide.row)
    return rows
