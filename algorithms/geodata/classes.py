"""A raster of codes, such as geological units, as polygons."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..arrays import Array
from ..errors import InputError, stop_if_cancelled
from .grid import TILE, Grid, Window
from .limits import check_cells, check_features
from .services import RasterSource
from .shapes import parts_of
from .surface import RasterSurface, without_voids

_MOST_CELLS = 100_000_000
_MOST_CODES = 2000
# More fractions than this are measurements, not the numbers of layers such as 1.1 and 1.2.
_MOST_FRACTIONS = 30


@dataclass(frozen=True, eq=False)
class CodedCells:
    window: Window
    codes: tuple[float, ...]
    # For each cell of the window: 0 for no data, else 1 + the position of its code.
    labels: Array

    @classmethod
    def of(cls, source: RasterSource, window: Window | None = None) -> CodedCells:
        grid = Grid(0, 0, 1, 1, *source.shape)
        window = window or grid.whole
        check_cells(source.name, window.shape[0] * window.shape[1], _MOST_CELLS)
        labels = np.zeros(window.shape, np.int32)
        numbers: dict[float, int] = {}
        for part in (tile.overlap(window) for tile in grid.tiles(window)):
            stop_if_cancelled()
            values = without_voids(source.read(part))
            known = ~np.isnan(values)
            found, index = np.unique(values[known], return_inverse=True)
            numbered = [numbers.setdefault(code, len(numbers) + 1) for code in found.tolist()]
            if (
                len(numbers) > _MOST_CODES
                or sum(code % 1 > 0 for code in numbers) > _MOST_FRACTIONS
            ):
                raise InputError(
                    "{name} holds measured values, not the codes of a few units. Give a raster of "
                    "codes, resampled only by nearest neighbour. A raster of cohesion or the like "
                    "goes into properties.",
                    name=source.name,
                )
            labels[part.within(window)][known] = np.array(numbered, np.int32)[index]
        return cls(window, tuple(numbers), labels)

    def centres(self, code: float, most: int) -> Array:
        """(cells, 2): the column and row of up to `most` of a code's cells, evenly spread."""
        cells = np.argwhere(self.labels == self.codes.index(code) + 1)[:, ::-1]
        return cells[:: len(cells) // most + 1] + 0.5 + (self.window.left, self.window.top)

    def outlines(self, surface: RasterSurface) -> list[tuple[BaseGeometry, float]]:
        """In the working frame, each with its code.

        Patches of a code that lie near one another are one shape, since a speckled raster has too
        many to look up one by one.
        """
        groups: dict[tuple[int, float, float], list[BaseGeometry]] = defaultdict(list)
        for count, (label, patch) in enumerate(surface.frame.geo.polygonize(self.labels), 1):
            check_features(surface.source.name, count)
            if label:
                left, top, _, _ = patch.bounds
                whole = patch if patch.is_valid else shapely.make_valid(patch)
                groups[label, top // TILE, left // TILE] += parts_of(whole, "Polygon")
        # The hosts find the patches in different orders.
        keys, corner = sorted(groups), (self.window.left, self.window.top)
        shapes = [shapely.normalize(shapely.MultiPolygon(groups[key])) for key in keys]
        if surface.crs != surface.frame.working_crs:
            # Neighbours must bend alike along the edge that they share.
            shapes = shapely.segmentize(shapes, 1.0)
        placed = shapely.transform(shapes, lambda at: np.column_stack(surface.points(at + corner)))
        return [(shape, self.codes[key[0] - 1]) for shape, key in zip(placed, keys)]


def code_text(code: float) -> str:
    """As a user would type it in a table."""
    return str(int(code)) if code.is_integer() else f"{code:.6g}"
