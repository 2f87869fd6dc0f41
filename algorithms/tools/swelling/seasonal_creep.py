"""Maps of the shrinkage cracks, seasonal heave and downslope creep of swelling clay."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from ...errors import InputError
from ...geodata.layer import Column, Row
from ...geodata.raster import Raster
from ...language import tr
from ...report import palette
from ...report.blocks import Block, Chapter, Drawing, Listing, Map
from ...report.numbers import number_text
from ...report.style import Classes
from ...site.swelling.clays import Clay
from ...site.swelling.seasons import creep_step
from ...toolkit.columns import MATERIAL
from ...toolkit.declaration import NumberInput, RasterOutput, Tool
from ...toolkit.result import Result
from ...toolkit.run import Run
from ...toolkit.site_inputs import (
    EARTHQUAKE,
    GROUNDWATER,
    ON_A_MASS,
    SITE_INPUTS,
    site_of,
    warn_of_unused,
)
from ...toolkit.swelling_inputs import REQUIRED_SWELLING, required_swelling
from .movement import Movement, Seasons, seasonal_tile
from .report import MOST_CURVES, draw_creep_profiles, method_chapter

# The yearly swing of moisture has died away at this many damping depths.
_THICK_LAYER = 3
_WARM = ("#fff7d4", palette.YELLOW, palette.ORANGE, palette.RED, palette.PURPLE)
_CREEP = Classes((1.0, 3.0, 6.0, 12.0, 25.0), palette.CREEP.colours)
_RASTERS = (
    RasterOutput(
        "creep",
        "Seasonal creep",
        "The surface's yearly movement down the slope: an upper bound for this mechanism.",
        _CREEP,
        "mm/yr",
    ),
    RasterOutput(
        "creep_published",
        "Seasonal creep as published",
        "The same by the publication's formula, which gives about a quarter as much.",
        _CREEP,
        "mm/yr",
    ),
    RasterOutput(
        "heave",
        "Seasonal heave",
        "The surface's rise from its lowest to its highest in a year.",
        Classes((0.01, 0.025, 0.05, 0.1), _WARM),
        "m",
    ),
    RasterOutput(
        "crack_depth",
        "Crack depth",
        "The depth of shrinkage cracks: as observed, or else as calculated.",
        Classes((0.5, 1.0, 2.0, 3.5), _WARM),
        "m",
    ),
)
_GREATEST = (
    MATERIAL,
    Column("hectares", "real", "At the surface", "ha"),
    *(Column(raster.name, "real", raster.label, raster.unit) for raster in reversed(_RASTERS)),
)


def seasonal_creep(run: Run) -> Result:
    site = site_of(run)
    warn_of_unused(run, *EARTHQUAKE, *GROUNDWATER, *ON_A_MASS)
    swelling, grid = required_swelling(run, site), site.terrain.grid
    if not any(clay.swells and (clay.moves or clay.cracked_depth) for clay in swelling.clays):
        raise InputError(
            "No swelling clay has swell_coefficient, moisture_amplitude and damping_depth, or a "
            "crack_depth. Add them to the swelling table: they have no defaults."
        )
    rasters, tiles = {name: Raster(grid) for name in Movement._fields}, list(grid.tiles())
    cells, thin = np.zeros((2, len(swelling.clays)))
    greatest = np.full((len(cells), len(rasters)), np.nan)
    run.stage(tr("Mapping seasonal movement"), 0.0, 1.0)
    found = run.map(seasonal_tile, Seasons(site, swelling, run["drought"]), tiles, 8)
    for (material, thickness, movement), tile in zip(found, tiles):
        for raster, values in zip(rasters.values(), movement):
            raster.write(tile, values, np.fmax)
        for index in np.unique(material[material >= 0]):
            cells[index] += (material == index).sum()
            reach = _THICK_LAYER * (swelling.clays[index].damping_depth or 0)
            thin[index] += (thickness[material == index] < reach).sum()
            in_tile = np.fmax.reduce(np.array(movement)[:, material == index], axis=1)
            greatest[index] = np.fmax(greatest[index], in_tile)

    exposed = {site.materials.all[i].name: swelling.clays[i] for i in np.flatnonzero(cells)}
    rows = [
        {"material": name, "hectares": cells[i] * grid.dx * grid.dy / 1e4}
        | dict(zip(rasters, greatest[i]))
        for name, i in zip(exposed, np.flatnonzero(cells))
    ]
    _state_limits(run, exposed)
    for index in np.flatnonzero(thin):
        run.warn(
            "{material} is thinner than three damping depths over {share:.0%} of its outcrop. The "
            "formulas are for a thick layer, so they are rough there.",
            material=site.materials.all[index].name,
            share=math.ceil(100 * thin[index] / cells[index]) / 100,
        )
    maps = [Map((r.name,), tr(r.help)) for r in _RASTERS if rasters[r.name].written()]
    method = tr(
        "The yearly swing of moisture dies away exponentially with depth. Cracks reach as deep as "
        "it dries the clay to its critical water content. Clay swells at right angles to the slope "
        "and sinks vertically, so each year leaves a step downhill. The publication takes that "
        "step from the heave at one instant; the upper bound takes each layer's full range."
    )
    listing = Listing(_GREATEST, rows, tr("The greatest values in each clay."))
    chapters = [Chapter(tr("Clay at the surface"), [listing, *maps, *_profiles(exposed)])]
    return Result(
        rasters, _summary(rows), [*chapters, method_chapter(method)], site.frame, site.terrain
    )


def _state_limits(run: Run, exposed: Mapping[str, Clay]) -> None:
    run.assume(
        "Seasonal creep is an order of magnitude until it is checked against markers. It says "
        "nothing of failure, or of creep under sustained shear: use zoning for those."
    )
    if not exposed:
        run.warn("No swelling clay lies at the surface, so the rasters are empty.")
    for name, clay in exposed.items():
        if not clay.moves:
            run.warn(
                "{material} has no heave or creep, for want of swell_coefficient, "
                "moisture_amplitude or damping_depth.",
                material=name,
            )
        if clay.cracked_depth is None:
            run.warn(
                "{material} has no cracks mapped. Give its crack_depth, or moisture_amplitude, "
                "damping_depth, moisture_mean and moisture_critical.",
                material=name,
            )


def _profiles(exposed: Mapping[str, Clay]) -> list[Block]:
    profiles, gradient = {}, math.tan(math.radians(10))
    for name, clay in [pair for pair in exposed.items() if pair[1].moves][:MOST_CURVES]:
        swing = clay.swell_coefficient, clay.moisture_amplitude, clay.damping_depth
        depths = np.linspace(0, 4, 60) * (clay.damping_depth or 0)
        profiles[name] = depths, 1000 * creep_step(*swing, np.inf, gradient, depths)
    caption = tr("Creep with depth, in thick clay on a slope of 10°.")
    draw = partial(draw_creep_profiles, profiles=profiles)
    return [Drawing(draw, caption, (9, 3.5))] if profiles else []


def _summary(rows: Sequence[Row]) -> list[str]:
    area = sum(row["hectares"] for row in rows)
    greatest = {
        name: number_text(np.fmax.reduce([np.nan, *(row[name] for row in rows)]), 3)
        for name in ("crack_depth", "heave", "creep")
    }
    return [
        tr("Swelling clay at the surface: {area} ha.", area=number_text(area, 3)),
        tr(
            "At most: cracks {crack_depth} m deep, heave {heave} m, creep {creep} mm/yr.",
            **greatest,
        ),
    ]


TOOL = Tool(
    name="seasonal_creep",
    title="Seasonal cracks and creep",
    group="special",
    help="Maps the crack depth, seasonal heave and downslope creep of swelling clay.\n\n"
    "Only clay that lies at the surface is mapped: cells of covered clay, and of other ground, are "
    "empty. The clay's thickness comes from the ground model. The swing of moisture and the depth "
    "that it reaches have no defaults, and must be in the swelling table.",
    parameters=(
        *SITE_INPUTS[:2],
        REQUIRED_SWELLING,
        NumberInput(
            "drought",
            "Length of a drought",
            "Calculated cracks are deepened to what this many days at the year's driest would "
            "make them. By default there is only the yearly cycle.",
            unit="day",
            minimum=1,
            maximum=3650,
        ),
        *SITE_INPUTS[2:],
    ),
    outputs=_RASTERS,
    steps=seasonal_creep,
    parallel=True,
)
