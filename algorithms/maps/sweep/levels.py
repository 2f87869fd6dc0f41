"""The pyramid: each level tries masses of a range of lengths, on a lattice in proportion."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...geodata.grid import Grid

_DIRECTIONS = (12, 16, 24, 40, 64)
# Of the longest mass of level 0, in steps. It grows by √2 a level, so the lattice grows by less
# than the masses do.
_STEPS = 20
# Coarse trials differ in length by about this ratio.
_LENGTH_RATIO = 1.5


@dataclass(frozen=True)
class Level:
    """Level 0 has a step of one cell. Each level above doubles it, and each below halves it."""

    number: int
    # The map's cell, m.
    cell: float
    # Of the masses, in steps.
    shortest: float
    longest: float
    # Whether its profiles lie twice as close, for ground that changes abruptly in plan.
    is_dense: bool = False

    @property
    def step(self) -> float:
        """Between the nodes of a profile, m."""
        return self.cell * 2.0**self.number

    @property
    def spacing(self) -> float:
        """Between profiles, m."""
        return self.step * (2 if self.number < 0 else 0.5 if self.is_dense else 1)

    @property
    def power(self) -> int:
        """A coarse level's results lie 2**power cells apart."""
        return self.number - self.is_dense

    @property
    def reach(self) -> float:
        """How far from a node the ground matters, m."""
        return (self.longest + 3) * self.step

    @property
    def is_detail(self) -> bool:
        """Whether it is finer than the DEM needs, and serves only narrow polygons and roads."""
        return self.number < -1

    @property
    def is_coarse(self) -> bool:
        """Whether its results are found between cells, and interpolated."""
        return self.number > 1

    @property
    def azimuths(self) -> Array:
        """Of the profiles, degrees. A mass may move either way along one."""
        count = 8 if self.number < 0 else _DIRECTIONS[min(self.number, len(_DIRECTIONS) - 1)]
        return np.arange(count) * 180 / count

    @functools.cached_property
    def lengths(self) -> Array:
        """(coarse, fine): in steps. The middle one of each row is tried first."""
        # Steps between the ends of long masses would show on the map.
        ratio, fine = self.longest / self.shortest, 3 + 2 * min(max(self.number - 1, 0), 2)
        count = max(round(math.log(ratio) / math.log(_LENGTH_RATIO)), 1) * fine
        return (
            np.rint(self.shortest * ratio ** (np.arange(count) / count))
            .astype(int)
            .reshape(-1, fine)
        )

    @property
    def gap(self) -> float:
        """Between the far ends of masses that cross one spot in neighbouring directions, m."""
        return math.sqrt(self.shortest * self.longest) * self.step * math.pi / len(self.azimuths)


def levels_between(cell: float, shortest: float, longest: float, has_edges: bool) -> list[Level]:
    """For masses between two lengths, m, longest first. At least one is not coarse."""
    levels, number, start = [], -1, 3.0
    while number < 2 or start * cell * 2.0**number < longest:
        end = 10.0 if number < 0 else _STEPS * math.sqrt(2) ** number
        step = cell * 2.0**number
        if end * step > 1.1 * shortest or number == 1:
            least = min(max(start, shortest / step), end / 1.1)
            levels.append(Level(number, cell, least, end, has_edges and number > 0))
        number, start = number + 1, end / 2
    return levels[::-1]


def detail_levels(cell: float, shortest: float, finest: float) -> list[Level]:
    """Down to masses of `shortest`, or to a step of `finest`, m."""
    levels, number = [], -2
    while (step := cell * 2.0**number) >= finest and 14 * step > 1.1 * shortest:
        levels.append(Level(number, cell, max(5.0, shortest / step), 14.0))
        number -= 1
    return levels


def node_grid(grid: Grid, power: int) -> Grid:
    """Nodes 2**power cells apart, as the centres of a grid's cells. The first is on cell (0, 0)."""
    scale = 2.0**power
    dx, dy = grid.dx * scale, grid.dy * scale
    rows, columns = (math.ceil((side - 1) / scale) + 1 for side in (grid.rows, grid.columns))
    return Grid(
        grid.west + (grid.dx - dx) / 2, grid.north - (grid.dy - dy) / 2, dx, dy, rows, columns
    )
