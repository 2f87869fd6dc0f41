"""A benched pit in dipping beds."""

from __future__ import annotations

from ...geodata.layer import Column, Row
from ...geodata.raster import Raster
from ...report import palette
from ...report.style import Hillshade, Rule, Rules
from ...toolkit.declaration import LayerOutput, Output, RasterOutput
from ...toolkit.result import Features
from . import pit_ground as pit
from .valley import placed

_GEOLOGY_COLUMNS = (
    Column("material", "text", "Material"),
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
        (Column("name", "text", "Name"),),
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
    RasterOutput(
        "pit_dem",
        "Example pit DEM",
        "A pit 60 m deep and the plain beside it, in 2 m cells.",
        Hillshade(),
        "m",
        True,
    ),
)
MATERIALS: tuple[Row, ...] = (
    {"material": pit.ROCK, "unit_weight": 24.0, "cohesion": 160.0, "friction": 31.0},
)


def products() -> dict[str, Features | Raster]:
    beds = (pit.ROCK, pit.DIP, pit.DIP_DIRECTION, pit.CONTACT_COHESION, pit.CONTACT_FRICTION)
    row = dict(zip((column.name for column in _GEOLOGY_COLUMNS), beds))
    return {
        "crest": Features([{"name": "Pit"}], [placed(pit.outline())]),
        "pit_geology": Features([row], [placed(pit.extent())]),
        "pit_dem": Raster.of(pit.GRID, pit.ground(*pit.cell_places())),
    }
