"""Everything that differs between QGIS 3.22 and 4.x, and between the GDALs that they come with."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    Qgis,
    QgsColorRampShader,
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsFields,
    QgsLegendStyle,
    QgsPalLayerSettings,
    QgsProcessing,
    QgsProcessingFeatureSource,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterNumber,
    QgsRasterDataProvider,
    QgsTextFormat,
    QgsUnitTypes,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QMetaType, QVariant
from qgis.PyQt.QtGui import QFont

_VERSION = Qgis.QGIS_VERSION_INT

_placement = Qgis.LabelPlacement if _VERSION >= 32600 else QgsPalLayerSettings.Placement
ALONG_LINE, OVER_POINT = _placement.Line, _placement.OverPoint
FEET = Qgis.DistanceUnit.Feet if _VERSION >= 33000 else QgsUnitTypes.DistanceUnit.DistanceFeet
EXACT_INTERSECT = (
    Qgis.FeatureRequestFlag if _VERSION >= 33600 else QgsFeatureRequest.Flag
).ExactIntersect

if _VERSION >= 33000:
    _wkb, _shape = Qgis.WkbType, Qgis.GeometryType
    POINT, LINE, _polygon = _shape.Point, _shape.Line, _shape.Polygon
    METRES, MAP_UNITS = Qgis.DistanceUnit.Meters, Qgis.DistanceUnit.Unknown
else:
    _wkb, _shape = QgsWkbTypes.Type, QgsWkbTypes.GeometryType
    POINT, LINE, _polygon = _shape.PointGeometry, _shape.LineGeometry, _shape.PolygonGeometry
    METRES = QgsUnitTypes.DistanceUnit.DistanceMeters
    MAP_UNITS = QgsUnitTypes.DistanceUnit.DistanceUnknownUnit
NO_GEOMETRY = _wkb.NoGeometry
SHAPES = {"point": POINT, "line": LINE, "polygon": _polygon}

if _VERSION >= 33600:
    ADVANCED = Qgis.ProcessingParameterFlag.Advanced
    ANY_GEOMETRY = Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks
    FULL_WKT = Qgis.CrsWktVariant.Preferred
    _number, _source, _prefix = Qgis.ProcessingNumberParameterType, Qgis.ProcessingSourceType, ""
else:
    ADVANCED = QgsProcessingParameterDefinition.Flag.FlagAdvanced
    ANY_GEOMETRY = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    FULL_WKT = QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED
    _number, _source, _prefix = QgsProcessingParameterNumber.Type, QgsProcessing.SourceType, "Type"
WHOLE, REAL = _number.Integer, _number.Double
SOURCE_TYPES = {
    "point": getattr(_source, f"{_prefix}VectorPoint"),
    "line": getattr(_source, f"{_prefix}VectorLine"),
    "polygon": getattr(_source, f"{_prefix}VectorPolygon"),
    "table": getattr(_source, f"{_prefix}Vector"),
    "raster": getattr(_source, f"{_prefix}Raster"),
}

RESAMPLE_AT_SOURCE = Qgis.RasterResamplingStage.Provider
CUBIC = (
    getattr(Qgis, "RasterResamplingMethod", None) or QgsRasterDataProvider.ResamplingMethod
).Cubic

if _VERSION >= 33800:
    DISCRETE = Qgis.ShaderInterpolationMethod.Discrete
    FROM_PROVIDER = Qgis.FieldOrigin.Provider
    _type = QMetaType.Type
    _text, _date, _datetime = _type.QString, _type.QDate, _type.QDateTime
else:
    DISCRETE = QgsColorRampShader.Type.Discrete
    FROM_PROVIDER = QgsFields.FieldOrigin.OriginProvider
    _type = QVariant.Type
    _text, _date, _datetime = _type.String, _type.Date, _type.DateTime
# The first type of each kind is the one that outputs are given.
FIELD_TYPES = {
    "text": (_text,),
    "integer": (_type.LongLong, _type.Int, _type.UInt, _type.ULongLong),
    "real": (_type.Double,),
    "boolean": (_type.Bool,),
    "date": (_date,),
    "datetime": (_datetime,),
}


def is_null(value: Any) -> bool:
    """NULL is a QVariant under Qt5, and None under Qt6."""
    return value is None or (isinstance(value, QVariant) and value.isNull())


def filter_expression(definition: Any) -> str:
    """The filter of a feature source definition, which has had one since QGIS 3.32."""
    return str(getattr(definition, "filterExpression", ""))


def set_z_order(details: Any, z_order: int) -> None:
    """Higher layers are loaded on top. Before 3.32, QGIS goes by the layers' ids instead."""
    if _VERSION >= 33200:
        details.layerSortKey = z_order


def set_label_font(label: Any, font: Any, points: float) -> None:
    """A layout's labels have had a text format in place of a font since QGIS 3.24."""
    font.setPointSizeF(points)
    if _VERSION >= 32400:
        label.setTextFormat(QgsTextFormat.fromQFont(font))
    else:
        label.setFont(font)


def detach_legend(legend: Any) -> None:
    """Stop a layout's legend following the layer tree. QGIS 4 has modes in place of a switch."""
    if hasattr(legend, "setSyncMode"):
        legend.setSyncMode(Qgis.LegendSyncMode.Manual)
    else:
        legend.setAutoUpdateModel(False)


def set_legend_size(legend: Any, points: float) -> None:
    """A layout's legends have had text formats in place of fonts since QGIS 3.30."""
    parts = getattr(Qgis, "LegendComponent", None) or QgsLegendStyle.Style
    for part in (parts.SymbolLabel, parts.Subgroup):
        style, font = legend.style(part), QFont()
        font.setPointSizeF(points)
        font.setBold(part == parts.Subgroup)
        if _VERSION >= 33000:
            style.setTextFormat(QgsTextFormat.fromQFont(font))
        else:
            style.setFont(font)
        legend.setStyle(part, style)


def memory_vector_driver() -> Any:
    from osgeo import gdal

    return gdal.GetDriverByName("MEM" if int(gdal.VersionInfo()) >= 3110000 else "Memory")
