"""Benches, their groups and the whole wall, by the VNIMI constructions and by free searches."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, Numbers
from ...stability.bedding_search import bedding_slabs
from ...stability.confirmation import confirmed
from ...stability.findings import Limits, Slip
from ...stability.methods import METHODS
from ...stability.noncircular import search_noncircular
from ...stability.search import search_circular
from ...stability.section import Section
from ...stability.slabs import search_slabs
from ...stability.slices import Slices, cut
from ...stability.trials import weak_floors
from .mechanisms import Mechanism, Slope, with_exact_bedding, worst_mechanisms

_MIN_DEPTH = 1.0
_WORTH_REFINING = 2.5
_GROUP_SIZES = (2, 3, 4, 6, 9, 13, 20, 30, 45)
_STEEPEST_GROUPS = 3
# A face higher than this, in metres or as a share of the wall, counts as a group of benches.
_MAIN_FACE = (40.0, 0.6)
# A contact that turns by more than this under a mass is a trough, degrees.
_TROUGH = 10.0


@dataclass(frozen=True)
class Wall:
    """In a section whose rock mass lies at greater x."""

    whole: Slope
    # From the toe up.
    faces: tuple[Slope, ...]
    # Whether a single face is a bench, and not a part of a wall whose benches the DEM hides.
    benches: bool = True
    # Faces too high to be judged only as benches.
    main: tuple[Slope, ...] = ()

    @classmethod
    def of(cls, section: Section, whole: Slope, faces: Sequence[Slope], benches: bool) -> Wall:
        least = min(_MAIN_FACE[0], _MAIN_FACE[1] * height_of(section, whole))
        main = [face for face in faces if height_of(section, face) > least or not benches]
        return cls(whole, tuple(faces), benches, tuple(main))

    def moved(self, move: Callable[[Numbers], Numbers]) -> Wall:
        def all_of(*slopes: Slope) -> tuple[Slope, ...]:
            return tuple(Slope(float(move(toe)), float(move(crest))) for toe, crest in slopes)

        return Wall(all_of(self.whole)[0], all_of(*self.faces), self.benches, all_of(*self.main))

    def is_at(self, level: str, left: Array, right: Array) -> Array:
        """Whether masses with these ends take in the wall, a group of benches or one at most."""

        def taken(faces: Sequence[Slope]) -> Array:
            middles = np.reshape(faces, (-1, 2)).mean(axis=1)
            return np.searchsorted(middles, right) - np.searchsorted(middles, left)

        count = taken(self.faces)
        whole = (count == len(self.faces)) | (len(self.faces) == 1)
        if level == "group":
            return ~whole & ((count > 1) | (taken(self.main) > 0) | (not self.benches))
        return whole if level == "wall" else ~whole & (count <= 1)

    def slopes(self, section: Section, level: str) -> list[Slope]:
        """Every bench, and of the groups of each size the steepest few."""
        if level == "wall":
            return [self.whole]
        if len(self.faces) == 1:
            return []
        if level == "bench":
            return list(self.faces) if self.benches else []
        chosen = list(self.main)
        for size in _GROUP_SIZES:
            ends = zip(self.faces, self.faces[size - 1 :]) if size < len(self.faces) else ()
            groups = [Slope(lowest.toe, highest.crest) for lowest, highest in ends]
            groups.sort(key=lambda group: -height_of(section, group) / (group.crest - group.toe))
            chosen += groups[:_STEEPEST_GROUPS]
        return chosen


def height_of(section: Section, slope: Slope) -> float:
    return float(np.diff(section.ground_at(np.array(slope)))[0])


def check_level(section: Section, wall: Wall, level: str) -> list[Mechanism]:
    """The worst constructed surface and the worst of each search, worst first."""
    slopes = wall.slopes(section, level)
    if not slopes:
        return []

    def counts(left: Array, right: Array) -> Array:
        return wall.is_at(level, left, right) | (level == "wall")

    # A gentle contact from the toe of one bench may carry those above it too.
    starts = [*slopes, *wall.faces[:-1]] if level == "group" else slopes
    drawn = list(filter(None, worst_mechanisms(section, starts, counts)))
    section = with_exact_bedding(section)
    shortest = min(slope.crest - slope.toe for slope in slopes)
    run = wall.whole.crest - wall.whole.toe
    limits = Limits(_MIN_DEPTH, None, wall.whole, max(shortest / 12, run / 400), precise_below=0.0)
    found = [*sorted(drawn, key=_factor)[:1], *_circle(section, wall, level, limits)]
    slab = worst_slab(section, wall, level)
    if slab is not None and slab.fos < 0.99 * min(map(_factor, drawn), default=np.inf):
        found.append(Mechanism("plane", _cross_checked(section, slab, "force_polygon"), slab.x[-1]))
    if weak_floors(section):
        limits = replace(limits, step=run / 120, precise_below=_WORTH_REFINING)
        found += _along_layers(section, wall, level, limits)
        deep = 0.15 * max(height_of(section, slope) for slope in slopes)
        if deep > 2 * _MIN_DEPTH:
            found += _along_layers(section, wall, level, replace(limits, min_depth=deep))
    return sorted(found, key=_factor)


def worst_slab(section: Section, wall: Wall, level: str) -> Slip | None:
    """Bedding may daylight part of the way up a face, where no construction starts."""
    slabs = bedding_slabs(section, Limits(_MIN_DEPTH))
    left, right = slabs.x[[0, -1]]
    counts = wall.is_at(level, left, right) & (slabs.z[-1] > slabs.z[0])
    counts &= (right > wall.whole.toe) & (left < wall.whole.crest)
    if not counts.any():
        return None
    slabs = slabs.select(counts)
    factors = METHODS["ordinary"].factors(cut(section, slabs))
    worst = int(np.nan_to_num(factors, nan=np.inf).argmin())
    return Slip(slabs.select([worst]), float(factors[worst]), "ordinary", kh=section.kh)


def _circle(section: Section, wall: Wall, level: str, limits: Limits) -> Iterator[Mechanism]:
    bishop = METHODS["bishop"]

    def factors(s: Slices) -> Array:
        counts = wall.is_at(level, *s.surfaces.x[[0, -1]]) & (s.direction < 0)
        return np.where(counts, bishop.factors(s), np.nan)

    slip = search_circular(section, replace(bishop, factors=factors), limits).critical
    if slip is not None:
        yield Mechanism(
            _mode_on_layer(section, slip), _cross_checked(section, slip, "spencer"), slip.x[-1]
        )


def _along_layers(section: Section, wall: Wall, level: str, limits: Limits) -> Iterator[Mechanism]:
    """Mapped weak layers, which the constructions do not follow, and slabs on the thinnest."""
    slabs = search_slabs(section, limits) if limits.min_depth == _MIN_DEPTH else None
    for search in [
        *search_noncircular(section, METHODS["spencer"], limits),
        *filter(None, [slabs]),
    ]:
        x, z = search.surfaces.x, search.surfaces.z
        counts = wall.is_at(level, x[0], x[-1]) & (z[-1] > z[0]) & np.isfinite(search.factors)
        for index in np.flatnonzero(counts)[:1]:
            surface, fos = search.surfaces.select([index]), float(search.factors[index])
            slip = Slip(surface, fos, search.method, kh=section.kh)
            again = confirmed(section, METHODS[search.method], slip)
            slip = slip if np.isnan(again.fos) else again
            mode = _mode_on_layer(section, slip)
            method = "thrust_transfer" if mode == "trough" else "force_polygon"
            yield Mechanism(mode, _cross_checked(section, slip, method), slip.x[-1])


def _mode_on_layer(section: Section, slip: Slip) -> str:
    floors = [np.interp(slip.x, section.x, floor) for floor in weak_floors(section)]
    if not floors:
        return "isotropic"
    resting = np.abs(floors - slip.z) < 0.1 * slip.depth(section)
    nearest = resting.sum(axis=1).argmax()
    along = resting[nearest, 1:] & resting[nearest, :-1]
    if along.mean() < 0.2:
        return "isotropic"
    dips = np.degrees(np.arctan2(np.diff(floors[nearest]), np.diff(slip.x)))[along]
    if along.mean() > 0.6 and np.ptp(dips) > _TROUGH:
        return "trough"
    return "flat" if dips.mean() < 25 else "plane" if along[:2].any() else "steep"


def _cross_checked(section: Section, slip: Slip, method: str) -> Slip:
    """With the factor by another method, which governs if it is clearly lower."""
    other = float(METHODS[method].factors(slip.slices(section))[0])
    if other < 0.99 * slip.fos:
        return replace(slip, fos=other, method=method, others={slip.method: slip.fos})
    return replace(slip, others={method: other})


def _factor(mechanism: Mechanism) -> float:
    return mechanism.slip.fos
