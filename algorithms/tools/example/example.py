"""A synthetic site on which every tool can be tried."""

from __future__ import annotations

from collections.abc import Sequence

from shapely.geometry.base import BaseGeometry

from ...geodata.frame import Frame
from ...geodata.layer import Column, Row
from ...geodata.raster import Raster
from ...geodata.surface import GridSurface
from ...language import tr
from ...report import palette
from ...report.blocks import Chapter, Listing, Map
from ...report.style import Is, Rule, Rules
from ...toolkit.columns import MATERIAL
from ...toolkit.declaration import LayerOutput, RasterOutput, Tool
from ...toolkit.ground_columns import COHESION_STRUCTURAL, REQUIRED_PROPERTIES, VISCOSITY
from ...toolkit.result import Features, Result
from ...toolkit.run import Run
from . import (
    dump,
    inventory,
    investigation,
    measures,
    pit,
    radar,
    roads,
    storm,
    swelling,
    tunnel,
    valley,
)
from .outputs import SLIDE_COLUMNS, named_lines, rows_of, surface, table

_PARTS = (storm, inventory, roads, measures, investigation, tunnel, swelling, dump, pit, radar)
# The parts by the group of tools that they serve.
PARTS_BY_GROUP = {
    "stability": (storm, inventory),
    "ground": (investigation,),
    "roads": (roads,),
    "measures": (measures,),
    "pits": (dump, pit, radar),
    "special": (tunnel, swelling),
}
_MATERIAL_COLUMNS = (
    MATERIAL,
    *REQUIRED_PROPERTIES,
    COHESION_STRUCTURAL,
    VISCOSITY,
    Column("cohesion_sd", "real", "Standard deviation of cohesion", "kPa"),
    Column("friction_sd", "real", "Standard deviation of friction", "°"),
    *storm.SOIL_COLUMNS,
)


def example(run: Run) -> Result:
    x, y = valley.cell_places(valley.GRID)
    heights = valley.ground(x, y)
    rows = rows_of(_MATERIAL_COLUMNS, (row for p in (valley, *_PARTS) for row in p.MATERIALS))
    materials = [storm.with_hydraulics(row) for row in rows]
    return Result(
        outputs={
            **{name: made for part in _PARTS for name, made in part.products().items()},
            "sections": _features(valley.section_lines()),
            "landslides": _features(valley.landslides()),
            "geology": _features(valley.geology()),
            "materials": Features(materials),
            "dem": Raster.of(valley.GRID, heights),
            "water_table": Raster.of(valley.GRID, valley.water_table(x, y)),
            "soil_depths": Raster.of(valley.GRID, valley.soil_depths(x, y)),
        },
        summary=[
            tr("A synthetic valley, 1,000 by 700 m. Nothing in it was measured."),
            tr(
                "Run zoning with its dem, materials, sections, landslides, geology, water_table "
                "and soil_depths."
            ),
        ],
        chapters=[
            Chapter(
                tr("The example site"),
                [Map(("geology", "landslides", "sections")), Listing(_MATERIAL_COLUMNS, materials)],
            )
        ],
        frame=Frame.metric(run.geo, valley.CRS),
        terrain=GridSurface(valley.GRID, heights),
    )


def _features(pairs: Sequence[tuple[Row, BaseGeometry]]) -> Features:
    return Features([row for row, _ in pairs], [valley.placed(shape) for _, shape in pairs])


TOOL = Tool(
    name="example",
    title="Example site",
    group="ground",
    help="Makes a small synthetic site on which to try the tools.\n\n"
    "A gullied valley has a rock slope on one side, and on the other a clay slope with a bluff and "
    "two landslides, of which one creeps. Each output is named after the input that it is meant "
    "for.",
    parameters=(),
    outputs=(
        *(output for part in _PARTS for output in part.OUTPUTS),
        named_lines(
            "sections",
            "Example section lines",
            "Lines across the valley.",
            Rule("Section", palette.INK, size=0.2),
        ),
        LayerOutput(
            "landslides",
            "Example landslides",
            "Two outlines, with their materials and depths.",
            "Polygon",
            SLIDE_COLUMNS,
            Rules((Rule("Landslide outline", palette.PURPLE, fill="outline"),), label_field="name"),
        ),
        LayerOutput(
            "geology",
            "Example geology",
            "Bedrock, and two covers on it.",
            "Polygon",
            (MATERIAL, Column("thickness", "real", "Thickness", "m")),
            Rules(
                (
                    Rule("Loam", palette.ORANGE, (Is("material", "Loam"),)),
                    Rule("Alluvium", palette.GREEN, (Is("material", "Alluvium"),)),
                ),
                opacity=0.2,
            ),
        ),
        table("materials", "Example materials", "The soils.", _MATERIAL_COLUMNS),
        surface("dem", "Example DEM", "The ground, in 4 m cells."),
        RasterOutput(
            "water_table",
            "Example water table",
            "The piezometric level.",
            None,
            "m",
            elevation=True,
        ),
        RasterOutput(
            "soil_depths",
            "Example depths of soil",
            "The depth of weathered marl, under which the rock is too sound to slide.",
            palette.DEPTH,
            "m",
        ),
    ),
    steps=example,
)
