"""The run that a loaded layer came from, kept on the layer and so saved with the project."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field
from typing import Any

from qgis.core import QgsMapLayer

# Saved projects hold this key, and the names of the fields below.
_PROPERTY = "slopezone/origin"


@dataclass(frozen=True)
class Provenance:
    tool: str
    # The same for all the layers of one run.
    run: str
    # By Processing's names. A layer is a dictionary of its `id` and its `source`, and a
    # table that was typed in is one of its `rows`.
    inputs: dict[str, Any] = field(default_factory=dict)
    output: str = ""
    warnings: tuple[str, ...] = ()
    # For a sheet: the day of the run, and the fields of its `Basis`.
    date: str = ""
    soils: tuple[tuple[str, ...], ...] = ()
    conditions: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    # It would hide the main result, so it starts unchecked.
    hidden: bool = False
    # The plugin has not yet seen it added to the layer tree.
    fresh: bool = True
    summary: tuple[str, ...] = ()

    def attach_to(self, layer: QgsMapLayer) -> None:
        layer.setCustomProperty(_PROPERTY, json.dumps(asdict(self)))


def provenance_of(layer: QgsMapLayer | None) -> Provenance | None:
    if layer is None:
        return None
    try:
        return Provenance(**json.loads(layer.customProperty(_PROPERTY)))
    except (TypeError, ValueError):
        return None
