"""AGS4, the exchange format of site investigations: named groups, each a table with units."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError
from ..geodata.log import Log
from ..language import tr
from .delimited import decoded
from .fields import Field
from .matching import Match
from .reading import Record
from .sheet import Line, Sheet
from .sources import contents
from .values import read_values


@dataclass(frozen=True)
class Group:
    """The first cell of each line is its kind: HEADING, UNIT or DATA."""

    file: str
    name: str
    headings: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)

    def records(self, fields: Sequence[Field], log: Log) -> list[Record]:
        """Each field is named by its AGS heading. One that the group lacks is None."""
        matches = [self._match(f) for f in fields if self.lines and self._has(f)]
        places = [tr("{table}, line {row}", table=self.file, row=x.number) for x in self.lines]
        for line, place in zip(self.lines, places):
            if len(line.cells) < len(self.headings) or any(line.cells[len(self.headings) :]):
                raise InputError(
                    "{place}: the group {group} has {headings} headings, but this line has {cells} "
                    "values. Correct its quotation marks, or export the file again.",
                    place=place,
                    group=self.name,
                    headings=len(self.headings) - 1,
                    cells=len(line.cells) - 1,
                )
        rows = read_values(Sheet(self.file, self.lines), self.lines, places, matches, log)
        absent = dict.fromkeys(f.name for f in fields)
        return [Record(absent | row, places[i], i, {}) for i, row in enumerate(rows)]

    def _has(self, wanted: Field) -> bool:
        if wanted.required and wanted.name not in self.headings:
            raise InputError(
                "{table}: the group {group} has no heading {heading}; it has {headings}. Export "
                "the file with it.",
                table=self.file,
                group=self.name,
                heading=wanted.name,
                headings=", ".join(self.headings[1:]) or "-",
            )
        return wanted.name in self.headings

    def _match(self, wanted: Field) -> Match:
        column = self.headings.index(wanted.name)
        unit = self.units[column] if wanted.quantity.factors and column < len(self.units) else ""
        if unit and wanted.quantity.factor(unit) is None:
            raise InputError(
                "{table}, column '{column}': '{unit}' is not a known unit of {field}. Use one of: "
                "{units}.",
                table=self.file,
                column=wanted.name,
                unit=unit,
                field=wanted.quantity.name,
                units=wanted.quantity.usual,
            )
        return Match(wanted, column, wanted.name, unit)


@dataclass(frozen=True)
class AgsFile:
    name: str
    groups: Mapping[str, Group]

    def __getitem__(self, name: str) -> Group:
        """A group that the file lacks has no lines."""
        return self.groups.get(name) or Group(self.name, name)


def is_ags(source: Path) -> bool:
    return _file(source).suffix.lower() == ".ags"


def read_ags(source: Path, log: Log) -> AgsFile:
    name = _file(source).name
    text = decoded(contents(_file(source)), name, log)
    if text.lstrip().startswith('"**'):
        raise InputError("{table} is in AGS 3. Export or convert it to AGS4.", table=name)
    groups: dict[str, Group] = {}
    group = Group(name, "")
    for line in _lines(text, name):
        cells = [str(cell).strip() for cell in line.cells]
        kind = cells[0].upper()
        if kind == "GROUP" and len(cells) > 1:
            group = Group(name, cells[1].upper())
            if groups.setdefault(group.name, group) is not group:
                raise InputError(
                    "{table}, line {row}: the group {group} starts a second time. Merge the files "
                    "with an AGS editor, not end to end.",
                    table=name,
                    row=line.number,
                    group=group.name,
                )
        elif kind == "HEADING":
            group.headings[:] = [cell.upper() for cell in cells]
        elif kind == "UNIT":
            group.units[:] = cells
        elif kind != "TYPE":
            # A broken line is kept, so that it is refused if its group is ever read.
            group.lines.append(Line(line.number, cells if kind == "DATA" else cells[:1]))
    if not groups:
        raise InputError(
            '{table} is not an AGS4 file: no line starts with "GROUP". Export it again as AGS4.',
            table=name,
        )
    return AgsFile(name, groups)


def _file(source: Path) -> Path:
    return Path(str(source).partition("|")[0])


def _lines(text: str, name: str) -> list[Line]:
    reader = csv.reader(io.StringIO(text, newline=""), skipinitialspace=True)
    try:
        return [Line(reader.line_num, cells) for cells in reader if "".join(cells).strip()]
    except csv.Error:
        raise InputError(
            "{table}, line {row}: a quotation mark is not closed. Correct the line, or export the "
            "file again.",
            table=name,
            row=reader.line_num,
        ) from None
