"""Viscosity from laboratory tests. Soyuzdornii 1975, appendix 1."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, Numbers

# The relaxing ball's viscosity is read at this multiple of the final load.
REPORTED_LOAD = 1.01


def shear_viscosity(stress: Numbers, threshold: Numbers, gap: Numbers, speed: Numbers) -> Numbers:
    """η = (τ − τlim)·δ/v, Pa·s, from kPa, m and m/s. Formulas 1 and 2."""
    return 1000 * (stress - threshold) * gap / speed


def creep_threshold(stress: Array, rate: Array) -> float:
    """The stress at which the least-squares line of shear rate against stress meets zero, kPa.

    NaN unless the rate rises with the stress.
    """
    rise = np.sum((stress - stress.mean()) * (rate - rate.mean()))
    if np.ptp(stress) == 0 or rise <= 0 or np.ptp(rate) <= 1e-9 * rate.max():
        return np.nan
    return float(stress.mean() - rate.mean() * np.sum((stress - stress.mean()) ** 2) / rise)


def fitted_shear_viscosity(stress: Array, rate: Array, threshold: float) -> float:
    """Pa·s, from the least-squares line through the threshold. Stress in kPa, rate in 1/s."""
    excess = stress - threshold
    return float(1000 * np.sum(excess**2) / np.sum(excess * rate))


def ball_viscosity(
    load: Numbers, diameter: Numbers, unit_weight: Numbers, speed: Numbers
) -> Numbers:
    """Stokes's law, η = (F − γ·V)/(3π·d·v), Pa·s, from kN, m, kN/m³ and m/s. Formulas 3 and 4."""
    buoyancy = unit_weight * np.pi * diameter**3 / 6
    return 1000 * (load - buoyancy) / (3 * np.pi * diameter * speed)


def relaxed_viscosity(readings: Array, viscosities: Array, final: float) -> float:
    """η at 1.01 times the final reading, on the least-squares line of log η against the reading."""
    logs = np.log(viscosities)
    if np.ptp(readings) == 0:
        return float(np.exp(logs.mean()))
    return float(np.exp(np.polyfit(readings - REPORTED_LOAD * final, logs, 1)[1]))
