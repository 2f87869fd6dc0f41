"""Triangles as the cells of a raster."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ...arrays import Array, raise_to
from ...geodata.grid import TILE, Grid, Window

# A default cell is one of these times a power of ten, and gives no more than so many cells.
_ROUND_SIZES = (1.0, 2.0, 2.5, 5.0)
_USUAL_CELLS = 4_000_000
_FINEST, _FEWEST_ACROSS = 0.5, 100
# Of a cell: a centre this near to a triangle is in it.
_SLACK = 1e-6
# An edge that rises less than this is level, m.
_LEVEL = 1e-3


@dataclass(frozen=True, eq=False)
class Facets:
    # (triangles, 3 corners, 3), none of them upright.
    triangles: Array

    @classmethod
    def of(cls, triangles: Array) -> Facets:
        return cls(triangles[np.abs(cls(triangles).normals[:, 2]) > 1e-7])

    @cached_property
    def normals(self) -> Array:
        first, second, third = self.triangles.transpose(1, 0, 2)
        return np.cross(second - first, third - first).reshape(-1, 3)

    @cached_property
    def gradients(self) -> Array:
        """(triangles, 2): the rise to the east and to the north."""
        return -self.normals[:, :2] / self.normals[:, 2:]

    @property
    def area(self) -> float:
        return float(np.abs(self.normals[:, 2]).sum() / 2)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        plan = self.triangles[..., :2].reshape(-1, 2)
        (west, south), (east, north) = plan.min(axis=0).tolist(), plan.max(axis=0).tolist()
        return west, south, east, north

    @cached_property
    def slope_width(self) -> float:
        """In plan, m: a quarter of all the rise is made by triangles narrower than this."""
        rise, steepness = np.ptp(self.triangles[..., 2], axis=1), np.hypot(*self.gradients.T)
        sloping = steepness > 1e-3
        if not sloping.any():
            return math.inf
        widths, weights = rise[sloping] / steepness[sloping], np.hypot(*self.normals[sloping, :2].T)
        order = np.argsort(widths)
        return float(widths[order][np.searchsorted(weights[order].cumsum(), weights.sum() / 4)])

    def level_rim(self) -> Array:
        """(edges, 2 ends, 3): the level rings on the rim of the faces, such as a pit's crest."""
        edges = self.triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2, 3)
        edges = edges[np.abs(edges[:, 0, 2] - edges[:, 1, 2]) < _LEVEL]
        middles = (edges[..., :2].mean(axis=1) @ (1, 1j)).round(4)
        _, first, counts = np.unique(middles, return_index=True, return_counts=True)
        outer = edges[first[counts == 1]]
        if not len(outer):
            return outer
        runs = shapely.get_parts(
            shapely.line_merge(shapely.multilinestrings(shapely.linestrings(outer)))
        )
        points, ring = shapely.get_coordinates(
            runs[shapely.is_closed(runs)], include_z=True, return_index=True
        )
        return np.stack([points[:-1], points[1:]], axis=1)[ring[:-1] == ring[1:]]

    def cell_size(self, cells_in_slope: float) -> float:
        """A round size that puts so many cells across the narrower slopes."""
        side = math.sqrt(self.area)
        wanted = min(max(self.slope_width / cells_in_slope, _FINEST), side / _FEWEST_ACROSS)
        least = side / math.sqrt(_USUAL_CELLS)
        power = 10.0 ** math.floor(math.log10(max(wanted, least)))
        sizes = [size * power for size in (*_ROUND_SIZES, 10)]
        fitting = max(size for size in sizes if size <= 1.001 * max(wanted, least))
        return round(next(size for size in sizes if size >= max(fitting, least)), 6)

    def tiles(self, grid: Grid) -> Iterator[tuple[Window, Array, Array]]:
        """Each tile, with the lowest and the highest face over each cell's centre, or NaN."""
        column = (self.triangles[..., 0] - grid.west) / grid.dx - 0.5
        row = (grid.north - self.triangles[..., 1]) / grid.dy - 0.5
        top, bottom, left, right = row.min(1), row.max(1), column.min(1), column.max(1)
        for tile in grid.tiles():
            if tile.left == 0:
                band = np.flatnonzero((bottom >= tile.top - _SLACK) & (top < tile.top + TILE))
            near = band[(right[band] >= tile.left - _SLACK) & (left[band] < tile.right)]
            which, rows, columns = _cells_under(row[near], column[near], tile)
            which = near[which]
            east, north = self.gradients[which].T
            z = self.triangles[which, 0, 2] + east * (columns - column[which, 0]) * grid.dx
            z -= north * (rows - row[which, 0]) * grid.dy
            cells = (rows - tile.top) * tile.shape[1] + columns - tile.left
            extremes = np.full((2, math.prod(tile.shape)), -np.inf)
            for values, sign in zip(extremes, (-1, 1)):
                raise_to(values, cells, sign * z)
            low, high = np.where(np.isinf(extremes), np.nan, extremes).reshape(2, *tile.shape)
            yield tile, -low, high


class Rim:
    """The strings at a surface's edge, continued level for `width`."""

    def __init__(self, segments: Array, width: float) -> None:
        self._segments, self._width = segments, width
        self._tree = shapely.STRtree(
            shapely.linestrings(segments[..., :2]) if len(segments) else []
        )

    def around(self, grid: Grid, tile: Window, heights: Array) -> Array:
        from scipy.spatial import cKDTree

        box = shapely.box(*grid.bounds(tile)).buffer(self._width, join_style="mitre")
        segments, empty = self._segments[self._tree.query(box)], np.isnan(heights)
        if not len(segments) or not empty.any():
            return heights
        run = segments[:, 1] - segments[:, 0]
        counts = np.ceil(np.hypot(*run[:, :2].T) / grid.cell).astype(np.intp) + 1
        which, step = _counted(np.zeros(len(counts), np.intp), counts)
        points = segments[which, 0] + run[which] * (step / (counts[which] - 1))[:, None]
        centres = np.column_stack([values[empty] for values in grid.centres(tile)])
        nearest = cKDTree(points[:, :2]).query(centres, distance_upper_bound=self._width)[1]
        heights = heights.copy()
        heights[empty] = np.append(points[:, 2], np.nan)[nearest]
        return heights


def _cells_under(row: Array, column: Array, tile: Window) -> tuple[Array, Array, Array]:
    """The triangle, row and column of each centre. Corners are (triangles, 3), in cells."""
    which, rows = _whole_numbers(row.min(axis=1), row.max(axis=1), tile.top, tile.bottom)
    row, column = row[which], column[which]
    with np.errstate(divide="ignore", invalid="ignore"):
        at = rows.clip(row.min(axis=1), row.max(axis=1))[:, None]
        share = (at - row) / (np.roll(row, 1, axis=1) - row)
        crossings = column + share * (np.roll(column, 1, axis=1) - column)
    crossings[~((share >= 0) & (share <= 1))] = np.nan
    ends = np.fmin.reduce(crossings, axis=1), np.fmax.reduce(crossings, axis=1)
    span, columns = _whole_numbers(*ends, tile.left, tile.right)
    return which[span], rows[span], columns


def _whole_numbers(low: Array, high: Array, first: int, end: int) -> tuple[Array, Array]:
    """Those in each range that are also from `first` to before `end`, after their range's index."""
    low = np.ceil(low - _SLACK).clip(first, end).astype(np.intp)
    return _counted(
        low, (np.floor(high + _SLACK).clip(-1, end - 1).astype(np.intp) - low + 1).clip(0)
    )


def _counted(starts: Array, counts: Array) -> tuple[Array, Array]:
    which = np.repeat(np.arange(len(counts)), counts)
    return which, starts[which] + np.arange(len(which)) - (np.cumsum(counts) - counts)[which]
