"""Screening tunnel routes in seismic country."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from ...arrays import Array
from ...errors import InputError
from ...geodata.shapes import lines_of
from ...language import tr
from ...report.blocks import Chapter, Listing, Map
from ...site.trace import Trace
from ...site.works.tunnel_reaches import (
    DEEP_COVER,
    UNKNOWN,
    Bore,
    buried_portals,
    portals_of,
    reaches_of,
)
from ...tables.fields import Field
from ...tables.quantities import LENGTH, NUMBER
from ...tables.reading import Record, read_table
from ...toolkit.chapters import DRAWINGS, section_chapters
from ...toolkit.declaration import Tool
from ...toolkit.flag_notes import with_flags_as_text
from ...toolkit.result import Features, Result
from ...toolkit.routes import level_tables
from ...toolkit.run import Run
from . import tunnel_outputs as outputs
from . import tunnel_report as report
from .faults import Fault, meeting_of, read_faults
from .rules import FAULT_REACH
from .tunnel_inputs import DIAMETER, TUNNEL_INPUTS, portal_design_of, screening_of
from .tunnel_loads import Row
from .tunnel_notes import state_limits, warn_of_hazards, warn_of_routes
from .tunnel_portals import check_portal
from .tunnel_profile import TunnelProfile
from .tunnel_routes import crossing_rows, route_row
from .tunnel_segments import Screening, Tunnel, segment_rows

_ROUTE_FIELDS = (
    Field("diameter", LENGTH, ("диаметр",), minimum=DIAMETER.minimum, maximum=DIAMETER.maximum),
    Field("importance", NUMBER, minimum=1, maximum=3),
)


def tunnel(run: Run) -> Result:
    screening = screening_of(run)
    site = screening.site
    tunnels, refusals = _tunnels(run, screening, read_faults(run["faults"], site, run))
    run.stage(tr("Following the routes"), 0.0, 0.2)
    found = run.map(segment_rows, screening, list(tunnels.values()))
    segments = [{**row, "route_id": n} for n, rows in zip(tunnels, found) for row in rows]
    crossings = [
        {**row, "route_id": n}
        for n, own in tunnels.items()
        for row in crossing_rows(own, run["least_angle"])
    ]
    run.stage(tr("Analysing the portals"), 0.2, 1.0)
    portals, sections = _portals(run, screening, tunnels)
    state_limits(run, screening, segments, crossings, sections)
    warn_of_hazards(run, segments, crossings, portals)

    routes: list[Row] = [
        {"route_id": n, "status": status, "flags": set()} for n, status in refusals.items()
    ]
    chapters = []
    for number, own in tunnels.items():
        parts = [
            [r for r in rows if r["route_id"] == number] for rows in (segments, portals, crossings)
        ]
        row = route_row(own, *parts, landslides_known=run["landslides"] is not None)
        routes.append({"route_id": number, **row})
        chapters.append(report.route_chapter(number, _profile(screening, own, parts)))
    compared = with_flags_as_text(sorted(routes, key=lambda row: row["route_id"]))
    warn_of_routes(run, compared)
    lines = [
        tunnels[row["route_id"]].bore.line(row["chainage_from"], row["chainage_to"])
        for row in segments
    ]
    products = {
        "segments": Features(with_flags_as_text(segments), lines),
        "portals": _features(portals),
        "sections": _features(sections),
        "routes": Features(compared, None, run["route"], range(len(compared))),
    }
    if run["faults"] is not None:
        points, faults = ([row[name] for row in crossings] for name in ("shape", "fault"))
        products["crossings"] = Features(
            with_flags_as_text(crossings), points, run["faults"], faults
        )
    overview = Map(("sections", "segments", "crossings", "portals"))
    return Result(
        products,
        [report.summary_line(route) for route in compared],
        [
            Chapter(tr("Routes"), [overview, Listing(outputs.ROUTES.columns, compared)]),
            *chapters,
            *section_chapters(sections, run["drawings"]),
            report.method_chapter(),
        ],
        site.frame,
        site.terrain,
    )


def _tunnels(
    run: Run, screening: Screening, faults: Sequence[Fault]
) -> tuple[dict[int, Tunnel], dict[int, str]]:
    """By the route's number: those that can be screened, and the status of the others."""
    layer, tunnels, refusals = run["route"], {}, {}
    lines = lines_of(layer, screening.site.frame, run)
    tables = level_tables(run, screening.site, lines)
    for number, (line, row) in enumerate(zip(lines, read_table(layer, _ROUTE_FIELDS, run).rows), 1):
        try:
            levelled = _levelled(line, tables.get(row.index))
            tunnels[number] = _tunnel(run, screening, faults, levelled, row)
        except InputError as error:
            refusals[number] = error
    if not tunnels:
        raise InputError(
            "No route of {name} can be screened: {reason}.",
            name=layer.name,
            reason=refusals.get(1, tr("it has no features")),
        )
    for number, reason in refusals.items():
        run.warn("Route {number}: {reason}.", number=number, reason=reason)
    return tunnels, {number: reason.english for number, reason in refusals.items()}


def _levelled(line: shapely.Geometry | None, levels: Array | None) -> shapely.Geometry | None:
    """The line with the Z of a table of chainages and levels, if it has one."""
    if levels is None or line is None or line.geom_type != "LineString":
        return line
    trace = Trace.of(line)
    at = np.union1d(trace.chainage, levels[0].clip(0, trace.length))
    return shapely.linestrings(*trace.points(at), np.interp(at, *levels))


def _tunnel(
    run: Run,
    screening: Screening,
    faults: Sequence[Fault],
    line: shapely.Geometry | None,
    row: Record,
) -> Tunnel:
    terrain = screening.site.terrain
    bore = Bore.of(line, row["diameter"] or run["diameter"], run["route_level"])
    if screening.lining.thickness > bore.diameter / 4:
        raise InputError("the lining is thicker than a quarter of the diameter; check both")
    reaches = reaches_of(terrain, bore)
    if all(reach.regime == UNKNOWN for reach in reaches):
        raise InputError("the line lies off the DEM; check its position and coordinate system")
    levels, reach = bore.axis(bore.trace.chainage), FAULT_REACH * bore.diameter
    meetings = (meeting_of(fault, terrain, bore.trace, levels, reach) for fault in faults)
    importance = int(row["importance"] or run["importance"])
    portals = [*portals_of(reaches), *buried_portals(terrain, bore, reaches)]
    portals.sort(key=lambda portal: portal.chainage)
    met = None if run["faults"] is None else tuple(filter(None, meetings))
    return Tunnel(bore, importance, reaches, portals, met)


def _portals(
    run: Run, screening: Screening, tunnels: dict[int, Tunnel]
) -> tuple[list[Row], list[Row]]:
    """The rows of the portals and of their sections, each with its `shape`."""
    places = [(n, portal) for n, own in tunnels.items() for portal in own.portals]
    shared = screening, portal_design_of(run)
    results = run.map(check_portal, shared, [(tunnels[n], portal) for n, portal in places], 4)
    portals: list[Row] = []
    sections: list[Row] = []
    for number, ((route, _), result) in enumerate(zip(places, results), 1):
        portals.append(
            {**result.row, "route_id": route, "portal_id": number, "shape": result.point}
        )
        for section in result.sections:
            names = {"section_id": len(sections) + 1, "portal_id": number}
            sections.append({**section.row, **names, "shape": section.line})
    return portals, sections


def _profile(screening: Screening, own: Tunnel, parts: Sequence[Sequence[Row]]) -> TunnelProfile:
    bore, terrain = own.bore, screening.site.terrain
    segments, portals, crossings = map(with_flags_as_text, parts)
    at = np.union1d(bore.stations(terrain), [row["chainage_to"] for row in segments])
    ground, deep = terrain.sample(*bore.trace.points(at)), DEEP_COVER * bore.diameter
    return TunnelProfile(
        at, ground, bore.crown(at), bore.diameter, deep, segments, portals, crossings
    )


def _features(rows: Sequence[Row]) -> Features:
    return Features(with_flags_as_text(rows), [row["shape"] for row in rows])


TOOL = Tool(
    name="tunnel",
    title="Tunnel in seismic country",
    group="special",
    help="Screens tunnel routes for earthquakes: cover, lining loads, faults and portals.\n\n"
    "Each route is cut into deep and shallow segments, with their design intensity, wave stresses, "
    "joint spacing and lining rules. A deep circular lining gets its seismic forces, and a shallow "
    "one its inertial loads. At each portal the wall is checked, and the slope above it is "
    "analysed at rest and in the earthquake.\n\n"
    "It follows VSN 193-81, which is no longer in force: use it to compare routes, not to design.",
    parameters=(*TUNNEL_INPUTS, DRAWINGS),
    outputs=(
        outputs.PORTALS,
        outputs.CROSSINGS,
        outputs.SEGMENTS,
        outputs.SECTIONS,
        outputs.ROUTES,
    ),
    steps=tunnel,
    parallel=True,
)
