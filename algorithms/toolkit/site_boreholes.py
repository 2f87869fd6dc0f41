"""Boreholes, which are shown on the sections near them."""

from __future__ import annotations

import math
from dataclasses import replace

from ..errors import InputError
from ..site.drilling.boreholes import Borehole, DrilledGround, NearbyLogs, sites_of
from ..site.drilling.ground_model import one_per_place, usual_reach
from ..site.model import Overlay, Site
from ..site.properties.materials import Materials
from .borehole_inputs import boreholes_of, on_ground
from .declaration import Parameter, TableInput
from .run import Run
from .survey_inputs import SURVEY_CRS, SWAP_XY

_NEAR = 30.0

OPTIONS = (
    replace(SURVEY_CRS, name="boreholes_crs", label="Coordinate system of the borehole table"),
    replace(SWAP_XY, name="boreholes_swap_xy", label="The borehole table's x is the northing"),
)
INPUTS: tuple[Parameter, ...] = (
    TableInput(
        "boreholes",
        "Boreholes",
        "Logs to draw on the sections that pass within 30 m of them: what strata takes, or the "
        "layer of this name that it writes. They do not change the ground; give strata for that.",
        advanced=True,
    ),
    *OPTIONS,
)


def extended(run: Run, site: Site) -> Site:
    if run.values.get("boreholes") is None:
        if site.strata:
            run.note(
                "The layer tops are taken as known wherever they have values. Give boreholes too, "
                "and the sections that run far from every hole are flagged."
            )
        return site
    _, holes = boreholes_of(run, (site.frame, site.terrain), OPTIONS)
    sound = on_ground([hole for hole in holes if not hole.fault], site.terrain)
    drawn = [_renamed(h, site.materials) for h in sound if h.beds and not math.isnan(h.collar)]
    if len(drawn) < len(holes):
        run.warn(
            "Boreholes that cannot be drawn, for want of a sound vertical log or a level: {count}.",
            count=len(holes) - len(drawn),
        )
    if not site.strata:
        run.note("The boreholes are only drawn. To model their layers, run strata on them first.")
    if not drawn:
        return site
    overlays: list[Overlay] = [NearbyLogs(tuple(drawn), _NEAR)]
    if site.strata:
        sites = sites_of(one_per_place(drawn, lambda hole: hole.depth))
        overlays.append(DrilledGround(sites, reach := usual_reach(sites)))
        run.note("Over {reach:g} m from any hole, the layer tops are extrapolated.", reach=reach)
    return replace(site, overlays=(*site.overlays, *overlays))


def _renamed(hole: Borehole, materials: Materials) -> Borehole:
    """With the table's own spelling of each material that is in it, and so with its colour."""

    def spelled(name: str | None) -> str | None:
        try:
            return materials.all[materials.index(name, hole.name)].name
        except InputError:
            return name

    intervals = (replace(each, material=spelled(each.material)) for each in hole.intervals)
    return replace(hole, intervals=tuple(intervals))
