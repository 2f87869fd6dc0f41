"""Terrain and rasters as images at a picture's resolution, however large their grids are."""

from __future__ import annotations

import math
import weakref

import numpy as np

from ..arrays import Array
from ..errors import stop_if_cancelled
from ..geodata.grid import Bounds, Grid, Window
from ..geodata.raster import Raster
from ..geodata.surface import Surface, read_window
from ..language import tr
from .numbers import number_text
from .style import Classes

# What `hillshade` gives level ground.
_LEVEL_GREY = 211
_last: tuple[weakref.ref[Surface], Grid, Array] | None = None


def picture_grid(source: Grid, bounds: Bounds, pixel: float) -> Grid:
    """The source's own cells within `bounds`, or larger ones where those are under a pixel."""
    window = source.window(bounds, source.cell)
    west, south, east, north = source.bounds(window)
    rows = min(window.shape[0], math.ceil((north - south) / pixel))
    columns = min(window.shape[1], math.ceil((east - west) / pixel))
    return Grid(
        west, north, (east - west) / max(columns, 1), (north - south) / max(rows, 1), rows, columns
    )


def sampled_surface(surface: Surface, grid: Grid) -> Array:
    """The last is kept, for the maps of a report share a terrain that may take long to read."""
    global _last
    last = _last
    if last is None or last[0]() is not surface or last[1] != grid:
        last = _last = weakref.ref(surface), grid, _heights(surface, grid)
    return last[2]


def _heights(surface: Surface, grid: Grid) -> Array:
    heights = np.empty(grid.whole.shape, np.float32)
    for tile in grid.tiles():
        stop_if_cancelled()
        heights[tile.within(grid.whole)] = read_window(surface, grid, tile)
    return heights


def data_bounds(raster: Raster) -> list[Bounds]:
    """The extent of the values in each tile that has any."""
    boxes = []
    for tile, cells in raster.tiles():
        known = np.isfinite(cells)
        rows = np.flatnonzero(known.any(axis=1)) + tile.top
        columns = np.flatnonzero(known.any(axis=0)) + tile.left
        if len(rows):
            boxes.append(
                raster.grid.bounds(Window(rows[0], rows[-1] + 1, columns[0], columns[-1] + 1))
            )
    return boxes


def hillshade(heights: Array, grid: Grid) -> Array:
    """RGBA bytes: pale grey, lit from the north-west at 45°, and clear where there is no ground."""
    image = np.zeros((*heights.shape, 4), np.uint8)
    if min(heights.shape) < 2:
        return image
    southward, eastward = np.gradient(heights, grid.dy, grid.dx)
    # Gentle relief is exaggerated, or it would not show through the colours laid over it.
    slopes = np.hypot(eastward[::4, ::4], southward[::4, ::4])
    steep = np.percentile(slopes[np.isfinite(slopes)], 90) if np.isfinite(slopes).any() else 1.0
    gain = float(np.clip(0.6 / max(steep, 1e-6), 1, 3))
    southward *= gain
    eastward *= gain
    light = (0.5 * (eastward + southward) + 0.5**0.5) / np.sqrt(1 + eastward**2 + southward**2)
    image[..., :3] = (105 + 150 * np.clip(np.nan_to_num(light, nan=0.5**0.5), 0, 1))[..., None]
    image[..., 3][np.isfinite(heights)] = 255
    return image


def shading(relief: Array) -> Array:
    """A hillshade's shadows and lights alone, to lay over colours. Level ground stays clear."""
    contrast = relief[..., 0].astype(np.int16) - _LEVEL_GREY
    image = np.zeros_like(relief)
    image[..., :3] = np.where(contrast > 0, 255, 0)[..., None]
    image[..., 3] = np.minimum(np.abs(contrast) * 0.9, 75) * (relief[..., 3] > 0)
    return image


def classified(values: Array, style: Classes) -> tuple[Array, list[tuple[str, str]]]:
    """RGBA bytes, and the colour and translated label of each class that occurs."""
    from matplotlib.colors import to_rgba_array

    # In the raster's own precision, so that a cell that holds a break lies in the class below it.
    classes = np.searchsorted(np.asarray(style.breaks, values.dtype), values).astype(np.uint8)
    classes[np.isnan(values)] = len(style.colours)
    colours = to_rgba_array([*style.colours, "none"], style.opacity)
    entries = [
        (colour, label)
        for i, (colour, label) in enumerate(zip(style.colours, _class_labels(style)))
        if (classes == i).any()
    ]
    return np.round(colours * 255).astype(np.uint8)[classes], entries


def _class_labels(style: Classes) -> list[str]:
    if style.labels:
        return [tr(label) for label in style.labels]
    breaks = [number_text(limit) for limit in style.breaks]
    between = [f"{low} – {high}" for low, high in zip(breaks, breaks[1:])]
    return [f"≤ {breaks[0]}", *between, f"> {breaks[-1]}"]
