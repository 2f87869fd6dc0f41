"""The sections on which a measure is designed, and the check of the slope once it is built."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import isnan, nan

import numpy as np
import shapely
from shapely.affinity import rotate, translate
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...arrays import Array, Numbers
from ...maps.assessment import Assessment, assess
from ...maps.criteria import Criteria
from ...maps.flags import OK, Flags, flags_where, landslide_flags
from ...maps.line_results import record_of
from ...maps.section_analysis import flags_of, section_model, stretches_along, swollen
from ...maps.slide_lines import analysed_lines, slide_lines
from ...site.bodies import Body, body_of
from ...site.cutting import Crossing, Stretch
from ...site.model import Landslide, Site
from ...site.patches import holds
from ...site.trace import Trace
from ...stability.analysis import checks_for
from ...stability.findings import Slip, lowest
from ...stability.maslov_berer import horizontal_forces, maslov_berer
from ...stability.material import Material
from ...stability.methods import METHODS
from ...stability.rigorous import spencer
from ...stability.section import Section
from ...stability.slices import Slices, cut
from ...stability.surfaces import Surfaces, given_polyline

# Measures aim this much above the required factor, for the ground between their sections.
AIM = 1.01
_STRIPS = 7
# How far a fall line may stray from the direction of movement, degrees.
_TURN = 7
# Lines past the end of a row turn this far from the direction of movement, degrees.
_OBLIQUE = (8, 16, 24, 36)


@dataclass(frozen=True, eq=False)
class SlideMass:
    """A landslide on its own slip surface, along a downhill line, at the design strength and kh."""

    line: LineString
    stretch: Stretch
    crossing: Crossing
    long_term: bool
    kh: float

    @cached_property
    def section(self) -> Section:
        section = replace(self.stretch.section, kh=self.kh)
        return section.with_materials(Material.long_term) if self.long_term else section

    @cached_property
    def surface(self) -> Surfaces:
        return given_polyline(self.section, self.crossing.surface.points, open_ends=True)

    @cached_property
    def slices(self) -> Slices:
        return cut(self.section, self.surface)

    @cached_property
    def fos(self) -> float:
        return lower_factor(self.slices)

    @cached_property
    def forces(self) -> tuple[Array, Array]:
        """Maslov-Berer's H and T of each slice, head first. T is 0 where it is undefined."""
        pushing, holding = horizontal_forces(self.slices)
        return pushing[:, 0] * (self.slices.direction[0] > 0), np.nan_to_num(holding[:, 0])

    @cached_property
    def forces_along(self) -> tuple[Array, Array]:
        """The driving and resisting force along each slice's base, without interslice forces."""
        s = self.slices
        normal = np.maximum(
            s.vertical * s.cos - s.horizontal * s.sin - s.pore_pressure * s.length, 0
        )
        driving = (s.vertical * s.sin + s.horizontal * s.cos) * (s.direction > 0)
        return driving[:, 0], (normal * s.tan_friction + s.bond)[:, 0]

    @property
    def x(self) -> Array:
        return self.surface.x[:, 0]

    def base_at(self, x: Numbers) -> Numbers:
        return np.interp(x, self.x, self.surface.z[:, 0])

    def in_slice(self, values: Numbers, x: float) -> float:
        """The value of a column of the slice table at `x`."""
        index = np.searchsorted(self.x[1:-1], x, side="right")
        return float(np.broadcast_to(values, self.slices.sin.shape)[index, 0])

    @property
    def flags(self) -> Flags:
        truncated = self.x[0] <= self.section.x[0] or self.x[-1] >= self.section.x[-1]
        flags = flags_where(truncated=truncated, long_term=self.long_term)
        return self.stretch.flags | landslide_flags(self.crossing) | flags


@dataclass(frozen=True, eq=False)
class Recheck:
    """A line analysed as by zoning, with any kh, for the masses that reach into an area."""

    line: LineString
    found: Assessment
    # The lowest factor of any searched or mapped mass there; NaN if none was solved.
    fos: float
    # The searched surfaces that govern at some station, worst first.
    slips: Sequence[Slip]


@dataclass(frozen=True)
class Factors:
    """NaN is "not known"."""

    # On the landslide's own slip surface.
    fos_before: float = nan
    fos_slide_after: float = nan
    # Of the searched surfaces, and the lowest of all.
    fos_search: float = nan
    fos_after: float = nan
    # Of the map of the slope as built.
    fos_map: float = nan


@dataclass(frozen=True, eq=False)
class CheckedSection:
    line: LineString
    factors: Factors
    status: str
    flags: Flags
    model: str


def lower_factor(slices: Slices) -> float:
    """The lower of Maslov-Berer and Spencer, capped; NaN if neither solves."""
    return lowest([maslov_berer(slices)[0], spencer(slices)[0]])


def slide_masses(
    site: Site, slide: Landslide, lines: Sequence[LineString], long_term: bool
) -> Iterator[SlideMass]:
    for line in lines:
        for natural in stretches_along(site, Trace.of(line)):
            stretch = swollen(site, natural)
            for crossing in stretch.crossings:
                if crossing.body.slide.row == slide.row:
                    yield SlideMass(line, stretch, crossing, long_term, site.kh)


def design_masses(
    site: Site, slide: Landslide, criteria: Criteria, strength: str
) -> list[SlideMass]:
    """On lines evenly across a landslide, its axis first, and on those that zoning would lay.

    With `auto`, a landslide that creeps anywhere has its long-term strength throughout.
    """
    body = body_of(site, slide)
    if body is None:
        return []
    lines = slide_lines(body, _strip(body)) + analysed_lines(body, criteria.reach)[1:]
    masses = list(slide_masses(site, slide, lines, long_term=False))
    masses += worse_nearby(site, masses)
    if strength == "long_term" or (strength == "auto" and any(map(_creeps, masses))):
        return [replace(mass, long_term=True) for mass in masses]
    return masses


def oblique_lines(body: Body, row: BaseGeometry) -> list[LineString]:
    """Downhill lines that come from within a landslide and just miss either end of a row."""
    movement = complex(*body.direction)
    points = shapely.get_coordinates(row) @ [1, 1j]
    corners = shapely.get_coordinates(body.slide.outline) @ [1, 1j]
    lines = []
    for side in (1, -1):
        end = points[(side * (points / movement).imag).argmax()] + 0.1j * side * movement
        for way in movement * np.exp(1j * side * np.radians(_OBLIQUE)):
            along = ((corners - end) / way).real
            ends = end + way * np.array([along.min() - 1, along.max() + 1])
            lines.append(shapely.linestrings(ends.real, ends.imag))
    return lines


def recheck(
    site: Site, criteria: Criteria, line: LineString, ground: BaseGeometry
) -> list[Recheck]:
    checks = []
    for stretch in stretches_along(site, Trace.of(line)):
        found = assess(site, stretch, criteria)
        inside = holds(ground, *stretch.trace.points(found.stations))
        if not inside.any():
            continue
        design = found.seismic or found.static
        slips = [*design.searched] + [
            Slip(search.surfaces.select([index]), float(search.factors[index]), search.method)
            for search in design.searches
            for index in np.unique(search.governing[inside])
            if index >= 0
        ]
        start, end = found.stations[inside][[0, -1]]
        slips = sorted(
            (s for s in slips if s.x[0] <= end and s.x[-1] >= start), key=lambda s: s.fos
        )
        checks.append(Recheck(line, found, lowest(design.profile[inside]), slips))
    return checks


def checked_sections(
    site: Site,
    criteria: Criteria,
    checks: Sequence[Recheck],
    before: Sequence[SlideMass],
    after: Sequence[SlideMass],
) -> list[CheckedSection]:
    sections = []
    for check in checks:
        was, now = (
            [mass for mass in group if mass.line is check.line] for group in (before, after)
        )
        factors = section_factors(check, was, now)
        status = "no factor: no method has a solution" if isnan(factors.fos_after) else OK
        flags = flags_where(below_required=factors.fos_after < criteria.required_fos)
        flags = flags.union(flags_of(check.found.stretch), *(mass.flags for mass in was))
        record = record_of(site, check.found, criteria)
        model = section_model(record, checks_for(record.slips, METHODS[criteria.method]))
        sections.append(CheckedSection(check.line, factors, status, flags, model))
    return sections


def section_factors(
    check: Recheck, before: Sequence[SlideMass], after: Sequence[SlideMass]
) -> Factors:
    return Factors(
        fos_before=lowest((mass.fos for mass in before), all_needed=True),
        fos_slide_after=lowest((mass.fos for mass in after), all_needed=True),
        fos_search=lowest(slip.fos for slip in check.slips[:1]),
        fos_after=lowest([check.fos, *(mass.fos for mass in after)], all_needed=True),
    )


def lowest_factors(sections: Sequence[CheckedSection]) -> Factors:
    """`fos_after` is known only if it is known on every section."""
    return Factors(
        lowest(section.factors.fos_before for section in sections),
        lowest(section.factors.fos_slide_after for section in sections),
        lowest(section.factors.fos_search for section in sections),
        lowest((section.factors.fos_after for section in sections), all_needed=True),
    )


def _strip(body: Body) -> float:
    east, north = body.direction
    return float(np.ptp(shapely.get_coordinates(body.slide.outline) @ (-north, east)) / _STRIPS)


def worse_nearby(site: Site, masses: Sequence[SlideMass]) -> list[SlideMass]:
    """On rough ground a line a little beside or askew of the worst may be worse still."""
    solved = [mass for mass in masses if mass.fos > 0]
    if not solved:
        return []
    worst = min(solved, key=lambda mass: mass.fos)
    body = worst.crossing.body
    aside = np.array([-body.direction[1], body.direction[0]]) * _strip(body) / 2
    lines = [
        translate(rotate(worst.line, turn), *(shift * aside))
        for turn in (-_TURN, 0, _TURN)
        for shift in (-1, 0, 1)
        if turn or shift
    ]
    # A line that leaves by a flank cuts only a part of the slide.
    whole = (
        mass
        for mass in slide_masses(site, body.slide, lines, long_term=False)
        if np.ptp(mass.x) > 0.9 * np.ptp(worst.x) and mass.fos < 0.998 * worst.fos
    )
    return sorted(whole, key=lambda mass: mass.fos)[:1]


def _creeps(mass: SlideMass) -> bool:
    static = mass.stretch.section
    if all(material.cohesion_structural is None for material in static.materials):
        return False
    threshold = lower_factor(cut(static.with_materials(Material.at_creep_threshold), mass.surface))
    return threshold < min(1, 0.999 * lower_factor(cut(static, mass.surface)))
