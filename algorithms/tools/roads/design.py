"""Setting a road out on the ground: its side slopes, quantities, footprint and design DEM."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...geodata.raster import Raster
from ...geodata.surface import Surface
from ...maps.cross_lines import lines_across
from ...site.model import Site
from ...site.soil_columns import columns_at
from ...site.trace import Trace
from .road import OFFSET_STEP, Earthworks, Road, Template

# A side slope that has not met the ground this far from the road's edge ends in a face, m.
LONGEST_SLOPE = 100.0
# A design surface is on the ground if it is this near to it, and has ended if it stays so for this
# far, m. One that stops further than _CLEAR from the ground has not met it.
_ON_GROUND, _BERM, _CLEAR = 0.1, 10.0, 1.0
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

    def side(stations: Array, direction: Array) -> tuple[Array, Array]:
        batches = np.array_split(
            np.arange(len(stations)), math.ceil(len(stations) / _STATIONS_AT_ONCE)
        )
        parts = [
            _side(centre[:, stations[i]], direction[:, i], levels[stations[i]], template, terrain)
            for i in batches
        ]
        return np.hstack([part[0] for part in parts]), np.hstack([part[1] for part in parts]).T

    sides, faces = map(np.array, zip(*(side(np.arange(len(at)), way * right) for way in (-1, 1))))
    first, last = side(np.array([0, -1]), trace.tangents(at[[0, -1]]) * [-1, 1])[0][0]
    road = Road(trace, template, start, at, levels, right, sides[:, 0], (first, last))
    if template.layered is not None:
        road = replace(road, faces=faces[..., : math.ceil(road.extent / OFFSET_STEP) + 2].copy())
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
) -> tuple[Array, Array]:
    """(quantities, stations) for one side: the catch distance, then as ordered in `Design`.

    With them comes the height of a cut face, (offsets from the road's edge, stations).
    """
    half = template.width / 2
    roadbed = np.linspace(0, half, math.ceil(half / OFFSET_STEP) + 1)
    beyond = np.arange(LONGEST_SLOPE / OFFSET_STEP + 1)[:, None] * OFFSET_STEP
    offsets, edge = np.append(roadbed[:-1], half + beyond)[:, None], len(roadbed) - 1
    x, y = centre[:, None] + offsets * direction[:, None]
    ground, face = terrain.sample(x, y), np.tile(beyond / template.cut_slope, len(level))
    if template.layered is not None:
        face = _layered_face(template.layered, x[edge:], y[edge:], level, template.cut_slope)
    if template.surface is None:
        filling = ground[edge] < level
        rise = np.where(filling, -beyond / template.fill_slope, face)
        added = level + np.pad(rise, ((edge, 0), (0, 0))) - ground
        run, going = _to_the_ground(np.where(filling, added, -added)[edge:])
        unmet = going[-1]
    else:
        built = template.surface.sample(x, y)
        added = np.where(np.isnan(built), 0 * ground, built - ground)
        run, going, unmet = _to_the_edge(added[edge:], np.isnan(built[edge:]))
        rise = np.where(np.isnan(built), ground, built)[edge:] - level
    added[edge + 1 :] = np.where(going[1:], added[edge + 1 :], 0)

    depths = np.maximum([-added, added], 0)
    areas = (np.diff(offsets, axis=0) * (depths[:, 1:] + depths[:, :-1]) / 2).sum(axis=1)
    below, share = np.divmod(run / OFFSET_STEP, 1)
    steps = np.minimum(np.array([below, below + 1], np.intp), len(rise) - 1)
    near, far = np.take_along_axis(rise, steps, axis=0)
    top = np.where(run > 0, near + np.nan_to_num(share * (far - near)), 0)
    heights = np.where(np.isnan(ground[edge]), np.nan, np.maximum([top, -top], 0))
    return np.vstack([half + run, areas, depths.max(axis=1), heights, unmet]), face


def _to_the_ground(gap: Array) -> tuple[Array, Array]:
    """How far a side slope runs before it first meets the ground, and the offsets on the way."""
    going = np.logical_and.accumulate(gap > 1e-6, axis=0)
    count, station = going.sum(axis=0), np.arange(gap.shape[1])
    last, first_past = gap[(count - 1).clip(0), station], gap[count.clip(0, len(gap) - 1), station]
    share = np.nan_to_num(last / np.maximum(last - first_past, 1e-9)).clip(0, 1)
    return np.clip((count - 1 + share) * OFFSET_STEP * (count > 0), 0, LONGEST_SLOPE), going


def _to_the_edge(added: Array, undrawn: Array) -> tuple[Array, Array, Array]:
    """The same for a design surface, which may cross the ground; and if it ends clear of it."""
    steps, apart = np.arange(len(added))[:, None], np.abs(added) > _ON_GROUND
    latest = np.maximum.accumulate(np.where(apart, steps, -1))
    within = np.logical_and.accumulate(steps - latest <= _BERM / OFFSET_STEP)
    last, station = np.where(within, latest, -1).max(axis=0), np.arange(added.shape[1])
    stops = np.vstack([undrawn, np.ones_like(undrawn[0])])[last + 1, station]
    unmet = stops & (np.abs(added[last.clip(0), station]) > _CLEAR)
    return np.minimum((last + 1) * OFFSET_STEP, LONGEST_SLOPE), steps <= last, unmet


def _layered_face(site: Site, x: Array, y: Array, level: Array, default: float) -> Array:
    """The height of a face that climbs each layer at its own slope, at (offsets, stations)."""
    columns = columns_at(site, x.ravel(), y.ravel())
    slopes = np.array([material.cut_slope or default for material in site.materials.all])
    tops, runs = (part.reshape(-1, *x.shape) for part in (columns.tops, slopes[columns.fills]))
    # Above the ground it goes on at the slope of the uppermost layer that is there.
    present = columns.present.reshape(tops.shape)
    tops = np.where(np.cumsum(present, axis=0) - present == 0, np.inf, tops)
    face = np.tile(level.astype(float), (len(x), 1))
    for step in range(1, len(x)):
        height, left = face[step - 1], np.full(len(level), OFFSET_STEP)
        for top, run in zip(tops[::-1, step], runs[::-1, step]):
            climbed = np.clip(top - height, 0, left / run)
            height, left = height + climbed, np.maximum(left - climbed * run, 0)
        face[step] = height
    return face - level
