"""A portal's wall, and the slope above it at rest and in the earthquake."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from shapely.geometry import LineString, Point

from ...arrays import Array
from ...geodata.layer import Column, Row
from ...geodata.surface import Surface
from ...maps.criteria import Criteria
from ...maps.flags import OK, Flags, flags_where
from ...maps.line_results import SectionResult, assess_line
from ...maps.relief import LEVEL, fall_line
from ...report import palette
from ...report.style import Is, Rule, Rules
from ...site.intensity import design_intensity, seismic_coefficient
from ...site.soil_columns import columns_at
from ...site.works.tunnel_reaches import Portal
from ...stability.findings import lowest
from ...stability.material import Material
from ...toolkit.columns import (
    FLAGS,
    FOS,
    FOS_SEISMIC,
    KY,
    MATERIAL,
    METHOD,
    MODEL,
    SECTION_ID,
    STATUS,
)
from ...toolkit.declaration import LayerOutput
from ...toolkit.result import row_of
from ...toolkit.routes import CHAINAGE, ROUTE_ID
from . import inertia, rules
from .segments import INTENSITIES, Screening, Tunnel

# A slope is followed upwards until it has been level for this long, and no further than this, m.
_BENCH = 25.0
_LONGEST_SLOPE = 1000.0

PORTAL_ID = Column("portal_id", "integer", "Portal")
PORTAL_SLOPE = (
    CHAINAGE,
    MATERIAL,
    Column("slope", "real", "Slope", "°"),
    FOS,
    FOS_SEISMIC,
    Column("kh", "real", "kh"),
    KY,
    Column("portal_type", "text", "Portal type"),
)
PORTAL_WALL = (
    Column("wall_height", "real", "Wall height", "m"),
    Column("wall_height_limit", "real", "Height limit", "m"),
    Column("wall_ok", "boolean", "Wall within the rules"),
    Column("wall_thrust", "real", "Static thrust", "kN/m"),
    Column("wall_thrust_seismic", "real", "Added thrust", "kN/m"),
    Column("wall_width", "real", "Width of a gravity wall", "m"),
    Column("panel_length", "real", "Longest panel", "m"),
)
PORTALS = LayerOutput(
    "portals",
    "Portals",
    "Where the crown goes underground: the checks of the wall, and the factors of the slope above.",
    "Point",
    (ROUTE_ID, PORTAL_ID, *PORTAL_SLOPE, *INTENSITIES, *PORTAL_WALL, STATUS, FLAGS, MODEL),
    Rules(
        (
            Rule("Portal", palette.SKY, (Is("portal_type", "ordinary"),), size=3),
            Rule(
                "Portal under a weak slope", palette.RED, (Is("portal_type", "projecting"),), size=3
            ),
            Rule("Portal, unassessed", palette.GREY, (Is("portal_type", None),), size=3),
        ),
        label_field="portal_id",
    ),
    has_z=True,
)
SECTIONS = LayerOutput(
    "sections",
    "Portal sections",
    "The sections of the slope above each portal: along the axis, and up the fall line.",
    "LineString",
    (
        SECTION_ID,
        PORTAL_ID,
        Column("direction", "text", "Direction"),
        FOS,
        METHOD,
        FOS_SEISMIC,
        STATUS,
        FLAGS,
        MODEL,
    ),
    Rules((Rule("Section", palette.INK, size=0.2),)),
)


@dataclass(frozen=True)
class PortalDesign:
    criteria: Criteria
    # By default the wall reaches from the invert to a parapet above the ground.
    wall_height: float | None
    reinforced: bool
    # For the slope, in place of the intensity's.
    kh: float | None


@dataclass(frozen=True)
class PortalSection:
    # axis or fall_line.
    direction: str
    line: LineString
    result: SectionResult


@dataclass(frozen=True)
class Wall:
    wall_height: float
    wall_height_limit: float | None
    wall_ok: bool | None
    wall_thrust: float
    wall_thrust_seismic: float
    wall_width: float
    panel_length: float
    flags: Flags


@dataclass(frozen=True)
class Slope:
    """The lowest results of a portal's sections."""

    fos: float
    fos_seismic: float
    ky: float
    # None if the slope could not be assessed.
    portal_type: str | None
    model: str | None
    status: str
    flags: Flags


@dataclass(frozen=True)
class PortalResult:
    route_id: int
    portal_id: int
    point: Point
    chainage: float
    material: str
    slope: float
    site_intensity: int
    design_intensity: int | None
    kc: float
    kh: float
    sections: Sequence[PortalSection]
    above: Slope
    wall: Wall
    # Those of the slope and of the wall too.
    flags: Flags

    def row(self) -> Row:
        return row_of(self.above, self.wall, self)


def check_portal(
    shared: tuple[Screening, PortalDesign], place: tuple[int, tuple[Tunnel, Portal]]
) -> PortalResult:
    (screening, design), (number, (tunnel, portal)) = shared, place
    site, bore, at = screening.site, tunnel.bore, np.array([portal.chainage])
    x, y = bore.trace.points(at)
    columns, point = columns_at(site, x, y), Point(x[0], y[0], bore.z(at)[0])
    # The wall retains the ground at its top, and stands on that at the invert.
    levels = columns.ground, bore.crown(at) - bore.diameter
    retained, base = (int(columns.material_at(level)[0]) for level in levels)
    intensity = max(screening.intensity(retained), screening.intensity(base))
    designed = design_intensity(intensity, tunnel.importance)
    # The reduction for class 3 works applies to the structure, not to the slope.
    kh = seismic_coefficient(design_intensity(intensity, min(tunnel.importance, 2)))
    kh = kh if design.kh is None else design.kh

    fall = fall_line(site.terrain, x, y)[:, 0]
    headings = {"axis": portal.inward * bore.trace.tangents(at)[:, 0]}
    if np.hypot(*fall) >= LEVEL:
        headings["fall_line"] = -fall / np.hypot(*fall)
    shaken, sections = replace(site, kh=0.0 if math.isnan(kh) else kh), []
    for direction, heading in headings.items():
        line = _up_the_slope(site.terrain, np.append(x, y), heading)
        result = assess_line(shaken, design.criteria, line).section
        # That flag explains a zone, and a portal has none.
        result = replace(result, flags=result.flags - {"indirect"})
        sections.append(PortalSection(direction, line, result))
    in_landslide = bool(site.landslides.touching(point))
    above = _slope([section.result for section in sections], kh, in_landslide, design.criteria)

    fill, kc = screening.ground(retained), seismic_coefficient(designed)
    height = design.wall_height or bore.diameter + portal.cover + rules.PARAPET
    rock, stable = screening.stiffness[base].rock, above.portal_type == "ordinary"
    wall = _wall(fill, height, intensity, kc, design.reinforced, rock, stable)
    return PortalResult(
        tunnel.number,
        number,
        point,
        portal.chainage,
        fill.name,
        slope=math.degrees(math.atan(np.hypot(*fall))),
        site_intensity=intensity,
        design_intensity=designed,
        kc=kc,
        kh=kh,
        sections=sections,
        above=above,
        wall=wall,
        flags=above.flags | wall.flags | flags_where(buried_portal=portal.cover > 0.01),
    )


def _up_the_slope(terrain: Surface, start: Array, heading: Array) -> LineString:
    step = terrain.grid.cell
    bench = max(round(_BENCH / step), 2)
    distance = np.arange(max(math.ceil(_LONGEST_SLOPE / step), 3 * bench)) * step
    ground = terrain.sample(*(start[:, None] + heading[:, None] * distance))
    rising = ground[2 * bench :] - ground[bench:-bench] > LEVEL * bench * step
    length = distance[bench + np.append(rising, False).argmin()]
    return LineString([start, start + heading * length])


def _slope(
    sections: Sequence[SectionResult], kh: float, in_landslide: bool, criteria: Criteria
) -> Slope:
    """Clause 9.2 asks for a projecting portal on an unstable slope, but sets no factor."""
    fos = lowest(section.fos for section in sections)
    fos_seismic = fos if kh == 0 else lowest(section.fos_seismic for section in sections)
    worst = next((section for section in sections if section.fos == fos), sections[0])
    status = next((section for section in sections if not section.solved), worst).status
    fails_shaken, portal_type = fos_seismic <= criteria.unstable_fos, None
    if in_landslide or fails_shaken or fos < criteria.required_fos:
        portal_type = "projecting"
    elif fos_seismic > 0 and status == OK:
        portal_type = "ordinary"
    flags = flags_where(in_landslide=in_landslide, seismic_failure=fails_shaken)
    # A skew axis does not matter if the last section follows the fall line.
    flags = flags.union(*(section.flags - {"skew"} for section in sections), sections[-1].flags)
    ky = lowest(section.ky for section in sections)
    return Slope(fos, fos_seismic, ky, portal_type, worst.model, status, flags)


def _wall(
    fill: Material,
    height: float,
    intensity: int,
    kc: float,
    reinforced: bool,
    rock: bool,
    stable: bool,
) -> Wall:
    """`rock` describes its base, and `stable` the slope above it."""
    limit = rules.wall_height_limit(intensity, reinforced)
    static = inertia.active_thrust(fill.unit_weight, fill.straightened(height).friction, height)
    seismic = inertia.portal_thrust(fill.unit_weight, height, kc)
    width = inertia.gravity_wall_width(static, seismic, height, kc, rules.overturning_share(rock))
    breaches = flags_where(
        wall_too_high=limit is not None and height > limit,
        needs_reinforcement=kc and not reinforced and (intensity > 7 or not (rock and stable)),
        above_intensity_9=math.isnan(kc),
    )
    passes = None if math.isnan(kc) else not breaches
    flags = breaches | flags_where(needs_firm_base=intensity >= 9 and not rock)
    panel = rules.wall_panel_length(intensity)
    return Wall(height, limit, passes, static, seismic, width, panel, flags)
