"""A wall's crest, toe and benches, on a profile that runs from behind the crest into the pit."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...errors import InputError
from .wall_corners import Corner, corners_near, knees

# Ground that falls less steeply than this, berms included, is floor.
_FLOOR = math.tan(math.radians(6))
_LOWEST_FACE = 2.0
# The opposite wall rises by this much, and by these shares of the depth so far and of the greatest.
_OPPOSITE = (5.0, 0.3, 0.1)
# The true crest is looked for this far behind the drawn line: metres, or this share of the run.
_SNAP = (10.0, 0.3)
# Ground above a crest is more wall if it is steeper than this, or nearly as steep as the wall.
_HILLSIDE = math.tan(math.radians(30))
# Steps on a coarser DEM are not single benches, whose faces are some 10 m wide.
_COARSEST_CELL = 4.0
_CELLS_IN_FACE = 3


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
    cut_short: bool
    # The wall rises on behind the crest.
    goes_on: bool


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
    if depth < _LOWEST_FACE:
        raise InputError("no wall falls from the crest here; draw the crest along the wall's top")
    # Each corner is the point that stands out furthest from a line half as steep as the wall.
    run = at[toe] - at[top]
    half, slack = depth / run / 2, max(0.03 * depth, 1.0)
    standing = ground + half * at
    falls = top + int((ground[top:] < ground[top] - slack).argmax())
    near = max(_SNAP[0], 2 * cell)
    for back in (max(_SNAP[1] * run, near), near, 0.0):
        first = int(np.searchsorted(at, -back - 1e-6))
        crest = first + int(standing[first:falls].argmax())
        # Ground that goes on rising behind the crest has no corner, so the drawn line stands.
        if crest > first:
            break
    nears = max(int(np.flatnonzero(ground[:toe] > ground[toe] + slack)[-1]), crest) + 1
    toe = nears + int(standing[nears : toe + 1].argmin())

    faces = _faces(at[crest : toe + 1], ground[crest : toe + 1], cell)
    bends = [[upper, *knees(at, ground, upper, lower, cell), lower] for upper, lower in faces]
    corners = corners_near(at, ground, list(itertools.chain(*bends)), cell)
    in_turn = iter(corners)

    def sharpened(index: int, corner: Corner) -> tuple[float, float]:
        if abs(corner.place - at[index]) <= 2 * cell:
            return corner.place, corner.level
        return float(at[index]), float(ground[index])

    (upper, high), (lower, low) = sharpened(crest, corners[0]), sharpened(toe, corners[-1])
    above = (ground - high + min(1.5 * half, _HILLSIDE) * (at - upper))[:crest]
    benches = cell <= _COARSEST_CELL
    return Profile(
        crest=upper,
        toe=lower,
        height=high - low,
        angle=math.degrees(math.atan2(high - low, lower - upper)),
        faces=tuple(tuple(itertools.islice(in_turn, len(face))) for face in bends),
        benches=benches,
        resolved=benches and bool(np.median(np.diff(faces)) > _CELLS_IN_FACE * cell),
        cut_short=bool(ended and at[-1] - lower < max(3 * cell, 0.1 * depth)),
        goes_on=bool((above[upper - at[:crest] < max(run, 2 * depth)] > slack).any()),
    )


def _foot(at: Array, ground: Array) -> int:
    below = np.maximum.accumulate(ground) - ground
    depth = np.maximum.accumulate(below)
    tilted = ground + _FLOOR * at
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
    high = ground[tops] - ground[feet] >= _LOWEST_FACE
    faces = []
    for top, foot in zip(tops[high], feet[high]):
        own = slice(top, foot + 1)
        standing = ground[own] + at[own] * (ground[top] - ground[foot]) / (at[foot] - at[top]) / 2
        upper = int(standing[:-1].argmax())
        lower = upper + int(standing[upper:].argmin())
        faces.append((float(at[top + upper]), float(at[top + max(lower, upper + 1)])))
    return tuple(faces) or ((float(at[0]), float(at[-1])),)
