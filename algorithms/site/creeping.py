"""The creep of mapped landslides: of a whole body along a section, and from point to point."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..geodata.surface import GridSurface
from ..stability.findings import Slip
from ..stability.material import Material
from ..stability.section import Section
from .bodies import filled
from .creep_velocity import surface_velocity
from .landslide import Body
from .model import Site

# The dip is smoothed over about this many thicknesses to each side.
_SMOOTHING = 1.5


def creeping_soil(site: Site, body: Body) -> Material:
    """The slip surface's material if its creep is known, else the body's, at the body's weight."""
    index, seam = body.slide.material, body.slide.slip_material
    if index is None:
        x, y = np.array(body.slide.outline.representative_point().coords[0])[:, None]
        index = int(site.outcrop(x, y, site.terrain.sample(x, y))[0])
    mass = site.materials.all[index]
    slip = mass if seam is None else site.materials.all[seam]
    if not creep_is_known(slip):
        return mass if creep_is_known(mass) else slip
    return replace(slip, unit_weight=mass.unit_weight, unit_weight_sat=mass.unit_weight_sat)


def creep_is_known(soil: Material) -> bool:
    return soil.viscosity is not None and soil.cohesion_structural is not None


def body_velocity(section: Section, slip: Slip, soil: Material) -> float:
    """mm/yr, from the mean thickness, dip, surcharge and water of the mass above `slip`."""
    s = slip.slices(section)
    length = slip.x[-1] - slip.x[0]
    dip = np.arctan(abs(slip.z[-1] - slip.z[0]) / length)
    thickness = (s.height * s.width).sum() / length
    surcharge = (s.vertical - s.weight - s.pond_weight).sum() / length
    water = 0.0
    if section.water is not None:
        head = np.maximum(np.interp(slip.x, section.x, section.water.line) - slip.z, 0)
        water = ((head[1:] + head[:-1]) / 2 * s.width[:, 0]).sum() / length
    cos = np.cos(dip)
    return float(
        surface_velocity(thickness * cos, np.degrees(dip), soil, surcharge, water * cos, soil.ru)
    )


def local_velocity(site: Site, body: Body, x: Array, y: Array) -> Array:
    """mm/yr at points inside the outline, from the local thickness and the smoothed dip."""
    soil = creeping_soil(site, body)
    if not creep_is_known(soil):
        return np.full(x.shape, np.nan)
    ground = site.terrain.sample(x, y)
    thickness = body.thickness(x, y, ground)
    dip = np.maximum(np.arctan(_base_fall(site, body).sample(x, y)), 0.0)
    water = np.nan_to_num(site.water_level(x, y, ground) - ground + thickness)
    cos = np.cos(dip)
    return surface_velocity(
        thickness * cos, np.degrees(dip), soil, site.pressure(x, y), water * cos, soil.ru
    )


def _base_fall(site: Site, body: Body) -> GridSurface:
    """How much the slip surface falls per metre along the movement."""
    from scipy.ndimage import gaussian_filter

    grid = body.grid
    x, y = grid.centres(grid.whole)
    ground = site.terrain.sample(x, y)
    thickness = np.where(body.inside, body.thickness(x, y, ground), np.nan)
    south, east = np.gradient(ground - thickness, grid.dy, grid.dx)
    fall = south * body.direction[1] - east * body.direction[0]
    known = ~np.isnan(fall)
    sigma = _SMOOTHING * np.nanmean(thickness) / grid.cell
    weight = gaussian_filter(known.astype(float), sigma, mode="constant")
    total = gaussian_filter(np.nan_to_num(fall), sigma, mode="constant")
    return GridSurface(grid, filled(np.where(known, total / np.maximum(weight, 1e-12), np.nan)))
