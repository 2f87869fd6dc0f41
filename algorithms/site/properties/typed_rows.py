"""A materials table as rows that someone types in or edits."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...geodata.layer import Layer, Row, table_of
from ...language import tr
from ...tables.reading import read_table
from ...tables.sheet import is_blank
from ...tables.spelling import cell_text
from .catalogue import INDICATIVE
from .material_fields import MATERIAL_FIELDS
from .materials import read_materials
from .model_fields import material_fields

MAIN_COLUMNS = tuple(field.name for field in MATERIAL_FIELDS[:4])


class _Doubts:
    def __init__(self) -> None:
        self.texts: list[str] = []

    def note(self, template: str, /, **values: object) -> None:
        pass

    assume = note

    def warn(self, template: str, /, **values: object) -> None:
        self.texts.append(tr(template, **values))


def editable_rows(source: Path | Layer) -> list[dict[str, Any]]:
    """The same materials under our headings and in our units. Other columns stay as they are."""
    fields = material_fields(source)
    table = read_table(source, fields, _Doubts(), names_unused=False)
    headings = {field.name: field.name for field in fields}
    if "ucs" in table.units:
        # A small strength of intact rock is refused unless it states its unit.
        headings["ucs"] = "ucs (kPa)"
    return [
        {headings[name]: value for name, value in row.values.items() if value is not None}
        | {name: cell_text(cell) for name, cell in row.extra.items() if not is_blank(cell)}
        for row in table.rows
    ]


def is_indicative(row: Row) -> bool:
    return any(cell_text(cell).casefold().startswith(INDICATIVE) for cell in row.values())


def table_faults(name: str, rows: Sequence[Row]) -> tuple[str, list[str]]:
    """Why a run would refuse these rows, or else what it would warn of."""
    doubts = _Doubts()
    try:
        read_materials(table_of(name, rows), doubts)
    except InputError as error:
        return str(error), []
    return "", doubts.texts
