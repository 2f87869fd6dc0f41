"""Each mapped landslide's results, from the sections that cross it, and the raster of its creep."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from shapely.geometry import LineString

from ..geodata.raster import Raster
from ..site.bodies import body_of, why_no_body
from ..site.creeping import creep_is_known, creeping_soil
from ..site.model import Landslide, Site
from ..stability.findings import lowest
from .criteria import Criteria
from .displacements import displaced
from .flags import flags_where
from .line_results import LineResult, SlideResult, own_surfaces, weakest_own_surface
from .slide_creep import creep_of, paint_creep
from .slide_lines import analysed_lines
from .swept import SweptMap


def crossings_of(results: Iterable[LineResult]) -> Iterator[tuple[int, SlideResult]]:
    """Each landslide's row, with its results on a numbered section."""
    for result in results:
        for row, slide in result.landslides:
            yield row, replace(slide, section_id=result.section.section_id)


def worst_crossings(crossings: Iterable[tuple[int, SlideResult]]) -> dict[int, SlideResult]:
    """By the landslide's row: its worst section's results."""
    by_row: dict[int, list[SlideResult]] = {}
    for row, slide in crossings:
        if slide.solved:
            by_row.setdefault(row, []).append(slide)
    return {row: _worst(slides) for row, slides in by_row.items()}


def on_own_surface(
    site: Site, criteria: Criteria, slide: Landslide
) -> tuple[SlideResult, LineString] | None:
    """Its results without any search, and the line on which they are worst. None if unsolved."""
    body = body_of(site, slide)
    found = [
        (result, line)
        for line in ([] if body is None else analysed_lines(body, criteria.reach))
        for result in own_surfaces(site, criteria, line, slide.row)
        if result.solved
    ]
    if not found:
        return None
    worst = _worst([result for result, _ in found])
    return replace(worst, probability_own=worst.probability), min(
        found, key=lambda pair: pair[0].fos
    )[1]


def with_swept_masses(swept: SweptMap, slide: Landslide, result: SlideResult) -> SlideResult:
    """With the worst of every other mass that reaches into it."""
    rasters = {
        "fos": swept.fos,
        "fos_seismic": swept.seismic,
        "fos_long": swept.long_term,
        "fos_creep": swept.threshold,
        "probability": swept.probability,
        "ky": swept.ky,
    }
    worst = {name: getattr(result, name) for name in rasters if not np.isnan(getattr(result, name))}
    if swept.sweep.yields:
        worst.setdefault("ky", 1.0)
    for window, inside in swept.cells_in(slide.outline):
        for name, value in worst.items():
            cells = rasters[name].read(window)[inside]
            worse = np.fmax if name == "probability" else np.fmin
            worst[name] = float(worse(value, round(float(worse.reduce(cells, initial=np.nan)), 6)))
    criteria, swept_result = swept.sweep.criteria, replace(result, **worst)
    creeps = swept_result.fos_creep < 1
    flags = flags_where(
        below_required=swept_result.fos < criteria.required_fos,
        creep=creeps,
        delayed_failure=creeps and swept_result.fos_long <= 1,
    )
    method = criteria.method if swept_result.fos < result.fos else result.method
    found = replace(swept_result, method=method, flags=result.flags | flags)
    return displaced(found, found.fos, swept.sweep.site.earthquake, slide.outline)


def _worst(slides: Sequence[SlideResult]) -> SlideResult:
    worst = min(slides, key=lambda slide: (slide.fos, np.nan_to_num(slide.fos_own, nan=np.inf)))
    numbered = (slide for slide in slides if slide.section_id is not None)
    # A line that only clips a flank may govern by a searched circle. The landslide's own surface
    # is shown from the worst line that follows its movement.
    along = [slide for slide in slides if "skew" not in slide.flags] or slides
    own = weakest_own_surface(along)
    dangers = {"creep", "delayed_failure", "overstressed"}
    return replace(
        worst,
        section_id=min(numbered, key=lambda slide: slide.fos, default=worst).section_id,
        fos_own=own.fos_own,
        fos_own_seismic=own.fos_own_seismic,
        ky=lowest(slide.ky for slide in along),
        probability_own=np.fmax.reduce([slide.probability_own for slide in slides]),
        fos_spencer=own.fos_spencer,
        fos_maslov_berer=own.fos_maslov_berer,
        fos_long=lowest(slide.fos_long for slide in slides),
        fos_creep=lowest(slide.fos_creep for slide in slides),
        fos_seismic=lowest(slide.fos_seismic for slide in slides),
        thrust=np.fmax.reduce([slide.thrust for slide in slides]),
        depth=np.fmax.reduce([slide.depth for slide in slides]),
        probability=np.fmax.reduce([slide.probability for slide in slides]),
        flags=worst.flags.union(*(slide.flags & dangers for slide in slides)),
    )


def why_no_factor(site: Site, slide: Landslide) -> str:
    if body_of(site, slide) is not None:
        return "no factor: no section crosses the landslide"
    return f"no factor: {why_no_body(site.terrain, slide)}"


def with_creep(site: Site, slide: Landslide, result: SlideResult, raster: Raster) -> SlideResult:
    """Add its creep to the raster, and to its results if no section has given them."""
    known = any(creep_is_known(material) for material in site.materials.all)
    body = body_of(site, slide) if known else None
    if body is None:
        return result
    if not result.solved and creep_is_known(creeping_soil(site, body)):
        creep = creep_of(site, body)
        flags = flags_where(
            creep=creep.speed > 0,
            overstressed=creep.overstressed,
            estimated_depth=body.basis == "estimated",
        )
        result = replace(result, creep_mm_yr=creep.speed, flags=result.flags | flags)
    if not np.isnan(result.creep_mm_yr):
        paint_creep(site, body, result.creep_mm_yr, raster)
    return result
