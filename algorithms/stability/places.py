"""Fast interpolation of a section's lines at very many points."""

from __future__ import annotations

import weakref
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .section import CONTACT, Section


class Places(NamedTuple):
    """Points along a section: their segment, their distance into it, and the ground's level."""

    segment: Array
    offset: Array
    ground: Array


class Line:
    """Straight between the section's nodes. Several lines may be stacked."""

    def __init__(self, x: Array, levels: Array) -> None:
        self.levels = np.ascontiguousarray(levels[..., :-1])
        self.gradients = np.diff(levels) / np.diff(x)

    def at(self, segment: Array, offset: Array) -> Array:
        return self.levels.take(segment) + self.gradients.take(segment) * offset


class Lookup:
    def __init__(self, section: Section) -> None:
        x, water = section.x, section.water
        self._x, self._ground = x, Line(x, section.ground)
        strips = np.diff(x) * slice_mean(section.ground)
        self._area = np.concatenate([[0.0], np.cumsum(strips)])
        tops = section.tops[1:]
        if section.base_z is not None:
            # A layer whose top lies on the rigid base is absent, also for a surface on that base.
            tops = tops - 3 * CONTACT * (np.abs(tops - section.base_z) < 0.1 * CONTACT)
        self._depths = [Line(x, section.ground - top) for top in tops]
        self._water = Line(x, section.ground if water is None else water.line)
        ponded = water is not None and (water.pond > section.ground + CONTACT).any()
        self._pond = Line(x, water.pond) if water is not None and ponded else None
        # Whether each layer is of one material throughout.
        self.uniform = (section.fills == section.fills[:, :1]).all(axis=1).tolist()

        # A binary search for each point would cost more than the whole analysis. Even bins give
        # the segment at once, and only points in the few bins that hold a node are searched for.
        steps = np.diff(x)
        self._even = bool(np.ptp(steps) < 1e-9 * steps[0])
        bins = len(steps) if self._even else int(np.clip(8 * len(steps), 512, 1 << 18))
        self._bins_per_metre = bins / (x[-1] - x[0])
        starts = x[0] + np.arange(bins) / self._bins_per_metre
        self._first = np.searchsorted(x[1:-1], starts, side="right")
        self._ends = np.append(x[1:-1], np.inf)

    def segments(self, x: Array) -> Array:
        bins = ((x - self._x[0]) * self._bins_per_metre).astype(np.intp)
        if self._even:
            return np.minimum(bins, len(self._first) - 1, out=bins)
        segment = np.ascontiguousarray(self._first.take(bins, mode="clip"))
        beyond = np.flatnonzero(x > self._ends.take(segment))
        segment.ravel()[beyond] = np.searchsorted(self._ends, x.ravel()[beyond])
        return segment

    def places(self, x: Array) -> Places:
        segment = self.segments(x)
        offset = x - self._x.take(segment)
        return Places(segment, offset, self._ground.at(segment, offset))

    def area_to(self, places: Places) -> Array:
        """The integral of the ground's level from the first node."""
        segment, offset, ground = places
        return (
            self._area.take(segment) + 0.5 * (self._ground.levels.take(segment) + ground) * offset
        )

    def depths(self, places: Places) -> list[Array]:
        """Of the top of each layer after the first."""
        return [line.at(*places[:2]) for line in self._depths]

    def level(self, levels: Array, places: Places) -> Array:
        """Of any other line, given at the nodes."""
        return Line(self._x, levels).at(*places[:2])

    def water(self, places: Places) -> Array:
        return self._water.at(*places[:2])

    def pond(self, places: Places) -> Array | None:
        """The depth of free water, negative on dry land; None if the section has none."""
        return None if self._pond is None else self._pond.at(*places[:2]) - places.ground


_LOOKUPS: weakref.WeakKeyDictionary[Section, Lookup] = weakref.WeakKeyDictionary()


def lookup_of(section: Section) -> Lookup:
    lookup = _LOOKUPS.get(section)
    if lookup is None:
        lookup = _LOOKUPS[section] = Lookup(section)
    return lookup


def slice_mean(edges: Array) -> Array:
    return 0.5 * (edges[1:] + edges[:-1])


def positive_mean(edges: Array) -> Array:
    """The mean over each slice of max(0, a quantity that is linear between its edges)."""
    positive, size = np.maximum(edges, 0.0), np.abs(edges)
    total = positive[1:] + positive[:-1]
    return 0.5 * total * total / (size[1:] + size[:-1] + 1e-30)
