"""The sections through a station or a portal of a road, analysed before and after construction."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry import LineString

from ...arrays import Array
from ...maps.criteria import Criteria
from ...maps.line_results import LineResult, assess_line
from ...maps.relief import LEVEL, SKEW, Relief
from ...maps.section_analysis import analyse_stretch, stretches_along, swollen
from ...site.bodies import body_of
from ...site.cutting import Stretch
from ...site.model import Site
from ...site.trace import Trace
from ...site.works.tunnel_reaches import DEEP_COVER, Bore, Portal
from ...stability.findings import Limits, lowest
from ...stability.methods import METHODS
from ...stability.slices import cut
from ...stability.surfaces import Surfaces
from .road import STATION_STEP, Earthworks, Road

# A mass that comes this near the earthworks counts for the road, m.
_MARGIN = 10.0
# A section within this angle of the road runs along its earthworks, not through them.
_ALONG = math.radians(30)
# A surface that ran through fill passes this far under the natural ground, m.
_SKIN = 0.01


@dataclass(frozen=True)
class RoadSite:
    """The site before and after one route is built."""

    natural: Site
    works: Earthworks
    built: Relief
    criteria: Criteria


class RoadStation(NamedTuple):
    # An index into the roads of the earthworks, and the distance along that road.
    road: int
    at: float


@dataclass(frozen=True)
class RoadSection:
    # across, down or portal.
    kind: str
    after: LineResult
    fos_before: float = np.nan
    # On the landslides' own slip surfaces, by their row in the user's layer.
    slides_before: tuple[tuple[int, float], ...] = ()
    along_road: bool = False

    @property
    def fos_after(self) -> float:
        return self._credited(self.after.section.fos, self.fos_before)

    def slide_factors(self, slide: int) -> tuple[float, float]:
        """Before and after, on one landslide's own slip surface."""
        before = lowest(fos for row, fos in self.slides_before if row == slide)
        after = (result.fos_own for row, result in self.after.landslides if row == slide)
        return before, self._credited(lowest(after), before)

    def _credited(self, after: float, before: float) -> float:
        # A section along the road treats its earthworks as infinitely wide. A loss counts, but a
        # gain does not, since the slope to either side has none.
        return before if self.along_road and before < after else after


def station_sections(site: RoadSite, station: RoadStation) -> list[RoadSection]:
    """Across the road, and in each downhill direction that differs enough from that."""
    road, at = site.works.roads[station.road], np.array([station.at])
    centre, right = np.ravel(road.trace.points(at)), road.right_at(at)[:, 0]
    catch = np.array([np.interp(station.at, road.at, side) for side in road.catch])
    directions = [right]
    for fall in _downhill_directions(site, road, station.at, catch):
        if all(abs(fall @ direction) < math.cos(SKEW) for direction in directions):
            directions.append(fall if fall @ right >= 0 else -fall)

    sections = []
    for direction in directions:
        lengths = catch / max(direction @ right, math.sin(_ALONG)) + _MARGIN
        line = LineString(centre + np.outer(lengths * [-1, 1], direction))
        kind = "across" if direction is right else "down"
        along_road = bool(direction @ right < math.sin(_ALONG))
        after = assess_line(site.built, site.criteria, line)
        sections.append(RoadSection(kind, after, *_before(site, line, after), along_road))
    return sections


def portal_sections(site: RoadSite, bore: Bore, portal: Portal) -> list[RoadSection]:
    """Through the face above the portal, and down the hillside in which it stands."""
    at = np.array([portal.chainage])
    centre, inward = np.ravel(bore.trace.points(at)), portal.inward * bore.trace.tangents(at)[:, 0]
    length = DEEP_COVER * bore.diameter
    lines = [LineString(centre + np.outer([-_MARGIN, length], inward))]
    ground = site.built.at(*centre[:, None])
    fall = np.array([ground.east[0], ground.north[0]], float)
    if np.hypot(*fall) >= LEVEL:
        lines.append(LineString(centre + np.outer([-length, length], fall / np.hypot(*fall))))
    return [RoadSection("portal", assess_line(site.built, site.criteria, s)) for s in lines]


def _downhill_directions(site: RoadSite, road: Road, at: float, catch: Array) -> list[Array]:
    """Each landslide's movement, then the fall line at the road and on its steepest side."""
    offsets = np.array([0, -catch[0] - _MARGIN, catch[1] + _MARGIN])
    x, y = road.beside(np.full(3, at), offsets)
    near = shapely.Point(x[0], y[0]).buffer(np.abs(offsets).max())
    bodies = [body_of(site.natural, slide) for _, slide in site.natural.landslides.touching(near)]
    ground = site.built.at(x, y)
    falls = np.nan_to_num(np.array([ground.east, ground.north], float))
    steepness = np.hypot(*falls)
    return [
        *(np.array(body.direction) for body in bodies if body is not None),
        *(falls[:, i] / steepness[i] for i in (0, steepness.argmax()) if steepness[i] >= LEVEL),
    ]


def _before(
    site: RoadSite, line: LineString, after: LineResult
) -> tuple[float, tuple[tuple[int, float], ...]]:
    """The lowest static factor of the natural ground, and that of each landslide."""
    criteria, factors, slides = site.criteria, [], []
    for stretch in stretches_along(site.natural, Trace.undirected(line)):
        step = min(stretch.step, STATION_STEP)
        limits = Limits(criteria.min_depth, criteria.max_depth, stretch.span, step, 0.0)
        for section in dict.fromkeys((stretch.section, swollen(site.natural, stretch).section)):
            analysed = analyse_stretch(stretch, limits, criteria.method, section)
            factors.append(analysed.fos)
            slides += [(met.body.slide.row, slip.fos) for met, slip in analysed.landslides]
        # Fill can trigger a non-circular search that the natural ground did not get. Its critical
        # surface may have nothing to do with the road, so it is tried on the natural ground too.
        factors += [
            _factor_on(stretch, slip.line)
            for slip in after.slips
            if slip.basis == "searched" and slip.method in ("spencer", "janbu_corrected")
        ]
    return lowest(factors), tuple(slides)


def _factor_on(stretch: Stretch, surface: LineString) -> float:
    """Of a surface trimmed or extended to the natural ground: by Spencer, or else by Janbu."""
    x, y, z = shapely.get_coordinates(surface, include_z=True).T
    trace, section = stretch.trace, stretch.section
    at = (np.column_stack([x, y]) - trace.vertices[0]) @ trace.tangents(np.zeros(1))[:, 0]
    if at[0] < section.x[0] - 0.01 or at[-1] > section.x[-1] + 0.01:
        return np.nan
    ends = np.array([0, -1])
    buried = np.maximum(section.ground_at(at[ends]) - z[ends], 0)
    beyond = np.clip(at[ends] + [-1, 1] * (1.5 * buried + 0.01), section.x[0], section.x[-1])
    nodes = np.concatenate([beyond[:1], at[(at > beyond[0]) & (at < beyond[1])], beyond[1:]])
    levels = np.minimum(np.interp(nodes, at, z), section.ground_at(nodes) - _SKIN)
    levels[ends] = section.ground_at(beyond)
    slices = cut(section, Surfaces(nodes[:, None], levels[:, None]))
    factors = (float(METHODS[name].factors(slices)[0]) for name in ("spencer", "janbu_corrected"))
    return next((factor for factor in factors if not np.isnan(factor)), np.nan)
