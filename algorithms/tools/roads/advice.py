"""The rules of Soyuzdornii 1975 applied to a segment: landslides, embankment and structures."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

import numpy as np
import shapely

from ...arrays import Array
from ...maps.criteria import Criteria
from ...maps.flags import Flags, flags_where
from ...maps.relief import fall_line
from ...maps.slide_creep import creep_of, loaded_creep, speeds_at
from ...site.bodies import body_of
from ...site.creep_velocity import surface_velocity
from ...site.layering import natural_stack
from ...site.model import Landslide, Site
from ...site.patches import holds
from ...stability.findings import lowest
from ...stability.material import Material
from .rules import (
    critical_height,
    crossing_verdict,
    edge_settlement,
    landslide_part,
    suitable_structures,
)
from .sections import RoadSection
from .segments import Quantities, Segment, Stability

# A lower fill does not count as an embankment, m.
_LEAST_EMBANKMENT = 0.5
# A layer counts as bedrock if it is this many times as strong as the soil that slides on it.
_FIRM = 2.0
# Worst first.
_VERDICTS = ("adverse", "stabilise", "neutral", "favourable", None)


@dataclass(frozen=True)
class Settlement:
    """The inputs for the settlement of an embankment's edge."""

    years: float = 0.0
    # m²/yr.
    spreading: float | None = None
    # m.
    allowed: float | None = None


@dataclass(frozen=True)
class SlideCrossing:
    # Its row in the user's layer, from 1.
    landslide: int | None = None
    part: str | None = None
    verdict: str | None = None
    fos_slide_before: float = nan
    fos_slide_after: float = nan
    flags: Flags = frozenset()


@dataclass(frozen=True)
class Embankment:
    critical_height: float = nan
    height_ratio: float = nan
    fill_state: str | None = None
    fill_creep_mm_yr: float = nan
    edge_settlement: float = nan
    flags: Flags = frozenset()


def landslides_under(site: Site, segment: Segment) -> list[Landslide]:
    met = site.landslides.touching(segment.footprint)
    return [slide for outline, slide in met if outline.intersection(segment.footprint).area > 0.01]


def worst_crossing(
    site: Site, segment: Segment, slides: Sequence[Landslide], sections: Sequence[RoadSection]
) -> SlideCrossing:
    crossings = (_crossing(site, segment, slide, sections) for slide in slides)
    return min(crossings, key=lambda met: _VERDICTS.index(met.verdict), default=SlideCrossing())


def _crossing(
    site: Site, segment: Segment, slide: Landslide, sections: Sequence[RoadSection]
) -> SlideCrossing:
    design, span = segment.design, (segment.start, segment.end)
    mean_fill = design.total(design.fill_area - design.cut_area, *span) / segment.footprint.area
    before, after = map(lowest, zip(*(section.slide_factors(slide.row) for section in sections)))
    body, part, verdict = body_of(site, slide), None, None
    if body is not None and not np.isnan(mean_fill):
        along = shapely.get_coordinates(slide.outline) @ body.direction
        middle = shapely.get_coordinates(slide.outline.intersection(segment.footprint).centroid)
        part = landslide_part((middle[0] @ body.direction - along.min()) / np.ptp(along))
        verdict = crossing_verdict(part, mean_fill)
    flags = flags_where(
        lowers_factor=after < 0.99 * before,
        fill_at_head=verdict == "adverse" and part == "head",
        cut_at_toe=verdict == "adverse" and part == "toe",
    )
    return SlideCrossing(slide.row + 1, part, verdict, before, after, flags)


def embankment_of(
    site: Site,
    segment: Segment,
    quantities: Quantities,
    stability: Stability,
    criteria: Criteria,
    settlement: Settlement,
) -> Embankment:
    height, template = quantities.fill_height, segment.design.road.template
    if not height >= _LEAST_EMBANKMENT:
        return Embankment()
    fill = template.fill
    highest = segment.places[[np.nanargmax(segment.along(segment.design.fill_height))]]
    x, y = segment.design.road.trace.points(highest)
    speed = _creep_under(site, x, y, fill.unit_weight * quantities.fill_depth, criteria.max_depth)
    creeps = "creep" in stability.flags or speed > 0
    state, sunk = None, nan
    if stability.fos_after <= criteria.unstable_fos:
        state = "failure"
    elif stability.solved:
        state = "creep" if creeps else None if "creep_unchecked" in stability.flags else "no_creep"
        if settlement.spreading is not None:
            shape = height, template.width, template.fill_slope
            sunk = edge_settlement(*shape, settlement.spreading, settlement.years)
            sunk = 0.0 if state == "no_creep" else sunk
    fill = fill.straightened(height)
    critical = float(critical_height(fill.cohesion, fill.friction, fill.unit_weight))
    excessive = settlement.allowed is not None and sunk > settlement.allowed
    flags = flags_where(creep=creeps, settlement=excessive)
    return Embankment(critical, height / critical if critical else nan, state, speed, sunk, flags)


def structures_of(
    site: Site, segment: Segment, stability: Stability, slide: Landslide | None
) -> str | None:
    """For a segment that is on a landslide or below the required factor."""
    if not (slide or "below_required" in stability.flags) or np.isnan(stability.depth):
        return None
    ground = segment.footprint if slide is None else segment.footprint.intersection(slide.outline)
    x, y = shapely.get_coordinates(ground.point_on_surface()).T
    layers = _layers(site, x, y)
    if not layers:
        return None
    thickness, soil = stability.depth, layers[0][1]
    body = None if slide is None else body_of(site, slide)
    if slide is not None and body is not None:
        thickness = np.nan_to_num(body.thickness(x, y, site.terrain.sample(x, y))[0], nan=thickness)
        soil = soil if slide.material is None else site.materials.all[slide.material]
    # A foundation can reach bedrock somewhat below the slip surface.
    reached = [material for top, material in layers if top <= 1.5 * thickness + 1][-1]
    stress = soil.unit_weight * thickness
    bedrock = _strength(reached, stress) >= _FIRM * _strength(soil, stress)
    distinct_slip, firm_soil = bedrock or slide is not None, "creep" not in stability.flags
    kinds = suitable_structures(thickness, bedrock, distinct_slip, firm_soil)
    return ",".join(kinds or ["none"])


def _creep_under(site: Site, x: Array, y: Array, load: float, max_depth: float | None) -> float:
    """mm/yr of the landslide or top layer under one point; NaN if its thickness is not known."""
    point = shapely.Point(x[0], y[0])
    for outline, slide in reversed(site.landslides.touching(point)):
        body = body_of(site, slide)
        if body is not None and holds(outline, x, y)[0]:
            # A wide load can slow a slide that water drives, but a fill is too narrow for that.
            speed = np.maximum(loaded_creep(site, body, load).speed, creep_of(site, body).speed)
            return float(speeds_at(site, body, speed, x, y)[0])
    layers = _layers(site, x, y)
    thickness = layers[1][0] if len(layers) > 1 else max_depth
    if not layers or thickness is None or layers[0][1].viscosity is None:
        return np.nan
    soil, ground = layers[0][1], site.terrain.sample(x, y)
    dip = np.arctan(np.hypot(*fall_line(site.terrain, x, y)))
    water = np.nan_to_num(site.water_level(x, y, ground) - ground + thickness) * np.cos(dip)
    normal, loads = thickness * np.cos(dip), load + site.pressure(x, y)
    return float(surface_velocity(normal, np.degrees(dip), soil, loads, water, soil.ru)[0])


def _layers(site: Site, x: Array, y: Array) -> list[tuple[float, Material]]:
    """Under one point, landslides aside: the depth of each layer's top, and its material."""
    x, y = x.repeat(2), y.repeat(2)
    ground = site.terrain.sample(x, y)
    if np.isnan(ground[0]):
        return []
    stack = natural_stack(site, x, y, ground)[0]
    materials = (site.materials.all[index] for index in stack.fills[:, 0])
    return list(zip(ground[0] - stack.tops[:, 0], materials))


def _strength(material: Material, stress: float) -> float:
    return float(material.least_strength(np.array(stress), np.array(stress)))
