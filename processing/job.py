"""One run of an algorithm: prepared in the project's thread, and run in any thread."""

from __future__ import annotations

from typing import Any
from uuid import uuid4

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingFeedback

from ..algorithms.errors import InputError, cancelled_by
from ..algorithms.maps.sweep.kernels import load_with
from ..algorithms.toolkit.declaration import Tool
from ..algorithms.toolkit.execute import execute
from .compiling import desktop_kernels
from .destinations import check_destinations, destinations_of
from .host import QgisHost
from .inputs import Inputs, storable
from .layer_sources import project_files
from .outputs import Outputs
from .parameters import WORKERS, inputs_of, key
from .provenance import Provenance


class Job:
    def __init__(
        self,
        tool: Tool,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
    ) -> None:
        self._tool = tool
        self._inputs = Inputs(tool, parameters, context)
        self._destinations = destinations_of(tool, algorithm, parameters, context)
        self._open_files = project_files(context)
        given = {key(p): storable(p, parameters.get(key(p)), context) for p in inputs_of(tool)}
        self._provenance = Provenance(tool.name, uuid4().hex, given)
        self._workers = 1
        if tool.parallel:
            self._workers = _workers(algorithm.parameterAsString(parameters, key(WORKERS), context))

    def run(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> dict[str, str]:
        host = QgisHost(feedback, self._workers)
        load_with(desktop_kernels)
        try:
            sources = self._inputs.locations()
            check_destinations(self._destinations, sources)
            with cancelled_by(host.cancelled):
                delivery = execute(self._tool, self._inputs.read(host.check_cancelled), host)
                results = Outputs(
                    delivery, host, context, sources, self._open_files, self._provenance
                ).write(self._destinations)
        finally:
            self._inputs.close()
        for line in delivery.summary:
            host.info(line)
        feedback.setProgress(100)
        return results


def _workers(text: str) -> int:
    count = text.strip() or "1"
    if not (count.isdecimal() and WORKERS.maximum and 1 <= int(count) <= WORKERS.maximum):
        raise InputError(
            "{name} is '{value}'; expected a whole number from 1 to {limit}.",
            name=WORKERS.name,
            value=text,
            limit=WORKERS.maximum,
        )
    return int(count)
