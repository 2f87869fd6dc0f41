"""Any tool as a Processing algorithm."""

from __future__ import annotations

from html import escape
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingException, QgsProcessingFeedback

from ..algorithms.errors import Cancelled, InputError
from ..algorithms.language import tr
from ..algorithms.toolkit.declaration import GROUPS, Tool
from .job import Job
from .parameters import definitions, key
from .toolbox_entry import ToolboxAlgorithm, ToolboxEntry


class ToolAlgorithm(ToolboxAlgorithm):
    _job: Job | InputError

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

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        """Only missing values. The run checks the rest, with clearer messages than QGIS's."""
        for parameter in self.tool.parameters:
            if parameter.required and parameters.get(key(parameter)) is None:
                name = key(parameter)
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
            self._job = Job(self.tool, self, parameters, context)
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
        try:
            if isinstance(self._job, InputError):
                raise self._job
            return self._job.run(context, feedback or QgsProcessingFeedback())
        except Cancelled:
            return {}
        except InputError as error:
            message = str(error)
        finally:
            del self._job
        raise QgsProcessingException(message)
