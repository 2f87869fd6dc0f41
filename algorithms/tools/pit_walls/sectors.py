"""Sectors of similar wall, and the zones behind the crest, from the strips of single sections."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...geodata.shapes import parts_of
from .assessment import WallResult
from .benches import TYPICAL, typical
from .stations import Station

# Narrower gaps between strips come from rounding, and are closed, m.
_SEAM = 0.01
_SHARED = ("behaviour", "scheme", "verdict", "massif_class", "materials", "beds")
_LEAST = (
    "fos",
    "fos_3d",
    "fos_bench",
    "limit_angle",
    "limit_height",
    "tolerable_rate",
    "bedding_height",
)
_GREATEST = ("height", "angle", "prism_width", "deformation_width", "unloading_berms")
_SETS = ("flags", "monitor", "footwall")


class Assessed(NamedTuple):
    section_id: int
    station: Station
    result: WallResult


@dataclass(frozen=True)
class Sector:
    members: Sequence[Assessed]
    # The member of the lowest factor.
    section_id: int
    # The worst of the members' values, with all their flags and the medians of their benches.
    worst: WallResult
    length: float
    shape: BaseGeometry


def sectors_of(sections: Sequence[Assessed]) -> list[Sector]:
    """Where sectors overlap in a bend, the ground goes to the worse of them."""
    sectors = [_sector(members) for members in _groups(sections)]
    # The square that marks a station with no wall gives way to any wall.
    ranks = [(sector.worst.extent is None, sector.worst.rank) for sector in sectors]
    order = sorted(range(len(sectors)), key=ranks.__getitem__)
    shapes = [sectors[index].shape for index in order]
    tree = shapely.STRtree(shapes)
    for rank, (index, shape) in enumerate(zip(order, shapes)):
        worse = _joined([shapes[other] for other in tree.query(shape) if other < rank])
        sectors[index] = replace(sectors[index], shape=_areal(shape.difference(worse)))
    return sectors


def crest_zones(sections: Sequence[Assessed]) -> list[tuple[str, BaseGeometry]]:
    """The failure wedge, and beyond it the rest of the ground that deforms with the wall."""
    solved = [(s, r.extent, r) for _, s, r in sections if r.extent and r.reason is None]
    taken, zones = _joined([station.strip(*extent) for station, extent, _ in solved]), []
    for zone in ("prism", "deformation"):
        whole = _joined(
            [s.strip(crest - getattr(r, f"{zone}_width"), crest) for s, (crest, _), r in solved]
        )
        parts = parts_of(whole.difference(taken), "Polygon")
        zones += [(zone, part) for part in parts if part.area > 10 * _SEAM * part.length]
        taken = _joined([taken, whole])
    return zones


def _groups(sections: Sequence[Assessed]) -> list[list[Assessed]]:
    """Neighbours that are alike. On a closed crest the first and the last are neighbours."""

    def kind(section: Assessed) -> tuple[object, ...]:
        result = section.result
        return *(getattr(result, name) for name in _SHARED), "bench_below_required" in result.flags

    groups = []
    for _, crest in itertools.groupby(sections, lambda s: (s.station.row, s.station.part)):
        runs = [list(run) for _, run in itertools.groupby(crest, kind)]
        if len(runs) > 1 and runs[0][0].station.closed and kind(runs[0][0]) == kind(runs[-1][0]):
            runs[0][:0] = runs.pop()
        groups += runs
    return groups


def _sector(members: Sequence[Assessed]) -> Sector:
    _, stations, results = zip(*members)
    governing = min(members, key=lambda member: _factor(member.result))
    extremes = {
        name: pick.reduce([getattr(result, name) for result in results])
        for pick, names in ((np.fmin, _LEAST), (np.fmax, _GREATEST))
        for name in names
    }
    extremes |= {name: frozenset().union(*(getattr(r, name) for r in results)) for name in _SETS}
    benches = [bench for result in results for bench in result.faces]
    extremes |= {field: typical(benches, name) for field, name in TYPICAL.items()}
    length = sum(abs(point - station.point) for station in stations for point, _ in station.edges)
    # A station with no wall still marks its piece of the crest, with a square.
    strips = [
        station.strip(*(result.extent or (0.0, abs(station.edges[1][0] - station.edges[0][0]))))
        for station, result in zip(stations, results)
    ]
    worst = replace(governing.result, **extremes)
    return Sector(members, governing.section_id, worst, length, _joined(strips))


def _factor(result: WallResult) -> float:
    return np.nan_to_num(result.fos, nan=np.inf)


def _joined(shapes: Sequence[BaseGeometry]) -> BaseGeometry:
    grown = shapely.union_all([shape.buffer(_SEAM, join_style="mitre") for shape in shapes])
    return _areal(grown.buffer(-_SEAM, join_style="mitre"))


def _areal(shape: BaseGeometry) -> BaseGeometry:
    return shapely.MultiPolygon(list(parts_of(shape, "Polygon")))
