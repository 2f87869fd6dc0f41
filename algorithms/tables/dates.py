"""Dates as they are typed. The order of day and month is never guessed."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta, timezone
from itertools import islice

from ..errors import InputError
from ..geodata.log import Log
from .spelling import cell_text

_MONTHS = {
    name: number % 12 + 1
    for number, name in enumerate(
        re.findall(
            r"\w+",
            "jan feb mar apr may jun jul aug sep oct nov dec "
            "янв фев мар апр май июн июл авг сен окт ноя дек",
        )
    )
} | {"мая": 5}
_CLOCK = re.compile(
    r"(?i)(?:T|,? )(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?"
    r" ?\(?(?:Z|UTC|GMT|(?P<moscow>MSK|МСК))?"
    r" ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\)?$"
)
_YEAR_LAST = re.compile(r"(\d\d?)([-./ ]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)")
_WEEKDAY = re.compile(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* ")
# Two-digit years up to this one are of the present century, as in the C library.
_LAST_SHORT_YEAR = 68
_PATTERNS = {
    "year": r"(?i)(yy|гг)\W?(mm|мм)\W?(dd|дд)",
    "day": r"(?i)(dd|дд)\W?(mm|мм)\W?(yy|гг)",
    "month": r"(?i)(mm|мм)\W?(dd|дд)\W?(yy|гг)",
}


def day_orders(table: str, heading: str, cells: Sequence[object], log: Log) -> frozenset[str]:
    """Which of `day`, `month` and `year` comes first, by the heading or by the column's dates."""
    if stated := [order for order, pattern in _PATTERNS.items() if re.search(pattern, heading)]:
        return frozenset(stated[:1])
    texts = dict.fromkeys(_WEEKDAY.sub("", cell_text(cell)) for cell in cells if cell)
    dates = [found for text in texts if (found := _YEAR_LAST.match(text))]
    orders = {"day" for found in dates if int(found[1]) > 12}
    orders |= {"month" for found in dates if int(found[3]) > 12}
    _warn_if_half_converted(table, heading, list(texts), log)
    short = [found for found in dates if len(found[4]) == 2]
    if not short:
        return frozenset(orders)
    by_day, by_year = _read_as(short, "day"), _read_as(short, "year")
    closer = bool(by_day and by_year) and by_year[-1] - by_year[0] < by_day[-1] - by_day[0]
    # Days that hardly change while the years leap are years, unless that puts them long ago.
    leaps = closer and by_day[-1] - by_day[0] > 10 * (by_year[-1] - by_year[0])
    if leaps and len(short) == len(dates) and by_year[-1].year >= by_day[0].year:
        log.warn(
            "{table}: the first two digits of '{text}' were read as the year, since the dates "
            "would else lie years apart. If that is wrong, write years in full.",
            table=table,
            text=short[0][0],
        )
        return frozenset(["year"])
    if closer or any(found[2] != "." for found in short):
        log.warn(
            "{table}: the last two digits of '{text}' were read as the year. If that is wrong, "
            "write years in full.",
            table=table,
            text=short[0][0],
        )
    return frozenset(orders)


def _warn_if_half_converted(table: str, heading: str, texts: Sequence[str], log: Log) -> None:
    """A spreadsheet of another locale converts the dates that it can, and leaves the rest."""
    dates = [found for text in texts if (found := _YEAR_LAST.match(text))]
    converted = [text for text in texts if re.match(r"\d{4}-\d\d-(0\d|1[0-2])", text)]
    only_late = all(max(int(found[1]), int(found[3])) > 12 for found in dates)
    if dates and converted and only_late and len(dates) + len(converted) == len(texts):
        log.warn(
            "{table}: '{column}' mixes dates such as {first} with text such as {second}. A "
            "spreadsheet does that when it takes days for months: check the order of both.",
            table=table,
            column=heading,
            first=converted[0][:10],
            second=dates[0][0],
        )


def _read_as(dates: Sequence[re.Match[str]], order: str) -> list[datetime]:
    """In order of time. Empty if any is no date when read so."""
    try:
        return sorted(_day(found[0], frozenset([order])) for found in dates)
    except ValueError:
        return []


def read_date(cell: object, field: str, orders: frozenset[str], place: str) -> datetime:
    """A time without a zone; one that states its zone is brought to UTC."""
    if isinstance(cell, datetime):
        return cell.astimezone(timezone.utc).replace(tzinfo=None) if cell.tzinfo else cell
    if isinstance(cell, date):
        return datetime(cell.year, cell.month, cell.day)
    text = re.sub(r"(?<=\d{4} )(\d\d?)\.(\d\d)$", r"\1:\2", cell_text(cell))
    clock = _CLOCK.search(text)
    day = _WEEKDAY.sub("", text[: clock.start()] if clock else text)
    day = re.sub(r" of\b|( ?г| года)?\.?$", "", day)
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):
        raise InputError(
            "{place}: {field} is '{text}', which looks like a spreadsheet's number of a day. "
            "Format those cells as year-month-day, and save the table again.",
            place=place,
            field=field,
            text=text,
        )
    found = _YEAR_LAST.fullmatch(day)
    # Nobody who writes dates with points puts the month first.
    known = orders or frozenset(["day"] if found and found[2] == "." else [])
    if found and len(known) != 1 and int(found[1]) != int(found[3]):
        raise InputError(
            "{place}: {field} is '{text}', and the column does not show whether the day or the "
            "month comes first. Write dates as year-month-day, such as 2024-03-01.",
            place=place,
            field=field,
            text=text,
        )
    try:
        return _day(day, known) + _time(clock)
    except (ValueError, KeyError, OverflowError):
        raise InputError(
            "{place}: {field} is '{text}', which is not a date. Write it as year-month-day, such "
            "as 2024-03-01.",
            place=place,
            field=field,
            text=text[:60],
        ) from None


def at_time(day: datetime, text: str | None) -> datetime:
    """With the time of day from a column of its own. Text that is no such time changes nothing."""
    time = _time_of_day(text or "")
    return day if time is None else datetime(day.year, day.month, day.day) + time


def warn_of_unread_times(table: str, texts: Iterable[str | None], log: Log) -> None:
    for text in islice((text for text in texts if text and _time_of_day(text) is None), 1):
        log.warn(
            "{table}: '{text}' is not a time of day, and was not read. Write it as 14:30.",
            table=table,
            text=text[:60],
        )


def _time_of_day(text: str) -> timedelta | None:
    # 0.25 is more likely a spreadsheet's fraction of a day.
    clock = _CLOCK.search(" " + re.sub(r"^(?!0\.)(\d\d?)[-.hч] ?(\d\d)$", r"\1:\2", text))
    try:
        return _time(clock) if clock else None
    except ValueError:
        return None


def _day(text: str, orders: frozenset[str]) -> datetime:
    if re.fullmatch(r"(19|20)\d{6}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    first, second, third = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)", "", text))
    if first.isdigit() and (len(first) == 4 or ("year" in orders and len(third) < 4)):
        year, month, day = first, second, third
    elif first.isalpha() or ("month" in orders and second.isdigit()):
        month, day, year = first, second, third
    elif second.isalpha() or _YEAR_LAST.fullmatch(text):
        day, month, year = first, second, third
    else:
        raise ValueError(text)
    if len(year) not in (2, 4):
        raise ValueError(text)
    century = 0 if len(year) == 4 else 2000 if int(year) <= _LAST_SHORT_YEAR else 1900
    number = int(month) if month.isdigit() else _MONTHS[month[:3].casefold()]
    return datetime(century + int(year), number, int(day))


def _time(clock: re.Match[str] | None) -> timedelta:
    if clock is None:
        return timedelta()
    hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    if hour > (12 if clock[4] else 24) or minute > 59 or second >= 61:
        raise ValueError(clock[0])
    if clock[4]:
        hour = hour % 12 + (12 if clock[4].lower() == "pm" else 0)
    zone = timedelta(hours=int(clock["hours"] or 0), minutes=int(clock["minutes"] or 0))
    local = timedelta(hours=hour - (3 if clock["moscow"] else 0), minutes=minute, seconds=second)
    return local + zone if clock["sign"] == "-" else local - zone
