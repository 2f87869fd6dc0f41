"""Landslides that come as rasters: a mask of their cells, or their depths."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError
from ..geodata.grid import Grid, Window
from ..geodata.height_units import metres_in
from ..geodata.layer import Layer
from ..geodata.limits import check_cells
from ..geodata.log import Log
from ..geodata.opening import open_raster
from ..geodata.services import RasterSource, Storage
from ..geodata.shapes import parts_of
from ..geodata.surface import RasterSurface, Surface, without_voids

_MOST_MASK_CELLS = 100_000_000
_DEEPEST = 2000.0


@dataclass(frozen=True)
class UnsignedRaster:
    """A raster in metres without its sign, and with zero where it has no value."""

    name: str
    shape: tuple[int, int]
    transform: tuple[float, float, float, float, float, float] | None
    crs: str | None
    source: RasterSource
    # With 1 in place of every value but zero.
    marks: bool
    unit: str = ""

    @property
    def storage(self) -> Storage:
        return self.source.storage

    def read(self, window: Window) -> Array:
        values = np.abs(np.nan_to_num(without_voids(self.source.read(window))))
        return np.sign(values) if self.marks else values * (metres_in(self.source.unit) or 1.0)


@dataclass(frozen=True)
class SurfaceAtDepth:
    """The level at a depth under the ground."""

    ground: Surface
    depths: RasterSurface
    marks: RasterSurface

    @property
    def grid(self) -> Grid:
        return self.depths.grid

    def sample(self, x: Array, y: Array) -> Array:
        # Only cells that have a depth are averaged, or the edge would lose volume.
        share, depths = self.marks.sample(x, y), np.maximum(self.depths.sample(x, y), 0.0)
        depths = np.where(share < 0.1, 0 * depths, depths / np.maximum(share, 0.1))
        if (depths > _DEEPEST).any():
            raise InputError(
                "{name} holds depths of over {limit:g} m. Give metres below the ground, not "
                "elevations.",
                name=self.depths.source.name,
                limit=_DEEPEST,
            )
        return self.ground.sample(x, y) - depths


def surface_at(depths: RasterSource, terrain: RasterSurface, log: Log) -> SurfaceAtDepth:
    return SurfaceAtDepth(
        terrain, *(_opened(depths, marks, terrain, log) for marks in (False, True))
    )


def outlines_of(mask: RasterSource, terrain: RasterSurface, log: Log) -> Layer:
    """One feature for each patch of cells that are neither zero nor nodata, corners included."""
    from scipy.ndimage import label

    rows, columns = mask.shape
    check_cells(mask.name, rows * columns, _MOST_MASK_CELLS)
    surface = _opened(mask, True, terrain, log)
    marked = np.zeros(mask.shape, bool)
    for tile in Grid(0, 0, 1, 1, rows, columns).tiles():
        marked[tile.within(Window(0, rows, 0, columns))] = surface.source.read(tile) > 0
    if marked.all() or not marked.any():
        raise InputError(
            "{name} outlines nothing. It needs a value in the landslides, and zero or nodata "
            "around them.",
            name=mask.name,
        )
    labels, count = label(marked, np.ones((3, 3)))
    patches: list[list[shapely.Polygon]] = [[] for _ in range(count + 1)]
    for number, patch in terrain.frame.geo.polygonize(labels):
        patches[number] += parts_of(patch, "Polygon")
    x0, xc, xr, y0, yc, yr = mask.transform or surface.grid.transform
    matrix = np.array([[xc, yc], [xr, yr]])
    outlines = shapely.transform(
        [shapely.MultiPolygon(parts) for parts in patches[1:]],
        lambda cells: cells @ matrix + (x0, y0),
    )
    log.note("{name}: landslides outlined: {count}.", name=mask.name, count=count)
    return Layer(mask.name, (), [{}] * count, list(outlines), surface.crs)


def _opened(source: RasterSource, marks: bool, terrain: RasterSurface, log: Log) -> RasterSurface:
    unsigned = UnsignedRaster(
        source.name, source.shape, source.transform, source.crs, source, marks
    )
    return open_raster(unsigned, terrain.frame, log, elevation=False)
