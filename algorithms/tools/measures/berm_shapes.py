"""The shapes of a toe buttress, of an unloaded head and of a filter berm, on the DEM's cells."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely
from shapely.geometry import LineString

from ...arrays import Array
from ...errors import InputError
from ...geodata.grid import Bounds, Grid
from ...site.bodies import Body
from ...site.model import Site
from ...site.patches import holds
from ...site.trace import Trace
from .berm_formulas import filter_width
from .regraded import Regrading, part_of

# Earthworks of one kind by their size in metres; None where they cannot be built.
Shape = Callable[[float], "Regrading | None"]
# A face may run this many times as far on falling ground as on level ground.
_FACE_RUN = 4
# A cut leaves this much of the slide on its slip surface, m.
_LEFT_OVER = 0.5
_FILTER_LINES = 5


@dataclass(frozen=True, eq=False)
class _Patch:
    """The DEM's cells around the works."""

    site: Site
    grid: Grid
    x: Array
    y: Array
    ground: Array

    @classmethod
    def around(cls, site: Site, bounds: Bounds, margin: float) -> _Patch:
        grid = site.terrain.grid
        window = grid.window(bounds, margin + 3 * grid.cell)
        x, y = grid.centres(window)
        return cls(site, part_of(grid, window), x, y, site.terrain.sample(x, y))

    def distance_to(self, cells: Array) -> Array:
        from scipy.ndimage import distance_transform_edt

        return distance_transform_edt(~cells, (self.grid.dy, self.grid.dx))

    def filled_to(self, level: Array, core: Array, material: int) -> Regrading | None:
        """The fill that joins `core`. None if there is none, or if it runs off the known ground."""
        from scipy.ndimage import binary_erosion, binary_propagation

        with np.errstate(invalid="ignore"):
            under = level > self.ground + 1e-3
        fill = binary_propagation(under & core, mask=under)
        if not fill.any() or (fill & ~binary_erosion(~np.isnan(self.ground))).any():
            return None
        change = np.where(fill, level - self.ground, 0.0)
        return Regrading(self.site.frame.geo, self.grid, change, material)


def buttresses(
    site: Site, body: Body, face: float, tallest: float, material: int
) -> Iterator[Shape]:
    """Fill on the lower half of a landslide. Its size is the height of its top above the toe.

    The top is level or rises at half the slope. The face, whose gradient is `face`, starts at the
    toe or ends there.
    """
    outline = body.slide.outline
    patch = _Patch.around(site, outline.bounds, _FACE_RUN * tallest / face)
    inside, along, slope = _on_slide(patch, body)
    toe = along[inside].max()
    toe_level = patch.ground[inside & (along > toe - patch.grid.cell)].min()
    lower = inside & (along >= (along[inside].min() + toe) / 2)

    def shape(rise: float, set_back: bool, height: float) -> Regrading | None:
        core = lower
        if set_back:
            east, north = np.multiply(body.direction, height / face)
            core = lower & holds(outline, patch.x + east, patch.y + north)
        if not core.any():
            return None
        top = toe_level + height + rise * (toe - along)
        # The fall of the top carries on under the face, and is part of its gradient.
        return patch.filled_to(top - (face - rise) * patch.distance_to(core), core, material)

    for rise in (0.0, min(slope, face) / 2):
        yield from (partial(shape, rise, set_back) for set_back in (False, True))


def unloadings(site: Site, body: Body, face: float) -> Iterator[Shape]:
    """Cuts in the upper third, half or two thirds of a landslide. Their size is their depth."""
    patch = _Patch.around(site, body.slide.outline.bounds, 0.0)
    inside, along, slope = _on_slide(patch, body)
    room = np.nan_to_num(body.thickness(patch.x, patch.y, patch.ground)) - _LEFT_OVER
    # The cut's upper face adds to the slope that the ground already has.
    deepening = max(face - slope, face / 4)

    def shape(deepest: Array, depth: float) -> Regrading | None:
        change = -np.clip(deepest, 0, depth)
        return Regrading(site.frame.geo, patch.grid, change, 0) if change.any() else None

    for share in (1 / 2, 1 / 3, 2 / 3):
        core = inside & (along <= along[inside].min() + share * np.ptp(along[inside]))
        from_rim = np.maximum(patch.distance_to(~core) - patch.grid.cell / 2, 0)
        yield partial(shape, np.minimum(deepening * from_rim, room))


def filter_berm(
    site: Site, toe: LineString, height: float, face: float, material: int
) -> tuple[Regrading, float, list[LineString]]:
    """A wedge of fill along the toe of a face, its greatest base width, and lines across it."""
    from scipy.spatial import KDTree

    trace, cell, run = Trace.of(toe), site.terrain.grid.cell, height / face
    at = np.linspace(0, trace.length, math.ceil(2 * trace.length / cell) + 1)
    feet, (east, north) = np.array(trace.points(at)), trace.tangents(at)
    uphill = np.array([-north, east])
    left, right = (site.terrain.sample(*(feet + side * run * uphill)) for side in (1, -1))
    uphill *= 1 if np.nansum(left - right) >= 0 else -1
    steps = np.linspace(0, run, 41)
    ground = site.terrain.sample(*(feet[:, :, None] + uphill[:, :, None] * steps))
    steep = np.flatnonzero((ground[:, :-1] > ground[:, :1] + height).any(axis=1))
    if not len(steep):
        raise InputError(
            "not feasible: the ground beside the line is not both higher than the berm and steeper "
            "than its face; draw the line along the toe of the seeping face, or give a flatter "
            "face_angle"
        )
    rises = np.fmax.accumulate(ground[steep] - ground[steep, :1], axis=1)
    reach = np.array([np.interp(height, rise, steps) for rise in rises])
    crest = feet[:, steep] + uphill[:, steep] * reach

    patch = _Patch.around(site, toe.bounds, _FACE_RUN * run)
    cells = np.stack([patch.x, patch.y], axis=-1)
    distance, nearest = KDTree(crest.T).query(cells, distance_upper_bound=_FACE_RUN * run + cell)
    level = np.append(ground[steep, 0] + height, np.nan)[nearest] - face * distance
    work = patch.filled_to(level, distance < run, material)
    if work is None:
        raise InputError(
            "not feasible: the berm is thinner than the DEM can show, or its face does not meet "
            "the ground; use a finer or wider DEM"
        )
    angles = np.degrees(np.arctan2(height, reach))
    width = float(filter_width(height, math.degrees(math.atan(face)), angles).max())
    chosen = np.unique(
        steep[((np.arange(_FILTER_LINES) + 0.5) * len(steep) / _FILTER_LINES).astype(int)]
    )
    ends = np.array([[2 * run], [-2 * run]])
    return work, width, [shapely.linestrings(feet[:, i] + ends * uphill[:, i]) for i in chosen]


def _on_slide(patch: _Patch, body: Body) -> tuple[Array, Array, float]:
    """The landslide's cells, how far along its movement each cell lies, and its mean gradient."""
    inside = holds(body.slide.outline, patch.x, patch.y) & ~np.isnan(patch.ground)
    along = patch.x * body.direction[0] + patch.y * body.direction[1]
    if inside.sum() < 9:
        raise InputError("not sized: the landslide covers too few cells; use a finer DEM")
    along = along - along[inside].min()
    return inside, along, max(-float(np.polyfit(along[inside], patch.ground[inside], 1)[0]), 0.0)
