"""For the `desktop` fixture: the four jobs from a bare DEM to their PDFs, by the site panel."""

import shutil
from dataclasses import replace
from pathlib import Path

import desktop_user as user
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QPoint
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QDockWidget
from qgis.utils import iface

from slopezone.algorithms.stability.what_if import lowest_factor
from slopezone.plugin.jobs import Job
from slopezone.processing.provenance import provenance_of

project, window, canvas = QgsProject.instance(), iface.mainWindow(), iface.mapCanvas()
seen = {}
QDesktopServices.openUrl = lambda url: True

steps_of = Job.steps


def without_drawings(*arguments):
    """The sections in the reports would take most of the time."""
    return [
        replace(step, parameters={**step.parameters, "DRAWINGS": 0})
        for step in steps_of(*arguments)
    ]


def at(east, north):
    """Metres from the middle of the slope, which rises to the east."""
    return 500_000 + east, 5_000_000 + north


def runs():
    """Each group with the outputs of its layers, and whether they are whole and hold anything."""
    return {
        group.name(): {
            provenance_of(layer).output: layer.isValid() and not layer.extent().isNull()
            for layer in (node.layer() for node in group.findLayers())
        }
        for group in project.layerTreeRoot().findGroups()
    }


def factors(page):
    return sorted(row["fos_min"] or 0 for row in page.scenario.output("zones").getFeatures())


def turn_to(job):
    user.press(panel().buttons[job])
    return panel().pages.get(job)


def panel():
    return user.gui().panel


def run_to_pdf(page):
    user.press(page.commands["run"])
    assert page.scenario, page.remark.text()
    user.press(page.commands["pdf"])


def map_an_area():
    """Each line that calls on the user is one action."""
    user.choose("site")
    form = panel().form
    user.pick(form.soils.adder, "Till")
    seen["asked"] = [form.stack.remark.mistake, panel().pages["area"].commands["run"].isEnabled()]
    user.type_in(form.stack.rows[0].thickness, "3")
    user.type_in(form.fields["water_depth"].editor, "2,5")
    page = turn_to("area")
    user.press(page.commands["run"])
    seen["first"] = runs()
    (page.scenario.folder / "map.pdf").touch()
    return page


def draw_lines():
    turn_to("site")
    user.press(panel().buttons["line"])
    viewer, tool = user.gui().viewer, user.gui().viewer.link.line_tool
    canvas.zoomToFullExtent()
    user.settle()
    user.draw([at(-22, -5), at(22, -5)])
    seen["line"] = [lowest_factor(viewer.outcome.analysed.record), tool.label.text]
    north = tool.line[0][1]
    viewer.content.commands["left"].trigger()
    user.settle()
    seen["nudged"] = [tool.line[0][1] - north, lowest_factor(viewer.outcome.analysed.record)]
    end = canvas.getCoordinateTransform().transform(user.QgsPointXY(*tool.line[1]))
    start, pixel = tool.line[0], QPoint(round(end.x()), round(end.y()))
    user.QTest.mousePress(canvas.viewport(), user.LEFT, user.NO_KEYS, pixel)
    user.QTest.mouseRelease(canvas.viewport(), user.LEFT, user.NO_KEYS, pixel - QPoint(0, 30))
    user.settle()
    seen["dragged"] = [tool.line[0] == start, lowest_factor(viewer.outcome.analysed.record)]
    viewer.content.commands["keep"].trigger()
    seen["window"] = [window.width(), window.height()]
    viewer.close()
    canvas.zoomToFullExtent()
    user.settle()


def make_mistakes():
    form = panel().form
    form.soils.table.item(0, 3).setText("320")
    user.type_in(form.fields["water_depth"].editor, "-1")
    seen["mistakes"] = [form.soils.remark.text(), form.fields["water_depth"].remark.text()]
    seen["may_run"] = turn_to("area").commands["run"].isEnabled()
    turn_to("site")
    form.soils.table.item(0, 3).setText("32")
    form.fields["magnitude"].editor.textEdited.emit("7")
    form.fields["pga"].editor.textEdited.emit("0.3")
    form.fields["magnitude"].editor.textEdited.emit("")
    user.type_in(form.fields["water_depth"].editor, "0")
    seen["mistakes"].append(form.fields["pga"].remark.text())
    form.fields["pga"].editor.textEdited.emit("")


def compare_scenarios(page):
    turn_to("area")
    drier = factors(page)
    seen["outdated"] = page.outdated.text()
    page.commands["run"].click()
    panel().stop.click()
    user.settle()
    seen["cancelled"] = [page.remark.text(), factors(page) == drier]
    user.press(page.commands["keep"])
    user.press(page.commands["difference"])
    changes = user.layer("difference", "changes").getFeatures()
    seen["changes"] = sorted({row["change"] for row in changes})
    wetter = factors(page)
    user.pick(page.name, "Area map")
    user.press(page.commands["run"])
    seen["replaced"] = [
        factors(page) == wetter != drier,
        (page.scenario.folder / "map.pdf").exists(),
    ]
    user.press(page.commands["pdf"])


def other_jobs():
    turn_to("site")
    user.type_in(panel().form.fields["water_depth"].editor, "2.5")
    page = turn_to("road")
    user.press(page.draw)
    user.draw([at(-16, -6), at(-16, 6)])
    user.type_in(page.fields["width"].editor, "4")
    run_to_pdf(page)
    page = turn_to("route")
    user.draw([at(-18, -8), at(-18, 8)], ended=False)
    run_to_pdf(page)
    seen["route_inputs"] = provenance_of(page.scenario.output("routes")).inputs
    page = turn_to("pit")
    user.press(page.draw)
    user.draw([at(10, -2), at(10, 2)])
    run_to_pdf(page)


def reopen_elsewhere():
    import processing

    seen["runs"], description = runs(), panel().form.description()
    panel().save_site(Path("job/site.json").resolve())
    project.write()
    project.clear()
    user.settle()
    seen["cleared"] = panel().form.soils.rows
    project.read(str(Path(shutil.move("job", "moved"), "slope.qgz").resolve()))
    user.settle()
    seen["reopened"] = [runs(), panel().form.description(), panel().form.mistakes()]
    seen["description"] = description
    seen["kept"] = [row["fos"] for row in project.mapLayersByName("Kept lines")[0].getFeatures()]
    seen["scenario"] = str(turn_to("road").scenario.folder)
    seen["may_rerun"] = panel().pages["road"].commands["run"].isEnabled()
    dialog = processing.createAlgorithmDialog("slopezone:shallow_slides")
    wrappers = dialog.mainWidget().wrappers
    names = ("DEM", "MATERIALS", "WATER_DEPTH", "SOIL_DEPTH")
    seen["dialog"] = [wrappers[name].parameterValue() for name in names]
    user.settle()
    user.fill_in(dialog, SOIL_DEPTH=1, SITE=str(Path("moved/site.json").resolve()))
    seen["beside_a_file"] = [wrappers[name].parameterValue() or None for name in names]
    listed = QgsApplication.processingRegistry().createAlgorithmById("slopezone:shallow_slides")
    seen["for_a_model"] = bool(listed.parameterDefinition("WATER_DEPTH").defaultValueForGui())
    site = panel().form.site
    panel().open_site(Path("moved/site.json").resolve())
    user.settle()
    seen["from_file"] = panel().form.site.fingerprint == site.fingerprint


for dock in window.findChildren(QDockWidget):
    dock.setVisible(dock.objectName() == "Layers")
Job.steps = without_drawings
window.setGeometry(0, 0, 1366, 700)
iface.addRasterLayer(str(Path("job/dem.tif").resolve()), "dem")
project.write(str(Path("job/slope.qgz").resolve()))
area = map_an_area()
draw_lines()
make_mistakes()
compare_scenarios(area)
other_jobs()
reopen_elsewhere()
globals()["finish"](seen)
