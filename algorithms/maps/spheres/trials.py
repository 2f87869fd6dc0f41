"""Trial spheres on a block of ground: the mass that each cuts, and its factor."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from ...arrays import Array, raise_to
from ...errors import stop_if_cancelled
from ...stability.column_bases import (
    ON_FLOOR,
    Bases,
    Elongation,
    is_cut,
    sphere_bases,
)
from ...stability.columns import COLUMN_METHODS, column_table, heading, movement
from ...stability.strength import properties_of
from ..sweep.kernels import compiled
from .ground import Block, Floor

# The nodes around all the seeds of a batch, and of the part of it that numpy takes at once, which
# stays in the processor's cache.
_NODES_IN_BATCH, _NODES_AT_ONCE = 2_000_000, 250_000
_BESIDE = np.array([np.zeros((3, 3)), [[0, 1, 0], [1, 1, 1], [0, 1, 0]], np.zeros((3, 3))], bool)


@dataclass(frozen=True, eq=False)
class Family:
    """Masses of one kind, and how they are solved."""

    block: Block
    # For whole spheres. Those that are cut off along a floor are solved by Janbu's method.
    sphere_method: str
    kh: float
    floor: Floor | None = None

    @property
    def method(self) -> str:
        return self.sphere_method if self.floor is None else "janbu"

    @property
    def limit(self) -> Array | None:
        """The depth on which its masses must rest, or above which whole spheres must stay."""
        floor = self.floor or self.block.rigid
        return None if floor is None else floor.depth

    def holds(self, bases: Bases) -> Array:
        """Which of the masses belong to it."""
        return bases.total(bases.resting, np.maximum) == (self.floor is not None)


@dataclass(frozen=True, eq=False)
class Solved:
    """Values are (trials,), and NaN where a trial cuts no mass, or one that reaches too far."""

    # How many of `nodes` belong to each. A node that lies just outside the rim is stored as ~node.
    counts: Array
    nodes: Array
    fos: Array
    volume: Array
    # In plan.
    area: Array
    depth: Array
    azimuth: Array
    # 1 if it reaches nodata or the DEM's edge, else 0.
    outside: Array
    # 1 if ground at its rim lies above the centre, which leaves a vertical side.
    walled: Array

    @property
    def admissible(self) -> Array:
        return ~np.isnan(self.fos) & (self.walled == 0)


def batches(count: int, reach: int) -> list[slice]:
    """Of trials that are best solved together."""
    size = max(_NODES_IN_BATCH // (2 * reach + 1) ** 2, 1)
    return [slice(start, start + size) for start in range(0, count, size)]


def solve(family: Family, spheres: Array, seeds: Array, reach: int) -> Solved:
    """`spheres` is (4, trials), in the lattice's coordinates.

    A sphere may cut several masses. Each trial is the one that holds its seed, a node that lies at
    least `reach` nodes inside the block.
    """
    stop_if_cancelled()
    block, lattice, fast = family.block, family.block.lattice, compiled()
    if fast and lattice.pond is None and lattice.is_mohr_coulomb:
        counts, nodes, found = fast.solve_spheres(
            lattice.shape[1],
            float(lattice.spacing),
            lattice.ground,
            lattice.contacts,
            lattice.fills,
            properties_of(lattice.materials),
            lattice.water_depth,
            lattice.pressure,
            block.void,
            np.empty((3, 0)) if family.limit is None else family.limit,
            family.floor is not None,
            list(COLUMN_METHODS).index(family.method),
            float(family.kh),
            int(reach),
            np.ascontiguousarray(spheres),
            np.ascontiguousarray(seeds),
        )
        return Solved(counts, nodes, *found)
    size = max(_NODES_AT_ONCE // (2 * reach + 1) ** 2, 1)
    parts = [
        solve_in_numpy(family, spheres[:, start : start + size], seeds[start : start + size], reach)
        for start in range(0, len(seeds), size)
    ]
    return Solved(*(np.hstack([getattr(p, field.name) for p in parts]) for field in fields(Solved)))


def solve_in_numpy(
    family: Family, spheres: Array, seeds: Array, reach: int, elongation: Elongation | None = None
) -> Solved:
    """As `solve`, for any ground. An ellipsoid moves along its azimuth."""
    block, lattice = family.block, family.block.lattice
    found, counts = np.full((7, len(seeds)), np.nan), np.zeros(len(seeds), np.intp)
    cut, bases = masses_of(family, spheres, seeds, reach, elongation)
    if not len(cut):
        return Solved(counts, np.empty(0, np.int32), *found)
    columns = column_table(lattice, bases)
    way = movement(columns) if elongation is None else heading([elongation.azimuth] * len(cut))
    high = lattice.ground[0].take(bases.node) > bases.spread(spheres[2, cut])
    found[:, cut] = (
        COLUMN_METHODS[family.method](columns, way, family.kh),
        bases.total(bases.thickness * columns.area),
        bases.total(columns.area),
        bases.total(bases.thickness, np.maximum),
        np.degrees(np.arctan2(*way)),
        bases.total(block.void.take(bases.node), np.maximum),
        bases.total(high & (bases.share < 1), np.maximum),
    )
    counts[cut], nodes = bases.counts, np.where(bases.share > 0.5, bases.node, ~bases.node)
    if not (own := family.holds(bases)).all():
        nodes, found[:, cut[~own]], counts[cut[~own]] = nodes[bases.spread(own)], np.nan, 0
    return Solved(counts, nodes.astype(np.int32), *found)


def masses_of(
    family: Family, spheres: Array, seeds: Array, reach: int, elongation: Elongation | None = None
) -> tuple[Array, Bases]:
    """Which of the trials cut a mass within reach of their seeds, and the bases of those."""
    from scipy.ndimage import label

    lattice, side = family.block.lattice, 2 * reach + 1
    (rows, columns), steps = np.divmod(seeds, lattice.shape[1]), np.arange(-reach, reach + 1)

    def around(values: Array) -> Array:
        windows = np.lib.stride_tricks.sliding_window_view(
            values.reshape(lattice.shape), (side,) * 2
        )
        return windows[rows - reach, columns - reach]

    xc, yc, zc, radius = spheres[:, :, None, None]
    x = (columns[:, None, None] + steps) * lattice.spacing - xc
    y = (rows[:, None, None] + steps[:, None]) * -lattice.spacing - yc
    inside = is_cut(x, y, around(lattice.ground[0]) - zc, radius, elongation)
    floor = family.limit
    bearing = True if floor is None else around(floor[0] > ON_FLOOR)
    labels = label(inside & bearing, _BESIDE)[0]
    own = labels[:, reach, reach]
    core = labels == own[:, None, None]
    far = core[:, [0, -1]].any(axis=(1, 2)) | core[:, :, [0, -1]].any(axis=(1, 2))
    cut = np.flatnonzero((own > 0) & ~far)
    core = core[cut]
    near = core.copy()
    near[:, 1:] |= core[:, :-1]
    near[:, :-1] |= core[:, 1:]
    near[:, :, 1:] |= core[:, :, :-1]
    near[:, :, :-1] |= core[:, :, 1:]
    if floor is not None:
        near &= np.take(bearing, cut, 0)
    trial, place = np.divmod(np.flatnonzero(near), side * side)
    node = seeds[cut][trial] + (steps[:, None] * lattice.shape[1] + steps).ravel()[place]
    counts = np.bincount(trial, minlength=len(cut))
    cut_off = family.floor is not None
    return cut, sphere_bases(lattice, spheres[:, cut], node, counts, floor, elongation, cut_off)


def claim(keys: Array, solved: Solved, new: Array) -> None:
    """Raise the key of each node to those of the masses that hold it. Keys are int64."""
    if fast := compiled():
        fast.claim(keys, solved.nodes, solved.counts, new)
    else:
        inside = solved.nodes >= 0
        raise_to(keys, solved.nodes[inside], new.repeat(solved.counts)[inside])
