"""Slabs on weak layers that are thinner than the least depth of a search."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .findings import Limits
from .methods import METHODS
from .search import Search, Tally
from .section import Section
from .slices import cut
from .surfaces import Surfaces
from .trials import TrialSpace, weak_floors

# A slab is nowhere thinner than this, m, nor than this share of its greatest thickness. From end to
# end it thins by at most this gradient. That rules out the feather edge of a fill or a landslide.
THINNEST_SLAB, EVEN_SHARE, MOST_TAPER = 0.05, 0.5, 0.2
_FLOOR_SLICES = 24


def search_slabs(section: Section, limits: Limits) -> Search | None:
    """None if no layer is that thin. A long slab has the factor of an infinite slope."""
    depths = [section.ground - floor for floor in weak_floors(section)]
    depths = [d for d in depths if ((d >= THINNEST_SLAB) & (d < limits.min_depth)).any()]
    if not depths:
        return None
    space = TrialSpace(section, limits, follow=True)
    left, right = space.chords()
    found = []
    for depth in depths:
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
        found.append(np.array([x, section.ground_at(x) - thickness])[..., kept])
    surfaces, tally = Surfaces(*np.concatenate(found, axis=2)), Tally()
    if not len(surfaces):
        return None
    method = METHODS["janbu_corrected"]
    factors = tally.count(method.factors(cut(section, surfaces)))
    search = Search.of(section, space.stations, method, surfaces, factors, tally)
    return replace(search, critical=search.critical and replace(search.critical, slab=True))
