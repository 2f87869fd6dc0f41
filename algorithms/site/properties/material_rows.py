"""A table of further properties, with one row for each material."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from ...errors import InputError
from ...geodata.layer import Layer
from ...geodata.log import Log
from ...tables.fields import Field
from ...tables.reading import Record, name_unused_columns, read_table
from .material_fields import MATERIAL_FIELDS
from .materials import Materials
from .model_fields import MODEL_FIELDS


def rows_by_material(
    source: Path | Layer,
    fields: Sequence[Field],
    materials: Materials,
    log: Log,
    harmless: Sequence[Field] = (),
) -> tuple[dict[int, Record], Mapping[str, str]]:
    """By the material's position in `materials`, and the units that the headings state.

    A material need not have a row. The columns of a materials table, and the `harmless` ones,
    draw no warning.
    """
    table = read_table(source, (MATERIAL_FIELDS[0], *fields), log, names_unused=False)
    if len(table.columns) == 1:
        raise InputError(
            "{table} has none of these columns: {columns}. Add those that you know.",
            table=table.name,
            columns=", ".join(field.name for field in fields),
        )
    name_unused_columns(table, log, (*MATERIAL_FIELDS, *MODEL_FIELDS, *harmless))
    rows: dict[int, Record] = {}
    for row in table.rows:
        earlier = rows.setdefault(materials.index(row["material"], row.place), row)
        if earlier is not row:
            raise InputError(
                "{place}: this material is also at {earlier}. Give each material one row.",
                place=row.place,
                earlier=earlier.place,
            )
    return rows, table.units
