"""The model of a 2D section. Lengths are metres, z is up, and the slope may face either way."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array, Numbers
from .flow_field import FlowField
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
    # Whether the water flows along the line, so that pore pressure is less by cos² of its slope.
    phreatic: bool = False
    # Steady seepage gives the pore pressures in place of `line`, which is then its phreatic line.
    flow: FlowField | None = None


@dataclass(frozen=True)
class Load:
    """Vertical pressure on the ground, kPa."""

    x0: float
    x1: float
    pressure: float
    # At `x1`, if it differs from that at `x0`.
    pressure_end: float | None = None
    variable: bool = False


@dataclass(frozen=True)
class LineLoad:
    x: float
    # Downward, kN/m.
    force: float
    variable: bool = False


@dataclass(frozen=True)
class PartialFactors:
    """Strengths are divided by the first three, and variable loads multiplied by the last."""

    cohesion: float = 1.0
    friction: float = 1.0
    undrained: float = 1.0
    variable_load: float = 1.0

    def divisors(self, has_friction: Numbers) -> Array:
        """Of cohesion and of tan φ, along the first axis."""
        drained = (self.cohesion, self.friction)
        return np.array([np.where(has_friction, f, self.undrained) for f in drained])


@dataclass(frozen=True)
class Reinforcement:
    """A row of anchors or nails, or a sheet. Forces are those of one element, kN."""

    # (x, z) of the end at the face, and of the buried one.
    head: tuple[float, float]
    tip: tuple[float, float]
    tensile: float
    # Along the slope, m.
    spacing: float = 1.0
    # The pull-out resistance per metre of the length `bond_length` next to the tip.
    bond: float | None = None
    bond_length: float | None = None
    # δ of a sheet, degrees, in place of `bond`.
    interface_friction: float | None = None
    # What the head holds; None if it does not fail.
    plate: float | None = None
    # active, or passive: divided by the factor of safety.
    mode: str = "passive"
    # axial, or tangent to the slip surface.
    direction: str = "axial"

    @property
    def length(self) -> float:
        return math.dist(self.head, self.tip)

    @property
    def free_share(self) -> float:
        """The share of its length that has no bond."""
        return 0.0 if self.bond_length is None else max(1 - self.bond_length / self.length, 0.0)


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
    # If given, it has their strength up to this angle, and from there strength rises linearly.
    within: float | None = None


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
    # The vertical seismic coefficient, positive downward.
    kv: float = 0.0
    line_loads: tuple[LineLoad, ...] = ()
    reinforcement: tuple[Reinforcement, ...] = ()
    # By name, the materials that have a piezometric line of their own, or no pore pressure at all.
    own_lines: Mapping[str, Array | None] = field(default_factory=dict)
    # The state after a rapid drawdown from `water`, whose unit weight and `phreatic` hold for both.
    drawdown: Water | None = None
    partial_factors: PartialFactors | None = None

    @property
    def ground(self) -> Array:
        return self.tops[0]

    def ground_at(self, x: Array) -> Array:
        return np.interp(x, self.x, self.ground)

    def materials_at(self, x: Array, z: Array) -> Array:
        """The index in `materials` at each point."""
        layer = sum((np.interp(x, self.x, top) > z for top in self.tops[1:]), np.zeros(len(x), int))
        return self.fills[layer, (np.searchsorted(self.x, x) - 1).clip(0, len(self.x) - 2)]

    def on_nodes(self, x: Array, level: Callable[[Array], Array]) -> Section:
        """`level` takes each of its lines to the nodes `x`."""
        segment = (np.searchsorted(self.x, (x[1:] + x[:-1]) / 2) - 1).clip(0, len(self.x) - 2)
        water, drawdown = (
            state and replace(state, line=level(state.line), pond=level(state.pond))
            for state in (self.water, self.drawdown)
        )
        return replace(
            self,
            x=x,
            tops=np.array([level(top) for top in self.tops]),
            fills=self.fills[:, segment],
            water=water,
            drawdown=drawdown,
            own_lines={name: z if z is None else level(z) for name, z in self.own_lines.items()},
        )

    def with_materials(self, change: Callable[[Material], Material]) -> Section:
        return replace(self, materials=tuple(change(m) for m in self.materials))
