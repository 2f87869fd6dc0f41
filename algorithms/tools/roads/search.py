"""The cheapest route and some that differ from it, shaped as roads; or why there is none."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry import LineString

from ...arrays import Array
from ...errors import InputError
from .grade_line import within_grade
from .lattice import OFFSET_COST, CostLattice, DesignLimits, Network

# An alternative runs within this share of the route's extent of an earlier one for no more than
# _MOST_SHARED of its way, and costs no more than _MOST_COST times the best.
_NEAR = 0.08
_MOST_SHARED = 0.6
_MOST_COST = 2.0
# Each search makes the ground near its route this much more costly for the next.
_PENALTY = 1.6
# Where bends will not fit: the share of the grade to search with, and the clearance in radii.
_FALLBACKS = ((0.97, 1.0), (0.85, 2.0), (0.7, 3.0))
_STEEPER = (1.5, 2.5, 5.0)
# A straight replaces a bent stretch if it costs at most this many times as much.
_WORTH_STRAIGHTENING = 1.01
_MOST_MISSES = 6
_ARC_STEP = math.radians(5)


@dataclass(frozen=True)
class FoundRoute:
    line: LineString
    cost: float


def find_routes(
    lattice: CostLattice,
    limits: DesignLimits,
    points: Array,
    count: int,
    advance: Callable[[float], None],
) -> list[FoundRoute]:
    """Up to `count`, the cheapest first. Raises InputError if there is none."""
    plans = [(lattice, limits)]
    if limits.min_radius:
        plans = [
            (
                lattice.with_clearance(radii * limits.min_radius),
                replace(limits, max_grade=share * limits.max_grade),
            )
            for share, radii in _FALLBACKS
        ]
        plans.insert(1, (lattice, limits))
    for searched, tightened in plans:
        found = _search(Network(searched, tightened, points), lattice, limits, count, advance)
        if found:
            return found
    raise _obstacle(lattice, limits, points, advance)


def samples_along(line: LineString, step: float) -> Array:
    """(3, points): x, y and z at the middles of equal pieces."""
    x, y, z = shapely.get_coordinates(line, include_z=True).T
    at, count = (
        np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(y)))),
        int(line.length / step) + 1,
    )
    middles = (np.arange(count) + 0.5) * at[-1] / count
    return np.array([np.interp(middles, at, values) for values in (x, y, z)])


def _search(
    network: Network,
    lattice: CostLattice,
    limits: DesignLimits,
    count: int,
    advance: Callable[[float], None],
) -> list[FoundRoute]:
    found: list[FoundRoute] = []
    penalty, taken = np.ones(lattice.rates.shape), np.zeros(lattice.rates.shape, bool)
    tries = 2 * count + 1 if count > 1 or limits.min_radius else 1
    for tried in range(tries):
        advance((tried + 1) / (tries + 1))
        legs = [leg for leg in network.legs(penalty if tried else None) if leg is not None]
        if len(legs) < len(network.points) - 1:
            break
        # Straightening against the true costs would pull an alternative back to the best route.
        biased = replace(network.lattice, rates=network.lattice.rates * penalty)
        legs = [_straightened(biased, network.limits, leg) for leg in legs]
        path = _on_the_ground(lattice, legs)
        line = _rounded(lattice, limits, legs) if limits.min_radius else path
        near = _near(lattice, line or path)
        penalty[near] *= _PENALTY
        if line is None:
            continue
        x, y, z = samples_along(line, lattice.grid.cell / 4)
        cells, offsets = lattice.cells(x + 1j * y), np.abs(z - lattice.terrain.sample(x, y))
        cost = line.length * float(lattice.rates[cells].mean() + OFFSET_COST * np.nanmean(offsets))
        affordable = not found or cost <= _MOST_COST * found[0].cost
        if affordable and taken[cells].mean() <= _MOST_SHARED:
            found.append(FoundRoute(line, cost))
            taken |= near
        if len(found) == count:
            break
    return sorted(found, key=lambda route: route.cost)


def _near(lattice: CostLattice, line: LineString) -> Array:
    from scipy.ndimage import distance_transform_edt

    x, y, _ = samples_along(line, lattice.grid.cell / 2)
    clear = np.ones(lattice.rates.shape, bool)
    clear[lattice.cells(x + 1j * y)] = False
    return distance_transform_edt(clear) <= max(
        _NEAR * np.hypot(np.ptp(x), np.ptp(y)) / lattice.grid.cell, 2
    )


def _obstacle(
    lattice: CostLattice, limits: DesignLimits, points: Array, advance: Callable[[float], None]
) -> InputError:
    network = Network(lattice, limits, points)
    leg = next((i for i, found in enumerate(network.legs()) if found is None), None)
    if leg is None:
        return InputError(
            "There is a way at this grade, but no room on it for bends of {radius:g} m. Lower "
            "min_radius, raise max_grade, or move the waypoints apart.",
            radius=limits.min_radius,
        )
    ends, numbers = points[leg : leg + 2], {"first": leg + 1, "second": leg + 2}
    known = ~np.isnan(lattice.levels)
    if not _joined(lattice, known, ends):
        return InputError(
            "The DEM's nodata cuts point {first} off from point {second}. Fill its voids, or use a "
            "larger DEM.",
            **numbers,
        )
    if not _joined(lattice, known & ~lattice.barred, ends):
        return InputError(
            "No-go areas cut point {first} off from point {second}, or leave no gap that a search "
            "in steps of {size:.3g} m can pass. Open a way through them, or lower cell_size.",
            **numbers,
            size=lattice.grid.cell,
        )
    short = ends[1] - network.nearest_reached(leg)
    del network
    blocked = {"grade": limits.max_grade, "distance": abs(short), **numbers}
    for factor in _STEEPER:
        advance(1.0)
        steeper = replace(limits, max_grade=factor * limits.max_grade)
        if Network(lattice, steeper, ends).legs()[0] is not None:
            return InputError(
                "Steep ground blocks the way from point {first}: at a max_grade of {grade:g} the "
                "road comes no nearer than {distance:.0f} m to point {second}. There is a route at "
                "{enough:.3g}. Raise max_grade or max_offset, or move the points.",
                **blocked,
                enough=steeper.max_grade,
            )
    return InputError(
        "Cliffs or broken ground block the way from point {first}: at a max_grade of {grade:g} the "
        "road comes no nearer than {distance:.0f} m to point {second}, and five times that grade "
        "is not enough. Raise max_offset, move the points, or think of a bridge or a tunnel.",
        **blocked,
    )


def _joined(lattice: CostLattice, free: Array, ends: Array) -> bool:
    """Whether free cells lead from beside one end to beside the other, whatever the grade."""
    from scipy.ndimage import label

    patches = label(free, np.ones((3, 3)))[0]
    around = (np.arange(-1, 2) + 1j * np.arange(-1, 2)[:, None]).ravel() * lattice.grid.cell
    first, second = (set(patches[lattice.cells(end + around)].tolist()) for end in ends)
    return bool(first & second - {0})


def _straightened(lattice: CostLattice, limits: DesignLimits, vertices: Array) -> Array:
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


def _on_the_ground(lattice: CostLattice, legs: Sequence[Array]) -> LineString:
    """Straight grades between vertices that lie on the ground."""
    vertices = _vertices(legs)
    return shapely.linestrings(vertices.real, vertices.imag, lattice.ground_at(vertices))


def _rounded(
    lattice: CostLattice, limits: DesignLimits, legs: Sequence[Array]
) -> LineString | None:
    """With no bend tighter than the least radius, and a profile that keeps the grade.

    None if that takes the road into a no-go area or off the DEM, past a waypoint or over itself,
    or leaves it too short for its climb.
    """
    vertices = _vertices(legs)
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


def _vertices(legs: Sequence[Array]) -> Array:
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
