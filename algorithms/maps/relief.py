"""Which way and how steeply the ground falls, cell by cell."""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..geodata.grid import Window
from ..geodata.surface import Surface, read_window
from ..site.model import Site
from ..site.trace import Trace

# Ground flatter than this has no fall line.
LEVEL = math.tan(math.radians(3))
# A line further than this from the fall line understates the slope.
SKEW = math.radians(20)
_SLIDE_LENGTH = 25.0
# A bench or a ridge takes its fall line from a drop within these distances, m, if the drop is
# steeper than _DROP and clearly steeper than the ground itself.
_DROP_DISTANCES = (25.0, 60.0, 150.0)
_DROP = math.tan(math.radians(10))
_AS_STEEP = 0.6
_TILE = 128


class Fields(NamedTuple):
    # The fall line: a vector that points downhill and is as long as the gradient.
    east: Array
    north: Array
    # The gradient over the shortest distance that matters; NaN where there is no ground.
    steepness: Array


class Relief:
    """Worked out a tile at a time, as it is asked for."""

    def __init__(self, site: Site) -> None:
        self.site, self.grid = site, site.terrain.grid
        # Half the distance over which `steepness` is measured.
        self.short = self.grid.cell * max(round(2.0 / self.grid.cell), 1)
        self._tile = functools.lru_cache(96)(self._fields)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.site,)

    def window(self, window: Window) -> Fields:
        fields = np.full((len(Fields._fields), *window.shape), np.nan, np.float32)
        for tile in self.grid.tiles(window, _TILE):
            part = tile.overlap(window)
            fields[(slice(None), *part.within(window))] = self._tile(tile)[
                (slice(None), *part.within(tile))
            ]
        return Fields(*fields)

    def at(self, x: Array, y: Array) -> Fields:
        rows, columns = self.grid.cells(x, y)
        rows, columns = rows.clip(0, self.grid.rows - 1), columns.clip(0, self.grid.columns - 1)
        fields = np.empty((len(Fields._fields), len(x)), np.float32)
        keys = rows // _TILE * self.grid.columns + columns // _TILE
        for key in set(keys.tolist()):
            top, left = (_TILE * index for index in divmod(key, self.grid.columns))
            tile = Window(top, top + _TILE, left, left + _TILE).overlap(self.grid.whole)
            own = keys == key
            fields[:, own] = self._tile(tile)[:, rows[own] - top, columns[own] - left]
        return Fields(*fields)

    def _fields(self, tile: Window) -> Array:
        site, grid = self.site, self.grid
        k = round(self.short / grid.cell)
        around = read_window(site.terrain, grid, tile.grown(k))
        ground = around[k:-k, k:-k]
        east = _difference(around[k:-k, 2 * k :], around[k:-k, : -2 * k], ground) / grid.dx
        north = _difference(around[: -2 * k, k:-k], around[2 * k :, k:-k], ground) / grid.dy
        x, y = grid.centres(tile)

        # The fall line changes slowly, so it is found for every few cells only.
        stride = 2 ** max(int(math.log2(_SLIDE_LENGTH / 6 / grid.cell)), 0)
        nearest = [np.minimum(np.arange(0, n, stride) + stride // 2, n - 1) for n in tile.shape]
        fall = fall_line(site.terrain, x[np.ix_(*nearest)], y[np.ix_(*nearest)])
        fall = fall.repeat(stride, 1).repeat(stride, 2)[:, : tile.shape[0], : tile.shape[1]]
        fall = np.where(np.isnan(fall), -np.array([east, north]) / (2 * k), fall)

        steepness = np.where(np.isnan(ground), np.nan, np.hypot(east, north) / (2 * k))
        return np.array([*fall, steepness], np.float32)


def fall_line(terrain: Surface, x: Array, y: Array) -> Array:
    """(2, *x.shape): the downhill gradient, smoothed over a slide's length; NaN off the DEM."""
    centre = terrain.sample(x, y)

    def ring(radius: float, count: int) -> tuple[Array, Array]:
        angle = (np.arange(count) * 2 * np.pi / count).reshape(-1, *[1] * x.ndim)
        ways = np.array([np.cos(angle), np.sin(angle)])
        return ways, (centre - terrain.sample(x + radius * ways[0], y + radius * ways[1])) / radius

    radius = max(_SLIDE_LENGTH, 3 * terrain.grid.cell) / 2
    fall = np.zeros((2, *x.shape))
    for share in (0.5, 1.0):
        ways, drops = ring(share * radius, 8)
        drops = np.where(np.isnan(drops), -np.roll(drops, 4, axis=0), drops)
        fall += (ways * np.nan_to_num(drops)).mean(axis=1)

    far = [ring(distance, 12) for distance in _DROP_DISTANCES if distance > radius]
    if far:
        ways, drops = far[0][0], np.fmax.reduce([drops for _, drops in far], initial=0.0)
        steepest, best = drops.max(axis=0), drops.argmax(axis=0)[None]
        # A crest is seen as steeply in several ways, of which the middle one is square to it.
        turns = np.arange(1, 6).reshape(-1, *[1] * x.ndim)
        moment, total = np.zeros(x.shape), (1 - _AS_STEEP) * steepest + 1e-9
        for side in (-turns, turns):
            excess = np.take_along_axis(drops, (best + side) % 12, axis=0) - _AS_STEEP * steepest
            excess *= np.logical_and.accumulate(excess > 0)
            moment, total = moment + (excess * side).sum(axis=0), total + excess.sum(axis=0)
        angle = (best[0] + moment / total) * np.pi / 6
        drop = steepest * np.array([np.cos(angle), np.sin(angle)])
        fall = np.where(steepest > np.maximum(1.5 * np.hypot(*fall), _DROP), drop, fall)
    return np.where(np.isnan(centre), np.nan, fall)


def is_skew(terrain: Surface, trace: Trace, stations: Array) -> Array:
    """Whether the line runs too far off the fall line at each station to prove it stable."""
    # The fall line changes slowly, so it is found at every few stations only.
    every = max(int(_SLIDE_LENGTH / 5 / (stations[1] - stations[0])), 1)
    at = stations[np.minimum(np.arange(0, len(stations), every) + every // 2, len(stations) - 1)]
    fall = np.nan_to_num(fall_line(terrain, *trace.points(at)))
    steepness, along = np.hypot(*fall), np.abs((fall * trace.tangents(at)).sum(axis=0))
    skew = (steepness >= LEVEL) & (along < math.cos(SKEW) * steepness)
    return skew.repeat(every)[: len(stations)]


def _difference(ahead: Array, behind: Array, here: Array) -> Array:
    """A central difference that turns one-sided beside a void."""
    one_sided = 2 * np.where(np.isnan(ahead), here - behind, ahead - here)
    return np.nan_to_num(np.where(np.isnan(ahead - behind), one_sided, ahead - behind))
