"""The `slopezone` provider of the Processing toolbox.

Its entries are cached between sessions, so that QGIS starts without importing the engine.
"""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import (
    Qgis,
    QgsProcessingContext,
    QgsProcessingParameters,
    QgsProcessingProvider,
)
from qgis.PyQt.QtGui import QIcon

from ..algorithms import VERSION
from ..algorithms.errors import InputError
from ..algorithms.language import tr
from ..algorithms.toolkit.staging import replace_file
from ..algorithms.tools import all_tools
from . import ICON, RASTER_EXTENSIONS, profile_folder
from .compat import is_null
from .toolbox_entry import ToolboxAlgorithm, ToolboxEntry

if TYPE_CHECKING:
    from ..algorithms.toolkit.declaration import Tool


class SlopeZoneProvider(QgsProcessingProvider):
    # What a tool's dialog starts from, by Processing's names. The desktop sets it.
    dialog_values: Callable[[Tool], Mapping[str, Any]]

    def id(self) -> str:
        return "slopezone"

    def name(self) -> str:
        return "SlopeZone"

    def versionInfo(self) -> str:
        return VERSION

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return list(RASTER_EXTENSIONS)

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """QGIS 4 asks this in place of the above."""
        return [("GTiff", extension) for extension in RASTER_EXTENSIONS]

    def loadAlgorithms(self) -> None:
        for algorithm in cached_algorithms():
            self.addAlgorithm(algorithm)


class CachedAlgorithm(ToolboxAlgorithm):
    """Describes a tool in full. Processing runs the `ToolAlgorithm` that it creates."""

    def __init__(self, cached: Mapping[str, Any]) -> None:
        super().__init__(ToolboxEntry(**cached["entry"]))
        self._parameters = cached["parameters"]

    def createInstance(self) -> ToolboxAlgorithm:
        return _algorithm(all_tools()[self.name()])

    def initAlgorithm(self, configuration: Any = None) -> None:
        for parameter in self._parameters:
            self.addParameter(QgsProcessingParameters.parameterFromVariantMap(parameter))

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        return self.createInstance().checkParameterValues(parameters, context)


def cached_algorithms() -> list[CachedAlgorithm]:
    """The cache is made anew when the plugin's files, QGIS or the language have changed."""
    path, fingerprint = profile_folder() / f"toolbox_{tr('en')}.json", _fingerprint()
    with suppress(OSError, ValueError, KeyError, TypeError):
        return list(map(CachedAlgorithm, json.loads(path.read_bytes())[fingerprint]))
    descriptions = [_description(tool) for tool in all_tools().values()]
    # A profile that cannot be written to only makes every start slower.
    with suppress(InputError):
        replace_file(path, json.dumps({fingerprint: descriptions}).encode())
    return list(map(CachedAlgorithm, descriptions))


def _algorithm(tool: Tool) -> ToolboxAlgorithm:
    from .algorithm import ToolAlgorithm

    return ToolAlgorithm(tool)


def _description(tool: Tool) -> dict[str, Any]:
    from .parameters import definitions

    maps = [definition.toVariantMap() for definition in definitions(tool)]
    return {
        "entry": asdict(_algorithm(tool).entry),
        "parameters": [{k: v for k, v in map_.items() if not is_null(v)} for map_ in maps],
    }


def _fingerprint() -> str:
    root = Path(__file__).parent.parent
    facts: list[object] = [str(root), Qgis.QGIS_VERSION_INT]
    for package in ("algorithms", "processing"):
        for folder, inner, names in os.walk(root / package):
            inner[:] = sorted(set(inner) - {"__pycache__"})
            for name in sorted(names):
                status = os.stat(os.path.join(folder, name))
                facts.append((name, status.st_size, status.st_mtime_ns))
    return hashlib.sha256(ascii(facts).encode()).hexdigest()
