"""Opening a user's rasters: the DEM, which fixes the working frame, and the others within it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .dem_checks import (
    check_is_ground,
    check_system,
    looks_geographic,
    warn_of_fills,
    warn_of_heights,
    warn_of_steps,
)
from .frame import Frame, outline_points
from .grid import Grid
from .height_units import Z_UNITS, is_foot, is_gdal_name, metres_in
from .limits import check_cells
from .log import Log
from .placing import LONGITUDE_LATITUDE, crs_of
from .raster_sample import Sample
from .services import LOCAL_CRS, Crs, Geo, RasterSource
from .surface import RasterSurface

# A projection that distorts lengths by less than this is used as it is.
_DISTORTION = 0.004
# Grids of zones are not meant for places where they distort lengths by more than this.
_OUT_OF_ZONE = 0.01
# The feet of different countries differ by less than this.
_SAME_FOOT = 1e-4


def open_dem(
    geo: Geo, source: RasterSource, crs: str | None, z_unit: str | None, log: Log
) -> RasterSurface:
    x, y = _extent_points(source)
    sample = Sample.of(source)
    system = _dem_system(geo, sample, crs, z_unit, log)
    check_system(sample, system, x, y)
    stated = Z_UNITS[z_unit] if z_unit else system.vertical_unit or _band_unit(source, system)
    z_scale = stated or system.unit
    frame = frame_for(geo, system, x, y, source.name, z_scale)
    grid = _working_grid(source, system.wkt, frame)
    frame = replace(frame, extent=grid.bounds(), false_crs=_overridden(geo, source, system))
    log.note(
        "{name}: {crs}; heights are read in units of {unit:g} m (set z_unit if that is wrong).",
        name=source.name,
        crs=system.name,
        unit=z_scale,
    )
    if not (z_unit or system.vertical_unit):
        _doubt_unit(source, system, z_scale, log)
    _state_distortion(source.name, system, frame, x, y, log)
    cell = _cell_size(source, *frame.to_working(system.wkt, x, y))
    check_is_ground(sample, max(cell), log)
    warn_of_heights(sample, cell, z_scale, log)
    warn_of_fills(sample, max(cell), z_scale, log)
    warn_of_steps(sample, cell, z_scale, log)
    _warn_of_bands(source, log)
    return RasterSurface(source, system.wkt, frame, grid, z_scale)


def open_raster(source: RasterSource, frame: Frame, log: Log, elevation: bool) -> RasterSurface:
    """Elevations are in the DEM's vertical unit."""
    crs = crs_of(source.name, source.crs, frame, log, _extent_points(source))
    grid = _working_grid(source, crs, frame)
    unit = metres_in(source.unit) or (frame.geo.crs(source.crs).vertical_unit if source.crs else 0)
    if elevation and unit and not math.isclose(unit, frame.z_scale, rel_tol=_SAME_FOOT):
        log.warn(
            "{name} declares heights in units of {declared:g} m, but is read in the DEM's, of "
            "{unit:g} m. If it is right, convert it to the DEM's unit.",
            name=source.name,
            declared=unit,
            unit=frame.z_scale,
        )
    _warn_of_bands(source, log)
    return RasterSurface(source, crs, frame, grid, frame.z_scale if elevation else 1.0)


def named_crs(geo: Geo, definition: str) -> Crs:
    return geo.crs(LOCAL_CRS if definition.strip().lower() == "local" else definition)


def frame_for(geo: Geo, system: Crs, x: Array, y: Array, name: str, z_scale: float) -> Frame:
    """The frame for data that spreads over the points x, y of `system`."""
    unit = (system.unit, system.unit)
    if system.kind == "local":
        return Frame(geo, system.wkt, system.wkt, unit, z_scale)
    longitude, latitude = geo.transform(system.wkt, LONGITUDE_LATITUDE, x, y)
    if not ((np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)).all():
        raise InputError(
            "{name} lies at ({x:g}, {y:g}), which cannot be in {crs}. Give its true coordinate "
            "system as crs.",
            name=name,
            x=x.mean(),
            y=y.mean(),
            crs=system.name,
        )
    middle = len(x) // 2
    utm = geo.crs(_utm_zone(longitude[middle], latitude[middle])).wkt
    if system.kind == "geographic":
        return Frame(geo, utm, utm, z_scale=z_scale, assumed_crs=system.wkt)

    # True metres in one unit along each axis, and the cosine of the angle between the axes.
    here = np.array(geo.transform(system.wkt, utm, x, y))
    east = np.array(geo.transform(system.wkt, utm, x + 10, y)) - here
    north = np.array(geo.transform(system.wkt, utm, x, y + 10)) - here
    scales = np.array([np.hypot(*east), np.hypot(*north)]) / 10
    shear = np.abs((east * north).sum(axis=0)) / (100 * scales.prod(axis=0))
    for scale in (unit, (float(scales[0, middle]), float(scales[1, middle]))):
        if max(np.abs(scales.T / scale - 1).max(), shear.max() / 2) < _DISTORTION:
            return Frame(geo, system.wkt, system.wkt, scale, z_scale)
    return Frame(geo, system.wkt, utm, z_scale=z_scale)


def out_of_zone(system: Crs, frame: Frame, x: float, y: float) -> bool:
    zoned = "Transverse Mercator" in system.wkt
    return zoned and abs(_stretch(system, frame, x, y) - 1) > _OUT_OF_ZONE


def _stretch(system: Crs, frame: Frame, x: float, y: float) -> float:
    """The length that a projection gives a true metre at a point, m."""
    ends = frame.to_working(system.wkt, np.array([x - 5, x + 5]), np.array([y, y]))
    return float(10 * system.unit / np.hypot(*np.diff(ends))[0])


def _dem_system(geo: Geo, sample: Sample, crs: str | None, z_unit: str | None, log: Log) -> Crs:
    source = sample.source
    if crs is None and source.crs is not None:
        return geo.crs(source.crs)
    if crs is not None:
        system = named_crs(geo, crs)
        if system.vertical_unit is None and source.crs and not _overridden(geo, source, system):
            return geo.crs(source.crs)
        return system
    if looks_geographic(sample, *_extent_points(source)):
        raise InputError(
            "{name} declares no coordinate system, and its coordinates look like degrees. Give "
            "EPSG:4326, or its own geographic system, as crs.",
            name=source.name,
        )
    if z_unit == "m":
        log.assume(
            "{name} declares no coordinate system, and is taken as a site grid in metres, like its "
            "heights. If it is not, give its system as crs.",
            name=source.name,
        )
        return geo.crs(LOCAL_CRS)
    raise InputError(
        "{name} declares no coordinate system. Give its EPSG code as crs. For a site grid in "
        "metres, give 'local' as crs, or set z_unit to m.",
        name=source.name,
    )


def _band_unit(source: RasterSource, system: Crs) -> float | None:
    """Where the coordinates are feet too, 'ft' is the system's own foot."""
    unit = metres_in(source.unit)
    return system.unit if unit and math.isclose(unit, system.unit, rel_tol=_SAME_FOOT) else unit


def _doubt_unit(source: RasterSource, system: Crs, unit: float, log: Log) -> None:
    """GDAL turns a DEM's heights into metres as it reprojects it, but leaves the band in feet."""
    if unit >= 1 and metres_in(source.unit) in (None, 1):
        return
    if not metres_in(source.unit):
        log.assume(
            "{name} declares no unit of height, so feet are assumed, as for its coordinates. If "
            "its heights are metres, its slopes are read far too flat. Set z_unit to say which.",
            name=source.name,
        )
    elif not is_foot(unit):
        log.assume(
            "{name}: heights are read in '{unit}', as its band is labelled. If that is wrong, set "
            "z_unit.",
            name=source.name,
            unit=source.unit,
        )
    elif is_gdal_name(source.unit) and system.unit == 1:
        raise InputError(
            "{name} labels its heights '{unit}', but its coordinates are not in feet. Reprojecting "
            "with GDAL or QGIS often turns heights into metres and leaves that label. Compare a "
            "height with the original's, and set z_unit to m, ft or ftus.",
            name=source.name,
            unit=source.unit,
        )
    elif is_gdal_name(source.unit) or system.unit == 1:
        log.assume(
            "{name}: feet are assumed, as its band is labelled. Reprojecting may turn heights into "
            "metres and leave that label; its slopes are then read far too flat. Set z_unit to "
            "say which.",
            name=source.name,
        )


def _warn_of_bands(source: RasterSource, log: Log) -> None:
    if source.storage.bands > 1:
        log.warn(
            "{name} has several bands, and only the first is read. If another is meant, save it "
            "as a raster of its own.",
            name=source.name,
        )


def _overridden(geo: Geo, source: RasterSource, system: Crs) -> str | None:
    """The system that the DEM declares, if it is not the one in use."""
    try:
        declared = geo.crs(source.crs) if source.crs else system
    except InputError:
        return None
    return None if (declared.name, declared.unit) == (system.name, system.unit) else declared.wkt


def _state_distortion(name: str, system: Crs, frame: Frame, x: Array, y: Array, log: Log) -> None:
    if system.kind == "geographic":
        log.note("Results are in {crs}.", crs=frame.geo.crs(frame.crs).name)
        return
    stretch = _stretch(system, frame, x.mean(), y.mean())
    if out_of_zone(system, frame, x.mean(), y.mean()):
        log.warn(
            "{name} lies far outside the zone of {crs}, so that system is probably not its own. "
            "Give the true one as crs.",
            name=name,
            crs=system.name,
        )
    if abs(stretch - 1) > _DISTORTION:
        log.note(
            "{crs} draws lengths at {stretch:.3f} times their size here. True lengths are used.",
            crs=system.name,
            stretch=stretch,
        )


def _utm_zone(longitude: float, latitude: float) -> str:
    if latitude > 84 or latitude < -80:
        return "EPSG:5041" if latitude > 0 else "EPSG:5042"
    return f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) // 6) % 60}"


def _extent_points(source: RasterSource) -> tuple[Array, Array]:
    if source.transform is None:
        raise InputError(
            "{name} is not georeferenced, so the size of its cells is unknown. Georeference it, or "
            "keep its world file beside it.",
            name=source.name,
        )
    check_cells(source.name, source.shape[0] * source.shape[1])
    x0, xc, xr, y0, yc, yr = source.transform
    if min(source.shape) < 2 or not 0 < abs(xc * yr - xr * yc) < math.inf:
        raise InputError(
            "{name} has cells with no size, or only one row or column of them. Export it again.",
            name=source.name,
        )
    column, row = outline_points((0, 0, source.shape[1], source.shape[0]))
    return x0 + xc * column + xr * row, y0 + yc * column + yr * row


def _cell_size(source: RasterSource, x: Array, y: Array) -> tuple[float, float]:
    """Along the middle row and the middle column, from the 9 by 9 points of its extent."""
    rows, columns = source.shape
    return (
        math.hypot(x[44] - x[36], y[44] - y[36]) / columns,
        math.hypot(x[76] - x[4], y[76] - y[4]) / rows,
    )


def _working_grid(source: RasterSource, crs: str, frame: Frame) -> Grid:
    """The raster's own cells where they are north-up in the frame; else square ones as fine."""
    x, y = frame.to_working(crs, *_extent_points(source))
    if not np.isfinite(x + y).all():
        raise InputError(
            "{name} cannot be brought into the DEM's coordinate system. Check the one it declares.",
            name=source.name,
        )
    rows, columns = source.shape
    west, north, width, height = float(x.min()), float(y.max()), np.ptp(x), np.ptp(y)
    if np.ptp(x[::9]) < 1e-6 and np.ptp(y[:9]) < 1e-6:
        return Grid(west, north, float(width / columns), float(height / rows), rows, columns)
    cell = float(f"{math.sqrt(math.prod(_cell_size(source, x, y))):.3g}")
    return Grid(west, north, cell, cell, math.ceil(height / cell), math.ceil(width / cell))
