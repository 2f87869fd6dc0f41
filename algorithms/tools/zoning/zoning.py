"""The main job: from a DEM, landslides and soils to a map of stable and unstable ground."""

from __future__ import annotations

from collections.abc import Sequence

import shapely
from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ...geodata.layer import Column, Layer
from ...geodata.raster import Raster
from ...geodata.shapes import lines_of
from ...language import tr
from ...maps.criteria import Criteria
from ...maps.line_results import LineResult, SlideResult
from ...maps.sweep.plan import plan_sweep
from ...report.blocks import Chapter, Map
from ...report.palette import factor_classes, zone_style
from ...report.style import Style
from ...site.model import Site
from ...toolkit import chapters as report
from ...toolkit import columns as outputs
from ...toolkit.criteria_inputs import (
    AREA,
    CELL_SIZE,
    CRITERIA_INPUTS,
    HAZARD_INPUTS,
    SAMPLING_INPUTS,
    area_of,
    criteria_of,
    hazard_of,
)
from ...toolkit.declaration import LayerInput, Tool
from ...toolkit.earthquake_inputs import (
    EARTHQUAKE_INPUTS,
    EARTHQUAKE_RASTERS,
    displacement_chapters,
    displacement_raster,
    displacement_summary,
    with_earthquake,
)
from ...toolkit.flag_notes import state_assumptions, warn_of_sections
from ...toolkit.result import Features, Result, row_of
from ...toolkit.run import Run
from ...toolkit.site_inputs import SITE_INPUTS, site_of
from ...toolkit.situation_inputs import SITUATION_INPUTS, with_situation
from ...toolkit.sweeping import swept_map
from ...toolkit.swelling_inputs import SWELLING_INPUTS, softened
from ...toolkit.zone_map import (
    ZoneMap,
    assess_lines,
    evidence,
    numbered,
    solve_landslides,
    with_map,
    zone_map,
)

# The shares of a run by which the landslides, the sweep and the sections are done.
_LANDSLIDES_DONE, _SWEPT, _SECTIONS_DONE = 0.1, 0.7, 0.85
_LANDSLIDE = Column("landslide", "integer", "Landslide")
_RASTERS = (*outputs.RASTERS, *EARTHQUAKE_RASTERS)


def zoning(run: Run) -> Result:
    site = with_earthquake(run, with_situation(run, softened(run, site_of(run))))
    criteria, hazard = criteria_of(run, site), hazard_of(run, site)
    region = area = area_of(run, site.frame, site.terrain)
    if area is not None:
        run.assume("Slopes outside the area are not analysed, so runout from them is not flagged.")
    lines = _drawn_lines(run, site)
    if lines is not None and area is None:
        run.note("The ground within {reach:.4g} m of the lines is mapped.", reach=criteria.reach)
        region = shapely.union_all(shapely.buffer(lines, criteria.reach, cap_style="flat"))

    run.stage(tr("Analysing the landslides"), 0.0, _LANDSLIDES_DONE * bool(site.landslides))
    slides = solve_landslides(run, site, criteria, region)
    sweep = plan_sweep(site, criteria, region, area, yields=site.earthquake is not None)
    swept = swept_map(run, sweep, _LANDSLIDES_DONE * bool(site.landslides), _SWEPT)
    run.stage(tr("Analysing the sections"), _SWEPT, _SECTIONS_DONE)
    results = (
        evidence(run, swept, slides) if lines is None else assess_lines(run, site, criteria, lines)
    )
    if not results:
        raise InputError("The DEM has only nodata where it was asked for. Check the DEM and area.")
    results = numbered([with_map(swept, result) for result in results])
    zoned = zone_map(run, swept, slides, results, hazard, _SECTIONS_DONE)
    state_assumptions(run, [result.section.flags for result in results])
    if lines is not None:
        warn_of_sections(run, [result.section.reason for result in results])
    return _result(run, site, criteria, results, zoned)


def _drawn_lines(run: Run, site: Site) -> Sequence[BaseGeometry | None] | None:
    drawn = run["sections"]
    if drawn is not None and not drawn.rows:
        raise InputError(
            "{name} has no features. Draw or select some lines, or leave sections out to cover "
            "the whole area.",
            name=drawn.name,
        )
    return None if drawn is None else lines_of(drawn, site.frame, run)


def _result(
    run: Run, site: Site, criteria: Criteria, results: Sequence[LineResult], zoned: ZoneMap
) -> Result:
    drawn = run["sections"]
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
        "slide_depth": zoned.cells.slide_depth,
        "azimuth": zoned.cells.azimuth,
        "travel_angle": zoned.cells.travel_angle,
    }
    if site.earthquake is not None:
        products["ky"] = zoned.cells.ky
        products["displacement"] = displacement_raster(run, site.earthquake, zoned.cells.ky)
    limits = criteria.unstable_fos, criteria.required_fos, criteria.stable_fos
    classes = factor_classes(*limits)
    styles: dict[str, Style] = {
        "fos": classes,
        "fos_seismic": classes,
        "zones": zone_style(*limits),
    }
    if drawn is None:
        styles |= {"sections": outputs.OWN_SECTIONS_STYLE, "slip_surfaces": outputs.OWN_SLIPS_STYLE}

    lines = ("sections",) if drawn is not None else ()
    rasters = [
        Map((output.name, "landslides"), tr(output.help))
        for output in _RASTERS
        if output.name != "azimuth"
        and isinstance(raster := products.get(output.name), Raster)
        and raster.written()
    ]
    numbered_slides = [{**row, "landslide": n} for n, row in enumerate(slides.rows, 1)]
    chapters = [
        report.zones_chapter(zones, ("zones", *lines)),
        *([Chapter(tr("Further maps"), rasters)] if rasters else []),
        *([report.ranking(tr("Landslides"), slides.rows)] if slides.rows else []),
        report.ranking(tr("Sections"), sections),
        *displacement_chapters(
            site,
            (tr("Landslides"), (_LANDSLIDE, outputs.FOS), numbered_slides),
            (tr("Sections"), (outputs.SECTION_ID, outputs.FOS), sections),
        ),
        *report.section_chapters(sections, run["drawings"]),
    ]
    return Result(
        {name: product for name, product in products.items() if product is not None},
        [*report.summary(sections, zones), *displacement_summary([*sections, *slides.rows])],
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
    "Each cell takes the lowest factor of safety of any mass that contains it, in any direction. "
    "Sections show the evidence: along your lines, or with none, through the worst masses. A "
    "mapped landslide is also analysed on its own slip surface, and for creep.\n\n"
    "Ground that no calculation covers is unassessed, never stable. Ground below or behind a "
    "failing slope is flagged runout or behind_scarp: it is not safe, whatever its zone.",
    parameters=(
        *SITE_INPUTS[:2],
        LayerInput(
            "sections",
            "Section lines",
            "Lines down the slopes, drawn either way. With them and no area, only the ground "
            "within reach of them is mapped.",
            shapes=("line",),
        ),
        AREA,
        *SITE_INPUTS[2:],
        *SWELLING_INPUTS,
        *SITUATION_INPUTS,
        *CRITERIA_INPUTS,
        CELL_SIZE,
        *HAZARD_INPUTS,
        *SAMPLING_INPUTS,
        report.DRAWINGS,
        *EARTHQUAKE_INPUTS,
    ),
    outputs=(
        outputs.SLIP_SURFACES,
        outputs.SECTIONS,
        outputs.LANDSLIDES,
        outputs.ZONES,
        *_RASTERS,
    ),
    steps=zoning,
    parallel=True,
)
