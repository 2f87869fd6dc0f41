"""The example site, written to the user's profile and loaded in tidy groups."""

from __future__ import annotations

import itertools
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)
from qgis.PyQt.QtCore import QModelIndex, QTimer

from ..algorithms.errors import InputError
from ..algorithms.language import tr
from ..algorithms.toolkit.declaration import GROUPS
from ..algorithms.tools import all_tools
from ..algorithms.tools.example.example import PARTS_BY_GROUP
from ..processing import profile_folder
from ..processing.parameters import key
from ..processing.provenance import provenance_of


def load_example(iface: Any) -> None:
    project = QgsProject.instance()
    layers = _write_example(project)
    dem = layers["dem"][0]
    if not project.mapLayers():
        project.setCrs(dem.crs())
    top = project.layerTreeRoot().insertGroup(0, tr("SlopeZone example"))
    for title, names in _other_tools_outputs().items():
        if members := [layer for name in names for layer in layers.pop(name, [])]:
            group = top.addGroup(tr("For the tools: {group}", group=title))
            _add(project, group, members)
            group.setItemVisibilityChecked(False)
            group.setExpanded(False)
    valley = top.insertGroup(0, tr("Valley"))
    _add(project, valley, [layer for members in layers.values() for layer in members])
    for name in ("sections", "geology", "water_table", "soil_depths"):
        valley.findLayer(layers[name][0]).setItemVisibilityChecked(False)
    # With nothing current, results are loaded above the example and not into it.
    iface.layerTreeView().setCurrentIndex(QModelIndex())

    def zoom() -> None:
        canvas = iface.mapCanvas()
        canvas.setExtent(canvas.mapSettings().layerExtentToOutputExtent(dem, dem.extent()))
        canvas.refresh()

    # QGIS itself zooms to all of a project's first layers, once control returns to it.
    QTimer.singleShot(0, zoom)


def _write_example(project: QgsProject) -> dict[str, list[QgsMapLayer]]:
    """The layers of each output, from the top down: files, so that a project keeps them."""
    outputs, folder = all_tools()["example"].outputs, _new_folder()
    context = QgsProcessingContext()
    context.setProject(project)
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("slopezone:example")
    asked = {
        key(output): QgsProcessingOutputLayerDefinition(str(folder / output.name), project)
        for output in outputs
    }
    try:
        algorithm.run(asked, context, QgsProcessingFeedback(), {}, False)
    except QgsProcessingException as error:
        raise InputError("The example cannot be made. {reason}", reason=error) from error
    layers: dict[str, list[QgsMapLayer]] = {output.name: [] for output in outputs}
    for name in reversed(context.layersToLoadOnCompletion()):
        layer = context.takeResultLayer(name)
        if provenance := provenance_of(layer):
            replace(provenance, hidden=False).attach_to(layer)
            layers[provenance.output].append(layer)
    return layers


def _new_folder() -> Path:
    """An earlier copy may have been edited, or be open in a project."""
    folders = (profile_folder() / f"example_{number}" for number in itertools.count(1))
    return next(folder for folder in folders if not folder.exists())


def _other_tools_outputs() -> dict[str, list[str]]:
    """Their names, by the title of the group of tools that they are for."""
    return {
        tr(GROUPS[group]): [output.name for part in parts for output in part.OUTPUTS]
        for group, parts in PARTS_BY_GROUP.items()
    }


def _add(project: QgsProject, group: QgsLayerTreeGroup, layers: list[QgsMapLayer]) -> None:
    for layer in layers:
        project.addMapLayer(layer, False)
        group.addLayer(layer).setExpanded(False)
