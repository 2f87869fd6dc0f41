"""The cells of an XLSX workbook, with the standard library alone: QGIS ships no reader."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from xml.parsers import expat

from ..errors import InputError
from ..language import tr
from .sheet import MAX_UNPACKED_MEGABYTES, Labelled, Line, Percent, Sheet, check_size, is_blank

_DATE_FORMATS = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)}
_PERCENT_FORMATS = {9, 10}
_MAX_DEPTH = 100
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    expat.ExpatError,
    LookupError,
    ValueError,
    EOFError,
    RuntimeError,
    OSError,
)


@dataclass(frozen=True)
class _Element:
    tag: str
    parent: str
    attributes: dict[str, str]
    text: str


@dataclass(frozen=True)
class _Format:
    """How a number is shown. `kind` is "date", "percent" or empty."""

    kind: str = ""
    label: str = ""
    scale: float = 1.0


@dataclass(frozen=True)
class _Book:
    archive: zipfile.ZipFile
    strings: list[str]
    # One for each cell style.
    formats: list[_Format]
    epoch: datetime


def read_workbook(data: bytes, name: str, wanted: str | None) -> dict[str, Sheet]:
    """The sheet called `wanted`, or else every visible sheet, by title."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _sheets(archive, name, wanted)
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(
            "{table} is damaged, or is not an XLSX workbook. Open it in a spreadsheet and save it "
            "as XLSX or CSV.",
            table=name,
        ) from None


def _sheets(archive: zipfile.ZipFile, name: str, wanted: str | None) -> dict[str, Sheet]:
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_MEGABYTES * 1e6:
        raise InputError(
            "{table} unpacks to more than {limit} MB. Copy the table into a workbook of its own.",
            table=name,
            limit=MAX_UNPACKED_MEGABYTES,
        )
    main = dict(_links(archive, "").values())["officeDocument"]
    links = _links(archive, main)
    parts = dict(links.values())
    contents = [e for e in _elements(archive, main) if e.tag in ("sheet", "workbookPr")]
    from_1904 = any(e.attributes.get("date1904") in ("1", "true") for e in contents)
    book = _Book(
        archive,
        _strings(archive, parts["sharedStrings"]) if "sharedStrings" in parts else [],
        _formats(archive, parts["styles"]) if "styles" in parts else [],
        datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30),
    )
    tabs = [e.attributes for e in contents if e.tag == "sheet"]
    sheets: dict[str, Sheet] = {}
    cells = 0
    for tab in _chosen(tabs, name, wanted):
        title = tab["name"]
        place = tr("{table}, sheet {sheet}", table=name, sheet=title) if len(tabs) > 1 else name
        lines = _lines(book, links[tab["id"]][1], place)
        cells += sum(len(line.cells) for line in lines)
        check_size(name, 0, 0, cells)
        sheets[title] = Sheet(place, lines)
    return sheets


def _chosen(tabs: list[dict[str, str]], name: str, wanted: str | None) -> list[dict[str, str]]:
    if wanted is None:
        return [tab for tab in tabs if tab.get("state", "visible") == "visible"]
    for tab in tabs:
        if tab["name"].strip().casefold() == wanted.strip().casefold():
            return [tab]
    raise InputError(
        "{table} has no sheet '{sheet}'. Choose one of: {sheets}.",
        table=name,
        sheet=wanted,
        sheets=", ".join(tab["name"] for tab in tabs),
    )


def _elements(archive: zipfile.ZipFile, part: str) -> Iterator[_Element]:
    """Each element as it closes, without namespaces. A DTD, and so any entity, is refused."""
    opened: list[tuple[str, dict[str, str], list[str]]] = [("", {}, [])]
    closed: list[_Element] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(opened) > _MAX_DEPTH:
            raise expat.ExpatError
        local = {name.rpartition(":")[2]: value for name, value in attributes.items()}
        opened.append((tag.rpartition(":")[2], local, []))

    def end(_: str) -> None:
        tag, attributes, text = opened.pop()
        closed.append(_Element(tag, opened[-1][0], attributes, "".join(text)))

    def refuse(*_: object) -> None:
        raise expat.ExpatError

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = lambda text: opened[-1][2].append(text)
    with archive.open(part) as stream:
        while True:
            chunk = stream.read(1 << 18)
            parser.Parse(chunk, not chunk)
            yield from closed
            closed.clear()
            if not chunk:
                return


def _links(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The kind and the path of each part that `part` refers to, by id."""
    folder, file = posixpath.split(part)
    links = {}
    for element in _elements(archive, posixpath.join(folder, "_rels", f"{file}.rels")):
        if element.tag == "Relationship":
            link = element.attributes
            path = posixpath.normpath(posixpath.join(folder, link["Target"])).lstrip("/")
            links[link["Id"]] = (posixpath.basename(link["Type"]), path)
    return links


def _strings(archive: zipfile.ZipFile, part: str) -> list[str]:
    strings, text = [], _Text()
    for element in _elements(archive, part):
        text.add(element)
        if element.tag == "si":
            strings.append(text.take())
    return strings


class _Text:
    """Gathers the runs of one string. A raised 12 after 10 is a power, not the number 1012."""

    def __init__(self) -> None:
        self._runs: list[str] = []
        self._raised = False

    def add(self, element: _Element) -> None:
        if element.tag == "vertAlign":
            self._raised = element.attributes.get("val") == "superscript"
        elif element.tag == "t" and element.parent != "rPh":
            power = self._raised and re.match(r"[-−\d]", element.text)
            self._runs.append(f"^{element.text}" if power else element.text)
            self._raised = False

    def take(self) -> str:
        text, self._runs = "".join(self._runs), []
        return re.sub("_x(00[0-9A-Fa-f]{2})_", lambda code: chr(int(code[1], 16)), text)


def _formats(archive: zipfile.ZipFile, part: str) -> list[_Format]:
    known = dict.fromkeys(_DATE_FORMATS, _Format("date"))
    known |= dict.fromkeys(_PERCENT_FORMATS, _Format("percent"))
    styles = []
    for element in _elements(archive, part):
        if element.parent == "numFmts":
            known[int(element.attributes["numFmtId"])] = _format(element.attributes["formatCode"])
        elif element.parent == "cellXfs":
            styles.append(int(element.attributes.get("numFmtId", 0)))
    return [known.get(style, _Format()) for style in styles]


def _format(code: str) -> _Format:
    """The label is the text after the last digit, in the part of the code for positive numbers."""
    tokens = re.findall(r'(?is)"[^"]*"|\[[^\]]*\]|[\\_*].|general|.', code)
    signs = "".join(token for token in tokens if len(token) == 1)
    if re.search("(?i)[dmyhs]", signs):
        return _Format("date")
    if "%" in signs:
        return _Format("percent")
    tokens = tokens[: tokens.index(";")] if ";" in tokens else tokens
    digits = [i for i, token in enumerate(tokens) if token.lower() in ("0", "#", "?", "general")]
    after = tokens[digits[-1] + 1 :] if digits else []
    texts = (
        re.sub(r'^\[\$|-\w+\]$|\]$|["\\]', "", t) for t in after if not re.match(r"[_*,]|\[[^$]", t)
    )
    label = "".join(texts).strip(" .")
    return _Format("", label if re.search(r"[^\W\d]|[°%]", label) else "", 1e-3 ** after.count(","))


def _lines(book: _Book, part: str, name: str) -> list[Line]:
    rows: dict[int, list[object]] = {}
    cells: list[object] = []
    stored: dict[str, str] = {}
    text = _Text()
    number, column, count = 0, -1, 0
    for element in _elements(book.archive, part):
        text.add(element)
        if element.parent == "c":
            stored[element.tag] = text.take() if element.tag == "is" else element.text
        elif element.tag == "c":
            address = element.attributes.get("r")
            column = _position(address)[1] if address else column + 1
            value, stored = _value(book, element.attributes, stored), {}
            if not is_blank(value):
                check_size(name, len(rows) + 1, column + 1, count)
                cells += [None] * (column + 1 - len(cells))
                cells[column] = value
        elif element.tag == "row":
            number = int(element.attributes.get("r", number + 1))
            if cells:
                rows[number] = cells
            cells, column, count = [], -1, count + len(cells)
        elif element.tag == "mergeCell":
            count += _fill_down(rows, element.attributes["ref"])
            check_size(name, 0, 0, count)
    return [Line(number, cells) for number, cells in rows.items()]


def _position(address: str) -> tuple[int, int]:
    """The row from 1 and the column from 0 of an address such as B7."""
    letters = address.rstrip("0123456789")
    column = 0
    for letter in letters[:4].upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(address[len(letters) :]), column - 1


def _fill_down(rows: dict[int, list[object]], merged: str) -> int:
    """A cell merged over several rows applies to each. Returns the number of cells touched."""
    (top, column), (bottom, _) = _position(merged.split(":")[0]), _position(merged.split(":")[-1])
    if column >= len(rows.get(top, ())):
        return 0
    below = range(top + 1, min(bottom, next(reversed(rows)), top + 10_000) + 1)
    touched = len(below)
    for cells in (rows[number] for number in below if number in rows):
        touched += max(column - len(cells), 0)
        cells += [None] * (column + 1 - len(cells))
        cells[column] = rows[top][column]
    return touched


def _value(book: _Book, attributes: dict[str, str], stored: dict[str, str]) -> object:
    kind, text = attributes.get("t", "n"), stored.get("is", stored.get("v", ""))
    if not text:
        # A formula that was never calculated must not pass for an empty cell.
        return f"={stored['f']}" if "f" in stored and kind != "str" else None
    if kind == "b":
        return text == "1"
    style = int(attributes.get("s", 0))
    shown = book.formats[style] if style < len(book.formats) else _Format()
    if kind != "n":
        text = book.strings[int(text)] if kind == "s" else text
        # A number that was pasted as text is in the same unit as its neighbours.
        is_number = shown.label and re.fullmatch(r"[\d.,]+", text)
        return f"{text} {shown.label}" if is_number else text
    number = float(text)
    if shown.kind == "date" and 0 <= number < 2_900_000:
        return book.epoch + timedelta(seconds=round(number * 86400))
    if shown.label:
        return Labelled(number, shown.label, shown.scale)
    return Percent(number) if shown.kind == "percent" else number
