"""The steps of a zoning, for every tool that makes one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ..geodata.grid import Grid
from ..geodata.raster import Raster
from ..language import tr
from ..maps.fall_lines import Survey, survey_line, survey_tile
from ..maps.line_results import LineResult, Row
from ..maps.painting import Painting
from ..maps.slide_lines import slide_lines
from ..maps.slide_results import paint_creep, why_no_factor, worst_crossings
from ..maps.zone_cells import Hazard, ZoneCells, zone_cells
from ..maps.zone_polygons import Zone, zone_polygons
from ..site.bodies import body_of
from ..site.model import Landslide
from .run import Run

_LINES_IN_BATCH = 20
_MOST_LINES_ON_A_LANDSLIDE = 5
_MOST_WARNINGS = 20


@dataclass(frozen=True)
class ZoneMap:
    """Rows hold `flags` as a set."""

    # By the landslide's row in the user's layer.
    landslides: dict[int, Row]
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
    return [replace(r, row={**r.row, "section_id": n}) for n, r in enumerate(results, 1)]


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
        row = analysed.get(slide.row) or {"status": why_no_factor(site, slide), "flags": set()}
        row["flags"] = row["flags"] | paint_creep(site, slide, creep)
        slides[slide.row] = {**row, "zone": "landslide"}
    outlines = []
    for slide in sorted(site.landslides.items, key=lambda s: slides[s.row].get("fos", 99)):
        row = slides[slide.row]
        zone = {"zone": "landslide", "zone_seismic": "landslide", "fos_min": row.get("fos")}
        outlines.append(({**zone, "flags": row["flags"]}, slide.outline))
    zones = zone_polygons(run.geo, cells, outlines, survey.area)

    everywhere = {"assumed_dry", "creep_unchecked"}
    for result in results:
        if result.row.get("fos") is not None:
            everywhere &= result.row["flags"]
    for row, _ in zones:
        if row["zone"] not in ("unassessed", "landslide"):
            row["flags"] = row["flags"] | everywhere
        if not site.kh:
            row["zone_seismic"] = None
    return ZoneMap(slides, zones, cells, creep)


def warn_of_lines(run: Run, results: Sequence[LineResult]) -> None:
    troubled = [result.row for result in results if result.row["reason"] is not None]
    for row in troubled[:_MOST_WARNINGS]:
        run.warn("Section {number}: {reason}.", number=row["section_id"], reason=row["reason"])
    if len(troubled) > _MOST_WARNINGS:
        run.warn(
            "More sections with a gap or no result, which their status explains: {count}.",
            count=len(troubled) - _MOST_WARNINGS,
        )


def state_assumptions(run: Run, rows: Sequence[Row]) -> None:
    """Say what the flags on the sections' rows mean for the result."""
    counts = Counter(flag for row in rows for flag in row["flags"])
    assumptions = {
        "assumed_dry": tr("No groundwater is given, so the ground is taken as dry."),
        "peak_strength": tr(
            "A landslide has no slip_material, so its slip surface has the body's full strength. "
            "An old slip surface is usually weaker."
        ),
        "estimated_depth": tr(
            "A landslide has no depth, so one is estimated from its area, or from the part that "
            "slip_surface covers."
        ),
        "creep_unchecked": tr(
            "Creep is not checked in materials that lack cohesion_structural, and has no speed "
            "without a viscosity."
        ),
        "strata_unknown": tr("No layer top is known in places, so the top material goes on down."),
        "strata_extrapolated": tr("In places the layer tops are far from any borehole."),
    }
    warnings = {
        "coarse_dem": tr("The DEM is too coarse for the critical surface. Use a finer one."),
        "skew": tr(
            "Part of a line is over 20° off the fall line. It can prove that ground unstable or "
            "conditional, but not stable."
        ),
        "truncated": tr("The edge of the DEM, or nodata, stopped a search."),
        "artesian": tr(
            "The water table slopes above the ground, and is taken as an artesian head, not a lake."
        ),
        "slip_unsolved": tr("A method has no solution on a landslide's own slip surface."),
    }
    for say, texts in ((run.assume, assumptions), (run.warn, warnings)):
        for flag, text in texts.items():
            if counts[flag]:
                say(
                    "{text} Sections flagged {flag}: {count} of {total}.",
                    text=text,
                    flag=flag,
                    count=counts[flag],
                    total=len(rows),
                )


def _survey_landslide(survey: Survey, slide: Landslide) -> list[LineResult]:
    body = body_of(survey.relief.site, slide)
    lines: list[LineString] = []
    if body is not None:
        width = slide.outline.area**0.5
        spacing = max(2 * survey.criteria.reach, width / _MOST_LINES_ON_A_LANDSLIDE)
        lines = slide_lines(body, spacing)
    return [survey_line(survey, line) for line in lines]
