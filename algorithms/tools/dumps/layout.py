"""Laying out sections around the toe of a dump, and on the lifts above it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...geodata.shapes import parts_of
from ...geodata.surface import Surface
from ...maps.cross_lines import lines_across
from ...maps.section_fans import SPACING, Fan
from ...maps.slope_faces import PLATFORM, Face
from ...site.patches import holds

# Thinner spoil is taken as noise between two surveys, and a lower face is ignored, m.
THINNEST = 1.0
# Each section is the best of this many, which start next to each other.
_CANDIDATES = 5
# Spoil that is steeper than this gradient needs a section.
_STEEP = 0.25
# A section represents ground that faces within 60° of its direction. This is the cosine.
_ALIKE = 0.5
_MOST_PROBES = 40_000
# The most places round a toe, and to each side of a lift's section, at which the face is read.
_TOE_PLACES, _LIFT_PLACES = 400, 100


def lines_up_the_faces(
    surface: Surface, outline: BaseGeometry, relief: float, step: float
) -> list[LineString]:
    """Short lines from the toe, up the steepest slope. The toe's lowest point is not missed."""
    cell, lines, inward = surface.grid.cell, [], _inward(surface, relief)
    for polygon in parts_of(outline, "Polygon"):
        for ring in shapely.get_rings(shapely.geometry.polygon.orient(polygon)):
            crosses = lines_across(LineString(ring), step / _CANDIDATES, 1.0, 0.0)
            inside, toes = np.array([cross.line.coords for cross in crosses]).transpose(1, 2, 0)
            uphill, score = _fall_lines(surface, toes, inside - toes, inward)
            groups = np.array_split(np.arange(len(score)), max(round(len(score) / _CANDIDATES), 1))
            chosen = [_best(group, score) for group in groups if score[group].any()]
            levels = np.where(score > 0, np.nan_to_num(surface.sample(*toes), nan=np.inf), np.inf)
            if chosen and levels.min() < levels[chosen].min() - THINNEST:
                chosen.append(int(levels.argmin()))
            lines += [
                LineString(toes[:, i] + np.outer((-cell, inward[3]), uphill[:, i]))
                for i in sorted(chosen)
            ]
    return lines


def toe_fans(surface: Surface, outline: BaseGeometry, relief: float) -> Iterator[Fan]:
    """For each ring of the outline, the lines from it up the steepest slope."""
    for polygon in parts_of(outline, "Polygon"):
        for ring in shapely.get_rings(shapely.geometry.polygon.orient(polygon)):
            normal = Fan.normal_to(LineString(ring)).turned()
            count = min(math.ceil(ring.length / (2 * SPACING)), _TOE_PLACES)
            at = np.linspace(0, ring.length, count + 1)
            points, ways = normal.rays(at[:-1])
            toes, normals = (np.array([z.real, z.imag]) for z in (points, ways))
            uphill, score = _fall_lines(surface, toes, normals, _inward(surface, relief))
            ways = np.where(score > 0, uphill[0] + 1j * uphill[1], ways)
            yield Fan(at, np.append(points, points[0]), np.append(ways, ways[0]), closed=True)


def lift_fan(surface: Surface, line: LineString, reach: float) -> Fan:
    """The lines up a face from the contour through the middle of `line`, which has chainage 0."""
    start, end = shapely.get_coordinates(line)[[0, -1]] @ [1, 1j]
    points, ways = [np.full(2, (start + end) / 2)], [np.full(2, (end - start) / abs(end - start))]
    level = surface.sample(points[0].real, points[0].imag)
    pace = max(min(reach / _LIFT_PLACES, line.length / 6), 2 * SPACING)
    for _ in range(min(math.ceil(reach / pace), _LIFT_PLACES)):
        ahead = points[-1] + pace * ways[-1] * np.array([-1j, 1j])
        rise = np.array([1, 1j]) @ gradient_of(surface, ahead.real, ahead.imag)
        size, drift = np.abs(rise), level - surface.sample(ahead.real, ahead.imag)
        ways.append(np.where(size > PLATFORM, np.exp(1j * np.angle(rise)), ways[-1]))
        back = np.where(size > PLATFORM, drift / np.fmax(size, PLATFORM), 0.0)
        points.append(ahead + ways[-1] * np.nan_to_num(back).clip(-pace, pace))
        # The two ends have met on the far side of the lift.
        if len(points) > 3 and abs(points[-1][0] - points[-1][1]) < 1.5 * pace:
            break
    in_order = [np.append(sides[:0:-1, 0], sides[:, 1]) for sides in np.array([points, ways])]
    return Fan(pace * np.arange(1 - len(points), len(points)), in_order[0], in_order[1])


def _inward(surface: Surface, relief: float) -> Array:
    """The distances from the toe at which the direction of a face is read."""
    return surface.grid.cell + np.linspace(0, max(2 * relief, 3 * surface.grid.cell), 16)


@dataclass(frozen=True, eq=False)
class SteepSpoil:
    """Points on the faces of a dump that still lack a section, steepest first."""

    surface: Surface
    # (2, points) each. `uphill` are unit vectors uphill.
    places: Array
    uphill: Array
    levels: Array

    @classmethod
    def of(
        cls, surface: Surface, base: Surface, outline: BaseGeometry, relief: float
    ) -> SteepSpoil:
        west, south, east, north = outline.bounds
        # Over this length the heaps that trucks leave on a platform do not count as faces.
        length = max(surface.grid.cell, min(relief / 8, 5.0))
        step = max(2 * length, np.sqrt(outline.area / _MOST_PROBES))
        x, y = np.meshgrid(np.arange(west, east, step), np.arange(south, north, step))
        inside = holds(outline, x, y)
        x, y = x[inside], y[inside]
        levels, rises = surface.sample(x, y), gradient_of(surface, x, y, length)
        size = np.hypot(*rises)
        steep = np.flatnonzero((size > _STEEP) & (levels - base.sample(x, y) > 2 * THINNEST))
        steep = steep[np.argsort(-size[steep].round(2), kind="stable")]
        return cls(
            surface, np.array([x, y])[:, steep], rises[:, steep] / size[steep], levels[steep]
        )

    def without(self, lines: Sequence[LineString], step: float) -> SteepSpoil:
        """Without the points beside any of the lines, which run from a toe up to a crest."""
        left = np.ones(len(self.levels), bool)
        for line in lines:
            ends = np.array(line.coords)[[0, -1]]
            toe, crest = self.surface.sample(*ends.T)
            # Along a hillside the toe drops, so a section also covers ground well below it.
            lift = (self.levels < crest + THINNEST) & (self.levels > 2 * toe - crest)
            left &= ~(self._beside(line, step) & lift)
        return self._only(left)

    def seeds(self, step: float) -> list[LineString]:
        """Short lines uphill, a step apart."""
        rest, lines = self, []
        while len(rest.levels):
            ends = np.outer((-1, 1), rest.uphill[:, 0]) * self.surface.grid.cell
            lines.append(LineString(rest.places[:, 0] + ends))
            rest = rest._only(~rest._beside(lines[-1], step))
        return lines

    def _beside(self, line: LineString, step: float) -> Array:
        direction = np.subtract(line.coords[-1], line.coords[0]) / line.length
        near = shapely.distance(line, shapely.points(*self.places)) < step
        return near & (direction @ self.uphill > _ALIKE)

    def _only(self, kept: Array) -> SteepSpoil:
        return SteepSpoil(
            self.surface, self.places[:, kept], self.uphill[:, kept], self.levels[kept]
        )


def lifts(x: Array, z: Array, blur: float, least: float = THINNEST) -> list[Face]:
    """The greatest rise of a profile with its berms, and the rises beyond wide platforms."""
    face = Face.of(x, z, blur, PLATFORM / 2) if len(x) > 2 else None
    if face is None or face.height < least:
        return []
    below, above = (
        lifts(x[part], z[part], blur, max(least, 2 * THINNEST))
        for part in (x <= face.toe, x >= face.crest)
    )
    return [*below, face, *above]


def gradient_of(surface: Surface, x: Array, y: Array, step: float = 0.0) -> Array:
    """The rise per metre towards the east and the north, over a cell or `step` to each side."""
    step = max(step, surface.grid.cell)
    east, north = (
        surface.sample(x + dx, y + dy) - surface.sample(x - dx, y - dy)
        for dx, dy in ((step, 0), (0, step))
    )
    return np.array([east, north]) / (2 * step)


def _fall_lines(
    surface: Surface, toes: Array, normals: Array, inward: Array
) -> tuple[Array, Array]:
    """Unit vectors up the face from each point, and how plane it is there, from 0 (none) to 1."""
    uphill = normals
    for _ in range(2):
        rises = np.nan_to_num(gradient_of(surface, *(toes[..., None] + uphill[..., None] * inward)))
        # Ground that falls again belongs to the opposite face.
        beyond = (rises * uphill[..., None]).sum(axis=0) < -PLATFORM
        rises *= ~np.logical_or.accumulate(beyond, axis=1)
        total = rises.sum(axis=2)
        size = np.hypot(*total)
        uphill = np.where(size > 0, total / np.maximum(size, 1e-9), uphill)
    plane = size / np.maximum(np.hypot(*rises).sum(axis=1), 1e-9)
    # A line up the ridge from a corner is gentler than either face.
    straight = (np.roll(normals, 1, 1) * np.roll(normals, -1, 1)).sum(axis=0) > 0.8
    square = (uphill * normals).sum(axis=0)
    is_face = (size > PLATFORM) & (square > 0.4)
    return uphill, is_face * plane * np.where(straight, 1.0, 0.5) * (0.5 + 0.5 * square)


def _best(group: Array, score: Array) -> int:
    """Of those that are about equally good, the nearest to the middle."""
    return int(group[(score[group] - 0.002 * np.abs(group - group.mean())).argmax()])
