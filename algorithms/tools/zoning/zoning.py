"""The main job: from a DEM, landslides and soils to a map of stable and unstable ground."""

from __future__ import annotations

from collections.abc import Sequence

from ...errors import InputError
from ...geodata.layer import Layer
from ...geodata.raster import Raster
from ...geodata.shapes import lines_of
from ...language import tr
from ...maps.fall_lines import Survey
from ...maps.line_results import LineResult, SlideResult
from ...maps.painting import Painting
from ...maps.relief import Relief
from ...report.blocks import Chapter, Map
from ...report.palette import factor_classes
from ...report.style import Style
from ...site.model import Site
from ...toolkit import chapters as report
from ...toolkit import columns as outputs
from ...toolkit.criteria_inputs import (
    AREA,
    CRITERIA_INPUTS,
    HAZARD_INPUTS,
    SAMPLING_INPUTS,
    area_of,
    criteria_of,
    hazard_of,
)
from ...toolkit.declaration import LayerInput, Tool
from ...toolkit.flag_notes import state_assumptions, warn_of_sections
from ...toolkit.result import Features, Result, row_of
from ...toolkit.run import Run
from ...toolkit.site_inputs import SITE_INPUTS, site_of
from ...toolkit.swelling_inputs import SWELLING_INPUTS, softened
from ...toolkit.zone_map import ZoneMap, numbered, survey_area, survey_lines, zone_map

_ANALYSIS_SHARE = 0.9


def zoning(run: Run) -> Result:
    site = softened(run, site_of(run))
    criteria, hazard = criteria_of(run, site), hazard_of(run, site)
    survey = Survey(Relief(site), criteria, area_of(run, site.frame, site.terrain))
    if survey.area is not None:
        run.assume("Slopes outside the area are not analysed, so runout from them is not flagged.")
    painting, drawn = Painting(site.terrain.grid), run["sections"]
    if drawn is None:
        results = survey_area(run, survey, painting, _ANALYSIS_SHARE)
    else:
        if not drawn.rows:
            raise InputError(
                "{name} has no features. Draw or select some lines, or leave sections out to cover "
                "the whole area.",
                name=drawn.name,
            )
        run.stage(tr("Analysing the sections"), 0.0, _ANALYSIS_SHARE)
        results = survey_lines(run, survey, lines_of(drawn, site.frame, run), painting)
    if not results:
        raise InputError("The DEM has only nodata where it was asked for. Check the DEM and area.")
    results = numbered(results)
    zoned = zone_map(run, survey, results, painting, hazard, _ANALYSIS_SHARE)
    state_assumptions(run, [result.section.flags for result in results])
    if drawn is not None:
        warn_of_sections(run, [result.section.reason for result in results])
    return _result(run, survey, results, zoned)


def _result(run: Run, survey: Survey, results: Sequence[LineResult], zoned: ZoneMap) -> Result:
    site, criteria, drawn = survey.relief.site, survey.criteria, run["sections"]
    sections = [row_of(result.section) for result in results]
    zones = [row_of(zone) for zone in zoned.zones]
    slips = [
        row_of(slip, section_id=result.section.section_id)
        for result in results
        for slip in result.slips
    ]
    slides = _landslides(run, site, run["landslides"], zoned)
    products: dict[str, Features | Raster | None] = {
        "sections": Features(sections, [r.line for r in results], drawn, range(len(results))),
        "slip_surfaces": Features(slips, [row["line"] for row in slips]),
        "landslides": slides,
        "zones": Features(zones, [zone.shape for zone in zoned.zones]),
        "fos": zoned.cells.fos,
        "creep": zoned.creep,
        "fos_seismic": zoned.cells.seismic if site.kh else None,
        "probability": zoned.cells.probability if criteria.samples else None,
    }
    classes = factor_classes(criteria.unstable_fos, criteria.required_fos, criteria.stable_fos)
    styles: dict[str, Style] = {"fos": classes, "fos_seismic": classes}
    if drawn is None:
        styles |= {"sections": outputs.OWN_SECTIONS_STYLE, "slip_surfaces": outputs.OWN_SLIPS_STYLE}

    lines = ("sections",) if drawn is not None else ()
    rasters = [
        Map((output.name, "landslides"), tr(output.help))
        for output, raster in zip(
            outputs.RASTERS, (zoned.creep, None, zoned.cells.seismic, zoned.cells.probability)
        )
        if raster is not None and raster.written()
    ]
    chapters = [
        report.zones_chapter(zones, ("zones", *lines)),
        *([Chapter(tr("Further maps"), rasters)] if rasters else []),
        *([report.ranking(tr("Landslides"), slides.rows)] if slides.rows else []),
        report.ranking(tr("Sections"), sections),
        *report.section_chapters(sections, run["drawings"]),
    ]
    return Result(
        {name: product for name, product in products.items() if product is not None},
        report.summary(sections, zones),
        chapters,
        site.frame,
        site.terrain,
        styles,
    )


def _landslides(run: Run, site: Site, layer: Layer | None, zoned: ZoneMap) -> Features:
    if layer is None or not layer.rows:
        return Features([], [])
    empty = SlideResult("no factor: the feature has no area")
    rows = [row_of(zoned.landslides.get(index, empty)) for index in range(len(layer.rows))]
    if unknown := sum(row.get("fos") is None for row in rows):
        run.warn(
            "Landslides with no factor, which stay in the zone landslide and have the reason in "
            "their status: {count}.",
            count=unknown,
        )
    outlines = {slide.row: slide.outline for slide in site.landslides.items}
    return Features(rows, [outlines.get(i) for i in range(len(rows))], layer, range(len(rows)))


TOOL = Tool(
    name="zoning",
    title="Stability zoning",
    group="stability",
    help="Maps stable and unstable ground from a DEM, soils and mapped landslides.\n\n"
    "It cuts a section along each of your lines, or with no lines generates its own along "
    "the fall lines, and searches each for its worst slip surfaces. A mapped landslide is "
    "also analysed on its own slip surface, and for creep. Each cell takes the lowest factor "
    "of safety of any mass that contains it.\n\n"
    "Ground that no calculation covers is unassessed, never stable. Ground below or behind a "
    "failing slope is flagged runout or behind_scarp: it is not safe, whatever its zone.",
    parameters=(
        *SITE_INPUTS[:2],
        LayerInput(
            "sections",
            "Section lines",
            "Lines down the slopes, drawn either way. Without them the whole area is covered.",
            shapes=("line",),
        ),
        AREA,
        *SITE_INPUTS[2:],
        *SWELLING_INPUTS,
        *CRITERIA_INPUTS,
        *HAZARD_INPUTS,
        *SAMPLING_INPUTS,
        report.DRAWINGS,
    ),
    outputs=(
        outputs.SLIP_SURFACES,
        outputs.SECTIONS,
        outputs.LANDSLIDES,
        outputs.ZONES,
        *outputs.RASTERS,
    ),
    steps=zoning,
    parallel=True,
)
