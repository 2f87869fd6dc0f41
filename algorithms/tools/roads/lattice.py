"""The lattice on which routes are searched for, and the cheapest ways across it at a grade.

Each node appears twice: with the hill on the road's left, and on its right. Changing sides on
ground steeper than the grade is a hairpin, and has a cost; without it a run of tiny zigzags would
be as cheap as two long traverses.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Array, Numbers
from ...geodata.grid import Grid, Window
from ...geodata.shapes import parts_of
from ...geodata.surface import Surface
from ...site.patches import holds
from .road import Template

# By default the lattice is as fine as these allow.
_USUAL_NODES = 160_000
_FINEST = 3.0
MOST_NODES = 600_000
# The search extends beyond the points by this many times their spread, or by this many cells.
_ROAM = 1.5
_ROAM_CELLS = 500
# Side slopes are taken to meet ground that is nearly as steep as they are, or steeper, as if it had
# this share of their gradient.
_NEARLY_PARALLEL = 0.9
# What a metre adds for each max_grade by which the ground under it is steeper than max_grade.
_EXCESS_COST = 3.0
# Moves reach this many cells, which gives 80 headings up to 11° apart. On ground _STEEP times as
# steep as the grade, few of those would climb at all, so longer moves fill the gaps to _FINE.
_MOVE, _LONG_MOVE = 5, 18
_STEEP = 2.5
_FINE = math.radians(2.5)
_MOST_LINKS = 120
# A hairpin costs as much as this length of road, and so many radii more, m.
_HAIRPIN = 60.0
_HAIRPIN_RADII = 8.0


@dataclass(frozen=True)
class DesignLimits:
    max_grade: float
    min_radius: float
    # How far a straight grade may lie above or below the ground, m.
    max_offset: float
    template: Template
    # Of a cubic metre of cut or fill.
    volume_cost: float

    def earthworks(self, depth: Numbers, cross_slope: Numbers) -> Array:
        """The cost of a metre of road that lies `depth` above or below an evenly sloping ground."""
        half, run = (
            self.template.width / 2,
            (self.template.cut_slope + self.template.fill_slope) / 2,
        )
        steepness = np.minimum(run * cross_slope, _NEARLY_PARALLEL)
        side_hill = ((half * cross_slope) ** 2 + depth**2) / np.maximum(cross_slope, 1e-6)
        through = (depth + half / run) ** 2 * run / (1 - steepness**2) - half**2 / run
        area = np.where(depth < half * cross_slope, side_hill / (1 - steepness), through)
        return self.volume_cost * np.maximum(area, 0)

    def roughness(self, ground: Array, length: Array | float) -> Array:
        """The cost per metre of the earthworks under a straight grade; inf if over the limits.

        `ground` holds evenly spaced levels along its first axis, from one end to the other.
        """
        steps = len(ground) - 1
        shares = np.linspace(0, 1, steps + 1, dtype=ground.dtype).reshape(
            -1, *[1] * (ground.ndim - 1)
        )
        offsets = np.abs(ground - ground[0] - shares * (ground[-1] - ground[0]))
        grades = np.abs(np.diff(ground, axis=0)) * (steps / length / self.max_grade)
        cost = self.earthworks(offsets.sum(axis=0) / steps, 0.0)
        cost += _EXCESS_COST * np.maximum(grades - 1, 0).mean(axis=0)
        level_enough = np.abs(ground[-1] - ground[0]) <= self.max_grade * length
        return np.where(level_enough & (offsets.max(axis=0) <= self.max_offset), cost, np.inf)


@dataclass(frozen=True, eq=False)
class CostLattice:
    terrain: Surface
    no_go: BaseGeometry
    # Square cells. The arrays are by cell.
    grid: Grid
    levels: Array
    # The cost of a metre: with the earthworks that its cross slope needs, and without.
    rates: Array
    ground_rates: Array
    # A no-go area touches the cell.
    barred: Array
    # The gradient of the ground, as east + i·north.
    rise: Array

    def cells(self, points: Array) -> tuple[Array, Array]:
        """Points are east + i·north throughout the search."""
        rows, columns = self.grid.cells(points.real, points.imag)
        return rows.clip(0, self.grid.rows - 1), columns.clip(0, self.grid.columns - 1)

    def centres(self, nodes: Array) -> Array:
        rows, columns = np.divmod(nodes, self.grid.columns)
        corner = self.grid.west + 1j * self.grid.north
        return corner + (columns + 0.5 - 1j * (rows + 0.5)) * self.grid.cell

    def ground_at(self, points: Array) -> Array:
        return self.terrain.sample(points.real, points.imag)

    def straight_cost(self, start: complex, end: complex, limits: DesignLimits) -> float:
        """Of one straight grade between any two points; inf if there can be none."""
        length = abs(end - start)
        if length < 1e-6:
            return 0.0
        steps = math.ceil(length / self.grid.cell - 1e-6)
        points = np.linspace(start, end, 8 * steps + 1)
        rough = float(limits.roughness(self.ground_at(points[::8]), length))
        if math.isinf(rough) or self.no_go.intersects(
            shapely.linestrings(points.real[[0, -1]], points.imag[[0, -1]])
        ):
            return math.inf
        return length * (float(self.rates[self.cells(points[1::2])].mean()) + rough)

    def with_clearance(self, distance: float) -> CostLattice:
        """With costly ground widened by `distance`, and a costly margin around barriers."""
        from scipy.ndimage import maximum_filter

        rates = np.where(self.barred | np.isnan(self.levels), 10 * self.rates.max(), self.rates)
        size = 2 * math.ceil(distance / self.grid.cell) + 1
        return replace(self, rates=maximum_filter(rates, size, mode="constant", cval=rates.max()))


def grid_for(dem: Grid, points: Array, cell: float | None) -> Grid:
    box = points.real.min(), points.imag.min(), points.real.max(), points.imag.max()
    roam = max(_ROAM * math.hypot(box[2] - box[0], box[3] - box[1]), _ROAM_CELLS * dem.cell)
    west, south, east, north = dem.bounds(dem.window(box, roam))
    width, height = east - west, north - south
    if cell is None:
        needed = max(
            math.sqrt(width * height / _USUAL_NODES), min(_FINEST, width / 50, height / 50)
        )
        cell = dem.cell * math.ceil(needed / dem.cell - 1e-6)
    rows, columns = (max(math.ceil(side / cell - 0.5), 2) for side in (height, width))
    return Grid(west, north, cell, cell, rows, columns)


def cost_lattice(
    terrain: Surface,
    grid: Grid,
    zones: Sequence[tuple[BaseGeometry, float]],
    elsewhere: float,
    added: Array,
    no_go: BaseGeometry,
    limits: DesignLimits,
) -> CostLattice:
    """`zones` come with their extra cost per metre, and `elsewhere` is that of ground in none.

    A cell takes the most costly zone that touches it, so that a coarse lattice hides no hazard.
    """
    from scipy.ndimage import uniform_filter

    x, y = grid.centres(grid.whole)
    levels = terrain.sample(x, y).astype(np.float32)
    extra, zoned = np.zeros(x.shape), np.zeros(x.shape, bool)
    for shape, cost in zones:
        window, inside, touched = _cover(grid, shape)
        cells = window.within(grid.whole)
        zoned[cells] |= inside
        extra[cells] = np.maximum(extra[cells], cost * touched)
    extra[~zoned] = np.maximum(extra[~zoned], elsewhere)
    barred = np.zeros(x.shape, bool)
    for part in parts_of(no_go, "Polygon"):
        window, _, touched = _cover(grid, part)
        barred[window.within(grid.whole)] |= touched
    south, east = (_gradient(levels, axis) / grid.cell for axis in (0, 1))
    rise = uniform_filter(east, 3) - 1j * uniform_filter(south, 3)
    ground_rates = 1 + extra + added
    rates = (ground_rates + limits.earthworks(0.0, np.hypot(east, south))).astype(np.float32)
    shapely.prepare(no_go)
    return CostLattice(terrain, no_go, grid, levels, rates, ground_rates, barred, rise)


def _gradient(levels: Array, axis: int) -> Array:
    """Per cell. Beside nodata it is one-sided, or the DEM's edge would look level and cheap."""
    steps = np.moveaxis(np.diff(levels, axis=axis, prepend=np.nan, append=np.nan), axis, 0)
    before, after = steps[:-1], steps[1:]
    return np.moveaxis(np.nan_to_num(np.fmin(before, after) + np.fmax(before, after)) / 2, 0, axis)


def added_costs(grid: Grid, raster: Surface) -> Array:
    """The mean of a raster over each cell. Nodata and negative values add nothing."""
    x, y = grid.centres(grid.whole)
    count = int(np.clip(round(grid.cell / raster.grid.cell), 1, 4))
    shifts = ((np.arange(count) + 0.5) / count - 0.5) * grid.cell
    samples = (
        np.fmax(raster.sample(x + east, y + north), 0) for east in shifts for north in shifts
    )
    return sum(samples, np.zeros(x.shape)) / count**2


def _cover(grid: Grid, shape: BaseGeometry) -> tuple[Window, Array, Array]:
    """Around a polygon: the cells whose centre it holds, and those that it touches or nearly."""
    window = grid.window(shape.bounds, grid.cell)
    if window.empty:
        return Window(0, 0, 0, 0), np.zeros((0, 0), bool), np.zeros((0, 0), bool)
    inside = holds(shape, *grid.centres(window))
    touched, near = (
        inside.copy(),
        shapely.clip_by_rect(shape.boundary, *grid.bounds(window.grown(1))),
    )
    x, y = shapely.get_coordinates(shapely.segmentize(near, grid.cell / 4)).T
    for east, north in np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)]) * grid.cell / 4:
        rows, columns = grid.cells(x + east, y + north)
        within = (rows >= window.top) & (rows < window.bottom)
        within &= (columns >= window.left) & (columns < window.right)
        touched[rows[within] - window.top, columns[within] - window.left] = True
    return window, inside, touched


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
