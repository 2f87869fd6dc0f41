"""Boreholes and laboratory tests."""

from __future__ import annotations

import numpy as np
import shapely

from ...geodata.layer import Column
from ...geodata.raster import Raster
from ...report import palette
from ...report.style import Rule, Rules
from ...toolkit.columns import FRICTION, MATERIAL
from ...toolkit.declaration import LayerOutput, Output
from ...toolkit.ground_columns import BOREHOLE_INTERVALS, SAMPLE
from ...toolkit.result import Features
from . import valley
from .outputs import rows_of, table

# The name, x and y of each hole, and the depth of the base of each of its materials.
_HOLES = (
    ("BH1", 130, 255, (("Alluvium", 6.2), ("Marl", 12.0))),
    ("BH2", 420, 262, (("Alluvium", 5.8), ("Marl", 10.0))),
    ("BH3", 720, 240, (("Alluvium", 4.5),)),
    ("BH4", 160, 420, (("Loam", 5.1), ("Marl", 15.0))),
    ("BH5", 272, 365, (("Landslide clay", 7.4), ("Marl", 16.0))),
    ("BH6", 268, 435, (("Landslide clay", 11.0), ("Marl", 20.0))),
    ("BH7", 274, 505, (("Landslide clay", 6.8), ("Marl", 15.0))),
    ("BH8", 270, 590, (("Loam", 4.8), ("Marl", 12.0))),
    ("BH9", 420, 440, (("Loam", 5.3), ("Marl", 15.0))),
    ("BH10", 570, 425, (("Landslide clay", 7.0), ("Marl", 14.0))),
    ("BH11", 720, 450, (("Loam", 4.9), ("Marl", 15.0))),
    ("BH12", 870, 350, (("Loam", 5.0), ("Marl", 22.0))),
    ("BH13", 270, 110, (("Marl", 25.0),)),
    ("BH14", 720, 120, (("Marl", 25.0),)),
)
_TEST_COLUMNS = (
    SAMPLE,
    MATERIAL,
    Column("normal_stress", "real", "Normal stress", "kPa"),
    FRICTION,
    Column("shear_stress", "real", "Shear stress", "kPa"),
    Column("gap_mm", "real", "Shear gap", "mm"),
    Column("velocity_mm_yr", "real", "Steady velocity", "mm/yr"),
)
# The sample, its material and friction, and the velocity under each shear stress.
_TESTS = (
    ("S1", "Sheared clay", 10.0, ((20, 0.0), (24, 0.15), (27, 0.33), (30, 0.53))),
    ("S2", "Landslide clay", 14.0, ((33, 0.0), (38, 0.1), (41, 0.19), (44, 0.29))),
)

OUTPUTS: tuple[Output, ...] = (
    LayerOutput(
        "boreholes",
        "Example boreholes",
        "A point for each interval of fourteen holes, for strata.",
        "Point",
        BOREHOLE_INTERVALS,
        Rules((Rule("Borehole", palette.INK, size=1.6),)),
    ),
    table(
        "viscosity_tests",
        "Example creep tests",
        "Two long shear tests, for viscosity.",
        _TEST_COLUMNS,
    ),
)
MATERIALS = ()


def products() -> dict[str, Features | Raster]:
    tests = [
        (name, material, 100, friction, stress, 20, velocity)
        for name, material, friction, steps in _TESTS
        for stress, velocity in steps
    ]
    return {"boreholes": _boreholes(), "viscosity_tests": Features(rows_of(_TEST_COLUMNS, tests))}


def _boreholes() -> Features:
    rows, points = [], []
    for name, x, y, layers in _HOLES:
        place = np.array(float(x)), np.array(float(y))
        collar = float(valley.ground(*place))
        hole = {
            "hole": name,
            "collar_m": round(collar, 2),
            "water_depth_m": round(collar - float(valley.water_table(*place)), 1),
            "slip_depth_m": dict(layers).get("Landslide clay"),
        }
        for (material, bottom), top in zip(layers, (0.0, *(base for _, base in layers))):
            rows.append({**hole, "material": material, "top_m": top, "bottom_m": bottom})
            points.append(valley.placed(shapely.Point(x, y)))
    return Features(rows, points)
