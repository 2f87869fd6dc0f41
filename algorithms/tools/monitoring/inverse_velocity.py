"""When an accelerating marker would fail: where a line through 1/v meets zero. Fukuzono 1985.

Times are days and lengths metres.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from .movement import (
    CLEAR,
    STEADY,
    Course,
    change_of_pace,
    clear_steps,
    parabola,
    progress,
    speed,
    windows,
)

# The line follows the last stage: velocities within this ratio of the latest.
_LAST_STAGE = 5.0
_FEWEST_VELOCITIES, _MOST_VELOCITIES = 3, 8
# From so many surveys on, one change of pace can be told from a steady gain of speed.
_FEWEST_FOR_SHAPE = 7
# The χ² by which the gain of speed must fit better.
_CLEARLY = 2.0
# The range reaches this many standard errors to each side.
_SPREAD = 2.0
# No velocity is taken to follow the line more closely than this share of itself.
_ROUGHNESS = 0.03
# A failure further off than this is not reported.
_HORIZON = 3650.0


@dataclass(frozen=True, eq=False)
class InverseVelocity:
    days: Array
    # day/m.
    inverse: Array
    slope: float
    failure: float
    earliest: float
    latest: float
    r2: float


def inverse_velocity(course: Course) -> InverseVelocity | None:
    """None unless 1/v is still falling, and so clearly that the date has a range."""
    ends = _last_stage(course)
    if ends is None:
        return None
    times, inverse = _inverse_velocities(course, ends)
    times, last = times - course.days[-1], slice(-_FEWEST_VELOCITIES, None)
    recent = np.polyfit(times[last], inverse[last], 1)
    if recent[0] >= 0 or _is_one_change_of_pace(course, ends[0], inverse):
        return None

    # Each velocity is known to about the same share of itself.
    scaled = np.column_stack([times, times**0]) / inverse[:, None]
    covariance = np.linalg.inv(scaled.T @ scaled)
    slope, now = line = covariance @ scaled.sum(axis=0)
    steps = np.linalg.norm(np.diff(course.places[ends], axis=0), axis=1)
    misfit = ((scaled @ line - 1) ** 2).sum() / (len(times) - 2)
    covariance *= _SPREAD**2 * max(
        misfit, 2 * np.mean((course.scatter / steps) ** 2), _ROUGHNESS**2
    )
    # Fieller's limits: the days on which the line's band of confidence meets zero.
    band = np.outer(line, line) - covariance
    if slope * np.ptp(times) > -STEADY * inverse.mean() or band[0, 0] <= 0:
        return None
    limits = [*np.roots([band[0, 0], 2 * band[0, 1], band[1, 1]]).real, -recent[1] / recent[0]]
    if max(limits) > _HORIZON or _has_levelled_off(course, ends[0], slope, now):
        return None
    failure, earliest, latest = course.days[-1] + np.array([-now / slope, min(limits), max(limits)])
    r2 = np.corrcoef(times, inverse)[0, 1] ** 2
    return InverseVelocity(times + course.days[-1], inverse, slope, failure, earliest, latest, r2)


def _last_stage(course: Course) -> list[int] | None:
    """The surveys between which its velocities are measured. None if there are too few."""
    ends = clear_steps(course.places, CLEAR * course.error)
    if len(ends) <= _FEWEST_VELOCITIES:
        ends = clear_steps(course.places, course.error)
    if len(ends) <= _FEWEST_VELOCITIES:
        return None
    _, inverse = _inverse_velocities(course, ends)
    # Going back in time the rise in 1/v ends at a faster period, or levels off at steady creep.
    slowest = np.maximum.accumulate(inverse[::-1])[::-1]
    first = np.flatnonzero(inverse < slowest / 2).max(initial=-1) + 1
    first = np.flatnonzero(inverse >= (1 - STEADY) * slowest[first])[-1]
    last_stage = np.flatnonzero(inverse > _LAST_STAGE * inverse[-1]).max(initial=-1) + 1
    ends = ends[min(max(first, last_stage), len(inverse) - _FEWEST_VELOCITIES) :]
    return ends[:: -int(np.ceil((len(ends) - 1) / _MOST_VELOCITIES))][::-1]


def _inverse_velocities(course: Course, ends: list[int]) -> tuple[Array, Array]:
    parts = [slice(start, end + 1) for start, end in zip(ends, ends[1:])]
    speeds = [speed(course.days[part], course.places[part]) for part in parts]
    times = [course.days[part].mean() for part in parts]
    return np.array(times), 1 / np.maximum(speeds, 1e-12)


def _is_one_change_of_pace(course: Course, start: int, inverse: Array) -> bool:
    """Whether two steady paces fit the surveys from `start` on as well as a gain of speed."""
    days, travelled = course.days[start:], progress(course.places, course.error)[start:]
    if len(days) < _FEWEST_FOR_SHAPE:
        return bool((inverse[-2:] > (1 - STEADY / 2) * inverse[-3:-1]).any())
    return change_of_pace(days, travelled, course.scatter, faster=True)[1] > -_CLEARLY


def _has_levelled_off(course: Course, start: int, slope: float, now: float) -> bool:
    """Whether the last surveys clearly lack the gain of speed that the line asks of them."""
    days = course.days[start:] - course.days[-1]
    if now <= 0:
        return False
    travelled = progress(course.places, course.error)[start:]
    on_the_line = np.log(now + slope * days) / slope
    for count in windows(len(days)):
        _, lag, uncertainty = parabola(days[-count:], travelled[-count:])
        expected = parabola(days[-count:], on_the_line[-count:])[1]
        if expected > course.error / 4 and lag + 3 * uncertainty * course.scatter < expected / 3:
            return True
    return False
