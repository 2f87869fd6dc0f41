"""Steady creep of a long clay layer on an incline, as Bingham flow. Soyuzdornii 1975, 15 to 21."""

from __future__ import annotations

import numpy as np

from ..arrays import Numbers
from ..stability.material import WATER_UNIT_WEIGHT, Material

SECONDS_PER_YEAR = 31_557_600


def surface_velocity(
    thickness: Numbers,
    dip: Numbers,
    soil: Material,
    surcharge: Numbers = 0.0,
    water: Numbers = 0.0,
    ru: Numbers = 0.0,
    excess: Numbers = None,
) -> Numbers:
    """Speed of the surface along the slope, mm/yr: the integral of (τ − τlim)/η over the depth.

    `thickness`, and the height of `water` above the base, are normal to the slope, in m; `dip` is
    in degrees and `surcharge` in kPa. NaN where the base is stressed past its full strength, or the
    viscosity or structural cohesion is unknown. Formulas 15, 17 and 20; pore pressure is ours.

    A layer that its neighbours push or hold back has the given `excess` of τ over τlim at its base,
    kPa, whatever its dip. Whether it then fails is for the caller to judge.
    """
    if soil.viscosity is None or soil.cohesion_structural is None:
        return np.full(np.broadcast(thickness, dip, surcharge, water).shape, np.nan)
    m, cos = _net_shear(dip, soil), np.cos(np.radians(dip))
    tan_friction = np.tan(np.radians(soil.friction))
    wet = np.clip(water, 0, thickness)
    dry_weight = soil.unit_weight * (thickness - wet)
    weight = dry_weight + soil.saturated_weight * wet
    # As in the section solver, ru is a share of the vertical overburden.
    pore = np.maximum(WATER_UNIT_WEIGHT * cos * np.maximum(water, 0), ru * weight / cos)
    if excess is not None:
        m = (excess + soil.cohesion_structural - pore * tan_friction) / (surcharge + weight)

    at_surface = m * surcharge - soil.cohesion_structural
    artesian = WATER_UNIT_WEIGHT * cos * np.maximum(water - thickness, 0)
    pore_at_table = np.maximum(artesian, ru * dry_weight / cos)
    at_table = at_surface + m * dry_weight + pore_at_table * tan_friction
    at_base = at_surface + m * weight + pore * tan_friction
    flow = _positive_area(at_surface, at_table, thickness - wet) + _positive_area(
        at_table, at_base, wet
    )
    speed = flow * 1000 / soil.viscosity * SECONDS_PER_YEAR * 1000
    if excess is not None:
        return speed
    return np.where(at_base < soil.cohesion - soil.cohesion_structural + 1e-9, speed, np.nan)


def _net_shear(dip: Numbers, soil: Material) -> Numbers:
    """m = sin α − cos α tan φ: the shear that friction leaves over, per unit of overburden."""
    alpha = np.radians(dip)
    return np.sin(alpha) - np.cos(alpha) * np.tan(np.radians(soil.friction))


def _positive_area(top: Numbers, bottom: Numbers, thickness: Numbers) -> Numbers:
    """The integral of max(0, a linear function) across a layer."""
    positive = np.maximum(top, 0) + np.maximum(bottom, 0)
    return 0.5 * thickness * positive**2 / (np.abs(top) + np.abs(bottom) + 1e-30)
