"""Measures of the terrain that may tell where landslides happen. Lengths are true metres."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...errors import stop_if_cancelled
from ...geodata.grid import TILE, Grid, Window
from ...geodata.surface import GridSurface, Surface, read_window
from ...maps.flow import specific_area
from ...site.bodies import filled

# All measures but the slope are worked out at once, on a grid of at most this many cells.
_MOST_OVERVIEW_CELLS = 4_000_000
# The reach of each measure: in metres, but at least in cells.
_NEAR, _HILLSIDE, _VALLEY = (5.0, 1.0), (50.0, 3.0), (250.0, 15.0)


def overview_of(grid: Grid) -> tuple[Grid, int]:
    """The grid in cells that are few enough, and how many of its own lie along each."""
    step = 1
    while grid.rows * grid.columns > _MOST_OVERVIEW_CELLS * step**2 and step < TILE:
        step *= 2
    rows, columns = math.ceil(grid.rows / step), math.ceil(grid.columns / step)
    return replace(grid, dx=step * grid.dx, dy=step * grid.dy, rows=rows, columns=columns), step


def slope_angles(terrain: Surface, window: Window) -> Array:
    """Degrees, from the four neighbours of each cell; NaN where there is no ground."""
    heights = read_window(terrain, terrain.grid, window.grown(1))
    angles = np.degrees(np.arctan(np.hypot(*_gradient(heights, terrain.grid))))
    return np.where(np.isnan(heights), np.nan, angles)[1:-1, 1:-1]


def terrain_measures(terrain: Surface) -> dict[str, Surface]:
    from scipy.ndimage import minimum_filter

    grid = overview_of(terrain.grid)[0]
    heights = np.empty(grid.whole.shape, np.float32)
    for tile in grid.tiles():
        stop_if_cancelled()
        heights[tile.within(grid.whole)] = read_window(terrain, grid, tile)
    void = np.isnan(heights)

    def cells(reach: tuple[float, float]) -> tuple[float, float]:
        length = max(reach[0], reach[1] * grid.cell)
        return length / grid.dy, length / grid.dx

    rise = _gradient(heights, grid)
    near, hillside = ([_mean(r, void, cells(reach)) for r in rise] for reach in (_NEAR, _HILLSIDE))
    along, across = _curvatures(near, grid)
    aspect = np.arctan2(-near[0], -near[1])
    bumps = (rise[0] - near[0]) ** 2 + (rise[1] - near[1]) ** 2
    valley = [2 * round(count) + 1 for count in cells(_VALLEY)]
    measures = {
        "hillside_slope": np.degrees(np.arctan(np.hypot(*hillside))),
        "profile_curvature": along,
        "plan_curvature": across,
        "convexity": np.add(*_curvatures(hillside, grid)),
        "roughness": np.sqrt(_mean(bumps, void, cells(_NEAR))),
        "upslope_area": specific_area(heights, grid.dx, grid.dy),
        "height_above_valley": heights - minimum_filter(np.where(void, np.inf, heights), valley),
        "elevation": heights,
        "northness": np.cos(aspect),
        "eastness": np.sin(aspect),
    }
    # Cells of the DEM beside nodata lie between nodes of which some have no value.
    return {
        name: GridSurface(grid, filled(np.where(void, np.nan, values).astype(np.float32)))
        for name, values in measures.items()
    }


def _gradient(heights: Array, grid: Grid) -> tuple[Array, Array]:
    """The rise to the east and to the north: one-sided beside nodata, and 0 with no neighbour."""
    rises = []
    for axis, step in ((1, grid.dx), (0, -grid.dy)):
        ahead = np.diff(heights, axis=axis, append=heights.dtype.type(np.nan)) / step
        behind = np.roll(ahead, 1, axis)
        rises.append(np.nan_to_num((np.fmin(ahead, behind) + np.fmax(ahead, behind)) / 2))
    return rises[0], rises[1]


def _mean(values: Array, void: Array, sigma: tuple[float, float]) -> Array:
    """Gaussian, over the cells that have ground; NaN at the others."""
    from scipy.ndimage import gaussian_filter

    stop_if_cancelled()
    known = (~void).astype(np.float32)
    total, weight = (gaussian_filter(v, sigma, mode="constant") for v in (values * known, known))
    return total / np.where(void, np.nan, weight)


def _curvatures(gradient: list[Array], grid: Grid) -> tuple[Array, Array]:
    """Down the slope and across it, 1/m, of ground with this gradient. Convex is positive."""
    east, north = gradient
    (xx, xy), (yx, yy) = _gradient(east, grid), _gradient(north, grid)
    direction = np.arctan2(north, east)
    cos, sin = np.cos(direction), np.sin(direction)
    along = xx * cos**2 + (xy + yx) * cos * sin + yy * sin**2
    return -along, along - xx - yy
