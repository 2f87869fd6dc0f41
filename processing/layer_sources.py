"""The files and tables behind QGIS's layers."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr
from qgis.core import QgsMapLayer, QgsProcessingContext, QgsProviderRegistry, QgsVectorLayer

from ..algorithms.geodata.archives import is_zipped_raster, layer_address
from ..algorithms.geodata.layer_choice import chosen_layer
from ..algorithms.toolkit.staging import Location
from .gdal_errors import gdal_errors, non_null


def location_of(layer: QgsMapLayer) -> Location | None:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return (
        Location(Path(parts["path"]), parts.get("layerName") or "") if parts.get("path") else None
    )


def table_location(layer: QgsMapLayer) -> Location | None:
    """As `location_of`, but a GeoPackage's table is named even if the source omits it."""
    location = location_of(layer)
    if location is None or location.layer or location.path.suffix.lower() != ".gpkg":
        return location
    number = QgsProviderRegistry.instance().decodeUri("ogr", layer.source()).get("layerId") or 0
    with suppress(OSError), gdal_errors():
        dataset = non_null(gdal.OpenEx(str(location.path), gdal.OF_VECTOR))
        return Location(location.path, non_null(dataset.GetLayer(int(number))).GetName())
    return location


def project_files(context: QgsProcessingContext) -> list[Location]:
    """The files that QGIS holds open."""
    stores = (context.project(), context.temporaryLayerStore())
    layers = (
        layer for store in stores if store is not None for layer in store.mapLayers().values()
    )
    return [Location(location.path) for location in map(location_of, layers) if location]


def is_in_use(package: Path, open_files: Sequence[Location]) -> bool:
    """Whether a GeoPackage is open, here or in another program, so that it must not be replaced."""
    journals = (package.with_name(package.name + end) for end in ("-wal", "-journal"))
    is_open = any(map(Location(package).overlaps, open_files))
    return package.exists() and (is_open or any(map(Path.exists, journals)))


def with_layer_named(
    value: Any, parameter: str, shapes: Sequence[str], context: QgsProcessingContext
) -> Any:
    """A bare path with the name of the layer to read, since QGIS would silently take the first.

    A ZIP file gives the layer itself. Any other value is returned as it is.
    """
    if not isinstance(value, (str, os.PathLike)):
        return value
    path, project = os.fspath(value), context.project()
    given = Location.parse(path)
    if not os.path.isfile(given.path) or (given.layer and given.path.suffix.lower() != ".zip"):
        return value
    if project and any(layer.source() == path for layer in project.mapLayers().values()):
        return value
    try:
        with gdal_errors():
            address, named = layer_address(given.path, given.layer, parameter, shapes, _types_at)
            dataset = non_null(gdal.OpenEx(address, gdal.OF_VECTOR))
            names = [dataset.GetLayer(i).GetName() for i in range(dataset.GetLayerCount())]
            if len(names) < 2 and address == str(given.path) and not named:
                return value
            name = chosen_layer(
                given.path.name,
                names,
                named,
                parameter,
                shapes,
                lambda name: _types_in(dataset.GetLayerByName(name)),
            )
    except OSError:
        return value
    source = f"{address}|layername={name}"
    if address == str(given.path):
        return source
    # Processing itself opens only what it finds on the disk.
    return context.temporaryLayerStore().addMapLayer(QgsVectorLayer(source, name, "ogr"))


def is_raster_file(path: str) -> bool:
    """Whether it holds a raster, and no vector layer."""
    if is_zipped_raster(Location.parse(path).path):
        return True
    if not os.path.exists(path):
        return False
    with suppress(OSError), gdal_errors():
        dataset = non_null(gdal.OpenEx(path, gdal.OF_RASTER | gdal.OF_VECTOR))
        return bool(dataset.RasterCount and not dataset.GetLayerCount())
    return False


def _types_at(address: str) -> set[str]:
    dataset = non_null(gdal.OpenEx(address, gdal.OF_VECTOR))
    return {kind for i in range(dataset.GetLayerCount()) for kind in _types_in(dataset.GetLayer(i))}


def _types_in(layer: ogr.Layer) -> set[str]:
    types = {layer.GetGeomType()} - {ogr.wkbNone}
    if types == {ogr.wkbUnknown}:
        # KML folders and CAD drawings declare no geometry type.
        types = {f.GetGeometryRef().GetGeometryType() for f in layer if f.GetGeometryRef()}
    return set(map(ogr.GeometryTypeToName, types))
