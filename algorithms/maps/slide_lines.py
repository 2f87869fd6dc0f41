"""Sections along a landslide's direction of movement, from above its head to below its toe."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry import LineString

from ..arrays import Array
from ..geodata.surface import Surface
from ..site.bodies import Body
from ..site.patches import holds

# Lines lie this far past the outline at each end, as a share of the landslide's length.
OVERRUN = 0.15
_MOST_LINES = 5


@dataclass(frozen=True)
class Hole:
    point: shapely.Point
    # The index of its line among the lines along and then across.
    line: int
    # above_head, body, below_toe or flank.
    position: str
    # Of the slip surface, m: under the hole, or outside the outline the greatest along its line.
    depth: float


def analysed_lines(body: Body, reach: float) -> list[LineString]:
    """The few lines on which a landslide is analysed when the user draws none."""
    return slide_lines(body, max(2 * reach, body.slide.outline.area**0.5 / _MOST_LINES))


def slide_lines(body: Body, spacing: float, overrun: float | None = None) -> list[LineString]:
    """The axial line, then parallel ones `spacing` apart. Each runs downhill."""
    return parallel_lines(body, np.array(body.direction), spacing, overrun)


def parallel_lines(
    body: Body, heading: Array, spacing: float, overrun: float | None
) -> list[LineString]:
    """Lines across the whole outline, the one through its middle first."""
    outline = body.slide.outline
    middle, across = np.array(body.middle), np.array([-heading[1], heading[0]])
    along, aside = (
        (shapely.get_coordinates(outline) - middle) @ axis for axis in (heading, across)
    )
    past = OVERRUN * np.ptp(along) if overrun is None else overrun
    offsets = np.arange(np.ceil(aside.min() / spacing + 0.25), aside.max() / spacing - 0.25)
    lines = []
    for offset in sorted({0.0, *(offsets * spacing)}, key=abs):
        origin = middle + offset * across
        ray = LineString(
            [origin + (along.min() - 1) * heading, origin + (along.max() + 1) * heading]
        )
        met = (shapely.get_coordinates(ray.intersection(outline)) - origin) @ heading
        if len(met) > 1:
            lines.append(
                LineString(origin + np.outer([met.min() - past, met.max() + past], heading))
            )
    return lines


def lines_across_slide(body: Body, spacing: float, overrun: float | None) -> list[LineString]:
    """At right angles to the movement, from left to right as one looks downhill."""
    return parallel_lines(body, np.array([body.direction[1], -body.direction[0]]), spacing, overrun)


def survey_holes(
    body: Body, terrain: Surface, along: Sequence[LineString], across: Sequence[LineString]
) -> list[Hole]:
    """At both ends of every line, and where lines meet in the body. Soyuzdornii 1975, 32 to 34."""
    holes = []
    for index, line in enumerate([*along, *across]):
        ends = shapely.get_coordinates(line)
        x, y = np.linspace(ends[0], ends[1], 100).T
        deepest = np.fmax.reduce(body.thickness_to_rim(x, y, terrain.sample(x, y)))
        first, last = ("above_head", "below_toe") if index < len(along) else ("flank", "flank")
        holes.append(Hole(shapely.Point(ends[0]), index, first, deepest))
        if index < len(along):
            met = shapely.get_coordinates(shapely.intersection(line, across))
            met = met[np.argsort(met @ body.direction)]
            x, y = met[holds(body.slide.outline, *met.T)].T
            depths = body.thickness_to_rim(x, y, terrain.sample(x, y))
            holes += [Hole(p, index, "body", d) for p, d in zip(shapely.points(x, y), depths)]
        holes.append(Hole(shapely.Point(ends[1]), index, last, deepest))
    return holes
