"""The thrust of a part of a landslide, and the force needed to hold it."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...arrays import Array

_HALVINGS = 12


def between(edges: Array, forces: Array, start: float, end: float) -> Array:
    """The part of each slice's force that lies between two places."""
    return forces * np.diff(np.clip(edges, start, end)) / np.diff(edges)


def running_thrust(pushing: Array, holding: Array, required: float) -> Array:
    """E = Σ(K·H − T) at each edge from the head, kN/m. Pile guide, formulas 19 and 21.

    Ours: soil takes no tension, so a negative sum starts again from zero.
    """
    running = np.append(0.0, np.cumsum(required * pushing - holding))
    return running - np.minimum.accumulate(running)


def force_ratio(pushing: Array, holding: Array) -> float:
    """K = ΣT / ΣH of some blocks as a free body; infinite if nothing drives them."""
    return float(holding.sum() / pushing.sum()) if pushing.sum() > 0 else math.inf


def least_force(enough: Callable[[float], bool], start: float, most: float) -> float:
    """The least force from `start` up that is `enough`; infinite if not even `most` is."""
    low = high = start
    while not enough(high):
        if high >= most:
            return math.inf
        low, high = high, min(max(2 * high, most / 256), most)
    for _ in range(_HALVINGS if high > low else 0):
        middle = (low + high) / 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high
