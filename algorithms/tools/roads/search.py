"""The cheapest route and some that differ from it, shaped as roads; or why there is none."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from shapely.geometry import LineString

from ...arrays import Array
from ...errors import InputError
from .curves import line_of
from .lattice import CostLattice, DesignLimits, Network
from .shaping import FoundRoute, Shaper, samples_along

# An alternative runs within this share of the route's extent of an earlier one for no more than
# _MOST_SHARED of its way, and costs no more than _MOST_COST times the best.
_NEAR = 0.08
_MOST_SHARED = 0.6
_MOST_COST = 2.0
# Shaping a path divides its cost by no more than about this.
_MOST_SAVED = 1.1
# Each search makes the ground near its route this much more costly for the next.
_PENALTY = 1.6
# In turn, until the bends fit: the share of the grade to search with, and the clearance in radii.
_FALLBACKS = ((0.97, 0.0), (0.85, 1.0), (1.0, 0.0), (0.7, 3.0))
_STEEPER = (1.5, 2.5, 5.0)
# A straight replaces a bent stretch if it costs at most this many times as much.
_WORTH_STRAIGHTENING = 1.01
_MOST_MISSES = 6
# A search is given up after so many paths on which no road fits, if it has found none.
_MOST_MISFITS = 2


class NoRoomForBends(InputError):
    """There is a way at the grade, but not with the least radius."""


def find_routes(
    lattice: CostLattice,
    limits: DesignLimits,
    points: Array,
    count: int,
    advance: Callable[[float], None],
) -> list[FoundRoute]:
    """Up to `count`, the cheapest first. Raises InputError if there is none."""
    for share, radii in _FALLBACKS if limits.min_radius else ((1.0, 0.0),):
        searched = lattice.with_clearance(radii * limits.min_radius) if radii else lattice
        network = Network(searched, replace(limits, max_grade=share * limits.max_grade), points)
        if found := _search(network, Shaper(lattice, limits), count, advance):
            return found
        del network
    raise _obstacle(lattice, limits, points, advance)


def _search(
    network: Network, shaper: Shaper, count: int, advance: Callable[[float], None]
) -> list[FoundRoute]:
    lattice, tries = shaper.lattice, 2 * count + 1
    found: list[FoundRoute] = []
    penalty, taken = np.ones(lattice.rates.shape), np.zeros(lattice.rates.shape, bool)
    for tried in range(tries):
        advance((tried + 1) / (tries + 1))
        legs = [leg for leg in network.legs(penalty if tried else None) if leg is not None]
        if len(legs) < len(network.points) - 1:
            break
        # Straightening against the true costs would pull an alternative back to the best route.
        biased = replace(network.lattice, rates=network.lattice.rates * penalty)
        corners, fixed = _corners([_straightened(biased, network.limits, leg) for leg in legs])
        path = line_of(corners)
        penalty[_near(lattice, path)] *= _PENALTY
        rate = lattice.rates[_cells_under(lattice, path)].mean()
        is_dear = bool(found) and rate * path.length > _MOST_SAVED * _MOST_COST * found[0].cost
        route = None if is_dear or _is_taken(lattice, taken, path) else shaper.route(corners, fixed)
        if route is not None and not _is_taken(lattice, taken, route.line):
            found.append(route)
            taken |= _near(lattice, route.line)
        found.sort(key=lambda route: route.cost)
        found = [route for route in found if route.cost <= _MOST_COST * found[0].cost]
        if len(found) == count or (not found and tried + 1 == _MOST_MISFITS):
            break
    return found


def _is_taken(lattice: CostLattice, taken: Array, line: LineString) -> bool:
    return bool(taken[_cells_under(lattice, line)].mean() > _MOST_SHARED)


def _cells_under(lattice: CostLattice, line: LineString) -> tuple[Array, Array]:
    x, y, _ = samples_along(line, lattice.grid.cell / 2)
    return lattice.cells(x + 1j * y)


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
        return NoRoomForBends(
            "There is a way at this grade, but no room on it for bends of {radius:g} m. Lower "
            "min_radius or the design speed, raise max_grade, or move the waypoints apart.",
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


def _corners(legs: Sequence[Array]) -> tuple[Array, Array]:
    """With whether each is one of the user's points."""
    corners = np.concatenate([legs[0][:1], *(leg[1:] for leg in legs)])
    return corners, np.isin(
        np.arange(len(corners)), np.cumsum([0, *(len(leg) - 1 for leg in legs)])
    )
