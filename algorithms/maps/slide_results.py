"""Each mapped landslide's results, from the sections that cross it, and the raster of its creep."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..geodata.raster import Raster
from ..site.bodies import body_of, why_no_body
from ..site.creeping import creep_is_known, creeping_soil, local_velocity
from ..site.model import Landslide, Site
from ..site.patches import holds
from ..stability.findings import lowest
from .line_results import LineResult, SlideResult, weakest_own_surface


def worst_crossings(results: Iterable[LineResult]) -> dict[int, SlideResult]:
    """By the landslide's row: its worst section's results, with the fastest creep of any."""
    crossings: dict[int, list[SlideResult]] = {}
    for result in results:
        for row, slide in result.landslides:
            if slide.solved:
                numbered = replace(slide, section_id=result.section.section_id)
                crossings.setdefault(row, []).append(numbered)
    return {row: _worst(slides) for row, slides in crossings.items()}


def _worst(slides: Sequence[SlideResult]) -> SlideResult:
    worst = min(slides, key=lambda slide: (slide.fos, np.nan_to_num(slide.fos_own, nan=np.inf)))
    # A line that only clips a flank may govern by a searched circle; the landslide's own
    # surface is then shown from the line on which it is worst.
    own = weakest_own_surface(slides)
    dangers = {"creep", "delayed_failure", "overstressed"}
    return replace(
        worst,
        fos_own=own.fos_own,
        fos_spencer=own.fos_spencer,
        fos_maslov_berer=own.fos_maslov_berer,
        fos_long=lowest(slide.fos_long for slide in slides),
        fos_creep=lowest(slide.fos_creep for slide in slides),
        fos_seismic=lowest(slide.fos_seismic for slide in slides),
        creep_mm_yr=np.fmax.reduce([slide.creep_mm_yr for slide in slides]),
        thrust=np.fmax.reduce([slide.thrust for slide in slides]),
        depth=np.fmax.reduce([slide.depth for slide in slides]),
        probability=np.fmax.reduce([slide.probability for slide in slides]),
        flags=worst.flags.union(*(slide.flags & dangers for slide in slides)),
    )


def why_no_factor(site: Site, slide: Landslide) -> str:
    if body_of(site, slide) is not None:
        return "no factor: no section crosses the landslide"
    return f"no factor: {why_no_body(site.terrain, slide)}"


def paint_creep(site: Site, slide: Landslide, creep: Raster) -> set[str]:
    """Add the landslide's creep to the raster, and return the flags that this raises."""
    if not any(creep_is_known(material) for material in site.materials.all):
        return set()
    body = body_of(site, slide)
    if body is None or not creep_is_known(creeping_soil(site, body)):
        return set()
    extent = creep.grid.window(slide.outline.bounds)
    flags = {"estimated_depth"} if body.basis == "estimated" else set()
    for window in (tile.overlap(extent) for tile in creep.grid.tiles(extent)):
        x, y = creep.grid.centres(window)
        inside = holds(slide.outline, x, y)
        inside &= ~np.isnan(body.thickness(x, y, site.terrain.sample(x, y)))
        values = np.full(window.shape, np.nan)
        values[inside] = local_velocity(site, body, x[inside], y[inside])
        flags |= {"overstressed"} if np.isnan(values[inside]).any() else set()
        flags |= {"creep"} if (values > 0).any() else set()
        creep.write(window, values, np.fmax)
    return flags
