"""Running a tool without QGIS."""

from __future__ import annotations

import contextlib
import logging
import numbers
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol

from ..algorithms import VERSION
from ..algorithms.errors import InputError
from ..algorithms.toolkit.declaration import Tool
from ..algorithms.toolkit.execute import execute
from ..algorithms.toolkit.staging import Location, check_output
from .cluster import Cluster
from .geo import ProjGeo
from .inputs import Inputs
from .processes import Processes
from .results import Results
from .saving import check_destination

_log = logging.getLogger("slopezone")


class Feedback(Protocol):
    def progress(self, fraction: float, stage: str) -> None: ...

    def info(self, message: str) -> None: ...

    def warning(self, message: str) -> None: ...


class LogFeedback:
    """Messages go to the `slopezone` logger, which by default shows only warnings."""

    def progress(self, fraction: float, stage: str) -> None:
        _log.debug("%3.0f%% %s", 100 * fraction, stage)

    def info(self, message: str) -> None:
        _log.info(message)

    def warning(self, message: str) -> None:
        _log.warning(message)


class StandaloneHost:
    def __init__(self, pool: Processes | Cluster, feedback: Feedback) -> None:
        self.geo = ProjGeo()
        self.workers, self.executor, self.share = pool.count, pool.executor, pool.share
        self.progress, self.info, self.warning = feedback.progress, feedback.info, feedback.warning

    def cancelled(self) -> bool:
        """Here a run is stopped by KeyboardInterrupt."""
        return False


def run_tool(
    tool: Tool,
    arguments: Mapping[str, Any],
    feedback: Feedback,
    out: str | os.PathLike[str] | None = None,
    workers: int = 1,
    scheduler: str | None = None,
) -> Results:
    """`out` is checked before the work, so that a long run is not lost. The caller saves to it."""
    if not isinstance(workers, numbers.Integral) or workers < 1:
        raise InputError("workers is '{value}'; expected a whole number from 1.", value=workers)
    _choose_kernel_cache()
    with contextlib.closing(Inputs()) as inputs:
        values = inputs.values(tool, arguments)
        if out is not None:
            check_destination(tool, Path(out).expanduser(), inputs.files)
        pool = Cluster(scheduler) if scheduler else Processes(int(workers))
        with contextlib.closing(pool):
            delivery = execute(tool, values, StandaloneHost(pool, feedback))
    return Results(tool, delivery, inputs.files)


def _choose_kernel_cache() -> None:
    """numba tries the package's folder with `tempfile`, which on Windows loops if it is barred."""
    if sys.platform == "win32" and "NUMBA_CACHE_DIR" not in os.environ:
        try:
            check_output(Location(Path(__file__).with_name("__pycache__")), (), is_folder=True)
        except InputError:
            home = Path(os.environ.get("LOCALAPPDATA") or Path.home())
            os.environ["NUMBA_CACHE_DIR"] = str(home / "slopezone" / f"compiled_{VERSION}")
