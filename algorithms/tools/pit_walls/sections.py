"""Cutting the section of a pit wall at a station of its crest."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np

from ...arrays import Array, runs
from ...errors import InputError
from ...maps.flags import Flags, flags_where
from ...maps.section_analysis import flags_of
from ...maps.slope_faces import nodes_within, rigid_in_face
from ...site.cutting import Stretch, cut_along
from ...site.model import Site
from ...site.rock import Beds, rock_of
from ...site.trace import Trace
from ...stability.rock import PARALLEL, section_dip
from .mechanisms import Slope
from .profile import FLOOR, LOWEST_FACE, Corner, Profile, wall_profile, with_corners
from .rules import is_oblique, turn_between
from .searches import Wall
from .stations import Span, Station

# The ground that a section holds before the toe and behind the crest, in wall heights.
_BEFORE, _BEHIND, _FURTHEST_OUTCROP = 1.0, 1.5, 5.0
# A wall with a radius in plan under this many heights is convex or concave.
_CURVED_RADIUS = 4.0
# Shorter bulges are the roughness of the face or of the drawn line, m.
_SHORTEST_BULGE = 20.0
# Another wall is looked for this far to each side of a section, m, and is at least this steep.
_BESIDE, _WALL_BESIDE = 15.0, math.tan(math.radians(12))


@dataclass(frozen=True, eq=False)
class WallSection:
    """The section's x runs from the pit's floor into the rock mass."""

    profile: Profile
    stretch: Stretch
    wall: Wall
    # Each bedding attitude, with the angle from its dip direction to the wall's; commonest first.
    beds: tuple[tuple[Beds, float], ...]
    flags: Flags
    # The distances from the station between which the ground is cut.
    ground: Span
    # Whether it is convex or concave in plan.
    curved: bool


def wall_section(site: Site, station: Station) -> WallSection:
    """Raises InputError if there is no wall."""
    grid = site.terrain.grid
    step = min(grid.dx, grid.dy) / 2
    at = np.arange(-math.ceil(station.reach / 2 / step), station.reach / step + 1) * step
    ground = site.terrain.sample(*station.points(at))
    profile = wall_profile(at, ground, grid.cell)
    if corner := _meets_another_wall(site, station, at, ground, profile):
        profile = wall_profile(at[:corner], ground[:corner], grid.cell)
    height = profile.height
    found = rock_of(site).beds_at(
        *station.points(np.linspace(profile.crest - 0.2 * height, profile.toe))
    )
    found.sort(key=lambda pair: -pair[0].sum())
    beds = tuple((b, float(turn_between(b.direction, station.azimuth))) for _, b in found)

    dips = [section_dip(b.dip, turn) for b, turn in beds]
    outcrops = [1.2 / math.tan(math.radians(dip)) for dip in dips if dip > 1]
    run = profile.toe - profile.crest
    behind = np.clip(
        height * max(outcrops, default=0) - run, _BEHIND * height, _FURTHEST_OUTCROP * height
    )
    start = math.ceil((profile.toe + max(_BEFORE * height, 4 * grid.cell)) / step) * step
    end = math.floor((profile.crest - max(behind, 4 * grid.cell)) / step) * step
    whole = Slope(start - profile.toe, start - profile.crest)
    corners = [
        Corner(start - c.end, start - c.place, start - c.start, c.level)
        for face in profile.faces
        for c in face
    ]
    faces = [Slope(start - face[-1].place, start - face[0].place) for face in profile.faces[::-1]]
    bends = [each * _CURVED_RADIUS * height for each in _curvatures(site, station, profile)]
    for stretch in cut_along(site, Trace.of(station.line(start, end))).stretches:
        if stretch.span[0] <= whole.toe + step and stretch.span[1] >= whole.crest - step:
            flags = flags_of(stretch) | flags_where(
                benches_unresolved=not profile.resolved,
                truncated=profile.truncated or stretch.span[1] < whole.crest + 0.4 * height,
                wall_above=profile.wall_above,
                convex=max(bends) > 1,
                skew=_skew(site, station, profile) > PARALLEL,
                oblique=any(is_oblique(b.dip, turn) for b, turn in beds),
                rigid_bedrock=rigid_in_face(stretch.section, whole.toe, whole.crest),
            )
            kept = nodes_within(stretch, *stretch.span, 1e-6)
            cropped = stretch.section.on_nodes(stretch.section.x[kept], itemgetter(kept))
            stretch = replace(stretch, section=with_corners(cropped, corners))
            wall = Wall.of(stretch.section, whole, faces, profile.benches)
            curved = max(map(abs, bends)) > 1
            return WallSection(profile, stretch, wall, beds, flags, (end, start), curved)
    raise InputError("the DEM has nodata on the wall; fill its voids")


def _meets_another_wall(
    site: Site, station: Station, at: Array, ground: Array, whole: Profile
) -> int | None:
    """The index by which the section runs level along the next wall, as it does near a corner.

    What falls beyond that is no part of its own wall, if the level stretch is longer than either
    part is high. A berm of its own has no wall beside it.
    """
    aside, step = max(_BESIDE, 2 * site.terrain.grid.cell), at[1] - at[0]
    left, right = (site.terrain.sample(*station.points(at, side)) for side in (aside, -aside))
    along = (np.interp(at - aside, at, ground) - np.interp(at + aside, at, ground)) / (2 * aside)
    level = (at > whole.crest) & (at < whole.toe) & (np.abs(along) < FLOOR)
    top = np.interp(whole.crest, at, ground)
    for start, end in runs(level & (np.abs(left - right) > 2 * aside * _WALL_BESIDE)):
        above, length = top - ground[start], (end - start) * step + 2 * aside
        if above > LOWEST_FACE and length > max(above, whole.height - above, 3 * aside):
            return end
    return None


def _curvatures(site: Site, station: Station, profile: Profile) -> tuple[float, float]:
    """Of the drawn crest and of the wall's contours, 1/m: positive if convex."""
    half = max(profile.height, _SHORTEST_BULGE)
    at = np.linspace(profile.crest, profile.toe, 60)
    left, here, right = (site.terrain.sample(*station.points(at, s * half)) for s in (1, 0, -1))
    bulge = np.nan_to_num(2 * here - left - right).mean()
    return station.curvature(half), bulge / math.tan(math.radians(profile.angle)) / half**2


def _skew(site: Site, station: Station, profile: Profile) -> float:
    """The angle between the section and the wall's mean fall line, degrees."""
    at = np.linspace(profile.crest, profile.toe, 40)
    aside = max(0.1 * (profile.toe - profile.crest), site.terrain.grid.cell)
    left, right = (site.terrain.sample(*station.points(at, side)) for side in (aside, -aside))
    across = np.nan_to_num(left - right).mean() / (2 * aside)
    return math.degrees(math.atan2(abs(across), math.tan(math.radians(profile.angle))))
