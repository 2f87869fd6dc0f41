"""Triangles between spot heights and strings, of which none crosses a string.

It is a conforming Delaunay triangulation: a string's segment is halved until the circle on it holds
no other vertex, and is then sure to be an edge.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ...arrays import Array
from ...errors import InputError, stop_if_cancelled

# Vertices nearer than this are one, and heights nearer than this are level, m.
_SAME = 1e-3
# Strings that meet further apart in height than this disagree, m.
_CLASH = 0.5
# An edge of the rim between spot heights spans a gap if it is this many times their spacing.
_GAP = 6.0
# The least width of a bay in an open string, as a share of the whole survey's.
_BAY = 0.1
_SPOT = -1


@dataclass(frozen=True, eq=False)
class Mesh:
    # (vertices, 3), and the string that each lies on, or _SPOT.
    vertices: Array
    owners: Array
    # (segments, 2): the vertices of the strings' segments.
    segments: Array
    # By string, and then false for _SPOT.
    closed: Array
    level: Array

    @classmethod
    def of(cls, points: Array, strings: Sequence[Array]) -> Mesh:
        """Where vertices coincide in plan, the first string's height stands."""
        strings = _joined(strings)
        every = np.concatenate([*strings, points])
        counts = [*map(len, strings), len(points)]
        owners = np.repeat([*range(len(strings)), _SPOT], counts)
        _, first, index = np.unique(_keys(every), return_index=True, return_inverse=True)
        starts = np.flatnonzero((owners[1:] == owners[:-1]) & (owners[1:] != _SPOT))
        segments = np.sort(np.column_stack([index[starts], index[starts + 1]]), axis=1)
        return cls(
            every[first],
            owners[first],
            np.unique(segments[segments[:, 0] != segments[:, 1]], axis=0),
            np.array(
                [*(len(s) > 3 and math.dist(s[0], s[-1]) < 10 * _SAME for s in strings), False]
            ),
            np.array([*(np.ptp(string[:, 2]) < _SAME for string in strings), False]),
        )

    @cached_property
    def plan(self) -> Array:
        """From the first vertex, since Qhull loses precision far from the origin."""
        return self.vertices[:, :2] - self.vertices[0, :2]

    @cached_property
    def delaunay(self) -> Any:
        from scipy.spatial import Delaunay, QhullError

        try:
            return Delaunay(self.plan)
        except (QhullError, ValueError):
            raise InputError(
                "The survey has fewer than three points, or all of them lie in one line. A surface "
                "needs more."
            ) from None

    @cached_property
    def on_string(self) -> Array:
        """(triangles, 3): whether the edge opposite each corner is a string's segment."""
        corners, count = self.delaunay.simplices.astype(np.int64), len(self.vertices)
        ends = np.roll(corners, 1, axis=1), np.roll(corners, 2, axis=1)
        edges = np.minimum(*ends) * count + np.maximum(*ends)
        return np.isin(edges, self.segments.min(axis=1) * count + self.segments.max(axis=1))

    def with_vertices(self, vertices: Array, owners: Array) -> Mesh:
        return replace(
            self,
            vertices=np.vstack([self.vertices, vertices]),
            owners=np.append(self.owners, owners),
        )


@dataclass(frozen=True, eq=False)
class Tin:
    # (triangles, 3 corners, 3).
    triangles: Array
    # (segments, 2 ends, 3): the parts of its rim that are strings.
    rim: Array


def triangulated(mesh: Mesh, shortest: float, max_gap: float | None) -> Tin:
    """No segment under `shortest` is halved, which ends the halving where strings cross."""
    mesh = _conforming(mesh, shortest)
    ridges = _ridge_points(mesh, shortest)
    if len(ridges):
        mesh = _conforming(mesh.with_vertices(ridges, np.full(len(ridges), _SPOT)), shortest)
    kept, corners = _within_outline(mesh, max_gap), mesh.delaunay.simplices
    outer = kept[:, None] & ~np.append(kept, False)[mesh.delaunay.neighbors] & mesh.on_string
    triangle, corner = np.nonzero(outer)
    rim = corners[triangle[:, None], (corner[:, None] + (1, 2)) % 3]
    return Tin(mesh.vertices[corners[kept]], mesh.vertices[rim])


def clashes(points: Array, strings: Sequence[Array]) -> Array:
    """(places, 2) where strings cross, or vertices coincide, at clearly different heights."""
    every = np.concatenate([*strings, points])
    _, first, index = np.unique(_keys(every), return_index=True, return_inverse=True)
    places = [every[np.abs(every[:, 2] - every[first[index], 2]) > _CLASH, :2]]
    if strings:
        ends = np.concatenate([np.stack([s[:-1], s[1:]], axis=1) for s in strings])
        lines = shapely.linestrings(ends[..., :2])
        one, other = shapely.STRtree(lines).query(lines)
        one, other = ends[one[one < other]], ends[other[one < other]]
        (a, b), (c, d) = ((pair[..., :2] @ (1, 1j)).T for pair in (one, other))
        with np.errstate(divide="ignore", invalid="ignore"):
            skew = ((b - a).conj() * (d - c)).imag
            shares = np.array([((c - a).conj() * run).imag / skew for run in (d - c, b - a)])
        met = ((shares > 1e-6) & (shares < 1 - 1e-6)).all(axis=0)
        here, there = (
            pair[met, 0] + share[met, None] * (pair[met, 1] - pair[met, 0])
            for pair, share in zip((one, other), shares)
        )
        places.append(here[np.abs(here[:, 2] - there[:, 2]) > _CLASH, :2])
    return np.concatenate(places)


def _keys(vertices: Array) -> Array:
    return np.round(vertices[:, :2] / _SAME) @ (1, 1j)


def _joined(strings: Sequence[Array]) -> list[Array]:
    """A string that was exploded into lines and arcs is one again."""
    if not strings:
        return []
    owners = np.repeat(np.arange(len(strings)), [*map(len, strings)])
    lines = shapely.linestrings(np.concatenate(strings).round(6), indices=owners)
    # Strings of different levels may meet in plan, and GEOS would join them at one height.
    levels = np.array([s[0, 2].round(3) if np.ptp(s[:, 2]) < _SAME else np.inf for s in strings])
    _, group = np.unique(levels, return_inverse=True)
    order = np.argsort(group, kind="stable")
    merged = shapely.line_merge(shapely.multilinestrings(lines[order], indices=group[order]))
    return [shapely.get_coordinates(line, include_z=True) for line in shapely.get_parts(merged)]


def _conforming(mesh: Mesh, shortest: float) -> Mesh:
    from scipy.spatial import cKDTree

    while len(mesh.segments):
        stop_if_cancelled()
        ends = mesh.plan[mesh.segments]
        half = np.hypot(*(ends[:, 1] - ends[:, 0]).T) / 2
        long = np.flatnonzero(half > shortest / 2)
        tree = cKDTree(mesh.plan, balanced_tree=False, compact_nodes=False)
        # Its own two ends lie on the circle.
        split = long[tree.query(ends[long].mean(axis=1), k=[3])[0][:, 0] < half[long] * (1 + 1e-6)]
        if not len(split):
            break
        first, last = mesh.segments[split].T
        new = len(mesh.vertices) + np.arange(len(split))
        halves = np.column_stack([np.append(first, new), np.append(new, last)])
        # A vertex that two strings share may belong to the other one.
        owners = np.where(mesh.level[mesh.owners[first]], mesh.owners[last], mesh.owners[first])
        mesh = mesh.with_vertices(mesh.vertices[mesh.segments[split]].mean(axis=1), owners)
        mesh = replace(mesh, segments=np.vstack([np.delete(mesh.segments, split, axis=0), halves]))
    return mesh


def _ridge_points(mesh: Mesh, shortest: float) -> Array:
    """Heights along the spurs and gullies in which a contour bends back on itself.

    The triangles there have all their corners on that contour, and would make a terrace with too
    steep a step. The points fall evenly from the next contour to the tip of the bend. Ground that a
    contour encloses, such as a pit's floor, has no next contour and stays level.
    """
    corners, neighbours = mesh.delaunay.simplices, mesh.delaunay.neighbors
    owners, z = mesh.owners[corners], mesh.vertices[corners, 2]
    on_contours = mesh.level[owners].all(axis=1)
    flat = np.append(on_contours & (owners == owners[:, :1]).all(axis=1), False)
    places = (mesh.plan @ (1, 1j))[corners]
    middles = (places.sum(axis=1, keepdims=True) - places) / 2
    onward = flat[neighbours] & ~mesh.on_string
    mouths = onward & (on_contours & (np.ptp(z, axis=1) > _SAME))[:, None]
    # Each step crosses an edge into a flat triangle: (distance, parent step, triangle, corner).
    queue = [(abs(middles[t, c] - places[t, c]), -1, t, c) for t, c in np.argwhere(mouths).tolist()]
    heapq.heapify(queue)
    steps, tips, seen = [], [], set()
    while queue:
        distance, _, triangle, corner = step = heapq.heappop(queue)
        entered, here = neighbours[triangle, corner], middles[triangle, corner]
        if entered not in seen:
            seen.add(entered)
            steps.append(step)
            tips.append(distance + abs(places[entered][neighbours[entered] == triangle][0] - here))
            for way in np.flatnonzero(onward[entered]).tolist():
                further = distance + abs(middles[entered, way] - here)
                heapq.heappush(queue, (further, len(steps) - 1, entered, way))
    for number in reversed(range(len(steps))):
        if (parent := steps[number][1]) >= 0:
            tips[parent] = max(tips[parent], tips[number])
    heights: list[float] = []
    points = []
    for (distance, parent, triangle, corner), tip in zip(steps, tips):
        start, height = (
            (0, z[triangle, corner]) if parent < 0 else (steps[parent][0], heights[parent])
        )
        share = (distance - start) / (tip - start)
        heights.append(height + share * (z[triangle, corner - 1] - height))
        if abs(places[triangle, corner - 1] - places[triangle, corner - 2]) > 2 * shortest:
            middle = middles[triangle, corner]
            points.append((middle.real, middle.imag, heights[-1]))
    return np.reshape(points, (-1, 3)) + np.append(mesh.vertices[0, :2], 0)


def _within_outline(mesh: Mesh, max_gap: float | None) -> Array:
    """By triangle. Those that span a bay in the survey's rim are peeled off, up to any string."""
    from scipy.spatial import cKDTree

    corners, neighbours = mesh.delaunay.simplices, mesh.delaunay.neighbors
    tree = cKDTree(mesh.plan, balanced_tree=False, compact_nodes=False)
    nearest = list(range(2, min(len(mesh.plan), 7) + 1))
    kept = np.append(np.ones(len(corners), bool), False)
    front = np.flatnonzero((neighbours < 0).any(axis=1))
    # A short edge between two ends of a string is the mouth of a ramp, and not a bay.
    narrowest = _BAY * np.hypot(*np.ptp(mesh.plan, axis=0))
    while len(front):
        row, corner = np.nonzero(~kept[neighbours[front]] & ~mesh.on_string[front])
        ends = corners[front[row, None], (corner[:, None] + (1, 2)) % 3]
        length, owners = np.hypot(*np.diff(mesh.plan[ends], axis=1)[:, 0].T), mesh.owners[ends]
        if max_gap is None:
            spacing = tree.query(mesh.plan[ends], k=nearest)[0].mean(axis=2).max(axis=1)
            spots = owners == _SPOT
            # Beyond a line where earthworks meet the ground, or beyond the outermost ring.
            daylight = (owners[:, 0] == owners[:, 1]) & ~mesh.level[owners[:, 0]] & ~spots[:, 0]
            daylight &= (length > narrowest) | (neighbours[front[row], corner] >= 0)
            is_gap = spots.all(axis=1) & (length > _GAP * spacing)
            is_gap |= daylight | mesh.closed[owners].all(axis=1)
        else:
            is_gap = length > max_gap
        peeled = np.unique(front[row[is_gap]])
        kept[peeled] = False
        front = np.unique(neighbours[peeled])
        front = front[kept[front]]
    return kept[:-1]
