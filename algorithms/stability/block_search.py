"""The worst flat-bottomed mass through each station of a section.

A trial is five numbers: its two ends, the shapes of its head and its toe, and its family.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .blocks import (
    FIRST_SHAPES,
    FLOOR_SLICES,
    WEDGE_SLICES,
    block_edges,
    block_thickness,
    can_slide,
    spencer_or_janbu,
)
from .methods import RIGOROUS, Method
from .polylines import Polylines
from .search import Tally, lower_envelope, worth_refining
from .slices import cut
from .surfaces import Surfaces
from .trials import COARSE_STEP, TrialSpace, end_levels

_ROUNDS, _SHRINKING, _SHAPE_STEP = 6, 0.65, 0.2
# A first trial that reaches a station may be this share above the worst that does.
_FIRST_ERROR = 1.0
_MOVES = np.hstack([np.eye(4), -np.eye(4)])


def worst_blocks(space: TrialSpace, method: Method, tally: Tally) -> Polylines:
    """Those that are the worst at some station."""
    trials = np.hstack([np.empty((5, 0)), *_first_trials(space)])
    factors = _factors(space, method, trials, tally)
    for done in range(_ROUNDS + 1):
        kept = lower_envelope(space.stations, trials[:2], factors)[0]
        trials, factors = trials[:, kept], factors[kept]
        moving = trials[
            :, factors < (1 + _FIRST_ERROR * _SHRINKING**done) * worth_refining(space, factors)
        ]
        if done == _ROUNDS or not moving.size:
            break
        near = np.hstack([_neighbours(space, moving, _SHRINKING**done), _crossed(moving)])
        found = _factors(space, method, near, tally)
        trials, factors = np.hstack([trials, near]), np.append(factors, found)
    surfaces = _surfaces(space, trials)[0]
    return Polylines(space, np.array([surfaces.x, surfaces.z]), trials[4])


def _first_trials(space: TrialSpace) -> list[Array]:
    return [
        np.vstack([ends, np.tile([[head], [toe], [family]], ends.shape[1])])
        for family, ends in enumerate(space.chords_on_floors(space.chords()))
        for head, toe in FIRST_SHAPES.T
    ]


def _neighbours(space: TrialSpace, trials: Array, scale: float) -> Array:
    reach, shape = COARSE_STEP[0] * (trials[1] - trials[0]), np.full(trials.shape[1], _SHAPE_STEP)
    near = np.repeat(trials[:, :, None], _MOVES.shape[1], axis=2)
    near[:4] += scale * np.array([reach, reach, shape, shape])[:, :, None] * _MOVES[:, None]
    near = near.reshape(5, -1)
    near[:2], near[2:4] = space.covered(near[:2], near[4]), near[2:4].clip(0, 1)
    return near


def _crossed(trials: Array) -> Array:
    """Each with one end from the worst trial that overlaps it. They come worst first.

    The two ends hardly depend on each other, so the best head of one mass suits the next.
    """
    left, right, family = trials[[0, 1, 4]]
    shared = (left < right[:, None]) & (right > left[:, None]) & (family == family[:, None])
    worst = trials[:, shared.argmax(axis=1)]
    rows = np.array([[1, 0, 1, 0, 0], [0, 1, 0, 1, 0], [1, 0, 0, 1, 0], [0, 1, 1, 0, 0]], bool)
    return np.hstack([np.where(taken[:, None], worst, trials) for taken in rows])


def _factors(space: TrialSpace, method: Method, trials: Array, tally: Tally) -> Array:
    """NaN where a trial cannot exist or is unsolved."""
    factors, long_enough = np.full(trials.shape[1], np.nan), space.in_reach(*trials[:2])
    surfaces, possible = _surfaces(space, trials[:, long_enough])
    if possible.any():
        factors_of = spencer_or_janbu if method.name in RIGOROUS else method.factors
        found = factors_of(cut(space.section, surfaces.select(possible)))
        factors[np.flatnonzero(long_enough)[possible]] = tally.count(found)
    return factors


def _surfaces(space: TrialSpace, trials: Array) -> tuple[Surfaces, Array]:
    """And which of them can exist."""
    ends, family = space.lookup.places(trials[:2]), trials[4]
    length, head_first = trials[1] - trials[0], ends.ground[0] >= ends.ground[1]
    depth = np.maximum(ends.ground - space.floor_at(ends, family), 0)
    shares = block_edges(length, depth, head_first, trials[2:4], WEDGE_SLICES, FLOOR_SLICES)
    x = trials[0] + length * shares
    places, cracks = space.lookup.places(x), ends.ground - end_levels(space.section, ends.ground)
    floor = places.ground - space.floor_at(places, family)
    thickness = block_thickness(x, places.ground, floor, cracks, WEDGE_SLICES)
    z = places.ground - thickness
    possible = space.deep_enough(thickness) & can_slide(x, z, thickness, head_first, WEDGE_SLICES)
    return Surfaces(x, z, None, places), possible & (cracks <= depth).all(axis=0)
