"""A road in plan: straights and circular arcs, and how tightly any line turns.

Points are east + i·north.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...geodata.shapes import parts_of
from ...site.trace import Trace

# No lorry follows a centreline of a smaller radius, m.
TURNING_RADIUS = 10.0
# The radius of a drawn line is that of an arc that turns as much between chords this long, m.
_CHORD = 15.0
# A slight bend is widened while that moves its tangents no more than _SHIFT, m, and while it takes
# no more than _SHARE of the shorter one.
_SHIFT, _SHARE, _WIDEST = 2.0, 0.35, 1000.0
# An arc's chords must keep the least radius too.
_MARGIN = 1.005
_ARC_STEP = math.radians(3)


@dataclass(frozen=True, eq=False)
class Plan:
    """Each inner corner is the middle of an arc, and straights join the arcs."""

    corners: Array
    # By corner: whether it is one of the user's points.
    fixed: Array
    # By corner: the arc's centre, its first point, and its angle, positive to the left.
    centres: Array
    starts: Array
    sweeps: Array

    @classmethod
    def angular(cls, corners: Array, fixed: Array) -> Plan:
        return cls(corners, fixed, corners, corners, np.zeros(len(corners)))

    @property
    def radii(self) -> Array:
        return np.abs(self.starts - self.centres)

    @property
    def ends(self) -> Array:
        return self.centres + (self.starts - self.centres) * np.exp(1j * self.sweeps)

    def points(self, step: float) -> Array:
        """With no chord of an arc longer than `step`."""
        chords = np.ceil(np.abs(self.sweeps) * np.maximum(1 / _ARC_STEP, self.radii / step) - 1e-6)
        counts = chords.astype(np.intp) + 1
        arc = np.repeat(np.arange(len(counts)), counts)
        shares = (np.arange(len(arc)) - (np.cumsum(counts) - counts)[arc]) / chords.clip(1)[arc]
        spokes = (self.starts - self.centres)[arc] * np.exp(1j * self.sweeps[arc] * shares)
        points = self.centres[arc] + spokes
        return points[np.append(np.abs(np.diff(points)) > 1e-3, True)]


def with_arcs(corners: Array, fixed: Array, least: float) -> Plan | None:
    """None if the fixed corners leave no room for a radius of `least`.

    An arc passes through its corner: a fillet would cut a hairpin short, and lose the length that
    the climb needs. Where two arcs are too close for a tangent, the slighter corner is dropped.
    """
    least, narrowed = _MARGIN * least, np.zeros(len(corners), bool)
    while True:
        legs = np.maximum(np.abs(np.diff(corners)), 1e-9)
        headings = np.diff(corners) / legs
        turns, radii = np.zeros((2, len(corners)))
        # On a lattice many turns are equal, or nil, and rounding must not choose between them.
        turns[1:-1] = np.angle(headings[1:] * np.conj(headings[:-1])).round(8)
        half = np.maximum(np.abs(turns[1:-1]) / 2, 1e-6)
        room = np.minimum(
            _SHIFT / (1 - np.cos(half)), _SHARE * np.minimum(legs[1:], legs[:-1]) / half
        )
        radii[1:-1] = np.maximum(np.minimum(room, _WIDEST) * ~narrowed[1:-1], least)
        radii[turns < 0] *= -1
        middles = np.append(headings[:1], headings) * np.exp(0.5j * turns)
        centres = corners + 1j * radii * middles
        apart = np.diff(centres)
        sine = np.diff(radii) / np.maximum(np.abs(apart), 1e-9)
        tangents = np.exp(1j * (np.angle(apart) - np.arcsin(sine.clip(-1, 1))))
        arriving, leaving = np.append(middles[0], tangents), np.append(tangents, middles[-1])
        sweeps = (
            (np.angle(middles / arriving) + np.angle(leaving / middles))
            if legs.min() > 1e-6
            else 0 * turns
        )

        crowded = np.flatnonzero((np.abs(sine) >= 1) | (legs <= 1e-6))
        reversed_arcs = np.flatnonzero(np.sign(radii) * sweeps < -1e-9)
        if len(crowded):
            faults = crowded[:, None] + np.arange(2)
        elif len(reversed_arcs):
            faults = reversed_arcs[:, None] + np.arange(-1, 2)
        else:
            return Plan(
                corners, fixed, centres, centres - 1j * radii * arriving, sweeps * (radii != 0)
            )
        loose, wide = faults[0, ~fixed[faults[0]]], (np.abs(radii[faults]) > least).any(axis=1)
        if wide.any():
            narrowed[faults[wide]] = True
        elif len(loose):
            kept = np.arange(len(corners)) != loose[np.abs(turns[loose]).argmin()]
            corners, fixed, narrowed = corners[kept], fixed[kept], narrowed[kept]
        else:
            return None


def drawn_radii(line: BaseGeometry | None) -> tuple[Array, Array]:
    """At each inner vertex: its distance along the line, and the radius in which the line turns."""
    places, radii, start = [np.empty(0)], [np.empty(0)], 0.0
    for trace in (Trace.of(part) for part in parts_of(line, "LineString") if part.length > 0):
        at = trace.chainage[1:-1]
        before, here, after = (
            np.array([1, 1j]) @ np.array(trace.points(at + shift)) for shift in (-_CHORD, 0, _CHORD)
        )
        turn = np.abs(np.angle((after - here) * np.conj(here - before)))
        chord = (np.abs(after - here) + np.abs(here - before)) / 2
        radii.append(chord / (2 * np.sin(np.maximum(turn, 1e-9) / 2)))
        places.append(start + at)
        start += trace.length
    return np.concatenate(places), np.concatenate(radii)


def sharp_turns(line: BaseGeometry | None) -> Array:
    """The distances along the line at which no lorry can follow it."""
    at, radii = drawn_radii(line)
    return at[radii < TURNING_RADIUS]


def line_of(points: Array) -> shapely.LineString:
    return shapely.linestrings(points.real, points.imag)
