"""The site and the jobs' choices, as the project keeps them.

Inputs go by their Python names, and have the form of `Provenance.inputs`.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer, QgsUnitTypes

from ..algorithms.errors import InputError
from ..algorithms.geodata.height_units import is_foot
from ..algorithms.language import tr
from ..algorithms.report.lengths import METRE, LengthUnit
from ..algorithms.toolkit.delivery import file_stem
from ..algorithms.toolkit.site_file import SITE_KEYS
from ..processing import compat, profile_folder
from ..processing.inputs import layer_reference
from ..processing.parameters import LOCAL_GRID, engine_name, key
from ..processing.provenance import provenance_of
from .last_inputs import SCOPE, found_inputs, stored_inputs

# Saved projects hold these keys.
_SITE, _CHOICES, _FOLDER = "panel_site", "job_choices", "results_folder"


@dataclass(frozen=True)
class ProjectSite:
    inputs: Mapping[str, Any] = field(default_factory=dict)
    # The user has said that there is no bedrock, and has not just left its depth blank.
    bottomless: bool = False

    def changed(self, **inputs: Any) -> ProjectSite:
        """None takes an input away."""
        return ProjectSite(_given({**self.inputs, **inputs}), self.bottomless)

    def parameters(self) -> dict[str, Any]:
        """For Processing. A missing layer is refused: without it the ground may look safer."""
        found, missing = found_inputs(self.inputs)
        if missing:
            raise InputError(
                "These layers of the site are gone: {names}. Choose them again in the site panel.",
                names=", ".join(tr(SITE_KEYS[name].label) for name in missing),
            )
        return {name.upper(): value for name, value in found.items()}

    @property
    def fingerprint(self) -> str:
        """It does not change when the project is moved."""

        def placeless(value: Any) -> Any:
            if isinstance(value, list):
                return [placeless(item) for item in value]
            return value.get("id", value) if isinstance(value, dict) else value

        facts = {name: placeless(value) for name, value in self.inputs.items()}
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:12]


def project_site() -> ProjectSite:
    """Until the panel has been edited, it is the site of the last zoning or of the example."""
    stored = _read(_SITE)
    if "inputs" in stored:
        inputs = {name: value for name, value in stored["inputs"].items() if name in SITE_KEYS}
        site = ProjectSite(inputs, bool(stored.get("bottomless")))
    else:
        site = site_of_inputs(site_inputs_among(stored_inputs()))
    if "dem" not in site.inputs and (dem := _likely_dem()):
        return site.changed(dem=layer_reference(dem))
    return site


def has_own_site() -> bool:
    return "inputs" in _read(_SITE)


def save_site(site: ProjectSite) -> None:
    _write(_SITE, {"inputs": site.inputs, "bottomless": site.bottomless})


def site_of_inputs(inputs: Mapping[str, Any]) -> ProjectSite:
    """Inputs that were given to a tool have answered how deep the soil is, if only by silence."""
    has_depth = inputs.keys() & {"soil_depth", "soil_depths"}
    return ProjectSite(inputs, "materials" in inputs and not has_depth)


def site_inputs_among(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Of a run's inputs, which go by their names in Processing."""
    named = (
        (engine_name(name.lower()), "local" if name == key(LOCAL_GRID) else value)
        for name, value in _given(stored).items()
    )
    return {name: value for name, value in named if name in SITE_KEYS}


def other_options() -> dict[str, Any]:
    """Those inputs of the last zoning that are not the site's, such as its method."""
    stored = stored_inputs()
    return {name: v for name, v in stored.items() if engine_name(name.lower()) not in SITE_KEYS}


def job_choices() -> dict[str, Any]:
    """Jobs share them by name, so that a road's width is typed once."""
    return _read(_CHOICES)


def save_choice(name: str, value: Any) -> None:
    _write(_CHOICES, {**job_choices(), name: value})


def results_folder() -> Path:
    """The one that was chosen, else beside the project, else in the user's profile."""
    project = QgsProject.instance()
    if chosen := project.readEntry(SCOPE, _FOLDER)[0]:
        return Path(project.readPath(chosen))
    if project.homePath():
        return Path(project.homePath()) / f"{file_stem(project.baseName())} results"
    return profile_folder() / "results"


def save_results_folder(folder: str) -> None:
    project = QgsProject.instance()
    project.writeEntry(SCOPE, _FOLDER, folder and project.writePath(folder))


def project_unit() -> LengthUnit:
    """Feet if the project measures in them, or if its coordinates are feet."""
    project = QgsProject.instance()
    for unit in (project.distanceUnits(), project.crs().mapUnits()):
        if is_foot(metres := QgsUnitTypes.fromUnitToUnitFactor(unit, compat.METRES)):
            return LengthUnit(metres)
    return METRE


def _given(inputs: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: value
        for name, value in inputs.items()
        if value is not False and value not in (None, "", [], {"rows": []})
    }


def _likely_dem() -> QgsMapLayer | None:
    """The lowest raster of one band that no tool made. Maps and photographs have more bands."""
    layers = reversed(QgsProject.instance().layerTreeRoot().layerOrder())
    rasters = (r for r in layers if isinstance(r, QgsRasterLayer) and r.providerType() == "gdal")
    return next((r for r in rasters if r.bandCount() == 1 and not provenance_of(r)), None)


def _read(entry: str) -> dict[str, Any]:
    try:
        return dict(json.loads(QgsProject.instance().readEntry(SCOPE, entry)[0]))
    except (TypeError, ValueError):
        return {}


def _write(entry: str, value: Mapping[str, Any]) -> None:
    QgsProject.instance().writeEntry(SCOPE, entry, json.dumps(value))
