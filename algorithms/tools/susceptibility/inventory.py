"""An inventory of points, polygons or marked cells, as cells of the DEM."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Array, objects
from ...errors import InputError, stop_if_cancelled
from ...geodata.grid import Grid
from ...geodata.layer import Layer
from ...geodata.log import Log
from ...geodata.raster import Raster
from ...geodata.services import RasterSource
from ...geodata.shapes import parts_of, points_of, polygons_of
from ...geodata.surface import RasterSurface
from ...site.landslide_rasters import outlines_of
from ...site.patches import holds

# So many cells stand for the whole inventory, and at most so many for one landslide.
_MOST_CELLS, _MOST_CELLS_EACH = 400_000, 500


@dataclass(frozen=True, eq=False)
class Inventory:
    name: str
    # A point or a polygon for each landslide.
    shapes: Array
    # Non-zero in every cell that a landslide takes.
    marked: Raster
    # (cells,): of the cells that stand for the landslides, the index of the shape, the row and the
    # column, and the area that each stands for, in cells.
    slide: Array
    rows: Array
    columns: Array
    cells: Array


def read_inventory(source: Layer | RasterSource, terrain: RasterSurface, log: Log) -> Inventory:
    """Each part of a feature is a landslide. One that holds no cell's centre takes one cell."""
    layer = source if isinstance(source, Layer) else outlines_of(source, terrain, log)
    if not layer.rows:
        raise InputError("{name} has no features. Draw or select some.", name=layer.name)
    shapes, grid = objects(_shapes(layer, terrain, log, layer is source)), terrain.grid
    marked = Raster(grid, np.uint8, 0)
    most = int(np.clip(_MOST_CELLS // max(len(shapes), 1), 1, _MOST_CELLS_EACH))
    found, small = [np.empty((4, 0))], np.ones(len(shapes), bool)
    for index in np.flatnonzero(shapely.area(shapes) > 0):
        stop_if_cancelled()
        cells = _cells_in(shapes[index], grid, marked)
        if count := cells.shape[1]:
            kept = cells[:, np.linspace(0, count, 2 * min(count, most) + 1)[1::2].astype(np.intp)]
            same = np.ones(kept.shape[1])
            found.append(np.vstack([index * same, kept, count / len(same) * same]))
            small[index] = False
    at = grid.cells(*shapely.get_coordinates(shapely.point_on_surface(shapes[small])).T)
    found.append(np.vstack([np.flatnonzero(small), *at, np.ones(small.sum())]))
    table = np.hstack(found)
    slide, rows, columns = table[:3].astype(np.intp)
    return Inventory(layer.name, shapes, marked, slide, rows, columns, table[3])


def _shapes(layer: Layer, terrain: RasterSurface, log: Log, split: bool) -> list[BaseGeometry]:
    """Patches of cells are not `split`, since their parts touch at the corners."""
    points = [part for shape in layer.geometries or () for part in parts_of(shape, "Point")]
    others = [
        shape
        for shape in layer.geometries or ()
        if shape is not None and not shape.is_empty and shapely.get_dimensions(shape) > 0
    ]
    if not points and not others:
        raise InputError("{name} holds no points and no polygons.", name=layer.name)

    def of(shapes: list[BaseGeometry]) -> Layer:
        return replace(layer, rows=[{}] * len(shapes), columns=(), geometries=shapes)

    found = list(filter(None, points_of(of(points), terrain.frame, log))) if points else []
    for outline in filter(None, polygons_of(of(others), terrain.frame, log) if others else ()):
        found += parts_of(outline, "Polygon") if split else [outline]
    return found


def _cells_in(outline: BaseGeometry, grid: Grid, marked: Raster) -> Array:
    """(2, cells): the rows and columns of the centres that it holds, which are marked."""
    extent, found = grid.window(outline.bounds), [np.empty((2, 0), np.int32)]
    for window in (tile.overlap(extent) for tile in grid.tiles(extent)):
        inside = holds(outline, *grid.centres(window))
        marked.write(window, inside.astype(np.uint8), np.maximum)
        rows, columns = np.nonzero(inside)
        found.append(np.array([rows + window.top, columns + window.left], np.int32))
    return np.hstack(found)
