"""The landforms of the example's valley: roughness, branching gullies and the relief of a slide.

Each takes the eastings and northings of a grid's cells, m, shaped (rows, columns). The random
numbers are numpy's frozen `RandomState`, so that every installation makes the same ground.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage
from scipy.interpolate import splev, splprep

from ...arrays import Array

_WAVES = 14
# Metres between the points of a gully's bed, and between its branches.
_BED_STEP, _BRANCH_STEP = 12.0, 72.0


@dataclass(frozen=True)
class Gully:
    # From its mouth to its head.
    course: Sequence[tuple[float, float]]
    # The greatest depth, m, and the gradient of the sides.
    depth: float
    side: float
    # The length of the longest branch, m.
    branch: float = 0.0


def ramp(t: Array, rounding: float = 0.25) -> Array:
    """From 0 to 1 as t goes from 0 to 1, with rounded ends."""
    k = 4 / rounding
    return (np.logaddexp(0, k * t) - np.logaddexp(0, k * (t - 1))) / k


def undulation(x: Array, y: Array, wavelength: float, seed: int) -> Array:
    """Random relief with a standard deviation of 1: a sum of waves in all directions."""
    generator = np.random.RandomState(seed)
    azimuth = (np.arange(_WAVES) + generator.rand(_WAVES)) * np.pi / _WAVES
    number = 2 * np.pi / wavelength * 2 ** generator.uniform(-0.7, 0.7, _WAVES)
    along_rows = np.exp(1j * (np.outer(y[:, 0], number * np.cos(azimuth))))
    phase = generator.uniform(0, 2 * np.pi, _WAVES)
    along_columns = np.exp(1j * (np.outer(x[0], number * np.sin(azimuth)) + phase))
    return np.einsum("rw,cw->rc", along_rows, along_columns).real * np.sqrt(2 / _WAVES)


def incision(x: Array, y: Array, gullies: Sequence[Gully]) -> Array:
    """How deep the gullies cut, m. They are V-shaped, and spurs are left between them."""
    generator = np.random.RandomState(3)
    # Measured from displaced cells, straight reaches come out crooked.
    crooked_x = x + 4 * undulation(x, y, 110, 1) + 1.0 * undulation(x, y, 36, 2)
    crooked_y = y + 4 * undulation(x, y, 110, 3) + 1.0 * undulation(x, y, 36, 4)
    cut = np.zeros_like(x)
    for gully in gullies:
        for bed, depths in _beds(gully, generator):
            for i in range(len(bed) - 1):
                ends, pair = bed[i : i + 2], depths[i : i + 2]
                reach = 2 * pair.max() / gully.side
                near = _window(x, y, ends.mean(axis=0), reach + 3 * _BED_STEP)
                distance, share = _from_segment(crooked_x[near], crooked_y[near], ends)
                # A parabola: at its full gradient by the bed, and level on the spur.
                section = np.clip(1 - distance / reach, 0, 1) ** 2
                cut[near] = np.maximum(cut[near], (pair[0] + share * (pair[1] - pair[0])) * section)
    return ndimage.gaussian_filter(cut, 0.4)


def slide_relief(x: Array, y: Array, outline: shapely.Polygon, drop: float) -> Array:
    """What a slide towards the south has added to the ground, m.

    Its head has sunk by `drop` below a scarp, its toe bulges, and its body is hummocky.
    """
    west, south, east, north = outline.bounds
    middle = np.array([west + east, south + north]) / 2
    near = _window(x, y, middle, max(east - west, north - south) / 2 + 10)
    inside = shapely.contains_xy(outline, x[near], y[near])
    from_edge = ndimage.distance_transform_edt(inside) * (x[0, 1] - x[0, 0])
    up = (y[near] - south) / (north - south)
    # Its steps and ridges bow round the middle of the body.
    radius = np.hypot(1.3 * (x[near] - middle[0]), y[near] - middle[1])
    ridges = np.sin(radius / 4.5 + 1.3 * undulation(x[near], y[near], 60, 5))
    hummocks = 0.2 * ridges * np.abs(2 * up - 1) + 0.13 * undulation(x[near], y[near], 28, 6)
    relief = np.zeros_like(x)
    relief[near] = (
        drop * np.tanh(from_edge / 7) * (np.interp(up, (0.15, 0.75), (0.45, -0.8)) + hummocks)
    )
    return ndimage.gaussian_filter(relief, 0.5)


def curve(points: Sequence[tuple[float, float]], step: float, closed: bool = False) -> Array:
    """A smooth line through the points, with a vertex about every `step` metres."""
    through = np.array([*points, points[0]] if closed else points, float)
    spline, _ = splprep(through.T, s=0, k=min(len(through) - 1, 3), per=closed)
    count = int(shapely.LineString(through).length / step) + 2
    return np.column_stack(splev(np.linspace(0, 1, count), spline))


def _beds(gully: Gully, generator: np.random.RandomState) -> Iterator[tuple[Array, Array]]:
    """The points and depths of the gully's own bed, and of each branch's."""
    bed = curve(gully.course, _BED_STEP)
    along = np.linspace(0, 1, len(bed))
    depths = gully.depth * np.interp(along, (0, 0.3, 0.6, 1), (0.08, 0.9, 1, 0.15))
    yield bed, depths
    if not gully.branch:
        return
    stride = round(_BRANCH_STEP / _BED_STEP / 2)
    for turn, i in enumerate(range(len(bed) // 3, len(bed) - 2, stride)):
        east, north = bed[i + 1] - bed[i]
        heading = np.arctan2(north, east)
        angle = (-1) ** turn * generator.uniform(0.8, 1.2)
        length = gully.branch * generator.uniform(0.5, 1)
        # A branch bends towards the fall line as it climbs.
        headings = heading + angle * np.linspace(1, 0.6, int(length / _BED_STEP) + 1)
        steps = _BED_STEP * np.column_stack([np.cos(headings), np.sin(headings)])
        branch = np.cumsum([bed[i], *steps], axis=0)
        yield branch, 0.85 * depths[i] * np.sqrt(np.linspace(1, 0.03, len(branch)))


def _window(x: Array, y: Array, centre: Array, radius: float) -> tuple[slice, slice]:
    columns = np.searchsorted(x[0], centre[0] + np.array([-radius, radius]))
    rows = np.searchsorted(-y[:, 0], -centre[1] + np.array([-radius, radius]))
    return slice(*rows), slice(*columns)


def _from_segment(x: Array, y: Array, ends: Array) -> tuple[Array, Array]:
    """The distance to it, and the share of its length at which it is nearest."""
    (x0, y0), (dx, dy) = ends[0], ends[1] - ends[0]
    share = np.clip(((x - x0) * dx + (y - y0) * dy) / (dx**2 + dy**2), 0, 1)
    return np.hypot(x - x0 - share * dx, y - y0 - share * dy), share
