"""How far behind a crest a truck or a dragline must stay."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import nan
from typing import Union

import numpy as np
from shapely.geometry import LineString

from ...arrays import Array
from ...errors import InputError
from ...geodata.surface import Surface
from ...maps.flags import OK, Flags, flags_where, landslide_flags
from ...maps.section_analysis import AnalysedSection, analyse_stretch
from ...maps.slope_faces import (
    PLATFORM,
    Face,
    arcs,
    fullest_arc,
    model_of,
    nodes_within,
    rigid_in_face,
)
from ...site.cutting import Stretch, cut_along
from ...site.model import Site
from ...site.trace import Trace
from ...stability.analysis import KnownSurface, analyse_known
from ...stability.findings import FOS_CAP, Limits, Slip, lowest
from ...stability.material import RIGID_BEDROCK, WATER_UNIT_WEIGHT
from ...stability.methods import METHODS
from ...stability.section import Load, Section
from ...stability.slices import cut
from ...stability.surfaces import Surfaces
from ...stability.trials import weak_floors
from .machines import BUND_CLEARANCE, Dragline, Truck, bearing_factor
from .rules import reduced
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
class SetbackJob:
    site: Site
    # Each with its required factor.
    machines: Sequence[tuple[Machine, float]]


@dataclass(frozen=True)
class Placement:
    """One machine on one section: the fields of the layer `sections`."""

    machine: str
    status: str = OK
    verdict: str = "unassessed"
    flags: Flags = frozenset()
    height: float = nan
    angle: float = nan
    fos_required: float = nan
    setback: float = nan
    # Of the ground to keep out of: the setback, or if no place passes, all that was searched.
    width: float = nan
    fos: float = nan
    method: str | None = None
    fos_edge: float = nan
    fos_unloaded: float = nan
    fos_bearing: float = nan
    tipping: bool | None = None
    berm: float = nan
    model: str | None = None
    # Distances down the slope from the drawn crest: of the face, and of the analysed ground.
    spans: tuple[tuple[float, float], ...] = ()


def check_crest(job: SetbackJob, line: LineString) -> list[Placement]:
    """One for each machine. `line` starts on the crest and points down the slope."""
    try:
        stretch, face, drawn = _cut(job, line)
    except InputError as error:
        return [Placement(machine.name, error.english) for machine, _ in job.machines]
    step = max(min(stretch.step, face.height / 10), face.height / 40)
    limits = Limits(min(1.0, face.height / 4), None, (face.crest, stretch.section.x[-1]), step)
    unloaded = analyse_stretch(stretch, limits, "bishop")
    spans = (drawn - face.crest, drawn - face.toe), (drawn - stretch.trace.length, drawn)
    return [
        replace(_placed(job.site, unloaded, face, drawn, *machine), spans=spans)
        for machine in job.machines
    ]


def _face_below(terrain: Surface, line: LineString) -> Face | None:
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


def _cut(job: SetbackJob, line: LineString) -> tuple[Stretch, Face, float]:
    """The section, its face, and the chainage of the drawn crest."""
    face = _face_below(job.site.terrain, line)
    if face is None:
        raise InputError("the DEM shows no face below the crest here")
    widest = max(width for machine, _ in job.machines for width, _ in _supports(machine))
    drawn = 1.5 * face.height - face.toe
    trace = Trace.of(Trace.of(line).line(-(4 * face.height + 3 * widest + 30), drawn).reverse())
    face = Face(face.toe + drawn, face.crest + drawn, face.height)
    for stretch in cut_along(job.site, trace).stretches:
        x = stretch.section.x
        if x[0] < face.crest < x[-1]:
            section = resampled(stretch.section, x[nodes_within(stretch, 0, trace.length, 1.0)])
            return replace(stretch, section=section), replace(face, toe=max(face.toe, x[0])), drawn
    raise InputError("the DEM ends at the crest")


def _supports(machine: Machine) -> list[tuple[float, float]]:
    """The width and pressure of its rear axle, or of its tub and a shoe."""
    if isinstance(machine, Truck):
        return [(_TYRE, machine.line_load / _TYRE)]
    supports = [(machine.tub_diameter, machine.tub_pressure)]
    if machine.shoe_width and machine.shoe_pressure:
        supports.append((machine.shoe_width, machine.shoe_pressure))
    return supports


def _placed(
    site: Site,
    unloaded: AnalysedSection,
    face: Face,
    drawn: float,
    machine: Machine,
    required: float,
) -> Placement:
    stretch, cell = unloaded.stretch, site.terrain.grid.cell
    section, supports, nearest = stretch.section, _supports(machine), face.crest
    # A truck is placed by its rear axle, and a dragline by the front of its support.
    lead = 0.0
    if isinstance(machine, Truck):
        section, bund = _with_bund(section, face.crest, machine.wheel_diameter / 2)
        nearest, lead = bund + BUND_CLEARANCE + machine.overhang, _TYRE / 2
    farthest = section.x[-1] - max(width for width, _ in supports)

    known = [crossing.surface for crossing in stretch.crossings]

    def worst(place: float) -> tuple[Section, Slip | None]:
        loads = (Load(place - lead, place - lead + width, q) for width, q in supports)
        trials = (_loaded(section, face, load, known) for load in loads)
        return min(trials, key=lambda trial: -math.inf if trial[1] is None else trial[1].fos)

    def passes(place: float) -> bool:
        slip = worst(place)[1]
        return slip is not None and slip.fos >= required

    result = Placement(
        machine.name, OK, "unassessed", unloaded.flags, face.height, face.angle, required
    )
    if farthest <= nearest:
        return replace(result, status="the DEM ends too near behind the crest")
    if any(math.isnan(slip.fos) for slip in unloaded.analysis.known):
        status = "a landslide has no solution on its own slip surface"
        return replace(result, status=status, flags=result.flags | {"slip_unsolved"})
    # The machine must also stay off every mass that is below the required factor unloaded.
    weak = [slip.x[-1] for slip in unloaded.slips if slip.fos < required and slip.x[0] < face.crest]
    search = unloaded.analysis.searches[0]
    ends = search.surfaces.x[[0, -1]][:, search.factors < required]
    weak += ends[1, ends[0] < face.crest].tolist()
    start = max([nearest, *(edge + lead for edge in weak)])
    changes = _changes(section, known)
    suspects = np.concatenate([changes, *(changes - width for width, _ in supports)]) + lead
    place = _nearest_safe(passes, start, farthest, suspects)
    at_edge, (loaded, slip) = worst(nearest)[1], worst(nearest if place is None else place)
    if slip is None or (place is None and worst(farthest)[1] is None):
        status = "no slip surface under the machine could be solved"
        return replace(result, status=status)
    limits = Limits(1.0, None, (face.toe, slip.x[-1]), stretch.step)
    flags = flags_where(
        weak_slope=weak,
        coarse_dem=face.crest - face.toe < 4 * cell,
        truncated=face.toe < section.x[0] + 2 * cell,
        rigid_bedrock=rigid_in_face(section, face.toe, face.crest),
    )
    result = replace(
        result,
        flags=result.flags | flags,
        fos_edge=lowest([at_edge.fos] if at_edge else []),
        fos_unloaded=unloaded.fos,
        method=slip.method,
        model=model_of(site, replace(stretch, section=loaded), limits, [slip], required),
    )
    if place is None:
        status = "no place within the section meets the required factor"
        return replace(result, status=status, verdict="no_place", width=farthest - drawn)
    behind = section.ground_at(face.crest + np.array([0.0, _SLACK]))
    if behind[1] - behind[0] > _STEEPEST_PLATFORM * _SLACK:
        status = "the ground behind the line is no platform; draw it along the crest"
        return replace(result, status=status)
    setback, verdict = max(place - drawn, 0.0), "at_edge" if place == nearest else "keep_back"
    result = replace(
        result, verdict=verdict, setback=setback, width=setback, fos=lowest([slip.fos])
    )
    if isinstance(machine, Truck):
        result = replace(result, tipping=place == nearest, berm=machine.overhang)
    else:
        bearing = _bearing(section, place, machine, required)
        result = replace(
            result, fos_bearing=bearing, verdict=verdict if bearing >= 1 else "no_bearing"
        )
    if result.verdict == "at_edge" and "truncated" in flags:
        return replace(
            result, status="the DEM ends on the face", verdict="unassessed", tipping=None
        )
    return _off_guessed_landslides(result, stretch, face, drawn)


def _off_guessed_landslides(
    result: Placement, stretch: Stretch, face: Face, drawn: float
) -> Placement:
    """One of assumed strength or depth cannot be shown to bear a machine, or tipped spoil."""
    heads = [c.surface.points[-1, 0] for c in stretch.crossings if landslide_flags(c)]
    head = max(heads, default=-math.inf)
    on_it = head > (face.toe if result.verdict == "at_edge" else drawn + result.setback)
    if not on_it or result.verdict == "no_bearing":
        return result
    return replace(
        result,
        status="a landslide has an assumed strength or depth; give its slip_material and depth",
        verdict="unassessed",
        setback=nan,
        width=max(result.width, head - drawn),
        tipping=None,
    )


def _changes(section: Section, known: Sequence[KnownSurface]) -> Array:
    """The chainages at which a polygon of the ground, a load or a landslide begins or ends."""
    thickness = -np.diff(section.tops[:, 1:] + section.tops[:, :-1], axis=0, append=-np.inf)
    outcrop = np.take_along_axis(section.fills, (thickness > 0.01).argmax(axis=0)[None], axis=0)[0]
    ends = [x for load in section.loads for x in (load.x0, load.x1)]
    ends += [x for surface in known for x in surface.points[[0, -1], 0]]
    return np.append(section.x[1:-1][np.diff(outcrop) != 0], ends)


def _nearest_safe(
    passes: Callable[[float], bool], start: float, end: float, suspects: Array
) -> float | None:
    """The nearest place beyond which all places pass. The factor need not rise with distance.

    `suspects` are places that are tried besides those at regular steps.
    """
    places = start + (end - start) * np.linspace(0, 1, 13) ** 2
    places = np.union1d(places, suspects[(suspects > start) & (suspects < end)])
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
    rise = np.interp(fine.x, corners, (0, height, 0), -np.inf, -np.inf)
    bund = fine.ground_at(corners[:1]) + rise
    # The bund is of whatever lies at the surface there.
    tops = np.where(fine.tops >= fine.ground - 1e-6, np.maximum(fine.ground, bund), fine.tops)
    return replace(fine, tops=tops), crest + half


def _loaded(
    section: Section, face: Face, load: Load, known: Sequence[KnownSurface]
) -> tuple[Section, Slip | None]:
    """The worst surface under a load; None if no searched one solves, or a landslide's does not.

    Searched surfaces start under or just behind the load, and leave the face or its foot.
    """
    loaded = replace(section, loads=(*section.loads, load))
    on_face = (section.x >= face.toe) & (section.x <= face.crest)
    levels = np.maximum.accumulate(section.ground[on_face])
    highest = np.interp(levels[-1] - min(_SHALLOWEST, face.height / 2), levels, section.x[on_face])
    exits = highest - (highest - face.toe) * np.linspace(0, 1, 10) ** 2
    exits = np.append(exits, face.toe - face.height * np.array([0.15, 0.4, 0.8]))
    width = load.x1 - load.x0
    entries = load.x0 + width * (np.array([0.15, 0.35, 0.65, 1]) if width > _TYRE else np.ones(1))
    grid = np.meshgrid(exits.clip(section.x[0]), entries, np.linspace(0.1, 1, 10))
    left, right, bend = np.reshape(grid, (3, -1))
    circles = arcs(loaded, left, right, bend * fullest_arc(loaded, left, right))
    circles = circles.select((circles.z - loaded.ground_at(circles.x)).max(axis=0) <= 0.01)
    families = [(circles, "ordinary"), (circles, "bishop")]
    for floor in weak_floors(loaded):
        level = np.minimum(np.interp(circles.x, loaded.x, floor), loaded.ground_at(circles.x))
        flattened = Surfaces(circles.x, np.maximum(circles.z, level))
        families.append((flattened.select((level - circles.z).max(axis=0) > 0), "janbu_corrected"))
    slips = [slip for family in families if (slip := _worst_of(loaded, *family))]
    under = [own for own in known if own.points[0, 0] < load.x1 and own.points[-1, 0] > load.x0]
    slides = analyse_known(loaded, Limits(), under).known if under else ()
    if not slips or any(math.isnan(slip.fos) for slip in slides):
        return loaded, None
    return loaded, min([*slips, *slides], key=lambda slip: slip.fos)


def _worst_of(section: Section, surfaces: Surfaces, method: str) -> Slip | None:
    factors = METHODS[method].factors(cut(section, surfaces)) if len(surfaces) else np.empty(0)
    solved = np.flatnonzero(~np.isnan(factors))
    if not len(solved):
        return None
    worst = int(solved[factors[solved].argmin()])
    return Slip(surfaces.select([worst]), float(factors[worst]), method)


def _bearing(section: Section, place: float, dragline: Dragline, required: float) -> float:
    """On the weakest ground from `place` back, down to half a tub's width.

    It is buoyant where water is that near.
    """
    middles = (section.x[1:] + section.x[:-1]) / 2
    depths = np.linspace(0.01, dragline.tub_diameter / 2, 60)
    x, depth = np.reshape(np.meshgrid(np.append(place, middles[middles > place]), depths), (2, -1))
    ground, wet = section.ground_at(x), np.zeros(len(x), bool)
    if section.water is not None:
        wet = np.interp(x, section.x, section.water.line) > ground - depths[-1]
    factors, found = [], section.materials_at(x, ground - depth)
    for index in np.unique(found):
        material = section.materials[index]
        buoyant = material.saturated_weight - WATER_UNIT_WEIGHT
        weight = buoyant if wet[found == index].any() else material.unit_weight
        weight = max(min(weight, material.unit_weight * (1 - material.ru)), 0.0)
        if material != RIGID_BEDROCK:
            factors.append(bearing_factor(dragline, weight, *reduced(material, required)))
    return float(np.min(factors or [FOS_CAP]))
