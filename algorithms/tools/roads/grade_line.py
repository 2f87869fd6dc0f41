"""A road's long profile, fitted to the ground."""

from __future__ import annotations

import numpy as np

from ...arrays import Array

# The standard deviation of the window over which the ground is averaged, m.
_SMOOTHING = 20.0
# The grade, relative to a fitted line, at which given levels come down to it.
_EASING = 0.02


def fitted_levels(at: Array, ground: Array, max_grade: float | None) -> Array:
    """The smoothed ground at evenly spaced stations, led straight across nodata.

    An even slope stays as it is, right up to the ends.
    """
    from scipy.ndimage import gaussian_filter1d

    known = ~np.isnan(ground)
    ground = np.interp(at, at[known], ground[known])
    sigma = min(_SMOOTHING, at[-1] / 4) / at[1]
    pad = int(4 * sigma) + 1
    padded = np.pad(ground, pad, mode="reflect", reflect_type="odd")
    levels = gaussian_filter1d(padded, sigma)[pad:-pad]
    return levels if max_grade is None else within_grade(at, levels, max_grade)


def joined_levels(at: Array, fitted: Array, along: Array, given: Array) -> Array:
    """The levels `given` at the distances `along`, easing into the fitted ones past their ends."""
    nearest = at.clip(along[0], along[-1])
    lift = np.interp(nearest, along, given) - np.interp(nearest, at, fitted)
    return fitted + np.sign(lift) * np.maximum(np.abs(lift) - _EASING * np.abs(at - nearest), 0)


def within_grade(at: Array, levels: Array, grade: float) -> Array:
    """The profile no steeper than `grade` whose greatest departure from `levels` is the least.

    It lies midway between the profile that only cuts and the one that only fills.
    """
    return (_cut_only(at, levels, grade) - _cut_only(at, -levels, grade)) / 2


def _cut_only(at: Array, levels: Array, grade: float) -> Array:
    rise = grade * at
    onward = np.minimum.accumulate(levels - rise) + rise
    return np.minimum.accumulate((onward + rise)[::-1])[::-1] - rise
