"""The detailing rules of VSN 193-81. `site` and `design` are intensities; lengths are metres."""

from __future__ import annotations

# Clause 2.13, in diameters to each side of a fault.
FAULT_REACH = 5
# Clause 4.1, in diameters: a shorter tunnel is not in plane strain.
LEAST_LENGTH = 5
# Table 1 and clause 1.8.
LONG_TUNNEL = 500.0
# Clause 3.13, note 2: under this cover the coefficient may be halved.
REDUCTION_DEPTH = 100.0
# Clause 9.3: the portal's wall stands this far above the slope.
PARAPET = 1.0


def lining_rules(site: int, design: int | None, at_portal: bool, at_fault: bool) -> list[str]:
    """What the lining must be. Clauses 2.5, 2.6, 2.11, 2.13 and 2.15."""
    if design is None:
        return []
    rules = {
        "required": True,
        "closed": design >= 8,
        "reinforced": at_fault or (at_portal and site >= 8),
        "thickened": at_fault,
    }
    return [name for name, applies in rules.items() if applies]


def wall_height_limit(site: int, reinforced: bool) -> float | None:
    """None where Table 2 sets none."""
    return {8: 12.0, 9: 10.0}[site] - 2 * (not reinforced) if site in (8, 9) else None


def wall_panel_length(site: int) -> float:
    """Clause 9.7."""
    return 10.0 if site >= 8 else 15.0


def overturning_share(rock: bool) -> float:
    """Clause 9.8. The greatest ratio of overturning to restoring moment; in soil, the lowest."""
    return 0.75 if rock else 0.40
