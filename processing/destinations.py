"""Where the user wants each output, checked before any work is done."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorFileWriter,
)

from ..algorithms.errors import InputError
from ..algorithms.report.style import Classes, Rules
from ..algorithms.toolkit import declaration as declared
from . import RASTER_EXTENSIONS
from .inputs import plain
from .parameters import key
from .places import Place

if TYPE_CHECKING:
    from .algorithm import ToolAlgorithm

# A provider's name is longer than a Windows drive's.
_PROVIDER = re.compile(r"\w{2,}:")


@dataclass(frozen=True)
class Destination:
    output: declared.Output
    # A file or a folder; None for a memory layer.
    place: Place | None
    # The project to load it into, and the name that the user chose for it there.
    project: QgsProject | None
    title: str
    # Its position in the drawing order, counted from the bottom.
    height: int
    # Whether it starts unchecked.
    hidden: bool = False


def destinations_of(
    algorithm: ToolAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
) -> list[Destination]:
    """The outputs that are asked for."""
    destinations = []
    outputs, hidden = _stacked(algorithm.tool)
    for output in algorithm.tool.all_outputs:
        given = parameters.get(key(output))
        address = plain(given, context)
        if address is None:
            continue
        if address == QgsProcessing.TEMPORARY_OUTPUT:
            address = algorithm.parameterAsFileOutput(parameters, key(output), context)
        project, title = None, ""
        if isinstance(given, QgsProcessingOutputLayerDefinition):
            project, title = given.destinationProject, given.destinationName
        place = _place(output, str(address))
        height = len(outputs) - outputs.index(output)
        destinations.append(Destination(output, place, project, title, height, output in hidden))
    return destinations


def check_destinations(destinations: Sequence[Destination], inputs: Sequence[Place]) -> None:
    taken: list[Place] = []
    for destination in destinations:
        place = destination.place
        if place is None:
            continue
        check_place(place, inputs, isinstance(destination.output, declared.RasterSetOutput))
        if any(place.overlaps(other) for other in taken):
            raise InputError(
                "Two outputs would both be written to {path}. Give each a name of its own.",
                path=place,
            )
        taken.append(place)


def check_place(place: Place, inputs: Sequence[Place], folder: bool = False) -> None:
    if any(place.overlaps(other) for other in inputs):
        raise InputError(
            "{path} is one of the inputs, and inputs are never overwritten. "
            "Choose another name for the output.",
            path=place,
        )
    path = place.file
    if path.exists() and path.is_dir() != folder:
        raise InputError(
            "{path} cannot be written: a file and a folder cannot share a name. Choose another.",
            path=path,
        )
    home = path if folder else path.parent
    nearest = next((parent for parent in (home, *home.parents) if parent.exists()), home)
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(
            "{path} cannot be written: {folder} is not a folder that you may write to.",
            path=path,
            folder=nearest,
        )


def _stacked(tool: declared.Tool) -> tuple[list[declared.Output], list[declared.Output]]:
    """The outputs from the top down, and those among them that start unchecked.

    Under filled polygons or another raster, a raster cannot be seen and muddies their colours. So
    it lies just above them, unchecked, and one click shows it. Rasters with no style are levels
    for other tools to read, and would only hide the ground.
    """
    outputs = list(tool.all_outputs)
    top = next((i for i, o in enumerate(outputs) if _is_filled(o) or _is_classed(o)), len(outputs))
    overlays = [output for output in outputs[top + 1 :] if _is_classed(output)]
    rasters = (declared.RasterOutput, declared.RasterSetOutput)
    levels = [o for o in outputs if isinstance(o, rasters) and not getattr(o, "style", None)]
    stack = [*outputs[:top], *overlays, *(o for o in outputs[top:] if o not in overlays)]
    return stack, [*overlays, *levels]


def _is_classed(output: declared.Output) -> bool:
    return isinstance(output, declared.RasterOutput) and isinstance(output.style, Classes)


def _is_filled(output: declared.Output) -> bool:
    return (
        isinstance(output, declared.LayerOutput)
        and output.geometry in ("Polygon", "MultiPolygon")
        and isinstance(output.style, Rules)
        and output.style.opacity > 0.5
        and any(rule.fill == "solid" for rule in output.style.rules)
    )


def _place(output: declared.Output, address: str) -> Place | None:
    if isinstance(output, declared.LayerOutput):
        return _layer_place(output, address)
    if isinstance(output, declared.FileOutput):
        return Place(_file(address, output.extension))
    if isinstance(output, declared.RasterSetOutput):
        return Place(Path(address).resolve())
    path = _file(address, RASTER_EXTENSIONS[0])
    if path.suffix.lower()[1:] not in RASTER_EXTENSIONS:
        raise InputError("{path}: rasters are written as GeoTIFF. End the name in .tif.", path=path)
    return Place(path)


def _layer_place(output: declared.LayerOutput, address: str) -> Place | None:
    if address.startswith("ogr:"):
        uri = QgsDataSourceUri(address.removeprefix("ogr:"))
        asked = Place(Path(uri.database()), uri.table())
    elif address.startswith("memory:"):
        return None
    elif _PROVIDER.match(address):
        raise InputError(
            "{name} is a database table, which a failed run could leave half written. "
            "Write a GeoPackage or a temporary layer, and export that to the database.",
            name=key(output),
        )
    else:
        asked = Place.parse(address)
    path = _file(str(asked.file), "csv" if output.as_csv else "gpkg")
    if path.suffix.lower() == ".gpkg":
        return Place(path, asked.layer or output.name)
    if asked.layer or not QgsVectorFileWriter.driverForExtension(path.suffix):
        raise InputError(
            "{path}: a layer cannot be written in this form. Use a GeoPackage (.gpkg).", path=asked
        )
    return Place(path)


def _file(text: str, extension: str) -> Path:
    path = Path(text).resolve()
    return path if path.suffix or path.is_dir() else path.with_suffix(f".{extension}")
