"""The ground under separate points, as the sections through them would show it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..stability.material import Material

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

    @property
    def present(self) -> Array:
        return self.tops - self.bottoms > _PRESENT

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

    def compacted(self) -> SoilColumns:
        """Without layers that are nowhere present, or that only continue the one above."""
        tops, fills, shown = [self.ground], [self.fills[0]], [np.zeros(len(self.ground), bool)]
        for top, fill, present in zip(self.tops, self.fills, self.present):
            both = present & shown[-1]
            if not shown[-1].any() or (both.any() and (fill == fills[-1])[both].all()):
                fills[-1], shown[-1] = np.where(shown[-1], fills[-1], fill), shown[-1] | present
            elif present.any():
                tops.append(top)
                fills.append(fill)
                shown.append(present)
        return SoilColumns(np.array(tops), np.array(fills))


@dataclass(frozen=True, eq=False)
class GroundColumns:
    """All that a section would hold, at points that have ground. Arrays end in (points,)."""

    x: Array
    y: Array
    layers: SoilColumns
    materials: tuple[Material, ...]
    # The piezometric level; NaN where it is not known.
    water: Array
    # On the ground, kPa.
    pressure: Array
    # The height of the site's slopes, m, on which jointed rock and the tension crack depend.
    relief: float
    # (2, points): the depth of a crack that opens here, and the share of it that holds water.
    # That share is NaN where it holds only groundwater.
    crack: Array | None = None
    # (4, points): the dip, its direction, and the cohesion and friction of the bedding; else NaN.
    beds: Array | None = None
    # The names of the materials that the bedding runs through.
    bedded: tuple[str, ...] = ()
    slide_width: float | None = None
