"""From boreholes to the surfaces of a ground model, and to their rasters."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...geodata.grid import Grid
from ...geodata.raster import Raster
from ...geodata.surface import GridSurface, Surface
from .boreholes import Borehole, sites_of
from .horizons import Horizon, best_horizon
from .interpolation import distances_between, left_out_errors, spline_within

# Holes nearer to each other than this are at one place, m.
SAME_PLACE = 0.1
_LEAST_REACH = 10.0
_LONE_REACH = 25.0
# Small tiles keep the distances from every cell to every hole within memory.
_TILE = 64
_RARE = 0.1

Advance = Callable[[float], None]


@dataclass(frozen=True, eq=False)
class Level:
    """A water table or a slip surface, through the holes that met it."""

    sites: Array
    horizon: Horizon
    # How far it may stand above the ground, m: no farther than in any hole.
    head: float
    # At each site, the error of the surface through the others.
    errors: Array

    def at(self, points: Array, ground: Array, reach: float = np.inf) -> Array:
        distances = distances_between(points, self.sites)
        level = self.horizon.at(points, distances, {"ground": ground})
        level = np.minimum(level, ground + self.head)
        return np.where(distances.min(axis=1) <= reach, level, np.nan)


def one_per_place(holes: Sequence[Borehole], merit: Callable[[Borehole], float]) -> list[Borehole]:
    """Of the holes whose merit is not NaN, the best at each place, in their own order."""
    merits, sites = np.array([merit(hole) for hole in holes]), sites_of(holes)
    kept: list[int] = []
    for i in np.argsort(-merits, kind="stable")[: np.count_nonzero(~np.isnan(merits))]:
        if not (np.hypot(*(sites[kept] - sites[i]).T) < SAME_PLACE).any():
            kept.append(i)
    return [holes[i] for i in sorted(kept)]


def usual_reach(sites: Array) -> float:
    """The median distance from a hole to its third nearest neighbour, m."""
    if len(sites) < 2:
        return _LONE_REACH
    apart = np.sort(distances_between(sites, sites), axis=1)[:, min(3, len(sites) - 1)]
    return max(float(f"{np.median(apart):.2g}"), _LEAST_REACH)


def level_through(
    holes: Sequence[Borehole], depths: Array, terrain: Surface, follow: str
) -> Level | None:
    if not holes:
        return None
    sites, levels = sites_of(holes), np.array([hole.collar for hole in holes]) - depths
    ground = terrain.sample(*sites.T)
    horizon = best_horizon(sites, levels, levels, {"ground": ground}, follow)
    dipping = horizon.follows == "plane"
    errors = left_out_errors(sites, levels if dipping else levels - ground, dipping)
    return Level(sites, horizon, max(-float(depths.min()), 0.0), errors)


@dataclass(frozen=True, eq=False)
class CollarSurface:
    """The ground where there is no DEM."""

    grid: Grid
    sites: Array
    levels: Callable[[Array, Array], Array]

    @classmethod
    def through(cls, holes: Sequence[Borehole], grid: Grid) -> CollarSurface:
        sites, collars = sites_of(holes), np.array([hole.collar for hole in holes])
        return cls(grid, sites, spline_within(sites, collars, collars, dipping=True).at)

    def sample(self, x: Array, y: Array) -> Array:
        points = np.column_stack([np.ravel(x), np.ravel(y)])
        return self.levels(points, distances_between(points, self.sites)).reshape(np.shape(x))


def ground_on(grid: Grid, terrain: Surface) -> Array:
    ground = np.empty(grid.whole.shape)
    for tile in grid.tiles(size=_TILE):
        ground[tile.within(grid.whole)] = terrain.sample(*grid.centres(tile))
    return ground


def rasters_of(
    grid: Grid, ground: Array, levels: Callable[[Array, Array], Array], advance: Advance
) -> list[Raster]:
    """One for each row of `levels(points, ground)`."""
    rasters: list[Raster] = []
    tiles = list(grid.tiles(size=_TILE))
    for done, tile in enumerate(tiles, 1):
        points = np.column_stack([along.ravel() for along in grid.centres(tile)])
        rows = np.atleast_2d(levels(points, ground[tile.within(grid.whole)].ravel()))
        rasters = rasters or [Raster(grid) for _ in rows]
        for raster, row in zip(rasters, rows):
            raster.write(tile, row.reshape(tile.shape))
        advance(done / len(tiles))
    return rasters


def finish_tops(tops: Sequence[Raster], terrain: Surface, ground: Array) -> None:
    """Make the tops safe to read back, in place.

    A top at the ground is raised by what these cells miss of the DEM, or a sliver of the default
    material would lie on it. The top under a rare layer is lowered by the least that a float can
    hold, so that their order shows in every cell.
    """
    grid = tops[0].grid
    lift, surface = _missed_relief(grid, terrain, ground), ground.astype(np.float32)
    above, written = None, None
    for raster in tops:
        top = raster.read()
        level = np.where(top >= surface, top + lift, top)
        if above is not None and written is not None:
            rare = (above - top > 0.01).mean() < _RARE
            level = np.minimum(level, np.nextafter(written, -np.inf) if rare else written)
        raster.write(grid.whole, level)
        above, written = top, level


def _missed_relief(grid: Grid, terrain: Surface, ground: Array) -> Array:
    """Twice the most by which the DEM stands above these cells at any corner near by."""
    from scipy.ndimage import maximum_filter

    corners = Grid(
        grid.west + grid.dx / 2, grid.north - grid.dy / 2, grid.dx, grid.dy, *ground.shape
    )
    excess = ground_on(corners, terrain) - ground_on(corners, GridSurface(grid, ground))
    excess = np.where(excess > 1e-3, excess, 0.0)
    return (2 * maximum_filter(excess, 3)).astype(np.float32)
