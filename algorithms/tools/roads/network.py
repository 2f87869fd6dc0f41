"""The cheapest ways across a lattice that keep to a grade.

Each node is there twice: with the hill on the road's left, and on its right. Changing sides on
ground steeper than the grade is a hairpin, and has a cost; without it a run of tiny zigzags would
be as cheap as two long traverses.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...arrays import Array
from .lattice import CostLattice, DesignLimits

# Moves reach this many cells, which gives 80 headings up to 11° apart. On ground _STEEP times as
# steep as the grade, few of those would climb at all, so longer moves fill the gaps to _FINE.
_MOVE, _LONG_MOVE = 5, 18
_STEEP = 2.5
_FINE = math.radians(2.5)
_MOST_LINKS = 120
# A hairpin costs as much as this length of road, and so many radii more, m.
_HAIRPIN = 60.0
_HAIRPIN_RADII = 8.0


class Network:
    """The lattice's nodes on both sides of the hill, and after them the user's points."""

    def __init__(self, lattice: CostLattice, limits: DesignLimits, points: Array) -> None:
        from scipy.sparse import csr_matrix

        self.lattice, self.limits, self.points = lattice, limits, points
        self._count = lattice.levels.size
        edges = [*self._moves(), *self._hairpins(), *self._links()]
        starts, ends, costs = (np.concatenate(part) for part in zip(*edges))
        del edges
        size = 2 * self._count + len(points)
        self._graph: Any = csr_matrix((costs, (starts, ends)), (size, size)).astype(np.float64)

    def legs(self, penalty: Array | None = None) -> list[Array | None]:
        """The vertices from each point to the next, or None. `penalty` scales each cell's cost."""
        from scipy.sparse.csgraph import dijkstra

        graph, first, found = self._graph, 2 * self._count, []
        if penalty is not None:
            scale = np.concatenate([penalty.ravel(), penalty.ravel(), np.ones(len(self.points))])
            graph = type(graph)(
                (graph.data * scale[graph.indices], graph.indices, graph.indptr), graph.shape
            )
        for start in range(first, first + len(self.points) - 1):
            previous = dijkstra(graph, indices=start, return_predecessors=True)[1]
            nodes = [start + 1]
            while previous[nodes[-1]] >= 0:
                nodes.append(previous[nodes[-1]])
            found.append(self._vertices(np.array(nodes[::-1])) if len(nodes) > 1 else None)
        return found

    def nearest_reached(self, leg: int) -> complex:
        """Of all that can be reached from a leg's start, the place nearest to its end."""
        from scipy.sparse.csgraph import breadth_first_order

        reached = breadth_first_order(self._graph, 2 * self._count + leg, return_predecessors=False)
        places = self._places(reached)
        return complex(places[np.abs(places - self.points[leg + 1]).argmin()])

    def _places(self, nodes: Array) -> Array:
        points = self.points[np.maximum(nodes - 2 * self._count, 0)]
        return np.where(nodes < 2 * self._count, self.lattice.centres(nodes % self._count), points)

    def _vertices(self, nodes: Array) -> Array:
        places = self._places(nodes)
        kept = places[np.append(True, np.abs(np.diff(places)) > 1e-6)]
        return np.append(kept[:-1], places[-1])

    def _sided(self, nodes: Array, heading: Array | complex) -> Array:
        on_left = (self.lattice.rise.ravel()[nodes] * np.conj(heading)).imag > 0
        return (nodes + self._count * on_left).astype(np.int32)

    def _moves(self) -> Iterator[tuple[Array, Array, Array]]:
        lattice, across = self.lattice, self.lattice.grid.columns + 2 * _LONG_MOVE
        rates = np.where(lattice.barred | np.isnan(lattice.levels), np.inf, lattice.rates)
        rates, levels = (
            np.pad(values, _LONG_MOVE, constant_values=np.nan).ravel()
            for values in (rates, lattice.levels)
        )
        inner = slice(_LONG_MOVE, -_LONG_MOVE)
        padded = np.arange(len(levels)).reshape(-1, across)[inner, inner].ravel()
        free = np.flatnonzero(np.isfinite(rates[padded]))
        steep = free[np.abs(lattice.rise.ravel()[free]) > _STEEP * self.limits.max_grade]
        for down, right in _half_moves():
            length = math.hypot(down, right) * lattice.grid.cell
            starts = free if max(down, abs(right)) <= _MOVE else steep
            climb = np.abs(levels[padded[starts] + down * across + right] - levels[padded[starts]])
            starts = starts[climb <= self.limits.max_grade * length * (1 - 1e-4)]
            at = padded[starts]
            under = np.array([_mixed(levels, at, across, c) for c in _crossings(down, right)])
            rate = _mixed(rates, at, across, _cells_under(down, right))
            costs = (length * (rate + self.limits.roughness(under, length))).astype(np.float32)
            possible = np.isfinite(costs)
            starts, costs, heading = starts[possible], costs[possible], complex(right, -down)
            ends = starts + down * lattice.grid.columns + right
            yield self._sided(starts, heading), self._sided(ends, heading), costs
            yield self._sided(ends, -heading), self._sided(starts, -heading), costs

    def _hairpins(self) -> Iterator[tuple[Array, Array, Array]]:
        limits, nodes = self.limits, np.arange(self._count, dtype=np.int32)
        steep = np.clip(5 * (np.abs(self.lattice.rise) / limits.max_grade - 0.9), 1e-5, 1)
        length = _HAIRPIN + _HAIRPIN_RADII * limits.min_radius
        costs = (length * steep * self.lattice.rates).ravel().astype(np.float32)
        yield nodes, nodes + self._count, costs
        yield nodes + self._count, nodes, costs

    def _links(self) -> Iterator[tuple[Array, Array, Array]]:
        """From each point to the nodes around it, and back."""
        lattice = self.lattice
        for number, point in enumerate(self.points):
            window = lattice.grid.window(
                (point.real, point.imag) * 2, _LONG_MOVE * lattice.grid.cell
            )
            rows, columns = np.mgrid[window.top : window.bottom, window.left : window.right]
            nodes = (rows * lattice.grid.columns + columns).ravel()
            distance = np.abs(lattice.centres(nodes) - point)
            climb = np.abs(lattice.levels.ravel()[nodes] - lattice.ground_at(np.array([point])))
            level = climb <= self.limits.max_grade * distance + 1e-3
            nodes = nodes[level][np.argsort(distance[level], kind="stable")[:_MOST_LINKS]]
            places = lattice.centres(nodes)
            costs = np.array([lattice.straight_cost(point, p, self.limits) for p in places])
            possible = np.isfinite(costs)
            nodes, heading = nodes[possible], places[possible] - point
            costs = costs[possible].astype(np.float32) + 1e-6
            terminal = np.full(len(nodes), 2 * self._count + number, np.int32)
            yield terminal, self._sided(nodes, heading), costs
            yield self._sided(nodes, -heading), terminal, costs


@functools.cache
def _half_moves() -> list[tuple[int, int]]:
    """Rows down and columns to the right, for one of each opposite pair of moves."""
    every = [
        (down, right)
        for down in range(_LONG_MOVE + 1)
        for right in range(-_LONG_MOVE, _LONG_MOVE + 1)
        if math.gcd(down, right) == 1 and (down, right) > (0, 0)
    ]
    shortest: dict[int, tuple[int, int]] = {}
    for move in sorted(every, key=lambda move: math.hypot(*move)):
        shortest.setdefault(round(math.atan2(*move) / _FINE), move)
    return sorted({*shortest.values(), *(move for move in every if max(map(abs, move)) <= _MOVE)})


def _crossings(down: int, right: int) -> list[dict[tuple[int, int], float]]:
    """Where a move passes each row or column of nodes: the nodes to either side, with weights."""
    steps, found = max(abs(down), abs(right)), []
    for step in range(steps + 1):
        (top, lower), (left, further) = divmod(step * down, steps), divmod(step * right, steps)
        share = (lower + further) / steps
        found.append({(top + bool(lower), left + bool(further)): share, (top, left): 1 - share})
    return found


@functools.cache
def _cells_under(down: int, right: int) -> dict[tuple[int, int], float]:
    """The cells that a move passes through, with the share of it that lies in each."""
    shares = (np.arange(2000) + 0.5) / 2000
    cells, counts = np.unique(np.rint(np.outer(shares, (down, right))), axis=0, return_counts=True)
    return {
        (int(row), int(column)): int(n) / len(shares) for (row, column), n in zip(cells, counts)
    }


def _mixed(values: Array, at: Array, across: int, weights: dict[tuple[int, int], float]) -> Array:
    parts = [
        weight * values[at + row * across + column] for (row, column), weight in weights.items()
    ]
    return sum(parts[1:], parts[0])
