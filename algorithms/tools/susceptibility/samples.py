"""What is known of each cell, and the cells that stand for the landslides and the other ground."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...geodata.grid import TILE, Window
from ...geodata.surface import Surface
from ...site.patches import holds
from .geology import Geology
from .given_maps import SLOPE, GivenMap
from .inventory import Inventory
from .terrain import slope_angles

GROUND = -1
# So many cells stand for the ground. They fix an AUC to about 0.001.
_MOST_GROUND_CELLS = 200_000


@dataclass(frozen=True)
class Predictors:
    terrain: Surface
    measures: Mapping[str, Surface]
    maps: Sequence[GivenMap]
    geology: Geology

    @property
    def names(self) -> list[str]:
        """In the order of the values: the slope, the maps, and the other measures."""
        return [SLOPE, *(given.name for given in self.maps), *self.measures]

    def at(self, slope: Array, x: Array, y: Array) -> tuple[Array, Array]:
        """The values, (predictors, points), and the geological units."""
        mapped = (given.values(x, y) for given in self.maps)
        measured = (measure.sample(x, y) for measure in self.measures.values())
        return np.array([slope, *mapped, *measured], np.float32), self.geology.units_at(x, y)


@dataclass(frozen=True, eq=False)
class Samples:
    """Arrays end in (cells,)."""

    x: Array
    y: Array
    # The index of its landslide in the inventory, or GROUND.
    slide: Array
    # How many cells of the DEM it stands for.
    cells: Array
    values: Array
    units: Array

    def __getitem__(self, chosen: Array) -> Samples:
        return Samples(*(getattr(self, field.name)[..., chosen] for field in fields(self)))

    @property
    def slid(self) -> Array:
        return self.slide != GROUND

    @property
    def count(self) -> int:
        """Of the landslides."""
        return len(np.unique(self.slide[self.slid]))

    @property
    def weights(self) -> Array:
        """Each landslide weighs 1, whatever its size, and so does all the other ground."""
        return 1 / np.bincount(self.slide - GROUND)[self.slide - GROUND]


def samples_of(
    predictors: Predictors,
    inventory: Inventory,
    area: BaseGeometry | None,
    advance: Callable[[float], None],
) -> Samples:
    """Within the area, where the DEM has ground. The same inputs give the same cells."""
    grid = predictors.terrain.grid
    extent = shapely.box(*grid.bounds())
    extent = extent if area is None else extent.intersection(area)
    share = min(_MOST_GROUND_CELLS * grid.dx * grid.dy / extent.area, 1.0)
    across = grid.columns // TILE + 1
    on_grid = (inventory.rows >= 0) & (inventory.rows < grid.rows)
    on_grid &= (inventory.columns >= 0) & (inventory.columns < grid.columns)
    tile_of = np.where(on_grid, inventory.rows // TILE * across + inventory.columns // TILE, -1)

    def within(tile: Window) -> Samples:
        number = tile.top // TILE * across + tile.left // TILE
        here = np.flatnonzero(tile_of == number)
        slid = (inventory.rows[here] - tile.top) * tile.shape[1]
        slid += inventory.columns[here] - tile.left
        free = inventory.marked.read(tile).ravel() == 0
        free[slid] = False
        drawn = np.flatnonzero(free & (np.random.RandomState(number).rand(len(free)) < share))
        at = np.append(slid, drawn)
        slide = np.append(inventory.slide[here], np.full(len(drawn), GROUND))
        cells = np.append(inventory.cells[here], np.full(len(drawn), 1 / share))
        x, y = (centres.ravel()[at] for centres in grid.centres(tile))
        slope = slope_angles(predictors.terrain, tile).ravel()[at]
        kept = ~np.isnan(slope) & (area is None or holds(area, x, y))
        x, y = x[kept], y[kept]
        return Samples(x, y, slide[kept], cells[kept], *predictors.at(slope[kept], x, y))

    tiles, parts = list(grid.tiles(grid.window(extent.bounds))), []
    for done, tile in enumerate(tiles):
        advance(done / len(tiles))
        parts.append(within(tile))
    return Samples(
        *(np.concatenate([getattr(p, f.name) for p in parts], axis=-1) for f in fields(Samples))
    )
