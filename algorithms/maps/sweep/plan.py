"""What a sweep covers, and which lengths of mass its ground calls for."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...geodata.grid import TILE, Grid, Window
from ...site.model import Site
from ...site.patches import Patches, holds
from ...site.property_rasters import materials_met, varied_ground
from ...stability.material import WATER_UNIT_WEIGHT
from ...stability.strength import properties_of
from ..criteria import Criteria
from .levels import Level, detail_levels, levels_between

_LONGEST = 6000.0
# Relief is looked for this far from the swept ground, m. A mass is up to twice as long.
_DISTANCES = 100.0 * 2.0 ** np.arange(6)
# No mass is longer than this many heights of the relief, unless it is under 200 m.
_MOST_HEIGHTS = 20
# Yield coefficients are sought among the masses that would matter at this kh.
_STRONG_SHAKING = 0.25
# A polygon gets levels of detail until it is this many steps wide.
STEPS_ACROSS = 12
# Masses count as deep from this many times the deepest known layer, and from this depth, m.
_FAR_DEEPER, _DEEP = 3.0, 15.0


@dataclass(frozen=True, eq=False)
class Sweep:
    site: Site
    criteria: Criteria
    # Of the map.
    grid: Grid
    # What is swept; None for the whole DEM.
    region: BaseGeometry | None
    # What the zones are cut to. Without it, runout is followed beyond the region.
    area: BaseGeometry | None
    # Longest first.
    levels: Sequence[Level]
    # The greatest height of a slope, m.
    relief: float
    # Features that the DEM's cells are too large for, with their widths, m.
    details: Patches[float]
    # Whether the ground changes abruptly in plan.
    has_edges: bool
    # Masses that are deeper than this pass through ground of which nothing is known, m.
    deep: float | None
    # Where the ground differs from that of an earlier sweep. Masses far from it are left out.
    changes: BaseGeometry | None = None
    # Whether each cell's yield coefficient is wanted.
    yields: bool = False

    def tiles(self, grid: Grid, size: int = TILE) -> list[Window]:
        """Those of a grid that the region needs."""
        if self.region is None:
            return list(grid.tiles(size=size))
        tiles = list(grid.tiles(grid.window(self.region.bounds, 3 * grid.cell), size))
        if not tiles:
            return []
        boxes = shapely.box(*np.transpose([grid.bounds(tile.grown(3)) for tile in tiles]))
        return [tiles[i] for i in np.sort(shapely.STRtree(boxes).query(self.region, "intersects"))]

    def wanted(self, grid: Grid, window: Window, cells: float) -> Array:
        return near_region(self.region, grid, window, cells)


def near_region(region: BaseGeometry | None, grid: Grid, window: Window, cells: float) -> Array:
    """Which centres of a window lie in a region, or within so many cells of it."""
    if region is None:
        return np.ones(window.shape, bool)
    near = shapely.clip_by_rect(region, *grid.bounds(window.grown(math.ceil(cells) + 1)))
    if near.is_empty:
        return np.zeros(window.shape, bool)
    return holds(near.buffer(cells * grid.cell), *grid.centres(window))


def plan_sweep(
    site: Site,
    criteria: Criteria,
    region: BaseGeometry | None,
    area: BaseGeometry | None,
    works: Sequence[tuple[BaseGeometry, float]] = (),
    yields: bool = False,
) -> Sweep:
    """`works` are the outlines of earthworks, each with the width of its narrowest part, m."""
    grid = map_grid(site, criteria)
    cell = min(grid.dx, grid.dy)
    shapes = [*site.geology.shapes, *site.covers.shapes, *site.loads.shapes]
    parts = shapely.get_parts(shapes)
    features = [*zip(parts, 2 * shapely.area(parts) / shapely.length(parts)), *works]
    narrow = [(shape, width) for shape, width in features if width < STEPS_ACROSS * cell / 4]
    finest = min((width / STEPS_ACROSS for _, width in narrow), default=np.inf)
    x, y = _sample_points(site, region)
    longest, relief = _longest_mass(site, criteria, x, y, max(site.kh, _STRONG_SHAKING * yields))
    shortest = max(1.5 * min(site.terrain.grid.dx, site.terrain.grid.dy), 2 * criteria.min_depth)
    layered_slides = any(
        slide.material is not None or slide.slip_material is not None
        for slide in site.landslides.items
    )
    levels = levels_between(cell, shortest, longest, bool(shapes) or layered_slides)
    levels += detail_levels(cell, 2 * criteria.min_depth, max(finest, cell / 64, 0.2))
    deep = max(_FAR_DEEPER * _known_depth(site, x, y), _DEEP)
    return Sweep(
        site=site,
        criteria=criteria,
        grid=grid,
        region=region,
        area=area,
        levels=levels,
        relief=relief,
        details=Patches(*zip(*narrow)),
        has_edges=bool(features) or layered_slides or varied_ground(site) is not None,
        deep=deep if deep < (criteria.max_depth or np.inf) else None,
        yields=yields,
    )


def map_grid(site: Site, criteria: Criteria) -> Grid:
    grid, size = site.terrain.grid, criteria.cell_size
    if size is None:
        return grid
    rows, columns = (
        max(round(n * side / size), 1)
        for n, side in ((grid.rows, grid.dy), (grid.columns, grid.dx))
    )
    return Grid(grid.west, grid.north, size, size, rows, columns)


def _sample_points(site: Site, region: BaseGeometry | None) -> tuple[Array, Array]:
    """A few hundred, all over the swept ground."""
    whole = shapely.box(*site.terrain.grid.bounds())
    shape = whole if region is None else region.intersection(whole)
    if shape.is_empty:
        return np.empty(0), np.empty(0)
    west, south, east, north = shape.bounds
    x, y = (
        v.ravel() for v in np.meshgrid(np.linspace(west, east, 24), np.linspace(south, north, 24))
    )
    inside = holds(shape, x, y)
    outline = shapely.get_coordinates(shapely.segmentize(shape, max(shape.length / 200, 1)))
    outline = outline[:: len(outline) // 300 + 1]
    return np.append(x[inside], outline[:, 0]), np.append(y[inside], outline[:, 1])


def _longest_mass(
    site: Site, criteria: Criteria, x: Array, y: Array, kh: float
) -> tuple[float, float]:
    """The length past which the weakest ground is far from failing, and the relief within it."""
    weight, gain, cohesion, friction, ru = properties_of(materials_met(site))
    uplift = np.maximum(ru, site.has_water * WATER_UNIT_WEIGHT / (weight + gain))
    # Bedding, swelling and creep are weaker than any row of the materials.
    weakened = bool(site.overlays or site.softening or site.situation) or any(
        material.cohesion_structural or material.envelope or material.models
        for material in site.materials.all
    )
    cohesion, friction = (
        cohesion.min() * (not weakened),
        (friction * (1 - uplift)).min() / (1 + weakened),
    )
    angles = np.arange(12)[:, None] * np.pi / 6
    levels = site.terrain.sample(x, y)[None]
    longest, relief = 2 * _DISTANCES[0], 0.0
    for distance in _DISTANCES:
        ring = site.terrain.sample(x + distance * np.cos(angles), y + distance * np.sin(angles))
        levels = np.vstack([levels, ring])
        height = float(np.fmax.reduce(np.fmax.reduce(levels) - np.fmin.reduce(levels), initial=0.0))
        shaken = height + kh * distance + 1e-3
        least = 3.5 * cohesion / (weight.max() * shaken) + friction * distance / (1.2 * shaken)
        if distance == _DISTANCES[0] or (
            least < 2.5 * criteria.stable_fos and distance < _MOST_HEIGHTS * height
        ):
            longest, relief = 2 * distance, height
    west, south, east, north = site.terrain.grid.bounds()
    return min(longest, _LONGEST, math.hypot(east - west, north - south)), relief


def _known_depth(site: Site, x: Array, y: Array) -> float:
    """Of the deepest contact or slip surface that the user has given, m."""
    ground = site.terrain.sample(x, y)
    depths = [cover.thickness for cover in site.covers.items]
    depths += [slide.depth or 0.0 for slide in site.landslides.items]
    for surface in (site.slip_surface, *(stratum.top for stratum in site.strata)):
        if surface is not None:
            depths.append(np.fmax.reduce(ground - surface.sample(x, y), initial=0.0))
    return float(max(depths, default=0.0))
