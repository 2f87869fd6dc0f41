"""The search of one family of masses along profiles.

A survey tries a coarse set of chords everywhere. Only where it comes near the worst that any
direction, length and family has found are the chords between them tried, and the worst polished.
"""

from __future__ import annotations

import functools
import itertools
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import stop_if_cancelled
from ...stability.blocks import FIRST_SHAPES
from .bound import Bound, grades_of
from .kernels import kernels, spans
from .profiles import Profiles
from .shapes import (
    ARC,
    DEPTH,
    END,
    FLAT,
    HEAD,
    LEAST_USE,
    PLANE,
    ROW,
    START,
    THIN,
    TOE,
    USE,
    Family,
)
from .trials import Loading, solve

# A coarse trial is refined if its factor is within this ratio of the map's at some node of it.
_REFINED_WITHIN = 1.2
# And polished, round by round, if it is within these of the survey's worst.
_POLISHED_WITHIN = (1.05, 1.02, 1.0)
# The wedges of a thin mass keep their first shape if it is this many times as long as it is deep,
# or is under this share of a cell deep. Its factor then hardly depends on its ends.
_THINNEST_SHAPED, _SHALLOWEST_SHAPED, _UNSHAPED_WITHIN = 60, 0.15, 1.06
_SHAPE_STEP = 0.2
# A long wedge is tried where a third of the mass has under this share of its fall.
_GENTLE_SHARE = 0.22
_STARTS_PER_LENGTH = 4
# A mass in few slices has a factor this much higher than in a section, once it is this deep for its
# length. The map makes up for that, or a slope at 0.99 would not be unstable.
_SLICING_ERROR, _CURVED = 0.015, 0.1
# A freely shaped surface is this much lower again than a flat-bottomed one, once it is this deep.
_SHAPE_ERROR, _THICK = 0.015, 0.2
# And this much more if it leaves its layer: the slice at the edge counts as the stronger ground.
_EDGE_ERROR = 0.03
_BENDS = (0.2, 0.5, 0.8)
# Arcs that are this many times as long as they may be deep do not differ from flat-bottomed masses.
_LONGEST_ARC = 12
# No mass reaches a floor that lies deeper under its middle than this share of its length.
_DEEPEST = 0.6


@dataclass(frozen=True)
class Effort:
    """The method of one family, and how hard it is searched."""

    method: str
    polishing_rounds: int
    # Whether a survey may leave out every other profile.
    skips_profiles: bool


def families_of(profiles: Profiles) -> list[Family]:
    level, limit = profiles.lattice.level, profiles.floors[0, 0]
    shortest = level.shortest * level.step
    # The shortest arcs are tried even through rigid rock, to show that bare ground was searched.
    soil = profiles.ground.deepest_soil if level.number >= 0 else limit
    found = [Family(ARC)] if shortest < _LONGEST_ARC * min(limit, soil) else []
    found += [Family(FLAT)] if level.longest * level.step > 2 * limit else []
    for floor in range(1, len(profiles.floors)):
        depths = profiles.floors[floor][profiles.weak[floor - 1]]
        if (depths < _DEEPEST * level.longest * level.step).any():
            found += [Family(ARC, floor), Family(FLAT, floor)]
    return found + ([] if profiles.beds is None else [Family(PLANE)])


class Chords(NamedTuple):
    rows: Array
    starts: Array
    # The row of each one's length in the level's lengths.
    brackets: Array


def hopeful_chords(
    profiles: Profiles, bound: Bound, to_beat: Array, skips_profiles: bool
) -> Chords:
    """The coarse chords among whose neighbours a mass might beat the map at some node."""
    window, level = profiles.lattice.window, profiles.lattice.level
    every = _profile_stride(profiles, skips_profiles)
    solid, gradient = profiles.first <= profiles.last, np.zeros(len(to_beat), np.float32)
    gradient[1:] = np.abs(np.diff(profiles.level)) * (solid[1:] & solid[:-1]) / level.step
    loaded = False if profiles.load is None else np.diff(profiles.load, prepend=0) > 0
    top = -window.top % every

    def surveyed(values: Array, pick: Callable[[Array, Array], Array]) -> Array:
        """Each profile of the survey, with any after it that it stands for."""
        values = values.reshape(window.shape)
        return values if every == 1 else pick(values[top:-1:2], values[top + 1 :: 2])

    steepest = _Windows(surveyed(grades_of(gradient, loaded), np.maximum), np.maximum)
    lowest = _Windows(surveyed(to_beat, np.minimum), np.minimum)
    kinds = None
    if bound.varies:
        # What lies within reach of a node includes the profile beside it.
        kinds = surveyed(bound.kinds.take(profiles.on_ground), lambda first, _: first)
    ground, parts = surveyed(solid, np.logical_or), []
    for bracket, lengths in enumerate(level.lengths.tolist()):
        length = lengths[len(lengths) // 2]
        stride = _stride(length)
        middles = slice((length // 2 - window.left) % stride, None, stride)
        half = (lengths[-1] + stride + 1) // 2
        grades = steepest.around(middles, half)
        most = bound.most_use(
            lengths[-1] * level.step, grades, 0 if kinds is None else kinds[:, middles]
        )
        rows, places = np.divmod(
            np.flatnonzero((most > lowest.around(middles, half)) & ground[:, middles]),
            most.shape[1],
        )
        rows, places = top + rows * every, middles.start + places * stride
        if every > 1:
            # At the side of the DEM, the profile that is left out may be the only one with ground.
            rows += ~solid.take(rows * profiles.nodes + places)
        parts.append((rows, places - length // 2, np.full(len(rows), bracket)))
    return Chords(*(np.concatenate(part) for part in zip(*parts)))


class _Windows:
    """The least or the greatest of (rows, nodes) within windows along the rows, which only grow."""

    def __init__(self, values: Array, pick: np.ufunc) -> None:
        self._values, self._pick, self._half = values, pick, 0

    def around(self, nodes: slice, half: int) -> Array:
        while self._half < half:
            shift = min(half - self._half, 2 * self._half + 1)
            # The rows end in voids, so a window that runs on into the next row only widens.
            before = self._values.ravel()
            wider = before.copy()
            self._pick(wider[shift:], before[:-shift], out=wider[shift:])
            self._pick(wider[:-shift], before[shift:], out=wider[:-shift])
            self._values, self._half = wider.reshape(self._values.shape), self._half + shift
        return self._values[:, nodes]


class Search:
    """Its `keys` hold, for each node, the highest USE of any trial that contains it, and which."""

    def __init__(self, loading: Loading, family: Family, effort: Effort) -> None:
        self.loading, self.family, self.effort = loading, family, effort
        self.keys = np.empty(0, np.int64)
        # Trial 0 stands for none.
        self._batches = [np.zeros((7, 1), np.float32)]
        self._brackets = np.empty(0, np.intp)

    @property
    def trials(self) -> Array:
        if len(self._batches) > 1:
            self._batches = [np.concatenate(self._batches, axis=1)]
        return self._batches[0]

    @property
    def use(self) -> Array:
        return _use_of(self.keys)

    def governing(self, nodes: Array) -> Array:
        """The indices of their trials."""
        return self.keys.take(nodes) & 0xFFFFFFFF

    def survey(self, profiles: Profiles, chords: Chords) -> None:
        self.keys = np.zeros(len(profiles.level), np.int64)
        trials = np.zeros((7, len(chords.rows)), np.float32)
        lengths = profiles.lattice.level.lengths
        lengths = lengths[:, lengths.shape[1] // 2]
        trials[ROW], trials[START], trials[USE] = chords
        trials[END] = chords.starts + lengths[chords.brackets]
        trials = self._fitted(profiles, trials)[0]
        self._brackets = trials[USE].astype(np.int8)
        self._shape(profiles, trials)
        self._add(profiles, trials)

    def surveyed(self, profiles: Profiles, trials: Array | None = None) -> Array:
        """The USE of all or some trials. A profile that was left out has that of the one before."""
        use = (self.use if trials is None else self.painted(profiles, trials)).reshape(
            -1, profiles.nodes
        )
        if _profile_stride(profiles, self.effort.skips_profiles) > 1:
            start = -profiles.lattice.window.top % 2
            np.maximum(use[start + 1 :: 2], use[start:-1:2], out=use[start + 1 :: 2])
        return use

    def refine(self, profiles: Profiles, to_beat: Array) -> bool:
        """Whether any trial came near `to_beat`: the map's USE, infinite where it is not wanted."""
        coarse, every = self.trials[:, 1:], _profile_stride(profiles, self.effort.skips_profiles)
        lowest = to_beat if every == 1 else np.minimum(to_beat, np.roll(to_beat, -profiles.nodes))
        near = kernels().least_between(lowest, *spans(coarse, profiles.nodes))
        margin = (
            np.where(_is_unshaped(profiles, coarse), _UNSHAPED_WITHIN, _REFINED_WITHIN)
            if self.family.kind == FLAT
            else _REFINED_WITHIN
        )
        hopeful = np.flatnonzero((coarse[USE] * margin >= near) & (coarse[USE] > LEAST_USE))
        if not len(hopeful):
            return False
        if every > 1:
            # A profile that is not refined is still needed beside one that is, to interpolate.
            keys, start = self.keys.reshape(-1, profiles.nodes), -profiles.lattice.window.top % 2
            np.maximum(
                keys[start + 1 :: 2], keys[start:-1:2] - _SLIGHTLY_LESS, out=keys[start + 1 :: 2]
            )
        chosen, brackets = coarse[:, hopeful], self._brackets[hopeful]
        if self.family == Family(ARC):
            chosen[HEAD] = chosen[TOE]
        level, parts = profiles.lattice.level, []
        # Among short masses, a thin one is tried at every start but at one length.
        thin = _is_unshaped(profiles, chosen) & (self.family.kind == FLAT and level.number <= 0)
        for bracket, lengths in enumerate(level.lengths.tolist()):
            for among, tried in ((~thin, lengths), (thin, [lengths[len(lengths) // 2]])):
                parts.append(_between(chosen[:, among & (brackets == bracket)], tried, every))
        self._try(profiles, np.hstack(parts))
        for done in range(self.effort.polishing_rounds):
            leaders = self.leaders(to_beat, _POLISHED_WITHIN[done])
            if self.family.kind == FLAT:
                leaders = leaders[:, ~_is_unshaped(profiles, leaders)]
            self._polish(profiles, leaders, 0.5**done)
        return True

    def leaders(self, to_beat: Array, within: float) -> Array:
        """The trials that govern a node at which they come near the map."""
        use = self.use
        leads = np.zeros(self.trials.shape[1], bool)
        leads[self.governing(np.flatnonzero((use * within >= to_beat) & (use > LEAST_USE)))] = True
        return self.trials.take(np.flatnonzero(leads), 1)

    def solved(self, profiles: Profiles, trials: Array, loading: Loading) -> Array:
        """(2, trials): USE and DEPTH."""
        shapes = trials[HEAD : TOE + 1, None]
        found = solve(profiles, loading, self.family, self.effort.method, trials, shapes)[:, 0]
        if self.family.kind != PLANE:
            length = (trials[END] - trials[START]) * profiles.lattice.level.step
            depth = np.abs(found[1]) / length * (found[0] > LEAST_USE)
            found[0] *= 1 + _SLICING_ERROR * np.minimum(depth / _CURVED, 1)
            if self.family.kind == FLAT:
                floor = profiles.weak_floor(self.family.floor)
                error = _SHAPE_ERROR + (_EDGE_ERROR if floor and floor.carried_on else 0)
                found[0] *= 1 + error * np.minimum(depth / _THICK, 1)
        return found

    def painted(self, profiles: Profiles, trials: Array) -> Array:
        """At each node, the highest USE of the trials that contain it."""
        keys = np.zeros(len(self.keys), np.int64)
        kernels().paint(keys, profiles.nodes, trials, 0)
        return _use_of(keys)

    def _shape(self, profiles: Profiles, trials: Array) -> None:
        """Solve coarse chords. A free arc keeps in TOE the bend that its neighbours are to try."""
        count, family = trials.shape[1], self.family
        if family != Family(ARC):
            trials[HEAD : TOE + 1] = FIRST_SHAPES[:, :1] if family.kind == FLAT else 1.0
            trials[USE:] = self.solved(profiles, trials, self.loading)
            if family.kind == FLAT:
                self._lengthen_wedges(profiles, trials)
            return
        shapes = np.zeros((2, len(_BENDS), count), np.float32)
        shapes[0] = np.array(_BENDS)[:, None]
        use, depth = solve(profiles, self.loading, family, self.effort.method, trials, shapes)
        low, middle, high = use
        best = np.where(low >= np.maximum(middle, high), 0, 1 + (high > middle)), np.arange(count)
        trials[HEAD], trials[USE], trials[DEPTH] = shapes[0][best], use[best], depth[best]
        # The top of the parabola through the three, unless the deepest is unsolved.
        shift = (high - low) / np.maximum(2 * (2 * middle - low - high), 1e-9)
        shift = np.where(high > 0, shift, np.where(middle > low, 0, -1))
        trials[TOE] = np.clip(_BENDS[1] + (_BENDS[1] - _BENDS[0]) * shift, 0, 1)

    def _lengthen_wedges(self, profiles: Profiles, trials: Array) -> None:
        """Where a long head or a long toe makes a mass worse, as it does far from the slope."""
        shaped = ~_is_unshaped(profiles, trials) & (trials[USE] != np.float32(LEAST_USE))
        for shape, gentle in zip(FIRST_SHAPES.T[1:], _gentle_ends(profiles, trials)):
            at = np.flatnonzero(shaped & gentle)
            other = trials.take(at, 1)
            other[HEAD : TOE + 1] = shape[:, None]
            other[USE:] = self.solved(profiles, other, self.loading)
            worse = np.flatnonzero(other[USE] > trials[USE, at])
            trials[:, at[worse]] = other[:, worse]

    def _polish(self, profiles: Profiles, trials: Array, scale: float) -> None:
        """Move each end and each shape both ways, and then make all the moves that helped."""
        kind, reach = self.family.kind, 0.05 * scale * (trials[END] - trials[START])
        shapes = {ARC: (HEAD,), FLAT: (HEAD, TOE), PLANE: ()}[kind]
        moves = [(START, reach), (END, reach)]
        moves += [(at, (0.1 if kind == ARC else _SHAPE_STEP) * scale) for at in shapes]
        near = np.repeat(trials[:, None], 2 * len(moves), axis=1)
        for index, ((at, size), sign) in enumerate(itertools.product(moves, (1, -1))):
            near[at, index] += sign * size
        np.clip(near[HEAD : TOE + 1], 0, 1, out=near[HEAD : TOE + 1])
        use = self._try(profiles, near.reshape(7, -1)).reshape(len(moves), 2, trials.shape[1])
        if kind != FLAT:
            return
        helps, together = use.max(axis=1) > trials[USE], trials.copy()
        for index, (at, _) in enumerate(moves):
            better = np.where(use[index, 0] > use[index, 1], *near[at, 2 * index : 2 * index + 2])
            together[at] = np.where(helps[index], better, trials[at])
        self._try(profiles, together.take(np.flatnonzero(helps.sum(axis=0) > 1), 1))

    def _try(self, profiles: Profiles, trials: Array) -> Array:
        """The USE of each."""
        stop_if_cancelled()
        use = np.zeros(trials.shape[1], np.float32)
        if not trials.size:
            return use
        trials, kept = self._fitted(profiles, trials)
        trials[USE:] = self.solved(profiles, trials, self.loading)
        if self.family == Family(ARC):
            # The deepest arcs may rise too steeply at the toe to be solved.
            again = np.flatnonzero((trials[USE] == 0) & (trials[HEAD] > _BENDS[-1]))
            trials[HEAD, again] = _BENDS[-1]
            trials[USE:, again] = self.solved(profiles, trials.take(again, 1), self.loading)
        self._add(profiles, trials)
        use[kept] = trials[USE]
        return use

    def _add(self, profiles: Profiles, trials: Array) -> None:
        kernels().paint(
            self.keys, profiles.nodes, trials, sum(batch.shape[1] for batch in self._batches)
        )
        self._batches.append(trials)

    def _fitted(self, profiles: Profiles, trials: Array) -> tuple[Array, Array]:
        """Cut back to the unbroken ground around their middles, and which of them are kept."""
        middle = self._middles(profiles, trials)
        np.maximum(trials[START], profiles.first.take(middle), out=trials[START])
        np.minimum(trials[END], profiles.last.take(middle), out=trials[END])
        if self.family.kind == FLAT and self.family.floor:
            first, last = profiles.layer_ends(self.family.floor)
            np.maximum(trials[START], first.take(middle), out=trials[START])
            np.minimum(trials[END], last.take(middle), out=trials[END])
        kept = trials[END] - trials[START] >= max(0.7 * profiles.lattice.level.shortest, 2)
        kept &= trials[ROW] < profiles.lattice.window.shape[0]
        if floor := profiles.weak_floor(self.family.floor):
            # The bottom of a layer that a landslide cuts away goes on as its slip surface.
            ends = profiles.nearest(trials[ROW], trials[START : END + 1])
            weak = profiles.weak[self.family.floor - 1]
            kept &= weak.take(middle) | weak.take(ends).any(axis=0)
            depth = profiles.floors[self.family.floor].take(middle) / profiles.lattice.level.step
            length = trials[END] - trials[START]
            kept &= (depth < _DEEPEST * length) & (
                (length < _LONGEST_ARC * depth) | (self.family.kind == FLAT)
            )
            if floor.carried_on:
                # The others are tried on the layer's own floor.
                carried = profiles.floors[self.family.floor].take(ends)
                kept &= (profiles.depths[floor.layer].take(ends) < carried).any(axis=0)
        elif self.family.kind == PLANE and profiles.beds is not None:
            kept &= ~np.isnan(profiles.beds[0].take(middle))
        return trials if kept.all() else trials.take(np.flatnonzero(kept), 1), kept

    @staticmethod
    def _middles(profiles: Profiles, trials: Array) -> Array:
        node = np.clip(0.5 * (trials[START] + trials[END]), 0, profiles.nodes - 1)
        row = np.minimum(trials[ROW], profiles.lattice.window.shape[0] - 1)
        return (row * profiles.nodes + node).astype(np.intp)


# Subtracted from a key, it lowers the USE by about a tenth.
_SLIGHTLY_LESS = 1 << 32 + 20


def _is_unshaped(profiles: Profiles, trials: Array) -> Array:
    level, depth = profiles.lattice.level, np.abs(trials[DEPTH])
    shallow = depth < _SHALLOWEST_SHAPED * max(level.cell, level.step)
    longest = np.where(shallow, np.float32(THIN), np.float32(_THINNEST_SHAPED)) * depth
    return (trials[END] - trials[START]) * level.step > longest


def _gentle_ends(profiles: Profiles, trials: Array) -> Array:
    """(2, trials): whether the upper third, and the lower, do little of the driving."""
    if profiles.load is not None:
        return np.ones((2, trials.shape[1]), bool)
    thirds = np.linspace(0, 1, 4, dtype=np.float32)[:, None]
    along = trials[START] + (trials[END] - trials[START]) * thirds
    levels = profiles.level.take(profiles.nearest(trials[ROW], along))
    rises, rise = np.diff(levels, axis=0)[::2], levels[-1] - levels[0]
    gentle = rises * rise <= _GENTLE_SHARE * rise * rise
    return np.where(rise <= 0, gentle, gentle[::-1])


def _use_of(keys: Array) -> Array:
    return keys.view(np.float32)[sys.byteorder == "little" :: 2].copy()


def _profile_stride(profiles: Profiles, skips_profiles: bool) -> int:
    return 2 if skips_profiles and profiles.lattice.level.number >= 0 else 1


def _stride(length: float) -> int:
    return max(round(length / _STARTS_PER_LENGTH), 1 + (length > 3))


def _between(coarse: Array, lengths: list[int], profiles: int) -> Array:
    """The chords that coarse ones stand for: every start, length and profile between them."""
    moves = _moves(tuple(lengths), profiles)
    trials = np.repeat(coarse, len(moves), axis=1)
    for row in (ROW, START, END):
        trials[row] += np.tile(moves[:, row], coarse.shape[1])
    return trials


@functools.cache
def _moves(lengths: tuple[int, ...], profiles: int) -> Array:
    """(moves, 3): of the row, the start and the end."""
    middle = lengths[len(lengths) // 2]
    stride = _stride(middle)
    moves = [
        (row, start, start + length - middle)
        for row in range(profiles)
        for length in sorted(set(lengths))
        for start in np.arange(stride) - stride // 2 - (length - middle) // 2
    ]
    return np.array(moves, np.float32)
