"""A pit of four benches in rock that dips to the east, on a level plain east of the valley."""

from __future__ import annotations

import numpy as np
import shapely

from ...arrays import Array
from ...geodata.grid import Grid
from ...geodata.layer import Column
from ...geodata.raster import Raster
from ...report import palette
from ...report.style import Rule, Rules
from ...toolkit.columns import MATERIAL
from ...toolkit.declaration import LayerOutput, Output
from ...toolkit.result import Features
from . import valley
from .outputs import NAME, named_lines, rows_of, surface

GRID = Grid(west=501_100.0, north=1_500.0, dx=2.0, dy=2.0, rows=250, columns=450)
PLAIN = 160.0
_BENCHES = 4
_BENCH_HEIGHT, _FACE_WIDTH, _BERM_WIDTH = 15.0, 10.0, 12.0
# The crest lies this far from a rectangle, given by its centre and its half sides.
_CENTRE, _HALF_SIDES, _RADIUS = (1360.0, 250.0), (25.0, 40.0), 105.0

_GEOLOGY_COLUMNS = (
    MATERIAL,
    Column("dip", "real", "Dip", "°"),
    Column("dip_direction", "real", "Dip direction", "°"),
    Column("contact_cohesion", "real", "Cohesion along the bedding", "kPa"),
    Column("contact_friction", "real", "Friction along the bedding", "°"),
)
OUTPUTS: tuple[Output, ...] = (
    LayerOutput(
        "crest",
        "Example pit crest",
        "The outline of the pit.",
        "Polygon",
        (NAME,),
        Rules((Rule("Crest", palette.INK, fill="outline"),)),
    ),
    LayerOutput(
        "pit_geology",
        "Example pit geology",
        "The rock around the pit, with the attitude and strength of its bedding.",
        "Polygon",
        _GEOLOGY_COLUMNS,
        Rules((Rule("Bedded rock", palette.INK, fill="outline"),)),
    ),
    named_lines(
        "pit_strings",
        "Example pit design",
        "The crests and toes of the pit's benches, for surface.",
        Rule("Crest or toe", palette.INK, size=0.2),
        has_z=True,
    ),
    surface("pit_dem", "Example pit DEM", "A pit 60 m deep and the plain beside it, in 2 m cells."),
)
MATERIALS = (("Siltstone", 24.0, 160.0, 31.0),)


def products() -> dict[str, Features | Raster]:
    low, high = np.subtract(_CENTRE, _HALF_SIDES), np.add(_CENTRE, _HALF_SIDES)
    core = valley.placed(shapely.box(*low, *high))
    crest, names, strings = core.buffer(_RADIUS), [], []
    for bench in range(_BENCHES):
        for down, name in enumerate(("Crest", "Toe")):
            inset = bench * (_FACE_WIDTH + _BERM_WIDTH) + down * _FACE_WIDTH
            ring = shapely.LineString(core.buffer(_RADIUS - inset).exterior)
            strings.append(shapely.force_3d(ring, PLAIN - _BENCH_HEIGHT * (bench + down)))
            names.append({"name": name})
    bedding = rows_of(_GEOLOGY_COLUMNS, [("Siltstone", 24.0, 90.0, 45.0, 20.0)])
    return {
        "crest": Features([{"name": "Pit"}], [crest]),
        "pit_geology": Features(bedding, [shapely.box(*GRID.bounds())]),
        "pit_strings": Features(names, strings),
        "pit_dem": Raster.of(GRID, _ground(*valley.cell_places(GRID))),
    }


def _ground(x: Array, y: Array) -> Array:
    east, north = (np.maximum(abs(v - c) - h, 0) for v, c, h in zip((x, y), _CENTRE, _HALF_SIDES))
    inside = _RADIUS - np.hypot(east, north)
    crests = (_FACE_WIDTH + _BERM_WIDTH) * np.arange(_BENCHES)
    return PLAIN - _BENCH_HEIGHT * np.clip((inside[..., None] - crests) / _FACE_WIDTH, 0, 1).sum(-1)
