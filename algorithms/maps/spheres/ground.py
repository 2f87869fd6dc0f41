"""The ground model on a square lattice, with the floors along which masses are cut off."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Numbers
from ...geodata.grid import Grid, Window
from ...site.model import Site
from ...site.soil_depth import bedrock_of
from ...stability.column_bases import ON_FLOOR, Lattice
from ...stability.material import RIGID_BEDROCK
from ..sweep.ground import NEVER, Ground, sample_ground


@dataclass(frozen=True, eq=False)
class Floor:
    # (3, nodes), as in `Lattice`.
    depth: Array
    # Whether it is the base of a weak layer, and not the bedrock, or the greatest depth of a slide.
    weak_layer: bool


@dataclass(frozen=True, eq=False)
class Block:
    """The ground goes on level past the DEM's edge and across its voids."""

    # Its cells' centres are the nodes.
    grid: Grid
    lattice: Lattice
    # (nodes,): where there is no ground, and where a column would reach such ground.
    blank: Array
    void: Array
    floors: Sequence[Floor]
    # The one of them through which no mass may pass.
    rigid: Floor | None

    @property
    def origin(self) -> Array:
        """(4, 1): what takes a sphere from the lattice's coordinates to the working frame."""
        grid = self.grid
        return np.array([[grid.west + grid.dx / 2], [grid.north - grid.dy / 2], [0], [0]])

    def node_at(self, x: Array, y: Array) -> Array:
        rows, columns = self.grid.cells(x, y)
        return rows * self.grid.columns + columns


def square_grid(cells: Grid, spacing: float) -> Grid:
    """Nodes over a map, the first of which is the centre of its first cell."""
    rows, columns = (
        math.ceil((count - 1) * side / spacing) + 1
        for count, side in ((cells.rows, cells.dy), (cells.columns, cells.dx))
    )
    west, north = cells.west + (cells.dx - spacing) / 2, cells.north - (cells.dy - spacing) / 2
    return Grid(west, north, spacing, spacing, rows, columns)


def sample_block(
    site: Site, nodes: Grid, window: Window, relief: float, max_depth: float | None = None
) -> Block | None:
    """None if the window has no ground. Any clay has swollen. `relief` is that of the slopes, m."""
    from scipy.ndimage import binary_dilation, distance_transform_edt

    grounds = sample_ground(site, nodes, window, np.ones(window.shape, bool), relief, rim=False)
    if not grounds:
        return None
    ground, spacing, blank = grounds[-1], nodes.dx, np.isnan(grounds[-1].level)
    nearest = (
        tuple(distance_transform_edt(blank, return_distances=False, return_indices=True))
        if blank.any()
        else ()
    )

    def filled(values: Array | float | None, absent: float = 0.0) -> Array:
        given = np.broadcast_to(absent if values is None else values, blank.shape)
        return given[nearest].astype(float)

    depths = [filled(depth) for depth in ground.depths]
    fills = np.array([filled(fill).ravel() for fill in ground.fills], np.intp)
    level = _with_horn_gradient(filled(ground.level), spacing)
    contacts = [_with_gradient(depth, level, spacing) for depth in depths]
    lattice = Lattice(
        shape=window.shape,
        spacing=spacing,
        ground=level,
        contacts=np.reshape(contacts, (-1, 3, blank.size)),
        fills=fills,
        materials=ground.materials,
        water_depth=filled(ground.water_depth, np.inf).ravel(),
        pressure=filled(ground.pressure).ravel(),
        pond=None if ground.pond is None else np.maximum(filled(ground.pond), 0).ravel(),
    )
    (x, y), dem = nodes.centres(window), site.terrain.grid
    west, south, east, north = dem.bounds()
    clearance = np.minimum(np.minimum(x - west, east - x), np.minimum(y - south, north - y))
    nodata = binary_dilation(blank & (clearance > 0), iterations=math.ceil(dem.cell / 2 / spacing))
    left, _, _, top = nodes.bounds(window)
    floors, rigid = _floors(site, ground, lattice, depths, max_depth)
    return Block(
        grid=Grid(left, top, spacing, spacing, *window.shape),
        lattice=lattice,
        blank=blank.ravel(),
        void=(nodata | (clearance < (spacing + dem.cell) / 2)).ravel(),
        floors=floors,
        rigid=rigid,
    )


def _floors(
    site: Site, ground: Ground, lattice: Lattice, depths: Sequence[Array], max_depth: float | None
) -> tuple[list[Floor], Floor | None]:
    deepest = np.full(lattice.shape, max_depth or NEVER, float)
    top = deepest
    if bedrock := bedrock_of(site):
        rock = site.materials.all[bedrock.material]
        is_bedrock = np.array([material.name == rock.name for material in lattice.materials])
        edges: list[Numbers] = [0.0, *depths, np.inf]
        for fill, above, below in zip(lattice.fills, edges, edges[1:]):
            present = is_bedrock[fill].reshape(lattice.shape) & (below - above > ON_FLOOR)
            top = np.where(present, np.minimum(top, above), top)
        deepest = top if rock == RIGID_BEDROCK else deepest
    found = [(deepest, False), (top, False)]
    found += [(np.minimum(d, deepest), True) for d, weak in zip(depths, ground.weak) if weak.any()]
    floors = [
        Floor(_with_gradient(depth, lattice.ground, lattice.spacing), weak_layer)
        for index, (depth, weak_layer) in enumerate(found)
        if depth.min() < NEVER and not any(np.array_equal(depth, d) for d, _ in found[:index])
    ]
    return floors, floors[0] if deepest.min() < NEVER else None


def _with_horn_gradient(level: Array, spacing: float) -> Array:
    from scipy.ndimage import sobel

    east, south = (sobel(level, axis, mode="nearest") / (8 * spacing) for axis in (1, 0))
    return np.array([level, east, -south]).reshape(3, -1)


def _with_gradient(depth: Array, ground: Array, spacing: float) -> Array:
    """(3, nodes), as `ground` is. Its gradient is that of the depth or the level: the smoother.

    A plane under benches has a ragged depth, and the base of an even soil a ragged level.
    """
    by_depth, depth_bend = _gradient(depth, spacing)
    by_level, level_bend = _gradient(ground[0].reshape(depth.shape) - depth, spacing)
    gradient = np.where(level_bend < depth_bend, ground[1:] - by_level, by_depth)
    return np.vstack([depth.ravel(), gradient])


def _gradient(values: Array, spacing: float) -> tuple[Array, Array]:
    """The lesser of those on a node's two sides, so that a step has none, and how they differ."""
    padded = np.pad(values, 1, "edge")
    first = np.array([padded[1:-1, 2:], padded[:-2, 1:-1]]) - values
    second = values - np.array([padded[1:-1, :-2], padded[2:, 1:-1]])
    lesser = np.clip(first, np.minimum(second, 0), np.maximum(second, 0))
    return lesser.reshape(2, -1) / spacing, np.abs(first - second).sum(axis=0).ravel()
