"""Smoothing the stepped outlines of cells, so that neighbours still share their edges exactly.

An outline passes through the middle of each side of a cell, and through the corners at which three
patches meet. Each middle then slides between the two centres that it parts. So no two outlines
cross, and every cell's centre stays in its own patch.
"""

from __future__ import annotations

import numpy as np
import shapely

from ..arrays import Array

_ROUNDS = 6
# Of a middle, in cells.
_MOST_SHIFT = 0.375
# An island with no more sides than this would only shrink.
_SMALL_RING = 12


def smoothed(polygons: Array, rows: int, columns: int) -> Array:
    """`polygons` fill a grid of that size, and have their corners at whole numbers."""
    rings, polygon_of = shapely.get_rings(polygons, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    points, sides = np.rint(points).astype(np.int64), np.flatnonzero(ring[1:] == ring[:-1])
    run = points[sides + 1] - points[sides]
    lengths = np.abs(run).sum(axis=1)
    side = np.repeat(np.arange(len(sides)), lengths)
    along = (np.arange(len(side)) - (np.cumsum(lengths) - lengths)[side])[:, None]
    way, ring = np.sign(run)[side], ring[sides][side]
    corners = points[sides][side] + way * along

    sizes = np.bincount(ring)
    first = (np.cumsum(sizes) - sizes)[ring]
    before, after = (
        (np.arange(len(ring)) - first + step) % sizes[ring] + first for step in (-1, 1)
    )
    _, corner, counts = np.unique(
        corners @ (1, columns + 1), return_inverse=True, return_counts=True
    )
    on_frame = ((corners == 0) | (corners == (columns, rows))).any(axis=1)
    junction = counts[corner] > 2 - on_frame
    fixed = junction | on_frame
    moves = (sizes > _SMALL_RING) | (np.bincount(ring, fixed) > 0)

    def neighbours(middles: Array) -> tuple[Array, Array]:
        return (
            np.where(fixed[:, None], corners, middles[before]),
            np.where(fixed[after, None], corners[after], middles[after]),
        )

    middles = start = corners + way / 2
    free = (way == 0) * moves[ring, None]
    for _ in range(_ROUNDS):
        wanted = (np.add(*neighbours(middles)) + 2 * middles) / 4
        middles = start + np.clip(wanted - start, -_MOST_SHIFT, _MOST_SHIFT) * free
    # Binary fractions make the test for a straight line exact, and the same from either side.
    middles = np.rint(middles * 16) / 16
    behind, ahead = (each - middles for each in neighbours(middles))
    bends = behind[:, 0] * ahead[:, 1] != behind[:, 1] * ahead[:, 0]
    turns = (middles[before] - corners)[:, ::-1] * (middles - corners)
    kept = np.column_stack([junction | (fixed & (turns[:, 0] != turns[:, 1])), bends]).ravel()
    vertices = np.stack([corners, middles], axis=1).reshape(-1, 2)
    rings = shapely.linearrings(vertices[kept], indices=ring.repeat(2)[kept])
    return shapely.polygons(rings, indices=polygon_of)
