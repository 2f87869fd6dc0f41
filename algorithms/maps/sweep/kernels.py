"""The inner loops of the sweep in numpy, and the choice between them and their compiled twins."""

from __future__ import annotations

import functools
import importlib
import os
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ...arrays import Array, raise_to
from ...errors import Cancelled
from .shapes import END, ROW, START, USE

# A point this close to a line of nodes lies on it, and needs no value from beyond it.
ON_NODE = 1e-3
_POINTS_AT_ONCE = 32768
_load: Callable[[], Any] = functools.partial(importlib.import_module, ".compiled", __package__)


def compiled() -> Any:
    """The module of numba kernels; None if it is turned off or cannot be used."""
    return None if os.environ.get("SLOPEZONE_COMPILED") == "0" else _imported()


def kernels() -> Any:
    """A module with the functions below."""
    return compiled() or sys.modules[__name__]


def load_with(loader: Callable[[], Any]) -> None:
    """For a host that imports the compiled kernels in a way of its own, before any sweep."""
    global _load
    _load = loader


@functools.cache
def _imported() -> Any:
    # QGIS for macOS is not signed to allow code that is compiled as it runs.
    if sys.platform == "darwin" and "qgis" in sys.modules:
        return None
    try:
        return _load()
    except Cancelled:
        raise
    except Exception:
        # A numba that does not fit the installed numpy fails in more ways than ImportError.
        return None


def bilinear(fields: Array, rows: Array, columns: Array) -> Array:
    """(fields, points) from (fields, rows, columns). NaN outside them, and beside a NaN."""
    found = np.empty((len(fields), len(rows)), np.float32)
    padded = np.pad(fields, ((0, 0), (1, 2), (1, 2)), constant_values=np.nan)
    for start in range(0, len(rows), _POINTS_AT_ONCE):
        part = slice(start, start + _POINTS_AT_ONCE)
        row, down = _split(rows[part], fields.shape[1])
        column, right = _split(columns[part], fields.shape[2])
        first = row * padded.shape[2] + column
        below, beside = first + (down > 0) * padded.shape[2], right > 0
        corners = first, first + beside, below, below + beside
        for field, values in zip(padded, found):
            a, b, c, d = (field.take(corner) for corner in corners)
            upper = a + (b - a) * right
            values[part] = upper + (c + (d - c) * right - upper) * down
    return found


def _split(place: Array, size: int) -> tuple[Array, Array]:
    """The node before each place, counted from a void before the first, and the rest."""
    place = np.clip(place, -1, size)
    node = np.floor(place + ON_NODE)
    rest = place - node
    return node.astype(np.intp) + 1, rest * (rest > ON_NODE)


def bilinear_known(field: Array, rows: Array, columns: Array) -> Array:
    """At points inside a field whose negative values are voids, which get no weight."""
    found, width = np.empty(len(rows), np.float32), field.shape[1]
    for start in range(0, len(rows), _POINTS_AT_ONCE):
        part = slice(start, start + _POINTS_AT_ONCE)
        row, column = np.floor(rows[part]), np.floor(columns[part])
        down, right = rows[part] - row, columns[part] - column
        first = row.astype(np.intp) * width + column.astype(np.intp)
        a, b, c, d = (field.ravel()[offset:].take(first) for offset in (0, 1, width, width + 1))
        upper = a + (b - a) * right
        values = upper + (c + (d - c) * right - upper) * down
        edge = np.flatnonzero(np.minimum(np.minimum(a, b), np.minimum(c, d)) < 0)
        if len(edge):
            corners, down, right = np.array([a, b, c, d])[:, edge], down[edge], right[edge]
            weights = np.array(
                [(1 - down) * (1 - right), (1 - down) * right, down * (1 - right), down * right]
            )
            weights = (weights + ON_NODE) * (corners >= 0)
            values[edge] = (weights * corners).sum(axis=0) / (weights.sum(axis=0) + 1e-12)
        found[part] = values
    return found


def runs(void: Array) -> tuple[Array, Array]:
    """For each node of (rows, nodes), flat: the first and last node of the ground that it is in."""
    node = np.arange(void.shape[1], dtype=np.float32)
    first = np.maximum.accumulate(void * (node + 1), axis=1)
    last = np.minimum.accumulate(np.where(void, node - 1, node[-1])[:, ::-1], axis=1)[:, ::-1]
    return first.ravel(), last.ravel()


def least_between(values: Array, first: Array, last: Array) -> Array:
    """The least of `values` from each of `first` to its `last`."""
    power, table = _powers(first, last), [values]
    for level in range(int(power.max(initial=0))):
        lower, half = table[-1].copy(), 1 << level
        np.minimum(lower[:-half], table[-1][half:], out=lower[:-half])
        table.append(lower)
    blocks, start = np.concatenate(table), power * len(values)
    return np.minimum(blocks.take(start + first), blocks.take(start + last + 1 - (1 << power)))


def spans(trials: Array, nodes: int) -> tuple[Array, Array]:
    """The first and the last node that each trial contains, as flat indices."""
    row = trials[ROW].astype(np.intp) * nodes
    first = np.ceil(trials[START] - np.float32(ON_NODE)).astype(np.intp)
    return row + first, row + (trials[END] + np.float32(ON_NODE)).astype(np.intp)


def paint(keys: Array, nodes: int, trials: Array, number: int) -> None:
    """Raise the key of each node to those of the trials that contain it, numbered from `number`.

    A key is an int64 with the bits of a USE, which sort as it does, and then the trial's number.
    """
    solved = np.flatnonzero(trials[USE] > 0)
    if not len(solved):
        return
    first, last = (ends[solved] for ends in spans(trials, nodes))
    new = trials[USE, solved].view(np.int32).astype(np.int64) << 32 | solved + number
    # A stretch is two blocks whose length is a power of two. They hand their keys to their halves.
    power = _powers(first, last)
    blocks = np.zeros(len(keys), np.int64)
    for level in range(int(power.max()), -1, -1):
        chosen = np.flatnonzero(power == level)
        for start in (first[chosen], last[chosen] + 1 - (1 << level)):
            raise_to(blocks, start, new[chosen])
        if level:
            half = 1 << level - 1
            blocks[half:] = np.maximum(blocks[half:], blocks[:-half])
    np.maximum(keys, blocks, out=keys)


def _powers(first: Array, last: Array) -> Array:
    return np.frexp((last + 1 - first).astype(np.float32))[1].astype(np.intp) - 1
