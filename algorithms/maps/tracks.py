"""The tracks of sliding masses over the ground, and the energy line that each carries."""

from __future__ import annotations

from collections import deque

import numpy as np

from ..arrays import Array, raise_to
from ..errors import stop_if_cancelled
from ..geodata.grid import Grid, Window
from ..geodata.surface import Surface

LONGEST_RUNOUT = 8000.0
# A mass parts into one that goes straight on and two that drift aside, so that the runout fans
# out. It parts again every few steps, before ground is left untouched between the three.
_DRIFTS = np.tan(np.radians([0.0, -12.0, 12.0])).astype(np.float32)
_STEPS_TO_PARTING = 8
# Masses at one node are alike if they head the same one of these ways.
_WAYS = 16
# A track turns others away only this many steps after it is made, so that a mass is not stopped by
# its own track or by those of its fellows.
_STEPS_FRESH = 1
# Debris is no faster than a fall from this height makes it, m: about 30 m/s. That limits how far
# it climbs the other side of a valley, but not how far it runs.
_HIGHEST_CLIMB = 45.0
# Masses are compared by how far they would run down this gradient. One goes on along another's
# track if that, or its L/H, is this much greater, or while it arrives this much more steeply.
_VALLEY, _FURTHER, _STEEPER = 0.03, 1.12, 0.05
# The rows of an array of masses. Places are in nodes, and the velocity's square is in metres.
COLUMN, ROW, EAST, SOUTH, DRIFT, TOP, FRICTION, RUN = range(8)


class Tracks:
    """On a window of a lattice. Arrays are flat."""

    def __init__(self, terrain: Surface, lattice: Grid, window: Window) -> None:
        self.terrain, self.lattice, self.window = terrain, lattice, window
        size = window.shape[0] * window.shape[1]
        # Whether any mass has passed, the level of the highest energy line, and the steepest fall
        # from a start over the length of the track.
        self.passed, (self.energy, self.gradient) = (
            np.zeros(size, bool),
            np.zeros((2, size), np.float32),
        )
        # The ground's level, and its fall over one step to the east and to the south.
        self._level, self._east, self._south = np.zeros((3, size), np.float32)
        self._sampled = np.zeros(size, bool)

    def follow(self, x: Array, y: Array, levels: Array, frictions: Array) -> None:
        """From starts whose `frictions` are the tangents of their reach angles.

        Each mass sets off when one from the highest start would have come down to its energy. So
        the first to pass a node mostly has the most, and few that come the same way later go on.
        """
        step = self.lattice.cell
        west, _, _, north = self.lattice.bounds(self.window)
        due = ((levels.max() - levels) / (step * np.quantile(frictions, 0.25))).astype(int)
        order = np.argsort(due, kind="stable")
        waiting, due = np.zeros((8, len(x)), np.float32), due[order]
        waiting[COLUMN], waiting[ROW] = (
            (x[order] - west) / self.lattice.dx,
            (north - y[order]) / self.lattice.dy,
        )
        waiting[TOP], waiting[FRICTION] = levels[order], frictions[order]
        # By node and way: how far any mass could still run, and the highest L/H of any.
        furthest = np.zeros((2, len(self.passed) * _WAYS), np.float32)
        fresh: deque[tuple[Array, Array, Array]] = deque()
        masses = waiting[:, :0]
        for turn in range(due[-1] + int(LONGEST_RUNOUT / step)):
            first, last = np.searchsorted(due, [turn, turn + 1])
            if first < last:
                masses = np.hstack([masses, _parted(waiting[:, first:last])])
            if masses.size:
                stop_if_cancelled()
                masses = self._step(masses, furthest, fresh)
            elif last == len(due):
                return

    def _step(
        self, masses: Array, furthest: Array, fresh: deque[tuple[Array, Array, Array]]
    ) -> Array:
        (rows, columns), step = self.window.shape, self.lattice.cell
        row, column = np.floor(masses[ROW]), np.floor(masses[COLUMN])
        inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        nodes = (row.astype(np.intp) * columns + column.astype(np.intp)) * inside
        self._sample(nodes)
        east, south, centre = (each.take(nodes) for each in (self._east, self._south, self._level))
        level = centre - east * (masses[COLUMN] - column - 0.5) - south * (masses[ROW] - row - 0.5)
        run, friction = masses[RUN], masses[FRICTION]
        energy, started = masses[TOP] - friction * run, run > 0
        # The first step is free: the crest may lie up to a step from the node that stands for it.
        head, gradient = (
            energy - level + friction * step,
            (masses[TOP] - level) / np.maximum(run, step),
        )
        further = np.minimum(head / np.maximum(friction - _VALLEY, 0.01), LONGEST_RUNOUT - run)
        way = (
            np.arctan2(masses[SOUTH], masses[EAST]) * (_WAYS / 2 / np.pi) + (_WAYS + 0.5)
        ).astype(np.intp)
        course = nodes * _WAYS + (way & _WAYS - 1)
        going = (further > furthest[0].take(course)) | (friction * furthest[1].take(course) < 1)
        going |= gradient > self.gradient.take(nodes) + _STEEPER
        going &= inside & (further >= 0)

        passing = np.flatnonzero(going & started)
        at = nodes[passing]
        self.energy[at[~self.passed[at]]], self.passed[at] = -np.inf, True
        # Half a step on, since the map gives a cell the highest energy of the nodes around it.
        raise_to(self.energy, at, (energy - friction * (step / 2))[passing])
        raise_to(self.gradient, at, gradient[passing])
        fresh.append((course[passing], further[passing] * _FURTHER, _FURTHER / friction[passing]))
        if len(fresh) > _STEPS_FRESH:
            courses, *values = fresh.popleft()
            for stored, new in zip(furthest, values):
                raise_to(stored, courses, new)

        # Gravity turns a slow mass at once, and a fast one hardly at all.
        speed = np.sqrt(masses[EAST] ** 2 + masses[SOUTH] ** 2) + 1e-9
        pace = np.minimum(np.minimum(speed, np.fmax(head, 0)), _HIGHEST_CLIMB) / speed
        masses[EAST], masses[SOUTH] = masses[EAST] * pace, masses[SOUTH] * pace
        along = (east * masses[EAST] + south * masses[SOUTH]) / (speed * pace + 1e-9)
        heading = 2 * masses[EAST] + east, 2 * masses[SOUTH] + south
        length = np.sqrt(heading[0] ** 2 + heading[1] ** 2) + 1e-12
        speed = np.abs(speed * pace + np.where(started, along, length)) + 1e-3
        east, south = heading[0] / length, heading[1] / length
        masses[EAST], masses[SOUTH] = east * speed, south * speed

        kept = np.flatnonzero(going | (~started & inside))
        due = started[kept] & (np.rint(run[kept] / step).astype(np.intp) % _STEPS_TO_PARTING == 0)
        # Of those that are alike, only the one that can run furthest parts and goes on.
        parting = kept[due][np.argsort(-further[kept[due]], kind="stable")]
        mobility = (-np.log(friction[parting]) / np.log(_FURTHER)).astype(np.intp)
        parting = parting[np.unique(course[parting] * 64 + mobility, return_index=True)[1]]
        kept = np.concatenate([parting.repeat(len(_DRIFTS)), kept[~due]])
        masses, east, south = masses.take(kept, 1), east[kept], south[kept]
        masses[DRIFT, : len(parting) * len(_DRIFTS)] = np.tile(_DRIFTS, len(parting))
        drift = masses[DRIFT]
        ahead = step / np.sqrt(1 + drift * drift)
        masses[COLUMN] += (east - drift * south) * ahead / self.lattice.dx
        masses[ROW] += (south + drift * east) * ahead / self.lattice.dy
        masses[RUN] += step
        return masses

    def _sample(self, nodes: Array) -> None:
        """A plane at each node, when a mass first comes there."""
        new = np.unique(nodes[~self._sampled.take(nodes)])
        if not len(new):
            return
        grid, (rows, columns) = self.lattice, np.divmod(new, self.window.shape[1])
        x = (
            grid.west
            + (self.window.left + columns + 0.5) * grid.dx
            + grid.cell * np.array([[0], [1], [-1], [0], [0]])
        )
        y = (
            grid.north
            - (self.window.top + rows + 0.5) * grid.dy
            + grid.cell * np.array([[0], [0], [0], [1], [-1]])
        )
        levels = self.terrain.sample(x, y)
        east, west, north, south = np.nan_to_num(levels[1:] - levels[0])
        self._level[new], self._east[new], self._south[new] = (
            levels[0],
            (west - east) / 2,
            (north - south) / 2,
        )
        self._sampled[new] = True


def _parted(masses: Array) -> Array:
    parts = masses.repeat(len(_DRIFTS), axis=1)
    parts[DRIFT] = np.tile(_DRIFTS, masses.shape[1])
    return parts
