"""Strength and viscosity from what a mapped landslide is known to do."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ...geodata.layer import Column, Layer, Row
from ...geodata.shapes import lines_of
from ...geodata.surface import Surface
from ...language import tr
from ...maps.criteria import Criteria
from ...maps.flags import OK, Flags, flags_where
from ...maps.line_results import SlideResult
from ...maps.slide_lines import analysed_lines
from ...maps.slide_results import crossings_of, worst_crossings
from ...maps.spheres.slides import slide_factor
from ...report import palette
from ...report.blocks import Chapter, Drawing, Listing, Map, Text
from ...report.style import Rule, Rules
from ...site.bodies import Body, body_of, length_along
from ...site.level_rasters import open_on
from ...site.model import Site
from ...site.patches import Patches
from ...site.properties.material_fields import MATERIAL_FIELDS
from ...site.properties.model_fields import MODEL_FIELDS, material_fields
from ...stability.findings import lowest
from ...stability.material import Material
from ...tables.fields import Field
from ...tables.quantities import TEXT, VELOCITY
from ...tables.reading import read_table
from ...tables.spelling import cell_text
from ...toolkit.chapters import filled_listing, section_chapters
from ...toolkit.column_inputs import warn_of_left_out
from ...toolkit.columns import (
    COHESION,
    CREEP_MM_YR,
    FLAGS,
    FOS,
    FOS_3D,
    FOS_BEFORE,
    FRICTION,
    SECTION_ID,
    SECTIONS,
    STATUS,
)
from ...toolkit.criteria_inputs import MAX_DEPTH, METHOD, MIN_DEPTH, default_reach
from ...toolkit.declaration import (
    ChoiceInput,
    LayerInput,
    LayerOutput,
    NumberInput,
    RasterInput,
    Tool,
)
from ...toolkit.flag_notes import state_assumptions
from ...toolkit.result import Features, Result, row_of
from ...toolkit.run import Run
from ...toolkit.site_inputs import EARTHQUAKE, LANDSLIDES, SITE_INPUTS, site_of, warn_of_unused
from ...toolkit.swelling_inputs import SWELLING, softened
from ...toolkit.zone_map import assess_lines, numbered
from .fitting import (
    TOLERANCE,
    Fit,
    Observation,
    Target,
    fit_strength,
    fit_viscosity,
    with_materials,
)
from .slip_surface import SLIDE_ID

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_VELOCITY = Field("velocity", VELOCITY, ("скорость", "speed"), minimum=0, usual_unit="mm/yr")
# As the tool monitoring writes it.
_MEASURED = Field("measured", TEXT)
_MOST_WARNINGS = 20
_FITTED = ("cohesion", "friction", "viscosity")
# With these a cohesion is a specimen's, and a fitted one is not.
_JOINTING = ("block_size", "weakening", "cohesion_joint")
_DRAWINGS = 3
_COLOURS = (palette.BLUE, palette.RED, palette.GREEN, palette.ORANGE, palette.PURPLE, palette.SKY)

_MATERIAL_COLUMNS = tuple(
    Column(field.name, "real" if field.quantity.numeric else "text") for field in MATERIAL_FIELDS
)
_CURVE_COLUMNS = (SLIDE_ID, FRICTION, COHESION)
_LANDSLIDE_COLUMNS = (
    SLIDE_ID,
    Column("fitted_material", "text", "Material fitted"),
    FOS_BEFORE,
    Column("cohesion_back", "real", "Cohesion", "kPa"),
    Column("friction_back", "real", "Friction angle", "°"),
    Column("viscosity_back", "real", "Viscosity", "Pa·s"),
    Column("fos_own", "real", "Factor on its slip surface"),
    FOS_3D,
    FOS,
    CREEP_MM_YR,
    SECTION_ID,
    STATUS,
    FLAGS,
)
_OUTPUTS = (
    LayerOutput(
        "materials",
        "Back-analysed materials",
        "Your table with the fitted values in it, in kN/m³, kPa, degrees and Pa·s.",
        None,
        _MATERIAL_COLUMNS,
        as_csv=True,
    ),
    LayerOutput(
        "curve",
        "Curve of cohesion and friction",
        "For each landslide, the pairs that give the factor on its own slip surface.",
        None,
        _CURVE_COLUMNS,
    ),
    replace(SECTIONS, help="The lines, as zoning assesses them with the new table."),
    LayerOutput(
        "landslides",
        "Landslides",
        "Each with its own fitted values, and its factors and creep with the new table.",
        "MultiPolygon",
        _LANDSLIDE_COLUMNS,
        Rules(
            (Rule("Landslide outline", palette.PURPLE, fill="outline", size=0.4),),
            label_field="slide_id",
        ),
    ),
)


@dataclass(frozen=True)
class _FittedSlide:
    status: str
    flags: Flags = frozenset()
    fitted_material: str | None = None
    fos_before: float = math.nan
    cohesion_back: float = math.nan
    friction_back: float = math.nan
    viscosity_back: float = math.nan
    # With the new table, after a fit in 3D.
    fos_3d: float = math.nan
    # The rest are what zoning finds with the new table.
    section_id: int | None = None
    fos: float = math.nan
    fos_own: float = math.nan
    creep_mm_yr: float = math.nan


def back_analysis(run: Run) -> Result:
    site = softened(run, site_of(run))
    warn_of_unused(run, *EARTHQUAKE)
    site = replace(site, kh=0.0)
    reach = default_reach(site.terrain)
    criteria = Criteria(run["method"], run["min_depth"], run["max_depth"], reach)
    searched, in_3d = run["surfaces"] == "any", run["dimensions"] == "3d"
    if searched and in_3d:
        raise InputError("A fit in 3D is on the landslide's own slip surface. Set surfaces to own.")
    after = _ground_after(run, site)
    target = Target(site, criteria, run["target_fos"], run["solve"], searched, in_3d, after)
    drawn = None if run["sections"] is None else lines_of(run["sections"], site.frame, run)
    observations = _observations(run, site, drawn, reach)

    run.stage(tr("Fitting the strength"), 0.0, 0.7)
    fits = list(run.map(fit_strength, target, observations, 2))
    adopted = _weakest(run, fits)
    run.stage(tr("Fitting the viscosity"), 0.7, 0.8)
    fitted_site, slides = with_materials(site, adopted), {}
    for done, (observed, fit) in enumerate(zip(observations, fits)):
        run.advance(done / len(fits))
        slides[observed.slide.row] = _fitted_slide(fitted_site, observed, fit, target)
    adopted |= _least_viscous(fitted_site, fits, slides.values())
    _refuse_or_warn(run, [slide.status for slide in slides.values()], adopted)
    _warn_of_shared_ground(run, site, fits)

    run.stage(tr("Checking the new table"), 0.8, 1.0)
    lines = drawn or [line for observed in observations for line in observed.lines]
    results = numbered(assess_lines(run, with_materials(site, adopted), criteria, lines))
    slides |= {
        row: _checked(slides[row], zoned)
        for row, zoned in worst_crossings(crossings_of(results)).items()
    }
    # The fitted strength is that of the slip surface, so it is not a peak strength.
    sections = [replace(r.section, flags=r.section.flags - {"peak_strength"}) for r in results]
    state_assumptions(run, [section.flags for section in sections])
    _state_limits(run, slides.values())
    if in_3d:
        _state_limits_in_3d(run, site, slides.values())

    layer, numbers = run["landslides"], range(len(run["landslides"].rows))
    empty = _FittedSlide("no fit: the feature has no area")
    rows = [row_of(slides.get(i, empty), slide_id=i + 1) for i in numbers]
    outlines = {slide.row: slide.outline for slide in site.landslides.items}
    section_rows = [row_of(section) for section in sections]
    curve = [
        {"slide_id": row + 1, "friction": friction, "cohesion": cohesion}
        for row, fit in zip(slides, fits)
        for friction, cohesion in fit.curve
    ]
    table = _materials_table(run, site.materials.all, adopted)
    return Result(
        {
            "materials": table,
            "curve": Features(curve),
            "landslides": Features(rows, [outlines.get(i) for i in numbers], layer, numbers),
            "sections": Features(
                section_rows, [r.line for r in results], run["sections"], range(len(results))
            ),
        },
        _summary(site.materials.all, adopted),
        _chapters(rows, curve, table.rows, section_rows, target),
        site.frame,
        site.terrain,
    )


def _ground_after(run: Run, site: Site) -> Surface | None:
    if run["dem_after"] is None:
        return None
    if run["solve"] in ("cohesion", "viscosity") or (run["dimensions"], run["surfaces"]) != (
        "2d",
        "own",
    ):
        raise InputError(
            "With dem_after both cohesion and friction are found, on sections of the slip surface. "
            "Leave solve, dimensions and surfaces at their defaults."
        )
    run.assume(
        "The fallen mass is taken to have stopped just where friction holds it. One that ran on "
        "gives too little friction and too much cohesion."
    )
    bodies = filter(None, (body_of(site, slide) for slide in site.landslides.items))
    if narrow := sum(_is_narrow(site, body) for body in bodies):
        run.warn(
            "Landslides less than twice as wide as they are high, whose flanks make the fitted "
            "strength too high: {count}.",
            count=narrow,
        )
    return open_on(run["dem_after"], site.terrain, site.frame, run, elevation=True)


def _is_narrow(site: Site, body: Body) -> bool:
    """For the method of VNIMI 1998, clause 6.1.2."""
    ground = site.terrain.sample(*body.grid.centres(body.grid.whole))[body.inside]
    east, north = body.direction
    return bool(length_along(body.slide, (-north, east)) < 2 * (ground.max() - ground.min()))


def _observations(
    run: Run, site: Site, drawn: Sequence[BaseGeometry | None] | None, reach: float
) -> list[Observation]:
    if not site.landslides:
        raise InputError(
            "{name} has no features. Draw or select some.", name=run["landslides"].name
        )
    shapes = [line for line in drawn or () if line is not None]
    lines, unit = Patches(shapes, shapes), VELOCITY.factor("mm/yr") or 1.0
    measured = read_table(run["landslides"], [_VELOCITY, _MEASURED], run).rows
    if any(row["velocity"] and row["measured"] == "line_of_sight" for row in measured):
        run.assume(
            "A velocity was measured along a radar's line of sight. The true one is greater, so "
            "the viscosity is too high. Project it down the slope in monitoring."
        )
    observations = []
    for slide in site.landslides.items:
        run.advance(0.0)
        if drawn is None:
            body = body_of(site, slide)
            through = analysed_lines(body, reach) if body else []
        else:
            through = [line for line, _ in lines.touching(slide.outline)]
        velocity = (measured[slide.row]["velocity"] or 0) / unit or run["velocity"]
        observations.append(Observation(slide, through, velocity))
    if run["solve"] == "viscosity" and not any(observed.velocity for observed in observations):
        raise InputError(
            "A viscosity needs a measured velocity. Give velocity, or a field of that name in the "
            "landslides."
        )
    return observations


def _weakest(run: Run, fits: Sequence[Fit]) -> dict[int, Material]:
    """A table has one row for a material, so of several landslides in it the weakest fit counts."""
    found: dict[int, list[Material]] = {}
    for fit in fits:
        if fit.material is not None and fit.fitted is not None:
            found.setdefault(fit.material, []).append(fit.fitted)
    for fitted in found.values():
        if len(fitted) > 1:
            run.warn(
                "{count} landslides slide in {material}, which takes the lowest of their "
                "strengths. To keep them apart, give each a slip_material.",
                count=len(fitted),
                material=fitted[0].name,
            )
    return {i: min(fitted, key=lambda m: (m.friction, m.cohesion)) for i, fitted in found.items()}


def _fitted_slide(site: Site, observed: Observation, fit: Fit, target: Target) -> _FittedSlide:
    """The fitted strength, and the viscosity at the strengths of `site`."""
    name = None if fit.material is None else site.materials.all[fit.material].name
    slide = _FittedSlide(OK, fitted_material=name, fos_before=fit.fos_before)
    if fit.material is None or fit.reason is not None:
        return replace(slide, status=f"no fit: {fit.reason}")
    if fit.fitted is not None:
        slide = replace(slide, cohesion_back=fit.fitted.cohesion, friction_back=fit.fitted.friction)
    if target.in_3d:
        slide = replace(slide, fos_3d=slide_factor(site, observed.slide).fos_3d)
    if observed.velocity:
        try:
            viscosity = fit_viscosity(site, observed.slide, fit.material, observed.velocity)
            return replace(slide, viscosity_back=viscosity)
        except InputError as error:
            return replace(slide, status=f"no viscosity: {error.english}")
    if target.solve == "viscosity":
        return replace(slide, status="no viscosity: the landslide has no velocity")
    return slide


def _least_viscous(
    site: Site, fits: Sequence[Fit], slides: Iterable[_FittedSlide]
) -> dict[int, Material]:
    """Each material with the lowest viscosity that was fitted to it."""
    fitted: dict[int, list[float]] = {}
    for fit, slide in zip(fits, slides):
        if fit.material is not None and not math.isnan(slide.viscosity_back):
            fitted.setdefault(fit.material, []).append(slide.viscosity_back)
    return {i: replace(site.materials.all[i], viscosity=min(fitted[i])) for i in fitted}


def _refuse_or_warn(run: Run, statuses: Sequence[str], adopted: Mapping[int, Material]) -> None:
    failed = [status for status in statuses if status != OK]
    if not adopted:
        raise InputError(
            "No landslide could be fitted. The status of the first is '{status}'.", status=failed[0]
        )
    for status in list(dict.fromkeys(failed))[:_MOST_WARNINGS]:
        run.warn(
            "Landslides with the status '{status}': {count} of {total}.",
            count=failed.count(status),
            total=len(statuses),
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


def _checked(slide: _FittedSlide, zoned: SlideResult) -> _FittedSlide:
    fos_own = lowest([zoned.fos_spencer, zoned.fos_maslov_berer])
    weaker = flags_where(weaker_surface=zoned.fos < (1 - 2 * TOLERANCE) * fos_own)
    return replace(
        slide,
        section_id=zoned.section_id,
        fos=zoned.fos,
        fos_own=fos_own,
        creep_mm_yr=zoned.creep_mm_yr,
        flags=(zoned.flags - {"peak_strength", "below_required"}) | weaker,
    )


def _state_limits(run: Run, slides: Iterable[_FittedSlide]) -> None:
    run.note("The fitted values hold only with the water, loads and depths of this run.")
    weaker = sum("weaker_surface" in slide.flags for slide in slides)
    if weaker and run["surfaces"] == "own":
        run.warn(
            "With the new table, another surface within a landslide is weaker than its own, so "
            "zoning gives it less than the target. Check the depth and the materials, or set "
            "surfaces to any. Landslides flagged weaker_surface: {count}.",
            count=weaker,
        )


def _state_limits_in_3d(run: Run, site: Site, slides: Iterable[_FittedSlide]) -> None:
    run.assume(
        "The strength is fitted to the 3D factor, which is the less cautious because the flanks "
        "resist. Sections leave that out, so with the new table they give a narrow landslide less "
        "than the target. A 3D factor must never be used with strengths that were fitted in 2D."
    )
    warn_of_left_out(run, site)
    if higher := sum(slide.fos_own > (1 + 4 * TOLERANCE) * slide.fos_3d for slide in slides):
        run.warn(
            "Janbu's 3D factor of a wide, deep landslide can be under that of its section, and the "
            "fitted strength is then too high for zoning. Fit those with dimensions set to 2d. "
            "Landslides whose fos_own is above their fos_3d: {count}.",
            count=higher,
        )


def _materials_table(run: Run, given: Sequence[Material], new: Mapping[int, Material]) -> Features:
    """The user's own rows, in which only what the fit has changed is replaced."""
    fields = material_fields(run["materials"])
    table, rows = read_table(run["materials"], fields, run, names_unused=False), []
    for index, (record, old) in enumerate(zip(table.rows, given)):
        fitted = new.get(index, old)
        changes = {
            name: float(f"{getattr(fitted, name):.6g}")
            for name in (*_FITTED, "cohesion_structural")
            if getattr(fitted, name) != getattr(old, name)
        }
        # One that came from a compressive strength would change with the friction.
        if changes and record["cohesion"] is None and old.uses("cohesion"):
            changes.setdefault("cohesion", old.cohesion_specimen or old.cohesion)
        if fitted.cohesion_specimen != old.cohesion_specimen:
            changes |= dict.fromkeys(_JOINTING, math.nan)
        if others := [name for name in changes if name not in _FITTED]:
            run.warn(
                "{material}: to agree with the fitted cohesion, these were changed too: {columns}.",
                material=old.name,
                columns=", ".join(others),
            )
        rows.append({**record.values, **changes})
    # The columns of strength models go on in our units, of which that of ucs must be stated.
    models = {
        f.name.replace("ucs", "ucs_kPa"): f.name for f in MODEL_FIELDS if f.name in table.columns
    }
    columns = tuple(Column(name, "text") for name in (*models, *table.extra_columns))
    cells = ({**{name: r[field] for name, field in models.items()}, **r.extra} for r in table.rows)
    extra = [{name: cell_text(cell) or None for name, cell in row.items()} for row in cells]
    return Features(rows, None, Layer(table.name, columns, extra), range(len(rows)))


def _summary(given: Sequence[Material], new: Mapping[int, Material]) -> list[str]:
    lines = []
    for index, fitted in sorted(new.items()):
        old = given[index]
        if (old.cohesion, old.friction) != (fitted.cohesion, fitted.friction):
            lines.append(
                tr(
                    "{material}: cohesion {c:.4g} kPa and friction {phi:.4g}°, in place of "
                    "{old_c:.4g} kPa and {old_phi:.4g}°.",
                    material=old.name,
                    c=fitted.cohesion,
                    phi=fitted.friction,
                    old_c=old.cohesion,
                    old_phi=old.friction,
                )
            )
        if old.viscosity != fitted.viscosity:
            lines.append(
                tr("{material}: viscosity {eta:.3g} Pa·s.", material=old.name, eta=fitted.viscosity)
            )
    return lines


def _chapters(
    slides: Sequence[Row],
    curve: Sequence[Row],
    materials: Sequence[Row],
    sections: Sequence[Row],
    target: Target,
) -> list[Chapter]:
    method = tr(
        "The strength of the slip surface is changed until the lower of the Maslov-Berer and "
        "Spencer factors on the worst section is {fos:g}. One landslide fixes one value only: "
        "every pair on its curve fits as well. The viscosity is the one at which the creep "
        "formulas of Soyuzdornii 1975 give the measured velocity, as the median over its surface. "
        "Side friction is left out, so a narrow landslide gives too high a strength for a wider "
        "one.",
        fos=target.fos,
    )
    if target.in_3d:
        method = tr(
            "The strength of the slip surface is changed until Janbu's factor of the whole body, "
            "by columns and in its weakest direction, is {fos:g}. One landslide fixes one value "
            "only: every pair on its curve fits as well. The viscosity is the one at which the "
            "creep formulas of Soyuzdornii 1975 give the measured velocity, as the median over its "
            "surface.",
            fos=target.fos,
        )
    if target.after is not None:
        method = tr(
            "The friction is that which alone holds the fallen mass. With it, the cohesion gives "
            "the slope before the failure a factor of {fos:g}. Both are by algebraic summation "
            "(VNIMI 1998, formulas 6.3 and 6.4), so fos_own, by the methods of zoning, may differ.",
            fos=target.fos,
        )
    overview, listing = Map(("landslides", "sections")), filled_listing(_LANDSLIDE_COLUMNS, slides)
    found = [Chapter(tr("Landslides"), [overview, listing, Text(method)])]
    if curve:
        caption = tr(
            "Pairs that give a factor of {fos:g}. Dots are the fitted values.", fos=target.fos
        )
        drawing = Drawing(partial(_draw_curves, slides=slides, curve=curve), caption, (7.0, 4.5))
        found.append(
            Chapter(tr("Cohesion and friction"), [drawing, Listing(_CURVE_COLUMNS, curve)])
        )
    table = filled_listing(_MATERIAL_COLUMNS, materials)
    governing = {row.get("section_id") for row in slides}
    drawn = [row for row in sections if row["section_id"] in governing]
    return [*found, Chapter(tr("The new table"), [table]), *section_chapters(drawn, _DRAWINGS)]


def _draw_curves(figure: Figure, slides: Sequence[Row], curve: Sequence[Row]) -> None:
    axes = figure.subplots()
    for number, colour in zip(dict.fromkeys(row["slide_id"] for row in curve), _COLOURS):
        pairs = [(row["friction"], row["cohesion"]) for row in curve if row["slide_id"] == number]
        axes.plot(*zip(*pairs), color=colour, label=tr("Landslide {number}", number=number))
        slide = slides[number - 1]
        if "friction_back" in slide:
            axes.plot(slide["friction_back"], slide["cohesion_back"], "o", color=colour)
    axes.set(xlabel=tr("Friction angle, °"), ylabel=tr("Cohesion, kPa"), xlim=0, ylim=0)
    axes.grid(color=palette.GREY, linewidth=0.4)
    axes.legend(frameon=False)


TOOL = Tool(
    name="back_analysis",
    title="Back-analysis of landslides",
    group="stability",
    help="Finds the strength at which each mapped landslide has a chosen factor of safety.\n\n"
    "It changes the friction, the cohesion or both of the material in the slip surface, and "
    "draws the curve of all pairs that fit. With a measured velocity it also finds the "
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
        ChoiceInput(
            "dimensions",
            "Fit in",
            "2d: the factor of the worst section. 3d: fos_3d of the whole body, whose flanks "
            "resist. A narrow landslide then gives a lower strength, which holds for wider ones.",
            default="2d",
            choices=("2d", "3d"),
        ),
        NumberInput(
            "velocity",
            "Measured velocity",
            "The median speed over the surface, not that of the fastest marker. It is for "
            "landslides that have none in a field velocity (mm/yr).",
            unit="mm/yr",
            minimum=1e-6,
        ),
        RasterInput(
            "dem_after",
            "DEM after the failure",
            "With it, dem is the ground before, and both values are found: the friction from the "
            "fallen mass, and the cohesion from the slope that failed.",
        ),
        *(parameter for parameter in SITE_INPUTS[2:] if parameter is not LANDSLIDES),
        SWELLING,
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
    outputs=_OUTPUTS,
    steps=back_analysis,
    parallel=True,
)
