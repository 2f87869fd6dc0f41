"""Rows of reinforcement as the profiles of a sweep meet them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...site.reinforcement import Crossings, Placed, ReinforcementRow
from ...stability.places import slice_mean
from ...stability.reinforcement import Tie, tie_of
from .profiles import Profiles
from .trials import effective_overburden

# The overburden of a sheet is found at so many points.
_POINTS_ON_SHEET = 24
# The x of a tie on a profile that does not cross its row, m.
_NOWHERE = -1e6


def with_ties(profiles: Profiles) -> Profiles:
    """Each value of a tie has one entry for each profile."""
    ties = [tie for row in profiles.ground.reinforcement for tie in _ties(profiles, row)]
    return replace(profiles, ties=ties) if ties else profiles


def _ties(profiles: Profiles, row: ReinforcementRow) -> Iterator[Tie]:
    """One for the first crossing of every profile, one for the second, and so on."""
    lattice, level = profiles.lattice, profiles.lattice.level

    def place(x: Array, y: Array) -> tuple[Array, Array]:
        rows, nodes = lattice.place(x, y)
        return rows, nodes * level.step

    met = row.crossings(place, level.spacing)
    inside = (met.section >= 0) & (met.section < lattice.window.shape[0])
    inside &= (met.x > 0) & (met.x < (profiles.nodes - 1) * level.step)
    left = np.flatnonzero(inside)
    while len(left):
        first = np.unique(met.section[left], return_index=True)[1]
        yield from _tie(profiles, row, Crossings(*(values[left[first]] for values in met)))
        left = np.delete(left, first)


def _tie(profiles: Profiles, row: ReinforcementRow, met: Crossings) -> Iterator[Tie]:
    step, start = profiles.lattice.level.step, met.section * profiles.nodes
    on_line = start + np.rint(met.x / step).astype(np.intp)
    first, last = profiles.first[on_line], profiles.last[on_line]

    def nodes_at(x: Array) -> Array:
        """Within the unbroken ground around the row."""
        return np.clip(x / step, first, np.maximum(last - 0.01, first)).clip(
            0, profiles.nodes - 1.01
        )

    def ground_at(x: Array) -> Array:
        return np.interp(start + nodes_at(x), np.arange(len(profiles.level)), profiles.level)

    placed = row.placed(met.x, met.cosine, ground_at)
    acts = ~np.isnan(placed.run) & (first < last)
    if not acts.any():
        return
    placed = Placed(*np.nan_to_num(placed))

    def by_profile(values: Array, blank: float) -> Array:
        spread = np.full((*values.shape[:-1], profiles.lattice.window.shape[0]), blank, np.float32)
        spread[..., met.section[acts]] = values[..., acts]
        return spread

    element = row.element
    tie = tie_of(element)
    if element.interface_friction is not None:
        shares = slice_mean(np.linspace(element.free_share, 1, _POINTS_ON_SHEET + 1))[:, None]
        nodes, z = nodes_at(placed.x + shares * placed.run), placed.z + shares * placed.rise
        stress = effective_overburden(profiles, np.broadcast_to(met.section, z.shape), nodes, z)
        drawn_out = np.hypot(placed.run, placed.rise) / math.hypot(*element.tip)
        tie = tie_of(element, by_profile(stress * drawn_out, 0))
    x, z, run, rise = map(by_profile, placed, (_NOWHERE, 0, 1, 0))
    yield tie._replace(x=x, z=z, run=run, rise=rise)
