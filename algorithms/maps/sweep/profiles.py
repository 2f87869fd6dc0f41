"""Parallel profiles through the ground, along which trial masses are laid."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ...arrays import Array, Numbers
from ...geodata.grid import Grid, Window
from ...geodata.shapes import parts_of
from ...site.works.supports import SupportRow, heading
from ...stability.reinforcement import Tie
from ...stability.rock import section_dip
from ...stability.section import CONTACT
from .ground import NEVER, Ground, WeakFloor
from .kernels import kernels
from .levels import Level


@dataclass(frozen=True)
class Lattice:
    """Profiles are its rows. All tiles share their numbering, so that they try the same masses."""

    level: Level
    azimuth: float
    # The point of row 0 and node 0.
    origin: tuple[float, float]
    window: Window

    @classmethod
    def over(
        cls, level: Level, azimuth: float, origin: tuple[float, float], wanted: Array, ground: Array
    ) -> Lattice:
        """With every mass that lies among the points `ground` and reaches the points `wanted`.

        Both are (2, points), and need hold only the corners of their regions.
        """
        whole = cls(level, azimuth, origin, Window(0, 0, 0, 0))
        (rows, nodes), ends = whole.place(*wanted), whole.place(*ground)[1]
        first = max(nodes.min() - level.longest - 2, ends.min())
        last = min(nodes.max() + level.longest + 2, ends.max())
        window = Window(
            math.floor(rows.min()), math.ceil(rows.max()), math.floor(first), math.ceil(last)
        )
        return cls(
            level,
            azimuth,
            origin,
            Window(window.top - 1, window.bottom + 2, window.left - 1, window.right + 2),
        )

    def place(self, x: Numbers, y: Numbers) -> tuple[Numbers, Numbers]:
        """The row and the node of points, with their fractions."""
        (east, north), x, y = heading(self.azimuth), x - self.origin[0], y - self.origin[1]
        return (
            (x * north - y * east) / self.level.spacing - self.window.top,
            (x * east + y * north) / self.level.step - self.window.left,
        )

    def on_grid(self, grid: Grid, window: Window) -> tuple[Array, Array]:
        """The row and column of every node among the centres of a window's cells."""
        east, north = heading(self.azimuth)
        across = np.arange(self.window.top, self.window.bottom) * self.level.spacing
        along = np.arange(self.window.left, self.window.right) * self.level.step
        top = (grid.north - self.origin[1] + across * east) / grid.dy - 0.5 - window.top
        left = (self.origin[0] - grid.west + across * north) / grid.dx - 0.5 - window.left
        return _outer_sum(top, along * (-north / grid.dy)), _outer_sum(
            left, along * (east / grid.dx)
        )


@dataclass(frozen=True, eq=False)
class Profiles:
    """Arrays end in (nodes,): the profiles one after another, each with a void at either end."""

    lattice: Lattice
    ground: Ground
    # The nearest of the ground's nodes; empty if the ground is dry and the same throughout.
    on_ground: Array
    # The first and the last node of the unbroken ground that each node lies in, within its row.
    first: Array
    last: Array
    level: Array
    # The integrals of the level, m², and of the pressure, kN/m, from the start of the row.
    area: Array | None
    load: Array | None
    depths: Array
    fills: Sequence[int | Array]
    # The depths that masses keep above: the greatest allowed, then the bottom of each weak layer.
    floors: Array
    # Where each floor after the first is the bottom of a weak layer.
    weak: Array
    water_depth: Array | None
    pond: Array | None
    crack: Array | None
    # The dip towards the row's end, and the cohesion and friction of the bedding.
    beds: Array | None
    # (supports, 6, rows): the fields of a `Restraint`, with x from the start of the row.
    supports: Array
    # As on the `Ground`, but `permanent` is an integral as `load` is.
    aquifers: Mapping[int, Array]
    lowered_depth: Array | None
    lowered_pond: Array | None
    permanent: Array | None
    ties: Sequence[Tie] = ()

    @property
    def nodes(self) -> int:
        """In a row."""
        return self.lattice.window.shape[1]

    def nearest(self, rows: Array, along: Array) -> Array:
        """The flat indices of the nodes nearest to places along rows, kept inside the lattice."""
        row = np.minimum(rows, self.lattice.window.shape[0] - 1).astype(np.intp)
        return row * self.nodes + (along + 0.5).astype(np.intp).clip(0, self.nodes - 1)

    def weak_floor(self, floor: int) -> WeakFloor | None:
        """That of the ground for one of `floors`; None for the first."""
        return self.ground.floors[floor - 1] if floor else None

    def layer_ends(self, floor: int) -> tuple[Array, Array]:
        """As `first` and `last`: where a floor comes out of the ground, halfway between nodes."""
        if floor not in self._layer_ends:
            bare = (self.floors[floor] <= 0).reshape(self.lattice.window.shape)
            first, last = kernels().runs(bare)
            self._layer_ends[floor] = first - np.float32(0.5), last + np.float32(0.5)
        return self._layer_ends[floor]

    @functools.cached_property
    def _layer_ends(self) -> dict[int, tuple[Array, Array]]:
        return {}


def profiles_of(ground: Ground, lattice: Lattice, max_depth: float | None) -> Profiles:
    shape, step = lattice.window.shape, lattice.level.step
    rows, columns = lattice.on_grid(ground.grid, ground.window)
    optional = [ground.water_depth, ground.pond, ground.pressure]
    optional += [ground.lowered_depth, ground.lowered_pond, ground.permanent]
    given = [*(field for field in optional if field is not None), *ground.aquifers.values()]
    given += [floor.depth for floor in ground.floors if floor.carried_on]
    fields = kernels().bilinear(np.array([ground.level, *ground.depths, *given]), rows, columns)
    void = np.isnan(fields[0]).reshape(shape)
    # No trial may leave the arrays, which the compiled kernels do not check.
    void[:, [0, -1]] = void[-1] = True
    np.copyto(fields, 0, where=void.ravel())
    level, depths, others = (
        fields[0],
        fields[1 : len(ground.fills)],
        iter(fields[len(ground.fills) :]),
    )
    water_depth, pond, pressure, lowered_depth, lowered_pond, permanent = (
        None if field is None else next(others) for field in optional
    )
    uniform = len(ground.fills) == 1 and isinstance(ground.fills[0], int)
    plain = uniform and ground.beds is None and ground.crack is None and ground.water_depth is None
    plain &= not ground.aquifers
    index = np.zeros(0, np.intp) if plain else nearest_nodes(ground.level.shape, rows, columns)

    def nearest(values: Array) -> Array:
        return values.reshape(*values.shape[:-2], -1).take(index, -1)

    limit = np.full((1, len(level)), max_depth or NEVER, np.float32)
    aquifers = {material: next(others) for material in ground.aquifers}
    floors = np.reshape(
        [next(others) if floor.carried_on else depths[floor.layer] for floor in ground.floors],
        (-1, len(level)),
    ).astype(np.float32)
    weak = np.reshape([nearest(floor.weak) for floor in ground.floors], floors.shape) > 0
    beds = None if ground.beds is None else nearest(ground.beds)
    if beds is not None:
        beds = np.array([section_dip(beds[0], lattice.azimuth - beds[1]), *beds[2:]], np.float32)
    first, last = kernels().runs(void)
    return Profiles(
        lattice=lattice,
        ground=ground,
        on_ground=index,
        first=first,
        last=last,
        level=level,
        # The slices of shorter masses are no wider than two steps, and their edges say enough.
        area=_integral(level, shape, step) if lattice.level.number > 0 else None,
        load=None if pressure is None else _integral(pressure, shape, step),
        depths=depths,
        fills=[fill if isinstance(fill, int) else nearest(fill) for fill in ground.fills],
        floors=np.vstack([limit, np.minimum(floors - CONTACT, limit)]),
        weak=weak & (floors < limit),
        water_depth=water_depth,
        pond=pond,
        crack=None if ground.crack is None else nearest(ground.crack),
        beds=beds,
        supports=_supports(ground.supports, lattice, level.reshape(shape)),
        aquifers=aquifers,
        lowered_depth=lowered_depth,
        lowered_pond=lowered_pond,
        permanent=None if permanent is None else _integral(permanent, shape, step),
    )


def nearest_nodes(shape: tuple[int, ...], rows: Array, columns: Array) -> Array:
    """Flat indices into an array of that shape. Points beyond it take the nodes of its edge."""
    row = (rows + 0.5).astype(np.int32).clip(0, shape[0] - 1)
    return row * shape[1] + (columns + 0.5).astype(np.int32).clip(0, shape[1] - 1)


def _outer_sum(by_row: Array, by_node: Array) -> Array:
    return (by_row.astype(np.float32)[:, None] + by_node.astype(np.float32)).ravel()


def _integral(values: Array, shape: tuple[int, int], step: float) -> Array:
    values = values.reshape(shape)
    return ((np.cumsum(values, axis=1, dtype=float) - values / 2) * step).ravel()


def _supports(rows: Sequence[SupportRow], lattice: Lattice, level: Array) -> Array:
    """Where the rows of piles and anchors cross each profile."""
    found: list[list[tuple[float, ...]]] = [[] for _ in level]
    along = np.array(heading(lattice.azimuth))
    for support in rows:
        angle, depths = math.radians(support.inclination), support.depths
        for part in parts_of(support.line, "LineString"):
            points = shapely.get_coordinates(part)
            across, nodes = lattice.place(*points.T)
            for i, (east, north) in enumerate(np.diff(points, axis=0)):
                low, high = sorted(across[i : i + 2])
                for row in range(max(math.ceil(low), 0), min(math.ceil(high), len(level))):
                    node = np.interp(
                        (row - across[i]) / (across[i + 1] - across[i]), (0, 1), nodes[i : i + 2]
                    )
                    square = np.array([north, -east]) / math.hypot(east, north)
                    pull = square if support.azimuth is None else heading(support.azimuth)
                    force = support.force * abs(along @ pull)
                    top = np.interp(node, np.arange(level.shape[1]), level[row])
                    found[row] += [
                        (
                            node * lattice.level.step,
                            force / len(depths),
                            top - depth,
                            angle,
                            depth / math.tan(angle) if angle else 0.0,
                            force,
                        )
                        for depth in depths
                    ]
    table = np.zeros((max(map(len, found)), 6, len(level)), np.float32)
    for row, supports in enumerate(found):
        if supports:
            table[: len(supports), :, row] = sorted(supports)
    return table
