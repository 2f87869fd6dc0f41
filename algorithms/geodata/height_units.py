"""Units of height, as users and raster files name them."""

from __future__ import annotations

import math
import re

Z_UNITS = {"m": 1.0, "ft": 0.3048, "ftus": 1200 / 3937}
# Bands name these too.
_SIZES = {**Z_UNITS, "mm": 0.001, "cm": 0.01, "dm": 0.1, "km": 1000.0}
_SPELLINGS = {
    "m": r"m|met(re|er)s?|м",
    "ft": r"(international)?(ft|foot|feet)",
    "ftus": r"us(survey)?(ft|foot|feet)|(ft|foot|feet)us",
    "mm": r"mm|millimet(re|er)s?|мм",
    "cm": r"cm|centimet(re|er)s?|см",
    "dm": r"dm|decimet(re|er)s?|дм",
    "km": r"km|kilomet(re|er)s?|км",
}
_GDAL_NAMES = ("metre", "foot", "US survey foot")
# Feet are not written in GDAL's words, which outlive a reprojection and so are doubted when read.
_WRITTEN = {"m": "metre", "ftus": "us-ft"}


def metres_in(unit: str) -> float | None:
    """None for a word that is no known unit of height."""
    word = re.sub(r"[\W_]", "", unit.casefold())
    return next((_SIZES[n] for n, known in _SPELLINGS.items() if re.fullmatch(known, word)), None)


def name_of_unit(metres: float) -> str:
    return next(
        (_WRITTEN.get(n, n) for n, size in _SIZES.items() if math.isclose(size, metres)), ""
    )


def is_foot(metres: float) -> bool:
    """Of any country."""
    return math.isclose(metres, Z_UNITS["ft"], rel_tol=1e-4)


def is_gdal_name(unit: str) -> bool:
    """Whether it is worded as GDAL words a unit that it has taken from a vertical system."""
    return unit in _GDAL_NAMES


def unit_ratio(unit: float, other: float) -> float:
    """How many of `other` are in `unit`. A file's foot is that of the system it is read in."""
    return 1.0 if is_foot(unit) and is_foot(other) else unit / other
