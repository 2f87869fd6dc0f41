"""Small landslides for the tests of measures."""

import numpy as np
import shapely
from shapely.affinity import scale
from synthetic import layer, lines, write_dem

ROCK = {"material": "rock", "unit_weight": 21, "cohesion": 150, "friction": 30}
CLAY = {"material": "clay", "unit_weight": 19, "cohesion": 30, "friction": 18}
SLIP = {"material": "slip", "unit_weight": 19, "cohesion": 4, "friction": 11}
GRAVEL = {"material": "gravel", "unit_weight": 20, "cohesion": 0, "friction": 30}
AXIS = lines([(-40, 0), (40, 0)])


def bowl_site(folder):
    """A slide 60 m long and 6 m deep, on a wet slope of 1 in 4.5 that falls to the east."""
    outline = scale(shapely.Point(0, 0).buffer(1), 30, 16)
    return {
        "dem": write_dem(folder / "dem.tif", lambda x, y: 100 - x / 4.5, (90, 60), 2),
        "materials": [ROCK, CLAY, SLIP, GRAVEL],
        "landslides": layer(outline, material=["clay"], slip_material=["slip"], depth=[6]),
        "water_depth": 4.5,
    }


def slab_site(folder, dip, thickness, half_length, materials):
    """A slab 60 m wide on a plane, whose forces have closed forms."""

    def ground(x, y):
        return 100 - x * np.tan(np.radians(dip))

    half = (half_length + 40, 48)
    return {
        "dem": write_dem(folder / "dem.tif", ground, half, 4),
        "slip_surface": write_dem(
            folder / "slip.tif", lambda x, y: ground(x, y) - thickness, half, 4
        ),
        "materials": materials,
        "landslides": layer(
            shapely.box(-half_length, -30, half_length, 30),
            material=[materials[1]["material"]],
            slip_material=[materials[2]["material"]],
        ),
    }


def across(*places, **fields):
    return lines(*([(x, -40), (x, 40)] for x in places), **fields)
