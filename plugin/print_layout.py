"""An A3 sheet of the last zoning: map, legend, scale, north arrow and the run's assumptions."""

from __future__ import annotations

import itertools
import math
import textwrap
from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutItemPage,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsRasterLayer,
    QgsTextFormat,
)

from ..algorithms import VERSION
from ..algorithms.errors import InputError
from ..algorithms.language import tr
from ..processing import ICONS, compat
from ..processing.provenance import Provenance, provenance_of
from .map_cells import holds_zones

# Left, top, width and height, mm.
_TITLE, _SUBTITLE = (20, 8, 305, 11), (20, 19, 305, 6)
_MAP, _NOTES = (20, 32, 305, 213), (20, 253, 305, 38)
_LEGEND, _NORTH, _SCALE = (331, 30, 82, 200), (333, 253, 10, 18), (333, 277, 76, 12)
_RATIO = (348, 259, 60, 8)
_ROUND = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10)
# Characters in a line of the legend and of the notes, and lines of notes.
_LEGEND_WIDTH, _NOTE_WIDTH, _NOTE_LINES = 32, 180, 9


def zoning_layout(project: QgsProject) -> QgsPrintLayout:
    """A new layout in the project, with the topmost zoning's checked layers over the rasters."""
    zones, provenance = _topmost_zones(project)
    root = project.layerTreeRoot()
    shown = [layer for layer in root.layerOrder() if root.findLayer(layer).isVisible()]
    runs = {layer.id(): provenance_of(layer) for layer in root.layerOrder()}
    same_run = {name for name, run in runs.items() if run and run.run == provenance.run}
    results = [r for r in root.layerOrder() if r is zones or (r in shown and r.id() in same_run)]
    # A raster hides those beneath it, and the sheet has no room for all of their legends.
    covered = [r for r in results if isinstance(r, QgsRasterLayer)][1:]
    results = [r for r in results if r not in covered]
    others = {name for name, run in runs.items() if run and run.tool != "example"}
    ground = [r for r in shown if isinstance(r, QgsRasterLayer) and r.id() not in others]

    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize("A3", QgsLayoutItemPage.Orientation.Landscape)
    map_ = _map(layout, zones, [*results, *ground])
    _legend(layout, map_, results)
    _scale_and_north(layout, map_)
    _label(layout, project.title() or tr("Slope stability zoning"), _TITLE, 20)
    made = tr("SlopeZone {version}", version=VERSION)
    _label(layout, f"{made} · {zones.crs().description()}".rstrip(" ·"), _SUBTITLE, 9)
    _label(layout, _notes(provenance.warnings), _NOTES, 8)

    manager = project.layoutManager()
    names = (tr("Zoning map {number}", number=number) for number in itertools.count(1))
    layout.setName(next(name for name in names if manager.layoutByName(name) is None))
    manager.addLayout(layout)
    return layout


def _topmost_zones(project: QgsProject) -> tuple[QgsMapLayer, Provenance]:
    root = project.layerTreeRoot()
    for layer in sorted(root.layerOrder(), key=lambda r: not root.findLayer(r).isVisible()):
        if holds_zones(layer) and not layer.extent().isEmpty():
            unknown = (tr("The assumptions behind this map are in the report of its run."),)
            return layer, provenance_of(layer) or Provenance("zoning", "", warnings=unknown)
    raise InputError("The project has no zones to print. Run Stability zoning first.")


def _place_item(item: Any, box: Sequence[float]) -> Any:
    item.layout().addLayoutItem(item)
    item.attemptMove(QgsLayoutPoint(*box[:2]))
    item.attemptResize(QgsLayoutSize(*box[2:]))
    return item


def _text_format(points: float) -> QgsTextFormat:
    text = QgsTextFormat()
    text.setSize(points)
    return text


def _round_up(number: float) -> float:
    power = 10 ** math.floor(math.log10(number))
    return float(next(step * power for step in _ROUND if step * power >= number))


def _map(layout: QgsPrintLayout, zones: QgsMapLayer, layers: list[QgsMapLayer]) -> QgsLayoutItemMap:
    map_ = QgsLayoutItemMap(layout)
    map_.setId("map")
    map_.setCrs(zones.crs())
    # A map must have a size and an extent before either can be fitted to the other.
    map_.setRect(0, 0, *_MAP[2:])
    map_.setExtent(zones.extent())
    _place_item(map_, _MAP)
    map_.setLayers(layers)
    map_.setKeepLayerSet(True)
    map_.setFrameEnabled(True)
    map_.zoomToExtent(zones.extent())
    if map_.scale() > 0:
        map_.setScale(_round_up(map_.scale()))
    layout.setReferenceMap(map_)

    grid, side = map_.grid(), QgsLayoutItemMapGrid.BorderSide
    interval = _round_up(map_.extent().width() / 7)
    grid.setEnabled(True)
    grid.setIntervalX(interval)
    grid.setIntervalY(interval)
    grid.setStyle(QgsLayoutItemMapGrid.GridStyle.Cross)
    grid.setCrossLength(1.5)
    grid.setAnnotationEnabled(True)
    grid.setAnnotationPrecision(0 if interval >= 10 else 1)
    grid.setAnnotationTextFormat(_text_format(7))
    grid.setAnnotationDirection(QgsLayoutItemMapGrid.AnnotationDirection.Vertical, side.Left)
    grid.setAnnotationDisplay(QgsLayoutItemMapGrid.DisplayMode.HideAll, side.Right)
    map_.updateBoundingRect()
    return map_


def _legend(layout: QgsPrintLayout, map_: QgsLayoutItemMap, layers: list[QgsMapLayer]) -> None:
    legend = _place_item(QgsLayoutItemLegend(layout), _LEGEND)
    legend.setLinkedMap(map_)
    compat.detach_legend(legend)
    root = legend.model().rootGroup()
    root.removeAllChildren()
    for layer in layers:
        node = root.addLayer(layer)
        for index, entry in enumerate(legend.model().layerLegendNodes(node)):
            label = textwrap.fill(entry.data(0) or "", _LEGEND_WIDTH)
            node.setCustomProperty(f"legend/label-{index}", label)
        legend.model().refreshLayerLegend(node)
    compat.set_legend_size(legend, 9)
    legend.adjustBoxSize()


def _scale_and_north(layout: QgsPrintLayout, map_: QgsLayoutItemMap) -> None:
    for style, box in (("Single Box", _SCALE), ("Numeric", _RATIO)):
        bar = QgsLayoutItemScaleBar(layout)
        bar.setStyle(style)
        bar.setLinkedMap(map_)
        bar.setUnits(compat.METRES)
        bar.setUnitLabel(tr("m"))
        bar.setNumberOfSegmentsLeft(0)
        bar.setNumberOfSegments(2)
        bar.setUnitsPerSegment(_round_up(max(map_.scale(), 1) * 0.02))
        bar.setHeight(2)
        bar.setTextFormat(_text_format(9))
        _place_item(bar, box).resizeToMinimumWidth()
    arrow = _place_item(QgsLayoutItemPicture(layout), _NORTH)
    arrow.setPicturePath(str(ICONS / "north.svg"))
    arrow.setLinkedMap(map_)


def _label(layout: QgsPrintLayout, text: str, box: Sequence[float], points: float) -> None:
    label = _place_item(QgsLayoutItemLabel(layout), box)
    # A label evaluates whatever follows "[%", and names in these texts are the user's.
    label.setText(text.replace("[%", "[\u200b%"))
    compat.set_label_size(label, points)


def _notes(warnings: Sequence[str]) -> str:
    meaning = tr(
        "A factor of safety tells where sliding starts: hatched ground is not safe, whatever its "
        "zone. Unassessed ground is not known to be stable."
    )
    lines = textwrap.wrap(meaning, _NOTE_WIDTH)
    for count, warning in enumerate(warnings):
        more = textwrap.wrap(f"• {warning}", _NOTE_WIDTH)
        if len(lines) + len(more) >= _NOTE_LINES:
            lines.append(
                tr("More warnings are in the report: {count}.", count=len(warnings) - count)
            )
            break
        lines += more
    return "\n".join(lines)
