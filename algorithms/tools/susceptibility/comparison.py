"""A map beside the slope angle, on the ground where it has values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import nan

import numpy as np

from ...arrays import Array
from ...maps.flags import OK
from ...report.numbers import number_text
from .given_maps import HIGH, LOW, SLOPE, Kind
from .model import Ranking
from .samples import Samples
from .scores import auc, roc_curve
from .zones import BREAKS, ZONES

BETTER, UNPROVEN, NO_BETTER = "better", "unproven", "no_better"
# Two ways of working out the slope angle differ by this much in AUC.
_NO_GAIN = 0.01


@dataclass(frozen=True)
class ClassShare:
    """Shares are percentages. The ground includes the landslides."""

    map: str
    values: str
    area_share: float
    slide_share: float
    density_ratio: float


@dataclass(frozen=True, eq=False)
class Score:
    map: str
    landslides: int
    coverage: float
    status: str = OK
    worse: str | None = None
    auc: float = nan
    auc_low: float = nan
    auc_high: float = nan
    auc_by_area: float = nan
    auc_slope: float = nan
    gain: float = nan
    gain_low: float = nan
    gain_high: float = nan
    verdict: str | None = None
    curve: Array = field(default_factory=lambda: np.empty((2, 0)))
    # Worst first.
    classes: Sequence[ClassShare] = ()


def score_of(
    name: str, values: Array, kind: Kind, samples: Samples, blocks: Array, zoned: bool = False
) -> Score:
    """A map of unknown kind is read in the way that scores the higher.

    The values of a `zoned` one are ranks, whose classes are the zones.
    """
    known = ~np.isnan(values)
    coverage = 100 * known[~samples.slid].mean()
    values, samples, blocks = values[known], samples[known], blocks[known]
    slid, weights = samples.slid, samples.weights
    if slid.all() or not slid.any():
        where = "outside the landslides" if slid.any() else "at any landslide"
        return Score(name, samples.count, coverage, f"no score: the map has no values {where}")
    worse = kind.worse or (HIGH if auc(values, slid, weights, blocks).value >= 0.5 else LOW)
    found, slope = (auc(v, slid, weights, blocks) for v in (worse * values, samples.values[0]))
    gain, (low, high) = found - slope, found.share_interval
    verdict = UNPROVEN if gain.value > _NO_GAIN else NO_BETTER
    if verdict == UNPROVEN and gain.value > gain.margin and low > 0.5:
        verdict = BETTER
    compared = nan if name == SLOPE else gain.value
    return Score(
        name,
        samples.count,
        coverage,
        worse="high" if worse == HIGH else "low",
        auc=found.value,
        auc_low=low,
        auc_high=high,
        auc_by_area=auc(worse * values, slid, samples.cells, blocks).value,
        auc_slope=slope.value,
        gain=compared,
        gain_low=compared - gain.margin,
        gain_high=compared + gain.margin,
        verdict=None if name == SLOPE else verdict,
        curve=roc_curve(worse * values, slid, weights),
        classes=_class_shares(name, samples, *_classes(values, slid, kind, worse, zoned)),
    )


def _classes(
    values: Array, slid: Array, kind: Kind, worse: int, zoned: bool
) -> tuple[Array, Sequence[str]]:
    """The class of each value, from the best up, and the name of each class."""
    if zoned:
        return np.searchsorted(BREAKS, values), ZONES
    if kind.breaks:
        classes = np.searchsorted(np.array(kind.breaks, np.float32), values)
        classes = classes if worse == HIGH else len(kind.breaks) - classes
        limits = [number_text(limit) for limit in kind.breaks]
        between = [f"{low} – {high}" for low, high in zip(limits, limits[1:])]
        return classes, [f"≤ {limits[0]}", *between, f"> {limits[-1]}"][::worse]
    classes = np.searchsorted(BREAKS, Ranking.of(worse * values[~slid])(worse * values))
    return classes, [_range_text(values[classes == number]) for number in range(len(ZONES))]


def _range_text(values: Array) -> str:
    ends = (values.min(), values.max()) if len(values) else ()
    return " – ".join(dict.fromkeys("∞" if np.isinf(v) else number_text(v, 3) for v in ends))


def _class_shares(
    name: str, samples: Samples, classes: Array, names: Sequence[str]
) -> list[ClassShare]:
    area, slides = (
        100 * np.bincount(classes, weights, len(names)) / weights.sum()
        for weights in (samples.cells, samples.weights * samples.slid)
    )
    return [
        ClassShare(name, names[number], area[number], slides[number], slides[number] / area[number])
        for number in np.flatnonzero(area)[::-1]
    ]
