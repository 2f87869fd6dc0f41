"""A water table that drains have lowered: evenly within an area, and less and less outside it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...geodata.grid import Bounds, Grid
from ...geodata.surface import GridSurface
from ...site.free_water import is_free, probes_of
from ...site.model import Site
from ...site.patches import holds

# The lowering dies away at this gradient outside the drained area, and towards a lake or a river.
_TAPER = 0.5
_MOST_NODES = 400
# Water that stands less than this above the ground is no body of water, m.
_DAMP = 0.05


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The ground that the drains of one slope may affect."""

    grid: Grid
    # The most that the water can be lowered at each node, m.
    limit: Array

    @classmethod
    def of(cls, site: Site, bounds: Bounds) -> Surroundings:
        from scipy.ndimage import distance_transform_edt

        dem = site.terrain.grid
        window = dem.window(bounds)
        stride = math.ceil(max(window.shape) / _MOST_NODES)
        west, _, _, north = dem.bounds(window)
        rows, columns = (math.ceil(side / stride) for side in window.shape)
        grid = Grid(west, north, stride * dem.dx, stride * dem.dy, rows, columns)
        fixed = _free_water(site, grid)
        # The water keeps its level at the window's edges, unless the DEM ends there.
        fixed[0] |= window.top > 0
        fixed[-1] |= window.bottom < dem.rows
        fixed[:, 0] |= window.left > 0
        fixed[:, -1] |= window.right < dem.columns
        if not fixed.any():
            return cls(grid, np.full(fixed.shape, np.inf))
        gap = distance_transform_edt(~fixed, (grid.dy, grid.dx))
        return cls(grid, _TAPER * np.maximum(gap - 1.5 * grid.cell, 0))


@dataclass(frozen=True, eq=False)
class Drain:
    surroundings: Surroundings
    # None for all of the surroundings.
    area: BaseGeometry | None
    # m.
    drawdown: float

    @cached_property
    def lowering(self) -> GridSurface:
        from scipy.ndimage import distance_transform_edt

        grid, away = self.surroundings.grid, 0.0
        if self.area is not None:
            inside = holds(self.area.buffer(1.5 * grid.cell), *grid.centres(grid.whole))
            away = distance_transform_edt(~inside, (grid.dy, grid.dx))
        return GridSurface(grid, np.clip(self.drawdown - _TAPER * away, 0, self.surroundings.limit))


@dataclass(frozen=True, eq=False)
class LoweredWater:
    """Where drains overlap, the greatest lowering holds."""

    site: Site
    lowerings: Sequence[GridSurface]

    @property
    def grid(self) -> Grid:
        return self.site.terrain.grid

    def sample(self, x: Array, y: Array) -> Array:
        lowering = np.zeros(np.shape(x))
        for surface in self.lowerings:
            west, south, east, north = surface.grid.bounds()
            near = (x >= west) & (x <= east) & (y >= south) & (y <= north)
            lowering[near] = np.fmax(lowering[near], surface.sample(x[near], y[near]))
        return self.site.water_level(x, y, self.site.terrain.sample(x, y)) - lowering


def drained(site: Site, drains: Sequence[Drain]) -> Site:
    lowerings = [drain.lowering for drain in drains if drain.drawdown > 0]
    changed = replace(site, water_table=LoweredWater(site, lowerings), water_depth=None)
    changed.bodies.update(site.bodies)
    return changed


def _free_water(site: Site, grid: Grid) -> Array:
    """The nodes under lakes and rivers, which no drain lowers. An artesian head can be."""
    from scipy.ndimage import find_objects, label

    x, y = grid.centres(grid.whole)
    ground = site.terrain.sample(x, y)
    depth = site.water_level(x, y, ground) - ground
    bodies, free = label(depth > _DAMP)[0], np.zeros(x.shape, bool)
    for number, box in enumerate(find_objects(bodies), 1):
        body = bodies[box] == number
        probes = probes_of(depth[box][body])[None]
        free[box] |= body & is_free(site, x[box][body][probes], y[box][body][probes])[0]
    return free
