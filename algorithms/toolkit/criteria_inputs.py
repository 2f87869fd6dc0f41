"""The settings of an analysis, shared by the tools that zone the ground."""

from __future__ import annotations

from dataclasses import replace

import shapely
from shapely.geometry.base import BaseGeometry

from ..errors import InputError
from ..geodata.frame import Frame
from ..geodata.shapes import polygons_of
from ..geodata.surface import Surface
from ..maps.criteria import Criteria
from ..maps.zone_cells import Hazard
from ..site.model import Site
from ..stability.methods import METHODS
from .declaration import ChoiceInput, LayerInput, NumberInput
from .run import Run

AREA = LayerInput(
    "area", "Study area", "Polygons that limit the work. By default it covers the whole DEM."
)
METHOD = ChoiceInput(
    "method",
    "Method",
    "The method for searched surfaces. If it is valid for circles only, Spencer's method is used "
    "for other shapes. A mapped landslide is always analysed by Maslov-Berer and by Spencer.",
    default="bishop",
    choices=tuple(METHODS),
)
MIN_DEPTH = NumberInput(
    "min_depth",
    "Minimum depth of a slide",
    "Shallower slip surfaces are not searched. Measured vertically.",
    default=1.0,
    unit="m",
    minimum=0,
    advanced=True,
)
MAX_DEPTH = NumberInput(
    "max_depth",
    "Maximum depth of a slide",
    "By default only the slope's relief limits the depth. It changes a map greatly: set it if "
    "your soils lie on strong rock that is not in the ground model.",
    unit="m",
    minimum=0.1,
)
REQUIRED_FOS = NumberInput(
    "required_fos",
    "Required factor",
    "Ground below it is flagged below_required. A thrust is the force needed to raise a mass to "
    "this factor.",
    default=1.3,
    minimum=0.1,
    maximum=9,
)
ZONE_LIMITS = (
    NumberInput(
        "unstable_fos",
        "Unstable at or below",
        "Ground with this factor or less is unstable.",
        default=1.0,
        minimum=0.1,
        maximum=9,
        advanced=True,
    ),
    REQUIRED_FOS,
    NumberInput(
        "stable_fos",
        "Stable above",
        "Ground with a higher factor, and no creep, is stable.",
        default=2.0,
        minimum=0.1,
        maximum=9,
        advanced=True,
    ),
)
CRITERIA_INPUTS = (
    METHOD,
    MAX_DEPTH,
    MIN_DEPTH,
    NumberInput(
        "reach",
        "Reach of a section",
        "The ground is mapped to this distance on either side of a line. By default 25 m or two "
        "cells, whichever is more.",
        unit="m",
        minimum=0.1,
        maximum=5000,
        advanced=True,
    ),
    *ZONE_LIMITS,
)
CELL_SIZE = NumberInput(
    "cell_size",
    "Cell size of the map",
    "By default the DEM's own cells. Cells twice as large take a quarter of the time, but miss "
    "slopes that are shorter than two of them.",
    unit="m",
    minimum=0.05,
    maximum=5000,
    advanced=True,
)
HAZARD_INPUTS = (
    NumberInput(
        "reach_angle",
        "Reach angle of runout",
        "Debris stops where the line back to its source is inclined at this angle. By default it "
        "follows the size of the source, from 14° for 1,000 m³ to 6.5° for ten million. Flow "
        "slides can go further.",
        unit="°",
        minimum=1,
        maximum=60,
        advanced=True,
    ),
    NumberInput(
        "scarp_width",
        "Strip behind a scarp",
        "The width of the strip above failing ground that is flagged behind_scarp, and the least "
        "runout below it. By default 15 m or one and a half cells, whichever is more.",
        unit="m",
        minimum=0,
        maximum=1000,
        advanced=True,
    ),
)
SAMPLING_INPUTS = (
    NumberInput(
        "samples",
        "Samples for a probability of failure",
        "How many sets of properties to draw from the materials' standard deviations. By default, "
        "none.",
        minimum=0,
        maximum=100_000,
        whole=True,
        advanced=True,
    ),
    NumberInput(
        "seed",
        "Seed of the samples",
        "The same seed gives the same samples.",
        default=0,
        minimum=0,
        whole=True,
        advanced=True,
    ),
)


def default_reach(terrain: Surface) -> float:
    return max(25.0, 2 * terrain.grid.cell)


def zone_criteria(run: Run, site: Site) -> Criteria:
    """From `ZONE_LIMITS`, and `CELL_SIZE` if the tool has it."""
    criteria = Criteria(
        unstable_fos=run["unstable_fos"],
        required_fos=run["required_fos"],
        stable_fos=run["stable_fos"],
        cell_size=run.values.get("cell_size"),
    )
    if not criteria.unstable_fos <= criteria.required_fos <= criteria.stable_fos:
        raise InputError(
            "unstable_fos, required_fos and stable_fos are {low:g}, {middle:g} and {high:g}; they "
            "must not fall from one to the next.",
            low=criteria.unstable_fos,
            middle=criteria.required_fos,
            high=criteria.stable_fos,
        )
    if criteria.cell_size is not None:
        _check_cell_size(run, criteria.cell_size, site.terrain)
    return criteria


def criteria_of(run: Run, site: Site) -> Criteria:
    """From `CRITERIA_INPUTS`, and `SAMPLING_INPUTS` if the tool has them."""
    criteria = replace(
        zone_criteria(run, site),
        method=run["method"],
        min_depth=run["min_depth"],
        max_depth=run["max_depth"],
        reach=max(run["reach"] or default_reach(site.terrain), 0.75 * site.terrain.grid.cell),
        samples=run.values.get("samples") or 0,
        seed=run.values.get("seed") or 0,
    )
    if criteria.max_depth is not None and criteria.max_depth < criteria.min_depth:
        raise InputError("max_depth is less than min_depth. Raise the one, or lower the other.")
    _check_sampling(criteria, site)
    if criteria.max_depth is None:
        run.note("No max_depth is set: only the slope's relief limits the depth of slides.")
    else:
        run.assume("No slide deeper than {depth:g} m is searched for.", depth=criteria.max_depth)
    return criteria


def hazard_of(run: Run, site: Site) -> Hazard:
    width = run["scarp_width"]
    if width is None:
        width = max(15.0, 1.5 * site.terrain.grid.cell)
        run.note("The strip behind a scarp is {width:.4g} m wide.", width=width)
    if run["reach_angle"] is None:
        run.note("The reach angle of runout follows the size of each source.")
    return Hazard(run["reach_angle"], width)


def area_of(run: Run, frame: Frame, terrain: Surface) -> BaseGeometry | None:
    if run["area"] is None:
        return None
    area = shapely.union_all(polygons_of(run["area"], frame, run))
    if not area.intersection(shapely.box(*terrain.grid.bounds())).area:
        raise InputError(
            "{name} covers none of the DEM. Check its position and coordinate system.",
            name=run["area"].name,
        )
    return area


def _check_cell_size(run: Run, size: float, terrain: Surface) -> None:
    west, south, east, north = terrain.grid.bounds()
    least, most = terrain.grid.cell / 10, min(east - west, north - south) / 3
    if not least <= size <= most:
        raise InputError(
            "cell_size is {size:g} m; for this DEM, expected {least:.3g} to {most:.3g} m.",
            size=size,
            least=least,
            most=most,
        )
    if size > 1.01 * terrain.grid.cell:
        run.assume(
            "The map's cells are coarser than the DEM's, so it misses slopes under "
            "{length:g} m long.",
            length=2 * size,
        )


def _check_sampling(criteria: Criteria, site: Site) -> None:
    if 0 < criteria.samples < 10:
        raise InputError(
            "samples is {count}; expected at least 10, or none.", count=criteria.samples
        )
    varied = any(m.unit_weight_sd or m.cohesion_sd or m.friction_sd for m in site.materials.all)
    if criteria.samples and not varied:
        raise InputError(
            "samples is set, but {table} has no standard deviations. Add cohesion_sd, friction_sd "
            "or unit_weight_sd.",
            table=site.materials.name,
        )
