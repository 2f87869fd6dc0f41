"""The loads of sliding soil on piles, and their number. The pile guide, section 6.

Lengths are metres, stresses kPa and angles degrees. The soil is the slide's mass, not its base.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Numbers
from ...stability.material import Material

# The product of the worked example's 0.5 and 0.9, which it does not explain.
FLOW_FACTOR = 0.45
# Clause 5.7: the concrete for each m³ of bore in a slide down to 10 m, below that, and in bedrock.
# The scan reads 1.0 for heavy inflow; the estimate of appendix 6 has 0.87 m³ against 0.58.
CONCRETE_FACTORS = {
    "ordinary": (1.1, 1.2, 1.0),
    "heavy_inflow": (1.5, 1.5, 1.0),
    "casing_left": (0.9, 0.9, 0.9),
}


@dataclass(frozen=True)
class Layout:
    count: int
    rows: int
    # Between the axes in one row, across the movement.
    spacing: float
    # Between the rows.
    pitch: float


def wedge_resistance(weight: Numbers, length: Numbers, rise: Numbers, soil: Material) -> Numbers:
    """The thrust that drives a wedge up its base, kN/m: [P·sin(θ + φ) + c·L·cos φ] / cos(θ + φ).

    By statics: the printed example counts friction twice. Infinite where θ + φ ≥ 90°.
    """
    lean = np.radians(rise + soil.friction)
    bond = soil.cohesion * length * math.cos(math.radians(soil.friction))
    return np.where(np.cos(lean) > 1e-9, (weight * np.sin(lean) + bond) / np.cos(lean), np.inf)


def overtopping_margin(
    x: Array, ground: Array, base: Array, thrust: Array, soil: Material
) -> float:
    """The least excess of a wedge's resistance over the thrust behind it, kN/m. Formula 22.

    The arrays run downhill to the row. Each wedge slides from the base up to the piles' top.
    """
    run, rise = x[-1] - x[:-1], ground[-1] - base[:-1]
    ray = ground[-1] - (rise / run)[:, None] * (x[-1] - x)
    height = np.maximum(ground - ray, 0.0)
    area = np.triu((height[:, 1:] + height[:, :-1]) / 2 * np.diff(x)).sum(axis=1)
    angle = np.degrees(np.arctan2(rise, run))
    resistance = wedge_resistance(soil.unit_weight * area, np.hypot(run, rise), angle, soil)
    return float((resistance - thrust[:-1]).min())


def passive_resistance(thickness: float, soil: Material) -> float:
    """Rankine's ½·γ·h²·Kp + 2·c·h·√Kp, kN/m."""
    root = math.tan(math.radians(45 + soil.friction / 2))
    return (0.5 * soil.unit_weight * thickness * root + 2 * soil.cohesion) * thickness * root


def first_yield_factor(friction: float) -> float:
    """π / (1 + (φ − π/2)·tan φ): the pressure at first yield, for each unit of cohesion."""
    angle = math.radians(friction)
    return math.pi / (1 + (angle - math.pi / 2) * math.tan(angle))


def flow_pressure(diameter: float, soil: Material) -> float:
    """The pressure above which soil flows round a pile. Formula 30. NaN if creep is not known."""
    if soil.cohesion_structural is None:
        return math.nan
    weight = soil.unit_weight * diameter * math.tan(math.radians(soil.friction)) ** 2
    return first_yield_factor(soil.friction) * (weight + soil.cohesion_structural)


def flow_load(diameter: float, thickness: float, soil: Material, factor: float) -> float:
    """The load under which soil does not flow past a pile, kN."""
    return factor * flow_pressure(diameter, soil) * diameter * thickness


def ultimate_load(diameter: float, thickness: float, dip: float, soil: Material) -> float:
    """The ultimate load of the soil on a pile, kN. Formula 26, without its lost factor above 1."""
    return diameter * passive_resistance(thickness * math.cos(math.radians(dip)), soil)


def least_spacing(diameter: float) -> float:
    return max(1.5 * diameter, diameter + 1)


def pile_layout(thrust: float, width: float, load: float, diameter: float) -> Layout:
    """The fewest staggered rows in which each pile takes at most `load`. Formulas 24 and 25."""
    count = max(math.ceil(thrust * width / load - 1e-9), 1)
    rows = min(math.ceil(count * least_spacing(diameter) / width - 1e-9), count)
    return Layout(count, rows, rows * width / count, 3 * diameter)


def concrete_volume(
    diameter: float, thickness: float, embedment: float, bores: str = "ordinary"
) -> float:
    """m³ in one bored pile, by clause 5.7. `bores` is a key of `CONCRETE_FACTORS`."""
    lengths = min(thickness, 10), max(thickness - 10, 0), embedment
    return math.pi * diameter**2 / 4 * float(np.dot(CONCRETE_FACTORS[bores], lengths))
