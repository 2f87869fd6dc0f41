"""How far the ground rises and drops around a place, and whether a section has seen as much.

Level ground fails with the slope beside it. A line that runs along that slope, turns away from it
or stops short of it knows nothing of this.
"""

from __future__ import annotations

import functools
import math

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..arrays import Array
from ..geodata.grid import Window
from ..geodata.surface import Surface
from ..site.patches import holds
from ..stability.section import Section
from ..stability.strength import properties_of

# Bumps lower than this are the DEM's noise, m.
ROUGHNESS = 0.25
_DISTANCES = 6.25 * 2.0 ** np.arange(7)
_WAYS = np.exp(2j * np.pi * np.arange(12) / 12)[:, None, None]
_UP_AND_DOWN = np.array([[1], [-1]])
_TILE = 128
# Where every slope gets a line, only banks this near count, which may lie between the lines, m.
_NEAR = 25.0
# A section looks this much further, as it may be a little skew, and heights are found at nodes.
_SLANT = 1.25
# A height found at one distance may have been reached at this share of it.
_NEAREST = 0.85
# A layer that ends above this share of a mass's length is too shallow to weaken it.
_SHALLOW = 0.04
# Taylor's stability number of a vertical face: it stands to this many times c/γ.
_STABILITY_NUMBER = 3.83


class Surroundings:
    """Worked out a tile at a time, as it is asked for.

    Slopes within `surveyed` get lines of their own, so there only the nearest ground counts.
    """

    def __init__(self, terrain: Surface, surveyed: BaseGeometry | None = None) -> None:
        self.terrain, self.grid, self.surveyed = terrain, terrain.grid, surveyed
        self.distances = _DISTANCES[min(np.searchsorted(_DISTANCES, 2 * self.grid.cell), 6) :]
        if surveyed is not None and surveyed.covers(shapely.box(*self.grid.bounds())):
            self.distances = self.distances[: max((self.distances <= _NEAR).sum(), 1)]
        self._strides = [
            min(2 ** max(round(math.log2(distance / 4 / self.grid.cell)), 0), _TILE)
            for distance in self.distances
        ]
        self._tile = functools.lru_cache(96)(self._levels)

    def at(self, x: Array, y: Array) -> Array:
        """(2, distances, points): the greatest rise and the greatest drop within each distance."""
        rows, columns = self.grid.cells(x, y)
        rows, columns = rows.clip(0, self.grid.rows - 1), columns.clip(0, self.grid.columns - 1)
        levels = np.empty((2, len(self.distances), len(rows)), np.float32)
        keys, stride = rows // _TILE * self.grid.columns + columns // _TILE, self._strides[0]
        nodes = rows % _TILE // stride * (_TILE // stride) + columns % _TILE // stride
        for key in np.unique(keys).tolist():
            own = np.flatnonzero(keys == key)
            levels[..., own] = self._tile(*divmod(key, self.grid.columns)).take(nodes[own], 2)
        return levels - (_UP_AND_DOWN * self.terrain.sample(x, y))[:, None].astype(np.float32)

    def _levels(self, row: int, column: int) -> Array:
        """(2, distances, nodes): the highest level around each node, and minus the lowest."""
        top, left = row * _TILE, column * _TILE
        x, y = self.grid.centres(Window(top, top + _TILE, left, left + _TILE))
        extremes = []
        for distance, stride in zip(self.distances, self._strides):
            nodes = (slice(stride // 2, None, stride),) * 2
            ring = x[nodes] + 1j * y[nodes] + distance * _WAYS
            levels = self.terrain.sample(ring.real, ring.imag)
            if self.surveyed is not None and distance > _NEAR:
                levels[holds(self.surveyed, ring.real, ring.imag)] = np.nan
            most = np.fmax.reduce([levels, -levels], axis=1, initial=-np.inf)
            times = stride // self._strides[0]
            extremes.append(most.repeat(times, 1).repeat(times, 2).reshape(2, -1))
        return np.maximum.accumulate(np.stack(extremes, axis=1), axis=1).astype(np.float32)


def heights_seen(section: Section, stations: Array, distances: Array) -> Array:
    """(2, distances, stations): as `Surroundings.at`, but along the section alone."""
    from scipy.ndimage import maximum_filter1d

    step = stations[1] - stations[0]
    before = int((stations[0] - section.x[0]) / step)
    at = stations[0] + step * np.arange(-before, int((section.x[-1] - stations[0]) / step) + 2)
    levels = section.ground_at(at) * _UP_AND_DOWN
    seen = [
        maximum_filter1d(levels, 2 * int(_SLANT * distance / step) + 5, mode="nearest")
        for distance in distances
    ]
    return (np.stack(seen, axis=1) - levels[:, None])[..., before : before + len(stations)]


def harmless_heights(
    section: Section, stations: Array, distances: Array, fos: float, kh: float
) -> Array:
    """(distances, stations): a height that the weakest ground there holds with this factor.

    A slope of height H and run L has about tan φ′·L/H + 3.83·c/γH, or more. φ′ allows for seepage
    in a mass that is a quarter as deep as it is long.
    """
    node = np.searchsorted(section.x[1:-1], stations, side="right")
    tops = section.tops[:, node, None]
    bottoms = np.concatenate([tops[1:], np.full_like(tops[:1], -np.inf)])
    present = (tops > bottoms) & (tops[0] - bottoms > _SHALLOW * distances)
    weight, gain, cohesion, friction, ru = properties_of(section.materials)[
        :, section.fills[:, node], None
    ]
    weight, wet = np.maximum(weight + gain, 1e-9), np.zeros((len(node), 1))
    if section.water is not None:
        depth = (section.ground - section.water.line)[node, None]
        wet = np.clip(1 - 4 * depth / distances, 0, 1) * section.water.unit_weight
    friction = friction * np.maximum(1 - np.maximum(wet / weight, ru), 0.0) - kh * fos
    heights = (_NEAREST * distances * friction + _STABILITY_NUMBER * cohesion / weight) / fos
    return np.where(present, heights, np.inf).min(axis=0).T


def heights_vouched(seen: Array, harmless: Array) -> Array:
    """(2, distances, stations): the rises and drops that are no worse than those seen to hold.

    A failure reaches further behind a crest than past a toe, so a drop vouches for an equal rise.
    A height vouches for a greater one further off, as far as the harmless height grows.
    """
    seen = np.maximum(seen, seen[1])
    times = np.divide(seen, harmless, out=np.zeros(seen.shape), where=harmless > 0)
    nearer = np.maximum.accumulate(times, axis=1)[:, :-1] * (_NEAREST / _SLANT)
    return np.fmax(seen, harmless * np.pad(nearer, ((0, 0), (1, 0), (0, 0))).clip(1))


def way_to_heights(terrain: Surface, x: float, y: float) -> float:
    """The heading, in radians from east, of the ground that is seen most steeply from a place."""
    ways = np.exp(2j * np.pi * np.arange(36) / 36)[:, None]
    ring = x + 1j * y + ways * _DISTANCES
    heights = terrain.sample(ring.real, ring.imag) - terrain.sample(np.array([x]), np.array([y]))
    steepest = np.nan_to_num(np.abs(heights) / _DISTANCES).max(axis=1)
    # Several ways see the same crest. The middle one is square to it.
    near = (steepest > 0.9 * steepest.max()) & ((ways[:, 0] / ways[steepest.argmax()]).real > 0)
    return float(np.angle(ways[near].sum()))
