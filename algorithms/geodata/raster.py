"""A raster under construction, whose memory follows the tiles in use and not the grid."""

from __future__ import annotations

import tempfile
import weakref
from collections import OrderedDict
from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.typing import DTypeLike

from ..arrays import Array
from .grid import TILE, Grid, Window

_TILES_IN_MEMORY = 96


class Raster:
    """Cells on `grid` that hold `fill` until they are written.

    Tiles that were never written take no room, and those least recently used wait in a temporary
    file. One thread uses a raster at a time.
    """

    def __init__(
        self,
        grid: Grid,
        dtype: DTypeLike = np.float32,
        fill: float = np.nan,
        crs: str | None = None,
    ) -> None:
        self.grid = grid
        self.dtype = np.dtype(dtype)
        self.fill = fill
        self.crs = crs
        # Of heights that have been exported.
        self.unit = ""
        self._held: OrderedDict[Window, Array] = OrderedDict()
        self._offsets: dict[Window, int] = {}
        self._file: IO[bytes] | None = None

    @classmethod
    def of(cls, grid: Grid, values: Array) -> Raster:
        raster = cls(grid)
        raster.write(grid.whole, values)
        return raster

    def written(self) -> list[Window]:
        """The tiles that hold data, row by row."""
        return sorted({*self._held, *self._offsets})

    def tiles(self) -> Iterator[tuple[Window, Array]]:
        for window in self.written():
            yield window, self._tile(window)

    def read(self, window: Window | None = None) -> Array:
        """A copy of the window, which may reach beyond the grid."""
        window = window or self.grid.whole
        values = np.full(window.shape, self.fill, self.dtype)
        for tile in self.grid.tiles(window):
            if tile in self._held or tile in self._offsets:
                part = tile.overlap(window)
                values[part.within(window)] = self._tile(tile)[part.within(tile)]
        return values

    def at(self, x: Array, y: Array) -> Array:
        """The values of the cells that hold points which lie near one another."""
        if not len(x):
            return np.empty(0, self.dtype)
        rows, columns = self.grid.cells(x, y)
        top, left = int(rows.min()), int(columns.min())
        window = Window(top, int(rows.max()) + 1, left, int(columns.max()) + 1)
        return self.read(window)[rows - top, columns - left]

    def sampled(self, grid: Grid, window: Window) -> Array:
        """The cell under each centre in a window of another grid, however large that is."""
        x, _ = grid.centres(Window(0, 1, window.left, window.right))
        _, y = grid.centres(Window(window.top, window.bottom, 0, 1))
        rows, columns = self.grid.cells(x.ravel(), y.ravel())
        values = np.full(window.shape, self.fill, self.dtype)
        for tile in self.grid.tiles(self.grid.window(grid.bounds(window))):
            if tile in self._held or tile in self._offsets:
                down = slice(*np.searchsorted(rows, [tile.top, tile.bottom]))
                across = slice(*np.searchsorted(columns, [tile.left, tile.right]))
                cells = np.ix_(rows[down] - tile.top, columns[across] - tile.left)
                values[down, across] = self._tile(tile)[cells]
        return values

    def write(self, window: Window, values: Array, merge: np.ufunc | None = None) -> None:
        """Replace the window's cells, or combine old and new with `merge`, such as `np.fmin`."""
        for tile in self.grid.tiles(window):
            part = tile.overlap(window)
            new = values[part.within(window)]
            blank = np.isnan(new) if np.isnan(self.fill) else new == self.fill
            if merge is not None and blank.all():
                continue
            old = self._tile(tile)[part.within(tile)]
            old[...] = new if merge is None else merge(old, new)

    def _tile(self, window: Window) -> Array:
        if window in self._held:
            self._held.move_to_end(window)
            return self._held[window]
        values = np.full(window.shape, self.fill, self.dtype)
        if self._file is not None and window in self._offsets:
            self._file.seek(self._offsets[window])
            values.ravel()[:] = np.frombuffer(self._file.read(values.nbytes), self.dtype)
        self._held[window] = values
        if len(self._held) > _TILES_IN_MEMORY:
            self._spill(*self._held.popitem(last=False))
        return values

    def _spill(self, window: Window, values: Array) -> None:
        if self._file is None:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        slot = TILE * TILE * self.dtype.itemsize
        self._file.seek(self._offsets.setdefault(window, len(self._offsets) * slot))
        self._file.write(values.tobytes())
