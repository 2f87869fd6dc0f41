"""Where the user wants each output, checked before any work is done."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorFileWriter,
)

from ..algorithms.errors import InputError
from ..algorithms.report.style import Classes, Rules
from ..algorithms.toolkit import declaration as declared
from ..algorithms.toolkit.staging import Location, check_output
from . import RASTER_EXTENSIONS
from .inputs import unwrapped
from .layer_sources import is_in_use
from .parameters import key

# A provider's name is longer than a Windows drive's.
_PROVIDER = re.compile(r"\w{2,}:")


@dataclass(frozen=True)
class Destination:
    output: declared.Output
    # A file or a folder; None for a memory layer.
    location: Location | None
    # The project to load it into, and the name that the user chose for it there.
    project: QgsProject | None
    title: str
    # Its position in the drawing order, counted from the bottom.
    z_order: int
    # Whether it starts unchecked.
    hidden: bool = False


def destinations_of(
    tool: declared.Tool,
    algorithm: QgsProcessingAlgorithm,
    parameters: dict[str, Any],
    context: QgsProcessingContext,
) -> list[Destination]:
    """The outputs that are asked for."""
    destinations = []
    outputs, hidden = _drawing_order(tool)
    for output in tool.all_outputs:
        given = parameters.get(key(output))
        address = unwrapped(given, context)
        if address is None:
            continue
        if address == QgsProcessing.TEMPORARY_OUTPUT:
            address = algorithm.parameterAsFileOutput(parameters, key(output), context)
        project, title = None, ""
        if isinstance(given, QgsProcessingOutputLayerDefinition):
            project, title = given.destinationProject, given.destinationName
        location = _location(output, str(address))
        z_order = len(outputs) - outputs.index(output)
        destinations.append(
            Destination(output, location, project, title, z_order, output in hidden)
        )
    return destinations


def check_destinations(
    destinations: Sequence[Destination], inputs: Sequence[Location], open_files: Sequence[Location]
) -> None:
    taken: list[Location] = []
    for destination in destinations:
        location = destination.location
        if location is None:
            continue
        is_set = isinstance(destination.output, declared.RasterSetOutput)
        in_place = bool(location.layer) and is_in_use(location.path, open_files)
        check_output(location, inputs, is_set, in_place)
        for member in location.path.glob("*.tif") if is_set else ():
            # Which of them the run will write is not yet known. One that is an input is not.
            if not any(map(Location(member).overlaps, inputs)):
                check_output(Location(member), ())
        if any(location.overlaps(other) for other in taken):
            raise InputError(
                "Two outputs would both be written to {path}. Give each a name of its own.",
                path=location,
            )
        taken.append(location)


def _drawing_order(tool: declared.Tool) -> tuple[list[declared.Output], list[declared.Output]]:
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


def _location(output: declared.Output, address: str) -> Location | None:
    if isinstance(output, declared.LayerOutput):
        return _layer_location(output, address)
    if isinstance(output, declared.FileOutput):
        return Location(_with_extension(address, output.extension))
    if isinstance(output, declared.RasterSetOutput):
        return Location(Path(address).resolve())
    path = _with_extension(address, RASTER_EXTENSIONS[0])
    if path.suffix.lower()[1:] not in RASTER_EXTENSIONS:
        raise InputError("{path}: rasters are written as GeoTIFF. End the name in .tif.", path=path)
    return Location(path)


def _layer_location(output: declared.LayerOutput, address: str) -> Location | None:
    if address.startswith("ogr:"):
        uri = QgsDataSourceUri(address.removeprefix("ogr:"))
        asked = Location(Path(uri.database()), uri.table())
    elif address.startswith("memory:"):
        return None
    elif _PROVIDER.match(address):
        raise InputError(
            "{name} is a database table, which a failed run could leave half written. "
            "Write a GeoPackage or a temporary layer, and export that to the database.",
            name=key(output),
        )
    else:
        asked = Location.parse(address)
    path = _with_extension(str(asked.path), "csv" if output.as_csv else "gpkg")
    if path.suffix.lower() == ".gpkg":
        return Location(path, asked.layer or output.name)
    if asked.layer or not QgsVectorFileWriter.driverForExtension(path.suffix):
        raise InputError(
            "{path}: a layer cannot be written in this form. Use a GeoPackage (.gpkg).", path=asked
        )
    return Location(path)


def _with_extension(text: str, extension: str) -> Path:
    path = Path(text).resolve()
    return path if path.suffix or path.is_dir() else path.with_suffix(f".{extension}")
