"""Layers between boreholes. Each contact is cut off by those above it, so none can cross."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...site.drilling.borehole_table import ROUNDING
from ...site.drilling.boreholes import Borehole, sites_of
from ...site.drilling.horizons import Horizon, best_horizon, unbounded
from ...site.drilling.interpolation import distances_between
from .succession import Names, earliest_layers, is_ambiguous, names_in, nearest_layers

# With more holes than this, a tenth of them is left out at a time.
MOST_LEAVE_ONE_OUT = 100


@dataclass(frozen=True, eq=False)
class Evidence:
    """What holes show of the top of each layer. Arrays but the first two are (layers, holes)."""

    sites: Array
    ground: Array
    # The limits on the level; equal at a pick.
    low: Array
    high: Array
    # 1 where the hole met the layer, −1 where it passed its place and did not, else 0.
    met: Array

    def of(self, holes: Array) -> Evidence:
        rest = (values[:, holes] for values in (self.low, self.high, self.met))
        return Evidence(self.sites[holes], self.ground[holes], *rest)


@dataclass(frozen=True, eq=False)
class PinchOut:
    """Thins a layer from halfway between a hole with it and one without, to nothing at 3/4."""

    present: Array
    absent: Array
    # From each hole that has the layer to the nearest that lacks it.
    gaps: Array

    def share(self, distances: Array) -> Array:
        lacking = distances[:, self.absent].min(axis=1, keepdims=True)
        nearness = ((lacking - distances[:, self.present]) / self.gaps).max(axis=1, initial=-1)
        return np.clip(1 + 2 * nearness, 0, 1)


@dataclass(frozen=True, eq=False)
class Contact:
    """The base of a layer. With no horizon, no hole has reached it."""

    horizon: Horizon | None
    pinch: PinchOut | None = None

    def under(
        self, points: Array, distances: Array, ground: Array, top: Array, uncut: Array
    ) -> tuple[Array, Array]:
        """Its level, and its level before the layers above cut it off, given those of the last."""
        if self.horizon is None:
            return top - np.inf, uncut - np.inf
        level = self.horizon.at(points, distances, {"ground": ground, "above": uncut})
        if self.pinch is not None:
            level = top - np.maximum(top - level, 0) * self.pinch.share(distances)
        return np.minimum(level, top), level


@dataclass(frozen=True, eq=False)
class Layering:
    sites: Array
    contacts: tuple[Contact, ...]

    def tops(self, points: Array, ground: Array) -> Array:
        """(layers, points). A layer that is absent has the top of the next."""
        distances = distances_between(points, self.sites)
        tops, uncut = [ground], ground
        for contact in self.contacts:
            top, uncut = contact.under(points, distances, ground, tops[-1], uncut)
            tops.append(top)
        return np.array(tops)


def correlated(holes: Sequence[Borehole], ground: Array, order: Names, follow: str) -> Evidence:
    """Match intervals to layers. Unambiguous logs are matched first, and guide the rest."""
    layers = [earliest_layers(names_in(hole), order) for hole in holes]
    sure = np.array([not is_ambiguous(names_in(hole), order) for hole in holes])
    seen = {layer for matched, certain in zip(layers, sure) if certain for layer in matched}
    for i in sorted(np.flatnonzero(~sure).tolist(), key=lambda i: -len(layers[i])):
        sure[i] = not seen.issuperset(layers[i])
        seen.update(layers[i])
    evidence = _evidence(holes, ground, layers, len(order))
    doubtful = np.flatnonzero(~sure).tolist()
    if not doubtful:
        return evidence
    tops = layering_of(evidence.of(sure), follow).tops(evidence.sites, ground)
    for i in doubtful:
        layers[i] = nearest_layers(holes[i], order, tops[:, i])
    return _evidence(holes, ground, layers, len(order))


def layering_of(evidence: Evidence, follow: str) -> Layering:
    sites, ground = evidence.sites, evidence.ground
    distances = distances_between(sites, sites)
    contacts, top, uncut = [], ground, ground
    for layer in range(1, len(evidence.low)):
        references = {"ground": ground, "above": uncut} if layer > 1 else {"ground": ground}
        contacts.append(_contact(evidence, layer, references, top, follow))
        top, uncut = contacts[-1].under(sites, distances, ground, top, uncut)
    return Layering(sites, tuple(contacts))


def prediction_errors(evidence: Evidence, follow: str, advance: Callable[[float], None]) -> Array:
    """(layers, holes): the predicted top less the picked one, m; NaN where there is no pick.

    The whole fit, with its choice of what each contact follows, is made again without the hole.
    """
    count = len(evidence.sites)
    folds = count if count <= MOST_LEAVE_ONE_OUT else 10
    predicted = np.full(evidence.low.shape, np.nan)
    picked = evidence.low == evidence.high
    for fold in range(folds if count > 1 else 0):
        left_out = np.arange(count) % folds == fold
        if picked[:, left_out].any():
            layering = layering_of(evidence.of(~left_out), follow)
            predicted[:, left_out] = layering.tops(
                evidence.sites[left_out], evidence.ground[left_out]
            )
        advance((fold + 1) / folds)
    known = picked & np.isfinite(predicted)
    return np.where(known, predicted - np.where(known, evidence.low, 0), np.nan)


def _evidence(
    holes: Sequence[Borehole], ground: Array, layers: Sequence[tuple[int, ...]], count: int
) -> Evidence:
    """The base of an interval is a pick.

    A contact that a log lacks may have been eroded, so it has only a lower bound. One below the end
    of the hole has only an upper bound.
    """
    low, high = np.full((count, len(holes)), -np.inf), np.full((count, len(holes)), np.inf)
    met = np.zeros(low.shape, int)
    for i, (hole, matched) in enumerate(zip(holes, layers)):
        above, depth = -1, 0.0
        for layer, interval in zip(matched, hole.beds):
            unbroken = interval.top < depth + ROUNDING
            level = hole.collar - interval.top
            outcrops = unbroken and above < 0
            low[above + 1 : layer + 1, i] = max(level, ground[i]) if outcrops else level
            if above >= 0:
                high[above + 1, i] = level if unbroken else hole.collar - depth
            met[above + 1 : layer, i], met[layer, i] = -int(unbroken), 1
            above, depth = layer, interval.bottom
        high[above + 1 : above + 2, i] = hole.collar - depth
    return Evidence(sites_of(holes), ground, low, high, met)


def _contact(
    evidence: Evidence, layer: int, references: dict[str, Array], top: Array, follow: str
) -> Contact:
    """The top of `layer`, given the `top` of the one above it at each hole."""
    sites, low, high = evidence.sites, evidence.low[layer], evidence.high[layer]
    present, absent = evidence.met[layer - 1] > 0, evidence.met[layer - 1] < 0
    if np.isinf(low).all():
        return Contact(None)
    guessed = not (low == high).any()
    if guessed:
        low, high = _guessed_picks(low, high)
    horizon = best_horizon(sites, low, high, references, follow)
    base = references.get(horizon.follows, 0.0)
    free = unbounded(sites, low, high, base, horizon.follows == "plane")
    # A dipping contact that already crops out before the holes that lack it needs no pinch-out.
    if not absent.any() or not (guessed or (free < top - ROUNDING)[absent].any()):
        return Contact(horizon)
    gaps = distances_between(sites[present], sites[absent]).min(axis=1)
    return Contact(horizon, PinchOut(present, absent, gaps))


def _guessed_picks(low: Array, high: Array) -> tuple[Array, Array]:
    """For a contact that no hole saw: the middle of lost core, or else as deep as it can lie."""
    between = np.isfinite(low) & np.isfinite(high)
    chosen = between if between.any() else np.isfinite(low)
    levels = (low + np.where(between, high, low)) / 2
    return np.where(chosen, levels, low), np.where(chosen, levels, high)
