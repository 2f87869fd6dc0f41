"""The viewer's side of the map: picking, drawing a line, and the linked cursor."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas, QgsMapTool, QgsRubberBand, QgsVertexMarker
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ..algorithms.arrays import Array
from ..processing import compat
from .map_cells import place_on
from .section_plot import CURSOR
from .section_sources import holds_sections

# Pixels. Over a zoning a section must be hit closely, or it would take its cells' clicks.
_NEAR, _ON_LINE = 12, 4


class PickTool(QgsMapTool):
    """Selects the nearest section of any visible layer, or else picks the cell of a zoning."""

    missed = pyqtSignal()
    # With its `MapPlace`.
    cell_picked = pyqtSignal(object)

    def canvasReleaseEvent(self, event: Any) -> None:
        place = place_on(self.canvas().layers(), event.mapPoint(), _crs(self.canvas()))
        cell_only = place is not None and event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        pixels = _ON_LINE if place and place.opens else _NEAR
        if not cell_only and self._select_section(event.mapPoint(), pixels):
            return
        if place is None:
            self.missed.emit()
        else:
            self.cell_picked.emit(place)

    def _select_section(self, at: QgsPointXY, pixels: int) -> bool:
        canvas, point = self.canvas(), QgsGeometry.fromPointXY(at)
        box: QgsRectangle = point.boundingBox().buffered(pixels * canvas.mapUnitsPerPixel())
        found: list[tuple[float, QgsVectorLayer, int]] = []
        for layer in filter(holds_sections, canvas.layers()):
            request = QgsFeatureRequest().setFilterRect(box).setNoAttributes()
            request.setDestinationCrs(_crs(canvas), QgsProject.instance().transformContext())
            found += [
                (f.geometry().distance(point), layer, f.id()) for f in layer.getFeatures(request)
            ]
        distance, nearest, number = min(found, key=lambda hit: hit[0], default=(np.inf, None, 0))
        if nearest is None or distance > box.width() / 2:
            return False
        nearest.removeSelection()
        nearest.selectByIds([number])
        return True


class LineTool(QgsMapTool):
    # Its points, in the map's coordinate system.
    drawn = pyqtSignal(list)

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self.band = _band(canvas, 2, 255)
        self._points: list[QgsPointXY] = []

    def canvasReleaseEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.RightButton:
            points = [(point.x(), point.y()) for point in self._points]
            self._clear()
            if len(set(points)) > 1:
                self.drawn.emit(points)
        else:
            self._points.append(event.mapPoint())

    def canvasMoveEvent(self, event: Any) -> None:
        if self._points:
            self.band.setToGeometry(QgsGeometry.fromPolylineXY([*self._points, event.mapPoint()]))

    def keyPressEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._clear()

    def deactivate(self) -> None:
        self._clear()
        super().deactivate()

    def _clear(self) -> None:
        self._points = []
        self.band.reset(compat.LINE)


class MapLink(QObject):
    """Shows where the section lies, and turns distances along it into map points and back."""

    # The distance along the section of the mouse on the map, or None if it is not near.
    hovered = pyqtSignal(object)

    def __init__(self, canvas: QgsMapCanvas, parent: QObject) -> None:
        super().__init__(parent)
        self._canvas = canvas
        self.pick_tool, self.line_tool = PickTool(canvas), LineTool(canvas)
        self._band = _band(canvas, 6, 90)
        self.marker = QgsVertexMarker(canvas)
        self.marker.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
        self.marker.setColor(QColor("white"))
        self.marker.setFillColor(CURSOR)
        self.marker.setIconSize(12)
        self.marker.setPenWidth(2)
        self.show_plan(None)
        canvas.xyCoordinates.connect(self._follow)
        canvas.destinationCrsChanged.connect(self._reproject)

    def show_plan(
        self, plan: Array | None, crs: QgsCoordinateReferenceSystem | None = None
    ) -> None:
        """`plan` is that of a `SectionRecord`. With no `crs` it is not shown on the map."""
        self._plan, self._crs = plan, crs
        self._reproject()

    def show_cursor(self, x: float | None) -> None:
        path = self._path
        if x is None or path is None or not path[0, 0] <= x <= path[-1, 0]:
            self.marker.hide()
        else:
            self.marker.setCenter(QgsPointXY(*(np.interp(x, path[:, 0], c) for c in path.T[1:])))
            self.marker.show()

    def unset_tools(self) -> None:
        if self._canvas.mapTool() in (self.pick_tool, self.line_tool):
            self._canvas.unsetMapTool(self._canvas.mapTool())

    def close(self) -> None:
        self._canvas.xyCoordinates.disconnect(self._follow)
        self._canvas.destinationCrsChanged.disconnect(self._reproject)
        self.unset_tools()
        for item in (self._band, self.marker, self.line_tool.band, self.pick_tool, self.line_tool):
            sip.delete(item)

    def _reproject(self) -> None:
        self._path: Array | None = None
        self._band.reset(compat.LINE)
        self.marker.hide()
        if self._plan is None or self._crs is None:
            return
        transform = QgsCoordinateTransform(self._crs, _crs(self._canvas), QgsProject.instance())
        try:
            points = [transform.transform(QgsPointXY(x, y)) for _, x, y in self._plan]
        except QgsCsException:
            return
        self._path = np.column_stack([self._plan[:, 0], [(p.x(), p.y()) for p in points]])
        self._band.setToGeometry(QgsGeometry.fromPolylineXY(points))

    def _follow(self, point: QgsPointXY) -> None:
        if self._path is None:
            return
        line, mouse = shapely.LineString(self._path[:, 1:]), shapely.Point(point.x(), point.y())
        if line.distance(mouse) <= _NEAR * self._canvas.mapUnitsPerPixel():
            lengths = np.append(0, np.hypot(*np.diff(self._path[:, 1:], axis=0).T).cumsum())
            self.hovered.emit(float(np.interp(line.project(mouse), lengths, self._path[:, 0])))
        else:
            self.hovered.emit(None)


def _crs(canvas: QgsMapCanvas) -> QgsCoordinateReferenceSystem:
    return canvas.mapSettings().destinationCrs()


def _band(canvas: QgsMapCanvas, width: int, alpha: int) -> QgsRubberBand:
    band, colour = QgsRubberBand(canvas, compat.LINE), QColor(CURSOR)
    colour.setAlpha(alpha)
    band.setColor(colour)
    band.setWidth(width)
    return band
