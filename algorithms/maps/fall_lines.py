"""Laying sections down the fall lines of a tile until every cell of it has been reached."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ..arrays import Array
from ..geodata.grid import Window
from ..geodata.surface import Surface
from ..site.patches import holds
from ..site.trace import Trace
from .criteria import Criteria
from .line_results import LineResult, assess_line
from .painting import Painting, Stamp, footprints
from .proof import DIRECT, PROVED
from .relief import LEVEL, Fields, Relief
from .surroundings import way_to_heights

# A line stops where the fall line has turned this far from its heading at the seed.
_MOST_TURN = math.radians(35)
_TILE_REACHES = 32
# How badly a cell needs another line: none has reached it; none that did can prove it stable; it
# is missed by one cell, beside ground that is not stable; only a skew line shows it conditional.
_UNREACHED, _UNPROVED, _SLIVER, _INDIRECT = 4.0, 1.0, 0.15, 0.08
# A line is laid where the mean need within reach is at least this, until they would cover the tile
# this many times.
_LEAST_NEED = 0.035
_MOST_COVER = 8


@dataclass(frozen=True)
class Survey:
    """What a worker needs for any line or tile."""

    relief: Relief
    criteria: Criteria
    area: BaseGeometry | None = None
    # With less, every cell is still reached, but fewer are proved stable.
    most_cover: float = _MOST_COVER

    def exhaustive(self) -> Survey:
        """For lines that cover every slope, so that none need answer for its neighbours."""
        relief = self.relief
        surveyed = shapely.box(*relief.grid.bounds()) if self.area is None else self.area
        return replace(self, relief=Relief(relief.site, surveyed))

    def tiles(self) -> list[Window]:
        grid = self.relief.grid
        size = int(np.clip(_TILE_REACHES * self.criteria.reach / grid.cell, 32, 1024))
        if self.area is None:
            return list(grid.tiles(size=size))
        tiles = grid.tiles(grid.window(self.area.bounds), size)
        return [tile for tile in tiles if self.area.intersects(shapely.box(*grid.bounds(tile)))]


def survey_line(survey: Survey, line: BaseGeometry | None) -> LineResult:
    return assess_line(survey.relief, survey.criteria, line)


def survey_tile(survey: Survey, tile: Window) -> tuple[list[LineResult], Stamp]:
    """The tile's lines, and what they say of the cells in and around it."""
    grid, criteria = survey.relief.grid, survey.criteria
    painting, results = Painting(grid), []
    gaps = _Gaps(survey, tile)
    for line in gaps.lines():
        result = assess_line(survey.relief, criteria, line)
        for stamp in result.stamps:
            painting.add(stamp)
            gaps.update(stamp.window.grown(1), _need(painting, stamp.window.grown(1), criteria))
        if result.stamps:
            results.append(replace(result, stamps=()))
    painting.add(_slivers(painting, tile, gaps.need > 0, criteria))
    around = tile.grown(math.ceil(3 * criteria.reach / min(grid.dx, grid.dy)) + 2)
    return results, painting.stamp(around.overlap(grid.whole))


def _need(painting: Painting, window: Window, criteria: Criteria) -> Array:
    from scipy.ndimage import maximum_filter

    fos, marks = (painting.channels[name].read(window) for name in ("fos", "marks"))
    unproved = (fos > criteria.stable_fos) & (marks & PROVED == 0)
    indirect = (fos > criteria.unstable_fos) & (marks & DIRECT == 0)
    unreached = np.where(maximum_filter(fos <= criteria.stable_fos, 3), _SLIVER, _UNREACHED)
    return np.where(np.isnan(fos), unreached, np.where(unproved, _UNPROVED, _INDIRECT * indirect))


def _slivers(painting: Painting, tile: Window, wanted: Array, criteria: Criteria) -> Stamp:
    """A cell that the lines just missed takes its worst neighbour's factor, if not stable."""
    from scipy.ndimage import minimum_filter

    def worst(name: str, sign: int) -> Array:
        values = np.nan_to_num(sign * painting.channels[name].read(tile.grown(1)), nan=np.inf)
        return sign * minimum_filter(values, 3)[1:-1, 1:-1]

    missed = wanted & np.isnan(painting.channels["fos"].read(tile))
    missed &= worst("fos", 1) <= criteria.stable_fos
    channels = {n: worst(n, sign) for n, sign in (("fos", 1), ("seismic", 1), ("probability", -1))}
    return Stamp(
        tile, {n: np.where(missed & np.isfinite(v), v, np.nan) for n, v in channels.items()}
    )


def lay_tile(survey: Survey, tile: Window) -> list[LineString]:
    """Lines that pass within reach of every cell of the tile, with no analysis."""
    lines, gaps = [], _Gaps(survey, tile)
    for line in gaps.lines():
        lines.append(line)
        reach = survey.criteria.reach
        for window, chainage in footprints(Trace.of(line), (0, line.length), gaps.grid, reach):
            gaps.update(window, _UNREACHED * np.isnan(chainage))
    return lines


class _Gaps:
    """The cells of a tile that no line speaks for yet."""

    def __init__(self, survey: Survey, tile: Window) -> None:
        self.grid, self.tile, self.reach = survey.relief.grid, tile, survey.criteria.reach
        self.most_cover = survey.most_cover
        self.terrain = survey.relief.site.terrain
        self.around = tile.grown(math.ceil(self.reach / min(self.grid.dx, self.grid.dy)) + 1)
        self.fields = survey.relief.window(self.around)
        self.steepness = self.fields.steepness[tile.within(self.around)].copy()
        wanted = ~np.isnan(self.steepness)
        if survey.area is not None:
            near = survey.area.intersection(shapely.box(*self.grid.bounds(self.around)))
            wanted &= holds(near.buffer(0.71 * self.grid.cell), *self.grid.centres(tile))
            # Lines end a little outside the area, as they do outside the tile.
            beside = holds(near.buffer(self.reach), *self.grid.centres(self.around))
            self.fields.steepness[~beside] = np.nan
        self.need = _UNREACHED * wanted.astype(np.float32)

    def update(self, window: Window, need: Array) -> None:
        part = window.overlap(self.tile)
        if not part.empty:
            own = self.need[part.within(self.tile)]
            np.minimum(own, need[part.within(window)], out=own)

    def lines(self) -> Iterator[LineString]:
        """One line at a time, from the widest gap. The caller updates what it covers."""
        from scipy.ndimage import uniform_filter

        area = np.count_nonzero(self.need) * self.grid.dx * self.grid.dy
        budget = self.most_cover * (area / (2 * self.reach) + 4 * self.reach)
        stride = max(int(self.reach / 8 / self.grid.cell), 1)
        if not self.need[::stride, ::stride].any():
            stride = 1
        need = self.need[::stride, ::stride]
        width = 2 * round(self.reach / self.grid.cell / stride) + 1
        # Steep ground goes first and weighs more: that is where a gap hides the most.
        weight = np.minimum(0.6 + np.nan_to_num(self.steepness[::stride, ::stride]), 3)
        while True:
            nearby = uniform_filter(need * weight, width, mode="constant")
            worthwhile = (nearby >= _LEAST_NEED) & (budget > 0)
            worth = need * weight * nearby * (worthwhile | (need == _UNREACHED))
            row, column = (int(i) for i in np.unravel_index(worth.argmax(), worth.shape))
            if worth[row, column] <= 0 or budget < -area / self.reach:
                return
            weight[row, column] = 0
            seed = self.tile.top + row * stride, self.tile.left + column * stride
            line = _fall_line(self.terrain, self.around, self.fields, seed, self.reach)
            budget -= self.reach if line is None else max(line.length, self.reach)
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
    first = way_to_heights(terrain, *start) if level else math.atan2(north, east)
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
