"""The site's layers from the ground down, each by its thickness, and a small drawing of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QBrush, QColor, QPainter, QPen, QPolygonF
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..algorithms.language import tr
from ..algorithms.report.palette import INK
from ..algorithms.report.section_ground import SOIL_COLOURS, WATER
from .fields import Remark, cell_text, narrow_combo, typed_number
from .project_site import ProjectSite, project_unit

# The inputs that the stack stands for.
STACK_INPUTS = ("layers", "material", "soil_depth", "bedrock")
_THICKEST = 5000


@dataclass(frozen=True)
class SoilLayer:
    material: str
    # m, or what was typed in place of a number.
    thickness: float | str | None = None

    @property
    def is_sound(self) -> bool:
        return isinstance(self.thickness, (int, float)) and 0.01 <= self.thickness <= _THICKEST


@dataclass(frozen=True)
class SoilStack:
    layers: tuple[SoilLayer, ...] = ()
    # None is rigid.
    bedrock: str | None = None
    bottomless: bool = False
    # A raster gives the depth of the bedrock.
    mapped: bool = False

    @classmethod
    def of(cls, site: ProjectSite, soils: Sequence[str]) -> SoilStack:
        inputs = site.inputs
        upper = [
            SoilLayer(row["material"], row.get("thickness")) for row in _layer_rows(site) or ()
        ]
        material, depth = (
            inputs.get("material") or next(iter(soils), None),
            inputs.get("soil_depth"),
        )
        if material is None:
            return cls()
        if isinstance(depth := typed_number(cell_text(depth)), float):
            depth = round(depth - sum(float(u.thickness or 0) for u in upper if u.is_sound), 6)
        layers = (*upper, SoilLayer(material, depth))
        return cls(layers, inputs.get("bedrock"), site.bottomless, "soil_depths" in inputs)

    @property
    def measured(self) -> tuple[SoilLayer, ...]:
        """The layers that need a thickness."""
        return self.layers[:-1] if self.bottomless or self.mapped else self.layers

    def applied_to(self, site: ProjectSite) -> ProjectSite:
        if not self.layers:
            return replace(site.changed(**dict.fromkeys(STACK_INPUTS)), bottomless=False)
        rows = [{"material": u.material, "thickness": u.thickness} for u in self.layers[:-1]]
        has_depth = self.measured == self.layers and all(u.is_sound for u in self.layers)
        changed = site.changed(
            layers={"rows": rows},
            material=self.layers[-1].material,
            soil_depth=round(sum(float(u.thickness or 0) for u in self.layers), 6)
            if has_depth
            else None,
            bedrock=self.bedrock,
        )
        return replace(changed, bottomless=self.bottomless)

    def mistake(self, soils: Sequence[str]) -> str:
        known = {name.casefold() for name in soils}
        for name in filter(None, (*(layer.material for layer in self.layers), self.bedrock)):
            if name.casefold() not in known:
                return tr("{name} is not among the soils. Choose another.", name=name)
        for layer in self.measured:
            if layer.thickness is None and layer is self.layers[-1]:
                return tr("How deep is the soil? Type its thickness, or choose No bedrock.")
            if not layer.is_sound:
                return tr("Give the thickness of {name} as a number above 0.", name=layer.material)
        return ""

    def description(self) -> str:
        unit = project_unit()
        parts = [
            f"{layer.material} {unit.text(float(layer.thickness or 0))}"
            if layer in self.measured and layer.is_sound
            else layer.material
            for layer in self.layers
        ]
        beneath = tr("No bedrock") if self.bottomless else self.bedrock or tr("Rigid bedrock")
        return " / ".join([*parts, beneath])


def has_own_table(site: ProjectSite) -> bool:
    """Whether its upper layers are in a table that the stack cannot show."""
    return _layer_rows(site) is None


def _layer_rows(site: ProjectSite) -> list[dict[str, Any]] | None:
    stored = site.inputs.get("layers", {"rows": []})
    rows = stored.get("rows") if isinstance(stored, dict) else None
    plain = rows is not None and all(
        "material" in r and r.keys() <= {"material", "thickness"} for r in rows
    )
    return rows if plain else None


class StackEditor(QWidget):
    edited = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.stack = SoilStack()
        self._soils: list[str] = []
        self.rows: list[_LayerRow] = []
        self.beneath, self.remark, self.drawing = narrow_combo(), Remark(), StackDrawing()
        self.beneath.setToolTip(tr("What lies under the soil"))
        self.beneath.activated.connect(self._edit_beneath)
        self.add = QToolButton()
        self.add.setText("+")
        self.add.setToolTip(tr("Add a layer beneath the others"))
        self.add.clicked.connect(self._add_layer)
        foot = QHBoxLayout()
        foot.addWidget(self.beneath, 1)
        foot.addWidget(self.add)
        self._column = QVBoxLayout()
        self._column.addLayout(foot)
        self._column.addStretch()
        beside = QHBoxLayout()
        beside.addLayout(self._column, 1)
        beside.addWidget(self.drawing)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        layout.addLayout(beside)
        layout.addWidget(self.remark)

    def show_stack(self, stack: SoilStack, soils: Sequence[str]) -> None:
        self.stack, self._soils = stack, list(soils)
        while len(self.rows) > len(stack.layers):
            self.rows[-1].hide()
            self.rows.pop().deleteLater()
        while len(self.rows) < len(stack.layers):
            row, index = _LayerRow(), len(self.rows)
            row.material.activated.connect(partial(self._edit_material, index))
            row.thickness.textEdited.connect(partial(self._edit_thickness, index))
            row.remove.clicked.connect(partial(self._remove_layer, index))
            self._column.insertWidget(index, row)
            self.rows.append(row)
        unit = project_unit()
        for index, (row, layer) in enumerate(zip(self.rows, stack.layers)):
            measured = index < len(stack.measured)
            _offer(row.material, soils, layer.material)
            row.thickness.setText(cell_text(layer.thickness, unit.metres) if measured else "")
            row.thickness.setPlaceholderText("?" if measured else "—")
            row.thickness.setEnabled(measured)
            row.unit.setText(unit.symbol)
            row.remove.setEnabled(len(stack.layers) > 1)
        self.beneath.clear()
        self.beneath.addItems([tr("On rigid bedrock"), tr("No bedrock")])
        _offer(self.beneath, soils, stack.bedrock, after=2)
        if stack.bedrock is None:
            self.beneath.setCurrentIndex(int(stack.bottomless))
        self.setEnabled(bool(stack.layers))
        self.drawing.show_stack(stack, soils)

    def _change(self, **changes: Any) -> None:
        self.show_stack(replace(self.stack, **changes), self._soils)
        self.edited.emit()

    def _with(self, index: int, **changes: Any) -> tuple[SoilLayer, ...]:
        layers = list(self.stack.layers)
        layers[index] = replace(layers[index], **changes)
        return tuple(layers)

    def _edit_material(self, index: int, _position: int) -> None:
        self._change(layers=self._with(index, material=self.rows[index].material.currentText()))

    def _edit_thickness(self, index: int, text: str) -> None:
        thickness = typed_number(text, project_unit().metres)
        # The rows are left alone, since one of them is being typed in.
        self.stack = replace(self.stack, layers=self._with(index, thickness=thickness))
        self.drawing.show_stack(self.stack, self._soils)
        self.edited.emit()

    def _edit_beneath(self, position: int) -> None:
        bedrock = self.beneath.currentText() if position > 1 else None
        self._change(bedrock=bedrock, bottomless=position == 1)

    def _add_layer(self) -> None:
        used = [layer.material for layer in self.stack.layers]
        material = next((name for name in self._soils if name not in used), used[-1])
        self._change(layers=(*self.stack.layers, SoilLayer(material)))

    def _remove_layer(self, index: int, _checked: bool = False) -> None:
        self._change(layers=self.stack.layers[:index] + self.stack.layers[index + 1 :])


class _LayerRow(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.material, self.thickness, self.unit = narrow_combo(), QLineEdit(), QLabel()
        self.thickness.setFixedWidth(self.fontMetrics().horizontalAdvance("000000") + 8)
        self.thickness.setToolTip(tr("Thickness"))
        self.remove = QToolButton()
        self.remove.setText("×")
        self.remove.setToolTip(tr("Remove this layer"))
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(3)
        row.addWidget(self.material, 1)
        for widget in (self.thickness, self.unit, self.remove):
            row.addWidget(widget)


class StackDrawing(QWidget):
    """A strip of sloping ground, with its layers and water to scale in the sections' colours."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedWidth(104)
        self.setMinimumHeight(76)
        self.setMaximumHeight(110)
        self._stack = SoilStack()
        self._soils: Sequence[str] = ()
        self._water: float | None = None

    def show_stack(self, stack: SoilStack, soils: Sequence[str]) -> None:
        self._stack, self._soils = stack, soils
        self.update()

    def show_water(self, depth: Any) -> None:
        self._water = depth if isinstance(depth, (int, float)) and depth >= 0 else None
        self.update()

    def paintEvent(self, event: Any) -> None:
        stack, painter = self._stack, QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(self.rect(), QColor("white"))
        font = painter.font()
        font.setPixelSize(10)
        painter.setFont(font)
        known = [float(u.thickness or 0) if u.is_sound else None for u in stack.measured]
        usual = max([*filter(None, known), self._water or 0]) or 1.0
        depth = max(sum(thickness or usual for thickness in known), self._water or 0, usual)
        rise, right, foot = 14.0, 58.0, self.height() - 1.0
        scale = (foot - rise - 17) / depth

        def line(at: float) -> list[QPointF]:
            return [QPointF(1, 2 + at * scale), QPointF(right, 2 + rise + at * scale)]

        def fill_from(at: float, brush: QBrush) -> None:
            painter.setBrush(brush)
            painter.drawPolygon(QPolygonF([*line(at), QPointF(right, foot), QPointF(1, foot)]))

        painter.setPen(QPen(QColor(INK), 0.7))
        top, marks = 0.0, []
        for index, layer in enumerate(stack.layers):
            fill_from(top, QBrush(self._colour(layer.material)))
            if index < len(known):
                top += known[index] or usual
                marks.append((top, project_unit().text(top) if all(known[: index + 1]) else "?"))
        if stack.layers and not stack.bottomless:
            top += 0.4 * usual * stack.mapped
            fill_from(top, QBrush(self._colour(stack.bedrock)))
            if stack.bedrock is None:
                fill_from(top, QBrush(QColor("#7b8794"), Qt.BrushStyle.BDiagPattern))
        free = foot
        for at, text in reversed(marks):
            if (middle := line(at)[1].y()) + 5 <= free:
                box = QRectF(right + 3, middle - 7, self.width() - right - 3, 14)
                painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, text)
                free = middle - 5
        if stack.layers and self._water is not None:
            painter.setPen(QPen(QColor(WATER), 1.6, Qt.PenStyle.DashLine))
            painter.drawLine(*line(self._water))

    def _colour(self, name: str | None) -> QColor:
        if name is None or name not in self._soils:
            return QColor("#e4e7eb")
        return QColor(SOIL_COLOURS[self._soils.index(name) % len(SOIL_COLOURS)])


def _offer(combo: QComboBox, names: Sequence[str], current: str | None, after: int = 0) -> None:
    """A name that is no longer among the soils stays on show, until another is chosen."""
    offered = list(dict.fromkeys([*names, *([current] if current else [])]))
    if not after:
        combo.clear()
    combo.addItems(offered)
    if current:
        combo.setCurrentIndex(after + offered.index(current))
