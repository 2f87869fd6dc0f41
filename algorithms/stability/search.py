"""The search among arcs. It needs no starting guess, and yields a factor at every station.

Arcs of every length are tried along the whole section. Each one that is the worst at some station
is then improved, and the worst of all are polished with the full number of slices.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from .confirmation import confirmed_worst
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
# Of the first arcs, so many are drawn, among those within this ratio of the lowest factor.
_MOST_DRAWN, _DRAWN_WITHIN = 150, 2.0
_CUBE = np.array([m for m in itertools.product((-1, 0, 1), repeat=3) if any(m)], float).T
_LATTICE = np.array(list(itertools.product((-1, -0.35, 0, 0.35, 1), repeat=3))).T
_SCOURING_STEPS = (1.0, 0.6, 0.3, 0.15, 0.07, 0.03, 0.012)
# The two bends are neighbours, so that they share their chord.
_STAR = np.hstack([np.eye(3), -np.eye(3)[:, ::-1], [[1, -1, 1, -1], [1, -1, -1, 1], [0, 0, 0, 0]]])
# Flatter arcs, and those a little shorter or longer.
_RETREATS = np.hstack(
    [np.outer([0, 0, -1], [0.2, 0.6, 1.5, 3]), 0.4 * _STAR[:, :2], -0.4 * _STAR[:, :2]]
)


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
    # None if nothing was solved, or nothing drives any mass.
    critical: Slip | None

    @classmethod
    def of(
        cls,
        section: Section,
        stations: Array,
        method: Method,
        surfaces: Surfaces,
        factors: Array,
        tally: Tally,
    ) -> Search:
        surfaces = replace(surfaces, places=None)
        x = surfaces.x
        within = (x[-1] >= stations[0] - 1e-9) & (x[0] <= stations[-1] + 1e-9)
        factors = np.where(within, factors, np.nan)
        critical, factors = confirmed_worst(section, method, surfaces, factors)
        order, governing = lower_envelope(stations, x[[0, -1]], factors)
        kept = surfaces.select(order)
        return cls(
            method.name, section.kh, stations, kept, factors[order], governing, tally, critical
        )

    @property
    def profile(self) -> Array:
        return np.minimum(np.append(self.factors, np.nan)[self.governing], FOS_CAP)


def search_circular(section: Section, method: Method, limits: Limits) -> Search:
    space, tally = TrialSpace(section, limits, follow=False), Tally()
    trials, rough = survey(space, method.factors, tally)
    factors = evaluate(space, method.factors, trials, SLICES, tally)
    # The worst arcs often lie at the limit of what can be solved, and finer slices move that limit.
    lost = np.flatnonzero(np.isnan(factors) & (rough < worth_refining(space, factors)))
    if len(lost):
        steps = np.ones(len(lost))
        trials[:, lost], factors[lost] = _best_near(
            space, method.factors, trials[:, lost], steps, _RETREATS, tally
        )
        factors[lost[np.isinf(factors[lost])]] = np.nan
    best, lowest = _polish(space, method.factors, trials, factors, tally)
    trials, factors = np.hstack([best, trials]), np.concatenate([lowest, factors])
    if section.reinforcement:
        best, lowest = _scour(space, method.factors, trials, factors, tally)
        trials, factors = np.hstack([best, trials]), np.concatenate([lowest, factors])
    surfaces, kept = space.surfaces(trials, SLICES)
    return Search.of(section, space.stations, method, surfaces, factors[kept], tally)


def tried_slips(
    section: Section, method: Method, limits: Limits, searches: Sequence[Search]
) -> tuple[Slip, ...]:
    """To draw, worst last: the worst through each station, and a spread of the first arcs."""
    space = TrialSpace(section, limits, follow=False)
    arcs = space.coarse()
    factors = evaluate(space, method.factors, arcs, SURVEY_SLICES, Tally())
    order = np.argsort(factors)[: np.count_nonzero(factors < FOS_CAP)]
    order = order[factors[order] < _DRAWN_WITHIN * np.fmin.reduce(factors, initial=np.inf)]
    order = order[:: len(order) // _MOST_DRAWN + 1]
    surfaces, kept = space.surfaces(arcs[:, order], SURVEY_SLICES)
    found = [(replace(surfaces, places=None), factors[order[kept]], method.name)]
    found += [(search.surfaces, search.factors, search.method) for search in searches]
    slips = (
        Slip(lines.select([index]), fos, name, kh=section.kh)
        for lines, values, name in found
        for index, fos in enumerate(values.tolist())
        if fos < FOS_CAP
    )
    return tuple(sorted(slips, key=lambda slip: -slip.fos))


def survey(
    space: TrialSpace, factors_of: Callable[[Slices], Array], tally: Tally
) -> tuple[Array, Array]:
    """The trials that are the worst, or nearly, at some station, and their factors."""
    trials = space.coarse()
    factors = evaluate(space, factors_of, trials, SURVEY_SLICES, tally)
    for halvings in range(_SURVEY_ROUNDS + 1):
        kept = _contenders(space, trials, factors)
        trials, factors = trials[:, kept], factors[kept]
        moving = trials[:, factors < worth_refining(space, factors)]
        if halvings == _SURVEY_ROUNDS or not moving.size:
            break
        near = _neighbours(space, moving, np.full(moving.shape[1], 0.6**halvings), _STAR)
        found = evaluate(space, factors_of, near, SURVEY_SLICES, tally)
        trials, factors = np.hstack([trials, near]), np.concatenate([factors, found])
    return trials, factors


def worth_refining(space: TrialSpace, factors: Array) -> float:
    return max(space.precise_below, (1 + space.margin) * np.fmin.reduce(factors, initial=np.inf))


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
    """The trials that are the worst at some station, worst first, and which of them each takes.

    A mass that lies between two stations counts at both.
    """
    first = np.searchsorted(stations, ends[0] - 1e-9)
    after = np.searchsorted(stations, ends[1] + 1e-9)
    between = (after == first) & (first > 0) & (first < len(stations))
    first, after = first - between, after + between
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
    near, chosen, free = trials.take(order, 1), list[int](), np.ones(len(order), bool)
    apart = np.array([[0.0], [0.0], [0.3], [0.0]])
    while len(chosen) < most and free.any():
        at = free.argmax()
        chosen.append(order[at])
        apart[:2] = 0.3 * (near[1, at] - near[0, at])
        free &= (np.abs(near - near[:, at, None]) > apart).any(axis=0)
    return np.array(chosen, np.intp)


def _contenders(space: TrialSpace, trials: Array, factors: Array) -> Array:
    """The lower envelope, and runners-up that it hides but that may overtake it when improved."""
    kept = np.zeros(len(factors), bool)
    kept[lower_envelope(space.stations, trials[:2], factors)[0]] = True
    kept[rivals(trials, factors, space.margin + 0.05, 2 * _RIVALS)] = True
    if len(space.floors) > 1:
        kept[worst_of_families(trials, factors)] = True
    return kept


def worst_of_families(trials: Array, factors: Array) -> Array:
    """The worst trial on each floor."""
    solved = np.flatnonzero(np.isfinite(factors))
    family, factors = trials[3, solved], factors[solved]
    members = (np.flatnonzero(family == each) for each in range(int(family.max(initial=-1)) + 1))
    return solved[[among[factors[among].argmin()] for among in members if len(among)]]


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
        near, value = _best_near(space, factors_of, best[:, moving], step[moving], _CUBE, tally)
        better = value < lowest[moving]
        step[moving[value > lowest[moving] * (1 - 5e-4)]] /= 3
        best[:, moving[better]] = near[:, better]
        lowest[moving[better]] = value[better]
    return best, lowest


def _scour(
    space: TrialSpace,
    factors_of: Callable[[Slices], Array],
    trials: Array,
    factors: Array,
    tally: Tally,
) -> tuple[Array, Array]:
    """The factor jumps where a surface passes the end of an element, and that stops `_polish`.

    Moves in many more directions, and of every size, find the way along such an edge.
    """
    chosen = rivals(trials, factors, 0.08, _RIVALS)
    best, lowest = trials[:, chosen], factors[chosen]
    for step in _SCOURING_STEPS if len(chosen) else ():
        at = np.flatnonzero(lowest <= lowest.min() * (1 + 0.1 * step))
        steps = np.full(len(at), step)
        near, value = _best_near(space, factors_of, best[:, at], steps, _LATTICE, tally)
        better = value < lowest[at]
        best[:, at[better]], lowest[at[better]] = near[:, better], value[better]
    return best, lowest


def _best_near(
    space: TrialSpace,
    factors_of: Callable[[Slices], Array],
    trials: Array,
    step: Array,
    moves: Array,
    tally: Tally,
) -> tuple[Array, Array]:
    """The worst neighbour of each trial with all its slices, and its factor: infinite if none."""
    near = _neighbours(space, trials, step, moves)
    found = evaluate(space, factors_of, near, SLICES, tally)
    found[np.isnan(found)] = np.inf
    pick = lowest_of_each(found, moves.shape[1])
    return near[:, pick], found[pick]


def lowest_of_each(factors: Array, tries: int) -> Array:
    """The index of the lowest in each run of so many tries."""
    return factors.reshape(-1, tries).argmin(axis=1) + np.arange(0, len(factors), tries)


def _neighbours(space: TrialSpace, trials: Array, step: Array, moves: Array) -> Array:
    reach = COARSE_STEP[0] * (trials[1] - trials[0])
    size = step * np.array([reach, reach, np.full(len(step), COARSE_STEP[1])])
    near = np.repeat(trials[:, :, None], moves.shape[1], axis=2)
    near[:3] += size[:, :, None] * moves[:, None, :]
    return space.bounded(near.reshape(4, -1))
