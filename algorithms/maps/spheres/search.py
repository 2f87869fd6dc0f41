"""The search on one tile of a lattice: a survey, then refinement of the masses that govern nodes.

A trial is set by the ground that it cuts, not by its centre: a place, the radius of its outline
and how deeply it curves. Its centre lies on the normal to the mean slope at that place.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...geodata.grid import Window
from .ground import Block
from .plan import LEAST_RADIUS, Search
from .trials import Family, batches, claim, solve

# Level ground has this factor.
HIGHEST_FOS = 100.0
# What a mass is good for: the map; doubt, because it leaves the DEM; or doubt, because it follows
# a weak layer and only spheres were asked for.
COUNTED, OUTSIDE, ALONG_LAYER = range(3)
# Those that leave the DEM are not refined, so their factors may be this much too high.
UNREFINED = 1.05
# In nodes: how far a mass may reach from its place, and that place stray from the tile.
REACH, _STRAY = 26, 4
MARGIN = REACH + _STRAY

# The rows of trials. SIZE is the logarithm to base 2 of the radius in LEAST_RADIUS. BEND is the
# half angle of the sphere's cap, as a share of that at which its head would be vertical.
_ROW, _COLUMN, _SIZE, _BEND, _STEP = range(5)
_SIZES, _BENDS, _CUT_BENDS = (0.25, 0.75), (0.15, 0.4, 0.7), (0.3, 0.7)
_CRAMPED_BENDS = (0.75, 0.9)
_SIZE_LIMITS, _BEND_LIMITS = (-0.3, 1.3), (0.08, 1.2)
_MOVES = np.hstack([np.eye(5, 4), -np.eye(5, 4)]) * [[2.0], [2.0], [0.25], [0.12], [0]]
_ROUNDS, _SHRINK, _LEAST_STEP = 6, 0.7, 0.3
_LEAST_COLUMNS = 60
# A mass is refined unless its factor is this many times the stable one, that of the map beneath
# it, or the least of its tile.
_OVER_STABLE, _OVER_MAP, _OVER_LEAST = 1.75, 1.15, 1.2
# A mass that misses the range of volumes by less than this factor is tried again at its limit.
_NEAR_RANGE = 2.5


@dataclass(frozen=True)
class Task:
    spacing: float
    tile: Window
    # On the tile grown by MARGIN: the factors that the map has so far; NaN where it has none.
    mapped: Array


@dataclass(frozen=True, eq=False)
class Governing:
    """Masses of one kind that govern some node. Arrays end in (masses,)."""

    kind: int
    spacing: float
    # (4, masses): x, y, z and the radius, in the working frame.
    spheres: Array
    # (2, masses): the row and column of a node in each.
    seeds: Array
    fos: Array
    volume: Array
    area: Array
    depth: Array
    azimuth: Array
    # (masses, bytes): which nodes within REACH of the seed it covers, as packed bits.
    covers: Array


def families_of(search: Search, block: Block) -> list[Family]:
    sweep = search.sweep
    floors = (None, *block.floors)
    return [Family(block, sweep.criteria.method, sweep.site.kh, floor) for floor in floors]


def is_counted(family: Family) -> bool:
    """Whether its masses belong to the method that was asked for."""
    return family.floor is None or not family.floor.weak_layer or family.sphere_method == "janbu"


def search_tile(search: Search, task: Task) -> list[Governing]:
    block = search.block(task.spacing, task.tile.grown(MARGIN))
    if block is None:
        return []
    tile = _TileSearch(search, task, block)
    for family in range(len(tile.families)):
        tile.survey(family)
    if tile.keys[OUTSIDE].any() and not tile.keys[COUNTED].any():
        tile.survey(0, cramped=True)
    for _ in range(_ROUNDS):
        tile.refine(COUNTED)
        tile.refine(ALONG_LAYER)
    return [found for kind in (COUNTED, OUTSIDE, ALONG_LAYER) for found in tile.governing(kind)]


class _TileSearch:
    """A node's key is an int64: the bits of 1/F, which sort as it does, then its trial's number."""

    def __init__(self, search: Search, task: Task, block: Block) -> None:
        from scipy.ndimage import maximum_filter, uniform_filter

        self.search, self.task, self.block = search, task, block
        self.families, self.shape = families_of(search, block), block.lattice.shape
        ground = block.lattice.ground.reshape(3, *self.shape)
        mean_slope = (uniform_filter(g, 2 * LEAST_RADIUS - 1, mode="nearest") for g in ground[1:])
        self.slopes = np.array([ground[0], *mean_slope])
        self.keys = np.zeros((3, len(block.void)), np.int64)
        self.trials, self.family_of = np.empty((5, 0)), np.empty(0, np.intp)
        self.wanted = search.sweep.wanted(block.grid, block.grid.whole, 1.5).ravel() & ~block.blank
        mapped = np.nan_to_num(task.mapped, nan=np.inf)
        self.to_beat = maximum_filter(mapped, 3).ravel()

    def survey(self, family: int, cramped: bool = False) -> None:
        """Where the DEM is `cramped`, only deep masses that are well placed have room."""
        floor, tile, trials = self.families[family].floor, self.task.tile, []
        for size in _SIZES:
            apart = 2 if cramped else round(LEAST_RADIUS * 2**size / 2)
            rows = np.arange(-tile.top % apart, tile.shape[0], apart) + MARGIN
            columns = np.arange(-tile.left % apart, tile.shape[1], apart) + MARGIN
            bends = _CRAMPED_BENDS if cramped else _BENDS if floor is None else _CUT_BENDS
            trials.append(np.reshape(np.meshgrid(rows, columns, size, bends, 1.0), (5, -1)))
        found = np.hstack(trials)
        _, seeds, depth = self._spheres(found)
        area = np.pi * (LEAST_RADIUS * 2 ** found[_SIZE] * self.task.spacing) ** 2
        volume, kept = area * depth / 2, ~self.block.blank[seeds]
        if floor is not None:
            volume = np.minimum(volume, area * floor.depth[0, seeds])
            kept &= depth > 0.7 * floor.depth[0, seeds]
        kept &= (volume > self.search.min_volume / 5) & (volume < 5 * self.search.max_volume)
        self._try(family, found[:, kept])

    def refine(self, kind: int) -> None:
        """Try the neighbours of the masses that govern nodes: of fewer on a fine lattice."""
        if not self.keys[kind].any():
            return
        fos, owners = self._claims(kind)
        sweep, stride = self.search.sweep, np.zeros(self.shape, bool)
        apart = 2 if self.task.spacing > 1.5 * min(sweep.grid.dx, sweep.grid.dy) else 4
        stride[
            MARGIN - apart : -MARGIN + apart : apart, MARGIN - apart : -MARGIN + apart : apart
        ] = 1
        useful = self.wanted & (fos < np.minimum(_OVER_MAP * self.to_beat, HIGHEST_FOS))
        least = fos.min(initial=np.inf, where=useful)
        useful &= fos < max(_OVER_STABLE * sweep.criteria.stable_fos, _OVER_LEAST * least)
        parents = np.unique(owners[useful & (stride.ravel() | (fos == least))])
        parents = parents[self.trials[_STEP, parents] > _LEAST_STEP]
        trials, families = self.trials[:, parents], self.family_of[parents]
        self.trials[_STEP, parents] *= _SHRINK**2
        for family in np.unique(families).tolist():
            some = trials[:, families == family, None]
            children = (some + _MOVES[:, None] * some[_STEP]).reshape(5, -1)
            children[_STEP] *= _SHRINK**0.5
            self._try(family, children)

    def governing(self, kind: int) -> list[Governing]:
        fos, owners = self._claims(kind)
        limit = np.inf if kind == COUNTED else UNREFINED * self.search.sweep.criteria.stable_fos
        useful = self.wanted & (fos < self.to_beat) & (fos <= limit) & (self.keys[kind] > 0)
        numbers = np.unique(owners[useful])
        return [
            self._described(kind, self.families[family], numbers[self.family_of[numbers] == family])
            for family in np.unique(self.family_of[numbers]).tolist()
        ]

    def _claims(self, kind: int) -> tuple[Array, Array]:
        """The factor of each node, infinite if it has none, and the number of its trial."""
        use = (self.keys[kind] >> 32).astype(np.int32).view(np.float32)
        fos = np.divide(1, use, out=np.full_like(use, np.inf), where=use > 0)
        return fos, self.keys[kind] & 0xFFFFFFFF

    def _spheres(self, trials: Array) -> tuple[Array, Array, Array]:
        """(4, trials) spheres, their seeds, and the depth of each one's cap."""
        from scipy.ndimage import map_coordinates

        spacing, places = self.task.spacing, trials[:_SIZE]
        level, east, north = (map_coordinates(field, places, order=1) for field in self.slopes)
        slope = np.hypot(east, north)
        angle = np.minimum(trials[_BEND] * (np.pi / 2 - np.arctan(slope)), 1.5)
        radius = LEAST_RADIUS * 2 ** trials[_SIZE] * spacing / np.sin(angle)
        rise = radius * np.cos(angle) / np.sqrt(1 + slope * slope)
        x, y = trials[_COLUMN] * spacing - rise * east, trials[_ROW] * -spacing - rise * north
        rows, columns = np.rint(places).astype(np.intp)
        depth = radius * (1 - np.cos(angle)) * np.sqrt(1 + slope * slope)
        return np.array([x, y, level + rise, radius]), rows * self.shape[1] + columns, depth

    def _try(self, family: int, trials: Array, retries: int = 2) -> None:
        low, high = np.transpose(
            [*((REACH, side - 1 - REACH) for side in self.shape), _SIZE_LIMITS, _BEND_LIMITS]
        )[:, :, None]
        trials = trials[:, ((trials[:_STEP] >= low) & (trials[:_STEP] <= high)).all(axis=0)]
        search, (spheres, seeds, _) = self.search, self._spheres(trials)
        numbers = self.trials.shape[1] + np.arange(len(seeds))
        self.trials = np.hstack([self.trials, trials])
        self.family_of = np.append(self.family_of, np.full(len(seeds), family))
        counted, misses = is_counted(self.families[family]), np.ones(len(seeds))
        for part in batches(len(seeds), REACH):
            solved = solve(self.families[family], spheres[:, part], seeds[part], REACH)
            valid = solved.admissible & (solved.counts >= _LEAST_COLUMNS)
            volume = np.where(valid, np.maximum(solved.volume, 1e-9), search.min_volume)
            misses[part] = np.clip(volume, search.min_volume, search.max_volume) / volume
            valid &= misses[part] == 1
            use = (1 / np.clip(np.nan_to_num(solved.fos), 1e-3, HIGHEST_FOS)).astype(np.float32)
            keys = use.view(np.int32).astype(np.int64) << 32 | numbers[part]
            for kind, outside in ((COUNTED if counted else ALONG_LAYER, 0), (OUTSIDE, 1)):
                if (chosen := valid & (solved.outside == outside)).any():
                    claim(self.keys[kind], solved, keys * chosen)
        again = (misses != 1) & (np.abs(np.log(misses)) < np.log(_NEAR_RANGE))
        if retries and again.any():
            trials, misses = trials[:, again], misses[again]
            power = 3 if self.families[family].floor is None else 2
            slack = min(0.02, np.log2(search.max_volume / search.min_volume) / 2)
            trials[_SIZE] += (np.log2(misses) + slack * np.sign(misses - 1)) / power
            self._try(family, trials, retries - 1)

    def _described(self, kind: int, family: Family, numbers: Array) -> Governing:
        spheres, seeds, _ = self._spheres(self.trials[:, numbers])
        width, side, tile = self.shape[1], 2 * REACH + 1, self.task.tile
        values: list[Sequence[Array]] = []
        covers = []
        for part in batches(len(seeds), REACH):
            solved = solve(family, spheres[:, part], seeds[part], REACH)
            values.append((solved.fos, solved.volume, solved.area, solved.depth, solved.azimuth))
            corners = (seeds[part] - REACH * (width + 1)).repeat(solved.counts)
            rows, columns = np.divmod(np.maximum(solved.nodes, ~solved.nodes) - corners, width)
            cover = np.zeros((len(solved.fos), side * side), bool)
            cover[np.arange(len(cover)).repeat(solved.counts), rows * side + columns] = True
            covers.append(np.packbits(cover, axis=1))
        fos, volume, area, depth, azimuth = np.hstack(values)
        return Governing(
            kind=kind,
            spacing=self.task.spacing,
            spheres=spheres + self.block.origin,
            seeds=np.add(np.divmod(seeds, width), [[tile.top - MARGIN], [tile.left - MARGIN]]),
            fos=np.minimum(fos, HIGHEST_FOS),
            volume=volume,
            area=area,
            depth=depth,
            azimuth=azimuth % 360,
            covers=np.vstack(covers),
        )
