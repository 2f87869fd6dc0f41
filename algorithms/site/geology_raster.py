"""Geology that comes as a raster of codes, each the name of a row of the materials."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ..errors import InputError
from ..geodata.classes import CodedCells, code_text
from ..geodata.log import Log
from ..geodata.raster_sample import DOUBTFUL_FILLS
from ..geodata.surface import RasterSurface, Surface, lattice_on
from .patches import Patches
from .properties.materials import Materials

_CELLS_TRIED = 20_000
_CODES_LISTED = 20


def raster_geology(
    raster: RasterSurface, terrain: Surface, materials: Materials, log: Log
) -> Patches[int]:
    """A code that lies only where the DEM has no ground needs no material."""
    name = raster.source.name
    cells = CodedCells.of(raster.source, raster.window_over(terrain.grid.bounds()))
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
            "{name}: these codes are not in {table}: {codes}. Add a row for each, with the code "
            "as its material.",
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
