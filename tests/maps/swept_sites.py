"""Small hilly sites, each with one feature of the ground model, and their sweeps."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import shapely
from synthetic import layer, lines, towards, write_dem

from slopezone.algorithms.errors import Cancelled
from slopezone.algorithms.maps.assessment import assess
from slopezone.algorithms.maps.section_analysis import stretches_along
from slopezone.algorithms.maps.sweep.plan import plan_sweep
from slopezone.algorithms.site.trace import Trace
from slopezone.algorithms.toolkit.criteria_inputs import criteria_of
from slopezone.algorithms.toolkit.site_inputs import site_of
from slopezone.algorithms.toolkit.sweeping import swept_map
from slopezone.algorithms.toolkit.swelling_inputs import softened
from slopezone.algorithms.tools.zoning.zoning import TOOL
from slopezone.standalone.api import tool_function

HALF, CELL = (70, 44), 2


def hill(x, y):
    """14 m high and up to 33° steep. It rises to the east, with a spur and a hollow."""
    return 100 + 7 * np.tanh((x + 5 * np.sin(y / 14) + 0.2 * y) / 11)


def soil(name, cohesion, friction, unit_weight=19, **more):
    return {
        "material": name,
        "unit_weight": unit_weight,
        "cohesion": cohesion,
        "friction": friction,
        **more,
    }


LOAM, ROCK, SEAM = soil("loam", 12, 26), soil("rock", 300, 40, 24), soil("seam", 4, 13, 18)
EVERYWHERE = shapely.box(-200, -200, 200, 200)


# The inputs that differ from the plain site's. `raster` writes one from a formula.
FEATURES = {
    "plain": lambda raster: {},
    "wet": lambda raster: {"water_depth": 2, "materials": [LOAM | {"unit_weight_sat": 21}]},
    "ru": lambda raster: {"materials": [LOAM | {"ru": 0.3}]},
    "lake": lambda raster: {"water_table": raster("water", lambda x, y: 98 + 0 * x)},
    "loaded": lambda raster: {"loads": layer(shapely.box(8, -15, 20, 15), pressure=[120])},
    "max_depth": lambda raster: {"max_depth": 3},
    "soil_depth": lambda raster: {"soil_depth": 2.5, "water_depth": 1},
    "thin_cover": lambda raster: {"soil_depth": 0.6, "materials": [soil("topsoil", 3, 28)]},
    "seam": lambda raster: {
        "materials": [LOAM, SEAM, ROCK],
        "strata": [
            raster("seam", lambda x, y: 91.5 + 0.03 * x),
            raster("rock", lambda x, y: 90.5 + 0.03 * x),
        ],
    },
    "layered_wet_loaded": lambda raster: {
        "materials": [soil("sand", 5, 33), soil("clay", 28, 8, 18), ROCK],
        "strata": [
            raster("clay", lambda x, y: 97 + 0.05 * y),
            raster("rock", lambda x, y: 86 + 0.04 * x),
        ],
        "water_table": raster("water", lambda x, y: 0.5 * hill(x, y) + 45.5),
        "loads": layer(shapely.box(12, -20, 24, 10), pressure=[60]),
    },
    "wet_seam": lambda raster: {
        "materials": [soil("limestone", 45, 35, 23), soil("seam", 3, 10, 18), ROCK],
        "strata": [
            raster("seam", lambda x, y: 94 + 0.14 * x),
            raster("rock", lambda x, y: 93.5 + 0.14 * x),
        ],
        "water_depth": 3,
        "loads": layer(shapely.box(10, -30, 25, 30), pressure=[80]),
    },
    "colluvium": lambda raster: {
        "materials": [soil("colluvium", 10, 22), soil("marl", 60, 30)],
        "strata": [raster("marl", lambda x, y: hill(x, y) - 5 - 1.5 * np.sin(x / 9 + y / 13))],
        "water_depth": 2.5,
        "loads": layer(shapely.box(10, -30, 18, 30), pressure=[40]),
    },
    "covers": lambda raster: {
        "materials": [soil("marl", 40, 28), soil("colluvium", 6, 22)],
        "geology": layer(shapely.Point(0, 0).buffer(24), material=["colluvium"], thickness=[3]),
    },
    "fault_zone": lambda raster: {
        "materials": [soil("marl", 30, 28), soil("gouge", 8, 16)],
        "geology": layer(shapely.LineString([(-60, -25), (60, 25)]).buffer(6), material=["gouge"]),
    },
    "landslide": lambda raster: {
        "materials": [soil("marl", 30, 28), LOAM, SEAM],
        "landslides": layer(
            shapely.Point(0, 0).buffer(20), material=["loam"], slip_material=["seam"], depth=[5]
        ),
    },
    "bedding": lambda raster: {
        "materials": [soil("shale", 60, 32, 24)],
        "geology": layer(
            EVERYWHERE,
            material=["shale"],
            dip=[18],
            dip_direction=[265],
            contact_cohesion=[5],
            contact_friction=[14],
        ),
    },
    "crack": lambda raster: {"crack_water": 1.0},
    "envelope": lambda raster: {"materials": [LOAM | {"envelope": "0:0 20:16 100:55"}]},
    "slide_width": lambda raster: {"slide_width": 15},
    "piles": lambda raster: {
        "supports": lines([(-2, -100), (-2, 100)], force=[150], length=[14]),
    },
    "janbu": lambda raster: {"method": "janbu", "water_depth": 2},
    "ordinary": lambda raster: {"method": "ordinary", "water_depth": 2},
    "spencer": lambda raster: {"method": "spencer"},
    "kh": lambda raster: {"kh": 0.15, "soil_depth": 4},
    "samples": lambda raster: {
        "materials": [soil("loam", 6, 24, cohesion_sd=3, friction_sd=4, unit_weight_sd=1)],
        "samples": 500,
    },
}


def inputs_of(feature, folder):
    def raster(stem, level):
        return write_dem(folder / f"{stem}.tif", level, HALF, CELL)

    return {"dem": raster("dem", hill), "materials": [LOAM], **FEATURES[feature](raster)}


def swept(inputs, region=None):
    """The sweep of `zoning` with these inputs."""
    found = []

    def steps(run):
        site = softened(run, site_of(run))
        found.append(swept_map(run, plan_sweep(site, criteria_of(run, site), region, region), 0, 1))
        raise Cancelled

    with suppress(Cancelled):
        tool_function(replace(TOOL, steps=steps))(**inputs)
    return found[0]


def section_at(sweep, x, y, azimuth):
    """The factor at a point, on a section through it and across the whole site."""
    trace = Trace.of(shapely.LineString(np.array([x, y]) + np.outer([-400, 400], towards(azimuth))))
    (stretch,) = stretches_along(sweep.site, trace)
    found = assess(sweep.site, stretch, sweep.criteria)
    return np.interp(400, found.stations, found.static.profile)
