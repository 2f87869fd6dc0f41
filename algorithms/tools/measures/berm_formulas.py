"""Buttresses and filter berms. VNIMI 1998, formulas 8.1 and 8.2. Angles are degrees."""

from __future__ import annotations

import numpy as np

from ...arrays import Numbers

# A filter berm stands 1.1 to 1.2 times as high as the seepage face.
FILTER_HEIGHT = 1.2


def buttress_load(driving: Numbers, resisting: Numbers, friction: Numbers) -> Numbers:
    """P₀, the weight of fill whose friction supplies the missing resistance, kN/m.

    The forces are along the slip surface, and `resisting` is by the reduced strengths.
    """
    return np.maximum(driving - resisting, 0.0) / np.tan(np.radians(friction))


def filter_width(height: Numbers, fill_angle: Numbers, slope_angle: Numbers) -> Numbers:
    """a = h·(cot φ − cot α): the base of a wedge of fill that leans on a steeper slope, m."""
    return height * (1 / np.tan(np.radians(fill_angle)) - 1 / np.tan(np.radians(slope_angle)))
