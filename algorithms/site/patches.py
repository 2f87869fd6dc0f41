"""Polygons with a spatial index."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, Generic, TypeVar

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..arrays import Array

Item = TypeVar("Item")


class Patches(Generic[Item]):
    """Polygons, each with an item. Searches yield them largest first, so that a lens wins."""

    def __init__(self, shapes: Sequence[BaseGeometry] = (), items: Sequence[Item] = ()) -> None:
        self.shapes, self.items = list(shapes), list(items)
        self._tree = shapely.STRtree(self.shapes)
        self._areas = np.array([shape.area for shape in self.shapes])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.shapes, self.items)

    def __len__(self) -> int:
        return len(self.shapes)

    def touching(self, shape: BaseGeometry) -> list[tuple[BaseGeometry, Item]]:
        found = np.sort(self._tree.query(shape, "intersects")) if self.shapes else np.empty(0, int)
        found = found[np.argsort(-self._areas[found], kind="stable")]
        return [(self.shapes[i], self.items[i]) for i in found]

    def masks(self, x: Array, y: Array) -> Iterator[tuple[Array, Item]]:
        """For each polygon near the points, which of them it holds."""
        if self.shapes and x.size:
            near = shapely.box(x.min(), y.min(), x.max(), y.max()).buffer(1e-6)
            for shape, item in self.touching(near):
                yield holds(shape, x, y), item


def holds(shape: BaseGeometry, x: Array, y: Array) -> Array:
    west, south, east, north = shape.bounds
    held = np.asarray((x >= west) & (x <= east) & (y >= south) & (y <= north))
    # A prepared geometry is not safe to share between threads, so each call prepares a copy.
    prepared = shapely.from_wkb(shape.wkb)
    shapely.prepare(prepared)
    held[held] = shapely.intersects_xy(
        prepared, *(np.broadcast_to(v, held.shape)[held] for v in (x, y))
    )
    return held


def pressure_of(loads: Patches[float], x: Array, y: Array) -> Array:
    """The sum of the loads on each point, kPa."""
    return sum((pressure * inside for inside, pressure in loads.masks(x, y)), np.zeros(x.shape))
