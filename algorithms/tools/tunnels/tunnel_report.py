"""What a tunnel's screening says of itself."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import groupby

from ...geodata.layer import Column, Row
from ...language import tr
from ...report.blocks import Block, Chapter, Drawing, Listing, Text
from ...report.numbers import factor_text, is_null
from ...toolkit.columns import FLAGS, STATUS
from . import tunnel_outputs as outputs
from .tunnel_profile import TunnelProfile, draw_tunnel


def summary_line(route: Row) -> str:
    if "length" not in route:
        return tr("Route {number} was not screened.", number=route["route_id"])
    return tr(
        "Route {number}: {tunnel:.0f} m of tunnel, {shallow:.0f} m of it shallow; fault crossings: "
        "{crossings}; lowest factor above a portal: {fos}, and {seismic} in the earthquake.",
        number=route["route_id"],
        tunnel=route["length_tunnel"],
        shallow=route["length_shallow"],
        crossings=route["crossings"] if route["crossings"] is not None else tr("not checked"),
        fos=factor_text(route["fos"]),
        seismic=factor_text(route["fos_seismic"]),
    )


def route_chapter(number: int, profile: TunnelProfile) -> Chapter:
    segments, portal = profile.segments, outputs.PORTAL_ID
    draw = partial(draw_tunnel, profile=profile, style=outputs.SEGMENT_STYLE)
    shallow = [row for row in segments if "roof_pressure" in row]
    listings = (
        _by_reach(segments, (*outputs.DETAILING, STATUS, FLAGS), tr("Reaches and their lining")),
        _by_reach(segments, outputs.WAVES, tr("Waves in the undisturbed ground")),
        _by_reach(segments, outputs.DEEP_LOADS, tr("Seismic forces in the deep lining")),
        Listing(
            (*outputs.CHAINAGES, *outputs.SHALLOW_LOADS),
            shallow,
            tr("Inertial loads where it is shallow, under each segment's greatest cover"),
        ),
        Listing(outputs.CROSSINGS.columns[1:], profile.crossings, tr("Fault crossings")),
        Listing(
            (portal, *outputs.PORTAL_SLOPE, FLAGS), profile.portals, tr("Slopes above portals")
        ),
        Listing((portal, *outputs.PORTAL_WALL), profile.portals, tr("Portal walls")),
    )
    blocks: list[Block] = [Drawing(draw, tr("The long profile. Heights are not to scale."))]
    blocks += [listing for listing in listings if listing.rows]
    return Chapter(tr("Route {number}", number=number), blocks)


def method_chapter() -> Chapter:
    text = tr(
        "VSN 193-81, Instruction on accounting for seismic actions in the design of mountain "
        "transport tunnels. With three diameters of cover or more, the lining is an elastic ring "
        "bonded to ground that carries long P and S waves. With less, it takes inertial loads. "
        "The forces are seismic increments and hold for every section of the ring; static forces "
        "must be added. The analysis of the slopes above the portals is our own addition."
    )
    return Chapter(tr("Tunnel method"), [Text(text)])


def _by_reach(segments: Sequence[Row], columns: Sequence[Column], caption: str) -> Listing:
    """Neighbours that agree in these columns share a row. Empty ones are left out."""

    def values(row: Row) -> dict[str, object]:
        return {c.name: row[c.name] for c in columns if not is_null(row.get(c.name))}

    groups = [(shared, list(group)) for shared, group in groupby(segments, values) if shared]
    rows = [
        {"chainage_from": g[0]["chainage_from"], "chainage_to": g[-1]["chainage_to"], **shared}
        for shared, g in groups
    ]
    return Listing((*outputs.CHAINAGES, *columns), rows, caption)
