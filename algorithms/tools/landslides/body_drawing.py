"""A landslide's body in two profiles."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely

from ...geodata.surface import Surface
from ...language import tr
from ...report import palette
from ...site.bodies import Body

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POINTS = 400


def draw_body(figure: Figure, body: Body, terrain: Surface) -> None:
    """Along the movement and across it, through the middle, each to true scale."""
    middle, (east, north) = np.array(body.middle), body.direction
    labels = tr("Along the movement, m"), tr("Across the movement, left to right, m")
    for axes, way, label in zip(figure.subplots(2), ((east, north), (north, -east)), labels):
        reach = (shapely.get_coordinates(body.slide.outline) - middle) @ way
        past = 0.1 * np.ptp(reach)
        at = np.linspace(reach.min() - past, reach.max() + past, _POINTS)
        x, y = (middle + np.outer(at, way)).T
        ground = terrain.sample(x, y)
        level = ground - body.thickness_to_rim(x, y, ground)
        axes.fill_between(at, level, ground, color=palette.PINK, alpha=0.35, linewidth=0)
        axes.plot(at, level, color=palette.PURPLE, linewidth=1)
        axes.plot(at, ground, color=palette.INK, linewidth=1)
        axes.set(xlabel=label, ylabel=tr("Elevation, m"))
        axes.set_aspect("equal", adjustable="datalim")
