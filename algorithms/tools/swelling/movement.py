"""Cracks, heave and creep, cell by cell, where swelling clay lies at the surface."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...geodata.grid import Window
from ...geodata.surface import Surface
from ...site.model import Site
from ...site.soil_columns import columns_at
from ...site.swelling import seasons
from ...site.swelling.clays import Clay, Swelling

# Seasonal wetting never reaches this depth, m.
_THICK = 500.0


@dataclass(frozen=True)
class Seasons:
    site: Site
    swelling: Swelling
    # The days for which the surface stays at its driest.
    drought: float | None = None


class Movement(NamedTuple):
    """Metres, and for creep mm/yr. NaN where the clay lacks the properties for it."""

    crack_depth: Array
    heave: Array
    creep: Array
    creep_published: Array


def seasonal_tile(shared: Seasons, tile: Window) -> tuple[Array, Array, Movement]:
    """Each cell's clay, or −1 if it has none at the surface; its thickness; and its movement."""
    site, swelling = shared.site, shared.swelling
    x, y = (values.ravel() for values in site.terrain.grid.centres(tile))
    columns = columns_at(site, x, y)
    material = columns.material_at(columns.ground)
    material[np.isnan(columns.ground) | ~swelling.swells[material]] = -1
    deepest = columns.ground - _THICK
    inert = columns.found_between(columns.ground, deepest) & ~swelling.swells[columns.fills]
    thickness = columns.ground - np.where(inert, columns.tops, deepest).max(axis=0)
    found = np.full((len(Movement._fields), len(x)), np.nan, np.float32)
    for index in np.unique(material[material >= 0]):
        outcrop = material == index
        gradient = _gradient(site.terrain, x[outcrop], y[outcrop])
        normal = thickness[outcrop] / np.hypot(1, np.nan_to_num(gradient))
        found[:, outcrop] = _movement(swelling.clays[index], normal, gradient, shared.drought)
    movement = Movement(*found.reshape(-1, *tile.shape))
    return material.reshape(tile.shape), thickness.reshape(tile.shape), movement


def _movement(clay: Clay, thickness: Array, gradient: Array, drought: float | None) -> Movement:
    amplitude, damping, margin = clay.moisture_amplitude, clay.damping_depth, clay.margin
    crack = unknown = np.full(len(thickness), np.nan)
    if clay.crack_depth is not None:
        crack = np.full(len(thickness), clay.crack_depth)
    elif None not in (amplitude, damping, margin):
        crack = seasons.seasonal_crack_depth(amplitude, margin, damping, thickness)
        if drought:
            layers, layer = np.unique(thickness.round(2), return_inverse=True)
            dried = seasons.drought_crack_depth(amplitude, margin, damping, layers, drought)
            crack = np.maximum(crack, dried[layer])
    if not clay.moves:
        return Movement(crack, unknown, unknown, unknown)
    swing = clay.swell_coefficient, amplitude, damping, thickness
    return Movement(
        crack,
        seasons.seasonal_heave(*swing),
        1000 * seasons.creep_step(*swing, gradient),
        1000 * seasons.published_creep_step(*swing, gradient),
    )


def _gradient(terrain: Surface, x: Array, y: Array) -> Array:
    """Across each cell's own width, which the cells at the DEM's edge have too."""
    dx, dy = 0.49 * terrain.grid.dx, 0.49 * terrain.grid.dy
    east = (terrain.sample(x + dx, y) - terrain.sample(x - dx, y)) / (2 * dx)
    return np.hypot(east, (terrain.sample(x, y + dy) - terrain.sample(x, y - dy)) / (2 * dy))
