"""The strength at the base of each slice."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Numbers
from .masses import Masses, WeakPlanes
from .material import Material
from .places import slice_mean
from .pore_water import PoreWater
from .section import CONTACT
from .strength_models import Base, envelope_chord


class Layer(NamedTuple):
    """A layer's properties, in shapes that broadcast over the slices."""

    unit_weight: Numbers
    saturated_gain: Numbers
    cohesion: Numbers
    tan_friction: Numbers
    ru: Numbers
    # Only samples have this row of the properties.
    gradient_scatter: Numbers = 0.0


class Bases(NamedTuple):
    """What lies on the base of each slice."""

    # The soil's overburden, kPa.
    stress: Array
    # The weights of ponded water and of everything, kN/m.
    ponded: Numbers
    vertical: Array
    width: Array
    # Of the surface from left to right, m.
    rise: Array
    sin: Array
    # By layer: how much of the slice's height lies below its top.
    under: Sequence[Array]
    water: PoreWater


class Strength(NamedTuple):
    """Each value is weighted by the share of the base that lies in each layer."""

    cohesion: Numbers
    tan_friction: Numbers
    ru: Numbers
    # Without that from `ru`.
    pore_pressure: Numbers
    # 1 for a material that takes a drawdown in three stages, and its d and tan ψ.
    undrained: Numbers = 0.0
    cohesion_cu: Numbers = 0.0
    tan_friction_cu: Numbers = 0.0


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
    masses: Masses, layers: Sequence[Layer], bases: Bases, contacts: bool
) -> Callable[[Array | None], Strength]:
    """As a function of σ′, which only curved envelopes heed. For None they estimate it."""
    plain = not (masses.partial_factors or masses.drawdown or bases.water.own)
    if plain and not any(material.models for material in masses.materials):
        water = bases.water.common.pressure
        fixed = [Strength(each.cohesion, each.tan_friction, each.ru, water) for each in layers]
        found = _on_weaker_side(masses, fixed, bases, contacts)
        return lambda _: found

    each = [_in_layer(masses, index, layer, bases) for index, layer in enumerate(layers)]

    def at(normal: Array | None) -> Strength:
        return _on_weaker_side(masses, [strength(normal) for strength in each], bases, contacts)

    return at


def materials_in(masses: Masses, fill: Numbers) -> list[tuple[Material, Numbers]]:
    """Those of a layer, each with the slices that it fills."""
    if not np.ndim(fill):
        return [(masses.materials[fill], True)]
    present = np.flatnonzero(np.bincount(fill.ravel())).tolist()
    return [(masses.materials[index], fill == index) for index in present]


def _in_layer(
    masses: Masses, index: int, layer: Layer, bases: Bases
) -> Callable[[Array | None], Strength]:
    """As if every base lay in this layer."""
    fill, factors, dtype = masses.fills[index], masses.partial_factors, bases.stress.dtype
    pores, materials = bases.water.in_layer(fill), materials_in(masses, fill)
    plain = Strength(layer.cohesion, layer.tan_friction, layer.ru, pores.pressure)
    if masses.drawdown is not None and any(m.has_cu_envelope for m, _ in materials):
        table = np.array([_cu_envelope(material) for material in masses.materials], dtype).T
        table[1:] /= factors.undrained if factors else 1
        plain = Strength._make((*plain[:4], *table[:, fill]))
    modelled = [(material, inside) for material, inside in materials if material.models]
    if modelled:
        water = np.maximum(pores.pressure, layer.ru * bases.stress)
        base = Base(
            level=slice_mean(masses.surfaces.z) + masses.datum,
            depth=bases.under[index],
            sin=bases.sin,
            consolidation=bases.stress + bases.ponded / bases.width - water,
            normal=normal_estimate(bases, water),
            suction=pores.suction * (layer.ru <= 0),
            gradient_scatter=layer.gradient_scatter,
        )
    divisors = _divisors(masses, fill, dtype)

    def at(normal: Array | None) -> Strength:
        values: Sequence[Numbers] = plain[:2]
        for material, inside in modelled:
            here, changed = base if normal is None else base._replace(normal=normal), plain[:2]
            for model in material.models:
                changed = model.at(here, *changed)
            whole = len(materials) == 1
            values = (
                changed if whole else [np.where(inside, *pair) for pair in zip(changed, values)]
            )
        if factors:
            values = [value / divisor for value, divisor in zip(values, divisors)]
        return plain._replace(cohesion=values[0], tan_friction=values[1])

    if any(material.is_curved for material, _ in modelled):
        return at
    found = at(None)
    return lambda _: found


def normal_estimate(bases: Bases, pore_pressure: Numbers) -> Array:
    """σ′ as if the slices did not press on each other, kPa."""
    return np.maximum(bases.vertical / bases.width - pore_pressure, 0.0) * (1 - bases.sin**2)


def _cu_envelope(material: Material) -> tuple[float, float, float]:
    tan_friction = math.tan(math.radians(material.friction_cu or 0.0))
    return material.has_cu_envelope, material.cohesion_cu or 0.0, tan_friction


def _divisors(masses: Masses, material: Numbers, dtype: np.dtype[np.floating]) -> Sequence[Numbers]:
    """The partial factors on cohesion and tan φ, for an index of a material or an array of them."""
    if masses.partial_factors is None:
        return 1.0, 1.0
    table = masses.partial_factors.divisors([m.has_friction for m in masses.materials])
    return list(table.astype(dtype)[:, material])


def _on_weaker_side(
    masses: Masses, layers: Sequence[Strength], bases: Bases, contacts: bool
) -> Strength:
    if not contacts or not masses.depths:
        return _mixed(masses, layers, bases, masses.thickness)
    # The upper side stays in the ground, since above it lie the layers that have no thickness.
    upper = _mixed(masses, layers, bases, np.maximum(masses.thickness - CONTACT, 1e-12))
    lower = _mixed(masses, layers, bases, masses.thickness + CONTACT)

    def shear(side: Strength) -> Array:
        stress = bases.stress
        if bases.water.own or any(material.models for material in masses.materials):
            stress = normal_estimate(bases, np.maximum(side.pore_pressure, side.ru * stress))
        return side.cohesion + stress * side.tan_friction

    weaker = shear(upper) <= shear(lower)
    return Strength(
        *(up if up is down else np.where(weaker, up, down) for up, down in zip(upper, lower))
    )


def _mixed(masses: Masses, layers: Sequence[Strength], bases: Bases, thickness: Array) -> Strength:
    # The depth of the slice edges below each top after the first.
    burial = [thickness - depth for depth in masses.depths]
    values = list(layers[0])
    for above, layer, depth in zip(layers, layers[1:], burial):
        gains = {
            row: new - old for row, (new, old) in enumerate(zip(layer, above)) if new is not old
        }
        changing = [row for row, gain in gains.items() if np.ndim(gain) or gain]
        share = _buried_share(depth) if changing else 0.0
        for row in changing:
            values[row] = values[row] + gains[row] * share
    if masses.bedding or masses.width or any(m.envelope for m in masses.materials):
        values[:2] = _refined(masses, layers, burial, bases, Strength(*values))
    return Strength(*values)


def _refined(
    masses: Masses,
    layers: Sequence[Strength],
    burial: Sequence[Array],
    bases: Bases,
    plain: Strength,
) -> tuple[Numbers, Numbers]:
    """Cohesion and tan φ with the caps of envelopes, bedding and the resistance of the flanks."""
    cohesion, tan_friction, stress = plain.cohesion, plain.tan_friction, bases.stress
    depths = [slice_mean(depth) for depth in burial]
    material = np.broadcast_to(masses.fills[0], stress.shape)
    for depth, fill in zip(depths, masses.fills[1:]):
        material = np.where(depth > 0, fill, material)
    water = np.maximum(plain.pore_pressure, plain.ru * stress)
    gradient = bases.rise / bases.width
    cos_squared = 1 / (1 + gradient**2)
    normal = np.maximum(stress * cos_squared - water, 0.0)

    for index, soil in enumerate(masses.materials):
        if soil.envelope:
            chord = zip(
                envelope_chord(soil.envelope, normal), _divisors(masses, index, stress.dtype)
            )
            intercept, slope = (value / divisor for value, divisor in chord)
            caps = (material == index) & (
                intercept + slope * normal < cohesion + tan_friction * normal
            )
            cohesion = np.where(caps, intercept, cohesion)
            tan_friction = np.where(caps, slope, tan_friction)
    for beds in masses.bedding:
        bond, tan_beds = _strength_of_planes(masses, beds)
        off = np.abs(np.degrees(np.arctan(gradient)) + beds.dip)
        off, bedded = np.minimum(off, 180 - off), beds.bedded[material] & beds.present
        less_friction = tan_friction - tan_beds
        if beds.within is None:
            weaker = cohesion - bond + less_friction * normal > 0
            share = np.clip((1 - off / beds.spread) / 0.9, 0, 1) * (bedded & weaker)
            # Rock may be a hundred times as cohesive as its contacts. Mixed by ratio, it leaves a
            # trough of weakness that is wide enough for a search to find.
            cohesion = (cohesion + 1) * ((bond + 1) / (cohesion + 1)) ** share - 1
        else:
            beyond = (off - beds.within) / max(beds.spread - beds.within, 1e-6)
            share = (1 - np.clip(beyond, 0, 1)) * bedded
            cohesion = cohesion + share * (bond - cohesion)
        tan_friction = tan_friction - share * less_friction
    if masses.width:
        height = masses.height
        # A flank passes through the body, not through the weak band at its base.
        halfway = sum((depth > height / 2 for depth in depths), np.zeros(height.shape, np.intp))
        body = [
            sum(values[row] * (halfway == i) for i, values in enumerate(layers)) for row in (0, 1)
        ]
        flank = flank_resistance(body[0], body[1], np.maximum(stress - water, 0.0), height)
        cohesion = cohesion + 2 * flank * np.sqrt(cos_squared) / masses.width
    return cohesion, tan_friction


def _strength_of_planes(masses: Masses, beds: WeakPlanes) -> tuple[Numbers, Numbers]:
    cohesion, tan_friction = beds.cohesion, np.tan(np.radians(beds.friction))
    if masses.partial_factors is None:
        return cohesion, tan_friction
    divisors = masses.partial_factors.divisors(beds.friction > 0).astype(masses.height.dtype)
    return cohesion / divisors[0], tan_friction / divisors[1]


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
