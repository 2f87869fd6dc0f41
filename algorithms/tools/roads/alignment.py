"""From a path over the lattice to a road: straightened, with its bends rounded, and levelled."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry import LineString

from ...arrays import Array
from .grade_line import within_grade
from .lattice import CostLattice, DesignLimits

# A straight replaces a bent stretch if it is no more than this much more costly.
_WORTH_STRAIGHTENING = 1.01
_MOST_MISSES = 6
_ARC_STEP = math.radians(5)


def straightened(lattice: CostLattice, limits: DesignLimits, vertices: Array) -> Array:
    """Without the vertices that are due only to the lattice's limited headings."""
    steps = [lattice.straight_cost(a, b, limits) for a, b in zip(vertices, vertices[1:])]
    # A move that the lattice allows may be just too rough on the DEM itself; it then stays.
    usual = np.abs(np.diff(vertices)) * lattice.rates[lattice.cells(vertices[1:])]
    spent = np.append(0, np.cumsum(np.where(np.isinf(steps), usual, steps)))
    kept = [0]
    while kept[-1] < len(vertices) - 1:
        start = kept[-1]
        best = start + 1
        for end in range(start + 2, len(vertices)):
            cost = lattice.straight_cost(vertices[start], vertices[end], limits)
            if cost <= _WORTH_STRAIGHTENING * (spent[end] - spent[start]):
                best = end
            elif end - best > _MOST_MISSES:
                break
        kept.append(best)
    return vertices[kept]


def on_the_ground(lattice: CostLattice, legs: Sequence[Array]) -> LineString:
    """Straight grades between vertices that lie on the ground."""
    vertices = _joined(legs)
    return shapely.linestrings(vertices.real, vertices.imag, lattice.ground_at(vertices))


def rounded(lattice: CostLattice, limits: DesignLimits, legs: Sequence[Array]) -> LineString | None:
    """With no bend tighter than the least radius, and a profile that keeps the grade.

    None if that takes the road into a no-go area or off the DEM, past a waypoint or over itself,
    or leaves it too short for its climb.
    """
    vertices = _joined(legs)
    fixed = np.isin(np.arange(len(vertices)), np.cumsum([0, *(len(leg) - 1 for leg in legs)]))
    curved = _with_arcs(vertices, fixed, limits.min_radius, lattice.grid.cell)
    if curved is None:
        return None
    plan, step = shapely.linestrings(curved.real, curved.imag), lattice.grid.cell
    stops = shapely.points(vertices[fixed].real, vertices[fixed].imag)
    if lattice.no_go.intersects(plan) or shapely.distance(plan, stops).max() > step / 2:
        return None
    if len(legs) == 1 and not plan.is_simple:
        return None
    x, y = shapely.get_coordinates(plan.segmentize(step)).T
    at = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(y))))
    levels, grade = lattice.terrain.sample(x, y), limits.max_grade * (1 - 1e-6)
    if np.isnan(levels).any() or abs(levels[-1] - levels[0]) > grade * at[-1]:
        return None
    # The road must still meet the ground at both its ends.
    ends, room = levels[[0, -1], None], grade * np.array([at, at[-1] - at])
    profile = np.clip(within_grade(at, levels, grade), (ends - room).max(0), (ends + room).min(0))
    return shapely.linestrings(x, y, profile)


def _joined(legs: Sequence[Array]) -> Array:
    return np.concatenate([legs[0][:1], *(leg[1:] for leg in legs)])


def _with_arcs(vertices: Array, fixed: Array, radius: float, step: float) -> Array | None:
    """The vertices with each corner replaced by an arc through it, and tangents between the arcs.

    A fillet would cut a hairpin short, and lose the length that the climb needs. Where two arcs are
    too close for a tangent, the slighter corner is dropped.
    """
    while True:
        headings = np.diff(vertices) / np.maximum(np.abs(np.diff(vertices)), 1e-9)
        turns = np.pad(np.angle(headings[1:] * np.conj(headings[:-1])), 1)
        middles = np.append(headings[:1], headings) * np.exp(0.5j * turns)
        radii = np.where(turns >= 0, radius, -radius) * np.pad(np.ones(len(turns) - 2), 1)
        centres = vertices + 1j * radii * middles
        apart, shift = np.diff(centres), np.diff(radii)
        sine = shift / np.maximum(np.abs(apart), 1e-9)
        tangents = np.exp(1j * (np.angle(apart) - np.arcsin(sine.clip(-1, 1))))
        # The angle of each arc before its corner, and after it.
        sense = np.sign(radii)
        before = sense * np.angle(middles * np.conj(np.append(middles[0], tangents)))
        after = sense * np.angle(np.append(tangents, middles[-1]) * np.conj(middles))

        faults: list[tuple[int, ...]] = [
            (i, i + 1) for i in np.flatnonzero(np.abs(sine) >= 1).tolist()
        ]
        faults += [(i - 1, i, i + 1) for i in np.flatnonzero(before + after < -1e-9).tolist()]
        if not faults:
            break
        loose = [i for i in faults[0] if not fixed[i]]
        if not loose:
            return None
        dropped = min(loose, key=lambda i: abs(turns[i]))
        vertices, fixed = np.delete(vertices, dropped), np.delete(fixed, dropped)
        vertices, fixed = _distinct(vertices, fixed)

    points = [vertices[:1]]
    for i in range(1, len(vertices) - 1):
        sweep, first = max(before[i] + after[i], 0), cmath.phase(tangents[i - 1])
        count = math.ceil(sweep / min(_ARC_STEP, step / radius) - 1e-6)
        angles = first + sense[i] * np.linspace(0, sweep, count + 1)
        points.append(centres[i] - 1j * radii[i] * np.exp(1j * angles))
    curved = np.concatenate([*points, vertices[-1:]])
    return _distinct(curved, np.zeros(len(curved), bool))[0]


def _distinct(vertices: Array, fixed: Array) -> tuple[Array, Array]:
    kept = np.append(np.abs(np.diff(vertices)) > 1e-3, True) | fixed
    return vertices[kept], fixed[kept]
