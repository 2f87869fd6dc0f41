"""Geological units, which need only a name here: as polygons, or as a raster of codes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely

from ...arrays import Array
from ...errors import InputError
from ...geodata.classes import CodedCells, code_text
from ...geodata.layer import Layer
from ...geodata.log import Log
from ...geodata.services import RasterSource
from ...geodata.shapes import polygons_of
from ...geodata.surface import RasterSurface
from ...site.level_rasters import open_on, require_overlap
from ...site.patches import Patches
from ...tables.fields import Field
from ...tables.quantities import TEXT
from ...tables.reading import read_table

NO_UNIT = -1
_UNIT = Field(
    "material",
    TEXT,
    ("материал", "soil", "грунт"),
    fallbacks=(
        *("lithology", "литология", "rock type", "порода", "formation", "свита", "geology"),
        *("unit", "name", "название", "class", "type", "code", "индекс"),
    ),
)


@dataclass(frozen=True)
class Geology:
    names: tuple[str, ...]
    # From x and y to an index into `names`, or NO_UNIT.
    units_at: Callable[[Array, Array], Array]


def read_geology(
    source: Layer | RasterSource | None, field: str | None, terrain: RasterSurface, log: Log
) -> Geology:
    if isinstance(source, Layer):
        return _of_polygons(source, field, terrain, log)
    if field is not None:
        log.warn("geology_field is not used, since geology is not a layer of polygons.")
    if source is None:
        return Geology((), lambda x, _: np.full(x.shape, NO_UNIT))
    raster = open_on(source, terrain, terrain.frame, log)
    codes = sorted(CodedCells.of(source, raster.window_over(terrain.grid.bounds())).codes)

    def units_at(x: Array, y: Array) -> Array:
        values = raster.cell_values(x, y).astype(np.float32)
        return np.where(
            np.isnan(values), NO_UNIT, np.searchsorted(np.array(codes, np.float32), values)
        )

    return Geology(tuple(map(code_text, codes)), units_at)


def _of_polygons(layer: Layer, field: str | None, terrain: RasterSurface, log: Log) -> Geology:
    if not layer.rows:
        raise InputError("{name} has no features. Draw or select some.", name=layer.name)
    shapes = polygons_of(layer, terrain.frame, log)
    require_overlap(layer.name, shapely.box(*shapely.total_bounds(shapes)), terrain)
    table = read_table(layer, (_UNIT,), log, {"material": field})
    named = [(shape, row["material"]) for shape, row in zip(shapes, table.rows)]
    named = [(shape, name) for shape, name in named if shape is not None and name is not None]
    if not named:
        raise InputError(
            "{name}: no feature names a material. Choose the field that does (geology_field).",
            name=layer.name,
        )
    numbers = {name: number for number, name in enumerate(sorted({name for _, name in named}))}
    patches = Patches([shape for shape, _ in named], [numbers[name] for _, name in named])

    def units_at(x: Array, y: Array) -> Array:
        units = np.full(x.shape, NO_UNIT)
        for inside, unit in patches.masks(x, y):
            units[inside] = unit
        return units

    return Geology(tuple(numbers), units_at)
