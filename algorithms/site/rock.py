"""What rock adds to a section: bedding, jointing, undermining, the tension crack and the flanks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array, runs
from ..stability.material import Material
from ..stability.rock import section_dip, tension_crack_depth
from ..stability.section import Bedding, Crack, Section
from .columns import GroundColumns
from .model import Site
from .patches import Item, Patches
from .stretch import Stretch

# Mining reduces a cohesion, so a curved envelope first becomes its chord down to this depth, m.
_UNDERMINED_DEPTH = 100.0
# VNIMI 1998, appendix 19, at the weak end of each range: the share of its cohesion that rock keeps
# above a mined seam, and the most that this can be, kPa.
UNDERMINED = {
    "caved": (1.0, 9.8),
    "broken": (1.0, 20.0),
    "fissured": (1 / 6, np.inf),
    "sagging": (1 / 2, np.inf),
}


@dataclass(frozen=True)
class Beds:
    """Degrees and kPa. The direction is clockwise from the grid's north; NaN if not known."""

    dip: float
    direction: float
    # Along the contacts; None if it is not known.
    cohesion: float | None = None
    friction: float | None = None


@dataclass(frozen=True, eq=False)
class Rock:
    beds: Patches[Beds] = field(default_factory=Patches)
    # Keys of `UNDERMINED`.
    undermined: Patches[str] = field(default_factory=Patches)
    # The share of the tension crack that holds water; None for no crack.
    crack_water: float | None = None
    slide_width: float | None = None

    def applied(self, site: Site, stretch: Stretch) -> Stretch:
        section = stretch.section
        relief = float(np.ptp(section.ground))
        middles = (section.x[1:] + section.x[:-1]) / 2
        x, y = stretch.trace.points(middles)
        zones = _on_top(self.undermined, x, y)
        materials, fills = _undermined(section.materials, section.fills, zones)
        section = replace(section, materials=materials, fills=fills)
        section = section.with_materials(lambda material: material.in_slope(relief))
        bedding, flags = _bedding(site, stretch, section, _on_top(self.beds, x, y))
        if self.crack_water is not None:
            section = replace(section, crack=_crack(section, self.crack_water))
        section = replace(section, bedding=bedding, width=self.slide_width)
        return replace(stretch, section=section, flags=stretch.flags | flags)

    def on_columns(self, site: Site, columns: GroundColumns) -> GroundColumns:
        x, y, layers = columns.x, columns.y, columns.layers
        zones = _on_top(self.undermined, x, y)
        materials, fills = _undermined(columns.materials, layers.fills, zones)
        materials = tuple(material.in_slope(columns.relief) for material in materials)
        beds, crack = np.full((4, len(x)), np.nan), None
        for inside, found in _on_top(self.beds, x, y):
            if found.cohesion is not None and found.friction is not None:
                beds[:, inside] = [
                    [found.dip],
                    [found.direction],
                    [found.cohesion],
                    [found.friction],
                ]
        if self.crack_water is not None:
            depth = np.where(layers.present, _crack_depths(materials)[fills], np.inf).min(axis=0)
            crack = np.array(
                [np.minimum(depth, columns.relief / 2), np.full(len(x), self.crack_water)]
            )
        return replace(
            columns,
            layers=replace(layers, fills=fills),
            materials=materials,
            crack=crack,
            beds=None if np.isnan(beds).all() else beds,
            bedded=_bedded_materials(site, materials),
            slide_width=self.slide_width,
        )

    def beds_at(self, x: Array, y: Array) -> list[tuple[Array, Beds]]:
        """Each attitude that holds at any of the points, and at which."""
        return _on_top(self.beds, x, y)


def rock_of(site: Site) -> Rock:
    return next((overlay for overlay in site.overlays if isinstance(overlay, Rock)), Rock())


def _on_top(patches: Patches[Item], x: Array, y: Array) -> list[tuple[Array, Item]]:
    """Where each item shows, with the smaller polygon on top and equal items joined."""
    shown: dict[Item, Array] = {}
    free = np.ones(x.shape, bool)
    for inside, item in reversed(list(patches.masks(x, y))):
        shown[item] = shown.get(item, False) | (inside & free)
        free &= ~inside
    return [(inside, item) for item, inside in shown.items() if inside.any()]


def _undermined(
    sound: tuple[Material, ...], fills: Array, zones: list[tuple[Array, str]]
) -> tuple[tuple[Material, ...], Array]:
    if not zones:
        return sound, fills
    materials, fills = list(sound), fills.copy()
    for inside, zone in zones:
        fills[:, inside] += len(materials)
        materials += [loosened(material, zone) for material in sound]
    used, index = np.unique(fills, return_inverse=True)
    return tuple(materials[i] for i in used), index.reshape(fills.shape)


def loosened(material: Material, zone: str) -> Material:
    share, most = UNDERMINED[zone]
    material = material.straightened(_UNDERMINED_DEPTH)
    specimen = material.cohesion_specimen
    return replace(
        material.with_cohesion(min(share * material.cohesion, most)),
        name=f"{material.name} ({zone})",
        cohesion_specimen=None if specimen is None else min(share * specimen, most),
        cohesion_joint=min(share * material.cohesion_joint, most),
        cohesion_frozen=None,
    )


def _bedding(
    site: Site, stretch: Stretch, section: Section, found: list[tuple[Array, Beds]]
) -> tuple[tuple[Bedding, ...], set[str]]:
    if not found:
        return (), set()
    names = _bedded_materials(site, section.materials)
    middles = (section.x[1:] + section.x[:-1]) / 2
    heading = np.degrees(np.arctan2(*stretch.trace.tangents(middles)))
    fall = -np.degrees(np.arctan2(np.diff(section.ground), np.diff(section.x)))
    asked = (middles > stretch.span[0]) & (middles < stretch.span[1])
    bedding, flags = [], set()
    for inside, beds in found:
        dips = section_dip(beds.dip, heading - beds.direction).round(4)
        undercut = inside & asked & (dips * fall > 0) & (np.abs(fall) > np.abs(dips))
        if (undercut & (np.abs(dips) > (beds.friction or 0))).any():
            flags.add("undercut_bedding")
        if beds.cohesion is None or beds.friction is None:
            flags.add("contact_unknown")
            continue
        edges = section.x.tolist()
        bedding += [
            Bedding(edges[start], edges[end], dip, beds.cohesion, beds.friction, names)
            for dip in np.unique(dips[inside]).tolist()
            for start, end in runs(inside & (dips == dip))
            if names
        ]
    return tuple(bedding), flags


def _bedded_materials(site: Site, materials: Sequence[Material]) -> tuple[str, ...]:
    """All but those that occur only as covers or in landslides."""
    loose: set[int | None] = {cover.material for cover in site.covers.items}
    loose |= {m for slide in site.landslides.items for m in (slide.material, slide.slip_material)}
    loose -= {site.material, *site.geology.items, *(stratum.material for stratum in site.strata)}
    names = {site.materials.all[index].name for index in loose if index is not None}
    return tuple(material.name for material in materials if material.name not in names)


def _crack(section: Section, water: float) -> Crack | None:
    """The least H90 of the section's materials: a deeper crack would hide shallow slides."""
    depth = round(float(min(*_crack_depths(section.materials), np.ptp(section.ground) / 2)), 3)
    return Crack(depth, water * depth) if depth else None


def _crack_depths(materials: Sequence[Material]) -> Array:
    straight = (material.straightened() for material in materials)
    return np.array([tension_crack_depth(m.cohesion, m.friction, m.unit_weight) for m in straight])
