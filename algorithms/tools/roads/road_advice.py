"""What the publication's rules say of a segment: its landslide, its embankment, its structures."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ...arrays import Array
from ...maps.criteria import Criteria
from ...maps.line_results import Row
from ...maps.relief import fall_line
from ...site.bodies import body_of
from ...site.creep_velocity import surface_velocity
from ...site.creeping import local_velocity
from ...site.layering import natural_stack
from ...site.model import Landslide, Site
from ...site.patches import Patches, holds
from ...stability.material import Material
from .embankment import critical_height, edge_settlement
from .road_rules import crossing_verdict, landslide_part, suitable_structures
from .road_sections import RoadSection, lowest
from .road_segments import Segment

# A lower fill is no embankment, m.
_LEAST_EMBANKMENT = 0.5
# A bed is firm if it is this many times as strong as the soil that slides on it.
_FIRM = 2.0
_VERDICTS = ("adverse", "stabilise", "neutral", "favourable")
_BREACHES = {"head": "fill_at_head", "toe": "cut_at_toe"}


@dataclass(frozen=True)
class Service:
    """What is known and asked of an embankment over its life."""

    years: float
    # m²/yr.
    spreading: float | None
    allowed_settlement: float | None


def landslides_under(site: Site, segment: Segment) -> list[Landslide]:
    met = site.landslides.touching(segment.footprint)
    return [slide for outline, slide in met if outline.intersection(segment.footprint).area > 0.01]


def crossing_row(
    site: Site, segment: Segment, slides: Sequence[Landslide], sections: Sequence[RoadSection]
) -> Row:
    """Of the landslide on which the earthworks fare worst."""
    design, span = segment.design, (segment.start, segment.end)
    mean_fill = design.total(design.fill_area - design.cut_area, *span) / segment.footprint.area
    rows = []
    for slide in slides:
        factors = [section.slide_factors(slide.row) for section in sections]
        before, after = (lowest(list(column)) for column in zip(*factors))
        row: Row = {
            "landslide": slide.row + 1,
            "fos_slide_before": before,
            "fos_slide_after": after,
        }
        flags = {"lowers_factor"} if after < 0.99 * before else set()
        body = body_of(site, slide)
        if body is not None and not np.isnan(mean_fill):
            along = shapely.get_coordinates(slide.outline) @ body.direction
            middle = shapely.get_coordinates(slide.outline.intersection(segment.footprint).centroid)
            row["part"] = landslide_part((middle[0] @ body.direction - along.min()) / np.ptp(along))
            row["verdict"] = crossing_verdict(row["part"], mean_fill)
            flags |= {_BREACHES[row["part"]]} if row["verdict"] == "adverse" else set()
        rows.append({**row, "flags": flags})
    ranks = {verdict: rank for rank, verdict in enumerate(_VERDICTS)}
    return min(rows, key=lambda r: ranks.get(r.get("verdict", ""), 9), default={"flags": set()})


def embankment_row(
    site: Site, segment: Segment, row: Row, criteria: Criteria, service: Service
) -> Row:
    """`row` holds the segment's earthworks and stability."""
    height, template = row["fill_height"], segment.design.road.template
    if not height >= _LEAST_EMBANKMENT:
        return {"flags": set()}
    fill = template.fill
    highest = segment.places[[np.nanargmax(segment.along(segment.design.fill_height))]]
    x, y = segment.design.road.trace.points(highest)
    speed = _creep_under(site, x, y, fill.unit_weight * row["fill_depth"], criteria.max_depth)
    critical = critical_height(fill.cohesion, fill.friction, fill.unit_weight)
    creeps = "creep" in row["flags"] or speed > 0
    sound = not creeps and "creep_unchecked" not in row["flags"]
    found: Row = {
        "critical_height": critical,
        "height_ratio": height / critical if critical else None,
        "fill_creep_mm_yr": speed,
        "flags": {"creep"} if creeps else set(),
    }
    if row.get("fos_after") is not None:
        state = "creep" if creeps else "no_creep" if sound else None
        found["fill_state"] = "failure" if row["fos_after"] <= criteria.unstable_fos else state
    if service.spreading is not None and found.get("fill_state", "failure") != "failure":
        shape = height, template.width, template.fill_slope
        sunk = 0.0 if sound else edge_settlement(*shape, service.spreading, service.years)
        found["edge_settlement"] = sunk
        if service.allowed_settlement is not None and sunk > service.allowed_settlement:
            found["flags"].add("settlement")
    return found


def structures_of(
    site: Site, segment: Segment, row: Row, slides: Sequence[Landslide]
) -> str | None:
    """For a segment that is on a landslide or below the required factor."""
    if not (slides or "below_required" in row["flags"]) or row.get("depth") is None:
        return None
    slide = next((s for s in slides if s.row + 1 == row["landslide"]), None)
    ground = segment.footprint if slide is None else segment.footprint.intersection(slide.outline)
    x, y = shapely.get_coordinates(ground.point_on_surface()).T
    layers = _layers(site, x, y)
    if not layers:
        return None
    thickness, soil = row["depth"], layers[0][1]
    body = None if slide is None else body_of(site, slide)
    if slide is not None and body is not None:
        thickness = np.nan_to_num(body.thickness(x, y, site.terrain.sample(x, y))[0], nan=thickness)
        soil = soil if slide.material is None else site.materials.all[slide.material]
    # A foundation can go some way down to find its bed.
    beds = [material for top, material in layers if top <= 1.5 * thickness + 1]
    stress = soil.unit_weight * thickness
    firm_bed = _strength(beds[-1], stress) >= _FIRM * _strength(soil, stress)
    kinds = suitable_structures(
        thickness, firm_bed, firm_bed or slide is not None, "creep" not in row["flags"]
    )
    return ",".join(kinds or ["none"])


def _creep_under(site: Site, x: Array, y: Array, load: float, max_depth: float | None) -> float:
    """mm/yr of the landslide or top layer under one point; NaN if its thickness is not known."""
    point = shapely.Point(x[0], y[0])
    for outline, slide in reversed(site.landslides.touching(point)):
        body = body_of(site, slide)
        if body is not None and holds(outline, x, y)[0]:
            pressure = load + float(site.pressure(x, y)[0])
            loaded = replace(site, loads=Patches([point.buffer(1)], [pressure]))
            return float(local_velocity(loaded, body, x, y)[0])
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
    return float(material.cohesion + stress * np.tan(np.radians(material.friction)))
