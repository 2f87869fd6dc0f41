"""What lies on trial surfaces, as a section or a map looks it up for the slice table."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Numbers
from .material import WATER_UNIT_WEIGHT, Material
from .places import Places, lookup_of, slice_mean
from .reinforcement import Tie
from .section import CONTACT, LineLoad, Load, PartialFactors, Section, Support
from .surfaces import Surfaces


class Restraint(NamedTuple):
    """A `Support` as the trials meet it. Each value is a number, or one for each trial."""

    x: Numbers
    force: Numbers
    bottom: Numbers
    # Below the horizontal, radians.
    angle: Numbers
    # How far uphill of its head the tip lies, m.
    reach: Numbers
    # Of all the supports that share its head.
    total_force: Numbers


class WeakPlanes(NamedTuple):
    """A `Bedding` as the slices meet it. Each value is a number, or one for each slice."""

    present: Numbers
    dip: Numbers
    cohesion: Numbers
    friction: Numbers
    spread: float
    # By material: whether the planes run through it.
    bedded: Array
    within: float | None = None


class Surcharge(NamedTuple):
    """On each slice: a downward force, and that times its distance to the right of the middle."""

    force: Numbers
    moment: Numbers = 0.0


class Drawdown(NamedTuple):
    """`head` and `pond` of the masses once the water has been lowered."""

    head: Array
    pond: Array | None


class HeadCrack(NamedTuple):
    # A number, or one for each trial.
    opens: Numbers
    # (2, trials): the depth of water in a crack at either end; NaN if it holds only groundwater.
    water: Array


@dataclass(frozen=True, eq=False)
class Masses:
    """Arrays are (edges, trials) or (slices, trials), in metres."""

    surfaces: Surfaces
    # At the edges: the ground's level, and its height above the surface.
    ground: Array
    thickness: Array
    # The mean thickness of each slice.
    height: Array
    # At the edges: the depth of the top of each layer after the first.
    depths: Sequence[Array]
    materials: Sequence[Material]
    # Each layer's material: one index, or one for each slice.
    fills: Sequence[Numbers]
    # At the edges: the piezometric head on the surface, and the depth of free water on the ground,
    # which is negative on dry land.
    head: Array | None = None
    pond: Array | None = None
    water_unit_weight: float = WATER_UNIT_WEIGHT
    # On each slice, kN/m.
    surcharge: Numbers = 0.0
    crack: HeadCrack | None = None
    supports: Sequence[Restraint] = ()
    bedding: Sequence[WeakPlanes] = ()
    # Of a slide along the slope, if its flanks resist too.
    width: float | None = None
    # Added to `ground` and the surfaces, it gives true levels. A number, or one for each trial.
    datum: Numbers = 0.0
    kv: Numbers = 0.0
    # Of `surcharge`, as on a `Surcharge`.
    surcharge_moment: Numbers = 0.0
    # Loads that are not in `surcharge`. Each is factored, and counts only on masses that it drives.
    variable_loads: Sequence[Surcharge] = ()
    partial_factors: PartialFactors | None = None
    reinforcement: Sequence[Tie] = ()
    phreatic: bool = False
    # At the edges: the pressure head on the surface, negative for suction, if it is not `head`.
    # That then decides only the saturated weights, and the water against the ends.
    pore_head: Array | None = None
    # The same by the index of each material with a piezometric line of its own; None if it is dry.
    own_heads: Mapping[int, Array | None] = field(default_factory=dict)
    drawdown: Drawdown | None = None


def masses_of(section: Section, surfaces: Surfaces) -> Masses:
    """Without the reinforcement, whose grip `slices.ties_of` works out."""
    x, z, lookup = surfaces.x, surfaces.z, lookup_of(section)
    places, water = surfaces.places or lookup.places(x), section.water
    # The ground's exact mean over each slice, so that benches narrower than a slice still count.
    area = lookup.area_to(places)
    height = np.maximum((area[1:] - area[:-1]) / (x[1:] - x[:-1]) - slice_mean(z), 0.0)
    middle = None if all(lookup.uniform) else lookup.segments(slice_mean(x))
    permanent, variable = Surcharge(0.0), []
    loads = [(load.variable, _pressure(load, x)) for load in section.loads]
    for varies, part in loads + [
        (load.variable, _line_load(load, x)) for load in section.line_loads
    ]:
        if varies and section.partial_factors:
            variable.append(part)
        else:
            permanent = Surcharge(permanent.force + part.force, permanent.moment + part.moment)
    return Masses(
        surfaces=surfaces,
        ground=places.ground,
        thickness=places.ground - z,
        height=height,
        depths=lookup.depths(places),
        materials=section.materials,
        fills=[
            fill[0] if uniform else fill.take(middle)
            for fill, uniform in zip(section.fills, lookup.uniform)
        ],
        head=None if water is None else lookup.water(places) - z,
        pond=lookup.pond(places),
        water_unit_weight=WATER_UNIT_WEIGHT if water is None else water.unit_weight,
        surcharge=permanent.force,
        crack=_head_crack(section, x),
        supports=[_restraint(section, support) for support in section.supports],
        bedding=_weak_planes(section, x),
        width=section.width,
        kv=section.kv,
        surcharge_moment=permanent.moment,
        variable_loads=variable,
        partial_factors=section.partial_factors,
        phreatic=water is not None and water.phreatic,
        pore_head=None if water is None or water.flow is None else water.flow.pressure_head(x, z),
        own_heads=_own_heads(section, places, z) if section.own_lines else {},
        drawdown=_drawdown(section, places, z),
    )


def support_reach(section: Section, support: Support) -> float:
    """How far uphill of its head the tip lies, m."""
    if support.inclination <= 0:
        return 0.0
    drop = float(section.ground_at(np.array(support.x))) - support.bottom
    return drop / math.tan(math.radians(support.inclination))


def _pressure(load: Load, x: Array) -> Surcharge:
    loaded = np.clip(x, load.x0, load.x1)
    pressure: Numbers = load.pressure
    if load.pressure_end is not None:
        pressure = np.interp(slice_mean(loaded), [load.x0, load.x1], [pressure, load.pressure_end])
    return Surcharge(pressure * (loaded[1:] - loaded[:-1]))


def _line_load(load: LineLoad, x: Array) -> Surcharge:
    """On an edge between two slices, each takes half."""
    passed = np.heaviside(x - load.x, 0.5)
    passed[0], passed[-1] = x[0] > load.x, x[-1] >= load.x
    force = load.force * (passed[1:] - passed[:-1])
    return Surcharge(force, force * (load.x - slice_mean(x)))


def _own_heads(section: Section, places: Places, z: Array) -> dict[int, Array | None]:
    lines, level = section.own_lines, lookup_of(section).level
    return {
        index: None if (line := lines[material.name]) is None else level(line, places) - z
        for index, material in enumerate(section.materials)
        if material.name in lines
    }


def _drawdown(section: Section, places: Places, z: Array) -> Drawdown | None:
    water, level = section.drawdown, lookup_of(section).level
    if water is None:
        return None
    ponded = (water.pond > section.ground + CONTACT).any()
    pond = level(water.pond, places) - places.ground if ponded else None
    return Drawdown(level(water.line, places) - z, pond)


def _restraint(section: Section, support: Support) -> Restraint:
    total = sum(other.force for other in section.supports if other.x == support.x)
    angle, reach = math.radians(support.inclination), support_reach(section, support)
    return Restraint(support.x, support.force, support.bottom, angle, reach, total)


def _head_crack(section: Section, x: Array) -> HeadCrack | None:
    crack = section.crack
    if crack is None or crack.depth <= 0:
        return None
    return HeadCrack(True, np.where(crack.is_dry(x[[0, -1]]), np.nan, crack.water_depth))


def _weak_planes(section: Section, x: Array) -> list[WeakPlanes]:
    middle = slice_mean(x) if section.bedding else x
    return [
        WeakPlanes(
            (middle >= beds.x0) & (middle < beds.x1),
            beds.dip,
            beds.cohesion,
            beds.friction,
            beds.spread,
            np.array([material.name in beds.materials for material in section.materials]),
            beds.within,
        )
        for beds in section.bedding
    ]
