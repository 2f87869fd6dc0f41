"""Saying once what the flags and statuses on a result's rows mean, and listing those rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from ..geodata.layer import Column, Row
from ..report.blocks import Listing
from ..report.numbers import is_null
from .columns import flags_text
from .run import Run


def explain_flags(say: Callable[..., None], rows: Sequence[Row], texts: Mapping[str, str]) -> None:
    """`say` is a run's `assume` or `warn`, and `texts` are translated."""
    counts = Counter(flag for row in rows for flag in row["flags"])
    for flag, text in texts.items():
        if counts[flag]:
            say(
                "{text} Rows flagged {flag}: {count} of {total}.",
                text=text,
                flag=flag,
                count=counts[flag],
                total=len(rows),
            )


def warn_of_statuses(run: Run, rows: Sequence[Row]) -> None:
    for status, count in Counter(row["status"] for row in rows if row["status"] != "ok").items():
        run.warn("Rows with the status '{status}': {count}.", status=status, count=count)


def with_flags_as_text(rows: Sequence[Row]) -> list[Row]:
    return [{**row, "flags": flags_text(row["flags"])} for row in rows]


def filled_listing(columns: Sequence[Column], rows: Sequence[Row], caption: str = "") -> Listing:
    """Without the columns that hold nothing, or only say that all is well."""

    def says_something(column: Column) -> bool:
        values = (row.get(column.name) for row in rows)
        return not column.hidden and any(not is_null(v) and v not in ("", "ok") for v in values)

    return Listing(list(filter(says_something, columns)), rows, caption)
