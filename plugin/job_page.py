"""A job's page of the panel: its choices, its scenarios and what the chosen one found."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsGeometry, QgsLayoutExporter, QgsPointXY, QgsProject
from qgis.gui import QgsFileWidget, QgsMapCanvas
from qgis.PyQt.QtCore import QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..algorithms.errors import InputError
from ..algorithms.language import tr
from ..processing.inputs import layer_reference
from ..processing.provenance import provenance_of
from . import icon
from .drawn_layers import drawn_layer
from .fields import LayerField, Paragraph, Remark, field_for, form_grid, narrow_combo
from .job_run import JobRun
from .jobs import Job, difference_step
from .map_tools import ShapeTool
from .plain_words import with_zone_words
from .print_layout import zoning_layout
from .project_site import job_choices, results_folder, save_choice, save_results_folder, save_site
from .run_groups import REPORT_FILE, SHEET_FILE, RunGroup, free_name, run_groups, run_named
from .site_form import SiteForm


class JobPage(QWidget):
    # With a `JobRun` that is ready to start.
    run_asked = pyqtSignal(object)

    def __init__(self, job: Job, form: SiteForm, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self.job, self._form, self._canvas, self.running = job, form, canvas, False
        where, *others = job.parameters
        self.where = LayerField(where, "" if where.required else tr("The whole DEM"))
        self.fields = {where.name: self.where, **{p.name: field_for(p) for p in others}}
        self._shape = getattr(where, "shapes", ("line",))[0]
        self.tool = ShapeTool(canvas, self._shape)
        self.draw = QToolButton()
        self.draw.setIcon(icon("line"))
        self.draw.setCheckable(True)
        self.draw.setToolTip(job.drawing_hint)
        self.where.row.addWidget(self.draw)
        self.tool.setButton(self.draw)
        self.site, self.site_remark, self.remark = Paragraph(), Remark(), Remark()
        self.name, self.other, self.folder = narrow_combo(), narrow_combo(), QgsFileWidget()
        self.name.setEditable(True)
        self.name.setCompleter(None)
        self.name.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.folder.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self.summary, self.outdated = Paragraph(), Remark()
        commands: dict[str, tuple[str, Callable[[], None]]] = {
            "run": (tr("Run"), self._run),
            "keep": (tr("New scenario"), self._run_beside),
            "report": (tr("Report"), partial(self._open_file, REPORT_FILE)),
            "pdf": (tr("Export PDF"), self._export),
            "files": (tr("Files"), partial(self._open_file, "")),
            "difference": (tr("Difference from"), self._compare),
        }
        self.commands = {name: QPushButton(text) for name, (text, _) in commands.items()}
        for name, (_, command) in commands.items():
            self.commands[name].clicked.connect(partial(self._attempt, command))
        self.commands["keep"].setToolTip(
            tr("Run, and keep the earlier results beside the new ones")
        )
        self._lay_out()
        for field in self.fields.values():
            field.edited.connect(self._edit)
        self.draw.clicked.connect(self.begin_drawing)
        self.tool.drawn.connect(lambda points: self._attempt(partial(self._keep_drawn, points)))
        self.tool.deactivated.connect(self.show_state)
        self.name.editTextChanged.connect(self.show_state)
        self.name.activated.connect(self._show_scenario)
        self.folder.fileChanged.connect(save_results_folder)

    def _lay_out(self) -> None:
        grid = form_grid()
        for field in self.fields.values():
            field.add_to(grid)
        for title, widget in ((tr("Name of the run"), self.name), (tr("Folder"), self.folder)):
            row = grid.rowCount()
            grid.addWidget(QLabel(title), row, 0)
            grid.addWidget(widget, row, 1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 2, 4, 2)
        layout.setSpacing(3)
        layout.addWidget(self.site)
        layout.addWidget(self.site_remark)
        layout.addLayout(grid)
        layout.addLayout(_row(self.commands["run"], self.commands["keep"]))
        layout.addWidget(self.remark)
        layout.addLayout(_row(*(self.commands[name] for name in ("report", "pdf", "files"))))
        layout.addLayout(_row(self.commands["difference"], self.other))
        layout.addWidget(self.outdated)
        layout.addWidget(self.summary)
        layout.addStretch()

    @property
    def scenario(self) -> RunGroup | None:
        """The run whose name is on show."""
        return run_named(self._run_name(), self.job.name)

    def reload(self, name: str | None = None) -> None:
        """With `name`, that run is put on show; with an empty one, the topmost."""
        choices = job_choices()
        for key, field in self.fields.items():
            if name is not None or not field.editor.hasFocus():
                field.show_value(choices.get(key))
        names = [group.name for group in run_groups(self.job.name)]
        shown = self.name.currentText() if name is None else name
        self.name.clear()
        self.name.addItems(names)
        self.name.setEditText(shown or next(iter(names), self.job.run_name))
        self.folder.blockSignals(True)
        self.folder.setFilePath(str(results_folder()))
        self.folder.blockSignals(False)
        self.show_state()

    def show_state(self, *_: object) -> None:
        mistakes = self._form.mistakes()
        self.site.setText("" if mistakes else self._form.description())
        self.site.setVisible(not mistakes)
        unused = ", ".join(self.job.unused(self._form.site))
        self.site_remark.say(
            tr("The site: {mistake}", mistake=mistakes[0]) if mistakes else "",
            unused and tr("This job does not use: {names}.", names=unused),
        )
        for field in self.fields.values():
            field.remark.say(field.mistake())
        unplaced = self.where.parameter.required and self.where.value is None
        if self._canvas.mapTool() is self.tool:
            self.where.remark.say(doubt=self.job.drawing_hint)
        elif unplaced:
            self.where.remark.say(
                tr("Choose a layer, or draw on the map with the button beside it.")
            )
        faulty = mistakes or unplaced or any(field.mistake() for field in self.fields.values())
        scenario = self.scenario
        others = [group.name for group in run_groups(self.job.name) if group != scenario]
        chosen = self.other.currentText()
        self.other.clear()
        self.other.addItems(others)
        self.other.setCurrentIndex(max(self.other.findText(chosen), 0))
        self.commands["run"].setText(tr("Run and replace") if scenario else tr("Run"))
        for name, command in self.commands.items():
            command.setVisible(
                name == "run" or (bool(scenario) and (name != "difference" or bool(others)))
            )
        self.other.setVisible(bool(scenario and others))
        for name in ("run", "keep"):
            self.commands[name].setEnabled(not (faulty or self.running))
        self.commands["difference"].setEnabled(not self.running)
        self.summary.setText(summary_of(scenario) if scenario else "")
        outdated = scenario is not None and scenario.site != self._form.site.fingerprint
        self.outdated.say(doubt=tr("The site has changed since this run.") if outdated else "")

    def begin_drawing(self, checked: bool = True) -> None:
        if checked:
            self._canvas.setMapTool(self.tool)
            self.draw.setChecked(True)
        else:
            self._canvas.unsetMapTool(self.tool)
        self.show_state()

    def _attempt(self, command: Callable[[], None], _checked: bool = False) -> None:
        self.remark.say()
        try:
            command()
        except InputError as error:
            self.remark.say(str(error))

    def _edit(self, name: str, value: Any) -> None:
        save_choice(name, value)
        self.show_state()

    def _keep_drawn(self, places: Sequence[tuple[float, float]]) -> None:
        points = [QgsPointXY(*place) for place in places]
        if self._shape == "point":
            shapes = [QgsGeometry.fromPointXY(point) for point in points]
        elif self._shape == "line":
            shapes = [QgsGeometry.fromPolylineXY(points)]
        else:
            shapes = [QgsGeometry.fromPolygonXY([points])]
        crs, name = self._canvas.mapSettings().destinationCrs(), self.where.parameter.name
        self._canvas.unsetMapTool(self.tool)
        layer = drawn_layer(name, self.job.drawn_title, self._shape, shapes, crs)
        self.where.choose(layer_reference(layer))

    def _run_name(self) -> str:
        return " ".join(self.name.currentText().split()) or self.job.run_name

    def _run(self) -> None:
        site = self._form.site
        save_site(site)
        steps = self.job.steps(site, job_choices())
        self.run_asked.emit(JobRun(self.job.name, self._run_name(), steps, site))

    def _run_beside(self) -> None:
        self.name.setEditText(free_name(self._run_name()))
        self._run()

    def _compare(self) -> None:
        after, before = self.scenario, run_named(self.other.currentText(), self.job.name)
        if after and before:
            name = tr("{after} against {before}", after=after.name, before=before.name)
            self.run_asked.emit(JobRun("difference", name, [difference_step(before, after)], None))

    def _show_scenario(self, _index: int) -> None:
        if scenario := self.scenario:
            scenario.show_alone()

    def _open_file(self, name: str) -> None:
        if scenario := self.scenario:
            _open(scenario.folder / name)

    def _export(self) -> None:
        if (scenario := self.scenario) is None:
            return
        scenario.show_alone()
        path = scenario.folder / SHEET_FILE
        exporter = QgsLayoutExporter(zoning_layout(QgsProject.instance()))
        outcome = exporter.exportToPdf(str(path), QgsLayoutExporter.PdfExportSettings())
        if outcome != QgsLayoutExporter.ExportResult.Success:
            raise InputError("{path} cannot be written. Close it if it is open.", path=path)
        self.remark.say(doubt=tr("Saved as {name}, among the files of this run.", name=path.name))
        _open(path)


def summary_of(group: RunGroup) -> str:
    """What its last tool found. That tool's layers lie on top."""
    runs = list(filter(None, map(provenance_of, group.layers)))
    count = len({warning for run in runs for warning in run.warnings})
    more = [tr("Assumptions and warnings to read in the report: {count}.", count=count)]
    return "\n".join([*map(with_zone_words, runs[0].summary), *(more if count else [])])


def _open(path: Path) -> None:
    if not path.exists():
        raise InputError("{path} is gone. Run the job again.", path=path)
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def _row(*widgets: QWidget) -> QHBoxLayout:
    row = QHBoxLayout()
    for widget in widgets:
        row.addWidget(widget, 1)
    return row
