"""The cheapest route and some that differ from it, or the reason why there is none."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry import LineString

from ...arrays import Array
from ...errors import InputError
from .alignment import on_the_ground, rounded, straightened
from .lattice import OFFSET_COST, CostLattice, DesignLimits
from .network import Network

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
        legs = [straightened(biased, network.limits, leg) for leg in legs]
        path = on_the_ground(lattice, legs)
        line = rounded(lattice, limits, legs) if limits.min_radius else path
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
