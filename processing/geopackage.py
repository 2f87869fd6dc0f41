"""Layers written into a GeoPackage in one transaction, each with its default style."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

import shapely
from osgeo import gdal, ogr

from ..algorithms.geodata.layer import Layer
from ..algorithms.toolkit.declaration import LayerOutput
from .gdal_errors import gdal_errors, non_null
from .geo import spatial_reference

_FIELD_TYPES = {
    "text": ogr.OFTString,
    "integer": ogr.OFTInteger64,
    "real": ogr.OFTReal,
    "boolean": ogr.OFTInteger,
    "date": ogr.OFTDate,
    "datetime": ogr.OFTDateTime,
}
# The table in which QGIS looks for styles.
_STYLES = "layer_styles"
_STYLE_FIELDS = {
    "f_table_catalog": "text",
    "f_table_schema": "text",
    "f_table_name": "text",
    "f_geometry_column": "text",
    "styleName": "text",
    "styleQML": "text",
    "styleSLD": "text",
    "useAsDefault": "boolean",
    "description": "text",
    "owner": "text",
    "ui": "text",
    "update_time": "datetime",
}
_STYLE_NAME = "SlopeZone"


class GeoPackage:
    """A new or an existing file. Nothing in it changes until `commit`."""

    def __init__(self, path: Path) -> None:
        with gdal_errors():
            if path.exists() and path.stat().st_size:
                flags = gdal.OF_VECTOR | gdal.OF_UPDATE | gdal.OF_VERBOSE_ERROR
                dataset = gdal.OpenEx(str(path), flags, allowed_drivers=["GPKG"])
            else:
                dataset = gdal.GetDriverByName("GPKG").Create(str(path), 0, 0, 0, gdal.GDT_Unknown)
            self._dataset = non_null(dataset)
            self._dataset.StartTransaction()

    def names(self) -> list[str]:
        tables = map(self._dataset.GetLayer, range(self._dataset.GetLayerCount()))
        return [table.GetName() for table in tables if table.GetName() != _STYLES]

    def write(
        self,
        name: str,
        output: LayerOutput,
        layer: Layer,
        qml: str,
        check_cancelled: Callable[[], None],
    ) -> None:
        """Add the layer, in place of any of that name."""
        shape = ogr.wkbNone
        if layer.geometries is not None:
            shape = getattr(ogr, f"wkb{output.geometry}{'25D' if output.has_z else ''}")
        system = spatial_reference(layer.crs) if layer.crs else None
        with gdal_errors():
            table = non_null(self._dataset.CreateLayer(name, system, shape, ["OVERWRITE=YES"]))
            for column in layer.columns:
                table.CreateField(_field(column.name, column.kind))
            for i, row in enumerate(layer.rows):
                check_cancelled()
                geometry = None if layer.geometries is None else layer.geometries[i]
                _append(table, {n: row.get(c.name) for n, c in enumerate(layer.columns)}, geometry)
            # This builds the spatial index, which would otherwise wait until after the commit.
            table.SyncToDisk()
            self._set_default_style(name, table.GetGeometryColumn(), qml)

    def commit(self) -> None:
        with gdal_errors():
            self._dataset.CommitTransaction()
            self._dataset = None

    def close(self) -> None:
        with suppress(OSError), gdal_errors():
            dataset, self._dataset = self._dataset, None
            if dataset is not None:
                dataset.RollbackTransaction()
            del dataset

    def _set_default_style(self, name: str, geometry_column: str, qml: str) -> None:
        styles = self._dataset.GetLayerByName(_STYLES)
        if styles is None:
            styles = non_null(self._dataset.CreateLayer(_STYLES, None, ogr.wkbNone, ["FID=id"]))
            for field, kind in _STYLE_FIELDS.items():
                styles.CreateField(_field(field, kind))
        for style in [style for style in styles if style["f_table_name"] == name]:
            if style["styleName"] == _STYLE_NAME:
                styles.DeleteFeature(style.GetFID())
            else:
                style["useAsDefault"] = 0
                styles.SetFeature(style)
        row = {
            "f_table_catalog": "",
            "f_table_schema": "",
            "f_table_name": name,
            "f_geometry_column": geometry_column,
            "styleName": _STYLE_NAME,
            "styleQML": qml,
            "useAsDefault": True,
        }
        _append(styles, row, None)


def _field(name: str, kind: str) -> ogr.FieldDefn:
    field = ogr.FieldDefn(name, _FIELD_TYPES[kind])
    if kind == "boolean":
        field.SetSubType(ogr.OFSTBoolean)
    return field


def _append(table: ogr.Layer, values: dict[Any, Any], geometry: Any) -> None:
    feature = ogr.Feature(table.GetLayerDefn())
    for field, value in values.items():
        if value is None:
            feature.SetFieldNull(field)
        elif isinstance(value, date):
            feature.SetField(field, value.isoformat())
        else:
            feature.SetField(field, int(value) if isinstance(value, bool) else value)
    if geometry is not None:
        feature.SetGeometry(ogr.CreateGeometryFromWkb(shapely.to_wkb(geometry, flavor="iso")))
    table.CreateFeature(feature)
