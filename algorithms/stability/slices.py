"""The slice table that every method reads, built for many trial surfaces at once."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Numbers
from .masses import Masses, masses_of
from .places import positive_mean, slice_mean
from .pore_water import pore_water
from .reinforcement import Forces, Holding, Tie, holding_forces, tie_of
from .section import CONTACT, Reinforcement, Section
from .strength import Bases, Layer, base_strength, materials_in, normal_estimate, properties_of
from .support_forces import support_forces
from .surfaces import Surfaces
from .water_forces import face_forces, pond_forces

# The overburden of a sheet is found at so many points.
_POINTS_ON_SHEET = 200


class Undrained(NamedTuple):
    """What a drawdown in three stages needs beyond the slices after it."""

    before: Slices
    # The share of each base that does not drain, and its d and tan ψ.
    share: Array
    cohesion: Array
    tan_friction: Array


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
    # Weight, shaking, surcharge, ponded water and the pull of anchors.
    vertical: Array
    horizontal: Numbers
    # About the middle of the base; positive if it would tip the slice forwards.
    moment: Numbers
    # Of a curved envelope, those of its tangent at `stress`.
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
    kv: Numbers = 0.0
    # Passive reinforcement: its force along each base, which resists as cohesion does, and the rest
    # of it, which is yet to be divided by F and added to the forces above.
    pull: Numbers = 0.0
    pressing: Forces | None = None
    # (trials,): whether reinforcement of either kind acts.
    held: Array | None = None
    # Where envelopes are curved: cohesion and tan φ as a function of σ′, and an estimate of σ′.
    curve: Callable[[Array], Sequence[Numbers]] | None = None
    stress: Numbers = 0.0
    undrained: Undrained | None = None

    @property
    def is_straight(self) -> bool:
        """Whether no strength or force depends on the solution."""
        return self.curve is None and self.pressing is None and self.undrained is None

    @property
    def bond(self) -> Array:
        """The resistance along each base that owes nothing to friction."""
        bond = self.cohesion * self.length
        return bond + self.pull if isinstance(self.pull, np.ndarray) else bond

    @property
    def own_normal(self) -> Array:
        """The effective normal force on each base, were there no forces between the slices."""
        return (
            self.vertical * self.cos - self.horizontal * self.sin - self.pore_pressure * self.length
        )


def base_forces(s: Slices) -> tuple[Array, Array]:
    """The force along each base, and the base's full strength, as if the slice stood alone."""
    return s.vertical * s.sin + s.horizontal * s.cos, s.bond + s.own_normal * s.tan_friction


def cut(
    section: Section,
    surfaces: Surfaces,
    properties: Array | None = None,
    kh: Numbers = None,
    contacts: bool = False,
    kv: Numbers = None,
) -> Slices:
    """Slice the masses above `surfaces`.

    `properties`, shaped (properties, materials, trials), `kh` and `kv` may give each trial its own
    values. With `contacts`, a base that runs along a contact takes the weaker side's strength.
    """
    table = properties_of(section.materials) if properties is None else properties
    kh = section.kh if kh is None else kh
    masses = masses_of(section, surfaces)
    if section.reinforcement or kv is not None:
        masses = replace(
            masses, reinforcement=ties_of(section), kv=section.kv if kv is None else kv
        )
    return slice_table(masses, table, kh, contacts, section)


_TIES: weakref.WeakKeyDictionary[Section, list[Tie]] = weakref.WeakKeyDictionary()


def ties_of(section: Section) -> list[Tie]:
    """One for each element of its reinforcement."""
    if section not in _TIES:
        _TIES[section] = [tie_of(each, _on_sheet(section, each)) for each in section.reinforcement]
    return _TIES[section]


def _on_sheet(section: Section, sheet: Reinforcement) -> Array | None:
    """σ′v along its bonded part, from a narrow slice at each point."""
    if sheet.interface_friction is None:
        return None
    shares = slice_mean(np.linspace(sheet.free_share, 1, _POINTS_ON_SHEET + 1))
    x, z = (start + shares * (end - start) for start, end in zip(sheet.head, sheet.tip))
    edges = x.clip(section.x[0] + CONTACT, section.x[-1] - CONTACT) + np.array(
        [[-CONTACT], [CONTACT]]
    )
    masses = replace(masses_of(section, Surfaces(edges, np.array([z, z]))), kv=0.0, supports=())
    s = slice_table(masses, properties_of(section.materials), 0.0)
    stress = (s.weight + s.pond_weight) / s.width - s.pore_pressure
    return np.where(s.height > 0, np.maximum(stress, 0.0), 0.0)[0]


def slice_table(
    masses: Masses,
    properties: Array,
    kh: Numbers,
    contacts: bool = False,
    section: Section | None = None,
) -> Slices:
    """The forces and strengths of the slices, in the precision of the masses and properties."""
    x, z, height, kv = masses.surfaces.x, masses.surfaces.z, masses.height, masses.kv
    shaken = np.ndim(kh) > 0 or kh > 0
    width, rise = x[1:] - x[:-1], z[1:] - z[:-1]
    length = np.sqrt(width * width + rise * rise)

    wet = None if masses.head is None else positive_mean(masses.head)
    layers = [_layer_properties(fill, properties) for fill in masses.fills]
    # How much of each slice's height lies below each layer's top.
    under = [height, *(np.maximum(height - slice_mean(depth), 0.0) for depth in masses.depths)]
    stress, stress_moment = _overburden(layers, under, wet, shaken)
    weight, water, before = stress * width, pore_water(masses, wet), masses
    if (lowered := masses.drawdown) is not None:
        masses = replace(masses, head=lowered.head, pond=lowered.pond)
        wet = positive_mean(lowered.head)
    buoyancy = 0.0 if wet is None else masses.water_unit_weight * np.minimum(wet, height) * width

    sin = -rise / length
    vertical, turning, direction = _loaded(masses, weight, buoyancy, sin)
    sin *= direction
    ponded, on_faces = pond_forces(masses, width), face_forces(masses, rise)
    if masses.pond is not None:
        vertical = vertical + ponded.weight
    bases = Bases(stress, ponded.weight, vertical, width, rise, sin, under, water)
    strength_at = base_strength(masses, layers, bases, contacts)
    strength = strength_at(None)
    pore_pressure = strength.pore_pressure
    if np.ndim(strength.ru) or strength.ru:
        pore_pressure = np.maximum(pore_pressure, strength.ru * stress)

    horizontal = _turned(ponded.push + on_faces.push, direction)
    moment = _turned(ponded.moment + on_faces.moment + turning, direction)
    for support in masses.supports:
        back, down, turning = support_forces(support, x, z, weight, direction)
        horizontal, vertical, moment = horizontal - back, vertical + down, moment - turning
    if shaken:
        horizontal, moment = horizontal + kh * weight, moment + kh * stress_moment * width
    if np.ndim(kv) or kv:
        vertical = vertical + kv * weight
    if np.ndim(pore_pressure):
        # Water cannot lift more than the whole slice: effective stress stops at zero.
        pore_pressure = np.minimum(pore_pressure, vertical / width)
    if water.own:
        # Ground is not buoyed up by more than the pressure under it.
        buoyancy = np.minimum(buoyancy, np.maximum(pore_pressure * width - ponded.weight, 0.0))
    holding = Holding()
    if masses.reinforcement:
        holding = holding_forces(masses.reinforcement, masses.surfaces, direction)
    if holding.active is not None:
        down, forward, turning = holding.active
        vertical, horizontal, moment = vertical + down, horizontal + forward, moment + turning

    curved, head, undrained = _is_curved(masses), masses.head, None
    if masses.drawdown is not None and np.any(strength.undrained > 1e-6):
        share = np.broadcast_to(strength.undrained, width.shape)
        first = slice_table(replace(before, drawdown=None), properties, kh, contacts, section)
        envelope = (value / np.maximum(share, 1e-6) for value in strength[-2:])
        undrained = Undrained(first, share, *envelope)
    return Slices(
        section=section,
        surfaces=masses.surfaces,
        properties=properties,
        kh=kh,
        direction=direction,
        width=width,
        length=length,
        sin=sin,
        cos=width / length,
        height=height,
        weight=weight,
        vertical=vertical,
        horizontal=horizontal,
        moment=moment,
        cohesion=strength.cohesion,
        tan_friction=strength.tan_friction,
        pore_pressure=pore_pressure,
        buoyancy=buoyancy,
        water_gradient=0.0 if head is None else (head[:-1] - head[1:] - rise) * direction / width,
        pond_weight=ponded.weight,
        water_push=_turned(ponded.hydrostatic + on_faces.hydrostatic, direction),
        kv=kv,
        pull=holding.pull,
        pressing=holding.pressing,
        held=holding.held,
        curve=(lambda normal: strength_at(normal)[:2]) if curved else None,
        stress=normal_estimate(bases, pore_pressure) if curved else 0.0,
        undrained=undrained,
    )


def _loaded(
    masses: Masses, weight: Array, buoyancy: Numbers, sin: Array
) -> tuple[Array, Numbers, Array]:
    """The weight with the loads, their moment as on a `Surcharge`, and the direction of sliding."""
    vertical = weight + masses.surcharge if np.ndim(masses.surcharge) else weight
    factor = masses.partial_factors.variable_load if masses.partial_factors else 1.0
    whole = sum((factor * load.force for load in masses.variable_loads), vertical)
    direction = _direction(masses, whole if masses.pond is None else whole - buoyancy, sin)
    moment = masses.surcharge_moment
    for load in masses.variable_loads:
        counted = (np.einsum("ij,ij->j", load.force, sin) * direction >= 0).astype(
            sin.dtype
        ) * factor
        vertical, moment = vertical + counted * load.force, moment + counted * load.moment
    return vertical, moment, direction


def _is_curved(masses: Masses) -> bool:
    return any(material.is_curved for material in masses.materials) and any(
        material.is_curved for fill in masses.fills for material, _ in materials_in(masses, fill)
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
    return force * direction if isinstance(force, np.ndarray) and force.ndim == 2 else 0.0


def _layer_properties(fill: Numbers, table: Array) -> Layer:
    if not np.ndim(fill):
        return Layer(*table[:, fill])
    if table.ndim == 2:
        return Layer(*(row.take(fill) if np.ptp(row) else row[0] for row in table))
    return Layer(*table[:, fill, np.arange(fill.shape[1])])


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
