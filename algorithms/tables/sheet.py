"""Cells as a file holds them, before any has a meaning, and the limits on their number."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import InputError
from ..language import tr

MAX_MEGABYTES = 50
MAX_UNPACKED_MEGABYTES = 100
MAX_ROWS = 200_000
MAX_COLUMNS = 1_000
MAX_CELLS = 5_000_000


class Percent(float):
    """A share that a workbook shows as a percentage: 0.25 for 25%."""


class Labelled(float):
    """A number after which a workbook's format shows text, such as a unit: 100 for 100 psf."""

    label: str
    # What the format shows of it: a comma at its end divides by a thousand.
    shown: float

    def __new__(cls, number: float, label: str = "", scale: float = 1.0) -> Labelled:
        cell = super().__new__(cls, number)
        cell.label, cell.shown = label, number * scale
        return cell


@dataclass(frozen=True)
class Line:
    """`number` is the row's as the user sees it, from 1."""

    number: int
    cells: Sequence[object]

    def at(self, column: int) -> object:
        return self.cells[column] if column < len(self.cells) else None


@dataclass(frozen=True)
class Sheet:
    """Only a text file has a `delimiter`, and only there can cells slip into the wrong column."""

    name: str
    lines: Sequence[Line]
    delimiter: str | None = None
    # Each line was a column, and the rows that belonged to no column are kept as `titles`.
    transposed: bool = False
    titles: tuple[str, ...] = ()

    def place(self, line: Line) -> str:
        if self.transposed:
            return tr("{table}, column {number}", table=self.name, number=line.number)
        return tr("{table}, row {row}", table=self.name, row=line.number)


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def check_size(table: str, rows: int, columns: int, cells: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or cells > MAX_CELLS:
        raise InputError(
            "{table} is too large: a table may have {rows} rows, {columns} columns and {cells} "
            "cells. Keep only the rows and columns that are needed.",
            table=table,
            rows=MAX_ROWS,
            columns=MAX_COLUMNS,
            cells=MAX_CELLS,
        )
