"""How to shape a wall whose beds dip into the pit. VNIMI 1998, clauses 5.3.4 and 8.1."""

from __future__ import annotations

import math
from dataclasses import dataclass
from math import nan

import numpy as np

from ...maps.flags import Flags, flags_where
from ...site.rock import Beds
from ...stability.material import RIGID_BEDROCK, Material
from ...stability.rock import ALONG_BEDS, LEVEL_BEDS, section_dip
from ...stability.section import Bedding, Section, Water
from .geology import face_materials
from .limits import limit_height
from .mechanisms import Slope
from .rules import STEEP_BEDS, reduced_friction
from .searches import Wall
from .sections import WallSection

# Clause 8.1.2 holds up to this dip, and 8.1.3 above it. Over the second, beds topple: table 3.1.
_GENTLE_BEDS, _STEEPEST_BEDS = 15.5, 70.0
# Clause 8.1.3: steeper contacts usually may not be undercut.
_UNSAFE_TO_UNDERCUT = 20.0


@dataclass(frozen=True)
class Footwall:
    footwall: Flags = frozenset()
    # The limit height of a plane face that is cut along the beds, m.
    bedding_height: float = nan
    unloading_berms: float = nan


def footwall_of(cut: WallSection, required: float, face_angle: float) -> Footwall:
    """For the steepest beds of the wall. `face_angle` is that of its steepest face."""
    dips = [(float(section_dip(beds.dip, turn)), beds) for beds, turn in cut.beds]
    dip, beds = max((pair for pair in dips if pair[0] > 0), key=lambda p: p[0], default=(0, None))
    if beds is None or dip <= LEVEL_BEDS:
        return Footwall()
    if dip <= _GENTLE_BEDS:
        return Footwall(flags_where(weight_toe=True))
    undercut = face_angle > dip + ALONG_BEDS
    known = beds.friction is not None
    slides = dip > (reduced_friction(beds.friction, required) if known else _UNSAFE_TO_UNDERCUT)
    height = _height_along(cut, beds, dip, required) if known and dip <= _STEEPEST_BEDS else nan
    advice = flags_where(
        follow_beds=height >= cut.profile.height,
        unloading_berms=height < cut.profile.height,
        support_undercuts=undercut and slides,
        flatten_faces=dip > STEEP_BEDS and face_angle >= dip,
    )
    berms = math.ceil(cut.profile.height / height) - 1 if height > 0 else nan
    return Footwall(advice, height, max(berms, 0) if height > 0 else nan)


def _height_along(cut: WallSection, beds: Beds, dip: float, required: float) -> float:
    """In the wall's main rock, as wet as the wall is under its crest."""
    section, height = cut.stretch.section, cut.profile.height
    rock = next((material for material in face_materials(cut) if material != RIGID_BEDROCK), None)
    if rock is None:
        return nan
    toe, wet = section.ground_at(np.array(cut.wall.whole.toe)), 0.0
    if section.water is not None:
        level = np.interp(cut.wall.whole.crest, section.x, section.water.line)
        wet = float(np.clip((level - toe) / height, 0, 1))
    plane, slope = _plane_wall(rock.in_slope(height), beds, dip, height, wet)
    return limit_height(plane, Wall(slope, (slope,)), required)


def _plane_wall(
    rock: Material, beds: Beds, dip: float, height: float, wet: float
) -> tuple[Section, Slope]:
    """Water stands along the face up to the share `wet` of its height, and is level behind it."""
    run = height / math.tan(math.radians(dip))
    x = np.unique([-2 * height, 0, wet * run, run, run + 5 * height])
    ground = np.interp(x, [0, run], [0, height])
    level = np.minimum(ground, wet * height)
    contact = Bedding(x[0], x[-1], -dip, beds.cohesion or 0.0, beds.friction or 0.0, (rock.name,))
    section = Section(
        x,
        ground[None],
        np.zeros((1, len(x) - 1), np.intp),
        (rock,),
        water=Water(level, level) if wet else None,
        bedding=(contact,),
    )
    return section, Slope(0.0, run)
