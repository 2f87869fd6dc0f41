"""A route as it is analysed: its lengths in the open, set out on the ground, and its tunnels."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...geodata.surface import Surface
from ...maps.line_results import Row, assess_line
from ...maps.relief import LEVEL
from ...site.bodies import body_of
from ...site.model import Site
from ...site.patches import holds
from ...site.trace import Trace
from ...site.works.tunnel_reaches import (
    DEEP_COVER,
    SHALLOW,
    Bore,
    Portal,
    Reach,
    portals_of,
    tunnels_of,
)
from .road import Template
from .road_design import Design, set_out, stations_along
from .road_sections import MARGIN, RoadSection, RoadSurvey

# A shorter length of open road is no road, m.
_SHORTEST = 0.5


@dataclass(frozen=True, eq=False)
class Tunnel:
    """The underground reaches of one unbroken part of a route, which begins at chainage `start`."""

    bore: Bore
    start: float
    reaches: Sequence[Reach]

    @property
    def portals(self) -> list[Portal]:
        return portals_of(self.reaches)


@dataclass(frozen=True, eq=False)
class Route:
    # Its row in the user's layer.
    row: int
    line: BaseGeometry | None
    designs: Sequence[Design] = ()
    tunnels: Sequence[Tunnel] = ()
    # Where its levels came from: z, table or fitted.
    basis: str | None = None
    # Why it could not be set out.
    refusal: str | None = None


def open_designs(
    trace: Trace,
    start: float,
    level: Callable[[Array], Array],
    reaches: Sequence[Reach],
    template: Template,
    terrain: Surface,
) -> list[Design]:
    """The road between the tunnels. `level` is its level at a distance along `trace`."""
    edges = [0.0, *(end for tunnel in tunnels_of(reaches) for end in tunnel), trace.length]
    return [
        set_out(
            trace.line(low, high),
            level(low + stations_along(high - low, terrain)),
            start + low,
            template,
            terrain,
        )
        for low, high in zip(edges[::2], edges[1::2])
        if high - low >= _SHORTEST
    ]


def tunnel_segments(site: Site, tunnel: Tunnel, step: float) -> list[tuple[Row, LineString]]:
    """The ground above a tunnel does not count, unless the bore is in a landslide's body."""
    bore, found = tunnel.bore, []
    for reach in (reach for reach in tunnel.reaches if reach.underground):
        edges = np.linspace(reach.start, reach.end, math.ceil((reach.end - reach.start) / step) + 1)
        for low, high in zip(edges, edges[1:]):
            at = np.linspace(low, high, 9)
            slides = _landslides_bored(site, bore, at)
            row = {
                "chainage_from": tunnel.start + low,
                "chainage_to": tunnel.start + high,
                "grade": np.abs(np.diff(bore.z(at)) / np.diff(at)).max(),
                "zone": "landslide" if slides else "tunnel",
                "landslide": slides[0] + 1 if slides else None,
                "landslides": slides,
                "status": "ok",
                "flags": {"tunnel", "shallow_tunnel"} if reach.regime == SHALLOW else {"tunnel"},
            }
            found.append((row, bore.line(low, high)))
    return found


def portal_sections(survey: RoadSurvey, bore: Bore, portal: Portal) -> list[RoadSection]:
    """Through the face above the portal, and down the hillside in which it stands."""
    at = np.array([portal.chainage])
    centre, inward = np.ravel(bore.trace.points(at)), portal.inward * bore.trace.tangents(at)[:, 0]
    length = DEEP_COVER * bore.diameter
    lines = [LineString(centre + np.outer([-MARGIN, length], inward))]
    ground = survey.relief.at(*centre[:, None])
    fall = np.array([ground.east[0], ground.north[0]], float)
    if np.hypot(*fall) >= LEVEL:
        lines.append(LineString(centre + np.outer([-length, length], fall / np.hypot(*fall))))
    return [RoadSection("portal", assess_line(survey.relief, survey.criteria, s)) for s in lines]


def _landslides_bored(site: Site, bore: Bore, at: Array) -> list[int]:
    """The rows of those whose slip surface is, or may be, below the crown."""
    x, y = bore.trace.points(at)
    ground, rows = site.terrain.sample(x, y), []
    for outline, slide in site.landslides.touching(shapely.linestrings(x, y)):
        body = body_of(site, slide)
        thickness = np.nan if body is None else body.thickness(x, y, ground)
        if (holds(outline, x, y) & ~(bore.crown(at) < ground - thickness)).any():
            rows.append(slide.row)
    return rows
