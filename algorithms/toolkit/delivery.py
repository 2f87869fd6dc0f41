"""From a tool's results in working metres to outputs that a host can write as they are."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import shapely
from shapely.geometry.base import BaseGeometry

from ..geodata.frame import Frame
from ..geodata.layer import Column, Layer
from ..geodata.raster import Raster
from ..report.style import Style
from .declaration import LayerOutput, RasterOutput, Tool
from .result import Delivery, Document, Features, Product, Result

# GeoPackage and geopandas keep these field names for themselves.
_RESERVED = ("fid", "geom", "geometry")
_CASTS = {"text": str, "integer": int, "real": float, "boolean": bool}


def deliver(tool: Tool, result: Result, warnings: Sequence[str]) -> Delivery:
    outputs: dict[str, Product] = {}
    frame = result.frame
    for output in tool.outputs:
        product = result.outputs.get(output.name)
        if isinstance(product, Features) and isinstance(output, LayerOutput):
            outputs[output.name] = _layer(output, product, frame)
        elif isinstance(product, Raster) and isinstance(output, RasterOutput) and frame:
            outputs[output.name] = frame.export_raster(product, output.elevation)
        elif isinstance(product, Mapping) and frame:
            outputs[output.name] = {
                file_stem(name): frame.export_raster(raster, elevation=True)
                for name, raster in product.items()
            }
        elif isinstance(product, Document):
            outputs[output.name] = product
        elif product is not None:
            raise TypeError(f"{tool.name} returned {output.name} in a form it does not declare")
    return Delivery(outputs, styles_of(tool, result), result.summary, warnings)


def styles_of(tool: Tool, result: Result) -> dict[str, Style]:
    declared = {
        output.name: output.style
        for output in tool.outputs
        if isinstance(output, (LayerOutput, RasterOutput)) and output.style is not None
    }
    return {**declared, **result.styles}


def file_stem(name: str) -> str:
    """A user's name as a file name that every system takes, and that stays in its folder."""
    stem = re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", name).strip(" .")[:100] or "_"
    return f"{stem}_" if re.fullmatch(r"(?i)con|prn|aux|nul|com\d|lpt\d", stem) else stem


def _layer(output: LayerOutput, features: Features, frame: Frame | None) -> Layer:
    rows = [{c.name: _value(c, row.get(c.name)) for c in output.columns} for row in features.rows]
    columns = output.columns
    if features.source is not None:
        source = features.source
        names = _carried_names(source.columns, columns)
        columns = (*(replace(c, name=names[c.name]) for c in source.columns), *columns)
        carried = [{} if i is None else source.rows[i] for i in features.source_rows]
        rows = [
            {**{new: user_row.get(old) for old, new in names.items()}, **row}
            for user_row, row in zip(carried, rows)
        ]
    if output.geometry is None or features.geometries is None or frame is None:
        return Layer(output.name, columns, rows)
    geometries = frame.export_shapes([_conformed(g, output) for g in features.geometries])
    return Layer(output.name, columns, rows, geometries, frame.crs)


def _carried_names(carried: Sequence[Column], results: Sequence[Column]) -> dict[str, str]:
    """Result fields keep their names, so a user's field of the same name gets `_in`."""
    taken = {c.name.lower() for c in results}.union(_RESERVED)
    users = {c.name.lower() for c in carried}
    names = {}
    for column in carried:
        name = column.name
        while name.lower() in taken or (name != column.name and name.lower() in users):
            name += "_in"
        taken.add(name.lower())
        names[column.name] = name
    return names


def _value(column: Column, value: Any) -> Any:
    if value is None or column.kind not in _CASTS:
        return value
    if column.kind != "text" and not math.isfinite(value):
        return None
    return _CASTS[column.kind](value)


def _conformed(geometry: BaseGeometry | None, output: LayerOutput) -> BaseGeometry | None:
    if geometry is None or geometry.is_empty:
        return None
    if output.geometry == "MultiPolygon" and geometry.geom_type == "Polygon":
        geometry = shapely.MultiPolygon([geometry])
    elif output.geometry == "MultiLineString" and geometry.geom_type == "LineString":
        geometry = shapely.MultiLineString([geometry])
    return geometry if output.has_z else shapely.force_2d(geometry)
