"""The seismic loads on one cross-section of a tunnel."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

from ...site.intensity import HIGHEST_INTENSITY
from ...stability.material import Material
from . import inertia, waves
from .lining import Elastic, Ring, bolted_ground, design_states, equivalent_modulus, ring_stresses
from .stiffness import Stiffness


@dataclass(frozen=True)
class Earthquake:
    intensity: int
    # The ground's dominant period, s.
    period: float = 0.5
    # The ground's displacement, and the movement that a joint allows, in one unit.
    amplitude: float | None = None
    joint_movement: float = 10.0
    # Wave stresses come from the tabulated particle velocities, not from the coefficient.
    by_velocity: bool = False
    halved_at_depth: bool = False


@dataclass(frozen=True)
class Lining:
    # From the inside outwards. The last ends at the excavation.
    rings: tuple[Ring, ...]
    anchored: bool = False
    bolt_length: float = 0.0
    # The thickness and the modulus of a grouted zone.
    grout: tuple[float, float] | None = None

    @property
    def thickness(self) -> float:
        return sum(ring.thickness for ring in self.rings)

    def weight(self, diameter: float) -> float:
        """kN per metre, as if it were all concrete."""
        area = math.pi * (diameter - self.thickness) * self.thickness
        return inertia.CONCRETE_UNIT_WEIGHT * area


@dataclass(frozen=True)
class WaveLoads:
    p_wave: float
    s_wave: float
    stiffness: float
    stress_p: float
    stress_across: float
    stress_s: float


@dataclass(frozen=True)
class DeepLoads:
    moment_compression: float
    force_compression: float
    moment_tension: float
    force_tension: float
    hoop_min: float
    hoop_max: float
    contact_stress: float


@dataclass(frozen=True)
class ShallowLoads:
    lining_inertia: float
    roof_pressure: float
    roof_force: float
    roof_force_limit: float
    side_thrust: float
    side_thrust_seismic: float


def wave_loads(
    quake: Earthquake, intensity: int, kc: float, soil: Material, stiffness: Stiffness
) -> WaveLoads | None:
    """In undisturbed ground at a site `intensity`; None if its stiffness is unknown."""
    ground = stiffness.waves
    if ground is None:
        return None
    velocity = waves.velocity_from_coefficient(kc, quake.period)
    if quake.by_velocity and kc and intensity <= HIGHEST_INTENSITY:
        velocity = waves.tabulated_velocity(max(intensity, 7), stiffness.rock)
    stress = waves.wave_stress(soil.unit_weight, ground.p_wave, velocity)
    return WaveLoads(
        ground.p_wave,
        ground.s_wave,
        stiffness=soil.unit_weight / waves.GRAVITY * ground.p_wave,
        stress_p=stress,
        stress_across=waves.stress_across(stress, ground.elastic.poisson),
        stress_s=waves.wave_stress(soil.unit_weight, ground.s_wave, velocity),
    )


def joint_spacing(quake: Earthquake, stiffness: Stiffness) -> float:
    if quake.amplitude is None or stiffness.waves is None:
        return waves.usual_joint_spacing(stiffness.rock)
    speed = stiffness.waves.p_wave
    return waves.joint_spacing(quake.joint_movement, quake.amplitude, speed, quake.period)


@functools.lru_cache(256)
def deep_loads(lining: Lining, diameter: float, ground: Elastic, stress: float) -> DeepLoads:
    radius = diameter / 2
    if lining.grout is not None:
        thickness, modulus = lining.grout
        zone = Elastic(modulus, ground.poisson)
        modulus = equivalent_modulus(ground, zone, radius / (radius + thickness))
        ground = Elastic(modulus, ground.poisson)
    bolted = [bolted_ground(ground, lining.bolt_length)] if lining.bolt_length else []
    stresses = ring_stresses(radius - lining.thickness, [*lining.rings, *bolted], ground, stress)
    compression, tension = design_states(stresses, lining.rings, lining.anchored or bool(bolted))
    return DeepLoads(
        compression.moment,
        compression.force,
        tension.moment,
        tension.force,
        hoop_min=compression.least,
        hoop_max=tension.greatest,
        contact_stress=min(compression.contact, tension.contact),
    )


def shallow_loads(
    lining: Lining, diameter: float, kc: float, soil: Material, overburden: float
) -> ShallowLoads:
    """`overburden` is the pressure on the crown, kPa."""
    static = inertia.active_thrust(soil.unit_weight, soil.friction, diameter, overburden)
    added = inertia.added_thrust(static, soil.friction, kc)
    roof, limit = inertia.roof_force(overburden, diameter, kc, soil.friction)
    return ShallowLoads(kc * lining.weight(diameter), kc * overburden, roof, limit, static, added)
