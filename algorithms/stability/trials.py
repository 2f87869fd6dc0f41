"""Trial arcs, each named by four numbers: its two ends, its bend, and its family.

The bend runs from 0, the shallowest arc that the limits allow between those ends, to 1, the
deepest. Every depth limit is then a plain bound, on which a search can settle exactly.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Numbers
from .findings import Limits
from .material import Material
from .places import Line, Places, lookup_of
from .section import CONTACT, Reinforcement, Section
from .strength import properties_of
from .surfaces import SLICES, Surfaces

_NO_FLOOR = -1e9
_FLATTEST = np.radians(0.2)
_LENGTH_RATIO = 1.45
_POSITIONS_PER_LENGTH, _PLACES_IN_RANGE = 4, 7
# The foot of a face this steep starts trials of its own, as does that of a narrow, gentler one.
_STEEP_FACE, _NARROW_FACE = np.tan(np.radians([50, 33]))
_MOST_TOES, _MOST_LOADS = 16, 4
# The shortest mass at a face, as a share of its height.
_SHORTEST_AT_FACE = 0.3
# How far above the head of an anchor or a sheet a trial ends, m.
_CLEARANCE = 0.005
_MOST_BENDS, _LEAST_BEND = 24, np.radians(2)
# A mass on a weak layer may end this many of its depths beyond the layer's edge. That depth is
# taken within so many stations of the edge.
BEYOND_EDGE, _EDGE_STEPS = 4.0, 2
# The best trial lies within this share of its length, and this much bend, of a coarse one.
COARSE_STEP = (1 / (2 * _POSITIONS_PER_LENGTH), 0.125)


class TrialSpace:
    """Family i keeps above `floors[i]`. Family 0 has only the base and the depth limit.

    With `follow`, an arc that meets its floor runs along it, rather than stopping short of it.
    With `carried_on`, a weak layer that ends has a second floor, which goes on beyond its edges.
    """

    def __init__(
        self, section: Section, limits: Limits, follow: bool, carried_on: bool = False
    ) -> None:
        self.section, self.follow, self.min_depth = section, follow, limits.min_depth
        self.precise_below, self._limits = limits.precise_below, limits
        self._ranged = limits.entry is not None or limits.exit is not None
        self.stations = stations_of(section, limits)
        self.lookup = lookup_of(section)
        deepest = np.full(len(section.x), _NO_FLOOR if section.base_z is None else section.base_z)
        if limits.max_depth is not None:
            deepest = np.maximum(deepest, section.ground - limits.max_depth)
        step, width = self.stations[1] - self.stations[0], section.x[-1] - section.x[0]
        weak = [floor for floor in weak_floors(section) if (floor > deepest).any()]
        if carried_on:
            beyond = [_carried_on(section, floor, _EDGE_STEPS * step) for floor in weak]
            weak += [floor for floor, own in zip(beyond, weak) if (floor < own).any()]
        weak = [np.maximum(floor, deepest) for floor in weak]
        self.floors = np.array([deepest, *weak])
        self._floors = Line(section.x, self.floors) if self.floors.max() > _NO_FLOOR else None
        self.shortest = float(min(max(3 * step, 2 * self.min_depth), width))
        self._feet = _feet(section, self.shortest, limits.min_depth, self.stations)
        self._least = max(
            self._feet.shortest.min(initial=0.5 * self.shortest), 0.5 * self.min_depth
        )
        self._least = min(self._least, 0.5 * self.shortest)
        self._breaks = _breaks(section)
        self._outcrops = _outcrops(section, self.floors) if weak else None
        # A trial that is above the worst by more than this share will not overtake it.
        self.margin = 0.35 if follow else 0.2

    def coarse(self) -> Array:
        """(4, trials): masses of every length, from the shortest to the whole section."""
        ends = self.chords()
        # Circles are searched in their own right, so here free arcs only start the polylines.
        kinds = [_bent(ends, 0, (0.15, 0.6) if self.follow else (0.0, 0.35, 0.6, 0.85))]
        for family, meets in enumerate(self.chords_on_floors(ends)):
            kinds.append(_bent(meets, family, (0.6, 0.9) if self.follow else (1.0,)))
        return np.hstack(kinds)

    def chords_on_floors(self, ends: Array) -> Iterator[Array]:
        """For each family, those of the chords from which a mass can reach its floor."""
        if not self._floors:
            return
        length = ends[1] - ends[0]
        probes = self.lookup.places(ends[0] + length * np.array([[0.25], [0.5], [0.75]]))
        for family in range(len(self.floors)):
            depth = (probes.ground - self.floor_at(probes, family)).max(axis=0)
            meets = ends[:, (depth < 0.8 * length) & (depth > 0.5 * self.min_depth + CONTACT)]
            yield self.covered(meets, np.full(meets.shape[1], family))

    def bounded(self, trials: Array) -> Array:
        """`trials`, moved in place to within their bounds."""
        trials[:2] = self.covered(trials[:2], trials[3])
        np.minimum(np.maximum(trials[2], 0), 1, out=trials[2])
        return trials

    def covered(self, ends: Array, family: Array) -> Array:
        """The ends, drawn back to their ranges, the section, and where their floor comes out."""
        ends = self._limits.in_ranges(self.section, ends)
        ends = np.minimum(np.maximum(ends, self.section.x[0]), self.section.x[-1])
        if self._outcrops is None:
            return ends
        segment = self.lookup.segments(0.5 * (ends[0] + ends[1]))
        first, last = self._outcrops[:, family.astype(np.intp), segment]
        return np.minimum(np.maximum(ends, first), last)

    def in_reach(self, left: Array, right: Array) -> Array:
        long_enough = right - left >= self._least - 1e-9
        if self._ranged:
            long_enough &= self._limits.admits(self.section, np.array([left, right]))
        # Coarse trials end on the outer stations, and rounding must not decide whether they count.
        return long_enough & (right >= self.stations[0] - 1e-9) & (left <= self.stations[-1] + 1e-9)

    def surfaces(self, trials: Array, slices: int) -> tuple[Surfaces, Array]:
        """The trials that can exist, as surfaces, and their indices."""
        kept = np.flatnonzero(self.in_reach(trials[0], trials[1]))
        left, right, bend, family = trials.take(kept, axis=1)
        # Neighbours that differ only in their bend share a chord, and all that is looked up on it.
        new = np.ones(len(kept), bool)
        new[1:] = (left[1:] != left[:-1]) | (right[1:] != right[:-1]) | (family[1:] != family[:-1])
        left, right, family = left[new], right[new], family[new]
        run, spacing = right - left, edge_spacing(slices)
        x = left + run * spacing
        if slices >= SLICES and len(self._breaks):
            x[1:-1] = self.on_breaks(x[1:-1], 0.5 * (x[:-2] + x[1:-1]), 0.5 * (x[1:-1] + x[2:]))
            spacing = (x - left) / run
        places = self.lookup.places(x)
        floor = self.floor_at(places, family) if self._floors else None
        first, last = end_levels(self.section, places.ground)
        chords = Chords(run, last - first, spacing[1:-1])
        level = first + chords.rise * spacing[1:-1]

        hollow = level - places.ground[1:-1]
        buried = chords.cotangent(hollow + 2 * CONTACT).min(axis=0)
        if self.min_depth > 0:
            buried = np.minimum(buried, chords.cotangent(hollow + self.min_depth).max(axis=0))
        # The upper end may be steep, but not overhang.
        steepest = np.abs(chords.rise) + 0.02 * run
        if floor is not None and not self.follow:
            steepest = np.maximum(steepest, chords.cotangent(level - floor[1:-1]).max(axis=0))
        low, high = np.maximum(np.arctan2(run, buried), _FLATTEST), np.arctan2(run, steepest)
        possible = low <= high
        if self.section.crack is not None and self.section.base_z is not None:
            possible &= np.minimum(first, last) >= self.section.base_z

        chord = np.cumsum(new) - 1
        exists = possible[chord]
        kept, bend, chord = kept[exists], bend[exists], chord[exists]
        left, first, last, run, low, high = np.array([left, first, last, run, low, high])[:, chord]
        if len(chord) != len(possible) or not possible.all():
            x, places = x.take(chord, 1), Places(*(part.take(chord, 1) for part in places))
        circle = circle_on(
            left, first, run, last - first, run / np.tan(low + (high - low) * bend**2)
        )
        z = x - circle[0]
        z *= z
        np.sqrt(np.abs(np.subtract(circle[2] ** 2, z, out=z), out=z), out=z)
        np.subtract(circle[1], z, out=z)
        z[0], z[-1] = first, last
        if not self.follow:
            return Surfaces(x, z, circle, places), kept

        possible = np.ones(len(kept), bool)
        if floor is not None:
            floor = floor[1:-1].take(chord, 1)
            # An arc that stays clear of a layer's floor is already in family 0.
            possible = (z[1:-1] < floor).any(axis=0) | (family[chord] == 0)
            np.maximum(z[1:-1], floor, out=z[1:-1])
        possible &= self.deep_enough(places.ground - z)
        surfaces = Surfaces(x, z, None, places)
        return (surfaces, kept) if possible.all() else (surfaces.select(possible), kept[possible])

    def on_breaks(self, edges: Array, low: Array, high: Array) -> Array:
        """Edges of slices, each moved to a break in the layers if one lies within its bounds.

        A slice that spans a break would take the ground at its edges to run straight between them.
        """
        if not len(self._breaks):
            return edges
        after = np.append(self._breaks, np.inf).take(np.searchsorted(self._breaks, low))
        return np.where(after < high, after, edges)

    def floor_at(self, places: Places, family: Array | int) -> Array:
        if self._floors is None:
            return np.full(places.ground.shape, _NO_FLOOR)
        row = np.asarray(family).astype(np.intp) * (len(self.section.x) - 1)
        return self._floors.at(places.segment + row, places.offset)

    def deep_enough(self, depth: Array) -> Array:
        return (depth[1:-1].min(axis=0) > 0) & (depth.max(axis=0) >= 0.99 * self.min_depth)

    def chords(self) -> Array:
        """(2, chords): the ends of the coarse trials."""
        chords, limits = self._free_chords(), self._limits
        if not self._ranged:
            return chords
        whole = self.section.x[0], self.section.x[-1]
        ranges = (limits.entry or whole, limits.exit or whole)
        places = (np.linspace(x0, x1, _PLACES_IN_RANGE) for x0, x1 in ranges)
        chords = np.hstack([chords, np.sort(np.reshape(np.meshgrid(*places), (2, -1)), axis=0)])
        return np.unique(limits.in_ranges(self.section, chords), axis=1)

    def _free_chords(self) -> Array:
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
        even = [left, np.minimum(left + length[scale], last)]
        if not len(self._feet.x):
            return np.array(even)
        feet, ways, shortest = self._feet
        shorter = np.arange(np.log(self.shortest / self._least) // np.log(_LENGTH_RATIO), 0, -1)
        length = np.append(self.shortest / _LENGTH_RATIO**shorter, length)[:, None]
        heads = np.clip(feet + ways * length, first, last)
        from_feet = np.sort([np.broadcast_to(feet, heads.shape), heads], axis=0)
        return np.hstack([even, from_feet[:, length >= shortest]])


class Chords:
    """Straight lines between the ends of arcs, with points at `shares` of the way along."""

    def __init__(self, run: Numbers, rise: Numbers, shares: Array) -> None:
        self.rise = rise
        self._spread = (run * run + rise * rise) * (shares * (1 - shares))
        self._tilt = rise * (2 * shares - 1)

    def cotangent(self, below: Array) -> Array:
        """Of the half angle of the arc that passes so far below each point, times the run."""
        below = np.maximum(below, 1e-9)
        cotangent = self._spread / below
        cotangent += self._tilt
        cotangent -= below
        return cotangent


def circle_on(x: Numbers, z: Numbers, run: Numbers, rise: Numbers, cotangent: Numbers) -> Array:
    """The centre and radius of the arc on a chord from (x, z), with `Chords.cotangent` given."""
    offset = 0.5 * cotangent / run
    across, up = 0.5 * run - offset * rise, 0.5 * rise + offset * run
    return np.array([x + across, z + up, np.hypot(across, up)])


def _bent(ends: Array, family: int, bends: Sequence[float]) -> Array:
    trials = np.empty((4, ends.shape[1], len(bends)))
    trials[:2], trials[2], trials[3] = ends[:, :, None], bends, family
    return trials.reshape(4, -1)


class _Feet(NamedTuple):
    """Places where the worst mass may end exactly, and be too short for even steps to find."""

    x: Array
    # 1 if the mass lies at greater x, else −1.
    way: Array
    shortest: Array


def _feet(section: Section, shortest: float, min_depth: float, stations: Array) -> _Feet:
    """The toes of steep faces, the edges of narrow loads, and the heads of supports and nails."""
    x, feet = section.x, [_toes(section, shortest, min_depth, stations)]
    narrow = [load for load in section.loads if 0 < load.x1 - load.x0 < shortest]
    for load in sorted(narrow, key=lambda load: -load.pressure)[:_MOST_LOADS]:
        edges = np.clip([load.x0, load.x1], x[0], x[-1])
        feet.append(np.array([edges, [1, -1], [load.x1 - load.x0] * 2]))
    for head in sorted({support.x for support in section.supports if x[0] < support.x < x[-1]}):
        feet.append(np.array([[head + CONTACT, head - CONTACT], [1, -1], [shortest] * 2]))
    feet += [_above_head(section, each, shortest) for each in section.reinforcement]
    return _Feet(*np.hstack(feet))


def _above_head(section: Section, element: Reinforcement, shortest: float) -> Array:
    """A mass that comes out of the face just above a head gets no help from that element."""
    (x, z), way = element.head, np.sign(element.tip[0] - element.head[0]) or 1.0
    run, rise = np.diff(section.x), np.diff(section.ground)
    off, lengths = (x - section.x[:-1], z - section.ground[:-1]), np.hypot(run, rise)
    along = np.clip((off[0] * run + off[1] * rise) / lengths, 0, lengths)
    nearest = np.hypot(off[0] - along * run / lengths, off[1] - along * rise / lengths).argmin()
    distances = np.insert(np.cumsum(lengths), 0, 0.0)
    foot = np.interp(distances[nearest] + along[nearest] + way * _CLEARANCE, distances, section.x)
    return np.array([[foot], [way], [shortest]])


def _breaks(section: Section) -> Array:
    """Where a layer ends or changes its material, and the sharpest bends of the contacts."""
    x, tops = section.x, section.tops
    if len(section.materials) == 1:
        return np.empty(0)
    changes = (section.fills[:, 1:] != section.fills[:, :-1]).any(axis=0)
    if len(tops) > 1:
        absent = tops[:-1] - tops[1:] < CONTACT
        changes |= (absent[:, 1:-1] & ~(absent[:, :-2] & absent[:, 2:])).any(axis=0)
        bends = np.abs(np.diff(np.arctan2(np.diff(tops[1:]), np.diff(x))))
        bends = (bends * (tops[0] - tops[1:] > CONTACT)[:, 1:-1]).max(axis=0)
        sharpest = np.argsort(-bends.round(4), kind="stable")[:_MOST_BENDS]
        changes[sharpest[bends[sharpest] > _LEAST_BEND]] = True
    return x[1:-1][changes]


def _toes(section: Section, shortest: float, min_depth: float, stations: Array) -> Array:
    """(3, toes), as in `_Feet`. Of many faces, those that are high, steep and near the stations."""
    x, ground = section.x, section.ground
    gradient, faces = (ground[1:] - ground[:-1]) / (x[1:] - x[:-1]), []
    for least, widest in ((_STEEP_FACE, np.inf), (_NARROW_FACE, 2 * shortest)):
        ways = np.zeros(len(x) + 1)
        ways[1:-1] = np.sign(gradient) * (np.abs(gradient) > least)
        edges = np.flatnonzero(ways[1:] != ways[:-1]).tolist()
        for start, end in zip(edges, edges[1:]):
            way, width = ways[end], x[end] - x[start]
            height, toe = way * (ground[end] - ground[start]), x[start if way > 0 else end]
            if width < widest and height > 0.5 * min_depth:
                away = max(stations[0] - x[end], x[start] - stations[-1], 0)
                faces.append((round(height**2 / (height + width + away), 3), toe, way, height))
    faces.sort(key=lambda face: -face[0])
    heights: dict[tuple[float, float], float] = {}
    for _, toe, way, height in faces:
        heights.setdefault((toe, way), height)
    toes = [(*foot, _SHORTEST_AT_FACE * height) for foot, height in heights.items()]
    return np.reshape(toes[:_MOST_TOES], (-1, 3)).T


def _outcrops(section: Section, floors: Array) -> Array:
    """(2, floors, segments): where each floor comes out of the ground, before and after a segment.

    Both are the segment's start where the floor is nowhere in the ground.
    """
    x, cover = section.x, section.ground - floors
    before, after = cover[:, :-1], cover[:, 1:]
    crosses = (before > 0) != (after > 0)
    at = x[:-1] + np.diff(x) * before / np.where(crosses, before - after, np.inf)
    first = np.maximum.accumulate(np.where(before > 0, x[0], at), axis=1)
    last = np.minimum.accumulate(np.where(after > 0, x[-1], at)[:, ::-1], axis=1)[:, ::-1]
    return np.array([first, last])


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
    if len(section.tops) == 1 or len(section.materials) == 1:
        return []
    # A strength that is no pair of numbers may be the weaker beside any other.
    unlike = np.array([_is_unlike_any(section, m) * i for i, m in enumerate(section.materials, 1)])
    table = np.vstack([properties_of(section.materials)[2:5] * [[1], [1], [-1]], unlike, -unlike])
    strengths = table[:, section.fills]
    tops = section.tops if section.base_z is None else np.maximum(section.tops, section.base_z)
    thickness = -np.diff(tops, axis=0, append=-np.inf)
    present = np.maximum(thickness[:, 1:], thickness[:, :-1]) > 2 * CONTACT
    floors, under = [], strengths[:, -1]
    for layer in range(len(section.tops) - 2, -1, -1):
        if ((strengths[:, layer] < under) & present[layer]).any():
            floors.append(section.tops[layer + 1] + CONTACT)
        under = np.where(present[layer], strengths[:, layer], under)
    return floors


def _carried_on(section: Section, floor: Array, within: float) -> Array:
    """At the depth that it has `within` that distance of each edge, m."""
    x, depth = section.x, section.ground - floor
    carried, present = depth.copy(), depth > 0
    for edge in np.flatnonzero(present[1:] != present[:-1]):
        distance = np.abs(x - x[edge + present[edge + 1]])
        deepest = depth[distance <= within].max()
        near = distance < np.where(present, within, BEYOND_EDGE * deepest)
        carried[near] = np.maximum(carried[near], deepest)
    return np.where(carried > depth, section.ground - carried, floor)


def _is_unlike_any(section: Section, material: Material) -> bool:
    undrained = material.b_bar is not None or material.has_cu_envelope
    own_water = material.name in section.own_lines or (undrained and section.drawdown is not None)
    return bool(material.models) or own_water


@functools.cache
def edge_spacing(slices: int) -> Array:
    """Edges from 0 to 1, closer at the ends, where an arc turns fastest."""
    even = np.linspace(0, 1, slices + 1)
    return (0.4 * even + 0.3 * (1 - np.cos(np.pi * even)))[:, None]
