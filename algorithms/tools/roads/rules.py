"""The rules and formulas of Soyuzdornii 1975 for roads.

Crossing a landslide is in clauses 2–6, structures in 74–80, and embankments in formulas 18–26.
"""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Array, Numbers

# Turf stays intact this far to either side of the earthworks, m. Clause 100.
PROTECTIVE_STRIP = 50.0
# Less than this mean depth of cut or fill neither loads nor unloads a landslide, m. Ours.
_AT_GRADE = 0.25
# The thicknesses of landslide that each kind of pile suits, m.
_DRIVEN_UP_TO = 2.0
_BORED = (5.0, 25.0)


def landslide_part(share: float) -> str:
    """At `share` of the way from the crown to the tip. The division into thirds is ours."""
    return "head" if share < 1 / 3 else "middle" if share <= 2 / 3 else "toe"


def crossing_verdict(part: str, mean_fill: float) -> str:
    """`mean_fill` is the earthworks' mean depth in m, negative for a cut.

    The head should be unloaded and the toe loaded. The middle needs full stabilisation either way.
    """
    if part == "middle":
        return "stabilise"
    if abs(mean_fill) < _AT_GRADE:
        return "neutral"
    return "favourable" if (mean_fill > 0) == (part == "toe") else "adverse"


def suitable_structures(
    thickness: float, bedrock: bool, distinct_slip: bool, firm_soil: bool
) -> list[str]:
    """For a sliding mass `thickness` m thick. Walls and anchors need both bedrock and firm soil.

    `piles_not_covered` says that the publication names no kind of pile for that thickness.
    """
    kinds = ["wall", "anchors"] if bedrock and firm_soil else []
    if not distinct_slip:
        return kinds
    if thickness <= _DRIVEN_UP_TO:
        return [*kinds, "driven_piles"]
    return [*kinds, "bored_piles" if _BORED[0] <= thickness <= _BORED[1] else "piles_not_covered"]


def critical_height(cohesion: Numbers, friction: Numbers, unit_weight: Numbers) -> Numbers:
    """Uniaxial strength over unit weight, m: 2c·cos φ / (γ·(1 − sin φ)).

    Cohesion in kPa, friction in degrees, unit weight in kN/m³. Formula 22 as its text defines it;
    the print lacks cos φ. It is not an allowable height.
    """
    phi = np.radians(friction)
    return 2 * cohesion * np.cos(phi) / (unit_weight * (1 - np.sin(phi)))


def crept_contour(x: Numbers, vertices: Array, spreading: float, years: float) -> Array:
    """The height at `x`, m, of a contour that obeys ∂z/∂t = D·∂²z/∂x².

    `vertices` are its first (x, z), with z = 0 outside them. `spreading` is D in m²/yr. Formula 25.
    """
    from scipy.special import erf

    along, height = np.transpose(vertices)
    kinks = np.diff(np.diff(height) / np.diff(along), prepend=0, append=0)
    u = np.asarray(x)[..., None] - along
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
