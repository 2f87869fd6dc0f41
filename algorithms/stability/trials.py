"""Trial arcs, each named by four numbers: its two ends, its bend, and its family.

The bend runs from 0, the shallowest arc that the limits allow between those ends, to 1, the
deepest. Every depth limit is then a plain bound, on which a search can settle exactly.
"""

from __future__ import annotations

import functools

import numpy as np

from ..arrays import Array
from .findings import Limits
from .places import Line, Places, lookup_of
from .section import CONTACT, Section
from .strength import properties_of
from .surfaces import Surfaces

_NO_FLOOR = -1e9
_FLATTEST = np.radians(0.2)
_LENGTH_RATIO = 1.45
_POSITIONS_PER_LENGTH = 4
# The foot of a face this steep, where the ground turns this sharply, starts trials of its own.
_STEEP_FACE, _SHARP_TOE = np.radians(50), np.radians(15)
_MOST_TOES = 12
# The best trial lies within this share of its length, and this much bend, of a coarse one.
COARSE_STEP = (1 / (2 * _POSITIONS_PER_LENGTH), 0.125)


class TrialSpace:
    """Family i keeps above `floors[i]`. Family 0 has only the base and the depth limit.

    With `follow`, an arc that meets its floor runs along it, rather than stopping short of it.
    """

    def __init__(self, section: Section, limits: Limits, follow: bool) -> None:
        self.section, self.follow, self.min_depth = section, follow, limits.min_depth
        self.precise_below = limits.precise_below
        self.stations = stations_of(section, limits)
        self.lookup = lookup_of(section)
        deepest = np.full(len(section.x), _NO_FLOOR if section.base_z is None else section.base_z)
        if limits.max_depth is not None:
            deepest = np.maximum(deepest, section.ground - limits.max_depth)
        weak = [np.maximum(f, deepest) for f in weak_floors(section) if (f > deepest).any()]
        self.floors = np.array([deepest, *weak])
        self._floors = Line(section.x, self.floors) if self.floors.max() > _NO_FLOOR else None
        step, width = self.stations[1] - self.stations[0], section.x[-1] - section.x[0]
        self.shortest = float(min(max(3 * step, 2 * self.min_depth), width))

    def coarse(self) -> Array:
        """(4, trials): masses of every length, from the shortest to the whole section."""
        ends = self.chords()
        length = ends[1] - ends[0]
        probes = self.lookup.places(ends[0] + length * np.array([[0.25], [0.5], [0.75]]))
        # Circles are searched in their own right, so here free arcs only start the polylines.
        free = (0.15, 0.6) if self.follow else (0.0, 0.35, 0.6, 0.85)
        kinds = [(ends, bend, 0) for bend in free]
        for family in range(len(self.floors) if self._floors else 0):
            depth = (probes.ground - self.floor_at(probes, family)).max(axis=0)
            meets = ends[:, (depth < 0.8 * length) & (depth > 0.5 * self.min_depth + CONTACT)]
            kinds += [(meets, bend, family) for bend in ((0.6, 0.95) if self.follow else (1.0,))]
        return np.hstack(
            [
                np.vstack([chords, np.outer((bend, family), np.ones(chords.shape[1]))])
                for chords, bend, family in kinds
            ]
        )

    def bounded(self, trials: Array) -> Array:
        """`trials`, moved in place to within their bounds."""
        np.maximum(trials[0], self.section.x[0], out=trials[0])
        np.minimum(trials[1], self.section.x[-1], out=trials[1])
        np.minimum(np.maximum(trials[2], 0), 1, out=trials[2])
        return trials

    def in_reach(self, left: Array, right: Array) -> Array:
        long_enough = right - left >= 0.5 * self.shortest
        # Coarse trials end on the outer stations, and rounding must not decide whether they count.
        return long_enough & (right >= self.stations[0] - 1e-9) & (left <= self.stations[-1] + 1e-9)

    def surfaces(self, trials: Array, slices: int) -> tuple[Surfaces, Array]:
        """The trials that can exist, as surfaces, and their indices."""
        kept = np.flatnonzero(self.in_reach(trials[0], trials[1]))
        left, right, bend, family = trials.take(kept, axis=1)
        run, spacing = right - left, edge_spacing(slices)
        x = left + run * spacing
        places = self.lookup.places(x)
        floor = self.floor_at(places, family) if self._floors else None
        first, last = end_levels(self.section, places.ground)
        rise = last - first

        inner, ground = spacing[1:-1], places.ground[1:-1]
        chord, spread = first + rise * inner, (run * run + rise * rise) * (inner * (1 - inner))
        tilt = rise * (2 * inner - 1)

        def cotangent(below_chord: Array) -> Array:
            """Of the half angle of the arc through the ends and each point, times the run."""
            e = np.maximum(below_chord, 1e-9)
            return spread / e + tilt - e

        hollow = chord - ground
        buried = cotangent(hollow + 2 * CONTACT).min(axis=0)
        if self.min_depth > 0:
            buried = np.minimum(buried, cotangent(hollow + self.min_depth).max(axis=0))
        # The upper end may be steep, but not overhang.
        steepest = np.abs(rise) + 0.02 * run
        if floor is not None and not self.follow:
            steepest = np.maximum(steepest, cotangent(chord - floor[1:-1]).max(axis=0))
        low, high = np.maximum(np.arctan2(run, buried), _FLATTEST), np.arctan2(run, steepest)
        offset = 0.5 / np.tan(low + (high - low) * bend * bend)
        xc, zc = left + 0.5 * run - offset * rise, first + 0.5 * rise + offset * run
        square = (left - xc) ** 2 + (first - zc) ** 2
        z = zc - np.sqrt(np.abs(square - (x - xc) ** 2))
        z[0], z[-1] = first, last

        possible = low <= high
        if not self.follow:
            surfaces = Surfaces(x, z, np.array([xc, zc, np.sqrt(square)]), places)
        else:
            if floor is not None:
                np.maximum(z[1:-1], floor[1:-1], out=z[1:-1])
            possible &= self.deep_enough(places.ground - z)
            surfaces = Surfaces(x, z, None, places)
        return (surfaces, kept) if possible.all() else (surfaces.select(possible), kept[possible])

    def floor_at(self, places: Places, family: Array | int) -> Array:
        if self._floors is None:
            return np.full(places.ground.shape, _NO_FLOOR)
        row = np.asarray(family).astype(np.intp) * (len(self.section.x) - 1)
        return self._floors.at(places.segment + row, places.offset)

    def deep_enough(self, depth: Array) -> Array:
        return (depth[1:-1].min(axis=0) > 0) & (depth.max(axis=0) >= 0.99 * self.min_depth)

    def chords(self) -> Array:
        first, last = self.section.x[[0, -1]]
        ratio = (last - first) / self.shortest
        scales = int(np.ceil(np.log(ratio) / np.log(_LENGTH_RATIO))) + 1
        length = self.shortest * ratio ** (np.arange(scales) / max(scales - 1, 1))
        low = np.maximum(first, self.stations[0] - length)
        room = np.maximum(np.minimum(last - length, self.stations[-1]) - low, 0)
        gaps = np.ceil(room / length * _POSITIONS_PER_LENGTH - 1e-6).astype(np.intp)
        scale = np.repeat(np.arange(scales), gaps + 1)
        position = np.arange(len(scale)) - (np.cumsum(gaps + 1) - gaps - 1)[scale]
        left = low[scale] + position * (room / np.maximum(gaps, 1))[scale]
        toes, ways = _toes(self.section, self.stations)
        heads = np.clip(toes + ways * length[:, None], first, last)
        from_toes = np.sort([np.broadcast_to(toes, heads.shape), heads], axis=0).reshape(2, -1)
        return np.hstack([[left, np.minimum(left + length[scale], last)], from_toes])


def _toes(section: Section, stations: Array) -> tuple[Array, Array]:
    """The feet of the highest steep faces, and which way each face rises.

    A face is so narrow in plan that even steps miss it, yet its worst arc ends exactly at its foot.
    """
    x, ground = section.x, section.ground
    angle = np.arctan2(np.diff(ground), np.diff(x))
    ways = np.where(angle[1:] + angle[:-1] > 0, 1, -1)
    face = np.maximum(angle[1:], -angle[:-1])
    found = np.flatnonzero((face > _STEEP_FACE) & (np.diff(angle) > _SHARP_TOE))
    toes, ways = x[found + 1], ways[found]
    height = section.ground_at(toes + ways * 6 * (stations[1] - stations[0])) - ground[found + 1]
    highest = np.argsort(-height.round(3), kind="stable")[:_MOST_TOES]
    return toes[highest], ways[highest]


def end_levels(section: Section, ground: Array) -> tuple[Array, Array]:
    """Where surfaces end: on the ground, or at the upper end, at the foot of the crack."""
    if section.crack is None:
        return ground[0], ground[-1]
    at_left = ground[0] >= ground[-1]
    return ground[0] - section.crack.depth * at_left, ground[-1] - section.crack.depth * ~at_left


def stations_of(section: Section, limits: Limits) -> Array:
    start, end = limits.span or (section.x[0], section.x[-1])
    step = limits.step
    if step is None:
        # Fine enough for the smallest step in the ground, within reason.
        rises = np.diff(section.ground)
        sides = np.hypot(np.diff(section.x), rises)[rises != 0]
        width = section.x[-1] - section.x[0]
        step = float(np.clip(sides.min(initial=np.inf) / 6, width / 2000, width / 50))
    return np.linspace(start, end, max(round((end - start) / step), 1) + 1)


def weak_floors(section: Section) -> list[Array]:
    """Levels just above the bottom of each layer that is somewhere weaker than the one under it."""
    if len(section.tops) == 1:
        return []
    strengths = properties_of(section.materials)[2:5, section.fills] * [[[1]], [[1]], [[-1]]]
    thickness = -np.diff(section.tops, axis=0, append=-np.inf)
    present = np.maximum(thickness[:, 1:], thickness[:, :-1]) > 2 * CONTACT
    floors, under = [], strengths[:, -1]
    for layer in range(len(section.tops) - 2, -1, -1):
        if ((strengths[:, layer] < under) & present[layer]).any():
            floors.append(section.tops[layer + 1] + CONTACT)
        under = np.where(present[layer], strengths[:, layer], under)
    return floors


@functools.cache
def edge_spacing(slices: int) -> Array:
    """Edges from 0 to 1, closer at the ends, where an arc turns fastest."""
    even = np.linspace(0, 1, slices + 1)
    return (0.4 * even + 0.3 * (1 - np.cos(np.pi * even)))[:, None]
