"""Thrust transfer: each slice passes its unbalanced force to the next, parallel to its base.

VNIMI 1998, formulas 5.21 and 5.22, with the friction reduced by the factor throughout.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Array, Numbers
from .equilibrium import Balance, Solution, Solver, bounded
from .simplified import ratio
from .slices import Slices, base_forces

_TOLERANCE = 1e-6
_ITERATIONS = 40


def _thrust_transfer(s: Slices, _: Solution | None) -> Balance:
    """The factor at which no thrust is left at the toe."""
    sin, cos, tan_friction = (from_head(s, v) for v in (s.sin, s.cos, s.tan_friction))
    driving, resisting = (from_head(s, force) for force in base_forces(s))
    turn_cos = cos[:-1] * cos[1:] + sin[:-1] * sin[1:]
    turn_sin = sin[:-1] * cos[1:] - cos[:-1] * sin[1:]
    turn_friction = turn_sin * tan_friction[1:]

    def left_over(mobilised: Array) -> Array:
        return carried(driving - mobilised * resisting, turn_cos - mobilised * turn_friction)

    fos = balancing_factor(left_over, ratio(resisting.sum(axis=0), driving.sum(axis=0), s))

    def stress() -> Array:
        mobilised = 1 / bounded(fos)
        thrust = _passed_on(driving - mobilised * resisting, turn_cos - mobilised * turn_friction)
        pressed = np.insert(thrust * turn_sin, 0, 0.0, axis=0)
        return (s.own_normal + from_head(s, pressed)) / s.length

    return Balance(Solution(fos), s, stress)


thrust_transfer = Solver(_thrust_transfer)


def from_head(s: Slices, values: Numbers) -> Array:
    """Values of the slices, or of their edges, in order from the head to the toe."""
    values = values if np.ndim(values) == 2 else np.broadcast_to(values, s.width.shape)
    return np.where(s.direction > 0, values, values[::-1])


def carried(excess: Array, shares: Array) -> Array:
    """The sum at the toe of the blocks' unbalanced forces, of which each boundary passes a share.

    NaN where a bend is too sharp to pass any thrust on.
    """
    reaching = np.cumprod(shares[::-1], axis=0)[::-1]
    total = np.einsum("ij,ij->j", excess[:-1], reaching) + excess[-1]
    return np.where((shares > 0).all(axis=0), total, np.nan)


def _passed_on(excess: Array, shares: Array) -> Array:
    """The force that arrives at each boundary, of the same as `carried` sums."""
    reaching = np.cumprod(np.insert(shares[:-1], 0, 1.0, axis=0), axis=0)[: len(shares)]
    return reaching * np.cumsum(excess[:-1] / reaching, axis=0)


def balancing_factor(left_over: Callable[[Array], Array], estimate: Array) -> Array:
    """The factor F at which `left_over(1/F)`, the support that a mass needs, is zero.

    It is infinite where the mass stands with no strength at all, and NaN where there is no root.
    """
    low = np.zeros(len(estimate))
    at_low = left_over(low)
    driven = np.isfinite(estimate) | (at_low > 1e-6)
    high = np.full(len(low), np.inf)
    last, at_last = low, at_low
    share = 1 / np.clip(np.where(estimate > 0, estimate, 1.0), 0.05, 1e6)
    settled = ~(at_low > 0) | ~driven
    for _ in range(_ITERATIONS):
        found = left_over(share)
        low, high = np.where(found > 0, share, low), np.where(found > 0, high, share)
        with np.errstate(divide="ignore", invalid="ignore"):
            secant = share - found * (share - last) / (found - at_last)
        settled |= (np.abs(secant - share) <= _TOLERANCE * share) | (low > 1e3)
        if settled.all():
            break
        halved = np.where(np.isinf(high), 2 * low, (low + high) / 2)
        following = np.where((secant > low) & (secant < high), secant, halved)
        solved = ~np.isnan(found)
        last, at_last = np.where(solved, share, last), np.where(solved, found, at_last)
        share = np.where(settled, share, following)
    factor = np.where(settled & ~np.isnan(at_low), 1 / share, np.nan)
    return np.where((at_low <= 0) | ~driven, np.inf, factor)
