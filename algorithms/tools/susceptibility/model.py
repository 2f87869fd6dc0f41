"""Logistic regression with a ridge penalty, and its ranking of ground that it has not seen."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...errors import stop_if_cancelled
from .blocks import FOLDS, Blocks
from .samples import Samples

# In landslides: a term stays near zero until about this many speak for it. Strongest first.
_PENALTIES = (300.0, 100.0, 30.0, 10.0, 3.0, 1.0)
# Slope takes no more than this, so that with little evidence the model falls back on it.
_SLOPE_PENALTY = 1.0
# The blocks are laid this many ways, since with few landslides one way may be lucky.
_LAYOUTS = 3
# Of the ground, and of the landslides.
_MOST_FITTED_CELLS = 10_000
_MOST_UNITS = 60
# The term of a unit that covers half the ground then varies as much as the others.
_IN_UNIT = 2.0
_KNOTS = 2000
# No value counts as rarer than this share of the ground, so none is extrapolated.
_TAIL = 0.005
_NEWTON_STEPS, _TOLERANCE = 30, 1e-7


@dataclass(frozen=True, eq=False)
class Ranking:
    """From a value to the share of the ground that has less, with half of what has the same."""

    knots: Array
    shares: Array

    @classmethod
    def of(cls, ground: Array) -> Ranking:
        ordered = np.sort(_finite(ground[~np.isnan(ground)]))
        knots = np.unique(ordered[np.linspace(0, len(ordered) - 1, _KNOTS).astype(np.intp)])
        below, up_to = np.searchsorted(ordered, knots), np.searchsorted(ordered, knots, "right")
        return cls(knots, (below + up_to) / (2 * len(ordered)))

    def __call__(self, values: Array) -> Array:
        shares = np.interp(_finite(values), self.knots, self.shares, left=0.0, right=1.0)
        return np.where(np.isnan(values), np.nan, shares)


@dataclass(frozen=True, eq=False)
class Terms:
    """A constant, two terms for each predictor, and one for each unit. They know no landslides."""

    # By the predictor's row in the values. The slope comes first.
    rankings: dict[int, Ranking]
    units: Array

    @classmethod
    def of(cls, samples: Samples, rows: Sequence[int]) -> Terms:
        units, counts = np.unique(samples.units[samples.units >= 0], return_counts=True)
        return cls(
            {row: Ranking.of(samples.values[row, ~samples.slid]) for row in rows},
            np.sort(units[np.argsort(-counts, kind="stable")[:_MOST_UNITS]]),
        )

    def table(self, values: Array, units: Array) -> Array:
        """(terms, cells)."""
        curves = (curve_terms(ranking(values[row])) for row, ranking in self.rankings.items())
        return np.vstack([np.ones(len(units)), *curves, _IN_UNIT * (units == self.units[:, None])])


@dataclass(frozen=True, eq=False)
class Model:
    terms: Terms
    coefficients: Array
    # Of the log odds on the ground that it was fitted to.
    ranking: Ranking

    def ranks(self, values: Array, units: Array) -> Array:
        return self.ranking(self.coefficients @ self.terms.table(values, units))

    @property
    def curves(self) -> dict[int, Array]:
        """By the predictor's row, the coefficients of its `curve_terms`."""
        rows = self.terms.rankings
        return dict(zip(rows, self.coefficients[1 : 1 + 2 * len(rows)].reshape(-1, 2)))

    @property
    def unit_effects(self) -> dict[int, float]:
        effects = _IN_UNIT * self.coefficients[1 + 2 * len(self.terms.rankings) :]
        return dict(zip(self.terms.units.tolist(), effects.tolist()))


def curve_terms(shares: Array) -> Array:
    """(2, cells): a rank's normal score and its square, of mean 0 and variance 1; 0 if unknown."""
    from scipy.special import ndtri

    score = ndtri(np.clip(shares, _TAIL, 1 - _TAIL))
    return np.nan_to_num(np.array([score, (score**2 - 1) / np.sqrt(2)]))


def fit_and_test(
    samples: Samples, rows: Sequence[int], side: float, advance: Callable[[float], None]
) -> tuple[Model, Array]:
    """The model of all the samples, and each sample's rank by models that never saw its block.

    `rows` are the predictors to use. Each of those models chooses its penalty within its own folds.
    """
    terms = Terms.of(samples, rows)
    table, ground, chosen = terms.table(samples.values, samples.units), ~samples.slid, _few(samples)
    fitting = _Fitting(table[:, chosen], samples[chosen])
    ranks, losses = np.zeros(len(ground)), np.zeros(len(_PENALTIES))
    for layout in range(_LAYOUTS):
        advance(layout / _LAYOUTS)
        blocks = Blocks.of(samples, side, layout / _LAYOUTS)
        if np.count_nonzero(blocks.landslides(samples)) < FOLDS:
            blocks = Blocks.of(samples, side)
        folds = blocks.folds(samples, layout)
        owner, place = folds[blocks.owner], folds[blocks.place]
        fits, loss = fitting.cross_validated(owner[chosen], place[chosen])
        losses += loss
        for fold, coefficients in enumerate(fits):
            odds = coefficients @ table
            # As ranks, the odds of the folds' different models can be compared.
            ranks[owner == fold] += Ranking.of(odds[ground])(odds[owner == fold]) / _LAYOUTS
    coefficients = fitting.path(np.ones(len(chosen), bool))[losses.argmin()]
    model = Model(terms, coefficients, Ranking.of((coefficients @ table)[ground]))
    return model, Ranking.of(ranks[ground])(ranks)


@dataclass(frozen=True, eq=False)
class _Fitting:
    # (terms, cells).
    table: Array
    samples: Samples

    def cross_validated(self, owner: Array, place: Array) -> tuple[list[Array], Array]:
        """The coefficients without each fold, and the loss out of fold at each penalty."""

        def without(*folds: int) -> Array:
            return self.path(~np.isin(owner, folds) & ~np.isin(place, folds))

        # By the fold that is tested: the loss at each penalty, out of fold among the others.
        inner = np.zeros((FOLDS, len(_PENALTIES)))
        for pair in itertools.combinations(range(FOLDS), 2):
            path = without(*pair)
            for tested, other in (pair, pair[::-1]):
                inner[tested] += self.loss(path, (owner == other) & (place != tested))
        paths = [without(fold) for fold in range(FOLDS)]
        outer = np.sum([self.loss(path, owner == fold) for fold, path in enumerate(paths)], axis=0)
        return [path[loss.argmin()] for path, loss in zip(paths, inner)], outer

    def path(self, part: Array) -> Array:
        """(penalties, terms): the coefficients that fit a part of the cells."""
        table, slid, weights = self.table[:, part], self.samples.slid[part], self._weights(part)
        found = [np.zeros(len(table))]
        for penalty in _PENALTIES:
            stop_if_cancelled()
            ridge = np.full(len(table), penalty)
            ridge[:2] = 1e-6, min(penalty, _SLOPE_PENALTY)
            found.append(logistic(table, slid, weights, ridge, found[-1]))
        return np.array(found[1:])

    def loss(self, path: Array, part: Array) -> Array:
        return _log_loss(path @ self.table[:, part], self.samples.slid[part], self._weights(part))

    def _weights(self, part: Array) -> Array:
        """The ground weighs as much as all the landslides."""
        slid, weights = self.samples.slid[part], self.samples.weights[part]
        return np.where(slid, weights, weights[slid].sum() / max(np.count_nonzero(~slid), 1))


def logistic(table: Array, slid: Array, weights: Array, ridge: Array, start: Array) -> Array:
    """The coefficients of least weighted log loss + ½·Σ ridge·coefficient², by Newton's method."""
    from scipy.special import expit

    def cost(coefficients: Array) -> float:
        return _log_loss(coefficients @ table, slid, weights) + ridge @ coefficients**2 / 2

    coefficients, least = start, cost(start)
    for _ in range(_NEWTON_STEPS):
        chance = expit(coefficients @ table)
        gradient = table @ (weights * (chance - slid)) + ridge * coefficients
        scaled = table * np.sqrt(weights * chance * (1 - chance))
        step = np.linalg.solve(scaled @ scaled.T + np.diag(ridge), gradient)
        if step @ gradient <= _TOLERANCE * least:
            return coefficients - step
        while (lower := cost(coefficients - step)) > least:
            step /= 2
        coefficients, least = coefficients - step, lower
    return coefficients


def _log_loss(odds: Array, slid: Array, weights: Array) -> Array:
    return np.logaddexp(0, np.where(slid, -odds, odds)) @ weights


def _few(samples: Samples) -> Array:
    """The indices of enough cells to fit to, with some of every landslide."""
    order = np.random.RandomState(0).permutation(len(samples.slide))
    order = order[np.argsort(samples.slide[order], kind="stable")]
    slide = samples.slide[order]
    turn = np.arange(len(slide)) - np.searchsorted(slide, slide)
    each = max(_MOST_FITTED_CELLS // samples.count, 1)
    return np.sort(order[turn < np.where(samples.slid[order], each, _MOST_FITTED_CELLS)])


def _finite(values: Array) -> Array:
    return np.clip(values.astype(float), -1e30, 1e30)
