"""From the arguments that a user gave to the values that the engine takes."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from rasterio.io import DatasetReaderBase
from shapely.geometry.base import BaseGeometry

from ..algorithms.errors import InputError
from ..algorithms.geodata.archives import is_zipped_raster, rasters_in
from ..algorithms.geodata.layer import Layer
from ..algorithms.geodata.services import RasterSource
from ..algorithms.toolkit.declaration import (
    SITE,
    TABLE_FILES,
    CrsInput,
    FieldInput,
    FileInput,
    LayerInput,
    NumberOrRasterInput,
    Parameter,
    RasterInput,
    RasterListInput,
    SwitchInput,
    TableInput,
    TextInput,
    Tool,
)
from ..algorithms.toolkit.site_file import from_site
from ..algorithms.toolkit.staging import Location
from .frames import from_frame
from .layer_files import holds_layer, read_layer
from .raster_sources import FileSource, dataset_source, file_source, holds_raster
from .results import RasterResult

_PATHS = (str, os.PathLike)


class Inputs:
    """Converts arguments, and remembers which files they came from."""

    def __init__(self) -> None:
        self.files: set[Path] = set()
        self._sources: list[FileSource] = []

    def values(self, tool: Tool, arguments: Mapping[str, Any]) -> dict[str, Any]:
        given = {name: value for name, value in arguments.items() if not _is_empty(value)}
        site = None
        if SITE.name in given:
            added, site = from_site(tool, self._file(SITE.name, given.pop(SITE.name)), given)
            given |= added
        return {
            p.name: site if p is SITE else self.value(p, given.get(p.name)) for p in tool.parameters
        }

    def value(self, parameter: Parameter, given: Any) -> Any:
        name = parameter.name
        if _is_empty(given):
            return None
        if isinstance(parameter, RasterInput):
            return self._raster(name, given)
        if isinstance(parameter, NumberOrRasterInput):
            return given if parameter.is_number(given) else self._raster(name, given)
        if isinstance(parameter, RasterListInput):
            return self._rasters(name, given)
        if isinstance(parameter, LayerInput):
            if parameter.or_raster and _is_raster(name, given):
                return self._raster(name, given)
            return self._layer(parameter, given)
        if isinstance(parameter, TableInput):
            return self._table(name, given)
        if isinstance(parameter, FileInput):
            return self._file(name, given)
        if isinstance(parameter, CrsInput):
            return _crs_text(given)
        if isinstance(parameter, SwitchInput):
            return _switch(name, given)
        return str(given) if isinstance(parameter, (FieldInput, TextInput)) else given

    def close(self) -> None:
        for source in self._sources:
            source.close()

    def _file(self, parameter: str, given: Any) -> Path:
        if not isinstance(given, _PATHS):
            raise InputError("{name} must be the path of a file.", name=parameter)
        return self._locate(parameter, given).path

    def _locate(self, parameter: str, given: str | os.PathLike[str]) -> Location:
        location = _existing(given, parameter)
        self.files.add(location.path)
        return location

    def _raster(self, parameter: str, given: Any, name: str | None = None) -> RasterSource:
        source: RasterSource
        if isinstance(given, _PATHS):
            source = file_source(self._locate(parameter, given), name, parameter)
        elif isinstance(given, RasterResult):
            source = given._source(name)
        elif isinstance(given, DatasetReaderBase):
            source = dataset_source(given, name, parameter)
        else:
            raise InputError(
                "{name} is a {kind}; expected the path of a raster, an open rasterio dataset or "
                "a raster from another tool.",
                name=parameter,
                kind=type(given).__name__,
            )
        if isinstance(source, FileSource):
            self._sources.append(source)
            self.files.update(map(Path, source.files))
        return source

    def _rasters(self, parameter: str, given: Any) -> list[RasterSource]:
        if isinstance(given, Mapping):
            return [self._raster(parameter, raster, str(name)) for name, raster in given.items()]
        items = given if isinstance(given, (list, tuple)) else [given]
        return [self._raster(parameter, r) for item in items for r in _members(parameter, item)]

    def _layer(self, parameter: LayerInput, given: Any) -> Layer | Path:
        name = parameter.name
        if isinstance(given, _PATHS):
            location = self._locate(name, given)
            if parameter.takes_file(location.path):
                return Path(str(location))
            layer = read_layer(location, name, parameter.shapes)
        else:
            layer = from_frame(name, _frame(name, given))
        if layer.geometries is None and not parameter.files:
            raise InputError(
                "{name}: {layer} is a table with no geometry. Give a vector layer.",
                name=name,
                layer=layer.name,
            )
        return layer

    def _table(self, parameter: str, given: Any) -> Layer | Path:
        if not isinstance(given, _PATHS):
            return from_frame(parameter, _frame(parameter, given))
        location = self._locate(parameter, given)
        if location.path.suffix.lower() in TABLE_FILES:
            return Path(str(location))
        return read_layer(location, parameter)


def _is_empty(given: Any) -> bool:
    return given is None or (isinstance(given, (str, tuple)) and not given)


def _existing(text: str | os.PathLike[str], parameter: str) -> Location:
    given = Location.parse(os.fspath(text))
    path = Path(os.path.abspath(os.path.expanduser(given.path)))
    if not os.path.exists(path):
        raise InputError("{name}: there is no file {path}.", name=parameter, path=given.path)
    return Location(path, given.layer)


def _is_raster(parameter: str, given: Any) -> bool:
    if isinstance(given, _PATHS):
        location = _existing(given, parameter)
        return is_zipped_raster(location.path) or (
            not holds_layer(location) and holds_raster(location)
        )
    return isinstance(given, (RasterResult, DatasetReaderBase))


def _members(parameter: str, item: Any) -> list[Any]:
    """A folder, zipped or not, stands for the rasters in it."""
    if not isinstance(item, _PATHS) or (given := _existing(item, parameter)).layer:
        return [item]
    return [*rasters_in(given.path, parameter)] or [item]


def _frame(parameter: str, given: Any) -> pd.DataFrame:
    if isinstance(given, pd.DataFrame):
        return given
    if isinstance(given, gpd.GeoSeries):
        return gpd.GeoDataFrame(geometry=given.rename(None))
    items = given if isinstance(given, (list, tuple)) else [given]
    if items and all(isinstance(item, BaseGeometry) for item in items):
        return gpd.GeoDataFrame(geometry=list(items))
    if items is given and all(isinstance(item, Mapping) for item in items):
        return pd.DataFrame([dict(item) for item in items], dtype=object)
    raise InputError(
        "{name} is a {kind}; expected a path, a GeoDataFrame, a DataFrame or a list of dicts.",
        name=parameter,
        kind=type(given).__name__,
    )


def _crs_text(given: Any) -> str:
    if isinstance(given, (int, np.integer)):
        return f"EPSG:{given}"
    return given.to_wkt() if hasattr(given, "to_wkt") else str(given)


def _switch(parameter: str, given: Any) -> bool:
    # The text "false" is true to Python.
    if not isinstance(given, (int, np.bool_, np.integer)):
        raise InputError(
            "{name} is '{value}'; expected True or False.", name=parameter, value=given
        )
    return bool(given)
