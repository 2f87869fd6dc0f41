"""What `strata` writes."""

from __future__ import annotations

from collections.abc import Sequence

import shapely

from ...geodata.layer import Column, Row
from ...report import palette
from ...report.style import Classes, Hillshade, Is, Rule, Rules
from ...site.drilling.boreholes import Borehole
from ...toolkit.declaration import LayerOutput, RasterOutput, RasterSetOutput
from ...toolkit.delivery import file_stem
from ...toolkit.result import Features
from ..materials.materials import TABLE_COLUMNS

_HOLE = Column("hole", "text", "Borehole")
_MATERIAL = Column("material", "text", "Material")
# The units are in the names, because this layer is read again as an input.
_COLLAR = Column("collar_m", "real", "Collar level", "m")
_WATER = Column("water_depth_m", "real", "Depth to water", "m")
_SLIP = Column("slip_depth_m", "real", "Depth of the slip surface", "m")
_ERROR = Column("error", "real", "Leave-one-out error", "m")
INTERVAL_COLUMNS = (
    _HOLE,
    _MATERIAL,
    Column("top_m", "real", "Depth of the top", "m"),
    Column("bottom_m", "real", "Depth of the bottom", "m"),
    _COLLAR,
    _WATER,
    _SLIP,
)
HOLE_COLUMNS = (
    _HOLE,
    _COLLAR,
    Column("depth_m", "real", "Depth logged", "m"),
    _WATER,
    _SLIP,
    _ERROR,
    Column("status", "text", "Status"),
    Column("flags", "text", "Flags"),
)
SURFACE_COLUMNS = (
    Column("surface", "text", "Raster"),
    _MATERIAL,
    Column("follows", "text", "Shaped after"),
    Column("picks", "integer", "Picks"),
    Column("bounds", "integer", "Holes that only bound it"),
    _ERROR,
    Column("error_max", "real", "Greatest leave-one-out error", "m"),
    Column("misfit", "real", "Greatest misfit of the raster at a pick", "m"),
)

OUTPUTS = (
    LayerOutput(
        "holes",
        "Boreholes",
        "A point for each hole, with the greatest error made in predicting its contacts from the "
        "other holes, or the reason why it was not used.",
        "Point",
        HOLE_COLUMNS,
        Rules(
            (
                Rule("Borehole, not used", palette.RED, size=2.6),
                Rule("Borehole", palette.INK, (Is("status", "ok"),), size=2.8),
            ),
            label_field="hole",
        ),
    ),
    LayerOutput(
        "boreholes",
        "Borehole intervals",
        "A point for each interval, as it was read. Give it to other tools as boreholes, or edit "
        "its materials and run this tool on it again.",
        "Point",
        INTERVAL_COLUMNS,
        Rules((Rule("Interval", palette.INK, size=1.0),)),
    ),
    LayerOutput(
        "surfaces",
        "Surfaces and their errors",
        "A row for each layer's top, from the top down, and for the water table and the slip "
        "surface. The error is a root mean square.",
        None,
        SURFACE_COLUMNS,
    ),
    LayerOutput(
        "blank_materials",
        "Materials to fill in",
        "A row for each material of the logs. Save it under another name, and fill it in.",
        None,
        TABLE_COLUMNS,
        as_csv=True,
    ),
    RasterOutput(
        "extrapolated",
        "Extrapolated ground",
        "1 where no logged hole lies within reach, and 0 elsewhere.",
        Classes(
            (0.5,),
            (palette.SKY, palette.ORANGE),
            ("Within reach of a hole", "Extrapolated"),
            opacity=0.35,
        ),
    ),
    RasterSetOutput(
        "strata",
        "Layer tops",
        "The top of each layer, named after its material. Where a layer is absent, its top is that "
        "of the next. A material that recurs lower down has _ added to its name each time.",
    ),
    RasterOutput(
        "water_table", "Water table", "Written if any hole has a water level.", None, "m", True
    ),
    RasterOutput(
        "slip_surface",
        "Slip surface",
        "Written within reach of the holes that have a slip_depth.",
        None,
        "m",
        elevation=True,
    ),
    RasterOutput(
        "ground",
        "Ground from the collars",
        "Written if there is no DEM, to stand in for one.",
        Hillshade(),
        "m",
        elevation=True,
    ),
)


def raster_names(order: Sequence[str]) -> list[str]:
    """Names that differ as files. Whoever reads them as materials ignores a final underscore."""
    names: list[str] = []
    for material in order:
        name = file_stem(material)
        while name.casefold() in map(str.casefold, names):
            name += "_"
        names.append(name)
    return names


def hole_row(hole: Borehole) -> Row:
    return {
        "hole": hole.name,
        "collar_m": round(hole.collar, 3),
        "depth_m": hole.depth,
        "water_depth_m": hole.water_depth,
        "slip_depth_m": hole.slip_depth,
    }


def intervals_of(holes: Sequence[Borehole]) -> Features:
    pairs = [(hole, interval) for hole in holes for interval in hole.intervals]
    rows = [
        {**hole_row(hole), "material": each.material, "top_m": each.top, "bottom_m": each.bottom}
        for hole, each in pairs
    ]
    return Features(rows, [shapely.Point(hole.x, hole.y) for hole, _ in pairs])
