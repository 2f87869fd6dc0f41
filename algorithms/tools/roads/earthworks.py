"""Cutting and filling a section for a road. Strata, water and slip surfaces stay in place."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...site.columns import GroundColumns, SoilColumns
from ...site.cutting import Crossing, Stretch, runs
from ...site.model import Site
from ...stability.section import Load, Section, Water
from ...stability.section_json import DECIMALS
from .road import Road

# The greatest spacing of a section's nodes and stations near a road, whatever the DEM, m.
_NODE_STEP = 0.5
STATION_STEP = 1.5
_THIN = 1e-3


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
            at, offset = road.locate(columns.x[near], columns.y[near])
            design[near] = road.built_at(at, offset, design[near])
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
    x = np.append(old[parent] + share * widths[parent], old[-1]).round(DECIMALS)
    return section.on_nodes(x, lambda z: np.interp(x, old, z).round(DECIMALS))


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
