"""Swell under load: the swelling pressure, the heave, and the cover that suppresses it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Numbers

# The lightest load under which the Recommendations soak a specimen, kPa.
LIGHTEST_LOAD = 2.5
# No clay reaches this, kPa. A line that falls to zero beyond it is level within the test's error.
GREATEST_PRESSURE = 20_000.0


@dataclass(frozen=True)
class SwellCurve:
    """Swell on soaking, which falls linearly with lg P and ends at the swelling pressure. kPa."""

    pressure: float
    # The swell that is gained when the load falls tenfold.
    index: float
    # The lowest load that was tested. The line is not followed below it.
    least_load: float = LIGHTEST_LOAD

    def swell(self, load: Numbers) -> Numbers:
        return self.index * np.log10(
            np.maximum(self.pressure / np.maximum(load, self.least_load), 1)
        )


def fitted_curve(loads: Sequence[float], swells: Sequence[float]) -> SwellCurve | None:
    """Least squares through the mean swell at each load; None unless it falls as the load grows."""
    levels, level_of = np.unique(loads, return_inverse=True)
    if len(levels) < 2:
        return None
    means = np.bincount(level_of, swells) / np.bincount(level_of)
    slope, intercept = np.polyfit(np.log10(levels), means, 1)
    if slope > -1e-9 or -intercept / slope > math.log10(GREATEST_PRESSURE):
        return None
    return SwellCurve(float(10 ** (-intercept / slope)), float(-slope), float(levels[0]))


def estimated_pressure(free_swell: float) -> float:
    """kPa: lg P = 1.23·lg d₀ − 0.038. Formula 13, whose unit we take to be MPa."""
    return 1000 * 10**-0.038 * free_swell**1.23


def layer_heave(
    curve: SwellCurve, load: Numbers, unit_weight: Numbers, thickness: Numbers, sublayers: int = 24
) -> Numbers:
    """Of a fully soaked layer with `load` (kPa) on its top, m: the sum of its sublayers' swell."""
    middles = (np.arange(sublayers) + 0.5) / sublayers
    swells = sum(curve.swell(load + unit_weight * thickness * middle) for middle in middles)
    return swells * thickness / sublayers


def suppressing_cover(pressure: Numbers, load: Numbers, unit_weight: Numbers) -> Numbers:
    """The thickness of inert soil that, with `load` on it, stops the clay from swelling, m."""
    return np.maximum(pressure - load, 0.0) / unit_weight
