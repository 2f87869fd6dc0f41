"""The project's site to a site file, and back."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer

from ..algorithms.errors import InputError
from ..algorithms.language import tr
from ..algorithms.toolkit import declaration as declared
from ..algorithms.toolkit.site_file import SITE_KEYS, read_site_file, site_json
from ..algorithms.toolkit.staging import Location
from ..processing import compat
from ..processing.inputs import layer_reference
from ..processing.layer_sources import is_raster_file, location_of, table_location
from .project_site import ProjectSite, site_of_inputs


def site_file_bytes(site: ProjectSite, folder: Path) -> bytes:
    """A layer that a path would not give back as the project has it is refused."""
    project = QgsProject.instance()
    inputs = {name.lower(): value for name, value in site.parameters().items()}
    dem = project.mapLayer(inputs.get("dem", ""))
    if dem is not None and _is_reassigned(dem):
        inputs.setdefault("crs", dem.crs().authid() or dem.crs().toWkt(compat.FULL_WKT))

    def as_path(value: Any) -> Any:
        if isinstance(value, list):
            return [as_path(item) for item in value]
        layer = project.mapLayer(value) if isinstance(value, str) else None
        return value if layer is None else _path_of(layer, dem)

    return site_json({name: as_path(value) for name, value in inputs.items()}, folder)


def opened_site(path: Path) -> ProjectSite:
    """Its DEM and its map layers are loaded, unless the project has them already."""
    inputs = read_site_file(path)
    for name, value in inputs.items():
        parameter = SITE_KEYS[name]
        if isinstance(parameter, declared.TableInput) and isinstance(value, list):
            inputs[name] = {"rows": value}
        elif name == "dem" or isinstance(parameter, declared.LayerInput):
            inputs[name] = reference_to(value, parameter)
    return site_of_inputs(inputs)


def reference_to(source: str, parameter: declared.Parameter) -> Any:
    """A layer of the project. What only the engine can open, such as a ZIP file, stays a path."""
    project, wanted = QgsProject.instance(), Location.parse(source)
    for layer in project.mapLayers().values():
        place = table_location(layer) if wanted.layer else location_of(layer)
        if place and place.layer == wanted.layer and place.overlaps(wanted):
            return layer_reference(layer)
    name = wanted.layer or wanted.path.stem
    if is_raster_file(source):
        layer = QgsRasterLayer(source, name)
    else:
        layer = QgsVectorLayer(source, name, "ogr")
    # Of several layers, QGIS would take the first, and the engine takes the one that fits.
    if not layer.isValid() or (not wanted.layer and layer.dataProvider().subLayers()[1:]):
        return source
    project.addMapLayer(layer, False)
    root = project.layerTreeRoot()
    node = root.insertLayer(-1 if isinstance(layer, QgsRasterLayer) else 0, layer)
    node.setItemVisibilityChecked(parameter.name in ("dem", "landslides"))
    return layer_reference(layer)


def _path_of(layer: QgsMapLayer, dem: QgsMapLayer | None) -> str:
    location = table_location(layer) if isinstance(layer, QgsVectorLayer) else location_of(layer)
    if location is None or not location.path.exists():
        reason = tr("it is not a file")
    elif isinstance(layer, QgsVectorLayer) and (layer.subsetString() or layer.isModified()):
        reason = tr("it has a filter or unsaved edits")
    elif (
        layer is not dem
        and _is_reassigned(layer)
        and (layer.dataProvider().crs().isValid() or dem is None or layer.crs() != dem.crs())
    ):
        reason = tr("its coordinate system was set in the project")
    elif layer.providerType() == "delimitedtext" and layer.isSpatial():
        reason = tr("its points are read from a text file")
    else:
        return str(location)
    raise InputError(
        "A site file cannot name the layer {name}: {reason}. Export it to a GeoPackage or a "
        "GeoTIFF, and choose that.",
        name=layer.name(),
        reason=reason,
    )


def _is_reassigned(layer: QgsMapLayer) -> bool:
    return bool(layer.crs().isValid() and layer.crs() != layer.dataProvider().crs())
