"""Flat-bottomed masses: a wedge at the head, one at the toe, and a block on a floor between them.

Sections and maps try the same shapes. Each wedge has a number from 0, the narrowest, to 1, the
widest. Arrays are (edges, trials), or (2, trials) for the left and the right end.
"""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array
from .rigorous import spencer_near
from .simplified import janbu_corrected
from .slices import Slices

# Of each wedge, and of the block.
WEDGE_SLICES, FLOOR_SLICES = 4, 8
# The width of the narrowest wedges over the depth of the floor, and how many times wider they get.
HEAD_WIDTH, TOE_WIDTH, WIDTH_RANGE = 0.25, 0.6, 16.0
# (2, shapes), head and toe: about Rankine's wedges, then a long head, then a long toe.
FIRST_SHAPES = np.array([[0.42, 0.85, 0.42], [0.38, 0.38, 0.85]])
# Shares of the length: the least that a wedge takes, and the most that both do.
LEAST_WEDGE, MOST_WEDGES = 0.005, 0.96
# A wedge bends towards the floor by this share of the angle between them, or Spencer's factor would
# be up to a tenth too high. One that is wider than so many depths is bent less.
ROUNDING, ROUNDED_WIDTH = 0.5, 2.0
# Off its floor, a wedge is at least this share as thick as a triangle. A paper-thin one would carry
# a mass's factor across level ground at almost no cost.
LEAST_FULLNESS = 0.7
# Nor is it wider than this many depths of its foot, unless it is under this share of the length.
MOST_SLENDER, SHORT_WEDGE = 20.0, 0.02
# The tangents of 80° and of 45°.
STEEPEST_HEAD, STEEPEST_EXIT = 5.67, 1.0
# On these shapes Spencer's factor is about this many times Janbu's corrected one.
OVER_JANBU = 1.04


def block_edges(
    length: Array, depth: Array, head_first: Array, shape: Array, wedge: int, floor: int
) -> Array:
    """As shares of the length, with `wedge` slices in each wedge and `floor` between them.

    `depth` is that of the floor under each end, m. `shape` is (2, trials): the head and the toe.
    """
    head, toe = np.exp(shape * math.log(WIDTH_RANGE))
    widths = HEAD_WIDTH * head, TOE_WIDTH * toe
    widths = np.maximum(np.where(head_first, widths, widths[::-1]) * depth / length, LEAST_WEDGE)
    left, right = widths * np.minimum(MOST_WEDGES / widths.sum(axis=0), 1)
    in_wedge = _even(wedge, left.dtype)[:-1]
    block = left + (1 - left - right) * _even(floor, left.dtype)
    return np.vstack([left * in_wedge, block, 1 - right * in_wedge[::-1]])


def block_thickness(x: Array, ground: Array, floor: Array, cracks: Array, wedge: int) -> Array:
    """At the edges, m, from the depth of the floor there and of the crack at each end."""
    thickness, shares = floor.copy(), _even(wedge, floor.dtype)[1:-1]
    thickness[[0, -1]] = cracks
    for side in (slice(None), slice(None, None, -1)) if wedge > 1 else ():
        along, top, depth = x[side], ground[side], thickness[side]
        end, foot, beyond = (top[at] - depth[at] for at in (0, wedge, wedge + 1))
        width, step = np.abs(along[wedge] - along[0]), np.abs(along[wedge + 1] - along[wedge])
        angle = np.maximum((beyond - foot) / step - (foot - end) / width, 0)
        sag = ROUNDING * angle * np.minimum(width, ROUNDED_WIDTH * depth[wedge])
        own = top[1:wedge] - end - (foot - end) * shares + sag * (shares * (1 - shares))
        own = np.maximum(own, LEAST_FULLNESS * shares * depth[wedge])
        depth[1:wedge] = np.minimum(own, depth[1:wedge])
    return thickness


def can_slide(x: Array, z: Array, thickness: Array, head_first: Array, wedge: int) -> Array:
    """Whether neither wedge is too steep, or too slender."""
    ends = np.r_[:wedge, -wedge:0]
    dip = (np.diff(z, axis=0)[ends] / np.diff(x, axis=0)[ends]) * np.where(head_first, -1, 1)
    feet = [wedge, -1 - wedge]
    widest = np.maximum(MOST_SLENDER * thickness[feet], SHORT_WEDGE * (x[-1] - x[0]))
    stout = (np.abs(x[feet] - x[[0, -1]]) <= widest).all(axis=0)
    return stout & (dip.max(axis=0) <= STEEPEST_HEAD) & (dip.min(axis=0) >= -STEEPEST_EXIT)


def spencer_or_janbu(s: Slices) -> Array:
    """Spencer's factor, or where it has none, an estimate of it from Janbu's."""
    janbu = janbu_corrected(s)
    with np.errstate(all="ignore"):
        spencer = spencer_near(s, janbu)
    return np.where(np.isnan(spencer), OVER_JANBU * janbu, spencer)


def _even(slices: int, dtype: np.dtype) -> Array:
    return np.linspace(0, 1, slices + 1, dtype=dtype)[:, None]
