"""The least radius and the steepest grade that a design speed allows."""

from __future__ import annotations

import numpy as np

# km/h, m and a fraction. From 30 km/h they are those of Russian road norms; 20 km/h is ours.
_SPEEDS, _RADII, _GRADES = np.transpose(
    [
        (20, 15, 0.12),
        (30, 30, 0.10),
        (40, 60, 0.09),
        (50, 100, 0.08),
        (60, 150, 0.07),
        (80, 300, 0.06),
        (100, 600, 0.05),
        (120, 800, 0.04),
        (150, 1200, 0.03),
    ]
)
SLOWEST, FASTEST = float(_SPEEDS[0]), float(_SPEEDS[-1])
# The design speed of each class, km/h. Ours.
ROAD_CLASSES = {"track": 20.0, "local": 40.0, "collector": 60.0, "highway": 80.0, "motorway": 120.0}


def least_radius(speed: float) -> float:
    return float(np.interp(speed, _SPEEDS, _RADII))


def steepest_grade(speed: float) -> float:
    return float(np.interp(speed, _SPEEDS, _GRADES))
