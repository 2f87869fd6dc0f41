"""A user's raster as a continuous surface over the working frame, read a block at a time."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..arrays import Array
from .frame import Frame, outline_points
from .grid import TILE, Bounds, Grid, Window
from .services import RasterSource

_BLOCKS_IN_MEMORY = 160
# Few enough to stay in the CPU's cache.
_POINTS_AT_ONCE = 8192
# Fill values that files often hold without declaring them. No ground lies at these levels.
_SENTINELS = (-999.0, 32767.0, 65535.0, 99999.0, 999999.0)
_LOWEST, _HIGHEST = -9998.0, 1e8
_LATTICE = 200


class Surface(Protocol):
    """A value at any point of the working frame."""

    @property
    def grid(self) -> Grid:
        """The working grid that covers it at its own resolution."""

    def sample(self, x: Array, y: Array) -> Array:
        """Values in the shape of `x`, NaN where there are none."""


class RasterSurface:
    """Bilinear between cell centres. Values are multiplied by `unit`; `fills` are no data."""

    def __init__(
        self,
        source: RasterSource,
        crs: str,
        frame: Frame,
        grid: Grid,
        unit: float = 1.0,
        fills: tuple[float, ...] = (),
    ) -> None:
        self.source, self.crs, self.frame, self.grid, self.unit = source, crs, frame, grid, unit
        self.fills = fills
        x0, xc, xr, y0, yc, yr = source.transform or grid.transform
        self._origin = x0, y0
        self._from_cell = np.array([[xc, xr], [yc, yr]])
        self._to_cell = np.linalg.inv(self._from_cell)
        self._block = functools.lru_cache(_BLOCKS_IN_MEMORY)(self._read_block)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.source, self.crs, self.frame, self.grid, self.unit, self.fills)

    def changed(self, unit: float | None = None, fills: tuple[float, ...] = ()) -> RasterSurface:
        """With another unit, or with more fill values."""
        place = self.source, self.crs, self.frame, self.grid
        return RasterSurface(*place, unit or self.unit, (*self.fills, *fills))

    def sample(self, x: Array, y: Array) -> Array:
        return self._values(*self._cells(x, y)).reshape(np.shape(x))

    def cell_values(self, x: Array, y: Array) -> Array:
        """Of the cells that hold the points, with no interpolation."""
        return self._values(*(np.floor(at) + 0.5 for at in self._cells(x, y))).reshape(np.shape(x))

    def points(self, cells: Array) -> tuple[Array, Array]:
        """Working x and y of (points, 2) columns and rows of the source."""
        return self.frame.to_working(self.crs, *(cells @ self._from_cell.T + self._origin).T)

    def window_over(self, bounds: Bounds) -> Window:
        """The source's cells that cover a rectangle of the working frame."""
        column, row = self._cells(*outline_points(bounds))
        rows, columns = self.source.shape
        whole = Window(0, rows, 0, columns)
        if np.isnan(row + column).any():
            return whole
        near = Window(int(row.min()), int(row.max()), int(column.min()), int(column.max()))
        return near.grown(2).overlap(whole)

    def _cells(self, x: Array, y: Array) -> tuple[Array, Array]:
        x, y = self.frame.from_working(self.crs, np.ravel(x), np.ravel(y))
        x, y = x - self._origin[0], y - self._origin[1]
        (cx, cy), (rx, ry) = self._to_cell
        return cx * x + cy * y, rx * x + ry * y

    def _values(self, column: Array, row: Array) -> Array:
        rows, columns = self.source.shape
        slack = 1e-6
        inside = np.flatnonzero(
            (column >= -slack)
            & (column <= columns + slack)
            & (row >= -slack)
            & (row <= rows + slack)
        )
        values = np.full(len(row), np.nan)
        for start in range(0, len(inside), _POINTS_AT_ONCE):
            part = inside[start : start + _POINTS_AT_ONCE]
            values[part] = self._interpolated(row[part] - 0.5, column[part] - 0.5)
        return values * self.unit

    def _interpolated(self, row: Array, column: Array) -> Array:
        # The outer half cell is extrapolated, since a level rim would be unconservative.
        rows, columns = self.source.shape
        top = np.clip(np.floor(row + 1e-7).astype(np.intp), 0, max(rows - 2, 0))
        left = np.clip(np.floor(column + 1e-7).astype(np.intp), 0, max(columns - 2, 0))
        block_row, block_column = top // TILE, left // TILE
        first = (top - block_row * TILE) * (TILE + 1) + left - block_column * TILE
        across = columns // TILE + 1
        block = block_row * across + block_column
        # Sorting is several times as quick on small integers.
        keys = block - block.min()
        order = np.argsort(keys.astype(np.min_scalar_type(keys.max())), kind="stable")
        corners = np.empty((4, len(row)))
        for members in np.split(order, np.flatnonzero(np.diff(block[order])) + 1):
            cells, at = self._block(*divmod(int(block[members[0]]), across)).ravel(), first[members]
            for corner, offset in zip(corners, (0, 1, TILE + 1, TILE + 2)):
                corner[members] = cells[offset:].take(at)
        upper, lower = _between(corners[::2], corners[1::2], column - left)
        return _between(upper, lower, row - top)

    def _read_block(self, block_row: int, block_column: int) -> Array:
        rows, columns = self.source.shape
        top, left = block_row * TILE, block_column * TILE
        wanted = Window(top, top + TILE + 1, left, left + TILE + 1)
        window = wanted.overlap(Window(0, rows, 0, columns))
        block = np.full(wanted.shape, np.nan, np.float32)
        block[window.within(wanted)] = without_voids(self.source.read(window))
        if self.fills:
            block[np.isin(block, self.fills)] = np.nan
        return block


@dataclass(frozen=True, eq=False)
class GridSurface:
    """Values held in memory, bilinear between cell centres."""

    grid: Grid
    values: Array

    def sample(self, x: Array, y: Array) -> Array:
        grid, values = self.grid, self.values
        row, column = (grid.north - y) / grid.dy - 0.5, (x - grid.west) / grid.dx - 0.5
        inside = (np.abs(row - (grid.rows - 1) / 2) <= grid.rows / 2) & (
            np.abs(column - (grid.columns - 1) / 2) <= grid.columns / 2
        )
        row, column = np.where(inside, row, 0), np.where(inside, column, 0)
        top = np.clip(row.astype(np.intp), 0, max(grid.rows - 2, 0))
        left = np.clip(column.astype(np.intp), 0, max(grid.columns - 2, 0))
        bottom, right = np.minimum(top + 1, grid.rows - 1), np.minimum(left + 1, grid.columns - 1)
        upper = _between(values[top, left], values[top, right], column - left)
        lower = _between(values[bottom, left], values[bottom, right], column - left)
        return np.where(inside, _between(upper, lower, row - top), np.nan)


def _between(first: Array, second: Array, share: Array) -> Array:
    """Linear interpolation that keeps a cell's own value at its centre, even beside a void."""
    mixed = np.asarray(first + (second - first) * share)
    np.copyto(mixed, first, where=np.abs(share) < 1e-6)
    np.copyto(mixed, second, where=np.abs(share - 1) < 1e-6)
    return mixed


def without_voids(values: Array) -> Array:
    """With NaN for the fill values that a file may not have declared."""
    if values.size and _SENTINELS[0] < values.min() <= values.max() < _SENTINELS[1]:
        return values.copy()
    real = (values > _LOWEST) & (values < _HIGHEST) & ~np.isin(values, _SENTINELS)
    return np.where(real, values, np.nan)


def read_window(surface: Surface, grid: Grid, window: Window) -> Array:
    """The surface at the centres of a window's cells."""
    return surface.sample(*grid.centres(window))


def lattice_on(surface: Surface, bounds: Bounds | None = None) -> tuple[Array, Array, Array]:
    """x, y and value of cells that are spread evenly over a surface, or its part in `bounds`.

    Cells without a value are left out. Few are taken of a surface too large to read whole.
    """
    grid = surface.grid
    window = grid.whole if bounds is None else grid.window(bounds)
    if window.empty:
        return np.empty(0), np.empty(0), np.empty(0)
    count = _LATTICE if window.shape[0] * window.shape[1] < _BLOCKS_IN_MEMORY * TILE**2 else 12
    rows, columns = (
        np.unique(np.linspace(first, end - 1, count).round()) + 0.5
        for first, end in (window[:2], window[2:])
    )
    x, y = np.meshgrid(grid.west + columns * grid.dx, grid.north - rows * grid.dy)
    values = surface.sample(x, y)
    known = ~np.isnan(values)
    return x[known], y[known], values[known]
