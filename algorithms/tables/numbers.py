"""Numbers as they are typed: decimal commas, grouped thousands, powers of ten, units."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from numbers import Real

from ..errors import InputError
from .fields import Field
from .quantities import ANGLE, FRACTION, VISCOSITY
from .sheet import Labelled, Percent
from .spelling import cell_text

# Laboratories write NP for the limits of a soil that is not plastic.
_NO_VALUE = frozenset(("", "-", "--", "—", "n/a", "na", "nan", "np", "null", "none", "нет", "н/д"))
_PLAIN = str.maketrans("−–‐‑’", "----'")
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_LOWERED = str.maketrans(_RAISED, "0123456789-")
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>[.,]?[0-9](?:[0-9.,]|[ '](?=[0-9]{3}(?![0-9])))*)"
    r"(?:(?:[eEеЕ]| ?[*·×xх∙⋅] ?10\^)(?P<power>[-+]?[0-9]{1,3}))? ?(?P<unit>[^0-9^].*)?"
)
_EITHER = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_DEGREES = re.compile(
    r"(?P<before>[-NSEW]?) ?(?P<degrees>\d{1,3}) ?(?:[°º˚⁰]|\^0) ?(?P<minutes>[0-5]?\d(?:[.,]\d+)?)"
    r""" ?['′’](?: ?(?P<seconds>[0-5]?\d(?:[.,]\d+)?) ?(?:["″”]|''))?"""
    r" ?(?P<after>[NSEW]|[сювз]\. ?[шд]\.?)?"
)
_FOOTNOTED = re.compile(rf"[-+\d., ]*\d ?(?:[{_RAISED}]+\)?|\^\d+\)?|[*†‡]+)")


def is_missing(cell: object) -> bool:
    return cell_text(cell).casefold() in _NO_VALUE


def decimal_marks(cells: Iterable[object]) -> frozenset[str]:
    """The decimal marks that these cells show beyond doubt, and `group` if they group thousands."""
    marks = set()
    for cell in cells:
        found = _split(cell) if isinstance(cell, str) else None
        if found and not _is_doubtful(found):
            mark = _own_mark(found["digits"])
            marks.add(mark)
            if re.search(f"[{'.,'.replace(mark, '')}]", found["digits"]):
                marks.add("group")
    return frozenset(marks - {""})


def could_be_thousands(cell: object) -> bool:
    found = _split(cell) if isinstance(cell, str) else None
    return found is not None and _is_doubtful(found)


def plain_number(cell: object) -> float:
    """For a look at a column that is not read. NaN unless it is a bare number."""
    text = cell_text(cell).replace(",", ".")
    return float(text) if re.fullmatch(r"-?[0-9]+(\.[0-9]*)?", text) else math.nan


def own_unit(cell: object, field: Field) -> str:
    """The known unit that is typed after the number, or that the cell's format shows."""
    unit = cell.label if isinstance(cell, Labelled) else ""
    if isinstance(cell, str) and not cell[-1:].isdecimal() and (found := _split(cell)):
        unit = found["unit"] or ""
    return unit if unit and field.quantity.factor(unit) is not None else ""


def read_number(cell: object, field: Field, unit: str, marks: frozenset[str], place: str) -> float:
    """The cell in the quantity's own unit. `marks` are the table's `decimal_marks`."""
    factor = field.quantity.factor(unit or field.usual_unit) or 1.0
    value = math.nan
    if isinstance(cell, Percent):
        value = float(cell) if field.quantity == FRACTION else math.nan
    elif isinstance(cell, Labelled) and (shown := field.quantity.factor(cell.label)):
        if unit and shown != factor:
            raise InputError(
                "{place}: the cell's format shows {field} in {shown}, but the heading states "
                "{unit}. Correct one of them.",
                place=place,
                field=field.name,
                shown=cell.label,
                unit=unit,
            )
        value = cell.shown * shown
    elif isinstance(cell, (Real, Decimal)) and not isinstance(cell, bool):
        value = float(cell) * factor
    elif isinstance(cell, str):
        value = _typed(cell, field, factor, marks, place)
    if not math.isfinite(value):
        raise _not_a_number(cell, field, place)
    return value


def _split(cell: str) -> re.Match[str] | None:
    # Values that stand one above the other in a cell are not groups of thousands.
    text = cell_text(re.sub(r"(?<=\d)\s*[\r\n]\s*(?=\d)", "/", cell)).translate(_PLAIN)
    text = re.sub(f"(?<=10)[{_RAISED}]+", lambda power: "^" + power[0].translate(_LOWERED), text)
    return _NUMBER.fullmatch(re.sub(r"^10\^", "1e", text))


def _is_doubtful(found: re.Match[str]) -> bool:
    return not found["power"] and _EITHER.fullmatch(found["digits"]) is not None


def _own_mark(digits: str) -> str:
    """The last point or comma, unless it is repeated and so groups thousands."""
    signs = re.findall("[.,]", digits)
    if not signs:
        return ""
    return signs[-1] if signs.count(signs[-1]) == 1 else ".,".replace(signs[-1], "")


def _typed(cell: str, field: Field, factor: float, marks: frozenset[str], place: str) -> float:
    if field.quantity.factor("deg") and (angle := _DEGREES.fullmatch(cell_text(cell))):
        parts = (angle[name] or "0" for name in ("degrees", "minutes", "seconds"))
        size = sum(float(part.replace(",", ".")) / 60**i for i, part in enumerate(parts))
        return -size if re.search("[-SWюз]", angle["before"] + (angle["after"] or "")) else size
    if field.quantity == ANGLE:
        cell = re.sub(r"(?<=\d) ?(?:⁰|\^0)$", "°", cell.strip())
    # A raised digit after 10 may be a power or a footnote's mark, and after other numbers is one.
    doubtful = (
        re.fullmatch(rf"10(?:[{_RAISED}]|\^\d)", cell.strip()) and field.quantity != VISCOSITY
    )
    found = None if doubtful else _split(cell)
    if found is None:
        return math.nan
    digits = found["digits"]
    mark = _table_mark(digits, marks, field, place) if _is_doubtful(found) else _own_mark(digits)
    whole, _, part = digits.partition(mark or ".")
    if not re.fullmatch(r"\d*|[1-9]\d{0,2}(\D)\d{3}(\1\d{3})*", whole) or re.search(r"\D", part):
        return math.nan
    if found["unit"]:
        # Punctuation is ignored in a unit, but after a number it may be a bound or a doubt.
        plain = re.fullmatch(r"[%°º˚]|[^\W\d].*", found["unit"])
        factor = (plain and field.quantity.factor(found["unit"])) or math.nan
    whole = re.sub(r"\D", "", whole)
    return float(f"{found['sign']}{whole}.{part}e{found['power'] or 0}") * factor


def _table_mark(digits: str, marks: frozenset[str], field: Field, place: str) -> str:
    """Whether 1,234 is about one or about a thousand is settled by the table's other numbers."""
    mark = digits[-4]
    other = ".,".replace(mark, "")
    if other not in marks and (mark == "." or mark in marks):
        return mark
    if marks == {other, "group"}:
        return other
    raise InputError(
        "{place}: {field} is '{text}', which could be {small} or {large}. Write it as {clear} or "
        "as {large}, with one kind of decimal mark throughout the table.",
        place=place,
        field=field.name,
        text=digits,
        small=digits.replace(",", "."),
        clear=f"{digits}0",
        large=digits.replace(mark, ""),
    )


def _not_a_number(cell: object, field: Field, place: str) -> InputError:
    text = f"{cell:.0%}" if isinstance(cell, Percent) else cell_text(cell)[:60]
    if isinstance(cell, date) or re.fullmatch(r"\d\d?[-.](?:[A-Z][a-z]{2}|[а-я]{3})", text):
        return InputError(
            "{place}: {field} is the date {text}. The spreadsheet may have turned a number such "
            "as 1.5 into a date: format the column as numbers and type it again.",
            place=place,
            field=field.name,
            text=text,
        )
    if _FOOTNOTED.fullmatch(text):
        return InputError(
            "{place}: {field} is '{text}', which is not a number: it ends in a raised digit or a "
            "footnote's mark. Remove the mark, or write a power of ten as in 2e3.",
            place=place,
            field=field.name,
            text=text,
        )
    if text.startswith(("=", "#")):
        return InputError(
            "{place}: {field} is '{text}', a formula without a result. Open the table in a "
            "spreadsheet, correct the formula if need be, and save it.",
            place=place,
            field=field.name,
            text=text,
        )
    return InputError(
        "{place}: {field} is '{text}', which is not a number. Write one number in the cell, and "
        "put ranges and remarks in another column.",
        place=place,
        field=field.name,
        text=text,
    )
