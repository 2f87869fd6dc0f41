"""How strongly a clay swells. Strains, water contents and shares are fractions.

Clauses and formulas are those of the Recommendations on surveys in swelling soils.
"""

from __future__ import annotations

from collections.abc import Iterable

NON_SWELLING, UNKNOWN, UNCLASSED = "non_swelling", "unknown", "unclassed"
# From the best to the worst. A clay that is known to swell, but not how much, is unclassed.
CLASSES = (NON_SWELLING, UNKNOWN, "weak", "medium", UNCLASSED, "strong")
SWELLING_CLASSES = CLASSES[2:]
# Table 3: where the weak class starts, and where it and the medium one end.
FREE_SWELL_LIMITS = {"oedometer": (0.04, 0.08, 0.12), "png": (0.07, 0.13, 0.20)}
# Clause 2.15: a specimen has started to swell above this strain.
ONSET = 0.001


def free_swell_class(swell: float, apparatus: str) -> str:
    """Of an undisturbed specimen, whose swell is read to 0.001. Table 3."""
    least, weak, medium = FREE_SWELL_LIMITS[apparatus]
    swell = round(swell, 3)
    return NON_SWELLING if swell < least else _graded(swell, weak, medium)


def shrink_swell(swell: float, shrinkage: float) -> float:
    """The range from the shrunk to the swollen size, over the shrunk one. Formula 1."""
    return (swell + shrinkage) / (1 - shrinkage)


def shrink_swell_class(strain: float) -> str:
    """Of remoulded twin specimens. Table 4, which has no class below weak."""
    return _graded(round(strain, 3), 0.10, 0.20)


def standard_swell(plasticity_index: float, clay: float) -> float:
    """Of soil compacted at optimum moisture, under 10 kPa: 3.6·10⁻⁵ A^2.44 C^3.44 per cent.

    C is the clay content in per cent, and the activity A is 100·Ip/C. Formula 11, which is Seed's.
    """
    return 3.6e-5 * (plasticity_index / clay) ** 2.44 * (100 * clay) ** 3.44 / 100


def standard_swell_grade(swell: float) -> str:
    """Clause 2.11."""
    grades = (("low", 0.015), ("medium", 0.05), ("high", 0.25))
    return next((name for name, limit in grades if swell <= limit), "very_high")


def warning_signs(
    clay: float | None,
    plasticity_index: float | None,
    plastic_limit: float | None,
    liquid_limit: float | None,
) -> set[str]:
    """What the most active clays have in common. Any one is a warning. Clauses 1.3 and 2.19."""
    signs = {
        "high_clay": (clay or 0) > 0.5,
        "high_plasticity": round(plasticity_index or 0, 6) >= 0.28,
        "high_plastic_limit": (plastic_limit or 0) > 0.27,
        "high_liquid_limit": (liquid_limit or 0) > 0.55,
    }
    return {name for name, shown in signs.items() if shown}


def worst_class(classes: Iterable[str]) -> str:
    return max(classes, key=CLASSES.index, default=UNKNOWN)


def _graded(strain: float, weak: float, medium: float) -> str:
    return "weak" if strain <= weak else "medium" if strain <= medium else "strong"
