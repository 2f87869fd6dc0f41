"""The forces that anchors, nails and sheets put on the slices whose bases cut them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Numbers
from .section import CONTACT, Reinforcement
from .surfaces import Surfaces

# A surface that runs along a sheet slides on top of it. The sheet is lowered by this for that, m.
_BENEATH = 1e-6


class Tie(NamedTuple):
    """A `Reinforcement` as the trials meet it, per metre of slope.

    Each of the first seven values is a number, or one for each trial.
    """

    # Of the head.
    x: Numbers
    z: Numbers
    # From the head to the tip.
    run: Numbers
    rise: Numbers
    tensile: Numbers
    # Infinite if the head does not fail.
    plate: Numbers
    # The share of its length, from the head, that has no bond.
    free: Numbers
    # (points,) or (points, trials): the pull-out resistance up to equally spaced points of the
    # bonded part, from 0 at its start. None if it does not pull out.
    grip: Array | None
    passive: bool
    tangent: bool


class Cuts(NamedTuple):
    """Where a tie acts, at most once on each trial."""

    slice: Array
    trial: Array
    # How far along the slice's base, from 0 at its left edge to 1.
    place: Array
    force: Array


class Forces(NamedTuple):
    """On each slice, with the signs of `Slices`."""

    vertical: Array
    horizontal: Array
    moment: Array


class Holding(NamedTuple):
    """None, or 0, where no element of that kind acts on any trial."""

    active: Forces | None = None
    # Of the passive elements at F = 1: their part normal to each base, and that along it.
    pressing: Forces | None = None
    pull: Numbers = 0.0
    # For each trial, whether any element acts on it.
    held: Array | None = None


def tie_of(element: Reinforcement, overburden: Array | None = None) -> Tie:
    """A sheet needs `overburden`: σ′v in the middle of equal parts of its bonded length, kPa."""
    (x, z), spacing = element.head, element.spacing
    bonded = element.length * (1 - element.free_share)
    grip = None
    if element.bond is not None:
        grip = np.array([0.0, element.bond * bonded / spacing])
    elif element.interface_friction is not None and overburden is not None:
        friction = 2 * math.tan(math.radians(element.interface_friction))
        parts = np.insert(overburden, 0, 0.0, axis=0) * (bonded / len(overburden))
        grip = np.cumsum(parts, axis=0) * (friction / spacing)
    return Tie(
        x,
        z,
        run=element.tip[0] - x,
        rise=element.tip[1] - z,
        tensile=element.tensile / spacing,
        plate=math.inf if element.plate is None else element.plate / spacing,
        free=element.free_share,
        grip=grip,
        passive=element.mode == "passive",
        tangent=element.direction == "tangent",
    )


def cuts_of(tie: Tie, surfaces: Surfaces, direction: Array) -> Cuts:
    """A tie acts where it first leaves the mass, unless the mass moves towards its tip."""
    x, z = surfaces.x, surfaces.z
    side = (z - (tie.z - _BENEATH)) * tie.run - (x - tie.x) * tie.rise
    beyond = side > 0
    at, trial = np.divmod(np.flatnonzero(beyond[1:] > beyond[:-1]), x.shape[1])
    head_x, head_z, run, rise = (_of(value, trial) for value in tie[:4])
    place = side[at, trial] / (side[at, trial] - side[at + 1, trial])
    cut_x, cut_z = (v[at, trial] + place * (v[at + 1, trial] - v[at, trial]) for v in (x, z))
    length = np.hypot(run, rise)
    reach = ((cut_x - head_x) * run + (cut_z - head_z) * rise) / length
    acts = np.flatnonzero((reach > CONTACT) & (reach < length) & (run * direction[trial] <= 0))
    if len(acts) and np.bincount(trial[acts]).max() > 1:
        acts = acts[np.argsort(reach[acts])]
        acts = acts[np.unique(trial[acts], return_index=True)[1]]
    trial = trial[acts]
    return Cuts(at[acts], trial, place[acts], _force(tie, (reach / length)[acts], trial))


def holding_forces(ties: Sequence[Tie], surfaces: Surfaces, direction: Array) -> Holding:
    x, z = surfaces.x, surfaces.z
    active = passive = None
    held = np.zeros(len(direction), bool)
    for tie in ties:
        at, trial, place, force = cuts_of(tie, surfaces, direction)
        if not len(trial):
            continue
        held[trial] |= force > 0
        width, rise = (v[at + 1, trial] - v[at, trial] for v in (x, z))
        length, way = np.hypot(width, rise), direction[trial]
        cos, sin = width / length, -way * rise / length
        along, normal = force, 0 * force
        if not tie.tangent:
            back, down = -way * _of(tie.run, trial), -_of(tie.rise, trial)
            force = force / np.hypot(back, down)
            along, normal = force * (back * cos - down * sin), force * (back * sin + down * cos)
        moment = normal * (place - 0.5) * length * way
        if tie.passive:
            passive = np.zeros((4, *x[1:].shape), x.dtype) if passive is None else passive
            passive[:, at, trial] += [normal * cos, -normal * sin, moment, along]
        else:
            active = np.zeros((3, *x[1:].shape), x.dtype) if active is None else active
            active[:, at, trial] += [
                normal * cos - along * sin,
                -normal * sin - along * cos,
                moment,
            ]
    holding = Holding(None if active is None else Forces(*active), held=held)
    if passive is None:
        return holding
    return holding._replace(pressing=Forces(*passive[:3]), pull=passive[3])


def _force(tie: Tie, share: Array, trial: Array) -> Array:
    """The least of the strength, the grip behind the cut, and the plate with the grip before it."""
    tensile, grip = _of(tie.tensile, trial) + 0 * share, tie.grip
    if grip is None:
        return tensile
    free, parts = _of(tie.free, trial), len(grip) - 1
    place = np.maximum(share - free, 0.0) / (1 - free) * parts
    part = np.minimum(place.astype(np.intp), parts - 1)
    low, high, whole = (grip[i] if grip.ndim == 1 else grip[i, trial] for i in (part, part + 1, -1))
    before = low + (high - low) * (place - part)
    return np.minimum(tensile, np.minimum(whole - before, _of(tie.plate, trial) + before))


def _of(value: Numbers, trial: Array) -> Numbers:
    return value[trial] if isinstance(value, np.ndarray) and value.ndim else value
