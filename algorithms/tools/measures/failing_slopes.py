"""The patches of a swept map that fall short of the required factor, outside mapped landslides."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.affinity import affine_transform
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...geodata.raster import Raster
from ...geodata.services import Geo
from ...geodata.shapes import parts_of
from ...maps.swept import SweptMap

_LINES = 5


@dataclass(frozen=True)
class FailingSlope:
    area: BaseGeometry
    fos: float
    # Through the mass that governs its worst cell, and through other weak ones.
    lines: list[LineString]


def failing_slopes(geo: Geo, swept: SweptMap, area: BaseGeometry | None) -> list[FailingSlope]:
    """Worst first."""
    site, criteria = swept.sweep.site, swept.sweep.criteria
    raster = swept.seismic if site.kh else swept.fos
    weak = shapely.union_all(list(_cells_below(geo, raster, criteria.required_fos)))
    weak = weak.difference(shapely.union_all(site.landslides.shapes))
    patches = list(parts_of(weak if area is None else weak.intersection(area), "Polygon"))
    masses = [mass.line for mass in swept.worst_masses(_LINES * len(patches), criteria.reach)]
    tree, slopes = shapely.STRtree(masses), []
    for patch in patches:
        cells = np.hstack(
            [
                [values[inside] for values in (raster.read(window), *swept.grid.centres(window))]
                for window, inside in swept.cells_in(patch)
            ]
        )
        # What is left of a cell beside a landslide's outline is not a slope.
        if cells.size and not patch.buffer(-0.4 * swept.grid.cell).is_empty:
            fos, x, y = cells[:, cells[0].argmin()].tolist()
            others = [masses[index] for index in np.sort(tree.query(patch, "intersects"))]
            worst = swept.mass_at(x, y)
            lines = list(dict.fromkeys([worst.line, *others] if worst else others))
            slopes.append(FailingSlope(patch, fos, lines[:_LINES]))
    return sorted(slopes, key=lambda slope: slope.fos)


def _cells_below(geo: Geo, raster: Raster, limit: float) -> Iterator[BaseGeometry]:
    grid = raster.grid
    for tile, factors in raster.tiles():
        for below, patch in geo.polygonize((factors < limit).astype(np.int32)):
            if below:
                whole = affine_transform(patch, (1, 0, 0, 1, tile.left, tile.top))
                yield affine_transform(whole, (grid.dx, 0, 0, -grid.dy, grid.west, grid.north))
