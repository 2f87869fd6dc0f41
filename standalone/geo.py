"""Coordinate systems by pyproj, and polygons by rasterio."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator

import numpy as np
import pyproj
import rasterio.features
import shapely
from pyproj.exceptions import CRSError, ProjError
from shapely.geometry import Polygon

from ..algorithms.arrays import Array
from ..algorithms.geodata.crs_errors import (
    no_transformation,
    not_a_map_crs,
    unknown_crs,
)
from ..algorithms.geodata.services import Crs

# PROJ takes any other word for a part of some system's name, and would guess.
_DEFINITION = re.compile(r"\[|\{|proj=|init=|:|^\d+$")


class ProjGeo:
    """It has no state, so it can be sent to other processes."""

    def crs(self, definition: str) -> Crs:
        return _describe(definition)

    def transform(self, source: str, target: str, x: Array, y: Array) -> tuple[Array, Array]:
        points = np.array([x, y], float)
        if source != target and points.size:
            # pyproj takes an array of one element for a number.
            given = points.tolist() if len(x) == 1 else points
            points = np.array(_transformer(source, target).transform(given[0], given[1]))
            points[:, ~np.isfinite(points).all(axis=0)] = np.nan
        return points[0], points[1]

    def polygonize(self, labels: Array) -> Iterator[tuple[int, Polygon]]:
        cells = np.ascontiguousarray(labels, np.int32)
        outlines, numbers = zip(*rasterio.features.shapes(cells, connectivity=4))
        # Built all at once, which is several times as quick.
        rings = [ring for outline in outlines for ring in outline["coordinates"]]
        ring_of = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
        polygon_of = [i for i, outline in enumerate(outlines) for _ in outline["coordinates"]]
        closed = shapely.linearrings([point for ring in rings for point in ring], indices=ring_of)
        return zip(map(int, numbers), shapely.polygons(closed, indices=polygon_of))


@functools.lru_cache(64)
def _describe(definition: str) -> Crs:
    system = _parse(definition)
    horizontal = _horizontal(system)
    plain = horizontal.source_crs if horizontal.is_bound and horizontal.source_crs else horizontal
    heights = [a.unit_conversion_factor for a in system.axis_info if a.direction == "up"]
    vertical_unit = heights[0] if heights and system.is_compound else None
    # Read back once, so that a system has the same text whether it came as a string or as WKT.
    wkt = pyproj.CRS(horizontal.to_wkt()).to_wkt()
    if plain.is_geographic:
        return Crs(wkt, plain.name, "geographic", 1.0, vertical_unit)
    if not (plain.is_projected or plain.is_engineering):
        raise not_a_map_crs(system.name)
    unit = plain.axis_info[0].unit_conversion_factor
    return Crs(wkt, plain.name, "projected" if plain.is_projected else "local", unit, vertical_unit)


def _parse(definition: str) -> pyproj.CRS:
    if not _DEFINITION.search(definition.strip()):
        raise unknown_crs(definition)
    try:
        return pyproj.CRS.from_user_input(definition.strip())
    except CRSError as error:
        raise unknown_crs(definition) from error


def _horizontal(system: pyproj.CRS) -> pyproj.CRS:
    if system.sub_crs_list:
        return system.sub_crs_list[0]
    return system.to_2d() if len(system.axis_info) == 3 and not system.is_geocentric else system


@functools.lru_cache(64)
def _transformer(source: str, target: str) -> pyproj.Transformer:
    # Grids fetched on demand would make results depend on the connection.
    pyproj.network.set_network_enabled(False)
    systems = _horizontal(_parse(source)), _horizontal(_parse(target))
    try:
        return pyproj.Transformer.from_crs(*systems, always_xy=True)
    except ProjError as error:
        raise no_transformation(systems[0].name, systems[1].name) from error
