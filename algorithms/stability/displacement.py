"""How far a mass slides in an earthquake, by regressions on Newmark's sliding block.

The yield coefficient ky and the peak ground acceleration are in g, displacements in cm, and the
magnitude is the moment magnitude. The formulas work on arrays, for 0 < ky < pga.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Numbers

# The regressions were fitted to no lower yield coefficient.
LEAST_FITTED_KY = 0.05
# Of a normal distribution, beyond one standard deviation.
_TAIL = 0.1587


class Estimate(NamedTuple):
    """A lognormal distribution of the displacements that are not negligible."""

    median: Numbers
    # Of the natural logarithm.
    sigma: Numbers
    # The probability of a negligible displacement.
    negligible: Numbers = 0.0


class Displacement(NamedTuple):
    """The median, and one standard deviation to either side of it, cm."""

    median: Array
    low: Array
    high: Array


def jibson(ky: Numbers, pga: Numbers, magnitude: Numbers) -> Estimate:
    """Jibson 2007: log D = −2.710 + 2.335 log(1 − r) − 1.478 log r + 0.424 M, with r = ky/pga."""
    ratio = ky / pga
    median = 10 ** (-2.710 + 0.424 * magnitude) * (1 - ratio) ** 2.335 * ratio**-1.478
    return Estimate(median, 0.454 * math.log(10))


def rathje_saygili(ky: Numbers, pga: Numbers, magnitude: Numbers) -> Estimate:
    """Rathje and Saygili 2009: ln D is a quartic in ky/pga, plus 0.72 ln pga + 0.89 (M − 6)."""
    ratio = ky / pga
    quartic = np.polyval([-29.06, 42.49, -19.64, -4.85, 4.89], ratio)
    median = np.exp(quartic + 0.72 * np.log(pga) + 0.89 * (magnitude - 6))
    return Estimate(median, np.polyval([-0.539, 0.789, 0.732], ratio))


def bray_macedo(ky: Numbers, sa: Numbers, magnitude: Numbers, period: float = 0.0) -> Estimate:
    """Bray and Macedo 2019, for crustal earthquakes without a pulse. Negligible is under 0.5 cm.

    `sa` is the spectral acceleration at 1.3 times the mass's `period`, s. A rigid mass has a
    period of 0, and takes the peak ground acceleration.
    """
    from scipy.special import ndtr

    y = np.log(sa)
    # The parabola turns down again below a ky of about 0.003, where no real mass slides less.
    x = np.maximum(np.log(ky), (0.344 * y - 2.482) / (2 * 0.244))
    base = -4.684 - 9.471 * period if period < 0.1 else -5.981 + 3.223 * period - 0.945 * period**2
    log = base - 2.482 * x - 0.244 * x**2 + 0.344 * x * y + 2.649 * y - 0.090 * y**2
    if period <= 0.7:
        slides = -2.48 - 2.97 * x - 0.12 * x**2 - 0.72 * period * x + 1.70 * period + 2.78 * y
    else:
        slides = -3.42 - 4.93 * x - 0.30 * x**2 - 0.35 * period * x - 0.62 * period + 2.86 * y
    return Estimate(np.exp(log + 0.603 * magnitude), 0.72, ndtr(-slides))


@dataclass(frozen=True)
class Model:
    citation: str
    estimate: Callable[[Numbers, Numbers, Numbers], Estimate]
    # The least and the greatest to which it was fitted; None where we do not know them.
    magnitudes: tuple[float, float] | None = None


MODELS = {
    "jibson_2007": Model("Jibson 2007", jibson, (5.3, 7.6)),
    "rathje_saygili_2009": Model("Rathje, Saygili 2009", rathje_saygili),
    "bray_macedo_2019": Model("Bray, Macedo 2019", bray_macedo),
}


def displacement(model: str, ky: Numbers, pga: Numbers, magnitude: float) -> Displacement:
    """Of a rigid mass: zero if the shaking never exceeds `ky`, and NaN if it fails unshaken."""
    ky, pga = np.broadcast_arrays(np.asarray(ky, float), np.asarray(pga, float))
    slides = (ky > 0) & (ky < pga)
    median, sigma, negligible = MODELS[model].estimate(ky[slides], pga[slides], magnitude)
    found = Displacement(*(np.where((ky > 0) & (ky >= pga), 0.0, np.nan) for _ in range(3)))
    found.median[slides] = median
    found.low[slides] = median * np.exp(-sigma) * (negligible < _TAIL)
    found.high[slides] = median * np.exp(sigma)
    return found
