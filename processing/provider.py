"""The `slopezone` provider of the Processing toolbox."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..algorithms import VERSION
from . import ICON, RASTER_EXTENSIONS
from .listing import listed_algorithms

if TYPE_CHECKING:
    from ..algorithms.toolkit.declaration import Tool


class SlopeZoneProvider(QgsProcessingProvider):
    def __init__(self, tools: Iterable[Tool] = ()) -> None:
        """By default it offers every tool."""
        super().__init__()
        self._tools = tuple(tools)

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

    def loadAlgorithms(self) -> None:
        if self._tools:
            from .algorithm import ToolAlgorithm

            algorithms = [ToolAlgorithm(tool) for tool in self._tools]
        else:
            algorithms = listed_algorithms()
        for algorithm in algorithms:
            self.addAlgorithm(algorithm)
