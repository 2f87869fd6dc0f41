"""Which of a marker's readings to believe: their scatter, single blunders, and sudden jumps.

Times are days and lengths metres; `places` is (surveys, 3), in the order of `days`. `error` is the
largest difference between two surveys of a marker that stands still.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array

# With fewer surveys, their scatter cannot be told from the movement.
_FEWEST_FOR_SCATTER = 10
# The largest difference between two readings, in standard deviations of one.
_ERROR_IN_SIGMAS = 3.5
# A reading is compared with a parabola through so many of its neighbours.
_NEIGHBOURS = 6
# An outlier misses that parabola by this many times as much as they do.
_STANDS_OUT = 3.0
_LONGEST_BLUNDER = 3
_PASSES = 6


@dataclass(frozen=True, eq=False)
class Readings:
    # By survey: whether it counts.
    kept: Array
    # The stated error, or more if the readings scatter more.
    error: float
    # The standard deviation of one reading, along the axis on which it is greatest.
    scatter: float
    # The last reading breaks with those before it. Only the next survey can show if it is right.
    last_in_doubt: bool

    @property
    def outliers(self) -> Array:
        """The indices of the surveys that later ones have shown to be wrong."""
        return np.flatnonzero(~self.kept[:-1])


def screened(days: Array, places: Array, error: float) -> Readings:
    """A last reading in doubt may raise an alarm but not lift one: it counts unless it lags."""
    places = places - places[0]
    by_axis = _scatter(days, places) if len(days) >= _FEWEST_FOR_SCATTER else np.array([error / 5])
    scatter, error = by_axis.max(), max(error, _ERROR_IN_SIGMAS * float(np.linalg.norm(by_axis)))
    kept = np.ones(len(days), bool)
    for _ in range(_PASSES):
        at = np.flatnonzero(kept)
        wrong = _off_the_curve(days[at], places[at], error)
        if not wrong.any():
            wrong = _out_and_back(places[at], error)
        if not wrong.any():
            break
        kept[at[wrong]] = False
    in_doubt = False
    if kept.sum() > _NEIGHBOURS:
        last = np.flatnonzero(kept)[-_NEIGHBOURS - 1 :]
        miss, misfit = (values[-1] for values in _misses(days[last], places[last], _NEIGHBOURS, 2))
        in_doubt = bool(np.linalg.norm(miss) > max(error / 2, 4 * scatter, _STANDS_OUT * misfit))
        course = places[last[-2]] - places[last[0]]
        lags = np.linalg.norm(course) > error and _cosine(miss, course) < -0.5
        kept[-1] = not (in_doubt and lags)
    return Readings(kept, error, max(scatter, error / 20), in_doubt)


def jumps(days: Array, places: Array, error: float) -> Array:
    """(surveys − 1, 3): what each step holds beyond the pace on both sides of it, if that is clear.

    A marker that was knocked or reset jumps, and so does one that moves in jerks.
    """
    found, gaps = np.zeros((len(days) - 1, 3)), np.diff(days)[:, None]
    if len(gaps) < 4:
        return found
    paces = np.diff(places, axis=0) / gaps
    excess = (paces[1:-1] - (paces[:-2] + paces[2:]) / 2) * gaps[1:-1]
    change = np.linalg.norm((paces[2:] - paces[:-2]) * gaps[1:-1], axis=1)
    size = np.linalg.norm(excess, axis=1)
    # The pace of a short step beside a long one is too uncertain to be carried across it.
    ratio = np.maximum(gaps[1:-1] / np.minimum(gaps[:-2], gaps[2:]), 1)[:, 0]
    beside = np.pad(size, 1)
    clear = (size > np.maximum(2 * error * ratio, 3 * change)) & (
        size >= np.maximum(beside[:-2], beside[2:])
    )
    found[1:-1] = excess * clear[:, None]
    return found


def _scatter(days: Array, places: Array) -> Array:
    """Along each principal axis, from the median miss of a cubic through four neighbours."""
    misses = _misses(days, places, 4, 3)[0][2:-2]
    ways = misses / np.maximum(np.linalg.norm(misses, axis=1, keepdims=True), 1e-12)
    return 1.4826 * np.median(np.abs(misses @ np.linalg.eigh(ways.T @ ways)[1]), axis=0)


def _misses(days: Array, places: Array, neighbours: int, degree: int) -> tuple[Array, Array]:
    """How each reading misses a polynomial through its neighbours, and their own mean miss.

    The first, (surveys, 3), is scaled down by the uncertainty of the polynomial at that day.
    """
    index = np.arange(len(days))[:, None]
    near = np.clip(index - neighbours // 2, 0, len(days) - neighbours - 1) + np.arange(neighbours)
    near += near >= index
    time = days[near] - days[index]
    powers = (time / np.abs(time).max(axis=1, keepdims=True))[..., None] ** np.arange(degree + 1)
    weights, offsets = np.linalg.pinv(powers), places[near] - places[index]
    terms = weights @ offsets
    misfit = np.sqrt(((powers @ terms - offsets) ** 2).sum(axis=2).mean(axis=1))
    return -terms[:, 0] / np.sqrt(1 + (weights[:, 0] ** 2).sum(axis=1, keepdims=True)), misfit


def _off_the_curve(days: Array, places: Array, error: float) -> Array:
    """Single readings that miss a curve which their neighbours follow closely."""
    wrong = np.zeros(len(days), bool)
    if len(days) > _NEIGHBOURS:
        misses, misfit = _misses(days, places, _NEIGHBOURS, 2)
        size = np.linalg.norm(misses, axis=1)
        wrong = size > np.maximum(0.8 * error, _STANDS_OUT * misfit)
        beside = np.pad(size, 1)
        wrong &= size >= np.maximum(beside[:-2], beside[2:])
        wrong[[0, -1]] = False
        # Where the pace changes, a reading still follows on from those on one side of it.
        gaps = np.diff(days)
        turns = np.linalg.norm(np.diff(np.diff(places, axis=0) / gaps[:, None], axis=0), axis=1)
        wrong[2:] &= turns * gaps[1:] > 0.6 * error
        wrong[:-2] &= turns * gaps[:-1] > 0.6 * error
    return wrong


def _out_and_back(places: Array, error: float) -> Array:
    """Short runs of readings that lie far off the way from the one before to the one after."""
    count = len(places)
    for length in range(1, min(_LONGEST_BLUNDER, (count - 1) // 3) + 1):
        before, after = places[: -length - 1], places[length + 1 :]
        way = after - before
        squared = np.maximum((way**2).sum(axis=1), 1e-18)
        distances = []
        for step in range(1, length + 1):
            offset = places[step : step + len(way)] - before
            along = np.clip((offset * way).sum(axis=1) / squared, 0, 1)
            distances.append(np.linalg.norm(offset - along[:, None] * way, axis=1))
        # A path may turn a corner, but not by as much as it advances.
        off = np.min(distances, axis=0) / np.maximum(1.5 * error, np.sqrt(squared))
        beside = np.pad(off, 1)
        starts = np.flatnonzero((off > 1) & (off >= np.maximum(beside[:-2], beside[2:])))
        if len(starts):
            return np.isin(np.arange(count), starts[:, None] + np.arange(1, length + 1))
    return np.zeros(count, bool)


def _cosine(first: Array, second: Array) -> float:
    return float(first @ second / max(np.linalg.norm(first) * np.linalg.norm(second), 1e-18))
