"""A road's segments: where each is analysed, and what its earthworks and sections say of it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...geodata.raster import Raster
from ...maps.criteria import CONDITIONAL, LANDSLIDE, STABLE, UNASSESSED, UNSTABLE, ZONES, Criteria
from ...maps.flags import OK
from ...maps.line_results import Row
from ...maps.zone_cells import ZoneCells, decode
from .road_design import Design
from .road_sections import Post, RoadSection, lowest

_THREATS = {"runout", "behind_scarp"}
_FAILING = (ZONES[LANDSLIDE], ZONES[UNSTABLE])


@dataclass(frozen=True, eq=False)
class Segment:
    design: Design
    # From the first point of its road.
    start: float
    end: float
    footprint: BaseGeometry
    posts: tuple[Post, ...]

    @property
    def places(self) -> Array:
        return self.design.places(self.start, self.end)

    @property
    def line(self) -> LineString:
        road = self.design.road
        at = road.trace.corners(self.start, self.end)
        return shapely.linestrings(*road.trace.points(at), np.interp(at, road.at, road.level))

    def along(self, by_station: Array) -> Array:
        return np.interp(self.places, self.design.road.at, by_station)


def segments_of(design: Design, number: int, step: float, reach: float) -> list[Segment]:
    """They end at multiples of `step`. `number` is the road's place in its survey."""
    road, length = design.road, design.road.trace.length
    marks = (
        np.arange(math.ceil(road.start / step), (road.start + length) / step) * step - road.start
    )
    sliver = min(0.05 * step, 1.0)
    edges = [0.0, *marks[(marks > sliver) & (marks < length - sliver)], length]
    height = np.nan_to_num(np.fmax(design.cut_height, design.fill_height), nan=-1.0)
    segments = []
    for start, end in zip(edges, edges[1:]):
        pieces, posts = np.linspace(start, end, math.ceil((end - start) / reach - 1e-6) + 1), []
        for low, high in zip(pieces, pieces[1:]):
            # Where the side slopes are highest; if they are much alike, in the middle.
            at = np.append((low + high) / 2, design.places(low, high)[1:-1])
            worth = np.interp(at, road.at, height) - 0.03 * np.abs(at - at[0])
            posts.append(Post(number, float(at[worth.argmax()])))
        segments.append(Segment(design, start, end, design.footprint(start, end), tuple(posts)))
    return segments


def earthwork_row(segment: Segment) -> Row:
    design, road, span = segment.design, segment.design.road, (segment.start, segment.end)
    grade = np.abs(np.diff(segment.along(road.level)) / np.diff(segment.places)).max()
    greatest = ("cut_depth", "fill_depth", "cut_height", "fill_height")
    faults = {"slope_unmet": design.unmet, "slopes_overlap": design.overlaps}
    return {
        "chainage_from": road.start + segment.start,
        "chainage_to": road.start + segment.end,
        "grade": grade,
        "cut_m3": design.total(design.cut_area, *span),
        "fill_m3": design.total(design.fill_area, *span),
        **{name: np.fmax.reduce(segment.along(getattr(design, name))) for name in greatest},
        "flags": {flag for flag, found in faults.items() if segment.along(found).any()},
    }


def stability_row(
    sections: Sequence[RoadSection], criteria: Criteria, in_landslide: bool, has_ground: bool
) -> Row:
    """From the sections through a segment's earthworks. `has_ground` is false beside nodata."""
    solved = [section for section in sections if not np.isnan(section.fos_after)]
    rows = [vars(section.after.section) for section in solved]
    gaps = [s.after.section.status for s in sections if s.after.section.status != OK]
    gaps += [] if has_ground else ["the DEM has no ground under part of the road"]
    # One of the sections follows the fall line, whatever the others do; and the earthworks are
    # drawn finely, whatever the DEM.
    flags = set().union(*(row["flags"] for row in rows)) - {"skew", "indirect", "coarse_dem"}
    fos = lowest([section.fos_after for section in solved])
    flags |= {"below_required"} if fos < criteria.required_fos else set()
    flags |= {"incomplete"} if gaps and solved else set()
    proved = not gaps and "truncated" not in flags
    zone = int(criteria.zones(np.array(fos), proved, "creep" in flags)) if solved else UNASSESSED
    row: Row = {
        "zone": ZONES[LANDSLIDE if in_landslide else zone],
        "status": next(iter(gaps), OK),
        "flags": flags,
    }
    if not solved:
        return row
    worst = min(rows, key=lambda found: found["fos"])
    return {
        **row,
        **{name: worst.get(name) for name in ("method", "depth", "model")},
        "fos_before": lowest([section.fos_before for section in sections]),
        "fos_after": fos,
        **{n: lowest([r[n] for r in rows]) for n in ("fos_long", "fos_creep", "fos_seismic")},
        **{n: np.fmax.reduce([r.get(n, np.nan) for r in rows]) for n in ("creep_mm_yr", "thrust")},
    }


def threatened(row: Row, cells: ZoneCells, x: Array, y: Array) -> Row:
    """With what failing ground elsewhere means for these points. In its way, none is stable."""
    under = [decode(code) for code in np.unique(_values_at(cells.codes, x, y)).tolist()]
    threats = _THREATS & set().union(*(flags for _, _, flags in under))
    # Another line may have found a failing mass that the road's own sections pass by.
    if row["zone"] not in _FAILING and any(zone == ZONES[UNSTABLE] for zone, _, _ in under):
        threats.add("unstable_nearby")
    zone = ZONES[CONDITIONAL] if threats and row["zone"] == ZONES[STABLE] else row["zone"]
    return {**row, "zone": zone, "flags": row["flags"] | threats}


def hillside_factor(fos: Raster, segment: Segment, half_width: float) -> float:
    """The lowest factor of the cells to either side of a segment, out to `half_width`."""
    road, cell = segment.design.road, fos.grid.cell
    count = math.ceil((segment.end - segment.start) / 10)
    middles = segment.start + (np.arange(count) + 0.5) / count * (segment.end - segment.start)
    offsets = np.linspace(-half_width, half_width, math.ceil(2 * half_width / cell) + 1)
    x, y = road.beside(middles.repeat(len(offsets)), np.tile(offsets, count))
    return lowest([np.fmin.reduce(_values_at(fos, x, y), initial=np.nan)])


def roadbed_points(segment: Segment) -> tuple[Array, Array]:
    """Along the centreline and both edges."""
    road, at = segment.design.road, segment.places
    offsets = np.repeat(np.array([-0.5, 0, 0.5]) * road.template.width, len(at))
    return road.beside(np.tile(at, 3), offsets)


def _values_at(raster: Raster, x: Array, y: Array) -> Array:
    """Of the cells that hold these points, leaving out those off the grid."""
    grid = raster.grid
    window = grid.window((x.min(), y.min(), x.max(), y.max()), grid.cell)
    if window.empty:
        return np.empty(0)
    rows, columns = grid.cells(x, y)
    rows, columns = rows - window.top, columns - window.left
    on = (rows >= 0) & (rows < window.shape[0]) & (columns >= 0) & (columns < window.shape[1])
    return raster.read(window)[rows[on], columns[on]]
