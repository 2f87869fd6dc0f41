"""The force polygon: blocks whose inclined sides carry the ground's full reduced strength.

VNIMI 1998, clauses 5.1.10 and 5.1.11. Vectors are complex numbers, with the real axis pointing into
the slope, and blocks are in order from the head to the toe.
"""

from __future__ import annotations

import weakref
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Numbers
from .equilibrium import Balance, Solution, Solver
from .material import WATER_UNIT_WEIGHT
from .section import Section
from .simplified import ratio
from .slices import Slices, base_forces, cut
from .surfaces import Surfaces
from .thrust_transfer import balancing_factor, carried, from_head, thrust_transfer

_SIDE_SHARES = np.linspace(0, 1, 5)[:, None]
_FLATTEST_SIDE = np.radians(20)
# A side that meets the reaction of its base at a smaller sine than this makes the system singular.
_LEAST_PIVOT = 0.05
# Bases that differ by less, in radians or in tan φ, belong to one block.
_STRAIGHT = 2e-3


@dataclass(frozen=True, eq=False)
class Sides:
    """The boundaries between blocks, shaped (blocks − 1, trials)."""

    # Unit vectors from the slip surface upwards.
    along: Array
    # Cohesion times length, and the water's force, kN/m.
    bond: Array
    water: Array
    tan_friction: Array
    # The load that the upper block gains from the lower because the side is not vertical.
    wedge: Array


class Polygon:
    """Blocks of equally many slices, each block on one straight base."""

    def __init__(self, s: Slices, sides: Sides) -> None:
        count = len(sides.along) + 1

        def summed(values: Numbers) -> Array:
            return from_head(s, values).reshape(count, -1, len(s.surfaces)).sum(axis=1)

        self.sides = sides
        self.base = summed(s.length * (s.cos + 1j * s.sin)) / summed(s.length)
        pressed = np.maximum(s.vertical - s.pore_pressure * s.width, 1e-9)
        self.tan_friction = summed(pressed * s.tan_friction) / summed(pressed)
        self.bond = summed(s.bond)
        uplift = 1j * self.base * summed(s.pore_pressure * s.length)
        self.load = uplift - summed(s.horizontal + 1j * s.vertical) + _shared(sides.wedge)
        driving, resisting = base_forces(s)
        self.estimate = ratio(resisting.sum(axis=0), driving.sum(axis=0), s)

    def misclosure(self, mobilised: Array) -> Array:
        """ΔF, the support that the toe needs when strengths are multiplied by `mobilised`."""
        sides = self.sides
        # Forces are resolved across each base's reaction, which leaves that unknown out.
        across = self.base.conj() * (1 + 1j * mobilised * self.tan_friction)
        # The shear on a side reverses at a convex bend.
        shear = np.where((across[1:] * across[:-1].conj()).imag >= 0, mobilised, -mobilised)
        known = sides.along * (shear * sides.bond - 1j * sides.water)
        thrust = sides.along * (shear * sides.tan_friction - 1j)
        forces = self.load + mobilised * self.bond * self.base + _shared(known)
        pivot = (thrust * across[:-1]).real
        shares = (thrust * across[1:]).real / np.where(pivot > _LEAST_PIVOT, pivot, np.nan)
        return carried(-(forces * across).real, shares)

    def factors(self) -> Array:
        return balancing_factor(self.misclosure, self.estimate)


def _balance(s: Slices, factors: Array) -> Balance:
    """With the stresses of thrust transfer.

    The polygon's own jump from slice to slice, and a curved envelope would never settle on them.
    """
    return Balance(Solution(factors), s, lambda: thrust_transfer.equations(s, None).stress())


def _force_polygon(s: Slices, _: Solution | None) -> Balance:
    """On any surface: a side rises from each bend along the second family of slip lines."""
    dip, strength = from_head(s, np.arcsin(s.sin)), from_head(s, s.tan_friction)
    change = np.diff(strength, axis=0)
    bends = (np.abs(np.diff(dip, axis=0)) > _STRAIGHT) | (np.abs(change) > _STRAIGHT)
    # Between rock and a weak contact, the slip lines are those of the rock.
    tangent = dip[:-1] + np.diff(dip, axis=0) * (0.5 + 0.5 * np.clip(20 * change, -1, 1))
    tan_friction = np.maximum(strength[1:], strength[:-1])
    driving, resisting = base_forces(s)
    factors = ratio(resisting.sum(axis=0), driving.sum(axis=0), s)
    for _pass in range(2):
        friction = np.arctan(tan_friction / np.clip(np.nan_to_num(factors, nan=1.0), 0.5, 1e3))
        angles = np.where(bends, _uncrossed(s, tangent + np.pi / 2 - friction, bends), np.pi / 2)
        sides = sides_of(s, angles, np.where(bends, 0.0, np.inf))
        factors = Polygon(s, sides).factors()
        tan_friction = np.where(bends, sides.tan_friction, tan_friction)
    return _balance(s, factors)


force_polygon = Solver(_force_polygon)


def drawn_polygon(section: Section, surfaces: Surfaces, sides: Array) -> Array:
    """On masses that move left, with given `sides`: (2, blocks − 1, trials), as for `sides_of`.

    The head's crack is part of the drawing, and holds the same share of water as the section's.
    """
    s = cut(replace(section, crack=None), surfaces)
    if section.crack and section.crack.water_depth:
        share = section.crack.water_depth / section.crack.depth
        depth = share * (section.ground_at(surfaces.x[-1]) - surfaces.z[-1])
        more = np.zeros(s.width.shape)
        more[-1] = np.maximum(WATER_UNIT_WEIGHT * depth**2 / 2 - (more + s.water_push)[-1], 0.0)
        s = replace(s, horizontal=s.horizontal + more)
    solver = Solver(lambda s, _: _balance(s, Polygon(s, sides_of(s, *sides)).factors()))
    return np.where(s.direction < 0, solver(s), np.nan)


def sides_of(s: Slices, angles: Array, cracks: Numbers) -> Sides:
    """Sides at `angles` (radians above the horizontal, inwards), up to cracks of these depths."""
    section, count = _without_extras(_section(s)), len(angles)
    x, z = _feet(s, count)
    along = np.exp(1j * angles)
    length = _length_to_ground(section, x, z, -s.direction * along.real, along.imag, cracks)
    run, rise = -s.direction * along.real * length, along.imag * length
    run = np.clip(x + run, section.x[0], section.x[-1]) - x
    run = np.where(np.abs(run) < 1e-4, np.where(x < section.x[-1] - 1e-3, 1e-4, -1e-4), run)
    # Cut as a slip surface, a side yields its own strength and the weight of the wedge above it.
    shares = np.where(run.ravel() > 0, _SIDE_SHARES, _SIDE_SHARES[::-1])
    lines = Surfaces(x.ravel() + run.ravel() * shares, z.ravel() + rise.ravel() * shares)
    properties = np.tile(s.properties, count) if s.properties.ndim == 3 else s.properties
    kh, kv = (np.tile(k, count) if np.ndim(k) else k for k in (s.kh, s.kv))
    above = cut(section, lines, properties, kh, kv=kv)

    def total(values: Numbers) -> Array:
        return np.broadcast_to(values, above.width.shape).sum(axis=0).reshape(x.shape)

    # The vertical through the foot is no real face, so no water presses on it.
    water = total(above.water_push * above.direction) - np.sign(run) * _water_thrust(section, x, z)
    push = total(kh * above.weight) + water * s.direction
    cohesion, tan_friction, weights = above.cohesion, above.tan_friction, above.length
    if above.curve is not None:
        # The stress on a side is not known. The chord up to the overburden lies under the envelope.
        stress = np.maximum(above.vertical / above.width - above.pore_pressure, 1e-3)
        cohesion, (intercept, tangent) = above.curve(0 * stress)[0], above.curve(stress)
        tan_friction, weights = tangent + (intercept - cohesion) / stress, stress * above.length
    return Sides(
        along=along,
        bond=total(cohesion * above.length),
        water=total(above.pore_pressure * above.length),
        tan_friction=total(tan_friction * weights) / total(weights),
        wedge=-np.sign(run * s.direction) * (push + 1j * total(above.vertical)),
    )


def _shared(forces: Array) -> Array:
    """On each block, of forces that act on the block above each side and react on the one below."""
    return np.diff(forces, axis=0, prepend=0, append=0)


def _feet(s: Slices, count: int) -> tuple[Array, Array]:
    each = len(s.width) // (count + 1)
    return from_head(s, s.surfaces.x)[each:-1:each], from_head(s, s.surfaces.z)[each:-1:each]


def _length_to_ground(
    section: Section, x: Array, z: Array, cos: Array, sin: Array, depth: Numbers
) -> Array:
    """How far a rising line runs before it first comes within `depth` of the ground."""
    start = np.zeros(x.shape)
    depth = np.minimum(depth, section.ground_at(x) - z)
    step = np.maximum(section.ground.max() - z, 0.0) / np.maximum(sin, 0.1)
    parts = np.arange(7.0).reshape(-1, 1, 1)
    for _ in range(3):
        step = step / 6
        at = start + step * parts
        cover = section.ground_at(x + cos * at) - z - sin * at - depth
        last = np.minimum(np.logical_and.accumulate(cover[1:] > 0).sum(axis=0), 5)
        start = start + step * last
    before, after = (np.take_along_axis(cover, last[None] + k, axis=0)[0] for k in (0, 1))
    return start + step * np.clip(before / np.maximum(before - after, 1e-12), 0, 1)


def _uncrossed(s: Slices, angles: Array, bends: Array) -> Array:
    """`angles`, turned where a side would cross the one above it or leave the mass."""
    angles = np.clip(angles, _FLATTEST_SIDE, np.pi - _FLATTEST_SIDE)
    (x, z), inward = _feet(s, len(angles)), -s.direction
    length = _length_to_ground(_section(s), x, z, inward * np.cos(angles), np.sin(angles), 0.0)
    head, toe = from_head(s, s.surfaces.x)[[0, -1]] * inward
    wanted = x * inward + length * np.cos(angles)
    top = np.clip(np.minimum.accumulate(np.where(bends, wanted, np.inf)), toe, head)
    turned = np.arctan2(_section(s).ground_at(top * inward) - z, top - x * inward)
    return np.where(top == wanted, angles, np.clip(turned, _FLATTEST_SIDE, np.pi - _FLATTEST_SIDE))


def _water_thrust(section: Section, x: Array, z: Array) -> Numbers:
    """On a vertical from each point up to the ground."""
    if section.water is None:
        return 0.0
    head = np.maximum(np.interp(x, section.x, (section.drawdown or section.water).line) - z, 0.0)
    wetted = np.clip(section.ground_at(x) - z, 0.0, head)
    return section.water.unit_weight * wetted * (head - wetted / 2)


_PLAIN: weakref.WeakKeyDictionary[Section, Section] = weakref.WeakKeyDictionary()


def _without_extras(section: Section) -> Section:
    """Without what acts on a slip surface but not on a side."""
    if section not in _PLAIN:
        _PLAIN[section] = replace(section, crack=None, supports=(), reinforcement=(), width=None)
    return _PLAIN[section]


def _section(s: Slices) -> Section:
    if s.section is None:
        raise ValueError("The force polygon needs a section to draw its sides in")
    return s.section
