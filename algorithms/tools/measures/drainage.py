"""How far the groundwater must be lowered for a landslide or a slope to stand."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import InputError
from ...geodata.layer import Column, Row
from ...geodata.raster import Raster
from ...geodata.surface import read_window
from ...language import tr
from ...maps.criteria import Criteria
from ...maps.sweep.plan import plan_sweep
from ...report import palette
from ...report.blocks import Block, Chapter, Drawing, Map, Text
from ...report.numbers import factor_text
from ...report.style import Rule, Rules
from ...site.bodies import filled
from ...site.model import Site
from ...site.property_rasters import materials_met
from ...toolkit.chapters import filled_listing
from ...toolkit.columns import AREA_M2, CREEP_MM_YR, FOS_OWN
from ...toolkit.criteria_inputs import AREA, area_of
from ...toolkit.declaration import LayerOutput, NumberInput, RasterOutput, Tool
from ...toolkit.flag_notes import explain_flags, warn_of_statuses
from ...toolkit.result import Features, Result, row_of
from ...toolkit.run import Run
from ...toolkit.site_inputs import SITE_INPUTS, site_of
from ...toolkit.sweeping import swept_map
from ...toolkit.swelling_inputs import softened
from . import measure
from .as_built import Ground, map_checks, rounds, with_map
from .drain_sizing import (
    CheckedDrain,
    CurvePoint,
    Demand,
    Design,
    DrainSettings,
    check_drain,
    size_drain,
)
from .failing_slopes import failing_slopes
from .lowering import drained

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PUBLICATION = "VNIMI 1998, clause 8.2.7 and appendix 15"
_MOST_SLOPES, _MOST_DRAWN, _MOST_SUMMARISED = 50, 10, 10
# The share of a run in which the failing slopes are found.
_SLOPES_FOUND = 0.1
# In cells.
_RIM = 3

_DRAIN_ID = Column("drain_id", "integer", "Drain")
_DRAWDOWN = Column("drawdown", "real", "Lowering of the water", "m")
_FOS_DRY = Column("fos_dry", "real", "Factor when fully drained")
_DRAINS = (
    Column("transmissivity", "real", "Transmissivity", "m²/day"),
    Column("drains", "text", "Kind of drains"),
)
LANDSLIDES = LayerOutput(
    "landslides",
    "Landslides",
    "Each with the lowering that it needs, and its factors and creep before and after. Where "
    "drainage alone cannot hold its own slip surface, drawdown is empty.",
    "MultiPolygon",
    (
        _DRAIN_ID,
        _DRAWDOWN,
        Column("drawdown_own", "real", "Lowering for its own slip surface", "m"),
        *measure.FACTORS,
        _FOS_DRY,
        Column("creep_before", "real", "Creep before", "mm/yr"),
        Column("creep_after", "real", "Creep after", "mm/yr"),
        *_DRAINS,
        *measure.OUTCOME,
    ),
    measure.outcome_style("drain_id", 0.6),
)
SLOPES = LayerOutput(
    "slopes",
    "Failing slopes",
    "Ground outside the landslides that is below the required factor, with the lowering that it "
    "needs. Made if an area is given, or no landslides are.",
    "MultiPolygon",
    (
        _DRAIN_ID,
        _DRAWDOWN,
        AREA_M2,
        Column("fos_before", "real", "Factor before"),
        *measure.FACTORS[-2:],
        _FOS_DRY,
        *_DRAINS,
        *measure.OUTCOME,
    ),
    measure.outcome_style("drain_id", 0.4),
)
DRAINED = LayerOutput(
    "drained",
    "Ground to be drained",
    "Where the water must fall by drawdown: the landslide or slope, and the weak masses that reach "
    "into it.",
    "MultiPolygon",
    (_DRAIN_ID, _DRAWDOWN, AREA_M2),
    Rules((Rule("Ground to be drained", palette.SKY),), opacity=0.5),
)
CURVE = LayerOutput(
    "curve",
    "Effect of drainage",
    "Each landslide's factor and creep as the water falls, until its slip surface is dry.",
    None,
    (_DRAIN_ID, _DRAWDOWN, FOS_OWN, CREEP_MM_YR),
)


def drainage(run: Run) -> Result:
    site = softened(run, site_of(run))
    if not site.has_water:
        raise InputError(
            "There is no groundwater to lower. Give water_depth, water_depths or water_table. A "
            "material's ru is not lowered by this tool."
        )
    criteria = measure.design_criteria(run, site)
    settings = DrainSettings(site, criteria, run["strength"], run["max_drawdown"])
    built, designs, results = _sized_and_checked(run, settings, _demands(run, site, criteria))
    sections = [result.sections for result in results]
    measure.state_design(run, sections)
    _state_limits(run, site, designs, results)

    rows = [
        result.row(design, drain_id=number, area_m2=design.demand.ground.area.area)
        for number, (design, result) in enumerate(zip(designs, results), 1)
    ]
    grounds = [design.demand.ground for design in designs]
    slides = [(row, ground.slide) for row, ground in zip(rows, grounds) if ground.slide]
    slopes = [(row, ground.area) for row, ground in zip(rows, grounds) if not ground.slide]
    areas = [
        row_of(drain_id=number, drawdown=drain.drawdown, area_m2=drain.area.area, shape=drain.area)
        for number, design in enumerate(designs, 1)
        if (drain := design.drain) and drain.area and drain.drawdown
    ]
    outputs: dict[str, Features | Raster] = {
        "landslides": Features(
            [row for row, _ in slides],
            [slide.outline for _, slide in slides],
            run["landslides"],
            [slide.row for _, slide in slides],
        ),
        "drained": Features(areas, [row["shape"] for row in areas]),
        "sections": measure.section_features(sections),
        "curve": Features(
            [row_of(point, drain_id=n) for n, d in enumerate(designs, 1) for point in d.curve]
        ),
        "water_table": _water_table(run, built),
    }
    if _seeks_slopes(run, site):
        outputs["slopes"] = Features([row for row, _ in slopes], [area for _, area in slopes])
    chapters = [
        _overview([row for row, _ in slides], [row for row, _ in slopes]),
        *_curves(designs, criteria.required_fos),
        *measure.section_chapters(sections),
        measure.method_chapter(run, [_method()], tr("Drainage"), _PUBLICATION),
    ]
    return Result(outputs, _summary(designs, results), chapters, site.frame, site.terrain)


def _seeks_slopes(run: Run, site: Site) -> bool:
    return run["area"] is not None or not site.landslides


def _demands(run: Run, site: Site, criteria: Criteria) -> list[Demand]:
    """The landslides in their own order, then the failing slopes, worst first."""
    area = area_of(run, site.frame, site.terrain)
    slides = [s for s in site.landslides.items if area is None or area.intersects(s.outline)]
    demands = [Demand(Ground(s.outline, s)) for s in sorted(slides, key=lambda slide: slide.row)]
    if not _seeks_slopes(run, site):
        run.note("Only the landslides are treated. Give area to treat its failing slopes too.")
        return demands
    swept = swept_map(run, plan_sweep(site, criteria, area, None), 0.0, _SLOPES_FOUND)
    slopes = failing_slopes(run.geo, swept, area)
    if len(slopes) > _MOST_SLOPES:
        run.alert(
            "Of {count} failing slopes only the {most} worst are treated. Give a smaller area to "
            "treat the others.",
            count=len(slopes),
            most=_MOST_SLOPES,
        )
    return demands + [Demand(Ground(s.area, None), s.lines) for s in slopes[:_MOST_SLOPES]]


def _sized_and_checked(
    run: Run, settings: DrainSettings, demands: Sequence[Demand]
) -> tuple[Site, list[Design], list[CheckedDrain]]:
    """The drained site. Drains that its map shows to fall short are sized for those masses too."""
    site, criteria, required = settings.site, settings.criteria, settings.criteria.required_fos
    designs: dict[int, Design] = {}
    results: dict[int, CheckedDrain] = {}
    built, short = drained(site, []), dict(enumerate(demands))
    for shares in rounds():
        if not short:
            break
        start, middle, end = (_SLOPES_FOUND + (1 - _SLOPES_FOUND) * share for share in shares)
        run.stage(tr("Lowering the water"), start, (start + middle) / 2)
        designs |= zip(short, list(run.map(size_drain, settings, list(short.values()))))
        built = drained(site, [design.drain for design in designs.values() if design.drain])
        run.stage(tr("Analysing the slope again"), (start + middle) / 2, middle)
        again = [designs[index] for index in short]
        results |= zip(short, list(run.map(check_drain, (site, built, criteria), again)))
        grounds = {index: short[index].ground for index in short if results[index].reached}
        short = {}
        for index, check in map_checks(run, built, criteria, grounds, middle, end).items():
            result, old = with_map(results[index], check, required), designs[index].demand
            results[index] = replace(result, sections=[*result.sections, *check.sections])
            if not result.reached:
                lines = [*check.weak_lines, *old.lines]
                short[index] = Demand(old.ground, lines, max(check.aim, old.aim))
    return built, list(designs.values()), list(results.values())


def _state_limits(
    run: Run, site: Site, designs: Sequence[Design], results: Sequence[CheckedDrain]
) -> None:
    for number, result in enumerate(results[:_MOST_SUMMARISED], 1):
        if result.reason is not None:
            run.warn("Drain {number}: {reason}.", number=number, reason=result.reason)
    warn_of_statuses(
        run, [r.reason.english.split(":")[0] for r in results[_MOST_SUMMARISED:] if r.reason]
    )
    if any(design.drawdown > 0 for design in designs):
        run.assume(
            "The water is taken to stay lowered in the wettest season, at the slip surface itself. "
            "Prove it with piezometers, and keep the drains clear."
        )
    if names := [material.name for material in materials_met(site) if material.ru]:
        run.warn(
            "Drainage does not lower the pore pressure that is given by ru, in: {names}.",
            names=", ".join(dict.fromkeys(names)),
        )
    texts = {
        "creep": tr(
            "A landslide goes on creeping once it is drained, and so loses strength. To allow for "
            "that, set strength to long_term."
        ),
        "slow_to_drain": tr(
            "The wet ground has a permeability under 0.01 m/day, so drains will act slowly, if at "
            "all. Drain any permeable layer that feeds it, and keep surface water off."
        ),
    }
    shown = [r.flags - {"creep"} if d.long_term else r.flags for d, r in zip(designs, results)]
    explain_flags(run.warn, shown, texts)


def _water_table(run: Run, built: Site) -> Raster:
    from scipy.ndimage import binary_dilation

    grid, level = built.terrain.grid, built.water_table or built.terrain
    run.stage(tr("Writing the water table"), 0.92, 1.0)
    raster, tiles = Raster(grid), list(grid.tiles())
    for done, tile in enumerate(tiles):
        run.advance(done / len(tiles))
        around = tile.grown(_RIM)
        levels = read_window(level, grid, around)
        # It runs on past the DEM's edge, so that resampling it leaves no ground dry.
        beyond = np.isnan(read_window(built.terrain, grid, around))
        rim = beyond & binary_dilation(~np.isnan(levels), iterations=_RIM)
        raster.write(tile, np.where(rim, filled(levels), levels)[tile.within(around)], np.fmax)
    return raster


def _summary(designs: Sequence[Design], results: Sequence[CheckedDrain]) -> list[str]:
    if not designs:
        return [tr("No slope is below the required factor, so none needs draining.")]
    counts = {"done": sum(result.reached for result in results), "all": len(results)}
    lines = [
        tr(
            "Drain {number}: lower the water by {drawdown:.2f} m. The lowest factor is then {fos}.",
            number=number,
            drawdown=design.drawdown,
            fos=factor_text(result.factors.fos_after),
        )
        for number, (design, result) in enumerate(zip(designs, results), 1)
        if design.drawdown > 0
    ]
    heading = tr("Slopes that reach the required factor: {done} of {all}.", **counts)
    return [heading, *lines[:_MOST_SUMMARISED]]


def _overview(slides: Sequence[Row], slopes: Sequence[Row]) -> Chapter:
    reuse = tr(
        "To map the drained slope, give zoning the new water_table in place of your own "
        "groundwater."
    )
    blocks: list[Block] = [Map(("drained", "slopes", "landslides")), Text(reuse)]
    for output, rows in ((LANDSLIDES, slides), (SLOPES, slopes)):
        blocks += [filled_listing(output.columns, rows, tr(output.label))] if rows else []
    return Chapter(tr("Drainage"), blocks)


def _curves(designs: Sequence[Design], required: float) -> list[Chapter]:
    drawings: list[Block] = [
        Drawing(
            partial(_draw_curve, points=d.curve, drawdown=d.drawdown, required=required),
            tr("Drain {number}", number=number),
            (9.0, 2.9),
        )
        for number, d in enumerate(designs, 1)
        if len(d.curve) > 1 and d.drawdown != 0
    ]
    return [Chapter(tr("Effect of drainage"), drawings[:_MOST_DRAWN])] if drawings else []


def _draw_curve(
    figure: Figure, points: Sequence[CurvePoint], drawdown: float, required: float
) -> None:
    series = {tr("Factor on its own slip surface"): [point.fos_own for point in points]}
    if any(point.creep_mm_yr > 0 for point in points):
        series[tr("Creep, mm/yr")] = [point.creep_mm_yr for point in points]
    plots: Any = figure.subplots(1, len(series), squeeze=False, sharex=True)[0]
    for axes, (label, values) in zip(plots, series.items()):
        axes.plot([point.drawdown for point in points], values, ".-", color=palette.BLUE)
        if drawdown > 0:
            axes.axvline(drawdown, color=palette.GREEN, label=tr("Lowering of the water"))
        axes.set(xlabel=tr("Lowering of the water, m"), ylabel=label)
        axes.grid(linewidth=0.3)
    plots[0].axhline(required, color=palette.RED, linestyle="--", label=tr("Required factor"))
    plots[0].legend(frameon=False)


def _method() -> str:
    return tr(
        "The water table is lowered by one depth under the landslide or slope, and under every "
        "weak mass that reaches into it. Outside that ground, and towards a lake or a river, the "
        "lowering dies away at 1 in 2. The flow to the drains is not calculated: their number and "
        "spacing need a pumping test."
    )


TOOL = Tool(
    name="drainage",
    title="Drainage",
    group="measures",
    help="Finds how far the groundwater must fall for each landslide or failing slope to reach the "
    "required factor.\n\n"
    "It gives the ground to be drained, the speed of creep before and after, and the lowered water "
    "table, ready for zoning. Where even dry ground falls short, it says that drainage alone "
    "cannot.\n\n"
    "With the materials' permeability it names the kind of drains. It does not design them.",
    parameters=(
        *SITE_INPUTS[:3],
        replace(
            AREA,
            help="The landslides that these polygons touch are treated, and the failing slopes "
            "within them. By default, every landslide; or if there are none, every failing slope.",
        ),
        measure.DESIGN_INPUTS[0],
        NumberInput(
            "max_drawdown",
            "Greatest lowering",
            "The most that your drains could lower the water. By default there is no limit.",
            unit="m",
            minimum=0.1,
            maximum=2000,
        ),
        *SITE_INPUTS[3:],
        replace(measure.DESIGN_INPUTS[1], default="full"),
        *measure.DESIGN_INPUTS[2:],
    ),
    outputs=(
        measure.SECTIONS,
        LANDSLIDES,
        SLOPES,
        DRAINED,
        CURVE,
        RasterOutput(
            "water_table",
            "Lowered water table",
            "The piezometric level with every drain at work. Give it to zoning as water_table.",
            unit="m",
            elevation=True,
        ),
    ),
    steps=drainage,
    parallel=True,
)
