"""A portal's wall, and the slope above it at rest and in the earthquake."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from shapely.geometry import LineString, Point

from ...arrays import Array
from ...geodata.surface import Surface
from ...maps.criteria import Criteria
from ...maps.flags import OK
from ...maps.line_results import assess_line
from ...maps.relief import LEVEL, Relief, fall_line
from ...site.intensity import design_intensity, seismic_coefficient
from ...site.soil_columns import columns_at
from ...site.works.tunnel_reaches import Portal
from . import inertia, rules
from .tunnel_loads import Row
from .tunnel_segments import Screening, Tunnel

# A slope is followed upwards until it has been level for this long, and no further than this, m.
_BENCH = 25.0
_LONGEST_SLOPE = 1000.0


@dataclass(frozen=True)
class PortalDesign:
    criteria: Criteria
    # By default the wall reaches from the invert to a parapet above the ground.
    wall_height: float | None = None
    reinforced: bool = True
    # For the slope, in place of the intensity's.
    kh: float | None = None


@dataclass(frozen=True)
class PortalSection:
    line: LineString
    row: Row


@dataclass(frozen=True)
class PortalResult:
    """Rows hold `flags` as a set."""

    point: Point
    row: Row
    sections: tuple[PortalSection, ...]


def check_portal(
    shared: tuple[Screening, PortalDesign], place: tuple[Tunnel, Portal]
) -> PortalResult:
    (screening, design), (tunnel, portal) = shared, place
    site, bore, at = screening.site, tunnel.bore, np.array([portal.chainage])
    x, y = bore.trace.points(at)
    columns = columns_at(site, x, y)
    # The wall holds the ground at its top, and stands on that at the invert.
    levels = columns.ground, bore.crown(at) - bore.diameter
    retained, base = (int(columns.material_at(level)[0]) for level in levels)
    intensity = max(screening.intensity(retained), screening.intensity(base))
    designed = design_intensity(intensity, tunnel.importance)
    # A slope knows nothing of a structure's unimportance.
    kh = seismic_coefficient(design_intensity(intensity, min(tunnel.importance, 2)))
    kh = kh if design.kh is None else design.kh
    fall = fall_line(site.terrain, x, y)[:, 0]
    ways = {"axis": portal.inward * bore.trace.tangents(at)[:, 0]}
    if np.hypot(*fall) >= LEVEL:
        ways["fall_line"] = -fall / np.hypot(*fall)
    relief, start = Relief(replace(site, kh=0.0 if math.isnan(kh) else kh)), np.append(x, y)
    sections = []
    for name, way in ways.items():
        result = assess_line(relief, design.criteria, _up_the_slope(site.terrain, start, way))
        # That flag explains a zone, and a portal has none.
        own = {k: v for k, v in vars(result.section).items() if v == v} | {
            "direction": name,
            "flags": set(result.section.flags - {"indirect"}),
        }
        sections.append(PortalSection(result.line, own))
    row = {
        "chainage": portal.chainage,
        "material": site.materials.all[retained].name,
        "slope": math.degrees(math.atan(np.hypot(*fall))),
        "site_intensity": intensity,
        "design_intensity": designed,
        "kc": seismic_coefficient(designed),
        "kh": kh,
        **_slope(sections, kh),
    }
    point = Point(*start, bore.z(at)[0])
    _add_type(row, bool(site.landslides.touching(point)), design.criteria)
    height = design.wall_height or bore.diameter + portal.cover + rules.PARAPET
    _add_wall(row, screening, design, height, retained, screening.stiffness[base].rock)
    row["flags"] |= {"buried_portal"} if portal.cover > 0.01 else set()
    return PortalResult(point, row, tuple(sections))


def _up_the_slope(terrain: Surface, start: Array, way: Array) -> LineString:
    step = terrain.grid.cell
    bench = max(round(_BENCH / step), 2)
    distance = np.arange(max(math.ceil(_LONGEST_SLOPE / step), 3 * bench)) * step
    ground = terrain.sample(*(start[:, None] + way[:, None] * distance))
    rising = ground[2 * bench :] - ground[bench:-bench] > LEVEL * bench * step
    return LineString([start, start + way * distance[bench + np.append(rising, False).argmin()]])


def _slope(sections: list[PortalSection], kh: float) -> Row:
    rows = [section.row for section in sections]
    worst = min(rows, key=lambda row: row.get("fos", math.inf))
    lowest = {
        name: np.fmin.reduce([row.get(name, np.nan) for row in rows])
        for name in ("fos", "fos_seismic", "ky")
    }
    if kh == 0:
        lowest["fos_seismic"] = lowest["fos"]
    flags = set().union(*(row["flags"] for row in rows))
    # The axis is expected to be skew; the other section is there to make up for it.
    flags -= {"skew"} - rows[-1]["flags"]
    unsolved = next((row for row in rows if "fos" not in row), worst)
    return {**lowest, "model": worst.get("model"), "status": unsolved["status"], "flags": flags}


def _add_type(row: Row, in_landslide: bool, criteria: Criteria) -> None:
    """Clause 9.2 asks for a projecting portal on an unstable slope. What is unstable is ours."""
    shaken = row["fos_seismic"] <= criteria.unstable_fos
    if in_landslide or shaken or row["fos"] < criteria.required_fos:
        row["portal_type"] = "projecting"
    elif row["fos_seismic"] > 0 and row["status"] == OK:
        row["portal_type"] = "ordinary"
    row["flags"] |= {"in_landslide"} if in_landslide else set()
    row["flags"] |= {"seismic_failure"} if shaken else set()


def _add_wall(
    row: Row, screening: Screening, design: PortalDesign, height: float, soil: int, rock: bool
) -> None:
    fill, intensity, kc = screening.site.materials.all[soil], row["site_intensity"], row["kc"]
    limit = rules.wall_height_limit(intensity, design.reinforced)
    static = inertia.active_thrust(fill.unit_weight, fill.friction, height)
    seismic = inertia.portal_thrust(fill.unit_weight, height, kc)
    on_stable_rock = rock and row.get("portal_type") == "ordinary"
    faults = {
        "wall_too_high": limit is not None and height > limit,
        "needs_reinforcement": bool(kc and not design.reinforced)
        and (intensity > 7 or not on_stable_rock),
        "above_intensity_9": math.isnan(kc),
    }
    row["flags"] |= {name for name, found in faults.items() if found}
    row["flags"] |= {"needs_firm_base"} if intensity >= 9 and not rock else set()
    share = rules.overturning_share(rock)
    row |= {
        "wall_height": height,
        "wall_height_limit": limit,
        "wall_ok": None if math.isnan(kc) else not any(faults.values()),
        "wall_thrust": static,
        "wall_thrust_seismic": seismic,
        "wall_width": inertia.gravity_wall_width(static, seismic, height, kc, share),
        "panel_length": rules.wall_panel_length(intensity),
    }
