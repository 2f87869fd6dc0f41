"""`trials.solve` for layers, groundwater, loads and kh, compiled by numba.

A test holds it equal to the slice table and the methods of the section solver. Trials are solved
in batches, in loops that are innermost and free of branches. A batch lies in two arrays, `w` by
slice and `v` by trial, whose constant strides let the compiler vectorise those loops.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import float32 as f4
from numba import njit
from numpy.lib.stride_tricks import as_strided

from ...arrays import Array, Numbers
from ...stability import blocks, rigorous
from ...stability.material import WATER_UNIT_WEIGHT
from ...stability.section import CONTACT
from ...stability.simplified import LEAST_M_ALPHA
from ...stability.slabs import EVEN_SHARE, MOST_TAPER, THINNEST_SLAB
from . import shapes

_BATCH, _NEWTON_STEPS = 64, 3
_ARC_EDGES, _THIN_EDGES = shapes.ARC_SLICES + 1, shapes.THIN_SLICES + 3
_FLAT_EDGES = blocks.FLOOR_SLICES + 2 * blocks.WEDGE_SLICES + 1
# The planes of a batch, each (edges or slices, trials). GROUND counts from the first edge.
SHARES, X, FRACTION, GROUND, THICKNESS, FLOOR, WATER, BULGE, SURCHARGE = range(9)
STRESS, MOMENT, COHESION, FRICTION, RU, HEAD, TAN, SECANT, SHIFT, RESISTANCE = range(9, 19)
# Of Spencer's method: the terms of `rigorous._Equations`.
HOLD, DRIVE, SIN, COS, ALONG, UP = range(19, 25)
# The rows of the values of whole trials.
START, SPAN, HEAD_SHAPE, TOE_SHAPE, RUN, RISE, LOW, HIGH, POSSIBLE, XC, ZC, LEAN = range(12)
WAY, DRIVING, SHAKING, WEIGHT, FACTOR, POLE, TOTAL, SLOPE, DEEPEST, THINNEST = range(12, 22)
# Of Spencer's method: the factor, λ, the residuals of force and moment, and their derivatives.
SPENCER, LAMBDA, FORCE, TURNING, FORCE_BY_F, TURNING_BY_F, FORCE_BY_LAMBDA = range(22, 29)
TURNING_BY_LAMBDA, SETTLED, TIPPING = range(29, 32)
_SHAPE, _STRIDES = (25, _FLAT_EDGES, _BATCH), (4 * _FLAT_EDGES * _BATCH, 4 * _BATCH, 4)
_ROWS, _ROW_STRIDES = (32, _BATCH), (4 * _BATCH, 4)
ZERO, HALF, ONE = np.float32(0), np.float32(0.5), np.float32(1)
_NEXT = np.uint32(1)

# Not the flags that reorder or approximate: a process that has just compiled a kernel would then
# differ in the last digit from one that loads it from the cache.
FAST_MATH = {"nnan", "ninf", "nsz"}
# Only compiled code calls these, so they need no wrappers, which are slow to make.
_NO_WRAPPERS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_fast = njit(error_model="numpy", fastmath=FAST_MATH, **_NO_WRAPPERS)


@njit(cache=True, nogil=True, error_model="numpy", fastmath=FAST_MATH)
def solve(
    wedge: int,
    inclined: bool,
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
    """`wedge` is the number of slices in a wedge, or 0 for arcs. `inclined` asks for Spencer.

    An array that is empty is absent. `uniform` is each layer's material, or −1 for `fills`.
    """
    flat, edges = wedge > 0, _FLAT_EDGES if wedge > 1 else _THIN_EDGES if wedge else _ARC_EDGES
    batch, trials = np.zeros(_SHAPE, np.float32), np.zeros(_ROWS, np.float32)
    index, row_start = np.zeros((edges, _BATCH), np.uint32), np.zeros(_BATCH, np.int32)
    tops = np.zeros((len(depths), edges, _BATCH), np.float32)
    layers = np.zeros((len(uniform), 5, edges, _BATCH), np.float32)
    # Assignments to whole slices of arrays would take seconds to compile.
    for edge in range(edges):
        for t in range(_BATCH):
            batch[SHARES, edge, t] = 0 if flat else spacing[edge]
            for row in range(5):
                for layer in range(len(uniform)):
                    layers[layer, row, edge, t] = properties[row, max(uniform[layer], 0)]
            for row in range(3):
                batch[COHESION + row, edge, t] = layers[0, 2 + row, edge, t]

    count, layered = chords.shape[1], len(depths) > 0 or uniform[0] < 0
    for first in range(0, count, _BATCH):
        for form in range(forms.shape[1]):
            for t in range(_BATCH):
                # The last batch is filled up with its last trial.
                trial = np.uint64(min(first + t, count - 1))
                trials[HEAD_SHAPE, t] = forms[0, form, trial]
                if flat or not form:
                    trials[TOE_SHAPE, t] = forms[1, form, trial]
                    trials[START, t] = chords[1, trial]
                    trials[SPAN, t] = chords[2, trial] - chords[1, trial]
                    row_start[t] = np.int32(chords[0, trial]) * nodes
            if flat:
                _wedges(batch, trials, edges, wedge, level, floor, row_start, step)
            if flat or not form:
                _locate(batch, trials, edges, row_start, step, index)
                _look_up(level, index, batch, batch[GROUND])
                if len(area) and not flat:
                    _bulge(batch, level, area, step, index)
                if len(floor):
                    _look_up(floor, index, batch, batch[THICKNESS if flat else FLOOR])
                if wedge > 1:
                    _block_bulge(batch, trials, level, floor, row_start)
                _from_first_edge(batch, trials, edges)
                if len(water_depth):
                    _look_up(water_depth, index, batch, batch[WATER])
                if len(load):
                    _surcharge(batch, load, index)
                for layer in range(len(depths)):
                    _look_up(depths[layer], index, batch, tops[layer])
                if fills.size:
                    _layer_properties(batch, properties, uniform, fills, index, layers)
                if flat:
                    _flat_masses(batch, trials, edges, wedge, weak_layer, min_depth)
                else:
                    _arc_limits(batch, trials, len(floor) > 0, min_depth)
            if not flat:
                _arcs(batch, trials)
            _stresses(batch, edges - 1, len(water_depth) > 0, layers)
            if layered:
                _layers(batch, edges - 1, tops, layers)
            _forces(batch, trials, edges - 1, flat, kh)
            _factors(batch, trials, edges - 1, flat, kh)
            if inclined:
                _spencer_terms(batch, trials, kh)
                _spencer(batch, trials)
            for t in range(min(_BATCH, count - first)):
                factor = max(trials[FACTOR, t], f4(shapes.LEAST_FACTOR))
                use = trials[TOTAL, t] / min(factor, f4(1 / shapes.LEAST_USE))
                found[0, form, np.uint64(first + t)] = use
                found[1, form, np.uint64(first + t)] = trials[DEEPEST, t]


@_fast
def _locate(
    batch: Array, trials: Array, edges: int, row_start: Array, step: float, index: Array
) -> None:
    w, v = as_strided(batch, _SHAPE, _STRIDES), as_strided(trials, _ROWS, _ROW_STRIDES)
    for edge in range(edges):
        for t in range(_BATCH):
            along = v[SPAN, t] * w[SHARES, edge, t]
            node = v[START, t] + along
            whole = np.int32(node)
            w[X, edge, t], w[FRACTION, edge, t] = along * step, node - f4(whole)
            index[edge, t] = whole + row_start[t]


@_fast
def _look_up(values: Array, index: Array, batch: Array, found: Array) -> None:
    w = as_strided(batch, _SHAPE, _STRIDES)
    for edge in range(len(index)):
        for t in range(_BATCH):
            before = values[index[edge, t]]
            rise = values[index[edge, t] + _NEXT] - before
            found[edge, t] = before + rise * w[FRACTION, edge, t]


@_fast
def _from_first_edge(batch: Array, trials: Array, edges: int) -> None:
    w, v = as_strided(batch, _SHAPE, _STRIDES), as_strided(trials, _ROWS, _ROW_STRIDES)
    for t in range(_BATCH):
        v[LOW, t] = w[GROUND, 0, t]
    for edge in range(edges):
        for t in range(_BATCH):
            w[GROUND, edge, t] -= v[LOW, t]
            v[RUN, t], v[RISE, t] = w[X, edge, t], w[GROUND, edge, t]


@_fast
def _bulge(batch: Array, level: Array, area: Array, step: float, index: Array) -> None:
    w = as_strided(batch, _SHAPE, _STRIDES)
    for t in range(_BATCH):
        before = 0.0
        for edge in range(_ARC_EDGES):
            at = index[edge, t]
            total = area[at] + (level[at] + w[GROUND, edge, t]) * w[FRACTION, edge, t] * step * HALF
            w[STRESS, edge, t], before = total - before, total
    for edge in range(_ARC_EDGES - 1):
        for t in range(_BATCH):
            mean = w[STRESS, edge + 1, t] / (w[X, edge + 1, t] - w[X, edge, t])
            w[BULGE, edge, t] = mean - HALF * (w[GROUND, edge, t] + w[GROUND, edge + 1, t])


@_fast
def _surcharge(batch: Array, load: Array, index: Array) -> None:
    w = as_strided(batch, _SHAPE, _STRIDES)
    for t in range(_BATCH):
        before = 0.0
        for edge in range(len(index)):
            at = index[edge, t]
            total = load[at] + (load[at + _NEXT] - load[at]) * w[FRACTION, edge, t]
            if edge:
                w[SURCHARGE, edge - 1, t] = total - before
            before = total


@_fast
def _layer_properties(
    batch: Array, properties: Array, uniform: Array, fills: Array, index: Array, layers: Array
) -> None:
    """For the layers whose material varies. `layers` is (layers, 5, slices, trials)."""
    w = as_strided(batch, _SHAPE, _STRIDES)
    for layer in range(len(uniform)):
        if uniform[layer] >= 0:
            continue
        for edge in range(len(index) - 1):
            for t in range(_BATCH):
                ends = w[FRACTION, edge, t] + w[FRACTION, edge + 1, t]
                middle = HALF * (f4(index[edge + 1, t] - index[edge, t]) + ends)
                material = np.uint16(fills[layer, index[edge, t] + np.uint32(middle + HALF)])
                for row in range(5):
                    layers[layer, row, edge, t] = properties[row, material]


@_fast
def _cotangent(run: Numbers, rise: Numbers, share: Numbers, below: Numbers) -> Numbers:
    """Of the half angle of the arc through a point below the chord, times the run."""
    below = max(below, f4(1e-6))
    spread = (run * run + rise * rise) * share * (ONE - share)
    return spread / below + rise * (share + share - ONE) - below


@_fast
def _arc_limits(batch: Array, trials: Array, floored: bool, min_depth: float) -> None:
    """The least and the greatest sagitta, over half the chord."""
    w, v = as_strided(batch, _SHAPE, _STRIDES), as_strided(trials, _ROWS, _ROW_STRIDES)
    for t in range(_BATCH):
        v[LOW, t], v[LEAN, t] = 1e15, -1e15
        v[HIGH, t] = abs(v[RISE, t]) + f4(0.02) * v[RUN, t]
    for edge in range(1, _ARC_EDGES - 1):
        for t in range(_BATCH):
            run, rise, share = v[RUN, t], v[RISE, t], w[SHARES, edge, t]
            hollow = rise * share - w[GROUND, edge, t]
            buried = _cotangent(run, rise, share, hollow + f4(2 * CONTACT))
            deep = _cotangent(run, rise, share, hollow + min_depth)
            v[LOW, t] = min(v[LOW, t], buried)
            v[LEAN, t] = max(v[LEAN, t], deep)
        if floored:
            for t in range(_BATCH):
                run, rise, share = v[RUN, t], v[RISE, t], w[SHARES, edge, t]
                below = rise * share - w[GROUND, edge, t] + w[FLOOR, edge, t]
                v[HIGH, t] = max(v[HIGH, t], _cotangent(run, rise, share, below))
    for t in range(_BATCH):
        run, steepest = v[RUN, t], v[HIGH, t]
        flattest = min(v[LOW, t], v[LEAN, t])
        low = run / max(flattest + math.sqrt(flattest * flattest + run * run), f4(1e-6))
        high = run / (steepest + math.sqrt(steepest * steepest + run * run))
        v[POSSIBLE, t] = ONE if max(low, f4(shapes.FLATTEST)) <= high else ZERO
        v[LOW, t] = max(min(low, high), f4(shapes.FLATTEST))
        v[HIGH, t] = max(high, f4(shapes.FLATTEST))


@_fast
def _arcs(batch: Array, trials: Array) -> None:
    w, v = as_strided(batch, _SHAPE, _STRIDES), as_strided(trials, _ROWS, _ROW_STRIDES)
    for t in range(_BATCH):
        run, rise, bend = v[RUN, t], v[RISE, t], v[HEAD_SHAPE, t]
        sagitta = v[LOW, t] + (v[HIGH, t] - v[LOW, t]) * bend * bend
        offset = (ONE - sagitta * sagitta) / (f4(4) * sagitta)
        v[XC, t], v[ZC, t] = HALF * run - offset * rise, HALF * rise + offset * run
        v[LEAN, t] = offset * run
    for edge in range(1, _ARC_EDGES - 1):
        for t in range(_BATCH):
            run, rise, share = v[RUN, t], v[RISE, t], w[SHARES, edge, t]
            lean = v[LEAN, t] - rise * (share - HALF)
            below = math.sqrt(lean * lean + (run * run + rise * rise) * share * (ONE - share))
            w[THICKNESS, edge, t] = below - lean - rise * share + w[GROUND, edge, t]


@_fast
def _between_nodes(values: Array, row_start: int, node: float) -> float:
    at = np.uint32(np.int32(node) + row_start)
    return values[at] + (values[at + _NEXT] - values[at]) * (node - f4(np.int32(node)))


@_fast
def _wedges(
    batch: Array,
    trials: Array,
    edges: int,
    wedge: int,
    level: Array,
    floor: Array,
    row_start: Array,
    step: float,
) -> None:
    """The SHARES of flat-bottomed masses."""
    w, v = as_strided(batch, _SHAPE, _STRIDES), as_strided(trials, _ROWS, _ROW_STRIDES)
    last = edges - 1
    for t in range(_BATCH):
        start, row, length = v[START, t], row_start[t], v[SPAN, t] * step
        end = start + v[SPAN, t]
        head = math.exp(v[HEAD_SHAPE, t] * f4(math.log(blocks.WIDTH_RANGE)))
        toe = math.exp(v[TOE_SHAPE, t] * f4(math.log(blocks.WIDTH_RANGE)))
        left, right = f4(blocks.HEAD_WIDTH) * head, f4(blocks.TOE_WIDTH) * toe
        if _between_nodes(level, row, start) < _between_nodes(level, row, end):
            left, right = right, left
        left *= _between_nodes(floor, row, start) / length
        right *= _between_nodes(floor, row, end) / length
        left, right = max(left, f4(blocks.LEAST_WEDGE)), max(right, f4(blocks.LEAST_WEDGE))
        scale = min(f4(blocks.MOST_WEDGES) / (left + right), ONE)
        v[LOW, t], v[HIGH, t] = left * scale, right * scale
    for edge in range(wedge):
        share = f4(edge / wedge)
        for t in range(_BATCH):
            w[SHARES, edge, t] = v[LOW, t] * share
        for t in range(_BATCH):
            w[SHARES, last - edge, t] = ONE - v[HIGH, t] * share
    for edge in range(wedge, edges - wedge):
        share = f4((edge - wedge) / (last - 2 * wedge))
        for t in range(_BATCH):
            w[SHARES, edge, t] = v[LOW, t] + (ONE - v[LOW, t] - v[HIGH, t]) * share


@_fast
def _block_bulge(batch: Array, trials: Array, level: Array, floor: Array, row_start: Array) -> None:
    """THICKNESS is still the depth of the floor."""
    w, v = as_strided(batch, _SHAPE, _STRIDES), as_strided(trials, _ROWS, _ROW_STRIDES)
    for edge in range(_FLAT_EDGES - 1):
        resting = 0 <= edge - blocks.WEDGE_SLICES < blocks.FLOOR_SLICES
        values, plane = floor if resting else level, THICKNESS if resting else GROUND
        for t in range(_BATCH):
            node = v[START, t] + v[SPAN, t] * HALF * (w[SHARES, edge, t] + w[SHARES, edge + 1, t])
            mean = HALF * (w[plane, edge, t] + w[plane, edge + 1, t])
            w[BULGE, edge, t] = f4(2 / 3) * (_between_nodes(values, row_start[t], node) - mean)


@_fast
def _flat_masses(
    batch: Array, trials: Array, edges: int, wedge: int, weak_layer: bool, min_depth: float
) -> None:
    """THICKNESS comes as the depth of the floor."""
    w, v = as_strided(batch, _SHAPE, _STRIDES), as_strided(trials, _ROWS, _ROW_STRIDES)
    last = edges - 1
    for t in range(_BATCH):
        w[THICKNESS, 0, t], w[THICKNESS, last, t] = 0, 0
        v[THINNEST, t], v[DEEPEST, t], v[POSSIBLE, t] = 1e15, 0, 1
    if wedge > 1:
        _rounded_wedge(batch, trials, 0, 1)
        _rounded_wedge(batch, trials, last, -1)
    for edge in range(1, last):
        for t in range(_BATCH):
            v[DEEPEST, t] = max(v[DEEPEST, t], w[THICKNESS, edge, t])
            v[POSSIBLE, t] *= ONE if w[THICKNESS, edge, t] > 0 else ZERO
    for edge in range(wedge, edges - wedge):
        for t in range(_BATCH):
            v[THINNEST, t] = min(v[THINNEST, t], w[THICKNESS, edge, t])
    for t in range(_BATCH):
        thinnest, deepest = v[THINNEST, t], v[DEEPEST, t]
        slab = weak_layer & (thinnest >= max(f4(EVEN_SHARE) * deepest, f4(THINNEST_SLAB)))
        taper = abs(w[THICKNESS, last - wedge, t] - w[THICKNESS, wedge, t])
        slab &= taper <= f4(MOST_TAPER) * (w[X, last - wedge, t] - w[X, wedge, t])
        v[POSSIBLE, t] *= ONE if slab | (deepest >= f4(0.99) * min_depth) else ZERO
    for end, foot in ((0, wedge), (last, last - wedge)):
        for t in range(_BATCH):
            widest = f4(blocks.MOST_SLENDER) * w[THICKNESS, foot, t]
            widest = max(widest, f4(blocks.SHORT_WEDGE) * v[RUN, t])
            v[POSSIBLE, t] *= ONE if abs(w[X, foot, t] - w[X, end, t]) <= widest else ZERO
    for number in range(2 * wedge):
        edge = number if number < wedge else last - 2 * wedge + number
        for t in range(_BATCH):
            dip = _fall(w, edge, t) / (w[X, edge + 1, t] - w[X, edge, t])
            dip = dip if v[RISE, t] <= 0 else -dip
            sound = (dip <= f4(blocks.STEEPEST_HEAD)) & (dip >= f4(-blocks.STEEPEST_EXIT))
            v[POSSIBLE, t] *= ONE if sound else ZERO


@_fast
def _rounded_wedge(batch: Array, trials: Array, end: int, way: int) -> None:
    """From the edge `end` inwards, as in `blocks.block_thickness`."""
    w, v = as_strided(batch, _SHAPE, _STRIDES), as_strided(trials, _ROWS, _ROW_STRIDES)
    foot, top, drop, sag = end + way * blocks.WEDGE_SLICES, XC, ZC, LEAN
    for t in range(_BATCH):
        level = w[GROUND, foot, t] - w[THICKNESS, foot, t]
        beyond = w[GROUND, foot + way, t] - w[THICKNESS, foot + way, t] - level
        width, step = abs(w[X, foot, t] - w[X, end, t]), abs(w[X, foot + way, t] - w[X, foot, t])
        v[top, t], v[drop, t] = w[GROUND, end, t], w[GROUND, end, t] - level
        angle = max(beyond / step + v[drop, t] / width, ZERO)
        bent = min(width, f4(blocks.ROUNDED_WIDTH) * w[THICKNESS, foot, t])
        v[sag, t] = f4(blocks.ROUNDING) * angle * bent
    for number in range(1, blocks.WEDGE_SLICES):
        edge, share = end + way * number, f4(number / blocks.WEDGE_SLICES)
        for t in range(_BATCH):
            own = w[GROUND, edge, t] - v[top, t] + (v[drop, t] + v[sag, t] * (ONE - share)) * share
            own = max(own, f4(blocks.LEAST_FULLNESS) * share * w[THICKNESS, foot, t])
            w[THICKNESS, edge, t] = min(own, w[THICKNESS, edge, t])


@njit(inline="always")
def _fall(w: Array, edge: int, t: int) -> float:
    """Of the base of a slice."""
    left = w[GROUND, edge, t] - w[THICKNESS, edge, t]
    return left - w[GROUND, edge + 1, t] + w[THICKNESS, edge + 1, t]


@njit(inline="always")
def _height(w: Array, edge: int, t: int) -> Numbers:
    return max(HALF * (w[THICKNESS, edge, t] + w[THICKNESS, edge + 1, t]) + w[BULGE, edge, t], ZERO)


@_fast
def _stresses(batch: Array, slices: int, has_water: bool, layers: Array) -> None:
    """The piezometric HEAD, and the STRESS and its MOMENT of height in the top layer's soil."""
    w = as_strided(batch, _SHAPE, _STRIDES)
    for edge in range(slices):
        if has_water:
            for t in range(_BATCH):
                left = w[THICKNESS, edge, t] - w[WATER, edge, t]
                right = w[THICKNESS, edge + 1, t] - w[WATER, edge + 1, t]
                total = max(left, ZERO) + max(right, ZERO)
                w[HEAD, edge, t] = HALF * total * total / (abs(left) + abs(right) + f4(1e-20))
        for t in range(_BATCH):
            height = _height(w, edge, t)
            wet = min(height, w[HEAD, edge, t])
            dry, more = layers[0, 0, edge, t] * height, layers[0, 1, edge, t] * wet
            w[STRESS, edge, t], w[MOMENT, edge, t] = dry + more, HALF * (dry * height + more * wet)


@_fast
def _layers(batch: Array, slices: int, tops: Array, layers: Array) -> None:
    """What each layer adds to the stress, and the strengths weighted by their share of the base."""
    w = as_strided(batch, _SHAPE, _STRIDES)
    for edge in range(slices):
        for row in range(3):
            for t in range(_BATCH):
                w[COHESION + row, edge, t] = layers[0, 2 + row, edge, t]
        for above in range(len(tops)):
            for t in range(_BATCH):
                left = w[THICKNESS, edge, t] - tops[above, edge, t]
                right = w[THICKNESS, edge + 1, t] - tops[above, edge + 1, t]
                buried = max(left, ZERO) + max(right, ZERO)
                w[SHIFT, edge, t] = buried / (abs(left) + abs(right) + f4(1e-20))
                w[TAN, edge, t] = HALF * (tops[above, edge, t] + tops[above, edge + 1, t])
            for row in range(2):
                for t in range(_BATCH):
                    under = max(_height(w, edge, t) - w[TAN, edge, t], ZERO)
                    under = min(under, w[HEAD, edge, t]) if row else under
                    more = (layers[above + 1, row, edge, t] - layers[above, row, edge, t]) * under
                    w[STRESS, edge, t] += more
                    w[MOMENT, edge, t] += HALF * more * under
            for row in range(3):
                for t in range(_BATCH):
                    change = layers[above + 1, 2 + row, edge, t] - layers[above, 2 + row, edge, t]
                    w[COHESION + row, edge, t] += change * w[SHIFT, edge, t]


@_fast
def _forces(batch: Array, trials: Array, slices: int, flat: bool, kh: float) -> None:
    """The terms of Bishop's equation of moments, or of Janbu's of horizontal forces."""
    w, v = as_strided(batch, _SHAPE, _STRIDES), as_strided(trials, _ROWS, _ROW_STRIDES)
    for row in range(WAY, DEEPEST + 1):
        for t in range(_BATCH):
            v[row, t] = 0
    for edge in range(slices):
        for t in range(_BATCH):
            width = w[X, edge + 1, t] - w[X, edge, t]
            tan, stress = _fall(w, edge, t) / width, w[STRESS, edge, t]
            secant = math.sqrt(ONE + tan * tan)
            cos, vertical = ONE / secant, stress * width + w[SURCHARGE, edge, t]
            pore = max(f4(WATER_UNIT_WEIGHT) * w[HEAD, edge, t], w[RU, edge, t] * stress)
            friction = max(vertical - pore * width, ZERO) * w[FRICTION, edge, t]
            resistance = (w[COHESION, edge, t] * width + friction) * (secant if flat else ONE)
            w[TAN, edge, t], w[SECANT, edge, t] = tan, secant
            w[RESISTANCE, edge, t] = resistance * secant
            v[WAY, t] += vertical * tan * cos
            v[WEIGHT, t] += vertical
            v[FACTOR, t] += resistance * cos
            arm = v[XC, t] - w[X, edge, t] - HALF * width
            v[DRIVING, t] += vertical * (tan if flat else arm)
            v[DEEPEST, t] = max(v[DEEPEST, t], w[THICKNESS, edge, t])
        if kh > 0:
            for t in range(_BATCH):
                base = w[GROUND, edge, t] - w[THICKNESS, edge, t] - HALF * _fall(w, edge, t)
                moment = w[STRESS, edge, t] * (v[ZC, t] - base) - w[MOMENT, edge, t]
                width = w[X, edge + 1, t] - w[X, edge, t]
                v[SHAKING, t] += (w[STRESS, edge, t] if flat else moment) * width


@_fast
def _factors(batch: Array, trials: Array, slices: int, flat: bool, kh: float) -> None:
    """TOTAL ends as 1 where a trial exists and is solved, else 0, and DEEPEST as its DEPTH."""
    w, v = as_strided(batch, _SHAPE, _STRIDES), as_strided(trials, _ROWS, _ROW_STRIDES)
    for t in range(_BATCH):
        way, xc, zc = ONE if v[WAY, t] >= 0 else -ONE, v[XC, t], v[ZC, t]
        driving = v[DRIVING, t] * way + kh * v[SHAKING, t]
        driving /= ONE if flat else math.sqrt(xc * xc + zc * zc)
        v[DRIVING, t] = max(driving, f4(1e-6) * v[WEIGHT, t] + f4(1e-9))
        v[WAY, t], v[DEEPEST, t] = way, v[DEEPEST, t] * way
    for edge in range(slices):
        for t in range(_BATCH):
            shift = w[TAN, edge, t] * v[WAY, t] * w[FRICTION, edge, t]
            w[SHIFT, edge, t], v[POLE, t] = shift, max(v[POLE, t], -shift)
    for t in range(_BATCH):
        estimate = v[FACTOR, t] / v[DRIVING, t]
        v[FACTOR, t] = max(estimate, f4(1.5) * v[POLE, t], f4(1e-4))
    for _ in range(_NEWTON_STEPS):
        for t in range(_BATCH):
            v[TOTAL, t], v[SLOPE, t] = 0, 1e-25
        for edge in range(slices):
            for t in range(_BATCH):
                inverse = ONE / (v[FACTOR, t] + w[SHIFT, edge, t])
                v[TOTAL, t] += w[RESISTANCE, edge, t] * inverse
                v[SLOPE, t] += w[RESISTANCE, edge, t] * inverse * inverse
        for t in range(_BATCH):
            factor, total, pole = v[FACTOR, t], v[TOTAL, t], v[POLE, t]
            step = total * (total / v[DRIVING, t] - ONE) / v[SLOPE, t]
            v[FACTOR, t] = max(factor + step, pole + f4(0.1) * (factor - pole), f4(1e-4))
    for t in range(_BATCH):
        v[TOTAL, t] = v[POSSIBLE, t]
    for edge in range(slices):
        for t in range(_BATCH):
            factor, rising = v[FACTOR, t], w[TAN, edge, t] * v[WAY, t] < 0
            low = factor + w[SHIFT, edge, t] < f4(LEAST_M_ALPHA) * factor * w[SECANT, edge, t]
            v[TOTAL, t] *= ZERO if rising & low & (factor < f4(1e3)) else ONE
    if flat:
        _janbu_correction(batch, trials, slices)


@_fast
def _janbu_correction(batch: Array, trials: Array, slices: int) -> None:
    w, v = as_strided(batch, _SHAPE, _STRIDES), as_strided(trials, _ROWS, _ROW_STRIDES)
    sag, frictional, cohesive = SLOPE, POLE, WEIGHT
    for t in range(_BATCH):
        v[sag, t], v[frictional, t], v[cohesive, t] = 0, 0, 0
    for edge in range(slices):
        for t in range(_BATCH):
            base = w[GROUND, edge, t] - w[THICKNESS, edge, t]
            below = w[X, edge, t] * v[RISE, t] - base * v[RUN, t]
            v[sag, t] = max(v[sag, t], below)
            v[frictional, t] += w[FRICTION, edge, t]
            v[cohesive, t] += w[COHESION, edge, t]
    for t in range(_BATCH):
        run, rise = v[RUN, t], v[RISE, t]
        ratio = min(v[sag, t] / (run * run + rise * rise), f4(1 / 2.8))
        b1 = HALF if v[cohesive, t] > f4(1e-9) else f4(0.31)
        b1 = b1 if v[frictional, t] > f4(1e-9) else f4(0.69)
        v[FACTOR, t] *= ONE + b1 * (ratio - f4(1.4) * ratio * ratio)


@_fast
def _spencer_terms(batch: Array, trials: Array, kh: float) -> None:
    w, v = as_strided(batch, _SHAPE, _STRIDES), as_strided(trials, _ROWS, _ROW_STRIDES)
    for t in range(_BATCH):
        v[TIPPING, t] = 0
    for edge in range(_FLAT_EDGES - 1):
        for t in range(_BATCH):
            width, stress = w[X, edge + 1, t] - w[X, edge, t], w[STRESS, edge, t]
            cos, length = ONE / w[SECANT, edge, t], width * w[SECANT, edge, t]
            sin = w[TAN, edge, t] * v[WAY, t] * cos
            vertical, shaking = stress * width + w[SURCHARGE, edge, t], kh * stress * width
            pore = max(f4(WATER_UNIT_WEIGHT) * w[HEAD, edge, t], w[RU, edge, t] * stress)
            normal = vertical * cos - shaking * sin - min(pore, vertical / width) * length
            w[HOLD, edge, t] = w[COHESION, edge, t] * length + normal * w[FRICTION, edge, t]
            w[DRIVE, edge, t] = vertical * sin + shaking * cos
            w[SIN, edge, t], w[COS, edge, t] = sin, cos
        for t in range(_BATCH):
            width, run = w[X, edge + 1, t] - w[X, edge, t], v[RUN, t]
            base = w[GROUND, edge, t] - w[THICKNESS, edge, t] - HALF * _fall(w, edge, t)
            w[ALONG, edge, t] = ((w[X, edge, t] + HALF * width) / run - HALF) * v[WAY, t]
            w[UP, edge, t] = (base - HALF * v[RISE, t]) / run
            v[TIPPING, t] += kh * w[MOMENT, edge, t] * width / run


@_fast
def _spencer(batch: Array, trials: Array) -> None:
    """`rigorous.spencer_near`. FACTOR comes as Janbu's corrected factor."""
    w, v = as_strided(batch, _SHAPE, _STRIDES), as_strided(trials, _ROWS, _ROW_STRIDES)
    for t in range(_BATCH):
        v[SPENCER, t] = min(v[FACTOR, t], f4(1e3))
        v[LAMBDA, t] = f4(rigorous.FIRST_LEAN) * min(abs(v[RISE, t]) / v[RUN, t], f4(1.5))
    for _ in range(rigorous.FEW_STEPS):
        for row in range(FORCE, TURNING_BY_LAMBDA + 1):
            for t in range(_BATCH):
                v[row, t] = 0
        for edge in range(_FLAT_EDGES - 1):
            for t in range(_BATCH):
                fos, lam, tan = v[SPENCER, t], v[LAMBDA, t], w[FRICTION, edge, t]
                sin, cos, drive = w[SIN, edge, t], w[COS, edge, t], w[DRIVE, edge, t]
                lean, arm = cos + lam * sin, w[UP, edge, t] + lam * w[ALONG, edge, t]
                inverse = ONE / max(fos * lean + (sin - lam * cos) * tan, f4(1e-4))
                net = (w[HOLD, edge, t] - fos * drive) * inverse
                by_fos = (drive + net * lean) * inverse
                by_lam = net * (fos * sin - cos * tan) * inverse
                v[FORCE, t] += net
                v[TURNING, t] += net * arm
                v[FORCE_BY_F, t] -= by_fos
                v[TURNING_BY_F, t] -= by_fos * arm
                v[FORCE_BY_LAMBDA, t] -= by_lam
                v[TURNING_BY_LAMBDA, t] += net * w[ALONG, edge, t] - by_lam * arm
        for t in range(_BATCH):
            fos, force, moment = v[SPENCER, t], v[FORCE, t], v[TURNING, t] - v[TIPPING, t]
            a = math.copysign(max(abs(v[FORCE_BY_F, t]), f4(1e-12)), v[FORCE_BY_F, t])
            ratio, c = v[TURNING_BY_F, t] / a, v[FORCE_BY_LAMBDA, t]
            slope = v[TURNING_BY_LAMBDA, t] - ratio * c
            slope = math.copysign(max(abs(slope), f4(1e-12)), slope)
            turn = min(max((ratio * force - moment) / slope, f4(-0.3)), f4(0.3))
            change = min(max(-(force + c * turn) / a, -HALF * fos), fos)
            v[SPENCER, t], v[LAMBDA, t] = fos + change, v[LAMBDA, t] + turn
            small = abs(change) < f4(rigorous.SETTLED) * (fos + change)
            v[SETTLED, t] = ONE if small & (abs(turn) < f4(5 * rigorous.SETTLED)) else ZERO
    for edge in range(_FLAT_EDGES - 1):
        for t in range(_BATCH):
            fos, lam, sin, cos = v[SPENCER, t], v[LAMBDA, t], w[SIN, edge, t], w[COS, edge, t]
            divisor = fos * (cos + lam * sin) + (sin - lam * cos) * w[FRICTION, edge, t]
            least = f4(LEAST_M_ALPHA) * fos * math.sqrt(ONE + lam * lam) if sin < 0 else ZERO
            v[SETTLED, t] *= ONE if divisor > least else ZERO
    low, high = rigorous.LAMBDA_RANGE
    for t in range(_BATCH):
        sound = (v[SETTLED, t] > 0) & (v[LAMBDA, t] >= f4(low)) & (v[LAMBDA, t] <= f4(high))
        sound &= v[SPENCER, t] > f4(rigorous.LEAST_SHARE_OF_CORRECTED) * v[FACTOR, t]
        v[FACTOR, t] = v[SPENCER, t] if sound else f4(blocks.OVER_JANBU) * v[FACTOR, t]
