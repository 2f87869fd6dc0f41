"""Each mapped landslide's measured speed, from the markers or radar points that stand on it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

import numpy as np
from shapely.geometry.base import BaseGeometry

from ...maps.flags import OK, Flags, flags_where
from ...site.patches import holds
from .markers import DAYS_IN_YEAR, DOWNSLOPE, LINE_OF_SIGHT, MM, Marker
from .movement import TRENDS

_FEWEST_POINTS = 3
# The radar's reference is seldom stiller than this, mm/yr.
_RADAR_ERROR = 2.0
# So large a share of the points gives a landslide its trend. Where only a part of it moves, the
# fastest are this many times as fast as the median.
_TELLING_SHARE, _UNEVEN = 0.1, 3.0


@dataclass(frozen=True)
class SlideSpeed:
    """The fields of the layer `landslides`. Speeds are mm/yr."""

    status: str = OK
    flags: Flags = frozenset()
    markers: int = 0
    velocity: float = nan
    fastest_mm_yr: float = nan
    measured: str | None = None
    trend: str = "unknown"


def slide_speeds(
    outlines: Sequence[BaseGeometry | None], markers: Sequence[Marker]
) -> list[SlideSpeed]:
    surveyed = [marker for marker in markers if len(marker.days) > 1]
    x, y = np.reshape([marker.places[0, :2] for marker in surveyed], (-1, 2)).T
    return [
        SlideSpeed("no speed: the feature has no area")
        if outline is None
        else _speed([surveyed[index] for index in np.flatnonzero(holds(outline, x, y))])
        for outline in outlines
    ]


def _speed(markers: Sequence[Marker]) -> SlideSpeed:
    """The median over the whole record, as the speed of creep is a median over the surface."""
    if not markers:
        return SlideSpeed("no speed: no marker with two surveys lies on the landslide")
    projected = [marker for marker in markers if marker.measured == DOWNSLOPE]
    counted = projected or markers
    measured = counted[0].measured
    speeds = MM * DAYS_IN_YEAR * np.array([marker.mean_speed for marker in counted])
    median = float(np.median(speeds))
    if measured == LINE_OF_SIGHT and median < 0:
        speeds, median = -speeds, -median
    error = np.median([MM * DAYS_IN_YEAR * m.error / np.ptp(m.days) for m in counted])
    error = _RADAR_ERROR if counted[0].radar else error
    trends = sorted((marker.movement.trend for marker in markers), key=TRENDS.index)
    return SlideSpeed(
        flags=flags_where(
            few_markers=len(counted) < _FEWEST_POINTS,
            within_error=abs(median) <= error,
            uphill=median < -error,
            uneven=np.percentile(speeds, 98) > _UNEVEN * max(median, error),
        ),
        markers=len(counted),
        velocity=max(median, 0.0),
        fastest_mm_yr=float(np.abs(speeds).max()),
        measured=measured,
        trend=trends[int(_TELLING_SHARE * len(trends)) if counted[0].radar else 0],
    )
