"""A landslide small enough for piles, rows across it, and the bluff's toe and nails."""

from __future__ import annotations

import numpy as np
import shapely
from shapely.affinity import scale

from ...geodata.layer import Column, Row
from ...geodata.raster import Raster
from ...report import palette
from ...report.style import Rule, Rules
from ...toolkit.declaration import LayerOutput, Output
from ...toolkit.result import Features
from .outputs import SLIDE_COLUMNS, named_lines, rows_of
from .valley import placed, stream


def _lines(name: str, label: str, purpose: str) -> LayerOutput:
    return named_lines(name, label, purpose, Rule(label, palette.BLUE, size=0.6, dashed=True))


_NAIL_COLUMNS = (
    Column("length", "real", "Length", "m"),
    Column("dip", "real", "Dip", "°"),
    Column("spacing", "real", "Spacing", "m"),
    Column("capacity", "real", "Tensile capacity", "kN"),
    Column("bond", "real", "Pull-out resistance", "kN/m"),
)
OUTPUTS: tuple[Output, ...] = (
    _lines("pile_rows", "Example row of piles", "A line across small_slide, for piles."),
    _lines("anchor_rows", "Example row of anchors", "A line across small_slide, for anchors."),
    _lines("toe", "Example toe of a face", "The foot of the bluff, for a filter berm."),
    LayerOutput(
        "reinforcement",
        "Example rows of nails",
        "Three rows along the bluff, for zoning and corridor.",
        "LineString",
        _NAIL_COLUMNS,
        Rules((Rule("Row of nails", palette.BLUE, size=0.4, dashed=True),)),
    ),
    LayerOutput(
        "small_slide",
        "Example slide to be held",
        "Give it as landslides to piles, anchors and berm. The valley's creeping slide is too "
        "large for a row to hold.",
        "Polygon",
        SLIDE_COLUMNS,
        Rules((Rule("Landslide outline", palette.PURPLE, fill="outline", dashed=True),)),
    ),
)
MATERIALS = (("Soft slip zone", 19.0, 6.0, 12.0, 5.0), ("Filter gravel", 20.0, 0.0, 30.0))


def products() -> dict[str, Features | Raster]:
    (slide,) = rows_of(SLIDE_COLUMNS, [("Small slide", "Landslide clay", "Soft slip zone", 6.0)])
    x = np.linspace(830, 900, 8)
    shapes: dict[str, tuple[Row, shapely.Geometry]] = {
        "small_slide": (slide, scale(shapely.Point(440, 440).buffer(1), 26, 30)),
        "pile_rows": ({"name": "Piles"}, shapely.LineString([(410, 455), (470, 448)])),
        "anchor_rows": ({"name": "Anchors"}, shapely.LineString([(410, 432), (470, 432)])),
        "toe": ({"name": "Bluff"}, shapely.linestrings(x, stream(x) + 40)),
    }
    nails = Features(
        rows_of(_NAIL_COLUMNS, [(24.0, 15.0, 1.5, 300.0, 25.0)] * 3),
        [placed(shapely.linestrings(x, stream(x) + north)) for north in (45, 50, 55)],
    )
    single = {name: Features([row], [placed(shape)]) for name, (row, shape) in shapes.items()}
    return {**single, "reinforcement": nails}
