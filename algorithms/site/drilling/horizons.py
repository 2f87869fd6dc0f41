"""A contact, a water table or a slip surface, fitted to what boreholes show of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from .interpolation import Spline, distances_between, left_out_errors, spline_within

# With too few picks to cross-validate a plane, its error is taken as this share of their depth.
_UNTESTED_SHARE = 0.25
_UNTESTED_LEAST = 0.5
# Differences in error below this are rounding, m.
_TIE = 0.005


@dataclass(frozen=True, eq=False)
class Horizon:
    # What it is measured from: the `ground`, the contact `above` it, or as a `plane`, the datum.
    follows: str
    spline: Spline

    def at(self, points: Array, distances: Array, references: Mapping[str, Array]) -> Array:
        return self.spline.at(points, distances) + references.get(self.follows, 0.0)


def best_horizon(
    sites: Array, low: Array, high: Array, references: Mapping[str, Array], follow: str
) -> Horizon:
    """Between the levels `low` and `high`. `references` are the levels that it may follow.

    With `follow` auto, it follows whichever best predicts each pick from the others.
    """
    picked = low == high
    if follow != "auto":
        follows = follow
    elif picked.sum() == 1:
        follows = "above" if "above" in references else "ground"
    else:
        choices = ["ground", "plane", *(name for name in references if name != "ground")]
        errors = [_error(sites, low, high, references, choice) for choice in choices]
        follows = next(c for c, error in zip(choices, errors) if error <= min(errors) + _TIE)
    base = references.get(follows, 0.0)
    return Horizon(follows, spline_within(sites, low - base, high - base, follows == "plane"))


def unbounded(sites: Array, low: Array, high: Array, base: Array | float, dipping: bool) -> Array:
    """The level at every site of the surface through the picks alone."""
    picked = low == high
    values = (low - base)[picked]
    spline = spline_within(sites[picked], values, values, dipping)
    return spline.at(sites, distances_between(sites, sites[picked])) + base


def _error(
    sites: Array, low: Array, high: Array, references: Mapping[str, Array], follows: str
) -> float:
    """The root mean square of the errors at picks left out, and of the bounds that are broken."""
    picked, base = low == high, references.get(follows, 0.0)
    errors = left_out_errors(sites[picked], (low - base)[picked], follows == "plane")
    if np.isnan(errors).all():
        depth = float((references["ground"] - low)[picked].mean())
        errors = np.full(len(errors), max(_UNTESTED_SHARE * depth, _UNTESTED_LEAST))
    free = unbounded(sites, low, high, base, follows == "plane")
    broken = (free - np.clip(free, low, high))[~picked]
    errors = errors[~np.isnan(errors)]
    return float(np.sqrt((np.sum(errors**2) + np.sum(broken**2)) / (len(errors) + len(broken))))
