"""The inner loops of the sweep, compiled by numba. Tests hold them equal to their numpy twins.

Loops over a batch of trials are innermost and free of branches, so that they are vectorised.
"""

from __future__ import annotations

import math

import numpy as np
from numba import float32 as f4
from numba import njit

from ...arrays import Array
from ...stability.material import WATER_UNIT_WEIGHT
from ...stability.section import CONTACT
from ...stability.simplified import LEAST_M_ALPHA
from ...stability.slabs import EVEN_SHARE, THINNEST_SLAB
from . import shapes
from .kernels import ON_NODE
from .shapes import FLOOR_SLICES

_BATCH = 64
_NEWTON_STEPS = 3
_kernel = njit(cache=True, nogil=True, error_model="numpy")
# For arithmetic that never meets a NaN.
_fast = njit(cache=True, nogil=True, error_model="numpy", fastmath=True)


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
def paint(keys: Array, first: Array, last: Array, new: Array) -> None:
    for index in range(len(new)):
        key = new[index]
        for node in range(np.uint64(first[index]), np.uint64(last[index] + 1)):
            keys[node] = max(keys[node], key)


@_fast
def _locate(
    start: Array,
    span: Array,
    row_start: Array,
    shares: Array,
    step: float,
    x: Array,
    index: Array,
    fraction: Array,
) -> None:
    for edge in range(len(shares)):
        for t in range(_BATCH):
            along = span[t] * shares[edge, t]
            node = start[t] + along
            whole = np.int32(node)
            x[edge, t], fraction[edge, t] = along * step, node - f4(whole)
            index[edge, t] = whole + row_start[t]


@_fast
def _look_up(values: Array, index: Array, fraction: Array, found: Array) -> None:
    for edge in range(len(index)):
        for t in range(_BATCH):
            at = index[edge, t]
            before = values[at]
            found[edge, t] = before + (values[at + np.uint32(1)] - before) * fraction[edge, t]


@_fast
def _bulge(
    level: Array,
    area: Array,
    step: float,
    index: Array,
    fraction: Array,
    x: Array,
    ground: Array,
    bulge: Array,
) -> None:
    for t in range(_BATCH):
        before = 0.0
        for edge in range(len(index)):
            at = index[edge, t]
            total = area[at] + (level[at] + ground[edge, t]) * fraction[edge, t] * step * f4(0.5)
            bulge[edge, t], before = total - before, total
    for edge in range(len(index) - 1):
        for t in range(_BATCH):
            mean = bulge[edge + 1, t] / (x[edge + 1, t] - x[edge, t])
            bulge[edge, t] = mean - f4(0.5) * (ground[edge, t] + ground[edge + 1, t])


@_fast
def _surcharge(load: Array, index: Array, fraction: Array, found: Array) -> None:
    for t in range(_BATCH):
        before = 0.0
        for edge in range(len(index)):
            at = index[edge, t]
            total = load[at] + (load[at + np.uint32(1)] - load[at]) * fraction[edge, t]
            if edge:
                found[edge - 1, t] = total - before
            before = total


@_fast
def _arc_limits(
    spacing: Array,
    x: Array,
    ground: Array,
    floor: Array,
    floored: bool,
    min_depth: float,
    low: Array,
    high: Array,
    possible: Array,
) -> None:
    """The least and the greatest sagitta over the half chord."""
    last = len(spacing) - 1
    buried, deep, steepest = np.empty(_BATCH, np.float32), np.empty(_BATCH, np.float32), high
    for t in range(_BATCH):
        buried[t], deep[t] = 1e15, -1e15
        steepest[t] = abs(ground[last, t] - ground[0, t]) + f4(0.02) * x[last, t]
    for edge in range(1, last):
        share = spacing[edge]
        middle, side = share * (f4(1) - share), f4(2) * share - f4(1)
        for t in range(_BATCH):
            run, rise = x[last, t], ground[last, t] - ground[0, t]
            hollow = rise * share - (ground[edge, t] - ground[0, t])
            spread, tilt = (run * run + rise * rise) * middle, rise * side
            below = max(hollow + f4(2 * CONTACT), f4(1e-6))
            buried[t] = min(buried[t], spread / below + tilt - below)
            below = max(hollow + min_depth, f4(1e-6))
            deep[t] = max(deep[t], spread / below + tilt - below)
        if floored:
            for t in range(_BATCH):
                run, rise = x[last, t], ground[last, t] - ground[0, t]
                below = max(
                    rise * share - (ground[edge, t] - ground[0, t]) + floor[edge, t], f4(1e-6)
                )
                steepest[t] = max(
                    steepest[t], (run * run + rise * rise) * middle / below + rise * side - below
                )
    for t in range(_BATCH):
        run, cot = x[last, t], min(buried[t], deep[t])
        least = max(
            run / max(cot + math.sqrt(cot * cot + run * run), f4(1e-6)), f4(shapes.FLATTEST)
        )
        high[t] = run / (steepest[t] + math.sqrt(steepest[t] * steepest[t] + run * run))
        possible[t], low[t] = f4(least <= high[t]), min(least, high[t])
        high[t], low[t] = max(high[t], f4(shapes.FLATTEST)), max(low[t], f4(shapes.FLATTEST))


@_fast
def _arcs(
    spacing: Array,
    x: Array,
    ground: Array,
    low: Array,
    high: Array,
    bend: Array,
    thickness: Array,
    circle: Array,
) -> None:
    last = len(spacing) - 1
    for t in range(_BATCH):
        run, rise = x[last, t], ground[last, t] - ground[0, t]
        sagitta = low[t] + (high[t] - low[t]) * bend[t] * bend[t]
        offset = (f4(1) - sagitta * sagitta) / (f4(4) * sagitta)
        circle[0, t], circle[1, t] = f4(0.5) * run - offset * rise, f4(0.5) * rise + offset * run
        circle[2, t] = offset * run
    for edge in range(1, last):
        share = spacing[edge]
        middle, side = share * (f4(1) - share), share - f4(0.5)
        for t in range(_BATCH):
            run, rise = x[last, t], ground[last, t] - ground[0, t]
            lean = circle[2, t] - rise * side
            below = math.sqrt(lean * lean + (run * run + rise * rise) * middle) - lean
            thickness[edge, t] = below - rise * share + (ground[edge, t] - ground[0, t])


@_fast
def _wedges(
    level: Array,
    floor: Array,
    start: Array,
    span: Array,
    row_start: Array,
    step: float,
    head: Array,
    toe: Array,
    shares: Array,
) -> None:
    for t in range(_BATCH):
        first, last = start[t], start[t] + span[t]
        i, j = np.uint32(first) + np.uint32(row_start[t]), np.uint32(last) + np.uint32(row_start[t])
        p, q, one = first - f4(np.int32(first)), last - f4(np.int32(last)), np.uint32(1)
        left_head = (
            level[i] + (level[i + one] - level[i]) * p >= level[j] + (level[j + one] - level[j]) * q
        )
        at_head = f4(shapes.HEAD_WIDTH) * math.exp(head[t] * f4(math.log(shapes.HEAD_RANGE)))
        at_toe = f4(shapes.TOE_WIDTH) * math.exp(toe[t] * f4(math.log(shapes.TOE_RANGE)))
        left = (at_head if left_head else at_toe) * (floor[i] + (floor[i + one] - floor[i]) * p)
        right = (at_toe if left_head else at_head) * (floor[j] + (floor[j + one] - floor[j]) * q)
        left, right = (
            max(left / (span[t] * step), f4(0.005)),
            max(right / (span[t] * step), f4(0.005)),
        )
        scale = min(f4(0.96) / (left + right), f4(1))
        shares[2, t], shares[FLOOR_SLICES + 2, t] = left * scale, f4(1) - right * scale
    for t in range(_BATCH):
        shares[0, t], shares[1, t] = 0, f4(0.5) * shares[2, t]
        shares[FLOOR_SLICES + 3, t], shares[FLOOR_SLICES + 4, t] = (
            f4(0.5) * (f4(1) + shares[FLOOR_SLICES + 2, t]),
            1,
        )
    for edge in range(1, FLOOR_SLICES):
        share = f4(edge / FLOOR_SLICES)
        for t in range(_BATCH):
            shares[2 + edge, t] = (
                shares[2, t] + (shares[FLOOR_SLICES + 2, t] - shares[2, t]) * share
            )


@_fast
def _flat_masses(
    x: Array, ground: Array, thickness: Array, weak_layer: bool, min_depth: float, possible: Array
) -> None:
    """`thickness` comes as the depth of the floor."""
    last = len(x) - 1
    thickness[0], thickness[last] = 0, 0
    for at in (1, last - 1):
        for t in range(_BATCH):
            around = (
                ground[at - 1, t]
                - ground[at, t]
                - thickness[at - 1, t]
                + ground[at + 1, t]
                - ground[at, t]
                - thickness[at + 1, t]
            )
            thickness[at, t] = min(f4(-0.5) * around, thickness[at, t])
    thinnest, deepest = thickness[2].copy(), thickness[2].copy()
    for edge in range(3, last - 1):
        for t in range(_BATCH):
            thinnest[t], deepest[t] = (
                min(thinnest[t], thickness[edge, t]),
                max(deepest[t], thickness[edge, t]),
            )
    for t in range(_BATCH):
        deep = max(deepest[t], thickness[1, t], thickness[last - 1, t])
        slab = weak_layer & (thinnest[t] >= max(f4(EVEN_SHARE) * deep, f4(THINNEST_SLAB)))
        buried = min(thinnest[t], thickness[1, t], thickness[last - 1, t]) > 0
        possible[t] = f4(buried & (slab | (deep >= f4(0.99) * min_depth)))
    for edge in (0, 1, last - 2, last - 1):
        for t in range(_BATCH):
            fall = (
                ground[edge, t] - ground[edge + 1, t] - thickness[edge, t] + thickness[edge + 1, t]
            )
            dip = (fall if ground[0, t] >= ground[last, t] else -fall) / (
                x[edge + 1, t] - x[edge, t]
            )
            possible[t] *= f4(
                (dip <= f4(shapes.STEEPEST_HEAD)) & (dip >= f4(-shapes.STEEPEST_EXIT))
            )


@_fast
def _layer_properties(
    properties: Array, uniform: Array, fills: Array, index: Array, fraction: Array, found: Array
) -> None:
    """For the layers whose material varies. `found` is (layers, 5, slices, trials)."""
    for layer in range(len(uniform)):
        if uniform[layer] >= 0:
            continue
        for edge in range(len(index) - 1):
            for t in range(_BATCH):
                between = (
                    f4(index[edge + 1, t] - index[edge, t])
                    + fraction[edge, t]
                    + fraction[edge + 1, t]
                )
                material = fills[layer, index[edge, t] + np.uint32(f4(0.5) * between + f4(0.5))]
                for row in range(5):
                    found[layer, row, edge, t] = properties[row, material]


@_fast
def _positive_mean(first: float, second: float) -> float:
    total = max(first, f4(0)) + max(second, f4(0))
    return f4(0.5) * total * total / (abs(first) + abs(second) + f4(1e-20))


@_fast
def _stresses(
    thickness: Array,
    bulge: Array,
    water: Array,
    has_water: bool,
    depths: Array,
    layers: Array,
    soil: Array,
) -> None:
    """`soil` gets each slice's stress, its moment of height, cohesion, tan φ, ru and head."""
    half, zero = f4(0.5), f4(0)
    for edge in range(len(thickness) - 1):
        if has_water:
            for t in range(_BATCH):
                soil[5, edge, t] = _positive_mean(
                    thickness[edge, t] - water[edge, t], thickness[edge + 1, t] - water[edge + 1, t]
                )
        for t in range(_BATCH):
            height = max(
                half * (thickness[edge, t] + thickness[edge + 1, t]) + bulge[edge, t], zero
            )
            wet = min(height, soil[5, edge, t])
            dry, more = layers[0, 0, edge, t] * height, layers[0, 1, edge, t] * wet
            soil[0, edge, t], soil[1, edge, t] = dry + more, half * (dry * height + more * wet)
        for layer in range(1, len(layers)):
            top = depths[layer - 1]
            for t in range(_BATCH):
                height = max(
                    half * (thickness[edge, t] + thickness[edge + 1, t]) + bulge[edge, t], zero
                )
                under = max(height - half * (top[edge, t] + top[edge + 1, t]), zero)
                wet = min(under, soil[5, edge, t])
                dry = (layers[layer, 0, edge, t] - layers[layer - 1, 0, edge, t]) * under
                more = (layers[layer, 1, edge, t] - layers[layer - 1, 1, edge, t]) * wet
                soil[0, edge, t] += dry + more
                soil[1, edge, t] += half * (dry * under + more * wet)
            for t in range(_BATCH):
                left, right = (
                    thickness[edge, t] - top[edge, t],
                    thickness[edge + 1, t] - top[edge + 1, t],
                )
                soil[6, edge, t] = (max(left, zero) + max(right, zero)) / (
                    abs(left) + abs(right) + f4(1e-20)
                )
            for row in range(2, 5):
                so_far = layers[0, row] if layer == 1 else soil[row]
                for t in range(_BATCH):
                    soil[row, edge, t] = (
                        so_far[edge, t]
                        + (layers[layer, row, edge, t] - layers[layer - 1, row, edge, t])
                        * soil[6, edge, t]
                    )


@_fast
def _equilibrium(
    flat: bool,
    x: Array,
    ground: Array,
    thickness: Array,
    soil: Array,
    strength: Array,
    surcharge: Array,
    kh: float,
    circle: Array,
    work: Array,
    sums: Array,
) -> None:
    """Bishop's factor, or Janbu's corrected one, as USE in `sums[0]`, and DEPTH in `sums[1]`."""
    slices, half, zero, one = len(x) - 1, f4(0.5), f4(0), f4(1)
    share, shift, secant = work[0], work[1], work[2]
    sums[:] = 0
    way, static, shaking, total, estimate, weight = (
        sums[2],
        sums[3],
        sums[4],
        sums[5],
        sums[6],
        sums[7],
    )
    for edge in range(slices):
        for t in range(_BATCH):
            width = x[edge + 1, t] - x[edge, t]
            tan = (
                ground[edge, t] - ground[edge + 1, t] + thickness[edge + 1, t] - thickness[edge, t]
            ) / width
            secant[edge, t] = math.sqrt(one + tan * tan)
            work[3, edge, t] = tan
        for t in range(_BATCH):
            width, tan, sec = x[edge + 1, t] - x[edge, t], work[3, edge, t], secant[edge, t]
            stress, friction = soil[0, edge, t], strength[3, edge, t]
            vertical = stress * width + surcharge[edge, t]
            pore = max(f4(WATER_UNIT_WEIGHT) * soil[5, edge, t], strength[4, edge, t] * stress)
            resistance = (
                strength[2, edge, t] * width + max(vertical - pore * width, zero) * friction
            )
            share[edge, t], shift[edge, t], work[4, edge, t] = (
                resistance * sec,
                tan * friction,
                vertical,
            )
        for t in range(_BATCH):
            vertical, cos = work[4, edge, t], one / secant[edge, t]
            way[t] += vertical * work[3, edge, t] * cos
            weight[t] += vertical
            estimate[t] += share[edge, t] * (cos if flat else cos * cos)
        if flat:
            for t in range(_BATCH):
                share[edge, t] *= secant[edge, t]
                static[t] += work[4, edge, t] * work[3, edge, t]
                shaking[t] += soil[0, edge, t] * (x[edge + 1, t] - x[edge, t])
        else:
            for t in range(_BATCH):
                static[t] += work[4, edge, t] * (
                    circle[0, t] - half * (x[edge, t] + x[edge + 1, t])
                )
            if kh > 0:
                for t in range(_BATCH):
                    base = (
                        half
                        * (
                            ground[edge, t]
                            + ground[edge + 1, t]
                            - thickness[edge, t]
                            - thickness[edge + 1, t]
                        )
                        - ground[0, t]
                    )
                    shaking[t] += (soil[0, edge, t] * (circle[1, t] - base) - soil[1, edge, t]) * (
                        x[edge + 1, t] - x[edge, t]
                    )
    factor, driving, pole, slope = sums[0], static, sums[8], shaking
    for t in range(_BATCH):
        way[t] = one if way[t] >= 0 else -one
        radius = (
            one if flat else math.sqrt(circle[0, t] * circle[0, t] + circle[1, t] * circle[1, t])
        )
        driving[t] = max(
            (static[t] * way[t] + kh * shaking[t]) / radius, f4(1e-6) * weight[t] + f4(1e-9)
        )
    for edge in range(slices):
        for t in range(_BATCH):
            shift[edge, t] *= way[t]
            pole[t] = max(pole[t], -shift[edge, t])
            sums[1, t] = max(sums[1, t], thickness[edge, t])
    for t in range(_BATCH):
        pole[t] += f4(1e-9)
        factor[t] = max(estimate[t] / driving[t], f4(1.5) * pole[t], f4(1e-4))
    for _ in range(_NEWTON_STEPS):
        total[:], slope[:] = 0, 1e-25
        for edge in range(slices):
            for t in range(_BATCH):
                inverse = one / (factor[t] + shift[edge, t])
                term = share[edge, t] * inverse
                total[t] += term
                slope[t] += term * inverse
        for t in range(_BATCH):
            step = total[t] * (total[t] / driving[t] - one) / slope[t]
            factor[t] = max(factor[t] + step, pole[t] + f4(0.1) * (factor[t] - pole[t]), f4(1e-4))
    admissible, sag, frictional, cohesive = total, slope, estimate, weight
    admissible[:] = 1
    for edge in range(slices):
        for t in range(_BATCH):
            rising = work[3, edge, t] * way[t] < 0
            low = factor[t] + shift[edge, t] < f4(LEAST_M_ALPHA) * factor[t] * secant[edge, t]
            admissible[t] *= one - f4(rising & low & (factor[t] < f4(1e3)))
    if flat:
        sag[:], frictional[:], cohesive[:] = 0, 0, 0
        for edge in range(slices):
            for t in range(_BATCH):
                run, rise = x[slices, t], ground[slices, t] - ground[0, t]
                below = (
                    x[edge, t] * rise - (ground[edge, t] - ground[0, t] - thickness[edge, t]) * run
                )
                sag[t] = max(sag[t], below / (run * run + rise * rise))
                frictional[t] += strength[3, edge, t]
                cohesive[t] += strength[2, edge, t]
        for t in range(_BATCH):
            ratio = min(sag[t], f4(1 / 2.8))
            b1 = (
                (half if cohesive[t] > f4(1e-9) else f4(0.31))
                if frictional[t] > f4(1e-9)
                else f4(0.69)
            )
            factor[t] *= one + b1 * (ratio - f4(1.4) * ratio * ratio)
    for t in range(_BATCH):
        factor[t] = admissible[t] / min(
            max(factor[t], f4(shapes.LEAST_FACTOR)), f4(1 / shapes.LEAST_USE)
        )
        sums[1, t] *= way[t]


@_fast
def solve(
    flat: bool,
    weak_layer: bool,
    nodes: int,
    step: float,
    level: Array,
    area: Array,
    load: Array,
    water_depth: Array,
    floor: Array,
    depths: Array,
    uniform: Array,
    fills: Array,
    properties: Array,
    kh: float,
    min_depth: float,
    spacing: Array,
    chords: Array,
    forms: Array,
    found: Array,
) -> None:
    """`trials.solve` for layers, groundwater, loads and kh. An array that is empty is absent."""
    edges = FLOOR_SLICES + 5 if flat else len(spacing)
    by_edge, by_trial = np.zeros((9, edges, _BATCH), np.float32), np.zeros((7, _BATCH), np.float32)
    shares, x, fraction, ground, thickness = (
        by_edge[0],
        by_edge[1],
        by_edge[2],
        by_edge[3],
        by_edge[4],
    )
    bulge, water, surcharge, floor_depth = by_edge[5], by_edge[6], by_edge[7], by_edge[8]
    start, span, head, toe = by_trial[0], by_trial[1], by_trial[2], by_trial[3]
    low, high, possible = by_trial[4], by_trial[5], by_trial[6]
    index, row_start = np.zeros((edges, _BATCH), np.uint32), np.zeros(_BATCH, np.int32)
    tops = np.zeros((len(depths), edges, _BATCH), np.float32)
    layers = np.zeros((len(uniform), 5, edges, _BATCH), np.float32)
    soil, work = np.zeros((7, edges, _BATCH), np.float32), np.zeros((5, edges, _BATCH), np.float32)
    circle, sums = np.zeros((3, _BATCH), np.float32), np.zeros((9, _BATCH), np.float32)
    for layer in range(len(uniform)):
        for row in range(5):
            layers[layer, row] = properties[row, max(uniform[layer], 0)]
    for edge in range(0 if flat else edges):
        shares[edge] = spacing[edge]

    count = chords.shape[1]
    for first in range(0, count, _BATCH):
        for form in range(forms.shape[1]):
            for t in range(_BATCH):
                # The last batch is filled up with its last trial.
                trial = min(first + t, count - 1)
                start[t], span[t] = chords[1, trial], chords[2, trial] - chords[1, trial]
                row_start[t] = np.int32(chords[0, trial]) * nodes
                head[t], toe[t] = forms[0, form, trial], forms[1, form, trial]
            if flat:
                _wedges(level, floor, start, span, row_start, step, head, toe, shares)
            if flat or not form:
                _locate(start, span, row_start, shares, step, x, index, fraction)
                _look_up(level, index, fraction, ground)
                if len(floor):
                    _look_up(floor, index, fraction, thickness if flat else floor_depth)
                if len(water_depth):
                    _look_up(water_depth, index, fraction, water)
                if len(load):
                    _surcharge(load, index, fraction, surcharge)
                for layer in range(len(depths)):
                    _look_up(depths[layer], index, fraction, tops[layer])
                _layer_properties(properties, uniform, fills, index, fraction, layers)
                if flat:
                    _flat_masses(x, ground, thickness, weak_layer, min_depth, possible)
                else:
                    if len(area):
                        _bulge(level, area, step, index, fraction, x, ground, bulge)
                    _arc_limits(
                        spacing,
                        x,
                        ground,
                        floor_depth,
                        len(floor) > 0,
                        min_depth,
                        low,
                        high,
                        possible,
                    )
            if not flat:
                _arcs(spacing, x, ground, low, high, head, thickness, circle)
            _stresses(thickness, bulge, water, len(water_depth) > 0, tops, layers, soil)
            strength = soil[:5] if len(depths) else layers[0]
            _equilibrium(
                flat, x, ground, thickness, soil, strength, surcharge, kh, circle, work, sums
            )
            for t in range(min(_BATCH, count - first)):
                found[0, form, first + t], found[1, form, first + t] = (
                    sums[0, t] * possible[t],
                    sums[1, t],
                )
