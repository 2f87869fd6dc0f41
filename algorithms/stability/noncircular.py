"""The search among surfaces of any shape.

Arcs that run along the bottom of each weaker layer find the seams, however thin. The worst of them
then become polylines whose vertices move freely, within limits of kinematic admissibility: first
many with few vertices, then the best of those with more.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .findings import Limits
from .methods import METHODS, RIGOROUS, Method
from .places import slice_mean
from .rigorous import Solution, estimate_near, solve, solve_near
from .search import SURVEY_SLICES, Search, Tally, lowest_of_each, rivals, survey, worst_of_families
from .section import CONTACT, Section
from .simplified import janbu, janbu_corrected
from .slices import Slices, cut
from .surfaces import Surfaces
from .trials import TrialSpace, end_levels

_STARTS, _FINALISTS = 6, 3
# Freeing an arc lowers its factor by less than this, so far stronger arcs are left as they are.
_FREEING_GAIN = 1.4
# Sharper shapes than these give low factors that no real mass can mobilise. Degrees.
_STEEPEST_HEAD = 80.0
_STEEPEST_EXIT = 45.0
_SHARPEST_KINK = 60.0
_SHARPEST_CONVEX_KINK = 10.0
_EXIT_GRADIENT = np.tan(np.radians(_STEEPEST_EXIT - 1e-6))
# Of a mass whose middle lies outside the span: the sum of its convex kinks, and the share of its
# length that may be under a tenth of its depth.
_HUMP_BESIDE, _THIN_BESIDE = 3.0, 0.2
# A steep head may leave an arc unsolved, where a straighter one is not.
_STRAIGHTENING = np.array([0, 0.1, 0.35, 0.7, 1])
_RESCUE_STEP = 0.1
# Polylines gain nothing by nearing the spurious roots of Spencer's method: neither by a λ under
# this, nor by a factor under this share of Janbu's.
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
    vertices, family = np.array([arcs.x, arcs.z]), trials[3]
    surfaces, possible, _ = _Polylines(space, vertices, family).sliced()
    slices = cut(section, surfaces)
    factors = np.where(possible, tally.count(method.factors(slices)), np.nan)
    simplified = np.where(possible, janbu_corrected(slices), np.nan)
    left_over = np.where(np.isnan(factors), simplified, np.nan)

    rank = np.fmin(factors, left_over)
    chosen = np.union1d(
        rivals(trials * [[1], [1], [0], [1]], rank, space.margin, _STARTS),
        worst_of_families(trials, rank),
    )
    hopeful = _FREEING_GAIN * min(np.fmin.reduce(rank, initial=np.inf), limits.precise_below)
    chosen = chosen[rank[chosen] < hopeful]
    best, lowest = _freed(
        _Solver(method, tally), _Polylines(space, vertices[..., chosen], family[chosen])
    )
    joined = Surfaces(np.hstack([best.x, surfaces.x]), np.hstack([best.z, surfaces.z]))
    return (
        Search.of(section, space.stations, method, joined, np.append(lowest, factors), tally),
        Search.of(
            section, space.stations, METHODS["janbu_corrected"], surfaces, left_over, Tally()
        ),
    )


class _Polylines:
    """Their ends are put on the ground, and no vertex stays below the floor of its family."""

    def __init__(
        self, space: TrialSpace, vertices: Array, family: Array, lift: Array | None = None
    ) -> None:
        """`vertices` is (2, vertices, polylines). Where `lift` is a number, it replaces z as the
        height above the floor.
        """
        x = vertices[0].copy()
        ends = slice(None, None, len(x) - 1)
        x[ends] = space.covered(x[ends], family)
        np.minimum(np.maximum(x, x[0]), x[-1], out=x)
        places = space.lookup.places(x)
        floor = space.floor_at(places, family)
        z = vertices[1] if lift is None else np.where(np.isnan(lift), vertices[1], floor + lift)
        first, last = end_levels(space.section, places.ground)
        self.forwards = places.ground[0] >= places.ground[-1]
        exit_line = np.where(self.forwards, x[-1] - x, x - x[0]) * _EXIT_GRADIENT
        z = np.maximum(np.maximum(z, floor), np.where(self.forwards, last, first) - exit_line)
        z[0], z[-1] = first, last
        self.space, self.family = space, family
        self.vertices, self.resting = np.array([x, z]), z <= floor + CONTACT

    def select(self, chosen: Array) -> _Polylines:
        return _Polylines(self.space, self.vertices[..., chosen], self.family[chosen])

    def moved(self, at: Array, shifts: Array) -> _Polylines:
        """Each of `at` by each of its `shifts`, shaped (2, vertices, polylines, shifts).

        A vertex that rests on the floor slides along it.
        """
        count = len(self.resting)
        vertices = (self.vertices[:, :, at, None] + shifts).reshape(2, count, -1)
        lift = np.where(self.resting[:, at, None], shifts[1], np.nan).reshape(count, -1)
        return _Polylines(self.space, vertices, self.family[at].repeat(shifts.shape[3]), lift)

    def adopt(self, at: Array, others: _Polylines, chosen: Array) -> None:
        self.vertices[:, :, at] = others.vertices[:, :, chosen]
        self.resting[:, at] = others.resting[:, chosen]

    def steps(self, share: float) -> Array:
        """(polylines, moves), m: a share of the length, but less up and down in a thin mass."""
        x, z = self.vertices
        length, depth = x[-1] - x[0], (self.space.section.ground_at(x) - z).max(axis=0)
        vertical = _moves(len(x))[1].any(axis=0)
        return share * np.where(vertical, np.minimum(length, 4 * depth)[:, None], length[:, None])

    def halved(self) -> _Polylines:
        """With a vertex in the middle of each segment."""
        vertices = np.repeat(self.vertices, 2, axis=1)
        along = np.repeat(self.resting, 2, axis=0)
        lift = np.where(along[1:] & along[:-1], 0.0, np.nan)
        return _Polylines(self.space, (vertices[:, 1:] + vertices[:, :-1]) / 2, self.family, lift)

    def straightened(self, shares: Array) -> _Polylines:
        """Each drawn by each share towards straight wedges, between its ends and its floor."""
        x, z = self.vertices
        fixed = self.resting.copy()
        fixed[[0, -1]] = True
        straight = [
            np.interp(at, at[held], level[held]) for at, level, held in zip(x.T, z.T, fixed.T)
        ]
        shifts = np.array([0 * z, np.transpose(straight) - z])[..., None] * shares
        return self.moved(np.arange(len(self.family)), shifts)

    def sliced(self) -> tuple[Surfaces, Array, Array]:
        """The surfaces, which of them can exist, and by how many degrees each is inadmissible."""
        space, vertices, resting = self.space, self.vertices, self.resting
        start, (run, rise) = vertices[:, :-1], vertices[:, 1:] - vertices[:, :-1]
        x, z = edges = np.empty((2, 3 * len(run) + 1, len(self.family)))
        edges[:, ::3], gradient = vertices, rise / np.maximum(run, 1e-9)
        for part, (low, high) in enumerate(((0.05, 0.48), (0.52, 0.95)), 1):
            inner = (start[0] + share * run for share in (part / 3, low, high))
            x[part::3] = space.on_breaks(*inner)
            z[part::3] = start[1] + (x[part::3] - start[0]) * gradient
        places = space.lookup.places(x)
        floor, along = space.floor_at(places, self.family)[1:-1], resting[1:] & resting[:-1]
        follows = np.repeat(along, 3, axis=0)[1:]
        z[1:-1] = np.where(follows, floor, np.maximum(z[1:-1], floor))
        depth, length = places.ground - z, x[-1] - x[0]
        possible = (run.min(axis=0) > 0.25 * length / len(run) ** 2) & space.in_reach(x[0], x[-1])
        possible &= space.deep_enough(depth)
        if space.section.crack is not None and space.section.base_z is not None:
            possible &= np.minimum(z[0], z[-1]) >= space.section.base_z

        angle = np.degrees(np.arctan2(rise, run))
        dip = np.where(self.forwards, -angle, angle)
        kink = angle[1:] - angle[:-1]
        convex = np.minimum(kink * ~resting[1:-1], 0)
        steep = np.maximum(np.maximum(dip - _STEEPEST_HEAD, -_STEEPEST_EXIT - dip) * ~along, 0)
        sharp = np.maximum(np.maximum(kink - _SHARPEST_KINK, -_SHARPEST_CONVEX_KINK - convex), 0)
        excess = steep.sum(axis=0) + sharp.sum(axis=0)
        # A mass beside the span could reach into it by a paper-thin tail, at almost no cost.
        middle = x[0] + length / 2
        beside = (middle < space.stations[0]) | (middle > space.stations[-1])
        if beside.any():
            depth = slice_mean(depth)
            thin = ((x[1:] - x[:-1]) * (depth < 0.1 * depth.max(axis=0))).sum(axis=0)
            tailed = (convex.sum(axis=0) < -_HUMP_BESIDE) | (thin > _THIN_BESIDE * length)
            excess[beside & tailed] = np.inf
        return Surfaces(x, z, None, places), possible, excess


@dataclass(frozen=True)
class _Solver:
    """Spencer's and Morgenstern and Price's methods go on from the solution before a move."""

    method: Method
    tally: Tally

    def scored(
        self, lines: _Polylines, before: Array | None = None, roughly: bool = False
    ) -> Array:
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
        half_sine = self.method.name == "morgenstern_price"
        if start is None:
            found = solve(s, half_sine)
        else:
            found = (estimate_near if roughly else solve_near)(s, half_sine, start)
        score = found.fos * (1 + np.maximum(_LEAST_INCLINATION - found.inclination, 0))
        if start is not None and roughly:
            return score, found.fos, found.inclination
        return (
            np.maximum(score, _LEAST_SHARE_OF_JANBU * np.nan_to_num(janbu(s))),
            found.fos,
            found.inclination,
        )

    def started(self, lines: _Polylines) -> tuple[_Polylines, Array]:
        """The best of each polyline's straighter forms, with its score.

        One that is unsolved in all of them is moved every way, and takes the best move.
        """
        forms = lines.straightened(_STRAIGHTENING)
        state = self.scored(forms)
        pick = lowest_of_each(state[0], len(_STRAIGHTENING))
        lines, state = forms.select(pick), state[:, pick]
        lost = np.flatnonzero(np.isinf(state[0]))
        if len(lost):
            shifts = _moves(len(lines.resting))[:, :, None] * lines.steps(_RESCUE_STEP)[lost]
            moved = lines.moved(lost, np.concatenate([shifts, -shifts], axis=3))
            found = self.scored(moved)
            pick = lowest_of_each(found[0], 2 * shifts.shape[3])
            solved = np.isfinite(found[0, pick])
            lines.adopt(lost[solved], moved, pick[solved])
            state[:, lost] = found[:, pick]
        return lines, state


def _freed(solver: _Solver, arcs: _Polylines) -> tuple[Surfaces, Array]:
    """The polylines that the arcs become, and their factors: NaN where one is inadmissible."""
    rough, found = _descend(
        solver, _Polylines(arcs.space, arcs.vertices[:, ::2], arcs.family), _ROUGH
    )
    names = np.array([*rough.vertices[0, [0, -1]], np.zeros(len(rough.family)), rough.family])
    fine, found = _descend(
        solver, rough.select(rivals(names, found[0], 0.06, _FINALISTS)).halved(), _FINE
    )
    surfaces, _, excess = fine.sliced()
    return surfaces, np.where(np.isfinite(found[0]) & (excess == 0), found[1], np.nan)


def _descend(solver: _Solver, lines: _Polylines, stage: _Stage) -> tuple[_Polylines, Array]:
    """Try every move both ways, then the best of them together. Also gives `_Solver.scored`."""
    if not len(lines.family):
        return lines, np.empty((3, 0))
    lines, state = solver.started(lines)
    moves, steps = _moves(len(lines.resting)), lines.steps(stage.step)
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
    return lines, state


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


@functools.cache
def _moves(vertices: int) -> Array:
    """(2, vertices, moves): tent-shaped shifts of every width, in x and in z.

    Single vertices alone would converge slowly, because each is held back by its neighbours.
    """
    index, last = np.arange(vertices), vertices - 1
    tents, ends = [], []
    width = last // 2
    while width:
        size = np.sqrt(2 * width / last)
        for centre in range(width, last, 2 * width):
            tents.append(size * np.maximum(1 - np.abs(index - centre) / width, 0))
        ends += [size * np.maximum(1 - np.abs(index - end) / (2 * width), 0) for end in (0, last)]
        width //= 2
    none = np.zeros(vertices)
    moves = [(none, tent) for tent in tents] + [(tent, none) for tent in (*tents, *ends)]
    return np.moveaxis(np.array(moves), 0, 2)
