"""A soil or rock, and the three strengths that a creeping clay has."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from .rock import mass_cohesion
from .strength_models import Base, StrengthModel

WATER_UNIT_WEIGHT = 9.81
# Where a formula has no depth of its own, ground is judged down to this one, m.
_USUAL_DEPTH = 10.0
# In a name, it parts a row of the table from the values that rasters give it at one place.
VARIANT_MARK = " ‣ "


@dataclass(frozen=True)
class Material:
    """Mohr-Coulomb ground, unless `models` say otherwise.

    Units are kN/m³, kPa, degrees and Pa·s. None is "not known", never zero.
    """

    name: str
    unit_weight: float
    cohesion: float
    friction: float
    unit_weight_sat: float | None = None
    # The brittle part of `cohesion`, which creep destroys.
    cohesion_structural: float | None = None
    viscosity: float | None = None
    # Pore pressure as a share of the soil overburden.
    ru: float = 0.0
    unit_weight_sd: float = 0.0
    cohesion_sd: float = 0.0
    friction_sd: float = 0.0
    ru_sd: float = 0.0
    # Each in turn changes `cohesion` and `friction` on a slice's base.
    models: tuple[StrengthModel, ...] = ()
    # In rapid drawdown: the share of the change in the pond's pressure that the pores take, or else
    # d and ψ of the undrained envelope for Kc = 1. With neither, it drains.
    b_bar: float | None = None
    cohesion_cu: float | None = None
    friction_cu: float | None = None
    # Points (normal stress, shear strength) of a curved envelope, which caps the straight one.
    envelope: tuple[tuple[float, float], ...] = ()
    # Jointed rock, whose `cohesion` follows from these and the slope's height.
    cohesion_specimen: float | None = None
    cohesion_joint: float = 0.0
    weakening: float = 0.0
    block_size: float = 1.0
    # In a short test; `cohesion` is that of the thawed ground.
    cohesion_frozen: float | None = None
    # m/s.
    permeability: float | None = None
    # Gardner's a and n, in kr = 1/(1 + a·|ψ|^n) with ψ in metres.
    gardner: tuple[float, float] | None = None
    # For shallow slides alone: m²/s, and what roots add to `cohesion`.
    diffusivity: float | None = None
    cohesion_roots: float = 0.0
    # Of a road's cut in it: horizontal run per metre of height.
    cut_slope: float | None = None

    @property
    def row_name(self) -> str:
        return self.name.partition(VARIANT_MARK)[0]

    @property
    def saturated_weight(self) -> float:
        return self.unit_weight if self.unit_weight_sat is None else self.unit_weight_sat

    @property
    def is_curved(self) -> bool:
        return any(model.curved for model in self.models)

    @property
    def has_friction(self) -> bool:
        """Whether its strength follows the normal stress on a base."""
        return self.is_curved or (self.friction > 0 and self.uses("friction"))

    @property
    def has_cu_envelope(self) -> bool:
        return self.cohesion_cu is not None or self.friction_cu is not None

    def uses(self, name: str) -> bool:
        """Whether its `cohesion`, or its `friction`, has a part in its strength."""
        return not any(name in model.replaces for model in self.models)

    def least_strength(self, normal: Array, consolidation: Array) -> Array:
        """τ at the stress σ′ in its weakest direction, with no gain from depth or suction, kPa."""
        zero, strengths = np.zeros_like(normal), []
        for sin in np.linspace(-1, 1, 41 if self.models else 1).tolist():
            base = Base(zero + np.inf, zero, zero + sin, consolidation, normal, 0.0, 0.0)
            cohesion, tan_friction = self.cohesion, math.tan(math.radians(self.friction))
            for model in self.models:
                cohesion, tan_friction = model.at(base, cohesion, tan_friction)
            strengths.append(cohesion + normal * tan_friction)
        return np.min(strengths, axis=0)

    def straightened(self, depth: float = _USUAL_DEPTH) -> Material:
        """As Mohr-Coulomb ground, for formulas that take no other.

        It has the chord of `least_strength` from the ground to this depth, which lies under a
        curved envelope. A strength ratio gives the su of drowned ground halfway down.
        """
        if not self.models:
            return self
        stress, buoyant = (
            self.unit_weight * max(depth, 0.1),
            self.saturated_weight - WATER_UNIT_WEIGHT,
        )
        low, high = self.least_strength(np.array([0, stress]), np.full(2, buoyant * depth / 2))
        friction = math.degrees(math.atan((high - low) / stress))
        return replace(self, cohesion=float(low), friction=min(friction, 60.0), models=())

    def in_slope(self, height: float) -> Material:
        """With the cohesion that jointed rock has in a slope of this height."""
        if self.cohesion_specimen is None:
            return self
        cohesion = mass_cohesion(
            self.cohesion_specimen, self.cohesion_joint, self.weakening, height, self.block_size
        )
        return self.with_cohesion(float(cohesion))

    def with_cohesion(self, cohesion: float) -> Material:
        """Its brittle part keeps its share."""
        brittle = self.cohesion_structural
        if brittle and self.cohesion:
            brittle = cohesion * min(brittle / self.cohesion, 1.0)
        return replace(self, cohesion=cohesion, cohesion_structural=brittle)

    def long_term(self) -> Material:
        """With the cohesion that is left after creep. Soyuzdornii 1975, formula 8."""
        return replace(self, cohesion=self.cohesion - (self.cohesion_structural or 0.0))

    def at_creep_threshold(self) -> Material:
        """With the strength above which it creeps. Soyuzdornii 1975, formulas 3 and 6."""
        if self.cohesion_structural is None:
            return self
        return replace(self, cohesion=self.cohesion_structural)


# So strong that no slip surface enters it. It stands in section files like any other material.
RIGID_BEDROCK = Material("Rigid bedrock", unit_weight=25.0, cohesion=100_000.0, friction=60.0)
