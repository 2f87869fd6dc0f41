"""Any tool as a Processing algorithm."""

from __future__ import annotations

import threading
from contextlib import AbstractContextManager
from datetime import date
from html import escape
from typing import Any
from uuid import uuid4

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)

from ..algorithms.errors import Cancelled, InputError, cancelled_by
from ..algorithms.language import input_name, inputs_labelled, tr
from ..algorithms.maps.sweep.kernels import load_with
from ..algorithms.toolkit.declaration import GROUPS, SITE, Tool
from ..algorithms.toolkit.execute import execute
from ..algorithms.toolkit.site_file import must_be_given
from .compiling import desktop_kernels
from .destinations import check_destinations, destinations_of
from .host import QgisHost
from .inputs import Inputs, storable, unwrapped
from .layer_sources import project_files
from .outputs import Outputs
from .parameters import WORKERS, definitions, inputs_of, key
from .provenance import Provenance
from .toolbox_entry import ToolboxAlgorithm, ToolboxEntry


class ToolAlgorithm(ToolboxAlgorithm):
    _job: Job | InputError
    # What the run has written, and the thread in which it ran.
    _written: tuple[Outputs, int] | None = None

    def __init__(self, tool: Tool) -> None:
        # The dialog makes a paragraph of each line.
        paragraphs = escape(tr(tool.help), quote=False).split("\n\n")
        text = "\n".join(" ".join(paragraph.split()) for paragraph in paragraphs)
        group = tr(GROUPS[tool.group])
        super().__init__(ToolboxEntry(tool.name, tr(tool.title), tool.group, group, text))
        self.tool = tool

    def createInstance(self) -> ToolAlgorithm:
        return ToolAlgorithm(self.tool)

    def initAlgorithm(self, configuration: Any = None) -> None:
        for definition in definitions(self.tool):
            self.addParameter(definition)

    def createCustomParametersWidget(self, parent: Any = None) -> None:
        """QGIS asks this just before it makes its own dialog, which then starts from these values.

        The model designer does not ask, so no model takes in a site unawares.
        """
        provider = self.provider()
        for name, value in getattr(provider, "dialog_values", lambda _: {})(self.tool).items():
            self.parameterDefinition(name).setGuiDefaultValueOverride(value)

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        """Only missing values. The run checks the rest, with clearer messages than QGIS's."""
        has_site = unwrapped(parameters.get(key(SITE)), context) is not None
        for parameter in self.tool.parameters:
            needed = must_be_given(self.tool, parameter) if has_site else parameter.required
            if needed and parameters.get(key(parameter)) is None:
                with _labelled(self.tool):
                    name = input_name(parameter.name)
                return False, tr(
                    "{name} is missing, and this tool cannot run without it.", name=name
                )
        return True, ""

    def prepareAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> bool:
        try:
            with _labelled(self.tool):
                self._job = Job(self, parameters, context)
        except InputError as error:
            # Raised from here, its message would not reach the caller of `processing.run`.
            self._job = error
        return True

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> dict[str, str]:
        with _labelled(self.tool):
            try:
                if isinstance(self._job, InputError):
                    raise self._job
                outputs, results = self._job.run(context, feedback or QgsProcessingFeedback())
                self._written = outputs, threading.get_ident()
                return results
            except Cancelled:
                return {}
            except InputError as error:
                message = str(error)
            finally:
                del self._job
        raise QgsProcessingException(message)

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, str]:
        """A coordinate system that was first built in a worker thread dies with that thread.

        So layers are made here, after QGIS has forgotten the systems that the run built.
        """
        if self._written is None:
            return {}
        (outputs, thread), self._written = self._written, None
        if thread != threading.get_ident():
            QgsCoordinateReferenceSystem.invalidateCache()
        return outputs.load(context)


class Job:
    """One run: prepared in the project's thread, and run in any thread."""

    def __init__(
        self, algorithm: ToolAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        self._tool = tool = algorithm.tool
        self._inputs = Inputs(tool, parameters, context)
        self._destinations = destinations_of(tool, algorithm, parameters, context)
        self._open_files = project_files(context)
        whole = self._inputs.parameters
        given = {key(p): storable(p, whole.get(key(p)), context) for p in inputs_of(tool)}
        self._provenance = Provenance(tool.name, uuid4().hex, given, date=date.today().isoformat())
        known = {definition.name() for definition in algorithm.parameterDefinitions()}
        self._unknown = ", ".join(
            name
            for name, value in parameters.items()
            if name not in known and unwrapped(value, context) is not None
        )
        self._workers = 1
        if tool.parallel:
            self._workers = _workers(algorithm.parameterAsString(parameters, key(WORKERS), context))

    def run(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> tuple[Outputs, dict[str, str]]:
        host = QgisHost(feedback, self._workers, self._inputs.datums)
        if self._unknown:
            host.warning(
                tr(
                    "This tool has no such parameters, so they are not used: {names}.",
                    names=self._unknown,
                )
            )
        load_with(desktop_kernels)
        try:
            sources = self._inputs.locations()
            open_files = [*self._open_files, *sources]
            check_destinations(self._destinations, sources, open_files)
            with cancelled_by(host.cancelled):
                delivery = execute(self._tool, self._inputs.read(host.check_cancelled), host)
                outputs = Outputs(delivery, host, context, sources, open_files, self._provenance)
                results = outputs.write(self._destinations)
        finally:
            self._inputs.close()
        for line in delivery.summary:
            host.info(line)
        feedback.setProgress(100)
        return outputs, results


def _labelled(tool: Tool) -> AbstractContextManager[None]:
    """Messages call the inputs what the dialog does, or what `qgis_process` is given."""
    typed = QgsApplication.platform() == "qgis_process"
    return inputs_labelled({p.name: key(p) if typed else tr(p.label) for p in inputs_of(tool)})


def _workers(text: str) -> int:
    count = text.strip() or "1"
    if not (count.isdecimal() and WORKERS.maximum and 1 <= int(count) <= WORKERS.maximum):
        raise InputError(
            "{name} is '{value}'; expected a whole number from 1 to {limit}.",
            name=tr(WORKERS.label),
            value=text,
            limit=WORKERS.maximum,
        )
    return int(count)
