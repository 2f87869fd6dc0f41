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
from ...report.style import Hillshade, Is, Rule, Rules
from ...toolkit.declaration import LayerOutput, RasterOutput, Tool
from ...toolkit.result import Features, Result
from ...toolkit.run import Run
from . import dump, ground, measures, pit, roads, special
from . import valley as site

_PARTS = (roads, measures, ground, special, dump, pit)
# The parts by the group of tools that they serve.
PARTS_BY_GROUP = {
    "ground": (ground,),
    "roads": (roads,),
    "measures": (measures,),
    "pits": (dump, pit),
    "special": (special,),
}
_NAME = Column("name", "text", "Name")
_MATERIAL = Column("material", "text", "Material")
_MATERIAL_COLUMNS = (
    _MATERIAL,
    Column("unit_weight", "real", "Unit weight", "kN/m³"),
    Column("cohesion", "real", "Cohesion", "kPa"),
    Column("friction", "real", "Friction angle", "°"),
    Column("cohesion_structural", "real", "Structural cohesion", "kPa"),
    Column("viscosity", "real", "Viscosity", "Pa·s"),
    Column("cohesion_sd", "real", "Deviation of cohesion", "kPa"),
    Column("friction_sd", "real", "Deviation of friction", "°"),
)


def example(run: Run) -> Result:
    x, y = site.cell_places()
    heights = site.ground(x, y)
    materials = [dict(zip((c.name for c in _MATERIAL_COLUMNS), row)) for row in site.MATERIALS]
    materials += [row for part in _PARTS for row in part.MATERIALS]
    return Result(
        outputs={
            **{name: made for part in _PARTS for name, made in part.products().items()},
            "sections": _features(site.section_lines()),
            "landslides": _features(site.landslides()),
            "geology": _features(site.geology()),
            "materials": Features(materials),
            "dem": Raster.of(site.GRID, heights),
            "water_table": Raster.of(site.GRID, site.water_table(x, y)),
        },
        summary=[
            tr("A synthetic valley, 1,000 by 700 m. Nothing in it was measured."),
            tr(
                "Run zoning with its dem, materials, sections, landslides, geology and water_table."
            ),
        ],
        chapters=[
            Chapter(
                tr("The example site"),
                [Map(("geology", "landslides", "sections")), Listing(_MATERIAL_COLUMNS, materials)],
            )
        ],
        frame=Frame.metric(run.geo, site.CRS),
        terrain=GridSurface(site.GRID, heights),
    )


def _features(pairs: Sequence[tuple[Row, BaseGeometry]]) -> Features:
    return Features([row for row, _ in pairs], [site.placed(shape) for _, shape in pairs])


TOOL = Tool(
    name="example",
    title="Example site",
    group="ground",
    help="Makes a small synthetic site on which to try the tools.\n\n"
    "A valley has a rock slope on one side, and on the other a clay slope with a bluff and two "
    "landslides, of which one creeps. Each output is named after the input that it is meant for.",
    parameters=(),
    outputs=(
        *(output for part in _PARTS for output in part.OUTPUTS),
        LayerOutput(
            "sections",
            "Example section lines",
            "Lines across the valley.",
            "LineString",
            (_NAME,),
            Rules((Rule("Section", palette.INK, size=0.2),)),
        ),
        LayerOutput(
            "landslides",
            "Example landslides",
            "Two outlines, with their materials and depths.",
            "Polygon",
            (
                _NAME,
                _MATERIAL,
                Column("slip_material", "text", "Material of the slip surface"),
                Column("depth", "real", "Greatest depth", "m"),
            ),
            Rules((Rule("Landslide outline", palette.PURPLE, fill="outline"),), label_field="name"),
        ),
        LayerOutput(
            "geology",
            "Example geology",
            "Bedrock, and two covers on it.",
            "Polygon",
            (_MATERIAL, Column("thickness", "real", "Thickness", "m")),
            Rules(
                (
                    Rule("Loam", palette.ORANGE, (Is("material", "Loam"),)),
                    Rule("Alluvium", palette.GREEN, (Is("material", "Alluvium"),)),
                ),
                opacity=0.2,
            ),
        ),
        LayerOutput(
            "materials", "Example materials", "The soils.", None, _MATERIAL_COLUMNS, as_csv=True
        ),
        RasterOutput("dem", "Example DEM", "The ground, in 2 m cells.", Hillshade(), "m", True),
        RasterOutput(
            "water_table",
            "Example water table",
            "The piezometric level.",
            None,
            "m",
            elevation=True,
        ),
    ),
    steps=example,
)
