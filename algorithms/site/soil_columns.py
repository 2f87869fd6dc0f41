"""The layers under separate points, as the sections through them would show."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .bodies import body_of
from .layering import natural_stack, with_landslide
from .model import Site

_PRESENT = 1e-3


@dataclass(frozen=True, eq=False)
class SoilColumns:
    """Arrays are (layers, points), from the top down. Tops are NaN where there is no ground."""

    tops: Array
    fills: Array

    @property
    def ground(self) -> Array:
        return self.tops[0]

    @property
    def bottoms(self) -> Array:
        return np.vstack([self.tops[1:], np.full_like(self.ground, -np.inf)])

    def between(self, high: Array, low: Array) -> Array:
        """How much of each layer lies between two levels, m."""
        return np.maximum(np.minimum(self.tops, high) - np.maximum(self.bottoms, low), 0.0)

    def found_between(self, high: Array, low: Array) -> Array:
        """Whether any of each layer lies between two levels."""
        return self.between(high, low) > _PRESENT

    def material_at(self, level: Array) -> Array:
        """Just under the level, or at the surface if the level lies above it."""
        layer = (self.bottoms < np.minimum(level, self.ground) - _PRESENT).argmax(axis=0)
        return np.take_along_axis(self.fills, layer[None], axis=0)[0]


def columns_at(site: Site, x: Array, y: Array, *, landslides: bool = True) -> SoilColumns:
    """`x` and `y` have one dimension. With `landslides` their bodies are inserted."""
    ground = site.terrain.sample(x, y)
    known = ~np.isnan(ground)
    if not known.any():
        return SoilColumns(ground[None], np.full((1, len(x)), site.material))
    # A stack holds its materials between nodes, so each point stands as three nodes in one place.
    px, py, level = (np.repeat(values[known], 3) for values in (x, y, ground))
    stack = natural_stack(site, px, py, level)[0]
    for inside, slide in site.landslides.masks(px, py) if landslides else ():
        body = body_of(site, slide) if inside.any() else None
        if body is not None:
            thickness = np.full(len(px), np.nan)
            thickness[inside] = body.thickness(px[inside], py[inside], level[inside])
            stack = with_landslide(stack, slide, thickness, site.materials.all)
    tops = np.full((len(stack.tops), len(x)), np.nan)
    fills = np.full(tops.shape, site.material)
    tops[:, known], fills[:, known] = stack.tops[:, 1::3], stack.fills[:, ::3]
    return SoilColumns(tops, fills)
