"""Work in the background, of which only the latest request matters."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal

from ..algorithms.errors import InputError, cancelled_by


class BackgroundWorker(QObject):
    """A request replaces the one before it, which is stopped or has its result ignored."""

    finished = pyqtSignal(object)
    failed = pyqtSignal(str)
    _ended = pyqtSignal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._pool = ThreadPoolExecutor(1, thread_name_prefix="slopezone-viewer")
        self._current: Future[Any] | None = None
        self._superseded = threading.Event()
        self._ended.connect(self._emit_outcome, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return self._current is not None

    def submit(self, work: Callable[[], Any]) -> None:
        self.cancel()
        self._superseded = threading.Event()
        self._current = self._pool.submit(_until, self._superseded, work)
        self._current.add_done_callback(self._ended.emit)

    def cancel(self) -> None:
        superseded, self._current = self._current, None
        if superseded is not None:
            superseded.cancel()
            self._superseded.set()

    def close(self) -> None:
        self.cancel()
        self._pool.shutdown()

    def _emit_outcome(self, future: Future[Any]) -> None:
        if future is not self._current:
            return
        self._current = None
        error = future.exception()
        if error is None:
            self.finished.emit(future.result())
            return
        # Even after a bug, the earlier result must not stay on show as if it were this one.
        self.failed.emit(str(error))
        if not isinstance(error, InputError):
            raise error


def _until(superseded: threading.Event, work: Callable[[], Any]) -> Any:
    with cancelled_by(superseded.is_set):
        return work()
