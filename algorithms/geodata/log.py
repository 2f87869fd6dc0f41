"""The log to which the readers of users' data write notes, assumptions and warnings."""

from __future__ import annotations

from typing import Protocol


class Log(Protocol):
    """Each method takes a template and its values, as `tr` does."""

    def note(self, template: str, /, **values: object) -> None: ...

    def assume(self, template: str, /, **values: object) -> None: ...

    def warn(self, template: str, /, **values: object) -> None: ...
