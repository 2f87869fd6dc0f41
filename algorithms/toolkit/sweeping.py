"""Spreading a sweep over a run's workers, and gathering its maps."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..geodata.grid import Window
from ..geodata.raster import Raster
from ..language import tr
from ..maps.sweep.levels import Level
from ..maps.sweep.plan import Sweep
from ..maps.sweep.tiles import (
    CoarseMaps,
    Maps,
    blank_maps,
    closing_radius,
    result_grid,
    sweep_coarse,
    sweep_fine,
)
from ..maps.swept import SweptMap
from .run import Run

# The coarse results of this many tiles wait in memory for a worker.
_TILES_AT_ONCE = 128
_COARSE_SHARE = 0.25
# In nodes. Every direction of a tile is held in memory, with a margin as wide as its longest mass.
_COARSE_TILE = 192


def swept_map(run: Run, sweep: Sweep, start: float, end: float) -> SweptMap:
    """Progress runs from `start` to `end`."""
    swept = SweptMap(sweep)
    for tile, maps in swept_tiles(run, sweep, start, end):
        swept.add(tile, maps)
    return swept


def swept_tiles(run: Run, sweep: Sweep, start: float, end: float) -> Iterator[tuple[Window, Maps]]:
    title, middle = tr("Sweeping the slopes"), start + _COARSE_SHARE * (end - start)
    levels = [level for level in sweep.levels if level.is_coarse]
    stores = {
        level: {
            name: [Raster(result_grid(sweep, level), fill=0) for _ in values]
            for name, values in blank_maps(sweep, (0, 0)).items()
        }
        for level in levels
    }
    run.stage(title, start, middle)
    tasks = [
        (level, tile)
        for level in levels
        for tile in sweep.tiles(result_grid(sweep, level), _COARSE_TILE)
    ]
    for found in run.map(sweep_coarse, sweep, tasks):
        for name, values in found.maps.items():
            for raster, channel in zip(stores[found.level][name], values):
                raster.write(found.window, channel)

    def coarse(level: Level, tile: Window) -> CoarseMaps:
        top, bottom, left, right = (edge >> level.power for edge in tile)
        window = Window(top, bottom + 2, left, right + 2).grown(3 * closing_radius(level))
        maps = {
            name: np.array([r.read(window) for r in rasters])
            for name, rasters in stores[level].items()
        }
        return CoarseMaps(level, window, maps)

    tiles = sweep.tiles(sweep.grid)
    for first in range(0, len(tiles), _TILES_AT_ONCE):
        some = tiles[first : first + _TILES_AT_ONCE]
        low, high = (
            middle + (end - middle) * done / len(tiles) for done in (first, first + len(some))
        )
        run.stage(title, low, high)
        fine = [(tile, [coarse(level, tile) for level in levels]) for tile in some]
        for maps, tile in zip(run.map(sweep_fine, sweep, fine), some):
            yield tile, maps
