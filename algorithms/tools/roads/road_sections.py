"""The sections that speak for a place on a road, each analysed before and after construction."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry import LineString

from ...arrays import Array
from ...errors import InputError
from ...maps.criteria import Criteria
from ...maps.line_results import LineResult, assess_line
from ...maps.relief import LEVEL, SKEW, Relief
from ...site.bodies import body_of
from ...site.cutting import Stretch, cut_along
from ...site.model import Site
from ...site.trace import Trace
from ...stability.analysis import analyse
from ...stability.findings import FOS_CAP, Limits
from ...stability.methods import METHODS
from ...stability.slices import cut
from ...stability.surfaces import Surfaces
from .earthworks import STATION_STEP, Earthworks
from .road import Road

# A mass that comes this near the earthworks counts for the road, m.
MARGIN = 10.0
# A section within this angle of the road runs along its earthworks, not through them.
_ALONG = math.radians(30)
# A surface that ran through fill passes this far under the natural ground, m.
_SKIN = 0.01


@dataclass(frozen=True)
class RoadSurvey:
    """What a worker needs for any place on one route."""

    natural: Site
    works: Earthworks
    # Of the site with the earthworks.
    relief: Relief
    criteria: Criteria

    @classmethod
    def of(cls, site: Site, works: Earthworks, criteria: Criteria) -> RoadSurvey:
        built = replace(site, overlays=(works, *site.overlays))
        return cls(site, works, Relief(built), criteria)


class Post(NamedTuple):
    """A place on one of the survey's roads."""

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
        before = lowest([fos for row, fos in self.slides_before if row == slide])
        own = [found.fos_own for row, found in self.after.landslides if row == slide]
        return before, self._credited(lowest([fos for fos in own if fos < np.inf]), before)

    def _credited(self, after: float, before: float) -> float:
        # A section along the road takes its earthworks to be endlessly wide. They can do harm,
        # but the slope to either side gains nothing.
        return before if self.along_road and before < after else after


def lowest(factors: list[float]) -> float:
    """Capped; NaN if there is none."""
    return float(np.minimum(np.fmin.reduce([np.nan, *factors]), FOS_CAP))


def survey_post(survey: RoadSurvey, post: Post) -> list[RoadSection]:
    road, at = survey.works.roads[post.road], np.array([post.at])
    centre, right = np.ravel(road.trace.points(at)), road.right_at(at)[:, 0]
    catch = np.array([np.interp(post.at, road.at, side) for side in road.catch])
    ways = [right]
    for fall in _ways_down(survey, road, post.at, catch):
        if all(abs(fall @ way) < math.cos(SKEW) for way in ways):
            ways.append(fall if fall @ right >= 0 else -fall)

    sections = []
    for way in ways:
        lengths = catch / max(way @ right, math.sin(_ALONG)) + MARGIN
        line = LineString(centre + np.outer(lengths * [-1, 1], way))
        kind, along = "across" if way is right else "down", way @ right < math.sin(_ALONG)
        after = assess_line(survey.relief, survey.criteria, line)
        sections.append(RoadSection(kind, after, *_before(survey, line, after), bool(along)))
    return sections


def _ways_down(survey: RoadSurvey, road: Road, at: float, catch: Array) -> list[Array]:
    """Each landslide's movement, then the fall line at the road and on the steepest side of it."""
    offsets = np.array([0, -catch[0] - MARGIN, catch[1] + MARGIN])
    x, y = road.beside(np.full(3, at), offsets)
    near = shapely.Point(x[0], y[0]).buffer(np.abs(offsets).max())
    bodies = [body_of(survey.natural, s) for _, s in survey.natural.landslides.touching(near)]
    ground = survey.relief.at(x, y)
    falls = np.nan_to_num(np.array([ground.east, ground.north], float))
    steepness = np.hypot(*falls)
    return [
        *(np.array(body.direction) for body in bodies if body is not None),
        *(falls[:, i] / steepness[i] for i in (0, steepness.argmax()) if steepness[i] >= LEVEL),
    ]


def _before(
    survey: RoadSurvey, line: LineString, after: LineResult
) -> tuple[float, tuple[tuple[int, float], ...]]:
    """The lowest static factor of the natural ground, and that of each landslide."""
    site, criteria = survey.natural, survey.criteria
    try:
        stretches = cut_along(site, Trace.undirected(line)).stretches
    except InputError:
        return np.nan, ()
    factors, slides = [], []
    for stretch in stretches:
        step = min(stretch.step, STATION_STEP)
        limits = Limits(criteria.min_depth, criteria.max_depth, stretch.span, step, 0.0)
        known = [crossing.surface for crossing in stretch.crossings]
        swollen = stretch if site.softening is None else site.softening.applied(site, stretch)
        for section in dict.fromkeys((stretch.section, swollen.section)):
            found = analyse(section, limits, METHODS[criteria.method], known)
            factors.append(found.fos)
            slides += [(c.body.slide.row, s.fos) for c, s in zip(stretch.crossings, found.known)]
        # Fill can set off a search among other shapes than circles, which the natural ground did
        # not get. What that finds may have nothing to do with the road, so it is tried here too.
        factors += [
            _factor_on(stretch, slip.line)
            for slip in after.slips
            if slip.basis == "searched" and slip.method in ("spencer", "janbu_corrected")
        ]
    return lowest(factors), tuple(slides)


def _factor_on(stretch: Stretch, surface: LineString) -> float:
    """Kept under the natural ground and led up to it. By Spencer, or failing that by Janbu."""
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
