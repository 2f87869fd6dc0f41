"""A pile in bedrock whose stiffness grows with depth. The pile guide, clause 6.14 and appendix 5.

The slide's load on it is a triangle, so it acts a third of the thickness above the slip surface.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from ...arrays import Array, Numbers
from ...stability.material import Material

# The embedment times the deformation factor. It is the most for which a pile counts as rigid.
REDUCED_DEPTH = 2.5
# Below this reduced depth a pile no longer bends, so a longer one is no stiffer.
_DEEPEST = 4.0
# Moments at the slip surface and at the head, as shares of the load times the slide's thickness.
HEAD_MOMENTS = {"free": (1 / 3, 0.0), "propped": (2 / 15, 0.0), "fixed": (1 / 10, 1 / 15)}
_SERIES_TERMS = 8


@dataclass(frozen=True)
class Pile:
    diameter: float
    # kPa.
    concrete_modulus: float
    # The growth of the bedrock's reaction with depth, kN/m⁴.
    bed_modulus: float
    # Below the slip surface, m. None for the guide's own.
    chosen_embedment: float | None = None

    @property
    def working_width(self) -> float:
        return 0.9 * (self.diameter + 1 if self.diameter >= 0.8 else 1.5 * self.diameter + 0.5)

    @property
    def inertia(self) -> float:
        return math.pi * self.diameter**4 / 64

    @property
    def stiffness(self) -> float:
        """EI, kN·m²."""
        return 0.8 * self.concrete_modulus * self.inertia

    @property
    def deformation(self) -> float:
        """a = (Ks·b / EI)^(1/5), 1/m."""
        return (self.bed_modulus * self.working_width / self.stiffness) ** 0.2

    @property
    def embedment(self) -> float:
        return self.chosen_embedment or REDUCED_DEPTH / self.deformation

    @property
    def reduced_depth(self) -> float:
        """u = a·l, as far as it matters to the bending."""
        return min(max(round(self.deformation * self.embedment, 2), 0.01), _DEEPEST)

    @property
    def tip_fixity(self) -> float:
        """Kh: how much the ground under the tip resists its turning."""
        reaction = self.bed_modulus * max(self.embedment, 10) * self.inertia
        return reaction / (self.deformation * self.stiffness)


@functools.cache
def beam_coefficients(reduced_depth: float) -> tuple[float, ...]:
    """t1 to t8 of the guide's table, from the solutions of f⁗ = −u·f."""
    first, second, third = ([f(reduced_depth) for f in _solutions(n)] for n in (1, 2, 3))
    return tuple(
        float(lower[i] * third[j] - third[i] * lower[j])
        for i, j in ((1, 3), (0, 1), (0, 3), (0, 2))
        for lower in (second, first)
    )


def flexibilities(pile: Pile) -> tuple[float, float, float]:
    """δHH, δHM and δMM: the shift and turn at the slip surface under a unit force and moment."""
    t = np.reshape(beam_coefficients(pile.reduced_depth), (4, 2)) @ (1, pile.tip_fixity)
    a, scale = pile.deformation, pile.stiffness * t[1]
    return t[0] / (a**3 * scale), t[2] / (a**2 * scale), t[3] / (a * scale)


def movements(pile: Pile, load: float, thickness: float) -> tuple[float, float, float]:
    """The shift (m) and the turn (radians) at the slip surface, and the shift of a free head."""
    by_force, mixed, by_moment = flexibilities(pile)
    moment = load * thickness / 3
    shift, turn = load * by_force + moment * mixed, load * mixed + moment * by_moment
    return shift, turn, shift + turn * thickness + load * thickness**3 / (15 * pile.stiffness)


def lateral_capacity(pile: Pile, thickness: float, shift: float) -> float:
    """The load that moves the pile by `shift` at the slip surface, kN."""
    return shift / movements(pile, 1.0, thickness)[0]


def bedrock_stresses(pile: Pile, load: float, thickness: float) -> tuple[float, float]:
    """The pressure on the bedrock at a third of the embedment, and at the tip, kPa.

    They are a rigid pile's. Ours: they hold for a longer one too, since bedrock that yields near
    the slip surface passes the load down, and these pressures are in equilibrium with it.
    """
    length, moment = pile.embedment, load * thickness / 3
    area = pile.working_width * length**2
    factor = 1.5 - 0.2 * min(pile.reduced_depth, REDUCED_DEPTH)
    upper = 2 * factor * (6 * moment + 5 * load * length) / (3 * area)
    return upper, 6 * (2 * moment + load * length) / area


def allowed_stress(depth: Numbers, bedrock: Material) -> Numbers:
    """(4 / cos φ)·(γ·z·tan φ + c), with the worked example's 0.8·φ and 0.2·c."""
    friction = math.radians(0.8 * bedrock.friction)
    strength = bedrock.unit_weight * depth * math.tan(friction) + 0.2 * bedrock.cohesion
    return 4 * strength / math.cos(friction)


def bedrock_capacity(pile: Pile, thickness: float, bedrock: Material) -> float:
    """The load at which either pressure on the bedrock reaches what is allowed, kN."""
    allowed = allowed_stress(pile.embedment * np.array([1 / 3, 1]), bedrock)
    return float((allowed / bedrock_stresses(pile, 1.0, thickness)).min())


def bedrock_moments(pile: Pile, load: float, thickness: float, depth: Array) -> Array:
    """The bending moment of a pile with a free head, at depths below the slip surface, kN·m."""
    a, stiffness = pile.deformation, pile.stiffness
    shift, turn, _ = movements(pile, load, thickness)
    weights = shift * a**2 * stiffness, -turn * a * stiffness, load * thickness / 3, load / a
    return np.dot(weights, [f(a * depth) for f in _solutions(2)])


def rigid_moments(pile: Pile, load: float, thickness: float, depth: Array) -> Array:
    """The same, under the pressures of `bedrock_stresses`."""
    share, moment, lever = depth / pile.embedment, load * thickness / 3, load * pile.embedment
    return (
        moment
        + lever * share
        - (4 * moment + 3 * lever) * share**3
        + (3 * moment + 2 * lever) * share**4
    )


def greatest_moment(pile: Pile, load: float, thickness: float, head: str) -> float:
    """kN·m. A free pile bends most below the slip surface; the others count as clamped there."""
    if head != "free":
        return max(HEAD_MOMENTS[head]) * load * thickness
    moments = rigid_moments if pile.reduced_depth > REDUCED_DEPTH else bedrock_moments
    return float(moments(pile, load, thickness, np.linspace(0, pile.embedment, 101)).max())


@functools.cache
def _solutions(derivative: int) -> tuple[Polynomial, ...]:
    """A derivative of the four power series, which start with 1, u, u²/2 and u³/6."""
    series = np.zeros((4, 5 * _SERIES_TERMS))
    series[:, :4] = np.diag([1, 1, 1 / 2, 1 / 6])
    for k in range(series.shape[1] - 5):
        series[:, k + 5] = -series[:, k] / ((k + 2) * (k + 3) * (k + 4) * (k + 5))
    return tuple(Polynomial(terms).deriv(derivative) for terms in series)
