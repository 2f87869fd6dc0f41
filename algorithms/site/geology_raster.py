"""Geology that comes as a raster of codes, each of which stands for a row of the materials."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..geodata.classes import CodedCells, code_text
from ..geodata.log import Log
from ..geodata.raster_sample import DOUBTFUL_FILLS
from ..geodata.surface import RasterSurface, Surface, lattice_on
from ..tables.fields import Field
from ..tables.quantities import TEXT
from .patches import Patches
from .properties.materials import Materials

_CELLS_TRIED = 20_000
_CODES_LISTED = 20


def code_column(chosen: str | None) -> Field:
    """Of the materials. Without it, their names are their codes."""
    return Field(chosen, TEXT) if chosen else Field("code", TEXT, ("код", "zone", "value", "class"))


def raster_geology(
    raster: RasterSurface, terrain: Surface, materials: Materials, log: Log
) -> Patches[int]:
    """A code that lies only where the DEM has no ground needs no material."""
    name = raster.source.name
    cells = CodedCells.of(raster.source, raster.window_over(terrain.grid.bounds()))
    if materials.codes:
        coded = (replace(row, name=code) for row, code in zip(materials.all, materials.codes))
        materials = replace(materials, all=tuple(coded))
    rows: dict[float, int] = {}
    for code in cells.codes:
        with suppress(InputError):
            rows[code] = materials.index(code_text(code), name)
    met = raster.cell_values(*lattice_on(terrain)[:2])

    def on_ground(code: float) -> bool:
        ground = terrain.sample(*raster.points(cells.centres(code, _CELLS_TRIED)))
        return bool((met == np.float32(code)).any() or not np.isnan(ground).all())

    unlisted = sorted(code for code in cells.codes if code not in rows and on_ground(code))
    if not rows or set(unlisted) - set(DOUBTFUL_FILLS):
        raise InputError(
            "{name}: these codes are not in {table}: {codes}. Give each one row, with the code "
            "as its material or in a column named code.",
            name=name,
            table=materials.name,
            codes=", ".join(map(code_text, unlisted[:_CODES_LISTED])) or "-",
        )
    for code in unlisted:
        log.assume(
            "{name}: the code {code} is not in {table}, and is read as no data, where the default "
            "material lies. If it is a unit, add a row for it.",
            name=name,
            code=code_text(code),
            table=materials.name,
        )
    if np.isnan(met).any():
        log.assume(
            "{name} has no value on {share:.1%} of the DEM, which takes the default material.",
            name=name,
            share=np.isnan(met).mean(),
        )
    units = [(shape, rows[code]) for shape, code in cells.outlines(raster) if code in rows]
    return Patches(*zip(*units))
