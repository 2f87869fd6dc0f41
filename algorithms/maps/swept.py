"""The rasters that a sweep leaves, and the masses that govern their cells."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ..arrays import Array
from ..geodata.grid import Window
from ..geodata.raster import Raster
from ..site.patches import holds
from ..site.property_rasters import materials_met
from ..site.works.supports import heading
from .sweep.directions import AHEAD, ASIDE, AZIMUTH, BEHIND, MASS_DEPTH, PROBABILITY, TRUNCATED
from .sweep.plan import Sweep
from .sweep.tiles import CREEP_CEILING, Maps
from .sweep.yielding import yield_coefficients

# What else is known of a cell.
CREEP, DELAYED_FAILURE, CUT_SHORT, CUT_SHORT_SEISMIC, SWELLING, ASSUMED_DRY, DEEP = (
    1 << bit for bit in range(7)
)
# Two sweeps of the same ground agree to within this share.
_SAME = 0.98
# The masses that are not deep are found by the survey alone, whose factors are this much too high.
_SURVEY_ERROR = 1.05
# A section that is this much worse than the map lowers it.
_WORSE = 0.95
_MOST_OF_A_TILE = 200


@dataclass(frozen=True)
class Mass:
    """The one that governs a cell, with a point of its line in that cell. Lengths are metres."""

    x: float
    y: float
    fos: float
    depth: float
    # Of its movement, degrees from north.
    azimuth: float
    # From the cell to its head, and to its toe.
    behind: float
    ahead: float

    @property
    def line(self) -> LineString:
        """From its head to its toe, and on to the cell if that lies just beyond them."""
        ends = np.outer([-max(self.behind, 0), max(self.ahead, 0)], heading(self.azimuth))
        return LineString(ends + np.array([self.x, self.y]))


class SweptMap:
    """Rasters on the map's grid, NaN where nothing was swept. No mapped slip surface is in them."""

    def __init__(self, sweep: Sweep) -> None:
        self.sweep, self.grid = sweep, sweep.grid
        grid = self.grid
        self.fos, self.seismic, self.probability = Raster(grid), Raster(grid), Raster(grid)
        self.ky = Raster(grid)
        # Only where they are near 1 or under it.
        self.long_term, self.threshold = Raster(grid), Raster(grid)
        # Of the mass that governs `fos`.
        self.depth, self.azimuth, self.behind, self.ahead, self.aside = (
            Raster(grid) for _ in range(5)
        )
        self.marks = Raster(grid, np.uint8, 0)

    def add(self, tile: Window, maps: Maps) -> None:
        criteria, known = self.sweep.criteria, maps["fos"][0] > 0

        def factors(name: str) -> Array:
            use = maps[name][0]
            return np.divide(1, use, out=np.full_like(use, np.nan), where=known & (use > 0))

        fos, mass = factors("fos"), maps["fos"]
        self.fos.write(tile, fos)
        for raster, channel in zip(
            (self.depth, self.azimuth, self.behind, self.ahead, self.aside),
            (MASS_DEPTH, AZIMUTH, BEHIND, AHEAD, ASIDE),
        ):
            raster.write(tile, np.where(mass[MASS_DEPTH] > 0, mass[channel], np.nan))
        marks = CUT_SHORT * (mass[TRUNCATED] > 0) | ASSUMED_DRY * self.is_dry(tile)
        if "seismic" in maps:
            # Shaking lowers every factor, though two searches may differ in what they find.
            self.seismic.write(tile, np.minimum(factors("seismic"), fos))
            marks |= CUT_SHORT_SEISMIC * (maps["seismic"][TRUNCATED] > 0)
        if self.sweep.yields:
            self.ky.write(tile, np.where(known, yield_coefficients(maps), np.nan))
        if "probability" in maps:
            self.probability.write(tile, np.where(known, maps["probability"][PROBABILITY], np.nan))
        if "threshold" in maps:
            long_term, threshold = factors("long_term"), factors("threshold")
            for raster, values in ((self.long_term, long_term), (self.threshold, threshold)):
                raster.write(tile, np.where(values < CREEP_CEILING, values, np.nan))
            # A mass whose factor is unchanged lies in ground whose creep is not known.
            creeps = threshold < np.minimum(1, _SAME * fos)
            marks |= CREEP * creeps | DELAYED_FAILURE * (creeps & (long_term <= 1))
        if "natural" in maps:
            for limit in (criteria.unstable_fos, criteria.required_fos):
                marks |= SWELLING * ((factors("natural") > limit) & (fos <= limit))
        if "shallow" in maps:
            deep = mass[MASS_DEPTH] > (self.sweep.deep or np.inf)
            for limit in (criteria.unstable_fos, criteria.stable_fos):
                marks |= DEEP * (
                    deep & (fos <= limit) & (maps["shallow"][0] * _SURVEY_ERROR * limit < 1)
                )
        self.marks.write(tile, marks * known)

    def lower_to(self, profile: Array) -> None:
        """Where a section's stations, (x, y, factor), are clearly worse than the swept cells."""
        x, y, fos = profile[:, ~np.isnan(profile[2])]
        if not len(fos):
            return
        window = self.grid.window((x.min(), y.min(), x.max(), y.max()), self.grid.cell)
        rows, columns = self.grid.cells(x, y)
        at = (
            (rows - window.top).clip(0, window.shape[0] - 1),
            (columns - window.left).clip(0, window.shape[1] - 1),
        )
        # A cell's factor belongs to its centre, so the best of its stations stands for the section.
        found = np.full(window.shape, np.nan, np.float32)
        np.fmax.at(found, at, fos)
        found[~(found < _WORSE * self.fos.read(window))] = np.nan
        if self.sweep.yields:
            # The shaking that a mass bears is nearly in proportion to its margin over 1.
            margin = np.maximum(found - 1, 0) / np.maximum(self.fos.read(window) - 1, 1e-6)
            self.ky.write(window, self.ky.read(window) * margin, np.fmin)
        self.fos.write(window, found, np.fmin)
        if self.seismic.written():
            self.seismic.write(window, found, np.fmin)

    def mass_at(self, x: float, y: float) -> Mass | None:
        """None where nothing was swept, or no mass comes under the cap."""
        row, column = (int(index) for index in self.grid.cells(np.array(x), np.array(y)))
        masses = self._masses(Window(row, row + 1, column, column + 1), np.zeros(1, np.intp))
        return next(masses, None)

    def cells_in(self, shape: BaseGeometry) -> Iterator[tuple[Window, Array]]:
        """Windows around a polygon, each with the cells whose centres it holds."""
        extent = self.grid.window(shape.bounds)
        for window in (tile.overlap(extent) for tile in self.grid.tiles(extent)):
            yield window, holds(shape, *self.grid.centres(window))

    def worst_masses(self, count: int, apart: float) -> list[Mass]:
        """The worst first. None comes within `apart`, m, or half its length, of a worse one."""
        from scipy.ndimage import minimum_filter

        candidates: list[Mass] = []
        size = 2 * math.ceil(apart / 2 / self.grid.cell) + 1
        for tile in self.fos.written():
            fos = np.nan_to_num(self.fos.read(tile.grown(size // 2)), nan=np.inf)
            inner = tile.within(tile.grown(size // 2))
            lowest, fos = minimum_filter(fos, size)[inner], fos[inner]
            wanted = self.sweep.wanted(self.grid, tile, 0.71)
            # One cell of each block stands for a mass, which gives all of its cells one factor.
            cells = np.flatnonzero(wanted & np.isfinite(fos) & (fos <= 1.02 * lowest))
            cells = cells[np.argsort(fos.ravel()[cells], kind="stable")]
            rows, columns = np.divmod(cells, tile.shape[1])
            first = np.unique(rows // size * tile.shape[1] + columns // size, return_index=True)[1]
            candidates += self._masses(tile, cells[np.sort(first)[:_MOST_OF_A_TILE]])
        candidates.sort(key=lambda mass: mass.fos)
        middles = np.array([np.mean(mass.line.coords, axis=0) for mass in candidates]).reshape(
            -1, 2
        )
        lengths = np.array([mass.behind + mass.ahead for mass in candidates])
        free, chosen = np.ones(len(candidates), bool), list[Mass]()
        while free.any() and len(chosen) < count:
            index = int(free.argmax())
            chosen.append(candidates[index])
            free &= np.hypot(*(middles - middles[index]).T) > np.maximum(
                apart, np.maximum(lengths, lengths[index]) / 2
            )
        return chosen

    def _masses(self, window: Window, cells: Array) -> Iterator[Mass]:
        rasters = self.fos, self.depth, self.azimuth, self.behind, self.ahead, self.aside
        values = [*self.grid.centres(window), *(raster.read(window) for raster in rasters)]
        for x, y, *mass, aside in np.transpose([np.ravel(each)[cells] for each in values]).tolist():
            if not math.isnan(sum(mass)):
                east, north = heading(mass[2])
                yield Mass(x + aside * north, y - aside * east, *mass)

    def is_dry(self, tile: Window) -> Array:
        site = self.sweep.site
        if any(material.ru for material in materials_met(site)):
            return np.zeros(tile.shape, bool)
        return np.isnan(site.water_level(*self.grid.centres(tile), np.zeros(tile.shape)))
