"""How well the surfaces predict a hole that they were not told of."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...arrays import Array
from .stratigraphy import Evidence, layering_of

# With more holes than this, a tenth of them is left out at a time.
MOST_SINGLY = 100


def prediction_errors(evidence: Evidence, follow: str, advance: Callable[[float], None]) -> Array:
    """(layers, holes): the predicted top less the picked one, m; NaN where there is no pick.

    The whole fit, with its choice of what each contact follows, is made again without the hole.
    """
    count = len(evidence.sites)
    folds = count if count <= MOST_SINGLY else 10
    predicted = np.full(evidence.low.shape, np.nan)
    picked = evidence.low == evidence.high
    for fold in range(folds if count > 1 else 0):
        out = np.arange(count) % folds == fold
        if picked[:, out].any():
            layering = layering_of(evidence.of(~out), follow)
            predicted[:, out] = layering.tops(evidence.sites[out], evidence.ground[out])
        advance((fold + 1) / folds)
    known = picked & np.isfinite(predicted)
    return np.where(known, predicted - np.where(known, evidence.low, 0), np.nan)
