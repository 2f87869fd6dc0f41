"""The sharp toes and crests that a DEM rounds off.

Rounding fills each toe and pares each crest, and so raises the factor of a bench by several per
cent. A corner is put back where the straight ground on its two sides would meet.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...stability.section import Section

# How far from a corner the ground is rounded, and the length that gives its slope, in cells.
_ROUNDED, _CHORD = 1.5, 2.0
# The share of a narrow face or berm that may belong to the corner at each of its ends.
_SHARE = 0.35
# A face that stands less far than this off a straight line is only rough, m.
_LEAST_KNEE = 1.0
# Smaller changes than this are none, m.
_SAME = 1e-3


class Corner(NamedTuple):
    """The ground runs straight from `start` to `level` at `place`, and on to `end`."""

    start: float
    place: float
    end: float
    level: float


def knees(at: Array, ground: Array, start: float, end: float, cell: float) -> list[float]:
    """Where the ground between two corners bends by more than its cells can blur, in order."""
    clear = 2 * (_ROUNDED + 1) * cell
    inner = (at > start + clear) & (at < end - clear)
    chord = np.interp(at[inner], [start, end], np.interp([start, end], at, ground))
    off = np.abs(ground[inner] - chord)
    if off.max(initial=0.0) < max(cell, _LEAST_KNEE):
        return []
    knee = float(at[inner][off.argmax()])
    return [*knees(at, ground, start, knee, cell), knee, *knees(at, ground, knee, end, cell)]


def corners_near(at: Array, ground: Array, ends: Sequence[float], cell: float) -> list[Corner]:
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
    """Layers and water that reach the ground keep to it."""
    corners = [c for c in corners if section.x[0] <= c.start < c.end <= section.x[-1]]
    places = np.round([corner.place for corner in corners], 4)
    x = np.union1d(section.x, [p for p in places if np.abs(section.x - p).min() > _SAME])
    old = section.ground_at(x)
    new = old.copy()
    for start, place, end, level in corners:
        own = (x > start) & (x < end)
        first, last = section.ground_at(np.array([start, end]))
        new[own] = np.interp(x[own], [start, place, end], [first, level, last]).round(4)

    def fitted(line: Array) -> Array:
        line = np.interp(x, section.x, line)
        under = np.where(line > old - _SAME, new, np.minimum(line, new))
        return np.where(line > old + _SAME, line, under)

    water = section.water
    return replace(
        section,
        x=x,
        tops=np.array([fitted(top) for top in section.tops]),
        fills=section.fills[:, np.searchsorted(section.x, x[:-1], side="right") - 1],
        water=water and replace(water, line=fitted(water.line), pond=fitted(water.pond)),
    )
