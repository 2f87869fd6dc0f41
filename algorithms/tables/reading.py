"""A table, or a layer's attributes, as rows of the fields that a tool wants, in our units."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..geodata.layer import Layer
from ..geodata.log import Log
from ..language import tr
from .fields import Field, Heading, heading_fit
from .header import Header, Wanted, header_of, headings_of, upright
from .matching import Match, match_columns, warn_of_title
from .quantities import TEXT
from .sheet import Line, Sheet, is_blank
from .sources import file_sheet, layer_sheet
from .spelling import cell_text
from .unused import unread_columns
from .values import note_units, read_values, with_cell_units

_TOTAL = re.compile(
    r"(?i)(total|sum|average|mean|min(imum)?|max(imum)?|std\.? dev\.?|итого|всего|мин(имум)?|"
    r"макс(имум)?|(среднее|ср\.|минимальное|максимальное)( знач(ение)?)?)[.:]?"
)
_COMMENT = re.compile(
    r"(?i)#(?!\d)|```|\*+ ?[^\s*]+ [^*]+$|[¹²³⁴⁵†]|(notes?|примечани[ея]|source|источник) ?[.:]"
)


@dataclass(frozen=True)
class Record:
    """`record["name"]` is a str, float or datetime; None if the cell is blank or absent."""

    values: Mapping[str, Any]
    # For messages: "soils.csv, row 4 (Loam)".
    place: str
    # From 0: its position in a layer's rows and geometries, or among a file's rows.
    index: int
    # The cells of the columns that no field claims, as they are, by heading.
    extra: Mapping[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.values[name]


@dataclass(frozen=True)
class Table:
    name: str
    rows: tuple[Record, ...]
    # By field: the heading of each column that was found, and the unit of each that states one.
    columns: Mapping[str, str]
    units: Mapping[str, str]
    # The keys of each record's `extra`.
    extra_columns: tuple[str, ...]
    # Those of them that hold data, and of which nothing has been said yet.
    unread: tuple[Heading, ...] = ()


def read_table(
    source: Path | Layer,
    fields: Sequence[Field],
    log: Log,
    chosen: Mapping[str, str | None] | None = None,
    *,
    names_unused: bool = True,
) -> Table:
    """`chosen` gives the column that the user picked for a field, by the field's name.

    A layer with geometry yields one record for each feature. The first text field labels the rows.
    Columns that no field claims are warned of, but for a layer's attributes, or if the caller
    clears `names_unused`. It then calls `name_unused_columns` itself, if they matter.
    """
    wanted = Wanted(fields, {name: column for name, column in (chosen or {}).items() if column})
    attributes = isinstance(source, Layer) and source.geometries is not None
    sheet = _sheet(source, wanted, log)
    if attributes:
        header = Header(0, 1, headings_of(sheet.lines[:1]))
    else:
        sheet = upright(sheet, wanted)
        header = header_of(sheet.lines, wanted)
    matches = match_columns(sheet.name, header.headings, fields, chosen or {}, attributes, log)
    lines = sheet.lines[1:] if attributes else _value_lines(sheet, header, log)
    matches = [with_cell_units(sheet, lines, match, log) for match in matches]
    if not attributes:
        _check_widths(sheet, header.headings, lines, log)
        titles = _titles(sheet, header)
        for match in (match for match in matches if not match.unit):
            warn_of_title(sheet.name, titles, match, log)
    note_units(sheet.name, matches, log)
    columns = {match.field.name: match.heading for match in matches}
    taken = {match.column for match in matches}
    spare = {i: h for i, h in enumerate(header.headings) if h.parts and i not in taken}
    absent = [field for field in fields if field.name not in columns]
    places = [_place(sheet, line, matches, attributes) for line in lines]
    values = read_values(sheet, lines, places, matches, log)
    unread = unread_columns(sheet.name, spare, lines, fields, absent, attributes, log)
    blank, extra = dict.fromkeys(field.name for field in absent), _extra_columns(spare)
    rows = tuple(
        Record(blank | row, place, line.number - 1, {h: line.at(i) for h, i in extra.items()})
        for line, place, row in zip(lines, places, values)
    )
    units = {match.field.name: match.unit for match in matches if match.unit}
    table = Table(sheet.name, rows, columns, units, tuple(extra), tuple(unread))
    if names_unused and not attributes:
        name_unused_columns(table, log)
    return table


def headings_in(source: Path | Layer, fields: Sequence[Field]) -> Sequence[Heading]:
    """Those that `read_table` would find, for a reader whose fields depend on them."""
    wanted = Wanted(fields, {})
    sheet = _sheet(source, wanted, Silence())
    if isinstance(source, Layer) and source.geometries is not None:
        return headings_of(sheet.lines[:1])
    return header_of(upright(sheet, wanted).lines, wanted).headings


def cells_in(source: Path | Layer, fields: Sequence[Field]) -> Sheet:
    """As they lie, for a reader of a table that has no fixed columns."""
    return _sheet(source, Wanted(fields, {}), Silence())


class Silence:
    """A log for a first look at a table, which will be read again."""

    def note(self, template: str, /, **values: object) -> None:
        pass

    assume = warn = note


def name_unused_columns(table: Table, log: Log, harmless: Sequence[Field] = ()) -> None:
    """A warning for those with data, and a note for remarks and for what `harmless` names."""
    unread = [h.text for h in table.unread if not any(heading_fit(h, f) for f in harmless)]
    if unread:
        log.warn(
            "{table}: these columns were not read: {columns}. If the results should depend on "
            "one, give it a name that the tool's help lists.",
            table=table.name,
            columns=", ".join(unread[:30] + ["…"] * (len(unread) > 30)),
        )
    if others := [heading for heading in table.extra_columns if heading not in unread]:
        log.note(
            "{table}: these columns are not used: {columns}.",
            table=table.name,
            columns=", ".join(others),
        )


def _sheet(source: Path | Layer, wanted: Wanted, log: Log) -> Sheet:
    if isinstance(source, Layer):
        return layer_sheet(source)
    sheet, fields = file_sheet(source, wanted, log), wanted.fields
    if not sheet.lines:
        raise InputError(
            "{table} is empty. It needs a header with the columns {columns}, and rows under it.",
            table=sheet.name,
            columns=", ".join(f.name for f in [f for f in fields if f.required] or fields),
        )
    return sheet


def _is_comment(line: Line, header: Header) -> bool:
    alone = len(header.headings) > 1 and all(map(is_blank, line.cells[1:]))
    return alone and _COMMENT.match(cell_text(line.at(0))) is not None


def _titles(sheet: Sheet, header: Header) -> list[str]:
    """The text above the header, and that of the comments and footnotes under it."""
    comments = [line for line in sheet.lines[header.end :] if _is_comment(line, header)]
    lines = (*sheet.lines[: header.start], *comments)
    return [*sheet.titles, *(cell_text(cell) for line in lines for cell in line.cells)]


def _value_lines(sheet: Sheet, header: Header, log: Log) -> list[Line]:
    """Without comments, dashes, repeats of the header, numbers of columns, and totals."""
    tiers = sheet.lines[header.start : header.end] if len(header.headings) > 1 else []
    repeats = [tier.cells for tier in tiers]
    kept = [
        line
        for line in sheet.lines[header.end :]
        if line.cells not in repeats
        and not _is_comment(line, header)
        and any(cell_text(cell).strip("-–—") for cell in line.cells)
    ]
    first = [cell_text(cell) for cell in kept[0].cells if not is_blank(cell)] if kept else []
    if len(first) >= 4 and first == [str(number + 1) for number in range(len(first))]:
        log.warn(
            "{place} only numbers the columns, and was left out. If it holds values, move it down.",
            place=sheet.place(kept[0]),
        )
        kept = [line for line in kept if line.cells != kept[0].cells]
    while len(kept) > 1 and _TOTAL.fullmatch(next(filter(None, map(cell_text, kept[-1].cells)))):
        log.warn(
            "{place} sums up the others, and was left out. If it holds values of its own, rename "
            "it.",
            place=sheet.place(kept.pop()),
        )
    return kept


def _check_widths(
    sheet: Sheet, headings: Sequence[Heading], lines: Sequence[Line], log: Log
) -> None:
    width = max((i + 1 for i, heading in enumerate(headings) if heading.parts), default=0)
    spilled = [line for line in lines if not all(map(is_blank, line.cells[width:]))]
    if sheet.delimiter is None:
        uneven = []
    else:
        uneven = [line for line in lines if len(line.cells) != len(headings)]
        if wrong := spilled or (uneven if sheet.delimiter == " " else []):
            raise InputError(
                "{table}, row {row} has {cells} cells under {headings} headings. Is a heading "
                "missing, or does a decimal comma or a name hold the separator? Put such a cell "
                "in quotation marks, or separate the columns by semicolons.",
                table=sheet.name,
                row=wrong[0].number,
                cells=len(wrong[0].cells),
                headings=width,
            )
    if uneven:
        log.warn(
            "{table}, row {row} has {cells} cells, but the header has {headings} (rows like this: "
            "{count}). Check that each value is under its heading, and keep the separator of an "
            "empty cell.",
            table=sheet.name,
            row=uneven[0].number,
            cells=len(uneven[0].cells),
            headings=len(headings),
            count=len(uneven),
        )
    # The first column is left alone: programs write row numbers there without a heading.
    unnamed = [i for i in range(1, width) if not headings[i].parts]
    lost = spilled or [line for line in lines if any(not is_blank(line.at(i)) for i in unnamed)]
    if lost:
        stray = [*map(lost[0].at, unnamed), *lost[0].cells[width:], "?"]
        log.warn(
            "{place}: the value '{text}' is in a column without a heading, and was not read. If it "
            "is needed, name the column.",
            place=sheet.place(lost[0]),
            text=next(filter(None, map(cell_text, stray)))[:60],
        )


def _extra_columns(spare: Mapping[int, Heading]) -> dict[str, int]:
    extra: dict[str, int] = {}
    for column, heading in spare.items():
        extra[f"{heading.text}_{column + 1}" if heading.text in extra else heading.text] = column
    return extra


def _place(sheet: Sheet, line: Line, matches: Sequence[Match], attributes: bool) -> str:
    place = sheet.place(line)
    if attributes:
        place = tr("{table}, feature {row}", table=sheet.name, row=line.number)
    label = next((cell_text(line.at(m.column)) for m in matches if m.field.quantity == TEXT), "")
    return f"{place} ({label[:60]})" if label else place
