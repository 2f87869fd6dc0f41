"""The soil in which a mapped landslide creeps, and how its speed varies from place to place."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..geodata.surface import GridSurface
from ..stability.material import WATER_UNIT_WEIGHT, Material
from .bodies import filled, length_along
from .landslide import Body
from .model import Site

# Where the body has its mean thickness, stress spreads over this share of its length.
_COUPLING = 0.2
# The ground's slope is smoothed over this share of the square root of the landslide's area.
_SMOOTHING = 0.08
# A rim that thins to nothing would have an infinite drag: it counts as this share of the mean.
_THINNEST = 0.2
# Pore pressure leaves at least this share of the overburden to bear on the base.
_LEAST_EFFECTIVE = 0.25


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


def creep_pattern(site: Site, body: Body) -> GridSurface:
    """The speed at each place as a multiple of the body's median speed.

    The body is a viscous sheet of thickness h, dragged by its base and by its neighbours:

        v/h − ℓ²·∇·(h ∇v) = (h + q/γ)·sin α·σ/σ′,   with h as a multiple of its mean

    Alone, a column would move as h²·sin α, which is formula 17 of Soyuzdornii 1975, and faster
    where water lowers the effective stress σ′. No stress passes the outline, as in a section.
    """
    grid, inside, soil = body.grid, body.inside, creeping_soil(site, body)
    x, y = grid.centres(grid.whole)
    ground = np.where(inside, site.terrain.sample(x, y), np.nan)
    thickness = np.nan_to_num(filled(body.thickness(x, y, ground)))
    mean = max(thickness[inside].mean(), 1e-3)
    thickness = np.maximum(thickness, _THINNEST * mean)

    overburden = soil.unit_weight * thickness + site.pressure(x, y)
    head = np.nan_to_num(site.water_level(x, y, ground) - ground + thickness)
    pore_share = np.maximum(WATER_UNIT_WEIGHT * head / overburden, soil.ru)
    drive = overburden * _smoothed_fall(body, ground) / np.maximum(1 - pore_share, _LEAST_EFFECTIVE)
    length = max(length_along(body.slide, body.direction), body.slide.outline.area**0.5)
    speeds = np.full(inside.shape, np.nan)
    speeds[inside] = _coupled(inside, thickness / mean, drive, _COUPLING * length / grid.cell)
    return GridSurface(grid, filled(speeds / np.median(speeds[inside])))


def _smoothed_fall(body: Body, ground: Array) -> Array:
    """sin α of the ground down its own fall line, so that each branch and bend follows its own."""
    from scipy.ndimage import gaussian_filter

    sigma = _SMOOTHING * body.slide.outline.area**0.5 / body.grid.cell
    rises = []
    for axis in (0, 1):
        rise = np.diff(ground, axis=axis, append=np.nan) / body.grid.cell
        # A step between two nodes belongs to both of them.
        steps = np.stack([rise, np.roll(rise, 1, axis)])
        total, weight = (
            gaussian_filter(values.sum(axis=0, dtype=float), sigma, mode="constant")
            for values in (np.nan_to_num(steps), ~np.isnan(steps))
        )
        rises.append(total / np.maximum(weight, 1e-12))
    # On level ground a load may still drive it.
    return np.sin(np.arctan(np.hypot(*rises))) + 1e-6


def _coupled(inside: Array, thickness: Array, drive: Array, reach: float) -> Array:
    """v at the inside nodes, where v/h − reach²·∇·(h ∇v) = drive. Lengths are in nodes."""
    from scipy.linalg import solveh_banded

    # Numbering along the shorter side keeps the band narrow.
    turned = inside.shape[1] > inside.shape[0]
    rows, columns = np.nonzero(inside.T)[::-1] if turned else np.nonzero(inside)
    index, number = np.arange(len(rows)), np.full(inside.shape, -1)
    number[rows, columns] = index
    later = np.stack([number[rows, columns + 1], number[rows + 1, columns]])
    first, second = np.broadcast_to(index, later.shape)[later >= 0], later[later >= 0]
    h = thickness[rows, columns]
    link = reach**2 * 2 / (1 / h[first] + 1 / h[second])
    band = np.zeros(((second - first).max(initial=2) + 1, len(index)), order="F")
    band[0] = 1 / h + np.bincount(np.append(first, second), np.tile(link, 2), len(index))
    band[second - first, first] = -link
    return solveh_banded(band, drive[rows, columns], lower=True, check_finite=False)[number[inside]]
