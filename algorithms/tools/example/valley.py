"""A synthetic valley: a stream between a gullied clay slope with two landslides and a rock slope.

Places are given in metres east and north of the site's south-west corner.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...geodata.grid import Grid
from ...geodata.layer import Row
from ...geodata.surface import GridSurface
from .landforms import Gully, curve, incision, ramp, slide_relief, undulation
from .outputs import SLIDE_COLUMNS, rows_of

# Open ocean on the equator, so that nobody takes it for a real place.
CRS = "EPSG:32631"
GRID = Grid(west=500_000.0, north=1_700.0, dx=4.0, dy=4.0, rows=175, columns=250)
_ORIGIN = np.array(GRID.bounds()[:2])

MATERIALS = (
    # material, unit_weight, cohesion, friction, cohesion_structural, viscosity, and the standard
    # deviations of cohesion and friction.
    ("Marl", 22.0, 60.0, 30.0, 60.0, None, 10.0, 2.0),
    ("Loam", 19.0, 9.0, 22.0, 7.0, 1e14, 2.0, 2.0),
    ("Alluvium", 19.5, 4.0, 32.0, 4.0, None, 1.0, 2.0),
    ("Landslide clay", 19.0, 22.0, 14.0, 10.0, 2e13, 4.0, 1.5),
    ("Sheared clay", 19.0, 15.0, 10.0, 4.0, 1e13, 3.0, 1.0),
    ("Old slip zone", 19.0, 14.0, 19.0, 12.0, 1e14, 3.0, 1.5),
)
# They leave room for the landslides, the rows of piles and nails, and the tunnel's portals.
_GULLIES = (
    Gully(((70, 285), (92, 390), (78, 500), (112, 600), (96, 680)), 9, 0.5, 115),
    Gully(((398, 290), (384, 370), (380, 470), (384, 540)), 3, 0.3),
    Gully(((478, 280), (496, 400), (492, 500), (455, 590), (400, 670)), 5, 0.36, 110),
    Gully(((655, 262), (692, 360), (716, 460), (748, 560), (752, 660)), 12, 0.56, 115),
    Gully(((958, 262), (946, 370), (905, 470), (922, 570), (900, 660)), 9, 0.5, 105),
    Gully(((215, 232), (205, 160), (232, 90), (215, 10)), 14, 0.95, 85),
    Gully(((352, 232), (345, 170), (335, 120), (352, 70)), 8, 0.8),
    Gully(((470, 225), (492, 150), (478, 80), (505, 0)), 17, 1.0, 95),
    Gully(((640, 210), (622, 150), (640, 95), (625, 45)), 10, 0.85, 60),
    Gully(((752, 205), (770, 150), (755, 80), (790, 10)), 9, 0.7, 80),
    Gully(((20, 215), (35, 140), (30, 80), (60, 20)), 10, 0.8, 65),
    Gully(((965, 205), (950, 140), (920, 90), (930, 30)), 7, 0.6, 60),
)
# Clockwise from the head: a scalloped scarp, and a body that spreads into lobes.
_CREEPING = (
    *((262, 552), (290, 548), (309, 532), (328, 519), (333, 488), (327, 455), (335, 420)),
    *((347, 388), (343, 358), (322, 345), (306, 326), (280, 316), (258, 326), (236, 321)),
    *((208, 328), (194, 354), (203, 388), (222, 420), (226, 456), (217, 492), (222, 524)),
    (240, 540),
)
_DORMANT = (
    *((580, 505), (604, 494), (613, 468), (610, 438), (603, 408), (602, 378), (588, 356)),
    *((568, 353), (548, 341), (527, 352), (524, 380), (536, 410), (541, 444), (543, 476)),
    (558, 494),
)


class _Levels(NamedTuple):
    ground: GridSurface
    water: GridSurface


def placed(shape: BaseGeometry) -> BaseGeometry:
    """From the site's own coordinates to those of its CRS."""
    return shapely.transform(shape, lambda points: points + _ORIGIN)


def cell_places(grid: Grid) -> tuple[Array, Array]:
    x, y = grid.centres(grid.whole)
    return x - _ORIGIN[0], y - _ORIGIN[1]


def stream(x: Array) -> Array:
    """The northing of the valley's axis."""
    return 250 + 14 * np.sin(x / 170)


def ground(x: Array, y: Array) -> Array:
    return _levels().ground.sample(x + _ORIGIN[0], y + _ORIGIN[1])


def water_table(x: Array, y: Array) -> Array:
    """Just under the stream and the gullies, 3 m deep in the clay slope, and deep in the rock."""
    return _levels().water.sample(x + _ORIGIN[0], y + _ORIGIN[1])


def soil_depths(x: Array, y: Array) -> Array:
    """To sound rock: 15 m under the clay slope and the stream, and 4 m up the rock slope."""
    return 15 - 11 * ramp((stream(x) - y - 30) / 60)


def geology() -> list[tuple[Row, BaseGeometry]]:
    x = np.linspace(0, 1000, 51)

    def band(south: Array, north: Array) -> BaseGeometry:
        return shapely.Polygon([*zip(x, south), *zip(x[::-1], north[::-1])])

    return [
        ({"material": "Marl", "thickness": None}, shapely.box(0, 0, 1000, 700)),
        ({"material": "Loam", "thickness": 5.0}, band(stream(x) + 36, np.full(len(x), 700.0))),
        ({"material": "Alluvium", "thickness": 6.0}, band(stream(x) - 42, stream(x) + 36)),
    ]


def landslides() -> list[tuple[Row, BaseGeometry]]:
    slides = (
        ("Creeping slide", "Landslide clay", "Sheared clay", 11.0),
        ("Dormant slide", "Landslide clay", "Old slip zone", 7.0),
    )
    outlines = _outline(_CREEPING), _outline(_DORMANT)
    return list(zip(rows_of(SLIDE_COLUMNS, slides), outlines))


def section_lines() -> list[tuple[Row, BaseGeometry]]:
    """Across the whole valley, close enough for the ground within their reach to meet."""
    return [
        ({"name": f"Line {number}"}, shapely.LineString([(x, 20), (x, 680)]))
        for number, x in enumerate(range(120, 921, 50), 1)
    ]


@cache
def _levels() -> _Levels:
    x, y = cell_places(GRID)
    north = y - stream(x)
    sides = ramp((np.abs(north) - 40) / 60)
    clay_slope = 62 * ramp((north - 45) / 290) + 0.04 * np.maximum(north - 300, 0) * ramp(y / 700)
    # Towards the east the stream has cut a bluff into the foot of the clay slope.
    bays = 22 * ramp((815 - x) / 90) ** 2 + 26 * ramp((x - 915) / 80) ** 2
    bluff = 13 * ramp((x - 700) / 110) * ramp((north - 40 - bays) / (23 + 1.2 * bays), 0.15)
    rock_height = 48 + 14 * np.sin(x / 210 + 0.6)
    rock_slope = rock_height * ramp((-north - 52 + 5 * undulation(x, y, 150, 7)) / 125)
    swells = sides * (0.7 * undulation(x, y, 190, 8) + 0.16 * undulation(x, y, 55, 9))
    uncut = 100 + 0.012 * x + clay_slope + bluff + rock_slope + swells

    meander = 17 * np.sin(x / 27 + 1.2 * np.sin(x / 83)) - 6
    channel = 1.5 * np.exp(-(((north - meander) / 8) ** 2))
    gullies = incision(x, y, _GULLIES)
    slides = slide_relief(x, y, _outline(_CREEPING), 2.4)
    slides += slide_relief(x, y, _outline(_DORMANT), 1.8)
    roughness = (0.02 + 0.04 * sides) * undulation(x, y, 24, 10)
    heights = uncut - channel - gullies + slides + roughness

    depth = 1.0 + 2.0 * ramp(np.abs(north) / 60) + 14 * ramp((-north - 45) / 100)
    # It comes nearer to the ground where that has been lowered.
    water = heights - roughness - depth * (1 - 0.5 * np.tanh((gullies - slides) / 8))
    return _Levels(GridSurface(GRID, heights), GridSurface(GRID, water))


def _outline(points: tuple[tuple[int, int], ...]) -> shapely.Polygon:
    return shapely.Polygon(curve(points, 7.0, closed=True)[:-1].round(2))
