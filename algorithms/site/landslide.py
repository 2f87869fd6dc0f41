"""A mapped landslide, and its body in 3D."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..arrays import Array
from ..geodata.grid import Grid
from ..geodata.surface import Surface
from .patches import holds


@dataclass(frozen=True)
class Landslide:
    # Its row in the user's layer.
    row: int
    outline: BaseGeometry
    material: int | None = None
    slip_material: int | None = None
    # The greatest vertical thickness, m.
    depth: float | None = None
    # Whether its part of the slip surface raster was itself estimated from its area.
    estimated: bool = False


@dataclass(frozen=True)
class Creep:
    # The median over its surface, mm/yr; NaN if it is not known.
    speed: float = np.nan
    # It is stressed past its full strength, so it would slide and has no speed of creep.
    overstressed: bool = False


@dataclass(frozen=True, eq=False)
class Body:
    slide: Landslide
    # mapped, or estimated from the area or from part of a slip surface.
    basis: str
    # The unit vector of movement in plan.
    direction: tuple[float, float]
    # Nodes over the outline, and which of them lie inside it.
    grid: Grid
    inside: Array
    level: Surface
    # The least thickness, and the greatest; None for a user's own slip surface.
    least: Surface | None = None
    depth: float | None = None

    @property
    def middle(self) -> tuple[float, float]:
        """The point inside the outline through which its axis runs."""
        outline = self.slide.outline
        centred = outline.contains(outline.centroid)
        return (outline.centroid if centred else outline.point_on_surface()).coords[0]

    def thickness(self, x: Array, y: Array, ground: Array) -> Array:
        """Vertical, m, at points inside the outline; NaN where the slip surface is not known."""
        thickness = ground - self.level.sample(x, y)
        if self.least is not None:
            thickness = np.maximum(thickness, self.least.sample(x, y))
        return np.clip(thickness, 0.0, self.depth)

    def thickness_to_rim(self, x: Array, y: Array, ground: Array) -> Array:
        """At any points: zero outside the outline, to which a bowl thins as in a section."""
        inside = holds(self.slide.outline, x, y)
        thickness = np.where(np.isnan(ground), np.nan, 0.0)
        thickness[inside] = self.thickness(x[inside], y[inside], ground[inside])
        if self.least is not None:
            rim = inside & ~holds(self.slide.outline.buffer(-self.grid.cell, 2), x, y)
            ways = shapely.shortest_line(
                shapely.points(x[rim], y[rim]), self.slide.outline.boundary
            )
            way = np.diff(shapely.get_coordinates(ways).reshape(-1, 2, 2), axis=1)[:, 0]
            # The distance to the outline is measured along the movement.
            gap = (way**2).sum(axis=1) / np.maximum(np.abs(way @ self.direction), 1e-12)
            thickness[rim] *= np.minimum(gap / self.grid.cell, 1)
        return thickness
