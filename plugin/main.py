"""What QGIS loads: the provider and the menu, or a message that names the packages that it lacks.

Nothing here imports the engine or its libraries, which would slow the start of QGIS.
"""

from __future__ import annotations

import sys
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog

from ..algorithms.language import set_language
from . import TITLE
from .dependencies import advice, faults, system


class SlopeZonePlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Any = None
        self.gui: Any = None

    def initProcessing(self) -> None:
        if self.provider is not None:
            return
        set_language(_locale())
        if lacking := faults():
            self._show_error(advice(lacking, system()))
            return
        from ..processing.provider import SlopeZoneProvider

        provider = SlopeZoneProvider()
        if QgsApplication.processingRegistry().addProvider(provider):
            self.provider = provider

    def initGui(self) -> None:
        self.initProcessing()
        if self.provider is not None and self.iface is not None:
            from .gui import PluginGui

            self.gui = PluginGui(self.iface)
            self.provider.dialog_values = self.gui.dialog_values

    def unload(self) -> None:
        if self.gui is not None:
            self.gui.close()
            self.gui = None
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider("slopezone")
            self.provider = None

    def _show_error(self, message: str) -> None:
        QgsMessageLog.logMessage(message, TITLE, Qgis.MessageLevel.Critical)
        if self.iface is None:
            print(message, file=sys.stderr)
        else:
            self.iface.messageBar().pushMessage(TITLE, message, Qgis.MessageLevel.Critical, 0)


def _locale() -> str:
    """The language of QGIS's interface, which `--lang` sets too, or else of its settings."""
    application = QgsApplication.instance()
    shown = application.translation() if isinstance(application, QgsApplication) else ""
    return str(shown or QgsApplication.locale())
