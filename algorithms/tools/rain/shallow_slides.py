"""Shallow slides: the infinite slope at each cell, as the ground stands and under rain."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...errors import InputError, cancelled_by
from ...geodata.grid import Grid, Window
from ...geodata.limits import MOST_WORKED_CELLS, check_cells
from ...geodata.raster import Raster
from ...geodata.surface import read_window
from ...language import input_names, tr
from ...maps.flow import MOST_FLOW_CELLS, specific_area
from ...maps.sweep.plan import near_region, plan_sweep
from ...maps.swept import ASSUMED_DRY, SweptMap
from ...report import palette
from ...report.blocks import Chapter, Map
from ...report.numbers import factor_text
from ...report.style import Classes, Style
from ...site.model import Site
from ...site.soil_depth import bedrock_of
from ...toolkit import chapters as report
from ...toolkit import columns as outputs
from ...toolkit.criteria_inputs import (
    AREA,
    CELL_SIZE,
    HAZARD_INPUTS,
    ZONE_LIMITS,
    area_of,
    hazard_of,
    zone_criteria,
)
from ...toolkit.declaration import ChoiceInput, NumberInput, RasterOutput, TableInput, Tool
from ...toolkit.earthquake_inputs import (
    EARTHQUAKE_INPUTS,
    EARTHQUAKE_RASTERS,
    displacement_raster,
    with_earthquake,
)
from ...toolkit.result import Features, Result, row_of
from ...toolkit.run import Run
from ...toolkit.site_inputs import SITE_INPUTS, site_of, warn_of_straightened
from ...toolkit.zone_map import ZoneMap, zone_map
from .cells import CLIFF, ShallowJob, TileResult, analyse_tile
from .infiltration import Infiltration, moments_of
from .rain_table import read_storm
from .storm import DAY, HOUR, MM_PER_DAY, Storm
from .storm_report import StormOutcome, moment_text, storm_chapter
from .wetting import Rain

# The shares of a run by which the upslope areas and the cells are done.
_DRAINED, _ANALYSED = 0.15, 0.5
_TILES_IN_BATCH = 4
_THRESHOLD_CELLS = 20_000
# A record that lasts longer holds more than one storm, s.
_ONE_STORM = 14 * DAY
# For its runout, a slide is this many times as long as it is deep.
_SLENDERNESS = 20
# Few roots reach deeper, m.
_ROOTED = 2.0
_NOT_DRAWN = ("slide_depth", "travel_angle", "water_table")
_NOT_USED = ("supports", "tension_crack", "crack_water", "slide_width")


@dataclass
class _Gathered:
    """What the tiles have given so far."""

    swept: SweptMap
    # The outputs that the zones do not need.
    rasters: dict[str, Raster] = field(default_factory=dict)
    # Numbers of cells.
    counts: Counter[str] = field(default_factory=Counter)
    # How many cells fail at each of the storm's moments, or since the one before.
    failures: Array = field(default_factory=lambda: np.zeros(1))
    thresholds: list[Array] = field(default_factory=list)


def shallow_slides(run: Run) -> Result:
    site = with_earthquake(run, site_of(run))
    warn_of_straightened(run, site)
    if bedrock_of(site) is None and not site.covers:
        raise InputError(
            "The depth of the soil is missing. Give soil_depth or soil_depths, or a geology whose "
            "polygons have a thickness."
        )
    criteria, hazard = zone_criteria(run, site), hazard_of(run, site)
    area = area_of(run, site.frame, site.terrain)
    sweep = plan_sweep(site, criteria, area, area)
    grid, tiles = sweep.grid, sweep.tiles(sweep.grid)
    check_cells(run["dem"].name, sum(math.prod(tile.shape) for tile in tiles), MOST_WORKED_CELLS)
    job = ShallowJob(
        site,
        criteria,
        grid,
        area,
        recharge=None if run["recharge"] is None else run["recharge"] * MM_PER_DAY,
        rain=_rain(run, grid, area),
        probability=any(
            m.unit_weight_sd or m.cohesion_sd or m.friction_sd for m in site.materials.all
        ),
    )
    _state_assumptions(run, job)
    upslope = None if job.recharge is None else _upslope_areas(run, site, grid)

    run.stage(tr("Analysing the cells"), _DRAINED * (upslope is not None), _ANALYSED)
    tasks = [(t, None if upslope is None else upslope[t.within(grid.whole)]) for t in tiles]
    gathered = _Gathered(SweptMap(sweep))
    for found, tile in zip(run.map(analyse_tile, job, tasks, _TILES_IN_BATCH), tiles):
        _gather(job, gathered, tile, found)
    _warn_of_cells(run, job, gathered.counts)
    return _result(run, job, gathered, zone_map(run, gathered.swept, {}, [], hazard, _ANALYSED))


def _rain(run: Run, grid: Grid, area: BaseGeometry | None) -> Rain | None:
    if run["rain"] is None:
        if run["drainage_days"] or run["background_flux"] or run["base"] != "impermeable":
            run.warn("base, drainage_days and background_flux are not used without rain.")
        return None
    storm, impermeable = read_storm(run["rain"], run), run["base"] == "impermeable"
    drainage = (run["drainage_days"] or math.inf) * DAY
    wet = np.flatnonzero(storm.intensities)
    if run["drainage_days"]:
        run.assume("Rain has no effect {days:g} days after it falls.", days=run["drainage_days"])
    elif len(wet) > 1 and storm.times[wet[-1]] - storm.times[wet[0]] > _ONE_STORM:
        depth, start = storm.wettest(3 * DAY)
        run.alert(
            "The rain lasts {days:.0f} days, but the model is for one storm: no water drains away "
            "sideways, so all of it adds up and too much ground fails. Give drainage_days, or one "
            "storm alone. The wettest three days bring {mm:.0f} mm, from {start}.",
            days=storm.times[-1] / DAY,
            mm=1000 * depth,
            start=moment_text(storm, start),
        )
    even = Storm(np.array([0, HOUR]), np.array([0, HOUR]))
    mapped = shapely.box(*grid.bounds())
    cells = (mapped if area is None else mapped.intersection(area)).area / (grid.dx * grid.dy)
    return Rain(
        Infiltration(storm, impermeable, moments_of(storm), drainage),
        Infiltration(even, impermeable, HOUR + np.append(0, np.geomspace(10, 1e9, 120))),
        (run["background_flux"] or 0.0) * MM_PER_DAY,
        stride=math.ceil(math.sqrt(cells / _THRESHOLD_CELLS)),
    )


def _state_assumptions(run: Run, job: ShallowJob) -> None:
    site = job.site
    run.assume(
        "Only slides within the soil, parallel to the ground, are analysed. Run zoning for deeper "
        "ones, and for the factors of mapped landslides."
    )
    if job.area is not None:
        run.assume("Slopes outside the area are not analysed, so runout from them is not flagged.")
    if unused := [name for name in _NOT_USED if run[name]]:
        run.warn("An infinite slope does not use these inputs: {names}.", names=input_names(unused))
    if job.recharge is not None:
        run.assume(
            "The upslope area is too small wherever a catchment leaves the DEM. critical_rain "
            "ranks the ground, and is no threshold for a forecast."
        )
    if job.rain is None:
        return
    if not job.recharge:
        run.assume(
            "No water moves sideways in the storm, so hollows are no wetter than spurs. Give "
            "recharge to start them wetter."
        )
    if site.earthquake or site.kh:
        run.note("The earthquake strikes when the storm's water is at its highest.")
    for material in site.materials.all:
        if material.diffusivity and material.diffusivity < (material.permeability or 0.0):
            run.warn(
                "{material}: diffusivity in m²/s is less than permeability in m/s, so the soil "
                "would store more water than it has room for, and its pressure rises too little. "
                "Check both, and their units.",
                material=material.name,
            )


def _upslope_areas(run: Run, site: Site, grid: Grid) -> Array:
    if grid.rows * grid.columns > MOST_FLOW_CELLS:
        raise InputError(
            "With recharge the whole DEM is held in memory, which limits it to {limit:,} cells; it "
            "has {count:,}. Clip it to the catchment, or give a cell_size of {size:.3g} m or more.",
            limit=MOST_FLOW_CELLS,
            count=grid.rows * grid.columns,
            size=1.01 * math.sqrt(shapely.box(*grid.bounds()).area / MOST_FLOW_CELLS),
        )
    run.stage(tr("Following the water"), 0.0, _DRAINED)
    ground = np.empty(grid.whole.shape, np.float32)
    for tile in grid.tiles():
        run.advance(0.2 * tile.top / grid.rows)
        ground[tile.within(grid.whole)] = read_window(site.terrain, grid, tile)
    with cancelled_by(run.host.cancelled):
        return specific_area(ground, grid.dx, grid.dy)


def _gather(job: ShallowJob, gathered: _Gathered, tile: Window, found: TileResult) -> None:
    maps, swept, inside = found.maps, gathered.swept, near_region(job.area, job.grid, tile, 0.71)
    mapped = inside & ~np.isnan(maps["fos"])
    no_water = (maps["given_water"] == 0) & (not job.recharge)
    reach = np.maximum(_SLENDERNESS * maps["slide_depth"], job.grid.cell) / 2
    for raster, values in (
        (swept.fos, maps["fos"]),
        (swept.seismic, maps.get("fos_seismic")),
        (swept.probability, maps.get("probability")),
        (swept.ky, maps.get("ky")),
        (swept.depth, maps["slide_depth"]),
        (swept.behind, reach),
        (swept.ahead, reach),
        (swept.marks, ASSUMED_DRY * no_water),
    ):
        if values is not None:
            raster.write(tile, values)
    for name in maps.keys() & {"hours_to_failure", "critical_rain", "water_table"}:
        raster = gathered.rasters.setdefault(name, Raster(job.grid))
        raster.write(tile, np.where(inside, maps[name], np.nan))

    has_ground, has_depth = (inside & ~np.isnan(maps[name]) for name in ("ground", "soil_depth"))
    rooted = any(material.cohesion_roots for material in job.site.materials.all)
    kinds = {
        "mapped": mapped,
        "failing": mapped & (maps["fos"] <= job.criteria.unstable_fos),
        "no_depth": has_ground & ~has_depth,
        "cliff": has_depth & ~mapped,
        "no_water": mapped & no_water,
        "thick": mapped & (maps["soil_depth"] > 1.01 * job.grid.cell),
        "deep_roots": mapped & (maps["soil_depth"] > _ROOTED) & rooted,
        "layered": mapped & (maps["layered"] > 0),
        "deep_water": mapped & (maps["deep_water"] > 0),
    }
    gathered.counts.update({kind: int(cells.sum()) for kind, cells in kinds.items()})
    if job.rain is not None:
        moments, hours = job.rain.storm.moments, maps["hours_to_failure"][kinds["failing"]]
        when = np.searchsorted(moments[:-1], hours * HOUR)
        gathered.failures = gathered.failures + np.bincount(when, minlength=len(moments))
        gathered.thresholds.append(found.thresholds)


def _warn_of_cells(run: Run, job: ShallowJob, counts: Counter[str]) -> None:
    if not counts["mapped"] + counts["cliff"]:
        raise InputError(
            "No cell has both ground and a depth of soil. Check that the DEM, the soil's depths "
            "and the area overlap."
        )
    ground = counts["mapped"] + counts["no_depth"] + counts["cliff"]

    def share(kind: str) -> str:
        return report.percent(100 * counts[kind] / ground)

    if counts["no_depth"]:
        run.warn(
            "Unassessed for want of a depth of soil: {share} of the ground.",
            share=share("no_depth"),
        )
    if counts["cliff"]:
        run.warn(
            "Unassessed because it is steeper than {angle:g}°, where rock may fall: {share} of the "
            "ground.",
            angle=CLIFF,
            share=share("cliff"),
        )
    if counts["no_water"] and job.rain:
        run.assume(
            "No groundwater is given for {share} of the ground. There the storm starts with the "
            "water table at the base of the soil.",
            share=share("no_water"),
        )
    elif counts["no_water"]:
        run.assume(
            "No groundwater is given for {share} of the ground, which is taken as dry but for any "
            "ru.",
            share=share("no_water"),
        )
    if counts["deep_water"] and job.rain and job.rain.storm.impermeable:
        run.note(
            "The water table lies under the impermeable base on {share} of the ground. There the "
            "storm starts with it at that base.",
            share=share("deep_water"),
        )
    elif counts["deep_water"]:
        run.assume(
            "The water table lies under the soil on {share} of the ground. There the model may "
            "miss water that perches in the soil: try the impermeable base too.",
            share=share("deep_water"),
        )
    if counts["layered"]:
        run.assume(
            "The soil is layered on {share} of the ground. There the rain soaks in as it does in "
            "the thickest layer, and does not perch on the others.",
            share=share("layered"),
        )
    if counts["deep_roots"]:
        run.assume(
            "cohesion_roots holds at every depth of its material, though the soil is over "
            "{depth:g} m deep on {share} of the ground.",
            depth=_ROOTED,
            share=share("deep_roots"),
        )
    if counts["thick"] > counts["mapped"] / 2:
        run.warn(
            "The cells are smaller than the soil is deep, so small banks fail as if they were long "
            "slopes. A cell_size of a few depths suits the method better."
        )


def _result(run: Run, job: ShallowJob, gathered: _Gathered, zoned: ZoneMap) -> Result:
    site, criteria = job.site, job.criteria
    zones = [row_of(replace(z, flags=z.flags - {"creep_unchecked"})) for z in zoned.zones]
    rasters = {"fos": zoned.cells.fos, **gathered.rasters}
    rasters |= {"slide_depth": zoned.cells.slide_depth, "travel_angle": zoned.cells.travel_angle}
    if site.kh:
        rasters["fos_seismic"] = zoned.cells.seismic
    if job.probability:
        rasters["probability"] = zoned.cells.probability
    if site.earthquake:
        rasters["ky"] = zoned.cells.ky
        rasters["displacement"] = displacement_raster(run, site.earthquake, rasters["ky"])
    limits = criteria.unstable_fos, criteria.required_fos, criteria.stable_fos
    styles: dict[str, Style] = dict.fromkeys(
        ("fos", "fos_seismic"), palette.factor_classes(*limits)
    )
    styles["zones"] = palette.zone_style(*limits)

    lowest = np.fmin.reduce([np.nan, *(zone.fos_min for zone in zoned.zones)])
    summary = [tr("Lowest factor of safety: {fos}.", fos=factor_text(lowest))]
    chapters = [report.zones_chapter(zones, ("zones",))]
    if job.rain is not None:
        failed = gathered.failures.cumsum() / max(gathered.counts["mapped"], 1)
        storm, moments = job.rain.storm.storm, job.rain.storm.moments
        outcome = StormOutcome(storm, moments, failed, np.hstack(gathered.thresholds))
        summary += _storm_summary(outcome)
        chapters.append(storm_chapter(outcome))
        styles["hours_to_failure"] = _hour_classes(outcome)
    maps = [
        Map((output.name,), tr(output.help))
        for output in _RASTERS
        if output.name in rasters and output.name not in _NOT_DRAWN
        if any(not np.isnan(values).all() for _, values in rasters[output.name].tiles())
    ]
    return Result(
        {"zones": Features(zones, [zone.shape for zone in zoned.zones]), **rasters},
        [*summary, report.zone_shares(zones)],
        [*chapters, Chapter(tr("Further maps"), maps)],
        site.frame,
        site.terrain,
        styles,
    )


def _storm_summary(outcome: StormOutcome) -> list[str]:
    storm, failed = outcome.storm, outcome.failed
    by_end = np.interp(storm.times[-1], outcome.moments, failed)
    lines = [
        tr(
            "Ground that fails: {before} before the rain, {during} by its end, {after} in all.",
            before=report.percent(100 * failed[0]),
            during=report.percent(100 * by_end),
            after=report.percent(100 * failed[-1]),
        )
    ]
    if failed[-1] > failed[0]:
        half = outcome.moments[np.searchsorted(failed, (failed[0] + failed[-1]) / 2)]
        lines.append(
            tr("Half of what the rain fails has gone by {time}.", time=moment_text(storm, half))
        )
    return lines


def _hour_classes(outcome: StormOutcome) -> Classes:
    """In thirds of the rain, then after it."""
    hours = outcome.storm.times[-1] / HOUR
    breaks = (float(f"{hours * share:.2g}") for share in (0, 1 / 3, 2 / 3, 1, 3))
    return replace(_HOURS, breaks=tuple(breaks))


_HOURS = Classes(
    (0.0, 6.0, 12.0, 24.0, 72.0),
    (palette.PURPLE, palette.WINE, palette.RED, palette.ORANGE, palette.AMBER, palette.YELLOW),
    blank="Uncoloured: does not fail, or not calculated",
)
_SHARED = {output.name: output for output in outputs.RASTERS}
_RASTERS = (
    replace(
        outputs.FOS_RASTER,
        help="The lowest factor at any depth in the soil, and at any time in or after the storm, "
        "capped at 10.",
    ),
    RasterOutput(
        "hours_to_failure",
        "Time to failure",
        "From the start of the rain, if rain is given. It is 0 where the ground fails without it, "
        "and has no value where the ground stands.",
        _HOURS,
        "h",
    ),
    RasterOutput(
        "critical_rain",
        "Critical steady rain",
        "The recharge that fails each cell, if recharge is given. It is 0 where the ground fails "
        "without rain, and has no value where even saturated ground stands.",
        Classes(
            (0.0, 5.0, 20.0, 50.0, 200.0),
            _HOURS.colours,
            blank="Uncoloured: no rain fails it, or not calculated",
        ),
        "mm/day",
    ),
    replace(
        _SHARED["probability"],
        help="The probability of failure, if the materials have standard deviations.",
    ),
    _SHARED["fos_seismic"],
    *EARTHQUAKE_RASTERS,
    replace(
        _SHARED["slide_depth"],
        label="Depth of the weakest plane",
        help="The depth at which each cell has its lowest factor.",
        style=replace(palette.DEPTH, breaks=(0.5, 1.0, 1.5, 2.0, 3.0)),
    ),
    _SHARED["travel_angle"],
    RasterOutput(
        "water_table",
        "Highest water table",
        "The highest level that the water reaches, if rain or recharge is given. It is meant for "
        "the water_table of zoning and corridor.",
        None,
        "m",
        elevation=True,
    ),
)

TOOL = Tool(
    name="shallow_slides",
    title="Shallow slides and rain",
    group="stability",
    help="Maps slides within the soil: as the ground stands, under steady rain, or in a storm.\n\n"
    "Each cell is an infinite slope, as deep as the soil. With recharge, water gathers in hollows "
    "from the ground above them. With rain, it soaks down through the soil, and each cell takes "
    "its lowest factor at any depth and time. The materials then need a permeability (m/s), and "
    "for rain a diffusivity (m²/s). cohesion_roots (kPa) adds to their cohesion.\n\n"
    "Stable means only that no shallow slide starts here. For deeper slides run zoning, which can "
    "take this tool's water_table.",
    parameters=(
        *SITE_INPUTS[:2],
        TableInput(
            "rain",
            "Rain",
            "A design storm, with the hours that each period lasts and the mm that fall in it. Or "
            "a gauge's record: dates or times, with amounts, running totals or intensities.",
        ),
        NumberInput(
            "recharge",
            "Steady recharge",
            "The rain that has soaked in for long enough to flow steadily down the slope. With "
            "rain as well, it sets the water table at the start of the storm.",
            unit="mm/day",
            minimum=0,
            maximum=5000,
        ),
        ChoiceInput(
            "base",
            "Base of the soil",
            "In a storm, an impermeable base holds the water in the soil, which is the more "
            "cautious choice. A permeable one lets the pressure spread on down.",
            default="impermeable",
            choices=("impermeable", "permeable"),
        ),
        AREA,
        *SITE_INPUTS[2:],
        *EARTHQUAKE_INPUTS,
        NumberInput(
            "drainage_days",
            "Time in which rain drains away",
            "For a record of many storms: rain has no effect this long after it falls. By default "
            "all of the record adds up.",
            unit="days",
            minimum=0.1,
            maximum=3650,
            advanced=True,
        ),
        NumberInput(
            "background_flux",
            "Flow down through the soil",
            "The steady vertical flow before and during a storm, which lowers the pressures. By "
            "default none: the water flows along the slope.",
            unit="mm/day",
            minimum=0,
            advanced=True,
        ),
        *ZONE_LIMITS,
        CELL_SIZE,
        *HAZARD_INPUTS,
    ),
    outputs=(outputs.ZONES, *_RASTERS),
    steps=shallow_slides,
    parallel=True,
)
