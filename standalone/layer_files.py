"""Users' vector files, read with pyogrio."""

from __future__ import annotations

import contextlib
import datetime
import functools
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from ..algorithms.arrays import Array
from ..algorithms.errors import InputError
from ..algorithms.geodata.archives import is_zipped_raster, layer_address, packed_or_partial
from ..algorithms.geodata.cad_layers import cad_names, on_cad_layers
from ..algorithms.geodata.code_pages import with_russian_restored
from ..algorithms.geodata.crs_errors import UNDEFINED_CRS
from ..algorithms.geodata.layer import RASTER_FILES, Layer, raster_for_layer
from ..algorithms.geodata.layer_choice import chosen_layer
from ..algorithms.geodata.limits import check_features
from ..algorithms.toolkit.staging import Location
from .frames import layer_of

_NULLABLE = {"i": "Int64", "u": "Int64", "b": "boolean"}


def read_layer(location: Location, parameter: str, shapes: Sequence[str] = ()) -> Layer:
    """The layer meant for `parameter`, which wants `shapes`, or with none a table."""
    if wanted := cad_names(location.path, location.layer):
        return on_cad_layers(read_layer(Location(location.path), parameter, shapes), wanted)
    with _as_input_error(location.path, table=not shapes):
        address, named = layer_address(location.path, location.layer, parameter, shapes, _types_at)
        types = dict(pyogrio.list_layers(address).tolist())
        types.pop("layer_styles", None)
        types_in = functools.partial(_types_in, address, types)
        file = location.path.name
        name = chosen_layer(file, list(types), named, parameter, shapes, types_in)
        check_features(file, pyogrio.read_info(address, name)["features"])
        read = functools.partial(pyogrio.raw.read, address, layer=name, datetime_as_string=True)
        meta, _, wkb, fields = read()
        if meta["encoding"] == "ISO-8859-1":
            # That is pyogrio's guess for a shapefile that names no encoding. Most are UTF-8.
            with contextlib.suppress(UnicodeError):
                meta, _, wkb, fields = read(encoding="UTF-8")
        table = pd.DataFrame(
            {
                field: _series(values, dtype, functools.partial(_non_null_values, read, field))
                for field, values, dtype in zip(meta["fields"], fields, meta["dtypes"])
            },
            index=None if wkb is None else range(len(wkb)),
        )
    crs = meta["crs"]
    if crs and any(words in crs.lower() for words in UNDEFINED_CRS):
        crs = None
    title = name if location.layer or len(types) > 1 else file
    shapes_read = None if wkb is None else _geometries(wkb)
    return with_russian_restored(layer_of(title, table, shapes_read, crs))


def holds_layer(location: Location) -> bool:
    """Whether the file has the vector layer that is named, or any if none is."""
    try:
        with _as_input_error(location.path):
            names = [name.casefold() for name, _ in pyogrio.list_layers(location.path)]
    except InputError:
        return False
    is_named = location.layer and not cad_names(location.path, location.layer)
    return location.layer.casefold() in names if is_named else bool(names)


def _types_at(address: str) -> set[str]:
    declared = dict(pyogrio.list_layers(address).tolist())
    return {kind for layer in declared for kind in _types_in(address, declared, layer)}


def _types_in(path: str, declared: Mapping[str, str | None], layer: str) -> set[str]:
    kind = declared[layer]
    if kind is None or not kind.startswith("Unknown"):
        return {kind} if kind else set()
    # KML folders and CAD drawings declare no geometry type.
    wkb = pyogrio.raw.read(path, layer=layer, columns=[])[2]
    return {g.geom_type for g in _geometries(wkb) if g is not None}


def _series(values: Array, declared: str, non_null: Callable[[], Array]) -> pd.Series:
    """A field in its declared type, which pyogrio gives up when the field has NULLs."""
    if declared.startswith("datetime"):
        dates = [_parse_date(text, day=declared.endswith("[D]")) for text in values]
        return pd.Series(dates, dtype=object)
    if values.dtype.kind == "f" and declared[0] in _NULLABLE:
        series = pd.Series(None, range(len(values)), _NULLABLE[declared[0]])
        known = ~np.isnan(values)
        # A float does not hold every long integer.
        rounded = (np.abs(values[known]) >= 2**53).any()
        series[known] = non_null() if rounded else values[known].astype(declared)
        return series
    return pd.Series(values, dtype=values.dtype)


def _non_null_values(read: Callable[..., Any], field: str) -> Array:
    quoted = field.replace('"', '""')
    return read(columns=[field], read_geometry=False, where=f'"{quoted}" IS NOT NULL')[3][0]


def _parse_date(text: Any, day: bool) -> datetime.date | None:
    if pd.isna(text):
        return None
    try:
        parsed = datetime.datetime.fromisoformat(str(text).replace("/", "-").replace("Z", "+00:00"))
    except ValueError:
        return None
    return parsed.date() if day else parsed


def _geometries(wkb: Array) -> Array:
    """A ring left open is closed where shapely can; what it cannot build at all is None."""
    with np.errstate(invalid="ignore"):
        try:
            return shapely.from_wkb(wkb, on_invalid="fix")
        except ValueError:
            return shapely.from_wkb(wkb, on_invalid="ignore")


@contextlib.contextmanager
def _as_input_error(path: Path, table: bool = False) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # pyogrio warns of dropped M values and open rings, which need no action.
            warnings.simplefilter("ignore")
            yield
    except UnicodeError as error:
        raise InputError(
            "The text in {file} is not in the encoding that the file declares. Save it as UTF-8.",
            file=path.name,
        ) from error
    except InputError:
        raise
    except (DataSourceError, DataLayerError, ValueError) as error:
        if path.suffix.lower() in RASTER_FILES or is_zipped_raster(path):
            raise raster_for_layer(path.name, table) from error
        raise packed_or_partial(str(path)) or InputError(
            "{file} cannot be read as a vector layer: {reason}",
            file=path.name,
            reason=str(error).partition("; It might help")[0],
        ) from error
