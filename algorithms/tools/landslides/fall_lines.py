"""Laying lines down the fall lines of a tile, until one passes near every cell of it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...geodata.grid import Grid, Window
from ...geodata.surface import Surface
from ...maps.relief import LEVEL, Fields, Relief
from ...site.patches import holds
from ...site.trace import Trace

# A line stops where the fall line has turned this far from its heading at the seed.
_MOST_TURN = math.radians(35)
_TILE_REACHES = 32
_PIECE_CELLS = 128
_PIECE_SEGMENTS = 12
# Level ground takes its line from the heights within these distances, m.
_DISTANCES = 6.25 * 2.0 ** np.arange(7)


@dataclass(frozen=True)
class Coverage:
    relief: Relief
    # The greatest distance from a cell to a line, m.
    reach: float
    area: BaseGeometry | None = None

    def tiles(self) -> list[Window]:
        grid = self.relief.grid
        size = int(np.clip(_TILE_REACHES * self.reach / grid.cell, 32, 1024))
        if self.area is None:
            return list(grid.tiles(size=size))
        tiles = grid.tiles(grid.window(self.area.bounds), size)
        return [tile for tile in tiles if self.area.intersects(shapely.box(*grid.bounds(tile)))]


def lay_tile(coverage: Coverage, tile: Window) -> list[LineString]:
    lines, gaps = [], _Gaps(coverage, tile)
    for line in gaps.lines():
        lines.append(line)
        for window, reached in _footprints(Trace.of(line), gaps.grid, coverage.reach):
            gaps.close(window, reached)
    return lines


class _Gaps:
    """The cells of a tile that no line has reached yet."""

    def __init__(self, coverage: Coverage, tile: Window) -> None:
        self.grid, self.tile, self.reach = coverage.relief.grid, tile, coverage.reach
        self.terrain = coverage.relief.site.terrain
        self.around = tile.grown(math.ceil(self.reach / min(self.grid.dx, self.grid.dy)) + 1)
        self.fields = coverage.relief.window(self.around)
        self.steepness = self.fields.steepness[tile.within(self.around)].copy()
        wanted = ~np.isnan(self.steepness)
        if coverage.area is not None:
            near = coverage.area.intersection(shapely.box(*self.grid.bounds(self.around)))
            wanted &= holds(near.buffer(0.71 * self.grid.cell), *self.grid.centres(tile))
            # Lines end a little outside the area, as they do outside the tile.
            beside = holds(near.buffer(self.reach), *self.grid.centres(self.around))
            self.fields.steepness[~beside] = np.nan
        self.unreached = wanted

    def close(self, window: Window, reached: Array) -> None:
        part = window.overlap(self.tile)
        if not part.empty:
            self.unreached[part.within(self.tile)] &= ~reached[part.within(window)]

    def lines(self) -> Iterator[LineString]:
        """One line at a time, from the widest gap. The caller closes what it covers."""
        from scipy.ndimage import uniform_filter

        stride = max(int(self.reach / 8 / self.grid.cell), 1)
        if not self.unreached[::stride, ::stride].any():
            stride = 1
        unreached = self.unreached[::stride, ::stride]
        width = 2 * round(self.reach / self.grid.cell / stride) + 1
        # Steep ground goes first and weighs more: that is where a gap hides the most.
        weight = np.minimum(0.6 + np.nan_to_num(self.steepness[::stride, ::stride]), 3)
        while True:
            worth = unreached * weight * uniform_filter(unreached * weight, width, mode="constant")
            row, column = (int(i) for i in np.unravel_index(worth.argmax(), worth.shape))
            if worth[row, column] <= 0:
                return
            weight[row, column] = 0
            seed = self.tile.top + row * stride, self.tile.left + column * stride
            line = _fall_line(self.terrain, self.around, self.fields, seed, self.reach)
            if line is not None:
                yield line


def _fall_line(
    terrain: Surface, window: Window, fields: Fields, seed: tuple[int, int], reach: float
) -> LineString | None:
    """Up and down from the seed's cell, while the fall line keeps roughly to one heading."""
    grid = terrain.grid
    step = max(grid.cell, reach / 4)
    rows, columns = window.shape

    def fall_at(x: float, y: float) -> tuple[float, float] | None:
        row = math.floor((grid.north - y) / grid.dy) - window.top
        column = math.floor((x - grid.west) / grid.dx) - window.left
        if not (0 <= row < rows and 0 <= column < columns) or math.isnan(
            fields.steepness[row, column]
        ):
            return None
        return float(fields.east[row, column]), float(fields.north[row, column])

    start = grid.west + (seed[1] + 0.5) * grid.dx, grid.north - (seed[0] + 0.5) * grid.dy
    east, north = fall_at(*start) or (1.0, 0.0)
    # Level ground is endangered only by the slopes beside it, which may lie in another tile.
    level = math.hypot(east, north) < LEVEL
    first = _way_to_heights(terrain, *start) if level else math.atan2(north, east)
    halves = []
    for sense in (-1, 1):
        (x, y), turn, astray, points = start, 0.0, 0.0, []
        while astray < reach:
            x += sense * step * math.cos(first + turn)
            y += sense * step * math.sin(first + turn)
            fall = fall_at(x, y)
            if fall is None:
                break
            points.append((x, y))
            # The far side of a valley or a ridge falls the opposite way, along the same line.
            off = (math.atan2(fall[1], fall[0]) - first + math.pi / 2) % math.pi - math.pi / 2
            if math.hypot(*fall) < LEVEL:
                astray = 0.0
            elif abs(off) <= _MOST_TURN:
                turn, astray = off, 0.0
            else:
                astray += step
        halves.append(points)
    points = [*halves[0][::-1], start, *halves[1]]
    return LineString(points).simplify(step / 8) if len(points) > 1 else None


def _way_to_heights(terrain: Surface, x: float, y: float) -> float:
    """The heading, in radians from east, of the ground that is seen most steeply from a place."""
    ways = np.exp(2j * np.pi * np.arange(36) / 36)[:, None]
    ring = x + 1j * y + ways * _DISTANCES
    heights = terrain.sample(ring.real, ring.imag) - terrain.sample(np.array([x]), np.array([y]))
    steepest = np.nan_to_num(np.abs(heights) / _DISTANCES).max(axis=1)
    # Several ways see the same crest. The middle one is square to it.
    near = (steepest > 0.9 * steepest.max()) & ((ways[:, 0] / ways[steepest.argmax()]).real > 0)
    return float(np.angle(ways[near].sum()))


def _footprints(trace: Trace, grid: Grid, reach: float) -> Iterator[tuple[Window, Array]]:
    """Piece by piece, the cells that lie beside a line and within reach of it."""
    longest = _PIECE_CELLS * min(grid.dx, grid.dy)
    corners = trace.corners(0, trace.length)
    cuts = [
        np.linspace(a, b, int((b - a) / longest) + 2)[:-1] for a, b in zip(corners, corners[1:])
    ]
    at = np.append(np.concatenate(cuts), trace.length)
    x, y = trace.points(at)
    tangents = trace.tangents((at[1:] + at[:-1]) / 2)
    first = 0
    while first < len(at) - 1:
        last = int(np.searchsorted(at, at[first] + longest, side="right")) - 1
        last = min(max(last, first + 1), first + _PIECE_SEGMENTS)
        px, py = x[first : last + 1], y[first : last + 1]
        window = grid.window((px.min(), py.min(), px.max(), py.max()), reach)
        if not window.empty:
            cx, cy = grid.centres(window)
            reached = np.zeros(window.shape, bool)
            for i in range(first, last):
                dx, dy, (tx, ty) = cx[:1] - x[i], cy[:, :1] - y[i], tangents[:, i]
                along, length = dx * tx + dy * ty, at[i + 1] - at[i]
                beside = along >= (-grid.cell / 2 if i == 0 else -1e-6)
                if i + 2 == len(at):
                    beside &= along <= length + grid.cell / 2
                else:
                    # Past its end a segment holds only the wedge outside a bend.
                    nx, ny = tangents[:, i + 1]
                    onward = (cx[:1] - x[i + 1]) * nx + (cy[:, :1] - y[i + 1]) * ny
                    beside &= (along <= length) | (onward < 0)
                square = (dx * ty - dy * tx) ** 2 + np.maximum(along - length, 0) ** 2
                reached |= beside & (square <= reach**2)
            yield window, reached
        first = last
