"""The sweep's numba kernels inside QGIS: cached in the user's profile, and open to Cancel."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from types import ModuleType
from typing import Any

from ..algorithms import VERSION
from ..algorithms.errors import stop_if_cancelled
from . import profile_folder


class DesktopKernels:
    """A kernel's first call compiles it for many seconds, and nothing can interrupt that."""

    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Callable[..., Any]:
        kernel = getattr(self._module, name)

        def first_call(*arguments: Any) -> Any:
            answer = _awaited(kernel, *arguments)
            setattr(self, name, kernel)
            return answer

        return first_call


def desktop_kernels() -> DesktopKernels:
    return DesktopKernels(_awaited(_imported))


def _imported() -> ModuleType:
    """numba would keep its cache in the plugin's folder, which may be shared and read-only.

    It tests that folder with `tempfile`, which on Windows loops where it may not write.
    """
    import numba

    config: Any = numba.config
    # A kernel takes the folder as it is defined, so other plugins keep theirs.
    theirs = config.CACHE_DIR
    config.CACHE_DIR = theirs or str(profile_folder() / f"compiled_{VERSION}")
    try:
        from ..algorithms.maps.sweep import compiled
    finally:
        config.CACHE_DIR = theirs
    return compiled


def _awaited(work: Callable[..., Any], *arguments: Any) -> Any:
    """Cancel leaves it to finish in the background."""
    pool = ThreadPoolExecutor(1, thread_name_prefix="slopezone-compiler")
    future = pool.submit(work, *arguments)
    pool.shutdown(wait=False)
    while wait([future], timeout=0.1).not_done:
        stop_if_cancelled()
    return future.result()
