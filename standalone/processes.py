"""Worker processes on this machine, run by loky."""

from __future__ import annotations

import contextlib
import functools
import os
import pickle  # nosec B403
import shutil
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from multiprocessing import Pipe, resource_tracker
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any
from uuid import uuid4

import loky

from ..algorithms.toolkit.staging import writing
from .interrupts import uninterrupted

# Windows cannot wait for more processes than this.
_MOST_ON_WINDOWS = 60
# loky would take a worker's growing cache of tiles for a leak, and restart it with a warning.
_WORKER_ENVIRONMENT = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}


class Processes:
    """Workers start with the first task, and serve one stage of a run after another."""

    def __init__(self, count: int) -> None:
        self.count = min(count, _MOST_ON_WINDOWS) if os.name == "nt" else count
        self._idle: list[_Pool] = []
        self._cleanup = contextlib.ExitStack()

    @contextlib.contextmanager
    def executor(self) -> Iterator[Executor]:
        pool = self._idle.pop() if self._idle else _Pool(self.count, self._folder)
        try:
            yield pool
        except BaseException:
            pool.stop()
            raise
        self._idle.append(pool)

    def share(self, shared: object) -> Callable[[], Any]:
        """Each worker reads it from a file, once."""
        return functools.partial(_load_shared, _dump(shared, self._folder))

    def close(self) -> None:
        with self._cleanup:
            while self._idle:
                self._idle.pop().stop()

    @functools.cached_property
    def _folder(self) -> Path:
        folder = tempfile.mkdtemp(prefix="slopezone-")
        self._cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
        return Path(folder)


class _Pool(loky.ProcessPoolExecutor):
    """Results come back in files: loky waits for ever on a long message that a death cuts short."""

    def __init__(self, count: int, folder: Path) -> None:
        self._folder, self._parent_pipe = folder, Pipe(duplex=False)
        setup = self._parent_pipe[0], folder
        super().__init__(count, initializer=_start_worker, initargs=setup, env=_WORKER_ENVIRONMENT)

    def submit(self, task: Callable[..., Any], /, *arguments: Any) -> Future[Any]:
        # The first task starts the workers.
        with uninterrupted(), _interrupts_masked():
            return super().submit(_run_task, self._folder, task, *arguments)

    def stop(self) -> None:
        with uninterrupted():
            self.shutdown(kill_workers=True)
            for end in self._parent_pipe:
                end.close()


@dataclass(frozen=True)
class _ResultFile:
    """It is unpickled as the result that the file holds."""

    path: Path

    def __reduce__(self) -> tuple[Any, ...]:
        return _load_result, (self.path,)


def _run_task(folder: Path, task: Callable[..., Any], *arguments: Any) -> _ResultFile:
    return _ResultFile(_dump(task(*arguments), folder))


def _dump(value: object, folder: Path) -> Path:
    path = folder / uuid4().hex
    with writing(path), path.open("wb") as file:
        pickle.dump(value, file, pickle.HIGHEST_PROTOCOL)
    return path


def _load(path: Path) -> Any:
    with path.open("rb") as file:
        # This run wrote the file, in a folder that no other user can open.
        return pickle.load(file)  # nosec B301


@functools.lru_cache(1)
def _load_shared(path: Path) -> Any:
    return _load(path)


def _load_result(path: Path) -> Any:
    result = _load(path)
    with contextlib.suppress(OSError):
        path.unlink()
    return result


@contextlib.contextmanager
def _interrupts_masked() -> Iterator[None]:
    """A child inherits the mask, so Ctrl-C brings no traceback from one that is still starting."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # loky would start it with the first worker, and starting it clears the mask.
    resource_tracker.ensure_running()
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _start_worker(parent: Connection, folder: Path) -> None:
    def exit_with_parent() -> None:
        # Nothing is ever sent, so this returns when the parent is killed.
        wait([parent])
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()
