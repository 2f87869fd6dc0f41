"""Stability read from deformation. VNIMI 1998, section 7 and appendices 9 and 10."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Numbers

# Formula 7.2 divides by the sine of the plunge, so gentler vectors give no strain. Degrees.
FLATTEST_PLUNGE = 10.0
_FULL_STRENGTH = 0.99


@dataclass(frozen=True, eq=False)
class DeformationCurve:
    """The share of shear strength that is mobilised at each shear strain, from the origin."""

    strain: Array
    share: Array

    @property
    def peak(self) -> int:
        return int(self.share.argmax())

    @property
    def reaches_failure(self) -> bool:
        return self.share[self.peak] >= _FULL_STRENGTH or self.peak < len(self.share) - 1

    def factor(self, strain: float) -> float:
        """1/t on the rising branch; NaN beyond it."""
        if not strain <= self.strain[self.peak]:
            return np.nan
        share = float(np.interp(strain, self.strain, self.share))
        return 1 / share if share > 0 else np.inf

    def strain_at(self, factor: Numbers) -> Array:
        """The strain at which the rising branch gives this factor; NaN if it never does."""
        rising = slice(self.peak + 1)
        return np.interp(1 / factor - 1e-12, self.share[rising], self.strain[rising], right=np.nan)


def shear_strain(
    far: float, far_plunge: float, near: float, near_plunge: float, spacing: float
) -> float:
    """g = (b₂ − b₁·cos(a₂ − a₁)) / (s·sin a₁), between two markers s apart. Formula 7.2.

    b are displacements in metres and a their plunges in degrees; marker 2 is the nearer to the
    crest. Ours: a₂ serves if marker 1 has not moved, and a flat vector gives NaN.
    """
    plunge = far_plunge if far else near_plunge
    sine = np.sin(np.radians(plunge))
    if not sine >= np.sin(np.radians(FLATTEST_PLUNGE)):
        return np.nan
    return float((near - far * np.cos(np.radians(near_plunge - plunge))) / (spacing * sine))


def layered_curve(
    curves: Sequence[DeformationCurve], strengths: Sequence[float]
) -> tuple[DeformationCurve, float]:
    """The mean curve Σ τl·t / Σ τl of formula 7.1, and the share of strength at its peak.

    `strengths` are each layer's τl. Layers do not peak together, so the mean peaks below 1. Ours:
    it is scaled to peak at 1, so that a failing slope does not show a factor above 1.
    """
    known = min((c.strain[-1] for c in curves if not c.reaches_failure), default=np.inf)
    strain = np.unique(np.concatenate([curve.strain for curve in curves]))
    strain = strain[strain <= known]
    shares = [np.interp(strain, curve.strain, curve.share) for curve in curves]
    mean = DeformationCurve(strain, np.average(shares, axis=0, weights=strengths))
    peak = float(mean.share.max()) if mean.reaches_failure or np.isinf(known) else 1.0
    return DeformationCurve(strain, mean.share / peak), peak


def limit_displacement(height: float, angle: float, ratio: float) -> float:
    """ξ·H / sin α: how far a slope of weak rock moves before it fails, m. Appendix 9.

    ξ is a shear box's displacement at failure over the length of its shear plane.
    """
    return float(ratio * height / np.sin(np.radians(angle)))


def days_left(reserve: float, velocity: float) -> float:
    """At a constant velocity in m/day: 0 once the reserve is spent, NaN if nothing moves."""
    if reserve <= 0:
        return 0.0
    return reserve / velocity if velocity > 0 else np.nan


def stopping_force(
    standard: float, long_term: float, velocity: float, failure_velocity: float, exponent: float
) -> float:
    """(F_st − F_lt)·(v/a)^(1/b): what stops a steady creep, with no margin. Formula 7.3.

    F are the slip surface's resistances, kN/m. NaN at v ≥ a, where the slope is failing.
    """
    if velocity >= failure_velocity:
        return np.nan
    return float((standard - long_term) * (velocity / failure_velocity) ** (1 / exponent))


def surface_displacement(strains: Array, widths: Array) -> Array:
    """Σ g·w at the near end of each interval, from the far one towards the crest, m. Clause 7.3."""
    return np.cumsum(strains * widths)
