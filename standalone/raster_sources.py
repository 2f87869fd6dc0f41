"""Users' rasters, read by window with rasterio."""

from __future__ import annotations

import contextlib
import os
import threading
import uuid
import warnings
import weakref
from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from ..algorithms.arrays import Array
from ..algorithms.errors import InputError
from ..algorithms.geodata.archives import raster_address
from ..algorithms.geodata.grid import Window
from ..algorithms.geodata.services import Storage, colour_picture, scaled, unreadable_raster
from ..algorithms.toolkit.staging import Location

Transform = tuple[float, float, float, float, float, float]

# GDAL's own default is 5% of the machine's memory, in every worker.
_CACHE_BYTES = 32 * 2**20
_OPEN_AT_ONCE = 64
# A GDAL dataset serves one thread at a time.
_lock = threading.RLock()
_datasets: OrderedDict[str, Any] = OrderedDict()


@dataclass(frozen=True)
class FileSource:
    """A raster on disk. Its copies in one process share one open dataset."""

    name: str
    shape: tuple[int, int]
    transform: Transform | None
    crs: str | None
    unit: str
    storage: Storage
    address: str
    # With sidecars, and the parts of a mosaic.
    files: tuple[str, ...]
    # Not the path: by the next run, the file may have been rewritten.
    key: str = field(default_factory=lambda: uuid.uuid4().hex)

    def read(self, window: Window) -> Array:
        with _lock, gdal_settings(), _as_input_error(self.address):
            if self.key not in _datasets:
                _datasets[self.key] = _open(self.address)
                if len(_datasets) > _OPEN_AT_ONCE:
                    _close(next(iter(_datasets)))
            _datasets.move_to_end(self.key)
            return _first_band(_datasets[self.key], window)

    def close(self) -> None:
        """Close the file. The next read opens it again."""
        _close(self.key)


@dataclass(frozen=True, eq=False)
class ArraySource:
    """A raster that exists only in memory."""

    name: str
    transform: Transform | None
    crs: str | None
    unit: str
    values: Array
    storage: Storage = field(default_factory=Storage)

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape[0], self.values.shape[1]

    def read(self, window: Window) -> Array:
        return self.values[window.top : window.bottom, window.left : window.right].astype(float)


def file_source(location: Location, name: str | None = None, parameter: str = "") -> FileSource:
    zipped = raster_address(location.path, location.layer, parameter)
    with gdal_settings(), _as_input_error(str(location.path)):
        stem, address = zipped or (location.layer or location.path.stem, _address(location))
        with _open(address) as dataset:
            name = name or stem
            place, storage = _georeferencing(dataset), _storage(dataset, name)
            source = FileSource(name, dataset.shape, *place, storage, address, _files(dataset))
    weakref.finalize(source, _close, source.key)
    return source


def holds_raster(location: Location) -> bool:
    try:
        with gdal_settings(), _as_input_error(str(location.path)), _open(str(location.path)):
            return True
    except InputError:
        return False


def dataset_source(dataset: Any, name: str | None, fallback: str) -> FileSource | ArraySource:
    """An open dataset's file, if that holds the same raster; else a copy of its cells."""
    on_disk = os.path.isfile(dataset.name)
    if on_disk and (dataset.closed or dataset.mode == "r"):
        source = file_source(Location(Path(dataset.name).absolute()), name)
        if source.shape == dataset.shape:
            return source
    name = name or (Path(dataset.name).stem if on_disk else fallback)
    with _as_input_error(name):
        storage = _storage(dataset, name)
        values = _first_band(dataset, Window(0, dataset.height, 0, dataset.width))
        return ArraySource(name, *_georeferencing(dataset), values, storage)


def gdal_settings() -> rasterio.Env:
    cache = {} if "GDAL_CACHEMAX" in os.environ else {"GDAL_CACHEMAX": _CACHE_BYTES}
    # Without the second, GDAL hides the unit of height that an older GeoTIFF declares.
    return rasterio.Env(**cache, GTIFF_REPORT_COMPD_CS=True)


def _open(address: str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        return rasterio.open(address)


def _close(key: str) -> None:
    with _lock:
        if key in _datasets:
            _datasets.pop(key).close()


def _address(location: Location) -> str:
    """GDAL's name for the raster, which may be one of several in its file."""
    with _open(str(location.path)) as dataset:
        parts = {address.rpartition(":")[2]: address for address in dataset.subdatasets}
        if location.layer in parts:
            return parts[location.layer]
        if dataset.count and not (parts and location.layer):
            return str(location.path)
    raise InputError(
        "{file} holds these rasters: {layers}. Name one, as in '{file}|layername=NAME'.",
        file=location.path.name,
        layers=", ".join(parts),
    )


def _files(dataset: Any, outer: tuple[str, ...] = ()) -> tuple[str, ...]:
    """GDAL lists a mosaic's parts, but not the parts of those."""
    files = tuple(os.path.realpath(file) for file in dataset.files)
    for part in files[1:]:
        if part.lower().endswith(".vrt") and part not in outer:
            with _open(part) as inner:
                files += _files(inner, outer + files)
    return files


def _storage(dataset: Any, name: str) -> Storage:
    if dataset.colorinterp[0] == ColorInterp.red and dataset.dtypes[0] == "uint8":
        raise colour_picture(name)
    plain = (dataset.dtypes[0], dataset.scales[0], dataset.offsets[0]) == ("uint8", 1, 0)
    return Storage(sum(band != ColorInterp.alpha for band in dataset.colorinterp), plain)


def _georeferencing(dataset: Any) -> tuple[Transform | None, str | None, str]:
    transform = None if dataset.transform.is_identity else dataset.transform.to_gdal()
    crs = dataset.crs.to_wkt(version="WKT2_2019") if dataset.crs else None
    return transform, crs, dataset.units[0] or ""


def _first_band(dataset: Any, window: Window) -> Array:
    part = (window.top, window.bottom), (window.left, window.right)
    with np.errstate(invalid="ignore"):
        cells = dataset.read(1, window=part).astype(float)
    if dataset.mask_flag_enums[0] != [MaskFlags.all_valid]:
        cells[dataset.read_masks(1, window=part) == 0] = np.nan
    return scaled(cells, dataset.scales[0], dataset.offsets[0])


@contextlib.contextmanager
def _as_input_error(file: str) -> Iterator[None]:
    try:
        yield
    except (OSError, RasterioError, UnicodeError) as error:
        raise unreadable_raster(Path(file).name, file, str(error.__cause__ or error)) from error
