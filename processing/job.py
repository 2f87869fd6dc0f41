"""One run of an algorithm: prepared where the project lives, and run in any thread."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from ..algorithms.errors import InputError
from ..algorithms.toolkit.execute import execute
from ..algorithms.toolkit.run import Shared
from .destinations import check_destinations, destinations_of
from .geo import GdalGeo
from .inputs import Inputs, storable
from .origin import Origin
from .outputs import Outputs
from .parameters import WORKERS, inputs_of, key
from .places import project_files

if TYPE_CHECKING:
    from .algorithm import ToolAlgorithm

# The rest of the progress bar is for writing.
_ANALYSIS_PERCENT = 95


class Job:
    def __init__(
        self, algorithm: ToolAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        self._tool = algorithm.tool
        self._inputs = Inputs(algorithm, parameters, context)
        self._destinations = destinations_of(algorithm, parameters, context)
        self._open_files = project_files(context)
        given = {
            key(p): storable(p, parameters.get(key(p)), context) for p in inputs_of(self._tool)
        }
        self._origin = Origin(self._tool.name, uuid4().hex, given)
        self._workers = 1
        if self._tool.parallel:
            self._workers = _workers(algorithm.parameterAsString(parameters, key(WORKERS), context))

    def run(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> dict[str, str]:
        host = QgisHost(feedback, self._workers)
        try:
            places = self._inputs.places()
            check_destinations(self._destinations, places)
            delivery = execute(self._tool, self._inputs.read(host), host)
            outputs = Outputs(delivery, host, context, places, self._open_files, self._origin)
            results = outputs.write(self._destinations)
        finally:
            self._inputs.close()
        for line in delivery.summary:
            host.info(line)
        feedback.setProgress(100)
        return results


class QgisHost:
    """Progress and messages go to Processing's feedback, and work to threads."""

    def __init__(self, feedback: QgsProcessingFeedback, workers: int = 1) -> None:
        self.geo = GdalGeo()
        self.workers = workers
        self._feedback = feedback
        self._stage = ""

    @contextmanager
    def executor(self) -> Iterator[Executor]:
        pool = ThreadPoolExecutor(self.workers, thread_name_prefix="slopezone")
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)

    def parcel(self, shared: Shared) -> Callable[[], Shared]:
        return lambda: shared

    def progress(self, fraction: float, stage: str) -> None:
        if stage != self._stage:
            self._stage = stage
            self._feedback.setProgressText(stage)
        self._feedback.setProgress(_ANALYSIS_PERCENT * fraction)

    def cancelled(self) -> bool:
        return bool(self._feedback.isCanceled())

    def info(self, message: str) -> None:
        self._feedback.pushInfo(message)

    def warning(self, message: str) -> None:
        self._feedback.pushWarning(message)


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
