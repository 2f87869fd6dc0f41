"""The docked panel: the site, a page for each job, and the run that is under way."""

from __future__ import annotations

import time
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QEventLoop, QSize, Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QButtonGroup,
    QFileDialog,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QStackedWidget,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..algorithms.errors import InputError
from ..algorithms.language import tr
from ..algorithms.toolkit.staging import replace_file
from . import icon
from .drawn_layers import mark_outdated_lines
from .fields import Remark
from .help_links import open_help
from .job_page import JobPage, summary_of
from .job_run import JobRun
from .jobs import jobs
from .run_groups import run_named
from .site_files import opened_site, site_file_bytes
from .site_form import SiteForm

_SITE_PAGE = "site"


class SitePanel(QgsDockWidget):
    line_asked = pyqtSignal()

    def __init__(self, iface: Any) -> None:
        super().__init__(tr("SlopeZone site"), iface.mainWindow())
        self.setObjectName("SlopeZoneSitePanel")
        self._canvas = iface.mapCanvas()
        self.run: JobRun | None = None
        self.form, self.remark = SiteForm(), Remark()
        self.pages = {job.name: JobPage(job, self.form, self._canvas) for job in jobs()}
        self.progress, self.stop = QProgressBar(), QToolButton()
        self.stop.setText(tr("Cancel"))
        self.stop.clicked.connect(self._cancel)
        self._stack = QStackedWidget()
        self.buttons: dict[str, QPushButton] = {}
        self.setWidget(self._content())
        # Layers come and go in bursts, and are in the layer tree only after the project's signal.
        self._refresh = QTimer(self)
        self._refresh.setSingleShot(True)
        self._refresh.timeout.connect(self._reload)
        self._whole = False
        for page in self.pages.values():
            page.run_asked.connect(partial(self._start, page))
        self.form.checked.connect(self._show_state)
        self.form.settled.connect(mark_outdated_lines)
        self.closed.connect(self._leave_map)
        for signal, slot in self._project_signals():
            signal.connect(slot)
        self._show_progress(None)
        self._whole = True
        self._reload()

    @property
    def busy(self) -> bool:
        return bool(self.run or self.form.busy or self._refresh.isActive())

    def release(self) -> None:
        """Disconnect the signals and stop the threads, before the plugin is unloaded."""
        for signal, slot in self._project_signals():
            signal.disconnect(slot)
        self.closed.disconnect(self._leave_map)
        self._refresh.stop()
        self.form.release()
        self._cancel()
        while self.run is not None:
            QCoreApplication.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
            time.sleep(0.01)
        self._leave_map()
        for page in self.pages.values():
            page.tool.close()
            sip.delete(page.tool)

    def open_site(self, path: Path) -> None:
        self.remark.say()
        try:
            self.form.replace_site(opened_site(path))
        except InputError as error:
            self.remark.say(str(error))
        self.buttons[_SITE_PAGE].click()

    def save_site(self, path: Path) -> None:
        try:
            if mistakes := self.form.mistakes():
                raise InputError("The site: {mistake}", mistake=mistakes[0])
            replace_file(path, site_file_bytes(self.form.site, path.parent))
            self.remark.say(doubt=tr("Saved as {path}", path=path.name))
        except InputError as error:
            self.remark.say(str(error))

    def _content(self) -> QWidget:
        content, top, grid = QWidget(), QHBoxLayout(), QGridLayout()
        group = QButtonGroup(content)
        titles = {_SITE_PAGE: tr("Site"), **{name: p.job.title for name, p in self.pages.items()}}
        for index, (name, page) in enumerate({_SITE_PAGE: self.form, **self.pages}.items()):
            button = self.buttons[name] = QPushButton(titles[name])
            button.setCheckable(True)
            button.clicked.connect(partial(self._turn_to, name))
            group.addButton(button)
            if index:
                grid.addWidget(button, *divmod(index - 1, 2))
            area = QScrollArea()
            area.setWidgetResizable(True)
            area.setFrameShape(QFrame.Shape.NoFrame)
            area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
            area.setWidget(page)
            self._stack.addWidget(area)
        self.buttons[_SITE_PAGE].setChecked(True)
        self.buttons["line"] = QPushButton(icon("line"), tr("Draw a line"))
        self.buttons["line"].clicked.connect(lambda: self.line_asked.emit())
        top.addWidget(self.buttons[_SITE_PAGE], 1)
        top.addWidget(self.buttons["line"], 1)
        for name, tip, command in (
            ("open", tr("Open a site file"), self._ask_to_open),
            ("export", tr("Save the site as a file"), self._ask_to_save),
            ("help", tr("Help"), self._open_help),
        ):
            button = self.buttons[name] = QToolButton()
            button.setIcon(icon(name))
            button.setIconSize(QSize(18, 18))
            button.setToolTip(tip)
            button.clicked.connect(command)
            top.addWidget(button)
        foot = QHBoxLayout()
        foot.addWidget(self.progress, 1)
        foot.addWidget(self.stop)
        layout = QVBoxLayout(content)
        layout.setContentsMargins(2, 2, 2, 2)
        layout.setSpacing(3)
        layout.addLayout(top)
        layout.addLayout(grid)
        layout.addWidget(self.remark)
        layout.addWidget(self._stack, 1)
        layout.addLayout(foot)
        # The pages scroll down but not across, so the panel is as wide as they need.
        content.setMinimumWidth(25 * self.fontMetrics().horizontalAdvance("00") - 20)
        return content

    def _project_signals(self) -> list[tuple[Any, Any]]:
        project = QgsProject.instance()
        root = project.layerTreeRoot()
        return [
            *(
                (s, self._note_layers)
                for s in (root.addedChildren, root.removedChildren, root.nameChanged)
            ),
            (project.projectSaved, self._note_layers),
            *(
                (s, self._note_project)
                for s in (project.cleared, project.readProject, project.crsChanged)
            ),
            (project.cleared, self._cancel),
            (self.visibilityChanged, self._note_layers),
        ]

    def _note_layers(self, *_: object) -> None:
        self._refresh.start()

    def _note_project(self, *_: object) -> None:
        self._whole = True
        self._refresh.start()

    def _reload(self) -> None:
        whole, self._whole = self._whole, False
        self.form.reload(everything=whole)
        for page in self.pages.values():
            page.reload("" if whole else None)

    def _show_state(self) -> None:
        for page in self.pages.values():
            if page.isVisible():
                page.show_state()

    def _turn_to(self, name: str, _checked: bool = False) -> None:
        self._leave_map()
        self._stack.setCurrentIndex(list(self.buttons).index(name))
        if name == _SITE_PAGE:
            self.form.reload()
            return
        self.remark.say()
        page = self.pages[name]
        page.reload()
        if name == "route" and page.where.value is None:
            page.begin_drawing()

    def _leave_map(self) -> None:
        for page in self.pages.values():
            self._canvas.unsetMapTool(page.tool)

    def _start(self, page: JobPage, run: JobRun) -> None:
        self.run = run
        run.progressed.connect(self._show_progress)
        run.ended.connect(partial(self._end, page, run.job, run.name))
        self._show_progress(0)
        run.start()

    def _cancel(self) -> None:
        if self.run is not None:
            self.run.cancel()

    def _end(self, page: JobPage, job: str, name: str, reason: str) -> None:
        # It lives on until the next run, since its task is still returning from this call.
        self._ended, self.run = self.run, None
        self._show_progress(None)
        page.reload(name if job == page.job.name else None)
        made = run_named(name, job)
        page.remark.say(reason, summary_of(made) if made and job != page.job.name else "")
        if reason:
            self.buttons[page.job.name].setChecked(True)
            self._turn_to(page.job.name)

    def _show_progress(self, percent: float | None, stage: str = "") -> None:
        running = percent is not None
        self.progress.setValue(round(percent or 0))
        self.progress.setFormat(stage or "%p%")
        self.progress.setVisible(running)
        self.stop.setVisible(running)
        for page in self.pages.values():
            if page.running != running:
                page.running = running
                page.show_state()

    def _open_help(self) -> None:
        name = [_SITE_PAGE, *self.pages][self._stack.currentIndex()]
        open_help("site-panel" if name == _SITE_PAGE else f"how-to/{name}")

    def _ask_to_open(self) -> None:
        kinds, folder = f"{tr('Site file')} (*.json)", QgsProject.instance().homePath()
        if name := QFileDialog.getOpenFileName(self, tr("Open a site file"), folder, kinds)[0]:
            self.open_site(Path(name))

    def _ask_to_save(self) -> None:
        path = Path(QgsProject.instance().homePath() or Path.home()) / "site.json"
        asking = self, tr("Save the site as a file"), str(path), f"{tr('Site file')} (*.json)"
        if name := QFileDialog.getSaveFileName(*asking)[0]:
            self.save_site(Path(name) if Path(name).suffix else Path(f"{name}.json"))
