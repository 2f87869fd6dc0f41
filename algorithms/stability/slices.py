"""The slice table that every method reads, built for many trial surfaces at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Numbers
from .places import lookup_of, positive_mean, slice_mean
from .section import Section
from .strength import Base, base_strength, properties_of
from .support_forces import support_forces
from .surfaces import Surfaces
from .water_forces import NO_FORCES, face_forces, pond_forces


@dataclass(frozen=True, eq=False)
class Slices:
    """Arrays are (slices, trials), from left to right; a force that is absent is the number 0.

    Forces are kN per metre. Angles and horizontal forces are positive in the direction of
    movement: α > 0 where the base descends.
    """

    section: Section
    surfaces: Surfaces
    # As `properties_of` gives them, perhaps with a last axis of trials.
    properties: Array
    kh: Numbers
    # (trials,): 1 if the mass moves towards greater x, else −1.
    direction: Array
    width: Array
    length: Array
    sin: Array
    cos: Array
    # Mean vertical thickness.
    height: Array
    weight: Array
    # Weight, surcharge, ponded water and the pull of anchors.
    vertical: Array
    horizontal: Numbers
    # Of the horizontal forces, about the middle of the base.
    moment: Numbers
    cohesion: Numbers
    tan_friction: Numbers
    pore_pressure: Numbers
    # For methods that use buoyant weights in place of water pressures: the weight of the water
    # that the soil displaces, the fall of the piezometric line per metre, and the parts of
    # `vertical` and `horizontal` that hydrostatic pressure gives.
    buoyancy: Numbers = 0.0
    water_gradient: Numbers = 0.0
    pond_weight: Numbers = 0.0
    water_push: Numbers = 0.0


def cut(
    section: Section,
    surfaces: Surfaces,
    properties: Array | None = None,
    kh: Numbers = None,
    contacts: bool = False,
) -> Slices:
    """Slice the masses above `surfaces`.

    `properties`, shaped (properties, materials, trials), and `kh` may give each trial its own
    values. With `contacts`, a base that runs along a contact takes the weaker side's strength.
    """
    x, z, lookup = surfaces.x, surfaces.z, lookup_of(section)
    kh = section.kh if kh is None else kh
    shaken = np.ndim(kh) > 0 or kh > 0
    places = surfaces.places or lookup.places(x)
    width, rise, base = x[1:] - x[:-1], z[1:] - z[:-1], slice_mean(z)
    length = np.sqrt(width * width + rise * rise)
    # The ground's exact mean over each slice, so that benches narrower than a slice still count.
    area = lookup.area_to(places)
    height = np.maximum((area[1:] - area[:-1]) / width - base, 0.0)

    water = section.water
    head = None if water is None else lookup.water(places) - z
    wet = None if head is None else positive_mean(head)
    table = properties_of(section.materials) if properties is None else properties
    layers = _layer_properties(section, x, table)
    depths = lookup.depths(places)
    # How much of each slice's height lies below each layer's top.
    under = [height, *(np.maximum(height - slice_mean(depth), 0.0) for depth in depths)]
    stress, stress_moment = _overburden(layers, under, wet, shaken)
    weight = stress * width
    pore_pressure: Numbers = 0.0
    buoyancy: Numbers = 0.0
    if water is not None and wet is not None:
        pore_pressure = water.unit_weight * wet
        buoyancy = water.unit_weight * np.minimum(wet, height) * width
    thickness = places.ground - z
    cohesion, tan_friction, ru = base_strength(
        section,
        layers,
        [thickness - depth for depth in depths],
        Base(surfaces, stress, rise / width, pore_pressure),
        contacts,
    )
    if np.ndim(ru) or ru:
        pore_pressure = np.maximum(pore_pressure, ru * stress)

    vertical = weight
    for load in section.loads:
        loaded = np.clip(x, load.x0, load.x1)
        vertical = vertical + load.pressure * (loaded[1:] - loaded[:-1])
    pond = lookup.pond(places)
    sin = -rise / length
    direction = _direction(
        section, thickness, vertical if pond is None else vertical - buoyancy, sin
    )

    ponded = NO_FORCES if pond is None else pond_forces(section, places, pond, width, base, height)
    on_faces = face_forces(section, x, thickness, head, pond, rise)
    if pond is not None:
        vertical = vertical + ponded.weight
    horizontal = _turned(ponded.push + on_faces.push, direction)
    moment = _turned(ponded.moment + on_faces.moment, direction)
    for support in section.supports:
        back, down, turning = support_forces(section, support, x, base, weight, direction)
        horizontal, vertical, moment = horizontal - back, vertical + down, moment - turning
    if shaken:
        horizontal, moment = horizontal + kh * weight, moment + kh * stress_moment * width
    if np.ndim(pore_pressure):
        # Water cannot lift more than the whole slice: effective stress stops at zero.
        pore_pressure = np.minimum(pore_pressure, vertical / width)
    return Slices(
        section=section,
        surfaces=surfaces,
        properties=table,
        kh=kh,
        direction=direction,
        width=width,
        length=length,
        sin=sin * direction,
        cos=width / length,
        height=height,
        weight=weight,
        vertical=vertical,
        horizontal=horizontal,
        moment=moment,
        cohesion=cohesion,
        tan_friction=tan_friction,
        pore_pressure=pore_pressure,
        buoyancy=buoyancy,
        water_gradient=0.0 if head is None else (head[:-1] - head[1:] - rise) * direction / width,
        pond_weight=ponded.weight,
        water_push=_turned(ponded.hydrostatic + on_faces.hydrostatic, direction),
    )


def _direction(section: Section, thickness: Array, load: Array, sin: Array) -> Array:
    """Away from the tension crack, or else the way that the weight drives."""
    if section.crack is not None and section.crack.depth > 0:
        return np.where(thickness[0] >= thickness[-1], 1.0, -1.0)
    return np.where(np.einsum("ij,ij->j", load, sin) >= 0, 1.0, -1.0)


def _turned(force: Numbers, direction: Array) -> Numbers:
    return force * direction if isinstance(force, np.ndarray) else 0.0


def _layer_properties(section: Section, x: Array, table: Array) -> list[Sequence[Numbers]]:
    """For each layer, its properties in shapes that broadcast over the slices."""
    layers: list[Sequence[Numbers]] = []
    lookup, middle = lookup_of(section), None
    for fill, uniform in zip(section.fills, lookup.uniform):
        if uniform:
            layers.append(list(table[:, fill[0]]))
            continue
        if middle is None:
            middle = lookup.segments(slice_mean(x))
        material = fill.take(middle)
        if table.ndim == 2:
            layers.append([row.take(material) if np.ptp(row) else row[0] for row in table])
        else:
            layers.append(list(table[:, material, np.arange(x.shape[1])]))
    return layers


def _overburden(
    layers: Sequence[Sequence[Numbers]],
    under: Sequence[Array],
    wet: Array | None,
    with_moment: bool,
) -> tuple[Array, Numbers]:
    """The soil's vertical stress on each base, and its moment of height about the base."""
    parts = [(layers[0][0], under[0])]
    parts += [(layer[0] - above[0], h) for above, layer, h in zip(layers, layers[1:], under[1:])]
    if wet is not None:
        for above, layer, height in zip([(0.0, 0.0), *layers], layers, under):
            gain = layer[1] - above[1]
            if np.ndim(gain) or gain:
                parts.append((gain, np.minimum(height, wet)))
    stresses = [gain * thickness for gain, thickness in parts]
    moments = (0.5 * stress * thickness for stress, (_, thickness) in zip(stresses, parts))
    return sum(stresses[1:], stresses[0]), sum(moments) if with_moment else 0.0
