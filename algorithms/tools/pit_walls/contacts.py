"""Sliding on a weak contact. VNIMI 1998, section 5.3.

Cohesion and strength in kPa, angles in degrees, unit weight in kN/m³, lengths in metres.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Numbers


def contact_crack_depth(
    cohesion: Numbers, friction: Numbers, dip: Numbers, unit_weight: Numbers
) -> Numbers:
    """h′ = c′·cos φ′ / (γ·cos β·sin(β − φ′)); infinite if friction alone holds. Formula 5.15."""
    dip, friction = np.radians(dip), np.radians(friction)
    drive = unit_weight * np.cos(dip) * np.sin(dip - friction)
    return np.where(drive > 0, cohesion * np.cos(friction) / np.maximum(drive, 1e-12), np.inf)


def undercut_height(crack: Numbers, dip: Numbers, angle: Numbers) -> Numbers:
    """The limit height of a dry face that undercuts a contact: h′ / (1 − √(cot α·tan β)).

    Infinite if the face is no steeper than the contact. Formula 5.16.
    """
    share = np.tan(np.radians(dip)) / np.tan(np.radians(np.maximum(angle, 1e-9)))
    rest = 1 - np.sqrt(np.maximum(share, 0.0))
    return np.where(rest > 0, crack / np.maximum(rest, 1e-12), np.inf)


def vertical_undercut_height(
    crack: Numbers, friction: Numbers, dip: Numbers, unit_weight: Numbers, tension: Numbers
) -> Numbers:
    """Of a vertical face in rock with tensile strength: h′ + √(2σt·h′·tan β·cot(β − φ′)/γ).

    Formula 5.14.
    """
    turn = np.tan(np.radians(dip)) / np.tan(np.radians(dip - friction))
    return crack + np.sqrt(2 * tension * crack * turn / unit_weight)


def kink_angles(friction: Numbers, contact_friction: Numbers) -> tuple[Numbers, Numbers]:
    """θ, where a slip surface passes from rock on to a contact, and θ′, where it leaves one.

    Formulas 5.20 and 5.17. A contact rougher than the rock counts as being as rough.
    """
    contact_friction = np.minimum(contact_friction, friction)
    sines = np.sin(np.radians(contact_friction)) / np.maximum(np.sin(np.radians(friction)), 1e-12)
    middle, half = 45 - np.degrees(np.arcsin(sines)) / 2, (friction - contact_friction) / 2
    return middle + half, middle - half
