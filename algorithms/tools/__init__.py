"""A folder a subject. Every front end offers each module's `TOOL`."""

from __future__ import annotations

import functools
import pkgutil
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..toolkit.declaration import Tool


@functools.cache
def all_tools() -> dict[str, Tool]:
    """Every tool by name, in the order of their groups."""
    from ..toolkit.declaration import GROUPS

    found = pkgutil.walk_packages(__path__, f"{__name__}.")
    # When the plugin is updated, QGIS drops only the modules that came through `__import__`.
    modules = (__import__(module.name, fromlist=["TOOL"]) for module in found)
    tools = [module.TOOL for module in modules if hasattr(module, "TOOL")]
    tools.sort(key=lambda tool: (list(GROUPS).index(tool.group), tool.name))
    return {tool.name: tool for tool in tools}
