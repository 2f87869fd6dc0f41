"""The slip surfaces of VNIMI 1998, sections 5.2 and 5.3, for many slopes and trials at once.

Points are complex numbers measured from each slope's toe, with the real axis into the rock mass.
Angles are radians, and strengths are the reduced ones.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Numbers
from .contacts import contact_crack_depth, kink_angles

BLOCKS = 9
# Distances behind the crest, and beyond the toe, in heights.
_WEDGES = (0.005, 0.03, 0.06, 0.1, 0.15, 0.22, 0.3, 0.4)
_FLOOR_EXITS = (0.15, 0.4, 0.8)
_OUTCROPS = (0.005, 0.02, 0.04, 0.07, 0.1, 0.14, 0.19, 0.25, 0.32, 0.4, 0.5, 0.7)
# Of the way from the toe to the crest, and from the crest to the contact's outcrop.
_CRACKS_ON_FACE = (0.4, 0.7, 0.9)
_CRACKS_BEHIND = (0.0, 0.1, 0.2, 0.35, 0.5, 0.7, 0.999, 1.4, 2.0)


@dataclass(frozen=True, eq=False)
class Outline:
    """Plane slopes, shaped (slopes, 1), with the ground's mean strength."""

    crest: Array
    # The depth of the tension crack, H90.
    crack: Array
    friction: Array
    unit_weight: Array

    @property
    def angle(self) -> Array:
        return np.angle(self.crest)

    @property
    def height(self) -> Array:
        return self.crest.imag

    @property
    def head_dip(self) -> Array:
        """ω = 45° + φ/2."""
        return np.pi / 4 + self.friction / 2

    @property
    def exit_angle(self) -> Array:
        """ε = 45° − φ/2."""
        return np.pi / 4 - self.friction / 2


class Contact(NamedTuple):
    # Positive into the pit.
    dip: float
    cohesion: Array
    friction: Array


class Trials(NamedTuple):
    """From the head to the toe, with the last two axes (slopes, trials)."""

    nodes: Array
    # At the inner nodes: each side's angle, and the depth of the crack at which it ends.
    sides: Array
    cracks: Array


def wedge_width(o: Outline) -> Array:
    """a = 2·(H − H90 − H·cot α·tan μ) / (tan ω + tan μ), with μ = (α + φ)/2."""
    mean = np.tan((o.angle + o.friction) / 2)
    return 2 * (o.height - o.crack - o.crest.real * mean) / (np.tan(o.head_dip) + mean)


def isotropic(o: Outline) -> Trials:
    """A crack, a straight part at ω, and an arc to the toe or into the floor beyond it."""
    widths = [wedge_width(o), o.height * _WEDGES, o.height * np.tile((0.2, 0.5), len(_FLOOR_EXITS))]
    width = np.maximum(np.hstack(widths), 0.002 * o.height)
    exit = -o.height * np.append(np.zeros(1 + len(_WEDGES)), np.repeat(_FLOOR_EXITS, 2))
    foot = o.crest + width - 1j * o.crack
    apex = foot - width / 2 * (1 + 1j * np.tan(o.head_dip))
    nodes, tangents = _arc(apex, exit, o.head_dip, BLOCKS - 1)
    cracks = [o.crack, *[0.0] * (BLOCKS - 2)]
    return _trials([foot, *nodes], [_slip_line(o, j) for j in tangents[:-1]], cracks)


def plane(o: Outline, contact: Contact) -> Trials:
    """An undercut contact from the toe up to a crack."""
    outcrop = o.height / np.tan(contact.dip)
    depth = np.minimum(_contact_crack(o, contact), o.height)
    runs = [
        o.crest.real * _CRACKS_ON_FACE,
        o.crest.real + (outcrop - o.crest.real) * _CRACKS_BEHIND,
        np.maximum(outcrop * (1 - depth / o.height), o.crest.real),
    ]
    foot = np.hstack(runs) * (1 + 1j * np.tan(contact.dip))
    nodes = [foot * (1 - part / BLOCKS) for part in range(BLOCKS + 1)]
    return _trials(nodes, [np.pi / 2] * (BLOCKS - 1), [np.inf] * (BLOCKS - 1))


def steep(o: Outline, contact: Contact) -> Trials:
    """A contact that does not daylight in the face, and an arc from it through rock to the toe."""
    outcrop = o.crest + o.height * _OUTCROPS
    leaving = contact.dip - _kinks(o, contact)[1]
    kink = _intersection(0.0, (o.angle - o.exit_angle + leaving) / 2, outcrop, contact.dip)
    depth = np.minimum(_contact_crack(o, contact), o.crack)
    foot = outcrop + (kink - outcrop) * np.minimum(depth / (outcrop - kink).imag, 0.9)
    nodes, tangents = _arc(kink, 0.0, leaving, BLOCKS - 3)
    upper = [foot + (kink - foot) * part / 3 for part in range(3)]
    sides = [np.pi / 2] * 2 + [_slip_line(o, j) for j in tangents[:-1]]
    return _trials([*upper, *nodes], sides, [np.inf] * 2 + [0.0] * (BLOCKS - 3))


def flat(o: Outline, contact: Contact, chords: int = 4) -> Trials:
    """A crack, an arc through rock, and a gentle contact to the toe."""
    foot = o.crest + o.height * _OUTCROPS - 1j * o.crack
    arriving = contact.dip + _kinks(o, contact)[0]
    kink = _intersection(0.0, contact.dip, foot, (arriving + o.head_dip) / 2)
    nodes, tangents = _arc(foot, kink, o.head_dip, chords)
    rest = BLOCKS - chords
    lower = [kink * (1 - part / rest) for part in range(1, rest + 1)]
    # A side is the chord of a slip line, which turns to ω as it nears the crack.
    sides = [(_slip_line(o, j) + np.pi - o.head_dip) / 2 for j in tangents[1:]]
    cracks = [o.crack] * chords + [np.inf] * (rest - 1)
    return _trials([*nodes, *lower], sides + [np.pi / 2] * (rest - 1), cracks)


def _trials(
    nodes: Sequence[Numbers], sides: Sequence[Numbers], cracks: Sequence[Numbers]
) -> Trials:
    shape = np.shape(nodes[0])
    parts = (nodes, sides, cracks)
    return Trials(*(np.array([np.broadcast_to(row, shape) for row in part]) for part in parts))


def _arc(start: Array, end: Numbers, dip: Array, chords: int) -> tuple[Array, Array]:
    """The nodes of the arc that leaves `start` at `dip`, and its dip at each."""
    half = dip - np.angle(start - end)
    half = np.where(np.abs(half) < 1e-6, 1e-6, half)
    share = np.linspace(0, 1, chords + 1).reshape(-1, 1, 1)
    along = np.sin(half * share) / np.sin(half) * np.exp(1j * half * (1 - share))
    return start + (end - start) * along, dip - 2 * half * share


def _intersection(first: Numbers, first_dip: Numbers, second: Array, second_dip: Numbers) -> Array:
    """The intersection of two lines, each given by a point and a dip."""
    crossing = np.sin(first_dip - second_dip)
    distance = ((second - first) * np.exp(-1j * second_dip)).imag
    distance = distance / np.where(np.abs(crossing) < 1e-9, 1e-9, crossing)
    return first + distance * np.exp(1j * first_dip)


def _slip_line(o: Outline, dip: Array) -> Array:
    return dip + np.pi / 2 - o.friction


def _kinks(o: Outline, contact: Contact) -> Array:
    return np.radians(kink_angles(np.degrees(o.friction), np.degrees(contact.friction)))


def _contact_crack(o: Outline, contact: Contact) -> Array:
    friction, dip = np.degrees(contact.friction), np.degrees(contact.dip)
    return contact_crack_depth(contact.cohesion, friction, dip, o.unit_weight)
