"""Strength and viscosity from what a mapped landslide is known to do."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ...geodata.shapes import lines_of
from ...language import tr
from ...maps.criteria import Criteria
from ...maps.fall_lines import Survey, survey_line
from ...maps.flags import OK
from ...maps.relief import Relief
from ...maps.slide_lines import analysed_lines
from ...maps.slide_results import worst_crossings
from ...site.bodies import body_of
from ...site.model import Site
from ...site.patches import Patches
from ...stability.material import Material
from ...tables.fields import Field
from ...tables.quantities import VELOCITY
from ...tables.reading import read_table
from ...toolkit.columns import flags_text
from ...toolkit.criteria_inputs import MAX_DEPTH, METHOD, MIN_DEPTH, default_reach
from ...toolkit.declaration import ChoiceInput, LayerInput, NumberInput, Tool
from ...toolkit.flag_notes import state_assumptions
from ...toolkit.result import Features, Result, row_of
from ...toolkit.run import Run
from ...toolkit.site_inputs import LANDSLIDES, SITE_INPUTS, site_of
from ...toolkit.zone_map import numbered
from . import back_analysis_outputs as outputs
from .back_fit import TOLERANCE, Case, Fit, Goal, fit_strength, fit_viscosity, with_materials

_VELOCITY = Field("velocity", VELOCITY, ("скорость", "speed"), minimum=0, usual_unit="mm/yr")
_MOST_WARNINGS = 20


def back_analysis(run: Run) -> Result:
    site = site_of(run)
    if site.kh:
        run.warn("A back-analysis is static: kh and intensity are not used.")
    site = replace(site, kh=0.0)
    reach = default_reach(site.terrain)
    criteria = Criteria(run["method"], run["min_depth"], run["max_depth"], reach)
    goal = Goal(site, criteria, run["target_fos"], run["solve"], run["surfaces"] == "any")
    drawn = None if run["sections"] is None else lines_of(run["sections"], site.frame, run)
    cases = _cases(run, site, drawn, reach)

    run.stage(tr("Fitting the strength"), 0.0, 0.7)
    fits = list(run.map(fit_strength, goal, cases, 2))
    rows = [_row(site, case, fit) for case, fit in zip(cases, fits)]
    adopted = _weakest(run, fits)
    adopted |= _viscosities(run, with_materials(site, adopted), cases, fits, rows)
    _refuse_or_warn(run, rows, adopted)
    _warn_of_shared_ground(run, site, fits)

    run.stage(tr("Checking the new table"), 0.8, 1.0)
    lines = drawn or [line for case in cases for line in case.lines]
    survey = Survey(Relief(with_materials(site, adopted)), criteria)
    results = numbered([replace(r, stamps=()) for r in run.map(survey_line, survey, lines, 20)])
    checked = worst_crossings(results)
    for case, row in zip(cases, rows):
        row |= _check(vars(checked[case.slide.row]) if case.slide.row in checked else None)
    sections = [
        {**row_of(r.section), "flags": r.section.flags - {"peak_strength"}} for r in results
    ]
    _state(run, rows, sections)

    layer, numbers = run["landslides"], range(len(run["landslides"].rows))
    found = {case.slide.row: row for case, row in zip(cases, rows)}
    empty = {"status": "no fit: the feature has no area", "flags": set()}
    rows = [_flat({**found.get(i, empty), "slide_id": i + 1}) for i in numbers]
    outlines = {case.slide.row: case.slide.outline for case in cases}
    sections = [_flat(row) for row in sections]
    curve = [
        {"slide_id": case.slide.row + 1, "friction": friction, "cohesion": cohesion}
        for case, fit in zip(cases, fits)
        for friction, cohesion in fit.curve
    ]
    table = outputs.materials_table(run, site.materials.all, adopted)
    return Result(
        {
            "materials": table,
            "curve": Features(curve),
            "landslides": Features(rows, [outlines.get(i) for i in numbers], layer, numbers),
            "sections": Features(
                sections, [r.line for r in results], run["sections"], range(len(results))
            ),
        },
        outputs.summary(site.materials.all, adopted),
        outputs.chapters(rows, curve, table.rows, sections, goal.fos),
        site.frame,
        site.terrain,
    )


def _cases(
    run: Run, site: Site, drawn: Sequence[BaseGeometry | None] | None, reach: float
) -> list[Case]:
    if not site.landslides:
        raise InputError(
            "{name} has no features. Draw or select some.", name=run["landslides"].name
        )
    own = [line for line in drawn or () if line is not None]
    lines, unit = Patches(own, own), VELOCITY.factor("mm/yr") or 1.0
    measured = read_table(run["landslides"], [_VELOCITY], run).rows
    cases = []
    for slide in site.landslides.items:
        run.advance(0.0)
        if drawn is None:
            body = body_of(site, slide)
            through = analysed_lines(body, reach) if body else []
        else:
            through = [line for line, _ in lines.touching(slide.outline)]
        velocity = (measured[slide.row]["velocity"] or 0) / unit or run["velocity"]
        cases.append(Case(slide, through, velocity))
    if run["solve"] == "viscosity" and not any(case.velocity for case in cases):
        raise InputError(
            "A viscosity needs a measured velocity. Give velocity, or a field of that name in the "
            "landslides."
        )
    return cases


def _row(site: Site, case: Case, fit: Fit) -> dict[str, Any]:
    row: dict[str, Any] = {
        "fos_before": fit.fos_before,
        "status": OK if fit.reason is None else f"no fit: {fit.reason}",
        "flags": set(),
    }
    if fit.material is not None:
        row["fitted_material"] = site.materials.all[fit.material].name
    if fit.fitted is not None:
        row |= {"cohesion_back": fit.fitted.cohesion, "friction_back": fit.fitted.friction}
    return row


def _weakest(run: Run, fits: Sequence[Fit]) -> dict[int, Material]:
    """A table has one row for a material, so of several landslides in it the weakest fit counts."""
    found: dict[int, list[Material]] = {}
    for fit in fits:
        if fit.material is not None and fit.fitted is not None:
            found.setdefault(fit.material, []).append(fit.fitted)
    for own in found.values():
        if len(own) > 1:
            run.warn(
                "{count} landslides slide in {material}, which takes the lowest of their "
                "strengths. To keep each one's own, give each a slip_material.",
                count=len(own),
                material=own[0].name,
            )
    return {i: min(own, key=lambda m: (m.friction, m.cohesion)) for i, own in found.items()}


def _viscosities(
    run: Run, site: Site, cases: Sequence[Case], fits: Sequence[Fit], rows: Sequence[dict[str, Any]]
) -> dict[int, Material]:
    """Fill in the rows, and give each material the lowest viscosity found for it."""
    run.stage(tr("Fitting the viscosity"), 0.7, 0.8)
    lowest: dict[int, float] = {}
    for done, (case, fit, row) in enumerate(zip(cases, fits, rows)):
        run.advance(done / len(cases))
        if fit.material is None or fit.reason is not None:
            continue
        if not case.velocity:
            if run["solve"] == "viscosity":
                row["status"] = "no viscosity: the landslide has no velocity"
            continue
        try:
            viscosity = row["viscosity_back"] = fit_viscosity(site, case, fit.material)
            lowest[fit.material] = min(viscosity, lowest.get(fit.material, viscosity))
        except InputError as error:
            row["status"] = f"no viscosity: {error.english}"
    return {i: replace(site.materials.all[i], viscosity=value) for i, value in lowest.items()}


def _refuse_or_warn(
    run: Run, rows: Sequence[Mapping[str, Any]], adopted: Mapping[int, Material]
) -> None:
    failed = [row["status"] for row in rows if row["status"] != OK]
    if not adopted:
        raise InputError(
            "No landslide could be fitted. The status of the first is '{status}'.", status=failed[0]
        )
    for status in list(dict.fromkeys(failed))[:_MOST_WARNINGS]:
        run.warn(
            "Landslides with the status '{status}': {count} of {total}.",
            count=failed.count(status),
            total=len(rows),
            status=status,
        )


def _warn_of_shared_ground(run: Run, site: Site, fits: Sequence[Fit]) -> None:
    ground = {*site.geology.items, *(cover.material for cover in site.covers.items)}
    ground |= {stratum.material for stratum in site.strata}
    for index in sorted({*ground, site.material} & {fit.material for fit in fits if fit.fitted}):
        run.warn(
            "{material} is also the ground outside the landslides, which the new table changes "
            "too. To change the slip surface alone, give the landslides a slip_material.",
            material=site.materials.all[index].name,
        )


def _check(found: Mapping[str, Any] | None) -> dict[str, Any]:
    """What zoning makes of the landslide with the new table."""
    if found is None:
        return {}
    flags = found["flags"] - {"peak_strength", "below_required"}
    if found["fos"] < (1 - 2 * TOLERANCE) * _own_factor(found):
        flags |= {"weaker_surface"}
    kept = {name: found[name] for name in ("section_id", "fos", "creep_mm_yr")}
    return {**kept, "fos_own": _own_factor(found), "flags": flags}


def _own_factor(row: Mapping[str, Any]) -> float:
    factors = (row["fos_spencer"], row["fos_maslov_berer"])
    return min((factor for factor in factors if factor == factor), default=float("nan"))


def _state(run: Run, rows: Sequence[Mapping[str, Any]], sections: Sequence[dict[str, Any]]) -> None:
    state_assumptions(run, [r["flags"] for r in sections])
    run.note("The fitted values hold only with the water, loads and depths of this run.")
    weaker = sum("weaker_surface" in row["flags"] for row in rows)
    if weaker and run["surfaces"] == "own":
        run.warn(
            "With the new table, another surface within a landslide is weaker than its own, so "
            "zoning gives it less than the target. Check the depth and the materials, or set "
            "surfaces to any. Landslides flagged weaker_surface: {count}.",
            count=weaker,
        )


def _flat(row: Mapping[str, Any]) -> dict[str, Any]:
    return {**row, "flags": flags_text(row["flags"])}


TOOL = Tool(
    name="back_analysis",
    title="Back-analysis of landslides",
    group="stability",
    help="Finds the strength at which each mapped landslide has a chosen factor of safety.\n\n"
    "It changes the friction, the cohesion or both of the material in the slip surface, and "
    "draws the curve of all pairs that would do. With a measured velocity it also finds the "
    "viscosity.\n\n"
    "The result is your table of materials with those values in it, ready for zoning. Give the "
    "groundwater as it was when the landslide moved.",
    parameters=(
        *SITE_INPUTS[:2],
        replace(LANDSLIDES, required=True),
        LayerInput(
            "sections",
            "Section lines",
            "Lines through the landslides. By default they are laid along the movement, as zoning "
            "lays them. The worst line governs.",
            shapes=("line",),
        ),
        NumberInput(
            "target_fos",
            "Factor to match",
            "1 for a landslide on the point of sliding. One that only creeps has more.",
            default=1.0,
            minimum=0.1,
            maximum=9,
        ),
        ChoiceInput(
            "solve",
            "Value to find",
            "friction and cohesion each keep the other as it is in the table; both scales the "
            "cohesion and the tangent of the friction alike; viscosity keeps the strength.",
            default="friction",
            choices=("friction", "cohesion", "both", "viscosity"),
        ),
        NumberInput(
            "velocity",
            "Measured velocity",
            "Of the surface, for landslides that have none in a field velocity (mm/yr).",
            unit="mm/yr",
            minimum=1e-6,
        ),
        *(parameter for parameter in SITE_INPUTS[2:] if parameter is not LANDSLIDES),
        ChoiceInput(
            "surfaces",
            "Surfaces to match",
            "own: the landslide's own slip surface. any: the worst of it and of the surfaces that "
            "zoning searches within the landslide, which takes longer and may give more strength.",
            default="own",
            choices=("own", "any"),
            advanced=True,
        ),
        replace(METHOD, advanced=True),
        replace(MAX_DEPTH, advanced=True),
        MIN_DEPTH,
    ),
    outputs=outputs.ALL,
    steps=back_analysis,
    parallel=True,
)
