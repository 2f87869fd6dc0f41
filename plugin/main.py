"""What QGIS loads: the provider and the menu, or a message that names the packages that it lacks.

Nothing here imports the engine or its libraries, which would slow the start of QGIS.
"""

from __future__ import annotations

import importlib.util
import sys
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog

from ..algorithms.language import set_language, tr
from . import TITLE

_PACKAGES = ("numpy", "scipy", "shapely", "matplotlib", "jinja2")


class SlopeZonePlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Any = None
        self.gui: Any = None

    def initProcessing(self) -> None:
        if self.provider is not None:
            return
        set_language(_locale())
        missing = missing_packages()
        if missing:
            self._show_error(installation_advice(missing, sys.platform))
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


def missing_packages() -> list[str]:
    """Those that are absent or too old, found without importing them."""
    specs = {name: importlib.util.find_spec(name) for name in _PACKAGES}
    missing = [name for name, spec in specs.items() if spec is None]
    shapely = specs["shapely"]
    # This module came with version 2.
    if shapely and shapely.origin and not any(Path(shapely.origin).parent.glob("creation.py*")):
        missing.append("shapely")
    return missing


def installation_advice(missing: list[str], platform: str) -> str:
    names = ", ".join("shapely 2" if name == "shapely" else name for name in missing)
    packages = " ".join(f"python3-{name}" for name in missing)
    if platform == "win32":
        remedy = tr(
            "Run OSGeo4W Setup, choose Advanced Install and add {packages}.", packages=packages
        )
    elif platform == "darwin":
        remedy = tr("Install the current QGIS for macOS, which comes with all that is needed.")
    else:
        remedy = tr(
            "Install with the system's package manager, for example: sudo apt install {packages}.",
            packages=packages,
        )
        if "shapely" in missing:
            remedy += " " + tr(
                "Where the system's shapely is older than 2, as on Debian 12, install libgeos-dev, "
                "python3-dev and python3-pip and run: {command}. "
                "The ready-built shapely that pip would otherwise fetch crashes QGIS.",
                command="python3 -m pip install --user --break-system-packages --no-deps "
                "--upgrade --no-binary shapely shapely",
            )
    return tr(
        "SlopeZone's tools need Python packages that this QGIS lacks: {names}. {remedy} "
        "Then restart QGIS.",
        names=names,
        remedy=remedy,
    )


def _locale() -> str:
    """The language of QGIS's interface, which `--lang` sets too, or else of its settings."""
    application = QgsApplication.instance()
    shown = application.translation() if isinstance(application, QgsApplication) else ""
    return str(shown or QgsApplication.locale())
