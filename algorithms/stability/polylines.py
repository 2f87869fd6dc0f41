"""Trial polylines, many at a time: how they move, and which shapes are admissible."""

from __future__ import annotations

import functools

import numpy as np

from ..arrays import Array
from .places import slice_mean
from .section import CONTACT
from .surfaces import Surfaces
from .trials import TrialSpace, end_levels

# Sharper shapes than these give low factors that no real mass can mobilise. Degrees.
_STEEPEST_HEAD = 80.0
_STEEPEST_EXIT = 45.0
_SHARPEST_KINK = 60.0
_SHARPEST_CONVEX_KINK = 10.0
_EXIT_GRADIENT = np.tan(np.radians(_STEEPEST_EXIT - 1e-6))
# Of a mass whose middle lies outside the span: the sum of its convex kinks, and the share of its
# length that may be under a tenth of its depth.
_HUMP_BESIDE, _THIN_BESIDE = 3.0, 0.2


class Polylines:
    """Their ends are put on the ground, and no vertex stays below the floor of its family."""

    def __init__(
        self, space: TrialSpace, vertices: Array, family: Array, lift: Array | None = None
    ) -> None:
        """`vertices` is (2, vertices, polylines).

        Where `lift` is not NaN it is the vertex's height above the floor, and replaces its z.
        """
        x = vertices[0].copy()
        ends = slice(None, None, len(x) - 1)
        x[ends] = space.covered(x[ends], family)
        np.minimum(np.maximum(x, x[0]), x[-1], out=x)
        places = space.lookup.places(x)
        floor = space.floor_at(places, family)
        z = vertices[1] if lift is None else np.where(np.isnan(lift), vertices[1], floor + lift)
        first, last = end_levels(space.section, places.ground)
        self.forwards = places.ground[0] >= places.ground[-1]
        exit_line = np.where(self.forwards, x[-1] - x, x - x[0]) * _EXIT_GRADIENT
        z = np.maximum(np.maximum(z, floor), np.where(self.forwards, last, first) - exit_line)
        z[0], z[-1] = first, last
        self.space, self.family = space, family
        self.vertices, self.resting = np.array([x, z]), z <= floor + CONTACT

    def select(self, chosen: Array) -> Polylines:
        return Polylines(self.space, self.vertices[..., chosen], self.family[chosen])

    def moved(self, at: Array, shifts: Array) -> Polylines:
        """Each of `at` by each of its `shifts`, shaped (2, vertices, polylines, shifts).

        A vertex that rests on the floor slides along it.
        """
        count = len(self.resting)
        vertices = (self.vertices[:, :, at, None] + shifts).reshape(2, count, -1)
        lift = np.where(self.resting[:, at, None], shifts[1], np.nan).reshape(count, -1)
        return Polylines(self.space, vertices, self.family[at].repeat(shifts.shape[3]), lift)

    def adopt(self, at: Array, others: Polylines, chosen: Array) -> None:
        self.vertices[:, :, at] = others.vertices[:, :, chosen]
        self.resting[:, at] = others.resting[:, chosen]

    def steps(self, share: float) -> Array:
        """(polylines, moves), m: a share of the length, but less up and down in a thin mass."""
        x, z = self.vertices
        length, depth = x[-1] - x[0], (self.space.section.ground_at(x) - z).max(axis=0)
        vertical = tent_moves(len(x))[1].any(axis=0)
        return share * np.where(vertical, np.minimum(length, 4 * depth)[:, None], length[:, None])

    def halved(self) -> Polylines:
        """With a vertex in the middle of each segment."""
        vertices = np.repeat(self.vertices, 2, axis=1)
        along = np.repeat(self.resting, 2, axis=0)
        lift = np.where(along[1:] & along[:-1], 0.0, np.nan)
        return Polylines(self.space, (vertices[:, 1:] + vertices[:, :-1]) / 2, self.family, lift)

    def straightened(self, shares: Array) -> Polylines:
        """Each drawn by each share towards straight wedges, between its ends and its floor."""
        x, z = self.vertices
        fixed = self.resting.copy()
        fixed[[0, -1]] = True
        straight = [
            np.interp(at, at[held], level[held]) for at, level, held in zip(x.T, z.T, fixed.T)
        ]
        shifts = np.array([0 * z, np.transpose(straight) - z])[..., None] * shares
        return self.moved(np.arange(len(self.family)), shifts)

    def sliced(self) -> tuple[Surfaces, Array, Array]:
        """Three slices a segment: the surfaces, which can exist, and each one's excess.

        The excess is the sum of the degrees by which its angles are not admissible.
        """
        space, vertices, resting = self.space, self.vertices, self.resting
        start, (run, rise) = vertices[:, :-1], vertices[:, 1:] - vertices[:, :-1]
        x, z = edges = np.empty((2, 3 * len(run) + 1, len(self.family)))
        edges[:, ::3], gradient = vertices, rise / np.maximum(run, 1e-9)
        for part, (low, high) in enumerate(((0.05, 0.48), (0.52, 0.95)), 1):
            inner = (start[0] + share * run for share in (part / 3, low, high))
            x[part::3] = space.on_breaks(*inner)
            z[part::3] = start[1] + (x[part::3] - start[0]) * gradient
        places = space.lookup.places(x)
        floor, along = space.floor_at(places, self.family)[1:-1], resting[1:] & resting[:-1]
        follows = np.repeat(along, 3, axis=0)[1:]
        z[1:-1] = np.where(follows, floor, np.maximum(z[1:-1], floor))
        depth, length = places.ground - z, x[-1] - x[0]
        possible = (run.min(axis=0) > 0.25 * length / len(run) ** 2) & space.in_reach(x[0], x[-1])
        possible &= space.deep_enough(depth)
        if space.section.crack is not None and space.section.base_z is not None:
            possible &= np.minimum(z[0], z[-1]) >= space.section.base_z

        angle = np.degrees(np.arctan2(rise, run))
        dip = np.where(self.forwards, -angle, angle)
        kink = angle[1:] - angle[:-1]
        convex = np.minimum(kink * ~resting[1:-1], 0)
        steep = np.maximum(np.maximum(dip - _STEEPEST_HEAD, -_STEEPEST_EXIT - dip) * ~along, 0)
        sharp = np.maximum(np.maximum(kink - _SHARPEST_KINK, -_SHARPEST_CONVEX_KINK - convex), 0)
        excess = steep.sum(axis=0) + sharp.sum(axis=0)
        # A mass beside the span could reach into it by a paper-thin tail, at almost no cost.
        middle = x[0] + length / 2
        beside = (middle < space.stations[0]) | (middle > space.stations[-1])
        if beside.any():
            depth = slice_mean(depth)
            thin = ((x[1:] - x[:-1]) * (depth < 0.1 * depth.max(axis=0))).sum(axis=0)
            tailed = (convex.sum(axis=0) < -_HUMP_BESIDE) | (thin > _THIN_BESIDE * length)
            excess[beside & tailed] = np.inf
        return Surfaces(x, z, None, places), possible, excess


@functools.cache
def tent_moves(vertices: int) -> Array:
    """(2, vertices, moves): tent-shaped shifts of every width, in x and in z.

    Single vertices alone would converge slowly, because each is held back by its neighbours.
    """
    index, last = np.arange(vertices), vertices - 1
    tents, ends = [], []
    width = last // 2
    while width:
        size = np.sqrt(2 * width / last)
        for centre in range(width, last, 2 * width):
            tents.append(size * np.maximum(1 - np.abs(index - centre) / width, 0))
        ends += [size * np.maximum(1 - np.abs(index - end) / (2 * width), 0) for end in (0, last)]
        width //= 2
    none = np.zeros(vertices)
    moves = [(none, tent) for tent in tents] + [(tent, none) for tent in (*tents, *ends)]
    return np.moveaxis(np.array(moves), 0, 2)
