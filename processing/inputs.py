"""From the values that Processing was given to those that a tool takes."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ..algorithms.errors import InputError
from ..algorithms.geodata.archives import (
    is_zipped_raster,
    packed_or_partial,
    raster_address,
    rasters_in,
)
from ..algorithms.geodata.cad_layers import cad_names, on_cad_layers
from ..algorithms.geodata.layer import RASTER_FILES, raster_for_layer, table_of
from ..algorithms.language import input_name
from ..algorithms.toolkit import declaration as declared
from ..algorithms.toolkit.result import Result
from ..algorithms.toolkit.site_file import SiteUse, from_site
from ..algorithms.toolkit.staging import Location
from . import compat
from .datums import datums_of
from .layer_sources import is_raster_file, location_of, table_location, with_layer_named
from .layers import read_layer
from .parameters import LOCAL_GRID, engine_name, inputs_of, key, raster_twin
from .rasters import GdalRaster

_SWITCH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_LAYERS = (declared.RasterInput, declared.RasterListInput, declared.LayerInput, declared.TableInput)


@dataclass(frozen=True)
class _UnreadLayer:
    source: QgsProcessingFeatureSource
    name: str
    row_id: str
    cad_layers: str = ""


class Inputs:
    """Made in the project's thread. `read` then fetches the features, in any thread."""

    def __init__(
        self, tool: declared.Tool, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        self._rasters: list[GdalRaster] = []
        self._locations: list[Location] = []
        self._systems: list[QgsCoordinateReferenceSystem] = []
        # With the inputs of the site file in place of that file.
        self.parameters, site = _with_site(tool, parameters, context)
        self._values = {
            parameter.name: self._value(parameter, self.parameters.get(key(parameter)), context)
            for parameter in inputs_of(tool)
        }
        if site is not None:
            self._values[declared.SITE.name] = site
            self._locations.append(Location(site.path))
        if self._values.pop(LOCAL_GRID.name, False):
            if self._values["crs"] not in (None, "local"):
                raise InputError(
                    "Both a coordinate system and a site grid are chosen. Clear one of them."
                )
            self._values["crs"] = "local"
        for parameter in tool.parameters:
            twin = raster_twin(parameter)
            if twin and (raster := self._values.pop(twin.name)):
                if self._values[parameter.name] is not None:
                    raise InputError(
                        "Give {first} or {second}, not both.",
                        first=input_name(parameter.name),
                        second=input_name(twin.name),
                    )
                self._values[parameter.name] = raster
        dem = self._values.get("dem")
        self.datums = datums_of(
            context, self._values.get("crs") or (dem and dem.crs), self._systems
        )

    def locations(self) -> list[Location]:
        return [
            *self._locations,
            *(Location(f) for raster in self._rasters for f in raster.files()),
        ]

    def read(self, check_cancelled: Callable[[], None]) -> dict[str, Any]:
        values = dict(self._values)
        for name, value in values.items():
            if isinstance(value, _UnreadLayer):
                layer = read_layer(value.source, value.name, value.row_id, check_cancelled)
                values[name] = on_cad_layers(layer, value.cad_layers)
        return values

    def close(self) -> None:
        for raster in self._rasters:
            raster.close()

    def _value(
        self, parameter: declared.Parameter, given: Any, context: QgsProcessingContext
    ) -> Any:
        value = unwrapped(given, context)
        if value is None:
            return None
        if isinstance(parameter, declared.TableInput) and (rows := _rows(value)):
            return table_of(parameter.name, rows)
        if isinstance(value, (list, tuple)) and not isinstance(parameter, declared.RasterListInput):
            return self._value(parameter, _only_item(parameter, value), context)
        if isinstance(value, str) and (file := Location.parse(value).path).suffix.lower() == ".zip":
            self._locations.append(Location(file))
        if isinstance(parameter, declared.RasterInput) or (
            raster_twin(parameter) and _is_raster(value, context)
        ):
            return self._raster(parameter, value, context)
        if isinstance(parameter, declared.NumberOrRasterInput):
            return value if parameter.is_number(value) else self._raster(parameter, value, context)
        if isinstance(parameter, declared.RasterListInput):
            items = value if isinstance(value, (list, tuple)) else [value]
            members = (
                m for item in items for m in _members(unwrapped(item, context), parameter.name)
            )
            return [self._raster(parameter, member, context) for member in members]
        if isinstance(parameter, declared.TableInput):
            table = _table_file(value, given, context)
            if table:
                self._locations.append(Location(table.path))
                return Path(str(table))
        if isinstance(parameter, declared.LayerInput) and (named := _named_file(value, given)):
            if parameter.takes_file(named.path):
                self._locations.append(Location(named.path))
                return Path(str(named))
            if wanted := cad_names(named.path, named.layer):
                return replace(self._value(parameter, str(named.path), context), cad_layers=wanted)
        if isinstance(parameter, (declared.LayerInput, declared.TableInput)):
            definition = given
            if not isinstance(given, QgsProcessingFeatureSourceDefinition):
                shapes = parameter.shapes if isinstance(parameter, declared.LayerInput) else ()
                definition = value = with_layer_named(value, parameter.name, shapes, context)
            layer = _layer(value, context, load=True)
            source = QgsProcessingUtils.variantToSource(definition, context)
            return self._features(parameter, value, layer, source)
        if isinstance(parameter, declared.FileInput):
            self._locations.append(Location(Path(value)))
            return Path(value)
        if isinstance(parameter, declared.CrsInput):
            return _crs(value, context)
        if isinstance(parameter, declared.SwitchInput):
            return _switch(parameter, value)
        # Numbers go as they came: QGIS would put the default in place of one that it cannot read.
        return value if isinstance(parameter, declared.NumberInput) else str(value)

    def _raster(
        self, parameter: declared.Parameter, value: Any, context: QgsProcessingContext
    ) -> GdalRaster:
        layer = _layer(value, context, hint=QgsProcessingUtils.LayerHint.Raster)
        if isinstance(layer, QgsRasterLayer):
            raster = GdalRaster.of_layer(layer)
        else:
            source = str(value) if layer is None else layer.source()
            file = Location.parse(source)
            name, address = raster_address(file.path, file.layer, parameter.name) or ("", source)
            raster = GdalRaster(address, name)
        self._systems.append(QgsCoordinateReferenceSystem.fromWkt(raster.crs or ""))
        self._rasters.append(raster)
        return raster

    def _features(
        self, parameter: declared.Parameter, value: Any, layer: Any, source: Any
    ) -> _UnreadLayer:
        if source is None or not isinstance(layer, QgsVectorLayer) or not layer.isValid():
            table, path = isinstance(parameter, declared.TableInput), Path(str(value))
            if isinstance(value, QgsRasterLayer):
                raise raster_for_layer(value.name(), table)
            if path.suffix.lower() in RASTER_FILES or is_zipped_raster(path):
                raise raster_for_layer(path.name, table)
            raise packed_or_partial(str(value)) or InputError(
                "{name}: '{source}' cannot be opened as a layer or a table. "
                "Check that it is there, and that QGIS can load it.",
                name=input_name(parameter.name),
                source=value.name() if isinstance(value, QgsMapLayer) else value,
            )
        self._systems.append(layer.crs())
        location = table_location(layer)
        if location:
            self._locations.append(location)
        # A GeoPackage's row number is not one of the user's fields in the other host either.
        keys = [layer.fields().at(i).name() for i in layer.primaryKeyAttributes()]
        return _UnreadLayer(source, layer.name(), "fid" if keys == ["fid"] else "")


def unwrapped(value: Any, context: QgsProcessingContext) -> Any:
    """A value without the wrappers of dialogs and models; None if it is empty."""
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source
    elif isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProperty):
        value = value.value(context.expressionContext())[0]
    if isinstance(value, Path):
        value = str(value)
    return None if compat.is_null(value) or (isinstance(value, str) and not value) else value


def storable(parameter: declared.Parameter, given: Any, context: QgsProcessingContext) -> Any:
    """A value in the form of `Provenance.inputs`."""
    value = unwrapped(given, context)
    if rows := _rows(value):
        return {"rows": rows}
    if isinstance(value, (list, tuple)):
        return [storable(parameter, item, context) for item in value]
    if value is None or isinstance(value, (bool, int, float)):
        return value
    if isinstance(parameter, declared.CrsInput):
        return _crs(value, context)
    mapped = isinstance(parameter, declared.NumberOrRasterInput) and not parameter.is_number(value)
    if mapped or isinstance(parameter, _LAYERS):
        layer = _layer(value, context, hint=QgsProcessingUtils.LayerHint.UnknownType)
        if layer is not None:
            return layer_reference(layer)
    return str(value)


def layer_reference(layer: QgsMapLayer) -> dict[str, str]:
    """A layer in the form of `Provenance.inputs`."""
    # A database's source may hold a password, and a temporary layer's holds no features.
    on_disk = layer.providerType() in ("gdal", "ogr") and location_of(layer) is not None
    return {"id": layer.id(), "source": layer.source() if on_disk else ""}


def read_input(parameter: declared.TableInput, given: Any, context: QgsProcessingContext) -> Any:
    """One table, read now as a tool would get it."""
    tool = declared.Tool("", "", "", "", (parameter,), (), lambda _: Result({}, ()))
    return Inputs(tool, {key(parameter): given}, context).read(lambda: None)[parameter.name]


def _with_site(
    tool: declared.Tool, parameters: dict[str, Any], context: QgsProcessingContext
) -> tuple[dict[str, Any], SiteUse | None]:
    rest = dict(parameters)
    file = unwrapped(rest.pop(key(declared.SITE), None), context)
    if isinstance(file, (list, tuple)):
        file = _only_item(declared.SITE, file)
    if file is None or declared.SITE not in tool.parameters:
        return rest, None
    given = set()
    for parameter in inputs_of(tool):
        value = unwrapped(rest.get(key(parameter)), context)
        # A dialog gives every switch and every list, whether or not the user has touched it.
        if isinstance(parameter, declared.SwitchInput) and value is not None:
            value = _switch(parameter, value) or None
        if value is not None and not (isinstance(value, (list, tuple)) and not value):
            given.add(engine_name(parameter.name))
    added, site = from_site(tool, Path(file).absolute(), given)
    return rest | {name.upper(): value for name, value in added.items()}, site


def _rows(value: Any) -> list[dict[str, Any]]:
    """Those of a table that is given as a list of dictionaries; none if it is anything else."""
    if not (isinstance(value, list) and all(isinstance(row, dict) for row in value)):
        return []
    return [{name: cell for name, cell in row.items() if not compat.is_null(cell)} for row in value]


def _layer(
    value: Any,
    context: QgsProcessingContext,
    load: bool = False,
    hint: Any = QgsProcessingUtils.LayerHint.Vector,
) -> QgsMapLayer | None:
    if isinstance(value, QgsMapLayer):
        return value
    return QgsProcessingUtils.mapLayerFromString(str(value), context, load, hint)


def _is_raster(value: Any, context: QgsProcessingContext) -> bool:
    layer = _layer(value, context, hint=QgsProcessingUtils.LayerHint.UnknownType)
    return is_raster_file(str(value)) if layer is None else isinstance(layer, QgsRasterLayer)


def _members(item: Any, parameter: str) -> list[Any]:
    """A folder, zipped or not, stands for the rasters in it."""
    return [*(rasters_in(Path(item), parameter) if isinstance(item, str) else ())] or [item]


def _only_item(parameter: declared.Parameter, items: Sequence[Any]) -> Any:
    """`qgis_process` makes a list of a parameter that is given twice."""
    if len(set(map(str, items))) > 1:
        raise InputError(
            "{option} is given more than once: {values}. Give it once. Layers or tables that "
            "belong together must be merged first.",
            option=key(parameter),
            values=", ".join(map(str, items)),
        )
    return next(iter(items), None)


def _is_filtered(given: Any) -> bool:
    return isinstance(given, QgsProcessingFeatureSourceDefinition) and bool(
        given.selectedFeaturesOnly or given.featureLimit >= 0 or compat.filter_expression(given)
    )


def _named_file(value: Any, given: Any) -> Location | None:
    """A path with none of QGIS's own options, by which it would read only a part of the file."""
    location = Location.parse(value) if isinstance(value, str) and not _is_filtered(given) else None
    return (
        location
        if location and "|" not in location.layer and os.path.isfile(location.path)
        else None
    )


def _table_file(value: Any, given: Any, context: QgsProcessingContext) -> Location | None:
    """The file, if the engine can read it and would find in it just what the user has chosen."""
    if _is_filtered(given):
        return None
    layer = _layer(value, context)
    if isinstance(layer, QgsVectorLayer):
        fields = layer.fields()
        added = any(fields.fieldOrigin(i) != compat.FROM_PROVIDER for i in range(fields.count()))
        location = (
            None if layer.subsetString() or layer.isModified() or added else location_of(layer)
        )
    else:
        location = None if "|subset=" in str(value) else Location.parse(str(value))
        if location and not location.path.is_file():
            return None
    if location is None or location.path.suffix.lower() not in declared.TABLE_FILES:
        return None
    return location if location.path.suffix.lower() == ".xlsx" else Location(location.path)


def _crs(value: Any, context: QgsProcessingContext) -> str | None:
    if isinstance(value, QgsMapLayer):
        value = value.crs()
    elif isinstance(value, str) and value.strip().lower() == "local":
        return "local"
    elif isinstance(value, str):
        known = QgsProcessingUtils.variantToCrs(value, context)
        value = known if known.isValid() else value
    if isinstance(value, QgsCoordinateReferenceSystem):
        code = value.authid()
        return (code if code.startswith("EPSG:") else value.toWkt(compat.FULL_WKT)) or None
    return str(value)


def _switch(parameter: declared.Parameter, value: Any) -> bool:
    text = str(value).strip().lower()
    if text not in _SWITCH:
        raise InputError(
            "{name} is '{value}'; expected true or false.",
            name=input_name(parameter.name),
            value=value,
        )
    return _SWITCH[text]
