"""The tracks of sliding masses over the ground, and the energy line that each carries."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Array, raise_to
from ..errors import stop_if_cancelled
from ..geodata.grid import Grid, Window
from ..geodata.surface import Surface

LONGEST_RUNOUT = 8000.0
# A mass parts into one that goes straight on and two that drift aside, so that the runout fans
# out. It parts again every few steps, before ground is left untouched between the three.
_DRIFTS = np.exp(1j * np.radians([0.0, -12.0, 12.0]))
_STEPS_TO_PARTING = 8
# Masses at one node are alike if they head the same one of these ways, which are under a drift
# apart, and have as many of these stages of the longest runout before them.
_WAYS, _STAGES = 32, 2
# A track turns others away only this many steps after it is made, so that a mass is not stopped by
# its own track or by those of its fellows.
_STEPS_FRESH = 2
# Places and directions are x + iy. Places are in metres from the window's north-west corner.
_MASS = np.dtype(
    [(name, "c8") for name in ("place", "heading", "drift")]
    + [(name, "f4") for name in ("top", "friction", "run")]
    + [("mobility", "u1")]
)
# Frictions are rounded down to powers of this, so that masses can be told to be alike.
_FRICTION_STEP = 1.08
# A mass goes on beside a stronger one while it arrives this much more steeply than any other.
_STEEPER = 0.03


class Passage(NamedTuple):
    """Masses at one step of their tracks."""

    # Flat indices of the window.
    nodes: Array
    # The level of the energy line one step further on, m.
    energy: Array
    # The fall from the start over the length of the track.
    gradient: Array


class _Ground:
    """A plane at each node of a window, sampled when a mass first comes there."""

    def __init__(self, terrain: Surface, lattice: Grid, window: Window) -> None:
        west, _, _, north = lattice.bounds(window)
        self.terrain, self.lattice, self.shape = terrain, lattice, window.shape
        self.corner, self.size = complex(west, north), window.shape[0] * window.shape[1]
        self._sampled = np.zeros(self.size, bool)
        self._level, self._fall = np.zeros(self.size, "f4"), np.zeros(self.size, "c8")

    def nodes(self, places: Array) -> tuple[Array, Array]:
        """The flat index of each place's node, and whether the place lies in the window."""
        rows, columns = -places.imag / self.lattice.dy, places.real / self.lattice.dx
        inside = (rows >= 0) & (rows < self.shape[0]) & (columns >= 0) & (columns < self.shape[1])
        return (rows.astype(np.intp) * self.shape[1] + columns.astype(np.intp)) * inside, inside

    def at(self, places: Array, nodes: Array) -> tuple[Array, Array]:
        """The level, and the drop over one step down the fall line."""
        step, new = self.lattice.cell, np.unique(nodes[~self._sampled[nodes]])
        if len(new):
            rows, columns = np.divmod(new, self.shape[1])
            centres = (columns + 0.5) * self.lattice.dx - 1j * (rows + 0.5) * self.lattice.dy
            points = self.corner + centres + step * np.array([[0], [1], [-1], [1j], [-1j]])
            levels = self.terrain.sample(points.real, points.imag)
            east, west, north, south = np.nan_to_num(levels[1:] - levels[0])
            fall = (west - east + 1j * (south - north)) / 2
            self._level[new] = levels[0] + (fall.conj() * centres).real / step
            self._fall[new], self._sampled[new] = fall, True
        fall = self._fall[nodes]
        return self._level[nodes] - (fall.conj() * places).real / step, fall


def tracks(
    terrain: Surface, lattice: Grid, window: Window, starts: Array, levels: Array, frictions: Array
) -> Iterator[Passage]:
    """`starts` are x + iy, and `frictions` are the tangents of their reach angles.

    Each mass sets off when one from the highest start would have come down to its energy. So the
    first of its mobility to pass a node has the most, and one that is no more mobile and comes the
    same way later has nothing to add. One that crosses its track goes on.
    """
    step, ground = float(lattice.cell), _Ground(terrain, lattice, window)
    mobility = np.ceil(np.log(frictions.max() / frictions) / np.log(_FRICTION_STEP) - 1e-6)
    frictions = frictions.max() / _FRICTION_STEP**mobility
    due = ((levels.max() - levels) / (step * frictions)).astype(int)
    order = np.argsort(due, kind="stable")
    waiting, due = np.zeros(len(starts), _MASS), due[order]
    waiting["place"], waiting["top"] = (starts - ground.corner)[order], levels[order]
    waiting["friction"], waiting["mobility"] = frictions[order], mobility[order] + 1
    passed, steepest = (
        np.zeros(ground.size * _WAYS * _STAGES, np.uint8),
        np.zeros(ground.size, "f4"),
    )
    fresh: deque[tuple[Array, Array]] = deque()
    masses = waiting[:0]
    for turn in range(due[-1] + int(LONGEST_RUNOUT / step)):
        first, last = np.searchsorted(due, [turn, turn + 1])
        if first < last:
            masses = np.concatenate([masses, _parted(waiting[first:last])])
        if not len(masses):
            if last == len(waiting):
                return
            continue
        stop_if_cancelled()
        nodes, inside = ground.nodes(masses["place"])
        level, fall = ground.at(masses["place"], nodes)
        # The first step is free: the crest may lie up to a step from the node that stands for it.
        run, started = masses["run"], masses["run"] > 0
        energy = masses["top"] - masses["friction"] * (run - step)
        head, gradient = energy - level, (masses["top"] - level) / np.maximum(run, step)
        way = np.rint(np.angle(masses["heading"]) * (_WAYS / 2 / np.pi)).astype(np.intp) % _WAYS
        stage = np.minimum(run * (_STAGES / LONGEST_RUNOUT), _STAGES - 1).astype(np.intp)
        course = (nodes * _WAYS + way) * _STAGES + stage
        leading, steeper = (
            masses["mobility"] > passed[course],
            gradient > steepest[nodes] + _STEEPER,
        )
        going = inside & (head >= 0) & (run < LONGEST_RUNOUT) & (leading | steeper)

        marking = np.flatnonzero(going & started)
        at = nodes[marking]
        yield Passage(at, (energy - masses["friction"] * step)[marking], gradient[marking])
        raise_to(steepest, at, gradient[marking])
        fresh.append((course[marking], masses["mobility"][marking]))
        if len(fresh) > _STEPS_FRESH:
            raise_to(passed, *fresh.popleft())

        # Gravity turns a slow mass at once, and a fast one hardly at all.
        heading = 2 * np.fmax(head, 0) * masses["heading"] + fall
        masses["heading"] = heading / (np.abs(heading) + 1e-12)
        kept = np.flatnonzero(going | ~started)
        masses = masses.take(kept)
        if turn % _STEPS_TO_PARTING == 0:
            kinds = (course[kept] * 2 + leading[kept]) * 256 + masses["mobility"]
            masses = _parted(_leaders(masses, kinds, energy[kept]))
        masses["place"] += step * masses["heading"] * masses["drift"]
        masses["run"] += step


def _leaders(masses: Array, kinds: Array, energy: Array) -> Array:
    """The most energetic mass of each kind."""
    order = np.argsort(-energy, kind="stable")
    return masses.take(order[np.unique(kinds[order], return_index=True)[1]])


def _parted(masses: Array) -> Array:
    parts = np.repeat(masses, len(_DRIFTS))
    parts["drift"] = np.tile(_DRIFTS, len(masses))
    return parts
