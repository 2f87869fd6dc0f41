"""Runs in the QGIS window: selects each section of zoning.gpkg, and reads the viewer's headline."""

import time

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget
from qgis.utils import iface, plugins

layer = QgsVectorLayer("zoning.gpkg|layername=sections", "Sections")
QgsProject.instance().addMapLayer(layer)
plugins["slopezone"].gui.actions["viewer"].trigger()
viewer = iface.mainWindow().findChild(QDockWidget, "SlopeZoneSectionViewer")

headlines = {}
for feature in list(layer.getFeatures()):
    layer.selectByIds([feature.id()])
    deadline = time.monotonic() + 120
    while viewer.busy and time.monotonic() < deadline:
        QTest.qWait(1)
        # Unlike Qt's wait, this lets the other threads run Python.
        time.sleep(0.01)
    headlines[feature["name"]] = viewer.content.headline.text()

finish(headlines)  # noqa: F821
