"""A user's raster as a continuous surface over the working frame, read a block at a time."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..arrays import Array
from .frame import Frame
from .grid import TILE, Grid, Window
from .services import RasterSource

_BLOCKS_IN_MEMORY = 160
# Few enough to stay in the CPU's cache.
_POINTS_AT_ONCE = 8192
# Fill values that files often hold without declaring them. No ground lies at these levels.
_SENTINELS = (-999.0, 32767.0, 65535.0, 99999.0, 999999.0)
_LOWEST, _HIGHEST = -9998.0, 1e8


class Surface(Protocol):
    """A value at any point of the working frame."""

    @property
    def grid(self) -> Grid:
        """The working grid that covers it at its own resolution."""

    def sample(self, x: Array, y: Array) -> Array:
        """Values in the shape of `x`, NaN where there are none."""


class RasterSurface:
    """Bilinear between cell centres. Values are multiplied by `unit`."""

    def __init__(
        self, source: RasterSource, crs: str, frame: Frame, grid: Grid, unit: float = 1.0
    ) -> None:
        self.source, self.crs, self.frame, self.grid, self.unit = source, crs, frame, grid, unit
        x0, xc, xr, y0, yc, yr = source.transform or grid.transform
        self._origin = x0, y0
        self._to_cell = np.linalg.inv([[xc, xr], [yc, yr]])
        self._block = functools.lru_cache(_BLOCKS_IN_MEMORY)(self._read_block)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.source, self.crs, self.frame, self.grid, self.unit)

    def sample(self, x: Array, y: Array) -> Array:
        shape = np.shape(x)
        x, y = self.frame.from_working(self.crs, np.ravel(x), np.ravel(y))
        x, y = x - self._origin[0], y - self._origin[1]
        (cx, cy), (rx, ry) = self._to_cell
        column, row = cx * x + cy * y, rx * x + ry * y
        rows, columns = self.source.shape
        slack = 1e-6
        inside = np.flatnonzero(
            (column >= -slack)
            & (column <= columns + slack)
            & (row >= -slack)
            & (row <= rows + slack)
        )
        values = np.full(len(x), np.nan)
        for start in range(0, len(inside), _POINTS_AT_ONCE):
            part = inside[start : start + _POINTS_AT_ONCE]
            values[part] = self._interpolated(row[part] - 0.5, column[part] - 0.5)
        return (values * self.unit).reshape(shape)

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
    real = (values > _LOWEST) & (values < _HIGHEST) & ~np.isin(values, _SENTINELS)
    return np.where(real, values, np.nan)


def read_window(surface: Surface, grid: Grid, window: Window) -> Array:
    """The surface at the centres of a window's cells."""
    return surface.sample(*grid.centres(window))
