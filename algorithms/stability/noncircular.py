"""The search among surfaces of any shape.

Arcs that run along the bottom of each weaker layer find the seams, however thin. The worst of them
then become polylines whose vertices move freely, within limits of kinematic admissibility.
"""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from ..arrays import Array
from .findings import Limits
from .methods import Method
from .places import slice_mean
from .search import SURVEY_SLICES, Search, Tally, rivals, survey
from .section import CONTACT, Section
from .simplified import janbu_corrected
from .slices import Slices, cut
from .surfaces import Surfaces
from .trials import TrialSpace, end_levels

_SLICES_PER_SEGMENT = 3
_ROUNDS = 30
# Freeing an arc lowers its factor by less than this, so far stronger arcs are left as they are.
_FREEING_GAIN = 1.25
# Sharper shapes than these give low factors that no real mass can mobilise. Degrees.
_STEEPEST_HEAD = 80.0
_STEEPEST_EXIT = 45.0
_SHARPEST_KINK = 60.0
_SHARPEST_CONVEX_KINK = 10.0
# Of a mass whose middle lies outside the span: the sum of its convex kinks, and the share of its
# length that may be under a tenth of its depth.
_HUMP_BESIDE, _THIN_BESIDE = 3.0, 0.2


def search_noncircular(section: Section, method: Method, limits: Limits) -> tuple[Search, Search]:
    """The search by `method`, and Janbu's corrected factors on the surfaces it left unsolved."""
    space, tally = TrialSpace(section, limits, follow=True), Tally()
    trials = survey(space, janbu_corrected, tally)
    arcs, kept = space.surfaces(trials, SURVEY_SLICES)
    trials = trials[:, kept]
    vertices, family = np.array([arcs.x, arcs.z]), trials[3]
    surfaces, possible, admissible = _surfaces(space, vertices, family)
    slices = cut(section, surfaces)
    factors = np.where(possible, tally.count(method.factors(slices)), np.nan)
    left_over = np.where(possible & np.isnan(factors), janbu_corrected(slices), np.nan)

    chosen = rivals(trials, np.fmin(factors, left_over), 0.15, 3)
    chosen = chosen[np.fmin(factors, left_over)[chosen] < _FREEING_GAIN * limits.precise_below]
    start = np.where(admissible[chosen], factors[chosen], np.nan)
    freed, lowest = _free(
        space, method.factors, vertices[..., chosen], family[chosen], start, tally
    )
    best = _surfaces(space, freed, family[chosen])[0]
    joined = Surfaces(np.hstack([best.x, surfaces.x]), np.hstack([best.z, surfaces.z]))
    return (
        Search.of(
            section, space.stations, method.name, joined, np.concatenate([lowest, factors]), tally
        ),
        Search.of(section, space.stations, "janbu_corrected", surfaces, left_over, Tally()),
    )


def _free(
    space: TrialSpace,
    factors_of: Callable[[Slices], Array],
    vertices: Array,
    family: Array,
    lowest: Array,
    tally: Tally,
) -> tuple[Array, Array]:
    """Descend from each polyline: try every move both ways, then the best of them together."""

    def factors(candidates: Array, families: Array) -> Array:
        """`candidates` is (2, vertices, starts, tries); the answer is (starts, tries)."""
        flat = candidates.reshape(*candidates.shape[:2], -1)
        surfaces, possible, valid = _surfaces(space, flat, np.repeat(families, candidates.shape[3]))
        found, kept = np.full(flat.shape[2], np.inf), possible & valid
        if kept.any():
            found[kept] = tally.count(factors_of(cut(space.section, surfaces.select(kept))))
        return np.where(np.isnan(found), np.inf, found).reshape(candidates.shape[2:])

    moves = _moves(vertices.shape[1])
    count = moves.shape[2]
    lowest = np.where(np.isnan(lowest), np.inf, lowest)
    steps = np.outer(0.02 * np.ptp(vertices[0], axis=0), np.ones(count))
    drift, idle = np.zeros_like(vertices), np.zeros(len(lowest), int)
    for done in range(_ROUNDS if len(lowest) else 0):
        at = np.flatnonzero((idle < 3) & (lowest <= lowest.min() * (1 + 0.4 / (1 + done))))
        if not len(at):
            break
        here, before = vertices[:, :, at, None], lowest[at]
        shifts = moves[:, :, None, :] * steps[at]
        singles = np.concatenate([here + shifts, here - shifts], axis=3)
        found = factors(singles, family[at])
        forth, back = found[:, :count], found[:, count:]
        helps = np.minimum(forth, back) < before[:, None]
        order = np.argsort(np.minimum(forth, back), axis=1)
        helpful = shifts * np.where(forth < back, 1, -1) * helps
        summed = np.cumsum(np.take_along_axis(helpful, order[None, None], axis=3), axis=3)
        summed = summed[..., [1, 2, 4, 7, 11, count - 1]]
        onward = drift[:, :, at, None]
        joint = here + np.concatenate([summed, summed / 2, summed / 2 + onward, 2 * onward], axis=3)
        found = np.hstack([found, factors(joint, family[at])])

        pick, value = found.argmin(axis=1), found.min(axis=1)
        picked = np.concatenate([singles, joint], axis=3)[:, :, np.arange(len(at)), pick]
        picked = np.where(value < before, _snapped(space, picked, family[at])[0], here[..., 0])
        drift[:, :, at] = 0.5 * drift[:, :, at] + picked - here[..., 0]
        vertices[:, :, at], lowest[at] = picked, np.minimum(value, before)
        steps[at] *= np.where(helps, 1.4, 0.55)
        idle[at] = np.where(value < before * (1 - 4e-4), 0, idle[at] + 1)
    return vertices, np.where(np.isinf(lowest), np.nan, lowest)


def _snapped(space: TrialSpace, vertices: Array, family: Array) -> tuple[Array, Array]:
    """Vertices with their ends on the ground and none below the floor, and which lie on it."""
    x = np.clip(vertices[0], space.section.x[0], space.section.x[-1])
    places = space.lookup.places(x)
    floor = space.floor_at(places, family)
    z = np.maximum(vertices[1], floor)
    z[0], z[-1] = end_levels(space.section, places.ground)
    return np.array([x, z]), z <= floor + CONTACT


def _surfaces(space: TrialSpace, vertices: Array, family: Array) -> tuple[Surfaces, Array, Array]:
    """The sliced polylines, which of them can exist, and which have an admissible shape."""
    vertices, resting = _snapped(space, vertices, family)
    run, rise = np.diff(vertices, axis=1)
    shares = (np.arange(_SLICES_PER_SEGMENT) / _SLICES_PER_SEGMENT)[:, None]
    inner = vertices[:, :-1, None] + np.array([run, rise])[:, :, None] * shares
    inner = inner.reshape(2, len(run) * _SLICES_PER_SEGMENT, len(family))
    x, z = np.concatenate([inner, vertices[:, -1:]], axis=1)
    places = space.lookup.places(x)
    floor, along = space.floor_at(places, family)[1:-1], resting[1:] & resting[:-1]
    follows = np.repeat(along, _SLICES_PER_SEGMENT, axis=0)[1:]
    z[1:-1] = np.where(follows, floor, np.maximum(z[1:-1], floor))
    possible = (run > 1e-3 * (x[-1] - x[0])).all(axis=0) & space.in_reach(x[0], x[-1])
    possible &= space.deep_enough(places.ground - z)

    angle = np.degrees(np.arctan2(rise, run))
    dip = np.where(z[0] >= z[-1], -angle, angle)
    kink = np.diff(angle, axis=0)
    steep = ~along & ((dip > _STEEPEST_HEAD) | (dip < -_STEEPEST_EXIT))
    sharp = (kink > _SHARPEST_KINK) | (~resting[1:-1] & (kink < -_SHARPEST_CONVEX_KINK))
    # A mass beside the span could reach into it by a paper-thin tail, which costs almost nothing.
    middle, humps = (x[0] + x[-1]) / 2, np.minimum(kink * ~resting[1:-1], 0).sum(axis=0)
    depth = slice_mean(places.ground - z)
    thin = (np.diff(x, axis=0) * (depth < 0.1 * depth.max(axis=0))).sum(axis=0) / (
        x[-1] - x[0] + 1e-9
    )
    tailed = (middle < space.stations[0]) | (middle > space.stations[-1])
    tailed &= (humps < -_HUMP_BESIDE) | (thin > _THIN_BESIDE)
    sound = ~steep.any(axis=0) & ~sharp.any(axis=0) & ~tailed
    return Surfaces(x, z, None, places), possible, sound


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
