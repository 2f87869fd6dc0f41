"""The tension crack, the cohesion, the apparent dip and the class of jointed rock. VNIMI 1998.

Cohesion and strength in kPa, angles in degrees, unit weight in kN/m³, lengths in metres.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Numbers

# The failure modes hold for beds that strike within this angle of the wall. Clause 5.3.6.
PARALLEL = 20.0
LEVEL_BEDS = 5.0
# A face within this angle of the bedding is cut along it.
ALONG_BEDS = 1.0


@dataclass(frozen=True)
class RockMassClass:
    """A row of table 3.2."""

    name: str
    # The tolerable rate of movement, mm/day: the lower end of the table's range.
    rate: float
    # The width of the deforming zone behind the crest in wall heights: the upper end of its range.
    deforming_zone: float


def tension_crack_depth(cohesion: Numbers, friction: Numbers, unit_weight: Numbers) -> Numbers:
    """H90, the depth of the vertical crack behind a crest: 2c/γ · cot(45° − φ/2). Formula 5.2."""
    return 2 * cohesion / unit_weight / np.tan(np.radians(45 - friction / 2))


def cohesion_from_compression(strength: Numbers, friction: Numbers) -> Numbers:
    """A specimen's, from its uniaxial compressive strength: σ/2 · tan(45° − φ/2). Clause 3.4."""
    return strength / 2 * np.tan(np.radians(45 - friction / 2))


def mass_cohesion(
    specimen: Numbers, joint: Numbers, weakening: Numbers, height: Numbers, block_size: Numbers
) -> Numbers:
    """(c₀ − c′) / (1 + a·ln(H/l)) + c′. Formula 6.2; a slope lower than one block has c₀."""
    return (specimen - joint) / (1 + weakening * np.log(np.maximum(height / block_size, 1))) + joint


def apparent_dip(dip: Numbers, turn: Numbers) -> Numbers:
    """In a section that is `turn` degrees off the dip direction."""
    dip, turn = np.radians(dip), np.radians(turn)
    return np.degrees(np.arctan2(np.sin(dip) * np.cos(turn), np.cos(dip)))


def section_dip(dip: Numbers, turn: Numbers) -> Numbers:
    """The dip that the failure modes take: the true one near the strike, else the apparent one."""
    along = np.abs(np.cos(np.radians(turn))) >= np.cos(np.radians(PARALLEL + 1e-6))
    apparent = apparent_dip(dip, turn)
    return np.where(along, np.copysign(dip, apparent), apparent)


def rock_mass_class(dip: float, angle: float, trough: bool = False) -> RockMassClass:
    """Table 3.2, for a dip into the pit and a wall at `angle`.

    It has no row for undercut beds over 25°, which get its lowest rate.
    """
    if dip >= 60:
        return RockMassClass("I", 8, 2.0)
    if dip <= -50:
        return RockMassClass("I", 6, 2.0)
    if dip >= 25 or trough:
        return RockMassClass("II", 2, 1.2)
    if dip <= -25:
        return RockMassClass("II", 4, 1.2)
    return RockMassClass("III", 2 if 0 < dip < angle - ALONG_BEDS else 4, 1.5)
