"""A surface through scattered picks and within bounds: kriging with a linear variogram.

That kernel needs no fitted parameter and hardly overshoots, unlike a thin-plate spline.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array

# Picks that spread across their line by less than this share of its length show no dip across it.
_NARROW = 0.05
_TOLERANCE = 1e-6
_RELEASES = 20


@dataclass(frozen=True, eq=False)
class Spline:
    """Over fixed sites, in the order in which they were given; unused ones weigh nothing."""

    weights: Array
    origin: Array
    level: float
    gradient: Array

    def at(self, points: Array, distances: Array) -> Array:
        """`points` is (n, 2), and `distances` (n, sites)."""
        return self.level + (points - self.origin) @ self.gradient - distances @ self.weights


def distances_between(points: Array, sites: Array) -> Array:
    from scipy.spatial.distance import cdist

    return cdist(points, sites)


def spline_within(sites: Array, low: Array, high: Array, dipping: bool) -> Spline:
    """The smoothest surface between `low` and `high`, which are equal at one site at least.

    Far from the sites it tends to a plane if it is `dipping`, and otherwise to a level.
    """
    picked = low == high
    origin, axes = _trend(sites[picked], dipping)
    distances = distances_between(sites, sites)
    # 1 where the surface rests on its lower bound, −1 where it presses against its upper one.
    held = np.zeros(len(sites))
    for attempt in range(_RELEASES + len(sites) + 1):
        used = picked | (held != 0)
        count = used.sum()
        values = np.append(np.where(held < 0, high, low)[used], np.zeros(1 + len(axes)))
        solution = np.linalg.solve(_system(sites[used], origin, axes), values)
        weights = np.zeros(len(sites))
        weights[used] = solution[:count]
        spline = Spline(weights, origin, float(solution[count]), solution[count + 1 :] @ axes)
        found = spline.at(sites, distances)
        broken = ((found < low - _TOLERANCE) * 1.0 - (found > high + _TOLERANCE)) * ~used
        needless = (held * weights < -1e-12) & (attempt < _RELEASES)
        if not broken.any() and not needless.any():
            break
        held = np.where(needless, 0, held + broken)
    return spline


def left_out_errors(sites: Array, values: Array, dipping: bool) -> Array:
    """The error at each site of the surface through the others; NaN where they cannot fix one."""
    inverse = np.linalg.inv(_system(sites, *_trend(sites, dipping)))[: len(sites), : len(sites)]
    diagonal = np.diag(inverse)
    fixed = diagonal * (np.ptp(sites, axis=0).max() + 1) > 1e-6
    return np.where(fixed, inverse @ values / np.where(fixed, diagonal, 1), np.nan)


def _trend(sites: Array, dipping: bool) -> tuple[Array, Array]:
    """The middle of the sites, and the directions in which they can show a dip."""
    origin = sites.mean(axis=0)
    _, spread, axes = np.linalg.svd(sites - origin, full_matrices=False)
    return origin, axes[(spread > _NARROW * spread[0] + _TOLERANCE) & dipping]


def _system(sites: Array, origin: Array, axes: Array) -> Array:
    trend = np.column_stack([np.ones(len(sites)), (sites - origin) @ axes.T])
    corner = np.zeros((trend.shape[1],) * 2)
    return np.block([[-distances_between(sites, sites), trend], [trend.T, corner]])
