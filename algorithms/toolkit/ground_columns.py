"""The columns of materials tables and borehole logs, which several tools write."""

from __future__ import annotations

from ..geodata.layer import Column
from .columns import COHESION, FRICTION, MATERIAL

SAMPLE = Column("sample", "text", "Sample")
UNIT_WEIGHT = Column("unit_weight", "real", "Unit weight", "kN/m³")
COHESION_STRUCTURAL = Column("cohesion_structural", "real", "Structural cohesion", "kPa")
VISCOSITY = Column("viscosity", "real", "Viscosity", "Pa·s")
SOURCE = Column("source", "text", "Source")
REQUIRED_PROPERTIES = (UNIT_WEIGHT, COHESION, FRICTION)
MATERIALS_TABLE = (
    MATERIAL,
    *REQUIRED_PROPERTIES,
    Column("unit_weight_sat", "real", "Saturated unit weight", "kN/m³"),
    COHESION_STRUCTURAL,
    VISCOSITY,
    Column("ru", "real", "Pore pressure ratio"),
    SOURCE,
)

SWELL_CLASS = Column("swell_class", "text", "Swelling class")
SWELL_PRESSURE = Column("swell_pressure", "real", "Swelling pressure", "kPa")
SWELL_INDEX = Column("swell_index", "real", "Swell index")
SWELL_COEFFICIENT = Column("swell_coefficient", "real", "Swell per unit of water content")
SWOLLEN_STRENGTH = (
    Column("cohesion_swollen", "real", "Swollen cohesion", "kPa"),
    Column("friction_swollen", "real", "Swollen friction angle", "°"),
)

HOLE = Column("hole", "text", "Borehole")
# The units are in the names, because these layers are read again as inputs.
COLLAR = Column("collar_m", "real", "Collar level", "m")
WATER_AND_SLIP = (
    Column("water_depth_m", "real", "Depth to water", "m"),
    Column("slip_depth_m", "real", "Depth of the slip surface", "m"),
)
BOREHOLE_INTERVALS = (
    HOLE,
    MATERIAL,
    Column("top_m", "real", "Depth of the top", "m"),
    Column("bottom_m", "real", "Depth of the bottom", "m"),
    COLLAR,
    *WATER_AND_SLIP,
)
