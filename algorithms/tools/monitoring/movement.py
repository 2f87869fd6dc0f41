"""How a survey marker moves: its velocity, its trend, and when that trend would end in failure.

Times are days and lengths metres. `error` is the largest difference between two surveys of a marker
that stands still. None of this is in VNIMI 1998.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Array

# A velocity is taken over at least this many survey errors of movement, where there are so many.
_CLEAR = 3.0
# A velocity that changes by less than this share of itself is steady.
_STEADY = 0.1
_WINDOW_RATIO = 1.4
# The forecast follows the last stage: velocities within this ratio of the latest.
_LAST_STAGE = 5.0
_FEWEST_VELOCITIES = 3


@dataclass(frozen=True, eq=False)
class Movement:
    # East, north and up, from the first survey to the last; zero if within the error.
    shift: Array
    # The latest, m/day.
    velocity: float
    # unknown (one survey), still, stopped, slowing, moving (two surveys), steady or accelerating.
    trend: str


@dataclass(frozen=True, eq=False)
class InverseVelocity:
    """A straight line through 1/v against time, which meets zero at `failure`. Fukuzono 1985."""

    days: Array
    # day/m.
    inverse: Array
    slope: float
    failure: float
    r2: float


def movement(days: Array, places: Array, error: float) -> Movement:
    """`places` is (surveys, 3), in the order of `days`."""
    if len(days) < 2:
        return Movement(np.full(3, np.nan), np.nan, "unknown")
    shift = places[-1] - places[0]
    away = np.linalg.norm(places - places[-1], axis=1)
    if away[0] <= error:
        return Movement(np.zeros(3), 0.0, "still")
    if len(days) == 2:
        return Movement(shift, away[0] / (days[1] - days[0]), "moving")

    resting = np.flatnonzero(away > error)[-1] + 1
    start = np.flatnonzero(away > _CLEAR * error).max(initial=0)
    before = _speed(days[start : resting + 1], places[start : resting + 1])
    if before * (days[-1] - days[resting]) > _CLEAR * error:
        return Movement(shift, 0.0, "stopped")
    trend, bend = _trend(days, progress(places, error), error)
    start = max(start, bend)
    return Movement(shift, _speed(days[start:], places[start:]), trend)


def progress(places: Array, error: float) -> Array:
    """The distance travelled by each survey, along a path whose legs are longer than the error.

    Summing every step would add up the errors; projecting on one direction would miss a turn.
    """
    corners = _clear_steps(places, _CLEAR * error)
    corners[0] = 0
    if len(corners) < 2:
        corners = [0, len(places) - 1]
    travelled = np.zeros(len(places))
    for start, end in zip(corners, corners[1:]):
        leg = places[start : end + 1] - places[start]
        along = leg @ leg[-1] / max(float(np.linalg.norm(leg[-1])), 1e-12)
        travelled[start : end + 1] = travelled[start] + along
    return travelled


def inverse_velocity(days: Array, places: Array, error: float) -> InverseVelocity | None:
    """None unless three or more velocities since the slowest show 1/v falling."""
    kept = _clear_steps(places, _CLEAR * error)
    if len(kept) <= _FEWEST_VELOCITIES:
        kept = _clear_steps(places, error)
    if len(kept) <= _FEWEST_VELOCITIES:
        return None
    times = (days[kept][1:] + days[kept][:-1]) / 2
    inverse = np.diff(days[kept]) / np.linalg.norm(np.diff(places[kept], axis=0), axis=1)
    # Going back in time the rise in 1/v ends at a faster period, or levels off at steady creep.
    slowest = np.maximum.accumulate(inverse[::-1])[::-1]
    first = np.flatnonzero(inverse < slowest / 2).max(initial=-1) + 1
    first = np.flatnonzero(inverse >= (1 - _STEADY) * slowest[first])[-1]
    last_stage = np.flatnonzero(inverse > _LAST_STAGE * inverse[-1]).max(initial=-1) + 1
    first = min(max(first, last_stage), len(times) - _FEWEST_VELOCITIES)
    times, inverse = times[first:], inverse[first:]
    slope, latest = np.polyfit(times - days[-1], inverse, 1)
    if slope * np.ptp(times) > -_STEADY * inverse.mean():
        return None
    r2 = np.corrcoef(times, inverse)[0, 1] ** 2
    return InverseVelocity(times, inverse, slope, days[-1] - latest / slope, r2)


def azimuth_and_plunge(shift: Array) -> tuple[float, float]:
    """Degrees clockwise from north, and below the horizontal; NaN where there is no direction."""
    east, north, up = shift
    level = np.hypot(east, north)
    azimuth = np.degrees(np.arctan2(east, north)) % 360 if level else np.nan
    return azimuth, np.degrees(np.arctan2(-up, level)) if level or up else np.nan


def _clear_steps(places: Array, least: float) -> list[int]:
    """Surveys that lie more than `least` apart, chosen from the last one backwards."""
    kept, points = [len(places) - 1], places.tolist()
    for index in range(len(places) - 2, -1, -1):
        if math.dist(points[index], points[kept[-1]]) > least:
            kept.append(index)
    return kept[::-1]


def _speed(days: Array, places: Array) -> float:
    offsets = days - days.mean()
    return float(np.linalg.norm(offsets @ (places - places[0])) / (offsets @ offsets))


def _trend(days: Array, travelled: Array, error: float) -> tuple[str, int]:
    """The trend of the fewest last surveys that no steady velocity fits, and where it changes."""
    count = 3
    while True:
        time, path = days[-count:], travelled[-count:]
        share = (time - time[0]) / (time[-1] - time[0])
        fitted = np.polyval(np.polyfit(share, path - path[0], 2), share)
        lag = fitted[0] + (fitted[-1] - fitted[0]) * share - fitted
        bend = 1 + int(np.abs(lag[1:-1]).argmax())
        change = abs(lag[bend]) / (share[bend] * (1 - share[bend]))
        if abs(lag[bend]) > error and change > _STEADY * abs(fitted[-1] - fitted[0]):
            return "accelerating" if lag[bend] > 0 else "slowing", len(days) - count + bend
        if count == len(days):
            return "steady", 0
        count = min(math.ceil(count * _WINDOW_RATIO), len(days))
