"""Where the ground beside a line is weaker, wetter or more loaded than that under it.

Such ground fails together with what lies above and below it, so the line can vouch for neither.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..site.cutting import Stretch
from ..site.model import Site
from ..site.soil_columns import columns_at
from ..stability.material import Material

_LANES_A_SIDE = 8
_MOST_NODES = 2000
# Depths that differ by less than this share, or by less than half a metre, are alike.
_ALIKE = 0.25
# Nothing matters that lies deeper than the section's relief and this, m.
_BELOW_THE_TOE = 10.0


@dataclass(frozen=True, eq=False)
class Flanks:
    """Lanes that run beside a line, `spacing` apart, from its right to its left."""

    spacing: float
    # (lanes, stations): whether a mass there would take in worse ground than on the line.
    worse: Array

    def at(self, offset: Array, station: Array) -> Array:
        lane = np.rint(offset / self.spacing).astype(np.intp) + len(self.worse) // 2
        return self.worse[lane.clip(0, len(self.worse) - 1), station]


def flanks_of(site: Site, stretch: Stretch, masses: Array, reach: float) -> Flanks | None:
    """`masses` is (2, stations): the ends of each one's mass. None if the ground is all alike."""
    layered = site.geology or site.covers or site.strata
    if not (layered or site.loads or site.water_table is not None):
        return None
    section = stretch.section
    side = int(np.clip(reach / site.terrain.grid.cell, 1, _LANES_A_SIDE))
    spacing = reach / side
    start, end = max(masses.min(), section.x[0]), min(masses.max(), section.x[-1])
    at = np.linspace(start, end, min(int(2 * (end - start) / spacing) + 3, _MOST_NODES))
    offsets = spacing * np.arange(-side, side + 1)[:, None]
    (x, y), (east, north) = stretch.trace.points(at), stretch.trace.tangents(at)
    x, y = x - offsets * north, y + offsets * east
    ground = site.terrain.sample(x, y)
    void = np.isnan(ground)
    ground = np.where(void, section.ground_at(at), ground)
    deepest = np.ptp(section.ground) + _BELOW_THE_TOE

    def most_nearby(values: Array) -> Array:
        """On the line itself. A contact that crosses at a slant meets it a little way along."""
        from scipy.ndimage import maximum_filter1d

        return maximum_filter1d(values[side], 2 * round(reach / (at[1] - at[0])) + 1)

    def shallower(depth: Array, own: Array) -> Array:
        least = -most_nearby(-own)
        return depth < least - np.maximum(_ALIKE * np.abs(least), 0.5)

    pressure = site.pressure(x, y)
    worse = pressure > most_nearby(pressure)
    if site.water_table is not None:
        water = np.fmin(ground - site.water_level(x, y, ground), deepest)
        worse |= shallower(water, water)
    if layered:
        used, tops, bottoms = _depths(site, x, y, deepest)
        for own, weaker in enumerate(_no_stronger([site.materials.all[index] for index in used])):
            top, bottom = tops[weaker].min(axis=0), bottoms[weaker].max(axis=0)
            absent = most_nearby(bottom) == 0
            worse |= shallower(tops[own], top) | (absent & (bottoms[own] > 0))
            worse |= shallower(-bottoms[own], -bottom)
    worse &= ~void
    # Its edge lies somewhere between two lanes.
    worse[1:side] |= worse[: side - 1]
    worse[side + 1 : -1] |= worse[side + 2 :]
    count = np.cumsum(np.pad(worse, ((0, 0), (1, 0))), axis=1)
    first, last = np.searchsorted(at, masses[0]), np.searchsorted(at, masses[1], side="right")
    return Flanks(spacing, count[:, last] > count[:, first])


def _depths(site: Site, x: Array, y: Array, deepest: float) -> tuple[Array, Array, Array]:
    """The materials under the points, and the least and the greatest depth of each."""
    columns = columns_at(site, x.ravel(), y.ravel())
    fills = columns.fills.reshape(-1, *x.shape)
    tops = np.fmin(columns.ground - columns.tops, deepest).reshape(fills.shape)
    bottoms = np.concatenate([tops[1:], np.full((1, *x.shape), deepest)])
    fills = np.where(bottoms > tops + 1e-3, fills, -1)
    used = np.unique(fills[fills >= 0])
    return (
        used,
        np.array([np.where(fills == own, tops, deepest).min(axis=0) for own in used]),
        np.array([np.where(fills == own, bottoms, 0.0).max(axis=0) for own in used]),
    )


def _no_stronger(materials: Sequence[Material]) -> Array:
    """For each material, those that are in no way stronger than it."""
    strengths = np.array(
        [(m.cohesion, m.at_creep_threshold().cohesion, m.friction, -m.ru) for m in materials]
    )
    return np.asarray((strengths[None] <= strengths[:, None]).all(axis=2))
