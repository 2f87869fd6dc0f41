"""The ground that a slide threatens though it does not start there: below it, and behind its head.

Masses are let go from the failing ground and followed downhill. Each stops where the line that
falls from its start at the reach angle meets the ground: the energy line of Heim.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..geodata.grid import TILE, Grid, Window
from ..geodata.raster import Raster
from ..geodata.surface import Surface
from .relief import LEVEL, fall_line
from .tracks import LONGEST_RUNOUT, Tracks

_LATTICE = 6.0


def reach_gradient(volume: Array) -> Array:
    """H/L on the cautious side for a slide of this volume, m³: half of 10^−0.047 · V^−0.085.

    That is the mean of all landslides in Corominas, The Angle of Reach as a Mobility Index for
    Small and Large Landslides, 1996. Half of it lies about two standard errors below.
    """
    return 0.5 * 10**-0.047 * np.maximum(volume, 1.0) ** -0.085


class Runout:
    """The highest energy line over each node of a lattice that is a little coarser than the map."""

    def __init__(self, terrain: Surface, grid: Grid) -> None:
        self.terrain = terrain
        self.stride = 2 ** max(round(math.log2(_LATTICE / grid.cell)), 0)
        self.lattice = replace(
            grid,
            dx=grid.dx * self.stride,
            dy=grid.dy * self.stride,
            rows=-(-grid.rows // self.stride),
            columns=-(-grid.columns // self.stride),
        )
        # The steepest fall at which any mass arrives.
        self.energy, self.gradient = Raster(self.lattice), Raster(self.lattice)

    def release(self, x: Array, y: Array, z: Array, frictions: Array) -> None:
        """Follow masses from points that lie near one another, each with its own H/L."""
        if not len(x):
            return
        window = self.lattice.window((x.min(), y.min(), x.max(), y.max()), LONGEST_RUNOUT)
        # The highest start of each node stands for the others.
        order = np.argsort(-z, kind="stable")
        rows, columns = self.lattice.cells(x[order], y[order])
        order = order[np.unique(rows * self.lattice.columns + columns, return_index=True)[1]]
        tracks = Tracks(self.terrain, self.lattice, window)
        tracks.follow(x[order], y[order], z[order], frictions[order])
        passed = tracks.passed.reshape(window.shape)
        rows, columns = np.flatnonzero(passed.any(axis=1)), np.flatnonzero(passed.any(axis=0))
        if len(rows):
            top, left = window.top + int(rows[0]), window.left + int(columns[0])
            used = Window(top, top + int(np.ptp(rows)) + 1, left, left + int(np.ptp(columns)) + 1)
            part = used.within(window)
            for raster, values in ((self.energy, tracks.energy), (self.gradient, tracks.gradient)):
                raster.write(
                    used,
                    np.where(passed[part], values.reshape(window.shape)[part], np.nan),
                    np.fmax,
                )

    def windows(self) -> list[Window]:
        """Windows of the map's grid that hold all the ground reached."""
        found = []
        for tile, energy in self.energy.tiles():
            rows, columns = np.nonzero(~np.isnan(energy))
            if len(rows):
                top, left = tile.top + rows.min(), tile.left + columns.min()
                near = Window(top, top + np.ptp(rows) + 1, left, left + np.ptp(columns) + 1).grown(
                    2
                )
                found.append(Window(*(int(edge) * self.stride for edge in near)))
        return found

    def travel_angles(self, window: Window, ground: Array) -> Array:
        """The steepest angle at which debris reaches each cell of the map; NaN where none does."""
        from scipy.ndimage import grey_closing, map_coordinates, maximum_filter

        k = self.stride
        near = Window(
            window.top // k, window.bottom // k, window.left // k, window.right // k
        ).grown(3)
        energy = self.energy.read(near)
        if np.isnan(energy).all():
            return np.full(window.shape, np.nan)
        rows, columns = np.mgrid[window.top : window.bottom, window.left : window.right]
        at = [(rows + 0.5) / k - 0.5 - near.top, (columns + 0.5) / k - 0.5 - near.left]
        crossed = maximum_filter(~np.isnan(energy), 3).astype(float)
        level = np.nan_to_num(energy, nan=-1e6)
        for _ in range(2):
            level = np.where(level > -1e6, level, maximum_filter(level, 3))
        reached = map_coordinates(crossed, at, order=1) > 0.6
        reached &= map_coordinates(maximum_filter(level, 3), at, order=1) > ground
        # Tracks leave single nodes out, which take the gradient of their neighbours.
        gradient = np.nan_to_num(self.gradient.read(near))
        gradient = np.maximum(
            grey_closing(gradient, 3), maximum_filter(gradient, 3) * (gradient == 0)
        )
        return np.where(
            reached, np.degrees(np.arctan(map_coordinates(gradient, at, order=1))), np.nan
        )


def margins(
    terrain: Surface, grid: Grid, tile: Window, failing: Callable[[Window], Array], width: float
) -> tuple[Array, Array]:
    """The tile's cells within `width` of failing ground that lie above it, and those below it."""
    from scipy.ndimage import distance_transform_edt

    around = tile.grown(math.ceil(width / min(grid.dx, grid.dy)))
    fails, own = failing(around), tile.within(around)
    above, below = np.zeros((2, *tile.shape), bool)
    if not fails.any():
        return above, below
    distance, nearest = distance_transform_edt(~fails, (grid.dy, grid.dx), return_indices=True)
    rows, columns = np.nonzero((distance[own] > 0) & (distance[own] <= width))
    if not len(rows):
        return above, below
    at = rows + own[0].start, columns + own[1].start
    east, north = (nearest[1][at] - at[1]) * grid.dx, (at[0] - nearest[0][at]) * grid.dy

    stride = max(int(_LATTICE / 2 / grid.cell), 1)
    nodes, node = np.unique(
        rows // stride * TILE + columns // stride, return_index=True, return_inverse=True
    )[1:]
    x, y = (centres[rows[nodes], columns[nodes]] for centres in grid.centres(tile))
    fall = fall_line(terrain, x, y)[:, node]
    steepness = np.hypot(*fall)
    towards = (fall[0] * east + fall[1] * north) / np.hypot(east, north)
    # A flank lies across the fall line and is neither. Level ground with no drop near is a floor.
    level = steepness < LEVEL / 3
    above[rows, columns] = ~level & (towards > 0.4 * steepness)
    below[rows, columns] = level | (towards < -0.4 * steepness)
    return above, below
