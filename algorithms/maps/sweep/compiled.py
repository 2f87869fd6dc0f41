"""Sampling and painting, compiled by numba. Tests hold each equal to its twin in `kernels`."""

from __future__ import annotations

import numpy as np
from numba import float32 as f4
from numba import njit

from ...arrays import Array
from .compiled_columns import claim as claim
from .compiled_columns import solve_spheres as solve_spheres
from .compiled_solver import FAST_MATH
from .compiled_solver import solve as solve
from .kernels import ON_NODE
from .shapes import END, ROW, START, USE

_kernel = njit(cache=True, nogil=True, error_model="numpy")
# For arithmetic that never meets a NaN.
_fast = njit(cache=True, nogil=True, error_model="numpy", fastmath=FAST_MATH)


@_kernel
def bilinear(fields: Array, rows: Array, columns: Array) -> Array:
    count, height, width = fields.shape
    found = np.empty((count, len(rows)), np.float32)
    for field in range(count):
        values, out = fields[field].ravel(), found[field]
        for point in range(len(rows)):
            y, x = rows[point] + f4(ON_NODE), columns[point] + f4(ON_NODE)
            row, column = np.int32(y), np.int32(x)
            down, right = rows[point] - f4(row), columns[point] - f4(column)
            below, beside = np.int32(down > f4(ON_NODE)), np.int32(right > f4(ON_NODE))
            if y < 0 or x < 0 or row + below >= height or column + beside >= width:
                out[point] = np.nan
                continue
            first = np.uint32(row * width + column)
            second = first + np.uint32(below * width)
            a, b = values[first], values[first + np.uint32(beside)]
            c, d = values[second], values[second + np.uint32(beside)]
            upper = a + (b - a) * right
            out[point] = upper + (c + (d - c) * right - upper) * down
    return found


@_fast
def bilinear_known(field: Array, rows: Array, columns: Array) -> Array:
    found, values, width = np.empty(len(rows), np.float32), field.ravel(), np.uint32(field.shape[1])
    one, step = f4(1), np.uint32(1)
    for point in range(len(rows)):
        row, column = np.uint32(rows[point]), np.uint32(columns[point])
        down, right, first = (
            rows[point] - f4(row),
            columns[point] - f4(column),
            row * width + column,
        )
        a, b, c, d = (
            values[first],
            values[first + step],
            values[first + width],
            values[first + width + step],
        )
        if min(a, b, c, d) >= 0:
            upper = a + (b - a) * right
            found[point] = upper + (c + (d - c) * right - upper) * down
        else:
            p = ((one - down) * (one - right) + f4(ON_NODE)) * f4(a >= 0)
            q = ((one - down) * right + f4(ON_NODE)) * f4(b >= 0)
            r = (down * (one - right) + f4(ON_NODE)) * f4(c >= 0)
            s = (down * right + f4(ON_NODE)) * f4(d >= 0)
            found[point] = (p * a + q * b + r * c + s * d) / (p + q + r + s + f4(1e-12))
    return found


@_kernel
def runs(void: Array) -> tuple[Array, Array]:
    rows, nodes = void.shape
    first, last = np.empty((rows, nodes), np.float32), np.empty((rows, nodes), np.float32)
    for row in range(rows):
        start, end = 0, nodes - 1
        for node in range(nodes):
            back = nodes - 1 - node
            start = node + 1 if void[row, node] else start
            end = back - 1 if void[row, back] else end
            first[row, node], last[row, back] = start, end
    return first.ravel(), last.ravel()


@_kernel
def least_between(values: Array, first: Array, last: Array) -> Array:
    found = np.empty(len(first), np.float32)
    for index in range(len(first)):
        least = values[first[index]]
        for node in range(np.uint64(first[index]), np.uint64(last[index] + 1)):
            least = min(least, values[node])
        found[index] = least
    return found


@_kernel
def paint(keys: Array, nodes: int, trials: Array, number: int) -> None:
    bits = trials[USE].view(np.int32)
    for index in range(len(bits)):
        key, row = (
            np.int64(bits[index]) << 32 | index + number,
            np.int64(trials[ROW, index]) * nodes,
        )
        first = np.uint64(row + np.int64(np.ceil(trials[START, index] - f4(ON_NODE))))
        after = np.uint64(row + np.int64(trials[END, index] + f4(ON_NODE)) + 1)
        if bits[index] > 0:
            for node in range(first, after):
                keys[node] = max(keys[node], key)
