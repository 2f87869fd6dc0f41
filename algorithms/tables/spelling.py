"""Words compared as a reader sees them, whichever keyboard typed them."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"))
_SIGNS = str.maketrans(
    {"°": " deg ", "º": " deg ", "˚": " deg ", "%": " percent ", "№": " no ", "ʹ": " ", "ʼ": " "}
)
# A raised digit is a power after a unit of length, a number or a minus, and else a footnote's mark.
_FOOTNOTE = re.compile(r"(?i)(?<![mм\d⁻¹²³⁴⁵⁶⁷⁸⁹])(?<!ft)(?<!in)(?:[¹²³⁴⁵⁶⁷⁸⁹]|\^[1-9](?!\d))")
# Typists make a degree sign of a raised zero.
_RAISED_ZERO = re.compile(r"(?<![\d¹²³⁴⁵⁶⁷⁸⁹])(?:⁰|\^0)")
# The confidence level of a design value, which does not change what the value is of.
_CONFIDENCE = re.compile(r"(?:при )?\b[αaа] ?= ?0[.,]\d+")
_LOOK_ALIKES = str.maketrans("авеёкмнорстухфɸøɣ", "abeekmhopctyxφφφγ")
ANSWERS = {
    **dict.fromkeys(("yes", "y", "true", "1", "да"), True),
    **dict.fromkeys(("no", "n", "false", "0", "нет"), False),
}


def tidy(text: str) -> str:
    """Without invisible characters, and with single plain spaces between words only."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """Lower-case words without primes or punctuation, and with look-alike letters made one."""
    if text.strip() == "+":
        return ("plus",)
    unmarked = _FOOTNOTE.sub("", _RAISED_ZERO.sub("°", _CONFIDENCE.sub("", tidy(text))))
    plain = unicodedata.normalize("NFKC", unmarked.translate(_SIGNS)).casefold()
    return tuple(re.findall(r"[^\W_]+", plain.translate(_LOOK_ALIKES)))


def key(text: str) -> str:
    """The same for `Unit weight`, `unit_weight` and `UnitWeight`, or for `kN/m³` and `kn_m3`."""
    return "".join(words(text))


def cell_text(cell: object) -> str:
    """A cell as tidy text. A code that was stored as the number 3.0 is `3`."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return "" if cell is None else tidy(str(cell))
