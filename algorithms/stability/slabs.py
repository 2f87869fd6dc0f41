"""Slabs on weak layers that are thinner than the least depth of a search."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array
from .findings import FOS_CAP, Limits
from .methods import METHODS
from .search import Search, Tally, lower_envelope
from .section import Section
from .simplified import janbu_corrected
from .slices import cut
from .surfaces import Surfaces
from .trials import COARSE_STEP, TrialSpace, weak_floors

# A slab is nowhere thinner than this, m, nor than this share of its greatest thickness. From end to
# end it thins by at most this gradient. That rules out the feather edge of a fill or a landslide.
THINNEST_SLAB, EVEN_SHARE, MOST_TAPER = 0.05, 0.5, 0.2
_FLOOR_SLICES, _ROUNDS = 24, 5
_MOVES = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])


def search_slabs(section: Section, limits: Limits) -> Search | None:
    """None if no layer is that thin. A long slab has the factor of an infinite slope."""
    depths = [section.ground - floor for floor in weak_floors(section)]
    depths = [d for d in depths if ((d >= THINNEST_SLAB) & (d < limits.min_depth)).any()]
    if not depths:
        return None
    space = TrialSpace(section, limits, follow=True)
    method, tally = METHODS["janbu_corrected"], Tally()
    found = [_worst_slabs(space, depth, limits, tally) for depth in depths]
    x, z, factors = (np.hstack(parts) for parts in zip(*found))
    if not len(factors):
        return None
    search = Search.of(section, space.stations, method, Surfaces(x, z), factors, tally)
    return replace(search, critical=search.critical and replace(search.critical, slab=True))


def _worst_slabs(
    space: TrialSpace, depth: Array, limits: Limits, tally: Tally
) -> tuple[Array, Array, Array]:
    """x, z and the factor of those on one floor that are the worst at some station."""
    section, ends = space.section, space.chords()
    x, z, factors = np.empty((_FLOOR_SLICES + 3, 0)), np.empty((_FLOOR_SLICES + 3, 0)), np.empty(0)
    for done in range(_ROUNDS + 1):
        slabs = _slabs(section, depth, limits, *ends[:, space.in_reach(*ends)])
        if not len(slabs):
            break
        found = tally.count(janbu_corrected(cut(section, slabs)))
        x, z, factors = np.hstack([x, slabs.x]), np.hstack([z, slabs.z]), np.append(factors, found)
        kept = lower_envelope(space.stations, x[[0, -1]], factors)[0]
        x, z, factors = x[:, kept], z[:, kept], factors[kept]
        ends = x[[0, -1]][:, factors < FOS_CAP]
        reach = COARSE_STEP[0] * 0.6**done * (ends[1] - ends[0])
        ends = np.hstack([ends + move[:, None] * reach for move in _MOVES])
        ends = ends.clip(section.x[0], section.x[-1])
    return x, z, factors


def _slabs(section: Section, depth: Array, limits: Limits, left: Array, right: Array) -> Surfaces:
    """Those between these ends that are even enough. `depth` is their floor's, m."""
    downhill = section.ground_at(left) >= section.ground_at(right)
    # The wedge at the head is steeper than the one at the toe.
    wedges = np.where(downhill, [[0.7], [1.5]], [[1.5], [0.7]])
    wedges = np.clip(
        wedges * np.interp([left, right], section.x, depth), 0.01, 0.45 * (right - left)
    )
    x = np.vstack(
        [left, np.linspace(left + wedges[0], right - wedges[1], _FLOOR_SLICES + 1), right]
    )
    thickness = np.interp(x, section.x, depth)
    thinnest, thickest = thickness[1:-1].min(axis=0), thickness[1:-1].max(axis=0)
    kept = thinnest >= np.maximum(EVEN_SHARE * thickest, THINNEST_SLAB)
    kept &= np.abs(thickness[-2] - thickness[1]) <= MOST_TAPER * (x[-2] - x[1])
    kept &= thickest < min(limits.min_depth, limits.max_depth or np.inf)
    thickness[[0, -1]] = 0
    return Surfaces(x[:, kept], (section.ground_at(x) - thickness)[:, kept])
