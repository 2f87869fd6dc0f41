"""A folder of results: which file each output goes to, what it replaces, and its format."""

from __future__ import annotations

import datetime
import functools
import os
import warnings
from collections.abc import Callable, Collection, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import rasterio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from rasterio.errors import RasterioError

from ..algorithms import VERSION
from ..algorithms.arrays import Array
from ..algorithms.geodata.grid import TILE
from ..algorithms.geodata.layer import Column, Layer
from ..algorithms.geodata.raster import Raster
from ..algorithms.tables.writing import csv_bytes
from ..algorithms.toolkit.declaration import (
    FileOutput,
    LayerOutput,
    Output,
    RasterOutput,
    RasterSetOutput,
    Tool,
)
from ..algorithms.toolkit.result import Document, Product
from ..algorithms.toolkit.staging import Location, Staging, check_output, writing
from .interrupts import uninterrupted
from .raster_sources import gdal_settings

Writer = Callable[[Path], object]

_WRITE_ERRORS = (OSError, RasterioError, DataLayerError, DataSourceError)
_TOOL_TAG = "SLOPEZONE_TOOL"
_DTYPES = {
    "text": "object",
    "integer": "int64",
    "real": "float64",
    "boolean": "bool",
    "date": "datetime64[D]",
    "datetime": "datetime64[ms]",
}


def check_destination(tool: Tool, directory: Path, inputs: Collection[Path]) -> None:
    """Refuse a folder that the results could not go to."""
    sources = list(map(Location, inputs))
    check_output(Location(directory), (), is_folder=True)
    for output in tool.all_outputs:
        target, is_set = directory / _file_name(tool, output), isinstance(output, RasterSetOutput)
        check_output(Location(target), sources, is_set)
        for member in target.glob("*.tif") if is_set else ():
            check_output(Location(member), sources)


def save_outputs(
    tool: Tool, products: Mapping[str, Product], directory: Path, inputs: Collection[Path]
) -> list[Path]:
    check_destination(tool, directory, inputs)
    writers = _writers(tool, products)
    return _replace_files(directory, tool.name, writers, _earlier_outputs(tool, directory))


def save_file(path: str | os.PathLike[str], write: Writer, inputs: Collection[Path]) -> Path:
    target = Path(path).expanduser()
    check_output(Location(target), map(Location, inputs))
    return _replace_files(target.parent, target.name[:40], {target.name: write})[0]


def _replace_files(
    directory: Path, owner: str, writers: Mapping[str, Writer], earlier: Collection[str] = ()
) -> list[Path]:
    """Names are relative to `directory`. Earlier files that are not written again are deleted."""
    with closing(Staging(directory, owner)) as staging:
        for name, write in writers.items():
            with writing(directory / name, _WRITE_ERRORS):
                write(staging.path(directory / name))
        for name in earlier:
            staging.remove(directory / name)
        with uninterrupted():
            staging.publish()
    return [directory / name for name in writers]


def _file_name(tool: Tool, output: Output) -> str:
    if isinstance(output, LayerOutput):
        return f"{output.name}.csv" if output.as_csv else f"{tool.name}.gpkg"
    if isinstance(output, FileOutput):
        return f"{output.name}.{output.extension}"
    return f"{output.name}.tif" if isinstance(output, RasterOutput) else output.name


def _writers(tool: Tool, products: Mapping[str, Product]) -> dict[str, Writer]:
    writers: dict[str, Writer] = {}
    packaged: list[tuple[Layer, LayerOutput]] = []
    geotiff = functools.partial(write_geotiff, tool=tool.name)
    for output in tool.all_outputs:
        product, name = products.get(output.name), _file_name(tool, output)
        if isinstance(product, Layer) and isinstance(output, LayerOutput):
            if output.as_csv:
                writers[name] = functools.partial(_write_csv, product)
            else:
                packaged.append((product, output))
                writers[name] = functools.partial(_write_geopackage, packaged)
        elif isinstance(product, Raster) and isinstance(output, RasterOutput):
            unit = "" if output.elevation else output.unit
            writers[name] = functools.partial(geotiff, raster=product, unit=unit)
        elif isinstance(product, Mapping):
            for stem, raster in product.items():
                writers[f"{name}/{stem}.tif"] = functools.partial(geotiff, raster=raster)
        elif isinstance(product, Document):
            writers[name] = functools.partial(_write_document, product)
    return writers


def _earlier_outputs(tool: Tool, directory: Path) -> set[str]:
    """A raster counts only if it has our tag: `water_table.tif` may well be the user's own."""
    names: set[str] = set()
    for output in tool.all_outputs:
        name = _file_name(tool, output)
        if isinstance(output, RasterSetOutput):
            members = (directory / name).glob("*.tif")
            names.update(f"{name}/{path.name}" for path in members if _written_by(path))
        elif not isinstance(output, RasterOutput) or _written_by(directory / name) == tool.name:
            names.add(name)
    return names


def _write_geopackage(layers: list[tuple[Layer, LayerOutput]], path: Path) -> None:
    for layer, output in layers:
        _add_layer(path, layer, output)


def _write_csv(layer: Layer, path: Path) -> None:
    path.write_bytes(csv_bytes(layer))


def _write_document(document: Document, path: Path) -> None:
    path.write_bytes(document.render())


def _add_layer(path: Path, layer: Layer, output: LayerOutput) -> None:
    """Add a layer to a GeoPackage, which is made if need be."""
    values = {c.name: [row.get(c.name) for row in layer.rows] for c in layer.columns}
    geometry, geometry_type = None, None
    if output.geometry is not None:
        shapes = np.empty(len(layer.rows), object)
        shapes[:] = layer.geometries or None
        geometry = shapely.to_wkb(shapely.force_3d(shapes) if output.has_z else shapes)
        geometry_type = f"{output.geometry} Z" if output.has_z else output.geometry
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided|Non-conformant content")
        pyogrio.raw.write(
            str(path),
            geometry,
            [_field(c, values[c.name]) for c in layer.columns],
            list(values),
            field_mask=[np.array([v is None for v in field], bool) for field in values.values()],
            layer=output.name,
            driver="GPKG",
            geometry_type=geometry_type,
            crs=layer.crs,
            promote_to_multi=False,
            # Before 3.7, GDAL warns of any later version.
            dataset_options={"VERSION": "1.2"},
            gdal_tz_offsets={
                c.name: np.array([_zone_flag(time) for time in values[c.name]])
                for c in layer.columns
                if c.kind == "datetime"
            },
        )
        # GDAL does not report what goes wrong while it closes a file.
        if pyogrio.read_info(path, layer=output.name)["features"] != len(layer.rows):
            raise OSError(f"{path.name} is incomplete")


def write_geotiff(path: Path, raster: Raster, tool: str = "", unit: str = "") -> None:
    """Tiles that were never written take no time and no room."""
    grid = raster.grid
    with gdal_settings():
        with rasterio.open(
            path,
            "w",
            driver="GTiff",
            width=grid.columns,
            height=grid.rows,
            count=1,
            dtype="float32",
            nodata=np.nan,
            crs=raster.crs,
            transform=rasterio.Affine.from_gdal(*grid.transform),
            tiled=True,
            blockxsize=TILE,
            blockysize=TILE,
            compress="deflate",
            predictor=3,
            sparse_ok=True,
            bigtiff="if_safer",
        ) as dataset:
            dataset.update_tags(TIFFTAG_SOFTWARE=f"SlopeZone {VERSION}", **{_TOOL_TAG: tool})
            if unit or raster.unit:
                dataset.units = (unit or raster.unit,)
            for tile, values in raster.tiles():
                dataset.write(values.astype(np.float32), 1, window=(tile[:2], tile[2:]))
        # A full disk goes unreported here too, and a lost tile would read as "no value".
        with rasterio.open(path) as dataset:
            for tile, values in raster.tiles():
                stored = dataset.read(1, window=(tile[:2], tile[2:]))
                if not np.array_equal(stored, values.astype(np.float32), equal_nan=True):
                    raise OSError(f"{path.name} is incomplete")


def _written_by(path: Path) -> str | None:
    """The tool that wrote a GeoTIFF into a folder of results; None for any other file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with rasterio.open(path, driver="GTiff") as dataset:
                return dataset.tags().get(_TOOL_TAG) or None
    except (OSError, RasterioError):
        return None


def _field(column: Column, values: list[Any]) -> Array:
    blank = None if column.kind in ("text", "date", "datetime") else 0
    if column.kind == "datetime":
        values = [time and time.replace(tzinfo=None) for time in values]
    return np.array([blank if value is None else value for value in values], _DTYPES[column.kind])


def _zone_flag(time: datetime.datetime | None) -> int:
    """GDAL's code for a time zone: 0 if unknown, else 100 plus the offset in quarter hours."""
    offset = time.utcoffset() if time else None
    return 0 if offset is None else 100 + round(offset.total_seconds() / 900)
