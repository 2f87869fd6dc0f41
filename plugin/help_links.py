"""The Help buttons of dialogs and panels, which all open pages of one manual window."""

from __future__ import annotations

from typing import Any

from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QApplication, QWidget

from ..processing import HELP_SCHEME, help_url


def open_help(page: str) -> None:
    """`page` is a file of docs, without its suffix."""
    QDesktopServices.openUrl(QUrl(help_url(page)))


class HelpLinks(QObject):
    """A Processing dialog can only hand its Help to the desktop, which hands ours back here."""

    def __init__(self, window: QWidget) -> None:
        super().__init__()
        self._window = window
        self.manual: Any = None
        QDesktopServices.setUrlHandler(HELP_SCHEME, self, "follow")

    @pyqtSlot(QUrl)
    def follow(self, url: QUrl) -> None:
        from .manual import Manual

        # A modal dialog, such as the model designer's, blocks every window but its own children.
        parent = QApplication.activeModalWidget() or self._window
        if self.manual is None or sip.isdeleted(self.manual) or self.manual.parent() is not parent:
            self._close_manual()
            self.manual = Manual(parent)
        self.manual.show()
        self.manual.open_page(url.path())
        self.manual.raise_()
        self.manual.activateWindow()

    def close(self) -> None:
        QDesktopServices.unsetUrlHandler(HELP_SCHEME)
        self._close_manual()

    def _close_manual(self) -> None:
        if self.manual is not None and not sip.isdeleted(self.manual):
            sip.delete(self.manual)
