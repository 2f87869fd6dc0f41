"""The height that a fill can stand, and how it spreads as it creeps. Soyuzdornii 1975, 18 to 26."""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Array, Numbers


def critical_height(cohesion: Numbers, friction: Numbers, unit_weight: Numbers) -> Numbers:
    """Uniaxial strength over unit weight, m: 2c·cos φ / (γ·(1 − sin φ)).

    Cohesion in kPa, friction in degrees, unit weight in kN/m³. Formula 22 as its text defines it;
    the print lacks cos φ. It is not an allowable height.
    """
    phi = np.radians(friction)
    return 2 * cohesion * np.cos(phi) / (unit_weight * (1 - np.sin(phi)))


def crept_contour(
    x: Numbers, vertices: Array, spreading: float, years: float, speed: float = 0.0
) -> Array:
    """The height at `x`, m, of a contour that obeys ∂z/∂t + v·∂z/∂x = D·∂²z/∂x².

    `vertices` are its first (x, z), with z = 0 outside them. `spreading` is D in m²/yr, and `speed`
    is v in m/yr. Formulas 18 and 25.
    """
    from scipy.special import erf

    along, height = np.transpose(vertices)
    kinks = np.diff(np.diff(height) / np.diff(along), prepend=0, append=0)
    u = np.asarray(x)[..., None] - along - speed * years
    length = 2 * math.sqrt(spreading * years)
    if length == 0:
        return np.maximum(u, 0) @ kinks
    rounding = length / (2 * math.sqrt(math.pi)) * np.exp(-((u / length) ** 2))
    return (u / 2 * (1 + erf(u / length)) + rounding) @ kinks


def edge_settlement(
    height: float, crest: float, slope: float, spreading: float, years: float
) -> float:
    """How far the edge of a symmetric embankment sinks, m. `slope` is run per metre of height.

    Formula 25. While the fill has spread little this is formula 26, tan β·√(D·t/π), which would
    sink a low embankment by more than its height.
    """
    edge, toe = crest / 2, crest / 2 + slope * height
    outline = np.array([(-toe, 0), (-edge, height), (edge, height), (toe, 0)])
    return height - float(crept_contour(edge, outline, spreading, years))
