"""The steps of a zoning, for every tool that makes one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..geodata.grid import Grid
from ..geodata.raster import Raster
from ..language import tr
from ..maps.fall_lines import Survey, survey_line, survey_tile
from ..maps.line_results import LineResult, SlideResult
from ..maps.painting import Painting
from ..maps.slide_lines import analysed_lines
from ..maps.slide_results import paint_creep, why_no_factor, worst_crossings
from ..maps.zone_cells import Hazard, ZoneCells, zone_cells
from ..maps.zone_polygons import Zone, zone_polygons
from ..site.bodies import body_of
from ..site.model import Landslide
from .run import Run

_LINES_IN_BATCH = 20


@dataclass(frozen=True)
class ZoneMap:
    # By the landslide's row in the user's layer.
    landslides: dict[int, SlideResult]
    zones: list[Zone]
    cells: ZoneCells
    creep: Raster


def survey_lines(
    run: Run, survey: Survey, lines: Sequence[BaseGeometry | None], painting: Painting
) -> list[LineResult]:
    order, results = _neighbours_together(lines, survey.relief.grid), {}
    found = run.map(survey_line, survey, [lines[i] for i in order], _LINES_IN_BATCH)
    for result, index in zip(found, order):
        for stamp in result.stamps:
            painting.add(stamp)
        results[index] = replace(result, stamps=())
    return [results[index] for index in range(len(lines))]


def _neighbours_together(lines: Sequence[BaseGeometry | None], grid: Grid) -> list[int]:
    """An order along a Z curve, in which a line finds the tiles of the last still in memory."""
    bounds = np.nan_to_num(shapely.bounds(np.array(lines, object))).reshape(-1, 2, 2)
    rows, columns = grid.cells(*bounds.mean(axis=1).T)
    bits = np.arange(24)[:, None]
    keys = ((rows >> bits & 1) << 2 * bits + 1 | (columns >> bits & 1) << 2 * bits).sum(axis=0)
    return list(np.argsort(keys, kind="stable"))


def survey_area(run: Run, survey: Survey, painting: Painting, end: float) -> list[LineResult]:
    """Sections through every landslide, then down the fall lines. Progress runs up to `end`."""
    survey = survey.exhaustive()
    patches = survey.relief.site.landslides
    slides = patches.items if survey.area is None else [s for _, s in patches.touching(survey.area)]
    results, between = [], 0.15 * end * bool(slides)
    run.stage(tr("Analysing the landslides"), 0.0, between)
    for found in run.map(_survey_landslide, survey, slides, 2 * _LINES_IN_BATCH):
        for result in found:
            for stamp in result.stamps:
                painting.add(stamp)
            results.append(replace(result, stamps=()))
    run.stage(tr("Analysing the slopes"), between, end)
    for found, stamp in run.map(survey_tile, survey, survey.tiles()):
        painting.add(stamp)
        results += found
    return results


def numbered(results: Sequence[LineResult]) -> list[LineResult]:
    return [replace(r, section=replace(r.section, section_id=n)) for n, r in enumerate(results, 1)]


def zone_map(
    run: Run,
    survey: Survey,
    results: Sequence[LineResult],
    painting: Painting,
    hazard: Hazard,
    start: float,
) -> ZoneMap:
    """From numbered results. Progress runs from `start` to the end."""
    site, middle = survey.relief.site, (start + 1) / 2
    run.stage(tr("Following the runout"), start, middle)
    analysed = worst_crossings(results)
    cells = zone_cells(site, painting, survey.criteria, hazard, analysed, survey.area, run.advance)

    run.stage(tr("Drawing the zones"), middle, 1.0)
    slides, creep = {}, Raster(painting.grid)
    for done, slide in enumerate(site.landslides.items):
        run.advance(0.5 * done / len(site.landslides))
        result = analysed.get(slide.row) or SlideResult(why_no_factor(site, slide))
        slides[slide.row] = replace(result, flags=result.flags | paint_creep(site, slide, creep))
    outlines = []
    for slide in sorted(
        site.landslides.items, key=lambda s: np.nan_to_num(slides[s.row].fos, nan=99)
    ):
        result = slides[slide.row]
        outlines.append(Zone(slide.outline, "landslide", "landslide", result.fos, result.flags))

    everywhere = frozenset({"assumed_dry", "creep_unchecked"}).intersection(
        *(result.section.flags for result in results if result.section.solved)
    )
    zones = [
        replace(
            zone,
            flags=zone.flags
            if zone.zone in ("unassessed", "landslide")
            else zone.flags | everywhere,
            zone_seismic=zone.zone_seismic if site.kh else None,
        )
        for zone in zone_polygons(run.geo, cells, outlines, survey.area)
    ]
    return ZoneMap(slides, zones, cells, creep)


def _survey_landslide(survey: Survey, slide: Landslide) -> list[LineResult]:
    body = body_of(survey.relief.site, slide)
    lines = [] if body is None else analysed_lines(body, survey.criteria.reach)
    return [survey_line(survey, line) for line in lines]
