"""The dimensions, rasters and parts of landslide bodies."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...geodata.grid import Grid
from ...geodata.raster import Raster
from ...geodata.shapes import parts_of
from ...geodata.surface import Surface
from ...site.bodies import Body
from ...site.patches import holds

PARTS = ("head", "middle", "toe")
# The rasters are made finer than the DEM only while they have fewer cells than this.
_MOST_REFINED_CELLS = 16_000_000
# Larger cells, m, would cut through the ground where a body is thin.
_COARSEST_CELL = 3.0


@dataclass(frozen=True)
class Dimensions:
    """Of the part of a body that lies on the DEM: m, m², m³ and degrees."""

    area_m2: float = math.nan
    volume_m3: float = math.nan
    thickness_max: float = math.nan
    thickness_mean: float = math.nan
    # Along the movement.
    slip_dip: float = math.nan


def azimuth_of(direction: Sequence[float]) -> float:
    """Degrees clockwise from grid north."""
    return round(math.degrees(math.atan2(direction[0], direction[1])), 6) % 360


def dimensions_of(body: Body, terrain: Surface) -> dict[str, Dimensions]:
    """For each of PARTS that has any ground, and under "" for the whole."""
    x, y = (values[body.inside] for values in body.grid.centres(body.grid.whole))
    ground = terrain.sample(x, y)
    thickness = np.nan_to_num(body.thickness(x, y, ground))
    along = x * body.direction[0] + y * body.direction[1]
    outline = body.slide.outline
    node_area = outline.area / holds(outline, *body.grid.centres(body.grid.whole)).sum()
    third = np.searchsorted(_thirds(body)[1:-1], along)
    chosen = {"": third >= 0} | {name: third == index for index, name in enumerate(PARTS)}
    return {
        name: Dimensions(
            area_m2=node_area * part.sum(),
            volume_m3=node_area * thickness[part].sum(),
            thickness_max=thickness[part].max(),
            thickness_mean=thickness[part].mean(),
            slip_dip=_dip(along[part], (ground - thickness)[part]),
        )
        for name, part in chosen.items()
        if part.any()
    }


def parts_along(body: Body) -> dict[str, BaseGeometry]:
    """The outline cut into equal thirds of its length along the movement."""
    outline, heading = body.slide.outline, np.array(body.direction)
    across = np.array([-heading[1], heading[0]])
    offsets = shapely.get_coordinates(outline) @ across
    left, right, cuts = (
        offsets.min() - 1,
        offsets.max() + 1,
        _thirds(body) + np.array([-1, 0, 0, 1]),
    )
    parts = {}
    for name, start, end in zip(PARTS, cuts, cuts[1:]):
        corners = np.array([(start, left), (end, left), (end, right), (start, right)])
        part = outline.intersection(shapely.Polygon(corners @ [heading, across]))
        parts[name] = shapely.MultiPolygon(list(parts_of(part, "Polygon")))
    return parts


def body_grid(dem: Grid, bodies: Sequence[Body]) -> Grid:
    """The DEM's cells around the bodies, split until they resolve the smallest one's shape.

    An odd split keeps a cell's centre on each of the DEM's, so the ground is the same on both.
    """
    extent = shapely.total_bounds([body.slide.outline for body in bodies])
    window = dem.window(tuple(extent), 2 * dem.cell)
    rows, columns = window.shape
    wanted = min(_COARSEST_CELL, *(body.grid.cell / 2 for body in bodies))
    allowed = math.sqrt(_MOST_REFINED_CELLS / (rows * columns))
    split = max(min(math.ceil(dem.cell / wanted) // 2, int(allowed - 1) // 2), 0) * 2 + 1
    west, _, _, north = dem.bounds(window)
    return Grid(west, north, dem.dx / split, dem.dy / split, rows * split, columns * split)


def paint_body(body: Body, terrain: Surface, levels: Raster, thicknesses: Raster) -> None:
    """The deeper body wins. Just outside its outline a slip surface continues along the ground."""
    grid, outline = levels.grid, body.slide.outline
    near = outline.buffer(3 * grid.cell, 2)
    extent = grid.window(near.bounds)
    for window in (tile.overlap(extent) for tile in grid.tiles(extent)):
        x, y = grid.centres(window)
        painted = holds(near, x, y)
        x, y = x[painted], y[painted]
        ground = terrain.sample(x, y)
        thickness = body.thickness_to_rim(x, y, ground)
        values = np.full((2, *window.shape), np.nan)
        values[:, painted] = ground - thickness, np.where(holds(outline, x, y), thickness, np.nan)
        levels.write(window, values[0], np.fmin)
        thicknesses.write(window, values[1], np.fmax)


def _thirds(body: Body) -> Array:
    along = shapely.get_coordinates(body.slide.outline) @ body.direction
    return np.linspace(along.min(), along.max(), len(PARTS) + 1)


def _dip(along: Array, level: Array) -> float:
    offsets = along - along.mean()
    spread = offsets @ offsets
    return math.degrees(math.atan(-(offsets @ level) / spread)) if spread > 1e-6 else math.nan
