"""The viewer's drawing: rendered in the background, with a cursor, zooming and sketching on top."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.PyQt.QtCore import QPointF, QRectF, QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QSizePolicy, QWidget

from ..algorithms.report.lengths import drawn_in
from ..algorithms.report.section_screen import Screen, section_screen
from ..algorithms.report.section_shapes import Span
from ..algorithms.stability.findings import SectionRecord
from ..algorithms.stability.what_if import Sketch
from .background import BackgroundWorker
from .project_site import project_unit

CURSOR = QColor("#0072b2")
_DPI = 92
_ZOOM = 0.7
# Pixels.
_LEAST_DRAG = 4


class SectionPlot(QWidget):
    # The distance and the elevation under the mouse, or None.
    hovered = pyqtSignal(object)
    # A finished `Sketch`, or None if it was given up.
    sketched = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setMinimumSize(380, 230)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.rendering = BackgroundWorker(self)
        self.rendering.finished.connect(self._show_screen)
        self.view: Screen | None = None
        self.cursor_x: float | None = None
        self._record: SectionRecord | None = None
        self._span: Span | None = None
        self._image = QImage()
        self._message = ""
        self._sketch: Sketch | None = None
        self._pressed: int | None = None

    def sizeHint(self) -> QSize:
        return QSize(900, min(360, self.window().height() // 3))

    def show_record(self, record: SectionRecord) -> None:
        self._record = record
        self._render()

    def show_message(self, message: str) -> None:
        """In place of a drawing."""
        self.rendering.cancel()
        self._record = self._span = self.view = None
        self._message = message
        self.update()

    def show_cursor(self, x: float | None) -> None:
        self.cursor_x = x
        self.update()

    def zoom_to(self, span: Span | None) -> None:
        self._span = span
        self._render()

    def set_sketch(self, sketch: Sketch | None) -> None:
        """While there is one, clicks add points to it."""
        self._sketch = sketch
        self.setCursor(Qt.CursorShape.CrossCursor if sketch else Qt.CursorShape.ArrowCursor)
        self.update()

    def _render(self) -> None:
        if self._record is not None:
            size, ratio = (self.width(), self.height()), self.devicePixelRatioF()
            draw = partial(section_screen, self._record, self._span, size, _DPI, ratio)
            self.rendering.submit(drawn_in(project_unit())(draw))

    def _show_screen(self, view: Screen) -> None:
        self.view = view
        self._image = QImage(view.rgba, *view.device_size, QImage.Format.Format_RGBA8888).copy()
        self._image.setDevicePixelRatio(self.devicePixelRatioF())
        self.update()

    def paintEvent(self, event: Any) -> None:
        painter, view = QPainter(self), self.view
        painter.fillRect(self.rect(), QColor("white"))
        if view is None:
            painter.setPen(QColor("#52606d"))
            flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
            painter.drawText(QRectF(self.rect()).adjusted(40, 0, -40, 0), flags, self._message)
            return
        painter.drawImage(0, 0, self._image)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(CURSOR, 1))
        if self.cursor_x is not None and view.span[0] <= self.cursor_x <= view.span[1]:
            across = view.pixel(self.cursor_x, 0)[0]
            painter.drawLine(QPointF(across, view.top), QPointF(across, view.foot))
        if self._sketch is not None and self._sketch.points:
            points = [QPointF(*view.pixel(*point)) for point in self._sketch.points]
            painter.setPen(QPen(CURSOR, 2))
            painter.drawPolyline(QPolygonF(points))
            for point in points:
                painter.drawEllipse(point, 3, 3)

    def resizeEvent(self, event: Any) -> None:
        self._render()

    def leaveEvent(self, event: Any) -> None:
        self.hovered.emit(None)

    def mouseMoveEvent(self, event: Any) -> None:
        view, at = self.view, event.pos()
        inside = view is not None and view.left <= at.x() <= view.right
        self.hovered.emit(view.place(at.x(), at.y()) if view and inside else None)

    def mousePressEvent(self, event: Any) -> None:
        sketch, at = self._sketch, event.pos()
        if self.view is None:
            return
        if sketch is None:
            self._pressed = at.x()
        elif event.button() == Qt.MouseButton.RightButton:
            self.sketched.emit(sketch)
        else:
            points = (*sketch.points, self.view.place(at.x(), at.y()))
            self.set_sketch(Sketch(points, sketch.circle))
            if sketch.circle and len(points) == 3:
                self.sketched.emit(self._sketch)

    def mouseReleaseEvent(self, event: Any) -> None:
        start, self._pressed = self._pressed, None
        if self.view and start is not None and abs(event.pos().x() - start) >= _LEAST_DRAG:
            shift = (start - event.pos().x()) * self.view.metres
            left, right = self._span or self.view.span
            self.zoom_to((left + shift, right + shift))

    def mouseDoubleClickEvent(self, event: Any) -> None:
        if self._sketch is None:
            self.zoom_to(None)
        else:
            self.sketched.emit(self._sketch)

    def wheelEvent(self, event: Any) -> None:
        if self.view is None or self._record is None:
            return
        x = self.view.place(event.position().x(), 0)[0]
        scale = _ZOOM ** (event.angleDelta().y() / 120)
        ends = self._record.section.x[[0, -1]]
        left, right = (min(max(end, ends[0]), ends[1]) for end in self._span or self.view.span)
        if (right - left) * scale > 1:
            self.zoom_to((x + (left - x) * scale, x + (right - x) * scale))

    def keyPressEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape and self._sketch is not None:
            self.sketched.emit(None)
        else:
            super().keyPressEvent(event)
