"""One level's search in every direction, for one state of the ground, at a set of nodes."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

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
from .ties import with_ties
from .trials import Loading

# A sweep's results are arrays (channels, ...). The first channel is the USE of the governing mass.
# Then come its greatest depth, its azimuth of movement, how far its head lies behind the node, its
# toe ahead and its line to the right, all in metres and degrees, and 1 if the edge of the DEM may
# hide a worse mass.
MASS_DEPTH, AZIMUTH, BEHIND, AHEAD, ASIDE, TRUNCATED = range(1, 7)
# Or the second is the probability of failure.
PROBABILITY = 1
_POLISHING_ROUNDS = 3
# A direction is put on the map where it comes within this ratio of the worst that was surveyed.
_INTERPOLATED_WITHIN = 1.12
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
            properties_of(materials).astype(np.float32),
            self.kh,
            sweep.criteria.min_depth,
            sweep.criteria.max_depth,
        )


class Directions:
    """The nodes are the centres of `window` in `grid`."""

    def __init__(
        self, sweep: Sweep, level: Level, ground: Ground, grid: Grid, window: Window
    ) -> None:
        self.sweep, self.level, self.ground = sweep, level, ground
        self.grid, self.window = grid, window
        self._ground_corners = _corners(ground.grid, ground.window, ~np.isnan(ground.level))

    def search(
        self, state: State, bound: Bound, wanted: Array, found: Array, shallow: Array | None = None
    ) -> None:
        """Raise `found` at the wanted nodes, and `shallow` by the masses that are not deep."""
        if not wanted.any():
            return
        points, best = _Points(self.grid, self.window, wanted, self._margin + 1), found[:, wanted]
        expected = np.maximum(best[0], 1 / state.ceiling)
        not_deep = None if shallow is None else shallow[wanted]
        surveys = self._surveys(state, bound, points, expected, not_deep)
        # Masses at the cap are not refined, but they count as found.
        np.maximum(best[0], LEAST_USE * (expected > 0), out=best[0])
        to_beat = self._to_beat(points, expected)
        while surveys:
            self._refine(surveys.pop(0), points, to_beat, best)
        found[:, wanted] = best
        if shallow is not None:
            shallow[wanted] = not_deep

    def _surveys(
        self, state: State, bound: Bound, points: _Points, expected: Array, not_deep: Array | None
    ) -> list[_Survey]:
        """Of every direction that has a chance. They raise `expected` and `not_deep`."""
        sweep, loading = self.sweep, state.loading(self.sweep, self.ground)
        origin = sweep.grid.west + sweep.grid.dx / 2, sweep.grid.north - sweep.grid.dy / 2
        to_beat = self._to_beat(points, expected)
        surveys = []
        for azimuth in self.level.azimuths:
            stop_if_cancelled()
            lattice = Lattice.over(
                self.level, azimuth, origin, points.corners, self._ground_corners
            )
            # The ground is out of reach, as beside a narrow strip of DEM.
            if lattice.window.shape[1] < 3:
                continue
            profiles = self._profiles(lattice)
            on_grid = nearest_nodes(to_beat.shape, *lattice.on_grid(self.grid, points.window))
            chords = hopeful_chords(profiles, bound, to_beat.take(on_grid), self._is_plain)
            if not len(chords.rows):
                continue
            nearest = nearest_nodes(lattice.window.shape, *points.on(lattice))
            searches = [
                Search(loading, family, self._effort(family)) for family in families_of(profiles)
            ]
            for search in searches:
                search.survey(profiles, chords)
                use = search.surveyed(profiles).take(nearest)
                np.maximum(expected, use, out=expected)
                if not_deep is not None and sweep.deep is not None:
                    kept = np.flatnonzero(np.abs(search.trials[DEPTH]) <= sweep.deep)
                    if 1 < len(kept) < search.trials.shape[1]:
                        use = search.surveyed(profiles, search.trials.take(kept, 1)).take(nearest)
                    np.maximum(not_deep, use * (len(kept) > 1), out=not_deep)
            # The profiles of layered ground are too large to keep for every direction.
            surveys.append(
                _Survey(lattice, profiles if len(searches) <= 2 else None, on_grid, searches)
            )
        return surveys

    def _refine(self, survey: _Survey, points: _Points, to_beat: Array, best: Array) -> None:
        """Raise `best`, (channels, points), by the masses of one direction."""
        criteria, beside = self.sweep.criteria, to_beat.take(survey.on_grid)
        profiles = survey.profiles or self._profiles(survey.lattice)
        for search in survey.searches:
            if not search.refine(profiles, beside):
                continue
            use = search.use
            near = points.near(survey.on_grid[use * _INTERPOLATED_WITHIN >= beside], self._margin)
            rows, along = points.on(survey.lattice, near)
            use = self._on_points(profiles, search, points, near, rows, along)
            worse = np.flatnonzero(use > best[0].take(near))
            best[0, near[worse]] = use[worse]
            if len(best) > TRUNCATED:
                best[1:, near[worse]] = self._described(profiles, search, rows[worse], along[worse])
            elif len(best) > PROBABILITY:
                odds = _interpolated(
                    profiles, failure_probability(profiles, search, beside, criteria), rows, along
                )
                best[PROBABILITY, near] = np.maximum(best[PROBABILITY, near], odds)

    def _on_points(
        self,
        profiles: Profiles,
        search: Search,
        points: _Points,
        chosen: Array,
        rows: Array,
        along: Array,
    ) -> Array:
        """The USE of a family. Where its floor comes out of the ground, that ends abruptly."""
        use, floor = search.use, profiles.weak_floor(search.family.floor)
        if floor is None or not floor.ends:
            return _interpolated(profiles, use, rows, along)
        use[profiles.floors[search.family.floor] <= 0] = -1
        on_floor = floor.depth.take(self.ground.nodes_at(*points.places(chosen))) > 0
        return _interpolated(profiles, use, rows, along) * on_floor

    def _profiles(self, lattice: Lattice) -> Profiles:
        return with_ties(profiles_of(self.ground, lattice, self.sweep.criteria.max_depth))

    @property
    def _margin(self) -> int:
        """In nodes: how far off the profiles lie between which a node is interpolated."""
        return math.ceil(1.2 * self.level.spacing / min(self.grid.dx, self.grid.dy))

    def _to_beat(self, points: _Points, use: Array) -> Array:
        """On the points' window: the least USE nearby; infinite far from any point."""
        values = np.full(points.window.shape, np.inf, np.float32)
        values.ravel()[points.nodes] = use
        return _spread(values, self._margin, np.minimum)

    @property
    def _is_plain(self) -> bool:
        ground = self.ground
        rows = ground.supports or ground.reinforcement
        return len(ground.fills) == 1 and not (self.sweep.has_edges or rows)

    def _effort(self, family: Family) -> Effort:
        method, plain = self.sweep.criteria.method, self._is_plain
        if family.kind == PLANE:
            return Effort("ordinary", _POLISHING_ROUNDS, plain)
        if family.kind == ARC:
            # On circles these differ from Bishop's by a percent or two.
            method = (
                "bishop" if method in ("spencer", "morgenstern_price", "force_polygon") else method
            )
            # In one soil an arc's factor changes smoothly, and the fine chords are already near.
            return Effort(method, 1 if plain and method == "bishop" else _POLISHING_ROUNDS, plain)
        method = method if method in ("janbu", "janbu_corrected") else "spencer"
        return Effort(method, _POLISHING_ROUNDS, plain)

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
                np.zeros_like(depth),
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
        room = np.array(
            [trials[START] - profiles.first[middle], profiles.last[middle] - trials[END]]
        )
        shares = np.array([[0], [_END_SHARE], [1 - _END_SHARE], [1]])
        nodes = np.rint(trials[START] + (trials[END] - trials[START]) * shares).astype(np.intp)
        levels = profiles.level[row + nodes]
        rise = levels[3] - levels[0]
        goes_on = (levels[1::2] - levels[::2]) * rise >= 0.5 * _END_SHARE * rise**2
        runs_off = (
            goes_on & (room < np.maximum(_END_SHARE * (trials[END] - trials[START]), 1))
        ).any(axis=0)
        # Where the ground has levelled out at the edge, a larger mass gains little.
        limit, stopped = (
            stable * np.where(runs_off, 1, _LEVELLED_OUT),
            runs_off | (room < 1).any(axis=0),
        )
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


class _Survey(NamedTuple):
    lattice: Lattice
    profiles: Profiles | None
    # For each node of the lattice, the nearest of the points' window.
    on_grid: Array
    searches: list[Search]


class _Points:
    """The wanted nodes of a window, which is given a margin."""

    def __init__(self, grid: Grid, window: Window, wanted: Array, margin: int) -> None:
        self.grid, self.window = grid, window.grown(margin)
        self.nodes, self.corners = (
            np.flatnonzero(np.pad(wanted, margin)),
            _corners(grid, window, wanted),
        )
        self._rows, self._columns = np.array(
            np.divmod(self.nodes, self.window.shape[1]), np.float32
        )

    def near(self, nodes: Array, distance: int) -> Array:
        """The indices of those that lie within so many nodes of any of these."""
        marked = np.zeros(self.window.shape, bool)
        marked.ravel()[nodes] = True
        return np.flatnonzero(_spread(marked, distance, np.logical_or).take(self.nodes))

    def places(self, chosen: Array) -> tuple[Array, Array]:
        """Their x and y."""
        grid, window = self.grid, self.window
        columns, rows = self._columns[chosen].astype(float), self._rows[chosen].astype(float)
        x = grid.west + (window.left + 0.5 + columns) * grid.dx
        return x, grid.north - (window.top + 0.5 + rows) * grid.dy

    def on(self, lattice: Lattice, chosen: Array | slice = slice(None)) -> list[Array]:
        """Their rows and nodes, kept inside the lattice."""
        grid, rows, columns = self.grid, self._rows[chosen], self._columns[chosen]
        x = grid.west + (self.window.left + np.array([0.5, 1.5, 0.5])) * grid.dx
        y = grid.north - (self.window.top + np.array([0.5, 0.5, 1.5])) * grid.dy
        return [
            np.clip(columns * (east - here) + rows * (south - here) + here, 0, size - 1.01)
            for (here, east, south), size in zip(
                np.array(lattice.place(x, y)).tolist(), lattice.window.shape
            )
        ]


def _spread(values: Array, distance: int, pick: np.ufunc) -> Array:
    """The least or the greatest within a square. For a few nodes it is quicker than scipy's."""
    for _ in range(distance):
        for view in (values, values.T):
            view[1:] = pick(view[1:], view[:-1])
            view[:-1] = pick(view[:-1], view[1:])
    return values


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
