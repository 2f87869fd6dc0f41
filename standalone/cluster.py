"""The workers of a Dask cluster that is already running."""

from __future__ import annotations

import asyncio
import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor
from multiprocessing.reduction import ForkingPickler
from typing import Any, ClassVar
from uuid import uuid4

from ..algorithms import VERSION
from ..algorithms.errors import InputError

_TIMEOUT_SECONDS = 10


class Cluster:
    def __init__(self, address: str) -> None:
        self._address = address
        self._client = _connect(address)
        try:
            # With a count of 1 the engine would not use the cluster.
            self.count = max(self._threads(), 2)
        except BaseException:
            self.close()
            raise

    @contextlib.contextmanager
    def executor(self) -> Iterator[Executor]:
        from distributed import KilledWorker

        executor = self._client.get_executor(pure=False)
        try:
            yield executor
        except KilledWorker as error:
            raise BrokenExecutor from error
        except (CancelledError, asyncio.CancelledError) as error:
            raise InputError(
                "The Dask scheduler at {address} stopped or dropped the work. Run again.",
                address=self._address,
            ) from error
        finally:
            with contextlib.suppress(OSError):
                executor.shutdown(wait=False)

    def share(self, shared: object) -> Callable[[], Any]:
        return _PickledOnce(shared)

    def close(self) -> None:
        self._client.close()

    def _threads(self) -> int:
        try:
            self._client.wait_for_workers(1, timeout=_TIMEOUT_SECONDS)
        except (TimeoutError, asyncio.TimeoutError) as error:
            raise InputError(
                "The Dask scheduler at {address} has no workers. Start some, and run again.",
                address=self._address,
            ) from error
        for worker, version in self._client.run(_version, on_error="return").items():
            if version != VERSION:
                raise InputError(
                    "The Dask worker at {worker} does not have SlopeZone {version}. "
                    "Install that version on every worker.",
                    worker=worker,
                    version=VERSION,
                )
        return sum(self._client.nthreads().values())


class _PickledOnce:
    """Travels with every batch. A worker unpickles only its first copy, and so keeps its caches."""

    _loaded: ClassVar[dict[str, Any]] = {}

    def __init__(self, shared: object) -> None:
        self._key, self._pickled = uuid4().hex, bytes(ForkingPickler.dumps(shared))

    def __call__(self) -> Any:
        loaded = _PickledOnce._loaded
        if self._key not in loaded:
            loaded = _PickledOnce._loaded = {self._key: ForkingPickler.loads(self._pickled)}
        return loaded[self._key]


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "A scheduler needs Dask, which is not installed. Install SlopeZone with its "
            "`dask` extra, or run: pip install distributed"
        ) from error
    try:
        return Client(address, timeout=_TIMEOUT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, asyncio.TimeoutError) as error:
        raise InputError(
            "No Dask scheduler answers at {address}. Check that it is running, and that the "
            "address has the form tcp://HOST:PORT.",
            address=address,
        ) from error


def _version() -> str:
    return VERSION
