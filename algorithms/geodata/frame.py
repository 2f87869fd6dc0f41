"""The working frame: coordinates in true metres, and the way to and from the user's own."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..arrays import Array, objects
from .grid import Bounds, Grid
from .height_units import name_of_unit
from .raster import Raster
from .services import Geo

Shapes = Sequence["BaseGeometry | None"]


@dataclass(frozen=True)
class Frame:
    """Working x and y are the coordinates of `working_crs` times `scale`; z is in metres."""

    geo: Geo
    # The system of the outputs.
    crs: str
    working_crs: str
    scale: tuple[float, float] = (1.0, 1.0)
    # Metres in one unit of the DEM's heights.
    z_scale: float = 1.0
    # The system of inputs that declare none, if it is not `crs`.
    assumed_crs: str | None = None
    # The DEM's working bounds, and the system that it declares if the user has overridden that.
    extent: Bounds | None = None
    false_crs: str | None = None

    @classmethod
    def metric(cls, geo: Geo, crs: str) -> Frame:
        """The frame of data that is made in true metres of `crs`."""
        wkt = geo.crs(crs).wkt
        return cls(geo, wkt, wkt)

    def to_working(self, crs: str, x: Array, y: Array) -> tuple[Array, Array]:
        if crs != self.working_crs:
            x, y = self.geo.transform(crs, self.working_crs, x, y)
        return x * self.scale[0], y * self.scale[1]

    def from_working(self, crs: str, x: Array, y: Array) -> tuple[Array, Array]:
        x, y = x / self.scale[0], y / self.scale[1]
        return (
            (x, y) if crs == self.working_crs else self.geo.transform(self.working_crs, crs, x, y)
        )

    def import_shapes(self, shapes: Shapes, crs: str) -> list[BaseGeometry | None]:
        return self._moved(shapes, crs, inward=True)

    def export_shapes(self, shapes: Shapes) -> list[BaseGeometry | None]:
        return self._moved(shapes, self.crs, inward=False)

    def export_raster(self, raster: Raster, elevation: bool) -> Raster:
        unit = self.z_scale if elevation else 1.0
        if self.crs != self.working_crs:
            exported = self._warped(raster, unit, elevation)
        else:
            exported = self._rescaled(raster, unit)
        exported.unit = name_of_unit(unit) if elevation else ""
        return exported

    def _rescaled(self, raster: Raster, unit: float) -> Raster:
        grid, (sx, sy) = raster.grid, self.scale
        moved = replace(
            grid, west=grid.west / sx, north=grid.north / sy, dx=grid.dx / sx, dy=grid.dy / sy
        )
        exported = Raster(moved, crs=self.crs)
        for window, values in raster.tiles():
            exported.write(window, values / unit)
        return exported

    def _moved(self, shapes: Shapes, crs: str, inward: bool) -> list[BaseGeometry | None]:
        def move(points: Array) -> Array:
            if len(points):
                convert = self.to_working if inward else self.from_working
                points[:, 0], points[:, 1] = convert(crs, points[:, 0], points[:, 1])
                points[:, 2:] *= self.z_scale if inward else 1 / self.z_scale
            return points

        moved = objects(shapes)
        with_z = shapely.has_z(moved)
        with np.errstate(invalid="ignore"):
            moved[with_z] = shapely.transform(moved[with_z], move, include_z=True)
            moved[~with_z] = shapely.transform(moved[~with_z], move)
        return list(moved)

    def _warped(self, raster: Raster, unit: float, smooth: bool) -> Raster:
        from scipy.ndimage import map_coordinates

        source = raster.grid
        x, y = self.from_working(self.crs, *outline_points(source.bounds()))
        # Cells this small leave none of the source's out, however the two grids are turned.
        across, down = (np.diff(np.reshape([x, y], (2, 9, 9)), axis=axis) for axis in (2, 1))
        sides = np.hypot(*across).min() / source.columns, np.hypot(*down).min() / source.rows
        cell = float(8 * min(sides) / math.sqrt(2))
        rows, columns = math.ceil(np.ptp(y) / cell), math.ceil(np.ptp(x) / cell)
        grid = Grid(float(x.min()), float(y.max()), cell, cell, rows, columns)
        warped, written = Raster(grid, crs=self.crs), set(raster.written())
        for tile in grid.tiles():
            x, y = self.to_working(self.crs, *outline_points(grid.bounds(tile)))
            window = source.window((x.min(), y.min(), x.max(), y.max()), source.cell)
            if written.isdisjoint(source.tiles(window)):
                continue
            x, y = self.to_working(self.crs, *(c.ravel() for c in grid.centres(tile)))
            at = [
                (source.north - y) / source.dy - window.top - 0.5,
                (x - source.west) / source.dx - window.left - 0.5,
            ]
            cells = raster.read(window)
            values = map_coordinates(cells, at, order=0, mode="grid-constant", cval=np.nan)
            if smooth:
                between = map_coordinates(cells, at, order=1, cval=np.nan)
                values = np.where(np.isnan(between), values, between)
            warped.write(tile, values.reshape(tile.shape) / unit)
        return warped


def outline_points(bounds: Bounds) -> tuple[Array, Array]:
    """Enough points over a rectangle to find its extent in another system."""
    x, y = np.meshgrid(np.linspace(bounds[0], bounds[2], 9), np.linspace(bounds[1], bounds[3], 9))
    return x.ravel(), y.ravel()
