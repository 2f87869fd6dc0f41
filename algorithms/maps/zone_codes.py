"""A cell's zone, seismic zone and flags as one integer, and the merging of slivers."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array
from ..geodata.grid import Grid
from .criteria import UNASSESSED, UNSTABLE, ZONES
from .flags import Flags

_FLAGS = (
    "below_required",
    "creep",
    "delayed_failure",
    "runout",
    "behind_scarp",
    "truncated",
    "swelling_failure",
    "assumed_dry",
)
_BITS = {name: 1 << 6 + bit for bit, name in enumerate(_FLAGS)}
BLANK = UNASSESSED | UNASSESSED << 3
# A patch under this many cells, or this area in m², is a sliver.
_LEAST_CELLS, _LEAST_AREA = 5, 60.0
_ROUNDS = 3


def encode(zone: Array, seismic: Array, **flags: Array) -> Array:
    return zone | seismic << 3 | sum(_BITS[name] * raised for name, raised in flags.items())


def decode(code: int) -> tuple[str, str, Flags]:
    flags = frozenset(name for name, bit in _BITS.items() if code & bit)
    return ZONES[code & 7], ZONES[code >> 3 & 7], flags


def least_patch(grid: Grid) -> int:
    """In cells."""
    return max(_LEAST_CELLS, math.ceil(_LEAST_AREA / (grid.dx * grid.dy)))


def patches_of(codes: Array) -> tuple[Array, Array]:
    """Labels from 1 of the 4-connected patches of each code, and the code of each label."""
    from scipy.ndimage import label

    # Between the cells lie links, which are set where two neighbours are alike.
    linked = np.zeros((2 * codes.shape[0] - 1, 2 * codes.shape[1] - 1), bool)
    linked[::2, ::2] = True
    linked[1::2, ::2], linked[::2, 1::2] = codes[1:] == codes[:-1], codes[:, 1:] == codes[:, :-1]
    labels, count = label(linked)
    labels, code_of = labels[::2, ::2].astype(np.int32), np.full(count + 1, BLANK, codes.dtype)
    code_of[labels] = codes
    return labels, code_of


def without_slivers(codes: Array, least: int) -> Array:
    """Each patch under `least` cells joins the worse neighbour with which it shares most edge.

    One that has no worse neighbour stays, however small.
    """
    for _ in range(_ROUNDS):
        labels, code_of = patches_of(codes)
        small = np.bincount(labels.ravel()) < least
        # What lies beyond the window is not known.
        small[np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])] = False
        sides = [(labels[1:], labels[:-1]), (labels[:, 1:], labels[:, :-1])]
        pairs = [
            (a[met], b[met])
            for side in sides
            for a, b in (side, side[::-1])
            for met in [small[a] & (a != b)]
        ]
        patch, beside = (np.concatenate(each) for each in zip(*pairs))
        worse = is_worse(code_of[beside], code_of[patch])
        keys, edges = np.unique(
            patch[worse].astype(np.int64) << 16 | code_of[beside[worse]], return_counts=True
        )
        if not len(keys):
            break
        keys = keys[np.argsort(edges, kind="stable")]
        code_of[keys >> 16] = keys & 0xFFFF
        codes = code_of[labels]
    return codes


def is_worse(code: Array, than: Array) -> Array:
    """In no way better. Ground without a factor neither gives cells nor takes them."""
    zone, other = code & 7, than & 7
    kept = than & ~code & ~0b111111
    # Unstable ground carries no flag for threats from elsewhere, and in the runout of a slide a
    # speck that also lies behind a scarp is no less safe than the rest.
    kept &= ~np.where(zone == UNSTABLE, _BITS["runout"] | _BITS["behind_scarp"], 0)
    kept &= ~np.where(code & than & _BITS["runout"], _BITS["behind_scarp"], 0)
    kept &= ~np.where(zone < other, _BITS["truncated"], 0) & ~np.where(
        zone == UNASSESSED, _BITS["assumed_dry"], 0
    )
    calculated = [
        (each & 7 != UNASSESSED) | (each & _BITS["truncated"] > 0) for each in (code, than)
    ]
    return (
        (zone <= other)
        & (code >> 3 & 7 <= than >> 3 & 7)
        & (kept == 0)
        & calculated[0]
        & calculated[1]
    )
