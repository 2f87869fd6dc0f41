"""The assumptions, warnings, tables and long profile of a tunnel's screening."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from ...geodata.layer import Column, Row
from ...geodata.surface import Surface
from ...language import input_names, tr
from ...report import palette
from ...report.blocks import Block, Chapter, Drawing, Listing, Text
from ...report.figures import Entry, add_legend
from ...report.numbers import factor_text
from ...site.works.tunnel_reaches import DEEP_COVER
from ...toolkit.columns import FLAGS, STATUS
from ...toolkit.flag_notes import explain_flags, state_assumptions, warn_of_statuses
from ...toolkit.result import row_of
from ...toolkit.routes import CHAINAGES
from ...toolkit.run import Run
from ...toolkit.site_inputs import GROUNDWATER, ON_A_MASS, given_inputs, warn_of_unused
from .loads import ShallowLoads
from .portals import PORTAL_ID, PORTAL_SLOPE, PORTAL_WALL, PortalResult
from .routes import CROSSINGS, FaultCrossing, RouteTotals, ScreenedRoute
from .segments import DEEP_LOADS, DETAILING, SEGMENT_STYLE, SHALLOW_LOADS, WAVES, Screening, Segment

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GROUND = "#ece5d8"


def state_limits(
    run: Run,
    screening: Screening,
    segments: Sequence[Segment],
    crossings: Sequence[FaultCrossing],
    portals: Sequence[PortalResult],
) -> None:
    run.assume(
        "This is screening by VSN 193-81, which is no longer in force. Its seismic coefficients "
        "are low against present codes, and the results are not a design."
    )
    on_slopes = ("kh", *GROUNDWATER, *ON_A_MASS)
    if not portals:
        warn_of_unused(run, *on_slopes)
    elif given := given_inputs(run, on_slopes):
        run.assume(
            "These inputs act on the slopes above the portals, but not on the lining: {names}.",
            names=input_names(given),
        )
    if portals:
        run.assume(
            "The slopes above the portals are those of the DEM, with no approach cutting. The "
            "portal walls retain dry fill with a level top."
        )
        # A section along the axis is expected to be skew.
        expected = {"axis": {"skew"}, "fall_line": set()}
        sections = [section for portal in portals for section in portal.sections]
        state_assumptions(run, [s.result.flags - expected[s.direction] for s in sections])
    if run["landslides"] is None:
        run.assume("No landslides are given, so none is found over a route or at a portal.")
    if run["faults"] is None:
        run.assume("No faults are given, so no fault zone is found.")
    if screening.site.geology.items:
        run.assume("The contacts of the geology are carried straight down to the tunnel.")
    if any("assumed_vertical" in crossing.flags for crossing in crossings):
        run.assume("A fault with no dip is taken as vertical, and may be met elsewhere at depth.")
    _state_ground(run, screening, segments)


def warn_of_hazards(
    run: Run,
    segments: Sequence[Segment],
    crossings: Sequence[FaultCrossing],
    portals: Sequence[PortalResult],
) -> None:
    along = {
        "in_landslide": tr("A route passes through the body of a landslide."),
        "under_landslide": tr("A route passes under a landslide."),
        "swelling_clay": tr("A route meets swelling clay, whose pressure is not in the loads."),
        "thin_side_cover": tr("In places the ground beside a tunnel is thinner than its cover."),
        "stiffness_contrast": tr("A tunnel passes between materials of very different stiffness."),
    }
    at_portals = {
        "in_landslide": tr("A portal is in a landslide."),
        "seismic_failure": tr("The slope above a portal fails in the earthquake."),
        "below_required": tr("The slope above a portal is below the required factor."),
        "buried_portal": tr(
            "A route ends under thin cover, so a portal is put there, with a wall that retains "
            "that cover too."
        ),
        "wall_too_high": tr("A portal wall is too high. Flatten the slope or move the portal out."),
        "needs_reinforcement": tr("A portal wall may not be of plain concrete."),
        "needs_firm_base": tr("A portal wall must stand on rock or on compacted ground."),
    }
    at_crossings = {"oblique": tr("An active fault is crossed obliquely.")}
    explain_flags(run.warn, [segment.flags for segment in segments], along)
    explain_flags(run.warn, [crossing.flags for crossing in crossings], at_crossings)
    explain_flags(run.warn, [portal.flags for portal in portals], at_portals)
    explained = {"stiffness_unknown", "above_intensity_9"}
    statuses = [segment.status for segment in segments if not segment.flags & explained]
    warn_of_statuses(run, [*statuses, *(portal.above.status for portal in portals)])


def warn_of_routes(run: Run, routes: Sequence[RouteTotals]) -> None:
    for route in routes:
        if route.length_tunnel == 0:
            run.warn(
                "Route {number} is nowhere underground. Check its Z, which is read in the DEM's "
                "unit of heights.",
                number=route.route_id,
            )
        if "missing_portal" in route.flags:
            run.warn(
                "Route {number} is still underground where it or the DEM ends, so a portal is not "
                "checked. Check its Z, or extend it into the open.",
                number=route.route_id,
            )


def _state_ground(run: Run, screening: Screening, segments: Sequence[Segment]) -> None:
    flags = set().union(*(segment.flags for segment in segments))
    if "dynamic_modulus" in flags:
        run.assume(
            "Ground with no modulus takes one from its wave speeds. That is higher than its "
            "deformation modulus, and understates the forces in the lining."
        )
    if "tabulated_speeds" in flags:
        run.assume("Ground with only a category takes the middle of that category's wave speeds.")
    met = {segment.material for segment in segments}
    grounds = zip(screening.site.materials.all, screening.stiffness)
    if soils := [soil.name for soil, kind in grounds if soil.name in met and not kind.rock]:
        run.note(
            "These count as soil for the joints and the walls' bases, having no category of I to "
            "VI: {names}.",
            names=", ".join(soils),
        )
    if unknown := {s.material or "" for s in segments if "stiffness_unknown" in s.flags}:
        run.warn(
            "No wave stresses or lining forces are found in: {names}. Give a category, or a "
            "stiffness table, which may be the same file as the materials.",
            names=", ".join(sorted(unknown)),
        )
    if "above_intensity_9" in flags:
        run.warn(
            "Above intensity 9 the instruction gives no loads, and asks for special measures. "
            "Give kh to have the portals' slopes analysed in the earthquake."
        )


def summary_line(route: RouteTotals) -> str:
    if math.isnan(route.length):
        return tr("Route {number} was not screened.", number=route.route_id)
    return tr(
        "Route {number}: {tunnel:.0f} m of tunnel, {shallow:.0f} m of it shallow; fault crossings: "
        "{crossings}; lowest factor above a portal: {fos}, and {seismic} in the earthquake.",
        number=route.route_id,
        tunnel=route.length_tunnel,
        shallow=route.length_shallow,
        crossings=tr("not checked") if route.crossings is None else route.crossings,
        fos=factor_text(route.fos),
        seismic=factor_text(route.fos_seismic),
    )


def route_chapter(route: ScreenedRoute, terrain: Surface) -> Chapter:
    segments, portals = [s.row() for s in route.segments], [p.row() for p in route.portals]
    listings = (
        _by_reach(segments, (*DETAILING, STATUS, FLAGS), tr("Reaches and their lining")),
        _by_reach(segments, WAVES, tr("Waves in the undisturbed ground")),
        _by_reach(segments, DEEP_LOADS, tr("Seismic forces in the deep lining")),
        Listing(
            (*CHAINAGES, *SHALLOW_LOADS),
            [s.row() for s in route.segments if isinstance(s.loads, ShallowLoads)],
            tr("Inertial loads where it is shallow, under each segment's greatest cover"),
        ),
        Listing(CROSSINGS.columns[1:], [row_of(c) for c in route.crossings], tr("Fault crossings")),
        Listing((PORTAL_ID, *PORTAL_SLOPE, FLAGS), portals, tr("Slopes above portals")),
        Listing((PORTAL_ID, *PORTAL_WALL), portals, tr("Portal walls")),
    )
    draw = partial(_draw_profile, route=route, terrain=terrain)
    blocks: list[Block] = [Drawing(draw, tr("The long profile. Heights are not to scale."))]
    blocks += [listing for listing in listings if listing.rows]
    return Chapter(tr("Route {number}", number=route.tunnel.number), blocks)


def method_chapter() -> Chapter:
    text = tr(
        "VSN 193-81, Instruction on accounting for seismic actions in the design of mountain "
        "transport tunnels. With three diameters of cover or more, the lining is an elastic ring "
        "bonded to ground that carries long P and S waves. With less, it takes inertial loads. "
        "The forces are seismic increments and hold for every section of the ring; static forces "
        "must be added. The analysis of the slopes above the portals is not in the instruction."
    )
    return Chapter(tr("Tunnel method"), [Text(text)])


def _by_reach(segments: Sequence[Row], columns: Sequence[Column], caption: str) -> Listing:
    """Neighbours that agree in these columns share a row. Empty ones are left out."""

    def values(row: Row) -> dict[str, object]:
        return {column.name: row[column.name] for column in columns if column.name in row}

    groups = [(shared, list(group)) for shared, group in groupby(segments, values) if shared]
    rows = [
        {"chainage_from": g[0]["chainage_from"], "chainage_to": g[-1]["chainage_to"], **shared}
        for shared, g in groups
    ]
    return Listing((*CHAINAGES, *columns), rows, caption)


def _draw_profile(figure: Figure, route: ScreenedRoute, terrain: Surface) -> None:
    """The segments have the colours that they have on the map."""
    levels, loads = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    bore = route.tunnel.bore
    ends = [segment.chainage_to for segment in route.segments]
    at = np.union1d(route.start + bore.stations(terrain), ends)
    ground = terrain.sample(*bore.trace.points(at - route.start))
    crown = bore.crown(at - route.start)
    invert, deep = crown - bore.diameter, crown + DEEP_COVER * bore.diameter
    base = np.nanmin([*invert, *ground]) - 1.5 * bore.diameter
    levels.fill_between(at, base, ground, color=_GROUND, linewidth=0)
    deep_line = levels.plot(at, deep, ":", color=palette.INK, linewidth=0.8)[0]
    entries: list[Entry] = [
        (levels.plot(at, ground, color=palette.INK, linewidth=1)[0], tr("Ground")),
        (deep_line, tr("Three diameters above the crown")),
    ]
    rows = [{"fault_zone": None, **segment.row()} for segment in route.segments]
    for rule in SEGMENT_STYLE.rules:
        inside = np.zeros(len(at), bool)
        for row in rows:
            if all(condition.holds(row) for condition in rule.where):
                inside |= (at >= row["chainage_from"]) & (at <= row["chainage_to"])
        if inside.any():
            # A rule that is wider than the tunnel on the map shows as a rim round it here.
            rim = bore.diameter * max(rule.size - 1, 0) / 3
            band = levels.fill_between(at, invert - rim, crown + rim, inside, fc=rule.colour, lw=0)
            entries.append((band, tr(rule.label)))
    entries += _draw_marks(levels, route)
    levels.set(ylabel=tr("Level, m"), xlim=(at[0], at[-1]), ylim=(base, None))
    _draw_stresses(loads, rows)
    add_legend(figure, entries, loc="lower center", ncol=4)
    figure.set_layout_engine("constrained", rect=(0, 0.11, 1, 0.89))


def _draw_marks(axes: Axes, route: ScreenedRoute) -> list[Entry]:
    entries: dict[str, object] = {}
    for crossing in route.crossings:
        line = axes.axvline(crossing.chainage, color=palette.RED, linewidth=0.8, linestyle="--")
        label = f" {crossing.angle:.0f}°"
        axes.text(crossing.chainage, 0.98, label, transform=axes.get_xaxis_transform(), va="top")
        entries[tr("Fault crossing, with its angle")] = line
    for portal in route.portals:
        place = (
            portal.chainage,
            route.tunnel.bore.crown(np.array([portal.chainage - route.start]))[0],
        )
        axes.annotate(str(portal.portal_id), place, (0, 6), textcoords="offset points", ha="center")
        entries[tr("Portal")] = axes.plot(*place, "v", color=palette.INK)[0]
    return [(handle, label) for label, handle in entries.items()]


def _draw_stresses(axes: Axes, segments: Sequence[Row]) -> None:
    """The wave stress where any is known, and else the coefficient."""
    stressed = any(row.get("stress_p", 0) > 0 for row in segments)
    values = [row.get("stress_p" if stressed else "kc", np.nan) for row in segments]
    ends = [(row["chainage_from"], row["chainage_to"]) for row in segments]
    axes.fill_between(np.ravel(ends), np.repeat(values, 2), color=palette.GREY, linewidth=0)
    label = tr("P-wave stress, kPa") if stressed else "kc"
    axes.set(xlabel=tr("Chainage, m"), ylabel=label, ylim=(0, None))
