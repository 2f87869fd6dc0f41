"""One run of a job: its tools in turn in the background, and then its folder and its group.

Nothing of an earlier run is touched until the last tool has finished.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from uuid import uuid4

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsMessageLog,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal

from ..algorithms.errors import InputError
from ..algorithms.language import tr
from ..algorithms.toolkit import declaration as declared
from ..algorithms.toolkit.staging import Location, Staging, writing
from ..processing.algorithm import ToolAlgorithm
from ..processing.parameters import key
from . import TITLE
from .jobs import Step
from .project_site import ProjectSite, results_folder
from .run_groups import REPORT_FILE, SHEET_FILE, RunGroup, SavedLayer, free_path, run_named
from .site_files import site_file_bytes


class _Feedback(QgsProcessingFeedback):
    stage = ""
    error = ""

    def setProgressText(self, text: str) -> None:
        self.stage = text

    def reportError(self, error: str, fatalError: bool = False) -> None:
        if "Traceback" in error:
            QgsMessageLog.logMessage(error, TITLE, Qgis.MessageLevel.Critical)
            error = tr("SlopeZone has met a fault of its own. Log Messages has the details.")
        self.error = self.error or error


class JobRun(QObject):
    # The percentage that is done, and the stage.
    progressed = pyqtSignal(float, str)
    # With the reason if it failed or was cancelled, and else with nothing.
    ended = pyqtSignal(str)

    def __init__(
        self, job: str, name: str, steps: Sequence[Step], site: ProjectSite | None
    ) -> None:
        """It replaces the run of that job and name, if there is one. `site` is saved with it."""
        super().__init__()
        self.job, self.name = job, name
        self._steps, self._site, self._done = steps, site, 0
        self._layers: list[SavedLayer] = []
        self._run = uuid4().hex
        earlier = run_named(name, job)
        if earlier is not None:
            self._refuse_own_results(earlier)
        self._folder = earlier.folder if earlier else free_path(results_folder(), name)
        self._staging = Staging(self._folder, "job")
        with writing(self._folder):
            self._staging.path(self._folder / REPORT_FILE)
        self._task: QgsProcessingAlgRunnerTask | None = None
        self._cancelled = False

    def start(self, before: dict[str, Any] | None = None) -> None:
        """`before` holds the results of the step before."""
        step, project = self._steps[self._done], QgsProject.instance()
        linked = {name: (before or {})[f"OUTPUT_{o.upper()}"] for name, o in step.links.items()}
        outputs = {
            key(output): QgsProcessingOutputLayerDefinition(
                self._address(step.tool, output), project
            )
            for output in step.tool.all_outputs
        }
        self._context, self._feedback = QgsProcessingContext(), _Feedback()
        self._context.setProject(project)
        self._feedback.progressChanged.connect(self._progress, Qt.ConnectionType.QueuedConnection)
        self._algorithm = ToolAlgorithm(step.tool)
        self._task = QgsProcessingAlgRunnerTask(
            self._algorithm, {**step.parameters, **linked, **outputs}, self._context, self._feedback
        )
        self._task.executed.connect(self._finish_step)
        QgsApplication.taskManager().addTask(self._task)

    def cancel(self) -> None:
        self._cancelled = True
        if self._task is not None:
            self._task.cancel()

    def _refuse_own_results(self, earlier: RunGroup) -> None:
        given = [value for step in self._steps for value in step.parameters.values()]
        for layer in earlier.layers:
            if layer.id() in given:
                raise InputError(
                    "{layer} is an input, and a result of the run that would be replaced. Run this "
                    "as a new scenario.",
                    layer=layer.name(),
                )

    def _address(self, tool: declared.Tool, output: declared.Output) -> str:
        if isinstance(output, declared.LayerOutput):
            return str(Location(self._staged(f"{tool.name}.gpkg"), output.name))
        if not isinstance(output, declared.FileOutput):
            return str(self._staged(f"{output.name}.tif"))
        prefix = "" if tool is self._steps[-1].tool else f"{tool.name}_"
        return str(self._staged(f"{prefix}{output.name}.{output.extension}"))

    def _staged(self, name: str) -> Path:
        return self._staging.path(self._folder / name)

    def _progress(self, percent: float) -> None:
        if self._task is not None:
            self.progressed.emit(
                (100 * self._done + percent) / len(self._steps), self._feedback.stage
            )

    def _finish_step(self, succeeded: bool, results: dict[str, Any]) -> None:
        self._task = None
        self._take_layers(self._steps[self._done])
        self._done += 1
        try:
            if self._cancelled or self._feedback.isCanceled():
                self._end(tr("Cancelled."))
            elif not succeeded:
                self._end(self._feedback.error or tr("The run stopped with no result."))
            elif self._done < len(self._steps):
                self.start(results)
            else:
                self._publish()
                self._end("")
        except InputError as error:
            self._end(str(error))

    def _take_layers(self, step: Step) -> None:
        """The layers themselves are closed, because Windows cannot move a file that is open."""
        taken = []
        for name in sorted(self._context.layersToLoadOnCompletion(), reverse=True):
            layer = self._context.takeResultLayer(name)
            saved = SavedLayer.of(layer)
            sip.delete(layer)
            if saved and (origin := saved.provenance).output not in step.unloaded:
                hidden = origin.hidden or origin.output in step.hidden
                taken.append(
                    replace(saved, provenance=replace(origin, run=self._run, hidden=hidden))
                )
        self._context.temporaryLayerStore().removeAllMapLayers()
        self._layers = [*taken, *self._layers]

    def _publish(self) -> None:
        folder, earlier = self._folder, run_named(self.name, self.job)
        # A site with a temporary layer has no file, and its report still lists the inputs.
        with suppress(InputError):
            if self._site is not None:
                self._staged("site.json").write_bytes(site_file_bytes(self._site, folder))
        if not self._layers:
            raise InputError("The run gave nothing to put on the map.")
        files = sorted(path.name for path in self._staged(REPORT_FILE).parent.iterdir())
        group = earlier or RunGroup.added(self.job, self.name)
        old_files, old_layers = group.files, group.emptied()
        for name in (*old_files, SHEET_FILE):
            self._staging.remove(folder / name)
        try:
            self._staging.publish()
        except InputError:
            group.fill(folder, old_layers, old_files)
            raise
        group.fill(folder, self._layers, files)
        group.set_site(self._site.fingerprint if self._site else "")
        group.show_alone()

    def _end(self, reason: str) -> None:
        self._staging.close()
        with suppress(OSError):
            self._folder.rmdir()
        self.ended.emit(reason)
