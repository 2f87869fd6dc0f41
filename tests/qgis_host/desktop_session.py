"""For the `desktop` fixture: from an empty project to a printed map, by the plugin's own menu."""

import sys
import threading
from pathlib import Path

from qgis.core import QgsApplication, QgsLayoutExporter, QgsProject
from qgis.PyQt.QtCore import QPoint
from qgis.PyQt.QtWidgets import QDockWidget, QTextEdit, QToolBar
from qgis.utils import iface, loadPlugin, startPlugin, unloadPlugin

seen = {"imported_at_start": sorted(sys.modules), "in_background": []}

import desktop_user as user  # noqa: E402

from slopezone.algorithms.stability.what_if import lowest_factor  # noqa: E402
from slopezone.processing.algorithm import Job  # noqa: E402

project, window = QgsProject.instance(), iface.mainWindow()
run_job = Job.run


def watched(*arguments):
    seen["in_background"].append(threading.current_thread() is not threading.main_thread())
    return run_job(*arguments)


def tree(group):
    return [
        [node.name(), node.itemVisibilityChecked(), hasattr(node, "findLayers") and tree(node)]
        for node in group.children()
    ]


def shown():
    viewer = user.gui().viewer
    return {
        "fos": viewer.outcome and lowest_factor(viewer.outcome.analysed.record),
        "headline": viewer.content.headline.text(),
        "remarks": viewer.content.remarks.text(),
    }


def with_an_empty_project():
    user.choose("layout")
    seen["no_zones"] = " ".join(item.text() for item in iface.messageBar().items())
    user.choose("viewer")
    user.gui().viewer.content.commands["line"].trigger()
    seen["no_site"] = shown()["remarks"]


def zone_the_example():
    user.choose("example")
    seen["example_tree"] = tree(project.layerTreeRoot())
    lines = user.layer("example", "sections")
    slide = next(user.layer("example", "landslides").getFeatures()).geometry()
    middle = min(lines.getFeatures(), key=lambda line: line.geometry().distance(slide.centroid()))
    lines.setSubsetString(f"fid = {middle.id()}")
    Job.run = watched
    user.choose("zoning")
    user.fill_in(user.gui().dialog, REACH=1, CELL_SIZE=20)
    seen["zoned"] = user.run_dialog(user.gui().dialog)
    seen["zoned_tree"] = tree(project.layerTreeRoot())
    iface.messageBar().clearWidgets()
    user.choose("viewer")
    user.settle()
    return min(user.layer("zoning", "sections").getFeatures(), key=lambda row: row["fos"])


def use_the_viewer(section):
    viewer = user.gui().viewer
    panel, plot = viewer.content.panel, viewer.content.plot
    user.click_map(*user.along(section, 0.2))
    user.settle()
    seen["row_fos"], seen["picked"] = section["fos"], shown()
    seen["not_rerun"] = viewer.outcome.shown is viewer.opened.file
    seen["material"] = panel.material.currentText()

    # The first value is overtaken while it is being calculated.
    panel.boxes["friction"].setValue(30)
    user.type_in(panel.boxes["friction"], "6")
    seen["weakened"] = shown()
    for extension in ("png", "svg", "pdf", "dxf", "json", "csv"):
        viewer.export(extension, Path(f"section.{extension}").resolve())
    panel.reset.click()
    user.settle()
    seen["reset"] = shown()
    for _ in range(2):
        viewer.content.commands["trials"].trigger()
        user.settle()
        seen.setdefault("trials", []).append([s.fos for s in viewer.outcome.shown.record.trials])
    slip = viewer.outcome.shown.record.slips[0]
    plot.zoom_to((slip.x[0] - 20, slip.x[-1] + 20))
    user.sketch(
        "polyline", [(slip.x[0], slip.z[0]), (slip.x.mean(), slip.z.min()), (slip.x[-1], 0)]
    )
    seen["sketched"] = shown()

    point = user.QgsPointXY(*user.along(section, 0.5))
    iface.mapCanvas().xyCoordinates.emit(point)
    seen["cursor"] = [plot.cursor_x, section.geometry().length() / 2]
    seen["marker_miss"] = viewer.link.marker.center().distance(point)
    user.QTest.mouseMove(plot, QPoint(200, 100))

    viewer.open_file(Path("section.json").resolve())
    user.settle()
    seen["reopened"] = shown()

    viewer.content.commands["line"].trigger()
    user.click_map(*user.along(section, 0))
    user.click_map(*user.along(section, 1))
    user.click_map(*user.along(section, 1), user.RIGHT)
    user.settle()
    seen["drawn"] = shown()
    seen["row_fos_after"] = user.layer("zoning", "sections").getFeature(section.id())["fos"]


def pick_a_cell(section):
    """On the section itself, so with Shift."""
    user.gui().viewer.content.commands["pick"].trigger()
    point = user.click_map(*user.along(section, 0.2), keys=user.SHIFT)
    user.settle()
    seen["cell"] = shown()
    seen["cell_fos"] = user.layer("zoning", "fos").dataProvider().sample(point, 1)[0]


def print_the_map():
    user.choose("layout")
    (layout,) = project.layoutManager().printLayouts()
    page = layout.pageCollection().page(0)
    items = [item for item in layout.items() if hasattr(item, "uuid") and item is not page]
    seen["page"] = [page.pageSize().width(), page.pageSize().height()]
    seen["off_page"] = [
        i.displayName() for i in items if not page.rect().contains(i.mapRectToScene(i.rect()))
    ]
    QgsLayoutExporter(layout).exportToPdf("map.pdf", QgsLayoutExporter.PdfExportSettings())
    user.choose("help")
    seen["help"] = user.gui().help.manual.page.toPlainText()


def run_a_batch():
    """Two rows of the zoning, wet and dry."""
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
    from processing.tools.dataobjects import createContext

    algorithm = QgsApplication.processingRegistry().createAlgorithmById("slopezone:zoning")
    dialog = BatchAlgorithmDialog(algorithm, parent=window)
    dialog.show()
    panel = dialog.mainWidget()
    panel.addRow()
    context = createContext()
    lines = user.layer("example", "sections")
    lines.setSubsetString("fid = 1")
    inputs = [p.name() for p in algorithm.parameterDefinitions() if not p.isDestination()]
    given = {name: user.layer("example", name.lower()).id() for name in ("DEM", "MATERIALS")}
    given |= {"REACH": 1, "CELL_SIZE": 20}
    for row, water in enumerate((None, 0)):
        for name, value in {**given, "SECTIONS": lines.id(), "WATER_DEPTH": water}.items():
            panel.wrappers[row][inputs.index(name)].setParameterValue(value, context)
        column = panel.parameter_to_column["OUTPUT_SECTIONS"]
        panel.tblParameters.cellWidget(row + 1, column).setValue(f"{Path.cwd()}/batch_{row}.gpkg")
    dialog.runAlgorithm()

    def ended():
        seen["batch_log"] = dialog.findChild(QTextEdit, "txtLog").toPlainText()
        return "Batch execution completed" in seen["batch_log"]

    # Newer QGIS runs the rows in the background.
    user.wait_until(ended)


def open_batch_and_model_dialogs():
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
    from processing.modeler.ModelerParametersDialog import ModelerParametersDialog
    from qgis.core import QgsProcessingModelAlgorithm

    import processing

    tunnel = processing.createAlgorithmDialog("slopezone:tunnel")
    seen["untouched_diameter"] = tunnel.mainWidget().wrappers["DIAMETER"].parameterValue()
    tunnel.deleteLater()
    seen["dialogs"] = {}
    for listed in QgsApplication.processingRegistry().providerById("slopezone").algorithms():
        batch = BatchAlgorithmDialog(listed.create(), parent=window)
        model = QgsProcessingModelAlgorithm()
        designer = ModelerParametersDialog(listed.create(), model)
        seen["dialogs"][listed.name()] = [
            len(listed.parameterDefinitions()),
            sum(wrapper is not None for wrapper in batch.mainWidget().wrappers[0])
            + len(listed.destinationParameterDefinitions()),
            sum(wrapper is not None for wrapper in designer.widget.widget.wrappers.values()),
        ]
        batch.deleteLater()
        designer.deleteLater()


def plugin_widgets():
    widgets = window.findChildren((QToolBar, QDockWidget))
    names = [w.objectName() for w in widgets] + [a.text() for a in iface.pluginMenu().actions()]
    return sorted(name for name in names if name.startswith("SlopeZone"))


def reload():
    user.gui().viewer.content.panel.boxes["kh"].setValue(0.1)
    unloadPlugin("slopezone")
    user.QTest.qWait(50)
    user.layer("zoning", "sections").selectAll()
    seen["left_behind"] = plugin_widgets()
    seen["threads"] = [t.name for t in threading.enumerate() if "slopezone" in t.name]
    seen["reloaded"] = loadPlugin("slopezone") and startPlugin("slopezone") and plugin_widgets()
    seen["imported_on_reload"] = [name for name in sys.modules if name.startswith("slopezone")]


window.setGeometry(0, 0, 1600, 1000)
with_an_empty_project()
worst = zone_the_example()
use_the_viewer(worst)
pick_a_cell(worst)
print_the_map()
open_batch_and_model_dialogs()
run_a_batch()
seen["imported"] = sorted(sys.modules)
reload()
globals()["finish"](seen)
