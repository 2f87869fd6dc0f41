"""An inventory of small slides, drawn at random where steep loam favours them."""

from __future__ import annotations

import numpy as np
import shapely

from ...geodata.raster import Raster
from ...report import palette
from ...report.style import Rule, Rules
from ...toolkit.declaration import LayerOutput, Output
from ...toolkit.result import Features
from .outputs import NAME
from .valley import GRID, cell_places, ground, placed, stream

_COUNT = 80

OUTPUTS: tuple[Output, ...] = (
    LayerOutput(
        "inventory",
        "Example inventory",
        "Small slides of past storms, for susceptibility.",
        "Point",
        (NAME,),
        Rules((Rule("Landslide of the inventory", palette.BLUE, size=1.2),)),
    ),
)
MATERIALS = ()


def products() -> dict[str, Features | Raster]:
    x, y = cell_places(GRID)
    gradient = np.hypot(*np.gradient(ground(x, y), GRID.cell))
    odds = (gradient**3 * np.where(y > stream(x), 1.0, 0.03)).ravel()
    cells = np.random.RandomState(0).choice(odds.size, _COUNT, p=odds / odds.sum())
    points = shapely.points(x.ravel()[cells], y.ravel()[cells])
    names = [{"name": f"Slide {number}"} for number in range(1, _COUNT + 1)]
    return {"inventory": Features(names, [placed(point) for point in points])}
