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
from ..geodata.grid import TILE, Window
from ..geodata.raster import Raster
from ..geodata.surface import Surface
from .relief import LEVEL, fall_line
from .tracks import LONGEST_RUNOUT, tracks

_LATTICE = 6.0


class Runout:
    """The highest energy line over each node of a lattice that is a little coarser than the DEM."""

    def __init__(self, terrain: Surface, reach_angle: float) -> None:
        grid = terrain.grid
        self.terrain, self.friction = terrain, math.tan(math.radians(reach_angle))
        self.stride = 2 ** max(round(math.log2(_LATTICE / grid.cell)), 0)
        self.lattice = replace(
            grid,
            dx=grid.dx * self.stride,
            dy=grid.dy * self.stride,
            rows=-(-grid.rows // self.stride),
            columns=-(-grid.columns // self.stride),
        )
        self.energy = Raster(self.lattice)

    def release(self, x: Array, y: Array, z: Array) -> None:
        """Follow masses from these points, which lie near one another."""
        if not len(x):
            return
        window = self.lattice.window((x.min(), y.min(), x.max(), y.max()), LONGEST_RUNOUT)
        # The highest start of each node stands for the others.
        order = np.argsort(-z, kind="stable")
        rows, columns = self.lattice.cells(x[order], y[order])
        order = order[
            np.sort(np.unique(rows * self.lattice.columns + columns, return_index=True)[1])
        ]
        datum = z.min() - LONGEST_RUNOUT * self.friction - 1
        heights = np.zeros(window.shape, np.float32)
        starts = x[order] + 1j * y[order]
        for nodes, energy in tracks(
            self.terrain, self.lattice, window, starts, z[order], self.friction
        ):
            np.maximum.at(heights.ravel(), nodes, (energy - datum).astype(np.float32))
        rows, columns = np.flatnonzero(heights.any(axis=1)), np.flatnonzero(heights.any(axis=0))
        if len(rows):
            top, left = window.top + int(rows[0]), window.left + int(columns[0])
            reached = heights[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
            used = Window(top, top + reached.shape[0], left, left + reached.shape[1])
            self.energy.write(used, np.where(reached > 0, reached + datum, np.nan), np.fmax)

    def windows(self) -> list[Window]:
        """Windows of the DEM's grid that hold all the ground reached."""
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

    def reaches(self, window: Window, ground: Array) -> Array:
        """Which cells of the DEM's grid lie under an energy line."""
        from scipy.ndimage import map_coordinates, maximum_filter

        k = self.stride
        near = Window(
            window.top // k, window.bottom // k, window.left // k, window.right // k
        ).grown(3)
        energy = self.energy.read(near)
        if np.isnan(energy).all():
            return np.zeros(window.shape, bool)
        rows, columns = np.mgrid[window.top : window.bottom, window.left : window.right]
        at = [(rows + 0.5) / k - 0.5 - near.top, (columns + 0.5) / k - 0.5 - near.left]
        crossed = maximum_filter(~np.isnan(energy), 3).astype(float)
        level = (
            maximum_filter(np.nan_to_num(energy, nan=-1e6), 3) - self.friction * self.lattice.cell
        )
        return (map_coordinates(crossed, at, order=1) > 0.6) & (
            map_coordinates(level, at, order=0) > ground
        )


def margins(
    terrain: Surface, tile: Window, failing: Callable[[Window], Array], width: float
) -> tuple[Array, Array]:
    """The tile's cells within `width` of failing ground that lie above it, and those below it."""
    from scipy.ndimage import distance_transform_edt

    grid = terrain.grid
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
