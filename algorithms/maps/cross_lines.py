"""Lines across a centreline at a chainage step, and lines normal to a crest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ..arrays import Array
from ..geodata.surface import Surface
from ..site.model import Site
from ..site.trace import Trace

# The heading is that of a chord this long, m, so that a digitising wobble does not swing a line.
_CHORD = 10.0
# A smaller overlap, m², is only a touch.
_TOUCH = 0.01


@dataclass(frozen=True)
class CrossLine:
    # Along the centreline or crest from its first vertex, m.
    chainage: float
    line: LineString


def chainages(axis: LineString, step: float) -> Array:
    """Every multiple of `step`, and the end if more than half a step is left."""
    at = np.arange(math.floor(axis.length / step + 1e-6) + 1) * step
    if axis.is_closed:
        return at[(at < axis.length - step / 2) | (at == 0)]
    return np.append(at, axis.length) if axis.length - at[-1] > step / 2 else at


def mapped_polygons(site: Site) -> list[BaseGeometry]:
    """Of its geology, covers, landslides and loads."""
    layers = site.geology, site.covers, site.landslides, site.loads
    return [shape for patches in layers for shape in patches.shapes]


def chainages_through(
    axis: LineString, shapes: Sequence[BaseGeometry], band: BaseGeometry, taken: Array
) -> Array:
    """Where else to cut, so that a cross line passes through the middle of each polygon in `band`.

    A polygon is cut wherever the axis crosses it, and once in each part that lies beside the axis.
    A line at one of the chainages `taken` will do, if it passes through the middle half.
    """
    parts = shapely.get_parts(np.array(shapes, object))
    parts = parts[np.sort(shapely.STRtree(parts).query(band, "intersects"))]
    pieces = shapely.get_parts(shapely.intersection(parts, band))
    targets = []
    for piece in pieces[shapely.area(pieces) > _TOUCH]:
        runs = shapely.get_parts(axis.intersection(piece))
        crossed = shapely.MultiLineString([run for run in runs if run.length > 0])
        targets += [*shapely.get_parts(shapely.line_merge(crossed))] or [piece]
    at = np.asarray(taken, float)
    # The smallest come first, for their lines may serve the larger ones too.
    for target in sorted(targets, key=lambda target: (target.length, target.bounds)):
        middle = _middle_of(target)
        along = axis.project(middle)
        corners = shapely.points(shapely.get_coordinates(target.simplify(0.1)))
        spread = np.abs(_apart(axis, shapely.line_locate_point(axis, corners), along)).max()
        reach = shapely.distance(axis, corners).max() + _CHORD
        if target.area == 0:
            spread = target.length / 2
        near = at[np.abs(_apart(axis, at, along)) <= spread / 2]
        if not (shapely.distance(_ticks(axis, near, reach), target) < 1e-6).any():
            # Near a corner the lines fan out, so the one through a point is not at its foot.
            fan = along + np.append(0, np.linspace(-_CHORD / 2, _CHORD / 2, 200))
            fan = fan % axis.length if axis.is_closed else fan.clip(0, axis.length)
            misses = shapely.distance(_ticks(axis, fan, reach), middle)
            at = np.append(at, fan[misses.round(3).argmin()])
    return np.sort(at[len(taken) :])


def lines_across(
    centreline: LineString,
    step: float,
    left: float,
    right: float,
    through: Sequence[BaseGeometry] = (),
) -> list[CrossLine]:
    """Each runs from `left` metres left of the centreline to `right` metres right of it.

    Besides those at `step`, one passes through each polygon of `through` that they could meet.
    """
    at = _with_polygons(centreline, chainages(centreline, step), left, right, through)
    return _lines(at, *_stations(centreline, at), left, right)


def lines_from_crest(
    crest: LineString,
    terrain: Surface,
    step: float,
    behind: float,
    ahead: float,
    through: Sequence[BaseGeometry] = (),
) -> list[CrossLine]:
    """Each starts `behind` the crest and runs `ahead` of it, down the side that is the lower.

    That side is chosen for the crest as a whole, so a spoil heap does not turn one line round.
    `through` is as in `lines_across`.
    """
    at = chainages(crest, step)
    points, right = _stations(crest, at)
    distances = np.linspace(0.1, 1, 10)[:, None, None] * ahead
    level = terrain.sample(*points)

    def drop(way: Array) -> float:
        drops = level - terrain.sample(*np.moveaxis(points + distances * way, 1, 0))
        known = drops[~np.isnan(drops)]
        return float(known.mean()) if len(known) else 0.0

    side = 1 if drop(right) >= drop(-right) else -1
    to_left, to_right = (behind, ahead)[::side]
    at = _with_polygons(crest, at, to_left, to_right, through)
    points, right = _stations(crest, at)
    return _lines(at, points, side * right, behind, ahead)


def _with_polygons(
    axis: LineString, at: Array, left: float, right: float, shapes: Sequence[BaseGeometry]
) -> Array:
    if not len(shapes):
        return at
    # The ground that a cross line covers as it moves along the axis.
    points, way = _stations(axis, np.linspace(0, axis.length, math.ceil(axis.length / 2) + 1))
    ends = np.stack([(points - left * way).T, points.T, (points + right * way).T], axis=1)
    band = shapely.union_all(
        shapely.convex_hull(shapely.multipoints(np.hstack([ends[:-1], ends[1:]])))
    )
    return np.union1d(at, chainages_through(axis, shapes, band, at))


def _middle_of(shape: BaseGeometry) -> BaseGeometry:
    if shape.area == 0:
        return shape.interpolate(0.5, normalized=True)
    return shape.centroid if shape.contains(shape.centroid) else shape.point_on_surface()


def _apart(axis: LineString, at: Array, origin: float) -> Array:
    """On a ring, the shorter way round."""
    half = axis.length / 2
    return (at - origin + half) % axis.length - half if axis.is_closed else at - origin


def _ticks(axis: LineString, at: Array, reach: float) -> Array:
    points, right = _stations(axis, at)
    ends = [(points - reach * right).T, (points + reach * right).T]
    return shapely.linestrings(np.stack(ends, axis=1))


def _stations(axis: LineString, at: Array) -> tuple[Array, Array]:
    """(2, stations) each: the points, and the unit vectors to the right."""
    trace = Trace.of(axis)
    half = min(_CHORD / 2, trace.length / 8)
    ends = [at - half, at + half]
    if axis.is_closed:
        ends = [end % trace.length for end in ends]
    chord = np.subtract(trace.points(ends[1]), trace.points(ends[0]))
    east, north = np.where(np.hypot(*chord) > 1e-6, chord, trace.tangents(at))
    return np.array(trace.points(at)), np.array([north, -east]) / np.hypot(east, north)


def _lines(at: Array, points: Array, way: Array, back: float, forth: float) -> list[CrossLine]:
    starts, ends = (points - back * way).T, (points + forth * way).T
    return [CrossLine(float(s), LineString([a, b])) for s, a, b in zip(at, starts, ends)]
