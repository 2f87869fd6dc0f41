"""Setting a road out on the ground: its side slopes, quantities, footprint and design DEM."""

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
from ...geodata.surface import Surface
from ...maps.cross_lines import lines_across
from ...site.trace import Trace
from .road import Earthworks, Road, Template

# A side slope that has not met the ground this far from the road's edge ends in a face, m.
LONGEST_SLOPE = 100.0
_OFFSET_STEP = 0.5
_STATIONS_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class Design:
    """A road with its quantities, by station. They are NaN where the roadbed has no ground."""

    road: Road
    ground: Array
    cut_area: Array
    fill_area: Array
    # The greatest vertical depths.
    cut_depth: Array
    fill_depth: Array
    # From the road's edge to the far end of the higher side slope.
    cut_height: Array
    fill_height: Array
    # A side slope runs on past LONGEST_SLOPE.
    unmet: Array
    # A side slope runs into another leg of the road, as at a hairpin.
    overlaps: Array

    def total(self, area: Array, start: float, end: float) -> float:
        """The volume between two places on the road, by mean end areas."""
        at = self.places(start, end)
        areas = np.interp(at, self.road.at, area)
        return float(np.diff(at) @ (areas[1:] + areas[:-1]) / 2)

    def places(self, start: float, end: float) -> Array:
        """The two ends, and the stations between them."""
        at = self.road.at
        inner = at[np.searchsorted(at, start + 1e-3) : np.searchsorted(at, end - 1e-3)]
        return np.array([start, *inner, end])

    def footprint(self, start: float, end: float) -> BaseGeometry:
        road, at = self.road, self.places(start, end)
        left, right = (
            np.transpose(road.beside(at, sign * np.interp(at, road.at, catch)))
            for sign, catch in zip((-1, 1), road.catch)
        )
        outline = shapely.Polygon([*left, *right[::-1]])
        if outline.is_valid:
            return outline
        # The inside of a sharp bend folds over itself.
        corners = np.stack([left[:-1], left[1:], right[1:], right[:-1]], axis=1)
        quads = shapely.convex_hull(shapely.multipoints(corners))
        return shapely.union_all(shapely.buffer(quads, 1e-3, join_style="mitre"))


def stations_along(length: float, terrain: Surface) -> Array:
    spacing = np.clip(terrain.grid.cell, 2.0, 5.0)
    return np.linspace(0, length, max(math.ceil(length / spacing), 2) + 1)


def set_out(
    line: LineString, levels: Array, start: float, template: Template, terrain: Surface
) -> Design:
    """`levels` are at `stations_along` the line, whose first point has the chainage `start`."""
    trace = Trace.of(line)
    at = np.linspace(0, trace.length, len(levels))
    ticks = [cross.line for cross in lines_across(line, at[1], 0, 1)]
    # A ring's last station is its first.
    ends = shapely.get_coordinates([*ticks, ticks[0]][: len(at)])
    right, centre = (ends[1::2] - ends[::2]).T, np.array(trace.points(at))

    def side(direction: Array) -> Array:
        batches = np.array_split(np.arange(len(at)), math.ceil(len(at) / _STATIONS_AT_ONCE))
        return np.hstack(
            [_side(centre[:, i], direction[:, i], levels[i], template, terrain) for i in batches]
        )

    sides = np.array([side(-right), side(right)])
    onward = trace.tangents(at[[0, -1]]) * [-1, 1]
    first, last = _side(centre[:, [0, -1]], onward, levels[[0, -1]], template, terrain)[0]
    road = Road(trace, template, start, at, levels, right, sides[:, 0], (first, last))
    cut_area, fill_area = sides[:, 1:3].sum(axis=0)
    cut_depth, fill_depth, cut_height, fill_height, unmet = sides[:, 3:].max(axis=0)
    return Design(
        road=road,
        ground=terrain.sample(*centre),
        cut_area=cut_area,
        fill_area=fill_area,
        cut_depth=cut_depth,
        fill_depth=fill_depth,
        cut_height=cut_height,
        fill_height=fill_height,
        unmet=unmet > 0,
        overlaps=_overlaps(road, -1) | _overlaps(road, 1),
    )


def strip_around(designs: Sequence[Design], width: float) -> BaseGeometry:
    """All within `width` of the earthworks, cut off square at the ends of each road."""
    pieces = []
    for design in designs:
        road = design.road
        length, size = road.trace.length, road.extent + 2 * width
        line = road.trace.line(0, length)
        pieces.append(line.buffer(road.template.width / 2 + width, cap_style="flat"))
        ends = [(0.0, -size), (length, length + size)]
        beyond = [
            LineString(np.transpose(road.trace.points(np.array(end)))).buffer(
                size, cap_style="flat"
            )
            for end in ends
        ]
        edges = np.linspace(0, length, math.ceil(length / width) + 1)
        for start, end in zip(edges, edges[1:]):
            piece = design.footprint(start, end).simplify(0.05).buffer(width)
            for near, box in zip((start < 1.1 * width, end > length - 1.1 * width), beyond):
                piece = piece.difference(box) if near else piece
            pieces.append(piece)
    return shapely.union_all(pieces)


def design_dem(works: Sequence[Earthworks], terrain: Surface, area: BaseGeometry) -> Raster:
    """The ground as built, on the DEM's own cells, in the tiles that `area` touches."""
    grid, raster = terrain.grid, Raster(terrain.grid)
    near = shapely.MultiPolygon()
    for road in (road for earthworks in works for road in earthworks.roads):
        near = near.union(road.trace.line(0, road.trace.length).buffer(1.02 * road.extent))
    shapely.prepare(near)
    for tile in grid.tiles(grid.window(area.bounds)):
        if area.intersects(shapely.box(*grid.bounds(tile))):
            x, y = grid.centres(tile)
            ground, i = terrain.sample(x, y), shapely.intersects_xy(near, x, y)
            for earthworks in works:
                ground[i] = earthworks.built(x[i], y[i], ground[i])
            raster.write(tile, ground)
    return raster


def _overlaps(road: Road, sign: int) -> Array:
    """By station: whether one side slope ends within the earthworks of a far part of the road."""
    catch = road.catch[int(sign > 0)]
    at, offset = road.locate(*road.beside(road.at, sign * catch))
    other = np.where(offset > 0, *(np.interp(at, road.at, side) for side in road.catch[::-1]))
    apart = np.abs(at - road.at)
    if np.hypot(*(road.trace.vertices[0] - road.trace.vertices[-1])) < road.template.width:
        apart = np.minimum(apart, road.trace.length - apart)
    return (apart > 2 * catch) & (np.abs(offset) < other)


def _side(
    centre: Array, direction: Array, level: Array, template: Template, terrain: Surface
) -> Array:
    """(quantities, stations) for one side: the catch distance, then as ordered in `Design`."""
    half = template.width / 2
    roadbed = np.linspace(0, half, math.ceil(half / _OFFSET_STEP) + 1)
    slope = half + np.arange(1, LONGEST_SLOPE / _OFFSET_STEP + 1) * _OFFSET_STEP
    offsets, edge = np.append(roadbed, slope)[:, None], len(roadbed) - 1
    ground = terrain.sample(*(centre[:, None] + offsets * direction[:, None]))
    filling = ground[edge] < level
    gradient = np.where(filling, -1 / template.fill_slope, 1 / template.cut_slope)
    added = level + gradient * np.maximum(offsets - half, 0) - ground

    # The side slope ends where it first meets the ground.
    gap = np.where(filling, added, -added)[edge:]
    going = np.logical_and.accumulate(gap > 1e-6, axis=0)
    count, station = going.sum(axis=0), np.arange(len(level))
    last, first_past = gap[(count - 1).clip(0), station], gap[count.clip(0, len(gap) - 1), station]
    share = np.nan_to_num(last / np.maximum(last - first_past, 1e-9)).clip(0, 1)
    run = np.clip((count - 1 + share) * _OFFSET_STEP * (count > 0), 0, LONGEST_SLOPE)
    added[edge + 1 :] = np.where(going[1:], added[edge + 1 :], 0)

    depths = np.maximum([-added, added], 0)
    areas = (np.diff(offsets, axis=0) * (depths[:, 1:] + depths[:, :-1]) / 2).sum(axis=1)
    heights = np.where(np.isnan(ground[edge]), np.nan, run * np.abs(gradient)) * [~filling, filling]
    return np.vstack([half + run, areas, depths.max(axis=1), heights, going[-1]])
