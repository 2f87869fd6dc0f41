"""One level's search in every direction, for one state of the ground, at a set of nodes."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...errors import stop_if_cancelled
from ...geodata.grid import Grid, Window
from ...stability.material import Material
from ...stability.strength import properties_of
from ..assessment import END_RESISTANCE
from .bound import Bound
from .ground import Ground
from .kernels import kernels
from .levels import Level
from .plan import Sweep
from .probability import failure_probability
from .profiles import Lattice, Profiles, nearest_nodes, profiles_of
from .search import Effort, Search, families_of, hopeful_chords
from .shapes import ARC, DEPTH, END, LEAST_USE, PLANE, ROW, START, USE, Family
from .trials import Loading

# A sweep's results are arrays (channels, ...). The first channel is the USE of the governing mass.
# Then come its greatest depth, its azimuth of movement, how far its head lies behind the node and
# its toe ahead, all in metres and degrees, and 1 if the edge of the DEM may hide a worse one.
MASS_DEPTH, AZIMUTH, BEHIND, AHEAD, TRUNCATED = range(1, 6)
# Or the second is the probability of failure.
PROBABILITY = 1
_POLISHING_ROUNDS = 3
# The share of a mass over which the slope at its end is measured.
_END_SHARE = 0.15
# A mass that ends on level ground at the DEM's edge is doubted if friction gives it under this
# share of stable_fos.
_LEVELLED_OUT = 0.6


@dataclass(frozen=True)
class State:
    """The strengths and the shaking of one map."""

    change: Callable[[Material], Material] | None = None
    kh: float = 0.0
    # Factors above this are not wanted.
    ceiling: float = math.inf
    channels: int = 1

    def loading(self, sweep: Sweep, ground: Ground) -> Loading:
        materials = [self.change(m) if self.change else m for m in ground.materials]
        return Loading(
            properties_of(materials).astype(np.float32), self.kh, sweep.criteria.min_depth
        )


class Directions:
    """The nodes are the centres of `window` in `grid`."""

    def __init__(
        self, sweep: Sweep, level: Level, ground: Ground, grid: Grid, window: Window
    ) -> None:
        self.sweep, self.level, self.ground, self.grid, self.window = (
            sweep,
            level,
            ground,
            grid,
            window,
        )
        self._ground_corners = _corners(ground.grid, ground.window, ~np.isnan(ground.level))

    def search(
        self, state: State, wanted: Array, found: Array, shallow: Array | None = None
    ) -> None:
        """Raise `found` at the wanted nodes, and `shallow` by the masses that are not deep."""
        if not wanted.any():
            return
        sweep, loading = self.sweep, state.loading(self.sweep, self.ground)
        nodes, corners = np.flatnonzero(wanted), _corners(self.grid, self.window, wanted)
        origin = sweep.grid.west + sweep.grid.dx / 2, sweep.grid.north - sweep.grid.dy / 2
        x, y = (centres[wanted] for centres in self.grid.centres(self.window))
        points = _Points(x, y)
        best = found[:, wanted]
        expected = np.maximum(best[0], 1 / state.ceiling)
        to_beat, bound = (
            self._to_beat(nodes, expected),
            Bound.of(self.ground, loading.properties, state.kh),
        )

        surveyed = []
        for azimuth in self.level.azimuths:
            stop_if_cancelled()
            lattice = Lattice.over(self.level, azimuth, origin, corners, self._ground_corners)
            profiles = profiles_of(self.ground, lattice, sweep.criteria.max_depth)
            on_grid = self._nearest(lattice, to_beat.shape)
            nearest = nearest_nodes(lattice.window.shape, *points.on(lattice))
            families = families_of(profiles)
            chords = hopeful_chords(profiles, bound, to_beat.take(on_grid), self._is_plain)
            searches = [Search(loading, family, self._effort(family)) for family in families]
            for search in searches:
                search.survey(profiles, chords)
                np.maximum(expected, search.surveyed(profiles).take(nearest), out=expected)
            # The profiles of layered ground are too large to keep for every direction.
            surveyed.append((lattice, profiles if len(searches) == 1 else None, on_grid, searches))

        to_beat = self._to_beat(nodes, expected)
        while surveyed:
            lattice, kept, on_grid, searches = surveyed.pop(0)
            profiles = kept or profiles_of(self.ground, lattice, sweep.criteria.max_depth)
            rows, along = points.on(lattice)
            beside = to_beat.take(on_grid)
            for search in searches:
                search.refine(profiles, beside)
                use = _interpolated(profiles, search.use, rows, along)
                worse = np.flatnonzero(use > best[0])
                best[0, worse] = use[worse]
                if state.channels > TRUNCATED:
                    best[1:, worse] = self._described(profiles, search, rows[worse], along[worse])
                elif state.channels > PROBABILITY:
                    odds = failure_probability(profiles, search, beside, sweep.criteria)
                    np.maximum(
                        best[PROBABILITY],
                        _interpolated(profiles, odds, rows, along),
                        out=best[PROBABILITY],
                    )
                if shallow is not None and sweep.deep is not None:
                    not_deep = np.flatnonzero(np.abs(search.trials[DEPTH]) <= sweep.deep)
                    if len(not_deep) > 1:
                        use = search.painted(profiles, search.trials.take(not_deep, 1))
                        use = use.take(nearest_nodes(lattice.window.shape, rows, along))
                        shallow[wanted] = np.maximum(shallow[wanted], use)
        found[:, wanted] = best

    @property
    def _margin(self) -> int:
        """In nodes: how far off the profiles lie between which a node is interpolated."""
        return math.ceil(1.2 * self.level.spacing / min(self.grid.dx, self.grid.dy))

    def _to_beat(self, nodes: Array, use: Array) -> Array:
        """On the window with a margin: the least USE nearby; infinite far from wanted nodes."""
        from scipy.ndimage import minimum_filter

        values = np.full(self.window.shape, np.inf, np.float32)
        values.ravel()[nodes] = use
        return minimum_filter(
            np.pad(values, self._margin + 1, constant_values=np.inf), 2 * self._margin + 1
        )

    def _nearest(self, lattice: Lattice, shape: tuple[int, ...]) -> Array:
        return nearest_nodes(
            shape, *lattice.on_grid(self.grid, self.window.grown(self._margin + 1))
        )

    @property
    def _is_plain(self) -> bool:
        ground = self.ground
        return len(ground.fills) == 1 and not (self.sweep.has_edges or ground.supports)

    def _effort(self, family: Family) -> Effort:
        method, plain = self.sweep.criteria.method, self._is_plain
        # In one soil an arc's factor changes smoothly, and the fine chords are already near.
        rounds = 1 if plain and method == "bishop" and family.kind == ARC else _POLISHING_ROUNDS
        if family.kind == ARC:
            # On circles these differ from Bishop's by a percent or two.
            alike = method in ("spencer", "morgenstern_price", "force_polygon")
            return Effort("bishop" if alike else method, rounds, plain)
        if family.kind == PLANE:
            return Effort("ordinary", rounds, plain)
        # Janbu's corrected factor on these plain shapes comes within a few percent of Spencer's on
        # the freely shaped surfaces of a section. Spencer's own would be up to a fifth too high.
        return Effort("janbu" if method == "janbu" else "janbu_corrected", rounds, plain)

    def _described(self, profiles: Profiles, search: Search, rows: Array, along: Array) -> Array:
        """The channels after the first, from the worst of the four nodes around each point."""
        first = rows.astype(np.intp) * profiles.nodes + along.astype(np.intp)
        keys = [
            search.keys[offset:].take(first)
            for offset in (0, 1, profiles.nodes, profiles.nodes + 1)
        ]
        index = np.maximum(np.maximum(*keys[:2]), np.maximum(*keys[2:])) & 0xFFFFFFFF
        start, end, use, depth = (
            search.trials[row].take(index) for row in (START, END, USE, DEPTH)
        )
        before, after, forwards = along - start, end - along, depth > 0
        truncated = np.zeros(search.trials.shape[1], np.float32)
        doubtful = np.unique(index[(use * self.sweep.criteria.stable_fos < 1) & (use > LEAST_USE)])
        truncated[doubtful] = self._truncated(profiles, search, search.trials.take(doubtful, 1))
        return np.array(
            [
                np.abs(depth),
                profiles.lattice.azimuth + np.float32(180) * ~forwards,
                np.where(forwards, before, after) * self.level.step,
                np.where(forwards, after, before) * self.level.step,
                truncated.take(index),
            ]
        )

    def _truncated(self, profiles: Profiles, search: Search, trials: Array) -> Array:
        """Whether each mass ends with the DEM, where a larger one might not be stable.

        Cohesion counts for less in a larger mass, so size matters unless friction alone holds it.
        """
        stable = self.sweep.criteria.stable_fos
        row = trials[ROW].astype(np.intp) * profiles.nodes
        middle = row + ((trials[START] + trials[END]) / 2).astype(np.intp)
        at_edge = np.array(
            [trials[START] - profiles.first[middle], profiles.last[middle] - trials[END]]
        ) < np.maximum(_END_SHARE * (trials[END] - trials[START]), 1)
        shares = np.array([[0], [_END_SHARE], [1 - _END_SHARE], [1]])
        nodes = np.rint(trials[START] + (trials[END] - trials[START]) * shares).astype(np.intp)
        levels = profiles.level[row + nodes]
        rise = levels[3] - levels[0]
        goes_on = (levels[1::2] - levels[::2]) * rise >= 0.5 * _END_SHARE * rise**2
        # Where the ground has levelled out at the edge, a larger mass gains little.
        limit = stable * np.where((at_edge & goes_on).any(axis=0), 1, _LEVELLED_OUT)
        stopped = at_edge.any(axis=0)
        if search.family.kind != ARC or search.family.floor or self.sweep.criteria.max_depth:
            # A mass that can grow in length alone loses no more than the resistance of its ends.
            length = (trials[END] - trials[START]) * self.level.step
            stopped &= 1 - END_RESISTANCE * np.abs(trials[DEPTH]) / length <= limit * trials[USE]
        loose = search.loading.properties.copy()
        loose[2] = 0
        loading = replace(search.loading, properties=loose)
        use = search.solved(profiles, trials[:, stopped], loading)[0]
        stopped[stopped] = (use * limit[stopped] >= 1) | (use == 0)
        return stopped


class _Points:
    """Points in float32, about their first."""

    def __init__(self, x: Array, y: Array) -> None:
        self._first = x[0], y[0]
        self._x, self._y = (x - x[0]).astype(np.float32), (y - y[0]).astype(np.float32)

    def on(self, lattice: Lattice) -> tuple[Array, Array]:
        """Their rows and nodes, kept inside the lattice."""
        x, y = self._first
        here, east, north = (
            np.array(lattice.place(x + dx, y + dy)) for dx, dy in ((0, 0), (1, 0), (0, 1))
        )
        rows, along = (
            np.clip(
                float(here[i])
                + self._x * float((east - here)[i])
                + self._y * float((north - here)[i]),
                0,
                size - 1.01,
            )
            for i, size in enumerate(lattice.window.shape)
        )
        return rows, along


def _interpolated(profiles: Profiles, values: Array, rows: Array, along: Array) -> Array:
    field = np.where(profiles.first > profiles.last, np.float32(-1), values)
    return kernels().bilinear_known(field.reshape(-1, profiles.nodes), rows, along)


def _corners(grid: Grid, window: Window, mask: Array) -> Array:
    """(2, points): x and y of the first and the last true cell of each row."""
    rows = np.flatnonzero(mask.any(axis=1))
    columns = np.append(
        mask[rows].argmax(axis=1), mask.shape[1] - 1 - mask[rows, ::-1].argmax(axis=1)
    )
    x = grid.west + (window.left + columns + 0.5) * grid.dx
    return np.array([x, grid.north - (window.top + np.tile(rows, 2) + 0.5) * grid.dy])
