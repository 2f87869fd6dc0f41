"""Each mapped landslide's results, from the sections that cross it, and the raster of its creep."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..geodata.raster import Raster
from ..site.bodies import body_of, why_no_body
from ..site.creeping import creep_is_known, creeping_soil, local_velocity
from ..site.model import Landslide, Site
from ..site.patches import holds
from .line_results import OK, LineResult, Row


def worst_crossings(results: Iterable[LineResult]) -> dict[int, Row]:
    """By the landslide's row: its worst section's results, with the fastest creep of any."""
    crossings: dict[int, list[Row]] = {}
    for result in results:
        for slide, row in result.landslides:
            if not np.isnan(row["fos"]):
                crossings.setdefault(slide, []).append(
                    {**row, "section_id": result.row["section_id"]}
                )
    worst = {}
    for slide, rows in crossings.items():
        row = min(rows, key=lambda r: (r["fos"], r["own_fos"]))
        # A line that only clips a flank may govern by a searched circle; the landslide's own
        # surface is then shown from the line on which it is worst.
        own = min(rows, key=lambda r: r["own_fos"])
        row |= {name: own[name] for name in ("fos_spencer", "fos_maslov_berer")}
        for name, worse in (
            *((name, np.fmin) for name in ("fos_long", "fos_creep", "fos_seismic")),
            *((name, np.fmax) for name in ("creep_mm_yr", "thrust", "depth", "probability")),
        ):
            row[name] = worse.reduce([np.nan, *(r[name] for r in rows if r[name] is not None)])
        dangers = {"creep", "delayed_failure", "overstressed"}
        row["flags"] = row["flags"].union(*(r["flags"] & dangers for r in rows))
        worst[slide] = {**row, "status": OK}
    return worst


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
