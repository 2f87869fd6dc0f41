"""Every tool's Processing dialog starts from the project's site."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProcessingContext, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QComboBox

from ..algorithms.geodata.layer import table_of
from ..algorithms.tables.writing import csv_bytes
from ..algorithms.toolkit.declaration import SITE, Tool
from ..algorithms.toolkit.staging import replace_file
from ..processing import profile_folder
from ..processing.parameters import LOCAL_GRID, inputs_of, key
from .project_site import project_site

_WATCHED = "slopezone_watched"


def prefilled(tool: Tool) -> dict[str, Any]:
    """The site as the widgets take it, for a dialog that is about to be made."""
    site = project_site()
    values = site.parameters()
    if values.get("CRS") == "local":
        values |= {"CRS": None, key(LOCAL_GRID): True}
    if isinstance(_layer_of(values.get("GEOLOGY")), QgsRasterLayer):
        values["GEOLOGY_RASTER"] = values.pop("GEOLOGY")
    for name, value in site.inputs.items():
        if isinstance(value, dict) and "rows" in value:
            values[name.upper()] = str(_table_file(name, value["rows"]))
    names = [key(p) for p in inputs_of(tool) if values.get(key(p)) is not None]
    QTimer.singleShot(0, partial(_watch_site_file, tool.name, names))
    return {name: values[name] for name in names}


def _watch_site_file(tool: str, names: Sequence[str]) -> None:
    for dialog in QApplication.allWidgets():
        is_dialog = hasattr(dialog, "mainWidget") and hasattr(dialog, "algorithm")
        wrappers: Any = getattr(dialog.mainWidget(), "wrappers", None) if is_dialog else None
        is_ours = isinstance(wrappers, dict) and key(SITE) in wrappers
        if (
            is_ours
            and dialog.algorithm().id() == f"slopezone:{tool}"
            and not dialog.property(_WATCHED)
        ):
            dialog.setProperty(_WATCHED, True)
            first = {name: wrappers[name].parameterValue() for name in names}
            wrappers[key(SITE)].widgetValueHasChanged.connect(partial(_give_way, wrappers, first))


def _give_way(wrappers: Mapping[str, Any], first: Mapping[str, Any], site: Any) -> None:
    """What the user has not touched would otherwise replace the inputs of a chosen site file."""
    if site.parameterValue():
        context = QgsProcessingContext()
        context.setProject(QgsProject.instance())
        for name, value in first.items():
            if wrappers[name].parameterValue() == value:
                wrappers[name].setParameterValue(None, context)
            # A chooser of layers does not let go of a path. Its first entry is the empty one.
            if wrappers[name].parameterValue() == value:
                for chooser in wrappers[name].wrappedWidget().findChildren(QComboBox):
                    chooser.setCurrentIndex(0)


def _layer_of(value: str | None) -> QgsMapLayer | None:
    if value is None:
        return None
    layer = QgsProject.instance().mapLayer(value)
    return layer or (None if QgsVectorLayer(value).isValid() else QgsRasterLayer(value))


def _table_file(name: str, rows: list[dict[str, Any]]) -> Path:
    """Its folder is named after its contents, so the result of a run keeps the rows that it had."""
    content = csv_bytes(table_of(name, rows))
    path = profile_folder() / "tables" / hashlib.sha256(content).hexdigest()[:12] / f"{name}.csv"
    if not path.is_file():
        replace_file(path, content)
    return path
