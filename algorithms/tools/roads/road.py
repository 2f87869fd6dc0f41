"""A road in the open, and the design surface that it makes of the ground."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Array, Numbers
from ...site.trace import Trace
from ...stability.material import Material

# Between two stations a side slope may meet the ground this much further out than at either, m.
_SLACK = 2.0


@dataclass(frozen=True)
class Template:
    """The road's cross-section. Slopes are horizontal run per metre of height."""

    width: float
    cut_slope: float
    fill_slope: float
    fill: Material
    # On the whole width, kPa.
    traffic: float

    def shaped(self, ground: Array, level: Numbers, offset: Numbers) -> Array:
        """The ground at `offset` from the centreline, cut or filled to a road at `level`."""
        beyond = np.maximum(offset - self.width / 2, 0)
        return np.clip(ground, level - beyond / self.fill_slope, level + beyond / self.cut_slope)


@dataclass(frozen=True, eq=False)
class Road:
    """An unbroken length of road. Arrays are by station, and pairs are left and right."""

    trace: Trace
    template: Template
    # The chainage of its first point. `at` counts from that point.
    start: float
    at: Array
    level: Array
    # (2, stations): unit vectors to the right.
    right: Array
    # (2, stations): how far from the centreline each side slope meets the ground.
    catch: Array
    # The same distance, measured along the road beyond each end.
    end_catch: tuple[float, float]

    @property
    def extent(self) -> float:
        """No earthwork lies further than this from the centreline."""
        return float(max(self.catch.max(), *self.end_catch)) + _SLACK

    def built(self, x: Array, y: Array, ground: Array) -> Array:
        """The design surface at points given as 1D arrays."""
        return self.built_at(*self.locate(x, y), ground)

    def built_at(self, at: Array, offset: Array, ground: Array) -> Array:
        """The same, at points that have been located."""
        after = np.searchsorted(self.at, at).clip(1, len(self.at) - 1)
        side = (offset > 0).astype(np.intp)
        catch = np.maximum(self.catch[side, after - 1], self.catch[side, after])
        for past, straight_on in zip((at <= 0, at >= self.at[-1] - 1e-6), self.end_catch):
            catch[past] = np.maximum(catch[past], straight_on)
        shaped = self.template.shaped(ground, np.interp(at, self.at, self.level), np.abs(offset))
        return np.where(np.abs(offset) <= catch + _SLACK, shaped, ground)

    def locate(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The nearest place on the centreline, and the distance from it, positive to the right."""
        nodes, places, tree = self._nodes
        nearest = tree.query(np.column_stack([x, y]))[1]
        first = (nearest + np.array([[-1], [0]])).clip(0, len(nodes) - 2)
        run = places[first + 1] - places[first]
        local = (x + 1j * y - places[first]) / run
        share = local.real.clip(0, 1)
        distance = np.abs((local - share) * run)
        at = nodes[first] + share * (nodes[first + 1] - nodes[first])
        offset, earlier = np.copysign(distance, -local.imag), distance[0] <= distance[1]
        return np.where(earlier, *at), np.where(earlier, *offset)

    def near(self, x: Array, y: Array) -> Array:
        """The indices of the points that may lie on its earthworks."""
        reach, tree = self.extent + self.at[1], self._nodes[2]
        (west, south), (east, north) = tree.mins - reach, tree.maxes + reach
        boxed = np.flatnonzero((x > west) & (x < east) & (y > south) & (y < north))
        points = np.column_stack([x[boxed], y[boxed]])
        return boxed[tree.query(points, distance_upper_bound=reach)[0] < reach]

    def beside(self, at: Array, offset: Numbers) -> tuple[Array, Array]:
        """The points `offset` to the right of the centreline."""
        (x, y), (east, north) = self.trace.points(at), self.right_at(at)
        return x + offset * east, y + offset * north

    def right_at(self, at: Array) -> Array:
        return self.right[:, np.rint(at / self.at[1]).astype(np.intp).clip(0, len(self.at) - 1)]

    @cached_property
    def _nodes(self) -> tuple[Array, Array, Any]:
        from scipy.spatial import cKDTree

        nodes = np.union1d(self.at, self.trace.chainage)
        nodes = nodes[np.diff(nodes, prepend=-1) > 1e-4]
        x, y = self.trace.points(nodes)
        return nodes, x + 1j * y, cKDTree(np.column_stack([x, y]))
