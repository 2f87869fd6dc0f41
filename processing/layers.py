"""Between QGIS's features and the engine's layers."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from datetime import date, datetime, timezone
from typing import Any, cast

import shapely
from osgeo import ogr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsMemoryProviderUtils,
    QgsProcessingFeatureSource,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, Qt, QTime
from shapely.errors import GEOSException
from shapely.geometry.base import BaseGeometry

from ..algorithms.geodata.code_pages import with_russian_restored
from ..algorithms.geodata.layer import Column, ColumnKind, Layer
from ..algorithms.geodata.limits import check_features
from ..algorithms.toolkit.declaration import LayerOutput
from . import compat
from .geo import declared_crs

_FACETED = (ogr.wkbTriangle, ogr.wkbTIN, ogr.wkbPolyhedralSurface)


def read_layer(
    source: QgsProcessingFeatureSource, name: str, row_id: str, check_cancelled: Callable[[], None]
) -> Layer:
    """Every feature, valid or not, without the field `row_id`."""
    check_features(name, source.featureCount())
    fields = {i: field for i, field in enumerate(source.fields()) if field.name() != row_id}
    columns = {i: Column(field.name(), _kind(field)) for i, field in fields.items()}
    rows, geometries = [], []
    for feature in source.getFeatures(QgsFeatureRequest(), compat.ANY_GEOMETRY):
        check_cancelled()
        values = feature.attributes()
        rows.append({c.name: _python_value(values[i], c.kind) for i, c in columns.items()})
        geometries.append(_shape(feature.geometry()))
    if source.wkbType() == compat.NO_GEOMETRY:
        return with_russian_restored(Layer(name, tuple(columns.values()), rows))
    crs = declared_crs(source.sourceCrs().toWkt(compat.FULL_WKT))
    return with_russian_restored(Layer(name, tuple(columns.values()), rows, geometries, crs))


def empty_layer(name: str, output: LayerOutput, layer: Layer) -> QgsVectorLayer:
    """A memory layer with the fields, geometry type and CRS of a result."""
    fields = QgsFields()
    for column in layer.columns:
        fields.append(QgsField(column.name, compat.FIELD_TYPES[column.kind][0]))
    shape = compat.NO_GEOMETRY
    if layer.geometries is not None:
        shape = QgsWkbTypes.parseType(f"{output.geometry}{'Z' if output.has_z else ''}")
    crs = QgsCoordinateReferenceSystem.fromWkt(layer.crs or "")
    memory = QgsMemoryProviderUtils.createMemoryLayer(name, fields, shape, crs)
    memory.setCrs(crs)
    return memory


def memory_layer(name: str, output: LayerOutput, layer: Layer) -> QgsVectorLayer:
    memory = empty_layer(name, output, layer)
    features = []
    for i, row in enumerate(layer.rows):
        feature = QgsFeature(memory.fields())
        feature.setAttributes([_qt_value(row.get(column.name)) for column in layer.columns])
        if layer.geometries is not None and layer.geometries[i] is not None:
            geometry = QgsGeometry()
            geometry.fromWkb(shapely.to_wkb(layer.geometries[i], flavor="iso"))
            feature.setGeometry(geometry)
        features.append(feature)
    if features and not memory.dataProvider().addFeatures(features)[0]:
        raise OSError(memory.dataProvider().lastError())
    memory.updateExtents()
    return memory


def _kind(field: QgsField) -> ColumnKind:
    kinds = (kind for kind, types in compat.FIELD_TYPES.items() if field.type() in types)
    return cast(ColumnKind, next(kinds, "text"))


def _python_value(value: Any, kind: ColumnKind) -> Any:
    if compat.is_null(value) or (isinstance(value, float) and math.isnan(value)):
        return None
    if isinstance(value, (QDate, QDateTime, QTime)) and not value.isValid():
        return None
    if isinstance(value, QDateTime):
        if value.timeSpec() == Qt.TimeSpec.LocalTime:
            return value.toPyDateTime()
        return value.toUTC().toPyDateTime().replace(tzinfo=timezone.utc)
    if isinstance(value, QDate):
        return value.toPyDate()
    if isinstance(value, QTime):
        return value.toPyTime().isoformat()
    if isinstance(value, QByteArray):
        return bytes(value).hex()
    if isinstance(value, (list, dict)):
        return json.dumps(value, ensure_ascii=False, default=str)
    return str(value) if kind == "text" else value


def _qt_value(value: Any) -> Any:
    if isinstance(value, datetime):
        return QDateTime.fromString(value.isoformat(), Qt.DateFormat.ISODateWithMs)
    return QDate(value.year, value.month, value.day) if isinstance(value, date) else value


def _shape(geometry: QgsGeometry) -> BaseGeometry | None:
    if geometry.isNull() or geometry.isEmpty():
        return None
    try:
        return shapely.from_wkb(_linear_wkb(geometry))
    except GEOSException:
        # A part has too few points for shapely to hold. The others must not be lost with it.
        parts = (
            shapely.from_wkb(_linear_wkb(part), on_invalid="ignore")
            for part in geometry.makeValid().asGeometryCollection()
        )
        whole = [part for part in parts if part is not None]
        return shapely.GeometryCollection(whole) if whole else None


def _linear_wkb(geometry: QgsGeometry) -> bytes:
    shape = ogr.CreateGeometryFromWkb(bytes(geometry.asWkb()))
    if ogr.GT_Flatten(shape.GetGeometryType()) in _FACETED:
        shape = ogr.ForceToMultiPolygon(shape)
    elif shape.HasCurveGeometry():
        shape = shape.GetLinearGeometry()
    shape.SetMeasured(False)
    shape.CloseRings()
    return bytes(shape.ExportToIsoWkb())
