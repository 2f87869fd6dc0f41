"""Finding the crests of a pit on its DEM.

Faces are steep ground. With the berms and ramps between them they make a wall, whose crest is
the part of its edge from which the ground falls inwards.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Array, runs
from ...errors import stop_if_cancelled
from ...geodata.grid import Grid
from ...geodata.services import Geo
from ...geodata.surface import GridSurface, Surface
from ...maps.flow import filled
from .profile import FLOOR

_MOST_NODES = 1_000_000
# A face is this share as steep as the steeper ground of the DEM, within these gradients.
_FACE_SHARE, _FACE = 0.6, (math.tan(math.radians(14)), math.tan(math.radians(28)))
# The second gives way to this multiple of the gradient of a steeper hillside.
_ABOVE_HILLSIDE = 1.3
# Natural slopes are seldom steeper than this.
_CUT = math.tan(math.radians(42))
# Faces less than this far apart belong to one wall: metres, or cells of a coarse DEM.
_WIDEST_BERM, _WIDEST_IN_CELLS = 50.0, 10
# The least height of a wall and depth of a pit, m, and their least share of the greatest.
_LOWEST, _LEAST_SHARE = 4.0, 0.15
# The ground falls from a crest within 60° of its normal, and a crest is smoothed over this, m.
_INWARDS, _SMOOTHING = 0.5, 8.0


@dataclass(frozen=True)
class Crests:
    # The outline of each pit that has walls all round, and lines along other walls.
    shapes: list[BaseGeometry]
    # Whether any lies round a hollow. If none does, they may be natural slopes.
    in_hollow: bool
    # Of other steep ground that is as high as a wall, m².
    left_out: float


@dataclass(frozen=True, eq=False)
class _Ground:
    """Arrays are (rows, columns), with NaN or False where there is no ground."""

    grid: Grid
    level: Array
    # Under the level at which water would spill, m.
    depth: Array
    gradient: Array
    # The unit vector down the slope, as east + i·north.
    fall: Array


def find_crests(geo: Geo, terrain: Surface) -> Crests:
    ground = _ground(terrain)
    steep = ground.gradient > _least_face(ground)
    if not steep.any():
        return Crests([], False, 0.0)
    pits = _pits(ground, steep)
    others = _walls(ground, steep & ~pits)
    reliefs = [_relief(ground, wall) for wall in others]
    least = max(_LOWEST, _LEAST_SHARE * max([_relief(ground, pits), *reliefs]))
    shapes, left_out = list(_crests_of(geo, ground, steep, pits)), 0.0
    in_hollow = bool(shapes)
    for wall in (wall for wall, relief in zip(others, reliefs) if relief >= least):
        faces = wall & steep
        is_wall = not in_hollow or np.median(ground.gradient[faces]) > _CUT
        # Ground that falls away on every side is a dump or a hill, and has no crest on its edge.
        found = list(_crests_of(geo, ground, steep, _without_holes(wall))) if is_wall else []
        shapes += found
        left_out += 0.0 if found else faces.sum() * ground.grid.dx * ground.grid.dy
    return Crests(shapes, in_hollow, left_out)


def _ground(terrain: Surface) -> _Ground:
    dem = terrain.grid
    stride = math.ceil(math.sqrt(dem.rows * dem.columns / _MOST_NODES))
    shape = max(dem.rows // stride, 2), max(dem.columns // stride, 2)
    grid = Grid(dem.west, dem.north, stride * dem.dx, stride * dem.dy, *shape)
    level = np.full(shape, np.nan)
    for tile in grid.tiles(size=max(512 // stride, 16)):
        stop_if_cancelled()
        level[tile.within(grid.whole)] = terrain.sample(*grid.centres(tile))
    south, east = np.gradient(level, grid.dy, grid.dx)
    fall = np.nan_to_num(-east + 1j * south)
    return _Ground(grid, level, _depth(level), np.abs(fall), np.exp(1j * np.angle(fall)))


def _depth(level: Array) -> Array:
    return np.nan_to_num(filled(level) - level)


def _least_face(ground: _Ground) -> float:
    """The gradient that parts faces from berms, and from the hillside that they are cut in."""
    from scipy.ndimage import distance_transform_edt

    sloping = np.sort(ground.gradient[ground.gradient > _FACE[0]])
    if not len(sloping):
        return _FACE[0]
    # Narrow faces have few cells, but much of the relief.
    weights = np.cumsum(sloping**2)
    share = _FACE_SHARE * sloping[np.searchsorted(weights, 0.85 * weights[-1])]
    away = distance_transform_edt(ground.gradient < share, ground.grid.cell) > _WIDEST_BERM
    hills = ground.gradient[away & (ground.gradient > FLOOR) & (ground.depth == 0)]
    hillside = np.percentile(hills, 60) if len(hills) > 0.03 * ground.level.size else 0
    return float(np.clip(share, _FACE[0], max(_FACE[1], _ABOVE_HILLSIDE * hillside)))


def _pits(ground: _Ground, steep: Array) -> Array:
    """The walls that face a hollow and reach into it, with the floors between them."""
    from scipy.ndimage import binary_opening

    hollows = _hollows(ground.depth, steep)
    pits = np.zeros(steep.shape, bool)
    if not hollows.any():
        return pits
    facing = steep & (hollows | ((ground.fall / _way_to(ground.grid, hollows)).real > 0))
    for wall in _walls(ground, facing & ~_dumps(ground, steep, hollows)):
        if (ground.depth * hollows)[wall].max() > _LEAST_SHARE * _relief(ground, wall):
            pits |= wall
    # Spurs of steep ground that lead away from a pit are no part of its wall.
    return binary_opening(_without_holes(pits), iterations=3)


def _dumps(ground: _Ground, steep: Array, hollows: Array) -> Array:
    """Mounds beside a pit that is cut more steeply than they stand."""
    from scipy.ndimage import label

    cut = ground.gradient > _CUT
    if cut[hollows & steep].mean() < 0.5:
        return np.zeros(steep.shape, bool)
    mounds = label(_hollows(_depth(-ground.level), steep))[0]
    cuts, faces = (np.bincount(mounds.ravel(), cells.ravel()) for cells in (cut, steep))
    return (cuts < 0.1 * faces)[mounds] & (mounds > 0)


def _hollows(depth: Array, steep: Array) -> Array:
    """The closed depressions that are deep, and have faces in them."""
    from scipy import ndimage

    labels, count = ndimage.label(depth > 0)
    numbers = np.arange(count + 1)
    deepest = ndimage.maximum(depth * steep, labels, numbers)
    return (deepest >= max(_LOWEST, _LEAST_SHARE * deepest.max()))[labels] & (labels > 0)


def _way_to(grid: Grid, cells: Array) -> Array:
    """From each node towards the nearest of `cells`, as a complex unit vector."""
    from scipy.ndimage import distance_transform_edt

    nearest = distance_transform_edt(~cells, return_distances=False, return_indices=True)
    south, east = nearest - np.indices(cells.shape)
    return np.exp(1j * np.arctan2(-south * grid.dy, east * grid.dx))


def _walls(ground: _Ground, faces: Array) -> list[Array]:
    """Each group of faces with the berms between them, if it is high enough to be a wall."""
    from scipy import ndimage

    grid, size = ground.grid, (ground.grid.dy, ground.grid.dx)
    # Boulders, ditches and the roughness of a survey are no faces, and must not join walls.
    patches, count = ndimage.label(faces, np.ones((3, 3)))
    faces = (_reliefs(ground, patches, count) >= _LOWEST / 2)[patches]
    if not faces.any():
        return []
    radius = max(_WIDEST_BERM, _WIDEST_IN_CELLS * grid.cell) / 2
    rim = math.ceil(radius / min(size)) + 1
    grown = ndimage.distance_transform_edt(~np.pad(faces, rim), size) <= radius
    closed = (ndimage.distance_transform_edt(grown, size) > radius)[rim:-rim, rim:-rim] | faces
    labels, count = ndimage.label(closed & ~np.isnan(ground.level), np.ones((3, 3)))
    reliefs = _reliefs(ground, labels * faces, count)
    # A low wall counts within a pit, as an upper bench does behind a wide working level.
    sunk = np.bincount(labels[ground.depth >= _LOWEST], minlength=count + 1) > 0
    high = (reliefs >= _LOWEST) & (sunk | (reliefs >= _LEAST_SHARE * reliefs.max()))
    return [labels == number for number in np.flatnonzero(high)]


def _reliefs(ground: _Ground, labels: Array, count: int) -> Array:
    """By label, with 0 for the label 0."""
    from scipy.ndimage import maximum, minimum

    at, numbers = labels > 0, np.arange(1, count + 1)
    if not at.any():
        return np.zeros(count + 1)
    high, low = (pick(ground.level[at], labels[at], numbers) for pick in (maximum, minimum))
    return np.append(0.0, np.subtract(high, low))


def _relief(ground: _Ground, cells: Array) -> float:
    levels = ground.level[cells & ~np.isnan(ground.level)]
    return float(np.ptp(levels)) if len(levels) else 0.0


def _without_holes(cells: Array) -> Array:
    from scipy.ndimage import binary_fill_holes

    return binary_fill_holes(cells)


def _crests_of(geo: Geo, ground: _Ground, steep: Array, walls: Array) -> Iterator[BaseGeometry]:
    from scipy.ndimage import gaussian_filter, gaussian_filter1d

    grid = ground.grid
    if not walls.any():
        return
    falls = gaussian_filter(ground.fall * (steep & walls), max(_SMOOTHING / grid.cell, 3.0))
    for inside, patch in geo.polygonize(walls.astype(np.int32)):
        stop_if_cancelled()
        if not inside:
            continue
        # With rows that run south, a ring that is clockwise in cells has the wall on its left.
        ring = patch.exterior.reverse() if patch.exterior.is_ccw else patch.exterior
        column, row = shapely.get_coordinates(shapely.segmentize(ring, 1.001))[:-1].T
        edge = grid.west + column * grid.dx + 1j * (grid.north - row * grid.dy)
        edge = gaussian_filter1d(edge, 2.0, mode="wrap")
        inwards = 1j * np.exp(1j * np.angle(np.roll(edge, -2) - np.roll(edge, 2)))
        nearest = (
            row.astype(int).clip(0, grid.rows - 1),
            column.astype(int).clip(0, grid.columns - 1),
        )
        is_crest = np.cos(np.angle(falls[nearest] / inwards)) > _INWARDS
        yield from _along(ground, edge, inwards, is_crest)


def _along(ground: _Ground, edge: Array, inwards: Array, is_crest: Array) -> Iterator[BaseGeometry]:
    """The smoothed parts of a closed edge that are crest. A gap as wide as a ramp is bridged."""
    from scipy.ndimage import gaussian_filter1d

    cell = ground.grid.cell
    if not is_crest.any():
        return
    edge, inwards, is_crest = (np.roll(v, -is_crest.argmax()) for v in (edge, inwards, is_crest))
    sigma = max(_SMOOTHING / cell, min(5.0, len(edge) / 50))
    widest = min(max(_WIDEST_BERM / cell, 3 * _WIDEST_IN_CELLS), len(edge) / 10)
    for start, end in runs(~is_crest):
        is_crest[start:end] = end - start <= widest
    if is_crest.all():
        ring = _on_ground(ground, gaussian_filter1d(edge, sigma, mode="wrap"), inwards)
        yield shapely.Polygon(ring).buffer(0).simplify(cell / 20)
        return
    edge, inwards, is_crest = (np.roll(v, -is_crest.argmin()) for v in (edge, inwards, is_crest))
    for start, end in runs(is_crest):
        # Its ends turn the corner into the flanks.
        part = slice(start + 2, end - 2)
        if end - start - 4 >= 2 * sigma:
            pad = math.ceil(4 * sigma)
            longer = np.pad(edge[part], pad, "reflect", reflect_type="odd")
            line = _on_ground(ground, gaussian_filter1d(longer, sigma)[pad:-pad], inwards[part])
            yield shapely.LineString(line).simplify(cell / 20)


def _on_ground(ground: _Ground, points: Array, inwards: Array) -> Array:
    """(points, 2). Where the DEM ends at the crest, they are moved in, clear of its edge."""
    from scipy.ndimage import gaussian_filter1d, maximum_filter1d

    surface, cell = GridSurface(ground.grid, ground.level), ground.grid.cell
    steps = np.arange(-1, 12)[:, None] * cell
    tried = points + inwards * steps
    void = np.isnan(surface.sample(tried.real, tried.imag))
    shift = cell * np.logical_or.accumulate(void[::-1]).sum(axis=0)
    shift = gaussian_filter1d(maximum_filter1d(shift, 25), 4.0)
    ways = np.exp(1j * np.angle(gaussian_filter1d(inwards, 4.0)))
    moved = points + ways * shift
    return np.column_stack([moved.real, moved.imag])
