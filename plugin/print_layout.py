"""An A3 sheet of what the map shows, with its legend, soils, water and assumptions."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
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
    QgsPrintLayout,
    QgsProject,
    QgsRasterLayer,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QFont, QFontMetricsF

from ..algorithms.language import tr
from ..algorithms.report.style import Hillshade
from ..processing import ICONS, compat
from ..processing.provenance import provenance_of
from ..processing.styling import style_layer, style_xml
from .sheet_contents import SheetContents
from .sheet_legend import fill_legend

# On the page, mm.
_LEFT, _RIGHT, _TOP, _BOTTOM = 16.0, 410.0, 10.0, 288.0
_MAP_TOP, _MAP_WIDTH = 32.0, 306.0
_SIDE = _LEFT + _MAP_WIDTH + 7
_SCALE_HEIGHT, _GAP = 22.0, 8.0
# The notes under the map: where each column starts, and the most that they take of the page.
_SOILS, _CONDITIONS, _ASSUMPTIONS, _MOST_NOTES = _LEFT, 130.0, 222.0, 72.0
_NUMBER_WIDTH, _HEADING_HEIGHT = 17.0, 5.5
_NOTE_POINTS, _MM_PER_POINT = 8, 25.4 / 72
# Text is measured at this many pixels, where hinting no longer changes its width.
_MEASURED_AT = 200
_ROUND = (1, 1.25, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7.5, 10)


@dataclass(frozen=True)
class _Column:
    """Lines of notes. Each cell of a line stands in a label of its own, as in a table."""

    heading: str
    left: float
    widths: Sequence[float]
    lines: Sequence[Sequence[str]]


def zoning_layout(project: QgsProject) -> QgsPrintLayout:
    """A new layout in the project, of the layers that are checked, around the results among them.

    Notes that do not fit under the map go on to further pages.
    """
    contents = SheetContents.shown_in(project)
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize("A3", QgsLayoutItemPage.Orientation.Landscape)
    _fitted_line(layout, "title", contents.title, _TOP - 2, 20)
    _fitted_line(layout, "subtitle", contents.subtitle, _TOP + 9, 9)
    foot = _notes(layout, [column for column in _columns(contents) if column.lines]) - _GAP
    map_ = _map(layout, contents, foot - _MAP_TOP)
    room = _RIGHT - _SIDE, foot - _MAP_TOP - _SCALE_HEIGHT
    legend = _place(QgsLayoutItemLegend(layout), "legend", (_SIDE, _MAP_TOP, *room))
    fill_legend(legend, map_, contents.layers, room, _wrapped)
    _scale_and_north(layout, map_, foot)

    manager = project.layoutManager()
    names = (f"{contents.subject} {number}" for number in itertools.count(1))
    layout.setName(next(name for name in names if manager.layoutByName(name) is None))
    manager.addLayout(layout)
    return layout


def _map(layout: QgsPrintLayout, contents: SheetContents, height: float) -> QgsLayoutItemMap:
    map_, extent = QgsLayoutItemMap(layout), contents.extent
    map_.setCrs(contents.crs)
    # A map must have a size and an extent before either can be fitted to the other.
    map_.setRect(0, 0, _MAP_WIDTH, height)
    map_.setExtent(extent)
    _place(map_, "map", (_LEFT, _MAP_TOP, _MAP_WIDTH, height))
    map_.setLayers(list(contents.layers))
    map_.setKeepLayerSet(True)
    if shaded := _shaded_dems(contents):
        map_.setKeepLayerStyles(True)
        map_.setLayerStyleOverrides(shaded)
    map_.setFrameEnabled(True)
    map_.zoomToExtent(extent)
    if map_.scale() > 0:
        map_.setScale(_round_up(map_.scale()))
    layout.setReferenceMap(map_)

    grid, side = map_.grid(), QgsLayoutItemMapGrid.BorderSide
    interval = _round_up(map_.extent().width() / 8, (1, 2, 2.5, 5, 10))
    grid.setEnabled(True)
    grid.setIntervalX(interval)
    grid.setIntervalY(interval)
    grid.setStyle(QgsLayoutItemMapGrid.GridStyle.Cross)
    grid.setCrossLength(1.5)
    grid.setGridLineWidth(0.15)
    grid.setAnnotationEnabled(True)
    grid.setAnnotationPrecision(0 if interval >= 10 else 1)
    grid.setAnnotationTextFormat(_text_format(7))
    grid.setAnnotationDirection(QgsLayoutItemMapGrid.AnnotationDirection.Vertical, side.Left)
    grid.setAnnotationDisplay(QgsLayoutItemMapGrid.DisplayMode.HideAll, side.Right)
    map_.updateBoundingRect()
    return map_


def _shaded_dems(contents: SheetContents) -> dict[str, str]:
    """A hillshade's style for each DEM that is still in the greys in which QGIS opens it.

    Under the zones those run from black to white, and would change their colours with the height.
    """
    given = (run.inputs.get("DEM") for run in filter(None, map(provenance_of, contents.results)))
    dems = {name for dem in given if isinstance(dem, dict) for name in dem.values()}
    styles = {}
    for layer in contents.layers:
        is_dem = isinstance(layer, QgsRasterLayer) and {layer.id(), layer.source()} & dems
        if is_dem and layer.renderer().type() == "singlebandgray":
            shaded = layer.clone()
            style_layer(shaded, Hillshade())
            styles[layer.id()] = style_xml(shaded)
    return styles


def _scale_and_north(layout: QgsPrintLayout, map_: QgsLayoutItemMap, foot: float) -> None:
    units = QgsUnitTypes.encodeUnit(layout.project().distanceUnits()).lower()
    in_feet = "feet" in units or units.startswith("ft")
    # Of the ground, to a millimetre of paper.
    length = max(map_.scale(), 1) / (304.8 if in_feet else 1000)
    unit, segment = (
        compat.FEET if in_feet else compat.METRES,
        _round_up(12 * length, (1, 2, 2.5, 5, 10)),
    )
    # Where QGIS cannot measure on the ellipsoid, the bar counts in the map's own unit.
    own = (
        None
        if _is_measurable(map_)
        else QgsUnitTypes.fromUnitToUnitFactor(unit, map_.crs().mapUnits())
    )
    for name, style, top in (("scale", "Single Box", 10), ("ratio", "Numeric", 18)):
        bar = QgsLayoutItemScaleBar(layout)
        bar.setStyle(style)
        bar.setLinkedMap(map_)
        bar.setUnits(compat.MAP_UNITS if own else unit)
        bar.setMapUnitsPerScaleBarUnit(own or 1)
        bar.setUnitLabel(tr("ft") if in_feet else tr("m"))
        bar.setNumberOfSegmentsLeft(0)
        bar.setNumberOfSegments(2)
        bar.setUnitsPerSegment(segment * (own or 1))
        bar.setHeight(2)
        bar.setLabelBarSpace(1.5)
        bar.setTextFormat(_text_format(8))
        _place(bar, name, (_SIDE + 13, foot - top, 60, 7)).resizeToMinimumWidth()
    arrow = _place(QgsLayoutItemPicture(layout), "north", (_SIDE, foot - 18, 10, 18))
    arrow.setPicturePath(str(ICONS / "north.svg"))
    arrow.setLinkedMap(map_)


def _is_measurable(map_: QgsLayoutItemMap) -> bool:
    probe = QgsLayoutItemScaleBar(map_.layout())
    probe.setUnits(compat.METRES)
    probe.setLinkedMap(map_)
    probe.setUnitsPerSegment(max(map_.scale(), 1))
    probe.resizeToMinimumWidth()
    return math.isfinite(probe.rect().width())


def _columns(contents: SheetContents) -> list[_Column]:
    name_width = _CONDITIONS - _SOILS - _GAP - 3 * _NUMBER_WIDTH
    soils: list[Sequence[str]] = (
        [("", f"γ, {tr('kN/m³')}", f"c, {tr('kPa')}", "φ, °")] if contents.soils else []
    )
    for name, *numbers in contents.soils:
        first, *rest = _wrapped(name, _NOTE_POINTS, name_width)
        soils += [(first, *numbers), *((line, "", "", "") for line in rest)]
    return [
        _Column(tr("Soils and rocks"), _SOILS, (name_width, *[_NUMBER_WIDTH] * 3), soils),
        _bullets(
            tr("Water and other conditions"), contents.conditions, _CONDITIONS, _ASSUMPTIONS - _GAP
        ),
        _bullets(tr("Assumptions and limits"), contents.assumptions, _ASSUMPTIONS, _RIGHT),
    ]


def _bullets(heading: str, notes: Sequence[str], left: float, right: float) -> _Column:
    lines = [
        ("" if number else "•", line)
        for note in notes
        for number, line in enumerate(_wrapped(note, _NOTE_POINTS, right - left - 3))
    ]
    return _Column(heading, left, (3, right - left - 3), lines)


def _notes(layout: QgsPrintLayout, columns: Sequence[_Column]) -> float:
    """Returns where they start on the first page, mm from its top."""
    pitch = _line_pitch(_NOTE_POINTS)
    count = min(max((len(c.lines) for c in columns), default=0), int(_MOST_NOTES / pitch))
    top = _BOTTOM - _HEADING_HEIGHT - count * pitch
    on_a_page = int((_BOTTOM - _TOP - _HEADING_HEIGHT) / pitch)
    for column in columns:
        heading = column.heading
        if len(column.lines) > count:
            heading = tr("{heading} (continued on the next page)", heading=heading)
        _write_column(layout, column, heading, column.lines[:count], top, 0)
        for page, start in enumerate(range(count, len(column.lines), on_a_page), 1):
            if page == layout.pageCollection().pageCount():
                layout.pageCollection().extendByNewPage()
            lines = column.lines[start : start + on_a_page]
            _write_column(layout, column, column.heading, lines, _TOP, page)
    return top


def _write_column(
    layout: QgsPrintLayout,
    column: _Column,
    heading: str,
    lines: Sequence[Sequence[str]],
    top: float,
    page: int,
) -> None:
    left, height = column.left, len(lines) * _line_pitch(_NOTE_POINTS)
    box = left, top, sum(column.widths), _HEADING_HEIGHT
    _label(layout, "heading", heading, box, _NOTE_POINTS + 1, page, bold=True)
    is_table = len(column.widths) > 2
    for number, (width, cells) in enumerate(zip(column.widths, zip(*lines))):
        box = left, top + _HEADING_HEIGHT, width, height + 2
        # A label drops its empty lines.
        text = "\n".join(cell or "\N{NO-BREAK SPACE}" for cell in cells)
        label = _label(layout, column.heading, text, box, _NOTE_POINTS, page)
        if is_table and number:
            label.setHAlign(Qt.AlignmentFlag.AlignRight)
        left += width


def _fitted_line(layout: QgsPrintLayout, name: str, text: str, top: float, points: float) -> None:
    text, width = " ".join(text.split()), _RIGHT - _LEFT
    fitting = min(points, math.floor(0.85 * width / _width(text, 1)))
    _label(layout, name, text, (_LEFT, top, width, points / 2), max(fitting, 4))


def _label(
    layout: QgsPrintLayout,
    name: str,
    text: str,
    box: Sequence[float],
    points: float,
    page: int = 0,
    bold: bool = False,
) -> QgsLayoutItemLabel:
    label = _place(QgsLayoutItemLabel(layout), name, box, page)
    # A label evaluates whatever follows "[%", and names in these texts are the user's.
    label.setText(text.replace("[%", "[\u200b%"))
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)
    label.setMargin(0)
    font = QFont()
    font.setBold(bold)
    compat.set_label_font(label, font, points)
    return label


def _place(item: Any, name: str, box: Sequence[float], page: int = 0) -> Any:
    item.layout().addLayoutItem(item)
    item.setId(name)
    item.attemptMove(QgsLayoutPoint(*box[:2]), page=page)
    item.attemptResize(QgsLayoutSize(*box[2:]))
    return item


def _wrapped(text: str, points: float, width: float) -> list[str]:
    """Lines that are no wider than `width`, mm. A longer word is broken."""
    room, lines = 0.96 * width, [""]
    for word in text.split():
        if _width(f"{lines[-1]} {word}".lstrip(), points) <= room:
            lines[-1] = f"{lines[-1]} {word}".lstrip()
            continue
        if lines[-1]:
            lines.append("")
        for letter in word:
            if _width(lines[-1] + letter, points) > room:
                lines.append("")
            lines[-1] += letter
    return lines


def _metrics() -> QFontMetricsF:
    font = QFont()
    font.setPixelSize(_MEASURED_AT)
    return QFontMetricsF(font)


def _width(text: str, points: float) -> float:
    return float(_metrics().horizontalAdvance(text)) * points * _MM_PER_POINT / _MEASURED_AT


def _line_pitch(points: float) -> float:
    return 1.02 * float(_metrics().lineSpacing()) * points * _MM_PER_POINT / _MEASURED_AT


def _text_format(points: float) -> QgsTextFormat:
    text = QgsTextFormat()
    text.setSize(points)
    return text


def _round_up(number: float, steps: Sequence[float] = _ROUND) -> float:
    power = 10 ** math.floor(math.log10(number))
    return float(next(step * power for step in steps if step * power >= number))
