"""Takes the tutorial's and the how-tos' pictures in a QGIS window. See scripts/pictures."""

import os
import sys
import traceback
from pathlib import Path

import desktop_user as user
from PIL import Image
from qgis.core import QgsLayoutExporter, QgsProject
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QCursor
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget, QToolBar
from qgis.utils import iface

from slopezone.plugin.print_layout import zoning_layout
from slopezone.plugin.project_site import ProjectSite, save_results_folder
from slopezone.processing.inputs import layer_reference

FOLDER = Path(os.environ["PICTURES"])


def save(picture, name, width=960):
    """Narrow enough for the help window."""
    if picture.width() > width:
        picture = picture.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
    path = FOLDER / f"{name}.png"
    picture.save(str(path))
    # A palette makes it a third of the size.
    Image.open(path).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(
        path, optimize=True
    )


def tidy_window():
    window = iface.mainWindow()
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    for bar in window.findChildren(QToolBar, options=Qt.FindChildOption.FindDirectChildrenOnly):
        bar.setVisible(bar.objectName() in ("mFileToolBar", "mMapNavToolBar", "SlopeZoneToolBar"))
    window.setGeometry(0, 0, 1366, 768)
    window.resizeDocks([window.findChild(QDockWidget, "Layers")], [270], Qt.Orientation.Horizontal)
    QTest.qWait(300)


def show_map(layer, name=None):
    iface.messageBar().clearWidgets()
    iface.mapCanvas().setExtent(layer.extent().buffered(15))
    iface.mapCanvas().refresh()
    QTest.qWait(500)
    user.settle()
    if name:
        save(iface.mainWindow().grab(), name)


def save_sheet(name):
    layout = zoning_layout(QgsProject.instance())
    save(QgsLayoutExporter(layout).renderPageToImage(0, dpi=130), name, 1200)


def example(output):
    return layer_reference(user.layer("example", output))


def run_job(job, where=None, **typed):
    panel = user.gui().panel
    user.press(panel.buttons[job])
    page = panel.pages[job]
    if where:
        page.where.choose(example(where))
    for name, text in typed.items():
        user.type_in(page.fields[name].editor, text)
    user.press(page.commands["run"])
    assert page.scenario, page.remark.text()
    return page.scenario


def map_an_area():
    save(user.gui().panel.grab(), "site-panel")
    zones = run_job("area").output("zones")
    show_map(zones, "area")
    save_sheet("layout")

    user.gui().panel.hide()
    user.choose("viewer")
    viewer = user.gui().viewer
    user.settle()
    show_map(zones)
    sections = user.layer("zoning", "sections").getFeatures()
    creeping = max(sections, key=lambda section: (section["creep_mm_yr"] or 0, -section["fos"]))
    user.layer("zoning", "sections").selectByIds([creeping.id()])
    show_map(zones, "viewer")

    slip = viewer.outcome.shown.record.slips[0]
    viewer.content.what_if.setChecked(True)
    viewer.content.plot.zoom_to((slip.x[0] - 40, slip.x[-1] + 40))
    user.type_in(viewer.content.panel.boxes["water"], "-3")
    save(viewer.grab(), "what-if")

    user.layer("zoning", "sections").removeSelection()
    user.click_map(500_730, 1_420, keys=user.SHIFT)
    show_map(zones, "cell")
    viewer.close()
    user.choose("site")


def check_a_road():
    show_map(run_job("road", "route").output("segments"), "road")
    save_sheet("road-sheet")


def choose_a_route():
    show_map(user.layer("example", "dem"))
    user.press(user.gui().panel.buttons["route"])
    user.draw([(500_150, 1_300), (500_400, 1_310)], ended=False)
    show_map(run_job("route", cell_size="8").output("zones"), "route")


def check_a_pit():
    ground = {"dem": example("pit_dem"), "geology": example("pit_geology")}
    site = ProjectSite({**ground, "materials": example("materials"), "material": "Siltstone"}, True)
    user.gui().panel.form.replace_site(site)
    root = QgsProject.instance().layerTreeRoot()
    dem = root.findLayer(user.layer("example", "pit_dem"))
    for node in dem.parent().children():
        node.setItemVisibilityChecked(node is dem)
    dem.parent().setItemVisibilityChecked(True)
    show_map(run_job("pit", "crest").output("zones"), "pit")


def map_a_storm():
    import processing

    for group in QgsProject.instance().layerTreeRoot().findGroups():
        group.setItemVisibilityChecked(bool(group.findLayer(user.layer("example", "dem"))))
    names = ("dem", "materials", "landslides", "rain")
    given = {name.upper(): example(name)["id"] for name in names}
    outputs = dict.fromkeys(("OUTPUT_ZONES", "OUTPUT_HOURS_TO_FAILURE"), "TEMPORARY_OUTPUT")
    soil = {"MATERIAL": "Alluvium", "SOIL_DEPTH": 2}
    processing.runAndLoadResults("slopezone:shallow_slides", given | soil | outputs)
    user.settle()
    save_sheet("rain")
    storm = [user.layer("shallow_slides", name).id() for name in ("zones", "hours_to_failure")]
    QgsProject.instance().removeMapLayers(storm)


STEPS = {
    "area": map_an_area,
    "road": check_a_road,
    "route": choose_a_route,
    "pit": check_a_pit,
    "rain": map_a_storm,
}


def follow():
    QCursor.setPos(1590, 990)
    tidy_window()
    save_results_folder(str(Path.cwd() / "results"))
    user.choose("example")
    user.choose("site")
    user.settle()
    for name in os.environ.get("STEPS", "").split() or STEPS:
        STEPS[name]()


def fail(*error):
    traceback.print_exception(*error, file=sys.__stderr__)
    os._exit(1)


def start():
    follow()
    # A proper exit would ask whether to save the project.
    os._exit(0)


sys.excepthook = fail
QTimer.singleShot(0, start)
