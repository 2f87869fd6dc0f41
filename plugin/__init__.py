"""The QGIS desktop side of the plugin."""

from qgis.PyQt.QtGui import QIcon

from ..processing import ICONS

TITLE = "SlopeZone"


def icon(name: str) -> QIcon:
    return QIcon(str(ICONS / f"{name}.svg"))
