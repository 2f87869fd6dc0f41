"""The site's soils as a table to type in, with typical values to start from."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsProject
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import (
    QFileDialog,
    QHBoxLayout,
    QHeaderView,
    QMenu,
    QTableWidget,
    QTableWidgetItem,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..algorithms.errors import InputError
from ..algorithms.language import tr
from ..algorithms.site.properties.catalogue import common_soils
from ..algorithms.site.properties.material_fields import MATERIAL_FIELDS
from ..algorithms.site.properties.typed_rows import (
    MAIN_COLUMNS,
    editable_rows,
    is_indicative,
    table_faults,
)
from ..algorithms.toolkit.site_inputs import MATERIALS
from ..processing.inputs import read_input
from ..processing.parameters import label_with_unit
from .fields import Remark, cell_text, narrow_combo, typed_number
from .last_inputs import found_inputs

_SOURCE = "source"
_FIELDS = {field.name: field for field in MATERIAL_FIELDS}
_MOST_ROWS_SHOWN = 4


class SoilsTable(QWidget):
    # With the rows. As a Qt list, each would have its columns sorted.
    edited = pyqtSignal(object)
    # A soil's earlier name and its new one. `edited` follows.
    renamed = pyqtSignal(str, str)

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[dict[str, Any]] = []
        self._further: list[str] = []
        self._unread = ""
        self.table, self.remark, self.adder = QTableWidget(), Remark(), narrow_combo()
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.table.itemChanged.connect(self._edit_cell)
        self.adder.addItem(tr("Add a soil…"))
        for soil in common_soils():
            self.adder.addItem(soil["material"])
            self.adder.setItemData(
                self.adder.count() - 1, soil[_SOURCE], Qt.ItemDataRole.ToolTipRole
            )
        self.adder.addItems([tr("A blank row"), tr("Rows from a file…")])
        self.adder.setMaxVisibleItems(self.adder.count())
        self.adder.activated.connect(self._add)
        self.commands = {
            "remove": _button(tr("Remove"), tr("Remove the selected soils"), self._remove),
            "own": _button(
                tr("My values"),
                tr("The selected soils hold this site's own values, not typical ones"),
                self._own,
            ),
            "column": _button("⋯", tr("Add a column")),
        }
        menu = QMenu(self)
        for name, title in _further_titles().items():
            menu.addAction(title).triggered.connect(partial(self._add_column, name))
        self.commands["column"].setMenu(menu)
        self.commands["column"].setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        buttons = QHBoxLayout()
        buttons.addWidget(self.adder, 1)
        for button in self.commands.values():
            buttons.addWidget(button)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        layout.addWidget(self.table)
        layout.addLayout(buttons)
        layout.addWidget(self.remark)

    @property
    def names(self) -> list[str]:
        return [str(row["material"]) for row in self.rows if "material" in row]

    def show_value(self, stored: Any) -> None:
        """A table in a file or a layer is shown as rows, which replace it once they are edited."""
        self.rows, self._further, self._unread = [], [], ""
        try:
            self.rows = _rows_of(stored)
        except InputError as error:
            self._unread = str(error)
        self._fill()

    def add_file(self, path: Path) -> None:
        try:
            added = _rows_of(str(path))
        except InputError as error:
            self.remark.say(str(error))
            return
        names = {row["material"] for row in added}
        self.rows = [*(row for row in self.rows if row.get("material") not in names), *added]
        self._commit()

    def faults(self) -> tuple[str, str]:
        """The first mistake, and the doubts."""
        if self._unread or not self.rows:
            return self._unread or tr("Add a soil: choose a typical one, or type your own."), ""
        for row in self.rows:
            for name in self._columns():
                if mistake := self._cell_mistake(row, name):
                    return mistake, ""
        mistake, doubts = table_faults(tr("Soils"), self.rows)
        if any(map(is_indicative, self.rows)):
            doubts = [tr("Rows in italics are indicative, not tests of this site."), *doubts]
        return mistake, " ".join(doubts)

    def _columns(self) -> list[str]:
        found = (name for row in self.rows for name in row if name != _SOURCE)
        return list(dict.fromkeys([*MAIN_COLUMNS, *self._further, *found]))

    def _cell_mistake(self, row: dict[str, Any], name: str) -> str:
        field, value = _FIELDS.get(name), row.get(name)
        if name == "material":
            return "" if value else tr("Give each soil a name.")
        if field is None or field.minimum is None or field.maximum is None:
            return ""
        if value is None:
            # A strength model, in further columns, may stand in for cohesion and friction.
            has_model = row.keys() - _FIELDS.keys() - {_SOURCE}
            if name not in MAIN_COLUMNS or has_model:
                return ""
        elif not isinstance(value, str) and field.minimum <= value <= field.maximum:
            return ""
        return tr(
            "{soil}: give {column} as a number from {least:g} to {most:g}.",
            soil=row.get("material", "?"),
            column=_headings().get(name, name).replace("\n", " "),
            least=field.minimum,
            most=field.maximum,
        )

    def _fill(self) -> None:
        table, columns = self.table, self._columns()
        table.blockSignals(True)
        table.setColumnCount(len(columns))
        table.setRowCount(len(self.rows))
        table.setHorizontalHeaderLabels([_headings().get(name, name) for name in columns])
        for j, name in enumerate(columns):
            table.horizontalHeaderItem(j).setToolTip(_titles().get(name, name))
            for i, row in enumerate(self.rows):
                if table.item(i, j) is None:
                    table.setItem(i, j, QTableWidgetItem())
                self._show_cell(table.item(i, j), row, name)
        table.blockSignals(False)
        header = table.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        scrolls = len(columns) > len(MAIN_COLUMNS)
        if not scrolls:
            header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        shown = min(max(len(self.rows), 1), _MOST_ROWS_SHOWN)
        table.setFixedHeight(
            header.sizeHint().height()
            + shown * table.verticalHeader().defaultSectionSize()
            + scrolls * table.horizontalScrollBar().sizeHint().height()
            + 2 * table.frameWidth()
        )
        for button in self.commands.values():
            button.setEnabled(bool(self.rows))

    def _show_cell(self, item: QTableWidgetItem, row: dict[str, Any], name: str) -> None:
        mistake, font = self._cell_mistake(row, name), item.font()
        font.setItalic(is_indicative(row))
        item.setFont(font)
        item.setText(cell_text(row.get(name)))
        item.setToolTip(Qt.convertFromPlainText(mistake or str(row.get(_SOURCE, ""))))
        item.setData(Qt.ItemDataRole.BackgroundRole, QColor("#f6b8aa") if mistake else None)

    def _commit(self) -> None:
        self._unread = ""
        self._fill()
        self.edited.emit([dict(row) for row in self.rows])

    def _edit_cell(self, item: QTableWidgetItem) -> None:
        row, name = self.rows[item.row()], self._columns()[item.column()]
        # A column whose last cell is cleared stays, so that the others do not move.
        self._further = self._columns()[len(MAIN_COLUMNS) :]
        value = item.text().strip() or None if name == "material" else typed_number(item.text())
        if name == "material" and value and self.names.count(row.get(name, "")) == 1:
            self.renamed.emit(row[name], value)
        if value is None:
            row.pop(name, None)
        else:
            row[name] = value
        self._commit()

    def _add(self, index: int) -> None:
        self.adder.setCurrentIndex(0)
        offered = [*common_soils(), {"material": tr("Soil")}]
        if index > len(offered):
            asking = self, tr(MATERIALS.label), QgsProject.instance().homePath()
            if name := QFileDialog.getOpenFileName(*asking)[0]:
                self.add_file(Path(name))
        elif index:
            soil = dict(offered[index - 1])
            numbered = (f"{soil['material']} {n}" for n in range(2, len(self.rows) + 3))
            soil["material"] = next(n for n in (soil["material"], *numbered) if n not in self.names)
            self.rows.append(soil)
            self._commit()
            self.table.setCurrentCell(len(self.rows) - 1, 0)

    def _add_column(self, name: str, _checked: bool = False) -> None:
        self._further = [*self._columns()[len(MAIN_COLUMNS) :], name]
        self._fill()
        self.table.setCurrentCell(0, self._columns().index(name))

    def _selected(self) -> set[int]:
        chosen = {index.row() for index in self.table.selectedIndexes()}
        return chosen or ({0} if len(self.rows) == 1 else set())

    def _remove(self) -> None:
        selected = self._selected()
        self.rows = [row for i, row in enumerate(self.rows) if i not in selected]
        self._commit()

    def _own(self) -> None:
        for i in self._selected():
            if is_indicative(self.rows[i]):
                self.rows[i].pop(_SOURCE, None)
        self._commit()


def _rows_of(stored: Any) -> list[dict[str, Any]]:
    found, missing = found_inputs({MATERIALS.name: stored})
    if missing:
        raise InputError("The table of soils is gone. Add its rows again.")
    given = found.get(MATERIALS.name)
    if given is None:
        return []
    if isinstance(given, list) and _are_typed(given):
        return [dict(row) for row in given]
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    return editable_rows(read_input(MATERIALS, given, context))


def _are_typed(rows: Sequence[dict[str, Any]]) -> bool:
    """Whether they have this table's headings, and not a site file's others such as 'c (psf)'."""
    names = {name for row in rows for name in row}
    return names >= set(MAIN_COLUMNS) or names <= {*_FIELDS, _SOURCE}


def _button(text: str, tip: str, command: Callable[[], None] | None = None) -> QToolButton:
    button = QToolButton()
    button.setText(text)
    button.setToolTip(tip)
    if command is not None:
        button.clicked.connect(lambda: command())
    return button


def _headings() -> dict[str, str]:
    return {
        **_further_titles(),
        "material": tr("Soil"),
        "unit_weight": f"γ, {tr('kN/m³')}",
        "cohesion": f"c, {tr('kPa')}",
        "friction": "φ, °",
    }


def _titles() -> dict[str, str]:
    return {
        **_further_titles(),
        "material": tr("Material"),
        "unit_weight": tr("Unit weight, kN/m³"),
        "cohesion": tr("Cohesion, kPa"),
        "friction": tr("Friction angle, °"),
    }


def _further_titles() -> dict[str, str]:
    return {
        "unit_weight_sat": label_with_unit(tr("Saturated weight"), "kN/m³"),
        "ru": tr("Pore pressure ratio, ru"),
        "cohesion_roots": label_with_unit(tr("Cohesion of roots"), "kPa"),
        "permeability": label_with_unit(tr("Permeability"), tr("m/s")),
        "cohesion_structural": label_with_unit(tr("Structural cohesion"), "kPa"),
        "viscosity": label_with_unit(tr("Viscosity"), "Pa·s"),
    }
