"""What a wall is made of, and why it may need watching. VNIMI 1998, clauses 3.9 to 3.11."""

from __future__ import annotations

import math
import re

import numpy as np

from ...arrays import Array
from ...maps.flags import Flags, flags_where
from ...site.model import Site
from ...site.rock import rock_of
from ...stability.material import RIGID_BEDROCK, Material
from ...stability.rock import LEVEL_BEDS, section_dip
from ...stability.section import Section
from .sections import WallSection

# In wall heights: the ground that counts behind the crest and under the toe, and the depth to which
# weak ground is only a cover.
_BEHIND, _BELOW, _COVER = 0.4, 0.3, 0.15
# Weak ground has under this share of the strength of the strongest in the wall.
_WEAK = 0.5
# A clay is plastic with no more friction than this, or than the second if it is named as one.
_PLASTIC, _NAMED_PLASTIC = 15.0, 25.0
_CLAY = re.compile(r"(?i)clay(?!stone|ey)|глин(?!ист)")
_FAULT = re.compile(r"(?i)fault|shear|gouge|разлом|нарушени|дроблени")
# Water over this share of the wall's height, under its crest, has not drained.
_UNDRAINED = 0.25
_PRESENT = 1e-3


def face_materials(cut: WallSection) -> list[Material]:
    """Those that crop out from the crest to the toe, the most extensive first."""
    section, whole = cut.stretch.section, cut.wall.whole
    x = np.clip(section.x, whole.toe, whole.crest)
    middles, lengths = (x[1:] + x[:-1]) / 2, np.hypot(np.diff(x), np.diff(section.ground_at(x)))
    found = section.materials_at(middles, section.ground_at(middles) - 0.05)
    extent = np.bincount(found, lengths)
    return [section.materials[i] for i in np.argsort(-extent, kind="stable") if extent[i] > 0.1]


def reasons_to_monitor(site: Site, cut: WallSection) -> Flags:
    """Of clause 3.10. The publication names the four kinds of wall; the limits are ours."""
    section, whole, height = cut.stretch.section, cut.wall.whole, cut.profile.height
    toe = float(section.ground_at(np.array(whole.toe)))
    middles = (section.x[1:] + section.x[:-1]) / 2
    near = (middles > whole.toe) & (middles < whole.crest + _BEHIND * height)
    anywhere, deep = (
        _materials_between(section, near, toe - _BELOW * height, depth)
        for depth in (0.0, _COVER * height)
    )
    strengths = [_strength(material, height) for material in deep] or [0.0]
    x, y = cut.stretch.trace.points(middles[near])
    water = np.interp(whole.crest, section.x, section.water.line) if section.water else -np.inf
    return flags_where(
        footwall=any(section_dip(beds.dip, turn) > LEVEL_BEDS for beds, turn in cut.beds),
        weak_zone=min(strengths) < _WEAK * max(strengths)
        or any(_FAULT.search(material.name) for material in anywhere)
        or any(inside.any() for inside, _ in rock_of(site).undermined.masks(x, y))
        or cut.stretch.crossings,
        plastic_clay=any(map(_is_plastic, anywhere)),
        undrained=water > toe + _UNDRAINED * height
        or "artesian" in cut.flags
        or any(material.ru > 0.1 for material in deep),
    )


def _materials_between(section: Section, near: Array, floor: float, depth: float) -> list[Material]:
    """Above the level `floor` and more than `depth` under the ground, in the segments `near`."""
    tops = (section.tops[:, 1:] + section.tops[:, :-1]) / 2
    bottoms = np.vstack([np.maximum(tops[1:], floor), np.full(tops.shape[1], floor)])
    present = (np.minimum(tops, tops[0] - depth) - bottoms > _PRESENT) & near
    found = (section.materials[index] for index in np.unique(section.fills[present]))
    return [material for material in found if material != RIGID_BEDROCK]


def _strength(material: Material, height: float) -> float:
    """kPa, under half of the wall's height."""
    straight = material.in_slope(height).straightened(height / 2)
    stress = material.unit_weight * height / 2
    return straight.cohesion + stress * math.tan(math.radians(straight.friction))


def _is_plastic(material: Material) -> bool:
    friction = material.straightened().friction
    creeps = material.viscosity is not None or material.cohesion_structural is not None
    return creeps or friction <= (_NAMED_PLASTIC if _CLAY.search(material.name) else _PLASTIC)
