"""A DXF file, as text or binary, as a run of records with their tags."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ...errors import stop_if_cancelled

_BINARY = b"AutoCAD Binary DXF\r\n\x1a\0"
# The ranges of group codes that a binary file stores as numbers, by their format in `struct`.
_RANGES = {
    "<d": ((10, 59), (110, 149), (210, 239), (460, 469), (1010, 1059)),
    "<h": ((60, 79), (170, 179), (270, 289), (370, 389), (400, 409), (1060, 1070)),
    "<i": ((90, 99), (420, 429), (440, 459), (1071, 1071)),
    "<q": ((160, 169),),
    "<B": ((290, 299),),
}
_FORMATS = {
    code: struct.Struct(form)
    for form, ranges in _RANGES.items()
    for low, high in ranges
    for code in range(low, high + 1)
}
_CHUNKS = (*range(310, 320), 1004)


@dataclass(frozen=True, eq=False)
class Record:
    """An entity, a table's entry or the mark of a section. Text is still bytes."""

    kind: str
    tags: list[tuple[int, Any]]
    # The last value under each code.
    values: dict[int, Any]

    def number(self, code: int, default: float = 0.0) -> float:
        return number_of(self.values.get(code, default))

    def flags(self, code: int = 70) -> int:
        return int(self.number(code))

    def point(self, code: int = 10) -> tuple[float, float, float]:
        return self.number(code), self.number(code + 10), self.number(code + 20)

    def every(self, code: int) -> list[float]:
        return [number_of(value) for tag, value in self.tags if tag == code]


def number_of(value: Any) -> float:
    """Some exporters write their locale's decimal comma."""
    return float(value.replace(b",", b".") if isinstance(value, bytes) else value)


def records_in(data: bytes) -> Iterator[Record]:
    """Raises ValueError, LookupError or struct.error if the file is damaged or cut short."""
    kind = last = ""
    tags: list[tuple[int, Any]] = []
    for code, value in _binary_tags(data) if data.startswith(_BINARY) else _text_tags(data):
        if code:
            tags.append((code, value))
            continue
        stop_if_cancelled()
        if kind:
            yield Record(kind, tags, dict(tags))
        last, kind, tags = kind, value.strip().decode("latin-1").upper(), []
        if kind == "EOF":
            return
    if "ENDSEC" not in (kind, last):
        raise ValueError


def decoded(text: bytes, code_page: str) -> str:
    """Releases from 2007 on are in UTF-8, whatever code page they name."""
    try:
        name = text.decode()
    except UnicodeDecodeError:
        try:
            name = text.decode("cp" + re.sub(r"\D", "", code_page), errors="replace")
        except LookupError:
            name = text.decode("latin-1")
    return re.sub(
        r"\\U\+([0-9A-Ca-cEeFf][0-9A-Fa-f]{3})", lambda m: chr(int(m[1], 16)), name
    ).strip()


def _text_tags(data: bytes) -> Iterator[tuple[int, Any]]:
    text = data.removeprefix(b"\xef\xbb\xbf").lstrip().replace(b"\r\r\n", b"\n")
    lines = iter(text.splitlines())
    return ((int(code), value) for code, value in zip(lines, lines))


def _binary_tags(data: bytes) -> Iterator[tuple[int, Any]]:
    at = len(_BINARY)
    # Up to release 12 a group code takes one byte, and the file starts with code 0.
    wide = data[at + 1] == 0
    while at < len(data):
        if wide or data[at] == 255:
            at += not wide
            code, at = int.from_bytes(data[at : at + 2], "little"), at + 2
        else:
            code, at = data[at], at + 1
        if form := _FORMATS.get(code):
            yield code, form.unpack_from(data, at)[0]
            at += form.size
        elif code in _CHUNKS:
            at += 1 + data[at]
        else:
            end = data.index(0, at)
            yield code, data[at:end]
            at = end + 1
