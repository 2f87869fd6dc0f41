"""Which stretches of a 3D line are a tunnel, deep or shallow, and where its portals are."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...arrays import Array, zero_crossings
from ...errors import InputError
from ...geodata.surface import Surface
from ..trace import Trace

OPEN, SHALLOW, DEEP, UNKNOWN = "open", "shallow", "deep", "unknown"
# VSN 193-81, clause 3.5: a tunnel is deep under this many diameters of cover.
DEEP_COVER = 3
# The crown's height above the line, in diameters, by what the line's Z stands for.
CROWN_HEIGHTS = {"axis": 0.5, "invert": 1.0, "crown": 0.0}
_MOST_STATIONS = 400_000


@dataclass(frozen=True, eq=False)
class Bore:
    """An excavation along a line whose Z is the `level` of it. Chainage is measured in plan."""

    trace: Trace
    # The line's Z at the trace's vertices.
    levels: Array
    diameter: float
    level: str = "axis"

    @classmethod
    def of(cls, line: BaseGeometry | None, diameter: float, level: str = "axis") -> Bore:
        """Raises InputError, with a reason that suits a row's status, if the line is unusable."""
        if line is None:
            raise InputError("the feature has no line")
        if line.geom_type != "LineString":
            raise InputError("the line's parts do not meet end to end; join them")
        points = shapely.get_coordinates(line, include_z=True)
        if not np.isfinite(points).all():
            raise InputError("the line has no Z; give its vertices levels, or a table of levels")
        trace = Trace.of(line)
        chainage = np.append(0.0, np.cumsum(np.hypot(*np.diff(points[:, :2], axis=0).T)))
        return cls(trace, np.interp(trace.chainage, chainage, points[:, 2]), diameter, level)

    def z(self, at: Array) -> Array:
        return np.interp(at, self.trace.chainage, self.levels)

    def crown(self, at: Array) -> Array:
        return self.z(at) + CROWN_HEIGHTS[self.level] * self.diameter

    def axis(self, at: Array) -> Array:
        return self.crown(at) - self.diameter / 2

    def line(self, start: float, end: float) -> LineString:
        at = self.trace.corners(start, end)
        return shapely.linestrings(*self.trace.points(at), self.z(at))

    def stations(self, terrain: Surface) -> Array:
        """Chainages at every vertex and every half cell."""
        count = math.ceil(2 * self.trace.length / min(terrain.grid.dx, terrain.grid.dy))
        even = np.linspace(0, self.trace.length, min(count, _MOST_STATIONS) + 1)
        return np.union1d(even, self.trace.chainage)

    def cover(self, terrain: Surface, at: Array) -> Array:
        """From the crown up to the ground, m; negative in the open, and NaN off the DEM."""
        return terrain.sample(*self.trace.points(at)) - self.crown(at)


@dataclass(frozen=True)
class Reach:
    start: float
    end: float
    # open, shallow, deep, or unknown where the DEM has no ground.
    regime: str
    greatest_cover: float

    @property
    def underground(self) -> bool:
        return self.regime in (SHALLOW, DEEP)


@dataclass(frozen=True)
class Portal:
    chainage: float
    # 1 if the tunnel lies towards greater chainage, else −1.
    inward: int
    # Over the crown, where the line ends under the ground.
    cover: float = 0.0


def reaches_of(terrain: Surface, bore: Bore, least_cover: float = 0.0) -> list[Reach]:
    """The whole line, with no gaps. A tunnel starts where the ground rises above its crown.

    A buried stretch whose cover nowhere reaches `least_cover` is a cutting, and so open.
    """
    at = bore.stations(terrain)
    cover, deep = bore.cover(terrain, at), DEEP_COVER * bore.diameter
    nodes = np.union1d(at, [*zero_crossings(at, cover), *zero_crossings(at, cover - deep)])
    cover = np.interp(nodes, at, cover)
    middle = (cover[1:] + cover[:-1]) / 2
    regimes = np.select([middle >= deep, middle > 0, middle <= 0], [DEEP, SHALLOW, OPEN], UNKNOWN)
    edges = [0, *(np.flatnonzero(regimes[1:] != regimes[:-1]) + 1), len(regimes)]
    reaches = [
        Reach(float(nodes[a]), float(nodes[b]), str(regimes[a]), float(cover[a : b + 1].max()))
        for a, b in zip(edges, edges[1:])
    ]
    return _without_cuttings(reaches, least_cover)


def portals_of(reaches: Sequence[Reach]) -> list[Portal]:
    """A line that ends underground, or at a void of the DEM, has no portal there."""
    return [
        Portal(after.start, 1 if after.underground else -1)
        for before, after in zip(reaches, reaches[1:])
        if OPEN in (before.regime, after.regime) and before.underground != after.underground
    ]


def buried_portals(terrain: Surface, bore: Bore, reaches: Sequence[Reach]) -> list[Portal]:
    """A line that is drawn from portal to portal ends under some cover: a diameter at most."""
    ends = bore.trace.chainage[[0, -1]]
    covers = bore.cover(terrain, ends)
    return [
        Portal(float(chainage), inward, float(cover))
        for chainage, inward, cover, reach in zip(ends, (1, -1), covers, (reaches[0], reaches[-1]))
        if reach.underground and cover <= bore.diameter
    ]


def tunnels_of(reaches: Sequence[Reach]) -> list[tuple[float, float]]:
    """The first and last chainage of each unbroken underground stretch."""
    groups = [list(group) for inside, group in groupby(reaches, _is_underground) if inside]
    return [(group[0].start, group[-1].end) for group in groups]


def side_cover(terrain: Surface, bore: Bore, at: Array) -> Array:
    """The shortest distance from the excavation to the ground, in the plane across the line, m."""
    x, y = bore.trace.points(at)
    east, north = bore.trace.tangents(at)
    axis = bore.axis(at)
    # Nothing further aside than the ground overhead can be nearer than it.
    aside = np.linspace(-1, 1, 81)[:, None] * np.nan_to_num(terrain.sample(x, y) - axis)
    rise = terrain.sample(x + aside * north, y - aside * east) - axis
    return np.fmin.reduce(np.hypot(aside, np.maximum(rise, 0))) - bore.diameter / 2


def _is_underground(reach: Reach) -> bool:
    return reach.underground


def _without_cuttings(reaches: Sequence[Reach], least_cover: float) -> list[Reach]:
    kept: list[Reach] = []
    for _, members in groupby(reaches, _is_underground):
        group = list(members)
        cutting = group[0].underground and max(r.greatest_cover for r in group) < least_cover
        for reach in (replace(r, regime=OPEN) if cutting else r for r in group):
            if kept and kept[-1].regime == reach.regime:
                last = kept.pop()
                cover = max(last.greatest_cover, reach.greatest_cover)
                reach = replace(reach, start=last.start, greatest_cover=cover)
            kept.append(reach)
    return kept
