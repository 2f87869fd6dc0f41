"""A column that was given and is not read must not go unnoticed."""

from __future__ import annotations

from collections.abc import Sequence

from ..geodata.log import Log
from .fields import Field, Heading, heading_fit, resembles
from .numbers import is_missing
from .quantities import TEXT
from .sheet import Line
from .spelling import cell_text, key, words

# Headings of text for people, and of row numbers, which nobody expects to be calculated with.
_REMARKS = frozenset(
    words("note notes remark remarks comment comments description source reference colour color")
    + words("примечание примечания комментарий описание источник цвет")
)
_COUNTERS = frozenset(map(key, ("no", "№ п/п", "п/п", "id", "fid", "objectid", "index", "row")))


def unread_columns(
    table: str,
    spare: dict[int, Heading],
    lines: Sequence[Line],
    fields: Sequence[Field],
    absent: Sequence[Field],
    attributes: bool,
    log: Log,
) -> list[Heading]:
    """Warns of each that seems meant for an `absent` field. Returns the others that hold data."""
    unread = []
    for column, heading in spare.items():
        text = heading.text
        meant = [f for f in absent if resembles(text, f, not attributes) and not f.excludes(text)]
        if meant:
            near = [field.name for field in meant if resembles(text, field, False)]
            near = near or [field.name for field in fields if resembles(text, field, True)]
            log.warn(
                "{table}: the column '{column}' was not read. If it holds {field}, give it that "
                "name: the results are without it.",
                table=table,
                column=text,
                field=" / ".join(near),
            )
        elif _holds_data(heading, [line.at(column) for line in lines], fields):
            unread.append(heading)
    return unread


def is_counter(heading: str) -> bool:
    return heading == "#" or key(heading) in _COUNTERS


def is_remark(heading: str) -> bool:
    return not _REMARKS.isdisjoint(words(heading))


def _holds_data(heading: Heading, cells: Sequence[object], fields: Sequence[Field]) -> bool:
    first = next((cell_text(cell) for cell in cells if not is_missing(cell)), None)
    if first is None or is_remark(heading.text) or is_counter(heading.text):
        return False
    # A second name for the row is a remark, but a column called Unit may hold units of measure.
    is_name = any(heading_fit(heading, field) for field in fields if field.quantity == TEXT)
    return not is_name or any(field.quantity.factor(first) for field in fields)
