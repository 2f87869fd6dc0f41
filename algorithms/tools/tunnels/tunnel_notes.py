"""What a tunnel's screening assumed, and the hazards that it found, for the log and the report."""

from __future__ import annotations

from collections.abc import Sequence

from ...geodata.layer import Row
from ...language import tr
from ...toolkit.flag_notes import explain_flags, state_assumptions, warn_of_statuses
from ...toolkit.run import Run
from .tunnel_segments import Screening


def state_limits(
    run: Run,
    screening: Screening,
    segments: Sequence[Row],
    crossings: Sequence[Row],
    sections: Sequence[Row],
) -> None:
    run.assume(
        "This is screening by VSN 193-81, which is no longer in force. Its seismic coefficients "
        "are low against present codes, and the results are no design."
    )
    if sections:
        run.assume(
            "The slopes above the portals are those of the DEM, with no approach cutting. The "
            "portal walls hold dry fill with a level top."
        )
        # A section along the axis is expected to be skew.
        expected = {"axis": {"skew"}, "fall_line": set()}
        state_assumptions(run, [s["flags"] - expected[s["direction"]] for s in sections])
    if run["landslides"] is None:
        run.assume("No landslides are given, so none is found over a route or at a portal.")
    if run["faults"] is None:
        run.assume("No faults are given, so no fault zone is found.")
    if screening.site.geology.items:
        run.assume("The contacts of the geology are carried straight down to the tunnel.")
    if any("assumed_vertical" in row["flags"] for row in crossings):
        run.assume("A fault with no dip is taken as vertical, and may be met elsewhere at depth.")
    _state_ground(run, screening, segments)


def warn_of_hazards(
    run: Run, segments: Sequence[Row], crossings: Sequence[Row], portals: Sequence[Row]
) -> None:
    along = {
        "in_landslide": tr("A route passes through the body of a landslide."),
        "under_landslide": tr("A route passes under a landslide."),
        "swelling_clay": tr("A route meets swelling clay, whose pressure is not in the loads."),
        "thin_side_cover": tr("In places the ground beside a tunnel is thinner than its cover."),
        "stiffness_contrast": tr("A tunnel passes between grounds of very unlike stiffness."),
    }
    at_portals = {
        "in_landslide": tr("A portal is in a landslide."),
        "seismic_failure": tr("The slope above a portal fails in the earthquake."),
        "below_required": tr("The slope above a portal is below the required factor."),
        "buried_portal": tr(
            "A route ends under thin cover, so a portal is put there, with a wall that holds that "
            "cover too."
        ),
        "wall_too_high": tr("A portal wall is too high. Flatten the slope or move the portal out."),
        "needs_reinforcement": tr("A portal wall may not be of plain concrete."),
        "needs_firm_base": tr("A portal wall must stand on rock or on compacted ground."),
    }
    explain_flags(run.warn, [r["flags"] for r in segments], along)
    explain_flags(
        run.warn,
        [r["flags"] for r in crossings],
        {"oblique": tr("An active fault is crossed obliquely.")},
    )
    explain_flags(run.warn, [r["flags"] for r in portals], at_portals)
    explained = {"stiffness_unknown", "above_intensity_9"}
    warn_of_statuses(
        run,
        [
            r["status"]
            for r in [*(row for row in segments if not row["flags"] & explained), *portals]
        ],
    )


def warn_of_routes(run: Run, routes: Sequence[Row]) -> None:
    for route in routes:
        number, flags = route["route_id"], route["flags"].split(",")
        if route.get("length_tunnel") == 0:
            run.warn(
                "Route {number} is nowhere underground. Check its Z, which is read in the DEM's "
                "unit of heights.",
                number=number,
            )
        if "missing_portal" in flags:
            run.warn(
                "Route {number} is still underground where it or the DEM ends, so a portal is not "
                "checked. Check its Z, or extend it into the open.",
                number=number,
            )


def _state_ground(run: Run, screening: Screening, segments: Sequence[Row]) -> None:
    flags = set().union(*(row["flags"] for row in segments))
    if "dynamic_modulus" in flags:
        run.assume(
            "Ground with no modulus takes one from its wave speeds. That is higher than its "
            "deformation modulus, and understates the forces in the lining."
        )
    if "tabulated_speeds" in flags:
        run.assume("Ground with only a category takes the middle of that category's wave speeds.")
    met = {row.get("material") for row in segments}
    grounds = zip(screening.site.materials.all, screening.stiffness)
    if soils := [soil.name for soil, own in grounds if soil.name in met and not own.rock]:
        run.note(
            "These count as soil for the joints and the walls' bases, having no category of I to "
            "VI: {names}.",
            names=", ".join(soils),
        )
    if unknown := {row["material"] for row in segments if "stiffness_unknown" in row["flags"]}:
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
