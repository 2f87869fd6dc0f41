"""Rasters of elevations and of depths, each checked against the ground for being the other."""

from __future__ import annotations

import re

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..arrays import Array
from ..errors import InputError
from ..geodata.frame import Frame
from ..geodata.height_units import metres_in
from ..geodata.log import Log
from ..geodata.opening import open_raster
from ..geodata.raster_sample import Sample
from ..geodata.services import RasterSource
from ..geodata.surface import RasterSurface, Surface, lattice_on

_FAR_FROM_GROUND = 50.0
# Depths to water are usually less than this, and a surface this near the ground meets it, m.
_SHALLOW, _MEETS = 10.0, 2.0
# A layer top may well lie this deep under low ground, m.
_BURIED = 20.0
# The least jumps that mark the edge of a fill value, m.
_LEVEL_JUMP, _DEPTH_JUMP = 2.0, 0.4
_NAMED_DEPTH = re.compile(r"depth|dtw|bgl|глубин", re.IGNORECASE)


def require_overlap(name: str, extent: BaseGeometry, terrain: Surface) -> None:
    if not extent.intersects(shapely.box(*terrain.grid.bounds())):
        raise InputError(
            "{name} lies wholly off the DEM. Check its coordinate system, and the DEM's (crs).",
            name=name,
        )


def open_on(
    source: RasterSource, terrain: Surface, frame: Frame, log: Log, elevation: bool = False
) -> RasterSurface:
    surface = open_raster(source, frame, log, elevation)
    require_overlap(source.name, shapely.box(*surface.grid.bounds()), terrain)
    return surface


def without_fills(surface: RasterSurface, fills: tuple[float, ...], log: Log) -> RasterSurface:
    for fill in fills:
        log.warn(
            "{name}: its values jump to exactly {value:g}, which is taken to stand for no data. "
            "Declare it as the raster's nodata value.",
            name=surface.source.name,
            value=fill,
        )
    return surface.changed(fills=fills)


def read_level(
    source: RasterSource | None, terrain: Surface, frame: Frame, log: Log, buried: bool = False
) -> Surface | None:
    """A raster of elevations. Unless it is `buried`, it is expected to come near the ground."""
    if source is None:
        return None
    surface = open_on(source, terrain, frame, log, elevation=True)
    surface = without_fills(surface, Sample.of(source).sheer_fills(_LEVEL_JUMP / surface.unit), log)
    ground, level = _paired(surface, terrain, log)
    if len(level) and (_is_far(ground, level) or _may_be_depths(source, ground, level, buried)):
        log.assume(
            "{name} is read as elevations, about {gap:.0f} m from the ground. It must hold "
            "elevations in the DEM's unit, not depths. Give depths to water as water_depths, and "
            "depths to bedrock as soil_depths.",
            name=source.name,
            gap=abs(np.median(ground - level)),
        )
    return surface


def read_depths(
    source: RasterSource, terrain: Surface, frame: Frame, remedy: str, log: Log
) -> Surface:
    """A raster of metres below the ground. `remedy` is the input that takes elevations instead."""
    surface = open_on(source, terrain, frame, log).changed(unit=metres_in(source.unit) or 1.0)
    if surface.unit != 1:
        log.warn(
            "{name} declares its depths in '{unit}', and they are converted to metres. If they "
            "are metres already, remove that unit from the raster.",
            name=source.name,
            unit=source.unit,
        )
    fills = Sample.of(source).sheer_fills(_DEPTH_JUMP / surface.unit)
    if 0 in fills:
        log.assume(
            "{name}: its values jump to exactly 0, which is read as a depth. If 0 stands for no "
            "data, declare it as the raster's nodata value.",
            name=source.name,
        )
    surface = without_fills(surface, tuple(filter(None, fills)), log)
    ground, depth = _paired(surface, terrain, log)
    if not len(depth):
        return surface
    usual = np.median(depth)
    if usual < 0:
        raise InputError(
            "{name} holds negative depths. Give metres below the ground as positive numbers.",
            name=source.name,
        )
    gap = np.median(np.abs(ground - depth * frame.z_scale / surface.unit))
    if usual > _FAR_FROM_GROUND and gap < usual / 2:
        raise InputError(
            "{name} holds values near the ground's own, about {value:.0f}, so it looks like "
            "elevations. Give depths in metres, or give it as {remedy}.",
            name=source.name,
            value=usual,
            remedy=remedy,
        )
    if usual > _FAR_FROM_GROUND:
        log.assume(
            "{name} is read as depths of about {value:.0f} m. If they are centimetres, divide the "
            "raster by 100.",
            name=source.name,
            value=usual,
        )
    elif gap < usual / 2 and (usual > _SHALLOW or _follows(ground, depth)):
        log.assume(
            "{name} is read as depths, but its values, about {value:.0f}, are near the ground's "
            "own. If it holds elevations, give it as {remedy}.",
            name=source.name,
            value=usual,
            remedy=remedy,
        )
    return surface


def _paired(surface: RasterSurface, terrain: Surface, log: Log) -> tuple[Array, Array]:
    """The ground and the raster, at points that have both."""
    x, y, ground = lattice_on(terrain, surface.grid.bounds())
    values = surface.sample(x, y)
    known = ~np.isnan(values)
    if not known.any() and not len(Sample.of(surface.source).known):
        log.warn(
            "{name} seems to hold only nodata, and so to add nothing.", name=surface.source.name
        )
    return ground[known], values[known]


def _is_far(ground: Array, level: Array) -> bool:
    """As depths would be under high ground, or heights in another unit."""
    least = max(np.median(np.abs(ground)) / 2, _FAR_FROM_GROUND)
    return bool(np.abs(ground - level).min() > least)


def _may_be_depths(source: RasterSource, ground: Array, level: Array, buried: bool) -> bool:
    """Whether the values could be depths, and would then put the surface clearly higher."""
    gap, usual = ground - level, np.median(level)
    if not 0 <= usual <= _FAR_FROM_GROUND or np.median(gap) < usual + _MEETS / 2:
        return False
    if _NAMED_DEPTH.search(source.name):
        return True
    if buried:
        return bool(gap.min() > _BURIED)
    return bool(gap.min() > _MEETS or not (usual > _SHALLOW or _follows(ground, level)))


def _follows(ground: Array, values: Array) -> bool:
    """Whether the values rise with the ground."""
    varied = min(np.ptp(ground), np.ptp(values)) > 1e-3
    return bool(varied and np.corrcoef(ground, values)[0, 1] > 0.7)
