"""The steps of a zoning, for every tool that makes one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ..errors import cancelled_by
from ..geodata.grid import Grid
from ..geodata.raster import Raster
from ..language import tr
from ..maps import swept as marks
from ..maps.criteria import Criteria
from ..maps.flags import flags_where
from ..maps.line_results import LineResult, SlideResult, assess_line
from ..maps.slide_results import (
    crossings_of,
    on_own_surface,
    why_no_factor,
    with_creep,
    with_swept_masses,
    worst_crossings,
)
from ..maps.swept import SweptMap
from ..maps.zone_cells import Hazard, ZoneCells, zone_cells
from ..maps.zone_polygons import MappedSlide, Zone, zone_polygons
from ..site.landslide import Landslide
from ..site.model import Site
from ..stability.findings import lowest
from .run import Run

_LINES_IN_BATCH, _LEAST_BATCHES = 20, 8
_LANDSLIDES_IN_BATCH = 100
# So many of the worst masses, and so many of the worst landslides, become sections.
_MOST_MASSES, _MOST_LANDSLIDES = 50, 50

# By the landslide's row in the user's layer: its results, and the line on which they are worst.
OwnSurfaces = Mapping[int, tuple[SlideResult, LineString]]


@dataclass(frozen=True)
class ZoneMap:
    # By the landslide's row in the user's layer.
    landslides: dict[int, SlideResult]
    zones: list[Zone]
    cells: ZoneCells
    creep: Raster


def assess_lines(
    run: Run, site: Site, criteria: Criteria, lines: Sequence[BaseGeometry | None]
) -> list[LineResult]:
    order = _neighbours_together(lines, site.terrain.grid)
    batch = min(len(lines) // _LEAST_BATCHES + 2, _LINES_IN_BATCH)
    found = dict(
        zip(order, run.map(_assess_line, (site, criteria), [lines[i] for i in order], batch))
    )
    return [found[index] for index in range(len(lines))]


def numbered(results: Sequence[LineResult]) -> list[LineResult]:
    return [replace(r, section=replace(r.section, section_id=n)) for n, r in enumerate(results, 1)]


def solve_landslides(
    run: Run, site: Site, criteria: Criteria, region: BaseGeometry | None
) -> OwnSurfaces:
    """Those that touch the region, each on its own slip surface."""
    patches = site.landslides
    slides = patches.items if region is None else [slide for _, slide in patches.touching(region)]
    found = run.map(_on_own_surface, (site, criteria), slides, _LANDSLIDES_IN_BATCH)
    return {slide.row: solved for solved, slide in zip(found, slides) if solved is not None}


def evidence(run: Run, swept: SweptMap, slides: OwnSurfaces) -> list[LineResult]:
    """Sections through the worst landslides, and through the worst distinct masses of the sweep."""
    sweep = swept.sweep
    worst = sorted(slides.values(), key=lambda pair: pair[0].fos)[:_MOST_LANDSLIDES]
    lines = [mass.line for mass in swept.worst_masses(_MOST_MASSES, 2 * sweep.criteria.reach)]
    results = assess_lines(
        run, sweep.site, sweep.criteria, [line for _, line in worst] + (lines or _level_line(swept))
    )
    solved = [result for result in results[len(worst) :] if result.section.solved]
    # No direction is worse than that of a governing mass, whatever the fall line.
    unskewed = (
        replace(r, section=replace(r.section, flags=r.section.flags - {"skew"})) for r in solved
    )
    return [*results[: len(worst)], *unskewed]


def with_map(swept: SweptMap, result: LineResult) -> LineResult:
    """A line that misses worse masses is flagged, and unassessed if those are too weak."""
    criteria, section = swept.sweep.criteria, result.section
    zones, flags = dict[str, Any](), section.flags
    for name, fos, raster in (
        ("zone", section.fos, swept.fos),
        ("zone_seismic", section.fos_seismic, swept.seismic),
    ):
        zone = getattr(section, name)
        if zone in ("stable", "unassessed") and fos > criteria.stable_fos:
            under = raster.at(*result.profile[:2])
            flags |= flags_where(indirect=(under <= criteria.stable_fos).any())
            if (under < criteria.required_fos).any():
                zones[name] = "unassessed"
            elif not flags & {"skew", "truncated", "incomplete"}:
                # Its direction is that of a governing mass.
                zones[name] = "stable"
    return replace(result, section=replace(section, flags=flags, **zones))


def zone_map(
    run: Run,
    swept: SweptMap,
    own: OwnSurfaces,
    results: Sequence[LineResult],
    hazard: Hazard,
    start: float,
) -> ZoneMap:
    """`results` are numbered. Progress runs from `start` to the end."""
    site, middle = swept.sweep.site, (start + 1) / 2
    run.stage(tr("Following the runout"), start, middle)
    analysed = worst_crossings(
        [*crossings_of(results), *((row, pair[0]) for row, pair in own.items())]
    )
    for result in results:
        swept.lower_to(result.profile)
    with cancelled_by(run.host.cancelled):
        cells = zone_cells(swept, hazard, analysed, run.advance)

    run.stage(tr("Drawing the zones"), middle, 1.0)
    slides, outlines, creep = {}, [], Raster(swept.grid)
    for done, slide in enumerate(site.landslides.items):
        run.advance(0.5 * done / len(site.landslides))
        found = analysed.get(slide.row)
        found = (
            SlideResult(why_no_factor(site, slide))
            if found is None
            else with_swept_masses(swept, slide, found)
        )
        slides[slide.row] = found = with_creep(site, slide, found, creep)
        outlines.append(_mapped(swept, slide, found))
    outlines.sort(key=lambda slide: np.nan_to_num(slides[slide.row].fos, nan=np.inf))
    with cancelled_by(run.host.cancelled):
        polygons = zone_polygons(run.geo, cells, outlines, swept.sweep.area)
    unchecked = all("creep_unchecked" in r.section.flags for r in results if r.section.solved)
    zones = [
        replace(
            zone,
            flags=zone.flags
            | flags_where(
                creep_unchecked=unchecked and zone.zone not in ("unassessed", "landslide")
            ),
            zone_seismic=zone.zone_seismic if site.kh else None,
        )
        for zone in polygons
    ]
    _state_deep_masses(run, swept)
    return ZoneMap(slides, zones, cells, creep)


def _mapped(swept: SweptMap, slide: Landslide, result: SlideResult) -> MappedSlide:
    local = [swept.fos.read(window)[inside] for window, inside in swept.cells_in(slide.outline)]
    factors = np.fmin(
        np.concatenate([*local, [np.nan] * (not sum(map(len, local)))]), result.fos_own
    )
    limit = swept.sweep.criteria.unstable_fos
    zone = Zone(
        slide.outline,
        "landslide",
        "landslide",
        np.fmin(result.fos, lowest(factors[factors <= limit].tolist())),
        result.flags,
    )
    if not zone.fos_min <= limit:
        return MappedSlide(slide.row, zone, None)
    return MappedSlide(slide.row, zone, lowest(factors[factors > limit].tolist()))


def _state_deep_masses(run: Run, swept: SweptMap) -> None:
    deep = sum(np.count_nonzero(values & marks.DEEP) for _, values in swept.marks.tiles())
    cells = sum(np.count_nonzero(values > 0) for _, values in swept.fos.tiles())
    if deep > 0.005 * cells:
        run.alert(
            "About {hectares:g} ha, {share:.0%} of the map, is unstable or conditional only "
            "through masses over {depth:.0f} m deep, far below any layer that is given. If firmer "
            "ground lies beneath, give soil_depth or max_depth.",
            hectares=float(f"{deep * swept.grid.dx * swept.grid.dy / 1e4:.3g}"),
            share=deep / cells,
            depth=swept.sweep.deep,
        )


def _level_line(swept: SweptMap) -> list[LineString]:
    """Where no mass comes under the cap, a section that shows the ground."""
    for tile, fos in swept.fos.tiles():
        x, y = (centres[~np.isnan(fos)] for centres in swept.grid.centres(tile))
        if len(x):
            row = y == y[len(y) // 2]
            return [
                LineString(
                    [(x[row].min() - swept.grid.dx / 2, y[row][0]), (x[row].max(), y[row][0])]
                )
            ]
    return []


def _neighbours_together(lines: Sequence[BaseGeometry | None], grid: Grid) -> list[int]:
    """An order along a Z curve, in which a line finds the tiles of the last still in memory."""
    bounds = np.nan_to_num(shapely.bounds(np.array(lines, object))).reshape(-1, 2, 2)
    rows, columns = grid.cells(*bounds.mean(axis=1).T)
    bits = np.arange(24)[:, None]
    keys = ((rows >> bits & 1) << 2 * bits + 1 | (columns >> bits & 1) << 2 * bits).sum(axis=0)
    return list(np.argsort(keys, kind="stable"))


def _assess_line(job: tuple[Site, Criteria], line: BaseGeometry | None) -> LineResult:
    return assess_line(*job, line)


def _on_own_surface(
    job: tuple[Site, Criteria], slide: Landslide
) -> tuple[SlideResult, LineString] | None:
    return on_own_surface(*job, slide)
