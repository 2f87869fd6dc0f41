"""The rise of pore pressure as rain soaks into nearly saturated soil (Iverson 2000, as in TRIGRS).

Over a soil H deep, the rise at the share ζ of that depth is H times a function of ζ, of time and
of one rate: κ = D / (H cos δ)², for the diffusivity D. So a storm is worked out once for a ladder
of rates, and each cell looks its own up.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array, Numbers
from ...errors import stop_if_cancelled
from .storm import Storm

# Rain is averaged between ages that rise by one rung, from a second to three centuries. Rates
# stand on every second rung.
_RUNGS_IN_DECADE, _LAST_AGE, _LAST_RATE = 48, 480, 720
_AGES = np.append(0.0, 10.0 ** (np.arange(_LAST_AGE + 1) / _RUNGS_IN_DECADE))
_SHARES = np.linspace(0, 1, 21)
# The series of images is used up to this κt, and Fourier's beyond it.
_LATE = 0.3
# Moments that are spread evenly over the storm, and the most that follow the rain itself.
_EVEN_MOMENTS, _RAINY_MOMENTS = 300, 2000
_TAIL_MOMENTS = 250
_VALUES_KEPT = 30_000_000


def step_response(share: Numbers, time: Numbers, impermeable: bool) -> Array:
    """Rise over H at this share of the depth and this κt > 0, under rain at the permeability.

    Baum, Savage and Godt 2008: L·ierfc(ζ/L) with L = 2√(κt), and its images in a sealed base.
    """
    from scipy.special import erfc

    length = 2 * np.sqrt(time)

    def source(distance: Numbers) -> Array:
        x = distance / length
        return length * (np.exp(-(x**2)) / math.sqrt(math.pi) - x * erfc(x))

    if not impermeable:
        return source(share)
    early = sum(source(2 * m + share) + source(2 * m + 2 - share) for m in range(3))
    waves = sum(
        np.exp(-((k * math.pi) ** 2) * time) * np.cos(k * math.pi * share) / k**2 for k in (1, 2, 3)
    )
    late = time + (3 * (1 - share) ** 2 - 1) / 6 - 2 / math.pi**2 * waves
    return np.where(time < _LATE, early, late)


def moments_of(storm: Storm) -> Array:
    """The times at which the pressure is worked out, s: through the rain, and long after it."""
    wet = np.flatnonzero(storm.intensities > 0)
    end = storm.times[wet[-1] + 1] if len(wet) else storm.times[-1]
    heaviest = wet[np.argsort(-storm.intensities[wet], kind="stable")[:_RAINY_MOMENTS]]
    fallen = np.linspace(0, storm.fallen[-1], np.clip(len(wet), _EVEN_MOMENTS, _RAINY_MOMENTS))
    moments = [
        np.linspace(0, end, _EVEN_MOMENTS + 1),
        storm.times[heaviest],
        storm.times[heaviest + 1],
        np.interp(fallen, storm.fallen, storm.times),
        end + np.geomspace(30, _AGES[-1] / 2, _TAIL_MOMENTS),
    ]
    return np.unique(np.concatenate(moments).round(2))


@dataclass(frozen=True, eq=False)
class Rise:
    """The highest rise so far, over the soil's depth, for some cells."""

    moments: Array
    # (rates, shares of the depth, moments).
    tables: Array
    # By cell: the tables of the rates below and above its own, and the weight of each.
    rows: tuple[Array, Array]
    weights: tuple[Array, Array]

    def peak(self, shares: Array) -> Array:
        """`shares` of the soil's depth broadcast to (planes, cells)."""
        return self._at(np.ascontiguousarray(self.tables[..., -1:]), shares, slice(None), 0)

    def time_to(self, rise: Array, shares: Array, cells: Array) -> Array:
        """When each of some cells first has its `rise`, s; the last moment if it never has."""
        low, high = np.zeros(len(cells), np.intp), np.full(len(cells), len(self.moments) - 1)
        rise = np.minimum(rise, self._at(self.tables, shares, cells, high))
        for _ in range(len(self.moments).bit_length()):
            middle = (low + high) // 2
            reached = self._at(self.tables, shares, cells, middle) >= rise
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        before, after = (self._at(self.tables, shares, cells, moment) for moment in (low, high))
        part = ((rise - before) / np.maximum(after - before, 1e-30)).clip(0, 1)
        return self.moments[low] + part * (self.moments[high] - self.moments[low])

    def _at(self, tables: Array, shares: Array, cells: Array | slice, moment: Numbers) -> Array:
        place = shares * np.float32(len(_SHARES) - 1)
        above = np.minimum(np.floor(place), len(_SHARES) - 2)
        values, length, part = tables.ravel(), tables.shape[2], place - above
        start, total = above.astype(np.intp) * length + moment, 0.0
        for rows, weights in zip(self.rows, self.weights):
            at = rows[cells] * (len(_SHARES) * length) + start
            upper = values.take(at)
            total = total + weights[cells] * (upper + part * (values[length:].take(at) - upper))
        return np.asarray(total)


@dataclass(frozen=True, eq=False)
class Infiltration:
    """One storm's effect on any soil. It keeps the tables that it has worked out."""

    storm: Storm
    impermeable: bool
    # From the storm's start, s.
    moments: Array
    # Rain that is older than this has drained away, s.
    drainage: float = math.inf
    _tables: dict[tuple[float, int], Array] = field(default_factory=dict, repr=False)

    def rise(self, permeability: Array, rate: Array) -> Rise:
        """For cells of these permeabilities, m/s, and rates κ, 1/s."""
        rate = rate.astype(float).clip(_rate(-_LAST_RATE), _rate(_LAST_RATE - 2))
        rung = 2 * np.floor(np.log10(rate) * (_RUNGS_IN_DECADE / 2)).astype(np.intp)
        rung = np.maximum(rung, -_LAST_RATE)
        # All soils that take the heaviest rain in differ only in scale.
        limit = np.minimum(permeability, max(self.storm.intensities.max(), 1e-15))
        tables: list[Array] = []
        lower = np.zeros(len(rate), np.intp)
        for capacity in np.unique(limit).tolist():
            alike = limit == capacity
            rungs = np.union1d(found := np.unique(rung[alike]), found + 2)
            lower[alike] = len(tables) + np.searchsorted(rungs, rung[alike])
            tables += self._tabulated(capacity, rungs.tolist())
        part, scale = (rate / _rate(rung) - 1) / (_rate(2) - 1), limit / permeability
        weights = ((1 - part) * scale).astype(np.float32), (part * scale).astype(np.float32)
        return Rise(self.moments, np.array(tables), (lower, lower + 1), weights)

    def _tabulated(self, capacity: float, rungs: list[int]) -> list[Array]:
        """(shares, moments) for each rung: the highest rise so far."""
        found = {rung: self._tables.get((capacity, rung)) for rung in rungs}
        tables = {rung: table for rung, table in found.items() if table is not None}
        if len(tables) < len(rungs):
            if len(self._tables) * len(_SHARES) * len(self.moments) > _VALUES_KEPT:
                self._tables.clear()
            soaking = self._soaking(capacity)
            for rung in set(rungs) - set(tables):
                stop_if_cancelled()
                steps = _step_responses(self.impermeable)[:, rung + _LAST_RATE :][
                    :, : _LAST_AGE + 1
                ]
                rises = np.maximum.accumulate(np.diff(steps, prepend=0.0) @ soaking, axis=1)
                tables[rung] = self._tables[capacity, rung] = rises.astype(np.float32)
        return [tables[rung] for rung in rungs]

    def _soaking(self, capacity: float) -> Array:
        """(ages, moments): the mean rain of each age, over `capacity`. Any more runs off."""
        times = self.storm.times
        soaked = np.minimum(self.storm.intensities / capacity, 1) * np.diff(times)
        then = self.moments - np.minimum(_AGES, self.drainage)[:, None]
        totals = np.interp(then, times, np.append(0, soaked.cumsum()))
        return -np.diff(totals, axis=0) / np.diff(_AGES)[:, None]


def _rate(rung: Numbers) -> Numbers:
    return 10.0 ** (rung / _RUNGS_IN_DECADE)


@functools.cache
def _step_responses(impermeable: bool) -> Array:
    """(shares, rungs): at the product of every rate and age."""
    times = _rate(np.arange(-_LAST_RATE, _LAST_RATE + _LAST_AGE + 1))
    return step_response(_SHARES[:, None], times, impermeable)
