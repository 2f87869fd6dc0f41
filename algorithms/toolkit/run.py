"""One run of a tool: its values, its log and its workers."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import AbstractContextManager, closing
from typing import Any, Protocol, TypeVar

from ..errors import Cancelled, InputError, cancelled_by, stop_if_cancelled
from ..geodata.services import Geo
from ..language import tr
from ..site.model import Site

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_RESTARTS = 3


class Host(Protocol):
    @property
    def geo(self) -> Geo: ...

    @property
    def workers(self) -> int:
        """With 1, the work is done in the calling thread and `executor` is not called."""

    def executor(self) -> AbstractContextManager[Executor]:
        """A fresh executor. Leaving the context drops whatever work is still waiting."""

    def share(self, shared: Shared) -> Callable[[], Shared]:
        """What to send with each task, so that a worker can call for `shared`."""

    def progress(self, fraction: float, stage: str) -> None: ...

    def cancelled(self) -> bool: ...

    def info(self, message: str) -> None: ...

    def warning(self, message: str) -> None: ...


class Run:
    """`run["name"]` is a parameter's checked value. Messages take a template, as `tr` does."""

    def __init__(self, values: Mapping[str, Any], host: Host) -> None:
        self.values = values
        self.host = host
        self.geo = host.geo
        self.notes: list[str] = []
        self.assumptions: list[str] = []
        self.warnings: list[str] = []
        self.alerts: list[str] = []
        # Each message without its value `aside`, which is for whoever has the layers at hand.
        self.without_asides: dict[str, str] = {}
        # The ground models that have been read.
        self.sites: list[Site] = []
        self._stage = ("", 0.0, 1.0)

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def note(self, template: str, /, **values: object) -> None:
        """Something that the run decided or repaired."""
        self._log(self.notes, self.host.info, template, values)

    def assume(self, template: str, /, **values: object) -> None:
        """An assumption that may be unconservative. It stands at the top of the report."""
        self._log(self.assumptions, self.host.warning, template, values)

    def warn(self, template: str, /, **values: object) -> None:
        self._log(self.warnings, self.host.warning, template, values)

    def alert(self, template: str, /, **values: object) -> None:
        """A warning that changes how the whole result is to be read. It opens the report."""
        self._log(self.alerts, self.host.warning, template, values)

    def stage(self, title: str, start: float, end: float) -> None:
        """Begin the step, with a translated title, that takes the run from `start` to `end`."""
        self._stage = (title, start, end)
        self.advance(0.0)

    def advance(self, fraction: float) -> None:
        """Report progress through the present stage, and stop if the user has cancelled."""
        if self.host.cancelled():
            raise Cancelled
        title, start, end = self._stage
        self.host.progress(start + (end - start) * fraction, title)

    def map(
        self,
        task: Callable[[Shared, Item], Outcome],
        shared: Shared,
        items: Sequence[Item],
        batch: int = 1,
    ) -> Iterator[Outcome]:
        """`task(shared, item)` for each item, in order, on the host's workers.

        `task` is a module-level function. `shared` travels with every batch of items, so a batch
        should be worth about a second.
        """
        if self.host.workers > 1 and len(items) > batch:
            batches = [items[i : i + batch] for i in range(0, len(items), batch)]
            outcomes = self._spread(task, shared, deque(batches))
        else:
            outcomes = (_stoppable(self.host.cancelled, task, shared, item) for item in items)
        with closing(outcomes):
            for done, outcome in enumerate(outcomes, 1):
                self.advance(done / len(items))
                yield outcome

    def _spread(
        self, task: Callable[[Shared, Item], Outcome], shared: Shared, todo: deque[Sequence[Item]]
    ) -> Generator[Outcome, None, None]:
        deaths, get_shared, stop = 0, self.host.share(shared), _Stop()
        while todo:
            try:
                with self.host.executor() as executor:
                    running: deque[Future[list[Outcome]]] = deque()
                    while todo:
                        while len(running) < min(len(todo), 3 * self.host.workers):
                            running.append(
                                executor.submit(_each, task, get_shared, stop, todo[len(running)])
                            )
                        while wait([running[0]], timeout=0.1).not_done:
                            if self.host.cancelled():
                                stop.set()
                                raise Cancelled
                        outcomes = running.popleft().result()
                        todo.popleft()
                        deaths = 0
                        try:
                            yield from outcomes
                        except GeneratorExit:
                            stop.set()
                            raise
            except BrokenExecutor as error:
                deaths += 1
                if deaths > _RESTARTS:
                    raise InputError(
                        "The worker processes keep stopping, perhaps for lack of memory. "
                        "Run with one worker, or on a smaller area."
                    ) from error
                self.note("A worker stopped; its work is being done again.")

    def _log(
        self, kept: list[str], show: Callable[[str], None], text: str, values: dict[str, object]
    ) -> None:
        message = tr(text, **values)
        if message not in kept:
            plain = tr(text, **values | {"aside": ""}).strip() if "aside" in values else message
            self.without_asides[message] = plain
            kept.append(message)
            show(message)


class _Stop(threading.Event):
    """Tells threads to stop. A process is killed instead, and gets an event that is never set."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _Stop, ()


def _each(
    task: Callable[[Shared, Item], Outcome],
    get_shared: Callable[[], Shared],
    stop: _Stop,
    items: Sequence[Item],
) -> list[Outcome]:
    shared = get_shared()
    return [_stoppable(stop.is_set, task, shared, item) for item in items]


def _stoppable(
    cancelled: Callable[[], bool],
    task: Callable[[Shared, Item], Outcome],
    shared: Shared,
    item: Item,
) -> Outcome:
    with cancelled_by(cancelled):
        stop_if_cancelled()
        return task(shared, item)
