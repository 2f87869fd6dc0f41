"""The infinite slope: slip planes parallel to the ground. Stresses are kPa, depths vertical m."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from ...arrays import Array, Numbers
from ...stability.findings import FOS_CAP

_TINY = 1e-9
_DESIGN_POINT_STEPS = 3
# As in the samples of a section.
_MOST_FRICTION, _LEAST_WEIGHT = np.radians(70.0).item(), 0.1


@dataclass(frozen=True, eq=False)
class Planes:
    """Arrays broadcast to (planes, cells)."""

    # Of the ground, tan δ.
    gradient: Numbers
    # The weight of all above the plane, over its area in plan. Under a lake, the buoyant weight.
    load: Numbers
    cohesion: Numbers
    tan_friction: Numbers
    pore_pressure: Numbers = 0.0
    # What a lake takes off the weight, but not off the mass that is shaken.
    buoyancy: Numbers = 0.0

    @cached_property
    def cos_squared(self) -> Numbers:
        return 1 / (1 + self.gradient**2)

    @cached_property
    def shear(self) -> Numbers:
        return self.load * (self.cos_squared * self.gradient)

    @cached_property
    def normal(self) -> Numbers:
        """The effective stress, which is negative where the water would lift the soil."""
        return self.load * self.cos_squared - self.pore_pressure

    @cached_property
    def strength(self) -> Numbers:
        return self.cohesion + np.maximum(self.normal, 0) * self.tan_friction

    def factor(self, kh: float = 0.0) -> Array:
        """F = (c + σ′ tan φ) / τ, capped at 10, under a horizontal seismic coefficient."""
        strength, shear = self.strength, self.shear
        if kh:
            push = kh * (self.load + self.buoyancy) * self.cos_squared
            normal = np.maximum(self.normal - push * self.gradient, 0)
            strength, shear = self.cohesion + normal * self.tan_friction, shear + push
        return np.minimum(strength / np.maximum(shear, _TINY), FOS_CAP)

    def yield_coefficient(self) -> Array:
        """The horizontal one: ky = (F − 1) tan δ / (1 + tan δ tan φ), and 0 where F ≤ 1."""
        mass = np.maximum(self.load + self.buoyancy, _TINY) * self.cos_squared
        reserve = np.maximum(self.strength - self.shear, 0)
        return reserve / (mass * (1 + self.gradient * self.tan_friction))

    def critical_pressure(self, factor: float) -> Array:
        """The pore pressure that brings the plane to this factor; infinite if cohesion holds it."""
        lacking = factor * self.shear - self.cohesion
        pressure = self.load * self.cos_squared - lacking / np.maximum(self.tan_friction, _TINY)
        return np.where(lacking >= 0, pressure, np.inf)


@dataclass(frozen=True, eq=False)
class Scatter:
    """Standard deviations, which broadcast as the planes' arrays do."""

    load: Numbers
    cohesion: Numbers
    # Radians.
    friction: Numbers
    # The roots' part of the cohesion, which is taken as known.
    roots: Numbers = 0.0


def failure_probability(planes: Planes, scatter: Scatter) -> Array:
    """By cell, that of F ≤ 1 on its likeliest plane, for independent normal c, φ and unit weight.

    It is Φ(−β), with the reliability index β of Hasofer and Lind.
    """
    from scipy.special import ndtr

    likeliest = _reliability_index(planes, scatter, 1).argmin(axis=0)[None]

    def on_likeliest(record: Planes | Scatter) -> list[Array]:
        values = (getattr(record, field.name) for field in fields(record))
        spread = (np.broadcast_to(value, planes.shear.shape) for value in values)
        return [np.take_along_axis(value, likeliest, 0)[0].astype(float) for value in spread]

    plane, scatter = Planes(*on_likeliest(planes)), Scatter(*on_likeliest(scatter))
    # No cohesion is negative, so failure is no likelier than it is with the roots alone.
    loose = replace(plane, cohesion=scatter.roots), replace(scatter, cohesion=0.0)
    indices = (_reliability_index(*case, _DESIGN_POINT_STEPS) for case in ((plane, scatter), loose))
    return ndtr(-np.maximum(*indices))


def _reliability_index(planes: Planes, scatter: Scatter, steps: int) -> Array:
    """Each step takes the reserve of strength as linear about the last design point."""
    friction, here, offset = np.arctan(planes.tan_friction), planes, 0.0
    weight = cohesion = angle = 0.0
    for step in range(steps):
        if step:
            here = replace(
                planes,
                load=np.maximum(planes.load + weight * scatter.load, _LEAST_WEIGHT * planes.load),
                cohesion=planes.cohesion + cohesion * scatter.cohesion,
                tan_friction=np.tan(
                    np.clip(friction + angle * scatter.friction, 0, _MOST_FRICTION)
                ),
            )
        gripping = here.normal > 0
        gains = (
            scatter.load * here.cos_squared * (gripping * here.tan_friction - here.gradient),
            scatter.cohesion,
            scatter.friction * gripping * here.normal * (1 + here.tan_friction**2),
        )
        spread = np.maximum(np.sqrt(sum(gain**2 for gain in gains)), _TINY)
        if step:
            offset = sum(gain * at for gain, at in zip(gains, (weight, cohesion, angle)))
        index = (here.strength - here.shear - offset) / spread
        if step + 1 < steps:
            weight, cohesion, angle = (-index.clip(-8, 8) * gain / spread for gain in gains)
    return index
