"""The strength at the base of each slice."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Numbers
from .masses import Masses
from .material import Material
from .places import slice_mean
from .section import CONTACT


class Base(NamedTuple):
    """What strength may depend on, for each slice."""

    # The soil's overburden, kPa.
    stress: Array
    # dz/dx.
    gradient: Array
    # From the piezometric line, kPa.
    pore_pressure: Numbers


def properties_of(materials: Sequence[Material]) -> Array:
    """(5, materials): unit weight, its gain when saturated, cohesion, tan φ and ru."""
    return np.array(
        [
            [m.unit_weight for m in materials],
            [m.saturated_weight - m.unit_weight for m in materials],
            [m.cohesion for m in materials],
            np.tan(np.radians([m.friction for m in materials])),
            [m.ru for m in materials],
        ],
        float,
    )


def base_strength(
    masses: Masses, layers: Sequence[Sequence[Numbers]], base: Base, contacts: bool
) -> Sequence[Numbers]:
    """Cohesion, tan φ and ru, each weighted by the share of the base that lies in each layer."""

    def strength(thickness: Array) -> list[Numbers]:
        # The depth of the slice edges below each top after the first.
        burial = [thickness - depth for depth in masses.depths]
        values = list(layers[0][2:])
        for above, layer, depth in zip(layers, layers[1:], burial):
            gains = [new - old for new, old in zip(layer[2:], above[2:])]
            changing = [row for row, gain in enumerate(gains) if np.ndim(gain) or gain]
            share = _buried_share(depth) if changing else 0.0
            for row in changing:
                values[row] = values[row] + gains[row] * share
        if masses.bedding or masses.width or any(m.envelope for m in masses.materials):
            return _refined(masses, layers, burial, base, values)
        return values

    if not contacts or not masses.depths:
        return strength(masses.thickness)
    # The upper side stays in the ground, since above it lie the layers that have no thickness.
    upper = strength(np.maximum(masses.thickness - CONTACT, 1e-12))
    lower = strength(masses.thickness + CONTACT)
    weaker = upper[0] + base.stress * upper[1] <= lower[0] + base.stress * lower[1]
    return [np.where(weaker, up, down) for up, down in zip(upper, lower)]


def _refined(
    masses: Masses,
    layers: Sequence[Sequence[Numbers]],
    burial: Sequence[Array],
    base: Base,
    plain: Sequence[Numbers],
) -> list[Numbers]:
    """With curved envelopes, bedding and the resistance of the flanks."""
    cohesion, tan_friction, ru = plain
    depths = [slice_mean(depth) for depth in burial]
    material = np.broadcast_to(masses.fills[0], base.stress.shape)
    for depth, fill in zip(depths, masses.fills[1:]):
        material = np.where(depth > 0, fill, material)
    water = np.maximum(base.pore_pressure, ru * base.stress)
    cos_squared = 1 / (1 + base.gradient**2)
    normal = np.maximum(base.stress * cos_squared - water, 0.0)

    for index, soil in enumerate(masses.materials):
        if soil.envelope:
            intercept, slope = envelope_chord(soil.envelope, normal)
            caps = (material == index) & (
                intercept + slope * normal < cohesion + tan_friction * normal
            )
            cohesion = np.where(caps, intercept, cohesion)
            tan_friction = np.where(caps, slope, tan_friction)
    for beds in masses.bedding:
        off = np.abs(np.degrees(np.arctan(base.gradient)) + beds.dip)
        share = np.clip((1 - np.minimum(off, 180 - off) / beds.spread) / 0.9, 0, 1)
        less_friction = tan_friction - np.tan(np.radians(beds.friction))
        weaker = cohesion - beds.cohesion + less_friction * normal > 0
        share = share * (beds.bedded[material] & weaker & beds.present)
        # Rock may be a hundred times as cohesive as its contacts. Mixed by ratio, it leaves a
        # trough of weakness that is wide enough for a search to find.
        cohesion = (cohesion + 1) * ((beds.cohesion + 1) / (cohesion + 1)) ** share - 1
        tan_friction = tan_friction - share * less_friction
    if masses.width:
        height = masses.height
        # A flank passes through the body, not through the weak band at its base.
        halfway = sum((depth > height / 2 for depth in depths), np.zeros(height.shape, np.intp))
        body = [
            sum(values[row] * (halfway == i) for i, values in enumerate(layers)) for row in (2, 3)
        ]
        flank = flank_resistance(body[0], body[1], np.maximum(base.stress - water, 0.0), height)
        cohesion = cohesion + 2 * flank * np.sqrt(cos_squared) / masses.width
    return [cohesion, tan_friction, ru]


def envelope_chord(points: Sequence[tuple[float, float]], normal: Array) -> tuple[Array, Array]:
    """Cohesion and tan φ of the envelope's chord at each normal stress. VNIMI 1998, formula 5.9.

    Strength is not extrapolated: it falls to the origin below the tests, and is level above them.
    """
    stress, shear = np.transpose(points if points[0][0] == 0 else [(0.0, 0.0), *points])
    slopes = np.append(np.diff(shear) / np.diff(stress), 0.0)
    chord = np.searchsorted(stress[1:], normal, side="right")
    return (shear - slopes * stress)[chord], slopes[chord]


def flank_resistance(
    cohesion: Numbers, tan_friction: Numbers, stress: Numbers, height: Numbers
) -> Numbers:
    """Of one flank per metre of section, kN/m: tan²(45° − φ/2)·h·(c + σ·tan φ / 2).

    σ is the effective overburden at the base. VNIMI 1998, appendix 7, formula 6.
    """
    lateral = (np.sqrt(1 + tan_friction**2) - tan_friction) ** 2
    return lateral * height * (cohesion + stress * tan_friction / 2)


def _buried_share(depth: Array) -> Array:
    """The share of each base over which a depth that is linear between its edges is positive."""
    buried, size = np.maximum(depth, 0.0), np.abs(depth)
    return (buried[1:] + buried[:-1]) / (size[1:] + size[:-1] + 1e-30)
