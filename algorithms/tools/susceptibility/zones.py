"""The ranking in five classes, as polygons. None of them is called stable."""

from __future__ import annotations

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...errors import stop_if_cancelled
from ...geodata.grid import Window
from ...geodata.raster import Raster
from ...geodata.services import Geo
from ...maps.outlines import smoothed
from ...maps.zone_codes import least_patch
from ...report import palette
from ...report.style import Classes, Is, Rule, Rules
from .terrain import overview_of

ZONES = ("lowest", "low", "moderate", "high", "highest")
# The share of the study area's ground that ranks below each class but the first.
BREAKS = (0.4, 0.7, 0.85, 0.95)

# Not the blue of stable ground.
RANK_STYLE = Classes(
    BREAKS,
    ("#f1efe7", "#f6e3a1", "#f0b05a", "#d9622b", palette.WINE),
    (
        "Lowest 40% of the ground: not proved stable",
        "Low: the next 30%",
        "Moderate: the next 15%",
        "High: the next 10%",
        "Highest 5%",
    ),
)
ZONE_STYLE = Rules(
    tuple(
        Rule(label, colour, (Is("zone", zone),))
        for zone, colour, label in zip(ZONES, RANK_STYLE.colours, RANK_STYLE.labels)
    )[::-1],
    opacity=0.7,
)


def zone_polygons(geo: Geo, ranks: Raster) -> list[tuple[str, BaseGeometry]]:
    """From north to south. On a large DEM their cells are coarser, and take the highest class."""
    grid, step = overview_of(ranks.grid)
    # From 1 up, with 0 for no ground.
    classes = np.zeros(grid.whole.shape, np.int32)
    for tile, values in ranks.tiles():
        fine = np.where(
            np.isnan(values), 0, 1 + np.searchsorted(np.array(BREAKS, np.float32), values)
        )
        for axis in (0, 1):
            fine = np.maximum.reduceat(fine, np.arange(0, fine.shape[axis], step), axis)
        top, left = tile.top // step, tile.left // step
        classes[Window(top, top + len(fine), left, left + fine.shape[1]).within(grid.whole)] = fine
    # The cells with no ground are outlined too, since smoothing needs every neighbour.
    numbers, patches = zip(*geo.polygonize(_without_slivers(classes, least_patch(grid)) + 1))
    stop_if_cancelled()
    shapes = smoothed(np.array(patches, object), grid.rows, grid.columns)
    shapes = shapely.transform(
        shapes, lambda xy: xy * (grid.dx, -grid.dy) + (grid.west, grid.north)
    )
    # In an order that no host's tracing of outlines changes.
    left, top, right, bottom = shapely.bounds(patches).T
    order = np.lexsort((shapely.area(patches), numbers, right, bottom, left, top))
    return [(ZONES[numbers[i] - 2], shapes[i]) for i in order if numbers[i] > 1]


def _without_slivers(classes: Array, least: int) -> Array:
    """A small patch joins a higher neighbour. With none it stays, so no high speck is lost."""
    from scipy.ndimage import label, maximum_filter

    cross = np.array([[0, 1, 0], [1, 1, 1], [0, 1, 0]], bool)
    for number in range(1, len(ZONES)):
        labels, count = label(classes == number)
        small = np.bincount(labels.ravel()) < least
        small[0] = False
        target = np.zeros(count + 1, classes.dtype)
        # The lowest of the higher neighbours is written last.
        for higher in range(len(ZONES), number, -1):
            target[labels[maximum_filter(classes == higher, footprint=cross)]] = higher
        classes = np.maximum(classes, (target * small)[labels])
    return classes
