"""Lines across a centreline at a chainage step, and lines normal to a crest."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from shapely.geometry import LineString

from ..arrays import Array
from ..geodata.surface import Surface
from ..site.trace import Trace

# The heading is that of a chord this long, m, so that a digitising wobble does not swing a line.
_CHORD = 10.0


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


def lines_across(centreline: LineString, step: float, left: float, right: float) -> list[CrossLine]:
    """Each runs from `left` metres left of the centreline to `right` metres right of it."""
    at = chainages(centreline, step)
    return _lines(at, *_stations(centreline, at), left, right)


def lines_from_crest(
    crest: LineString, terrain: Surface, step: float, behind: float, ahead: float
) -> list[CrossLine]:
    """Each starts `behind` the crest and runs `ahead` of it, down the side that is the lower.

    That side is chosen for the crest as a whole, so a spoil heap does not turn one line round.
    """
    at = chainages(crest, step)
    points, right = _stations(crest, at)
    distances = np.linspace(0.1, 1, 10)[:, None, None] * ahead
    level = terrain.sample(*points)

    def drop(way: Array) -> float:
        drops = level - terrain.sample(*np.moveaxis(points + distances * way, 1, 0))
        known = drops[~np.isnan(drops)]
        return float(known.mean()) if len(known) else 0.0

    return _lines(at, points, right if drop(right) >= drop(-right) else -right, behind, ahead)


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
