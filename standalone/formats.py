"""The GeoPackages and GeoTIFFs that a run writes."""

from __future__ import annotations

import datetime
import warnings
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
from ..algorithms.toolkit.declaration import LayerOutput
from .raster_sources import gdal_settings

WRITE_ERRORS = (OSError, RasterioError, DataLayerError, DataSourceError)

_TOOL_TAG = "SLOPEZONE_TOOL"
_DTYPES = {
    "text": "object",
    "integer": "int64",
    "real": "float64",
    "boolean": "bool",
    "date": "datetime64[D]",
    "datetime": "datetime64[ms]",
}


def add_layer(path: Path, layer: Layer, output: LayerOutput) -> None:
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
                c.name: np.array([_zone_flag(moment) for moment in values[c.name]])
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


def written_by(path: Path) -> str | None:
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
        values = [moment and moment.replace(tzinfo=None) for moment in values]
    return np.array([blank if value is None else value for value in values], _DTYPES[column.kind])


def _zone_flag(moment: datetime.datetime | None) -> int:
    """GDAL's code for a time zone: 0 if unknown, else 100 plus the offset in quarter hours."""
    offset = moment.utcoffset() if moment else None
    return 0 if offset is None else 100 + round(offset.total_seconds() / 900)
