"""Where a table's header is, and the heading of each column when it stands in several rows."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from .fields import Field, Heading, fit, heading_fit, listed, stated_unit
from .quantities import TEXT
from .sheet import Line, Sheet, is_blank
from .spelling import cell_text, key, tidy
from .unused import is_counter, is_remark

HEADER_WITHIN = 50
_MOST_TIERS = 6
# The names of a transposed table stand in one of its first columns, and in its first rows.
_SIDE_COLUMNS, _SIDE_ROWS = 4, 200
_LEGENDS = frozenset(
    map(key, listed("unit, units, symbol, ед. изм., ед. измерения, единица измерения, обозначение"))
)
_NUMBER = re.compile(r"[-+−]?[.,]?\d")
# Russian reports head their design values with a confidence level.
_CONFIDENCE = re.compile(r"0[.,](85|90?|95|98)")


@dataclass(frozen=True)
class Header:
    """The lines `start` to `end` of a sheet, without the last, and each column's heading."""

    start: int
    end: int
    headings: Sequence[Heading]


@dataclass(frozen=True)
class Wanted:
    """The fields that are looked for, and the headings that the user has chosen for some."""

    fields: Sequence[Field]
    chosen: Mapping[str, str]

    def named_by(self, line: Line) -> list[Field]:
        texts = [tidy(cell) for cell in line.cells if isinstance(cell, str)]
        headings = {text for text in texts if len(text) < 200 and re.search(r"[^\W\d]", text)}
        return [
            field
            for field in self.fields
            if (
                key(self.chosen[field.name]) in map(key, headings)
                if field.name in self.chosen
                else any(fit(heading, field) for heading in headings)
            )
        ]

    def best_line(self, lines: Sequence[Line]) -> tuple[int, list[Field]]:
        """The position of the first line that names the most fields, and those fields."""
        named = enumerate(map(self.named_by, lines[:HEADER_WITHIN]))
        return max(named, key=lambda pair: len(pair[1]), default=(0, []))

    def found_in(self, lines: Sequence[Line]) -> list[Field]:
        """Those that the header names, whether it runs across the table or down its side."""
        across = self.best_line(lines)[1]
        return self.down_the_side(lines, across) or across

    def down_the_side(self, lines: Sequence[Line], across: Sequence[Field]) -> list[Field]:
        """Those that a first column names, if they are more than any row does."""
        if len(across) >= max(sum(field.required for field in self.fields), 3):
            return []
        filled = (line for line in lines[:_SIDE_ROWS] if len(line.cells) > 1)
        side = [Line(0, line.cells[:_SIDE_COLUMNS]) for line in filled]
        down = self.best_line(_turned(side))[1]
        return down if len(down) > max(len(across), 1) else []


def upright(sheet: Sheet, wanted: Wanted) -> Sheet:
    """With a row for each record, if the table has a column for each."""
    named = wanted.down_the_side(sheet.lines, wanted.best_line(sheet.lines)[1])
    if not named:
        return sheet
    filled = [[i for i, cell in enumerate(x.cells) if not is_blank(cell)] for x in sheet.lines]
    margin = min((columns[0] for columns in filled if len(columns) > 1), default=0)
    rows: list[Line] = []
    titles: list[str] = []
    for line, columns in zip(sheet.lines, filled):
        if max(columns, default=0) > margin or wanted.named_by(line):
            rows.append(line)
        else:
            titles += map(cell_text, line.cells)
    lines = _turned(rows)
    header = lines.pop(wanted.best_line(lines)[0])
    # Columns of units, symbols, row numbers and remarks may stand anywhere.
    legends = [line for line in lines if _is_legend(line, wanted)]
    notes = [line for line in lines if line not in legends and _is_aside(line)]
    titles += (cell_text(cell) for line in notes for cell in line.cells)
    lines = [header, *legends, *(line for line in lines if line not in legends + notes)]
    label = next((field for field in wanted.fields if field.quantity == TEXT), None)
    # The corner says Parameter, or nothing, though the names of the records follow it.
    if label and label not in named:
        corner, *others = header.cells
        if not wanted.named_by(Line(0, [corner])):
            lines[0] = replace(header, cells=[label.name, *others])
    return replace(sheet, lines=lines, transposed=True, titles=tuple(titles))


def _is_legend(line: Line, wanted: Wanted) -> bool:
    return key(cell_text(line.at(0))) in _LEGENDS or len(wanted.named_by(line)) > 1


def _is_aside(line: Line) -> bool:
    heading = cell_text(line.at(0))
    has_numbers = any(_NUMBER.match(cell_text(cell)) for cell in line.cells[1:])
    return is_counter(heading) or (is_remark(heading) and not has_numbers)


def _turned(lines: Sequence[Line]) -> list[Line]:
    columns = enumerate(zip_longest(*(line.cells for line in lines)), 1)
    return [Line(number, cells) for number, cells in columns if not all(map(is_blank, cells))]


def header_of(lines: Sequence[Line], wanted: Wanted) -> Header:
    start = wanted.best_line(lines)[0]
    end = start + 1
    while start and end - start < 3 and _is_above(lines[start - 1], lines[start:end], wanted):
        start -= 1
    while end < min(len(lines), start + _MOST_TIERS):
        if not _is_below(lines[end], headings_of(lines[start:end]), wanted):
            break
        end += 1
    return Header(start, end, headings_of(lines[start:end]))


def headings_of(tiers: Sequence[Line]) -> list[Heading]:
    """A heading spans the blank cells to its right for as long as they have headings under them."""
    width = max(len(line.cells) for line in tiers)
    texts = [[cell_text(line.at(column)) for column in range(width)] for line in tiers]
    # The column in which the text over each cell is written.
    origins = [list(range(width)) for _ in tiers]
    for column in range(1, width):
        for tier, row in enumerate(texts[:-1]):
            own, left = row[column], row[column - 1]
            if own not in ("", left) or not any(lower[column] for lower in texts[tier + 1 :]):
                break
            if left and any(lower[column - 1] not in ("", left) for lower in texts[tier + 1 :]):
                row[column], origins[tier][column] = left, origins[tier][column - 1]
    headings = []
    for column in range(width):
        parts = tuple(dict.fromkeys(filter(None, (row[column] for row in texts))))
        groups = [row[column] for row in origins if row.count(row[column]) > 1]
        headings.append(Heading(parts, groups[-1] if groups else None))
    return headings


def _is_above(line: Line, tiers: Sequence[Line], wanted: Wanted) -> bool:
    """Whether a line heads the header's columns, and is not a title or a line about the project."""
    if line.number != tiers[0].number - 1 or all(map(is_blank, line.cells[1:])):
        return False
    under = [heading.text for heading in headings_of(tiers)]
    if len(set(filter(None, under))) < len(list(filter(None, under))):
        return True
    for text, lower in zip_longest(map(cell_text, line.cells), under, fillvalue=""):
        if text and (lower in ("", text) or _says_more(text, lower, wanted.fields)):
            return True
    return False


def _says_more(upper: str, lower: str, fields: Sequence[Field]) -> bool:
    both = Heading((upper, lower))
    fits = [
        found for field in fields if field.quantity.numeric and (found := heading_fit(both, field))
    ]
    return any(not found.unknown_unit and (found.unit or not found.ignored) for found in fits) or (
        any(fit(upper, field) for field in fields if field.quantity.numeric)
    )


def _is_below(line: Line, headings: Sequence[Heading], wanted: Wanted) -> bool:
    """Whether a line has units, symbols or further headings, where values would belong."""
    texts = [cell_text(cell) for cell in line.cells]
    cells = [
        (cell_text(line.at(column)), heading, field)
        for column, heading in enumerate(headings)
        for field in wanted.fields
        if heading_fit(heading, field) or heading.text == wanted.chosen.get(field.name)
    ]
    labels = [text in ("", *heading.parts) for text, heading, f in cells if f.quantity == TEXT]
    headed = [column for column, heading in enumerate(headings) if heading.parts]
    spans = bool(headed) and any(
        text and (column not in headed or headings[column].group is not None)
        for column, text in enumerate(texts)
        if column > headed[0]
    )
    if spans and all(labels):
        numbers = [text for text in texts if _NUMBER.match(text)]
        has_digits = any(re.search(r"\+ ?\d", text) for text in texts)
        if not has_digits and all(labels and _CONFIDENCE.fullmatch(text) for text in numbers):
            return True
    values = [(text, field) for text, _, field in cells if field.quantity.numeric]
    if any(_NUMBER.match(text) for text, _ in values):
        return False
    if any(_has_unit(text, field) or fit(text, field) for text, field in values):
        return True
    named = sum(field.quantity.numeric for field in wanted.named_by(line))
    return named > 1 and not any(map(_NUMBER.match, texts))


def _has_unit(text: str, field: Field) -> bool:
    quantity = field.quantity
    return quantity.factor(text) is not None or bool(stated_unit(text, quantity))
