"""The few things that the engine asks of a host's GIS libraries.

Objects of these types are used from several threads at once. In the standalone host they also
travel to other processes.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePath
from typing import Literal, Protocol

import numpy as np
from shapely.geometry import Polygon

from ..arrays import Array
from ..errors import InputError
from .archives import packed_or_partial
from .grid import Window

# A site or mine grid in metres that is tied to no place on Earth. Users ask for it as `local`.
LOCAL_CRS = (
    'LOCAL_CS["Local grid",LOCAL_DATUM["Local",32767],UNIT["metre",1],'
    'AXIS["Easting",EAST],AXIS["Northing",NORTH]]'
)
_SURVEY_FILES = (
    *(".dxf", ".dwg", ".dgn", ".xml", ".landxml", ".las", ".laz", ".ply", ".obj", ".str", ".dtm"),
    *(".xyz", ".csv", ".txt", ".pts", ".shp", ".gpkg", ".geojson", ".kml", ".kmz"),
)


@dataclass(frozen=True)
class Storage:
    # Apart from one of transparency.
    bands: int = 1
    # Whether its values are plain bytes, with no scale or offset.
    bytes: bool = False


class RasterSource(Protocol):
    """The first band of a raster that a user supplied."""

    @property
    def name(self) -> str:
        """What the user calls it: the layer's name, or the file's without its extension."""

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""

    @property
    def transform(self) -> tuple[float, float, float, float, float, float] | None:
        """The geotransform in GDAL's order, or None if it is not georeferenced."""

    @property
    def crs(self) -> str | None:
        """WKT, or None if it declares none."""

    @property
    def unit(self) -> str:
        """The unit that the band names for its values, in its own words; empty if none."""

    @property
    def storage(self) -> Storage: ...

    def read(self, window: Window) -> Array:
        """Floats with scale and offset applied, and NaN where the band declares no data."""


def scaled(stored: Array, scale: float, offset: float) -> Array:
    """A fill value that the file does not declare is left as it is, so that it is still known."""
    if scale == 1 and offset == 0:
        return stored.copy()
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where(np.isin(stored, (-9999, -32768)), stored, stored * scale + offset)


def colour_picture(name: str) -> InputError:
    return InputError(
        "{name} is a colour picture. Give a raster whose cells hold the values themselves.",
        name=name,
    )


def unreadable_raster(name: str, file: str, reason: str) -> InputError:
    """`file` is a path or an address, and `reason` is GDAL's."""
    path = PurePath(file.partition("|")[0])
    if path.suffix.lower() in _SURVEY_FILES and os.path.exists(path):
        return InputError(
            "{name} is not a raster. If it holds contours, points or a TIN, make a DEM of "
            "them with the tool surface.",
            name=name,
        )
    return packed_or_partial(file) or InputError(
        "{name} cannot be read as a raster: {reason}. Check that the file is there and whole.",
        name=name,
        reason=reason.rstrip("."),
    )


@dataclass(frozen=True)
class Crs:
    """A coordinate system. The first four fields describe its horizontal part."""

    wkt: str
    name: str
    kind: Literal["geographic", "projected", "local"]
    # Metres in one unit of x and y; 1 for a geographic system.
    unit: float
    # Metres in one unit of height, if the system has a vertical part.
    vertical_unit: float | None = None


class Geo(Protocol):
    def crs(self, definition: str) -> Crs:
        """Interpret WKT, a PROJ string or an authority code; InputError if it is none of them."""

    def transform(self, source: str, target: str, x: Array, y: Array) -> tuple[Array, Array]:
        """Reproject 1D arrays, easting or longitude first; NaN where a point has no image."""

    def polygonize(self, labels: Array) -> Iterator[tuple[int, Polygon]]:
        """Each 4-connected patch of one int32 label, with x as the column and y as the row."""
