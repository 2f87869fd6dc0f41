"""From what the sections painted to the final rasters, and a zone with its flags for every cell."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..arrays import Array
from ..geodata.grid import TILE, Window
from ..geodata.raster import Raster
from ..geodata.surface import read_window
from ..site.model import Site
from ..site.patches import holds
from . import painting as marks
from .criteria import CONDITIONAL, STABLE, UNASSESSED, ZONES, Criteria
from .line_results import SlideResult
from .painting import Painting
from .proof import DIRECT, PROVED, PROVED_SEISMIC
from .runout import Runout, margins

FLAGS = (
    "below_required",
    "creep",
    "delayed_failure",
    "runout",
    "behind_scarp",
    "indirect",
    "truncated",
    "swelling_failure",
    "assumed_dry",
)
# A cell's code holds its zone, its seismic zone and its flags.
BLANK = UNASSESSED | UNASSESSED << 3


@dataclass(frozen=True)
class Hazard:
    """How far failing ground threatens its surroundings."""

    reach_angle: float
    scarp_width: float


@dataclass(frozen=True)
class ZoneCells:
    codes: Raster
    fos: Raster
    seismic: Raster
    probability: Raster
    # Whether each cell's centre lies in a mapped landslide.
    sliding: Raster


def decode(code: int) -> tuple[str, str, set[str]]:
    flags = {name for bit, name in enumerate(FLAGS) if code >> (6 + bit) & 1}
    return ZONES[code & 7], ZONES[code >> 3 & 7], flags


def zone_cells(
    site: Site,
    painted: Painting,
    criteria: Criteria,
    hazard: Hazard,
    slide_rows: Mapping[int, SlideResult],
    area: BaseGeometry | None,
    advance: Callable[[float], None],
) -> ZoneCells:
    """`slide_rows` holds the results of the landslides that have any, by their row."""
    grid = painted.grid
    cells = ZoneCells(
        Raster(grid, np.int16, BLANK),
        Raster(grid),
        Raster(grid),
        Raster(grid),
        Raster(grid, bool, 0),
    )
    _mark_landslides(site, painted, slide_rows, cells.sliding)

    def failing(window: Window) -> Array:
        unstable = painted.channels["fos"].read(window) <= criteria.unstable_fos
        return unstable | cells.sliding.read(window)

    runout = Runout(site.terrain, hazard.reach_angle)
    halo = math.ceil(hazard.scarp_width / min(grid.dx, grid.dy))
    known = sorted({*painted.channels["fos"].written(), *cells.sliding.written()})
    blocks = sorted({block for tile in known for block in grid.tiles(tile, 2 * TILE)})
    for done, block in enumerate(blocks):
        advance(0.5 * done / len(blocks))
        rows, columns = np.nonzero(failing(block))
        x = grid.west + (block.left + columns + 0.5) * grid.dx
        y = grid.north - (block.top + rows + 0.5) * grid.dy
        z = site.terrain.sample(x, y)
        runout.release(*(values[~np.isnan(z)] for values in (x, y, z)))
    windows = [*(tile.grown(halo * bool(failing(tile).any())) for tile in known), *runout.windows()]

    tiles = sorted({tile for window in windows for tile in grid.tiles(window)})
    for done, tile in enumerate(tiles):
        advance(0.5 + 0.5 * done / len(tiles))
        above, below = margins(site.terrain, tile, failing, hazard.scarp_width)
        ground = read_window(site.terrain, grid, tile.grown(1))
        # A mass may take in the level ground at its toe, which the debris then overruns as well.
        gentle = np.hypot(*np.gradient(ground, grid.dy, grid.dx))[1:-1, 1:-1] < runout.friction
        reached = (runout.reaches(tile, ground[1:-1, 1:-1]) | below) & (gentle | ~failing(tile))
        _classify(painted, criteria, tile, reached, above, _in_area(area, painted, tile), cells)
    return cells


def _mark_landslides(
    site: Site, painted: Painting, slide_rows: Mapping[int, SlideResult], sliding: Raster
) -> None:
    """Every cell of a landslide takes its factors, as the mass contains them all."""
    grid = painted.grid
    for slide in site.landslides.items:
        row, extent = slide_rows.get(slide.row), grid.window(slide.outline.bounds)
        for window in (tile.overlap(extent) for tile in grid.tiles(extent)):
            x, y = grid.centres(window)
            inside = holds(slide.outline, x, y)
            if not inside.any() and window == extent:
                inside = holds(slide.outline.buffer(0.71 * grid.cell), x, y)
                sliding.write(window, inside, np.logical_or)
                continue
            sliding.write(window, inside, np.logical_or)
            if row is not None:
                inside &= ~np.isnan(site.terrain.sample(x, y))
                fields = {"fos": "fos", "seismic": "fos_seismic", "probability": "probability"}
                values = {c: np.where(inside, getattr(row, f), np.nan) for c, f in fields.items()}
                painted.add(marks.Stamp(window, values))


def _in_area(area: BaseGeometry | None, painted: Painting, tile: Window) -> Array:
    if area is None:
        return np.ones(tile.shape, bool)
    near = area.intersection(shapely.box(*painted.grid.bounds(tile.grown(1))))
    return holds(near.buffer(0.71 * painted.grid.cell), *painted.grid.centres(tile))


def _classify(
    painted: Painting,
    criteria: Criteria,
    tile: Window,
    runout: Array,
    behind_scarp: Array,
    wanted: Array,
    cells: ZoneCells,
) -> None:
    fos, seismic, odds, known = (raster.read(tile) for raster in painted.channels.values())
    sliding, creeps = cells.sliding.read(tile), known & marks.CREEP > 0
    zone = criteria.zones(fos, known & PROVED > 0, creeps)
    shaken = criteria.zones(seismic, known & PROVED_SEISMIC > 0, creeps)
    if not painted.channels["seismic"].written():
        shaken[:] = UNASSESSED
    unproved = (zone == UNASSESSED) & ~np.isnan(fos)
    truncated = unproved & (known & marks.TRUNCATED > 0)
    flags = (
        fos < criteria.required_fos,
        creeps,
        known & marks.DELAYED_FAILURE > 0,
        runout,
        behind_scarp,
        (unproved & ~truncated) | ((zone == CONDITIONAL) & (known & DIRECT == 0)),
        truncated,
        known & marks.SWELLING > 0,
        (known & marks.ASSUMED_DRY > 0) & (zone != UNASSESSED),
    )
    code = zone | shaken << 3 | sum(flag << (6 + bit) for bit, flag in enumerate(flags))
    cells.codes.write(tile, np.where(wanted, code, BLANK))
    # A high factor that proves nothing would read as safety, so the rasters leave it out.
    for raster, values, zones in (
        (cells.fos, fos, zone),
        (cells.seismic, seismic, shaken),
        (cells.probability, odds, zone),
    ):
        shown = wanted & (zones != UNASSESSED) & ~(sliding & (zones == STABLE))
        raster.write(tile, np.where(shown, values, np.nan), np.fmin)
