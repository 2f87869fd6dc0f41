"""Cell by cell: where a slope undercuts the bedding, and how high it may be there."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...geodata.grid import Window
from ...geodata.surface import read_window
from ...maps.relief import LEVEL, Relief
from ...site.patches import holds
from ...site.rock import Beds, rock_of
from ...site.soil_depth import bedrock_of
from ...stability.rock import PARALLEL, apparent_dip, tension_crack_depth
from .contacts import contact_crack_depth, undercut_height, vertical_undercut_height
from .rules import reduced_friction, turn_between

CLEAR, UNDERCUT, OBLIQUE = 0, 1, 2
# Beds that dip this far off the facing direction cannot slide out of the face, degrees.
_ALONG_FACE = 89.9


@dataclass(frozen=True)
class Screening:
    relief: Relief
    required: float
    # Of a planned cut, in place of the ground's slope.
    cut_angle: float | None = None
    tensile_strength: float = 0.0
    area: BaseGeometry | None = None


def screen_tile(screening: Screening, tile: Window) -> tuple[Array, Array]:
    """The codes and the limit heights; NaN where the ground or its bedding is not known."""
    site = screening.relief.site
    x, y = site.terrain.grid.centres(tile)
    codes, limits = np.full((2, *tile.shape), np.nan, np.float32)
    found = rock_of(site).beds_at(x, y)
    if not found:
        return codes, limits
    ground, angle, facing = _slopes(screening, tile)
    known = ~np.isnan(angle) & (screening.area is None or holds(screening.area, x, y))
    for inside, beds in found:
        at = inside & known
        # A cut into level ground may face any way, so it gets the worst.
        turn = np.nan_to_num(turn_between(beds.direction, facing[at]))
        friction = reduced_friction(beds.friction or 0.0, screening.required)
        # A slab may slide down the face, or down the true dip if that daylights in the face.
        down_dip = np.where(turn <= PARALLEL, angle[at], apparent_dip(angle[at], turn))
        down_dip = np.where(turn < _ALONG_FACE, down_dip, 0.0)
        slides = (apparent_dip(beds.dip, turn), angle[at]), (np.full(len(turn), beds.dip), down_dip)
        codes[at] = CLEAR
        for dip, face in slides:
            undercut, hit = (dip > friction + 1e-6) & (dip < face), at.copy()
            hit[at] = undercut
            codes[hit] = np.where(turn[undercut] <= PARALLEL, UNDERCUT, OBLIQUE)
            if beds.friction is not None:
                rock = site.outcrop(x[hit], y[hit], ground[hit]), site.bedrock(x[hit], y[hit])
                height = _limit_height(screening, beds, dip[undercut], face[undercut], rock)
                limits[hit] = np.fmin(limits[hit], height)
    # The formulas are for dry ground, so they do not hold below the water table.
    dry = np.maximum(ground - site.water_level(x, y, ground), 0.0)
    return codes, np.where(dry < limits, dry, limits)


def _slopes(screening: Screening, tile: Window) -> tuple[Array, Array, Array]:
    """The ground's level, the angle of its face, and the azimuth that it faces."""
    terrain = screening.relief.site.terrain
    around = read_window(terrain, terrain.grid, tile.grown(1))
    ground = around[1:-1, 1:-1]
    if screening.cut_angle is not None:
        fall = screening.relief.window(tile)
        facing = np.degrees(np.arctan2(fall.east, fall.north))
        angle = np.where(np.isnan(ground), np.nan, screening.cut_angle)
        return ground, angle, np.where(np.hypot(fall.east, fall.north) < LEVEL, np.nan, facing)

    def steeper(first: Array, second: Array) -> Array:
        """A central difference would flatten a face that is two or three cells wide."""
        return np.where((np.abs(first) >= np.abs(second)) | np.isnan(second), first, second)

    east = steeper(around[1:-1, :-2] - ground, ground - around[1:-1, 2:]) / terrain.grid.dx
    north = steeper(around[2:, 1:-1] - ground, ground - around[:-2, 1:-1]) / terrain.grid.dy
    angle, facing = np.degrees([np.arctan(np.hypot(east, north)), np.arctan2(east, north)])
    return ground, angle, facing


def _limit_height(
    screening: Screening, beds: Beds, dip: Array, angle: Array, rock: tuple[Array, Array]
) -> Array:
    materials, required = screening.relief.site.materials.all, screening.required
    straight = (material.straightened() for material in materials)
    table = np.array([(m.unit_weight, m.cohesion / required, m.friction) for m in straight])
    # A light cover must not stand in for the rock beneath it.
    weight = np.maximum(table[rock[0], 0], table[rock[1], 0])
    if (bedrock := bedrock_of(screening.relief.site)) is not None:
        weight = np.maximum(weight, table[bedrock.material, 0])
    friction = reduced_friction(beds.friction, required)
    crack = contact_crack_depth((beds.cohesion or 0.0) / required, friction, dip, weight)
    height: Array = undercut_height(crack, dip, angle)
    if not screening.tensile_strength:
        return height
    tension = screening.tensile_strength / required
    cohesion, rock_phi = table[rock[0], 1], reduced_friction(table[rock[0], 2], required)
    rock_crack = tension_crack_depth(cohesion, rock_phi, weight)
    # Formula 5.14 holds only up to the height of a vertical face in the rock itself.
    vertical = np.minimum(
        vertical_undercut_height(crack, friction, dip, weight, tension),
        vertical_undercut_height(rock_crack, rock_phi, 45 + rock_phi / 2, weight, tension),
    )
    return np.maximum(height, np.where(crack < rock_crack, vertical, 0.0))
