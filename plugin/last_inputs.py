"""The inputs of the last zoning, or of the example, remembered in the project."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject

from ..algorithms.errors import InputError
from ..processing.provenance import Provenance

SCOPE = "SlopeZone"
_ENTRY = (SCOPE, "site")
# The example's outputs that describe its valley, each named after the input that takes it.
_VALLEY = ("dem", "materials", "sections", "landslides", "geology", "water_table", "soil_depths")


def remember_inputs(provenance: Provenance, layer: QgsMapLayer) -> None:
    if provenance.tool == "zoning":
        inputs = provenance.inputs
    elif provenance.tool == "example" and provenance.output in _VALLEY:
        stored = _stored()
        inputs = stored["inputs"] if stored["run"] == provenance.run else {}
        inputs[provenance.output.upper()] = {"id": layer.id(), "source": layer.source()}
    else:
        return
    QgsProject.instance().writeEntry(*_ENTRY, json.dumps({"run": provenance.run, "inputs": inputs}))


def stored_inputs() -> dict[str, Any]:
    return dict(_stored()["inputs"])


def found_inputs(stored: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The inputs by their names in Processing, and the names of those whose layers are gone."""
    given = {name: value for name, value in stored.items() if value is not None}
    found = {name: _found(value) for name, value in given.items()}
    inputs = {name: value for name, value in found.items() if value is not None}
    return inputs, [name for name in found if name not in inputs]


def refuse_missing(names: list[str]) -> None:
    if names:
        raise InputError(
            "These inputs of the last zoning are no longer in the project: {names}. "
            "Choose them again in Stability zoning, and run it.",
            names=", ".join(names),
        )


def _stored() -> dict[str, Any]:
    try:
        stored = json.loads(QgsProject.instance().readEntry(*_ENTRY)[0])
        return {"run": stored["run"], "inputs": dict(stored["inputs"])}
    except (KeyError, TypeError, ValueError):
        return {"run": "", "inputs": {}}


def _found(value: Any) -> Any:
    """A layer by its id, or by its file if it has left the project; None if it is gone."""
    if isinstance(value, list):
        items = [_found(item) for item in value]
        return None if None in items else items
    if not isinstance(value, dict):
        return value
    if "rows" in value:
        return value["rows"]
    layer = QgsProject.instance().mapLayer(value["id"])
    if layer is None:
        return value["source"] if Path(value["source"].split("|")[0]).is_file() else None
    # A temporary layer comes back from a saved project with no features.
    emptied = layer.providerType() == "memory" and not layer.featureCount()
    return None if emptied or not layer.isValid() else value["id"]
