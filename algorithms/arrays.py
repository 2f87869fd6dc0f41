"""The array types that the engine passes around, and a few operations on them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# A formula's argument or result: a number, or an array that broadcasts with the others.
Numbers = Any


def with_nulls(values: Array) -> list[Any]:
    """As nested lists, with None for what is not finite."""
    listed = values.astype(object)
    listed[~np.isfinite(values)] = None
    return listed.tolist()


def objects(items: Sequence[Any]) -> Array:
    """One element for each item, even for geometries that numpy would take for sequences."""
    array = np.empty(len(items), object)
    array[:] = items
    return array


def zero_crossings(x: Array, values: Array) -> Array:
    """The x at which a piecewise linear function changes sign between two nodes."""
    i = np.flatnonzero(values[:-1] * values[1:] < 0)
    return x[i] + (x[i + 1] - x[i]) * values[i] / (values[i] - values[i + 1])


def raise_to(values: Array, at: Array, new: Array) -> None:
    """`np.maximum.at`, which is very slow before numpy 1.25."""
    while len(at):
        higher = np.flatnonzero(new > values[at])
        at, new = at[higher], new[higher].astype(values.dtype)
        values[at] = new


def runs(mask: Array) -> list[tuple[int, int]]:
    """The start of each run of true values, and the index after its end."""
    edges = np.flatnonzero(np.diff(mask.astype(np.int8), prepend=0, append=0)).tolist()
    return list(zip(edges[::2], edges[1::2]))
