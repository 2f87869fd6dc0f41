"""The example's rain: a storm of a day and a half, and how the valley's soils take it in."""

from __future__ import annotations

from ...geodata.layer import Column, Row
from ...geodata.raster import Raster
from ...toolkit.result import Features
from .outputs import rows_of, table

SOIL_COLUMNS = (
    Column("permeability", "real", "Permeability", "m/s"),
    Column("diffusivity", "real", "Diffusivity", "m²/s"),
    Column("cohesion_roots", "real", "Cohesion of roots", "kPa"),
)
_SOILS = {
    "Marl": (2e-6, 1e-4),
    "Loam": (4e-6, 1e-4, 1.0),
    "Alluvium": (5e-5, 1e-3),
    "Landslide clay": (2e-7, 1e-5),
}
_PERIODS = (Column("hours", "real", "Duration", "h"), Column("mm", "real", "Rain", "mm"))
_STORM = ((12, 18), (6, 30), (2, 44), (4, 26), (12, 12))

OUTPUTS = (table("rain", "Example rain", "A design storm: 130 mm in 36 hours.", _PERIODS),)
MATERIALS = ()


def products() -> dict[str, Features | Raster]:
    return {"rain": Features(rows_of(_PERIODS, _STORM))}


def with_hydraulics(material: Row) -> Row:
    return {**material, **rows_of(SOIL_COLUMNS, [_SOILS.get(material["material"], ())])[0]}
