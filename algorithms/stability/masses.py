"""What lies on trial surfaces, as a section or a map looks it up for the slice table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Numbers
from .material import WATER_UNIT_WEIGHT, Material
from .places import lookup_of, slice_mean
from .section import Section, Support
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


def masses_of(section: Section, surfaces: Surfaces) -> Masses:
    x, z, lookup = surfaces.x, surfaces.z, lookup_of(section)
    places, water = surfaces.places or lookup.places(x), section.water
    # The ground's exact mean over each slice, so that benches narrower than a slice still count.
    area = lookup.area_to(places)
    height = np.maximum((area[1:] - area[:-1]) / (x[1:] - x[:-1]) - slice_mean(z), 0.0)
    middle = None if all(lookup.uniform) else lookup.segments(slice_mean(x))
    surcharge: Numbers = 0.0
    for load in section.loads:
        loaded = np.clip(x, load.x0, load.x1)
        surcharge = surcharge + load.pressure * (loaded[1:] - loaded[:-1])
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
        surcharge=surcharge,
        crack=_head_crack(section, x),
        supports=[_restraint(section, support) for support in section.supports],
        bedding=_weak_planes(section, x),
        width=section.width,
    )


def support_reach(section: Section, support: Support) -> float:
    """How far uphill of its head the tip lies, m."""
    if support.inclination <= 0:
        return 0.0
    drop = float(section.ground_at(np.array(support.x))) - support.bottom
    return drop / math.tan(math.radians(support.inclination))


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
        )
        for beds in section.bedding
    ]
