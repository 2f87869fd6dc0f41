"""Which of the lines that leave a crest or a toe pass through the mapped polygons.

A face is weakest where a section runs furthest within a weak polygon. For a fault zone that is
oblique to a wall, that need not be where the zone crosses the crest.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ..arrays import Array
from ..site.model import Site
from ..site.rock import rock_of
from .cross_lines import lines_across, mapped_polygons

# Two lines are alike if their lengths within each polygon differ by less than this ratio, or by
# less than this many metres.
_ALIKE, _TOUCH = 1.15, 0.01
# Lines are compared at this spacing, m, and beside every corner of a polygon.
SPACING = 1.0
_MOST_LINES = 200
# To each side of a crest or a toe, the ground that counts as the line itself, m.
EDGE = 1.0


def polygons_to_cut(site: Site) -> list[BaseGeometry]:
    """Every mapped polygon, and the core of each landslide, whose flanks are too thin to tell."""
    rock = rock_of(site)
    cores = [slide.buffer(-slide.area / slide.length) for slide in site.landslides.shapes]
    shapes = [*mapped_polygons(site), *rock.beds.shapes, *rock.undermined.shapes, *cores]
    return list(shapely.get_parts(list({shape.wkb: shape for shape in shapes}.values())))


@dataclass(frozen=True, eq=False)
class Fan:
    """The line of a section at every chainage of an axis. Points are complex: east + i·north."""

    # Rising. The lines between these are interpolated.
    at: Array
    points: Array
    # Unit vectors along the lines.
    ways: Array
    # The last line is the first again.
    closed: bool = False

    @classmethod
    def normal_to(cls, axis: LineString) -> Fan:
        """Its lines point to the right."""
        across = lines_across(axis, axis.length / math.ceil(axis.length / SPACING), 0.0, 1.0)
        ends = shapely.get_coordinates([cross.line for cross in across]) @ [1, 1j]
        ends = np.append(ends, ends[:2]) if axis.is_closed else ends
        at = np.linspace(0, axis.length, len(ends) // 2)
        return cls(at, ends[::2], ends[1::2] - ends[::2], axis.is_closed)

    def turned(self) -> Fan:
        return Fan(self.at, self.points, -self.ways, self.closed)

    @property
    def period(self) -> float | None:
        return float(self.at[-1]) if self.closed else None

    def rays(self, at: Array) -> tuple[Array, Array]:
        """The point and the unit vector at each chainage."""
        at = at % self.at[-1] if self.closed else at
        ways = np.interp(at, self.at, self.ways)
        return np.interp(at, self.at, self.points), np.exp(1j * np.angle(ways))


@dataclass(frozen=True, eq=False)
class Belt:
    """The ground that a fan's lines cover between two distances along them."""

    fan: Fan
    # Chainages, and (chainages, 2): where the belt starts and ends on their lines, m.
    at: Array
    spans: Array

    @classmethod
    def even(cls, fan: Fan, start: float, end: float) -> Belt:
        return cls(fan, fan.at[:1], np.array([[start, end]]))

    def ends(self, at: Array) -> Array:
        """(chainages, 2), complex."""
        points, ways = self.fan.rays(at)
        spans = [np.interp(at, self.at, side, period=self.fan.period) for side in self.spans.T]
        return (points + ways * np.array(spans)).T

    def lengths(self, shapes: Sequence[BaseGeometry], at: Array) -> Array:
        """(shapes, chainages): how far each line runs within each polygon, m."""
        lines = shapely.linestrings(_coordinates(self.ends(at)))
        return shapely.length(shapely.intersection(np.array(shapes, object)[:, None], lines))

    def pieces(self, shapes: shapely.STRtree, start: float, end: float) -> list[BaseGeometry]:
        """The polygons that have an edge between two chainages, clipped to the ground there."""
        ends = _coordinates(self.ends(_between(start, end)).ravel())
        ground = shapely.multipoints(ends).convex_hull.buffer(_TOUCH, 1)
        near = shapes.geometries[np.sort(shapes.query(ground, "intersects"))]
        return list(shapely.intersection(near[~shapely.covers(near, ground)], ground))


def further_chainages(belts: Sequence[Belt], shapes: Sequence[BaseGeometry], taken: Array) -> Array:
    """Where else to cut, in order, besides at the chainages `taken`.

    In each belt, that is at each peak of the length within a polygon that no section is near.
    """
    fan, tree, found = belts[0].fan, shapely.STRtree(shapes), list[float]()
    taken = np.unique(taken)
    if fan.closed and len(taken):
        bounds = [*taken, taken[0] + fan.at[-1]]
    else:
        bounds = np.union1d(taken, fan.at[[0, -1]]).tolist()
    for start, end in zip(bounds, bounds[1:]):
        cut = [at for at in (start, end) if at in taken or (fan.closed and len(taken))]
        for belt in belts:
            # The smallest come first, for their lines may serve the larger ones too.
            for piece in sorted(belt.pieces(tree, start, end), key=lambda piece: piece.area):
                more = _longest_runs(belt, piece, start, end, cut)
                cut, found = cut + more, found + more
    return np.sort(np.array(found) % fan.at[-1] if fan.closed else found)


def alike_as_far_as(
    belts: Sequence[Belt], shapes: shapely.STRtree, start: float, end: float
) -> float:
    """Going from `start` towards `end`, the last line that cuts the polygons as the first does."""
    last = end
    for belt in belts:
        if pieces := belt.pieces(shapes, start, end):
            at = np.unique(np.concatenate([_trials(belt, p, start, end) for p in pieces]))
            at = at if start < end else at[::-1]
            lengths = belt.lengths(pieces, np.append(start, at))
            own, others = lengths[:, :1], lengths[:, 1:]
            differs = (_longer(own, others) | _longer(others, own)).any(axis=0)
            if differs.any():
                # One line stands in each stretch between corners, so the change lies before it.
                before = np.append(start, at)[differs.argmax()]
                last = min(last, before, key=lambda chainage: abs(chainage - start))
    return float(last)


def _longest_runs(
    belt: Belt, piece: BaseGeometry, start: float, end: float, cut: Sequence[float]
) -> list[float]:
    """The chainages at which the length within a polygon peaks, unless one of `cut` is as long."""
    at = np.union1d(_trials(belt, piece, start, end), cut)
    lengths, is_cut = belt.lengths([piece], at)[0], np.isin(at, cut)
    found = []
    for best in np.argsort(-lengths.round(2), kind="stable"):
        # The lines around it that no dip parts from it.
        dips = np.flatnonzero(_longer(lengths[best], lengths))
        first, last = dips[dips < best].max(initial=-1) + 1, dips[dips > best].min(initial=len(at))
        is_peak = lengths[best] > max(_TOUCH, lengths[first:last].max() - _TOUCH)
        if is_peak and not is_cut[first:last].any():
            level = first + np.flatnonzero(lengths[first:last] > 0.99 * lengths[best])
            middle = level[np.abs(at[level] - at[level[[0, -1]]].mean()).argmin()]
            is_cut[middle] = True
            found.append(float(at[middle]))
    return found


def _trials(belt: Belt, piece: BaseGeometry, start: float, end: float) -> Array:
    """Chainages that no part of a polygon can lie between, however narrow it is."""
    at = _between(start, end)
    points, ways = belt.fan.rays(at)
    corners = shapely.get_coordinates(piece.simplify(_TOUCH)) @ [1, 1j]
    aside = ((corners[:, None] - points) / ways).imag
    corner, line = np.nonzero((aside[:, :-1] > 0) != (aside[:, 1:] > 0))
    share = aside[corner, line] / (aside[corner, line] - aside[corner, line + 1])
    edges = np.unique(np.append(at, at[line] + share * np.diff(at)[line]).round(3))
    return (edges[1:] + edges[:-1]) / 2


def _between(start: float, end: float) -> Array:
    count = min(math.ceil(abs(end - start) / SPACING), _MOST_LINES)
    return np.linspace(start, end, max(count, 1) + 1)


def _longer(length: Array, other: Array) -> Array:
    return length > _ALIKE * other + _TOUCH


def _coordinates(points: Array) -> Array:
    return np.stack([points.real, points.imag], axis=-1)
