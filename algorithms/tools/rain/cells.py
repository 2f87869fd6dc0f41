"""The results of each cell of a tile: as the ground stands, under steady rain and in a storm."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from shapely.geometry.base import BaseGeometry

from ...arrays import Array, Numbers
from ...errors import stop_if_cancelled
from ...geodata.grid import Grid, Window
from ...maps.criteria import Criteria
from ...maps.sweep.plan import near_region
from ...site.model import Site
from ...stability.findings import FOS_CAP
from ...stability.material import WATER_UNIT_WEIGHT
from .infinite_slope import failure_probability
from .soil import BARE, Soil, soil_of
from .storm import HOUR, MM_PER_DAY
from .wetting import DURATIONS, Rain, Wetting

# Steeper ground is a cliff, whose falls an infinite slope does not see. It is never called stable.
CLIFF = 60.0
# No acceleration that may be given is higher, g.
_MOST_KY = 3.0
# Few enough to stay in the CPU's cache.
_CELLS_AT_ONCE = 8192

# By the name of an output, or of what the zones need.
Values = dict[str, Numbers]


@dataclass(frozen=True, eq=False)
class ShallowJob:
    site: Site
    criteria: Criteria
    grid: Grid
    area: BaseGeometry | None
    # m/s.
    recharge: float | None
    rain: Rain | None
    probability: bool


@dataclass(frozen=True, eq=False)
class TileResult:
    # Each in the tile's shape, and NaN where it has no value.
    maps: Values
    # As `Wetting.thresholds` gives them.
    thresholds: Array


def analyse_tile(job: ShallowJob, task: tuple[Window, Array | None]) -> TileResult:
    """`task` is the tile, and with a recharge the upslope area for each metre of its contours."""
    (tile, upslope), site = task, job.site
    ground, known, soil = soil_of(site, job.grid, tile, near_region(job.area, job.grid, tile, 2))
    results = {
        "fos": True,
        "slide_depth": True,
        "fos_seismic": site.kh,
        "ky": site.earthquake,
        "probability": job.probability,
        "hours_to_failure": job.rain,
        "critical_rain": job.recharge is not None,
    }
    names = [name for name, wanted in results.items() if wanted]
    facts = ("soil_depth", "given_water", "water_depth", "layered", "deep_water")
    maps = {name: np.full(tile.shape, np.nan, np.float32) for name in (*names, *facts)}
    thresholds = [np.empty((len(DURATIONS), 0))]

    def keep(cells: Array, values: Values) -> None:
        for name in values.keys() & maps.keys():
            maps[name].ravel()[cells] = values[name]

    if soil is not None:
        cells, sampled = np.flatnonzero(known), _sampled(job, tile)[known]
        keep(cells, _of_bare_rock(soil))
        thresholds.append(np.full((len(DURATIONS), sampled[soil.depth < BARE].sum()), np.inf))
        for part in _parts(np.flatnonzero(soil.depth >= BARE)):
            stop_if_cancelled()
            area = None if upslope is None else upslope[known][part]
            values, threshold = _of_soil(job, soil.part(part), area, sampled[part])
            keep(cells[part], values)
            thresholds.append(threshold)
        cliff = soil.gradient > math.tan(math.radians(CLIFF))
        cliff &= maps["fos"][known] > job.criteria.stable_fos
        keep(cells[cliff], dict.fromkeys(names, np.nan))
    depth = maps.pop("water_depth")
    if job.rain or job.recharge is not None:
        maps["water_table"] = np.where(np.isfinite(depth), ground - depth, np.nan)
    return TileResult({**maps, "ground": ground.astype(np.float32)}, np.hstack(thresholds))


def _sampled(job: ShallowJob, tile: Window) -> Array:
    """The cells at which the storm's threshold is found."""
    sampled = np.zeros(tile.shape, bool)
    if job.rain:
        stride = job.rain.stride
        sampled[-tile.top % stride :: stride, -tile.left % stride :: stride] = True
    return sampled & near_region(job.area, job.grid, tile, 0.71)


def _parts(cells: Array) -> Iterator[Array]:
    return (cells[start : start + _CELLS_AT_ONCE] for start in range(0, len(cells), _CELLS_AT_ONCE))


def _of_bare_rock(soil: Soil) -> Values:
    """What a cell has unless it has soil to slide."""
    return {
        "fos": FOS_CAP,
        "fos_seismic": FOS_CAP,
        "ky": _MOST_KY,
        "probability": 0.0,
        "soil_depth": soil.depth,
        "given_water": np.isfinite(soil.water_depth),
        "water_depth": soil.water_depth,
    }


def _of_soil(
    job: ShallowJob, soil: Soil, upslope: Array | None, sampled: Array
) -> tuple[Values, Array]:
    values: Values = {}
    depths, table, limit = soil.plane_depths, soil.water_depth, job.criteria.unstable_fos
    thresholds = np.empty((len(DURATIONS), 0))
    if upslope is not None and job.recharge is not None:
        # The recharge that just saturates the soil: q a = T sin δ.
        saturating = soil.conductance() * soil.gradient * soil.cos_squared / upslope
        values["critical_rain"] = _critical_wetness(soil, limit) * saturating / MM_PER_DAY
        if job.recharge:
            wetness = job.recharge / np.maximum(saturating, job.recharge)
            table = np.minimum(table, soil.depth * (1 - wetness))
    if job.rain is None:
        states = [soil.planes(table, soil.heads(table))]
    else:
        values["deep_water"] = np.isfinite(table) & (table > 1.01 * soil.depth)
        storm = Wetting.of(job.rain, soil, table)
        states, table = storm.states(table), storm.highest_table()
        values["hours_to_failure"] = storm.time_to_failure(states, limit) / HOUR
        values["layered"] = soil.layered
        thresholds = storm.thresholds(job.rain.even_storm, limit, sampled)

    factors = np.minimum.reduce([state.factor() for state in states])
    # Of planes that are as weak, the deepest gives the longest runout.
    weakest = factors <= 1.0001 * factors.min(axis=0)
    values["fos"], values["slide_depth"] = factors.min(axis=0), (depths * weakest).max(axis=0)
    values["water_depth"] = table
    if kh := job.site.kh:
        values["fos_seismic"] = np.min([state.factor(kh) for state in states], axis=(0, 1))
    if job.site.earthquake:
        ky = np.min([state.yield_coefficient() for state in states], axis=(0, 1))
        values["ky"] = np.minimum(ky, _MOST_KY)
    if job.probability:
        scatter = soil.scatter()
        values["probability"] = np.max([failure_probability(s, scatter) for s in states], axis=0)
    return values, thresholds


def _critical_wetness(soil: Soil, limit: float) -> Array:
    """The saturated share of the soil at which it fails; 0 if it does as it stands, NaN if never.

    Montgomery and Dietrich 1994, on each plane, whose reserve of strength falls in proportion to
    the water that stands on it.
    """
    depths, level = soil.plane_depths, np.zeros(len(soil.depth), np.float32)
    standing, dry, flooded = (
        soil.planes(table, soil.heads(table)) for table in (soil.water_depth, level + np.inf, level)
    )
    fails = flooded.factor() <= limit
    # ru is only a floor under the pressure of that water.
    seeping = WATER_UNIT_WEIGHT * soil.cos_squared * depths * ~soil.submerged
    most, least = (
        state.strength - limit * state.shear
        for state in (replace(dry, pore_pressure=0.0), replace(flooded, pore_pressure=seeping))
    )
    water = depths * (most / np.maximum(most - least, 1e-9)).clip(0, 1)
    wetness = np.fmin.reduce(np.where(fails, 1 - (depths - water) / soil.depth, np.nan))
    return np.where((standing.factor() <= limit).any(axis=0), 0.0, wetness)
