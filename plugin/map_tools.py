"""Drawing on the map: a job's area, line or ends, and a section's line that can be moved."""

from __future__ import annotations

import math
from typing import Any

from qgis.core import QgsGeometry, QgsPointXY
from qgis.gui import QgsMapCanvas, QgsMapCanvasItem, QgsMapTool, QgsRubberBand
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QFontMetricsF

from ..processing import compat
from .section_plot import CURSOR

# Pixels: how near a handle must be taken, the least drag, and one nudge.
_GRIP, _LEAST_DRAG, _NUDGE = 8, 4, 10


class ShapeTool(QgsMapTool):
    """A right click ends a line or a polygon. Points are a start and an end."""

    # Its points, in the map's coordinate system.
    drawn = pyqtSignal(list)

    def __init__(self, canvas: QgsMapCanvas, shape: str) -> None:
        super().__init__(canvas)
        self.band = line_band(canvas, 2, 255)
        self._shape = shape
        self._points: list[QgsPointXY] = []

    def canvasReleaseEvent(self, event: Any) -> None:
        ends = event.button() == Qt.MouseButton.RightButton
        if not ends and event.mapPoint() not in self._points[-1:]:
            self._points.append(event.mapPoint())
        if ends or (self._shape == "point" and len(self._points) == 2):
            points = [(point.x(), point.y()) for point in self._points]
            self._clear()
            if len(set(points)) > (2 if self._shape == "polygon" else 1):
                self.drawn.emit(points)

    def canvasMoveEvent(self, event: Any) -> None:
        if self._points:
            closing = self._points[:1] if self._shape == "polygon" else []
            outline = [*self._points, event.mapPoint(), *closing]
            self.band.setToGeometry(QgsGeometry.fromPolylineXY(outline))

    def keyPressEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._clear()

    def deactivate(self) -> None:
        self._clear()
        super().deactivate()

    def close(self) -> None:
        sip.delete(self.band)

    def _clear(self) -> None:
        self._points = []
        self.band.reset(compat.LINE)


class LineTool(ShapeTool):
    """The finished line stays with its factor, and can be dragged whole or by a vertex."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas, "line")
        self.line: list[tuple[float, float]] = []
        self.label = _MapLabel(canvas)
        self._shown, self._handles = line_band(canvas, 2, 255), QgsRubberBand(canvas, compat.POINT)
        self._handles.setIcon(QgsRubberBand.IconType.ICON_FULL_BOX)
        self._handles.setIconSize(7)
        self._handles.setColor(CURSOR)
        # Where the mouse was pressed, and the vertices that it holds.
        self._grip: tuple[QgsPointXY, range] | None = None
        self.drawn.connect(self.show_line)

    def show_line(self, line: list[tuple[float, float]]) -> None:
        self.line = line
        self._draw(line)
        self.show_factor("")

    def show_factor(self, text: str) -> None:
        line = _geometry(self.line)
        self.label.show_text(
            text, line.interpolate(line.length() / 2).asPoint() if self.line else None
        )

    def nudge(self, side: int) -> None:
        """Across itself: 1 is to the left of the way it was drawn, and -1 to the right."""
        if self.line:
            (x, y), (far_x, far_y) = self.line[0], self.line[-1]
            angle = math.atan2(far_y - y, far_x - x) + side * math.pi / 2
            step = _NUDGE * self.canvas().mapUnitsPerPixel()
            east, north = step * math.cos(angle), step * math.sin(angle)
            self.drawn.emit(self._moved(range(len(self.line)), east, north))

    def canvasPressEvent(self, event: Any) -> None:
        at, reach = event.mapPoint(), _GRIP * self.canvas().mapUnitsPerPixel()
        self._grip = None
        if self._points or not self.line or event.button() != Qt.MouseButton.LeftButton:
            return
        distance, nearest = min((at.distance(*point), i) for i, point in enumerate(self.line))
        if distance <= reach:
            self._grip = at, range(nearest, nearest + 1)
        elif _geometry(self.line).distance(QgsGeometry.fromPointXY(at)) <= reach:
            self._grip = at, range(len(self.line))

    def canvasMoveEvent(self, event: Any) -> None:
        if dragged := self._dragged(event.mapPoint()):
            self._draw(dragged)
        else:
            super().canvasMoveEvent(event)

    def canvasReleaseEvent(self, event: Any) -> None:
        dragged, self._grip = self._dragged(event.mapPoint()), None
        if dragged:
            self.drawn.emit(dragged)
        else:
            self._draw(self.line)
            super().canvasReleaseEvent(event)

    def close(self) -> None:
        super().close()
        for item in (self._shown, self._handles, self.label):
            sip.delete(item)

    def _dragged(self, to: QgsPointXY) -> list[tuple[float, float]]:
        if self._grip is None:
            return []
        start, held = self._grip
        if start.distance(to) < _LEAST_DRAG * self.canvas().mapUnitsPerPixel():
            return []
        return self._moved(held, to.x() - start.x(), to.y() - start.y())

    def _moved(self, held: range, east: float, north: float) -> list[tuple[float, float]]:
        return [
            (x + east, y + north) if i in held else (x, y) for i, (x, y) in enumerate(self.line)
        ]

    def _draw(self, line: list[tuple[float, float]]) -> None:
        self._shown.reset(compat.LINE)
        self._handles.reset(compat.POINT)
        for point in line:
            self._shown.addPoint(QgsPointXY(*point))
            self._handles.addPoint(QgsPointXY(*point))


class _MapLabel(QgsMapCanvasItem):
    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self.text, self._font = "", canvas.font()
        self._font.setBold(True)
        self._point: QgsPointXY | None = None

    def show_text(self, text: str, point: QgsPointXY | None) -> None:
        self.prepareGeometryChange()
        self.text, self._point = text, point
        self.setVisible(bool(text) and point is not None)
        self.updatePosition()

    def updatePosition(self) -> None:
        if self._point is not None:
            self.setPos(self.toCanvasCoordinates(self._point))

    def boundingRect(self) -> QRectF:
        metrics = QFontMetricsF(self._font)
        height = metrics.height() + 4
        return QRectF(8, -8 - height, metrics.horizontalAdvance(self.text) + 10, height)

    def paint(self, painter: Any, *_: object) -> None:
        box = self.boundingRect().adjusted(1, 1, -1, -1)
        painter.setPen(CURSOR)
        painter.setBrush(QColor("white"))
        painter.drawRect(box)
        painter.setFont(self._font)
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, self.text)


def line_band(canvas: QgsMapCanvas, width: int, alpha: int) -> QgsRubberBand:
    band, colour = QgsRubberBand(canvas, compat.LINE), QColor(CURSOR)
    colour.setAlpha(alpha)
    band.setColor(colour)
    band.setWidth(width)
    return band


def _geometry(line: list[tuple[float, float]]) -> QgsGeometry:
    return QgsGeometry.fromPolylineXY([QgsPointXY(*point) for point in line])
