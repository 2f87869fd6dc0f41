"""A section once its clay has swollen: a softened skin and top, and a crack full of water."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...stability.material import VARIANT_MARK, Material
from ...stability.section import Crack, Section
from ...stability.section_json import DECIMALS
from ..columns import GroundColumns, SoilColumns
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
        clay = clay.straightened(self.depth)
        cohesion, brittle = min(self.cohesion, clay.cohesion), clay.cohesion_structural
        return replace(
            clay,
            name=_swollen_name(clay.name),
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

    def on_columns(self, site: Site, columns: GroundColumns) -> GroundColumns:
        layers = columns.layers
        soft = _softened(layers, layers.present, columns.materials, self.skins, lambda at: at)
        if soft is None:
            return columns
        depth, water = (0.0, np.nan) if columns.crack is None else columns.crack
        crack = np.array([np.maximum(soft.cracks, depth), np.where(soft.cracks > 0, 1.0, water)])
        return replace(
            columns,
            layers=SoilColumns(soft.tops, soft.fills).compacted(),
            materials=soft.materials,
            crack=crack if crack[0].any() else None,
            bedded=_with_twins(columns.bedded, self.skins),
        )


@dataclass(frozen=True, eq=False)
class _Swollen:
    tops: Array
    fills: Array
    # The ground's own, then their swollen twins.
    materials: tuple[Material, ...]
    # The depth of the shrinkage cracks under each top of the ground, m.
    cracks: Array


def _softened(
    layers: Stack | SoilColumns,
    presence: Array,
    natural: Sequence[Material],
    skins: Mapping[str, Skin],
    at_tops: Callable[[Array], Array],
) -> _Swollen | None:
    """None if there is no such clay. `at_tops` takes values from the fills' places to the tops'."""
    materials = list(natural)
    twins, depths = np.arange(len(materials)), np.zeros(len(materials))
    for index, material in enumerate(natural):
        if skin := skins.get(material.row_name):
            twins[index], depths[index] = len(materials), skin.depth
            materials.append(skin.softened(material))

    ground, tops, fills = layers.tops[0], [], []
    bottoms = [*layers.tops[1:], np.full(len(ground), -np.inf)]
    cracks, under_clay = np.zeros(len(ground)), np.zeros(presence.shape[1], bool)
    for top, bottom, fill, present in zip(layers.tops, bottoms, layers.fills, presence):
        clay = present & (twins[fill] != fill)
        cracked = ground - at_tops(depths[fill] * clay)
        floor = np.maximum(np.minimum(cracked, top - _BAND * at_tops(clay & ~under_clay)), bottom)
        if (floor < top).any():
            tops.append(top)
            fills.append(twins[fill])
        if (floor > bottom).any():
            tops.append(floor.round(DECIMALS).clip(bottom, top))
            fills.append(fill)
        opened = (cracked < top) & (floor < top)
        cracks = np.maximum(cracks, np.minimum(ground - floor, depths.max()) * opened)
        under_clay = np.where(present, clay, under_clay)
    if np.max(fills) < len(natural):
        return None
    return _Swollen(np.array(tops), np.array(fills), tuple(materials), cracks)


def _with_twins(names: tuple[str, ...], skins: Mapping[str, Skin]) -> tuple[str, ...]:
    clays = (name for name in names if name.partition(VARIANT_MARK)[0] in skins)
    return (*names, *map(_swollen_name, clays))


def _swollen_name(name: str) -> str:
    row, mark, values = name.partition(VARIANT_MARK)
    return row + _SWOLLEN + mark + values


def swollen(section: Section, skins: Mapping[str, Skin]) -> Section:
    """The very same section if it has no such clay."""
    stack = Stack(section.tops, section.fills)
    soft = _softened(stack, stack.present, section.materials, skins, at_nodes)
    if soft is None:
        return section
    crack = round(float(soft.cracks.max()), DECIMALS)
    shrinks = (soft.cracks[1:] > 0) & (soft.cracks[:-1] > 0)
    # Rain fills the cracks of the clay, not those of other ground along the same line.
    borders = section.x[np.diff(~shrinks, prepend=False, append=False)].tolist()
    dry = tuple(zip(borders[::2], borders[1::2]))
    if section.crack is not None and crack:
        crack, dry = max(crack, section.crack.depth), ()
    used, renumbered = np.unique(soft.fills, return_inverse=True)
    return replace(
        section,
        tops=soft.tops,
        fills=renumbered.reshape(soft.fills.shape),
        materials=tuple(soft.materials[index] for index in used),
        crack=Crack(crack, crack, dry) if crack else section.crack,
        bedding=tuple(
            replace(b, materials=_with_twins(b.materials, skins)) for b in section.bedding
        ),
    )
