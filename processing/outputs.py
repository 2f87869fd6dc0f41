"""A run's results written where they were asked for, all or none, and handed to the project."""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
from qgis.core import (
    QgsCoordinateTransformContext,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProject,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from ..algorithms.geodata.layer import Layer
from ..algorithms.geodata.raster import Raster
from ..algorithms.language import tr
from ..algorithms.report.fitting import fitted
from ..algorithms.report.style import Rules
from ..algorithms.tables.writing import csv_bytes
from ..algorithms.toolkit.declaration import LayerOutput, Output, RasterOutput
from ..algorithms.toolkit.result import Delivery, Document, Product
from ..algorithms.toolkit.staging import Location, Staging, check_output, writing
from . import compat
from .destinations import Destination
from .geopackage import GeoPackage
from .host import QgisHost
from .layer_sources import is_in_use
from .layers import empty_layer, memory_layer
from .parameters import key, label_with_unit
from .provenance import Provenance
from .rasters import write_geotiff
from .styling import SHAPEFILE_NAME_LENGTH, style_layer, style_xml


class Outputs:
    def __init__(
        self,
        delivery: Delivery,
        host: QgisHost,
        context: QgsProcessingContext,
        inputs: Sequence[Location],
        open_files: Sequence[Location],
        provenance: Provenance,
    ) -> None:
        self._delivery, self._host = delivery, host
        self._transforms = context.transformContext()
        self._inputs = inputs
        self._provenance = replace(
            provenance, warnings=tuple(delivery.warnings), summary=tuple(delivery.summary)
        )
        self._open_files = open_files
        self._staging = Staging()
        self._packages: dict[Path, GeoPackage] = {}
        # The GeoPackages that are in use, and so are updated in place.
        self._in_place: list[Path] = []
        self._made: list[Destination] = []
        self._project: QgsProject | None = None
        self._sources: dict[str, str] = {}
        self._cleanup = ExitStack()
        # PyQt learns late that an object has died in a worker thread, and by then takes a new one
        # at its address for it. So the layers that are made here all live until the end.
        self._scratch: list[QgsVectorLayer] = []
        self._cleanup.callback(self._scratch.clear)

    def write(self, asked: Sequence[Destination]) -> dict[str, str]:
        """Where each output that is a file now is."""
        self._host.progress(1.0, tr("Writing the outputs"))
        made = self._made = [d for d in asked if d.output.name in self._delivery.outputs]
        with closing(self._staging), self._cleanup:
            # GeoPackages come last, so that one that is in use is locked for the least time.
            for destination in sorted(made, key=lambda d: bool(d.location and d.location.layer)):
                self._host.check_cancelled()
                with writing(destination.location or tr(destination.output.label)):
                    self._stage(destination)
            self._sources = {key(d.output): self._source(d.location) for d in made if d.location}
            self._commit([path for path in self._packages if path not in self._in_place])
            self._host.check_cancelled()
            with self._staging.published():
                self._commit(self._in_place)
        self._project = next((d.project for d in asked if d.project is not None), None)
        for destination in asked:
            if destination not in made:
                self._report_absent(destination)
            elif destination.project and _is_empty(self._delivery.outputs[destination.output.name]):
                self._made[made.index(destination)] = replace(destination, project=None)
                self._host.info(
                    tr(
                        "'{output}' is empty, so it is not loaded.",
                        output=tr(destination.output.label),
                    )
                )
        return self._sources

    def load(self, context: QgsProcessingContext) -> dict[str, str]:
        """Make the layers, in the project's thread. Returns Processing's results."""
        results = dict(self._sources)
        for destination in self._made:
            for layer, shown in self._layers(destination):
                self._load(layer, shown, context)
                if destination.location is None:
                    results[key(destination.output)] = layer.id()
        return results

    def _stage(self, destination: Destination) -> None:
        output, location = destination.output, destination.location
        product = self._delivery.outputs[output.name]
        if isinstance(product, Layer) and isinstance(output, LayerOutput):
            self._stage_layer(destination, output, product)
        elif location and isinstance(product, Document):
            self._staging.path(location.path).write_bytes(product.render())
        elif location and isinstance(product, Raster):
            self._stage_raster(destination, location.path, product)
        elif location and isinstance(product, Mapping):
            for name, raster in product.items():
                check_output(Location(location.path / f"{name}.tif"), self._inputs)
                self._stage_raster(destination, location.path / f"{name}.tif", raster)

    def _stage_raster(self, destination: Destination, target: Path, raster: Raster) -> None:
        output, path = destination.output, self._staging.path(target)
        write_geotiff(path, raster, _unit(output), self._host.check_cancelled)
        if output.name in self._delivery.styles:
            self._save_style(self._styled(_raster_layer(str(path), ""), destination), path)

    def _stage_layer(self, destination: Destination, output: LayerOutput, layer: Layer) -> None:
        location, name = destination.location, _sorting_name(destination)
        if location is None:
            return
        if location.layer:
            self._scratch.append(empty_layer(name, output, layer))
            qml = style_xml(self._styled(self._scratch[-1], destination))
            package = self._package(location.path)
            package.write(location.layer, output, layer, qml, self._host.check_cancelled)
        elif location.path.suffix.lower() == ".csv":
            self._staging.path(location.path).write_bytes(csv_bytes(layer))
        else:
            path = self._staging.path(location.path)
            self._scratch.append(memory_layer(name, output, layer))
            write_with_qgis(self._scratch[-1], path, self._transforms)
            saved = QgsVectorLayer(str(path), name, "ogr")
            if saved.isValid():
                self._save_style(self._styled(saved, destination), path)
            too_long = any(len(column.name) > SHAPEFILE_NAME_LENGTH for column in layer.columns)
            if path.suffix.lower() == ".shp" and too_long:
                self._host.warning(
                    tr(
                        "{path}: a shapefile cuts field names and long texts short. "
                        "A GeoPackage keeps them whole.",
                        path=location.path,
                    )
                )

    def _package(self, target: Path) -> GeoPackage:
        if target not in self._packages:
            if is_in_use(target, self._open_files):
                # Replacing a database that is open would corrupt it.
                self._in_place.append(target)
                path = target
            else:
                path = self._staging.path(target)
                if target.exists():
                    shutil.copy(target, path)
            self._packages[target] = self._cleanup.enter_context(closing(GeoPackage(path)))
        return self._packages[target]

    def _commit(self, targets: Sequence[Path]) -> None:
        for target in targets:
            with writing(target):
                self._packages[target].commit()

    def _source(self, location: Location) -> str:
        alone = location.layer and len(self._packages[location.path].names()) == 1
        return str(location.path if alone else location)

    def _layers(self, destination: Destination) -> Iterator[tuple[QgsMapLayer, Destination]]:
        output, location, name = (
            destination.output,
            destination.location,
            _sorting_name(destination),
        )
        product = self._delivery.outputs[output.name]
        if location is None:
            if isinstance(product, Layer) and isinstance(output, LayerOutput):
                yield memory_layer(name, output, product), destination
        elif isinstance(product, Mapping) and self._project is not None:
            # A folder has no "open after running" of its own, so it follows the other outputs.
            for i, stem in enumerate(product):
                layer = _raster_layer(str(location.path / f"{stem}.tif"), f"{name}_{999 - i}")
                yield layer, replace(destination, project=self._project, title=stem)
        elif destination.project is None:
            return
        elif isinstance(product, Raster):
            yield _raster_layer(str(location), name), destination
        elif isinstance(product, Layer):
            yield QgsVectorLayer(str(location), name, "ogr"), destination

    def _load(
        self, layer: QgsMapLayer, destination: Destination, context: QgsProcessingContext
    ) -> None:
        output = destination.output
        # A raster's legend has nowhere else to give its unit.
        title = destination.title or label_with_unit(output.label, _unit(output))
        self._styled(layer, destination).setName(title)
        context.temporaryLayerStore().addMapLayer(layer)
        if destination.project is not None:
            provenance = replace(
                self._provenance,
                output=output.name,
                hidden=destination.hidden,
                **asdict(self._delivery.basis),
            )
            provenance.attach_to(layer)
            details = QgsProcessingContext.LayerDetails(title, destination.project, key(output))
            details.forceName = True
            compat.set_z_order(details, destination.z_order)
            context.addLayerToLoadOnCompletion(layer.id(), details)

    def _report_absent(self, destination: Destination) -> None:
        label, location = tr(destination.output.label), destination.location
        if location and not location.layer and location.path.is_file():
            self._host.warning(
                tr(
                    "These inputs give no '{output}'. {path} is left from an earlier run.",
                    output=label,
                    path=location,
                )
            )
        else:
            self._host.info(tr("These inputs give no '{output}'.", output=label))

    def _styled(self, layer: QgsMapLayer, destination: Destination) -> QgsMapLayer:
        name = destination.output.name
        product = self._delivery.outputs[name]
        columns = product.columns if isinstance(product, Layer) else ()
        style = self._delivery.styles.get(name)
        if isinstance(style, Rules) and isinstance(product, Layer) and product.geometries:
            style = fitted(style, product.rows, product.geometries)
        # A DXF has none of the fields that the rules use, and would show nothing.
        if not layer.source().lower().endswith(".dxf"):
            style_layer(layer, style, columns)
        return layer

    @staticmethod
    def _save_style(layer: QgsMapLayer, path: Path) -> None:
        path.with_suffix(".qml").write_text(style_xml(layer), encoding="utf-8")


def _is_empty(product: Product) -> bool:
    """A plain table may be one to fill in."""
    if isinstance(product, Raster):
        return all(np.isnan(values).all() for _, values in product.tiles())
    return isinstance(product, Layer) and product.geometries is not None and not product.rows


def _unit(output: Output) -> str:
    """The unit of a raster's values; empty for elevations, which have the DEM's."""
    return output.unit if isinstance(output, RasterOutput) and not output.elevation else ""


def _sorting_name(destination: Destination) -> str:
    """A layer's first name starts its id, and older QGIS stacks results in the order of ids."""
    return f"slopezone_{destination.z_order:02}_{destination.output.name}"


def _raster_layer(path: str, name: str) -> QgsRasterLayer:
    options = QgsRasterLayer.LayerOptions()
    options.skipCrsValidation = True
    return QgsRasterLayer(path, name, "gdal", options)


def write_with_qgis(
    layer: QgsVectorLayer, path: Path, transforms: QgsCoordinateTransformContext, table: str = ""
) -> None:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    options.fileEncoding = "UTF-8"
    options.layerName = table or path.stem
    options.skipAttributeCreation = options.driverName == "DXF"
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(options.driverName)
    options.layerOptions = QgsVectorFileWriter.defaultLayerOptions(options.driverName)
    error, message, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
        layer, str(path), transforms, options
    )
    if error != QgsVectorFileWriter.WriterError.NoError:
        raise OSError(message)
