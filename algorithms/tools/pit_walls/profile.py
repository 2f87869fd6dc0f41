"""A wall's crest, toe and benches, on a profile that runs from behind the crest into the pit.

A DEM fills each toe and trims each crest, which raises the factor of a bench by several per cent.
Each corner is restored where the straight ground on its two sides would meet.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...stability.section import Section

# Ground that falls less steeply than this, berms included, is floor.
FLOOR = math.tan(math.radians(6))
LOWEST_FACE = 2.0
# A rise is the opposite wall if it exceeds all of: metres, a share of the depth reached so far,
# and a share of the greatest depth.
_OPPOSITE = (5.0, 0.3, 0.1)
# The true crest is looked for this far behind the drawn line: metres, or this share of the run.
_SNAP = (10.0, 0.3)
# Ground above a crest belongs to the wall if it is steeper than this, or nearly as steep as it.
_HILLSIDE = math.tan(math.radians(30))
# Steps on a coarser DEM are not single benches, whose faces are some 10 m wide.
COARSEST_CELL = 4.0
CELLS_IN_FACE = 3
# How far from a corner the ground is rounded, and the length that gives its slope, in cells.
_ROUNDED, _CHORD = 1.5, 2.0
# The share of a narrow face or berm that may belong to the corner at each of its ends.
_SHARE = 0.35
# A smaller departure from a straight face is roughness, not a bend, m.
_LEAST_BEND = 1.0
# Smaller differences of level are ignored, m.
_SAME = 1e-3


class Corner(NamedTuple):
    """The ground runs straight from `start` to `level` at `place`, and on to `end`."""

    start: float
    place: float
    end: float
    level: float


@dataclass(frozen=True)
class Profile:
    """Distances from the drawn crest into the pit, m."""

    crest: float
    toe: float
    height: float
    angle: float
    # The corners of each face from its upper end to its lower, from the top down.
    faces: tuple[tuple[Corner, ...], ...]
    # Whether the faces can be single benches, and whether the DEM shows their steepness.
    benches: bool
    resolved: bool
    # The ground still fell where the DEM, or its data, ended.
    truncated: bool
    # The wall continues to rise behind the crest.
    wall_above: bool


def wall_profile(at: Array, ground: Array, cell: float) -> Profile:
    """`at` is evenly spaced and holds 0."""
    drawn = int(np.abs(at).argmin())
    voids = np.flatnonzero(np.isnan(ground))
    if drawn in voids:
        raise InputError(
            "the DEM has no ground at the crest; check its position, or fill the voids"
        )
    start, end = voids[voids < drawn].max(initial=-1) + 1, voids[voids > drawn].min(initial=len(at))
    ended = end < len(at)
    at, ground, drawn = at[start:end], ground[start:end], drawn - start

    toe = drawn + _foot(at[drawn:], ground[drawn:])
    top = drawn + int(ground[drawn : toe + 1].argmax())
    depth = ground[top] - ground[toe]
    if depth < LOWEST_FACE:
        raise InputError("no wall falls from the crest here; draw the crest along the wall's top")
    # Each corner is the point that stands out furthest from a line half as steep as the wall.
    run = at[toe] - at[top]
    half, slack = depth / run / 2, max(0.03 * depth, 1.0)
    offset = ground + half * at
    falls = top + int((ground[top:] < ground[top] - slack).argmax())
    near = max(_SNAP[0], 2 * cell)
    for back in (max(_SNAP[1] * run, near), near, 0.0):
        first = int(np.searchsorted(at, -back - 1e-6))
        crest = first + int(offset[first:falls].argmax())
        # Ground that goes on rising behind the crest has no corner, so the drawn line stands.
        if crest > first:
            break
    lowest_part = max(int(np.flatnonzero(ground[:toe] > ground[toe] + slack)[-1]), crest) + 1
    toe = lowest_part + int(offset[lowest_part : toe + 1].argmin())

    faces = _faces(at[crest : toe + 1], ground[crest : toe + 1], cell)
    bends = [[upper, *_bends(at, ground, upper, lower, cell), lower] for upper, lower in faces]
    corners = _corners_near(at, ground, list(itertools.chain(*bends)), cell)
    in_turn = iter(corners)

    def sharpened(index: int, corner: Corner) -> tuple[float, float]:
        if abs(corner.place - at[index]) <= 2 * cell:
            return corner.place, corner.level
        return float(at[index]), float(ground[index])

    (upper, high), (lower, low) = sharpened(crest, corners[0]), sharpened(toe, corners[-1])
    above = (ground - high + min(1.5 * half, _HILLSIDE) * (at - upper))[:crest]
    benches = cell <= COARSEST_CELL
    return Profile(
        crest=upper,
        toe=lower,
        height=high - low,
        angle=math.degrees(math.atan2(high - low, lower - upper)),
        faces=tuple(tuple(itertools.islice(in_turn, len(face))) for face in bends),
        benches=benches,
        resolved=benches and bool(np.median(np.diff(faces)) > CELLS_IN_FACE * cell),
        truncated=bool(ended and at[-1] - lower < max(3 * cell, 0.1 * depth)),
        wall_above=bool((above[upper - at[:crest] < max(run, 2 * depth)] > slack).any()),
    )


def _foot(at: Array, ground: Array) -> int:
    below = np.maximum.accumulate(ground) - ground
    depth = np.maximum.accumulate(below)
    tilted = ground + FLOOR * at
    fall = np.maximum.accumulate(tilted) - tilted
    least, share, of_greatest = _OPPOSITE
    opposite = depth - below > np.maximum(max(least, of_greatest * fall.max()), share * depth)
    return int(fall[: int(opposite.argmax()) if opposite.any() else len(at)].argmax())


def _faces(at: Array, ground: Array, cell: float) -> tuple[tuple[float, float], ...]:
    """Berms are less than half as steep as the wall, and wider than a cell."""
    steep = -np.diff(ground) / np.diff(at) > 0.5 * (ground[0] - ground[-1]) / (at[-1] - at[0])
    edges = np.flatnonzero(np.diff(steep.astype(np.int8), prepend=0, append=0))
    tops, feet = edges[::2], edges[1::2]
    berms = at[tops[1:]] - at[feet[:-1]] >= max(cell, 1.5) - 1e-6
    tops, feet = tops[np.append(True, berms)], feet[np.append(berms, True)]
    high = ground[tops] - ground[feet] >= LOWEST_FACE
    faces = []
    for top, foot in zip(tops[high], feet[high]):
        part = slice(top, foot + 1)
        offset = ground[part] + at[part] * (ground[top] - ground[foot]) / (at[foot] - at[top]) / 2
        upper = int(offset[:-1].argmax())
        lower = upper + int(offset[upper:].argmin())
        faces.append((float(at[top + upper]), float(at[top + max(lower, upper + 1)])))
    return tuple(faces) or ((float(at[0]), float(at[-1])),)


def _bends(at: Array, ground: Array, start: float, end: float, cell: float) -> list[float]:
    """Where the ground between two corners bends by more than its cells can blur, in order."""
    clear = 2 * (_ROUNDED + 1) * cell
    inner = (at > start + clear) & (at < end - clear)
    chord = np.interp(at[inner], [start, end], np.interp([start, end], at, ground))
    off = np.abs(ground[inner] - chord)
    if off.max(initial=0.0) < max(cell, _LEAST_BEND):
        return []
    bend = float(at[inner][off.argmax()])
    return [*_bends(at, ground, start, bend, cell), bend, *_bends(at, ground, bend, end, cell)]


def _corners_near(at: Array, ground: Array, ends: Sequence[float], cell: float) -> list[Corner]:
    """One for each of `ends`, which increase. It is on the ground if no sharper one is found."""
    room = np.diff([at[0], *ends, at[-1]])
    inner = np.minimum(_ROUNDED * cell, _SHARE * room)
    outer = np.minimum(inner + _CHORD * cell, room - inner)
    corners = []
    for index, near in enumerate(ends):
        x = near + np.array([-outer[index], -inner[index], inner[index + 1], outer[index + 1]])
        z = np.interp(x, at, ground)
        before, _, after = np.diff(z) / np.maximum(np.diff(x), 1e-9)
        outward = np.sign(before - after)
        corner = Corner(near, near, near, float(np.interp(near, at, ground)))
        if abs(before - after) > _SAME:
            run = (z[2] - z[1] - after * (x[2] - x[1])) / (before - after)
            place, level = x[1] + run, z[1] + before * run
            if x[1] < place < x[2] and (level - np.interp(place, at, ground)) * outward > _SAME:
                corner = Corner(*map(float, (x[1], place, x[2], level)))
        corners.append(corner)
    return corners


def with_corners(section: Section, corners: Sequence[Corner]) -> Section:
    """With its corners restored. Layers and water that reach the ground follow it."""
    corners = [c for c in corners if section.x[0] <= c.start < c.end <= section.x[-1]]
    places = np.round([corner.place for corner in corners], 4)
    x = np.union1d(section.x, [p for p in places if np.abs(section.x - p).min() > _SAME])
    old = section.ground_at(x)
    new = old.copy()
    for start, place, end, level in corners:
        part = (x > start) & (x < end)
        first, last = section.ground_at(np.array([start, end]))
        new[part] = np.interp(x[part], [start, place, end], [first, level, last]).round(4)

    def fitted(line: Array) -> Array:
        line = np.interp(x, section.x, line)
        under = np.where(line > old - _SAME, new, np.minimum(line, new))
        return np.where(line > old + _SAME, line, under)

    return section.on_nodes(x, fitted)
