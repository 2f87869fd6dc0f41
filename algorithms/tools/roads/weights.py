"""The weights by which a route is found, and by which alternatives are ranked."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from ...maps.criteria import ZONES
from ...maps.flags import Flags
from ...toolkit.declaration import NumberInput
from ...toolkit.run import Run

# Flags of ground that is not safe, whatever its zone.
DANGERS = frozenset(
    {"runout", "behind_scarp", "unstable_nearby", "creep", "delayed_failure", "swelling_failure"}
)


class ZonedGround(NamedTuple):
    zone: str
    flags: Flags = frozenset()

    @property
    def kind(self) -> str:
        """The zone, but `below_required` for conditional ground that has that flag."""
        short = self.zone == "conditional" and "below_required" in self.flags
        return "below_required" if short else self.zone

    @property
    def flagged(self) -> bool:
        """A landslide has its own weight, to which flags add nothing."""
        return self.zone != "landslide" and not DANGERS.isdisjoint(self.flags)

    def surcharge(self, run: Run) -> float:
        """What a metre of road on it costs extra, in metres of road on stable ground."""
        by_zone = 0.0 if self.kind == "stable" else run[f"weight_{self.kind}"]
        return float(by_zone + run["weight_flagged"] * self.flagged)


def zone_lengths(pieces: Iterable[tuple[ZonedGround, float]]) -> dict[str, float]:
    """The lengths of some pieces of road by zone, and under `flagged` of those that are."""
    lengths = dict.fromkeys((*ZONES, "tunnel", "flagged"), 0.0)
    for ground, length in pieces:
        lengths[ground.zone] += length
        lengths["flagged"] += length * ground.flagged
    return lengths


def weight_input(name: str, label: str, help: str, default: float) -> NumberInput:
    return NumberInput(
        f"weight_{name}", label, help, default=default, minimum=0, maximum=1e6, advanced=True
    )


_ADDED = "The extra cost of a metre on such ground, in metres of road on stable ground."
GROUND_WEIGHTS = (
    weight_input("landslide", "Weight of a landslide", _ADDED, 50.0),
    weight_input("unstable", "Weight of unstable ground", _ADDED, 30.0),
    weight_input("unassessed", "Weight of unassessed ground", _ADDED, 8.0),
    weight_input(
        "below_required", "Weight of conditional ground below the required factor", _ADDED, 6.0
    ),
    weight_input("conditional", "Weight of other conditional ground", _ADDED, 0.5),
    weight_input(
        "flagged",
        "Weight of flagged ground",
        "A further cost for a metre that is flagged runout, behind_scarp, unstable_nearby, creep, "
        "delayed_failure or swelling_failure, outside a landslide.",
        5.0,
    ),
)
EARTHWORKS_WEIGHT = weight_input(
    "earthworks", "Weight of earthworks", "For a cubic metre of cut or fill.", 0.02
)
