"""The yield coefficient of each cell, from sweeps at a rising series of kh.

1/F of one mass is nearly straight in kh, so the greatest 1/F of many bends upwards. Between two
sweeps a straight line lies above it, and gives a yield coefficient that is a little low.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...arrays import Array

_COEFFICIENTS = (0.1, 0.25, 0.45, 0.7, 1.0)
# The kh of each sweep, by the name of its map.
SHAKINGS = {f"kh {kh}": kh for kh in _COEFFICIENTS}
# 1/F grows little faster than kh, so a mass that is stronger than this stands in the next sweep.
CEILINGS = {
    name: 1.1 * after / kh for (name, kh), after in zip(SHAKINGS.items(), (*_COEFFICIENTS[1:], 1.0))
}
# The map of the sweep before each.
PREVIOUS = dict(zip(SHAKINGS, ("fos", *SHAKINGS)))


def yield_coefficients(maps: Mapping[str, Array]) -> Array:
    """0 where the ground fails unshaken, and 1 where it stands at a kh of 1."""
    low, before = 0.0, maps["fos"][0]
    ky = np.where(before >= 1, np.float32(0), np.float32(1))
    for name, kh in SHAKINGS.items():
        use = np.maximum(np.maximum(maps[name][0], before), 1 / CEILINGS[name])
        yields = (before < 1) & (use >= 1)
        ky[yields] = low + (kh - low) * (1 - before[yields]) / (use - before)[yields]
        low, before = kh, use
    return ky
