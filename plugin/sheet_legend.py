"""A sheet's legend, with only the entries that can be found on its map."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsExpressionContextUtils,
    QgsFeatureRequest,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLegendRenderer,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsRasterLayer,
    QgsRectangle,
    QgsRenderContext,
    QgsVectorLayer,
)

from ..processing import compat
from ..processing.provenance import provenance_of
from .sheet_contents import transformed

# These show the ground, and have nothing to list.
_BACKDROPS = ("hillshade", "singlebandgray", "multibandcolor", "singlebandcolordata")
# The text sizes to try in turn, points.
_SIZES = (9, 8, 7, 6)
# What a symbol and the margins take of the legend's width, mm.
_SYMBOL_WIDTH = 15
_MOST_CELLS_ACROSS = 1500


def fill_legend(
    legend: QgsLayoutItemLegend,
    map_: QgsLayoutItemMap,
    layers: Sequence[QgsMapLayer],
    room: tuple[float, float],
    wrap: Callable[[str, float, float], list[str]],
) -> None:
    """`room` is its width and height, mm. `wrap` breaks a text of a size to a width."""
    legend.setLinkedMap(map_)
    compat.detach_legend(legend)
    legend.setBoxSpace(0)
    legend.setSymbolHeight(3.5)
    legend.setSplitLayer(True)
    model, project = legend.model(), map_.layout().project()
    model.rootGroup().removeAllChildren()
    listed = []
    looks: set[tuple[str, str]] = set()
    # Under a group, a lone entry with no title would seem to belong to it.
    for layer in sorted(layers, key=lambda layer: not _only_look(layer)):
        node = model.rootGroup().addLayer(layer)
        labels = [str(entry.data(0) or "") for entry in model.layerOriginalLegendNodes(node)]
        extent = transformed(map_.extent(), map_.crs(), layer.crs(), project)
        shown = _entries_on_map(layer, extent, labels)
        if shown and (look := _only_look(layer)):
            # An input and its result, such as the landslides, would be listed twice.
            shown = [] if look in looks else shown
            looks.add(look)
        if shown:
            listed.append((node, {index: labels[index] for index in shown}, len(labels)))
        else:
            model.rootGroup().removeChildNode(node)

    for columns, points in (*((1, size) for size in _SIZES), (2, _SIZES[-1])):
        width = room[0] / columns
        for node, entries, count in listed:
            name = node.layer().name()
            node.setCustomProperty("legend/title-label", "\n".join(wrap(name, points + 1, width)))
            if len(entries) < count:
                QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(entries))
            if len(entries) == 1 and isinstance(node.layer(), QgsVectorLayer):
                node.setCustomProperty("legend/title-style", "hidden")
            for index, label in entries.items():
                lines = wrap(label or name, points, width - _SYMBOL_WIDTH)
                QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, index, "\n".join(lines))
            model.refreshLayerLegend(node)
        legend.setColumnCount(columns)
        compat.set_legend_size(legend, points)
        if QgsLegendRenderer(model, legend.legendSettings()).minimumSize().height() <= room[1]:
            break
    legend.adjustBoxSize()


def _only_look(layer: QgsMapLayer) -> tuple[str, str] | None:
    """The label and the colour of a vector layer's symbol, if it has just one."""
    items = layer.renderer().legendSymbolItems() if isinstance(layer, QgsVectorLayer) else []
    if len(items) == 1 and items[0].symbol():
        return items[0].label() or layer.name(), items[0].symbol().color().name()
    return None


def _entries_on_map(layer: QgsMapLayer, extent: QgsRectangle, labels: Sequence[str]) -> list[int]:
    """The positions, among the `labels` of the layer's own legend, of those within the extent."""
    if isinstance(layer, QgsVectorLayer) and layer.renderer() is not None:
        return [index for index in _symbols_drawn(layer, extent) if index < len(labels)]
    if not isinstance(layer, QgsRasterLayer) or not layer.extent().intersects(extent):
        return []
    kind = layer.renderer().type()
    if kind == "singlebandpseudocolor" and provenance_of(layer):
        drawn = _classes_drawn(layer, extent.intersect(layer.extent()))
        return [index for index, label in enumerate(labels) if label in drawn]
    return [] if kind in _BACKDROPS else list(range(len(labels)))


def _symbols_drawn(layer: QgsVectorLayer, extent: QgsRectangle) -> list[int]:
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    context.expressionContext().appendScopes(
        QgsExpressionContextUtils.globalProjectLayerScopes(layer)
    )
    keys = [item.ruleKey() for item in renderer.legendSymbolItems()]
    drawn: set[str] = set()
    renderer.startRender(context, layer.fields())
    request = QgsFeatureRequest(extent).setFlags(compat.EXACT_INTERSECT)
    for feature in layer.getFeatures(request):
        context.expressionContext().setFeature(feature)
        drawn.update(
            keys
            if renderer.type() == "singleSymbol"
            else renderer.legendKeysForFeature(feature, context)
        )
        if drawn.issuperset(keys):
            break
    renderer.stopRender(context)
    return [index for index, key in enumerate(keys) if key in drawn]


def _classes_drawn(layer: Any, extent: QgsRectangle) -> set[str]:
    """The labels of the classes of a result, whose cells are float32."""
    across, down = (
        min(int(length / cell) + 1, _MOST_CELLS_ACROSS)
        for length, cell in (
            (extent.width(), layer.rasterUnitsPerPixelX()),
            (extent.height(), layer.rasterUnitsPerPixelY()),
        )
    )
    block = layer.dataProvider().block(1, extent, across, down)
    values = np.frombuffer(bytes(block.data()), np.float32)
    values = values[np.isfinite(values) & (values != np.float32(block.noDataValue()))]
    classes = layer.renderer().shader().rasterShaderFunction().colorRampItemList()
    found = np.unique(np.searchsorted([item.value for item in classes[:-1]], values))
    return {classes[index].label for index in found}
