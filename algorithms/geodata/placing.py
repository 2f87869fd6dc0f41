"""The coordinate system in which an input other than the DEM is read."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .dem_checks import within_degrees
from .frame import Frame
from .log import Log

LONGITUDE_LATITUDE = "EPSG:4326"
_PROBES = 2000


def crs_of(
    name: str, declared: str | None, frame: Frame, log: Log, at: tuple[Array, Array] | None = None
) -> str:
    """Given the coordinates `at`, a system that cannot be right is replaced by one that fits."""
    geo = frame.geo
    assumed = geo.crs(frame.assumed_crs or frame.crs)
    system = None if declared is None else geo.crs(declared)
    system = None if system is None or system.kind == "local" else system
    x, y = _probes(at)
    degrees = len(x) > 0 and within_degrees(x, y)
    if assumed.kind == "local":
        if system is not None and system.kind == "geographic" and degrees and not frame.false_crs:
            _refuse_degrees_off_grid(name, assumed.wkt, frame, x, y)
        return assumed.wkt

    stated = assumed if system is None else system
    others = []
    if system is not None and frame.false_crs and _same(frame, system.wkt, frame.false_crs, x, y):
        others = [assumed.wkt]
    elif not _lands(frame, stated.wkt, x, y):
        if stated.kind == "geographic" and not degrees:
            others = [assumed.wkt, frame.crs]
        elif stated.kind != "geographic" and degrees:
            others = [assumed.wkt, geo.crs(LONGITUDE_LATITUDE).wkt]
    for other in others:
        if _lands(frame, other, x, y):
            log.warn(
                "{name} is read in {crs}, not in {stated}: that is where it fits the DEM. Check "
                "its position on the map.",
                name=name,
                crs=geo.crs(other).name,
                stated=stated.name,
            )
            return other
    if system is None:
        log.warn(
            "{name} declares no coordinate system, and is taken to share the DEM's.", name=name
        )
    return stated.wkt


def _probes(at: tuple[Array, Array] | None) -> tuple[Array, Array]:
    x, y = at or (np.empty(0), np.empty(0))
    known = np.flatnonzero(np.isfinite(x + y))
    known = known[:: len(known) // _PROBES + 1]
    return x[known], y[known]


def _lands(frame: Frame, crs: str, x: Array, y: Array) -> bool:
    """Whether the extent of the points, read in `crs`, meets the DEM's."""
    if frame.extent is None or not len(x):
        return False
    if frame.geo.crs(crs).kind == "geographic" and not within_degrees(x, y):
        return False
    x, y = frame.to_working(crs, x, y)
    west, south, east, north = frame.extent
    # A NaN makes each comparison false.
    return bool(x.min() <= east and x.max() >= west and y.min() <= north and y.max() >= south)


def _same(frame: Frame, first: str, second: str, x: Array, y: Array) -> bool:
    """Formats word one system differently, so two count as the same if no point moves."""
    one, other = frame.geo.crs(first), frame.geo.crs(second)
    if one.name == other.name or "local" in (one.kind, other.kind):
        return one.name == other.name
    slack = 1e-8 if one.kind == "geographic" else 1e-3
    return np.allclose(frame.geo.transform(first, second, x, y), (x, y), rtol=0, atol=slack)


def _refuse_degrees_off_grid(name: str, crs: str, frame: Frame, x: Array, y: Array) -> None:
    if frame.extent is not None and not _lands(frame, crs, x, y):
        raise InputError(
            "{name} is in degrees, but the DEM is on a local grid that is tied to no place on "
            "Earth. Give the DEM's true coordinate system as crs, or draw the layer on that grid.",
            name=name,
        )
