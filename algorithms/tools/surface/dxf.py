"""The ground in a DXF drawing.

GDAL reads DXF too, but leaves out meshes, gives text as points, and differs between versions.
"""

from __future__ import annotations

import math
import struct
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...geodata.cad_layers import chosen_names, names_text
from ...geodata.height_units import Z_UNITS
from ...geodata.log import Log
from .dxf_entities import axes_of, geometry_of
from .dxf_tags import Record, decoded, records_in
from .survey import Part, Survey

# By the code in $INSUNITS.
_UNITS = {1: 0.0254, 2: Z_UNITS["ft"], 4: 0.001, 5: 0.01, 6: 1.0, 21: Z_UNITS["ftus"]}
# Ground may be in these, but only the program that wrote them can read them.
_OPAQUE = ("ACAD_PROXY_ENTITY", "AECC", "3DSOLID", "BODY", "REGION")
_FROZEN, _PAPER_SPACE, _INVISIBLE = 1, 67, 60
_DEEPEST_BLOCK = 20


@dataclass(eq=False)
class _Block:
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)
    parts: list[Part] = field(default_factory=list)
    inserts: list[Record] = field(default_factory=list)


class _Drawing:
    def __init__(self, records: Iterator[Record]) -> None:
        self.model, self.blocks = _Block(), defaultdict[str, _Block](_Block)
        self.unit: float | None = None
        self.hidden: set[str] = set()
        self.opaque: Counter[str] = Counter()
        self._code_page, self._uses = "", Counter[str]()
        section, block = "", self.model
        polyline: list[Record] = []
        for record in records:
            if record.kind == "VERTEX":
                polyline += [record] * bool(polyline)
                continue
            if polyline:
                self._add(block, polyline[0], polyline[1:])
                polyline = []
            if record.kind == "SECTION":
                section, block = self._text(next(v for c, v in record.tags if c == 2)), self.model
                self._read_header(record)
            elif record.kind == "LAYER" and (record.flags() & _FROZEN or record.flags(62) < 0):
                self.hidden.add(self._name(record, 2))
            elif record.kind == "BLOCK":
                block = self.blocks[self._name(record, 2).upper()]
                block.origin = record.point()
            elif record.kind == "POLYLINE":
                polyline = [record]
            elif section in ("ENTITIES", "BLOCKS"):
                self._add(block, record, ())

    def parts_in(self, block: _Block, depth: int = 0) -> list[Part]:
        """A block that is inserted once may hold ground. Any other is the symbol of a point."""
        parts = list(block.parts)
        for insert in block.inserts:
            name, layer = self._name(insert, 2).upper(), self._name(insert, 8)
            is_single = self._uses[name] == 1 and depth < _DEEPEST_BLOCK
            inner = self.parts_in(self.blocks[name], depth + 1) if is_single else []
            if any(part.vertices[:, 2].any() for part in inner):
                parts += _inserted(inner, insert, self.blocks[name].origin, layer)
            elif insert.number(30):
                parts.append(Part("points", np.array([insert.point()]) @ axes_of(insert), layer))
        return parts

    def _add(self, block: _Block, entity: Record, vertices: Sequence[Record]) -> None:
        if entity.flags(_PAPER_SPACE) or entity.flags(_INVISIBLE):
            return
        if entity.kind == "INSERT":
            block.inserts.append(entity)
            self._uses[self._name(entity, 2).upper()] += 1
        elif entity.kind.startswith(_OPAQUE) or entity.kind.endswith("SURFACE"):
            self.opaque[self._name(entity, 8)] += block is self.model
        elif (found := geometry_of(entity, vertices)) and len(found[1]):
            block.parts.append(Part(*found, self._name(entity, 8)))

    def _read_header(self, record: Record) -> None:
        for (code, name), (_, value) in zip(record.tags, record.tags[1:]):
            if code == 9 and name.strip() == b"$INSUNITS":
                self.unit = _UNITS.get(int(value))
            elif code == 9 and name.strip() == b"$DWGCODEPAGE":
                self._code_page = self._text(value)

    def _name(self, record: Record, code: int) -> str:
        return self._text(record.values.get(code, b"0"))

    def _text(self, text: bytes) -> str:
        return decoded(text, self._code_page)


def read_dxf(path: Path, named: str, log: Log) -> Survey:
    """Of the CAD layers `named`, or else of all that are switched on."""
    try:
        drawing = _Drawing(records_in(path.read_bytes()))
        parts = drawing.parts_in(drawing.model)
    except (ValueError, LookupError, ArithmeticError, StopIteration, struct.error, OSError):
        raise InputError(
            "{file} is damaged, cut short, or not a DXF file. Export it again.", file=path.name
        ) from None
    opaque, layers = {*+drawing.opaque}, {part.layer for part in parts}
    if named:
        chosen = set(chosen_names(path.name, sorted(layers | opaque), named))
    else:
        hidden = {name.casefold() for name in drawing.hidden}
        chosen = {name for name in layers | opaque if name.casefold() not in hidden}
        if layers - chosen:
            log.warn(
                "{file}: these layers are frozen or switched off, and are not read unless they are "
                "named: {layers}.",
                file=path.name,
                layers=names_text(layers - chosen),
            )
    if opaque & chosen:
        log.warn(
            "{file} has solids or objects of Civil 3D, which cannot be read, on these layers: "
            "{layers}. If they are ground, export them as LandXML, or explode them to 3D faces.",
            file=path.name,
            layers=names_text(opaque & chosen),
        )
    parts = [part for part in parts if part.layer in chosen]
    return Survey(path.name, parts, drawing_unit=drawing.unit)


def _inserted(
    parts: Sequence[Part], insert: Record, origin: Sequence[float], layer: str
) -> list[Part]:
    """What is on layer 0 of a block takes the layer of its insert."""
    angle = math.radians(insert.number(50))
    cos, sin = math.cos(angle), math.sin(angle)
    scale = np.diag([insert.number(code, 1.0) for code in (41, 42, 43)])
    turn, axes = scale @ [[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]], axes_of(insert)
    return [
        replace(
            part,
            vertices=((part.vertices - origin) @ turn + insert.point()) @ axes,
            layer=layer if part.layer == "0" else part.layer,
        )
        for part in parts
    ]
