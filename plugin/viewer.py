"""The section viewer: a dock that shows saved results, and what other values would make of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer
from qgis.gui import QgsDockWidget, QgsMapTool
from qgis.PyQt.QtWidgets import QFileDialog

from ..algorithms.errors import InputError
from ..algorithms.language import tr
from ..algorithms.stability.what_if import Outcome, Sketch, outcome_of
from ..algorithms.toolkit.delivery import file_stem
from . import section_sources as sources
from .latest import Latest
from .map_link import MapLink
from .section_saving import export_titles, save_section
from .viewer_face import ViewerFace


class SectionViewer(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(tr("SlopeZone section"), iface.mainWindow())
        self.setObjectName("SlopeZoneSectionViewer")
        self._iface = iface
        self.opened: sources.Opened | None = None
        self.outcome: Outcome | None = None
        self._sketch: Sketch | None = None
        self._watched: set[str] = set()
        self._folder = Path(QgsProject.instance().homePath() or Path.home())
        self.face = face = ViewerFace()
        self.setWidget(face)
        self.link = link = MapLink(iface.mapCanvas(), self)
        self.opening, self.analysis = Latest(self), Latest(self)

        link.pick_tool.setAction(face.commands["pick"])
        link.line_tool.setAction(face.commands["line"])
        for signal, slot in (
            (face.commands["pick"].triggered, lambda: self._use(link.pick_tool)),
            (face.commands["line"].triggered, self._begin_line),
            (face.commands["circle"].triggered, partial(self._begin_sketch, True)),
            (face.commands["polyline"].triggered, partial(self._begin_sketch, False)),
            (face.commands["open"].triggered, self._ask_file),
            (face.export_asked, self._ask_export),
            (face.panel.changed, self._recompute),
            (face.panel.reset.clicked, lambda: self._open(self.opened)),
            (face.plot.sketched, self._end_sketch),
            (face.plot.hovered, lambda place: self._hover(place and place[0])),
            (link.hovered, self._hover),
            (link.pick_tool.missed, lambda: face.hint(tr("There is no section here."))),
            (link.line_tool.drawn, self.open_line),
            (self.opening.answered, self._open),
            (self.opening.refused, self._clear),
            (self.analysis.answered, self._show),
            (self.analysis.refused, self._withdraw),
            (self.closed, self._leave_map),
        ):
            signal.connect(slot)
        project = QgsProject.instance()
        project.layersAdded.connect(self._watch)
        project.cleared.connect(self._clear)
        self._watch(list(project.mapLayers().values()))
        self._clear()

    @property
    def busy(self) -> bool:
        return self.opening.busy or self.analysis.busy or self.face.plot.rendering.busy

    def start(self) -> None:
        """Come to the front with the selected section, ready for a click on another."""
        self.setUserVisible(True)
        self._use(self.link.pick_tool)
        if self.opened is not None:
            self.link.show_plan(self.opened.file.record.plan, self.opened.crs)
            return
        for layer in (self._iface.activeLayer(), *self._iface.mapCanvas().layers()):
            if sources.holds_sections(layer) and layer.selectedFeatureCount():
                self._open_feature(layer, layer.selectedFeatureIds()[0])
                return

    def release(self) -> None:
        """Let go of the project, the map and the threads, before the plugin is unloaded."""
        project = QgsProject.instance()
        project.layersAdded.disconnect(self._watch)
        project.cleared.disconnect(self._clear)
        self.closed.disconnect(self._leave_map)
        for layer in filter(None, map(project.mapLayer, self._watched)):
            with suppress(TypeError):
                layer.selectionChanged.disconnect(self._selected)
        for worker in (self.opening, self.analysis, self.face.plot.rendering):
            worker.close()
        self.link.close()

    def open_file(self, path: Path) -> None:
        self._fetch(partial(sources.from_file, path))

    def open_line(self, points: Sequence[tuple[float, float]]) -> None:
        crs = self._iface.mapCanvas().mapSettings().destinationCrs()
        try:
            self._fetch(sources.line_work(points, crs))
        except InputError as error:
            self._clear(str(error))

    def export(self, extension: str, path: Path) -> None:
        if self.outcome is None:
            return
        try:
            save_section(self.outcome.shown, extension, path)
            self.face.hint(tr("Saved as {path}", path=path))
        except InputError as error:
            self.face.hint(str(error))

    def _watch(self, layers: Sequence[QgsMapLayer]) -> None:
        for layer in filter(sources.holds_sections, layers):
            layer.selectionChanged.connect(self._selected)
            self._watched.add(layer.id())

    def _selected(self, added: Sequence[int], *_: object) -> None:
        if added and self.isVisible():
            self._open_feature(self.sender(), min(added))

    def _open_feature(self, layer: QgsVectorLayer, number: int) -> None:
        try:
            self._open(sources.from_feature(layer, layer.getFeature(number)))
        except InputError as error:
            self._clear(str(error))

    def _fetch(self, work: Callable[[], sources.Opened]) -> None:
        self._clear(tr("Calculating…"))
        self.opening.ask(work)

    def _clear(self, message: str = "") -> None:
        self.opening.drop()
        self.analysis.drop()
        self.opened = self.outcome = self._sketch = None
        self.link.show_plan(None)
        self.face.show_nothing(
            message or tr("Click a section on the map, or draw a line, to see it here.")
        )

    def _open(self, opened: sources.Opened | None) -> None:
        if opened is None:
            return
        if opened is not self.opened:
            self._clear(tr("Drawing…"))
        self.opened, self._sketch = opened, None
        self.link.show_plan(opened.file.record.plan, opened.crs)
        self.face.begin(opened.file)
        self._recompute()

    def _recompute(self) -> None:
        if self.opened is None:
            return
        work = partial(
            outcome_of, self.opened.file, self.face.panel.settings, self._sketch, self.outcome
        )
        self.face.show_waiting()
        self.analysis.ask(work)

    def _show(self, outcome: Outcome) -> None:
        self.outcome = outcome
        self.face.show_outcome(outcome, self.opened.remarks if self.opened else "")

    def _withdraw(self, reason: str) -> None:
        self.outcome = None
        self.face.show_refusal(reason)

    def _use(self, tool: QgsMapTool) -> None:
        self._iface.mapCanvas().setMapTool(tool)
        tool.action().setChecked(True)
        self.face.hint(tool.action().toolTip())

    def _begin_line(self) -> None:
        try:
            sources.line_inputs()
            self._use(self.link.line_tool)
        except InputError as error:
            self.face.commands["line"].setChecked(False)
            self.face.hint(str(error))

    def _begin_sketch(self, circle: bool, checked: bool) -> None:
        self.face.set_sketch(Sketch((), circle) if checked else None)

    def _end_sketch(self, sketch: Sketch | None) -> None:
        self.face.set_sketch(None)
        if sketch is not None:
            self._sketch = sketch
            self._recompute()

    def _hover(self, x: float | None) -> None:
        self.link.show_cursor(x)
        self.face.show_cursor(x, self.outcome.shown.record if self.outcome else None)

    def _leave_map(self) -> None:
        self.link.put_tools_away()
        self.link.show_plan(None)

    def _ask_file(self) -> None:
        kinds = f"{export_titles()['json']} (*.json)"
        name, _ = QFileDialog.getOpenFileName(
            self, tr("Open a section file"), str(self._folder), kinds
        )
        if name:
            self._folder = Path(name).parent
            self.open_file(Path(name))

    def _ask_export(self, extension: str) -> None:
        if self.outcome is None:
            return
        dialog = QFileDialog(self, tr("Export the section"), str(self._folder))
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setNameFilter(f"{export_titles()[extension]} (*.{extension})")
        dialog.setDefaultSuffix(extension)
        dialog.selectFile(f"{file_stem(self.outcome.shown.record.name)}.{extension}")
        if dialog.exec():
            path = Path(dialog.selectedFiles()[0])
            self._folder = path.parent
            self.export(extension, path)
        dialog.deleteLater()
