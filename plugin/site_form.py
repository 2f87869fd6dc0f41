"""The page of the panel on which the site is said. Each edit goes straight into the project."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProject
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QLabel, QVBoxLayout, QWidget

from ..algorithms.errors import InputError, stop_if_cancelled
from ..algorithms.language import inputs_labelled, tr
from ..algorithms.toolkit.site_checks import SiteCheck, check_site
from ..algorithms.toolkit.site_file import SITE_KEYS
from ..algorithms.tools.zoning.drawn_line import DRAWN_LINE
from ..processing.host import QgisHost
from ..processing.inputs import Inputs
from .background import BackgroundWorker
from .fields import Remark, field_for, form_grid
from .project_site import ProjectSite, project_site, project_unit, save_site
from .soil_stack import STACK_INPUTS, SoilStack, StackEditor, has_own_table
from .soils_table import SoilsTable

# These two are shown only if they are in use, or if a remark on the DEM asks for them.
_OF_THE_DEM = ("crs", "z_unit")
_ABOVE, _BELOW = ("dem", *_OF_THE_DEM, "landslides"), ("water_depth", "kh")
_FIRST_OF_THE_REST = ("geology", "water_table", "water_depths", "soil_depths", "pga", "magnitude")
_MAPPED_WATER = {"water_table", "water_depths"}
# The site is read from its files only once the typing has paused for this long, ms.
_PAUSE = 400


class SiteForm(QWidget):
    # The mistakes may have changed.
    checked = pyqtSignal()
    # The site has been edited, and the typing has paused.
    settled = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.site, self._found, self._edited = ProjectSite(), SiteCheck({}, {}), False
        self.soils, self.stack = SoilsTable(), StackEditor()
        apart = ("materials", *STACK_INPUTS)
        names = dict.fromkeys([*_ABOVE, *_BELOW, *_FIRST_OF_THE_REST, *SITE_KEYS])
        self.fields = {name: field_for(SITE_KEYS[name]) for name in names if name not in apart}
        above, below, rest = form_grid(), form_grid(), form_grid()
        for name, field in self.fields.items():
            field.add_to(above if name in _ABOVE else below if name in _BELOW else rest)
            field.edited.connect(self._edit_input)
        above.setColumnStretch(1, 2)
        below.setColumnStretch(0, 3)
        self.more, inner = QgsCollapsibleGroupBoxBasic(), QWidget()
        inner.setLayout(rest)
        QVBoxLayout(self.more).addWidget(inner)
        self.more.setCollapsed(True)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 2, 4, 2)
        layout.setSpacing(3)
        layout.addLayout(above)
        layout.addWidget(self.soils)
        layout.addWidget(heading(tr("Layers, from the ground down")))
        layout.addWidget(self.stack)
        layout.addLayout(below)
        layout.addWidget(self.more)
        layout.addStretch()

        self.checking, self._pause = BackgroundWorker(self), QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.setInterval(_PAUSE)
        self._pause.timeout.connect(self._check_files)
        self.checking.finished.connect(self._show_check)
        self.checking.failed.connect(
            lambda reason: self._show_check(SiteCheck({"dem": reason}, {}))
        )
        self.soils.edited.connect(self._edit_soils)
        self.soils.renamed.connect(self._rename_soil)
        self.stack.edited.connect(lambda: self._save(self._stacked(self.site)))

    @property
    def busy(self) -> bool:
        return bool(self._pause.isActive() or self.checking.busy)

    def reload(self, everything: bool = False) -> None:
        """Show the project's site and layers. What is half typed stays, if the site is the same."""
        earlier, self.site = self.site, project_site()
        for name, field in self.fields.items():
            if everything or self.site != earlier or not field.editor.hasFocus():
                field.show_value(self.site.inputs.get(name))
        if everything or self.site != earlier:
            self.soils.show_value(self.site.inputs.get("materials"))
            self.stack.show_stack(SoilStack.of(self.site, self.soils.names), self.soils.names)
            self._recheck()
        else:
            self._show_remarks()

    def replace_site(self, site: ProjectSite) -> None:
        save_site(site)
        self._edited = True
        self.reload(everything=True)

    def mistakes(self) -> list[str]:
        return [remark.mistake for remark in self._remarks().values() if remark.mistake]

    def description(self) -> str:
        """What shapes the map most, in one line."""
        inputs = self.site.inputs
        if inputs.keys() & _MAPPED_WATER:
            water = tr("Groundwater is from a raster.")
        elif isinstance(depth := inputs.get("water_depth"), (int, float)):
            water = tr("Groundwater is {depth} down.", depth=project_unit().text(depth))
        else:
            water = tr("The ground is dry.")
        return f"{self.stack.stack.description()}. {water}"

    def release(self) -> None:
        self._pause.stop()
        self.checking.close()

    def _edit_input(self, name: str, value: Any) -> None:
        site = self.site.changed(**{name: value})
        if name == "soil_depths":
            stack = replace(self.stack.stack, mapped=value is not None, bottomless=False)
            self.stack.show_stack(stack, self.soils.names)
            site = self._stacked(site)
        self._save(site)

    def _edit_soils(self, rows: list[dict[str, Any]]) -> None:
        site, stack, names = (
            self.site.changed(materials={"rows": rows}),
            self.stack.stack,
            self.soils.names,
        )
        if len(stack.layers) < 2 and not any(layer.material in names for layer in stack.layers):
            # The only layer follows the first soil, and keeps its thickness.
            stack = SoilStack.of(site.changed(material=None), names)
        self.stack.show_stack(stack, names)
        self._save(self._stacked(site))

    def _rename_soil(self, old: str, new: str) -> None:
        stack = self.stack.stack
        layers = (replace(u, material=new) if u.material == old else u for u in stack.layers)
        bedrock = new if stack.bedrock == old else stack.bedrock
        self.stack.stack = replace(stack, layers=tuple(layers), bedrock=bedrock)

    def _stacked(self, site: ProjectSite) -> ProjectSite:
        stacked = self.stack.stack.applied_to(site)
        keeps_table = has_own_table(site) and len(self.stack.stack.layers) == 1
        return stacked.changed(layers=site.inputs["layers"]) if keeps_table else stacked

    def _save(self, site: ProjectSite) -> None:
        self.site, self._edited = site, True
        save_site(site)
        self._recheck()

    def _recheck(self) -> None:
        self.checking.cancel()
        self._show_check(SiteCheck({}, self._found.doubts))
        self._pause.start()

    def _check_files(self) -> None:
        if self._edited:
            self._edited = False
            self.settled.emit()
        # A field that is wrong in itself has said so already.
        wrong = {name: None for name, field in self.fields.items() if field.mistake()}
        if self.stack.remark.mistake:
            wrong |= dict.fromkeys(STACK_INPUTS)
        if self.soils.remark.mistake:
            wrong["materials"] = None
        site = self.site.changed(**wrong)
        if "dem" not in site.inputs:
            self._show_check(SiteCheck({}, {}))
            return
        try:
            self.checking.submit(_checking(site))
        except InputError as error:
            self._show_check(SiteCheck({"dem": str(error)}, {}))

    def _show_check(self, check: SiteCheck) -> None:
        self._found = check
        self._show_remarks()

    def _remarks(self) -> dict[str, Remark]:
        fields = {name: field.remark for name, field in self.fields.items()}
        return {
            "dem": fields["dem"],
            "materials": self.soils.remark,
            "layers": self.stack.remark,
        } | fields

    def _show_remarks(self) -> None:
        inputs, found = self.site.inputs, self._found.mistakes
        mistakes = {name: field.mistake() for name, field in self.fields.items()}
        doubts = dict(self._found.doubts)
        if "dem" not in inputs:
            mistakes["dem"] = tr("Load a DEM, or choose its file.")
        mistakes["materials"], doubts["materials"] = self.soils.faults()
        stacked = (found.get(name, "") for name in STACK_INPUTS)
        mistakes["layers"] = self.stack.stack.mistake(self.soils.names) or max(stacked, key=len)
        if "geology" in inputs:
            doubts["layers"] = tr("Mapped geology takes the place of the lowest layer.")
        if has_own_table(self.site):
            doubts["layers"] = tr("A table gives upper layers too. Adding a layer replaces it.")
        mapped = bool(inputs.keys() & _MAPPED_WATER)
        if not mapped and "water_depth" not in inputs:
            doubts["water_depth"] = tr("Dry ground looks safer than wet.")
        self.fields["water_depth"].editor.setPlaceholderText(tr("raster") if mapped else tr("dry"))
        for name, remark in self._remarks().items():
            remark.say(mistakes[name] or found.get(name, ""), doubts.get(name, ""))
        for field in map(self.fields.__getitem__, _OF_THE_DEM):
            asked = field.label.text() in self.fields["dem"].remark.text()
            field.set_shown(asked or field.value is not None or field.editor.hasFocus())
        rest = [name for name in self.fields if name not in (*_ABOVE, *_BELOW)]
        count = sum(name in inputs for name in rest)
        self.more.setTitle(
            tr("More inputs: {count} in use", count=count) if count else tr("More inputs")
        )
        if any(self.fields[name].remark.mistake for name in rest):
            self.more.setCollapsed(False)
        self.stack.drawing.show_water(inputs.get("water_depth"))
        self.checked.emit()


def heading(text: str) -> QLabel:
    label = QLabel(text)
    label.setStyleSheet("QLabel { font-weight: bold; }")
    return label


def _checking(site: ProjectSite) -> Callable[[], SiteCheck]:
    """Looks up the project's layers now, and returns the check to run in another thread."""
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    inputs = Inputs(DRAWN_LINE, site.parameters(), context)

    # The context owns the layers that were opened from files, so it lives as long as the work.
    def work(_context: QgsProcessingContext = context) -> SiteCheck:
        host = QgisHost(QgsProcessingFeedback(), datums=inputs.datums)
        try:
            with inputs_labelled({name: tr(p.label) for name, p in SITE_KEYS.items()}):
                return check_site(DRAWN_LINE, inputs.read(stop_if_cancelled), host)
        finally:
            inputs.close()

    return work
