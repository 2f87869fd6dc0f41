"""Cutting the section of a pit wall at a station of its crest."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...site.cutting import Stretch, cut_along
from ...site.model import Site
from ...site.rock import Beds, rock_of
from ...site.trace import Trace
from ...stability.rock import PARALLEL, section_dip
from ...stability.section import Section
from .crest_stations import Station
from .schemes import turn_between
from .wall_checks import Wall
from .wall_corners import Corner, with_corners
from .wall_factor import Slope
from .wall_profile import Profile, wall_profile

# The ground that a section holds before the toe and behind the crest, in wall heights.
_FLOOR, _BEHIND, _FURTHEST_OUTCROP = 1.0, 1.5, 5.0
# A wall that bulges with a radius under this many heights is a nose.
_NOSE = 4.0
# Shorter bulges are the roughness of the face or of the drawn line, m.
_SHORTEST_BULGE = 20.0


@dataclass(frozen=True, eq=False)
class WallSection:
    """The section's x runs from the pit's floor into the massif."""

    station: Station
    profile: Profile
    stretch: Stretch
    wall: Wall
    # Each attitude of the beds in the wall with its angle to the way the wall faces, widest first.
    beds: tuple[tuple[Beds, float], ...]
    flags: frozenset[str]


def wall_section(site: Site, station: Station) -> WallSection:
    """Raises InputError if there is no wall."""
    grid = site.terrain.grid
    step = min(grid.dx, grid.dy) / 2
    at = np.arange(-math.ceil(station.reach / 2 / step), station.reach / step + 1) * step
    profile = wall_profile(at, site.terrain.sample(*station.places(at)), grid.cell)
    height = profile.height
    found = rock_of(site).beds_at(
        *station.places(np.linspace(profile.crest - 0.2 * height, profile.toe))
    )
    found.sort(key=lambda pair: -pair[0].sum())
    beds = tuple((b, float(turn_between(b.direction, station.azimuth))) for _, b in found)

    dips = [section_dip(b.dip, turn) for b, turn in beds]
    outcrops = [1.2 / math.tan(math.radians(dip)) for dip in dips if dip > 1]
    run = profile.toe - profile.crest
    behind = np.clip(
        height * max(outcrops, default=0) - run, _BEHIND * height, _FURTHEST_OUTCROP * height
    )
    start = math.ceil((profile.toe + max(_FLOOR * height, 4 * grid.cell)) / step) * step
    end = math.floor((profile.crest - max(behind, 4 * grid.cell)) / step) * step
    whole = Slope(start - profile.toe, start - profile.crest)
    corners = [
        Corner(start - c.end, start - c.place, start - c.start, c.level)
        for face in profile.faces
        for c in face
    ]
    faces = [Slope(start - face[-1].place, start - face[0].place) for face in profile.faces[::-1]]
    for stretch in cut_along(site, Trace.of(station.line(start, end))).stretches:
        if stretch.span[0] <= whole.toe + step and stretch.span[1] >= whole.crest - step:
            flags = {
                "benches_unresolved": not profile.resolved,
                "truncated": profile.cut_short or stretch.span[1] < whole.crest + 0.4 * height,
                "wall_above": profile.goes_on,
                "convex": _bulge(site, station, profile) > 1 / (_NOSE * height),
                "skew": _skew(site, station, profile) > PARALLEL,
            }
            named = stretch.flags.union(name for name, holds in flags.items() if holds)
            stretch = replace(stretch, section=with_corners(_cropped(stretch), corners))
            wall = Wall.of(stretch.section, whole, faces, profile.benches)
            return WallSection(station, profile, stretch, wall, beds, named)
    raise InputError("the DEM has nodata on the wall; fill its voids")


def _bulge(site: Site, station: Station, profile: Profile) -> float:
    """The curvature of the drawn crest, or of the wall's contours if that is more, 1/m."""
    half = max(profile.height, _SHORTEST_BULGE)
    at = np.linspace(profile.crest, profile.toe, 60)
    left, here, right = (site.terrain.sample(*station.places(at, s * half)) for s in (1, 0, -1))
    standing_out = np.nan_to_num(2 * here - left - right).mean()
    return max(station.bulge(half), standing_out / math.tan(math.radians(profile.angle)) / half**2)


def _skew(site: Site, station: Station, profile: Profile) -> float:
    """The angle between the section and the wall's mean fall line, degrees."""
    at = np.linspace(profile.crest, profile.toe, 40)
    aside = max(0.1 * (profile.toe - profile.crest), site.terrain.grid.cell)
    left, right = (site.terrain.sample(*station.places(at, side)) for side in (aside, -aside))
    across = np.nan_to_num(left - right).mean() / (2 * aside)
    return math.degrees(math.atan2(abs(across), math.tan(math.radians(profile.angle))))


def _cropped(stretch: Stretch) -> Section:
    """Without the ground past the ends of the line, unless a landslide lies there."""
    section, water = stretch.section, stretch.section.water
    ends = [*stretch.span, *(x for c in stretch.crossings for x in c.surface.points[[0, -1], 0])]
    first, last = np.searchsorted(section.x, [min(ends) - 1e-6, max(ends) + 1e-6])
    kept = slice(first, last)
    return replace(
        section,
        x=section.x[kept],
        tops=section.tops[:, kept],
        fills=section.fills[:, first : last - 1],
        water=water and replace(water, line=water.line[kept], pond=water.pond[kept]),
    )
