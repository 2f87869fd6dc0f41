"""Spoil on the ground: its surface in plan, and its layer on a section of the bare ground."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...geodata.grid import Grid
from ...geodata.surface import Surface
from ...site.patches import holds
from ...stability.material import Material
from ...stability.section import Section, Water
from ...stability.section_json import DECIMALS

# The thickness of the band that carries the strength of the contact under a dump, m.
_BAND = 0.05
_MOST_SEGMENTS = 300
# Few enough for their distances from every segment to stay in the CPU's cache.
_POINTS_AT_ONCE = 50


@dataclass(frozen=True)
class Fill:
    spoil: Material
    contact: Material | None = None
    # Every head above the ground is then pore pressure, and none is free water.
    hydraulic: bool = False


@dataclass(frozen=True, eq=False)
class SurveyedDump:
    """The ground with a dump on it, where a surface of that is known."""

    base: Surface
    top: Surface

    @property
    def grid(self) -> Grid:
        return self.base.grid

    def sample(self, x: Array, y: Array) -> Array:
        top = self.top.sample(x, y)
        return np.where(np.isnan(top), self.base.sample(x, y), top)


@dataclass(frozen=True, eq=False)
class DesignedDump:
    """The ground with a dump whose faces rise from an outline to a level platform."""

    base: Surface
    outline: BaseGeometry
    # (2, 3, segments): x, y and z at the start and at the end of each piece of the toe.
    toe: Array
    platform: float
    gradient: float

    @classmethod
    def of(cls, base: Surface, outline: BaseGeometry, height: float, angle: float) -> DesignedDump:
        """The platform is `height` above the toe's lowest point; NaN if any of that is unknown."""
        step = max(2 * base.grid.cell, outline.length / _MOST_SEGMENTS)
        rings = shapely.get_rings(shapely.get_parts(outline.simplify(0.02).segmentize(step)))
        points, ring = shapely.get_coordinates(rings, return_index=True)
        points = np.vstack([points.T, base.sample(*points.T)])
        toe = np.array([points[:, :-1], points[:, 1:]])[..., np.diff(ring) == 0]
        return cls(base, outline, toe, points[2].min() + height, np.tan(np.radians(angle)))

    @property
    def grid(self) -> Grid:
        return self.base.grid

    def sample(self, x: Array, y: Array) -> Array:
        levels = self.base.sample(x, y).ravel()
        inside = np.flatnonzero(holds(self.outline, x, y).ravel() & (levels < self.platform))
        for start in range(0, len(inside), _POINTS_AT_ONCE):
            at = inside[start : start + _POINTS_AT_ONCE]
            faces = self._faces(x.ravel()[at, None], y.ravel()[at, None])
            levels[at] = np.maximum(levels[at], np.minimum(faces, self.platform))
        return levels.reshape(np.shape(x))

    def _faces(self, x: Array, y: Array) -> Array:
        """The lowest of the cones that rise at the face's angle from every point of the toe."""
        (x0, y0, z0), (dx, dy, dz) = self.toe[0], self.toe[1] - self.toe[0]
        length = np.hypot(dx, dy)
        along = ((x - x0) * dx + (y - y0) * dy) / length
        across = np.abs((x - x0) * dy - (y - y0) * dx) / length
        rise = dz / length
        # On a sloping toe the lowest cone starts downhill of the nearest point.
        shift = rise / np.sqrt(np.maximum(self.gradient**2 - rise**2, 1e-12))
        foot = np.clip(along - shift * across, 0, length)
        distance = np.sqrt((along - foot) ** 2 + across**2)
        return (z0 + rise * foot + self.gradient * distance).min(axis=1)


def resampled(section: Section, x: Array, rise: float = 0.0) -> Section:
    """On other nodes. Past its ends the section goes on at the gradient `rise`."""
    x = np.unique(x.round(3))
    beyond = rise * (x - x.clip(section.x[0], section.x[-1]))
    return section.on_nodes(x, lambda z: (np.interp(x, section.x, z) + beyond).round(DECIMALS))


def with_spoil(bare: Section, top: Array, fill: Fill) -> Section:
    """Spoil is added up to `top` at the nodes. Ground that stands above `top` is dug away."""
    top = top.round(DECIMALS)
    base = np.minimum(bare.tops, top)
    layers = [(top, fill.spoil)]
    if fill.contact is not None:
        layers.append((np.minimum(base[0] + _BAND, top), fill.contact))
    materials = {m.name: m for m in (*bare.materials, *(material for _, material in layers))}
    added = [np.full(len(top) - 1, list(materials).index(material.name)) for _, material in layers]
    water = bare.water
    if water is not None:
        lake = (water.pond > bare.ground + 1e-3) & (not fill.hydraulic)
        pond = np.where(lake, water.pond, np.minimum(water.line, top))
        water = Water(water.line, pond, water.unit_weight)
    return replace(
        bare,
        tops=np.vstack([*(level for level, _ in layers), base]),
        fills=np.vstack([*added, bare.fills]),
        materials=tuple(materials.values()),
        water=water,
    )


def sliding_level(section: Section, fill: Fill) -> Array:
    """In a section with spoil: within the contact, or with none, just within the base."""
    if fill.contact is None:
        return section.tops[1] - _BAND / 2
    return section.tops[1:3].mean(axis=0)
