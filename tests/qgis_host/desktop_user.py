"""What a user does in the QGIS window, for the scripts that run inside it."""

import time

from qgis.core import QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.utils import iface, plugins

from slopezone.processing.provenance import provenance_of

LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton
NO_KEYS, SHIFT = Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ShiftModifier


def gui():
    return plugins["slopezone"].gui


def choose(command):
    gui().actions[command].trigger()
    QTest.qWait(50)


def wait_until(done, seconds=600):
    deadline = time.monotonic() + seconds
    while not done():
        assert time.monotonic() < deadline, "it never happened"
        QTest.qWait(1)
        # Unlike Qt's wait, this lets the other threads run Python.
        time.sleep(0.01)


def settle():
    """Until the panel, the viewer and the map have nothing left to do."""
    QTest.qWait(30)
    docks = list(filter(None, (gui().panel, gui().viewer)))
    wait_until(lambda: not (any(dock.busy for dock in docks) or iface.mapCanvas().isDrawing()))


def layer(tool, output):
    """The topmost one that came from this output."""
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    origins = ((provenance_of(node.layer()), node.layer()) for node in nodes)
    return next(found for o, found in origins if o and (o.tool, o.output) == (tool, output))


def fill_in(dialog, **values):
    from processing.tools.dataobjects import createContext

    for name, value in values.items():
        dialog.mainWidget().wrappers[name].setParameterValue(value, createContext())


def run_dialog(dialog):
    ended = []
    dialog.algorithmFinished.connect(lambda ok, _: ended.append(ok))
    dialog.runButton().click()
    wait_until(lambda: ended)
    dialog.close()
    return ended[0]


def click(widget, across, down, button=LEFT, keys=NO_KEYS):
    QTest.mouseClick(widget, button, keys, QPoint(round(across), round(down)))


def click_map(x, y, button=LEFT, keys=NO_KEYS):
    """Returns the place of the pixel that was clicked."""
    canvas = iface.mapCanvas()
    pixel = canvas.getCoordinateTransform().transform(QgsPointXY(x, y))
    click(canvas.viewport(), pixel.x(), pixel.y(), button, keys)
    return canvas.getCoordinateTransform().toMapCoordinates(round(pixel.x()), round(pixel.y()))


def along(feature, share):
    line = feature.geometry()
    point = line.interpolate(share * line.length()).asPoint()
    return point.x(), point.y()


def type_in(box, text):
    box.selectAll()
    QTest.keyClicks(box, text)
    settle()


def sketch(command, points):
    """Click out a slip surface on the viewer's drawing, from distances and elevations."""
    content = gui().viewer.content
    content.commands[command].trigger()
    settle()
    for point in points:
        click(content.plot, *content.plot.view.pixel(*point))
    if command == "polyline":
        click(content.plot, 100, 100, RIGHT)
    settle()


def pick(combo, text):
    """Choose an entry of a list, as a click on it does."""
    index = combo.findText(text)
    assert index >= 0, [combo.itemText(i) for i in range(combo.count())]
    combo.setCurrentIndex(index)
    combo.activated.emit(index)


def press(button):
    """A button that is hidden or disabled cannot be pressed."""
    assert button.isVisible(), button.text()
    assert button.isEnabled(), button.text()
    click(button, button.width() / 2, button.height() / 2)
    settle()


def draw(places, ended=True):
    for place in places:
        click_map(*place)
    if ended:
        click_map(*places[-1], RIGHT)
    settle()
