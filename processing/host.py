"""What the engine asks of QGIS during a run."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager

from qgis.core import QgsProcessingFeedback

from ..algorithms.errors import Cancelled
from ..algorithms.toolkit.run import Shared
from .datums import Datums
from .geo import GdalGeo

# The rest of the progress bar is for writing.
_ANALYSIS_PERCENT = 95


class QgisHost:
    """Progress and messages go to Processing's feedback, and work to threads."""

    def __init__(
        self, feedback: QgsProcessingFeedback, workers: int = 1, datums: Datums | None = None
    ) -> None:
        self.geo = GdalGeo(datums)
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

    def share(self, shared: Shared) -> Callable[[], Shared]:
        return lambda: shared

    def progress(self, fraction: float, stage: str) -> None:
        if stage != self._stage:
            self._stage = stage
            self._feedback.setProgressText(stage)
        self._feedback.setProgress(_ANALYSIS_PERCENT * fraction)

    def cancelled(self) -> bool:
        return bool(self._feedback.isCanceled())

    def check_cancelled(self) -> None:
        if self.cancelled():
            raise Cancelled

    def info(self, message: str) -> None:
        self._feedback.pushInfo(message)

    def warning(self, message: str) -> None:
        self._feedback.pushWarning(message)
