"""Where a road lays swelling clay bare or leaves it thinly covered, and how far it would heave."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from ...arrays import Array
from ...errors import InputError
from ...geodata.grid import Window
from ...geodata.layer import Row
from ...maps.flags import OK, Flags, flags_where
from ...site.columns import SoilColumns
from ...site.model import Site
from ...site.soil_columns import columns_at
from ...site.swelling.classes import CLASSES, UNKNOWN
from ...site.swelling.clays import Swelling
from ...site.swelling.pressure import layer_heave, suppressing_cover
from ...toolkit.result import row_of
from ..roads.design import Design
from ..roads.road import Road

# From the best to the worst.
EXPOSURES = ("none", "covered", "unknown", "thin_cover", "exposed")
_NONE, _COVERED, _UNKNOWN, _THIN_COVER, _EXPOSED = range(len(EXPOSURES))
# The added cost of a metre of road on bare clay, where a metre on plain ground costs 1.
COSTS = {"non_swelling": 0, "unknown": 0.25, "weak": 1, "medium": 2, "unclassed": 4, "strong": 4}
# Under less cover than this the clay counts as bare, m.
_BARE = 0.05
_ACROSS_ROADBED = np.linspace(-0.5, 0.5, 5)[:, None]
_UP_SIDE_SLOPE = np.linspace(0, 1, 14)[1:-1, None]


@dataclass(frozen=True)
class Wetting:
    site: Site
    swelling: Swelling
    # How far under the finished surface water reaches, m.
    depth: float
    # How deep a route that is yet to be found may cut, m.
    cut_depth: float
    step: float


@dataclass(frozen=True, eq=False)
class Segment:
    """The worst values along a length of road."""

    route_id: int
    line: shapely.LineString
    # (3, points): chainage, ground level and road level.
    profile: Array
    chainage_from: float
    chainage_to: float
    cut_depth: float
    fill_depth: float
    exposure: str
    swell_class: str
    cover: float
    load: float
    swell_pressure: float
    heave: float
    heave_across: float
    cover_needed: float
    status: str
    flags: Flags

    def row(self) -> Row:
        return row_of(self, profile=None)


class _Roadbed(NamedTuple):
    """Each array is (places across, stations)."""

    on_dem: Array
    swelling_unknown: Array
    # Indices into CLASSES and EXPOSURES.
    rank: Array
    exposure: Array
    cover: Array
    load: Array
    pressure: Array
    heave: Array


def segments_of(wetting: Wetting, design: Design, route_id: int) -> Iterator[Segment]:
    """A segment ends wherever the exposure or the class changes."""
    road, roadbed = design.road, _roadbed(wetting, design.road)
    face, template = _cut_slopes(wetting, road), road.template
    bare_face = face > CLASSES.index(UNKNOWN)
    rank = np.maximum(roadbed.rank.max(axis=0), face)
    exposure = np.where(bare_face, _EXPOSED, roadbed.exposure.max(axis=0))
    exposure = np.maximum(exposure, _UNKNOWN * (rank == CLASSES.index(UNKNOWN)))
    changed = (np.diff(exposure) != 0) | (np.diff(rank) != 0)
    borders = (road.at[1:] + road.at[:-1]) / 2
    inner = np.append(borders[changed], np.arange(0, road.at[-1], wetting.step)).round(2)
    edges = np.union1d(inner[inner < road.at[-1] - 0.01], road.at[-1:])
    for start, end in zip(edges, edges[1:]):
        first, last = np.searchsorted(borders, np.array([start + 0.006, end - 0.006]))
        span, at = slice(first, max(first, last) + 1), design.places(start, end)
        part = _Roadbed(*(values[:, span] for values in roadbed))
        levels = [np.interp(at, road.at, values) for values in (design.ground, road.level)]
        corners = np.union1d(at, road.trace.corners(start, end))
        pressure = np.fmax.reduce(part.pressure, axis=None)
        yield Segment(
            route_id,
            shapely.linestrings(
                *road.trace.points(corners), np.interp(corners, road.at, road.level)
            ),
            profile=np.array([road.start + at, *levels]),
            chainage_from=road.start + start,
            chainage_to=road.start + end,
            cut_depth=design.cut_depth[span].max(),
            fill_depth=design.fill_depth[span].max(),
            exposure=EXPOSURES[exposure[span].max()],
            swell_class=CLASSES[rank[span].max()],
            cover=np.fmin.reduce(part.cover, axis=None),
            load=np.fmin.reduce(part.load, axis=None),
            swell_pressure=pressure,
            heave=part.heave.max(),
            heave_across=np.ptp(part.heave, axis=0).max(),
            cover_needed=suppressing_cover(pressure, template.traffic, template.fill.unit_weight),
            status=OK if part.on_dem.all() else InputError("the DEM has no ground here").english,
            flags=flags_where(
                bare_cut_slope=bare_face[span].any(),
                bare_roadbed=(part.exposure == _EXPOSED).any(),
                heave_unknown=np.isnan(part.heave).any() and exposure[span].max() > _UNKNOWN,
                swelling_unknown=part.swelling_unknown.any(),
            ),
        )


def cost_tile(wetting: Wetting, tile: Window) -> Array:
    """A clay's cost fades with its cover, to nothing where neither a cut nor water reaches it."""
    site, reach = wetting.site, wetting.cut_depth + wetting.depth
    columns = columns_at(site, *(values.ravel() for values in site.terrain.grid.centres(tile)))
    ground, bare = columns.ground, np.array([COSTS[c.swell_class] for c in wetting.swelling.clays])
    nearness = columns.found_between(ground, ground - reach) * (1 - (ground - columns.tops) / reach)
    return (bare[columns.fills] * nearness).max(axis=0).reshape(tile.shape)


def _roadbed(wetting: Wetting, road: Road) -> _Roadbed:
    swelling, template = wetting.swelling, road.template
    columns = _columns(wetting.site, road, _ACROSS_ROADBED * template.width)
    level, ground = np.tile(road.level, len(_ACROSS_ROADBED)), columns.ground
    weight = np.array([m.unit_weight for m in wetting.site.materials.all])[columns.fills]
    # The pressure on the top of what is left of each layer.
    layers = columns.between(level, columns.tops[-1]) * weight
    fill = np.maximum(level - ground, 0) * template.fill.unit_weight
    load = template.traffic + fill + np.cumsum(layers, axis=0) - layers

    wetted = columns.between(level, level - wetting.depth)
    wet = columns.found_between(level, level - wetting.depth)
    clay = swelling.swells[columns.fills] & columns.found_between(level, np.full_like(level, -1e9))
    pressure = np.array([c.swell_pressure for c in swelling.clays], float)[columns.fills]
    heaves = wet & clay & ~(load >= pressure)
    heave = np.zeros(wet.shape)
    for index in np.unique(columns.fills[heaves]):
        cells, curve = heaves & (columns.fills == index), swelling.clays[index].curve
        heave[cells] = (
            layer_heave(curve, load[cells], weight[cells], wetted[cells]) if curve else np.nan
        )

    unknown = (wet & (swelling.ranks[columns.fills] == CLASSES.index(UNKNOWN))).any(axis=0)
    unknown |= np.isnan(ground)
    cover = np.fmin.reduce(np.where(clay, np.maximum(level - columns.tops, 0), np.nan))
    exposure = np.select(
        [cover < _BARE, heaves.any(axis=0), unknown, clay.any(axis=0)],
        [_EXPOSED, _THIN_COVER, _UNKNOWN, _COVERED],
        _NONE,
    )
    roadbed = _Roadbed(
        on_dem=~np.isnan(ground),
        swelling_unknown=unknown,
        rank=swelling.worst_rank(columns, level, level - wetting.depth),
        exposure=exposure,
        cover=cover,
        load=np.fmin.reduce(np.where(clay, load, np.nan)),
        pressure=np.fmax.reduce(np.where(wet & clay, pressure, np.nan)),
        heave=np.where(exposure == _UNKNOWN, np.nan, heave.sum(axis=0)),
    )
    return _Roadbed(*(values.reshape(-1, len(road.at)) for values in roadbed))


def _cut_slopes(wetting: Wetting, road: Road) -> Array:
    """By station: the worst class, in `CLASSES`, that either cut slope lays bare."""
    edge, ranks = road.template.width / 2, []
    for sign, catch in zip((-1, 1), road.catch):
        offset = edge + _UP_SIDE_SLOPE * (catch - edge)
        columns = _columns(wetting.site, road, sign * offset)
        level = np.tile(road.level, len(offset))
        slopes = road.side_slopes(np.tile(road.at, len(offset)), sign * offset.ravel())
        face = np.clip(columns.ground, *slopes)
        # Each place stands for the whole rise to its neighbours, so that no thin seam is missed.
        step = np.tile(catch - edge, len(offset)) / len(offset)
        onward = road.side_slopes(np.tile(road.at, len(offset)), sign * (offset.ravel() + step))
        half = onward[1] - slopes[1]
        rank = wetting.swelling.worst_rank(columns, face + half, np.maximum(face - half, level))
        ranks.append(np.where(face < columns.ground - _BARE, rank, 0).reshape(offset.shape))
    return np.vstack(ranks).max(axis=0)


def _columns(site: Site, road: Road, offset: Array) -> SoilColumns:
    return columns_at(site, *(values.ravel() for values in road.beside(road.at, offset)))
