"""How the toolbox shows a tool. It imports nothing of the engine."""

from __future__ import annotations

from dataclasses import dataclass

from qgis.core import QgsProcessingAlgorithm
from qgis.PyQt.QtGui import QIcon

from . import ICON, help_url


@dataclass(frozen=True)
class ToolboxEntry:
    """The title, the group and the help are translated."""

    name: str
    title: str
    group_id: str
    group: str
    help: str


class ToolboxAlgorithm(QgsProcessingAlgorithm):
    def __init__(self, entry: ToolboxEntry) -> None:
        super().__init__()
        self.entry = entry

    def name(self) -> str:
        return self.entry.name

    def displayName(self) -> str:
        return self.entry.title

    def groupId(self) -> str:
        return self.entry.group_id

    def group(self) -> str:
        return self.entry.group

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def shortDescription(self) -> str:
        return self.shortHelpString().split("\n")[0]

    def shortHelpString(self) -> str:
        return self.entry.help

    def helpUrl(self) -> str:
        return help_url(f"reference/{self.entry.name}")
