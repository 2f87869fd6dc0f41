"""Plane waves in the ground: their speeds and stresses, and the joints that take up their strain.

VSN 193-81. Moduli and stresses are in kPa, unit weights in kN/m³, speeds in m/s and periods in s.
"""

from __future__ import annotations

import math
from typing import NamedTuple

GRAVITY = 9.81
LONGEST_JOINT_SPACING = 40.0


class Category(NamedTuple):
    p_wave: float
    s_wave: float
    rock: bool


# Appendix 1, at the middle of each range.
CATEGORIES = {
    "i": Category(5600, 3300, True),
    "ii": Category(5600, 3300, True),
    "iii": Category(4000, 2400, True),
    "iiia": Category(2700, 1600, True),
    "iv": Category(2300, 1350, True),
    "v": Category(1900, 1150, True),
    "va": Category(1650, 950, True),
    "vi": Category(1700, 1000, True),
    "via": Category(1550, 900, False),
    "vii": Category(1400, 800, False),
    "viii": Category(1350, 850, False),
    "ix": Category(400, 250, False),
    "x": Category(400, 250, False),
}


def speed_ratio(poisson: float) -> float:
    """Of the P wave to the S wave."""
    return math.sqrt(2 * (1 - poisson) / (1 - 2 * poisson))


def wave_speeds(modulus: float, poisson: float, unit_weight: float) -> tuple[float, float]:
    """Of the P and the S wave. Formulas 7 to 10."""
    shear = math.sqrt(modulus * GRAVITY / (2 * unit_weight * (1 + poisson)))
    return shear * speed_ratio(poisson), shear


def dynamic_poisson(p_wave: float, s_wave: float) -> float:
    return (p_wave**2 - 2 * s_wave**2) / (2 * (p_wave**2 - s_wave**2))


def dynamic_modulus(s_wave: float, poisson: float, unit_weight: float) -> float:
    return 2 * (1 + poisson) * unit_weight / GRAVITY * s_wave**2


def velocity_from_coefficient(kc: float, period: float) -> float:
    """The peak particle velocity that formulas 3 to 5 imply: kc·g·T/2π."""
    return kc * GRAVITY * period / (2 * math.pi)


def tabulated_velocity(intensity: int, rock: bool) -> float:
    """The peak particle velocity at a site intensity of 7 to 9. Appendix 2."""
    return 0.04 * (intensity - 6) * (1 if rock else 2)


def wave_stress(unit_weight: float, speed: float, velocity: float) -> float:
    """Normal stress along the ray of a P wave, or shear stress in an S wave: γ·c·V/g."""
    return unit_weight * speed * velocity / GRAVITY


def stress_across(stress: float, poisson: float) -> float:
    """Normal stress across the ray of a P wave."""
    return stress * poisson / (1 - poisson)


def is_long_wave(s_wave: float, period: float, diameter: float) -> bool:
    """Whether the wave loads the whole ring at once, as a static stress would. Formula 6."""
    return (s_wave * period) ** 2 >= 10 * diameter**2


def joint_spacing(movement: float, amplitude: float, p_wave: float, period: float) -> float:
    """δ·c·T/(4πA), m, with the joint's movement and the amplitude in one unit. Formula 1."""
    return min(movement * p_wave * period / (4 * math.pi * amplitude), LONGEST_JOINT_SPACING)


def usual_joint_spacing(rock: bool) -> float:
    """Where the amplitude is not known, m. Clause 2.7."""
    return 30.0 if rock else 20.0
