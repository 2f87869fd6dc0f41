"""Boreholes, and their logs as a section shows them. Depths are metres below the collar."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ...arrays import Array
from ...stability.findings import BoreholeLog
from ...stability.section_json import DECIMALS
from ...tables.spelling import key
from ..columns import GroundColumns
from ..model import Site
from ..stretch import Stretch

# Depths and levels that differ by less than this are the same, m.
ROUNDING = 0.011
LONGEST_NAME = 80
# What logs say of a length in which nothing was seen.
_UNSEEN = frozenset(
    map(key, ("void", "no recovery", "core loss", "no core", "not logged", "нет керна"))
)


@dataclass(frozen=True)
class Interval:
    top: float
    bottom: float
    material: str | None

    @property
    def seen(self) -> bool:
        return self.material is not None and key(self.material) not in _UNSEEN


@dataclass(frozen=True)
class Borehole:
    """A vertical hole in the working frame. What is not known is NaN."""

    name: str
    x: float
    y: float
    collar: float
    # From the top down, without overlaps.
    intervals: tuple[Interval, ...] = ()
    water_depth: float = math.nan
    slip_depth: float = math.nan
    # Why it cannot be used at all, in English; empty if it can.
    fault: str = ""

    @property
    def depth(self) -> float:
        return self.intervals[-1].bottom if self.intervals else math.nan

    @property
    def beds(self) -> tuple[Interval, ...]:
        """What was seen, with successive intervals of one material joined."""
        beds: list[Interval] = []
        for interval in (interval for interval in self.intervals if interval.seen):
            if beds and beds[-1].material == interval.material:
                beds[-1] = replace(beds[-1], bottom=interval.bottom)
            else:
                beds.append(interval)
        return tuple(beds)


def sites_of(holes: Sequence[Borehole]) -> Array:
    return np.array([(hole.x, hole.y) for hole in holes]).reshape(-1, 2)


@dataclass(frozen=True)
class NearbyLogs:
    """Adds to each section the holes within `distance` of it."""

    holes: tuple[Borehole, ...]
    distance: float

    def applied(self, site: Site, stretch: Stretch) -> Stretch:
        start, end = stretch.section.x[[0, -1]]
        line = stretch.trace.line(start, end)
        points = shapely.points(sites_of(self.holes))
        offsets = shapely.distance(line, points)
        along = start + shapely.line_locate_point(line, points)
        near = np.flatnonzero((offsets <= self.distance) & (along > start) & (along < end))
        logs = [_log(self.holes[i], float(along[i]), float(offsets[i])) for i in near]
        return replace(stretch, boreholes=tuple(sorted(logs, key=lambda log: log.x)))

    def on_columns(self, site: Site, columns: GroundColumns) -> GroundColumns:
        return columns


@dataclass(frozen=True, eq=False)
class DrilledGround:
    """Flags each section that runs farther than `reach` from every hole, m."""

    sites: Array
    reach: float

    def applied(self, site: Site, stretch: Stretch) -> Stretch:
        start, end = stretch.span
        chainage = np.linspace(start, end, math.ceil(4 * (end - start) / self.reach) + 1)
        points = shapely.points(*stretch.trace.points(chainage))
        if shapely.distance(points, shapely.multipoints(self.sites)).max() <= self.reach:
            return stretch
        return replace(stretch, flags=stretch.flags | {"strata_extrapolated"})

    def on_columns(self, site: Site, columns: GroundColumns) -> GroundColumns:
        return columns


def _log(hole: Borehole, x: float, offset: float) -> BoreholeLog:
    def level(depth: float) -> float:
        return round(hole.collar - depth, DECIMALS)

    beds = tuple((level(bed.top), level(bed.bottom), bed.material or "") for bed in hole.beds)
    return BoreholeLog(hole.name, round(x, DECIMALS), round(offset, DECIMALS), beds)
