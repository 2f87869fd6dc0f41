"""Seismic stresses in a deep circular lining of bonded elastic rings. VSN 193-81, sections 4 to 6.

P and S waves from the worst direction act as a mean stress and a deviator far from the tunnel. Each
is solved by Airy's stress function, ring by ring. Tension is positive.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array


class Elastic(NamedTuple):
    modulus: float
    poisson: float


@dataclass(frozen=True)
class Ring:
    thickness: float
    material: Elastic


class Stresses(NamedTuple):
    """Each is (2, rings): the uniform part, and the amplitude of the part that varies with 2θ."""

    hoop_inner: Array
    hoop_outer: Array
    radial_outer: Array
    shear_outer: Array


@dataclass(frozen=True)
class State:
    """The design forces and stresses for every section of the lining, per metre of tunnel."""

    # Positive where it stretches the inner face.
    moment: float
    force: float
    # The least and the greatest hoop stress on any face.
    least: float
    greatest: float
    # The radial stress between the lining and the ground.
    contact: float

    def reversed(self) -> State:
        return State(-self.moment, -self.force, -self.greatest, -self.least, -self.contact)


def ring_stresses(radius: float, rings: Sequence[Ring], ground: Elastic, stress: float) -> Stresses:
    """In rings listed outwards from the inner `radius`, under a P wave of that `stress`."""
    mean = stress / (2 * (1 - ground.poisson))
    deviator = mean * math.sqrt((1 - 2 * ground.poisson) * (3 - 4 * ground.poisson))
    radii = 1 + np.cumsum([0.0, *(ring.thickness for ring in rings)]) / radius
    materials = [*(ring.material for ring in rings), ground]
    materials = [Elastic(m.modulus / ground.modulus, m.poisson) for m in materials]
    stresses = np.zeros((4, 2, len(rings)))
    modes = (_uniform_terms, [-mean]), (_ovalling_terms, [-deviator / 2, 0.0])
    for part, (terms, far) in enumerate(modes):
        constants = _constants(terms, radii, materials, far)
        for i, ring_constants in enumerate(constants[:-1]):
            inner, outer = (terms(r, materials[i]) @ ring_constants for r in radii[i : i + 2])
            stresses[:, part, i] = inner[-1], outer[-1], outer[0], outer[1] if part else 0.0
    return Stresses(*stresses)


def design_states(
    stresses: Stresses, lining: Sequence[Ring], anchored: bool
) -> tuple[State, State]:
    """The compression and the tension state of the innermost rings. Clauses 4.12 and 4.13.

    A lining that is anchored, or may not crack, takes the heavier state with both signs.
    """
    states = [_state(stresses, lining, sign) for sign in (1, -1)]
    compression = min(states, key=lambda state: state.least)
    tension = max(states, key=lambda state: state.greatest)
    if not anchored:
        return compression, tension
    if tension.greatest > -compression.least:
        return tension.reversed(), tension
    return compression, compression.reversed()


def ribbed(ring: Ring, share: float, modulus: float) -> Ring:
    """With ribs or bars of another modulus in a share of its area. Section 5."""
    mixed = ring.material.modulus * (1 - share) + modulus * share
    return replace(ring, material=Elastic(mixed, ring.material.poisson))


def bolted_ground(ground: Elastic, bolt_length: float) -> Ring:
    """Clause 6.2."""
    return Ring(0.8 * bolt_length, Elastic(1.2 * ground.modulus, ground.poisson))


def equivalent_modulus(ground: Elastic, zone: Elastic, radius_ratio: float) -> float:
    """Of ground with a grouted zone, whose inner radius is that share of its outer. Appendix 3."""
    q2, nu = radius_ratio**2, zone.poisson
    beta = zone.modulus * (1 + ground.poisson) / (ground.modulus * (1 + nu))
    passed = 2 * (1 - nu) * q2 / (1 - 2 * nu + q2 + beta * (1 - q2))
    return beta * ground.modulus * (1 - q2) / (1 + (1 - 2 * nu) * q2 - 2 * passed * (1 - nu))


def _state(stresses: Stresses, lining: Sequence[Ring], sign: int) -> State:
    inner, outer, radial, _ = (np.array([1, sign]) @ s[:, : len(lining)] for s in stresses)
    thickness = np.array([ring.thickness for ring in lining])
    forces = thickness * (inner + outer) / 2
    arms = thickness.sum() / 2 - (np.cumsum(thickness) - thickness / 2)
    moment = thickness**2 * (inner - outer) / 12 + forces * arms
    hoops = np.append(inner, outer)
    return State(*map(float, (moment.sum(), forces.sum(), hoops.min(), hoops.max(), radial[-1])))


def _constants(
    terms: Callable[[float, Elastic], Array],
    radii: Array,
    materials: Sequence[Elastic],
    far: Sequence[float],
) -> Array:
    """For each ring and the ground: the inner face is free, and each contact is bonded."""
    half, size = len(far), 2 * len(far)
    count = size * len(materials)
    system, known = np.zeros((count, count)), np.zeros(count)
    system[:half, :size] = terms(radii[0], materials[0])[:half]
    for i, radius in enumerate(radii[1:]):
        sides = [terms(radius, materials[i])[:size], -terms(radius, materials[i + 1])[:size]]
        system[half + i * size : half + (i + 1) * size, i * size : (i + 2) * size] = np.hstack(
            sides
        )
    system[-half:, -size:-half], known[-half:] = np.eye(half), far
    return np.linalg.solve(system, known).reshape(-1, size)


def _uniform_terms(r: float, material: Elastic) -> Array:
    """Radial stress, radial displacement and hoop stress, for each constant."""
    k, compliance = 3 - 4 * material.poisson, (1 + material.poisson) / material.modulus
    return np.array([[1, r**-2], [compliance * (k - 1) * r / 2, -compliance / r], [1, -(r**-2)]])


def _ovalling_terms(r: float, material: Elastic) -> Array:
    """Radial and shear stress, the two displacements and hoop stress, for each constant."""
    k, compliance = 3 - 4 * material.poisson, (1 + material.poisson) / material.modulus
    return np.array(
        [
            [-2, 0, -6 / r**4, -4 / r**2],
            [2, 6 * r**2, -6 / r**4, -2 / r**2],
            compliance * np.array([-2 * r, (k - 3) * r**3, 2 / r**3, (k + 1) / r]),
            compliance * np.array([2 * r, (k + 3) * r**3, 2 / r**3, -(k - 1) / r]),
            [2, 12 * r**2, 6 / r**4, 0],
        ]
    )
