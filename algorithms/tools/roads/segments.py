"""A road's segments: where each is analysed, its earthwork quantities and its stability."""

from __future__ import annotations

import math
from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from math import nan

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...maps.criteria import LANDSLIDE, UNASSESSED, ZONES, Criteria
from ...maps.cross_lines import chainages_through, mapped_polygons
from ...maps.displacements import most_displaced
from ...maps.flags import OK, Flags, flags_where
from ...site.model import Site
from ...site.patches import Patches
from ...stability.findings import lowest
from .design import Design
from .routes import ASSUMED_FILL
from .sections import RoadSection, RoadStation

# A road's sections do not pass these on: the map tries every direction, and the earthworks are
# resolved whatever the DEM.
IGNORED_FLAGS = frozenset({"skew", "indirect", "coarse_dem"})


@dataclass(frozen=True, eq=False)
class Segment:
    design: Design
    # From the first point of its road.
    start: float
    end: float
    footprint: BaseGeometry
    stations: tuple[RoadStation, ...]

    @property
    def places(self) -> Array:
        return self.design.places(self.start, self.end)

    @property
    def line(self) -> LineString:
        road = self.design.road
        at = road.trace.corners(self.start, self.end)
        return shapely.linestrings(*road.trace.points(at), np.interp(at, road.at, road.level))

    def along(self, by_station: Array) -> Array:
        return np.interp(self.places, self.design.road.at, by_station)


@dataclass(frozen=True)
class Quantities:
    """A segment's extent and earthworks. Depths and heights are the greatest. NaN in a tunnel."""

    chainage_from: float
    chainage_to: float
    grade: float
    flags: Flags
    cut_m3: float = nan
    fill_m3: float = nan
    cut_depth: float = nan
    fill_depth: float = nan
    cut_height: float = nan
    fill_height: float = nan


@dataclass(frozen=True)
class Stability:
    """Of a segment or a portal. All but `fos_before` is as built, and NaN is "not known"."""

    zone: str
    status: str = OK
    flags: Flags = frozenset()
    fos_before: float = nan
    fos_after: float = nan
    fos_long: float = nan
    fos_creep: float = nan
    fos_seismic: float = nan
    creep_mm_yr: float = nan
    thrust: float = nan
    # In the site's earthquake: the yield coefficient, which is NaN above 1, and cm.
    ky: float = nan
    displacement: float = nan
    displacement_low: float = nan
    displacement_high: float = nan
    # Of the worst section.
    method: str | None = None
    depth: float = nan
    model: str | None = None

    @property
    def solved(self) -> bool:
        return not np.isnan(self.fos_after)

    def with_hazards(self, hazards: Set[str]) -> Stability:
        """With these flags, any of which makes stable ground conditional."""
        zone = "conditional" if hazards and self.zone == "stable" else self.zone
        return replace(self, zone=zone, flags=self.flags | hazards)


def segments_of(
    site: Site, design: Design, number: int, step: float, reach: float
) -> list[Segment]:
    """They end at multiples of `step`. `number` is the road's index in its earthworks."""
    road, length = design.road, design.road.trace.length
    marks = (
        np.arange(math.ceil(road.start / step), (road.start + length) / step) * step - road.start
    )
    sliver = min(0.05 * step, 1.0)
    edges = [0.0, *marks[(marks > sliver) & (marks < length - sliver)], length]
    height = np.nan_to_num(np.fmax(design.cut_height, design.fill_height), nan=-1.0)
    segments = []
    for start, end in zip(edges, edges[1:]):
        pieces, stations = np.linspace(start, end, math.ceil((end - start) / reach - 1e-6) + 1), []
        for low, high in zip(pieces, pieces[1:]):
            # Where the side slopes are highest; if they are much alike, in the middle.
            at = np.append((low + high) / 2, design.places(low, high)[1:-1])
            score = np.interp(at, road.at, height) - 0.03 * np.abs(at - at[0])
            stations.append(RoadStation(number, float(at[score.argmax()])))
        segments.append(Segment(design, start, end, design.footprint(start, end), tuple(stations)))
    return _through_polygons(segments, mapped_polygons(site))


def _through_polygons(segments: list[Segment], shapes: Sequence[BaseGeometry]) -> list[Segment]:
    """With a station in the middle of each polygon met, and in each segment's share of it."""
    if not shapes:
        return segments
    trace, mapped = segments[0].design.road.trace, Patches(shapes, shapes)
    middles = chainages_through(
        trace.line(0, trace.length),
        shapes,
        shapely.union_all([segment.footprint for segment in segments]),
        np.array([station.at for segment in segments for station in segment.stations]),
    )
    cut = []
    for segment in segments:
        start, end, footprint = segment.start, segment.end, segment.footprint
        at = np.union1d(
            [station.at for station in segment.stations],
            middles[(middles > start - 1e-3) & (middles < end + 1e-3)],
        )
        if met := [shape for shape, _ in mapped.touching(footprint) if not shape.covers(footprint)]:
            more = chainages_through(trace.line(start, end), met, footprint, at - start)
            at = np.union1d(at, start + more)
        stations = tuple(RoadStation(segment.stations[0].road, place) for place in at.tolist())
        cut.append(replace(segment, stations=stations))
    return cut


def quantities_of(segment: Segment) -> Quantities:
    design, road, span = segment.design, segment.design.road, (segment.start, segment.end)

    def greatest(by_station: Array) -> float:
        return float(np.fmax.reduce(segment.along(by_station)))

    return Quantities(
        chainage_from=road.start + segment.start,
        chainage_to=road.start + segment.end,
        grade=np.abs(np.diff(segment.along(road.level)) / np.diff(segment.places)).max(),
        cut_m3=design.total(design.cut_area, *span),
        fill_m3=design.total(design.fill_area, *span),
        cut_depth=greatest(design.cut_depth),
        fill_depth=greatest(design.fill_depth),
        cut_height=greatest(design.cut_height),
        fill_height=greatest(design.fill_height),
        flags=flags_where(
            slope_unmet=greatest(design.unmet),
            slopes_overlap=greatest(design.overlaps),
            assumed_fill=greatest(design.fill_depth) > 0.01 and road.template.fill is ASSUMED_FILL,
        ),
    )


def stability_of(
    sections: Sequence[RoadSection], criteria: Criteria, in_landslide: bool, has_ground: bool
) -> Stability:
    """The worst of some sections. `has_ground` is false where the road lies partly on nodata."""
    results = [section.after.section for section in sections]
    gaps = [result.status for result in results if result.status != OK]
    gaps += [] if has_ground else ["the DEM has no ground under part of the road"]
    status, solved = next(iter(gaps), OK), [result for result in results if result.solved]
    if not solved:
        return Stability(ZONES[LANDSLIDE if in_landslide else UNASSESSED], status)
    fos = lowest(section.fos_after for section in sections)
    flags = flags_where(below_required=fos < criteria.required_fos, incomplete=gaps)
    flags = flags.union(*(result.flags for result in solved)) - IGNORED_FLAGS
    proved = not gaps and "truncated" not in flags
    zone = int(criteria.zones(np.array(fos), proved, "creep" in flags))
    worst = min(solved, key=lambda result: result.fos)
    stability = Stability(
        ZONES[LANDSLIDE if in_landslide else zone],
        status,
        flags,
        fos_before=lowest(section.fos_before for section in sections),
        fos_after=fos,
        fos_long=lowest(result.fos_long for result in solved),
        fos_creep=lowest(result.fos_creep for result in solved),
        fos_seismic=lowest(result.fos_seismic for result in solved),
        creep_mm_yr=np.fmax.reduce([result.creep_mm_yr for result in solved]),
        thrust=np.fmax.reduce([result.thrust for result in solved]),
        method=worst.method,
        depth=worst.depth,
        model=worst.model,
    )
    return most_displaced(stability, solved)
