"""The ground model in plan. All is in the working frame; materials are indices into the table."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ..arrays import Array
from ..geodata.frame import Frame
from ..geodata.surface import Surface
from .columns import GroundColumns
from .earthquake import Earthquake
from .landslide import Body, Creep, Landslide
from .patches import Patches, pressure_of
from .properties.materials import Materials
from .situation import Situation
from .stretch import Stretch


@dataclass(frozen=True)
class Cover:
    material: int
    thickness: float


@dataclass(frozen=True)
class Stratum:
    material: int
    top: Surface


class Overlay(Protocol):
    """A feature of the site, such as supports or bedding, that both sections and maps must hold."""

    def applied(self, site: Site, stretch: Stretch) -> Stretch: ...

    def on_columns(self, site: Site, columns: GroundColumns) -> GroundColumns: ...


@dataclass(frozen=True, eq=False)
class Site:
    frame: Frame
    terrain: Surface
    materials: Materials
    # The default material.
    material: int = 0
    geology: Patches[int] = field(default_factory=Patches)
    covers: Patches[Cover] = field(default_factory=Patches)
    # From the top down.
    strata: tuple[Stratum, ...] = ()
    landslides: Patches[Landslide] = field(default_factory=Patches)
    slip_surface: Surface | None = None
    water_table: Surface | None = None
    # Below the ground, m: one depth, or a raster of them.
    water_depth: float | Surface | None = None
    # Pressures, kPa.
    loads: Patches[float] = field(default_factory=Patches)
    # Those of them that partial factors leave as they are.
    permanent_loads: Patches[float] = field(default_factory=Patches)
    kh: float = 0.0
    situation: Situation | None = None
    earthquake: Earthquake | None = None
    overlays: tuple[Overlay, ...] = ()
    # Turns a section into its swollen state, or returns the same one if it has no swelling clay.
    softening: Overlay | None = None
    # Slip surfaces and speeds that have been worked out, by landslide row.
    bodies: dict[int, Body | None] = field(default_factory=dict, init=False, repr=False)
    creep: dict[int, Creep] = field(default_factory=dict, init=False, repr=False)

    @property
    def has_water(self) -> bool:
        return self.water_table is not None or self.water_depth is not None

    def water_level(self, x: Array, y: Array, ground: Array) -> Array:
        """The piezometric level; NaN where it is not known."""
        if self.water_table is not None:
            return self.water_table.sample(x, y)
        depth = np.nan if self.water_depth is None else self.water_depth
        return ground - (depth if isinstance(depth, (int, float)) else depth.sample(x, y))

    def pressure(self, x: Array, y: Array) -> Array:
        return pressure_of(self.loads, x, y)

    def bedrock(self, x: Array, y: Array) -> Array:
        """The material under any cover and above any stratum."""
        material = np.full(x.shape, self.material)
        for inside, unit in self.geology.masks(x, y):
            material[inside] = unit
        return material

    def outcrop(self, x: Array, y: Array, ground: Array) -> Array:
        """The material at the surface, landslides aside."""
        material = self.bedrock(x, y)
        for stratum in self.strata:
            material[stratum.top.sample(x, y) >= ground - 0.01] = stratum.material
        for inside, cover in self.covers.masks(x, y):
            material[inside] = cover.material
        return material
