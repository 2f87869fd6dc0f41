"""How a survey marker moves: its velocity and its trend.

Times are days and lengths metres. `error` is the largest difference between two surveys of a marker
that stands still. None of this is in VNIMI 1998.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...maps.flags import Flags, flags_where
from .readings import Readings, jumps

# Worst first. A marker is unknown after one survey, and moving after two.
TRENDS = ("accelerating", "moving", "steady", "slowing", "stopped", "still", "unknown")
# A velocity is taken over at least this many survey errors of movement, where there are so many.
CLEAR = 3.0
# A velocity that changes by less than this share of itself is steady.
STEADY = 0.1
# A marker that has slowed is steady again once it has kept its pace over this many errors.
_SETTLED = 10.0
_WINDOW_RATIO = 1.4
# The evidence, in χ², at which one change of pace is taken for the cause of a bend.
_CONVINCING = 8.0
# A radar's series is compared with the line through these shares of it, if it has so many readings,
# and departs from it at this many times their own scatter.
_EARLIER, _FEWEST_FOR_DRIFT, _DRIFT = (0.5, 0.75, 0.9), 12, 5.0
_CALM = ("slowing", "stopped", "still")


@dataclass(frozen=True, eq=False)
class Course:
    """The surveys that count, without the jumps that are no part of the marker's pace."""

    days: Array
    # (surveys, 3).
    places: Array
    # As in `Readings`.
    error: float
    scatter: float
    # The user's survey_error.
    stated_error: float

    def without(self, index: int) -> Course:
        days, places = (np.delete(values, index, axis=0) for values in (self.days, self.places))
        return replace(self, days=days, places=places)


@dataclass(frozen=True, eq=False)
class Movement:
    # East, north and up, from the first survey to the last; zero if within the error.
    shift: Array
    # The latest, m/day.
    velocity: float
    # One of `TRENDS`.
    trend: str
    course: Course
    flags: Flags = frozenset()


def movement(days: Array, places: Array, readings: Readings, error: float) -> Movement:
    """`places` is (surveys, 3), in the order of `days`."""
    kept = readings.kept
    course = Course(days[kept], places[kept], readings.error, readings.scatter, error)
    if len(days) < 2:
        return Movement(np.full(3, np.nan), np.nan, "unknown", course)
    shift = course.places[-1] - course.places[0]
    steps = jumps(course.days, course.places, course.error)
    jumped = np.linalg.norm(steps, axis=1)
    paced = course.places - np.cumsum([np.zeros(3), *steps], axis=0)
    rest = np.linalg.norm(paced[-1] - paced[0])
    # Where jumps make up most of the movement, they are the marker's way of moving.
    if rest > CLEAR * course.error and (np.count_nonzero(jumped) == 1 or jumped.sum() < rest):
        course = replace(course, places=paced)
    found = _judged(course)
    return replace(
        found,
        shift=shift * (found.trend != "still"),
        flags=found.flags
        | flags_where(
            jump=jumped.any(),
            unconfirmed=readings.last_in_doubt or _rests_on_one_reading(course, found.trend),
        ),
    )


def radar_movement(days: Array, places: Array, readings: Readings, error: float) -> Movement:
    """As `movement`, for readings whose errors last for months, as those of air and season do.

    Unless its last readings leave all the earlier record behind, it has the line through them all.
    """
    kept = readings.kept
    if kept.sum() < _FEWEST_FOR_DRIFT:
        return movement(days, places, readings, error)
    course = Course(days[kept], places[kept], readings.error, readings.scatter, error)
    offsets = course.places - course.places[0]
    way = np.linalg.svd(offsets, full_matrices=False)[2][0]
    time, along = course.days - course.days[0], offsets @ way
    if _departs(time, along, error):
        return movement(days, places, readings, error)
    pace = np.polyfit(time, along, 1)[0]
    if abs(pace) * time[-1] <= error:
        return Movement(np.zeros(3), 0.0, "still", course)
    return Movement(pace * time[-1] * way, abs(pace), "steady", course)


def _departs(days: Array, along: Array, error: float) -> bool:
    """Whether the last two readings lie far off the line through some earlier ones."""
    for share in _EARLIER:
        count = min(round(share * len(days)), len(days) - 2)
        misses = along - np.polyval(np.polyfit(days[:count], along[:count], 1), days)
        # The line itself grows less certain with the distance from its readings.
        lever = 1 + (days[-1] - days[count - 1]) / days[count - 1]
        if np.abs(misses[-2:]).min() > max(error, _DRIFT * lever * misses[:count].std()):
            return True
    return False


def progress(places: Array, error: float) -> Array:
    """The distance travelled by each survey, along a path whose legs are longer than the error.

    Summing every step would add up the errors; projecting on one direction would miss a turn.
    """
    corners = clear_steps(places, CLEAR * error)
    corners[0] = 0
    if len(corners) < 2:
        corners = [0, len(places) - 1]
    travelled = np.zeros(len(places))
    for start, end in zip(corners, corners[1:]):
        leg = places[start : end + 1] - places[start]
        along = leg @ leg[-1] / max(float(np.linalg.norm(leg[-1])), 1e-12)
        travelled[start : end + 1] = travelled[start] + along
    return travelled


def azimuth_and_plunge(shift: Array) -> tuple[float, float]:
    """Degrees clockwise from north, and below the horizontal; NaN where there is no direction."""
    east, north, up = shift
    level = np.hypot(east, north)
    azimuth = np.degrees(np.arctan2(east, north)) % 360 if level else np.nan
    return azimuth, np.degrees(np.arctan2(-up, level)) if level or up else np.nan


def clear_steps(places: Array, least: float) -> list[int]:
    """Surveys that lie more than `least` apart, chosen from the last one backwards."""
    kept, points = [len(places) - 1], places.tolist()
    for index in range(len(places) - 2, -1, -1):
        if math.dist(points[index], points[kept[-1]]) > least:
            kept.append(index)
    return kept[::-1]


def speed(days: Array, places: Array) -> float:
    """Of the straight line that fits the surveys best."""
    offsets = days - days.mean()
    return float(np.linalg.norm(offsets @ (places - places[0])) / (offsets @ offsets))


def change_of_pace(
    days: Array, travelled: Array, scatter: float, faster: bool
) -> tuple[float, float]:
    """The day on which two steady paces best meet, and the evidence for them.

    That is the χ² by which they fit better than any gradual gain or loss of speed.
    """
    share = (days - days[0]) / np.ptp(days)
    line = np.linalg.qr(np.column_stack([share**0, share]))[0]

    def explained(shapes: Array) -> Array:
        shapes = shapes - shapes @ line @ line.T
        return (shapes @ (travelled - travelled[0])) ** 2 / (shapes**2).sum(axis=1)

    bends = np.union1d(np.linspace(0, 1, 101)[1:-1], share[1:-1][-100:])
    broken = explained(np.maximum(share - bends[:, None], 0))
    beyond = np.geomspace(1e-3, 30, 40)[:, None]
    gradual = explained(np.log(beyond + (1 - share if faster else share)))
    evidence = (broken.max() - gradual.max()) / scatter**2
    return float(days[0] + bends[broken.argmax()] * np.ptp(days)), float(evidence)


def _judged(course: Course) -> Movement:
    days, places, error = course.days, course.places, course.error
    shift = places[-1] - places[0]
    away = np.linalg.norm(places - places[-1], axis=1)
    if away[0] <= error and away.max() <= CLEAR * error:
        return Movement(shift, 0.0, "still", course)
    if len(days) == 2:
        return Movement(shift, away[0] / (days[1] - days[0]), "moving", course)

    resting = np.flatnonzero(away > error)[-1] + 1
    start = np.flatnonzero(away > CLEAR * error).max(initial=0)
    before = speed(days[start : resting + 1], places[start : resting + 1])
    if before * (days[-1] - days[resting]) > CLEAR * error:
        return Movement(shift, 0.0, "stopped", course)
    trend, since, sped_up = _trend(course)
    start = max(start, since)
    velocity = speed(days[start:], places[start:])
    return Movement(shift, velocity, trend, course, flags_where(sped_up=sped_up))


def _rests_on_one_reading(course: Course, trend: str) -> bool:
    """Whether an alarm, or a calm, would be gone without one of the last readings."""
    if len(course.days) < 4:
        return False
    if trend == "accelerating":
        return _judged(course.without(-1)).trend != trend
    return trend in _CALM and any(_judged(course.without(i)).trend not in _CALM for i in (-1, -2))


def windows(count: int) -> Iterator[int]:
    """Ever greater numbers of the last surveys, up to `count`."""
    least = 3
    while least < count:
        yield least
        least = math.ceil(least * _WINDOW_RATIO)
    yield count


def parabola(days: Array, travelled: Array) -> tuple[float, float, float]:
    """The fitted advance, how far the middle lags behind a steady pace, and that lag's error.

    The error is for readings with a standard deviation of 1.
    """
    share = (days - days[0]) / (days[-1] - days[0])
    weights = np.linalg.pinv(np.column_stack([share**0, share, 4 * share * (share - 1)]))
    _, advance, lag = weights @ (travelled - travelled[0])
    return advance, lag, float(np.linalg.norm(weights[2]))


def _trend(course: Course) -> tuple[str, int, bool]:
    """The trend, the survey since which it holds, and whether a steady marker was once slower.

    It is that of the fewest last surveys that no steady velocity fits, unless they show one
    change of pace and a steady spell since.
    """
    days, error, total = course.days, course.error, len(course.days)
    travelled = progress(course.places, error)
    for count in windows(total):
        advance, lag, uncertainty = parabola(days[-count:], travelled[-count:])
        share = (days[-count:] - days[-count]) / (days[-1] - days[-count])
        bend = 1 + int(np.abs(share[1:-1] - 0.5).argmin())
        seen = abs(lag) * 4 * share[bend] * (1 - share[bend])
        clear = seen > course.stated_error and abs(lag) > 5 * uncertainty * course.scatter
        if clear and 4 * abs(lag) > STEADY * abs(advance):
            since = _steady_since(course, travelled, math.ceil(count * _WINDOW_RATIO), lag)
            if since is not None:
                return "steady", since, lag > 0
            return "accelerating" if lag > 0 else "slowing", total - count + bend, False
    return "steady", 0, False


def _steady_since(course: Course, travelled: Array, count: int, lag: float) -> int | None:
    """The first survey after the one change of pace that explains the last `count`, if one does."""
    days = course.days
    bend, evidence = change_of_pace(days[-count:], travelled[-count:], course.scatter, lag > 0)
    since = int(np.searchsorted(days, bend - 1e-6))
    if evidence < _CONVINCING or len(days) - since < 4:
        return None
    # The last reading alone must not end an acceleration.
    if change_of_pace(days[-count:-1], travelled[-count:-1], course.scatter, lag > 0)[1] < 0:
        return None
    advance, own, uncertainty = parabola(days[since:], travelled[since:])
    goes_on = math.copysign(1, lag) * own > max(3 * uncertainty * course.scatter, advance / 100)
    settled = advance > (CLEAR if lag > 0 else _SETTLED) * course.error
    return since if settled and not goes_on else None
