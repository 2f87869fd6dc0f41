"""The section viewer: a dock that shows saved results, and reanalyses them with other values."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer
from qgis.gui import QgsDockWidget, QgsMapTool
from qgis.PyQt.QtCore import QSize, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QFileDialog,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QMenu,
    QToolBar,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..algorithms.errors import InputError
from ..algorithms.language import tr
from ..algorithms.report.lengths import drawn_in
from ..algorithms.report.numbers import factor_text, number_text
from ..algorithms.report.section_export import section_dxf, section_picture, slices_csv
from ..algorithms.report.section_labels import method_title
from ..algorithms.stability.findings import FOS_CAP, SectionRecord
from ..algorithms.stability.section_file import SectionFile
from ..algorithms.stability.section_json import section_json
from ..algorithms.stability.what_if import Outcome, Sketch, lowest_factor, outcome_of, with_trials
from ..algorithms.toolkit.delivery import file_stem
from ..algorithms.toolkit.staging import replace_file
from . import icon
from . import section_sources as sources
from .background import BackgroundWorker
from .drawn_layers import keep_line
from .help_links import open_help
from .map_cells import MapPlace
from .map_link import MapLink
from .project_site import project_unit
from .section_plot import SectionPlot
from .what_if_panel import WhatIfPanel

# Pixels.
_WIDTH_FOR_BOTH = 900
_PLAIN = "QLabel { font-weight: bold; padding: 3px; }"
_WHAT_IF = "QLabel { font-weight: bold; padding: 3px; color: #1f2933; background: #ffe9a8; }"
_EXPORTS: dict[str, Callable[[SectionFile], bytes]] = {
    "png": lambda file: section_picture(file.record, "png"),
    "svg": lambda file: section_picture(file.record, "svg"),
    "pdf": lambda file: section_picture(file.record, "pdf"),
    "dxf": lambda file: section_dxf(file.record),
    "json": lambda file: section_json(file.record, file.checks).encode(),
    "csv": lambda file: slices_csv(file.record),
}


class SectionViewer(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(tr("SlopeZone section"), iface.mainWindow())
        self.setObjectName("SlopeZoneSectionViewer")
        self._iface = iface
        self.opened: sources.OpenedSection | None = None
        self.outcome: Outcome | None = None
        self._sketch: Sketch | None = None
        self._watched: set[str] = set()
        self._folder = Path(QgsProject.instance().homePath() or Path.home())
        self.content = content = ViewerContent()
        self.setWidget(content)
        self.link = link = MapLink(iface.mapCanvas(), self)
        self.opening, self.analysis = BackgroundWorker(self), BackgroundWorker(self)

        link.pick_tool.setAction(content.commands["pick"])
        link.line_tool.setAction(content.commands["line"])
        for signal, slot in (
            (content.commands["pick"].triggered, lambda: self._use_map_tool(link.pick_tool)),
            (content.commands["line"].triggered, self.begin_line),
            (content.commands["left"].triggered, lambda: link.line_tool.nudge(1)),
            (content.commands["right"].triggered, lambda: link.line_tool.nudge(-1)),
            (content.commands["keep"].triggered, self._keep_line),
            (content.commands["circle"].triggered, partial(self._begin_sketch, True)),
            (content.commands["polyline"].triggered, partial(self._begin_sketch, False)),
            (content.commands["trials"].triggered, self._recompute),
            (content.commands["open"].triggered, self._ask_file),
            (content.export_asked, self._ask_export),
            (content.panel.changed, self._recompute),
            (content.panel.reset.clicked, lambda: self._open(self.opened)),
            (content.plot.sketched, self._end_sketch),
            (content.plot.hovered, lambda place: self._hover(place and place[0])),
            (link.hovered, self._hover),
            (link.pick_tool.missed, lambda: content.hint(tr("There is no section here."))),
            (link.pick_tool.cell_picked, self.open_cell),
            (link.line_tool.drawn, self.open_line),
            (self.opening.finished, self._open),
            (self.opening.failed, self._show_message),
            (self.analysis.finished, self._show),
            (self.analysis.failed, self._show_failure),
            (self.closed, self._leave_map),
        ):
            signal.connect(slot)
        project = QgsProject.instance()
        project.layersAdded.connect(self._watch_selections)
        project.cleared.connect(self._clear)
        self._watch_selections(list(project.mapLayers().values()))
        content.make_room(iface.mapCanvas().width())
        self._clear()

    @property
    def busy(self) -> bool:
        return self.opening.busy or self.analysis.busy or self.content.plot.rendering.busy

    def start(self) -> None:
        """Come to the front with the selected section, ready for a click on another."""
        self.setUserVisible(True)
        self._use_map_tool(self.link.pick_tool)
        if self.opened is not None:
            self.link.show_plan(self.opened.file.record.plan, self.opened.crs)
            return
        for layer in (self._iface.activeLayer(), *self._iface.mapCanvas().layers()):
            if sources.holds_sections(layer) and layer.selectedFeatureCount():
                self._open_feature(layer, layer.selectedFeatureIds()[0])
                return

    def release(self) -> None:
        """Disconnect the signals and stop the threads, before the plugin is unloaded."""
        project = QgsProject.instance()
        project.layersAdded.disconnect(self._watch_selections)
        project.cleared.disconnect(self._clear)
        self.closed.disconnect(self._leave_map)
        for layer in filter(None, map(project.mapLayer, self._watched)):
            with suppress(TypeError):
                layer.selectionChanged.disconnect(self._selected)
        for worker in (self.opening, self.analysis, self.content.plot.rendering):
            worker.close()
        self.link.close()

    def open_file(self, path: Path) -> None:
        self._open_in_background(partial(sources.from_file, path))

    def open_line(self, points: Sequence[tuple[float, float]]) -> None:
        crs = self._iface.mapCanvas().mapSettings().destinationCrs()
        try:
            work = sources.line_work(points, crs)
        except InputError as error:
            self._show_message(str(error))
            return
        self._show_message(tr("Calculating…"))
        self.opening.submit(work)

    def redraw_line(self) -> None:
        """Analyse the drawn line again, because the site has changed."""
        if self.link.line_tool.line and self.isVisible():
            self.open_line(self.link.line_tool.line)

    def open_cell(self, place: MapPlace) -> None:
        try:
            self._open_in_background(sources.cell_work(place))
        except InputError as error:
            self._clear(str(error))

    def export(self, extension: str, path: Path) -> None:
        if self.outcome is None:
            return
        try:
            with drawn_in(project_unit()):
                replace_file(path, _EXPORTS[extension](self.outcome.shown))
            self.content.hint(tr("Saved as {path}", path=path))
        except InputError as error:
            self.content.hint(str(error))

    def _watch_selections(self, layers: Sequence[QgsMapLayer]) -> None:
        for layer in filter(sources.holds_sections, layers):
            layer.selectionChanged.connect(self._selected)
            self._watched.add(layer.id())

    def _selected(self, added: Sequence[int], *_: object) -> None:
        if added and self.isVisible():
            self._open_feature(self.sender(), min(added))

    def _open_feature(self, layer: QgsVectorLayer, number: int) -> None:
        try:
            self.link.forget_line()
            self._open(sources.from_feature(layer, layer.getFeature(number)))
        except InputError as error:
            self._clear(str(error))

    def _open_in_background(self, work: Callable[[], sources.OpenedSection]) -> None:
        self._clear(tr("Calculating…"))
        self.opening.submit(work)

    def _clear(self, message: str = "") -> None:
        self.link.forget_line()
        self._show_message(message)

    def _show_message(self, message: str) -> None:
        """In place of a section. A drawn line stays on the map, to be moved to a better place."""
        self.link.line_tool.show_factor("")
        self.content.offer_line(bool(self.link.line_tool.line), can_keep=False)
        self.opening.cancel()
        self.analysis.cancel()
        self.opened = self.outcome = self._sketch = None
        self.link.show_plan(None)
        self.content.show_nothing(
            message or tr("Click a zoning's map or a section, or draw a line.")
        )

    def _open(self, opened: sources.OpenedSection | None) -> None:
        if opened is None:
            return
        if opened is not self.opened:
            self._show_message(tr("Drawing…"))
        if opened.site:
            self.link.line_tool.show_factor(f"F {_factor(lowest_factor(opened.file.record))}")
            self.content.offer_line(True, can_keep=True)
        self.opened, self._sketch = opened, None
        self.link.show_plan(opened.file.record.plan, opened.crs)
        self.content.begin(opened.file)
        self._recompute()

    def _recompute(self) -> None:
        if self.opened is None:
            return
        work = partial(
            outcome_of, self.opened.file, self.content.panel.settings, self._sketch, self.outcome
        )
        trials = self.content.commands["trials"].isChecked()
        self.content.show_waiting()
        self.analysis.submit(lambda: with_trials(work()) if trials else work())

    def _show(self, outcome: Outcome) -> None:
        self.outcome = outcome
        self.content.show_outcome(outcome, self.opened.remarks if self.opened else "")

    def _show_failure(self, reason: str) -> None:
        self.outcome = None
        self.content.show_refusal(reason)

    def _use_map_tool(self, tool: QgsMapTool) -> None:
        self._iface.mapCanvas().setMapTool(tool)
        tool.action().setChecked(True)
        self.content.hint(tool.action().toolTip())

    def begin_line(self) -> None:
        try:
            sources.line_inputs()
            self._use_map_tool(self.link.line_tool)
        except InputError as error:
            self.content.commands["line"].setChecked(False)
            self.content.hint(str(error))

    def _keep_line(self) -> None:
        if self.opened is None or self.opened.made is None:
            return
        try:
            layer = keep_line(self.opened.made, self.opened.site)
        except InputError as error:
            self.content.hint(str(error))
            return
        self.link.forget_line()
        self.content.offer_line(False, can_keep=False)
        self.opened = replace(self.opened, site="")
        self.content.hint(tr("Kept in the layer {name}, without any what-if.", name=layer.name()))

    def _begin_sketch(self, circle: bool, checked: bool) -> None:
        self.content.set_sketch(Sketch((), circle) if checked else None)

    def _end_sketch(self, sketch: Sketch | None) -> None:
        self.content.set_sketch(None)
        if sketch is not None:
            self._sketch = sketch
            self._recompute()

    def _hover(self, x: float | None) -> None:
        self.link.show_cursor(x)
        self.content.show_cursor(x, self.outcome.shown.record if self.outcome else None)

    def _leave_map(self) -> None:
        self.link.unset_tools()
        self.link.forget_line()
        self.content.offer_line(False, can_keep=False)
        self.link.show_plan(None)

    def _ask_file(self) -> None:
        kinds = f"{_export_titles()['json']} (*.json)"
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
        dialog.setNameFilter(f"{_export_titles()[extension]} (*.{extension})")
        dialog.setDefaultSuffix(extension)
        dialog.selectFile(f"{file_stem(self.outcome.shown.record.name)}.{extension}")
        if dialog.exec():
            path = Path(dialog.selectedFiles()[0])
            self._folder = path.parent
            self.export(extension, path)
        dialog.deleteLater()


class ViewerContent(QWidget):
    # With the format's extension.
    export_asked = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.plot, self.panel = SectionPlot(), WhatIfPanel()
        self.headline, self.remarks, self.readout = _label(), _label(), _label()
        self.readout.setWordWrap(False)
        foot = QHBoxLayout()
        foot.addWidget(self.remarks, 1)
        foot.addWidget(self.readout)
        side = QVBoxLayout()
        side.addWidget(self.panel)
        side.addStretch()
        grid = QGridLayout(self)
        grid.setContentsMargins(4, 0, 4, 2)
        grid.setSpacing(3)
        grid.addWidget(self._toolbar(), 0, 0, 1, 2)
        grid.addWidget(self.headline, 1, 0)
        grid.addWidget(self.plot, 2, 0)
        grid.addLayout(side, 1, 1, 2, 1)
        grid.addLayout(foot, 3, 0, 1, 2)
        grid.setColumnStretch(0, 1)
        grid.setRowStretch(2, 1)

    def _toolbar(self) -> QToolBar:
        bar = QToolBar()
        bar.setIconSize(QSize(18, 18))
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        texts = {
            "pick": (
                tr("Pick on the map"),
                tr("Click a section, or any cell of a zoning. With Shift, always the cell."),
            ),
            "line": (
                tr("Draw a line"),
                tr("Click along a line on the map, and right-click to end it."),
            ),
            "left": ("", tr("Nudge the line to its left. It can be dragged on the map, too.")),
            "right": ("", tr("Nudge the line to its right. It can be dragged on the map, too.")),
            "keep": (tr("Keep"), tr("Keep the line on the map, labelled with its factor.")),
            "circle": (
                tr("Slip circle"),
                tr("Click three points on the drawing: the head, the depth and the toe."),
            ),
            "polyline": (
                tr("Slip polyline"),
                tr("Click along a slip surface on the drawing, and right-click to end it."),
            ),
            "trials": (tr("Trials"), tr("Show the surfaces that were tried, coloured by factor.")),
            "open": (tr("Open…"), tr("Open a section file")),
        }
        self.commands = {}
        for name, (text, tip) in texts.items():
            action = self.commands[name] = bar.addAction(icon(name), text)
            action.setToolTip(tip)
            action.setCheckable(name not in ("left", "right", "keep", "open"))
            # On a small screen, beside the site panel, there is no room for all of their texts.
            if name not in ("line", "keep"):
                bar.widgetForAction(action).setToolButtonStyle(
                    Qt.ToolButtonStyle.ToolButtonIconOnly
                )
        self.export = QToolButton()
        self.export.setText(tr("Export"))
        self.export.setIcon(icon("export"))
        self.export.setToolButtonStyle(bar.toolButtonStyle())
        self.export.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.export.setMenu(QMenu(self.export))
        for extension, title in _export_titles().items():
            self.export.menu().addAction(title).setData(extension)
        self.export.menu().triggered.connect(lambda action: self.export_asked.emit(action.data()))
        bar.addWidget(self.export)
        self.what_if = bar.addAction(tr("What if"))
        self.what_if.setCheckable(True)
        self.what_if.setChecked(True)
        self.what_if.toggled.connect(self.panel.setVisible)
        self.help = bar.addAction(icon("help"), tr("Help"))
        self.help.triggered.connect(lambda: open_help("viewer"))
        bar.widgetForAction(self.help).setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonIconOnly)
        return bar

    def make_room(self, width: int) -> None:
        """Where the drawing would have too little of this width, the what-if starts folded."""
        self.what_if.setChecked(width >= _WIDTH_FOR_BOTH)

    def offer_line(self, can_nudge: bool, can_keep: bool) -> None:
        for name, offered in (("left", can_nudge), ("right", can_nudge), ("keep", can_keep)):
            self.commands[name].setEnabled(offered)

    def hint(self, text: str) -> None:
        self.remarks.setText(text)

    def show_nothing(self, message: str) -> None:
        self.set_sketch(None)
        self.plot.show_message(message)
        self._set_headline("", what_if=False)
        self.hint("")
        self._enable(False)

    def begin(self, file: SectionFile) -> None:
        self.set_sketch(None)
        self.panel.fill(file)
        self._enable(True)

    def show_waiting(self) -> None:
        self.headline.setText(tr("Calculating…"))
        self.export.setEnabled(False)

    def show_refusal(self, reason: str) -> None:
        self._set_headline("", what_if=False)
        self.plot.show_message(reason)
        self.panel.reset.setEnabled(True)

    def show_outcome(self, outcome: Outcome, remarks: str) -> None:
        self.plot.show_record(outcome.shown.record)
        self._set_headline(_headline(outcome), outcome.edited)
        self.hint(remarks)
        if outcome.refusal:
            self.hint(outcome.refusal)
        self.export.setEnabled(True)
        self.panel.reset.setEnabled(outcome.edited or outcome.sketched is not None)

    def show_cursor(self, x: float | None, record: SectionRecord | None) -> None:
        self.plot.show_cursor(x)
        self.readout.setText("" if x is None or record is None else _readout(record, x))

    def set_sketch(self, sketch: Sketch | None) -> None:
        self.plot.set_sketch(sketch)
        chosen = sketch and ("circle" if sketch.circle else "polyline")
        for name in ("circle", "polyline"):
            self.commands[name].setChecked(name == chosen)
        if chosen:
            self.plot.setFocus()
            self.hint(self.commands[chosen].toolTip())

    def _set_headline(self, text: str, what_if: bool) -> None:
        self.headline.setText(text)
        self.headline.setStyleSheet(_WHAT_IF if what_if else _PLAIN)

    def _enable(self, on: bool) -> None:
        for part in (self.panel, self.export, self.commands["circle"], self.commands["polyline"]):
            part.setEnabled(on)


def _headline(outcome: Outcome) -> str:
    fos, saved = (_factor(lowest_factor(f.record)) for f in (outcome.analysed, outcome.saved))
    if outcome.edited:
        text = tr(
            "What if: factor of safety {fos} (saved: {saved}). The map is not changed.",
            fos=fos,
            saved=saved,
        )
    else:
        text = tr("Factor of safety {fos}.", fos=fos)
    if outcome.saved.record.section.partial_factors:
        text = f"{text} {tr('It is an overdesign factor, which must reach 1.')}"
    if slip := outcome.sketched:
        sketched = tr(
            "Your surface: {fos}, {method}.",
            fos=_factor(slip.fos),
            method=method_title(slip.method),
        )
        text = f"{text} {sketched}"
    return text


def _factor(fos: float) -> str:
    if math.isnan(fos):
        return tr("not found")
    return f"≥ {FOS_CAP:g}" if fos >= FOS_CAP else factor_text(fos)


def _readout(record: SectionRecord, x: float) -> str:
    section, stations = record.section, record.stations
    if not section.x[0] <= x <= section.x[-1]:
        return ""
    unit = project_unit()
    along, ground = np.divide([x, np.interp(x, section.x, section.ground)], unit.metres)
    text = tr("{x:.1f} {unit}, ground {z:.1f} {unit}", x=along, z=ground, unit=unit.symbol)
    if len(stations) and stations[0] <= x <= stations[-1]:
        nearest = np.abs(stations - x).argmin()
        values = {name: profile[nearest] for name, profile in record.profiles.items()}
        text += f", F {_factor(values.get('fos', math.nan))}"
        if values.get("creep_mm_yr", 0) > 0:
            text += f", {number_text(values['creep_mm_yr'], 3)} {tr('mm/yr')}"
    return text


def _label() -> QLabel:
    """For text that holds the user's names."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


def _export_titles() -> dict[str, str]:
    """By extension."""
    return {
        "png": tr("Picture (PNG)"),
        "svg": tr("Drawing (SVG)"),
        "pdf": tr("Drawing (PDF)"),
        "dxf": tr("CAD drawing to true scale (DXF)"),
        "json": tr("Section file (JSON)"),
        "csv": tr("Slices of surface 1 (CSV)"),
    }
