"""The QGIS desktop side of the plugin."""

from qgis.core import QgsProject
from qgis.PyQt.QtGui import QIcon

from ..processing import ICONS

TITLE = "SlopeZone"


def icon(name: str) -> QIcon:
    return QIcon(str(ICONS / f"{name}.svg"))


def expand(layer_id: str, expanded: bool) -> None:
    node = QgsProject.instance().layerTreeRoot().findLayer(layer_id)
    if node is not None:
        # The panel reacts only to a change, and may have folded a node that counts as expanded.
        node.setExpanded(not expanded)
        node.setExpanded(expanded)
