"""The search among arcs. It needs no starting guess, and yields a factor at every station.

Arcs of every length are tried along the whole section. Each one that is the worst at some station
is then improved, and the worst of all are polished with the full number of slices.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from .findings import FOS_CAP, Limits, Slip
from .methods import Method
from .section import Section
from .slices import Slices, cut
from .surfaces import SLICES, Surfaces
from .trials import COARSE_STEP, TrialSpace

SURVEY_SLICES = 16
# Slices in one batch: enough to hide Python's overhead, few enough to stay in the CPU's cache.
_BATCH = 12_000
_SURVEY_ROUNDS = 4
_POLISH_ROUNDS = 20
_RIVALS = 3
_CUBE = np.array([m for m in itertools.product((-1, 0, 1), repeat=3) if any(m)], float).T
_STAR = np.hstack([np.eye(3), -np.eye(3), [[1, -1, 1, -1], [1, -1, -1, 1], [0, 0, 0, 0]]])


@dataclass
class Tally:
    tried: int = 0
    # Did not converge, or converged to an inadmissible solution.
    unsolved: int = 0

    def count(self, factors: Array) -> Array:
        self.tried += len(factors)
        self.unsolved += int(np.isnan(factors).sum())
        return factors


@dataclass(frozen=True, eq=False)
class Search:
    """The surfaces that are the worst at some station, worst first."""

    method: str
    kh: float
    stations: Array
    surfaces: Surfaces
    factors: Array
    # For each station the index of its surface, or −1 if no trial that contains it was solved.
    governing: Array
    tally: Tally

    @classmethod
    def of(
        cls,
        section: Section,
        stations: Array,
        method: str,
        surfaces: Surfaces,
        factors: Array,
        tally: Tally,
    ) -> Search:
        order, governing = lower_envelope(stations, surfaces.x[[0, -1]], factors)
        kept = replace(surfaces, places=None).select(order)
        return cls(method, section.kh, stations, kept, factors[order], governing, tally)

    @property
    def profile(self) -> Array:
        return np.minimum(np.append(self.factors, np.nan)[self.governing], FOS_CAP)

    @property
    def critical(self) -> Slip | None:
        """None if nothing was solved, or nothing drives any mass."""
        if not len(self.factors) or np.isinf(self.factors[0]):
            return None
        return Slip(self.surfaces.select([0]), float(self.factors[0]), self.method, kh=self.kh)


def search_circular(section: Section, method: Method, limits: Limits) -> Search:
    space, tally = TrialSpace(section, limits, follow=False), Tally()
    trials = survey(space, method.factors, tally)
    factors = evaluate(space, method.factors, trials, SLICES, tally)
    best, lowest = _polish(space, method.factors, trials, factors, tally)
    trials, factors = np.hstack([best, trials]), np.concatenate([lowest, factors])
    surfaces, kept = space.surfaces(trials, SLICES)
    return Search.of(section, space.stations, method.name, surfaces, factors[kept], tally)


def survey(space: TrialSpace, factors_of: Callable[[Slices], Array], tally: Tally) -> Array:
    """The trials that are the worst, or nearly, at some station."""
    trials = space.coarse()
    factors = evaluate(space, factors_of, trials, SURVEY_SLICES, tally)
    for halvings in range(_SURVEY_ROUNDS + 1):
        kept = _contenders(space, trials, factors)
        trials, factors = trials[:, kept], factors[kept]
        moving = trials[:, factors < max(space.precise_below, 1.2 * factors.min(initial=np.inf))]
        if halvings == _SURVEY_ROUNDS or not moving.size:
            break
        near = _neighbours(space, moving, np.full(moving.shape[1], 0.6**halvings), _STAR)
        found = evaluate(space, factors_of, near, SURVEY_SLICES, tally)
        trials, factors = np.hstack([trials, near]), np.concatenate([factors, found])
    return trials


def evaluate(
    space: TrialSpace,
    factors_of: Callable[[Slices], Array],
    trials: Array,
    slices: int,
    tally: Tally,
) -> Array:
    """The factor of each trial; NaN if it cannot exist or is unsolved."""
    factors = np.full(trials.shape[1], np.nan)
    size = _BATCH // slices
    for start in range(0, len(factors), size):
        surfaces, kept = space.surfaces(trials[:, start : start + size], slices)
        if len(kept):
            factors[start + kept] = tally.count(factors_of(cut(space.section, surfaces)))
    return factors


def lower_envelope(stations: Array, ends: Array, factors: Array) -> tuple[Array, Array]:
    """The trials that are the worst at some station, worst first, and which of them each takes."""
    first = np.searchsorted(stations, ends[0] - 1e-9)
    after = np.searchsorted(stations, ends[1] + 1e-9)
    order = np.flatnonzero((after > first) & ~np.isnan(factors))
    order = order[np.argsort(factors[order], kind="stable")]
    first, after, count = first[order], after[order], len(order)

    # A trial covers two blocks of stations whose length is a power of two; the blocks then hand
    # their best rank down to their halves.
    power = np.frexp(after - first)[1] - 1
    table = np.full((int(power.max(initial=0)) + 1, len(stations)), count)
    ranks = np.arange(count)
    np.minimum.at(table.ravel(), power * len(stations) + first, ranks)
    np.minimum.at(table.ravel(), power * len(stations) + after - (1 << power), ranks)
    for level in range(len(table) - 1, 0, -1):
        half, lower = 1 << (level - 1), table[level - 1]
        np.minimum(lower, table[level], out=lower)
        np.minimum(lower[half:], table[level, :-half], out=lower[half:])
    used = np.bincount(table[0], minlength=count)[:count] > 0
    return order[used], np.append(np.cumsum(used) - 1, -1)[table[0]]


def rivals(trials: Array, factors: Array, margin: float, most: int) -> Array:
    """The worst trial, and others within `margin` of it that are different masses."""
    lowest = np.fmin.reduce(factors, initial=np.inf)
    order = np.flatnonzero(np.isfinite(factors) & (factors <= (1 + margin) * lowest))
    order = order[np.argsort(factors[order], kind="stable")]
    near, chosen = trials.take(order, 1), list[int]()
    while len(order) and len(chosen) < most:
        chosen.append(order[0])
        apart = 0.3 * (near[1, 0] - near[0, 0])
        differs = (np.abs(near - near[:, :1]) > [[apart], [apart], [0.3], [0]]).any(axis=0)
        order, near = order[differs], near.compress(differs, 1)
    return np.array(chosen, np.intp)


def _contenders(space: TrialSpace, trials: Array, factors: Array) -> Array:
    """The lower envelope, and runners-up that it hides but that may overtake it when improved."""
    envelope = lower_envelope(space.stations, trials[:2], factors)[0]
    return np.union1d(envelope, rivals(trials, factors, 0.25, 2 * _RIVALS))


def _polish(
    space: TrialSpace,
    factors_of: Callable[[Slices], Array],
    trials: Array,
    factors: Array,
    tally: Tally,
) -> tuple[Array, Array]:
    chosen = rivals(trials, factors, 0.04, _RIVALS)
    best, lowest, step = trials[:, chosen], factors[chosen], np.full(len(chosen), 0.15)
    for _ in range(_POLISH_ROUNDS if len(chosen) else 0):
        # A candidate is dropped once its steps are too short for it to become the worst.
        hopeful = lowest <= lowest.min() * (1 + 0.15 * step)
        moving = np.flatnonzero(hopeful & (step > np.where(lowest < FOS_CAP, 0.02, 0.1)))
        if not len(moving):
            break
        near = _neighbours(space, best[:, moving], step[moving], _CUBE)
        found = evaluate(space, factors_of, near, SLICES, tally).reshape(len(moving), -1)
        found[np.isnan(found)] = np.inf
        pick, value = found.argmin(axis=1), found.min(axis=1)
        better = value < lowest[moving]
        step[moving[value > lowest[moving] * (1 - 5e-4)]] /= 3
        best[:, moving[better]] = near[:, (np.arange(len(moving)) * found.shape[1] + pick)[better]]
        lowest[moving[better]] = value[better]
    return best, lowest


def _neighbours(space: TrialSpace, trials: Array, step: Array, moves: Array) -> Array:
    reach = COARSE_STEP[0] * (trials[1] - trials[0])
    size = step * np.array([reach, reach, np.full(len(step), COARSE_STEP[1])])
    near = np.repeat(trials[:, :, None], moves.shape[1], axis=2)
    near[:3] += size[:, :, None] * moves[:, None, :]
    return space.bounded(near.reshape(4, -1))
