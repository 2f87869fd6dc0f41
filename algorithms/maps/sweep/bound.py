"""A bound on the factor of any mass, by which the sweep skips those that cannot govern.

It gives a mass the weakest strength of the ground nearby, its highest water, and the steepest slope
along the mass; under a load there is none. So it holds also where the slope is not what drives.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Numbers
from ...stability.material import RIGID_BEDROCK, WATER_UNIT_WEIGHT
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


@dataclass(frozen=True)
class Bound:
    cohesion: float
    tan_friction: float
    ru: float
    lightest: float
    heaviest: float
    # The least, m.
    water_depth: float
    kh: float
    # The greatest of any mass, m.
    depth: float

    @classmethod
    def of(cls, ground: Ground, loading: Loading) -> Bound:
        used = np.zeros(len(ground.materials), bool)
        for fill in ground.fills:
            used[fill] = True
        depth, last = loading.max_depth or NEVER, ground.fills[-1]
        if len(ground.depths) and isinstance(last, int) and ground.materials[last] == RIGID_BEDROCK:
            depth, used[last] = min(depth, ground.depths[-1].max().item()), False
        weight, gain, cohesion, friction, ru = loading.properties[:, used].tolist()
        if ground.beds is not None:
            cohesion.append(np.nanmin(ground.beds[2]).item())
            friction.append(math.tan(math.radians(np.nanmin(ground.beds[3]))))
        # A curved envelope may fall to nothing, and water in a crack drives without any slope.
        if ground.crack is not None or any(m.envelope for m in ground.materials):
            cohesion = friction = [0.0]
        water = NEVER if ground.water_depth is None else ground.water_depth.min().item()
        heaviest = max(*weight, *np.add(weight, gain).tolist())
        return cls(
            min(cohesion), min(friction), max(ru), min(weight), heaviest, water, loading.kh, depth
        )

    def most_use(self, length: float, grades: Array) -> Array:
        """The highest 1/F of a mass up to `length` long, m, on ground no steeper than `grades`."""
        # Heavy ground beside light drives a mass as a slope does.
        contrast, kh = 0.3 * (1 - self.lightest / self.heaviest), self.kh
        slope = _SLOPES + contrast + 1e-3
        cohesion = self.cohesion / (self.heaviest * (slope + kh) * length)
        submerged = 1 - self.water_depth / np.minimum((0.6 + slope) * length, self.depth + 1e-3)
        uplift = np.maximum(self.ru, submerged * WATER_UNIT_WEIGHT / self.lightest)
        friction = self.tan_friction * np.maximum(1 - uplift * (1 + slope**2) - kh * slope, 0)
        least = np.where(slope < _GENTLE, _GENTLE_NUMBER, _STEEP_NUMBER) * cohesion
        least += _TOGETHER * np.sqrt(cohesion * friction)
        # No mass is worse than an infinite slope of its greatest depth, which is worst at 45°.
        steepest = np.minimum(slope, 1)
        stress = self.heaviest * (self.depth + 1e-3) * (steepest / (1 + steepest**2) + kh)
        least = np.maximum(least, self.cohesion / stress) + friction / (slope + kh)
        most = np.append(1 / np.maximum(_MARGIN * least, 1e-3), np.inf)
        return most.astype(np.float32).take(grades)

    def most_use_around(self, ground: Ground, length: float) -> Array:
        """At each node of the ground, for any mass that contains it."""
        from scipy.ndimage import maximum_filter

        grid, level = ground.grid, ground.level
        rises = np.zeros((2, *level.shape), np.float32)
        rises[0, 1:], rises[1, :, 1:] = (
            np.diff(level, axis=0) / grid.dy,
            np.diff(level, axis=1) / grid.dx,
        )
        loaded = False if ground.pressure is None else ground.pressure > 0
        grades = grades_of(np.hypot(*np.nan_to_num(rises)), loaded)
        size = [2 * math.ceil(length / side) + 3 for side in (grid.dy, grid.dx)]
        return self.most_use(length, maximum_filter(grades, size))


def grades_of(gradient: Array, loaded: Numbers) -> Array:
    """Classes of steepness, rounded up. The last, on loaded ground and cliffs, has no bound."""
    grades = np.ceil(gradient / (1 + gradient) * len(_SLOPES)).astype(np.uint8)
    return grades if loaded is False else np.where(loaded, np.uint8(len(_SLOPES)), grades)
