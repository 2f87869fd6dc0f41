"""How well a ranking of the ground tells landslides from the rest. High values are the worse."""

from __future__ import annotations

from dataclasses import dataclass
from math import nan

import numpy as np

from ...arrays import Array

CONFIDENCE = 0.95
_CURVE_POINTS = 200


@dataclass(frozen=True, eq=False)
class Estimate:
    """A figure, and what it comes to as each block in turn is left out."""

    value: float
    without_each: Array
    # How many of the blocks have landslides.
    blocks: int

    def __sub__(self, other: Estimate) -> Estimate:
        return Estimate(
            self.value - other.value, self.without_each - other.without_each, self.blocks
        )

    @property
    def margin(self) -> float:
        """Half the interval, by the jackknife and Student's t; NaN if one block holds it all."""
        from scipy.special import stdtrit

        count = len(self.without_each)
        error = np.sqrt((count - 1) * self.without_each.var())
        return (
            float(error * stdtrit(self.blocks - 1, (1 + CONFIDENCE) / 2))
            if self.blocks > 1
            else nan
        )

    @property
    def share_interval(self) -> tuple[float, float]:
        """For a figure between 0 and 1: even about it in log odds, so that it stays there."""
        from scipy.special import expit, logit

        share = np.clip(self.value, 1e-9, 1 - 1e-9)
        reach = self.margin / (share * (1 - share))
        low, high = expit(logit(share) + np.array([-reach, reach]))
        return float(np.minimum(low, self.value)), float(np.maximum(high, self.value))


def auc(values: Array, slid: Array, weights: Array, blocks: Array) -> Estimate:
    """The chance that a landslide ranks above other ground, with a tie as a half."""
    present, blocks = np.unique(blocks, return_inverse=True)
    count = len(present)
    # (landslide's block, ground's block): the weight of all pairs, and of those in the right order.
    pairs = np.outer(*(np.bincount(blocks[k], weights[k], count) for k in (slid, ~slid)))
    ordered = np.empty((count, count))
    for block in range(count):
        ground = ~slid & (blocks == block)
        below = _weight_below(values[slid], values[ground], weights[ground])
        ordered[:, block] = np.bincount(blocks[slid], weights[slid] * below, count)
    right, every = (
        m.sum() - m.sum(axis=0) - m.sum(axis=1) + m.diagonal() for m in (ordered, pairs)
    )
    return Estimate(
        float(np.clip(ordered.sum() / pairs.sum(), 0, 1)),
        right / np.where(every > 1e-9 * pairs.sum(), every, np.nan),
        int(pairs.any(axis=1).sum()),
    )


def roc_curve(values: Array, slid: Array, weights: Array) -> Array:
    """(2, points): the shares of the other ground and of the landslides, from the worst down."""
    level = np.unique(-values, return_inverse=True)[1]
    totals = np.array([np.bincount(level, weights * kind).cumsum() for kind in (~slid, slid)])
    curve = np.hstack([np.zeros((2, 1)), totals / totals[:, -1:]])
    along = curve.sum(axis=0)
    after = np.searchsorted(along, np.linspace(0, along[-1], _CURVE_POINTS))
    # Both ends of a tie are kept, so that it is drawn straight.
    return curve[:, np.union1d(after, np.maximum(after - 1, 0))]


def _weight_below(values: Array, others: Array, weights: Array) -> Array:
    order = np.argsort(others)
    others, total = others[order], np.append(0.0, weights[order].cumsum())
    return (
        total[np.searchsorted(others, values)] + total[np.searchsorted(others, values, "right")]
    ) / 2
