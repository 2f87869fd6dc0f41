"""A column that was given and is not read must not go unnoticed."""

from __future__ import annotations

from collections.abc import Sequence

from ..geodata.log import Log
from .fields import Field, Heading, heading_fit, resembles
from .numbers import is_missing
from .quantities import TEXT
from .sheet import Line
from .spelling import key, words

# Headings of text for people, and of row numbers, which nobody expects to be calculated with.
_REMARKS = frozenset(
    words("note notes remark remarks comment comments description source reference colour color")
    + words("примечание примечания комментарий описание источник цвет")
)
_COUNTERS = frozenset(
    map(key, ("#", "no", "№ п/п", "п/п", "id", "fid", "objectid", "index", "row"))
)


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
        elif not (_is_remark(heading, fields) or all(is_missing(x.at(column)) for x in lines)):
            unread.append(heading)
    return unread


def _is_remark(heading: Heading, fields: Sequence[Field]) -> bool:
    """A second name for the row counts as one: a code beside a material's name."""
    if key(heading.text) in _COUNTERS or not _REMARKS.isdisjoint(words(heading.text)):
        return True
    labels = [field for field in fields if field.quantity == TEXT]
    return any(heading_fit(heading, field) for field in labels)
