"""The menu and the toolbar. Each command imports what it needs on first use."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

from qgis.core import Qgis, QgsLayerTree, QgsLayerTreeNode, QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QApplication, QMenu

from ..algorithms.errors import InputError
from ..algorithms.language import tr
from ..processing.provenance import provenance_of
from . import TITLE, expand, icon
from .help_links import HelpLinks, open_help
from .last_inputs import found_inputs, refuse_missing, remember_inputs


class PluginGui:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self.panel: Any = None
        self.viewer: Any = None
        self.help = HelpLinks(iface.mainWindow())
        self.dialog: Any = None
        self.menu = QMenu(TITLE, iface.mainWindow())
        self.menu.setIcon(icon("slopezone"))
        self.toolbar = iface.addToolBar(TITLE)
        self.toolbar.setObjectName("SlopeZoneToolBar")
        commands = {
            "site": (tr("Site and jobs"), self._open_panel),
            "example": (tr("Load the example"), self._load_example),
            "zoning": (tr("Stability zoning…"), self._open_zoning),
            "viewer": (tr("Section viewer"), self._open_viewer),
            "layout": (tr("A3 print layout"), self._open_layout),
            "help": (tr("Help"), self._open_help),
        }
        self.actions = {}
        for name, (text, command) in commands.items():
            action = self.actions[name] = self.menu.addAction(icon(name), text)
            action.setObjectName(f"slopezone_{name}")
            action.triggered.connect(partial(self._run_command, command))
            self.toolbar.addAction(action)
        iface.pluginMenu().addMenu(self.menu)
        QgsProject.instance().layerTreeRoot().addedChildren.connect(self._on_layers_added)

    def close(self) -> None:
        QgsProject.instance().layerTreeRoot().addedChildren.disconnect(self._on_layers_added)
        for dock in filter(None, (self.panel, self.viewer)):
            dock.release()
            self._iface.removeDockWidget(dock)
        self._iface.pluginMenu().removeAction(self.menu.menuAction())
        self.help.close()
        # At once, since a reloaded plugin makes widgets of the same names.
        for widget in (self.panel, self.viewer, self.toolbar, self.menu):
            if widget is not None:
                sip.delete(widget)

    def dialog_values(self, tool: Any) -> dict[str, Any]:
        """The project's site, for a tool's dialog to start from."""
        from .tool_dialogs import prefilled

        try:
            return prefilled(tool)
        except InputError as error:
            self._show_message(str(error), Qgis.MessageLevel.Warning)
            return {}

    def _run_command(self, command: Callable[[], None], _checked: bool = False) -> None:
        QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
        try:
            command()
        except InputError as error:
            self._show_message(str(error), Qgis.MessageLevel.Warning)
        finally:
            QApplication.restoreOverrideCursor()

    def _show_message(self, message: str, level: Any) -> None:
        self._iface.messageBar().pushMessage(TITLE, escape(message, quote=False), level, 10)

    def _on_layers_added(self, parent: QgsLayerTreeNode, first: int, last: int) -> None:
        """Remember a run's inputs and arrange its layers, whichever dialog started it."""
        for child in parent.children()[first : last + 1]:
            for node in child.findLayers() if QgsLayerTree.isGroup(child) else [child]:
                provenance = provenance_of(node.layer())
                if provenance is not None and provenance.fresh:
                    replace(provenance, fresh=False).attach_to(node.layer())
                    remember_inputs(provenance, node.layer())
                    if provenance.hidden:
                        node.setItemVisibilityChecked(False)
                    if provenance.tool != "example":
                        # QGIS has yet to fold the long legends, and the zones' is the one to read.
                        QTimer.singleShot(0, partial(expand, node.layerId(), not provenance.hidden))

    def _load_example(self) -> None:
        from .example import load_example
        from .project_site import has_own_site

        load_example(self._iface)
        message = tr("The example is loaded. Next: Site and jobs.")
        if has_own_site():
            message = tr("The example is loaded. The site panel keeps this project's own site.")
        self._show_message(message, Qgis.MessageLevel.Info)

    def _open_panel(self) -> None:
        if self.panel is None:
            from .site_panel import SitePanel

            self.panel = SitePanel(self._iface)
            self.panel.line_asked.connect(partial(self._run_command, self._draw_line))
            self.panel.form.settled.connect(lambda: self.viewer and self.viewer.redraw_line())
            self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        self.panel.setUserVisible(True)

    def _draw_line(self) -> None:
        self._open_viewer()
        self.viewer.begin_line()

    def _open_zoning(self) -> None:
        import processing

        from .project_site import other_options

        inputs, missing = found_inputs(other_options())
        self.dialog = processing.createAlgorithmDialog("slopezone:zoning", inputs)
        self.dialog.show()
        refuse_missing(missing)

    def _open_viewer(self) -> None:
        if self.viewer is None:
            from .viewer import SectionViewer

            self.viewer = SectionViewer(self._iface)
            self._iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.viewer)
        self.viewer.start()

    def _open_layout(self) -> None:
        from .print_layout import zoning_layout

        self._iface.openLayoutDesigner(zoning_layout(QgsProject.instance()))

    def _open_help(self) -> None:
        open_help("tutorial")
