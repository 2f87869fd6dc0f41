"""From a path on the lattice to a road: its curves, its profile and its cost."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry import LineString

from ...arrays import Array, raise_to
from ...errors import stop_if_cancelled
from .curves import Plan, drawn_radii, line_of, with_arcs
from .design import Design, set_out, stations_along
from .grade_line import fitted_levels, within_grade
from .lattice import CostLattice, DesignLimits
from .road import Template

# The cost of a metre for each metre by which its cut or fill exceeds the limit, and by which
# another leg of the road is too near.
_TOO_DEEP, _TOO_CLOSE = 0.5, 0.2
# Legs further apart than this do not crowd each other, m.
_APART = 50.0
# A route gets about this many trials for each of its corners, and no more than so many in all.
_TRIALS, _MOST_TRIALS = 24, 800
# A move must save this share of the cost.
_GAIN = 1e-4
# Corners move by parts of a cell, so many land on its edge. This says which cell they are in, m.
_NUDGE = 1e-4 + 1e-4j


@dataclass(frozen=True, eq=False)
class FoundRoute:
    plan: Plan
    # With the design levels as Z.
    line: LineString
    design: Design
    cut_m3: float
    fill_m3: float
    cost: float

    @property
    def radius_min(self) -> float:
        """NaN for a straight road."""
        radii = self.plan.radii[self.plan.radii > 0]
        radii = radii if len(radii) else drawn_radii(self.line)[1]
        return float(radii.min()) if len(radii) else math.nan


@dataclass(frozen=True, eq=False)
class _Trial:
    plan: Plan
    # Metres of it that are barred, or that it lacks for its climb. A road has none.
    fault: float
    cost: float
    # The profile, at even distances.
    at: Array
    levels: Array

    def beats(self, other: _Trial) -> bool:
        if self.fault != other.fault:
            return self.fault < other.fault
        return self.cost < (1 - _GAIN) * other.cost


@dataclass(frozen=True, eq=False)
class Shaper:
    lattice: CostLattice
    limits: DesignLimits

    def route(self, corners: Array, fixed: Array) -> FoundRoute | None:
        """None if no road with these limits can follow the corners."""
        if not self.limits.min_radius:
            line = shapely.linestrings(corners.real, corners.imag, self.lattice.ground_at(corners))
            return self._costed(Plan.angular(corners, fixed), line)
        trial = self._trial(corners, fixed)
        trial = trial and self._improved(trial)
        if trial is None or trial.fault:
            return None
        x, y = shapely.get_coordinates(
            line_of(trial.plan.points(self._step)).segmentize(self._step)
        ).T
        levels = np.interp(_distances(x + 1j * y), trial.at, trial.levels)
        return self._costed(trial.plan, shapely.linestrings(x, y, levels))

    @property
    def _step(self) -> float:
        return float(np.clip(self.lattice.grid.cell / 2, 2.0, 10.0))

    def _improved(self, best: _Trial) -> _Trial:
        """Each loose corner is dropped, or moved by shorter and shorter steps, while that pays."""
        cell, left = self.lattice.grid.cell, min(_TRIALS * len(best.plan.corners), _MOST_TRIALS)
        move = max(cell, self.limits.min_radius / 2)
        while left > 0 and move > min(cell / 8, 2.0):
            before, index = best, 1
            while index < len(best.plan.corners) - 1:
                stop_if_cancelled()
                for corners, fixed in _changes(best.plan, index, move, bool(best.fault)):
                    trial, left = self._trial(corners, fixed), left - 1
                    if trial is not None and trial.beats(best):
                        best = trial
                        break
                index += 1
            if best.fault >= before.fault and best.cost > 0.99 * before.cost:
                move /= 2
        return best

    def _trial(self, corners: Array, fixed: Array) -> _Trial | None:
        lattice, limits = self.lattice, self.limits
        plan = with_arcs(corners, fixed, limits.min_radius)
        if plan is None:
            return None
        points = plan.points(self._step)
        line, along = line_of(points), _distances(points)
        length, grade = along[-1], limits.max_grade * (1 - 1e-6)
        at = np.linspace(0, length, math.ceil(length / self._step - 1e-6) + 2)
        places = np.interp(at, along, points)
        ground = lattice.ground_at(places)
        known = ~np.isnan(ground)
        fault = at[1] * (~known).sum() + max(abs(ground[-1] - ground[0]) / grade - length, 0)
        if lattice.no_go.intersects(line):
            fault += 1 + lattice.no_go.intersection(line).length
        # Waypoints may ask for a loop.
        if plan.fixed.sum() == 2 and not line.is_simple:
            fault += math.tau * limits.min_radius
        ground = np.interp(at, at[known], ground[known])
        # The road must still meet the ground at both its ends.
        ends, room = ground[[0, -1], None], grade * np.array([at, length - at])
        levels = np.clip(
            within_grade(at, ground, grade), (ends - room).max(0), (ends + room).min(0)
        )
        levels = fitted_levels(at, levels, None)
        cells, depth = lattice.cells(places + _NUDGE), np.abs(levels - ground)
        rates = lattice.ground_rates[cells] + limits.earthworks(depth, np.abs(lattice.rise[cells]))
        rates += _TOO_DEEP * np.maximum(depth - limits.max_offset, 0)
        rates += _TOO_CLOSE * _crowding(places, at, levels, limits.template)
        return _Trial(plan, round(float(fault), 5), float(length * rates.mean()), at, levels)

    def _costed(self, plan: Plan, line: LineString) -> FoundRoute:
        """With the volumes that `corridor` will find."""
        lattice, limits, length = self.lattice, self.limits, line.length
        levels = np.interp(stations_along(length, lattice.terrain), *profile_of(line))
        design = set_out(line, levels, 0.0, limits.template, lattice.terrain)
        cut, fill = (
            design.total(np.nan_to_num(area), 0, length)
            for area in (design.cut_area, design.fill_area)
        )
        x, y, _ = samples_along(line, lattice.grid.cell / 4)
        cost = length * float(lattice.ground_rates[lattice.cells(x + 1j * y)].mean())
        return FoundRoute(plan, line, design, cut, fill, cost + limits.volume_cost * (cut + fill))


def samples_along(line: LineString, step: float) -> Array:
    """(3, points): x, y and z at the middles of equal pieces."""
    x, y, z = shapely.get_coordinates(line, include_z=True).T
    at, count = _distances(x + 1j * y), int(line.length / step) + 1
    middles = (np.arange(count) + 0.5) * at[-1] / count
    return np.array([np.interp(middles, at, values) for values in (x, y, z)])


def profile_of(line: LineString) -> tuple[Array, Array]:
    """The distance along it and the level of each vertex."""
    x, y, z = shapely.get_coordinates(line, include_z=True).T
    return _distances(x + 1j * y), z


def _distances(points: Array) -> Array:
    return np.append(0, np.cumsum(np.abs(np.diff(points))))


def _crowding(places: Array, at: Array, levels: Array, template: Template) -> Array:
    """By how much each place is too near to another leg for the slope between the two, m."""
    from scipy.spatial import cKDTree

    tree = cKDTree(np.column_stack([places.real, places.imag]))
    pairs = tree.query_pairs(_APART, output_type="ndarray").T
    gap, way, drop = (
        np.abs(values[pairs[0]] - values[pairs[1]]) for values in (places, at, levels)
    )
    needed = 1.5 * template.width + max(template.cut_slope, template.fill_slope) * drop
    lacking = np.zeros(len(places))
    for leg in pairs:
        raise_to(lacking, leg, np.where(way > 2 * gap, needed - gap, 0))
    return lacking


def _changes(plan: Plan, index: int, move: float, stuck: bool) -> Iterator[tuple[Array, Array]]:
    """Of one corner: without it, and moved across the road and along it."""
    corners, fixed = plan.corners, plan.fixed
    along = np.exp(1j * np.angle(corners[index + 1] - corners[index - 1]))
    if not fixed[index]:
        yield np.delete(corners, index), np.delete(fixed, index)
        for way in (1j, -1j, 1, -1):
            yield corners + (np.arange(len(corners)) == index) * move * way * along, fixed
    # A new corner lets a straight go round what bars it.
    for way in (1j, -1j) * stuck:
        middle = (corners[index - 1] + corners[index]) / 2 + move * way * along
        yield np.insert(corners, index, middle), np.insert(fixed, index, False)
