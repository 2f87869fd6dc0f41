"""Chainages as road engineers write them: 1+250.00, 12+50 and ПК12+50."""

from __future__ import annotations

import re
from collections.abc import Iterable

from .spelling import cell_text

_STATION = re.compile(
    r"(?i)(?:(?P<hundreds>пк|pk)|(?P<thousands>km|км|k)|ch|sta)?[.:]? ?(?P<sign>-?)"
    r"(?P<whole>\d{1,5})(?: ?\+ ?(?P<plus>\d{1,3})(?:[.,](?P<part>\d+))?)?"
)


def station_length(cells: Iterable[object]) -> int | None:
    """What stands before the plus in this column, 100 or 1000. None if it has plain numbers."""
    stations = [found for found in map(_station, cells) if found]
    if not stations:
        return None
    # In French PK is the kilometre, which its three digits show.
    in_thousands = any(s["thousands"] or len(s["plus"] or "") == 3 for s in stations)
    return 1000 if in_thousands else 100


def read_station(cell: object, length: int) -> float | None:
    """In the column's unit. None for a cell that is not written as a station."""
    found = _station(cell)
    if found is None:
        return None
    plus = float(f"{found['plus'] or 0}.{found['part'] or 0}")
    is_picket = (found["hundreds"] or "").casefold() == "пк"
    distance = int(found["whole"]) * (100 if is_picket else length) + plus
    return -distance if found["sign"] else distance


def _station(cell: object) -> re.Match[str] | None:
    found = _STATION.fullmatch(cell_text(cell)) if isinstance(cell, str) else None
    return found if found and (found["plus"] or found["hundreds"] or found["thousands"]) else None
