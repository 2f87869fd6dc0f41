"""The holes that `strata` can use, the ground they stand on, and the grid of its rasters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ...arrays import Array
from ...errors import InputError
from ...geodata.frame import Frame
from ...geodata.grid import Bounds, Grid
from ...geodata.shapes import polygons_of
from ...geodata.surface import Surface
from ...site.drilling.boreholes import Borehole, sites_of
from ...site.drilling.ground_model import CollarSurface, one_per_place, usual_reach
from ...site.drilling.interpolation import distances_between
from ...toolkit.borehole_inputs import boreholes_of, on_ground
from ...toolkit.run import Run
from ...toolkit.site_inputs import terrain_of

_MOST_HOLES = 2000
_USUAL_CELLS = 2e6
_MOST_CELLS = 25e6
_CELLS_IN_REACH = 40
_CELLS_BETWEEN_HOLES = 8
# No hole of one site lies this many reaches from its middle.
_ONE_SITE = 100
# A collar farther than this from the DEM gets a warning, m.
OFF_GROUND = 1.0


@dataclass(frozen=True, eq=False)
class Investigation:
    frame: Frame
    terrain: Surface
    grid: Grid
    # Every hole, with a collar unless it has a fault.
    holes: tuple[Borehole, ...]
    reach: float

    @property
    def usable(self) -> list[Borehole]:
        return [hole for hole in self.holes if not hole.fault]


def investigation_of(run: Run) -> Investigation:
    dem = terrain_of(run) if run["dem"] is not None else None
    frame, holes = boreholes_of(run, None if dem is None else (dem.frame, dem))
    area = _area(run, frame)
    if area is not None and dem is None:
        holes = _marked(holes, ~shapely.intersects_xy(area, sites_of(holes)), "outside the area")
    if dem is not None:
        holes = _marked(holes, np.isnan(dem.sample(*sites_of(holes).T)), "off the DEM")
    usable = _usable_holes(holes)
    reach = run["reach"] or usual_reach(sites_of(one_per_place(usable, lambda hole: hole.depth)))
    terrain: Surface
    if dem is None:
        terrain = _collar_ground(run, usable, area, reach)
        grid = terrain.grid
    else:
        terrain, grid = dem, _dem_grid(run, dem.grid, area)
        if run["collars_on_dem"]:
            holes = [replace(hole, collar=math.nan) for hole in holes]
        else:
            _check_collars(run, usable, dem)
    for hole in holes:
        if hole.fault and hole.fault != "outside the area":
            run.warn("Borehole {name} is not used: {reason}", name=hole.name, reason=hole.fault)
    return Investigation(frame, terrain, grid, tuple(on_ground(holes, terrain)), reach)


def _area(run: Run, frame: Frame) -> shapely.Geometry | None:
    if run["area"] is None:
        return None
    if not run["area"].rows:
        raise InputError("{name} has no features.", name=run["area"].name)
    return shapely.union_all(polygons_of(run["area"], frame, run))


def _marked(holes: Sequence[Borehole], faulty: Array, fault: str) -> list[Borehole]:
    return [
        replace(hole, fault=hole.fault or fault) if bad else hole
        for hole, bad in zip(holes, faulty)
    ]


def _usable_holes(holes: Sequence[Borehole]) -> list[Borehole]:
    usable = [hole for hole in holes if not hole.fault]
    if not any(hole.beds for hole in usable):
        raise InputError(
            "No borehole has a log that can be used. The first, {name}: {reason}",
            name=holes[0].name,
            reason=holes[0].fault or "no interval names a material",
        )
    if len(usable) > _MOST_HOLES:
        raise InputError(
            "There are {count} boreholes; the limit is {limit}. Model the site in parts.",
            count=len(usable),
            limit=_MOST_HOLES,
        )
    return usable


def _check_collars(run: Run, holes: Sequence[Borehole], dem: Surface) -> None:
    heights = np.array([hole.collar for hole in holes]) - dem.sample(*sites_of(holes).T)
    if np.isnan(heights).all():
        run.note("The boreholes have no collar levels, and start at the DEM's ground.")
        return
    usual = float(np.nanmedian(heights))
    if np.nanmedian(np.abs(heights)) > max(5.0, float(np.nanmedian([h.depth for h in holes]))):
        raise InputError(
            "The collars stand about {height:+.1f} m from the DEM, more than the holes are deep. "
            "Check their unit, datum and positions, or set collars_on_dem to start every hole at "
            "the DEM's ground.",
            height=usual,
        )
    off = [f"{h.name} ({z:+.1f})" for h, z in zip(holes, heights) if abs(z) > OFF_GROUND]
    if off:
        run.warn(
            "Collars over {limit:g} m from the DEM: {holes}. Their contacts keep their levels; set "
            "collars_on_dem to keep their depths instead.",
            limit=OFF_GROUND,
            holes=", ".join(off[:20] + ["…"] * (len(off) > 20)),
        )


def _collar_ground(
    run: Run, holes: Sequence[Borehole], area: shapely.Geometry | None, reach: float
) -> CollarSurface:
    levelled = one_per_place(holes, lambda hole: hole.collar)
    if not levelled:
        raise InputError("The boreholes have no levels. Add the column collar, or give a dem.")
    run.assume(
        "There is no DEM, so the ground is interpolated between the collars. It misses every "
        "crest, toe and bank that no hole stands on."
    )
    sites = sites_of(levelled)
    away = np.hypot(*(sites - np.median(sites, axis=0)).T)
    if away.max() > _ONE_SITE * reach:
        run.warn(
            "The holes are not all at one site: {name} lies {distance:,.1f} km from the middle of "
            "them. Check its position, or model one site at a time with area.",
            name=levelled[away.argmax()].name,
            distance=away.max() / 1000,
        )
    if area is None:
        bounds = shapely.MultiPoint(sites_of(holes)).buffer(reach).bounds
    else:
        bounds = area.bounds
    closest = (distances_between(sites, sites) + np.diag(np.full(len(sites), reach))).min()
    wanted = max(min(reach / _CELLS_IN_REACH, closest / _CELLS_BETWEEN_HOLES), _finest(bounds))
    return CollarSurface.through(levelled, _grid(bounds, run["cell_size"] or _rounded_up(wanted)))


def _dem_grid(run: Run, dem: Grid, area: shapely.Geometry | None) -> Grid:
    """The DEM's own cells, unless they are too many."""
    window = dem.whole if area is None else dem.window(area.bounds, dem.cell)
    if window.empty:
        raise InputError(
            "{name} lies wholly off the DEM. Check its coordinate system, and the DEM's (crs).",
            name=run["area"].name,
        )
    bounds = dem.bounds(window)
    if run["cell_size"] or math.prod(window.shape) > _USUAL_CELLS:
        return _grid(bounds, run["cell_size"] or _rounded_up(_finest(bounds)))
    return Grid(bounds[0], bounds[3], dem.dx, dem.dy, *window.shape)


def _finest(bounds: Bounds) -> float:
    return math.sqrt((bounds[2] - bounds[0]) * (bounds[3] - bounds[1]) / _USUAL_CELLS)


def _rounded_up(size: float) -> float:
    power = 10.0 ** math.floor(math.log10(size))
    return next(step * power for step in (1, 2, 2.5, 5, 10) if step * power >= size)


def _grid(bounds: Bounds, cell: float) -> Grid:
    west, south, east, north = map(float, bounds)
    rows, columns = (max(math.ceil(side / cell - 1e-6), 2) for side in (north - south, east - west))
    if rows * columns > _MOST_CELLS:
        raise InputError(
            "cell_size {cell:g} m needs {count} cells; the limit is {limit}. Give larger cells, or "
            "a smaller area.",
            cell=cell,
            count=rows * columns,
            limit=int(_MOST_CELLS),
        )
    return Grid(west, north, cell, cell, rows, columns)
