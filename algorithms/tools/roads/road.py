"""A road in the open: its design surface, and the cutting and filling of sections to it.

Strata, water and slip surfaces stay in place.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Array, Numbers, runs
from ...geodata.surface import Surface
from ...site.columns import GroundColumns, SoilColumns
from ...site.cutting import Crossing, Stretch
from ...site.model import Site
from ...site.trace import Trace
from ...stability.material import Material
from ...stability.section import Load, Section, Water
from ...stability.section_json import DECIMALS
from ...stability.surfaces import roots

# Between two stations a side slope may meet the ground this much further out than at either, m.
_SLACK = 2.0
# The greatest spacing of a section's nodes and stations near a road, whatever the DEM, m.
_NODE_STEP = 0.5
STATION_STEP = 1.5
# The spacing of the points at which a cross-section is set out, m.
OFFSET_STEP = 0.5
_THIN = 1e-3


@dataclass(frozen=True)
class Template:
    """The road's cross-section. Slopes are horizontal run per metre of height."""

    width: float
    cut_slope: float
    fill_slope: float
    fill: Material
    # On the whole width, kPa.
    traffic: float
    # The ground as built, in place of the roadbed and the slopes. For an existing road, the DEM.
    surface: Surface | None = None
    # The site, if some of its materials have cut slopes of their own.
    layered: Site | None = None


@dataclass(frozen=True, eq=False)
class Road:
    """An unbroken length of road. Arrays are by station, and pairs are left and right."""

    trace: Trace
    template: Template
    # The chainage of its first point. `at` counts from that point.
    start: float
    at: Array
    level: Array
    # (2, stations): unit vectors to the right.
    right: Array
    # (2, stations): how far from the centreline each side slope meets the ground.
    catch: Array
    # The same distance, measured along the road beyond each end.
    end_catch: tuple[float, float]
    # (2, stations, offsets): the height of a cut face whose slope follows the materials, every
    # OFFSET_STEP from the road's edge.
    faces: Array | None = None

    @property
    def extent(self) -> float:
        """No earthwork lies further than this from the centreline."""
        return float(max(self.catch.max(), *self.end_catch)) + _SLACK

    def built(self, x: Array, y: Array, ground: Array) -> Array:
        """The design surface at points given as 1D arrays."""
        return self.built_at(x, y, *self.locate(x, y), ground)

    def built_at(self, x: Array, y: Array, at: Array, offset: Array, ground: Array) -> Array:
        """The same, at points that have been located."""
        after = np.searchsorted(self.at, at).clip(1, len(self.at) - 1)
        side = (offset > 0).astype(np.intp)
        catch = np.maximum(self.catch[side, after - 1], self.catch[side, after])
        for past, straight_on in zip((at <= 0, at >= self.at[-1] - 1e-6), self.end_catch):
            catch[past] = np.maximum(catch[past], straight_on)
        if self.template.surface is None:
            shaped = np.clip(ground, *self.side_slopes(at, offset))
        else:
            shaped = self.template.surface.sample(x, y)
            shaped = np.where(np.isnan(shaped + ground), ground, shaped)
        return np.where(np.abs(offset) <= catch + _SLACK, shaped, ground)

    def side_slopes(self, at: Array, offset: Array) -> tuple[Array, Array]:
        """The levels of the template's fill and of its cut, however far they are carried on."""
        from scipy.ndimage import map_coordinates

        template, level = self.template, np.interp(at, self.at, self.level)
        beyond = np.maximum(np.abs(offset) - template.width / 2, 0)
        rise = beyond / template.cut_slope
        if self.faces is not None:
            place = np.array([offset > 0, at / self.at[1], beyond / OFFSET_STEP])
            rise = map_coordinates(self.faces, place, order=1, mode="nearest")
        return level - beyond / template.fill_slope, level + rise

    def locate(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The nearest place on the centreline, and the distance from it, positive to the right."""
        nodes, places, tree = self._nodes
        nearest = tree.query(np.column_stack([x, y]))[1]
        first = (nearest + np.array([[-1], [0]])).clip(0, len(nodes) - 2)
        run = places[first + 1] - places[first]
        local = (x + 1j * y - places[first]) / run
        share = local.real.clip(0, 1)
        distance = np.abs((local - share) * run)
        at = nodes[first] + share * (nodes[first + 1] - nodes[first])
        offset, earlier = np.copysign(distance, -local.imag), distance[0] <= distance[1]
        return np.where(earlier, *at), np.where(earlier, *offset)

    def near(self, x: Array, y: Array) -> Array:
        """The indices of the points that may lie on its earthworks."""
        reach, tree = self.extent + self.at[1], self._nodes[2]
        (west, south), (east, north) = tree.mins - reach, tree.maxes + reach
        boxed = np.flatnonzero((x > west) & (x < east) & (y > south) & (y < north))
        points = np.column_stack([x[boxed], y[boxed]])
        return boxed[tree.query(points, distance_upper_bound=reach)[0] < reach]

    def beside(self, at: Array, offset: Numbers) -> tuple[Array, Array]:
        """The points `offset` to the right of the centreline."""
        (x, y), (east, north) = self.trace.points(at), self.right_at(at)
        return x + offset * east, y + offset * north

    def right_at(self, at: Array) -> Array:
        return self.right[:, np.rint(at / self.at[1]).astype(np.intp).clip(0, len(self.at) - 1)]

    @cached_property
    def _nodes(self) -> tuple[Array, Array, Any]:
        from scipy.spatial import cKDTree

        nodes = np.union1d(self.at, self.trace.chainage)
        nodes = nodes[np.diff(nodes, prepend=-1) > 1e-4]
        x, y = self.trace.points(nodes)
        return nodes, x + 1j * y, cKDTree(np.column_stack([x, y]))


@dataclass(frozen=True, eq=False)
class Earthworks:
    """An overlay. The roads share one template."""

    roads: tuple[Road, ...]

    def built(self, x: Array, y: Array, ground: Array) -> Array:
        for road in self.roads:
            ground = road.built(x, y, ground)
        return ground

    def applied(self, site: Site, stretch: Stretch) -> Stretch:
        old = stretch.section.x
        middles, near = stretch.trace.points((old[1:] + old[:-1]) / 2), np.zeros(len(old) - 1, bool)
        for road in self.roads:
            near |= np.abs(road.locate(*middles)[1]) <= road.extent + np.diff(old) / 2
        if not near.any():
            return stretch
        natural = _subdivided(stretch.section, near)
        for road in self.roads:
            natural = _with_corners(natural, road, stretch.trace)
        design = self.built(*stretch.trace.points(natural.x), natural.ground).round(DECIMALS)
        design = np.where(np.abs(design - natural.ground) > _THIN, design, natural.ground)
        tops, fills, materials = np.minimum(natural.tops, design), natural.fills, natural.materials
        if (design > natural.ground).any():
            materials = tuple(dict.fromkeys((*materials, self.roads[0].template.fill)))
            fill = np.full(fills.shape[1], materials.index(self.roads[0].template.fill))
            tops, fills = np.vstack([design, tops]), np.vstack([fill, fills])
        section = replace(
            natural,
            tops=tops,
            fills=fills,
            materials=materials,
            water=natural.water and _drained(natural.water, natural.ground, design),
            loads=(*natural.loads, *self._traffic(stretch, natural.x)),
        )
        crossings = tuple(part for whole in stretch.crossings for part in _buried(whole, section))
        step = min(stretch.step, STATION_STEP)
        return replace(stretch, section=section, crossings=crossings, step=step)

    def on_columns(self, site: Site, columns: GroundColumns) -> GroundColumns:
        template, layers, ground = self.roads[0].template, columns.layers, columns.layers.ground
        design, loaded = ground.copy(), np.zeros(len(ground), bool)
        for road in self.roads:
            near = road.near(columns.x, columns.y)
            x, y = columns.x[near], columns.y[near]
            at, offset = road.locate(x, y)
            design[near] = road.built_at(x, y, at, offset, design[near])
            loaded[near] |= np.abs(offset) <= template.width / 2
        design = np.where(np.abs(design - ground) > _THIN, design, ground)
        materials = tuple(dict.fromkeys((*columns.materials, template.fill)))
        fill = np.full(len(ground), materials.index(template.fill))
        tops = np.vstack([design, np.minimum(layers.tops, design)])
        return replace(
            columns,
            layers=SoilColumns(tops, np.vstack([fill, layers.fills])).compacted(),
            materials=materials,
            # As in `_drained`.
            water=np.where(
                columns.water > ground, columns.water, np.minimum(columns.water, design)
            ),
            pressure=columns.pressure + template.traffic * loaded,
        )

    def _traffic(self, stretch: Stretch, at: Array) -> list[Load]:
        template, middles = self.roads[0].template, stretch.trace.points((at[1:] + at[:-1]) / 2)
        offset = np.min([np.abs(road.locate(*middles)[1]) for road in self.roads], axis=0)
        loaded = runs(offset <= template.width / 2) if template.traffic else []
        return [Load(float(at[first]), float(at[last]), template.traffic) for first, last in loaded]


def _subdivided(section: Section, near: Array) -> Section:
    """The same section, with more nodes in the intervals marked `near`."""
    old, widths = section.x, np.diff(section.x)
    counts = np.where(near, np.ceil(widths / _NODE_STEP - 0.01), 1).clip(1).astype(np.intp)
    parent = np.repeat(np.arange(len(widths)), counts)
    share = (np.arange(len(parent)) - (np.cumsum(counts) - counts)[parent]) / counts[parent]
    return _on_nodes(section, np.append(old[parent] + share * widths[parent], old[-1]))


def _with_corners(section: Section, road: Road, trace: Trace) -> Section:
    """With nodes at the road's edges and where its side slopes meet the ground.

    Even nodes would round off the toe and the crest of a low, steep cut, and overrate it.
    """
    template, x = road.template, section.x
    at, offset = road.locate(*trace.points(x))
    beyond = np.abs(offset) - template.width / 2
    slopes = road.side_slopes(at, offset) if template.surface is None else ()
    crossing = (beyond, *(level - section.ground for level in slopes))
    corners = np.concatenate([roots(x, values) for values in crossing])
    after = np.searchsorted(x, corners).clip(1, len(x) - 1)
    clear = np.minimum(x[after] - corners, corners - x[after - 1]) > _THIN
    corners = corners[clear & (np.interp(corners, x, beyond) > -_THIN)].round(3)
    return _on_nodes(section, np.union1d(x, corners)) if len(corners) else section


def _on_nodes(section: Section, x: Array) -> Section:
    x = x.round(DECIMALS)
    return section.on_nodes(x, lambda z: np.interp(x, section.x, z).round(DECIMALS))


def _drained(water: Water, ground: Array, design: Array) -> Water:
    """A cut below the water table has a seepage face. There is no ponding and no drawdown."""
    flooded = water.pond > ground + _THIN
    line = np.minimum(water.line, design + np.maximum(water.line - ground, 0))
    return replace(
        water,
        line=np.where(flooded, water.line, line),
        pond=np.where(flooded, water.pond, np.minimum(water.pond, design)),
    )


def _buried(crossing: Crossing, section: Section) -> Iterator[Crossing]:
    """What is left of a slip surface. A cut through it leaves two separate masses."""
    along, level = crossing.surface.points.T
    x = np.union1d(along, section.x[(section.x > along[0]) & (section.x < along[-1])])
    z = np.interp(x, along, level)
    removed = z > section.ground_at(x) + 10 * _THIN
    if not removed.any():
        yield crossing
        return
    points = np.column_stack([x, np.minimum(z, section.ground_at(x))]).round(DECIMALS)
    for start, end in runs(~removed):
        part = points[max(start - 1, 0) : end + 1]
        if (section.ground_at(part[:, 0]) - part[:, 1]).max() > 0.1 and len(part) > 3:
            yield replace(crossing, surface=replace(crossing.surface, points=part))
