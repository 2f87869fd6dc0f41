"""The volumes that a search among spheres covers, and the lattices that they call for."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...geodata.grid import Grid, Window
from ...geodata.surface import lattice_on
from ...site.soil_depth import bedrock_of
from ..sweep.plan import Sweep
from .ground import Block, sample_block, square_grid

# On its lattice, the radius of a mass's outline is from this many nodes to twice as many.
LEAST_RADIUS = 8
# The volume of a deep mass, and of a flat one, over the cube of that radius.
_DEEP, _FLAT = 0.8, 0.1
# The finest lattice, in cells of the map: at all, and by default on a map of few cells.
_FINEST, _FINE, _FEW_CELLS = 0.25, 0.5, 100_000
_TILE = 192


@dataclass(frozen=True, eq=False)
class Search:
    # Holds the site, the criteria, the map's grid and the area.
    sweep: Sweep
    # m³.
    min_volume: float
    max_volume: float
    # Of the lattices, m; the coarsest first.
    spacings: Sequence[float] = ()

    def nodes(self, spacing: float) -> Grid:
        return square_grid(self.sweep.grid, spacing)

    def block(self, spacing: float, window: Window) -> Block | None:
        site, max_depth = self.sweep.site, self.sweep.criteria.max_depth
        return sample_block(site, self.nodes(spacing), window, self.sweep.relief, max_depth)

    def tiles(self, spacing: float) -> list[Window]:
        """Those that hold the middles of the masses that can reach the region."""
        region = self.sweep.region
        near = None if region is None else region.buffer(2 * LEAST_RADIUS * spacing, 2)
        return replace(self.sweep, region=near).tiles(self.nodes(spacing), _TILE)


def least_resolved(grid: Grid) -> float:
    """The volume of the deep masses of the finest lattice, m³."""
    return _DEEP * (LEAST_RADIUS * _FINEST * min(grid.dx, grid.dy)) ** 3


def plan_search(sweep: Sweep, min_volume: float | None, max_volume: float | None) -> Search:
    """By default from masses of about 200 cells, to those that take in the whole relief."""
    grid, soil = sweep.grid, _soil_depth(sweep)
    cell = min(grid.dx, grid.dy)
    finest = _FINEST * cell
    if min_volume is None:
        usual = cell * (_FINE if grid.rows * grid.columns <= _FEW_CELLS else 1)
        min_volume = _rounded(100 * usual**2 * min(usual, soil))
        if max_volume is None or max_volume >= 10 * min_volume:
            finest = usual
        else:
            min_volume = max_volume / 10
    if max_volume is None:
        max_volume = _rounded(max(10 * sweep.relief**3, 1000 * min_volume))
    shortest = (min_volume / _DEEP) ** (1 / 3)
    longest = max((max_volume / _FLAT) ** (1 / 3), math.sqrt(max_volume / math.pi / soil))
    longest = min(longest, max(grid.rows * grid.dy, grid.columns * grid.dx) / 2)
    spacings = [max(cell * 2.0 ** math.floor(math.log2(shortest / LEAST_RADIUS / cell)), finest)]
    while 2 * spacings[-1] * LEAST_RADIUS < longest:
        spacings.append(2 * spacings[-1])
    return Search(sweep, min_volume, max_volume, spacings[::-1])


def _soil_depth(sweep: Sweep) -> float:
    """The usual depth to which a slide can reach, m."""
    depth, bedrock = sweep.criteria.max_depth or math.inf, bedrock_of(sweep.site)
    if bedrock is not None:
        x, y, ground = lattice_on(sweep.site.terrain)
        soil = ground - bedrock.top.sample(x, y)
        if (soil > 0.01).any():
            depth = min(depth, float(np.median(soil[soil > 0.01])))
    return depth


def _rounded(volume: float) -> float:
    return float(f"{volume:.1g}")
