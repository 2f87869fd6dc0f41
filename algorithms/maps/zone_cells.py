"""From the swept rasters to the final ones, and a zone with its flags for every cell."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..geodata.grid import TILE, Window
from ..geodata.raster import Raster
from ..geodata.surface import read_window
from ..site.bodies import volume_from_area
from ..site.landslide import Landslide
from ..stability.findings import FOS_CAP
from . import swept as marks
from .criteria import UNASSESSED
from .line_results import SlideResult
from .runout import Runout, margins, reach_gradient
from .sweep.plan import near_region
from .swept import SweptMap
from .zone_codes import BLANK, encode, least_patch, without_slivers

# Failing ground that is flatter than this over this length, m, can be overrun by debris too.
_GENTLE, _GENTLE_LENGTH = math.tan(math.radians(8)), 12.0
# Patches of failing ground are measured in a block with this margin, in cells.
_PATCH_MARGIN = 32


@dataclass(frozen=True)
class Hazard:
    """How far failing ground threatens its surroundings."""

    # Degrees; None for one that follows the size of the source.
    reach_angle: float | None
    scarp_width: float


@dataclass(frozen=True)
class ZoneCells:
    # Without the landslides' own slip surfaces, which keep their exact outlines.
    codes: Raster
    fos: Raster
    seismic: Raster
    probability: Raster
    ky: Raster
    slide_depth: Raster
    azimuth: Raster
    travel_angle: Raster
    # The volume of the mapped landslide that holds each cell's centre, m³; else 0.
    sliding: Raster


def zone_cells(
    swept: SweptMap,
    hazard: Hazard,
    slides: Mapping[int, SlideResult],
    advance: Callable[[float], None],
) -> ZoneCells:
    """`slides` holds the results of the landslides that have any, by their row."""
    grid, site, criteria = swept.grid, swept.sweep.site, swept.sweep.criteria
    fos, seismic, odds, ky, depth, azimuth, angle = (Raster(grid) for _ in range(7))
    codes, sliding = Raster(grid, np.int16, BLANK), Raster(grid, fill=0)
    cells = ZoneCells(codes, fos, seismic, odds, ky, depth, azimuth, angle, sliding)
    for slide in site.landslides.items:
        _mark_landslide(swept, slide, cells.sliding)

    def failing(window: Window) -> Array:
        return (swept.fos.read(window) <= criteria.unstable_fos) | (cells.sliding.read(window) > 0)

    runout = Runout(site.terrain, grid)
    span = max(round(_GENTLE_LENGTH / 2 / grid.cell), 1)
    halo = math.ceil(hazard.scarp_width / min(grid.dx, grid.dy))
    known = sorted({*swept.fos.written(), *cells.sliding.written()})
    blocks = sorted({block for tile in known for block in grid.tiles(tile, 4 * TILE)})
    for done, block in enumerate(blocks):
        advance(0.5 * done / len(blocks))
        sources = failing(block)
        x, y = (centres[sources] for centres in grid.centres(block))
        if hazard.reach_angle is None:
            frictions = reach_gradient(_source_volumes(swept, cells.sliding, block)[sources])
        else:
            frictions = np.full(len(x), math.tan(math.radians(hazard.reach_angle)))
        z = site.terrain.sample(x, y)
        runout.release(*(values[~np.isnan(z)] for values in (x, y, z, frictions)))
    windows = [*(tile.grown(halo * bool(failing(tile).any())) for tile in known), *runout.windows()]

    tiles, raw = (
        sorted({tile for window in windows for tile in grid.tiles(window)}),
        Raster(grid, np.int16, BLANK),
    )
    for done, tile in enumerate(tiles):
        advance(0.5 + 0.5 * done / len(tiles))
        above, below = margins(site.terrain, grid, tile, failing, hazard.scarp_width)
        ground = read_window(site.terrain, grid, tile.grown(span))
        angles = runout.travel_angles(tile, ground[span:-span, span:-span])
        # A mass may take in the level ground at its toe, which the debris then overruns as well.
        south = (ground[2 * span :] - ground[: -2 * span])[:, span:-span] / grid.dy
        east = (ground[:, 2 * span :] - ground[:, : -2 * span])[span:-span] / grid.dx
        gentle = np.hypot(south, east) < 2 * span * _GENTLE
        reached = (~np.isnan(angles) | below) & (gentle | ~failing(tile))
        raw.write(tile, _classified(swept, tile, reached, above, angles, cells))
    least = least_patch(grid)
    for tile in tiles:
        around = tile.grown(min(least, TILE // 4))
        cells.codes.write(tile, without_slivers(raw.read(around), least)[tile.within(around)])
    for slide in site.landslides.items:
        _paint_own_surface(swept, slide, slides.get(slide.row), cells)
    return cells


def _mark_landslide(swept: SweptMap, slide: Landslide, sliding: Raster) -> None:
    area = slide.outline.area
    volume = volume_from_area(area) if slide.depth is None else 2 / 3 * slide.depth * area
    found = list(swept.cells_in(slide.outline))
    if not any(inside.any() for _, inside in found):
        found = list(swept.cells_in(slide.outline.buffer(0.71 * swept.grid.cell)))
    for window, inside in found:
        sliding.write(window, volume * inside, np.maximum)


def _source_volumes(swept: SweptMap, sliding: Raster, block: Window) -> Array:
    """At each failing cell, m³: of its patch of unstable ground, but no more than its own mass.

    A mass is taken to be as wide as it is long. A mapped landslide has its own volume.
    """
    from scipy.ndimage import label

    around, grid = block.grown(_PATCH_MARGIN), swept.grid
    depth = np.nan_to_num(swept.depth.read(around))
    length = np.nan_to_num(swept.behind.read(around) + swept.ahead.read(around))
    patches = label(swept.fos.read(around) <= swept.sweep.criteria.unstable_fos, np.ones((3, 3)))[0]
    volumes = np.bincount(patches.ravel(), depth.ravel()) * (2 / 3 * grid.dx * grid.dy)
    volumes[np.concatenate([patches[0], patches[-1], patches[:, 0], patches[:, -1]])] = np.inf
    volumes[0] = 0
    swept_volume = np.minimum(volumes[patches], np.pi / 6 * depth * length**2)
    return np.maximum(swept_volume[block.within(around)], sliding.read(block))


def _classified(
    swept: SweptMap,
    tile: Window,
    runout: Array,
    behind_scarp: Array,
    angles: Array,
    cells: ZoneCells,
) -> Array:
    """Write the tile's rasters, and return its codes."""
    criteria, known = swept.sweep.criteria, swept.marks.read(tile)
    fos, seismic, creeps = swept.fos.read(tile), swept.seismic.read(tile), known & marks.CREEP > 0
    zone = criteria.zones(fos, known & marks.CUT_SHORT == 0, creeps)
    shaken = criteria.zones(seismic, known & marks.CUT_SHORT_SEISMIC == 0, creeps & (seismic > 0))
    codes = encode(
        zone,
        shaken,
        below_required=fos < criteria.required_fos,
        creep=creeps,
        delayed_failure=known & marks.DELAYED_FAILURE > 0,
        runout=runout,
        behind_scarp=behind_scarp,
        truncated=(zone == UNASSESSED) & ~np.isnan(fos),
        swelling_failure=known & marks.SWELLING > 0,
        assumed_dry=(known & marks.ASSUMED_DRY > 0) & (zone != UNASSESSED),
    )
    area = swept.sweep.area
    # The zones are cut to the area later, and need cells on both sides of its edge.
    inside, near = (near_region(area, swept.grid, tile, margin) for margin in (0.71, 1.5))
    cells.travel_angle.write(tile, np.where(inside, angles, np.nan), np.fmin)
    # A high factor that proves nothing would read as safety, so the rasters leave it out.
    for raster, values, zones in (
        (cells.fos, fos, zone),
        (cells.seismic, seismic, shaken),
        (cells.probability, swept.probability.read(tile), zone),
        (cells.ky, swept.ky.read(tile), zone),
        (cells.slide_depth, swept.depth.read(tile), zone),
        (cells.azimuth, swept.azimuth.read(tile), zone),
    ):
        raster.write(tile, np.where(inside & (zones != UNASSESSED), values, np.nan), np.fmin)
    return np.where(near, codes, BLANK)


def _paint_own_surface(
    swept: SweptMap, slide: Landslide, result: SlideResult | None, cells: ZoneCells
) -> None:
    """Its cells take the lower of its own factor and theirs.

    Without a factor of its own, it shows none that would read as stable.
    """
    stable = swept.sweep.criteria.stable_fos
    solved = result is not None and not math.isnan(result.fos_own)
    for window, inside in swept.cells_in(slide.outline):
        inside &= ~np.isnan(swept.fos.read(window))
        if result is None or not solved:
            for raster in (cells.fos, cells.seismic):
                values = raster.read(window)
                if (hidden := inside & (values > stable)).any():
                    raster.write(window, np.where(hidden, np.nan, values))
            continue
        inside &= near_region(swept.sweep.area, swept.grid, window, 0.71)
        governs = inside & ~(cells.fos.read(window) <= result.fos_own)
        for raster, value in ((cells.slide_depth, result.depth), (cells.azimuth, result.azimuth)):
            if governs.any():
                raster.write(window, np.where(governs, value, raster.read(window)))
        for raster, value, merge in (
            (cells.fos, min(result.fos_own, FOS_CAP), np.fmin),
            (cells.seismic, np.minimum(result.fos_own_seismic, FOS_CAP), np.fmin),
            (cells.probability, result.probability_own, np.fmax),
            (cells.ky, result.ky if swept.sweep.yields else math.nan, np.fmin),
        ):
            if not math.isnan(value):
                raster.write(window, np.where(inside, value, np.nan), merge)
