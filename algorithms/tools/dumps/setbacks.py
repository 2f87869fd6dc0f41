"""How far behind a crest a truck or a dragline must stay."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Union

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ...geodata.surface import Surface
from ...maps.line_results import Row
from ...maps.slope_faces import PLATFORM, Face, arcs, fullest_arc, materials_at, model_of
from ...site.cutting import Stretch, cut_along
from ...site.model import Site
from ...site.trace import Trace
from ...stability.analysis import Analysis, analyse
from ...stability.findings import FOS_CAP, Limits, Slip
from ...stability.material import WATER_UNIT_WEIGHT
from ...stability.methods import METHODS
from ...stability.section import Load, Section
from ...stability.slices import cut
from ...stability.surfaces import Surfaces
from ...stability.trials import weak_floors
from .dump_rules import reduced
from .equipment_loads import BUND_CLEARANCE, Dragline, Truck, bearing_factor
from .spoil import resampled

Machine = Union[Truck, Dragline]
# Ours: the length of ground that a rear axle bears on, m, and the gradient of a bund's sides.
_TYRE = 1.0
_BUND_GRADIENT = math.tan(math.radians(35))
# Surfaces leave the face at least this far below the crest, m. Clause 9.3.
_SHALLOWEST = 3.0
# A drawn crest may be this far from the true one, m.
_SLACK = 10.0
_FARTHEST_TOE = 1500.0
_STEEPEST_PLATFORM = math.tan(math.radians(12))
_PRECISION = 0.1


@dataclass(frozen=True)
class Yard:
    site: Site
    # Each with its required factor.
    machines: Sequence[tuple[Machine, float]]


def check_crest(yard: Yard, line: LineString) -> list[Row]:
    """A row for each machine. `line` starts on the crest and points down the slope."""
    try:
        stretch, face, drawn = _cut(yard, line)
    except InputError as error:
        failed = {"verdict": "unassessed", "status": error.english}
        return [{**failed, "machine": m.name, "flags": set()} for m, _ in yard.machines]
    step = max(min(stretch.step, face.height / 10), face.height / 40)
    limits = Limits(min(1.0, face.height / 4), None, (face.crest, stretch.section.x[-1]), step)
    known = [crossing.surface for crossing in stretch.crossings]
    unloaded = analyse(stretch.section, limits, METHODS["bishop"], known)
    return [
        _row(yard.site, stretch, face, drawn, unloaded, machine, required)
        for machine, required in yard.machines
    ]


def strip(crest: LineString, start: float, end: float, width: float) -> BaseGeometry:
    """The ground within `width` of part of a crest: to its left, or if negative to its right."""
    trace = Trace.of(crest)
    if crest.is_closed:
        trace = Trace.of(LineString([*trace.vertices, *trace.vertices[1:], *trace.vertices[1:]]))
        start, end = start + crest.length, end + crest.length
    points = np.array(trace.line(max(start, 0), min(end, trace.length)).coords)
    along = np.diff(points, axis=0)
    offsets = width * along[:, ::-1] * (-1, 1) / np.hypot(*along.T)[:, None]
    bands = [[a, b, b + o, a + o] for a, b, o in zip(points, points[1:], offsets)]
    for corner, before, after in zip(points[1:], offsets, offsets[1:]):
        fan = np.linspace(before, after, 9)
        bands.append([corner, *(corner + abs(width) * fan / (np.hypot(*fan.T)[:, None] + 1e-9))])
    return shapely.union_all([shapely.MultiPoint(band).convex_hull.buffer(1e-3) for band in bands])


def face_below(terrain: Surface, line: LineString) -> Face | None:
    """Chainages count from the line's start, backwards: those down the slope are negative."""
    slack = max(_SLACK, 2 * terrain.grid.cell)
    at = np.arange(-_FARTHEST_TOE, slack, terrain.grid.cell / 2)
    z = terrain.sample(*Trace.of(line).points(-at))
    # The face ends at nodata, or at a floor that is wider than the face above it is high.
    excess = (z - PLATFORM * at)[::-1]
    lowest = np.minimum.accumulate(excess)
    since = np.arange(len(at)) - np.maximum.accumulate(np.arange(len(at)) * (excess == lowest))
    floor = since * terrain.grid.cell / 2 > np.maximum(excess[0] - lowest, 3 * slack)
    ends = np.flatnonzero(np.isnan(excess) | floor)
    kept = slice(len(at) - (ends[0] if len(ends) else len(at)), None)
    face = Face.of(at[kept], z[kept], terrain.grid.cell) if len(at[kept]) > 2 else None
    return face if face and face.height >= 1 else None


def _cut(yard: Yard, line: LineString) -> tuple[Stretch, Face, float]:
    """The section, its face, and the chainage of the drawn crest."""
    face = face_below(yard.site.terrain, line)
    if face is None:
        raise InputError("the DEM shows no face below the crest here")
    widest = max(width for machine, _ in yard.machines for width, _ in _supports(machine))
    drawn = 1.5 * face.height - face.toe
    trace = Trace.of(Trace.of(line).line(-(4 * face.height + 3 * widest + 30), drawn).reverse())
    face = Face(face.toe + drawn, face.crest + drawn, face.height)
    for stretch in cut_along(yard.site, trace).stretches:
        x = stretch.section.x
        if x[0] < face.crest < x[-1]:
            ends = [
                0,
                trace.length,
                *(e for c in stretch.crossings for e in c.surface.points[[0, -1], 0]),
            ]
            section = resampled(stretch.section, x[(x >= min(ends) - 1) & (x <= max(ends) + 1)])
            return replace(stretch, section=section), replace(face, toe=max(face.toe, x[0])), drawn
    raise InputError("the DEM ends at the crest")


def _supports(machine: Machine) -> list[tuple[float, float]]:
    """The width and pressure of each thing that it stands on."""
    if isinstance(machine, Truck):
        return [(_TYRE, machine.line_load / _TYRE)]
    supports = [(machine.tub_diameter, machine.tub_pressure)]
    if machine.shoe_width and machine.shoe_pressure:
        supports.append((machine.shoe_width, machine.shoe_pressure))
    return supports


def _row(
    site: Site,
    stretch: Stretch,
    face: Face,
    drawn: float,
    unloaded: Analysis,
    machine: Machine,
    required: float,
) -> Row:
    section, supports, nearest = stretch.section, _supports(machine), face.crest
    # A truck is placed by its rear axle, and a dragline by the front of its support.
    lead = 0.0
    if isinstance(machine, Truck):
        section, bund = _with_bund(section, face.crest, machine.wheel_diameter / 2)
        nearest, lead = bund + BUND_CLEARANCE + machine.overhang, _TYRE / 2
    farthest = section.x[-1] - max(width for width, _ in supports)

    def worst(place: float) -> tuple[Section, Slip]:
        trials = (
            _loaded(section, face, Load(place - lead, place - lead + w, q)) for w, q in supports
        )
        return min(trials, key=lambda trial: trial[1].fos)

    row: Row = {"machine": machine.name, "height": face.height, "angle": face.angle}
    row |= {"fos_required": required, "verdict": "unassessed", "flags": set(stretch.flags)}
    if farthest <= nearest:
        return {**row, "status": "the DEM ends too near behind the crest"}
    # Whatever carries it, the machine must also be off every mass that fails without it.
    weak = [slip.x[-1] for slip in unloaded.slips if slip.fos < required and slip.x[0] < face.crest]
    search = unloaded.searches[0]
    ends = search.surfaces.x[[0, -1]][:, search.factors < required]
    weak += ends[1, ends[0] < face.crest].tolist()
    start = max([nearest, *(edge + lead for edge in weak)])
    place = _nearest_safe(lambda at: worst(at)[1].fos >= required, start, farthest)
    at_edge, (loaded, slip) = worst(nearest)[1], worst(nearest if place is None else place)
    limits = Limits(1.0, None, (face.toe, slip.x[-1]), stretch.step)
    row |= {
        "fos_edge": min(at_edge.fos, FOS_CAP),
        "fos_unloaded": min(unloaded.fos, FOS_CAP),
        "method": slip.method,
        "model": model_of(site, replace(stretch, section=loaded), limits, [slip], required),
    }
    conditions = {
        "weak_slope": bool(weak),
        "coarse_dem": face.crest - face.toe < 4 * site.terrain.grid.cell,
        "truncated": face.toe < section.x[0] + 2 * site.terrain.grid.cell,
    }
    row["flags"] |= {flag for flag, holds in conditions.items() if holds}
    if place is None:
        status = "no place within the section meets the required factor"
        return {**row, "width": farthest - drawn, "verdict": "no_place", "status": status}
    behind = section.ground_at(face.crest + np.array([0.0, _SLACK]))
    if behind[1] - behind[0] > _STEEPEST_PLATFORM * _SLACK:
        return {
            **row,
            "status": "the ground behind the line is no platform; draw it along the crest",
        }
    row |= {"setback": max(place - drawn, 0.0), "fos": min(slip.fos, FOS_CAP), "status": "ok"}
    row["verdict"] = "at_edge" if place == nearest else "keep_back"
    if isinstance(machine, Truck):
        row |= {"tipping": place == nearest, "berm": machine.overhang}
    else:
        row["fos_bearing"] = _bearing(section, place, machine, required)
        if not row["fos_bearing"] >= 1:
            row["verdict"] = "no_bearing"
    if row["verdict"] == "at_edge" and conditions["truncated"]:
        row |= {"verdict": "unassessed", "tipping": None, "status": "the DEM ends on the face"}
    return {**row, "width": row["setback"]}


def _nearest_safe(passes: Callable[[float], bool], start: float, end: float) -> float | None:
    """The first place from which all further ones pass. The worst need not be the nearest."""
    places = start + (end - start) * np.linspace(0, 1, 13) ** 2
    failing = next((i for i in reversed(range(len(places))) if not passes(places[i])), None)
    if start >= end or failing == len(places) - 1:
        return None
    if failing is None:
        return start
    low, high = places[failing : failing + 2]
    while high - low > _PRECISION:
        middle = (low + high) / 2
        low, high = (low, middle) if passes(middle) else (middle, high)
    return float(high)


def _with_bund(section: Section, crest: float, height: float) -> tuple[Section, float]:
    """The section with a bund on its crest, and the chainage of the bund's top."""
    half = height / _BUND_GRADIENT
    corners = crest + half * np.arange(3)
    fine = resampled(section, np.append(section.x, corners[corners < section.x[-1]]))
    bund = fine.ground_at(corners[:1]) + np.interp(
        fine.x, corners, (0, height, 0), -np.inf, -np.inf
    )
    # The bund is of whatever lies at the surface there.
    tops = np.where(fine.tops >= fine.ground - 1e-6, np.maximum(fine.ground, bund), fine.tops)
    return replace(fine, tops=tops), crest + half


def _loaded(section: Section, face: Face, load: Load) -> tuple[Section, Slip]:
    """The worst surface that starts under or just behind a load and leaves the face or its foot."""
    loaded = replace(section, loads=(*section.loads, load))
    on_face = (section.x >= face.toe) & (section.x <= face.crest)
    levels = np.maximum.accumulate(section.ground[on_face])
    highest = np.interp(levels[-1] - min(_SHALLOWEST, face.height / 2), levels, section.x[on_face])
    exits = highest - (highest - face.toe) * np.linspace(0, 1, 10) ** 2
    exits = np.append(exits, face.toe - face.height * np.array([0.15, 0.4, 0.8]))
    width = load.x1 - load.x0
    entries = load.x0 + width * (np.array([0.15, 0.35, 0.65, 1]) if width > _TYRE else np.ones(1))
    left, right, bend = (
        values.ravel()
        for values in np.meshgrid(exits.clip(section.x[0]), entries, np.linspace(0.1, 1, 10))
    )
    circles = arcs(loaded, left, right, bend * fullest_arc(loaded, left, right))
    circles = circles.select((circles.z - loaded.ground_at(circles.x)).max(axis=0) <= 0.01)
    families = [(circles, "ordinary"), (circles, "bishop")]
    for floor in weak_floors(loaded):
        z = np.maximum(
            circles.z,
            np.minimum(np.interp(circles.x, loaded.x, floor), loaded.ground_at(circles.x)),
        )
        families.append(
            (Surfaces(circles.x, z).select((z - circles.z).max(axis=0) > 0), "janbu_corrected")
        )
    slips = [_worst_of(loaded, surfaces, method) for surfaces, method in families if len(surfaces)]
    return loaded, min(slips, key=lambda slip: slip.fos)


def _worst_of(section: Section, surfaces: Surfaces, method: str) -> Slip:
    factors = METHODS[method].factors(cut(section, surfaces))
    factors = np.where(np.isnan(factors), np.inf, factors)
    return Slip(surfaces.select([int(factors.argmin())]), float(factors.min()), method)


def _bearing(section: Section, place: float, dragline: Dragline, required: float) -> float:
    """On the weakest ground within half a tub's width below it, buoyant if water is that near."""
    size = dragline.tub_diameter
    x, depth = (
        v.ravel() for v in np.meshgrid(np.linspace(0, size, 9), np.linspace(0.01, size / 2, 60))
    )
    x, z = place + x, section.ground_at(place + x) - depth
    wet = section.water is not None and (np.interp(x, section.x, section.water.line) > z).any()
    factors = []
    for index in np.unique(materials_at(section, x, z)):
        material = section.materials[index]
        weight = material.saturated_weight - WATER_UNIT_WEIGHT if wet else material.unit_weight
        weight = max(min(weight, material.unit_weight * (1 - material.ru)), 0.0)
        factors.append(bearing_factor(dragline, weight, *reduced(material, required)))
    return float(np.min(factors))
