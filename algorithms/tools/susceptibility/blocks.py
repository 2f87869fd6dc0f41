"""Square blocks of ground. Neighbouring cells are alike, so only whole blocks are ever left out."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from .samples import Samples

FOLDS = 5
# The study area is cut into about this many.
_BLOCKS = 30


@dataclass(frozen=True, eq=False)
class Blocks:
    """By sample: the block in which it lies, and its landslide's, which is never split."""

    place: Array
    owner: Array

    @classmethod
    def of(cls, samples: Samples, side: float, shift: float = 0.0) -> Blocks:
        """`shift` moves their edges by that share of a side."""
        slide, slid = samples.slide[samples.slid], samples.slid
        points = np.array([samples.x, samples.y])
        middles = points.copy()
        for axis in middles:
            axis[slid] = np.bincount(slide, axis[slid])[slide] / np.bincount(slide)[slide]
        corner = points.min(axis=1, keepdims=True)
        column, row = ((np.hstack([points, middles]) - corner) / side + shift).astype(np.int64)
        numbers = np.unique(row * (column.max() + 1) + column, return_inverse=True)[1]
        return cls(*numbers.reshape(2, -1))

    @property
    def count(self) -> int:
        return int(max(self.place.max(), self.owner.max())) + 1

    def landslides(self, samples: Samples) -> Array:
        """How many each block has."""
        return np.bincount(self.owner, samples.weights * samples.slid, self.count).round()

    def folds(self, samples: Samples, seed: int) -> Array:
        """The fold of each block. The folds have about as many landslides each."""
        counts = self.landslides(samples)
        shuffled = np.random.RandomState(seed).permutation(self.count)
        folds, totals = np.empty(self.count, np.intp), np.zeros(FOLDS)
        for turn, block in enumerate(shuffled[np.argsort(-counts[shuffled], kind="stable")]):
            folds[block] = totals.argmin() if counts[block] else turn % FOLDS
            totals[folds[block]] += counts[block]
        return folds


def usual_side(samples: Samples, cell_area: float) -> float:
    return math.sqrt(samples.cells.sum() * cell_area / _BLOCKS)


def fitting_side(samples: Samples, side: float, least: float) -> float | None:
    """The largest, from `side` down, at which every fold has landslides. None under `least`."""
    while np.count_nonzero(Blocks.of(samples, side).landslides(samples)) < FOLDS:
        side /= math.sqrt(2)
        if side < least:
            return None
    return side


def is_clustered(samples: Samples, side: float) -> bool:
    """Whether the landslides lie in far fewer blocks than they could."""
    occupied = np.count_nonzero(Blocks.of(samples, side).landslides(samples))
    return bool(occupied < 0.3 * min(samples.count, _BLOCKS))
