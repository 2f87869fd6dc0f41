"""The slice table that every method reads, built for many trial surfaces at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Numbers
from .masses import Masses, masses_of
from .places import positive_mean, slice_mean
from .section import CONTACT, Section
from .strength import Base, base_strength, properties_of
from .support_forces import support_forces
from .surfaces import Surfaces
from .water_forces import face_forces, pond_forces


@dataclass(frozen=True, eq=False)
class Slices:
    """Arrays are (slices, trials), from left to right; a force that is absent is the number 0.

    Forces are kN per metre. Angles and horizontal forces are positive in the direction of
    movement: α > 0 where the base descends.
    """

    # None for the masses of a map.
    section: Section | None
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
    table = properties_of(section.materials) if properties is None else properties
    kh = section.kh if kh is None else kh
    return slice_table(masses_of(section, surfaces), table, kh, contacts, section)


def slice_table(
    masses: Masses,
    properties: Array,
    kh: Numbers,
    contacts: bool = False,
    section: Section | None = None,
) -> Slices:
    """The forces and strengths of the slices, in the precision of the masses and properties."""
    x, z, height, head = masses.surfaces.x, masses.surfaces.z, masses.height, masses.head
    shaken = np.ndim(kh) > 0 or kh > 0
    width, rise = x[1:] - x[:-1], z[1:] - z[:-1]
    length = np.sqrt(width * width + rise * rise)

    wet = None if head is None else positive_mean(head)
    layers = [_layer_properties(fill, properties) for fill in masses.fills]
    # How much of each slice's height lies below each layer's top.
    under = [height, *(np.maximum(height - slice_mean(depth), 0.0) for depth in masses.depths)]
    stress, stress_moment = _overburden(layers, under, wet, shaken)
    weight = stress * width
    pore_pressure: Numbers = 0.0
    buoyancy: Numbers = 0.0
    if wet is not None:
        pore_pressure = masses.water_unit_weight * wet
        buoyancy = masses.water_unit_weight * np.minimum(wet, height) * width
    cohesion, tan_friction, ru = base_strength(
        masses, layers, Base(stress, rise / width, pore_pressure), contacts
    )
    if np.ndim(ru) or ru:
        pore_pressure = np.maximum(pore_pressure, ru * stress)

    vertical = weight + masses.surcharge if np.ndim(masses.surcharge) else weight
    sin = -rise / length
    direction = _direction(masses, vertical if masses.pond is None else vertical - buoyancy, sin)

    ponded, on_faces = pond_forces(masses, width), face_forces(masses, rise)
    if masses.pond is not None:
        vertical = vertical + ponded.weight
    horizontal = _turned(ponded.push + on_faces.push, direction)
    moment = _turned(ponded.moment + on_faces.moment, direction)
    for support in masses.supports:
        back, down, turning = support_forces(support, x, z, weight, direction)
        horizontal, vertical, moment = horizontal - back, vertical + down, moment - turning
    if shaken:
        horizontal, moment = horizontal + kh * weight, moment + kh * stress_moment * width
    if np.ndim(pore_pressure):
        # Water cannot lift more than the whole slice: effective stress stops at zero.
        pore_pressure = np.minimum(pore_pressure, vertical / width)
    return Slices(
        section=section,
        surfaces=masses.surfaces,
        properties=properties,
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


def _direction(masses: Masses, load: Array, sin: Array) -> Array:
    """Away from the tension crack, or else the way that the weight drives."""
    forwards = np.einsum("ij,ij->j", load, sin) >= 0
    if masses.crack is not None:
        # A mapped landslide keeps its own ends, of which neither or both may lie in the ground.
        first, last = masses.thickness[[0, -1]] > CONTACT
        forwards = np.where(np.logical_and(masses.crack.opens, first != last), first, forwards)
    return np.where(forwards, 1, -1).astype(sin.dtype)


def _turned(force: Numbers, direction: Array) -> Numbers:
    return force * direction if isinstance(force, np.ndarray) else 0.0


def _layer_properties(fill: Numbers, table: Array) -> Sequence[Numbers]:
    """In shapes that broadcast over the slices."""
    if not np.ndim(fill):
        return list(table[:, fill])
    if table.ndim == 2:
        return [row.take(fill) if np.ptp(row) else row[0] for row in table]
    return list(table[:, fill, np.arange(fill.shape[1])])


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
