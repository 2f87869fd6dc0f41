"""A tunnel route as a whole: its fault crossings, and its totals for comparison."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from shapely.geometry import Point

from ...errors import InputError
from ...geodata.layer import Column
from ...maps.flags import OK, Flags, flags_where
from ...report import palette
from ...report.style import Flagged, Rule, Rules
from ...site.works.tunnel_reaches import DEEP, SHALLOW, UNKNOWN, tunnels_of
from ...stability.findings import lowest
from ...toolkit.columns import FLAGS, FOS, FOS_SEISMIC, LENGTH, STATUS
from ...toolkit.declaration import LayerOutput
from ...toolkit.routes import CHAINAGE, ROUTE_ID
from .portals import PortalResult
from .rules import LONG_TUNNEL
from .segments import REGIME, Segment, Tunnel

CROSSINGS = LayerOutput(
    "crossings",
    "Fault crossings",
    "Where a route meets a fault, with the fault's own fields. Each needs a joint in the lining.",
    "Point",
    (ROUTE_ID, CHAINAGE, Column("angle", "real", "Angle to the strike", "°"), REGIME, FLAGS),
    Rules(
        (
            Rule("Fault crossing", palette.YELLOW, (Flagged("oblique", present=False),), size=2),
            Rule("Oblique crossing of an active fault", palette.INK, (Flagged("oblique"),), size=2),
        )
    ),
    has_z=True,
)
ROUTES = LayerOutput(
    "routes",
    "Tunnel routes compared",
    "A row for each alternative. One that could not be screened has the reason in status.",
    None,
    (
        ROUTE_ID,
        LENGTH,
        Column("length_tunnel", "real", "In tunnel", "m"),
        Column("length_shallow", "real", "Shallow", "m"),
        Column("length_fault", "real", "In fault zones", "m"),
        Column("length_landslide", "real", "In or under landslides", "m"),
        Column("crossings", "integer", "Fault crossings"),
        Column("angle_min", "real", "Least angle", "°"),
        FOS,
        FOS_SEISMIC,
        STATUS,
        FLAGS,
    ),
)


@dataclass(frozen=True)
class FaultCrossing:
    route_id: int
    # The fault's row in the user's layer.
    fault_row: int
    point: Point
    chainage: float
    angle: float
    regime: str
    flags: Flags


@dataclass(frozen=True)
class RouteTotals:
    """There is no score, because the instruction gives no weights."""

    route_id: int
    status: str
    flags: Flags = frozenset()
    length: float = math.nan
    length_tunnel: float = math.nan
    length_shallow: float = math.nan
    length_fault: float = math.nan
    length_landslide: float = math.nan
    crossings: int | None = None
    angle_min: float = math.nan
    fos: float = math.nan
    fos_seismic: float = math.nan


@dataclass(frozen=True)
class ScreenedRoute:
    tunnel: Tunnel
    segments: Sequence[Segment]
    portals: Sequence[PortalResult]
    crossings: Sequence[FaultCrossing]
    # The chainage of its first vertex, from which the tunnel itself is measured.
    start: float = 0.0

    def counted_from(self, start: float) -> ScreenedRoute:
        segments = [
            replace(s, chainage_from=start + s.chainage_from, chainage_to=start + s.chainage_to)
            for s in self.segments
        ]
        portals = [replace(portal, chainage=start + portal.chainage) for portal in self.portals]
        crossings = [replace(place, chainage=start + place.chainage) for place in self.crossings]
        return ScreenedRoute(self.tunnel, segments, portals, crossings, start)


def crossings_of(tunnel: Tunnel, least_angle: float) -> list[FaultCrossing]:
    """In order of chainage."""
    crossings = []
    for intersection in tunnel.intersections or ():
        fault = intersection.fault
        for chainage, angle in intersection.crossings:
            at, regime = np.array([chainage]), tunnel.reach_at(chainage).regime
            point = Point(np.ravel([*tunnel.bore.trace.points(at), tunnel.bore.z(at)]))
            flags = flags_where(
                oblique=angle < least_angle - 1e-6 and fault.active is not False,
                active_fault=fault.active is not False,
                assumed_vertical=fault.dip is None,
            )
            crossings.append(
                FaultCrossing(tunnel.number, fault.row, point, chainage, angle, regime, flags)
            )
    return sorted(crossings, key=lambda crossing: crossing.chainage)


def totals_of(route: ScreenedRoute, landslides_known: bool) -> RouteTotals:
    tunnel, portals, crossings = route.tunnel, route.portals, route.crossings
    buried = [segment for segment in route.segments if segment.regime in (SHALLOW, DEEP)]
    bores = tunnels_of(tunnel.reaches)
    flags = flags_where(
        missing_portal=len(portals) < 2 * len(bores),
        needs_instruments=any(end - start > LONG_TUNNEL for start, end in bores)
        and any((segment.design_intensity or 0) >= 8 for segment in buried),
    )
    parts: list[Segment | PortalResult | FaultCrossing] = [*route.segments, *portals, *crossings]
    gap = any(reach.regime == UNKNOWN for reach in tunnel.reaches)
    faults_known = tunnel.intersections is not None
    sliding = _length(s for s in buried if s.flags & {"in_landslide", "under_landslide"})
    return RouteTotals(
        tunnel.number,
        InputError("the DEM has no ground under part of the line").english if gap else OK,
        flags.union(*(part.flags for part in parts)),
        length=tunnel.bore.trace.length,
        length_tunnel=_length(buried),
        length_shallow=_length(s for s in buried if s.regime == SHALLOW),
        length_fault=_length(s for s in buried if s.fault_zone) if faults_known else math.nan,
        length_landslide=sliding if landslides_known else math.nan,
        crossings=len(crossings) if faults_known else None,
        angle_min=min((crossing.angle for crossing in crossings), default=math.nan),
        fos=lowest((portal.above.fos for portal in portals), all_needed=True),
        fos_seismic=lowest((portal.above.fos_seismic for portal in portals), all_needed=True),
    )


def _length(segments: Iterable[Segment]) -> float:
    return sum(segment.chainage_to - segment.chainage_from for segment in segments)
