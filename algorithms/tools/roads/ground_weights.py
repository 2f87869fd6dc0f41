"""What a metre of road costs on each kind of ground, in metres of road on stable ground."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass

# Flags of ground that is not safe, whatever its zone.
DANGERS = frozenset(
    {"runout", "behind_scarp", "unstable_nearby", "creep", "delayed_failure", "swelling_failure"}
)


@dataclass(frozen=True)
class GroundWeights:
    """Each is added to the cost of the metre itself."""

    landslide: float
    unstable: float
    unassessed: float
    below_required: float
    conditional: float
    flagged: float

    def surcharge(self, zone: str, flags: Set[str]) -> float:
        kind = ground_kind(zone, flags)
        own = 0.0 if kind == "stable" else getattr(self, kind)
        return own + self.flagged * is_flagged(zone, flags)


def ground_kind(zone: str, flags: Set[str]) -> str:
    """The zone, with conditional ground that lacks the required factor told apart."""
    return "below_required" if zone == "conditional" and "below_required" in flags else zone


def is_flagged(zone: str, flags: Set[str]) -> bool:
    """A landslide's flags add nothing to its being one."""
    return zone != "landslide" and not DANGERS.isdisjoint(flags)
