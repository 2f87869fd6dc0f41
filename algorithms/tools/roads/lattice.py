"""The lattice on which routes are searched for: its levels, costs and barriers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...geodata.grid import Grid, Window
from ...geodata.shapes import parts_of
from ...geodata.surface import Surface
from ...site.patches import holds

# By default the lattice is as fine as these allow.
_USUAL_NODES = 160_000
_FINEST = 3.0
MOST_NODES = 600_000
# The search extends beyond the points by this many times their spread, or by this many cells.
_ROAM = 1.5
_ROAM_CELLS = 500
# A cross slope s adds this times s² to a metre's cost, for the benching that it needs.
_SIDE_SLOPE = 2.0
# What a metre adds for each metre of cut or fill, and for each max_grade by which the ground
# under it is steeper than max_grade.
OFFSET_COST = 0.5
_EXCESS_COST = 3.0


@dataclass(frozen=True)
class DesignLimits:
    max_grade: float
    min_radius: float
    # How far a straight grade may lie above or below the ground, m.
    max_offset: float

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
        cost = OFFSET_COST * offsets.sum(axis=0) / steps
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
    # The cost of a metre.
    rates: Array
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
    south, east = (np.nan_to_num(slope) for slope in np.gradient(levels, grid.cell))
    rise = uniform_filter(east, 3) - 1j * uniform_filter(south, 3)
    rates = 1 + extra + added + _SIDE_SLOPE * (east**2 + south**2)
    shapely.prepare(no_go)
    return CostLattice(terrain, no_go, grid, levels, rates.astype(np.float32), barred, rise)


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
