"""A run's results written where they were asked for, all or none, and handed to the project."""

from __future__ import annotations

import shutil
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProject,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from ..algorithms.errors import Cancelled
from ..algorithms.geodata.layer import Layer
from ..algorithms.geodata.raster import Raster
from ..algorithms.language import tr
from ..algorithms.tables.writing import csv_bytes
from ..algorithms.toolkit.declaration import LayerOutput, Output, RasterOutput
from ..algorithms.toolkit.result import Delivery, Document
from ..algorithms.toolkit.run import Host
from . import compat
from .destinations import Destination, check_place
from .geopackage import GeoPackage
from .layers import empty_layer, memory_layer
from .origin import Origin
from .parameters import key, titled
from .places import Place, same_file
from .rasters import write_geotiff
from .staging import Staging, writing
from .styling import SHAPEFILE_NAME_LENGTH, style_layer, style_xml


class Outputs:
    def __init__(
        self,
        delivery: Delivery,
        host: Host,
        context: QgsProcessingContext,
        inputs: Sequence[Place],
        open_files: Sequence[Path],
        origin: Origin,
    ) -> None:
        self._delivery, self._host, self._context = delivery, host, context
        self._inputs = inputs
        self._origin = replace(origin, warnings=tuple(delivery.warnings))
        self._open_files = [*open_files, *(place.file for place in inputs)]
        self._staging = Staging()
        self._packages: dict[Path, GeoPackage] = {}
        # The GeoPackages that are changed where they lie.
        self._live: list[Path] = []
        self._memory: dict[str, QgsVectorLayer] = {}
        self._cleanup = ExitStack()

    def write(self, asked: Sequence[Destination]) -> dict[str, str]:
        """Processing's results: where each output now is."""
        self._host.progress(1.0, tr("Writing the outputs"))
        made = [d for d in asked if d.output.name in self._delivery.outputs]
        with closing(self._staging), self._cleanup:
            # GeoPackages come last, so that one that is in use is locked for the least time.
            for destination in sorted(made, key=lambda d: bool(d.place and d.place.layer)):
                self._proceed()
                with writing(destination.place or tr(destination.output.label)):
                    self._stage(destination)
            results = {key(d.output): self._address(d) for d in made}
            self._commit([path for path in self._packages if path not in self._live])
            self._proceed()
            with self._staging.published():
                self._commit(self._live)
        project = next((d.project for d in asked if d.project is not None), None)
        for destination in asked:
            if destination in made:
                self._hand_over(destination, results[key(destination.output)], project)
            else:
                self._report_absent(destination)
        return results

    def _proceed(self) -> None:
        if self._host.cancelled():
            raise Cancelled

    def _stage(self, destination: Destination) -> None:
        output, place = destination.output, destination.place
        product = self._delivery.outputs[output.name]
        if isinstance(product, Layer) and isinstance(output, LayerOutput):
            self._stage_layer(destination, output, product)
        elif place and isinstance(product, Document):
            self._staging.path(place.file).write_bytes(product.render())
        elif place and isinstance(product, Raster):
            self._stage_raster(destination, place.file, product)
        elif place and isinstance(product, Mapping):
            for name, raster in product.items():
                check_place(Place(place.file / f"{name}.tif"), self._inputs)
                self._stage_raster(destination, place.file / f"{name}.tif", raster)

    def _stage_raster(self, destination: Destination, target: Path, raster: Raster) -> None:
        output, path = destination.output, self._staging.path(target)
        write_geotiff(path, raster, _unit(output), self._proceed)
        if output.name in self._delivery.styles:
            self._save_style(self._styled(_raster_layer(str(path), ""), destination), path)

    def _stage_layer(self, destination: Destination, output: LayerOutput, layer: Layer) -> None:
        place, name = destination.place, _sorting_name(destination)
        if place is None:
            self._memory[output.name] = self._styled(memory_layer(name, output, layer), destination)
        elif place.layer:
            qml = style_xml(self._styled(empty_layer(name, output, layer), destination))
            self._package(place.file).write(place.layer, output, layer, qml, self._proceed)
        elif place.file.suffix.lower() == ".csv":
            self._staging.path(place.file).write_bytes(csv_bytes(layer))
        else:
            path = self._staging.path(place.file)
            _write_with_qgis(memory_layer(name, output, layer), path, self._context)
            saved = QgsVectorLayer(str(path), name, "ogr")
            if saved.isValid():
                self._save_style(self._styled(saved, destination), path)
            too_long = any(len(column.name) > SHAPEFILE_NAME_LENGTH for column in layer.columns)
            if path.suffix.lower() == ".shp" and too_long:
                self._host.warning(
                    tr(
                        "{path}: a shapefile cuts field names and long texts short. "
                        "A GeoPackage keeps them whole.",
                        path=place.file,
                    )
                )

    def _package(self, target: Path) -> GeoPackage:
        if target not in self._packages:
            journals = (target.with_name(target.name + end) for end in ("-wal", "-journal"))
            in_use = any(path.exists() for path in journals) or any(
                same_file(target, path) for path in self._open_files
            )
            if target.exists() and in_use:
                # A database must not be swapped under those who have it open.
                self._live.append(target)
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

    def _address(self, destination: Destination) -> str:
        place = destination.place
        if place is None:
            return str(self._memory[destination.output.name].id())
        alone = place.layer and len(self._packages[place.file].names()) == 1
        return str(place.file if alone else place)

    def _hand_over(
        self, destination: Destination, address: str, project: QgsProject | None
    ) -> None:
        output, name = destination.output, _sorting_name(destination)
        product = self._delivery.outputs[output.name]
        if output.name in self._memory:
            self._load(self._memory[output.name], destination)
        elif isinstance(product, Mapping) and project is not None:
            # A folder has no "open after running" of its own, so it follows the other outputs.
            for i, stem in enumerate(product):
                path = str(Path(address) / f"{stem}.tif")
                layer = self._styled(_raster_layer(path, f"{name}_{999 - i}"), destination)
                self._load(layer, replace(destination, project=project, title=stem))
        elif destination.project is None:
            return
        elif isinstance(product, Raster):
            self._load(self._styled(_raster_layer(address, name), destination), destination)
        elif isinstance(product, Layer):
            layer = QgsVectorLayer(str(destination.place), name, "ogr")
            self._load(self._styled(layer, destination), destination)

    def _load(self, layer: QgsMapLayer, destination: Destination) -> None:
        # A raster's legend has nowhere else to give its unit.
        title = destination.title or titled(destination.output.label, _unit(destination.output))
        layer.setName(title)
        self._context.temporaryLayerStore().addMapLayer(layer)
        if destination.project is not None:
            replace(self._origin, output=destination.output.name, hidden=destination.hidden).mark(
                layer
            )
            name = key(destination.output)
            details = QgsProcessingContext.LayerDetails(title, destination.project, name)
            details.forceName = True
            compat.set_height(details, destination.height)
            self._context.addLayerToLoadOnCompletion(layer.id(), details)

    def _report_absent(self, destination: Destination) -> None:
        label, place = tr(destination.output.label), destination.place
        if place and not place.layer and place.file.is_file():
            self._host.warning(
                tr(
                    "These inputs give no '{output}'. {path} is left from an earlier run.",
                    output=label,
                    path=place,
                )
            )
        else:
            self._host.info(tr("These inputs give no '{output}'.", output=label))

    def _styled(self, layer: QgsMapLayer, destination: Destination) -> QgsMapLayer:
        name = destination.output.name
        product = self._delivery.outputs[name]
        columns = product.columns if isinstance(product, Layer) else ()
        # A drawing has none of the fields that the rules ask about, and would show nothing.
        if not layer.source().lower().endswith(".dxf"):
            style_layer(layer, self._delivery.styles.get(name), columns)
        return layer

    @staticmethod
    def _save_style(layer: QgsMapLayer, path: Path) -> None:
        path.with_suffix(".qml").write_text(style_xml(layer), encoding="utf-8")


def _unit(output: Output) -> str:
    """That of a raster's values. Elevations have the DEM's instead."""
    return output.unit if isinstance(output, RasterOutput) and not output.elevation else ""


def _sorting_name(destination: Destination) -> str:
    """A layer's first name starts its id, and older QGIS stacks results in the order of ids."""
    return f"slopezone_{destination.height:02}_{destination.output.name}"


def _raster_layer(path: str, name: str) -> QgsRasterLayer:
    options = QgsRasterLayer.LayerOptions()
    options.skipCrsValidation = True
    return QgsRasterLayer(path, name, "gdal", options)


def _write_with_qgis(layer: QgsVectorLayer, path: Path, context: QgsProcessingContext) -> None:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    options.fileEncoding = "UTF-8"
    options.layerName = path.stem
    options.skipAttributeCreation = options.driverName == "DXF"
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(options.driverName)
    options.layerOptions = QgsVectorFileWriter.defaultLayerOptions(options.driverName)
    error, message, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
        layer, str(path), context.transformContext(), options
    )
    if error != QgsVectorFileWriter.WriterError.NoError:
        raise OSError(message)
