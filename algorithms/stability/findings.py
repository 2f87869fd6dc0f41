"""What an analysis of a section finds, in the form that is drawn and stored."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array, with_nulls
from ..geodata.layer import Column
from .maslov_berer import thrust_diagram
from .methods import SOLVERS
from .reinforcement import cuts_of
from .section import CONTACT, Section
from .slices import Slices, cut, ties_of
from .surfaces import Surfaces

# Factors on maps and profiles stop here, so that level ground has a value.
FOS_CAP = 10.0


def lowest(factors: Iterable[float], *, all_needed: bool = False) -> float:
    """The lowest factor, capped; NaN if there is none.

    A factor that is NaN is passed over. With `all_needed` it makes the answer NaN, as it must
    where the answer claims that every one of them was reached.
    """
    values = list(factors) or [np.nan]
    return float(np.minimum((np.minimum if all_needed else np.fmin).reduce(values), FOS_CAP))


@dataclass(frozen=True)
class Limits:
    """Where a search looks. Depths are vertical."""

    min_depth: float = 0.0
    max_depth: float | None = None
    # Only masses that reach into this stretch count. By default it is the whole section.
    span: tuple[float, float] | None = None
    # The distance between the stations of the profile; the shortest mass spans three steps.
    step: float | None = None
    # The worst mass is always refined; the others only if their factor is under this.
    precise_below: float = FOS_CAP
    # The stretches in which a surface must have its upper end, and its lower one.
    entry: tuple[float, float] | None = None
    exit: tuple[float, float] | None = None

    def in_ranges(self, section: Section, ends: Array) -> Array:
        """The left and right `ends` of masses, each moved to the nearest place that it may take."""
        if self.entry is None and self.exit is None:
            return ends
        head, toe = self.entry or (-np.inf, np.inf), self.exit or (-np.inf, np.inf)
        either = np.array(
            [np.clip(ends, *np.transpose(pair)[..., None]) for pair in ((head, toe), (toe, head))]
        )
        moves = np.abs(either - ends).sum(axis=1)
        fall = np.subtract(*section.ground_at(either).swapaxes(0, 1)) * [[1], [-1]]
        # Of the two ways round, that which slides downhill; on level ground, the nearer.
        moves[(fall < -CONTACT) | (either[:, 0] >= either[:, 1])] = np.inf
        return np.where(
            np.isinf(moves).all(axis=0), ends[0], np.where(moves[0] <= moves[1], *either)
        )

    def admits(self, section: Section, ends: Array) -> Array:
        return (np.abs(self.in_ranges(section, ends) - ends) < 1e-6).all(axis=0)


@dataclass(frozen=True, eq=False)
class Slip:
    """One slip surface with its factor."""

    surface: Surfaces
    fos: float
    method: str
    # searched, mapped, estimated or given.
    basis: str = "searched"
    # The factors by other methods on the same surface.
    others: Mapping[str, float] = field(default_factory=dict)
    # The seismic coefficient that `fos` includes.
    kh: float = 0.0
    # The greatest tension between slices, kN/m. Where it is large, the model lacks a tension crack.
    tension: float = np.nan
    # (2, blocks − 1): the sides that a construction drew for the force polygon.
    sides: Array | None = None
    # Whether it is a slab thinner than the least depth, which no check's search finds again.
    slab: bool = False

    @property
    def x(self) -> Array:
        return self.surface.x[:, 0]

    @property
    def z(self) -> Array:
        return self.surface.z[:, 0]

    @property
    def points(self) -> Array:
        """(edges, 2)."""
        return np.column_stack([self.x, self.z])

    @property
    def of_landslide(self) -> bool:
        """Whether it is a mapped landslide's own slip surface."""
        return self.basis in ("mapped", "estimated")

    def spans(self, x: Array) -> Array:
        """Whether each x lies between its ends."""
        return (x >= self.x[0]) & (x <= self.x[-1])

    def depth(self, section: Section) -> float:
        return float((section.ground_at(self.x) - self.z).max())

    def slices(self, section: Section) -> Slices:
        return cut(section, self.surface, kh=self.kh, contacts=self.basis == "given")

    def settled_slices(self, section: Section) -> Slices:
        """With the strengths and the passive forces on which its method settles."""
        s = self.slices(section)
        if s.is_straight or self.method not in SOLVERS:
            return s
        # A circle that was saved as a polyline has no centre for Bishop's method.
        method = "janbu" if self.method == "bishop" and s.surfaces.circle is None else self.method
        return SOLVERS[method].balance(s).slices

    def element_forces(self, section: Section) -> list[float]:
        """T of each element of the reinforcement, kN/m, before a passive one is divided by F."""
        direction = self.slices(section).direction
        return [float(cuts_of(t, self.surface, direction).force.sum()) for t in ties_of(section)]

    def thrust(self, section: Section, required: float) -> Array:
        """The Maslov-Berer thrust at each of `x`, kN/m."""
        return thrust_diagram(self.slices(section), required)[:, 0]


@dataclass(frozen=True)
class BoreholeLog:
    """A borehole projected onto a section."""

    name: str
    x: float
    # Its distance from the section in plan.
    offset: float
    # The level of the top and of the bottom of each interval, and its material's name.
    intervals: tuple[tuple[float, float, str], ...]


@dataclass(frozen=True, eq=False)
class SectionRecord:
    """A section with its results: all that is needed to draw it again, or to rerun it."""

    name: str
    section: Section
    limits: Limits = Limits()
    # The governing one first.
    slips: tuple[Slip, ...] = ()
    stations: Array = field(default_factory=lambda: np.empty(0))
    # Values at the stations, NaN where there is none: fos, fos_seismic, creep_mm_yr.
    profiles: Mapping[str, Array] = field(default_factory=dict)
    required_fos: float = 1.3
    boreholes: tuple[BoreholeLog, ...] = ()
    # (vertices, 3): the section's x, then easting and northing in the results' CRS.
    plan: Array | None = None
    # Surfaces that a search tried, to be drawn. A section file does not keep them.
    trials: tuple[Slip, ...] = ()


SLICE_COLUMNS = (
    Column("slice", "integer", "Slice"),
    Column("x_left", "real", "Left edge", "m"),
    Column("width", "real", "Width", "m"),
    Column("z_base", "real", "Base level", "m"),
    Column("height", "real", "Height", "m"),
    Column("alpha", "real", "Base angle", "°"),
    Column("weight", "real", "Weight", "kN/m"),
    Column("surcharge", "real", "Surcharge and water", "kN/m"),
    Column("horizontal", "real", "Horizontal force", "kN/m"),
    Column("pore_pressure", "real", "Pore pressure", "kPa"),
    Column("cohesion", "real", "Cohesion", "kPa"),
    Column("friction", "real", "Friction angle", "°"),
    Column("thrust", "real", "Thrust", "kN/m"),
)


def slice_rows(section: Section, slip: Slip, required: float) -> list[dict[str, Any]]:
    """The slice table, from left to right. `thrust` acts on each slice's downhill side."""
    s, thrust = slip.settled_slices(section), thrust_diagram(slip.slices(section), required)
    columns = (
        s.surfaces.x[:-1],
        s.width,
        (s.surfaces.z[1:] + s.surfaces.z[:-1]) / 2,
        s.height,
        np.degrees(np.arcsin(s.sin)),
        s.weight,
        s.vertical - s.weight,
        s.horizontal,
        s.pore_pressure,
        s.cohesion,
        np.degrees(np.arctan(s.tan_friction)),
        thrust[1:] if s.direction[0] > 0 else thrust[:-1],
    )
    table = np.hstack([np.broadcast_to(column, s.width.shape) for column in columns])
    return [
        dict(zip((c.name for c in SLICE_COLUMNS), (number, *row)))
        for number, row in enumerate(with_nulls(table), 1)
    ]
