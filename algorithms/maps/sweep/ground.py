"""The ground model on a window of nodes, from which profiles are drawn in any direction."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from ...arrays import Array
from ...geodata.grid import Grid, Window
from ...site.columns import GroundColumns
from ...site.free_water import LEVEL, SHALLOWEST, is_free, probes_of
from ...site.model import Site
from ...site.patches import pressure_of
from ...site.reinforcement import ReinforcementRow
from ...site.situated import DRY
from ...site.situation import Situation
from ...site.soil_columns import ground_columns
from ...site.works.supports import SupportRow, support_rows
from ...stability.material import RIGID_BEDROCK, Material
from ...stability.strength import properties_of
from ...stability.trials import BEYOND_EDGE

# The depth to water, or to a floor, where there is none, m.
NEVER = 1e5
# In a tile. Any shallower bodies of sloping water stay artesian, which is the cautious reading.
_MOST_RIVERS = 40


class WeakFloor(NamedTuple):
    """The bottom of a layer that is somewhere weaker than the one beneath."""

    layer: int
    depth: Array
    # Where the layer is the weaker.
    weak: Array
    # Whether it comes out of the ground within the window.
    ends: bool
    # Whether it is carried on beyond the layer's edge, for masses that leave by the ground beside.
    carried_on: bool = False


@dataclass(frozen=True, eq=False)
class Ground:
    """Arrays end in the window's (rows, columns). Depths are metres below the ground."""

    grid: Grid
    window: Window
    # NaN where there is no ground.
    level: Array
    # Of the top of each layer after the first.
    depths: Array
    # Each layer's material: one index, or one for each node.
    fills: Sequence[int | Array]
    materials: tuple[Material, ...]
    # For each layer but the last, where it is weaker than the one beneath.
    weak: Array
    water_depth: Array | None
    # The depth of free water; negative on dry land.
    pond: Array | None
    pressure: Array | None
    # As in `GroundColumns`.
    crack: Array | None
    beds: Array | None
    bedded: Array
    slide_width: float | None
    supports: Sequence[SupportRow]
    situation: Situation | None = None
    # The rest are those of the situation.
    reinforcement: Sequence[ReinforcementRow] = ()
    # The depth to the head of each confined aquifer, by the index of its material.
    aquifers: Mapping[int, Array] = field(default_factory=dict)
    # `water_depth` and `pond` after a drawdown.
    lowered_depth: Array | None = None
    lowered_pond: Array | None = None
    # The part of `pressure` that partial factors leave as it is.
    permanent: Array | None = None

    @cached_property
    def floors(self) -> list[WeakFloor]:
        """Those that are carried on come last."""
        from scipy.ndimage import maximum_filter

        def ends(depth: Array) -> bool:
            return bool(((depth <= 0) & ~np.isnan(self.level)).any())

        floors = [
            WeakFloor(layer, depth, weak, ends(depth))
            for layer, (depth, weak) in enumerate(zip(self.depths, self.weak))
            if weak.any()
        ]
        for layer, depth, weak, *_ in [floor for floor in floors if floor.ends]:
            bare, (distance, nearest) = depth <= 0, _nearest(depth > 0)
            # The nodes along an edge may hold only part of its thickness.
            edge = maximum_filter(depth, 3)[nearest]
            near = (distance * self.grid.cell < BEYOND_EDGE * edge) & weak[nearest]
            near &= maximum_filter(bare, 3)
            if (near & bare).any():
                carried = np.where(near, edge, depth)
                floors.append(
                    WeakFloor(layer, carried, weak | near, ends(carried), carried_on=True)
                )
        return floors

    def nodes_at(self, x: Array, y: Array) -> Array:
        """The nearest, as flat indices."""
        (rows, columns), (height, width) = self.grid.cells(x, y), self.window.shape
        rows, columns = rows - self.window.top, columns - self.window.left
        return rows.clip(0, height - 1) * width + columns.clip(0, width - 1)

    @cached_property
    def deepest_soil(self) -> float:
        """The greatest depth to rigid bedrock, if that lies under all of it."""
        last = self.fills[-1]
        rigid = isinstance(last, int) and self.materials[last] == RIGID_BEDROCK
        return self.depths[-1].max().item() if rigid and len(self.depths) else NEVER


def sample_ground(
    site: Site, grid: Grid, window: Window, needed: Array, relief: float, rim: bool
) -> tuple[Ground, ...]:
    """The natural ground, and the swollen ground if it differs. Neither if there is no ground.

    With `rim` the ground goes on level for one node past its edge. Without that, a coarse lattice
    could miss a narrow DEM altogether.
    """
    x, y = grid.centres(window)
    level = np.full(window.shape, np.nan)
    level[needed] = site.terrain.sample(x[needed], y[needed])
    known = ~np.isnan(level)
    if not known.any():
        return ()
    if rim and (needed & ~known).any():
        distance, nearest = _nearest(known)
        x, y, level, known = x[nearest], y[nearest], level[nearest], needed & (distance < 1.5)
    columns = ground_columns(site, x[known], y[known], level[known], relief)
    rows = support_rows(site, shapely.box(*grid.bounds(window)))
    swollen = columns if site.softening is None else site.softening.on_columns(site, columns)
    states = (columns,) if swollen is columns else (columns, swollen)
    return tuple(_gridded(site, state, grid, window, known, rows) for state in states)


def _gridded(
    site: Site,
    columns: GroundColumns,
    grid: Grid,
    window: Window,
    known: Array,
    rows: Sequence[SupportRow],
) -> Ground:
    def spread(values: Array, blank: float = 0) -> Array:
        kind = np.float32 if values.dtype.kind == "f" else values.dtype
        nodes = np.full((*values.shape[:-1], *known.shape), blank, kind)
        nodes[..., known] = values
        return nodes

    layers, present = columns.layers, columns.layers.present
    fills: list[int | Array] = []
    for fill, shown in zip(layers.fills, present):
        if not np.ptp(fill[shown]):
            fills.append(int(fill[shown][0]))
        else:
            # A slice that straddles the end of a layer looks its material up beyond that end.
            fills.append(spread(fill.astype(np.int16))[_nearest(spread(shown))[1]])
    water_depth, pond = water_on(
        site, spread(layers.ground - columns.water, np.nan), spread(columns.water), grid, window
    )
    ground = Ground(
        grid=grid,
        window=window,
        level=spread(layers.ground, np.nan),
        depths=spread(np.minimum(layers.ground - layers.tops[1:], NEVER)),
        fills=fills,
        materials=columns.materials,
        weak=spread(_weaker_than_beneath(columns, site.situation)),
        water_depth=water_depth,
        pond=pond,
        pressure=spread(columns.pressure) if columns.pressure.any() else None,
        crack=None if columns.crack is None else spread(columns.crack),
        beds=None if columns.beds is None else spread(columns.beds, np.nan),
        bedded=np.array([material.name in columns.bedded for material in columns.materials]),
        slide_width=columns.slide_width,
        supports=rows,
    )
    situation, x, y = site.situation, columns.x, columns.y
    if situation is None:
        return ground
    table = np.full(known.shape, DRY, np.float32) if water_depth is None else water_depth
    aquifers = {}
    for index, material in enumerate(columns.materials):
        if (head := situation.aquifers.get(material.row_name)) is not None:
            depth = spread(layers.ground - head.sample(x, y), np.nan)
            aquifers[index] = np.where(np.isnan(depth), table, depth)
    lowered: tuple[Array | None, Array | None] = None, None
    if situation.drawdown is not None and water_depth is not None:
        level = np.fmin(situation.drawdown.sample(x, y), columns.water)
        after = replace(site, water_table=situation.drawdown)
        lowered = water_on(
            after, spread(layers.ground - level, np.nan), spread(level), grid, window
        )
    permanent = pressure_of(site.permanent_loads, x, y) * bool(situation.partial_factors)
    box = shapely.box(*grid.bounds(window))
    return replace(
        ground,
        situation=situation,
        reinforcement=[row for _, row in situation.reinforcement.touching(box)],
        aquifers=aquifers,
        lowered_depth=lowered[0],
        lowered_pond=lowered[1],
        permanent=spread(permanent) if permanent.any() else None,
    )


def _weaker_than_beneath(columns: GroundColumns, situation: Situation | None) -> Array:
    """(layers − 1, points): in cohesion, in either creep strength, in friction or by its ru."""
    materials, layers = columns.materials, columns.layers
    creep = [[m.long_term().cohesion, m.at_creep_threshold().cohesion] for m in materials]
    table = np.vstack([properties_of(materials)[2:] * [[1], [1], [-1]], np.transpose(creep)])
    weaker = np.logical_or.reduce(table[:, :, None] < table[:, None, :])
    # A strength that is no pair of numbers may be the weaker beside any other.
    unlike = np.array(
        [bool(m.models) or bool(situation and situation.has_own_water(m)) for m in materials]
    )
    weaker |= (unlike[:, None] | unlike) & ~np.eye(len(materials), dtype=bool)
    weak, under, present = np.zeros(layers.fills[1:].shape, bool), layers.fills[-1], layers.present
    for layer in range(len(weak) - 1, -1, -1):
        weak[layer] = weaker[layers.fills[layer], under] & present[layer]
        under = np.where(present[layer], layers.fills[layer], under)
    return weak


def water_on(
    site: Site, depth: Array, level: Array, grid: Grid, window: Window
) -> tuple[Array | None, Array | None]:
    """The depth to the water table, and of free water, as a section would take them."""
    from scipy.ndimage import label, maximum

    known = ~np.isnan(depth)
    if not known.any():
        return None, None
    if not known.all():
        # Where the water table has gaps it keeps the depth that it has beside them.
        depth = np.where(known, depth, np.maximum(depth[_nearest(known)[1]], 0))
    flooded = depth < -1e-3
    if not flooded.any():
        return depth, None
    rises = np.zeros((2, *depth.shape), np.float32)
    rises[0, 1:] = np.diff(level, axis=0) / grid.dy * (flooded[1:] & flooded[:-1])
    rises[1, :, 1:] = np.diff(level, axis=1) / grid.dx * (flooded[:, 1:] & flooded[:, :-1])
    bodies, count = label(flooded)
    sloping = np.bincount(bodies.ravel(), np.hypot(*rises).ravel() > 1.05 * LEVEL)
    free = sloping < 0.5 * np.bincount(bodies.ravel())
    deepest = np.asarray(maximum(-depth, bodies, np.arange(count + 1)))
    doubtful = np.flatnonzero(~free & (deepest > SHALLOWEST))
    if len(doubtful):
        doubtful = doubtful[np.argsort(-deepest[doubtful])[:_MOST_RIVERS]]
        nodes = [np.flatnonzero(bodies == body) for body in doubtful]
        probes = np.array([some[probes_of(-depth.take(some))] for some in nodes])
        free[doubtful] = is_free(site, *(centres.take(probes) for centres in grid.centres(window)))
    ponded = flooded & free[bodies]
    return depth, np.where(ponded, -depth, np.minimum(-depth, 0)) if ponded.any() else None


def _nearest(known: Array) -> tuple[Array, tuple[Array, ...]]:
    """For each node, the distance in nodes to the nearest known one, and that one's index."""
    from scipy.ndimage import distance_transform_edt

    distance, index = distance_transform_edt(~known, return_indices=True)
    return distance, tuple(index)
