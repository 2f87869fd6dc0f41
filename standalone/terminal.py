"""What a run shows in the terminal. Messages are plain text, never markup."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.text import Text

from ..algorithms.language import tr

# In a name from a user's file, these would be commands to the terminal.
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class Terminal:
    """Progress and messages go to stderr, and the closing summary to stdout."""

    def __init__(self) -> None:
        self._log = Console(stderr=True, soft_wrap=True)
        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            console=self._log,
            transient=True,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task(tr("Reading the inputs"), total=1.0)
        self._logged = ("", 0)

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        with self._bar if self._log.is_interactive else contextlib.nullcontext():
            yield

    def progress(self, fraction: float, stage: str) -> None:
        # At its total the bar's clock would stop, while files are still being written.
        self._bar.update(self._task, completed=min(fraction, 0.999), description=_printable(stage))
        # A log file gets a line for each stage and each tenth of the run.
        step = (stage, int(10 * fraction))
        if stage and step != self._logged and not self._log.is_interactive:
            self._logged = step
            self._show(f"{fraction:4.0%} {stage}")

    def info(self, message: str) -> None:
        self._show(message, "dim")

    def warning(self, message: str) -> None:
        self._show(tr("Warning: {message}", message=message), "yellow")

    def error(self, message: str) -> None:
        self._show(tr("Error: {message}", message=message), "red")

    def show_summary(self, summary: Sequence[str], files: Sequence[Path]) -> None:
        console = Console(soft_wrap=True)
        for line in summary:
            console.print(Text(_printable(line), "bold"))
        console.print(Text(tr("Written:")))
        for path in files:
            console.print(Text(_printable(f"  {path}")))

    def _show(self, message: str, style: str = "") -> None:
        self._log.print(Text(_printable(message), style))


def _printable(text: str) -> str:
    return _CONTROLS.sub("?", text)
