"""The values of a section that can be changed in the viewer."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QGroupBox,
    QLabel,
    QPushButton,
)

from ..algorithms.language import tr
from ..algorithms.report.section_labels import method_title
from ..algorithms.stability.methods import METHODS
from ..algorithms.stability.section_file import SectionFile
from ..algorithms.stability.what_if import Settings, saved_settings, sheared_material, with_strength

_STRENGTHS = ("cohesion", "friction", "unit_weight")
# The step below a depth of zero, which stands for no water.
_DRY = -0.5


class WhatIfPanel(QGroupBox):
    """`settings` differs from the saved ones only where the user has changed a value."""

    changed = pyqtSignal()
    settings: Settings
    _saved: Settings

    def __init__(self) -> None:
        super().__init__(tr("What if"))
        self._filling = self._dry = False
        self.material, self.method = QComboBox(), QComboBox()
        self.material.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        for name in METHODS:
            self.method.addItem(method_title(name), name)
        self.boxes = {
            "cohesion": _box(0, 100_000, 1, 1),
            "friction": _box(0, 60, 1, 1),
            "unit_weight": _box(1, 100, 0.5, 1),
            "water": _box(-500, 500, 0.5, 1),
            "kh": _box(0, 1, 0.025, 3),
        }
        self._water_label = QLabel(tr("Raise the water, m"))
        self.reset = QPushButton(tr("Back to the saved results"))
        form = QFormLayout(self)
        form.setVerticalSpacing(4)
        form.addRow(tr("Material"), self.material)
        form.addRow(tr("Cohesion, kPa"), self.boxes["cohesion"])
        form.addRow(tr("Friction angle, °"), self.boxes["friction"])
        form.addRow(tr("Unit weight, kN/m³"), self.boxes["unit_weight"])
        form.addRow(self._water_label, self.boxes["water"])
        form.addRow(tr("Seismic kh"), self.boxes["kh"])
        form.addRow(tr("Method"), self.method)
        form.addRow(self.reset)
        for name, box in self.boxes.items():
            box.valueChanged.connect(partial(self._edit, name))
        self.method.currentIndexChanged.connect(partial(self._edit, "method"))
        self.material.currentIndexChanged.connect(self._show_material)

    def fill(self, file: SectionFile) -> None:
        saved, dry = saved_settings(file), file.record.section.water is None
        self.settings = self._saved = saved
        self._dry, self._filling = dry, True
        self.material.clear()
        self.material.addItems([material.name for material in saved.materials])
        self.material.setCurrentIndex(sheared_material(file.record))
        water = self.boxes["water"]
        self._water_label.setText(tr("Depth to water, m") if dry else tr("Raise the water, m"))
        water.setMinimum(_DRY if dry else -water.maximum())
        water.setSpecialValueText(tr("dry") if dry else "")
        water.setValue(_DRY if dry else 0)
        self.boxes["kh"].setValue(saved.kh)
        self.method.setCurrentIndex(self.method.findData(saved.method))
        self._filling = False
        self._show_material()

    def _show_material(self, _index: int = 0) -> None:
        if not self._filling:
            material = self.settings.materials[self.material.currentIndex()]
            self._filling = True
            for name in _STRENGTHS:
                self.boxes[name].setValue(getattr(material, name))
                self.boxes[name].setEnabled(material.uses(name))
            self._filling = False

    def _edit(self, name: str, value: float) -> None:
        if self._filling:
            return
        if name == "method":
            self.settings = replace(self.settings, method=self.method.currentData())
        elif name == "kh":
            self.settings = replace(self.settings, kh=round(value, 3))
        elif name == "water":
            unchanged = value < 0 if self._dry else value == 0
            self.settings = replace(self.settings, water=None if unchanged else value)
        else:
            materials, index = list(self.settings.materials), self.material.currentIndex()
            values = {field: getattr(materials[index], field) for field in _STRENGTHS}
            materials[index] = with_strength(self._saved.materials[index], **values | {name: value})
            self.settings = replace(self.settings, materials=tuple(materials))
        self.changed.emit()


def _box(least: float, most: float, step: float, decimals: int) -> QDoubleSpinBox:
    box = QDoubleSpinBox()
    box.setDecimals(decimals)
    box.setRange(least, most)
    box.setSingleStep(step)
    return box
