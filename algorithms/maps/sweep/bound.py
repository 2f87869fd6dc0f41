"""A bound on the factor of any mass, by which the sweep skips those that cannot govern.

It gives a mass the weakest strength and the highest water within its reach, and the steepest slope
along it; under a load there is none. So it holds also where the slope is not what drives.
"""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Array, Numbers
from ...stability.material import WATER_UNIT_WEIGHT, Material
from ...stability.strength_models import Base
from .ground import NEVER, Ground
from .trials import Loading

# Under Taylor's least γ·H·F/c of a cohesive soil: 5.52 for slopes up to 53°, 3.83 for any.
_GENTLE, _GENTLE_NUMBER, _STEEP_NUMBER = 1.2, 5.0, 3.5
# On a plain slope, cohesion and friction together give over 1.4·√(c·tan φ / γH) more than the sum
# of the least that each gives alone, since those belong to different masses.
_TOGETHER = 1.2
_MARGIN = 0.97
# The gradient at the top of each class of steepness.
_SLOPES = np.arange(255) / (255 - np.arange(255))
# The depth to water is rounded down to these shares of a mass's length.
_WATER_SHARES = np.array([0, 0.1, 0.2, 0.4, 0.8, 1.6])


class Bound:
    """For masses up to `length` long, m.

    `kinds` holds, for each node of the ground, which set of worst values lies within that reach.
    """

    def __init__(self, ground: Ground, loading: Loading, length: float) -> None:
        from scipy.ndimage import minimum_filter

        grid, void = ground.grid, np.isnan(ground.level)
        self._ground, self._length, self._kh = ground, length, loading.kh
        self._size = [2 * math.ceil(length / side) + 3 for side in (grid.dy, grid.dx)]
        self._depth = min(loading.max_depth or NEVER, ground.deepest_soil)
        layers = len(ground.fills) - (ground.deepest_soil < NEVER)
        weight, gain, cohesion, friction, ru = loading.properties
        stress = 2 * length * (weight + np.maximum(gain, 0)).max()
        cohesion, friction = np.transpose(
            [
                _least_strength(ground, *each, stress)
                for each in zip(ground.materials, cohesion, friction)
            ]
        )
        # Each is least where it is worst. Bare rigid rock keeps the blank, a strength beyond reach.
        table = np.array([cohesion, friction, -ru, weight, -weight - np.maximum(gain, 0)])
        worst = np.full((len(table), *void.shape), NEVER, np.float32)
        tops = [0, *ground.depths, np.inf]
        for fill, top, bottom in zip(ground.fills[:layers], tops, tops[1:]):
            met = ~void & (bottom > top) & (top < min(self._depth, 2 * length))
            np.minimum(
                worst,
                table[:, fill].reshape(len(table), *np.shape(fill) or (1, 1)),
                out=worst,
                where=met,
            )
        if ground.beds is not None:
            planes = np.array([ground.beds[2], np.tan(np.radians(ground.beds[3]))])
            worst[:2] = np.fmin(worst[:2], planes / _greatest_factor(ground))
        water = np.full(void.shape, NEVER) if ground.water_depth is None else ground.water_depth
        water = np.minimum.reduce([water, *ground.aquifers.values()])
        # A head above the ground and above any pond may take all friction away.
        pond = ground.pond if ground.lowered_depth is None else ground.lowered_pond
        worst[2, ~void & (-water > 1e-3 + (0 if pond is None else np.maximum(pond, 0)))] = -1
        shares = np.append(_WATER_SHARES, NEVER / length)
        water = shares[np.searchsorted(shares[1:], np.where(void, NEVER, water) / length, "right")]

        self.kinds, columns = np.zeros(void.shape, np.intp), []
        for values in (*worst, water * length):
            levels = np.unique(values[~void]) if np.ptp(values[~void]) else values[~void][:1]
            if len(levels) > 1:
                rank = np.searchsorted(levels, values).clip(0, len(levels) - 1).astype(np.uint16)
                self.kinds = self.kinds * len(levels) + minimum_filter(rank, self._size)
            columns.append(levels)
        used, self.kinds = (
            np.unique(self.kinds, return_inverse=True)
            if self.kinds.any()
            else (np.zeros(1, int), self.kinds)
        )
        self.kinds = self.kinds.reshape(void.shape)
        ranks = np.unravel_index(used, [len(levels) for levels in columns])
        self._worst = np.array([levels[rank] for levels, rank in zip(columns, ranks)], float)[
            ..., None
        ]
        self._tables: dict[float, Array] = {}

    @property
    def varies(self) -> bool:
        return self._worst.shape[1] > 1

    def most_use(self, length: float, grades: Array, kinds: Numbers = 0) -> Array:
        """The highest 1/F of a mass up to `length` long, m, on ground no steeper than `grades`."""
        if length not in self._tables:
            self._tables[length] = self._table(length)
        return self._tables[length].take(
            kinds * (len(_SLOPES) + 1) + grades if self.varies else grades
        )

    def most_use_around(self) -> Array:
        """At each node of the ground, for any mass that contains it."""
        from scipy.ndimage import maximum_filter

        grid, level, pressure = self._ground.grid, self._ground.level, self._ground.pressure
        rises = np.zeros((2, *level.shape), np.float32)
        rises[0, 1:] = np.diff(level, axis=0) / grid.dy
        rises[1, :, 1:] = np.diff(level, axis=1) / grid.dx
        grades = grades_of(
            np.hypot(*np.nan_to_num(rises)), False if pressure is None else pressure > 0
        )
        return self.most_use(self._length, maximum_filter(grades, self._size), self.kinds)

    def _table(self, length: float) -> Array:
        """(kinds, grades)."""
        strength, tan_friction, ru, lightest, heaviest, water_depth = self._worst
        ru, heaviest = -ru, np.abs(heaviest)
        # Heavy ground beside light drives a mass as a slope does.
        slope, kh = _SLOPES + 0.3 * np.abs(1 - lightest / heaviest) + 1e-3, self._kh
        cohesion = strength / (heaviest * (slope + kh) * length)
        submerged = 1 - water_depth / np.minimum((0.6 + slope) * length, self._depth + 1e-3)
        uplift = np.maximum(ru, submerged * WATER_UNIT_WEIGHT / lightest)
        friction = tan_friction * np.maximum(1 - uplift * (1 + slope**2) - kh * slope, 0)
        least = np.where(slope < _GENTLE, _GENTLE_NUMBER, _STEEP_NUMBER) * cohesion
        least += _TOGETHER * np.sqrt(cohesion * friction)
        # No mass is worse than an infinite slope of its greatest depth, which is worst at 45°.
        steepest = np.minimum(slope, 1)
        stress = heaviest * (self._depth + 1e-3) * (steepest / (1 + steepest**2) + kh)
        least = np.maximum(least, strength / stress) + friction / (slope + kh)
        most = 1 / np.maximum(_MARGIN * least, 1e-3)
        return np.pad(most, ((0, 0), (0, 1)), constant_values=np.inf).astype(np.float32)


def _least_strength(
    ground: Ground, material: Material, cohesion: float, friction: float, stress: float
) -> tuple[float, float]:
    """A cohesion and a tan φ that it has at least, under any normal stress up to `stress`, kPa."""
    undrained = material.has_cu_envelope and ground.lowered_depth is not None
    # A capped envelope may fall to nothing, and water in a crack drives without any slope.
    if material.envelope or undrained or ground.crack is not None:
        return 0.0, 0.0
    strength: tuple[Numbers, Numbers] = cohesion, friction
    if material.models:
        normal, zero = np.geomspace(0.1, stress, 32)[:, None], np.zeros((1, 1))
        far = np.array([[0.0, 1e4]]).repeat(91, axis=1)
        sin = np.tile(np.sin(np.radians(np.arange(-90, 91, 2))), (1, 2))
        base = Base(1e4 - 2 * far, far, sin, zero, normal, 0.0, 0.0)
        for model in material.models:
            strength = model.at(base, *strength)
        if material.is_curved:
            strength = 0.0, strength[0] / normal + strength[1]
    factor = _greatest_factor(ground)
    return float(np.min(strength[0])) / factor, float(np.min(strength[1])) / factor


def _greatest_factor(ground: Ground) -> float:
    """Of the partial factors on strength."""
    factors = ground.situation and ground.situation.partial_factors
    return max(factors.cohesion, factors.friction, factors.undrained) if factors else 1.0


def grades_of(gradient: Array, loaded: Numbers) -> Array:
    """Classes of steepness, rounded up. The last, on loaded ground and cliffs, has no bound."""
    grades = np.ceil(gradient / (1 + gradient) * len(_SLOPES)).astype(np.uint8)
    return grades if loaded is False else np.where(loaded, np.uint8(len(_SLOPES)), grades)
