"""Which ground a section can vouch for: only like ground, no steeper and no higher than its own."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .assessment import Assessment
from .criteria import Criteria
from .flanks import flanks_of
from .relief import LEVEL, SKEW, Fields, Relief
from .surroundings import ROUGHNESS, harmless_heights, heights_seen, heights_vouched

# DIRECT: a station on the fall line, on like ground that is no gentler, reaches the cell. PROVED:
# and that station is stable, nothing stopped its search, and nothing worse lies around the cell.
DIRECT, PROVED, PROVED_SEISMIC = 1, 2, 4
# A station with factor to spare speaks for ground steeper by that share, up to this much.
_MOST_STEEPER = 1.25


class Proof:
    def __init__(self, relief: Relief, found: Assessment, criteria: Criteria) -> None:
        self.relief, self.found = relief, found
        stations, section = found.stations, found.stretch.section
        self._within_reach = 2 * round(criteria.reach / found.stretch.step) + 1
        ahead, behind = (section.ground_at(stations + way * relief.short) for way in (1, -1))
        along = (np.abs(ahead - behind) + ROUGHNESS) / (2 * relief.short * np.cos(SKEW))
        slopes = np.maximum([along, np.hypot(found.ground.east, found.ground.north)], LEVEL)

        # For each mark, the steepest and the highest ground for which each station can vouch.
        self._slopes: dict[int, Array] = {}
        self._heights: dict[int, Array] = {}
        tried = ~np.isnan(found.static.profile) & ~found.skew
        if tried.any():
            self._slopes[DIRECT] = self._most_nearby(slopes * _MOST_STEEPER * tried) * tried
        distances = relief.surroundings.distances
        for mark, analysis, stopped, kh in (
            (PROVED, found.static, found.truncated, 0.0),
            (PROVED_SEISMIC, found.seismic, found.truncated_seismic, relief.site.kh),
        ):
            if analysis is None:
                continue
            spare = worst_in_cell(analysis.profile, np.fmin) / criteria.stable_fos
            sound = (spare > 1) & ~(found.skew | stopped)
            if sound.any():
                steeper = np.where(sound, np.minimum(spare, _MOST_STEEPER), 0)
                self._slopes[mark] = self._most_nearby(slopes * steeper) * sound
                # A factor falls about as the height grows. Half of what is to spare is kept back.
                margin = (1 + spare) / 2 / np.cos(SKEW)
                seen = heights_seen(section, stations, distances) * margin + ROUGHNESS
                harmless = harmless_heights(section, stations, distances, criteria.stable_fos, kh)
                self._heights[mark] = heights_vouched(seen, harmless).astype(np.float32)
        self._flanks = None
        if self._heights:
            masses = _masses(found, criteria.reach)
            self._flanks = flanks_of(relief.site, found.stretch, masses, criteria.reach)

    def marks(self, cells: Fields, x: Array, y: Array, station: Array) -> Array:
        """For the cells at x and y, each of which lies abreast of a station."""
        found, marks = self.found, np.zeros(len(station), np.uint8)
        # Where a contact crosses the line at a slant, the like ground lies a little way along it.
        slant = self._within_reach // 6
        shifts = (0, slant, -slant) if len(found.stretch.section.materials) > 1 else (0,)
        fall = np.hypot(cells.east, cells.north)
        for shift in shifts if self._slopes else ():
            witness = (station + shift).clip(0, len(found.stations) - 1)
            alike = _no_worse(cells, Fields(*(field[witness] for field in found.ground)))
            for mark, (steepness, smoothed) in self._slopes.items():
                gentler = (cells.steepness < steepness[witness]) & (fall < smoothed[witness])
                marks[alike & gentler & (steepness[station] > 0)] |= mark

        proved = np.flatnonzero(marks > DIRECT)
        if len(proved):
            x, y, station = x[proved], y[proved], station[proved]
            around, doubted = self.relief.surroundings.at(x, y), self._worse_beside(x, y, station)
            for mark, heights in self._heights.items():
                unseen = (around > heights.take(station, 2)).any(axis=(0, 1))
                marks[proved[unseen | doubted]] &= 0xFF ^ mark
        return marks

    def on_the_line(self) -> Array:
        """The marks of the stations themselves."""
        found = self.found
        x, y = found.stretch.trace.points(found.stations)
        # A station beside a void may lie in a cell that has no level.
        ground = found.ground._replace(steepness=np.nan_to_num(found.ground.steepness))
        return self.marks(ground, x, y, np.arange(len(x)))

    def _most_nearby(self, slopes: Array) -> Array:
        """Within reach and in the same material: a rock face says nothing of a clay bank."""
        from scipy.ndimage import maximum_filter1d

        most, material = np.zeros(slopes.shape), self.found.ground.material
        for own in material == np.unique(material)[:, None]:
            most += maximum_filter1d(slopes * own, self._within_reach, axis=1) * own
        return most

    def _worse_beside(self, x: Array, y: Array, station: Array) -> Array:
        if self._flanks is None:
            return np.zeros(len(station), bool)
        trace, at = self.found.stretch.trace, self.found.stations[station]
        (line_x, line_y), (east, north) = trace.points(at), trace.tangents(at)
        return self._flanks.at((y - line_y) * east - (x - line_x) * north, station)


def worst_in_cell(profile: Array, worse: np.ufunc) -> Array:
    """There are two stations to a cell, so each stands for its neighbours too."""
    padded = np.concatenate([profile[:1], profile, profile[-1:]])
    return np.where(np.isnan(profile), np.nan, worse(worse(padded[:-2], padded[2:]), profile))


def _masses(found: Assessment, reach: float) -> Array:
    """(2, stations): the ends of each station's worst circle, and at least `reach` each way."""
    search = found.static.searches[0]
    ends = np.append(search.surfaces.x[[0, -1]], [[np.nan], [np.nan]], axis=1)
    left, right = ends[:, search.governing]
    return np.array([np.fmin(left, found.stations - reach), np.fmax(right, found.stations + reach)])


def _no_worse(cells: Fields, stations: Fields) -> Array:
    """The same ground, no more loaded, and not much wetter."""
    wetter = stations.water_depth - cells.water_depth
    return (
        (cells.material == stations.material)
        & (cells.cover == stations.cover)
        & (cells.pressure <= stations.pressure)
        & (wetter <= np.maximum(0.5, 0.25 * stations.water_depth))
    )
