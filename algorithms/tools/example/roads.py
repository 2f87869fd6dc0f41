"""Roads, and the ends of a route."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from ...geodata.raster import Raster
from ...report import palette
from ...report.style import Rule, Rules
from ...site.trace import Trace
from ...toolkit.declaration import LayerOutput, Output
from ...toolkit.result import Features
from ..roads.grade_line import fitted_levels
from . import tunnel
from .outputs import NAME, named_lines
from .valley import ground, placed

# Both roads join the ends of the tunnel's route.
_WEST, _EAST = (20, 232), (980, 226)
_VALLEY = (_WEST, (130, 282), (270, 294), (520, 280), (720, 268), (900, 268), _EAST)
_ACROSS = (_WEST, (90, 310), (200, 362), (340, 380), (440, 350), (560, 285), (700, 215), _EAST)
_GRADE = 0.075
_MARKS = (120, 240, 380, 560)

OUTPUTS: tuple[Output, ...] = (
    named_lines(
        "route",
        "Example road",
        "A road that cuts into the toe of the creeping landslide. Its Z is the design level.",
        Rule("Road", palette.INK, size=0.6),
        has_z=True,
    ),
    LayerOutput(
        "routes",
        "Example alternatives",
        "Three ways along the valley: on its floor, across the landslide, and by the tunnel.",
        "LineString",
        (NAME,),
        Rules(
            (Rule("Alternative", palette.BLUE, size=0.4),), label_field="name", labels_apart=True
        ),
        has_z=True,
    ),
    LayerOutput(
        "points",
        "Example ends of a route",
        "From the valley's floor to the top of the clay slope, for find_route.",
        "Point",
        (NAME,),
        Rules((Rule("End of a route", palette.BLUE, size=2.0),), label_field="name"),
    ),
)
MATERIALS = (("Road fill", 19.5, 12.0, 26.0, 8.0, 5e14),)


def products() -> dict[str, Features | Raster]:
    valley, across = _road(_VALLEY, (1.0, 1.0, 1.0, 1.0)), _road(_ACROSS, (0.5, -2.5, -2.5, 1.0))
    names = [{"name": name} for name in ("Valley road", "Road across the landslide", "Tunnel")]
    ends = [placed(shapely.Point(place)) for place in (_WEST, (700, 640))]
    return {
        "route": Features(names[1:2], [across]),
        "routes": Features(names, [valley, across, tunnel.route()]),
        "points": Features([{"name": "Start"}, {"name": "End"}], ends),
    }


def _road(plan: Sequence[tuple[int, int]], lifts: Sequence[float]) -> shapely.LineString:
    """A grade line that lies about `lifts` metres above the ground at the chainages `_MARKS`."""
    trace = Trace.of(shapely.LineString(plan))
    even = np.linspace(0, trace.length, 200)
    lifted = ground(*trace.points(even)) + np.interp(even, _MARKS, lifts)
    levels = fitted_levels(even, lifted, _GRADE)
    vertices = shapely.segmentize(shapely.LineString(plan), 25.0)
    z = np.interp(Trace.of(vertices).chainage, even, levels).round(2)
    return shapely.linestrings(*shapely.get_coordinates(placed(vertices)).T, z)
