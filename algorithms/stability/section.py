"""The model of a 2D section. Lengths are metres, z is up, and the slope may face either way."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from .material import WATER_UNIT_WEIGHT, Material

# A base within this distance of a contact between layers may take the weaker side, m.
CONTACT = 1e-3


@dataclass(frozen=True, eq=False)
class Water:
    """Levels at the section's nodes."""

    # Pore pressure is the unit weight times the vertical distance below this line.
    line: Array
    # The surface of free water, which presses on the ground wherever it lies above it.
    pond: Array
    unit_weight: float = WATER_UNIT_WEIGHT


@dataclass(frozen=True)
class Load:
    """Uniform vertical pressure on the ground, kPa."""

    x0: float
    x1: float
    pressure: float


@dataclass(frozen=True)
class Crack:
    """A vertical tension crack at the upper end of every slip surface."""

    depth: float
    water_depth: float = 0.0
    # The stretches, each from x0 to x1, in which it holds no water but the groundwater.
    dry: tuple[tuple[float, float], ...] = ()

    def is_dry(self, x: Array) -> Array:
        dry = np.zeros(np.shape(x), bool)
        for x0, x1 in self.dry:
            dry |= (x >= x0) & (x <= x1)
        return dry


@dataclass(frozen=True)
class Support:
    """A row of piles or anchors. It acts on the masses whose base it crosses."""

    x: float
    # kN per metre of slope, against the movement.
    force: float
    # The level of its lower end. A slip surface that passes beneath it gets no help.
    bottom: float
    # The force's angle below the horizontal, degrees. Above 0 it is a tendon with its plate at x.
    inclination: float = 0.0


@dataclass(frozen=True)
class Bedding:
    """Weak planes that run everywhere through some materials between two places."""

    x0: float
    x1: float
    # The apparent dip, degrees: positive where the planes descend towards greater x.
    dip: float
    cohesion: float
    friction: float
    materials: tuple[str, ...]
    # A base this many degrees off the planes has the mass's strength again. Nearer to them it
    # steps from plane to plane, and within a tenth of this it has their strength alone.
    spread: float = 20.0


@dataclass(frozen=True, eq=False)
class Section:
    """Every line is straight between the nodes `x`, which increase strictly."""

    x: Array
    # (layers, nodes). Row 0 is the ground, and no row rises above the one before it.
    tops: Array
    # (layers, nodes − 1): the index in `materials` of each layer between two nodes.
    fills: Array
    materials: tuple[Material, ...]
    # The level of a rigid base, which a slip surface may touch but not cross.
    base_z: float | None = None
    water: Water | None = None
    loads: tuple[Load, ...] = ()
    kh: float = 0.0
    crack: Crack | None = None
    supports: tuple[Support, ...] = ()
    bedding: tuple[Bedding, ...] = ()
    # Of a slide along the slope, if the resistance of its two flanks counts.
    width: float | None = None

    @property
    def ground(self) -> Array:
        return self.tops[0]

    def ground_at(self, x: Array) -> Array:
        return np.interp(x, self.x, self.ground)

    def on_nodes(self, x: Array, level: Callable[[Array], Array]) -> Section:
        """`level` takes each of its lines to the nodes `x`."""
        segment = (np.searchsorted(self.x, (x[1:] + x[:-1]) / 2) - 1).clip(0, len(self.x) - 2)
        water = self.water
        return replace(
            self,
            x=x,
            tops=np.array([level(top) for top in self.tops]),
            fills=self.fills[:, segment],
            water=water and replace(water, line=level(water.line), pond=level(water.pond)),
        )

    def with_materials(self, change: Callable[[Material], Material]) -> Section:
        return replace(self, materials=tuple(change(m) for m in self.materials))
