"""The example's pit: four benches in beds that dip to the east, on a plain east of the valley.

Places are given as in the valley. The plain east of the pit is level and free.
"""

from __future__ import annotations

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...geodata.grid import Grid
from .valley import GRID as VALLEY

GRID = Grid(west=501_100.0, north=1_500.0, dx=2.0, dy=2.0, rows=250, columns=450)
PLAIN = 160.0
ROCK = "Siltstone"
DIP, DIP_DIRECTION = 24.0, 90.0
CONTACT_COHESION, CONTACT_FRICTION = 45.0, 20.0

_BENCHES = 4
_BENCH_HEIGHT, _FACE_WIDTH, _BERM_WIDTH = 15.0, 10.0, 12.0
# The crest lies this far from a rectangle, given by its centre and its half sides.
_CENTRE, _HALF_SIDES, _RADIUS = (1360.0, 250.0), (25.0, 40.0), 105.0


def cell_places() -> tuple[Array, Array]:
    x, y = GRID.centres(GRID.whole)
    west, south = VALLEY.bounds()[:2]
    return x - west, y - south


def ground(x: Array, y: Array) -> Array:
    east, north = (np.maximum(abs(v - c) - h, 0) for v, c, h in zip((x, y), _CENTRE, _HALF_SIDES))
    inside = _RADIUS - np.hypot(east, north)
    crests = (_FACE_WIDTH + _BERM_WIDTH) * np.arange(_BENCHES)
    return PLAIN - _BENCH_HEIGHT * np.clip((inside[..., None] - crests) / _FACE_WIDTH, 0, 1).sum(-1)


def outline() -> BaseGeometry:
    low, high = np.subtract(_CENTRE, _HALF_SIDES), np.add(_CENTRE, _HALF_SIDES)
    return shapely.box(*low, *high).buffer(_RADIUS)


def extent() -> BaseGeometry:
    return shapely.box(*np.subtract(GRID.bounds(), VALLEY.bounds()[:2] * 2))
