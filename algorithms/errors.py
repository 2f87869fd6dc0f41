"""The two ways in which a run ends early."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from .language import tr


class InputError(ValueError):
    """Input that cannot be used. The message says what is wrong, where, and what to do.

    It takes a template and its values, as `tr` does.
    """

    def __init__(self, template: str, /, **values: object) -> None:
        super().__init__(template)
        self.template = template
        self.values = values

    def __str__(self) -> str:
        return tr(self.template, **self.values)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.template,), {"values": self.values}

    @property
    def english(self) -> str:
        """The message as it is stored in a result field."""
        return self.template.format(**self.values) if self.values else self.template


class Cancelled(Exception):
    """The user stopped the run."""


_CANCELLED: ContextVar[Callable[[], bool]] = ContextVar("cancelled", default=bool)


@contextmanager
def cancelled_by(cancelled: Callable[[], bool]) -> Iterator[None]:
    """Within it, `stop_if_cancelled` asks this."""
    token = _CANCELLED.set(cancelled)
    try:
        yield
    finally:
        _CANCELLED.reset(token)


def stop_if_cancelled() -> None:
    """For work that takes over a fraction of a second, since a thread cannot be killed."""
    if _CANCELLED.get()():
        raise Cancelled
