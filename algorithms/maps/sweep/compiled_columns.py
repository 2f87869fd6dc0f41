"""The method of columns on spheres, for Mohr-Coulomb ground with no lakes, compiled by numba.

Tests hold each kernel equal to its twin in `spheres.trials`.
"""

from __future__ import annotations

import math

import numpy as np
from numba import njit

from ...arrays import Array
from ...stability.column_bases import ON_FLOOR
from ...stability.columns import ALIGNED, ITERATIONS, TOLERANCE
from ...stability.material import WATER_UNIT_WEIGHT
from .compiled_solver import FAST_MATH

# The rows of the table of one mass's columns.
X, Y, BELOW, THICKNESS, EAST, NORTH, SECANT, WEIGHT, VERTICAL, UPLIFT = range(10)
COHESION, FRICTION, SHARE, SHIFT = range(10, 14)
# In the order of `COLUMN_METHODS`.
BISHOP, ORDINARY, JANBU = range(3)

_kernel = njit(cache=True, nogil=True, error_model="numpy")
_fast = njit(cache=True, nogil=True, error_model="numpy", fastmath=FAST_MATH)


@_kernel
def solve_spheres(
    width: int,
    spacing: float,
    ground: Array,
    contacts: Array,
    fills: Array,
    properties: Array,
    water_depth: Array,
    pressure: Array,
    void: Array,
    floor: Array,
    cut_off: bool,
    method: int,
    kh: float,
    reach: int,
    spheres: Array,
    seeds: Array,
) -> tuple[Array, Array, Array]:
    """The counts and the nodes of a `Solved`, and then its values in the order of their fields."""
    most = (2 * reach + 1) ** 2
    found, counts = np.full((7, len(seeds)), np.nan), np.zeros(len(seeds), np.intp)
    nodes, used = np.empty(2 * most * len(seeds), np.int32), 0
    seen, queue = np.full(len(void), -1, np.int32), np.empty((3, most), np.int32)
    table = np.empty((14, 2 * most))
    for trial in range(len(seeds)):
        xc, yc, zc = spheres[0, trial], spheres[1, trial], spheres[2, trial]
        square_radius = spheres[3, trial] ** 2
        seed_row, seed_column = seeds[trial] // width, seeds[trial] % width
        queue[0, 0], queue[1, 0], seen[seeds[trial]] = seed_row, seed_column, trial
        done, queued, count, whole = 0, 1, 0, True
        volume = deepest = covered = fall_x = fall_y = drive_x = drive_y = 0.0
        outside = walled = touches = False
        while done < queued:
            row, column = queue[0, done], queue[1, done]
            node, done = np.uint64(row * width + column), done + 1
            if floor.shape[1] and floor[0, node] <= ON_FLOOR:
                continue
            x, y, z = column * spacing - xc, row * -spacing - yc, ground[0, node] - zc
            east, north, low = ground[1, node], ground[2, node], min(z, 0.0)
            burial = (square_radius - x * x - y * y) - low * low
            if burial > 0:
                if max(abs(row - seed_row), abs(column - seed_column)) == reach:
                    whole = False
                    break
                for down, right in ((-1, 0), (0, -1), (0, 1), (1, 0)):
                    beside = np.uint64((row + down) * width + column + right)
                    if seen[beside] != trial:
                        seen[beside] = trial
                        queue[0, queued], queue[1, queued] = row + down, column + right
                        queued += 1
            elif done == 1:
                break
            out_x, out_y, share = x + low * east, y + low * north, 1.0
            square = out_x * out_x + out_y * out_y
            if burial <= 0 or burial * burial < spacing * spacing * square:
                norm = math.sqrt(square) + 1e-12
                share = min(0.5 + burial / (2 * spacing * norm), 1.0)
                if share <= 0:
                    continue
                shift = (share - 1) * (spacing / 2) / norm
                x, y = x + shift * out_x, y + shift * out_y
                walled |= z > 0
                z += shift * (out_x * east + out_y * north)

            square = max(square_radius - x * x - y * y, 1e-9)
            change = math.sqrt(x * x + y * y) * share * spacing
            run = 2 / (math.sqrt(square + change) + math.sqrt(max(square - change, 0.0)))
            thickness, base_x, base_y = max(z + math.sqrt(square), 0.0), x * run, y * run
            limit = floor[0, node] - ON_FLOOR if floor.shape[1] else np.inf
            if thickness > limit and not cut_off:
                whole = False
                break
            on_floor = 0.0
            if cut_off:
                span = math.sqrt((east - base_x) ** 2 + (north - base_y) ** 2) * share * spacing
                on_floor = min(max(0.5 + (thickness - limit) / (span + 1e-9), 0.0), 1.0)
                if on_floor > 0:
                    thickness, touches = (max(thickness - span / 2, 0.0) + limit) / 2, True

            # The part of the column on the sphere, then the part on the floor.
            for resting in range(1 if on_floor == 1 else 0, 2 if on_floor > 0 else 1):
                piece = on_floor if resting else 1 - on_floor
                if resting:
                    thickness = limit
                    base_x, base_y = east - floor[1, node], north - floor[2, node]
                area, wet = (
                    share * piece * spacing * spacing,
                    max(thickness - water_depth[node], 0.0),
                )
                above = fills[0, node]
                stress = properties[0, above] * thickness + properties[1, above] * min(
                    thickness, wet
                )
                cohesion, friction = properties[2, above], properties[3, above]
                ru = properties[4, above]
                for index in range(len(contacts)):
                    fill, buried = fills[index + 1, node], thickness - contacts[index, 0, node]
                    under = max(buried, 0.0)
                    stress += (properties[0, fill] - properties[0, above]) * under
                    stress += (properties[1, fill] - properties[1, above]) * min(under, wet)
                    span = (east - base_x - contacts[index, 1, node]) ** 2
                    span += (north - base_y - contacts[index, 2, node]) ** 2
                    span = 0.0 if resting else math.sqrt(span * area)
                    part = min(max(0.5 + buried / (span + 1e-9), 0.0), 1.0)
                    part *= contacts[index, 0, node] < limit
                    cohesion += (properties[2, fill] - properties[2, above]) * part
                    friction += (properties[3, fill] - properties[3, above]) * part
                    ru += (properties[4, fill] - properties[4, above]) * part
                    above = fill
                vertical = (stress + pressure[node]) * area
                secant = math.sqrt(1 + base_x * base_x + base_y * base_y)
                table[X, count], table[Y, count], table[BELOW, count] = x, y, thickness - z
                table[THICKNESS, count], table[SECANT, count] = thickness, secant
                table[EAST, count], table[NORTH, count] = base_x, base_y
                table[WEIGHT, count], table[VERTICAL, count] = stress * area, vertical
                table[UPLIFT, count] = min(
                    max(WATER_UNIT_WEIGHT * wet, ru * stress) * area, vertical
                )
                table[COHESION, count], table[FRICTION, count] = cohesion * area, friction
                nodes[used + count] = np.int32(node) if burial > 0 else ~np.int32(node)
                count, outside = count + 1, outside | void[node]
                volume, covered = volume + thickness * area, covered + area
                deepest = max(deepest, thickness)
                fall_x, fall_y = fall_x - east * share * piece, fall_y - north * share * piece
                pull = vertical / secant
                drive_x, drive_y = drive_x - pull * base_x, drive_y - pull * base_y
        if not (whole and count) or touches != cut_off:
            continue
        both = math.hypot(fall_x, fall_y) * math.hypot(drive_x, drive_y)
        aligned = fall_x * drive_x + fall_y * drive_y > ALIGNED * both
        azimuth = math.atan2(fall_x, fall_y) if aligned else math.atan2(drive_x, drive_y)
        found[0, trial] = _factor(table, count, math.sin(azimuth), math.cos(azimuth), method, kh)
        found[1, trial], found[2, trial], found[3, trial] = volume, covered, deepest
        found[4, trial], found[5, trial], found[6, trial] = math.degrees(azimuth), outside, walled
        counts[trial], used = count, used + count
    return counts, nodes[:used].copy(), found


@_kernel
def _factor(table: Array, count: int, east: float, north: float, method: int, kh: float) -> float:
    _shares(table, count, east, north, method, kh)
    shares, shifts = table[SHARE], table[SHIFT]
    resisting = driving = weight = pole = 0.0
    for i in range(count):
        resisting, weight = resisting + shares[i], weight + table[VERTICAL, i]
        driving, pole = driving + table[X, i], max(pole, -shifts[i])
    if driving <= 1e-9 * weight:
        return np.inf
    if method == ORDINARY or resisting <= 0:
        return max(resisting / driving, 0.0)
    pole += 1e-9
    factor = max(resisting / driving, 1.5 * pole)
    for _ in range(ITERATIONS):
        total = slope = 0.0
        for i in range(count):
            inverse = 1 / (factor + shifts[i])
            total += shares[i] * inverse
            slope += shares[i] * inverse * inverse
        step = total * (total / driving - 1) / (slope + 1e-30)
        factor = max(factor + step, pole + 0.1 * (factor - pole))
        if abs(step) <= TOLERANCE * factor or factor <= 1e-3:
            return factor
    return np.nan


@_fast
def _shares(table: Array, count: int, east: float, north: float, method: int, kh: float) -> None:
    """Fill SHARE and SHIFT, and put each column's part of the drive in place of X."""
    for i in range(count):
        tan = -(table[EAST, i] * east + table[NORTH, i] * north)
        secant, vertical, shaking = (
            math.sqrt(1 + tan * tan),
            table[VERTICAL, i],
            kh * table[WEIGHT, i],
        )
        lever, below = -(table[X, i] * east + table[Y, i] * north), table[BELOW, i]
        if method == JANBU:
            arm, table[X, i] = secant, vertical * tan + shaking
        else:
            arm = math.sqrt(lever * lever + below * below)
            table[X, i] = vertical * lever + shaking * (below - table[THICKNESS, i] / 2)
        if method == ORDINARY:
            vertical = (vertical - shaking * tan) / (1 + tan * tan)
        friction = table[FRICTION, i]
        share = table[COHESION, i] + max(vertical - table[UPLIFT, i], 0.0) * friction
        table[SHARE, i] = arm * share * table[SECANT, i]
        table[SHIFT, i] = tan / secant * friction * table[SECANT, i] * (share > 0)


@_kernel
def claim(keys: Array, nodes: Array, counts: Array, new: Array) -> None:
    start = 0
    for trial in range(len(counts)):
        if new[trial]:
            for node in nodes[start : start + counts[trial]]:
                if node >= 0:
                    keys[node] = max(keys[node], new[trial])
        start += counts[trial]
