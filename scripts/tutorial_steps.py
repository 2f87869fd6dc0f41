"""Follows docs/tutorial.md in a QGIS window, and takes its pictures. See scripts/pictures."""

import os
import sys
import traceback
from pathlib import Path

from qgis.core import QgsLayoutExporter, QgsProject
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QCursor
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget, QToolBar
from qgis.utils import iface

FOLDER = Path(os.environ["PICTURES"])


def save(picture, name, width=960):
    """Narrow enough for the help window."""
    if picture.width() > width:
        picture = picture.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
    picture.save(str(FOLDER / f"{name}.png"))


def tidy_window():
    window = iface.mainWindow()
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    for bar in window.findChildren(QToolBar, options=Qt.FindChildOption.FindDirectChildrenOnly):
        bar.setVisible(bar.objectName() in ("mFileToolBar", "mMapNavToolBar", "SlopeZoneToolBar"))
    window.setGeometry(0, 0, 1460, 900)
    window.resizeDocks([window.findChild(QDockWidget, "Layers")], [440], Qt.Orientation.Horizontal)
    QTest.qWait(300)


def follow():
    import desktop_user as user

    QCursor.setPos(1590, 990)
    tidy_window()
    user.choose("example")
    user.choose("site")
    panel = user.gui().panel
    user.press(panel.buttons["line"])
    iface.messageBar().clearWidgets()
    iface.mapCanvas().setExtent(user.layer("example", "dem").extent())
    iface.mapCanvas().refresh()
    user.settle()
    slide = next(user.layer("example", "landslides").getFeatures()).geometry().centroid()
    lines = user.layer("example", "sections").getFeatures()
    line = min(lines, key=lambda line: line.geometry().distance(slide))
    user.draw([user.along(line, 0.05), user.along(line, 0.95)])
    save(iface.mainWindow().grab(), "site-panel")
    user.gui().viewer.close()
    user.press(panel.buttons["area"])
    user.press(panel.pages["area"].commands["run"])
    iface.messageBar().clearWidgets()
    tidy_window()
    user.gui().viewer.content.what_if.setChecked(True)

    user.choose("viewer")
    user.settle()
    iface.mapCanvas().setExtent(user.layer("zoning", "zones").extent())
    iface.mapCanvas().refresh()
    QTest.qWait(500)
    user.settle()
    sections = user.layer("zoning", "sections").getFeatures()
    creeping = max(sections, key=lambda section: section["creep_mm_yr"] or 0)
    user.click_map(*user.along(creeping, 0.3))
    QTest.qWait(500)
    user.settle()
    save(iface.mainWindow().grab(), "viewer")

    viewer = user.gui().viewer
    slip = viewer.outcome.shown.record.slips[0]
    viewer.content.plot.zoom_to((slip.x[0] - 40, slip.x[-1] + 40))
    user.type_in(viewer.content.panel.boxes["water"], "-3")
    save(viewer.grab(), "what-if")

    user.click_map(500_245, 1_130)
    user.settle()
    QTest.qWait(500)
    user.settle()
    save(iface.mainWindow().grab(), "cell")

    user.choose("layout")
    layout = QgsProject.instance().layoutManager().printLayouts()[0]
    save(QgsLayoutExporter(layout).renderPageToImage(0, dpi=110), "layout")


def fail(*error):
    traceback.print_exception(*error, file=sys.__stderr__)
    os._exit(1)


def start():
    follow()
    # A proper exit would ask whether to save the project.
    os._exit(0)


sys.excepthook = fail
QTimer.singleShot(0, start)
