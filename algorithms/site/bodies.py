"""Working out a landslide's body: its slip surface and its direction of movement."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..arrays import Array
from ..geodata.grid import Grid
from ..geodata.surface import GridSurface, Surface
from .base_level import Bowl, bowl
from .landslide import Body, Landslide
from .model import Site
from .patches import holds

# A landslide shorter than this many cells of the DEM has no shape to analyse.
LEAST_CELLS = 3
# The nodes of a body: the fewest and the most across it, and those across a cell of the DEM.
_NODES_ACROSS, _NODES_IN_CELL = (20, 40), 5
_MOST_NODES_ALONG = 400
# A user's slip surface counts where it lies deeper than rounding can put it, m.
_BURIED = 0.01
# A pick bends the surface over about this share of the landslide's width.
_PICK_REACH = 0.25


@dataclass(frozen=True, eq=False)
class _Patched:
    """A surface whose gaps another fills."""

    known: Surface
    patch: Surface

    @property
    def grid(self) -> Grid:
        return self.known.grid

    def sample(self, x: Array, y: Array) -> Array:
        values = self.known.sample(x, y)
        return np.where(np.isnan(values), self.patch.sample(x, y), values)


def volume_from_area(area: float) -> float:
    """V = 0.146·A^1.332, in m³ and m². The fit to all landslides of Larsen and others, 2010."""
    return 0.146 * area**1.332


def body_of(site: Site, slide: Landslide) -> Body | None:
    """None if the landslide is off the DEM, or too small for it."""
    if slide.row not in site.bodies:
        site.bodies[slide.row] = shaped_body(site.terrain, slide, site.slip_surface)
    return site.bodies[slide.row]


def length_along(slide: Landslide, direction: tuple[float, float]) -> float:
    return float(np.ptp(shapely.get_coordinates(slide.outline) @ direction))


def shaped_body(
    terrain: Surface,
    slide: Landslide,
    mapped: Surface | None = None,
    volume: float | None = None,
    picks: Array | None = None,
) -> Body | None:
    """On the first that is known of `mapped`, `picks`, the depth and `volume`; else on the area.

    `picks` are rows of x, y and the depth of the slip surface, inside the outline and on the DEM.
    """
    west, south, east, north = slide.outline.bounds
    shortest = LEAST_CELLS * min(terrain.grid.dx, terrain.grid.dy)
    if math.hypot(east - west, north - south) < shortest:
        return None
    grid = _nodes(slide, terrain.grid.cell)
    x, y = grid.centres(grid.whole)
    ground, within = terrain.sample(x, y), holds(slide.outline, x, y)
    inside = within & ~np.isnan(ground)
    if inside.sum() < 3:
        return None
    terms = np.stack([x - west, y - south, np.ones(x.shape)], axis=-1)
    rise = np.linalg.lstsq(terms[inside], ground[inside], rcond=None)[0]
    heading = math.atan2(-rise[1], -rise[0])
    direction = math.cos(heading), math.sin(heading)
    if length_along(slide, direction) < shortest:
        return None
    if mapped is not None and (mapped.sample(x, y) < ground - _BURIED)[inside].mean() > 0.25:
        basis = "estimated" if slide.estimated else "mapped"
        return _completed(Body(slide, basis, direction, grid, inside, mapped), ground)

    # The slope goes on under voids and past the DEM's edge: the body does not end there.
    ground = terms @ rise + filled(ground - terms @ rise)
    basis, deepest = "mapped", 0.0
    if picks is not None and len(picks):
        shape, deepest = _through_picks(terrain, grid, ground, within, picks), picks[:, 2].max()
    elif slide.depth is not None:
        shape = bowl(ground, within, slide.depth, np.max)
    else:
        basis = "mapped" if volume else "estimated"
        mean = (volume or volume_from_area(slide.outline.area)) / slide.outline.area
        shape = bowl(ground, within, mean, np.mean)
    level, least = GridSurface(grid, ground - shape.thickness), GridSurface(grid, shape.least)
    depth = float(max(shape.thickness.max(), deepest))
    return Body(slide, basis, direction, grid, inside, level, least, depth)


def why_no_body(terrain: Surface, slide: Landslide) -> str:
    if not slide.outline.intersects(shapely.box(*terrain.grid.bounds())):
        return "the landslide lies off the DEM"
    x, y = np.array(slide.outline.point_on_surface().coords[0])[:, None]
    if np.isnan(terrain.sample(x, y)[0]):
        return "the DEM has nodata under the landslide"
    return f"the landslide is under {LEAST_CELLS} cells of the DEM long"


def filled(values: Array) -> Array:
    """With each NaN replaced by the nearest value."""
    from scipy.ndimage import distance_transform_edt

    void = np.isnan(values)
    if void.all() or not void.any():
        return values
    return values[tuple(distance_transform_edt(void, return_distances=False, return_indices=True))]


def _completed(body: Body, ground: Array) -> Body:
    """In the gaps of a user's slip surface, the body keeps the thickness it has beside them."""
    from scipy.ndimage import distance_transform_edt

    grid = body.grid
    level = np.where(body.inside, body.level.sample(*grid.centres(grid.whole)), np.nan)
    # A raster that is clipped to the outline lacks a cell or so at the rim.
    rim = 2 * body.level.grid.cell + grid.cell
    if not (distance_transform_edt(np.isnan(level), grid.cell)[body.inside] > rim).any():
        return body
    patch = GridSurface(grid, filled(ground) - filled(ground - level))
    return replace(body, basis="estimated", level=_Patched(body.level, patch))


def _nodes(slide: Landslide, cell: float) -> Grid:
    west, south, east, north = slide.outline.bounds
    longest = max(east - west, north - south)
    width = math.sqrt(slide.outline.area)
    across = np.clip(_NODES_IN_CELL * width / cell, *_NODES_ACROSS)
    step = max(width / across, longest / _MOST_NODES_ALONG)
    # The slack keeps a change of coordinate system from adding a row to a rectangle's grid.
    rows, columns = (math.ceil(side / step - 0.25) + 4 for side in (north - south, east - west))
    left, top = (west + east - columns * step) / 2, (south + north + rows * step) / 2
    return Grid(left, top, step, step, rows, columns)


def _through_picks(
    terrain: Surface, grid: Grid, ground: Array, inside: Array, picks: Array
) -> Bowl:
    """The bowl that fits the picks on average, bent smoothly to pass through each of them."""
    px, py, depths = picks.T

    def at_picks(values: Array) -> Array:
        return GridSurface(grid, values).sample(px, py)

    # Between the nodes the DEM has bumps that they miss.
    wanted = np.maximum(depths + at_picks(ground) - terrain.sample(px, py), 0.5 * depths)
    x, y = (values[inside] for values in grid.centres(grid.whole))
    gaps = np.hypot(x[:, None] - px, y[:, None] - py)
    nearest = gaps.argmin(axis=0)
    fitted = bowl(ground, inside, wanted.mean(), lambda thickness: thickness[nearest].mean())

    # Kriging of what is left, with a variance that dies away towards the outline.
    reach = _PICK_REACH * math.sqrt(inside.sum()) * grid.cell

    def likeness(distance: Array) -> Array:
        return (1 + distance / reach) * np.exp(-distance / reach)

    weight = at_picks(fitted.plain)
    among = likeness(np.hypot(px[:, None] - px, py[:, None] - py)) * np.outer(weight, weight)
    shares = np.linalg.solve(among + 1e-4 * np.eye(len(px)), wanted - at_picks(fitted.thickness))
    thickness = fitted.thickness.copy()
    thickness[inside] += fitted.plain[inside] * (likeness(gaps) @ (shares * weight))
    least = np.minimum(fitted.least, 0.5 * depths.min() * fitted.plain)
    return Bowl(np.maximum(thickness, least), least, fitted.plain)
