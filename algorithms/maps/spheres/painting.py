"""The rasters of a search among spheres: each cell takes the worst mass that covers it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...errors import stop_if_cancelled
from ...geodata.grid import Grid, Window
from ...geodata.raster import Raster
from ...geodata.surface import read_window
from ...stability.column_bases import burial
from ..swept import ASSUMED_DRY, CUT_SHORT, SweptMap
from .masses import Candidate, SolidMass, Sphere
from .plan import Search
from .search import ALONG_LAYER, COUNTED, MARGIN, OUTSIDE, REACH, UNREFINED, Governing

# Coarse columns may miss a factor by this share.
_COARSE_ERROR = 0.04
# Janbu's factor of any mass may be this share of Bishop's, without any weak layer.
_JANBU_SHARE = 0.85
_MOST_CANDIDATES = 2000
# Ground in a narrow gap between masses under this share of stable_fos is not shown as stable.
_WEAK = 0.9


class SphereMap:
    def __init__(self, search: Search) -> None:
        self.search, self.swept = search, SweptMap(search.sweep)
        self.grid = self.swept.grid
        self.volume = Raster(self.grid)
        self._doubts = {kind: Raster(self.grid) for kind in (OUTSIDE, ALONG_LAYER)}
        self._candidates: list[Candidate] = []

    def factors_around(self, spacing: float, tile: Window) -> Array:
        """For a `Task`."""
        return self.swept.fos.sampled(self.search.nodes(spacing), tile.grown(MARGIN))

    def add(self, found: Governing) -> None:
        nodes, side = self.search.nodes(found.spacing), 2 * REACH + 1
        covers = np.unpackbits(found.covers, axis=1)[:, : side * side].reshape(-1, side, side) > 0
        corners = found.seeds - REACH
        first, last = (
            np.array([np.asarray(covers.any(axis))[:, ::way].argmax(axis=1) for axis in (2, 1)])
            for way in (1, -1)
        )
        (top, left), (bottom, right) = corners + first, corners + side - last
        whole = Window(top.min(), bottom.max(), left.min(), right.max())
        extent = self.grid.window(nodes.bounds(whole))
        for tile in (each.overlap(extent) for each in self.grid.tiles(extent)):
            stop_if_cancelled()
            (x, y), ground = self.grid.centres(tile), self._ground(tile)
            x, y = x[0], y[:, 0]
            rows, columns = nodes.cells(x, y)
            spans = np.array(
                [*np.searchsorted(rows, [top, bottom]), *np.searchsorted(columns, [left, right])]
            )
            met = np.flatnonzero((spans[1] > spans[0]) & (spans[3] > spans[2]))
            owners = np.full(tile.shape, -1)
            for mass in met[np.argsort(-found.fos[met], kind="stable")].tolist():
                down, across = slice(*spans[:2, mass]), slice(*spans[2:, mass])
                xc, yc, zc, radius = found.spheres[:, mass]
                above = ground[down, across] - zc
                inside = burial(x[across] - xc, y[down, None] - yc, above, radius, None) > 0
                near = covers[mass].take(rows[down] - corners[0, mass], 0)
                inside &= near.take(columns[across] - corners[1, mass], 1)
                owners[down, across][inside] = mass
            if found.kind == COUNTED:
                values = found.fos, found.volume, found.depth, found.azimuth, found.area
                self._lower(tile, owners >= 0, *(each[owners] for each in values))
            else:
                fos = np.where(owners >= 0, found.fos[owners], np.nan)
                self._doubts[found.kind].write(tile, fos, np.fmin)
        if found.kind == COUNTED:
            self._keep_candidates(found, nodes)

    def add_solid(self, mass: SolidMass) -> None:
        self.add_outline(mass.outline, mass.fos, mass.volume, mass.depth, mass.azimuth)

    def add_outline(
        self, outline: BaseGeometry, fos: float, volume: float, depth: float, azimuth: float
    ) -> None:
        values = fos, volume, depth, azimuth, outline.area
        for window, inside in self.swept.cells_in(outline):
            inside &= ~np.isnan(self._ground(window))
            self._lower(window, inside, *map(np.array, values))

    def worst_candidates(self, count: int) -> list[Candidate]:
        """The worst first: masses that govern at their middles, and lie apart from one another."""

        def governs(mass: Candidate) -> bool:
            mapped = self.swept.fos.at(np.array([mass.x]), np.array([mass.y]))[0]
            return not mapped < (1 - _COARSE_ERROR) * mass.fos

        return _distinct(list(filter(governs, self._candidates)), count)

    def settle(self, masses: Sequence[SolidMass]) -> bool:
        """Add the finely solved masses. A cell just under the worst of them takes its factor.

        False if other cells are clearly worse.
        """
        least = min((mass.fos for mass in masses), default=math.inf)
        for _, fos in self.swept.fos.tiles():
            fos[(fos < least) & (fos > (1 - _COARSE_ERROR) * least)] = least
        for mass in masses:
            self.add_solid(mass)
        return all(found.fos > (1 - _COARSE_ERROR) * least for found in self._candidates)

    def mark(self, proved: bool) -> tuple[int, float]:
        """Withhold a stable zone where a worse mass may be missed, or everywhere if not `proved`.

        Returns how many cells are clearly worse along a weak layer, and the least such factor.
        """
        swept, stable = self.swept, self.search.sweep.criteria.stable_fos
        count, least = 0, math.inf
        gaps = {tile: self._between_weak_masses(tile) for tile in swept.fos.written()}
        for tile in swept.fos.written():
            fos, along = swept.fos.read(tile), self._doubts[ALONG_LAYER].read(tile)
            worse = along < _JANBU_SHARE * fos
            count += int(worse.sum())
            least = min(least, float(along.min(initial=np.inf, where=worse)))
            swept.fos.write(tile, np.where((worse | gaps[tile]) & (fos > stable), np.nan, fos))
            doubted = (self._doubts[OUTSIDE].read(tile) <= UNREFINED * stable) | (not proved)
            marks = CUT_SHORT * doubted | ASSUMED_DRY * swept.is_dry(tile)
            swept.marks.write(tile, marks * ~np.isnan(fos))
        return count, least

    def _between_weak_masses(self, tile: Window) -> Array:
        """Lines of a cell or two, as along a gully, that the masses on either side just miss."""
        from scipy.ndimage import binary_closing

        around = tile.grown(2)
        weak = self.swept.fos.read(around) <= _WEAK * self.search.sweep.criteria.stable_fos
        return binary_closing(weak, np.ones((3, 3)))[tile.within(around)]

    def _ground(self, window: Window) -> Array:
        """NaN outside the region."""
        sweep = self.search.sweep
        ground = read_window(sweep.site.terrain, self.grid, window)
        return np.where(sweep.wanted(self.grid, window, 1.5), ground, np.nan)

    def _lower(self, window: Window, inside: Array, fos: Array, *others: Array) -> None:
        """`others` are the volume, the depth, the azimuth and the area."""
        swept, half = self.swept, np.sqrt(others[3] / np.pi)
        lower = inside & ~(swept.fos.read(window) < fos)
        rasters = swept.fos, self.volume, swept.depth, swept.azimuth, swept.behind, swept.ahead
        if lower.any():
            for raster, values in zip(rasters, (fos, *others[:3], half, half)):
                raster.write(window, np.where(lower, values, raster.read(window)))

    def _keep_candidates(self, found: Governing, nodes: Grid) -> None:
        x = nodes.west + (found.seeds[1] + 0.5) * nodes.dx
        y = nodes.north - (found.seeds[0] + 0.5) * nodes.dy
        table = np.vstack([found.spheres, x, y, found.fos, found.volume, found.area])
        worst = table[:, np.argsort(found.fos, kind="stable")[:_MOST_CANDIDATES]].T.tolist()
        masses = [Candidate(found.spacing, Sphere(*row[:4]), *row[4:]) for row in worst]
        self._candidates += _distinct(masses, _MOST_CANDIDATES // 20)
        self._candidates = sorted(self._candidates, key=lambda mass: mass.fos)[:_MOST_CANDIDATES]


def _distinct(masses: Sequence[Candidate], count: int) -> list[Candidate]:
    """Of masses in order, those whose middles lie well outside all that are chosen before them."""
    x, y, area = np.reshape([(mass.x, mass.y, mass.area) for mass in masses], (-1, 3)).T
    radius, free, chosen = np.sqrt(area / np.pi), np.ones(len(x), bool), list[Candidate]()
    while free.any() and len(chosen) < count:
        index = int(free.argmax())
        chosen.append(masses[index])
        free &= np.hypot(x - x[index], y - y[index]) > 1.2 * np.maximum(radius, radius[index])
    return chosen
