"""What a tool's function returns."""

from __future__ import annotations

import functools
import os
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyproj
from rasterio import Affine

from ..algorithms.arrays import Array
from ..algorithms.errors import InputError
from ..algorithms.geodata.layer import Layer
from ..algorithms.geodata.raster import Raster
from ..algorithms.toolkit.declaration import Tool
from ..algorithms.toolkit.reporting import Report
from ..algorithms.toolkit.result import Delivery, Document, Product
from .frames import to_frame
from .raster_sources import ArraySource
from .saving import save_file, save_outputs, write_geotiff


class RasterResult:
    """A raster output. Any tool takes it as a raster input."""

    def __init__(self, name: str, raster: Raster, inputs: Collection[Path]) -> None:
        self._name, self._raster, self._inputs = name, raster, inputs

    @functools.cached_property
    def values(self) -> Array:
        """Read-only float32 rows from north to south, NaN where there is no value."""
        values = self._raster.read()
        values.flags.writeable = False
        return values

    @property
    def transform(self) -> Affine:
        return Affine.from_gdal(*self._raster.grid.transform)

    @property
    def crs(self) -> pyproj.CRS | None:
        return pyproj.CRS(self._raster.crs) if self._raster.crs else None

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write a GeoTIFF."""
        return save_file(path, lambda staged: write_geotiff(staged, self._raster), self._inputs)

    def _source(self, name: str | None) -> ArraySource:
        grid, crs, unit = self._raster.grid, self._raster.crs, self._raster.unit
        return ArraySource(name or self._name, grid.transform, crs, unit, self.values)

    def __repr__(self) -> str:
        grid = self._raster.grid
        return f"<raster {self._name}: {grid.rows} rows, {grid.columns} columns>"


class DocumentResult:
    """A file output. It is rendered when it is first wanted."""

    def __init__(self, name: str, document: Document, inputs: Collection[Path]) -> None:
        self._name, self._document, self._inputs = name, document, inputs

    @property
    def text(self) -> str:
        return self._document.render().decode()

    def save(self, path: str | os.PathLike[str]) -> Path:
        content = self._document.render()
        return save_file(path, lambda staged: staged.write_bytes(content), self._inputs)

    def __repr__(self) -> str:
        return f"<document {self._name}>"


class ReportResult(DocumentResult):
    _document: Report

    def save_map(self, path: str | os.PathLike[str]) -> Path:
        """Write the report's main map as a PNG."""
        picture = self._document.picture()
        if picture is None:
            raise InputError("This report has no map.")
        return save_file(path, lambda staged: staged.write_bytes(picture), self._inputs)


class Results:
    """One attribute for each output of the tool; None for an output that the run left out."""

    def __init__(self, tool: Tool, delivery: Delivery, inputs: Collection[Path]) -> None:
        self.summary = list(delivery.summary)
        self.warnings = list(delivery.warnings)
        self._tool, self._inputs = tool, inputs
        self._products: dict[str, Product] = {
            name: replace(p, render=functools.cache(p.render)) if isinstance(p, Document) else p
            for name, p in delivery.outputs.items()
        }
        self._names = [output.name for output in tool.all_outputs]

    def save(self, directory: str | os.PathLike[str]) -> list[Path]:
        """Write every output as the command line does, and return the files."""
        return save_outputs(self._tool, self._products, Path(directory).expanduser(), self._inputs)

    def __getattr__(self, name: str) -> Any:
        names = vars(self).get("_names", [])
        if name not in names:
            raise AttributeError(f"There is no output '{name}'. The outputs: {', '.join(names)}.")
        setattr(self, name, self._wrap(name, self._products.get(name)))
        return vars(self)[name]

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._names})

    def __repr__(self) -> str:
        return "\n".join([f"<{self._tool.name}: {', '.join(self._products)}>", *self.summary])

    def _wrap(self, name: str, product: Product | None) -> Any:
        if isinstance(product, Layer):
            return to_frame(product)
        if isinstance(product, Raster):
            return RasterResult(name, product, self._inputs)
        if isinstance(product, Mapping):
            return {stem: self._wrap(stem, raster) for stem, raster in product.items()}
        if isinstance(product, Report):
            return ReportResult(name, product, self._inputs)
        return product and DocumentResult(name, product, self._inputs)
