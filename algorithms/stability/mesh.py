"""Triangles that fill a section down to its base, and keep to its layers however thin."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Array
from .section import Section

_COLUMNS = 130
_FEWEST_ROWS, _MOST_ROWS = 28, 70
# As shares of a triangle's size: how far a line may be straightened, the width of a vertical
# step, and how near a regular node may come to one that the geometry needs.
_STRAIGHTENED, _STEP, _CROWDED = 0.03, 0.01, 0.35


@dataclass(frozen=True, eq=False)
class Mesh:
    """Nodes stand in vertical columns, and are numbered upwards and then from left to right."""

    x: Array
    z: Array
    # The first node of each column, and then the number of nodes.
    starts: Array
    # (3, triangles), anticlockwise, and the index of each triangle's material.
    corners: Array
    materials: Array
    # How far from a line of the section its nodes may lie, m.
    tolerance: float

    def on_line(self, points: Array) -> Array:
        """Which nodes lie on a polyline."""
        line, (west, low), (east, high) = shapely.linestrings(points), points.min(0), points.max(0)
        margin = self.tolerance
        near = (self.x > west - margin) & (self.x < east + margin)
        near &= (self.z > low - margin) & (self.z < high + margin)
        near[near] = shapely.distance(line, shapely.points(self.x[near], self.z[near])) < margin
        return near

    def resampled(self, values: Array, x: Array, z: Array) -> Array:
        """(z, x). Above the ground and below the base a column keeps its last value."""
        columns = [
            np.interp(z, self.z[first:after], values[first:after])
            for first, after in zip(self.starts, self.starts[1:])
        ]
        return np.array(
            [np.interp(x, self.x[self.starts[:-1]], row) for row in np.transpose(columns)]
        )


def mesh_of(section: Section, base: float, lines: Sequence[Array]) -> Mesh:
    """With nodes at the vertices of `lines`."""
    height, width = section.ground.max() - base, np.ptp(section.x) / _COLUMNS
    rows = int(np.clip(math.ceil(height / width), _FEWEST_ROWS, _MOST_ROWS))
    size, vertices = min(width, height / rows), np.vstack([np.empty((0, 2)), *lines])
    tops = np.vstack([np.maximum(section.tops, base), np.full(len(section.x), base)])
    left, right = _columns(section, tops, vertices[:, 0], width, size)
    # (lines, columns): the contacts on either side of each column, which differ at a step.
    before, after = (
        np.array([np.interp(side, section.x, top) for top in tops]).round(6)
        for side in (left, right)
    )
    regular, levels = np.linspace(base, base + height, rows + 1), []
    for index, contacts in enumerate(np.vstack([before, after]).T):
        here = (vertices[:, 0] > left[index] - _STEP * width) & (
            vertices[:, 0] < right[index] + _STEP * width
        )
        needed = _with_others(contacts, vertices[here, 1], _STRAIGHTENED * size)
        levels.append(_with_others(needed, regular, _CROWDED * height / rows))
    starts = np.cumsum([0, *map(len, levels)])
    segments = np.searchsorted(section.x, (right[:-1] + left[1:]) / 2) - 1
    corners, materials = [], []
    for strip, segment in enumerate(segments):
        sides = [
            starts[column] + np.searchsorted(levels[column], contacts[:, column])
            for column, contacts in ((strip, after), (strip + 1, before))
        ]
        z = np.concatenate(levels[strip : strip + 2])
        for layer, fill in enumerate(section.fills[:, segment]):
            nodes = [np.arange(side[layer + 1], side[layer] + 1) for side in sides]
            corners.append(_zipped(*nodes, *(z[some - starts[strip]] for some in nodes)))
            materials.append(np.full(corners[-1].shape[1], fill))
    return Mesh(
        x=np.repeat((left + right) / 2, np.diff(starts)),
        z=np.concatenate(levels),
        starts=starts,
        corners=np.hstack(corners),
        materials=np.concatenate(materials),
        tolerance=2 * _STRAIGHTENED * size,
    )


def _columns(
    section: Section, tops: Array, marked: Array, width: float, size: float
) -> tuple[Array, Array]:
    """The least and the greatest x that each column stands for."""
    x = section.x
    lines = shapely.linestrings(np.broadcast_to(x, tops.shape), tops)
    bends = shapely.get_coordinates(shapely.simplify(lines, _STRAIGHTENED * size))[:, 0]
    changes = x[1:-1][np.diff(section.fills, axis=1).any(axis=0)]
    needed = np.concatenate([bends, changes, marked.clip(x[0], x[-1])])
    found = _with_others(needed, np.linspace(x[0], x[-1], _COLUMNS + 1), _CROWDED * width)
    apart = np.diff(found) > _STEP * size
    return found[np.append(True, apart)], found[np.append(apart, True)]


def _with_others(needed: Array, others: Array, gap: float) -> Array:
    """Sorted, with those of `others` that lie among them and no nearer to any than `gap`."""
    clear = np.abs(others[:, None] - needed).min(axis=1) > gap
    return np.union1d(needed, others[clear & (others > needed.min()) & (others < needed.max())])


def _zipped(left: Array, right: Array, left_z: Array, right_z: Array) -> Array:
    """The triangles between two runs of nodes, from the bottom up."""
    middles = np.concatenate([left_z[1:] + left_z[:-1], right_z[1:] + right_z[:-1]])
    on_left = np.argsort(middles, kind="stable") < len(left) - 1
    i, j = np.cumsum(on_left), np.cumsum(~on_left)
    return np.array([left[i - on_left], right[j - ~on_left], np.where(on_left, left[i], right[j])])
