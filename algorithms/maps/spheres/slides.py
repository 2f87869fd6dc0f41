"""A mapped landslide in three dimensions, on its own slip surface."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...geodata.grid import Grid
from ...site.bodies import body_of
from ...site.landslide import Body, Landslide
from ...site.model import Site
from ...site.patches import holds
from ...stability.column_bases import surface_bases
from ...stability.columns import Columns, column_table, weakest_direction
from .ground import sample_block

# Columns across each node of the landslide's body, and the most along the side of its lattice.
_COLUMNS_IN_NODE, _MOST_ALONG = 2, 400


@dataclass(frozen=True)
class SlideFactor:
    """By Janbu's method, in the weakest direction. NaN is "not known"."""

    fos_3d: float = math.nan
    fos_3d_seismic: float = math.nan
    azimuth_3d: float = math.nan
    volume: float = math.nan


def _columns(site: Site, body: Body) -> Columns | None:
    """None if part of the landslide has no ground."""
    west, south, east, north = body.slide.outline.bounds
    spacing = max(body.grid.cell / _COLUMNS_IN_NODE, max(east - west, north - south) / _MOST_ALONG)
    rows, columns = (math.ceil(side / spacing - 1e-6) + 2 for side in (north - south, east - west))
    left, top = (west + east - columns * spacing) / 2, (south + north + rows * spacing) / 2
    grid = Grid(left, top, spacing, spacing, rows, columns)
    x, y = grid.centres(grid.whole)
    inside, ground = holds(body.slide.outline, x, y), site.terrain.sample(x, y)
    if not inside.any() or np.isnan(ground[inside]).any():
        return None
    block = sample_block(site, grid, grid.whole, float(np.ptp(ground[inside])))
    thickness = np.full(inside.shape, np.nan)
    thickness[inside] = body.thickness(x[inside], y[inside], ground[inside])
    # Where the slip surface is at the ground or above it, nothing slides.
    thickness[~(thickness > 0)] = np.nan
    if block is None or np.isnan(thickness).all():
        return None
    return column_table(block.lattice, surface_bases(block.lattice, thickness))


def slide_factor(site: Site, slide: Landslide) -> SlideFactor:
    body = body_of(site, slide)
    columns = None if body is None else _columns(site, body)
    if columns is None:
        return SlideFactor()
    fos, azimuth = weakest_direction(columns, 0.0)
    return SlideFactor(
        fos_3d=fos,
        fos_3d_seismic=weakest_direction(columns, site.kh)[0] if site.kh else math.nan,
        azimuth_3d=azimuth,
        volume=float(columns.bases.thickness.sum()) * columns.lattice.spacing**2,
    )
