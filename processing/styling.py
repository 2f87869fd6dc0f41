"""The engine's styles as QGIS renderers, labels and field aliases."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Sequence

from qgis.core import (
    QgsBilinearRasterResampler,
    QgsColorRampShader,
    QgsEditorWidgetSetup,
    QgsExpression,
    QgsFillSymbol,
    QgsHillshadeRenderer,
    QgsLinePatternFillSymbolLayer,
    QgsLineSymbol,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsPointPatternFillSymbolLayer,
    QgsProperty,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRuleBasedRenderer,
    QgsSingleBandPseudoColorRenderer,
    QgsSymbol,
    QgsSymbolLayer,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtXml import QDomDocument

from ..algorithms.geodata.layer import Column
from ..algorithms.language import tr
from ..algorithms.report.palette import INK
from ..algorithms.report.style import (
    Classes,
    Condition,
    Flagged,
    Hillshade,
    Is,
    LabelPlace,
    Rule,
    Rules,
    Style,
)
from . import compat
from .parameters import label_with_unit

SHAPEFILE_NAME_LENGTH = 10
# A factor is rounded down, as it is in reports.
FACTOR_LABEL = "coalesce('F ' || format_number(floor(fos * 100 + 1e-6) / 100, 2, 'en'), 'F ?')"
_HATCH_ANGLES = {"/": (45,), "\\": (135,), "x": (45, 135), "-": (0,), "|": (90,)}
_PATTERN_SPACING_MM = 2.0
_METRES_IN_A_DEGREE = 111_120


def style_layer(layer: QgsMapLayer, style: Style | None, columns: Sequence[Column] = ()) -> None:
    """Draw a layer in `style`, and show the fields among `columns` by their labels and units."""
    if isinstance(style, Classes):
        _colour_classes(layer, style)
    elif isinstance(style, Hillshade):
        _shade(layer)
    elif isinstance(style, Rules) and layer.isSpatial():
        _draw_rules(layer, style)
        if style.label_field and style.label_places:
            _place_labels(layer, style.label_field, style.label_places)
    if columns:
        _name_fields(layer, columns)


def style_xml(layer: QgsMapLayer) -> str:
    """The layer's style, as a .qml file holds it."""
    document = QDomDocument()
    layer.exportNamedStyle(document)
    return str(document.toString())


def _shade(layer: QgsRasterLayer) -> None:
    """Pale, since it lies under colours that must still match their legend."""
    renderer = QgsHillshadeRenderer(None, 1, 315, 45)
    renderer.setZFactor(1 / _METRES_IN_A_DEGREE if layer.crs().isGeographic() else 1)
    layer.setRenderer(renderer)
    layer.brightnessFilter().setContrast(-12)
    layer.brightnessFilter().setBrightness(30)
    layer.resampleFilter().setZoomedInResampler(QgsBilinearRasterResampler())
    # In a worker, PyQt may take a new layer's provider for one that has just died.
    if threading.current_thread() is threading.main_thread():
        layer.setResamplingStage(compat.RESAMPLE_AT_SOURCE)
        layer.dataProvider().setZoomedInResamplingMethod(compat.CUBIC)


def _colour_classes(layer: QgsRasterLayer, style: Classes) -> None:
    breaks = style.breaks
    labels = [tr(label) for label in style.labels] or [
        f"≤ {breaks[0]:g}",
        *(f"{low:g} – {high:g}" for low, high in zip(breaks, breaks[1:])),
        f"> {breaks[-1]:g}",
    ]
    ramp = QgsColorRampShader(breaks[0], breaks[-1])
    ramp.setColorRampType(compat.DISCRETE)
    ramp.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(top, QColor(colour), label)
            for top, colour, label in zip((*breaks, math.inf), style.colours, labels)
        ]
    )
    shader = QgsRasterShader(breaks[0], breaks[-1])
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(None, 1, shader)
    renderer.setClassificationMin(breaks[0])
    renderer.setClassificationMax(breaks[-1])
    renderer.setOpacity(style.opacity)
    layer.setRenderer(renderer)


def _draw_rules(layer: QgsVectorLayer, style: Rules) -> None:
    root = QgsRuleBasedRenderer.Rule(None)
    for level, rule in enumerate(style.rules):
        symbol = _symbol(layer, rule)
        for part in symbol.symbolLayers():
            part.setRenderingPass(level)
        where = " AND ".join(_expression(layer, condition) for condition in rule.where)
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, where, style.label(rule)))
    layer.setRenderer(QgsRuleBasedRenderer(root))
    layer.setOpacity(style.opacity)
    if style.label_field == "section_id" and "fos" in layer.fields().names():
        label_by(layer, f"concat(section_id, ': ', {FACTOR_LABEL})")
    elif style.label_field:
        label_by(layer, _field_name(layer, style.label_field))


def _expression(layer: QgsVectorLayer, condition: Condition) -> str:
    name = _field_name(layer, "flags" if isinstance(condition, Flagged) else condition.field)
    field = QgsExpression.quotedColumnRef(name)
    if isinstance(condition, Flagged):
        flag = QgsExpression.quotedString(f",{condition.flag},")
        return f"strpos(concat(',', {field}, ','), {flag}) {'>' if condition.present else '='} 0"
    if isinstance(condition, Is):
        return str(QgsExpression.createFieldEqualityExpression(name, condition.value))
    limits = ((">", condition.low), ("<=", condition.high))
    terms = [f"{field} {sign} {float(limit)!r}" for sign, limit in limits if limit is not None]
    return " AND ".join(terms) or f"{field} IS NOT NULL"


def _symbol(layer: QgsVectorLayer, rule: Rule) -> QgsSymbol:
    colour, size = rule.colour, str(rule.size)
    line = {
        "line_color": colour,
        "line_width": size,
        "line_style": "dash" if rule.dashed else "solid",
    }
    if layer.geometryType() == compat.POINT:
        rim = INK if QColor(colour).lightnessF() > 0.7 else "white"
        return QgsMarkerSymbol.createSimple({"color": colour, "size": size, "outline_color": rim})
    if layer.geometryType() == compat.LINE:
        return QgsLineSymbol.createSimple({**line, "capstyle": "flat", "joinstyle": "round"})
    if rule.fill == "outline":
        return QgsFillSymbol.createSimple({**line, "style": "no", "joinstyle": "round"})
    if rule.fill == "solid":
        # A hairline of the same colour closes the seams that antialiasing leaves between polygons.
        return QgsFillSymbol.createSimple(
            {"color": colour, "line_color": colour, "line_width": "0"}
        )
    hatches = [_hatch(rule, angle) for angle in _HATCH_ANGLES.get(rule.fill, ())]
    # Given to the constructor, the patterns would stay Python's and be freed under the symbol.
    symbol = QgsFillSymbol()
    for pattern in hatches or [_dots(rule)]:
        symbol.appendSymbolLayer(pattern)
    symbol.deleteSymbolLayer(0)
    return symbol


def _hatch(rule: Rule, angle: float) -> QgsSymbolLayer:
    hatch = QgsLinePatternFillSymbolLayer()
    hatch.setLineAngle(angle)
    hatch.setDistance(_PATTERN_SPACING_MM)
    hatch.setSubSymbol(
        QgsLineSymbol.createSimple({"line_color": rule.colour, "line_width": str(rule.size / 2)})
    )
    return hatch


def _dots(rule: Rule) -> QgsSymbolLayer:
    dots = QgsPointPatternFillSymbolLayer()
    dots.setDistanceX(_PATTERN_SPACING_MM)
    dots.setDistanceY(_PATTERN_SPACING_MM)
    dot = {"color": rule.colour, "size": str(rule.size * 1.5), "outline_style": "no"}
    dots.setSubSymbol(QgsMarkerSymbol.createSimple(dot))
    return dots


def label_by(layer: QgsVectorLayer, name: str) -> None:
    """`name` is a field's, or an expression."""
    settings = QgsPalLayerSettings()
    settings.fieldName = name
    index = layer.fields().lookupField(name)
    settings.isExpression = index < 0
    if index >= 0 and layer.fields().at(index).type() in compat.FIELD_TYPES["real"]:
        settings.formatNumbers, settings.decimals = True, 2
    if layer.geometryType() == compat.LINE:
        settings.placement = compat.ALONG_LINE
    elif layer.geometryType() == compat.POINT:
        settings.dist = 1.0
    halo = QgsTextBufferSettings()
    halo.setEnabled(True)
    halo.setSize(0.8)
    text = QgsTextFormat()
    text.setSize(9)
    text.setBuffer(halo)
    settings.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def _place_labels(layer: QgsVectorLayer, field: str, places: Sequence[LabelPlace]) -> None:
    """Each label beside the point of its line that is nearest to its place."""
    name = _field_name(layer, field)

    def by_label(expression_of: Callable[[LabelPlace], str], otherwise: str) -> str:
        cases = (
            f"WHEN {QgsExpression.createFieldEqualityExpression(name, place.label)} "
            f"THEN {expression_of(place)}"
            for place in places
        )
        return f"CASE {' '.join(cases)} ELSE {otherwise} END"

    point = by_label(lambda at: f"make_point({at.x!r}, {at.y!r})", "centroid($geometry)")
    # QGIS numbers nine quadrants by rows from the upper left, and counts offsets downwards.
    quadrant = by_label(lambda at: str(2 * at.east + 6 * (not at.north)), "2")
    offset = by_label(lambda at: f"'{1 if at.east else -1},{-1.5 if at.north else 1.5}'", "'1,-1'")
    settings = layer.labeling().settings()
    settings.geometryGenerator = f"closest_point($geometry, {point})"
    settings.geometryGeneratorEnabled, settings.geometryGeneratorType = True, compat.POINT
    settings.placement, settings.priority = compat.OVER_POINT, 10
    varied, key = settings.dataDefinedProperties(), QgsPalLayerSettings.Property
    varied.setProperty(key.OffsetQuad, QgsProperty.fromExpression(quadrant))
    varied.setProperty(key.OffsetXY, QgsProperty.fromExpression(offset))
    settings.setDataDefinedProperties(varied)
    text = settings.format()
    text.setSize(11)
    settings.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))


def _name_fields(layer: QgsVectorLayer, columns: Sequence[Column]) -> None:
    table = layer.attributeTableConfig()
    table.update(layer.fields())
    positions = {shown.name: i for i, shown in enumerate(table.columns())}
    for column in columns:
        name = _field_name(layer, column.name)
        index = layer.fields().indexOf(name)
        if index < 0:
            continue
        if column.label or column.unit:
            layer.setFieldAlias(index, label_with_unit(column.label or column.name, column.unit))
        if column.hidden:
            layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup("Hidden", {}))
            table.setColumnHidden(positions[name], True)
    layer.setAttributeTableConfig(table)


def _field_name(layer: QgsVectorLayer, name: str) -> str:
    """A column's name in this layer, which a shapefile will have cut short."""
    return name if layer.fields().indexOf(name) >= 0 else name[:SHAPEFILE_NAME_LENGTH]
