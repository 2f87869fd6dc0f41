"""A section once its clay has swollen: a softened skin and top, and a crack full of water."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...stability.material import Material
from ...stability.section import Crack, Section
from ...stability.section_json import DECIMALS
from ..layering import Stack, at_nodes
from ..model import Site
from ..stretch import Stretch

# The softened band on buried clay, m. A search follows the floor of any weak layer, however thin.
_BAND = 0.05
_SWOLLEN = " (swollen)"


@dataclass(frozen=True)
class Skin:
    """A clay's strength after free swelling, and the depth to which cracks let water in."""

    cohesion: float
    friction: float
    depth: float

    def softened(self, clay: Material) -> Material:
        """Swelling strengthens nothing, and takes the brittle part of the cohesion first."""
        cohesion, brittle = min(self.cohesion, clay.cohesion), clay.cohesion_structural
        return replace(
            clay,
            name=clay.name + _SWOLLEN,
            cohesion=cohesion,
            friction=min(self.friction, clay.friction),
            cohesion_structural=brittle and max(brittle - clay.cohesion + cohesion, 0.0),
            cohesion_specimen=None,
            cohesion_sd=clay.cohesion_sd * cohesion / (clay.cohesion or 1.0),
        )


@dataclass(frozen=True)
class Softening:
    # By the material's name.
    skins: Mapping[str, Skin]

    def applied(self, site: Site, stretch: Stretch) -> Stretch:
        section = swollen(stretch.section, self.skins)
        return stretch if section is stretch.section else replace(stretch, section=section)


def swollen(section: Section, skins: Mapping[str, Skin]) -> Section:
    """The very same section if it has no such clay."""
    materials = list(section.materials)
    twins, depths = np.arange(len(materials)), np.zeros(len(materials))
    for index, material in enumerate(section.materials):
        if skin := skins.get(material.name):
            twins[index], depths[index] = len(materials), skin.depth
            materials.append(skin.softened(material))

    ground, tops, fills, crack = section.ground, [], [], 0.0
    bottoms = [*section.tops[1:], np.full(len(ground), -np.inf)]
    presence = Stack(section.tops, section.fills).present
    under_clay, shrinks = np.zeros((2, len(ground) - 1), bool)
    for top, bottom, fill, present in zip(section.tops, bottoms, section.fills, presence):
        clay = present & (twins[fill] != fill)
        cracked = ground - at_nodes(depths[fill] * clay)
        floor = np.maximum(np.minimum(cracked, top - _BAND * at_nodes(clay & ~under_clay)), bottom)
        if (floor < top).any():
            tops.append(top)
            fills.append(twins[fill])
        if (floor > bottom).any():
            tops.append(floor.round(DECIMALS).clip(bottom, top))
            fills.append(fill)
        opened = (cracked < top) & (floor < top)
        crack = max(crack, (ground - floor)[opened].max(initial=0.0))
        shrinks |= clay & (opened[1:] | opened[:-1])
        under_clay = np.where(present, clay, under_clay)
    if np.max(fills) < len(section.materials):
        return section
    crack = round(min(float(crack), depths.max()), DECIMALS)
    # Rain fills the cracks of the clay, not those of other ground along the same line.
    borders = section.x[np.diff(~shrinks, prepend=False, append=False)].tolist()
    dry = tuple(zip(borders[::2], borders[1::2]))
    if section.crack is not None and crack:
        crack, dry = max(crack, section.crack.depth), ()
    used, renumbered = np.unique(fills, return_inverse=True)
    return replace(
        section,
        tops=np.array(tops),
        fills=renumbered.reshape(len(fills), -1),
        materials=tuple(materials[index] for index in used),
        crack=Crack(crack, crack, dry) if crack else section.crack,
        bedding=tuple(
            replace(b, materials=(*b.materials, *(n + _SWOLLEN for n in b.materials if n in skins)))
            for b in section.bedding
        ),
    )
