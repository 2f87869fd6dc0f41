"""A LandXML file as a tree of elements, with its units and its coordinate system."""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

import numpy as np

from ..arrays import Array
from ..errors import InputError, stop_if_cancelled
from .height_units import metres_in
from .log import Log
from .services import Geo

_SUFFIXES = (".xml", ".landxml")
_HEAD_BYTES, _CHUNK = 1 << 14, 1 << 20
_MAX_DEPTH = 100
# The parts of the file that every reader needs.
_COMMON = ("Units", "CoordinateSystem", "CgPoints")
_OTHER_UNITS = {"inch": 0.0254, "mile": 1609.344}


@dataclass(eq=False)
class Element:
    tag: str
    attributes: dict[str, str]
    children: list[Element] = field(default_factory=list)
    text: str = ""
    # A surface has millions of points and faces, so of those only the id and the text are kept.
    items: list[tuple[str, str]] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.attributes.get("name", "").strip()

    def child(self, tag: str) -> Element | None:
        return next((child for child in self.children if child.tag == tag), None)

    def all(self, *tags: str) -> Iterator[Element]:
        """At any depth, in the file's order."""
        for child in self.children:
            yield from [child] if child.tag in tags else child.all(*tags)

    def number(self, attribute: str, default: float = math.nan) -> float:
        """Raises ValueError if the attribute is there and is no number."""
        text = self.attributes.get(attribute, "").strip()
        return float(text.replace(",", ".")) if text else default


@dataclass(frozen=True, eq=False)
class LandXml:
    name: str
    root: Element
    # Metres in one unit of length, and of height.
    units: tuple[float, float]
    # WKT, if it names a system.
    crs: str | None


def is_landxml(path: Path) -> bool:
    """GML may have the same suffix."""
    if path.suffix.lower() not in _SUFFIXES:
        return False
    with suppress(OSError), path.open("rb") as stream:
        return (
            re.search(rb"<(\w+:)?LandXML", stream.read(_HEAD_BYTES).replace(b"\0", b"")) is not None
        )
    return False


def read_landxml(path: Path, parts: Collection[str], geo: Geo, log: Log) -> LandXml:
    """Of the root's children only `parts` are kept."""
    try:
        root = _parsed(path, {*parts, *_COMMON})
    except (expat.ExpatError, LookupError, UnicodeError, OSError) as error:
        raise InputError(
            "{file} cannot be read as LandXML: {reason}. Export it again.",
            file=path.name,
            reason=getattr(error, "strerror", None) or error,
        ) from None
    return LandXml(path.name, root, _units(path.name, root), _crs(path.name, root, geo, log))


def numbers_in(text: str) -> Array:
    """Raises ValueError if any word is no number. Some programs write a decimal comma."""
    is_separator = "." in text or len(text.split()) == 1
    return np.array(text.replace(",", " " if is_separator else ".").split(), float)


def _parsed(path: Path, parts: Collection[str]) -> Element:
    opened: list[tuple[Element, list[str]]] = [(Element("", {}), [])]

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(opened) > _MAX_DEPTH:
            raise expat.ExpatError("elements are nested too deeply")
        opened.append((Element(tag.rpartition(":")[2], attributes), []))

    def end(_: str) -> None:
        element, text = opened.pop()
        if len(opened) > 2 and opened[2][0].tag not in parts:
            return
        element.text, parent = "".join(text), opened[-1][0]
        if element.tag not in ("P", "F"):
            parent.children.append(element)
        # A face outside the surface's boundary is kept in the file, and marked invisible.
        elif element.attributes.get("i") not in ("1", "true"):
            parent.items.append((element.attributes.get("id", ""), element.text))

    def refuse(*_: object) -> None:
        # With no document type there are no entities to expand or to fetch.
        raise expat.ExpatError("it declares a DOCTYPE")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda text: opened[-1][1].append(text)
    with path.open(encoding=_encoding(path), errors="replace") as stream:
        chunk = stream.read(_CHUNK).lstrip("\ufeff \t\r\n")
        while chunk:
            stop_if_cancelled()
            parser.Parse(chunk, False)
            chunk = stream.read(_CHUNK)
        parser.Parse("", True)
    return opened[0][0].children[0]


def _encoding(path: Path) -> str:
    """expat itself knows no encoding of several bytes but Unicode's."""
    with path.open("rb") as stream:
        head = stream.read(200)
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", head)
    # Programs that build the text in memory declare UTF-16, and then save it as UTF-8.
    return declared[1].decode() if declared and b"utf" not in declared[1].lower() else "utf-8"


def _units(file: str, root: Element) -> tuple[float, float]:
    system = next(root.all("Metric", "Imperial"), None)
    stated = {} if system is None else system.attributes
    words = [stated.get(name, "") for name in ("linearUnit", "elevationUnit")]
    length, height = (metres_in(word) or _OTHER_UNITS.get(word) for word in words)
    if length is None:
        raise InputError(
            "{file} states no known unit of length. Export it again, with its Units.", file=file
        )
    # The schema has only one word for feet of height.
    return length, height if height and not math.isclose(height, length, rel_tol=1e-4) else length


def _crs(file: str, root: Element, geo: Geo, log: Log) -> str | None:
    system = root.child("CoordinateSystem")
    if system is None:
        return None
    code = re.fullmatch(
        r"(?i)\s*(?:epsg:)?([1-9]\d{3,5})\s*", system.attributes.get("epsgCode", "")
    )
    wkt = re.match(r"(?s)\s*[A-Z_]+\[.*", system.attributes.get("ogcWktCode", ""))
    for definition in filter(None, (code and f"EPSG:{code[1]}", wkt and wkt[0])):
        with suppress(InputError):
            # Its coordinates are lengths, whatever it declares.
            if (crs := geo.crs(definition)).kind != "geographic":
                return crs.wkt
    if name := system.name or system.attributes.get("desc"):
        log.note(
            "{file} names its coordinate system, {name}, without a code that is known.",
            file=file,
            name=name[:80],
        )
    return None
