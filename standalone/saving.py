"""A folder of results: which file each output goes to, and what it replaces."""

from __future__ import annotations

import functools
from collections.abc import Collection, Mapping
from pathlib import Path

from ..algorithms.errors import InputError
from ..algorithms.geodata.layer import Layer
from ..algorithms.geodata.raster import Raster
from ..algorithms.tables.writing import csv_bytes
from ..algorithms.toolkit.declaration import (
    FileOutput,
    LayerOutput,
    Output,
    RasterOutput,
    RasterSetOutput,
    Tool,
)
from ..algorithms.toolkit.result import Document, Product
from .formats import add_layer, write_geotiff, written_by
from .staging import Writer, check_replaceable, check_writable, replace_files


def check_destination(tool: Tool, directory: Path, inputs: Collection[Path]) -> None:
    """Refuse, before the work starts, a folder that the results could not go to."""
    check_writable(directory)
    for output in tool.all_outputs:
        target = directory / file_name(tool, output)
        if not isinstance(output, RasterSetOutput):
            check_replaceable([target], inputs)
        elif target.is_file():
            raise InputError(
                "{path} is a file, so a folder of rasters cannot take its name. "
                "Write the results to another folder.",
                path=target,
            )
        else:
            check_replaceable(target.glob("*.tif"), inputs)


def save_outputs(
    tool: Tool, products: Mapping[str, Product], directory: Path, inputs: Collection[Path]
) -> list[Path]:
    check_destination(tool, directory, inputs)
    writers = _writers(tool, products)
    stale = [name for name in _earlier_outputs(tool, directory) if name not in writers]
    return replace_files(directory, tool.name, writers, stale)


def file_name(tool: Tool, output: Output) -> str:
    if isinstance(output, LayerOutput):
        return f"{output.name}.csv" if output.as_csv else f"{tool.name}.gpkg"
    if isinstance(output, FileOutput):
        return f"{output.name}.{output.extension}"
    return f"{output.name}.tif" if isinstance(output, RasterOutput) else output.name


def _writers(tool: Tool, products: Mapping[str, Product]) -> dict[str, Writer]:
    writers: dict[str, Writer] = {}
    packaged: list[tuple[Layer, LayerOutput]] = []
    geotiff = functools.partial(write_geotiff, tool=tool.name)
    for output in tool.all_outputs:
        product, name = products.get(output.name), file_name(tool, output)
        if isinstance(product, Layer) and isinstance(output, LayerOutput):
            if output.as_csv:
                writers[name] = functools.partial(_write_csv, product)
            else:
                packaged.append((product, output))
                writers[name] = functools.partial(_write_geopackage, packaged)
        elif isinstance(product, Raster) and isinstance(output, RasterOutput):
            unit = "" if output.elevation else output.unit
            writers[name] = functools.partial(geotiff, raster=product, unit=unit)
        elif isinstance(product, Mapping):
            for stem, raster in product.items():
                writers[f"{name}/{stem}.tif"] = functools.partial(geotiff, raster=raster)
        elif isinstance(product, Document):
            writers[name] = functools.partial(_write_document, product)
    return writers


def _earlier_outputs(tool: Tool, directory: Path) -> set[str]:
    """A raster counts only if it bears our mark: `water_table.tif` may well be the user's own."""
    names: set[str] = set()
    for output in tool.all_outputs:
        name = file_name(tool, output)
        if isinstance(output, RasterSetOutput):
            members = (directory / name).glob("*.tif")
            names.update(f"{name}/{path.name}" for path in members if written_by(path))
        elif not isinstance(output, RasterOutput) or written_by(directory / name) == tool.name:
            names.add(name)
    return names


def _write_geopackage(layers: list[tuple[Layer, LayerOutput]], path: Path) -> None:
    for layer, output in layers:
        add_layer(path, layer, output)


def _write_csv(layer: Layer, path: Path) -> None:
    path.write_bytes(csv_bytes(layer))


def _write_document(document: Document, path: Path) -> None:
    path.write_bytes(document.render())
