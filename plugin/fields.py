"""An editor for each kind of parameter, with room beneath it for what is wrong with its value."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QWidget,
)

from ..algorithms.errors import InputError
from ..algorithms.language import tr
from ..algorithms.report.lengths import METRE
from ..algorithms.toolkit import declaration as declared
from ..algorithms.toolkit.execute import checked_value
from ..processing import compat
from ..processing.inputs import layer_reference
from ..processing.provenance import provenance_of
from .last_inputs import found_inputs
from .project_site import project_unit
from .run_groups import run_name_of
from .site_files import reference_to

_MISTAKE = "QLabel { color: #8a1c0b; background: #fde3dc; padding: 2px; }"
_DOUBT = "QLabel { color: #5c4400; background: #fff3cd; padding: 2px; }"
# Results that are no tool's input, and would only lengthen the lists.
_NEVER_INPUTS = ("zones", "sections", "slip_surfaces", "segments", "earthworks", "strip", "sectors")
_BROWSE = "browse"


class Paragraph(QLabel):
    """For text that holds the user's names. A long path in it must not widen the panel."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setMinimumWidth(1)


class Remark(Paragraph):
    """A mistake in red, or else a doubt in yellow. With neither it takes no room."""

    def __init__(self) -> None:
        super().__init__()
        self.say()

    def say(self, mistake: str = "", doubt: str = "") -> None:
        self.mistake = mistake
        # A path may be broken after any of its folders.
        self.setText(re.sub(r"(?<=\w\w)([/\\])", "\\1\u200b", mistake or doubt))
        self.setStyleSheet(_MISTAKE if mistake else _DOUBT)
        self.setVisible(bool(mistake or doubt))


class Field(QWidget):
    """`value` has the form of `Provenance.inputs`. Only the user's changes emit `edited`."""

    edited = pyqtSignal(str, object)

    def __init__(self, parameter: declared.Parameter, editor: QWidget) -> None:
        super().__init__()
        self.parameter, self.editor = parameter, editor
        self.value: Any = None
        self.label, self.remark = QLabel(tr(parameter.label)), Remark()
        self.label.setWordWrap(True)
        self.row = QHBoxLayout(self)
        self.row.setContentsMargins(0, 0, 0, 0)
        self.row.addWidget(editor, 1)
        for widget in (self.label, editor):
            widget.setToolTip(f"<p>{tr(parameter.help)}</p>")

    def add_to(self, grid: QGridLayout) -> None:
        row = grid.rowCount()
        grid.addWidget(self.label, row, 0)
        grid.addWidget(self, row, 1)
        grid.addWidget(self.remark, row + 1, 0, 1, 2)

    def set_shown(self, shown: bool) -> None:
        self.label.setVisible(shown)
        self.setVisible(shown)

    def show_value(self, value: Any) -> None:
        self.value = value

    def mistake(self) -> str:
        """What is wrong with its value, whatever the other inputs are."""
        if found_inputs({"": self.value})[1]:
            return tr("This layer is gone, or has lost its features. Choose it again.")
        return ""

    def _edit(self, value: Any) -> None:
        self.value = value
        self.edited.emit(self.parameter.name, value)


class TextField(Field):
    def __init__(self, parameter: declared.Parameter) -> None:
        super().__init__(parameter, QLineEdit())
        self.editor.textEdited.connect(lambda text: self._edit(self._value_of(text.strip())))

    def show_value(self, value: Any) -> None:
        super().show_value(value)
        self.editor.setText(_source_text(value))

    def _value_of(self, text: str) -> Any:
        return text or None


class NumberField(TextField):
    """A length is shown in the project's unit. Text that is no number is kept, and refused."""

    parameter: declared.NumberInput
    _unit = METRE

    def show_value(self, value: Any) -> None:
        parameter = self.parameter
        self._unit = project_unit() if parameter.unit == "m" else METRE
        symbol = self._unit.symbol if parameter.unit == "m" else tr(parameter.unit)
        self.label.setText(", ".join(filter(None, (tr(parameter.label), symbol))))
        self.editor.setPlaceholderText(cell_text(parameter.default, self._unit.metres))
        self.value = value
        self.editor.setText(cell_text(value, self._unit.metres))

    def mistake(self) -> str:
        try:
            checked_value(replace(self.parameter, name=tr(self.parameter.label)), self.value)
        except InputError as error:
            return str(error)
        return super().mistake()

    def _value_of(self, text: str) -> Any:
        return typed_number(text, self._unit.metres)


class SwitchField(Field):
    def __init__(self, parameter: declared.Parameter) -> None:
        super().__init__(parameter, QCheckBox())
        self.editor.clicked.connect(self._edit)

    def show_value(self, value: Any) -> None:
        super().show_value(value)
        self.editor.setChecked(bool(value))


class ChoiceField(Field):
    def __init__(self, parameter: declared.ChoiceInput) -> None:
        super().__init__(parameter, narrow_combo())
        if parameter.default is None:
            self.editor.addItem("", None)
        for choice in parameter.choices:
            self.editor.addItem(_choice_titles().get(choice, choice), choice)
        self.editor.activated.connect(lambda: self._edit(self.editor.currentData()))

    def show_value(self, value: Any) -> None:
        super().show_value(value)
        self.editor.setCurrentIndex(max(self.editor.findData(value or self.parameter.default), 0))


class LayerField(Field):
    """QGIS's own chooser moves on to another layer when its own is removed. This one does not."""

    def __init__(self, parameter: declared.Parameter, nothing: str = "") -> None:
        super().__init__(parameter, narrow_combo())
        self._nothing = nothing
        self._offered: list[Any] = []
        self.editor.activated.connect(self._choose)

    def show_value(self, value: Any) -> None:
        super().show_value(value)
        several = isinstance(self.parameter, declared.RasterListInput)
        layers = [] if several else QgsProject.instance().layerTreeRoot().findLayers()
        fitting = {n.layerId(): n.layer() for n in layers if self._fits(n.layer())}
        items: list[tuple[str, Any]] = [
            (self._nothing, None),
            *((_title(f), layer_reference(f)) for f in fitting.values()),
        ]
        if isinstance(value, dict) and value.get("id") in fitting:
            current = 1 + list(fitting).index(value["id"])
        elif value is None:
            current = 0
        else:
            current = len(items)
            items.append((_name_of(value), value))
        items.append((tr("Files…") if several else tr("A file…"), _BROWSE))
        self._offered = [offered for _, offered in items]
        self.editor.clear()
        self.editor.addItems([title for title, _ in items])
        self.editor.setCurrentIndex(current)

    def choose(self, value: Any) -> None:
        self.show_value(value)
        self._edit(value)

    def _choose(self, index: int) -> None:
        self.choose(self._browsed() if self._offered[index] == _BROWSE else self._offered[index])

    def _browsed(self) -> Any:
        asking = self, tr(self.parameter.label), QgsProject.instance().homePath()
        if isinstance(self.parameter, declared.RasterListInput):
            return QFileDialog.getOpenFileNames(*asking)[0] or self.value
        if not (name := QFileDialog.getOpenFileName(*asking)[0]):
            return self.value
        is_table = isinstance(self.parameter, declared.TableInput)
        return name if is_table else reference_to(name, self.parameter)

    def _fits(self, layer: QgsMapLayer | None) -> bool:
        parameter, origin = self.parameter, provenance_of(layer)
        is_result = origin is not None and origin.tool != "example"
        if isinstance(layer, QgsRasterLayer):
            takes = isinstance(parameter, declared.RasterInput) or getattr(
                parameter, "or_raster", False
            )
            classed = layer.isValid() and layer.renderer().type() == "singlebandpseudocolor"
            return bool(takes) and layer.providerType() == "gdal" and not (is_result and classed)
        if not isinstance(layer, QgsVectorLayer) or (
            is_result and origin and origin.output in _NEVER_INPUTS
        ):
            return False
        shapes = [compat.SHAPES[shape] for shape in getattr(parameter, "shapes", ())]
        return isinstance(parameter, declared.TableInput) or layer.geometryType() in shapes


def field_for(parameter: declared.Parameter) -> Field:
    if isinstance(parameter, declared.NumberInput):
        return NumberField(parameter)
    if isinstance(parameter, declared.SwitchInput):
        return SwitchField(parameter)
    if isinstance(parameter, declared.ChoiceInput):
        return ChoiceField(parameter)
    if isinstance(parameter, (declared.TextInput, declared.FieldInput, declared.CrsInput)):
        return TextField(parameter)
    return LayerField(parameter)


def form_grid() -> QGridLayout:
    """Labels on the left, and fields on the right."""
    grid = QGridLayout()
    grid.setContentsMargins(0, 0, 0, 0)
    grid.setVerticalSpacing(3)
    grid.setColumnStretch(0, 1)
    grid.setColumnStretch(1, 1)
    return grid


def narrow_combo() -> QComboBox:
    """A long name must not widen the panel."""
    combo = QComboBox()
    combo.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    combo.setMinimumContentsLength(4)
    return combo


def typed_number(text: str, scale: float = 1.0) -> float | str | None:
    """With a decimal point or comma. Other text is returned as it is.

    In 1,200 the comma may part thousands, so that is not taken for a number.
    """
    whole, comma, decimals = text.strip().partition(",")
    doubtful = len(decimals) == 3 and whole.strip("+-0")
    with suppress(ValueError):
        if not doubtful and abs(number := float(whole + "." * len(comma) + decimals)) < 1e300:
            return number if scale == 1 else round(number * scale, 6)
    return text.strip() or None


def cell_text(value: Any, scale: float = 1.0) -> str:
    if isinstance(value, (int, float)):
        return f"{value / scale:.{6 if scale == 1 else 5}g}"
    return _source_text(value)


def _source_text(value: Any) -> str:
    return "" if value is None else str(value.get("source") if isinstance(value, dict) else value)


def _title(layer: QgsMapLayer) -> str:
    return " / ".join(filter(None, (run_name_of(layer), layer.name())))


def _name_of(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_name_of, value))
    if isinstance(value, dict) and "rows" in value:
        return tr("Rows: {count}", count=len(value["rows"]))
    layer = QgsProject.instance().mapLayer(value["id"]) if isinstance(value, dict) else None
    return layer.name() if layer else Path(_source_text(value)).name or "?"


def _choice_titles() -> Mapping[str, str]:
    return {
        "design_rock": tr("Design, in jointed rock"),
        "design_soil": tr("Design, in weak soil"),
        "operation": tr("Operation"),
        "closure": tr("Closure"),
        "m": tr("Metres"),
        "ft": tr("Feet"),
        "ftus": tr("US survey feet"),
    }
