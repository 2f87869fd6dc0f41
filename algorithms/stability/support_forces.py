"""The forces that piles and anchors put on the slices."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array, Numbers
from .places import slice_mean
from .section import Section, Support


def support_reach(section: Section, support: Support) -> float:
    """How far uphill of its head the tip lies, m."""
    if support.inclination <= 0:
        return 0.0
    drop = float(section.ground_at(np.array(support.x))) - support.bottom
    return drop / math.tan(math.radians(support.inclination))


def support_forces(
    section: Section, support: Support, x: Array, base: Array, weight: Array, direction: Array
) -> tuple[Array, Array, Array]:
    """The forces against the movement and downwards, and their moment about each base's middle.

    A support acts on a mass that contains its head but not its tip, where it crosses the base.
    """
    reach, angle = support_reach(section, support), math.radians(support.inclination)
    tip = support.x - direction * reach
    bearing = (x[:-1] <= support.x) & (support.x < x[1:])
    carried = ((x[:-1] <= tip) & (tip < x[1:]) & (base <= support.bottom)).any(axis=0)
    force = support.force * (bearing.any(axis=0) & ~carried)
    height: Numbers = 0.0
    if reach > 0:
        uphill = (support.x - slice_mean(x)) * direction
        height = support.bottom + (reach - uphill) * math.tan(angle) - base
        passed = bearing | ((uphill > 0) & (uphill < reach) & (height > 0))
        bearing = np.arange(len(base))[:, None] == np.where(passed, uphill, -np.inf).argmax(axis=0)
        # As a line load, an anchor's force would punch through the ground. So the force on a trial
        # mass is limited to the weight of that mass upslope of the plates.
        behind = (weight * np.clip(0.5 + uphill / np.diff(x, axis=0), 0, 1)).sum(axis=0)
        pull = sum(other.force for other in section.supports if other.x == support.x)
        force = force * np.minimum(behind / max(pull, 1e-9), 1)
    back = force * math.cos(angle) * bearing
    return back, force * math.sin(angle) * bearing, back * height
