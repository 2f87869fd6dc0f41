"""Sectors of like wall, and the zones behind the crest, from the strips of single sections."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...geodata.shapes import parts_of
from ...maps.line_results import Row
from .crest_stations import Station
from .wall_results import WallResult

Assessed = tuple[Station, WallResult]
# Gaps this narrow between strips, m, come of rounding and are closed.
_SEAM = 0.01
_SHARED = ("behaviour", "scheme", "verdict", "massif_class", "fos_required")
_LEAST = ("fos", "fos_bench", "limit_angle", "limit_height", "tolerable_rate")
_GREATEST = ("height", "angle", "prism_width", "deformation_width")


def sectors_of(assessed: Sequence[Assessed]) -> list[tuple[Row, BaseGeometry, list[Assessed]]]:
    """Each with its members. Where strips cross in a bend, the lower factor lies on top."""
    sectors = [
        (_sector_row(run), _joined([_wall(*one) for one in run]), run) for run in _runs(assessed)
    ]
    order = sorted(
        range(len(sectors)), key=lambda i: np.nan_to_num(sectors[i][0]["fos"], nan=np.inf)
    )
    shapes = [sectors[index][1] for index in order]
    tree = shapely.STRtree(shapes)
    for rank, index in enumerate(order):
        row, shape, run = sectors[index]
        above = _joined([shapes[other] for other in tree.query(shape) if other < rank])
        sectors[index] = row, _without(shape, above), run
    return sectors


def crest_zones(assessed: Sequence[Assessed]) -> list[tuple[Row, BaseGeometry]]:
    """The failure prism, and beyond it the rest of the ground that deforms with the wall."""
    solved = [(s, r.extent, r.row) for s, r in assessed if r.extent and "prism_width" in r.row]
    taken, zones = _joined([station.strip(*extent) for station, extent, _ in solved]), []
    for zone in ("prism", "deformation"):
        strips = [s.strip(crest - row[f"{zone}_width"], crest) for s, (crest, _), row in solved]
        whole = _joined(strips)
        parts = parts_of(_without(whole, taken), "Polygon")
        zones += [
            ({"zone": zone, "area_m2": part.area}, part)
            for part in parts
            if part.area > 10 * _SEAM * part.length
        ]
        taken = _joined([taken, whole])
    return zones


def _runs(assessed: Sequence[Assessed]) -> list[list[Assessed]]:
    def kind(one: Assessed) -> tuple[object, ...]:
        row = one[1].row
        return *(row.get(name) for name in _SHARED), "bench_below_required" in row["flags"]

    runs = []
    for _, crest in itertools.groupby(assessed, lambda one: (one[0].row, one[0].part)):
        own = [list(run) for _, run in itertools.groupby(crest, kind)]
        if len(own) > 1 and own[0][0][0].closed and kind(own[0][0]) == kind(own[-1][0]):
            own[0][:0] = own.pop()
        runs += own
    return runs


def _sector_row(run: Sequence[Assessed]) -> Row:
    rows = [result.row for _, result in run]

    def values(name: str) -> list[float]:
        return [np.nan if row.get(name) is None else row[name] for row in rows]

    worst = rows[int(np.nan_to_num(values("fos"), nan=np.inf).argmin())]
    return {
        **{name: worst.get(name) for name in (*_SHARED, "section_id", "status")},
        **{name: float(np.fmin.reduce(values(name))) for name in _LEAST},
        **{name: float(np.fmax.reduce(values(name))) for name in _GREATEST},
        "length": sum(abs(point - s.point) for s, _ in run for point, _ in s.edges),
        "flags": set().union(*(row["flags"] for row in rows)),
    }


def _wall(station: Station, result: WallResult) -> BaseGeometry:
    """A station with no wall still marks its piece of the crest."""
    return station.strip(*(result.extent or (0.0, abs(station.edges[1][0] - station.edges[0][0]))))


def _joined(shapes: Sequence[BaseGeometry]) -> BaseGeometry:
    grown = shapely.union_all([shape.buffer(_SEAM, join_style="mitre") for shape in shapes])
    return _areal(grown.buffer(-_SEAM, join_style="mitre"))


def _without(shape: BaseGeometry, other: BaseGeometry) -> BaseGeometry:
    return _areal(shape.difference(other))


def _areal(shape: BaseGeometry) -> BaseGeometry:
    return shapely.MultiPolygon(list(parts_of(shape, "Polygon")))
