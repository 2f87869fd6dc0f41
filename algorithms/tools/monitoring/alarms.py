"""The signs by which VNIMI 1998 judges a moving wall: clauses 3.12 and 3.15."""

from __future__ import annotations

from collections.abc import Sequence
from math import isnan, nan

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...maps.flags import Flags, flags_where
from ...site.model import Site
from ...site.rock import rock_of
from ...stability.rock import rock_mass_class, section_dip
from .markers import Marker
from .movement import CLEAR, azimuth_and_plunge

# The least and the greatest of the tolerable rates of table 3.2, mm/day.
LEAST_RATE, GREATEST_RATE = 2.0, 10.0
# A marker settles if it plunges at least this steeply, degrees.
_SETTLING = 30.0
# A toe lies this far below it, m, and within so many times that distance in plan.
_LEAST_DROP, _FURTHEST = 3.0, 6.0
# The toe's markers are those below this share of the greatest drop.
_AT_TOE = 0.6
# A toe stands if it moves at under this share of the crest's speed.
_STANDING = 0.15


def settlement_sign(marker: Marker, others: Sequence[Marker]) -> Flags:
    """Clause 3.12: on a weak layer, a crest settles ever faster over a toe that stands, and fails.

    A steady settlement is not yet that sign.
    """
    moved = marker.movement
    settles = moved.shift[2] < -CLEAR * marker.error and not marker.radar
    if not settles or azimuth_and_plunge(moved.shift)[1] < _SETTLING:
        return frozenset()
    watched = [other for other in others if len(other.days) > 1]
    offsets = np.array([other.places[0] for other in watched]) - marker.places[0]
    drops, distances = -offsets[:, 2], np.hypot(offsets[:, 0], offsets[:, 1])
    drops[~np.array([other.has_heights for other in watched])] = 0.0
    below = (drops >= _LEAST_DROP) & (distances <= _FURTHEST * drops)
    quickens = moved.trend == "accelerating"
    if not below.any():
        return flags_where(toe_unwatched=quickens)
    at_toe = np.flatnonzero(below & (drops >= _AT_TOE * drops[below].max()))
    toe = watched[at_toe[(distances / np.maximum(drops, _LEAST_DROP) ** 2)[at_toe].argmin()]]
    stands = toe.movement.velocity <= _STANDING * moved.velocity
    return flags_where(
        stop_work=stands and quickens, crest_settles=stands and moved.trend in ("steady", "moving")
    )


def rate_flags(velocity: float, tolerable: float) -> Flags:
    """Clause 3.15, in mm/day. Where the wall's rate is not known, the table's range stands in."""
    known = not isnan(tolerable)
    return flags_where(
        over_tolerable_rate=velocity > (tolerable if known else GREATEST_RATE),
        rate_unjudged=not known and LEAST_RATE < velocity <= GREATEST_RATE,
    )


def rate_by_sector(marker: Marker, sectors: Sequence[tuple[BaseGeometry, float, float]]) -> float:
    """The least of the sectors in whose deforming zone it lies. Each is a shape, width and rate."""
    point = shapely.Point(marker.places[0, :2])
    distances = [shape.distance(point) for shape, _, _ in sectors]
    # Its own sector and the next ones count, but not those across the pit.
    near = 1.2 * min(distances, default=0.0)
    rates = [
        rate
        for distance, (_, width, rate) in zip(distances, sectors)
        if distance <= min(width, near)
    ]
    return min(rates, default=nan)


def rate_by_beds(marker: Marker, site: Site) -> float:
    """Of table 3.2, for a wall that faces the way it moves and undercuts any gentle beds."""
    azimuth = azimuth_and_plunge(marker.movement.shift)[0]
    for _, beds in rock_of(site).beds_at(*marker.places[:1, :2].T):
        turn = azimuth - beds.direction
        turns = (0.0, 180.0) if isnan(turn) else (turn,)
        return min(rock_mass_class(float(section_dip(beds.dip, t)), 90.0).rate for t in turns)
    return nan
