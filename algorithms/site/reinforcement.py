"""Rows of nails, anchors and sheets in plan, and how they lie in the sections that cross them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..arrays import Array
from ..geodata.shapes import parts_of
from ..stability.section import Reinforcement

# A section that meets a row more glancingly than this cosine gets no help from it.
_LEAST_COSINE = 0.2
# Where the ground is looked at, in lengths of an element to either side of its row.
_AROUND = np.linspace(-1, 1, 161)[:, None]


class Crossings(NamedTuple):
    """Of a row with straight sections."""

    # The index of the section, and the distance along it, m.
    section: Array
    x: Array
    # Of the angle between the section and the elements, in plan.
    cosine: Array


class Placed(NamedTuple):
    """An element at each crossing: its head, and the way from there to its tip, m."""

    x: Array
    z: Array
    run: Array
    rise: Array


@dataclass(frozen=True)
class ReinforcementRow:
    """Its elements run into the higher ground, square to the line."""

    line: BaseGeometry
    # As it lies in a square section, with its head at the origin and its tip at greater x.
    element: Reinforcement
    # Of the heads. None puts them on the ground at the line.
    level: float | None = None

    def crossings(
        self, place: Callable[[Array, Array], tuple[Array, Array]], spacing: float
    ) -> Crossings:
        """With parallel sections. `place` gives a point's section, with its fraction, and its x."""
        found = [np.empty((3, 0))]
        for part in parts_of(self.line, "LineString"):
            across, along = place(*shapely.get_coordinates(part).T)
            for (first, second), (start, end) in zip(
                zip(across, across[1:]), zip(along, along[1:])
            ):
                sections = np.arange(math.ceil(min(first, second)), math.ceil(max(first, second)))
                if len(sections):
                    x = start + (end - start) * (sections - first) / (second - first)
                    width = abs(second - first) * spacing
                    cosine = np.full(len(x), width / math.hypot(width, end - start))
                    found.append(np.array([sections, x, cosine]))
        sections, x, cosine = np.hstack(found)
        return Crossings(sections.astype(np.intp), x, cosine)

    def placed(self, x: Array, cosine: Array, ground_at: Callable[[Array], Array]) -> Placed:
        """`ground_at` takes places shaped (points, crossings). NaN where no element acts.

        An oblique section meets fewer elements per metre of its length and more per metre of its
        width, so it has their whole force, over a block that is drawn out as its slope is.
        """
        square, rise = self.element.tip
        run = np.where(cosine < _LEAST_COSINE, np.nan, square / np.maximum(cosine, _LEAST_COSINE))
        places = x + _AROUND * self.element.length / np.maximum(cosine, _LEAST_COSINE)
        ground, middle = ground_at(places), len(_AROUND) // 2
        climb = ground[middle + 1 :].mean(axis=0) - ground[:middle].mean(axis=0)
        run = run * np.where(np.abs(climb) > 1e-3, np.sign(climb), np.nan)
        if self.level is None:
            return Placed(x, ground[middle], run, np.full(len(x), rise))
        # The head lies where the face passes its level, nearest to the line.
        above = ground - self.level
        passes = (above[1:] > 0) != (above[:-1] > 0)
        at = np.where(passes, np.abs(_AROUND[1:] + _AROUND[:-1]), np.inf).argmin(axis=0)
        before, after = (at, np.arange(len(x))), (at + 1, np.arange(len(x)))
        share = above[before] / np.where(passes[before], above[before] - above[after], np.inf)
        head = np.where(
            passes[before], places[before] + share * (places[after] - places[before]), x
        )
        return Placed(head, np.full(len(x), self.level), run, np.full(len(x), rise))

    def lying(self, x: float, z: float, run: float, rise: float) -> Reinforcement:
        """The element as it is placed, with the pull-out resistance of its true length."""
        element = self.element
        drawn_out = math.hypot(run, rise) / element.length
        return replace(
            element,
            head=(round(x, 4), round(z, 4)),
            tip=(round(x + run, 4), round(z + rise, 4)),
            bond=element.bond and element.bond / drawn_out,
            bond_length=element.bond_length and element.bond_length * drawn_out,
        )
