"""A tunnel route as a whole: its fault crossings, and its row among the alternatives."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from shapely.geometry import Point

from ...errors import InputError
from ...maps.flags import OK
from ...site.works.tunnel_reaches import DEEP, SHALLOW, UNKNOWN, tunnels_of
from .rules import LONG_TUNNEL
from .tunnel_loads import Row
from .tunnel_segments import Tunnel


def crossing_rows(tunnel: Tunnel, least_angle: float) -> list[Row]:
    """By chainage. Each has its `shape`, and the `fault`'s row in the user's layer."""
    rows: list[Row] = []
    for meeting in tunnel.meetings or ():
        fault = meeting.fault
        for chainage, angle in meeting.crossings:
            at = np.array([chainage])
            flags = {
                "oblique": angle < least_angle - 1e-6 and fault.active is not False,
                "active_fault": fault.active is not False,
                "assumed_vertical": fault.dip is None,
            }
            rows.append(
                {
                    "chainage": chainage,
                    "angle": angle,
                    "regime": tunnel.reach_at(chainage).regime,
                    "flags": {name for name, holds in flags.items() if holds},
                    "fault": fault.row,
                    "shape": Point(np.ravel([*tunnel.bore.trace.points(at), tunnel.bore.z(at)])),
                }
            )
    return sorted(rows, key=lambda row: row["chainage"])


def route_row(
    tunnel: Tunnel,
    segments: Sequence[Row],
    portals: Sequence[Row],
    crossings: Sequence[Row],
    *,
    landslides_known: bool,
) -> Row:
    """There is no score, because the instruction gives no weights."""
    buried = [row for row in segments if row["regime"] in (SHALLOW, DEEP)]

    def length(counts: Callable[[Row], object]) -> float:
        return sum(row["chainage_to"] - row["chainage_from"] for row in buried if counts(row))

    tunnels = tunnels_of(tunnel.reaches)
    flags = set().union(*(row["flags"] for row in (*segments, *portals, *crossings)))
    if len(portals) < 2 * len(tunnels):
        flags.add("missing_portal")
    long = any(end - start > LONG_TUNNEL for start, end in tunnels)
    if long and any((row["design_intensity"] or 0) >= 8 for row in buried):
        flags.add("needs_instruments")
    gap = any(reach.regime == UNKNOWN for reach in tunnel.reaches)
    faults_known = tunnel.meetings is not None
    sliding = length(lambda row: row["flags"] & {"in_landslide", "under_landslide"})
    return {
        "length": tunnel.bore.trace.length,
        "length_tunnel": length(lambda row: True),
        "length_shallow": length(lambda row: row["regime"] == SHALLOW),
        "length_fault": length(lambda row: row["fault_zone"]) if faults_known else None,
        "length_landslide": sliding if landslides_known else None,
        "crossings": len(crossings) if faults_known else None,
        "angle_min": min((row["angle"] for row in crossings), default=None),
        # One portal with no factor leaves the route with none.
        **{
            name: np.min([row[name] for row in portals] or np.nan)
            for name in ("fos", "fos_seismic")
        },
        "status": InputError("the DEM has no ground under part of the line").english if gap else OK,
        "flags": flags,
    }
