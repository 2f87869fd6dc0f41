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
from qgis.gui import QgsMapCanvas, QgsMapTool, QgsVertexMarker
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ..algorithms.arrays import Array
from ..processing import compat
from .map_cells import place_on
from .map_tools import LineTool, line_band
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


class MapLink(QObject):
    """Shows where the section lies, and turns distances along it into map points and back."""

    # The distance along the section of the mouse on the map, or None if it is not near.
    hovered = pyqtSignal(object)

    def __init__(self, canvas: QgsMapCanvas, parent: QObject) -> None:
        super().__init__(parent)
        self._canvas = canvas
        self.pick_tool, self.line_tool = PickTool(canvas), LineTool(canvas)
        self._band = line_band(canvas, 6, 90)
        self.marker = QgsVertexMarker(canvas)
        self.marker.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
        self.marker.setColor(QColor("white"))
        self.marker.setFillColor(CURSOR)
        self.marker.setIconSize(12)
        self.marker.setPenWidth(2)
        self.show_plan(None)
        canvas.xyCoordinates.connect(self._follow)
        canvas.destinationCrsChanged.connect(self._reproject)
        canvas.destinationCrsChanged.connect(self.forget_line)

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

    def forget_line(self) -> None:
        self.line_tool.show_line([])

    def unset_tools(self) -> None:
        if self._canvas.mapTool() in (self.pick_tool, self.line_tool):
            self._canvas.unsetMapTool(self._canvas.mapTool())

    def close(self) -> None:
        self._canvas.xyCoordinates.disconnect(self._follow)
        self._canvas.destinationCrsChanged.disconnect(self._reproject)
        self._canvas.destinationCrsChanged.disconnect(self.forget_line)
        self.unset_tools()
        self.line_tool.close()
        for item in (self._band, self.marker, self.pick_tool, self.line_tool):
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
