"""Any tool as a Processing algorithm."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)
from qgis.PyQt.QtGui import QIcon

from ..algorithms.errors import Cancelled, InputError
from ..algorithms.language import tr
from ..algorithms.toolkit.declaration import GROUPS, Tool
from . import ICON
from .parameters import definitions, key

if TYPE_CHECKING:
    from .job import Job


class ToolAlgorithm(QgsProcessingAlgorithm):
    _job: Job | InputError

    def __init__(self, tool: Tool) -> None:
        super().__init__()
        self.tool = tool

    def createInstance(self) -> ToolAlgorithm:
        return ToolAlgorithm(self.tool)

    def name(self) -> str:
        return self.tool.name

    def displayName(self) -> str:
        return tr(self.tool.title)

    def groupId(self) -> str:
        return self.tool.group

    def group(self) -> str:
        return tr(GROUPS[self.tool.group])

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def shortDescription(self) -> str:
        return self.shortHelpString().split("\n")[0]

    def shortHelpString(self) -> str:
        # The dialog makes a paragraph of each line.
        paragraphs = escape(tr(self.tool.help), quote=False).split("\n\n")
        return "\n".join(" ".join(paragraph.split()) for paragraph in paragraphs)

    def initAlgorithm(self, configuration: Any = None) -> None:
        for definition in definitions(self.tool):
            self.addParameter(definition)

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        """Only what is missing. The run judges the rest, and unlike QGIS it says what is wrong."""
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
        # Imported here so that QGIS starts without the readers and writers.
        from .job import Job

        try:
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
