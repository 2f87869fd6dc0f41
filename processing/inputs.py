"""From the values that Processing was given to those that a tool takes."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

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

from ..algorithms.errors import Cancelled, InputError
from ..algorithms.geodata.layer import RASTER_FILES, raster_for_layer, rasters_in
from ..algorithms.toolkit import declaration as declared
from ..algorithms.toolkit.run import Host
from . import compat
from .layers import read_layer
from .parameters import LOCAL_GRID, inputs_of, key
from .places import Place, place_of, table_of
from .rasters import GdalRaster
from .sublayers import with_layer_named

if TYPE_CHECKING:
    from .algorithm import ToolAlgorithm

_SWITCH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_LAYERS = (declared.RasterInput, declared.RasterListInput, declared.LayerInput, declared.TableInput)


@dataclass(frozen=True)
class _Unread:
    source: QgsProcessingFeatureSource
    name: str
    row_id: str


class Inputs:
    """Made in the project's thread, which asks the layers all but their contents."""

    def __init__(
        self, algorithm: ToolAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        self._rasters: list[GdalRaster] = []
        self._places: list[Place] = []
        self._values = {
            parameter.name: self._value(algorithm, parameter, parameters, context)
            for parameter in inputs_of(algorithm.tool)
        }
        if self._values.pop(LOCAL_GRID.name, False):
            if self._values["crs"] not in (None, "local"):
                raise InputError(
                    "Both a coordinate system and a site grid are chosen. Clear one of them."
                )
            self._values["crs"] = "local"

    def places(self) -> list[Place]:
        return [*self._places, *(Place(f) for raster in self._rasters for f in raster.files())]

    def read(self, host: Host) -> dict[str, Any]:
        def proceed() -> None:
            if host.cancelled():
                raise Cancelled

        return {
            name: read_layer(v.source, v.name, v.row_id, proceed) if isinstance(v, _Unread) else v
            for name, v in self._values.items()
        }

    def close(self) -> None:
        for raster in self._rasters:
            raster.close()

    def _value(
        self,
        algorithm: ToolAlgorithm,
        parameter: declared.Parameter,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
    ) -> Any:
        given = parameters.get(key(parameter))
        value = plain(given, context)
        if value is None:
            return None
        if isinstance(parameter, declared.RasterInput):
            return self._raster(value, context)
        if isinstance(parameter, declared.RasterListInput):
            items = value if isinstance(value, (list, tuple)) else [value]
            members = (m for item in items for m in _members(plain(item, context), parameter.name))
            return [self._raster(member, context) for member in members]
        if isinstance(parameter, declared.TableInput):
            table = _table_file(value, given, context)
            if table:
                self._places.append(Place(table.file))
                return Path(str(table))
        if isinstance(parameter, (declared.LayerInput, declared.TableInput)):
            whole = given
            if not isinstance(given, QgsProcessingFeatureSourceDefinition):
                shapes = parameter.shapes if isinstance(parameter, declared.LayerInput) else ()
                whole = value = with_layer_named(value, parameter.name, shapes, context)
            layer = _layer(value, context, load=True)
            source = algorithm.parameterAsSource({key(parameter): whole}, key(parameter), context)
            return self._features(parameter, value, layer, source)
        if isinstance(parameter, declared.FileInput):
            self._places.append(Place(Path(value)))
            return Path(value)
        if isinstance(parameter, declared.CrsInput):
            return _crs(value, context)
        if isinstance(parameter, declared.SwitchInput):
            return _switch(parameter, value)
        # Numbers go as they came: QGIS would put the default in place of one that it cannot read.
        return value if isinstance(parameter, declared.NumberInput) else str(value)

    def _raster(self, value: Any, context: QgsProcessingContext) -> GdalRaster:
        layer = _layer(value, context, hint=QgsProcessingUtils.LayerHint.Raster)
        if isinstance(layer, QgsRasterLayer):
            raster = GdalRaster.of_layer(layer)
        else:
            raster = GdalRaster(str(value) if layer is None else layer.source())
        self._rasters.append(raster)
        return raster

    def _features(
        self, parameter: declared.Parameter, value: Any, layer: Any, source: Any
    ) -> _Unread:
        if source is None or not isinstance(layer, QgsVectorLayer) or not layer.isValid():
            if isinstance(value, QgsRasterLayer):
                raise raster_for_layer(value.name())
            if Path(str(value)).suffix.lower() in RASTER_FILES:
                raise raster_for_layer(Path(str(value)).name)
            raise InputError(
                "{name}: '{source}' cannot be opened as a layer or a table. "
                "Check that it is there, and that QGIS can load it.",
                name=parameter.name,
                source=value.name() if isinstance(value, QgsMapLayer) else value,
            )
        place = table_of(layer)
        if place:
            self._places.append(place)
        # A GeoPackage's row number is not one of the user's fields in the other host either.
        keys = [layer.fields().at(i).name() for i in layer.primaryKeyAttributes()]
        return _Unread(source, layer.name(), "fid" if keys == ["fid"] else "")


def plain(value: Any, context: QgsProcessingContext) -> Any:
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
    """A value in the form of `Origin.inputs`."""
    value = plain(given, context)
    if isinstance(value, (list, tuple)):
        return [storable(parameter, item, context) for item in value]
    if value is None or isinstance(value, (bool, int, float)):
        return value
    if isinstance(parameter, declared.CrsInput):
        return _crs(value, context)
    if isinstance(parameter, _LAYERS):
        layer = _layer(value, context, hint=QgsProcessingUtils.LayerHint.UnknownType)
        if layer is not None:
            # A database's source may hold a password, and a temporary layer's holds no features.
            on_disk = layer.providerType() in ("gdal", "ogr") and place_of(layer) is not None
            return {"id": layer.id(), "source": layer.source() if on_disk else ""}
    return str(value)


def _layer(
    value: Any,
    context: QgsProcessingContext,
    load: bool = False,
    hint: Any = QgsProcessingUtils.LayerHint.Vector,
) -> QgsMapLayer | None:
    if isinstance(value, QgsMapLayer):
        return value
    return QgsProcessingUtils.mapLayerFromString(str(value), context, load, hint)


def _members(item: Any, parameter: str) -> list[Any]:
    """A folder stands for the rasters in it."""
    folder = isinstance(item, (str, Path)) and Path(item).is_dir()
    return list(rasters_in(Path(item), parameter)) if folder else [item]


def _table_file(value: Any, given: Any, context: QgsProcessingContext) -> Place | None:
    """The file, if the engine can read it and would find in it just what the user has chosen."""
    if isinstance(given, QgsProcessingFeatureSourceDefinition) and (
        given.selectedFeaturesOnly or given.featureLimit >= 0 or compat.filter_expression(given)
    ):
        return None
    layer = _layer(value, context)
    if isinstance(layer, QgsVectorLayer):
        fields = layer.fields()
        added = any(fields.fieldOrigin(i) != compat.FROM_PROVIDER for i in range(fields.count()))
        place = None if layer.subsetString() or layer.isModified() or added else place_of(layer)
    else:
        place = None if "|subset=" in str(value) else Place.parse(str(value))
        if place and not place.file.is_file():
            return None
    if place is None or place.file.suffix.lower() not in declared.TABLE_FILES:
        return None
    return place if place.file.suffix.lower() == ".xlsx" else Place(place.file)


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
            "{name} is '{value}'; expected true or false.", name=parameter.name, value=value
        )
    return _SWITCH[text]
