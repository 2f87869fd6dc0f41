"""A fence diagram: the layers along a path from borehole to borehole, with their logs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array
from ...geodata.surface import Surface
from ...language import tr
from ...report.palette import INK
from ...site.drilling.boreholes import Borehole, sites_of
from ...site.drilling.interpolation import distances_between

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_HOLES = 25
_POINTS_PER_LEG = 40
# A leg this many times the usual one leads to another site.
_LONGEST_LEG = 20


@dataclass(frozen=True, eq=False)
class Fence:
    holes: Sequence[Borehole]
    # The material of each layer, and their tops as `tops(points, ground)`.
    order: Sequence[str]
    terrain: Surface
    tops: Callable[[Array, Array], Array]


def draw_fence(figure: Figure, fence: Fence) -> None:
    from matplotlib import colormaps
    from matplotlib.patches import Patch

    holes = _path(fence.holes)
    sites = sites_of(holes)
    at = np.append(0, np.cumsum(np.hypot(*np.diff(sites, axis=0).T)))
    legs = np.linspace(0, len(at) - 1, (len(at) - 1) * _POINTS_PER_LEG + 1)
    along, x, y = (np.interp(legs, np.arange(len(at)), values) for values in (at, *sites.T))
    tops = fence.tops(np.column_stack([x, y]), fence.terrain.sample(x, y))
    lowest = min(hole.collar - hole.depth for hole in holes)
    floor = lowest - 0.08 * (np.nanmax(tops) - lowest)

    shades = [*map(colormaps["Set3"], range(12)), *map(colormaps["tab20b"], range(1, 20, 4))]
    colours = {name: shades[i % len(shades)] for i, name in enumerate(dict.fromkeys(fence.order))}
    axes = figure.add_subplot()
    for name, top, base in zip(fence.order, tops, [*tops[1:], np.minimum(tops[-1], floor)]):
        axes.fill_between(along, base, top, fc=colours[name], ec="#7d7461", lw=0.3)
    for hole, place in zip(holes, at):
        for interval in hole.beds:
            height, colour = interval.bottom - interval.top, colours[interval.material or ""]
            foot = hole.collar - interval.bottom
            axes.bar(place, height, at[-1] / 110, foot, color=colour, ec=INK, lw=0.6)
        label = f" {hole.name[:16]}"
        axes.text(place, hole.collar, label, size=7, rotation=90, ha="center", va="bottom")
    axes.set(xlabel=tr("Distance along the path, m"), ylabel=tr("Level, m"))
    axes.set_xlim(-0.02 * at[-1], 1.02 * at[-1])
    axes.set_ylim(floor, np.nanmax(tops) + 0.15 * (np.nanmax(tops) - floor))
    patches = [Patch(fc=colour, ec="#7d7461") for colour in colours.values()]
    names = [name[:30] for name in colours]
    axes.legend(patches, names, loc="upper left", bbox_to_anchor=(1, 1), fontsize=7, frameon=False)


def _path(holes: Sequence[Borehole]) -> list[Borehole]:
    """From the highest hole, always on to the nearest that is left, and within one site."""
    distances = distances_between(sites_of(holes), sites_of(holes))
    path = [int(np.argmax([hole.collar for hole in holes]))]
    legs: list[float] = []
    while len(path) < min(len(holes), _MOST_HOLES):
        distances[:, path[-1]] = np.inf
        nearest = int(distances[path[-1]].argmin())
        legs.append(distances[path[-1], nearest])
        if len(legs) > 2 and legs[-1] > _LONGEST_LEG * max(legs[:-1]):
            break
        path.append(nearest)
    return [holes[i] for i in path]
