"""The 3D factor of a wall that is curved in plan: the least of ellipsoids through its section.

A trial is a circle in the section, set by where it leaves the ground, where it enters, and how
deeply it curves. Its ellipsoid is tried in several widths, and moves along the section.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import stop_if_cancelled
from ...geodata.grid import Grid
from ...maps.flags import flags_where
from ...maps.spheres.ground import Block, Floor, sample_block
from ...maps.spheres.trials import Family, solve_in_numpy
from ...maps.sweep.ground import NEVER
from ...stability.column_bases import Elongation
from ...stability.findings import FOS_CAP
from ...toolkit.column_inputs import left_out, state_limits_of_columns
from ...toolkit.run import Run
from .assessment import WallJob, WallResult, with_verdict
from .stations import Span, Station

# The half axis along the wall, in radii.
_WIDTHS = (0.6, 1.0, 1.7, 3.0)
# Columns along a usual mass in the search, and how many times finer those of the answer are.
_COLUMNS_ALONG, _FINER = 18, 3
_MOST_REACH = 56
# The rows of trials. The ends are in heights of the wall, ahead of the toe and of the crest. BEND
# is the arc's half angle, as a share of that at which its head would be vertical.
_EXIT, _HEAD, _BEND = range(3)
_SURVEY = np.reshape(np.meshgrid((-0.1, 0.0, 0.3), (-0.1, -0.4), (0.35, 0.75)), (3, -1))
_MOVES = np.hstack([np.eye(3), -np.eye(3)]) * [[0.12], [0.12], [0.16]]
_BEND_LIMITS, _ROUNDS, _LEAST_STEP = (0.08, 0.98), 10, 0.2
# A mass takes in at least this share of the wall's height.
_LEAST_DROP = 0.5
# One search serves the sections within so many heights, that face within so many degrees of it.
_SHARED_HEIGHTS, _SHARED_TURN = 0.5, 30.0
# Of the wall's height: ground that is no higher above the toe is the pit's floor.
_FLOOR = 0.1


@dataclass(frozen=True)
class CurvedWall:
    station: Station
    # The crest's and the toe's distances from the station.
    extent: Span
    height: float
    convex: bool


@dataclass(frozen=True)
class WallMass:
    """The worst in three dimensions. NaN is "not known"."""

    fos: float = math.nan
    fos_seismic: float = math.nan
    method: str | None = None
    # How far it reaches behind the crest, m.
    behind: float = math.nan


class _Trial(NamedTuple):
    fos: float
    width: float
    # The index of the floor along which it is cut off; −1 for none.
    floor: int
    shape: tuple[float, ...]


def with_3d_factors(
    run: Run, job: WallJob, stations: Sequence[Station], results: Sequence[WallResult]
) -> list[WallResult]:
    """The section still governs a concave wall. A convex one takes the lower factor."""
    walls = {
        index: CurvedWall(station, result.extent, result.height, "convex" in result.flags)
        for index, (station, result) in enumerate(zip(stations, results))
        if result.curved and result.extent and result.reason is None
    }
    if not walls:
        return list(results)
    leader_of: dict[int, int] = {}
    for index in sorted(walls, key=lambda index: results[index].fos):
        if index not in leader_of:
            run.advance(0.0)
            near = (i for i in walls if i not in leader_of and _serves(walls[index], walls[i]))
            leader_of |= dict.fromkeys(list(near), index)
    leaders = sorted(set(leader_of.values()))
    masses = dict(zip(leaders, list(run.map(worst_mass, job, [walls[i] for i in leaders], 4))))
    state_limits_of_columns(run, job.site)
    # Columns leave out supports, and would fail a wall that those hold.
    may_govern = "supports" not in left_out(run, job.site)
    return [
        _with_mass(result, masses[leader_of[index]], may_govern) if index in walls else result
        for index, result in enumerate(results)
    ]


def worst_mass(job: WallJob, wall: CurvedWall) -> WallMass:
    worst = _WallSearch(job, wall, 0.0).worst()
    if worst is None:
        return WallMass()
    shaken = _WallSearch(job, wall, job.site.kh).worst() if job.site.kh and wall.convex else None
    return WallMass(
        fos=min(worst.fos, FOS_CAP),
        fos_seismic=math.nan if shaken is None else min(shaken.fos, FOS_CAP),
        method="bishop_3d" if worst.floor < 0 else "janbu_3d",
        behind=-worst.shape[_HEAD] * wall.height,
    )


def _serves(leader: CurvedWall, other: CurvedWall) -> bool:
    first, second = leader.station, other.station
    return (
        leader.convex == other.convex
        and abs(first.point - second.point) <= _SHARED_HEIGHTS * min(leader.height, other.height)
        and (first.normal / second.normal).real >= math.cos(math.radians(_SHARED_TURN))
    )


def _with_mass(result: WallResult, mass: WallMass, may_govern: bool) -> WallResult:
    result = replace(result, fos_3d=mass.fos)
    if not (may_govern and "convex" in result.flags):
        return result
    fos_seismic = float(np.fmin(result.fos_seismic, mass.fos_seismic))
    flags = result.flags | flags_where(
        below_required=mass.fos < result.fos_required, seismic_failure=fos_seismic <= 1
    )
    result = replace(result, flags=flags, fos_seismic=fos_seismic)
    if mass.fos < result.fos:
        result = replace(
            result,
            fos=mass.fos,
            level="wall",
            method=mass.method,
            # Those of a straight wall would be too high.
            limit_angle=math.nan,
            limit_height=math.nan,
            prism_width=max(result.prism_width, mass.behind),
            deformation_width=max(result.deformation_width, mass.behind),
        )
    return with_verdict(result)


class _WallSearch:
    def __init__(self, job: WallJob, wall: CurvedWall, kh: float) -> None:
        self.job, self.wall, self.kh = job, wall, kh
        (crest, toe), height = wall.extent, wall.height
        face = np.linspace(crest, toe, 101)
        levels = self._ground(face)
        self.toe_level = float(np.nanmin(levels))
        # Every mass that is high enough holds this point of the face.
        self.middle = float(face[np.nanargmin(np.abs(levels - self.toe_level - height / 2))])
        length = toe - crest + 0.4 * height
        # How far a mass of each width may lie from that point, m.
        along, across = max(length, length / 2 + height), 0.8 * math.hypot(length, height)
        self.far = {width: max(along, width * across) for width in _WIDTHS}
        self.spacing = max(length / _COLUMNS_ALONG, self.far[_WIDTHS[-1]] / _MOST_REACH)

    def worst(self) -> _Trial | None:
        blocks = self._blocks(self.spacing, _WIDTHS[-1])
        if blocks is None:
            return None
        floors = range(-1, len(blocks[0].floors))
        surveyed = [
            self._least(blocks, width, floor, _SURVEY)
            for width, floor in itertools.product(_WIDTHS, floors)
        ]
        best = min(self._refined(blocks, trial) for trial in sorted(surveyed)[:2])
        if math.isinf(best.fos):
            return None
        fine = self._blocks(self.spacing / _FINER, best.width)
        if fine is None or len(fine[0].floors) != len(blocks[0].floors):
            return best
        again = self._least(fine, best.width, best.floor, np.array(best.shape)[:, None])
        return again if math.isfinite(again.fos) else best

    def _refined(self, blocks: Sequence[Block], best: _Trial) -> _Trial:
        step = 1.0
        for _ in range(_ROUNDS if math.isfinite(best.fos) else 0):
            shapes = np.array(best.shape)[:, None] + step * _MOVES
            shapes[_BEND] = shapes[_BEND].clip(*_BEND_LIMITS)
            found = self._least(blocks, best.width, best.floor, shapes)
            best, step = (found, step) if found.fos < best.fos else (best, step / 2)
            if step < _LEAST_STEP:
                break
        return best

    def _ground(self, ahead: Array) -> Array:
        return self.job.site.terrain.sample(*self.wall.station.points(ahead))

    def _blocks(self, spacing: float, width: float) -> tuple[Block, Block] | None:
        """The ground about the middle of the face, without the pit's floor and with it.

        A circle through the toe of a steep wall would go on under the floor, but its mass ends.
        """
        station, height = self.wall.station, self.wall.height
        side, middle = 2 * self._reach(spacing, width) + 1, self.middle * station.normal
        corner = station.point + middle + (-1 + 1j) * side * spacing / 2
        grid = Grid(corner.real, corner.imag, spacing, spacing, side, side)
        block = sample_block(self.job.site, grid, grid.whole, height)
        if block is None:
            return None
        materials = tuple(self.job.strength(m, height, "wall") for m in block.lattice.materials)
        block = replace(block, lattice=replace(block.lattice, materials=materials))
        x, y = grid.centres(grid.whole)
        ahead = ((x + 1j * y - station.point) / station.normal).real.ravel()
        low = block.lattice.ground[0] < self.toe_level + _FLOOR * height
        beyond = low & (ahead > self.wall.extent[1] + spacing / 2)

        def ended(floor: Floor) -> Floor:
            return replace(floor, depth=floor.depth * ~beyond)

        endless = Floor(np.outer([NEVER, 0, 0], np.ones(side * side)), False)
        floors, rigid = [ended(floor) for floor in block.floors], ended(block.rigid or endless)
        return replace(block, floors=floors, rigid=rigid), block

    def _reach(self, spacing: float, width: float) -> int:
        return math.ceil(self.far[width] / spacing)

    def _least(self, blocks: Sequence[Block], width: float, floor: int, shapes: Array) -> _Trial:
        stop_if_cancelled()
        spheres, high_enough = self._spheres(shapes)
        factors = np.full(len(high_enough), np.inf)
        for block, own in zip(blocks, (shapes[_EXIT] <= 0, shapes[_EXIT] > 0)):
            if not len(own := np.flatnonzero(own & high_enough)):
                continue
            solved = solve_in_numpy(
                Family(block, "bishop", self.kh, None if floor < 0 else block.floors[floor]),
                spheres[:, own] - block.origin,
                np.full(len(own), len(block.void) // 2),
                self._reach(block.lattice.spacing, width),
                Elongation(width, self.wall.station.azimuth),
            )
            factors[own] = np.where(solved.admissible & (solved.outside == 0), solved.fos, np.inf)
        index = int(factors.argmin())
        return _Trial(float(factors[index]), width, floor, tuple(shapes[:, index].tolist()))

    def _spheres(self, shapes: Array) -> tuple[Array, Array]:
        """(4, trials) in the working frame, and which of them take in enough of the wall."""
        (crest, toe), height = self.wall.extent, self.wall.height
        ends = np.array([toe + shapes[_EXIT] * height, crest + shapes[_HEAD] * height])
        # Complex: the distance ahead + i·level.
        foot, head = ends + 1j * self._ground(ends.ravel()).reshape(2, -1)
        chord = foot - head
        with np.errstate(invalid="ignore", divide="ignore"):
            angle = shapes[_BEND] * (np.pi / 2 + np.angle(chord))
            centre = (foot + head + 1j * chord / np.tan(angle)) / 2
        spheres = [*self.wall.station.points(centre.real), centre.imag, np.abs(centre - foot)]
        return np.array(spheres), (chord.real > 0) & (-chord.imag >= _LEAST_DROP * height)
