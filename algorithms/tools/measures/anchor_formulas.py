"""Ground anchors with surface plates. Soyuzdornii 1975, formulas 42 to 44. Angles are degrees."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...stability.material import Material
from .pile_loads import first_yield_factor


@dataclass(frozen=True)
class Plates:
    rows: int
    # Between the anchors of one row, m.
    spacing: float
    # On one anchor, kN.
    load: float
    # The side of a square plate, m.
    width: float


def anchor_efficiency(inclination: float, dip: float, friction: float) -> float:
    """g: the resistance that a unit pull adds along the slip surface. It must be positive.

    `inclination` is below the horizontal, so the publication's β is 90° less it.
    """
    lean = math.radians(90 - inclination - dip)
    return math.cos(lean) * math.tan(math.radians(friction)) + math.sin(lean)


def anchor_force(driving: float, resisting: float, required: float, efficiency: float) -> float:
    """S = (K·ΣQ·sin α − Σ(Q·cos α·tan φ + c·l)) / g, kN/m; infinite if no pull would help."""
    deficit = required * driving - resisting
    if deficit <= 0:
        return 0.0
    return deficit / efficiency if efficiency > 0 else math.inf


def safe_pressure(soil: Material) -> float:
    """Under a plate on the surface, kPa."""
    return first_yield_factor(soil.friction) * soil.cohesion


def widest_spacing(thickness: float, friction: float, plate: float) -> float:
    """A = 2·h·tan φ + w: the plates' pressure just meets on the slip surface."""
    return 2 * thickness * math.tan(math.radians(friction)) + plate


def plates_for(force: float, thickness: float, soil: Material, rows: int, most: float) -> Plates:
    """The widest spacing at which no plate is overloaded and no anchor takes over `most` kN.

    The plates overlap if their width comes out greater than the spacing.
    """
    pressure = safe_pressure(soil)
    # A plate's area w² must be `strip` times its spacing, which itself grows with w.
    strip, spread = force / rows / pressure, widest_spacing(thickness, soil.friction, 0.0)
    plate = strip / 2 + math.sqrt(strip**2 / 4 + strip * spread)
    spacing = min(spread + plate, most * rows / force)
    return Plates(rows, spacing, force * spacing / rows, math.sqrt(strip * spacing))
