"""The search among surfaces of any shape.

Arcs that run along the bottom of each weaker layer find the seams, however thin. The worst of them
then become polylines whose vertices move freely, within limits of kinematic admissibility: first
many with few vertices, then the best of those with more. Flat-bottomed masses, the same as a map
tries, give the factors of the stations that the worst polyline does not reach.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .block_search import worst_blocks
from .equilibrium import Solution
from .findings import FOS_CAP, Limits
from .methods import METHODS, RIGOROUS, SOLVERS, Method
from .polylines import Polylines, tent_moves
from .rigorous import estimate_near
from .search import SURVEY_SLICES, Search, Tally, lowest_of_each, rivals, survey, worst_of_families
from .section import Section
from .simplified import janbu, janbu_corrected
from .slices import Slices, cut
from .surfaces import Surfaces
from .trials import TrialSpace

_SIMPLIFIED = METHODS["janbu_corrected"]
_STARTS, _FINALISTS = 6, 3
# Freeing an arc lowers its factor by less than this, so far stronger arcs are left as they are.
_FREEING_GAIN = 1.4
# With more vertices a polyline may overtake one that is lower by this share.
_ROUGH_ERROR = 0.06
# A steep head may leave an arc unsolved, where a straighter one is not.
_STRAIGHTENING = np.array([0, 0.1, 0.35, 0.7, 1])
_RESCUE_STEP = 0.1
# Polylines are led away from the spurious roots of Spencer's method: from a λ under this, and from
# a factor under this share of Janbu's.
_LEAST_INCLINATION, _LEAST_SHARE_OF_JANBU = -0.3, 0.97


class _Stage(NamedTuple):
    rounds: int
    # The first moves, as a share of the mass's length.
    step: float
    # A round that gains less than this share of the factor is idle.
    least_gain: float
    # A polyline is given up when its factor is above the lowest by this share, and by this share
    # divided by the number of rounds so far.
    behind: float
    behind_at_first: float


_ROUGH = _Stage(14, 0.04, 2e-3, 0.03, 0.6)
_FINE = _Stage(24, 0.012, 4e-4, 0.0, 0.15)


def search_noncircular(section: Section, method: Method, limits: Limits) -> tuple[Search, Search]:
    """The search by `method`, and Janbu's corrected factors on the surfaces it left unsolved."""
    space, tally = TrialSpace(section, limits, follow=True), Tally()
    trials = survey(space, janbu_corrected, tally)[0]
    arcs, kept = space.surfaces(trials, SURVEY_SLICES)
    trials = trials[:, kept]
    lines = Polylines(space, np.array([arcs.x, arcs.z]), trials[3])
    solver = _Solver(method, tally)
    tried = solver.as_they_lie(lines)

    rank = np.fmin(tried.factors, tried.left_over)
    chosen = np.union1d(
        _rivals(lines, rank, space.margin, _STARTS), worst_of_families(trials, rank)
    )
    hopeful = _FREEING_GAIN * min(np.fmin.reduce(rank, initial=np.inf), limits.precise_below)
    found = [_freed(solver, lines.select(chosen[rank[chosen] < hopeful])), tried]
    wider = TrialSpace(section, limits, follow=True, carried_on=True)
    found += _flat_bottomed(solver, wider, np.fmin.reduce(found[0].factors, initial=np.inf))
    x, z, factors, left_over = (np.hstack(parts) for parts in zip(*found))
    return (
        Search.of(section, space.stations, method, Surfaces(x, z), factors, tally),
        Search.of(section, space.stations, _SIMPLIFIED, Surfaces(x, z), left_over, Tally()),
    )


class _Found(NamedTuple):
    # (edges, surfaces).
    x: Array
    z: Array
    # NaN where a surface is inadmissible or unsolved.
    factors: Array
    # Janbu's corrected factors of those that are unsolved.
    left_over: Array


@dataclass(frozen=True)
class _Solver:
    """Spencer's and Morgenstern and Price's methods go on from the solution before a move."""

    method: Method
    tally: Tally

    def as_they_lie(self, lines: Polylines) -> _Found:
        surfaces, possible, _ = lines.sliced()
        slices = cut(lines.space.section, surfaces)
        factors = np.where(possible, self.tally.count(self.method.factors(slices)), np.nan)
        left_over = np.where(possible & np.isnan(factors), _SIMPLIFIED.factors(slices), np.nan)
        return _Found(surfaces.x, surfaces.z, factors, left_over)

    def scored(self, lines: Polylines, before: Array | None = None, roughly: bool = False) -> Array:
        """(3, polylines): the score, the factor and λ. `before` has the same rows.

        The score is the factor, raised near and beyond the limits of admissibility so that moves
        lead away from them. It is infinite where there is no factor.
        """
        surfaces, possible, excess = lines.sliced()
        found, kept = np.full((3, len(excess)), np.inf), possible & (excess < np.inf)
        if kept.any():
            slices = cut(lines.space.section, surfaces if kept.all() else surfaces.select(kept))
            start = None if before is None else Solution(*before[1:, kept])
            found[:, kept] = self._solved(slices, start, roughly)
            self.tally.count(found[1, kept])
            found[0] *= np.where(excess > 0, 1.02 + 0.01 * excess, 1)
            found[0, np.isnan(found[0])] = np.inf
        return found

    def _solved(self, s: Slices, start: Solution | None, roughly: bool) -> tuple[Array, ...]:
        if self.method.name not in RIGOROUS:
            fos = self.method.factors(s)
            return fos, fos, np.zeros(len(fos))
        if start is not None and roughly and s.is_straight:
            found = estimate_near(s, self.method.name == "morgenstern_price", start)
        else:
            found = SOLVERS[self.method.name].balance(s, start).solution
        score = found.fos * (1 + np.maximum(_LEAST_INCLINATION - found.inclination, 0))
        if start is None or not roughly:
            least = _LEAST_SHARE_OF_JANBU * np.nan_to_num(janbu(s), posinf=FOS_CAP)
            score = np.where(score < least, 2 * least - score, score)
        return score, found.fos, found.inclination

    def started(self, lines: Polylines) -> tuple[Polylines, Array]:
        """The best of each polyline's straighter forms, with its score.

        One that is unsolved in all of them is moved every way, and takes the best move.
        """
        forms = lines.straightened(_STRAIGHTENING)
        state = self.scored(forms)
        pick = lowest_of_each(state[0], len(_STRAIGHTENING))
        lines, state = forms.select(pick), state[:, pick]
        lost = np.flatnonzero(np.isinf(state[0]))
        if len(lost):
            shifts = tent_moves(len(lines.resting))[:, :, None] * lines.steps(_RESCUE_STEP)[lost]
            moved = lines.moved(lost, np.concatenate([shifts, -shifts], axis=3))
            found = self.scored(moved)
            pick = lowest_of_each(found[0], 2 * shifts.shape[3])
            solved = np.isfinite(found[0, pick])
            lines.adopt(lost[solved], moved, pick[solved])
            state[:, lost] = found[:, pick]
        return lines, state


def _freed(solver: _Solver, arcs: Polylines) -> _Found:
    """The polylines that the arcs become."""
    rough = Polylines(arcs.space, arcs.vertices[:, ::2], arcs.family)
    rough, scores = _descend(solver, rough, _ROUGH)
    finalists = rough.select(_rivals(rough, scores, _ROUGH_ERROR, _FINALISTS))
    surfaces, possible, excess = _descend(solver, finalists.halved(), _FINE)[0].sliced()
    none = np.full(len(surfaces), np.nan)
    # Solved afresh, since a root that was followed from move to move may be a spurious one.
    factors = solver.method.factors(cut(arcs.space.section, surfaces)) if len(none) else none
    return _Found(surfaces.x, surfaces.z, np.where(possible & (excess == 0), factors, none), none)


def _flat_bottomed(solver: _Solver, space: TrialSpace, freed: float) -> list[_Found]:
    """`freed` is the lowest factor of the free polylines. A mass under it is freed as well."""
    blocks = worst_blocks(space, solver.method, solver.tally)
    if not len(blocks.family):
        return []
    found = solver.as_they_lie(blocks)
    # Janbu's factor runs a few percent low on these shapes, and must not displace the worst.
    found.left_over[found.left_over < freed] = np.nan
    worst = _rivals(blocks, found.factors, 0.0, 1)
    missed = worst[found.factors[worst] < min(freed, _FREEING_GAIN * space.precise_below)]
    return [found, _freed(solver, blocks.select(missed))] if len(missed) else [found]


def _rivals(lines: Polylines, factors: Array, margin: float, most: int) -> Array:
    left, right = lines.vertices[0, [0, -1]]
    return rivals(np.array([left, right, 0 * left, lines.family]), factors, margin, most)


def _descend(solver: _Solver, lines: Polylines, stage: _Stage) -> tuple[Polylines, Array]:
    """Try every move both ways, then the best of them together. Also gives their scores."""
    if not len(lines.family):
        return lines, np.empty(0)
    lines, state = solver.started(lines)
    moves, steps = tent_moves(len(lines.resting)), lines.steps(stage.step)
    count, drift, idle = moves.shape[2], np.zeros_like(lines.vertices), np.zeros(len(steps), int)
    for done in range(1, stage.rounds + 1):
        lowest = state[0].min(initial=np.inf)
        at = np.flatnonzero(
            (idle < 3) & (state[0] < lowest * (1 + stage.behind + stage.behind_at_first / done))
        )
        if not len(at):
            break
        before, shifts = state[:, at], moves[:, :, None, :] * steps[at]
        singles = lines.moved(at, np.concatenate([shifts, -shifts], axis=3))
        found = solver.scored(singles, before.repeat(2 * count, axis=1), roughly=True)[0]
        forth, back = (found.reshape(len(at), 2, count) - before[0, :, None, None]).swapaxes(0, 1)
        helps = np.minimum(forth, back) < -1e-5 * before[0, :, None]

        together = _combined(shifts, forth, back, helps, drift[:, :, at, None])
        tries = together.shape[3]
        joint = lines.moved(at, together)
        found = solver.scored(joint, before.repeat(tries, axis=1))
        pick = lowest_of_each(found[0], tries)
        better = found[0, pick] < before[0]
        gained, pick = at[better], pick[better]
        drift[:, :, at] *= 0.5
        drift[:, :, gained] += joint.vertices[:, :, pick] - lines.vertices[:, :, gained]
        lines.adopt(gained, joint, pick)
        state[:, gained] = found[:, pick]
        steps[at] *= np.where(helps & better[:, None], 1.4, 0.55)
        idle[at] = np.where(state[0, at] < before[0] * (1 - stage.least_gain), 0, idle[at] + 1)
    return lines, state[0]


def _combined(shifts: Array, forth: Array, back: Array, helps: Array, drift: Array) -> Array:
    """(2, vertices, polylines, tries): sums of the best moves, alone and with the drift so far.

    `forth` and `back` are the changes in the score, by polyline and move.
    """
    rank = np.minimum(forth, back).argsort(axis=1).argsort(axis=1)
    way = np.where(forth < back, 1, -1) * helps
    best = way[..., None] * (rank[..., None] < np.array([1, 2, 4, 8, forth.shape[1]]))
    with np.errstate(all="ignore"):
        # The lowest point of the parabola through each move's three scores.
        vertex = np.clip(0.5 * (back - forth) / (forth + back), -2, 2)
        vertex = np.where(np.isfinite(vertex) & (forth + back > 0), vertex, way)
    weights = np.concatenate([best, vertex[..., None], (vertex * helps)[..., None]], axis=2)
    summed = (shifts.transpose(2, 0, 1, 3) @ weights[:, None]).transpose(1, 2, 0, 3)
    half = summed[..., 1:] / 2
    return np.concatenate([summed, half, half + drift, summed[..., -2:] + drift, 2 * drift], axis=3)
