"""From a site's MSK-64 intensity to the coefficient for which a structure is designed."""

from __future__ import annotations

# VSN 193-81, clause 3.12. Applying it to slopes is our extension.
SEISMIC_COEFFICIENTS = {7: 0.025, 8: 0.05, 9: 0.1}
HIGHEST_INTENSITY = max(SEISMIC_COEFFICIENTS)


def design_intensity(site: int, importance: int) -> int | None:
    """For a structure of class 1, 2 or 3; None if it needs no seismic design. Table 1.

    The table ends at 9. A higher intensity is returned as it is, and has no coefficient.
    """
    if site > HIGHEST_INTENSITY:
        return site
    design = min(site + 2 - importance, HIGHEST_INTENSITY)
    return design if design in SEISMIC_COEFFICIENTS else None


def seismic_coefficient(design: int | None) -> float:
    """kc: 0 where no seismic design is needed, and NaN above intensity 9."""
    return 0.0 if design is None else SEISMIC_COEFFICIENTS.get(design, float("nan"))
