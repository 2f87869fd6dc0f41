"""Inertial loads on shallow linings and portal walls. VSN 193-81, clause 3.12 and sections 8 and 9.

Forces are kN per metre, pressures kPa, unit weights kN/m³ and angles degrees.
"""

from __future__ import annotations

import math

CONCRETE_UNIT_WEIGHT = 25.0


def active_thrust(unit_weight: float, friction: float, height: float, load: float = 0.0) -> float:
    """Rankine's active thrust, with no cohesion, under a surcharge `load` at the wall's top."""
    return (
        (load + unit_weight * height / 2) * height * math.tan(math.radians(45 - friction / 2)) ** 2
    )


def added_thrust(static: float, friction: float, kc: float) -> float:
    """On the side of a shallow lining: the inertia of the active wedge. Clause 8.3."""
    return static * kc * math.tan(math.radians(45 + friction / 2))


def roof_force(overburden: float, span: float, kc: float, friction: float) -> tuple[float, float]:
    """The horizontal inertia of the cover, and the most that friction can pass to the roof.

    Formula 16 gives only the limit.
    """
    limit = overburden * span * math.tan(math.radians(friction))
    return min(kc * overburden * span, limit), limit


def portal_pressure(unit_weight: float, height: float, kc: float) -> float:
    """The peak of the inertial earth pressure, at mid-height. It is nil at both ends. Formula 2."""
    return kc * unit_weight * height


def portal_thrust(unit_weight: float, height: float, kc: float) -> float:
    """The resultant of that pressure."""
    return portal_pressure(unit_weight, height, kc) * height / 2


def gravity_wall_width(
    static: float, seismic: float, height: float, kc: float, share: float
) -> float:
    """Width of a rectangular wall whose overturning moment is `share` of its restoring one, m.

    Clause 9.8. The static thrust acts at a third of the height, and the other forces at half.
    """
    moment = (static / 3 + seismic / 2) / CONCRETE_UNIT_WEIGHT
    sway = kc * height / 2
    return (sway + math.sqrt(sway**2 + 2 * share * moment)) / share
