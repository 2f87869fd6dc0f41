"""A small synthetic site: a valley with a stream, a clay slope with two landslides, a rock slope.

Places are given in metres east and north of the site's south-west corner.
"""

from __future__ import annotations

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...geodata.grid import Grid
from ...geodata.layer import Row
from .outputs import SLIDE_COLUMNS, rows_of

# Open ocean on the equator, so that nobody takes it for a real place.
CRS = "EPSG:32631"
GRID = Grid(west=500_000.0, north=1_700.0, dx=2.0, dy=2.0, rows=350, columns=500)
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
    north = y - stream(x)
    floor = 100 + 0.012 * x
    clay_slope = 62 * _ramp((north - 45) / 290)
    # Towards the east the stream has cut a bluff into the foot of the clay slope.
    bluff = 13 * _ramp((x - 700) / 110) * _ramp((north - 40) / 23, 0.15)
    rock_slope = (48 + 14 * np.sin(x / 210 + 0.6)) * _ramp((-north - 45) / 125)
    channel = 1.5 * np.exp(-((north / 12) ** 2))
    return floor + clay_slope + bluff + rock_slope - channel


def water_table(x: Array, y: Array) -> Array:
    """Just under the stream, 3 m deep in the clay slope, and deep in the rock."""
    north = y - stream(x)
    depth = 1.0 + 2.0 * _ramp(np.abs(north) / 60) + 14 * _ramp((-north - 45) / 100)
    return ground(x, y) - depth


def soil_depths(x: Array, y: Array) -> Array:
    """To sound rock: 15 m under the clay slope and the stream, and 4 m up the rock slope."""
    return 15 - 11 * _ramp((stream(x) - y - 30) / 60)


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
    outlines = _tongue(270, 435, 75, 115), _tongue(570, 425, 50, 80)
    return list(zip(rows_of(SLIDE_COLUMNS, slides), outlines))


def section_lines() -> list[tuple[Row, BaseGeometry]]:
    """Across the whole valley, close enough for the ground within their reach to meet."""
    return [
        ({"name": f"Line {number}"}, shapely.LineString([(x, 20), (x, 680)]))
        for number, x in enumerate(range(120, 921, 50), 1)
    ]


def _ramp(t: Array, rounding: float = 0.25) -> Array:
    """From 0 to 1 as t goes from 0 to 1, with rounded ends."""
    k = 4 / rounding
    return (np.logaddexp(0, k * t) - np.logaddexp(0, k * (t - 1))) / k


def _tongue(x: float, y: float, half_width: float, half_length: float) -> BaseGeometry:
    angle = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    width = half_width * (1 - 0.18 * np.sin(angle))
    return shapely.Polygon(zip(x + width * np.cos(angle), y + half_length * np.sin(angle)))
