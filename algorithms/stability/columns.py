"""The method of columns: the factor of a mass in three dimensions, for many masses at once.

Bishop's and the ordinary method take moments about a horizontal axis, as in Scoops3D (Reid and
others, 2015). Janbu's balances the horizontal forces along the movement. None balances forces
sideways. A factor is infinite where nothing drives the mass, and NaN where it is not found.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Numbers
from .column_bases import Bases, Lattice
from .column_strength import Envelope, LayerAtBase, Situated, envelope_under
from .material import WATER_UNIT_WEIGHT
from .strength import properties_of

# A mass moves down the ground's mean gradient, unless the cosine of the angle between that and the
# push of its weight and loads is under this.
ALIGNED = 0.97
TOLERANCE, ITERATIONS = 1e-4, 30
# Degrees between the directions that are tried first, and then between the closest.
_COARSE_TURN, _FINE_TURN = 16.0, 1.0
# On curved envelopes: rounds of the factor, and steps of σ′ in each.
_ROUNDS, _STRESS_STEPS = 15, 3


@dataclass(frozen=True, eq=False)
class Columns:
    """Arrays end in the columns. Forces are kN, and none depends on the direction of movement."""

    lattice: Lattice
    bases: Bases
    # Of the true dip of the base.
    cos_dip: Array
    weight: Array
    # Weight, loads and free water.
    vertical: Array
    # Pore pressure and cohesion, each times the area in plan.
    uplift: Array
    cohesion: Array
    tan_friction: Numbers
    # (2, columns): of water on the ground and on vertical sides, in x and y.
    push: Array | None
    # Gives the strength in place of `cohesion` and `tan_friction`, unless all is Mohr-Coulomb.
    envelope: Envelope | None = None

    @property
    def area(self) -> Array:
        """In plan."""
        return self.bases.plan_share * self.lattice.spacing**2


def column_table(lattice: Lattice, bases: Bases) -> Columns:
    node, thickness, area = bases.node, bases.thickness, bases.plan_share * lattice.spacing**2
    table, slope = properties_of(lattice.materials), lattice.ground[1:].take(node, 1)
    wet = np.maximum(thickness - lattice.water_depth.take(node), 0.0)
    cos_dip = 1 / np.sqrt(1 + np.square(bases.gradient).sum(axis=0))

    layers = [LayerAtBase(lattice.fills[0].take(node), np.ones(len(node)), thickness)]
    above = table.take(layers[0].fill, 1)
    stress, strength = above[0] * thickness + above[1] * np.minimum(thickness, wet), above[2:]
    for contact, fills in zip(lattice.contacts, lattice.fills[1:]):
        contact, fill = contact.take(node, 1), fills.take(node)
        layer, buried = table.take(fill, 1), thickness - contact[0]
        step, under = layer - above, np.maximum(buried, 0.0)
        stress = stress + step[0] * under + step[1] * np.minimum(under, wet)
        # A base that crosses the contact takes each side's strength by its share.
        span = np.sqrt(np.square(slope - bases.gradient - contact[1:]).sum(axis=0) * area)
        share = np.clip(0.5 + buried / (span * ~bases.resting + 1e-9), 0.0, 1.0)
        layers.append(LayerAtBase(fill, share * (contact[0] < bases.floor), under))
        strength, above = strength + step[2:] * layers[-1].share, layer
    cohesion, tan_friction, ru = strength
    pore_pressure = np.maximum(WATER_UNIT_WEIGHT * wet, ru * stress)

    envelope = None
    if not lattice.is_mohr_coulomb:
        over_water = np.nan_to_num(lattice.water_depth.take(node) - thickness, posinf=0.0)
        ponded = 0.0 if lattice.pond is None else WATER_UNIT_WEIGHT * lattice.pond.take(node)
        situated = Situated(
            level=lattice.ground[0].take(node) - thickness,
            consolidation=stress + ponded - pore_pressure,
            suction=WATER_UNIT_WEIGHT * np.maximum(over_water, 0.0) * (ru <= 1e-9),
            normal=np.maximum(stress * cos_dip**2 - pore_pressure, 0.0),
        )
        envelope = envelope_under(lattice.materials, layers, situated, cohesion, tan_friction)

    load, push, common = lattice.pressure.take(node), None, np.zeros(1)
    if lattice.pond is not None:
        # A pressure that is the same all round a mass has no effect, and would drown the rest.
        pond = WATER_UNIT_WEIGHT * lattice.pond.take(node)
        common = bases.spread(bases.total(pond, np.minimum))
        load, push = load + pond - common, (pond - common) * area * slope
    if bases.sides is not None:
        wetted = np.minimum(wet, thickness)
        thrust = (WATER_UNIT_WEIGHT * (wet - wetted / 2) - common) * wetted * bases.sides
        push = -thrust if push is None else push - thrust
    vertical = (stress + load) * area
    uplift = np.minimum((pore_pressure - common) * area, vertical)
    return Columns(
        lattice,
        bases,
        cos_dip,
        stress * area,
        vertical,
        uplift,
        cohesion * area,
        tan_friction,
        push,
        envelope,
    )


def movement(c: Columns) -> Array:
    """(2, masses): the unit vector along which each mass moves."""
    bases = c.bases
    fall = -bases.total(c.lattice.ground[1:].take(bases.node, 1) * bases.plan_share)
    drive = -c.vertical * c.cos_dip * bases.gradient
    drive = bases.total(drive if c.push is None else drive + c.push)
    aligned = (fall * drive).sum(axis=0) > ALIGNED * np.hypot(*fall) * np.hypot(*drive)
    return heading(np.degrees(np.arctan2(*np.where(aligned, fall, drive))))


def heading(azimuth: Numbers) -> Array:
    return np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])


def ordinary(c: Columns, way: Array, kh: float) -> Array:
    """With N = W cos²α / cos ε, which is not Hovland's. `way` is as `movement` gives it."""
    tan, horizontal = _along(c, way, kh)
    normal = (c.vertical - horizontal * tan) / (1 + tan * tan)
    effective = np.maximum(normal - c.uplift, 0.0)
    c = _straightened(c, tan, effective / c.area)
    resistance = (c.cohesion + effective * c.tan_friction) / c.cos_dip
    radius, driving = _about_axis(c, way, kh)
    return _ratio(c, c.bases.total(radius * resistance), driving)


def bishop(c: Columns, way: Array, kh: float) -> Array:
    """For surfaces of revolution only."""
    radius, driving = _about_axis(c, way, kh)
    return _settled(c, _along(c, way, kh)[0], radius, driving)


def janbu(c: Columns, way: Array, kh: float) -> Array:
    """Without a correction, on a surface of any shape."""
    tan, horizontal = _along(c, way, kh)
    return _settled(c, tan, np.sqrt(1 + tan * tan), c.bases.total(c.vertical * tan + horizontal))


COLUMN_METHODS: dict[str, Callable[[Columns, Array, float], Array]] = {
    "bishop": bishop,
    "ordinary": ordinary,
    "janbu": janbu,
}


def weakest_direction(c: Columns, kh: float) -> tuple[float, float]:
    """Janbu's least factor of a single mass, and the azimuth that gives it."""

    @functools.cache
    def factor(azimuth: float) -> float:
        found = float(janbu(c, heading([azimuth]), kh)[0])
        return math.inf if math.isnan(found) else found

    best, turn = round(float(np.degrees(np.arctan2(*movement(c)))[0]), 0), _COARSE_TURN
    best = min((best + turn * steps for steps in sorted(range(-5, 7), key=abs)), key=factor)
    while turn > _FINE_TURN:
        turn /= 2
        best = min(best, best - turn, best + turn, key=factor)
    return float(janbu(c, heading([best]), kh)[0]), best % 360


def _along(c: Columns, way: Array, kh: float) -> tuple[Array, Array]:
    """The tangent of each base's dip along the movement, and the horizontal force that way."""
    way = c.bases.spread(way)
    horizontal = kh * c.weight + (0.0 if c.push is None else (c.push * way).sum(axis=0))
    return -(c.bases.gradient * way).sum(axis=0), horizontal


def _about_axis(c: Columns, way: Array, kh: float) -> tuple[Array, Array]:
    """Each base's distance from the axis, and the moment that drives each mass."""
    bases, way = c.bases, c.bases.spread(way)
    if bases.offset is None:
        raise ValueError("Moments need a surface of revolution")
    lever, below = -(bases.offset[:2] * way).sum(axis=0), -bases.offset[2]
    moment = c.vertical * lever + kh * c.weight * (below - bases.thickness / 2)
    if c.push is not None:
        moment += (c.push * way).sum(axis=0) * (below - bases.thickness)
    return np.sqrt(lever * lever + below * below), bases.total(moment)


def _ratio(c: Columns, resisting: Array, driving: Array) -> Array:
    driven = driving > 1e-9 * c.bases.total(c.vertical)
    return np.divide(resisting, driving, out=np.full_like(driving, np.inf), where=driven)


def _straightened(c: Columns, tan: Array, stress: Array) -> Columns:
    """With the tangent to each base's envelope at this σ′, kPa."""
    if c.envelope is None:
        return c
    cohesion, tan_friction = c.envelope(tan / np.sqrt(1 + tan * tan), stress)
    return replace(c, cohesion=cohesion * c.area, tan_friction=tan_friction, envelope=None)


def _settled(c: Columns, tan: Array, arm: Array, driving: Array) -> Array:
    """The factor, with each base on its envelope at the σ′ that balances its column vertically."""
    if c.envelope is None:
        return _iterate(c, tan, arm, driving)
    bases, sin = c.bases, tan / np.sqrt(1 + tan * tan)
    load, lift = (c.vertical - c.uplift) / c.area, sin / c.cos_dip
    stress = load * (1 - sin * sin)
    straight = _straightened(c, tan, stress)
    if not any(material.is_curved for material in c.lattice.present):
        return _iterate(straight, tan, arm, driving)
    strength = straight.cohesion + stress * c.area * straight.tan_friction
    factor = _ratio(c, bases.total(arm * strength / c.cos_dip), driving)
    going = np.isfinite(factor) & (factor > 0)
    for _ in range(_ROUNDS):
        mobilised = lift / bases.spread(np.where(going, factor, np.inf))
        for _ in range(_STRESS_STEPS):
            cohesion, tan_friction = c.envelope(sin, stress)
            excess = load - (cohesion + stress * tan_friction) * mobilised - stress
            # Near the origin an envelope is so steep that Newton's step would run away.
            step = excess / np.maximum(1 + tan_friction * mobilised, 0.3)
            stress = np.maximum(stress + step, 0.1 * stress)
        found = _iterate(_straightened(c, tan, stress), tan, arm, driving)
        last, factor = factor, np.where(going, found, factor)
        going &= (factor > 0) & ~np.isclose(factor, last, rtol=3 * TOLERANCE)
        if not going.any():
            break
    return np.where(going, np.nan, factor)


def _iterate(c: Columns, tan: Array, arm: Array, driving: Array) -> Array:
    """Solve Σ arm · resistance / (F cos ε + sin α tan φ) = driving, as `simplified` does."""
    bases = c.bases
    share = arm * (c.cohesion + (c.vertical - c.uplift) * c.tan_friction) / c.cos_dip
    shift = tan / np.sqrt(1 + tan * tan) * c.tan_friction / c.cos_dip * (share > 0)
    estimate = _ratio(c, bases.total(share), driving)
    going = solvable = np.isfinite(estimate) & (estimate > 0)
    pole = np.maximum(-bases.total(shift, np.minimum), 0.0) + 1e-9
    factor = np.maximum(np.where(solvable, estimate, 1.0), 1.5 * pole)
    driving = np.where(solvable, driving, 1.0)
    for _ in range(ITERATIONS):
        inverse = 1 / (bases.spread(factor) + shift)
        terms = share * inverse
        total = bases.total(terms)
        step = total * (total / driving - 1) / (bases.total(terms * inverse) + 1e-30)
        factor = np.where(going, np.maximum(factor + step, pole + 0.1 * (factor - pole)), factor)
        going = going & (np.abs(step) > TOLERANCE * factor) & (factor > 1e-3)
        if not going.any():
            break
    return np.where(solvable, np.where(going, np.nan, factor), np.maximum(estimate, 0.0))
