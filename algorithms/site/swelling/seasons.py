"""Seasonal wetting and drying of a clay: the depth of cracks, the heave and the downslope creep.

Depths and thicknesses are normal to the surface, m. Water contents are fractions, and an amplitude
is half the year's range at the surface. `coefficient` is the strain per unit of water content.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Numbers

DAY = 86_400.0
YEAR = 365.25 * DAY


def damping_depth(diffusivity: Numbers) -> Numbers:
    """The depth over which the yearly swing falls e-fold: √(2K/ω), with K in m²/s. Formula 52."""
    return np.sqrt(diffusivity * YEAR / np.pi)


def seasonal_crack_depth(
    amplitude: Numbers, margin: Numbers, damping: Numbers, thickness: Numbers = np.inf
) -> Numbers:
    """Down to where the swing still dries the clay by `margin`, from its mean to its cracking."""
    return np.minimum(damping * np.log(np.maximum(amplitude / margin, 1.0)), thickness)


def dried_share(depth: Numbers, thickness: Numbers, damping: Numbers, days: float) -> Numbers:
    """How far a layer on a sealed base has followed a step in the moisture of its surface, 0 to 1.

    Formula 49, summed by images: the printed Fourier series needs ever more terms in a thick layer.
    """
    from scipy.special import erfc

    reach = 2 * damping * np.sqrt(np.pi * days * DAY / YEAR)
    # A layer this thin has dried right through.
    thickness = np.maximum(thickness, reach / 8)
    images = (
        (-1) ** n
        * (
            erfc((2 * n * thickness + depth) / reach)
            + erfc((2 * (n + 1) * thickness - depth) / reach)
        )
        for n in range(24)
    )
    return sum(images)


def drought_crack_depth(
    drop: Numbers, margin: Numbers, damping: Numbers, thickness: Numbers, days: float
) -> Numbers:
    """After the surface has stayed `drop` drier than the mean for some days. Formula 51."""
    low, high = np.zeros_like(thickness, float), thickness
    for _ in range(30):
        middle = (low + high) / 2
        cracked = drop * dried_share(middle, thickness, damping, days) > margin
        low, high = np.where(cracked, middle, low), np.where(cracked, high, middle)
    return low


def seasonal_heave(
    coefficient: Numbers, amplitude: Numbers, damping: Numbers, thickness: Numbers
) -> Numbers:
    """The surface's rise from its lowest to its highest, m: the full stroke of formula 54."""
    reached = np.abs(1 - np.exp(-(1 + 1j) * (thickness / damping)))
    return np.sqrt(2) * coefficient * amplitude * damping * reached


def creep_step(
    coefficient: Numbers,
    amplitude: Numbers,
    damping: Numbers,
    thickness: Numbers,
    gradient: Numbers,
    depth: Numbers = 0.0,
) -> Numbers:
    """A year's movement down the slope, m, if each sublayer swells outwards and sinks vertically.

    This is our upper bound for the mechanism: 2·α·Wa·D·tan β·(exp(−z/D) − exp(−h/D)).
    """
    decay = np.exp(-depth / damping) - np.exp(-thickness / damping)
    return 2 * coefficient * amplitude * damping * gradient * decay


def published_creep_step(
    coefficient: Numbers,
    amplitude: Numbers,
    damping: Numbers,
    thickness: Numbers,
    gradient: Numbers,
) -> Numbers:
    """The same at the surface by formula 55, which takes the heave at one instant of the year."""
    x = thickness / damping
    reached = 1 + np.exp(-x) * (np.sin(x) - np.cos(x))
    return coefficient * amplitude * damping / 2 * gradient * reached
