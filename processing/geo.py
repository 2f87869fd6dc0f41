"""Coordinate systems and polygonizing, on the GDAL that QGIS itself uses."""

from __future__ import annotations

import functools
import struct
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import shapely
from osgeo import gdal, ogr, osr
from shapely.geometry import Polygon

from ..algorithms.arrays import Array
from ..algorithms.errors import InputError
from ..algorithms.geodata.crs_errors import (
    UNDEFINED_CRS,
    no_transformation,
    not_a_map_crs,
    unknown_crs,
)
from ..algorithms.geodata.services import Crs
from . import compat
from .datums import Datums, Operation
from .gdal_errors import gdal_errors, non_null

# Byte order, geometry type and number of points of a line in well-known binary.
_LINE_HEADER = struct.Struct("<BII")


class GdalGeo:
    def __init__(self, datums: Datums | None = None) -> None:
        self._datums = datums or Datums()
        # A transformation must not be shared between threads.
        self._local = threading.local()

    def crs(self, definition: str) -> Crs:
        system = spatial_reference(definition)
        vertical = system.GetTargetLinearUnits("VERT_CS") if system.IsCompound() else None
        system = _horizontal(definition)
        wkt = system.ExportToWkt(["FORMAT=WKT2_2018"])
        if system.IsGeographic():
            return Crs(wkt, system.GetName(), "geographic", 1.0, vertical)
        if not (system.IsProjected() or system.IsLocal()):
            raise not_a_map_crs(system.GetName())
        unit = system.GetLinearUnits()
        return Crs(
            wkt, system.GetName(), "local" if system.IsLocal() else "projected", unit, vertical
        )

    def transform(self, source: str, target: str, x: Array, y: Array) -> tuple[Array, Array]:
        if not hasattr(self._local, "between"):
            self._local.between = functools.cache(functools.partial(_route, self._datums))
        points = np.column_stack([x, y]).astype("<f8")
        for leg in self._local.between(source, target):
            todo = np.isfinite(points).all(axis=1)
            given, points = points, np.full(points.shape, np.nan)
            for transformation in leg:
                if todo.any():
                    points[todo] = _transformed(given[todo], transformation)
                    todo &= ~np.isfinite(points).all(axis=1)
        points[~np.isfinite(points).all(axis=1)] = np.nan
        return points[:, 0].copy(), points[:, 1].copy()

    def polygonize(self, labels: Array) -> Iterator[tuple[int, Polygon]]:
        rows, columns = labels.shape
        with gdal_errors():
            raster = gdal.GetDriverByName("MEM").Create("", columns, rows, 1, gdal.GDT_Int32)
            raster.SetGeoTransform((0, 1, 0, 0, 0, 1))
            band = raster.GetRasterBand(1)
            band.WriteRaster(0, 0, columns, rows, labels.astype(np.int32).tobytes())
            store = compat.memory_vector_driver().Create("", 0, 0, 0, gdal.GDT_Unknown)
            patches = store.CreateLayer("patches", None, ogr.wkbPolygon)
            patches.CreateField(ogr.FieldDefn("label", ogr.OFTInteger))
            gdal.Polygonize(band, None, patches, 0)
        for patch in patches:
            yield patch.GetField(0), shapely.from_wkb(bytes(patch.GetGeometryRef().ExportToWkb()))


def spatial_reference(definition: str) -> osr.SpatialReference:
    """The system of a definition, with easting or longitude first."""
    system = osr.SpatialReference()
    text = definition.strip()
    failed = True
    # GDAL would download a URL.
    if "://" not in text.split("[")[0]:
        with suppress(OSError), gdal_errors():
            failed = system.SetFromUserInput(f"EPSG:{text}" if text.isdecimal() else text)
    if failed:
        raise unknown_crs(definition)
    system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return system


def declared_crs(wkt: str) -> str | None:
    """A file's WKT, or None if it is empty or only stands for an unknown system."""
    return (
        wkt
        if wkt and (spatial_reference(wkt).GetName() or "").lower() not in UNDEFINED_CRS
        else None
    )


def _horizontal(definition: str) -> osr.SpatialReference:
    system = spatial_reference(definition)
    if system.IsCompound():
        system.StripVertical()
        system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return system


def _same(source: str, target: str) -> bool:
    first, second = _horizontal(source), _horizontal(target)
    both_local = first.IsLocal() and second.IsLocal()
    return bool(first.IsSame(second)) or (
        both_local and first.GetLinearUnits() == second.GetLinearUnits()
    )


def _route(datums: Datums, source: str, target: str) -> list[list[Any]]:
    """The legs of the way, each with its transformation and any that serves where that fails.

    QGIS draws every layer in the project's system, so two layers meet by way of that one.
    """

    def chosen(start: str, end: str) -> Operation | None:
        fitting = (o for o in datums.operations if _same(o.source, start) and _same(o.target, end))
        return next(fitting, None)

    if _same(source, target):
        return []
    ways = [[(source, hub), (hub, target)] for hub in datums.hubs]
    ways.insert(1, [(source, target)])
    way = next((w for w in ways if any(chosen(*leg) for leg in w)), [(source, target)])
    return [_transformations(*leg, chosen(*leg)) for leg in way if not _same(*leg)]


def _transformations(source: str, target: str, operation: Operation | None) -> list[Any]:
    first, second = _horizontal(source), _horizontal(target)
    found = [] if operation is None else [_chosen_transformation(operation)]
    if operation is None or operation.fallback:
        try:
            with gdal_errors():
                found.append(non_null(osr.CreateCoordinateTransformation(first, second)))
        except OSError:
            raise no_transformation(first.GetName(), second.GetName()) from None
    return found


def _chosen_transformation(operation: Operation) -> Any:
    options = osr.CoordinateTransformationOptions()
    try:
        with gdal_errors():
            options.SetOperation(operation.pipeline, operation.reverse)
            # With no systems, GDAL leaves the order of the axes to the pipeline.
            return non_null(osr.CreateCoordinateTransformation(None, None, options))
    except OSError as error:
        raise InputError(
            "The project's datum transformation from '{source}' to '{target}' cannot be used: "
            "{reason}. Install its grid, or choose another in the project's properties.",
            source=_horizontal(operation.source).GetName(),
            target=_horizontal(operation.target).GetName(),
            reason=str(error).rstrip("."),
        ) from None


def _transformed(points: Array, transformation: Any) -> Array:
    # As one line the points cross into GDAL as a block, and not as a Python tuple each.
    header = _LINE_HEADER.pack(1, ogr.wkbLineString, len(points))
    line = ogr.CreateGeometryFromWkb(header + points.tobytes())
    with suppress(OSError), gdal_errors():
        if line.Transform(transformation) == ogr.OGRERR_NONE:
            transformed = np.frombuffer(line.ExportToWkb(ogr.wkbNDR), "<f8", offset=len(header))
            return transformed.reshape(points.shape)
    transformed = np.full(points.shape, np.nan)
    for i, (x, y) in enumerate(points.tolist()):
        with suppress(OSError), gdal_errors():
            transformed[i] = transformation.TransformPoint(x, y)[:2]
    return transformed
