"""A landslide's speed of creep: the median at its surface, the same for every tool and line."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..geodata.raster import Raster
from ..site.creep_velocity import surface_velocity
from ..site.creeping import creep_is_known, creep_pattern, creeping_soil
from ..site.landslide import Body, Creep
from ..site.model import Site
from ..site.patches import holds
from ..site.trace import Trace
from ..stability.findings import lowest
from ..stability.maslov_berer import maslov_berer
from ..stability.material import WATER_UNIT_WEIGHT, Material
from ..stability.rigorous import spencer
from ..stability.simplified import LEAST_M_ALPHA
from ..stability.slices import Slices, cut
from ..stability.surfaces import given_polyline
from .section_analysis import stretches_along
from .slide_lines import analysed_lines

# A landslide that was fitted to a factor of 1 may fall short of it by this share.
_AT_LIMIT = 0.01


@dataclass(frozen=True)
class _Strip:
    """The mass on one line along the movement."""

    axial: bool
    length: float
    speed: float
    # kN/m.
    weight: float
    # At full strength, as `fos_own` is found.
    fos: float


def creep_of(site: Site, body: Body) -> Creep:
    if body.slide.row not in site.creep:
        site.creep[body.slide.row] = loaded_creep(site, body, 0.0)
    return site.creep[body.slide.row]


def loaded_creep(site: Site, body: Body, surcharge: float) -> Creep:
    """With a further `surcharge`, kPa, on all of the landslide.

    Each strip along the movement is one mass, in which the head pushes the toe. The body has their
    mean speed: strips that creep drag the others, whose spare strength is not counted on.
    """
    soil = creeping_soil(site, body)
    strips = list(_strips(site, body, soil, surcharge)) if creep_is_known(soil) else []
    if not strips:
        return Creep()
    axis = [strip for strip in strips if strip.axial] or strips
    if _fails(strips) and _fails(axis):
        return Creep(overstressed=True)
    lengths = [strip.length for strip in strips]
    return Creep(float(np.average([strip.speed for strip in strips], weights=lengths)))


def speeds_at(site: Site, body: Body, speed: float, x: Array, y: Array) -> Array:
    """mm/yr at points inside the outline of a landslide that creeps at `speed`."""
    return speed * creep_pattern(site, body).sample(x, y) if speed > 0 else np.full(x.shape, speed)


def paint_creep(site: Site, body: Body, speed: float, raster: Raster) -> None:
    """Where landslides overlap, the faster one shows."""
    extent = raster.grid.window(body.slide.outline.bounds)
    pattern = creep_pattern(site, body) if speed > 0 else None
    for window in (tile.overlap(extent) for tile in raster.grid.tiles(extent)):
        x, y = raster.grid.centres(window)
        inside = holds(body.slide.outline, x, y) & ~np.isnan(site.terrain.sample(x, y))
        speeds = speed if pattern is None else speed * pattern.sample(x, y)
        raster.write(window, np.where(inside, speeds, np.nan), np.fmax)


def _fails(strips: list[_Strip]) -> bool:
    """Whether they need more than their full strength, on average by weight."""
    solved = [strip for strip in strips if not np.isnan(strip.fos)]
    needed = sum(strip.weight / max(strip.fos, 1e-3) for strip in solved)
    return needed > (1 + _AT_LIMIT) * sum(strip.weight for strip in solved)


def _strips(site: Site, body: Body, soil: Material, surcharge: float) -> Iterator[_Strip]:
    for number, line in enumerate(analysed_lines(body, site.terrain.grid.cell)):
        for stretch in stretches_along(site, Trace.undirected(line), extended=False):
            for crossing in stretch.crossings:
                if crossing.body.slide.row == body.slide.row:
                    surface = given_polyline(stretch.section, crossing.surface.points, True)
                    s = cut(stretch.section, surface)
                    fos = lowest([maslov_berer(s)[0], spencer(s)[0]])
                    speed = _strip_speed(s, soil, surcharge)
                    yield _Strip(number == 0, s.width.sum(), speed, s.weight.sum(), fos)


def _strip_speed(s: Slices, soil: Material, surcharge: float) -> float:
    """Janbu's balance of horizontal forces, with one viscous stress along the whole base."""
    tan, tan_friction = s.sin / s.cos, np.tan(np.radians(soil.friction))
    length, z = s.width.sum(), s.surfaces.z[:, 0]
    dip = np.arctan(abs(z[-1] - z[0]) / length)
    # Formula 20 lays a load on each metre of the slope, not of the plan.
    loads = s.vertical - s.weight - s.pond_weight + surcharge * s.width
    vertical = s.weight + s.pond_weight + loads / np.cos(dip)
    m_alpha = np.maximum(s.cos * (1 + tan * tan_friction), LEAST_M_ALPHA)
    driving = (vertical * tan + s.horizontal).sum()
    effective = vertical - s.pore_pressure * s.width
    friction = (effective * tan_friction / (s.cos * m_alpha)).sum()
    # The horizontal force that each kPa of shear stress on the base holds.
    base = (s.length / m_alpha).sum()
    excess = (driving - friction) / base - (soil.cohesion_structural or 0.0)

    thickness = (s.height * s.width).sum() / length * np.cos(dip)
    if not (excess > 0 and thickness > 0):
        return 0.0
    load = loads.sum() / length
    water = np.sum(s.buoyancy) / WATER_UNIT_WEIGHT / length * np.cos(dip)
    return float(surface_velocity(thickness, np.degrees(dip), soil, load, water, soil.ru, excess))
