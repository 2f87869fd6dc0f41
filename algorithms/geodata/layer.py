"""A table of records, with or without geometry: what hosts hand in and take back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from shapely.geometry.base import BaseGeometry

from ..errors import InputError

RASTER_FILES = (
    *(".tif", ".tiff", ".asc", ".vrt", ".img", ".sdat", ".bil", ".flt", ".grd"),
    *(".dem", ".hgt", ".rst", ".dt1", ".dt2"),
)
ColumnKind = Literal["text", "integer", "real", "boolean", "date", "datetime"]
# Values are None (never NaN or a host's NULL), str, int, float, bool, date or datetime.
Row = Mapping[str, Any]


@dataclass(frozen=True)
class Column:
    name: str
    kind: ColumnKind = "real"
    label: str = ""
    unit: str = ""
    # Bulky text that is meant for programs: kept, but left out of attribute tables and reports.
    hidden: bool = False


@dataclass(frozen=True)
class Layer:
    """Rows with one geometry each (None where a feature has none), or a plain table.

    Curves arrive as straight segments, and without M values. `name` is what the user calls it.
    """

    name: str
    columns: tuple[Column, ...]
    rows: Sequence[Row]
    geometries: Sequence[BaseGeometry | None] | None = None
    crs: str | None = None
    # Metres in one unit of x and y, and of z, if its file states them whatever its system.
    units: tuple[float, float] | None = None


def table_of(name: str, rows: Sequence[Row]) -> Layer:
    """A plain table of rows that need not all have the same columns."""
    names = dict.fromkeys(column for row in rows for column in row)
    return Layer(name, tuple(Column(column, "text") for column in names), rows)


def raster_for_layer(name: str, table: bool) -> InputError:
    if table:
        return InputError(
            "{name} is a raster, where a table is needed. Rasters of cohesion, friction or unit "
            "weight are not read as materials: give them as properties, beside a table.",
            name=name,
        )
    return InputError(
        "{name} is a raster, where a vector layer is needed. If it marks landslides, give it to "
        "the tool slip_surface as mask, and use the landslides that it outlines.",
        name=name,
    )
