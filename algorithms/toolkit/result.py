"""What a tool's steps return, and what the host receives."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, field, fields
from typing import Any, Union

from shapely.geometry.base import BaseGeometry

from ..geodata.frame import Frame
from ..geodata.layer import Layer, Row
from ..geodata.raster import Raster
from ..geodata.surface import Surface
from ..report.blocks import Chapter
from ..report.numbers import is_null
from ..report.style import Style
from .basis import Basis


def row_of(*results: Any, **more: Any) -> Row:
    """The fields of some dataclasses as one row of a layer or a report. Later ones win.

    A set of flags becomes text, and a number that is not known is left out.
    """
    values = {f.name: getattr(result, f.name) for result in results for f in fields(result)} | more
    return {
        name: ",".join(sorted(value)) if isinstance(value, Set) else value
        for name, value in values.items()
        if isinstance(value, BaseGeometry) or not is_null(value)
    }


@dataclass(frozen=True)
class Features:
    """The rows of a layer output, in working metres. A missing key or a NaN is NULL."""

    rows: Sequence[Row]
    geometries: Sequence[BaseGeometry | None] | None = None
    # The user's layer, and which of its rows each of these carries the fields of.
    source: Layer | None = None
    source_rows: Sequence[int | None] = ()


@dataclass(frozen=True)
class Document:
    """A file that is rendered only if someone wants it."""

    render: Callable[[], bytes]


@dataclass(frozen=True)
class Result:
    """A tool's results in working metres. `frame` takes them back to the user's coordinates."""

    outputs: Mapping[str, Features | Raster | Mapping[str, Raster] | Document]
    # A few translated lines for the end of the log and the top of the report.
    summary: Sequence[str]
    chapters: Sequence[Chapter] = ()
    frame: Frame | None = None
    # The ground under the report's maps.
    terrain: Surface | None = None
    # Styles that depend on the run, in place of the declared ones.
    styles: Mapping[str, Style] = field(default_factory=dict)


Product = Union[Layer, Raster, Mapping[str, Raster], Document]


@dataclass(frozen=True)
class Delivery:
    """Outputs by name, ready to write: final columns, geometry types, CRS and vertical unit."""

    outputs: Mapping[str, Product]
    styles: Mapping[str, Style]
    summary: Sequence[str]
    warnings: Sequence[str]
    basis: Basis = field(default_factory=Basis)
