"""The forces that piles and anchors put on the slices."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, Numbers
from .masses import Restraint
from .places import slice_mean


def support_forces(
    support: Restraint, x: Array, z: Array, weight: Array, direction: Array
) -> tuple[Array, Array, Array]:
    """The forces against the movement and downwards, and their moment about each base's middle.

    A support acts on a mass that contains its head but not its tip, where it crosses the base.
    """
    reach, angle, base = support.reach, support.angle, slice_mean(z)
    tip = support.x - direction * reach
    bearing = (x[:-1] <= support.x) & (support.x < x[1:])
    under_tip = z[:-1] + (tip - x[:-1]) * (z[1:] - z[:-1]) / (x[1:] - x[:-1])
    carried = ((x[:-1] <= tip) & (tip < x[1:]) & (under_tip <= support.bottom)).any(axis=0)
    force = support.force * (bearing.any(axis=0) & ~carried)
    height: Numbers = 0.0
    if np.any(reach > 0):
        uphill = (support.x - slice_mean(x)) * direction
        height = (support.bottom + (reach - uphill) * np.tan(angle) - base) * (reach > 0)
        passed = bearing | ((uphill > 0) & (uphill < reach) & (height > 0))
        bearing = np.arange(len(base))[:, None] == np.where(passed, uphill, -np.inf).argmax(axis=0)
        # As a line load, an anchor's force would punch through the ground. So the force on a trial
        # mass is limited to the weight of that mass upslope of the plates.
        behind = (weight * np.clip(0.5 + uphill / np.diff(x, axis=0), 0, 1)).sum(axis=0)
        share = np.minimum(behind / np.maximum(support.total_force, 1e-9), 1)
        force = force * np.where(reach > 0, share, 1)
    back = force * np.cos(angle) * bearing
    return back, force * np.sin(angle) * bearing, back * height
