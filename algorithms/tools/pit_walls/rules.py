"""A wall's failure mode, required factor and expected behaviour.

VNIMI 1998, sections 3 and 6. Angles are degrees; a dip is positive into the pit.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Numbers
from ...stability.rock import ALONG_BEDS, LEVEL_BEDS, PARALLEL

# Table 6.2, for a final wall and for a working one.
REQUIRED_FACTORS = {
    "design_rock": (1.5, 1.4),
    "design_soil": (1.3, 1.2),
    "operation": (1.3, 1.2),
    "closure": (1.2, 1.1),
}
# Clause 6.2.5.
BENCH_FACTOR = 1.5
# Appendix 20: the share of its short-term cohesion that frozen ground keeps, and the required
# factor of a frozen wall that is analysed with its thawed strength.
FROZEN_SHARES = {"frozen_rock": 0.8, "frozen_soil": 0.2}
THAWED_FACTOR = 1.05
# Table 6.3: the least factor of each class. The table ends at 1.1, so near_failure is ours.
BEHAVIOURS = (("elastic", 1.3), ("cracking", 1.2), ("open_cracks", 1.1), ("near_failure", 1.0))
# The note to table 6.3: a wall in beds steeper than this moves far at any factor.
STEEP_BEDS = 50.0


def turn_between(first: Numbers, second: Numbers) -> Numbers:
    """The angle between two azimuths, 0 to 180."""
    return np.abs((first - second + 180) % 360 - 180)


def is_oblique(dip: Numbers, turn: Numbers) -> Numbers:
    return (dip >= LEVEL_BEDS) & (turn > PARALLEL) & (turn < 180 - PARALLEL)


def reduced_friction(friction: Numbers, factor: Numbers) -> Numbers:
    """Formula 6.11."""
    return np.degrees(np.arctan(np.tan(np.radians(friction)) / factor))


def failure_mode(dip: float, angle: float, contact_friction: float) -> str:
    """Table 3.1, for a wall at `angle` and a weak contact with its reduced friction."""
    if dip > 70 or dip < -50:
        return "topple"
    if dip <= -LEVEL_BEDS:
        return "isotropic"
    undercut = dip < angle - ALONG_BEDS
    if dip > contact_friction:
        return "plane" if undercut else "steep"
    return "flat" if undercut else "isotropic"


def behaviour_of(factor: float, steep_beds: bool = False) -> str:
    behaviour = next((name for name, least in BEHAVIOURS if factor >= least), "failing")
    return "large_movements" if steep_beds and behaviour == "elastic" else behaviour
