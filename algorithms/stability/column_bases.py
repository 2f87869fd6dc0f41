"""The ground on a square lattice, and the bases of the columns into which it cuts a mass.

x is east, y north and z up, in metres from the lattice's first node, which is its north-west one.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, Numbers
from .material import Material

# A base this far above a floor lies on it, and a floor that is no deeper bears no column, m.
ON_FLOOR = 0.002


@dataclass(frozen=True, eq=False)
class Lattice:
    """Arrays end in the nodes, row by row. An axis of 3 holds a value and its gradient in x, y."""

    shape: tuple[int, int]
    spacing: float
    # (3, nodes).
    ground: Array
    # (layers − 1, 3, nodes): the depth of the top of each layer after the first.
    contacts: Array
    # (layers, nodes): indices into `materials`.
    fills: Array
    materials: tuple[Material, ...]
    # Of the piezometric level below the ground; negative above it, and infinite in dry ground.
    water_depth: Array
    # On the ground, kPa.
    pressure: Array
    # The depth of free water.
    pond: Array | None = None

    @cached_property
    def present(self) -> list[Material]:
        return [self.materials[i] for i in np.flatnonzero(np.bincount(self.fills.ravel()))]

    @cached_property
    def is_mohr_coulomb(self) -> bool:
        return not any(material.models or material.envelope for material in self.present)

    def places(self, node: Array) -> Array:
        """(2, nodes): x and y."""
        row, column = np.divmod(node, self.shape[1])
        return np.array([column * self.spacing, row * -self.spacing])


@dataclass(frozen=True, eq=False)
class Bases:
    """Arrays end in the columns of all the masses, one mass after another."""

    # (masses,): how many columns each has. None is empty.
    counts: Array
    node: Array
    # The share of its node's square that a column fills.
    share: Array
    thickness: Array
    # (2, columns): of the base.
    gradient: Array
    # Whether the base lies along a contact, and so has a single material.
    resting: Array
    # The depth below which the base cannot go.
    floor: Numbers = np.inf
    # (3, columns): x, y and z of the base, from the centre about which the mass turns.
    offset: Array | None = None
    # (2, columns): the length of any vertical side, times its outward normal.
    sides: Array | None = None
    # Of a column's `share`, the part that it stands for where two columns divide one node.
    part: Numbers = 1.0

    @property
    def plan_share(self) -> Array:
        return self.share * self.part

    @cached_property
    def starts(self) -> Array:
        return np.cumsum(self.counts) - self.counts

    def total(self, values: Array, by: np.ufunc = np.add) -> Array:
        """Over the columns of each mass."""
        return by.reduceat(values, self.starts, axis=-1)

    def spread(self, values: Array) -> Array:
        """From the masses to their columns."""
        return np.repeat(values, self.counts, axis=-1)


@dataclass(frozen=True)
class Elongation:
    """Makes spheres into ellipsoids of revolution, whose axis lies across the movement."""

    # The half axis across the movement, in radii.
    ratio: float
    # Of the movement, degrees from north.
    azimuth: float
    # Where vertical sides cut it off, m to the right of the centre as it moves: the left one first.
    sides: tuple[float, float] | None = None

    def across(self, x: Numbers, y: Numbers) -> Numbers:
        """How far a place, from the centre, lies to the right."""
        return x * np.cos(np.radians(self.azimuth)) - y * np.sin(np.radians(self.azimuth))

    def room(self, x: Numbers, y: Numbers) -> Numbers:
        """How far a place lies within the sides."""
        if self.sides is None:
            return np.inf
        across = self.across(x, y)
        return np.minimum(across - self.sides[0], self.sides[1] - across)


def squeezed(x: Numbers, y: Numbers, elongation: Elongation | None) -> tuple[Numbers, Numbers]:
    """p, for a place d in plan from the centre: the surface is d·p + z² = R²."""
    if elongation is None:
        return x, y
    east, north = np.cos(np.radians(elongation.azimuth)), -np.sin(np.radians(elongation.azimuth))
    across = elongation.across(x, y) * (elongation.ratio**-2 - 1)
    return x + across * east, y + across * north


def burial(x: Array, y: Array, z: Array, radius: Array, elongation: Elongation | None) -> Array:
    """Positive where the ground, at x, y and z from the centre, lies over the lower half, m²."""
    px, py = squeezed(x, y, elongation)
    return (radius * radius - x * px - y * py) - np.square(np.minimum(z, 0.0))


def is_cut(x: Array, y: Array, z: Array, radius: Array, elongation: Elongation | None) -> Array:
    """Whether the ground there belongs to a mass."""
    buried = burial(x, y, z, radius, elongation) > 0
    return buried if elongation is None else buried & (elongation.room(x, y) > 0)


def sphere_bases(
    lattice: Lattice,
    spheres: Array,
    node: Array,
    counts: Array,
    floor: Array | None = None,
    elongation: Elongation | None = None,
    cut_off: bool = False,
) -> Bases:
    """`spheres` is (4, masses): x, y, z and the radius. Nodes outside a mass's rim are dropped.

    A column at the rim is cut there, and stands at the middle of the part that is left. `floor`,
    (3, nodes), is a depth on which masses rest if they reach it. Those that are `cut_off` along it
    are meant to.
    """
    spacing, centre = lattice.spacing, np.repeat(spheres, counts, axis=1)
    (x, y), (z, east, north) = lattice.places(node) - centre[:2], lattice.ground.take(node, 1)
    z, radius = z - centre[2], centre[3]
    low, (px, py) = np.minimum(z, 0.0), squeezed(x, y, elongation)
    out_x, out_y = px + low * east, py + low * north
    norm = np.sqrt(out_x * out_x + out_y * out_y) + 1e-12
    share = np.minimum(0.5 + burial(x, y, z, radius, elongation) / (2 * spacing * norm), 1.0)
    shift = (share - 1) * (spacing / 2) / norm
    within = 1.0 if elongation is None else np.clip(0.5 + elongation.room(x, y) / spacing, 0, 1)
    x, y, z = x + shift * out_x, y + shift * out_y, z + shift * (out_x * east + out_y * north)

    kept, filled = share * within > 0, share * within
    counts = np.add.reduceat(kept, np.cumsum(counts) - counts, dtype=np.intp)
    node, share, x, y, z, radius = (values[kept] for values in (node, share, x, y, z, radius))
    px, py = squeezed(x, y, elongation)
    square = np.maximum(radius * radius - x * px - y * py, 1e-9)
    # The mean gradient across the column stays finite where the base turns vertical.
    change = np.sqrt(px * px + py * py) * share * spacing
    run = 2 / (np.sqrt(square + change) + np.sqrt(np.maximum(square - change, 0.0)))
    height, gradient = np.sqrt(square), np.array([px * run, py * run])
    thickness, share = np.maximum(z + height, 0.0), filled[kept]
    deepest = np.inf if floor is None else floor[0].take(node) - ON_FLOOR
    offset = np.array([x, y, z - thickness])
    bases = Bases(counts, node, share, thickness, gradient, thickness > deepest, deepest, offset)
    return _cut_off(lattice, bases, floor) if floor is not None and cut_off else bases


def _cut_off(lattice: Lattice, bases: Bases, floor: Array) -> Bases:
    """A column in which the sphere meets the floor becomes two: one on each.

    Otherwise coarse columns would miss the steep wall of a mass, and all of its strength.
    """
    slope, deepest = lattice.ground[1:].take(bases.node, 1), np.asarray(bases.floor)
    span = np.hypot(*(slope - bases.gradient)) * bases.share * lattice.spacing
    on_floor = np.clip(0.5 + (bases.thickness - deepest) / (span + 1e-9), 0.0, 1.0)
    wall = (np.maximum(bases.thickness - span / 2, 0.0) + deepest) / 2
    wall = np.where(on_floor > 0, wall, bases.thickness)
    parts = np.column_stack([1 - on_floor, on_floor])
    column, resting = np.nonzero(parts)
    thickness = np.where(resting, deepest[column], wall[column])
    along_floor = (slope - floor[1:].take(bases.node, 1))[:, column]
    offset = np.asarray(bases.offset)[:, column]
    offset[2] += bases.thickness[column] - thickness
    return Bases(
        counts=bases.total((parts > 0).sum(axis=1)),
        node=bases.node[column],
        share=bases.share[column],
        thickness=thickness,
        gradient=np.where(resting, along_floor, bases.gradient[:, column]),
        resting=resting > 0,
        floor=deepest[column],
        offset=offset,
        part=parts[column, resting],
    )


def surface_bases(lattice: Lattice, thickness: Array) -> Bases:
    """One mass on any slip surface. `thickness` is (rows, columns), and NaN outside the mass.

    Where it is not zero at the rim, the side is vertical and has no strength.
    """
    inside = ~np.isnan(thickness)
    base = np.pad(lattice.ground[0].reshape(lattice.shape) - thickness, 1, constant_values=np.nan)
    here, node, gradient, sides = base[1:-1, 1:-1], np.flatnonzero(inside), [], []
    for ahead, behind in ((base[1:-1, 2:], base[1:-1, :-2]), (base[:-2, 1:-1], base[2:, 1:-1])):
        rises = np.array([(ahead - here)[inside], (here - behind)[inside]])
        known = ~np.isnan(rises)
        gradient.append(np.nansum(rises, axis=0) / np.maximum(known.sum(axis=0), 1))
        sides.append(known[1].astype(float) - known[0])
    return Bases(
        counts=np.array([len(node)]),
        node=node,
        share=np.ones(len(node)),
        thickness=thickness[inside],
        gradient=np.array(gradient) / lattice.spacing,
        resting=np.ones(len(node), bool),
        sides=np.array(sides) * lattice.spacing,
    )
