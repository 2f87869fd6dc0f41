"""The boundaries of steady seepage, and the heads that it leaves in a section."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array


@dataclass(frozen=True, eq=False)
class Head:
    level: float
    # (points, 2), on the whole of which the total head is `level`.
    line: Array


@dataclass(frozen=True, eq=False)
class Seepage:
    """Every other boundary is tight."""

    heads: tuple[Head, ...]
    # (points, 2): the line through which water may flow out.
    face: Array | None
    # The level of the tight base.
    base: float
    # The suction at which the ground has all but ceased to conduct, m of water.
    fringe: float = 1.0


@dataclass(frozen=True, eq=False)
class FlowField:
    """On an even grid over the section."""

    seepage: Seepage
    x: Array
    z: Array
    # (z, x): the total head, m, and the stream function, m²/s.
    head: Array
    stream: Array

    def pressure_head(self, x: Array, z: Array) -> Array:
        """At any points, m of water; negative in suction."""
        column, row = (
            np.clip((at - axis[0]) / (axis[1] - axis[0]), 0, len(axis) - 1.001)
            for at, axis in ((x, self.x), (z, self.z))
        )
        left, below = column.astype(np.intp), row.astype(np.intp)
        first, heads = below * len(self.x) + left, self.head.ravel()
        a, b, c, d = (heads[at:].take(first) for at in (0, 1, len(self.x), len(self.x) + 1))
        lower = a + (b - a) * (column - left)
        return lower + (c + (d - c) * (column - left) - lower) * (row - below) - z
