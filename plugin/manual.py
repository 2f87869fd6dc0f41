"""The manual's pages, which come with the plugin, in a window that needs no network."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QImage, QTextDocument
from qgis.PyQt.QtWidgets import QDialog, QHBoxLayout, QListWidget, QTextBrowser, QWidget

from ..algorithms.language import tr

_DOCS = Path(__file__).resolve().parent.parent / "docs"
_FIRST = (
    "tutorial",
    *(f"how-to/{job}" for job in ("area", "road", "route", "pit", "rain")),
    *("glossary", "site-panel", "viewer", "sheets"),
)


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("SlopeZone help"))
        self.setWindowFlag(Qt.WindowType.WindowMaximizeButtonHint)
        screen = parent.screen().availableGeometry()
        self.resize(min(1240, screen.width() - 40), min(760, screen.height() - 80))
        first = [_DOCS / f"{name}.md" for name in _FIRST]
        found = (*first, *sorted(_DOCS.glob("*.md")), *sorted(_DOCS.glob("*/*.md")))
        self._pages = [path for path in dict.fromkeys(found) if path.is_file()]
        self.contents = QListWidget()
        self.contents.addItems([_title(path) for path in self._pages])
        self.contents.setFixedWidth(250)
        self.contents.setWordWrap(True)
        self.page = _Page()
        self.page.anchorClicked.connect(self._follow)
        layout = QHBoxLayout(self)
        layout.addWidget(self.contents)
        layout.addWidget(self.page)
        self.contents.currentRowChanged.connect(lambda row: self.page.show_file(self._pages[row]))

    def open_page(self, name: str) -> None:
        """`name` is a file of docs, without its suffix. An unknown one opens the first page."""
        path = _DOCS / f"{name}.md"
        self.contents.setCurrentRow(self._pages.index(path) if path in self._pages else 0)

    def _follow(self, link: QUrl) -> None:
        if link.scheme() in ("http", "https"):
            QDesktopServices.openUrl(link)
            return
        target = (self._pages[self.contents.currentRow()].parent / link.path()).resolve()
        for row, path in enumerate(self._pages):
            if path in (target, target / "README.md"):
                self.contents.setCurrentRow(row)
        self.page.scroll_to(link.fragment())


class _Page(QTextBrowser):
    def __init__(self) -> None:
        super().__init__()
        self.setOpenLinks(False)
        self._folder = _DOCS
        self._document: QTextDocument | None = None

    def show_file(self, path: Path) -> None:
        self._folder = path.parent
        # A document that is already on show would be laid out again for each cell of a table.
        document = QTextDocument(self)
        document.setMarkdown(re.sub(r"<!--.*?-->", "", path.read_text(encoding="utf-8")))
        self.setDocument(document)
        if self._document is not None:
            self._document.deleteLater()
        self._document = document

    def scroll_to(self, anchor: str) -> None:
        """Markdown's headings have no anchors in Qt."""
        block = self.document().begin()
        while anchor and block.isValid():
            words = re.sub(r"[^\w -]", "", block.text().lower()).split()
            if block.blockFormat().headingLevel() and "-".join(words) == anchor:
                top = self.document().documentLayout().blockBoundingRect(block).top()
                self.verticalScrollBar().setValue(int(top))
                return
            block = block.next()

    def loadResource(self, kind: int, name: QUrl) -> Any:
        """A picture, no wider than the page."""
        picture, room = QImage(str(self._folder / name.path())), self.width() - 40
        if picture.width() <= room:
            return picture
        return picture.scaledToWidth(room, Qt.TransformationMode.SmoothTransformation)


def _title(path: Path) -> str:
    lines = path.read_text(encoding="utf-8").splitlines()
    return next((line[2:].replace("`", "") for line in lines if line.startswith("# ")), path.stem)
