"""Where sections leave a crest, and the strip of ground that each represents."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...geodata.shapes import parts_of
from ...geodata.surface import Surface
from ...maps.cross_lines import lines_from_crest
from ...maps.section_fans import EDGE, Belt, Fan, alike_as_far_as, further_chainages
from ...site.trace import Trace
from .profile import COARSEST_CELL

_LONGEST_WALL = 4000.0
# How far ahead of an open crest the ground is compared to find the pit's side, m.
_PROBE = 60.0
# A strip reaches at least this share of the way to the middle between two sections.
_LEAST_SHARE = 0.01
# The top face is looked for this far ahead of a crest, m, and within this angle of its normal.
_TOP_FACE, _MOST_TURN = 25.0, math.radians(65)
# Two distances ahead of a station, m.
Span = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Station:
    # The crest's row in the user's layer, and the number of its part.
    row: int
    part: int
    chainage: float
    # Points and normals are complex: east + i·north. A normal is a unit vector into the pit.
    point: complex
    normal: complex
    # The point and the normal at each edge of the strip.
    edges: tuple[tuple[complex, complex], tuple[complex, complex]]
    # How far ahead the toe may lie.
    reach: float
    crest: Trace
    closed: bool
    # Whether the user drew the crest.
    drawn: bool = True

    @property
    def azimuth(self) -> float:
        """The direction in which the wall faces, degrees."""
        return math.degrees(math.atan2(self.normal.real, self.normal.imag)) % 360

    def points(self, ahead: Array, aside: float = 0.0) -> tuple[Array, Array]:
        points = self.point + self.normal * (ahead + 1j * aside)
        return points.real, points.imag

    def line(self, start: float, end: float) -> LineString:
        return shapely.linestrings(*self.points(np.array([start, end])))

    def strip(self, start: float, end: float) -> BaseGeometry:
        rays = (self.edges[0], (self.point, self.normal), self.edges[1])
        ring = np.array([[point + normal * at for point, normal in rays] for at in (start, end)])
        ring = np.append(ring[0], ring[1, ::-1])
        whole = shapely.make_valid(shapely.polygons(np.column_stack([ring.real, ring.imag])))
        return shapely.union_all(list(parts_of(whole, "Polygon")))

    def curvature(self, half: float) -> float:
        """The crest's curvature over `half` metres each normal, 1/m: positive if convex."""
        length = self.crest.length
        half = min(half, length / 4)
        at = self.chainage + np.array([-half, 0, half])
        at = at % length if self.closed else at + max(-at[0], 0) - max(at[2] - length, 0)
        east, north = self.crest.points(at)
        before, here, after = east + 1j * north
        return float(2 * ((2 * here - before - after) / self.normal).real / (2 * half * half))


@dataclass(frozen=True, eq=False)
class WallGround:
    """Along one part of a crest: the crest itself, the face, and all that its sections analyse."""

    # Those at the regular step.
    stations: Sequence[Station]
    belts: Sequence[Belt]

    @classmethod
    def of(cls, stations: Sequence[Station], spans: Sequence[Sequence[Span]]) -> WallGround:
        """`spans` has the face and the analysed ground of each station; none if it has no wall."""
        first = stations[0]
        fan = Fan.normal_to(LineString(first.crest.vertices))
        if (fan.rays(np.array([first.chainage]))[1][0] / first.normal).real < 0:
            fan = fan.turned()
        if not first.drawn:
            places = np.array([station.chainage for station in stations])
            turns = np.angle(np.array([s.normal for s in stations]) / fan.rays(places)[1])
            turns = np.interp(fan.at, places, turns, period=fan.period)
            fan = replace(fan, ways=fan.ways * np.exp(1j * turns))
        at = np.array([station.chainage for station, span in zip(stations, spans) if span])
        known = np.reshape([span for span in spans if span], (-1, 2, 2))
        if not len(at):
            return cls(stations, [Belt.even(fan, -EDGE, EDGE), Belt.even(fan, 0.0, _PROBE)])
        crest = known[:, 0, :1] + (-EDGE, EDGE)
        return cls(stations, [Belt(fan, at, belt) for belt in (crest, known[:, 0], known[:, 1])])

    def stations_through(self, shapes: Sequence[BaseGeometry]) -> list[Station]:
        """Further stations, whose sections pass through the polygons. They have no strips yet."""
        at = further_chainages(self.belts, shapes, np.array([s.chainage for s in self.stations]))
        rays = zip(*(values.tolist() for values in self.belts[0].fan.rays(at)))
        return [
            replace(
                self.stations[0], chainage=chainage, point=ray[0], normal=ray[1], edges=(ray, ray)
            )
            for chainage, ray in zip(at.tolist(), rays)
        ]

    def with_strips(
        self,
        stations: Sequence[Station],
        ranks: Sequence[tuple[int, float]],
        shapes: Sequence[BaseGeometry],
    ) -> list[Station]:
        """All the crest's stations in order, with the crest shared out among them.

        Neighbours meet halfway, but the one of the higher rank, which is the safer, stops where
        the mapped polygons begin to differ from those on its own section.
        """
        fan, tree, stations = self.belts[0].fan, shapely.STRtree(shapes), list(stations)
        regular, count = set(self.stations), len(stations)
        pairs = [(index, (index + 1) % count) for index in range(count - (not fan.closed))]
        places = [station.chainage for station in stations]
        edges = [list(station.edges) for station in stations]
        if not fan.closed:
            edges[0][0], edges[-1][1] = self.stations[0].edges[0], self.stations[-1].edges[1]
        for before, after in pairs:
            ends = places[before], places[after] + (after <= before) * fan.at[-1]
            safer, middle = ends[int(ranks[after] > ranks[before])], sum(ends) / 2
            edge = alike_as_far_as(self.belts, tree, safer, middle)
            if edge != middle or not regular.issuperset((stations[before], stations[after])):
                edge += _LEAST_SHARE * (middle - edge) * (edge == safer)
                point, normal = fan.rays(np.array([edge]))
                edges[before][1] = edges[after][0] = complex(point[0]), complex(normal[0])
        return [replace(station, edges=(a, b)) for station, (a, b) in zip(stations, edges)]


def stations_along(
    row: int, crest: BaseGeometry, terrain: Surface, step: float, drawn: bool = True
) -> list[Station]:
    """A polygon's walls face inwards; a line's face its lower side.

    Sections leave a `drawn` crest at right angles, and one that was found down the top face.
    """
    outline = crest if crest.area > 0 else None
    lines = parts_of(shapely.force_2d(crest if outline is None else crest.boundary), "LineString")
    return [
        station
        for part, line in enumerate(lines)
        if line.length > 0
        for station in _stations(row, part, line, outline, terrain, step, drawn)
    ]


def _stations(
    row: int,
    part: int,
    line: LineString,
    outline: BaseGeometry | None,
    terrain: Surface,
    step: float,
    drawn: bool,
) -> list[Station]:
    ahead = max(_PROBE, 5 * terrain.grid.cell)
    across = lines_from_crest(line, terrain, step, 0.0, ahead)
    at = np.array([cross.chainage for cross in across])
    points, tips = (shapely.get_coordinates([c.line for c in across]) @ [1, 1j]).reshape(-1, 2).T
    normals, trace = (tips - points) / ahead, Trace.of(line)
    if outline is not None:
        near = points + normals * min(1.0, math.sqrt(outline.area) / 20)
        if shapely.contains_xy(outline, near.real, near.imag).mean() < 0.5:
            normals = -normals
    if not drawn:
        normals = _down_the_face(terrain, points, normals)

    wrap = (at[-1] + trace.length) / 2
    ends = (wrap, wrap) if line.is_closed else (0.0, trace.length)
    east, north = trace.points(np.array([ends[0], *(at[1:] + at[:-1]) / 2, ends[1]]))
    beside = np.pad(normals, 1, "wrap" if line.is_closed else "edge")
    between = np.exp(1j * np.angle(beside[1:] + beside[:-1]))
    edges = list(zip((east + 1j * north).tolist(), between.tolist()))
    west, south, east, north = line.bounds
    reach = math.hypot(east - west, north - south) if outline is not None else _LONGEST_WALL
    return [
        Station(row, part, chainage, point, normal, sides, reach, trace, line.is_closed, drawn)
        for chainage, point, normal, sides in zip(
            at.tolist(), points.tolist(), normals.tolist(), zip(edges, edges[1:])
        )
    ]


def _down_the_face(terrain: Surface, points: Array, normals: Array) -> Array:
    """Where a crest climbs a hillside it crosses the benches, and its normal is skew to them."""
    cell = terrain.grid.cell
    # A DEM that shows no benches is read over much of the wall.
    size = max(_TOP_FACE, (8 if cell <= COARSEST_CELL else 40) * cell)
    patch = np.add.outer(np.linspace(0, 1, 16), 1j * np.linspace(-0.25, 0.25, 5)).ravel()
    at = points[:, None] + normals[:, None] * size * patch

    def level(offset: complex) -> Array:
        return terrain.sample((at + offset).real, (at + offset).imag)

    falls = np.nan_to_num(level(-cell) - level(cell) + 1j * (level(-1j * cell) - level(1j * cell)))
    # The faces outweigh the hillside, and the next wall of a corner does not count.
    turns = falls / normals[:, None]
    turn = np.angle((turns * np.abs(turns) * (np.abs(np.angle(turns)) < _MOST_TURN)).sum(axis=1))
    return normals * np.exp(1j * turn)
