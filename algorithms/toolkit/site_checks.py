"""The mistakes in a site, each put down to the input that makes it, found before any run."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import InputError, stop_if_cancelled
from .declaration import Tool
from .earthquake_inputs import with_earthquake
from .execute import checked_value
from .run import Host, Run
from .site_file import SITE_KEYS
from .site_inputs import TERRAIN_INPUTS, site_of, terrain_of
from .situation_inputs import with_situation
from .swelling_inputs import softened

# Inputs that say how to read another, and are tried with it.
_COMPANIONS = {
    "geology": ("geology_field",),
    "landslides": ("landslide_field", "depth_field"),
    "boreholes": ("boreholes_crs", "boreholes_swap_xy"),
    "pga": ("magnitude",),
}


@dataclass(frozen=True)
class SiteCheck:
    """Translated, by the name of the input."""

    mistakes: Mapping[str, str]
    doubts: Mapping[str, str]


def check_site(tool: Tool, values: Mapping[str, Any], host: Host) -> SiteCheck:
    """`tool` takes all of `SITE_KEYS`. Without materials, only the DEM is checked."""

    def run_with(names: Collection[str]) -> Run:
        stop_if_cancelled()
        checked = {
            p.name: checked_value(p, values.get(p.name)) if p.name in names else p.default
            for p in tool.parameters
        }
        return Run(checked, host)

    def mistake_in(names: Collection[str]) -> str:
        try:
            run = run_with(names)
            with_earthquake(run, with_situation(run, softened(run, site_of(run))))
        except InputError as error:
            return str(error)
        return ""

    sound = {parameter.name for parameter in TERRAIN_INPUTS}
    try:
        terrain_of(terrain := run_with(sound))
    except InputError as error:
        return SiteCheck({"dem": str(error)}, {})
    doubts = {"dem": " ".join([*terrain.assumptions, *terrain.warnings])}
    given = [name for name in SITE_KEYS if values.get(name) is not None]
    mistakes: dict[str, str] = {}
    if "materials" in given and mistake_in(given):
        # The soil on top comes before its depth, since it must differ from the bedrock.
        for name in sorted(given, key=lambda name: (name != "materials", name != "material")):
            tried = {*sound, name, *_COMPANIONS.get(name, ())}
            if name not in sound and (mistake := mistake_in(tried)):
                mistakes[name] = mistake
            else:
                sound = tried
            if "materials" in mistakes:
                break
    return SiteCheck(mistakes, doubts)
