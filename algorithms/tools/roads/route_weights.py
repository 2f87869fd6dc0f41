"""The weights by which a route is found, and by which alternatives are ranked."""

from __future__ import annotations

from dataclasses import fields

from ...toolkit.declaration import NumberInput
from ...toolkit.run import Run
from .ground_weights import GroundWeights


def weight_input(name: str, label: str, help: str, default: float) -> NumberInput:
    return NumberInput(
        f"weight_{name}", label, help, default=default, minimum=0, maximum=1e6, advanced=True
    )


_ADDED = "What a metre on such ground adds to the cost, in metres of road on stable ground."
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
        "Added again for a metre that is flagged runout, behind_scarp, unstable_nearby, creep, "
        "delayed_failure or swelling_failure, outside a landslide.",
        5.0,
    ),
)


def ground_weights_of(run: Run) -> GroundWeights:
    return GroundWeights(*(run[f"weight_{field.name}"] for field in fields(GroundWeights)))
