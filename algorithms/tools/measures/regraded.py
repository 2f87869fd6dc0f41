"""A site with fill placed or ground cut away, in a form that can be written as site inputs.

Slip surfaces, covers and groundwater are measured from the DEM, and would move with it. Here they
stay where they were.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from shapely.affinity import affine_transform
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...geodata.grid import Grid, Window
from ...geodata.services import Geo
from ...geodata.surface import GridSurface, Surface
from ...site.bodies import body_of
from ...site.model import Cover, Landslide, Site
from ...site.patches import Patches, holds
from ...site.soil_depth import bedrock_of

# Earthworks become covers in this many steps of thickness.
_STEPS = 6


@dataclass(frozen=True, eq=False)
class Regrading:
    geo: Geo
    # A part of the DEM's own grid.
    grid: Grid
    # m at each cell: positive for fill, negative for cut.
    change: Array
    # Of the fill.
    material: int

    @property
    def height(self) -> float:
        return float(np.abs(self.change).max())

    @property
    def volume(self) -> float:
        return float(np.abs(self.change).sum() * self.grid.dx * self.grid.dy)

    @cached_property
    def footprint(self) -> BaseGeometry:
        return self.thicker_than(0.0)

    def thicker_than(self, thickness: float) -> BaseGeometry:
        labels = (np.abs(self.change) > thickness).astype(np.int32)
        cells = shapely.union_all([patch for label, patch in self.geo.polygonize(labels) if label])
        grid = self.grid
        placed = affine_transform(cells, (grid.dx, 0, 0, -grid.dy, grid.west, grid.north))
        if placed.is_empty:
            return placed
        # As lines from a fixed corner, since versions of GEOS differ in how they simplify a ring.
        outlines = shapely.normalize(placed).boundary.simplify(0.75 * grid.cell)
        return shapely.build_area(shapely.node(outlines))


def part_of(grid: Grid, window: Window) -> Grid:
    west, _, _, north = grid.bounds(window)
    return Grid(west, north, grid.dx, grid.dy, *window.shape)


def regraded(site: Site, works: Sequence[Regrading], slip_surface: Surface | None) -> Site:
    """`slip_surface` comes from `fixed_slip_surface`."""
    terrain = _RegradedGround(site.terrain, tuple(GridSurface(w.grid, w.change) for w in works))
    covers = list(zip(site.covers.shapes, site.covers.items))
    for work in works:
        covers = list(_cut_covers(covers, work) if work.change.min() < 0 else _filled(covers, work))
    return replace(
        site,
        terrain=terrain,
        covers=Patches(*zip(*covers)),
        slip_surface=slip_surface,
        water_table=_FixedWaterTable(site, terrain) if site.has_water else None,
        water_depth=None,
    )


def fixed_slip_surface(site: Site, slides: Sequence[Landslide]) -> Surface | None:
    """The user's slip surface, with the bowls of these landslides added as elevations."""
    grid, bowls = site.terrain.grid, []
    for slide in sorted(slides, key=lambda slide: -slide.outline.area):
        body = body_of(site, slide)
        if body is not None and body.least is not None:
            window = grid.window(slide.outline.bounds, 2 * grid.cell)
            x, y = grid.centres(window)
            ground, inside = site.terrain.sample(x, y), holds(slide.outline, x, y)
            level = ground - np.where(inside, body.thickness(x, y, ground), 0.0)
            near = holds(slide.outline.buffer(1.5 * grid.cell), x, y)
            bowls.append(GridSurface(part_of(grid, window), np.where(near, level, np.nan)))
    return _FixedSlipSurface(grid, site.slip_surface, tuple(bowls)) if bowls else site.slip_surface


def soil_depths(built: Site) -> Surface | None:
    """The depth from the new ground to the bedrock, which stays where it was."""
    bedrock = bedrock_of(built)
    return None if bedrock is None else _Depth(built.terrain, bedrock.top)


Covers = Sequence[tuple[BaseGeometry, Cover]]


def _filled(covers: Covers, work: Regrading) -> Iterator[tuple[BaseGeometry, Cover]]:
    """The fill as covers that lie one within another, and so add up."""
    yield from covers
    step = work.height / _STEPS
    for level in (np.arange(_STEPS) + 0.5) * step:
        yield work.thicker_than(level), Cover(work.material, step)


def _cut_covers(covers: Covers, work: Regrading) -> Iterator[tuple[BaseGeometry, Cover]]:
    """Each cover, thinned by what the cut takes from it once those on top of it are gone."""
    on_top = 0.0
    for shape, cover in sorted(covers, key=lambda pair: pair[0].area):
        if not shape.intersects(work.footprint):
            yield shape, cover
            continue
        step = cover.thickness / _STEPS
        for level in on_top + (np.arange(_STEPS) + 0.5) * step:
            left = shape.difference(work.thicker_than(level))
            if left.area:
                yield left, Cover(cover.material, step)
        on_top += cover.thickness * shape.covers(work.footprint)


@dataclass(frozen=True, eq=False)
class _RegradedGround:
    before: Surface
    changes: tuple[GridSurface, ...]

    @property
    def grid(self) -> Grid:
        return self.before.grid

    def sample(self, x: Array, y: Array) -> Array:
        """Where works overlap, the greater counts."""
        change = np.zeros(np.shape(x))
        for other in (surface.sample(x, y) for surface in self.changes):
            change = np.where(np.abs(other) > np.abs(change), other, change)
        return self.before.sample(x, y) + change


@dataclass(frozen=True, eq=False)
class _FixedSlipSurface:
    grid: Grid
    given: Surface | None
    bowls: tuple[GridSurface, ...]

    def sample(self, x: Array, y: Array) -> Array:
        level = np.full(np.shape(x), np.nan)
        for bowl in self.bowls:
            level = np.fmin(level, bowl.sample(x, y))
        if self.given is None:
            return level
        return np.where(np.isnan(level), self.given.sample(x, y), level)


@dataclass(frozen=True, eq=False)
class _FixedWaterTable:
    before: Site
    terrain: Surface

    @property
    def grid(self) -> Grid:
        return self.terrain.grid

    def sample(self, x: Array, y: Array) -> Array:
        """A cut drains the water table down to its floor; an artesian head stays."""
        ground = self.before.terrain.sample(x, y)
        level = self.before.water_level(x, y, ground)
        return np.where(level > ground, level, np.minimum(level, self.terrain.sample(x, y)))


@dataclass(frozen=True, eq=False)
class _Depth:
    terrain: Surface
    top: Surface

    @property
    def grid(self) -> Grid:
        return self.terrain.grid

    def sample(self, x: Array, y: Array) -> Array:
        return np.maximum(self.terrain.sample(x, y) - self.top.sample(x, y), 0.0)
