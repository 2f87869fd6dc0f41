"""A few patches of a user's raster, and the fill values that they show."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .grid import Window
from .services import RasterSource
from .surface import without_voids

_PATCH = 128
_PATCHES_ACROSS = 4
_LONGEST_ROW = 50_000
# Values that stand for no data in some files, and are true values in others.
DOUBTFUL_FILLS = (0.0, -1.0, -9.0, -99.0, 255.0, 999.0, 9999.0)
# The edge of a fill is this many times as abrupt as nine tenths of the raster.
_ABRUPT = 5.0


@dataclass(frozen=True, eq=False)
class Sample:
    """Values as the file has them. A small raster is one patch."""

    source: RasterSource
    # (patches, rows, columns).
    patches: Array
    # (rows, columns): whole rows, which cross the edge of a collar that the patches may miss.
    rows: Array
    # The commonest of the fill values that are never data, if the file does not declare it.
    fill: float | None

    @classmethod
    def of(cls, source: RasterSource) -> Sample:
        (tops, height), (lefts, width) = map(_starts, source.shape)
        raw = np.array(
            [source.read(Window(t, t + height, c, c + width)) for t in tops for c in lefts]
        )
        length = min(source.shape[1], _LONGEST_ROW)
        rows = [source.read(Window(t + height // 2, t + height // 2 + 1, 0, length)) for t in tops]
        patches = without_voids(raw)
        fills, counts = np.unique(raw[np.isnan(patches) & ~np.isnan(raw)], return_counts=True)
        fill = float(fills[counts.argmax()]) if len(fills) else None
        return cls(source, patches, without_voids(np.vstack(rows)), fill)

    @property
    def known(self) -> Array:
        return self.patches[~np.isnan(self.patches)]

    @property
    def cell(self) -> tuple[float, float]:
        """Along a row and along a column, in the file's own coordinates."""
        _, xc, xr, _, yc, yr = self.source.transform or (0, 1, 0, 0, 0, 1)
        return math.hypot(xc, yc), math.hypot(xr, yr)

    @property
    def lines(self) -> tuple[Array, Array]:
        """The rows of the patches, and their columns, each as (lines, cells)."""
        along, down = self.patches, self.patches.swapaxes(1, 2)
        return along.reshape(-1, along.shape[2]), down.reshape(-1, down.shape[2])

    def sheer_fills(self, least: float, enough: float = math.inf) -> tuple[float, ...]:
        """Those of `DOUBTFUL_FILLS` to which the values jump from one cell to the next.

        A jump is more than `least`, and either `enough` or far more than is usual in the raster.
        """
        present = [fill for fill in DOUBTFUL_FILLS if (self.patches == fill).any()]
        if not present:
            return ()
        pairs = np.hstack(
            [[lines[:, 1:].ravel(), lines[:, :-1].ravel()] for lines in (*self.lines, self.rows)]
        )
        pairs = pairs[:, ~np.isnan(pairs).any(axis=0)]
        jumps = np.abs(pairs[0] - pairs[1])
        others = jumps[~np.isin(pairs, present).any(axis=0)]
        usual = np.percentile(others, 90) if len(others) else 0.0
        sheer = max(least, min(enough, _ABRUPT * usual))
        edges = {fill: jumps[(pairs[0] == fill) != (pairs[1] == fill)] for fill in present}
        return tuple(fill for fill, edge in edges.items() if len(edge) and np.median(edge) > sheer)


def _starts(cells: int) -> tuple[list[int], int]:
    """Where the patches start along one side, and their size."""
    if cells <= _PATCH * _PATCHES_ACROSS:
        return [0], cells
    return np.linspace(0, cells - _PATCH, _PATCHES_ACROSS).astype(int).tolist(), _PATCH
