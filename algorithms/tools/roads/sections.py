"""The sections through a station or a portal of a road, analysed before and after construction."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...maps.criteria import Criteria
from ...maps.flags import OK
from ...maps.line_results import LineResult, assess_line
from ...maps.relief import LEVEL, SKEW, fall_line
from ...maps.section_analysis import analyse_stretch, reaching, stretches_along, swollen
from ...maps.swept import Mass
from ...site.bodies import body_of
from ...site.cutting import Stretch
from ...site.model import Site
from ...site.trace import Trace
from ...site.works.supports import heading
from ...site.works.tunnel_reaches import DEEP_COVER, Bore, Portal
from ...stability.findings import FOS_CAP, Limits, lowest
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
# A map is clearly worse than sections whose factor is this many times its own.
_CLEARLY_WORSE = 1.05


@dataclass(frozen=True)
class RoadSite:
    """The site before and after one route is built."""

    natural: Site
    works: Earthworks
    built: Site
    criteria: Criteria

    @classmethod
    def of(cls, site: Site, works: Earthworks, criteria: Criteria) -> RoadSite:
        built = replace(site, overlays=(works, *site.overlays))
        return cls(site, works, built, criteria)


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


class WorstMasses(NamedTuple):
    """Of the maps under a segment or a portal. None where no mass comes under the cap."""

    outline: BaseGeometry
    after: Mass | None
    before: Mass | None = None

    def missed_by(
        self, sections: Sequence[RoadSection], limits: Sequence[float] = ()
    ) -> list[Mass]:
        """Those that are clearly worse than the sections, or on the other side of a limit."""
        after = lowest([FOS_CAP, *(section.fos_after for section in sections)])
        before = lowest([FOS_CAP, *(section.fos_before for section in sections)])
        return [
            mass
            for mass, fos in ((self.after, after), (self.before, before))
            if mass is not None
            and (_CLEARLY_WORSE * mass.fos < fos or any(mass.fos <= at < fos for at in limits))
        ]


def segment_sections(
    site: RoadSite, stations: Sequence[RoadStation], masses: WorstMasses
) -> list[RoadSection]:
    """Across the road and along any landslide's movement, then down the worst slope.

    That is through the worst mass of a map, if that is worse and its section bears it out.
    Otherwise it is along the fall line.
    """
    road, sections, falls = site.works.roads[stations[0].road], [], []
    for at in (station.at for station in stations):
        slides, slopes = _downhill_directions(site, road, at)
        directions = _distinct([road.right_at(np.array([at]))[:, 0]], slides)
        sections += [_station_section(site, road, at, direction) for direction in directions]
        falls += [(at, fall) for fall in _distinct(directions, slopes)[len(directions) :]]
    added = _mass_sections(site, sections, masses, road)
    if not added or masses.missed_by(sections + added):
        added += [_station_section(site, road, at, fall) for at, fall in falls]
    return sections + added


def portal_sections(
    site: RoadSite, bore: Bore, portal: Portal, masses: WorstMasses
) -> list[RoadSection]:
    """Through the face above the portal, down the hillside, and through a mass that is worse."""
    at = np.array([portal.chainage])
    centre, inward = np.ravel(bore.trace.points(at)), portal.inward * bore.trace.tangents(at)[:, 0]
    length = DEEP_COVER * bore.diameter
    lines = [LineString(centre + np.outer([-_MARGIN, length], inward))]
    fall = fall_line(site.natural.terrain, *centre[:, None])[:, 0]
    if np.hypot(*fall) >= LEVEL:
        lines.append(LineString(centre + np.outer([-length, length], fall / np.hypot(*fall))))
    sections = [RoadSection("portal", assess_line(site.built, site.criteria, s)) for s in lines]
    return sections + _mass_sections(site, sections, masses, None)


def _station_section(site: RoadSite, road: Road, at: float, direction: Array) -> RoadSection:
    """`direction` does not point to the left of the road."""
    place = np.array([at])
    centre, square = np.ravel(road.trace.points(place)), direction @ road.right_at(place)[:, 0]
    lengths = _catch_at(road, at) / max(square, math.sin(_ALONG)) + _MARGIN
    line = LineString(centre + np.outer(lengths * [-1, 1], direction))
    kind = "across" if square > math.cos(SKEW / 2) else "down"
    after = assess_line(site.built, site.criteria, line)
    return RoadSection(kind, after, *_before(site, line, after), bool(square < math.sin(_ALONG)))


def _mass_sections(
    site: RoadSite, sections: Sequence[RoadSection], masses: WorstMasses, road: Road | None
) -> list[RoadSection]:
    """One for each of the two maps whose worst mass the sections have missed."""
    added: list[RoadSection] = []
    limits = site.criteria.unstable_fos, site.criteria.required_fos, site.criteria.stable_fos
    for mass in masses.missed_by(sections, limits):
        # The two maps often share their worst mass, so only the first is held to the limits.
        if not added or mass in masses.missed_by([*sections, *added]):
            section = _mass_section(site, mass, masses.outline.buffer(_MARGIN), road)
            added += [section] if section.after.section.solved else []
    return added


def _mass_section(site: RoadSite, mass: Mass, near: BaseGeometry, road: Road | None) -> RoadSection:
    """Only the masses that reach `near` count. With no road it is a portal's, only as built."""
    # The map places a mass to within a cell.
    slack = site.natural.terrain.grid.cell
    line = replace(mass, behind=mass.behind + slack, ahead=mass.ahead + slack).line
    after = assess_line(site.built, site.criteria, line, near)
    # Ground that the line lacks beyond the road is no gap in the road's results.
    whole = replace(after.section, status=OK, flags=after.section.flags - {"incomplete"})
    after = replace(after, section=whole) if after.section.solved else after
    if road is None:
        return RoadSection("portal", after)
    right = road.right_at(road.locate(np.array([mass.x]), np.array([mass.y]))[0])[:, 0]
    along_road = bool(abs(right @ heading(mass.azimuth)) < math.sin(_ALONG))
    return RoadSection("down", after, *_before(site, line, after, near), along_road)


def _downhill_directions(site: RoadSite, road: Road, at: float) -> tuple[list[Array], list[Array]]:
    """Each landslide's movement; and the fall line at the road and on its steepest side."""
    offsets = np.append(0, (_catch_at(road, at) + _MARGIN) * [-1, 1])
    x, y = road.beside(np.full(3, at), offsets)
    near = shapely.Point(x[0], y[0]).buffer(np.abs(offsets).max())
    bodies = [body_of(site.natural, slide) for _, slide in site.natural.landslides.touching(near)]
    falls = np.nan_to_num(fall_line(site.natural.terrain, x, y))
    steepness = np.hypot(*falls)
    return (
        [np.array(body.direction) for body in bodies if body is not None],
        [falls[:, i] / steepness[i] for i in (0, steepness.argmax()) if steepness[i] >= LEVEL],
    )


def _distinct(directions: Sequence[Array], more: Sequence[Array]) -> list[Array]:
    """With those of `more` that differ enough from the rest, turned to the side of the first."""
    kept = list(directions)
    for direction in more:
        if all(abs(direction @ other) < math.cos(SKEW) for other in kept):
            kept.append(direction if direction @ kept[0] >= 0 else -direction)
    return kept


def _catch_at(road: Road, at: float) -> Array:
    return np.array([np.interp(at, road.at, side) for side in road.catch])


def _before(
    site: RoadSite, line: LineString, after: LineResult, near: BaseGeometry | None = None
) -> tuple[float, tuple[tuple[int, float], ...]]:
    """The lowest static factor of the natural ground, and that of each landslide."""
    criteria, factors, slides = site.criteria, [], []
    for stretch in reaching(stretches_along(site.natural, Trace.undirected(line)), near):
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
