"""The sections on which a measure is designed, and the check of the slope once it is built."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from shapely.affinity import rotate, translate
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...arrays import Array, Numbers
from ...errors import InputError
from ...maps.assessment import Assessment, assess
from ...maps.criteria import Criteria
from ...maps.flags import OK
from ...maps.line_results import Row, record_of
from ...maps.relief import Relief
from ...maps.slide_lines import analysed_lines, slide_lines
from ...site.bodies import Body, body_of
from ...site.cutting import Crossing, Stretch, cut_along
from ...site.model import Landslide, Site
from ...site.patches import holds
from ...site.trace import Trace
from ...stability.analysis import checks_for
from ...stability.findings import FOS_CAP, Slip
from ...stability.maslov_berer import horizontal_forces, maslov_berer
from ...stability.material import Material
from ...stability.methods import METHODS
from ...stability.rigorous import spencer
from ...stability.section import Section
from ...stability.section_json import section_json
from ...stability.slices import Slices, cut
from ...stability.surfaces import Surfaces, given_polyline

STRENGTHS = ("auto", "full", "long_term")
# Measures aim this much above the required factor, for the ground between their sections.
AIM = 1.01
_STRIPS = 7
# How far a fall line may stray from the direction of movement, degrees.
_TURN = 7


@dataclass(frozen=True, eq=False)
class SlideSection:
    """A landslide's own surface on a line that runs downhill, with the design's strength and kh."""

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
        """Maslov-Berer's H and T of each slice, head first. One that cannot climb gives no T."""
        pushing, holding = horizontal_forces(self.slices)
        return pushing[:, 0] * (self.slices.direction[0] > 0), np.nan_to_num(holding[:, 0])

    @cached_property
    def forces_along(self) -> tuple[Array, Array]:
        """What drives each slice along its base, and what resists, with no forces between them."""
        s = self.slices
        normal = np.maximum(
            s.vertical * s.cos - s.horizontal * s.sin - s.pore_pressure * s.length, 0
        )
        driving = (s.vertical * s.sin + s.horizontal * s.cos) * (s.direction > 0)
        return driving[:, 0], (normal * s.tan_friction + s.cohesion * s.length)[:, 0]

    @property
    def x(self) -> Array:
        return self.surface.x[:, 0]

    def base_at(self, x: Numbers) -> Numbers:
        return np.interp(x, self.x, self.surface.z[:, 0])

    def in_slice(self, values: Numbers, x: float) -> float:
        """What a column of the slice table holds at `x`."""
        index = np.searchsorted(self.x[1:-1], x, side="right")
        return float(np.broadcast_to(values, self.slices.sin.shape)[index, 0])

    @property
    def flags(self) -> set[str]:
        body, ends = self.crossing.body, self.section.x[[0, -1]]
        conditions = {
            "peak_strength": body.slide.slip_material is None,
            "estimated_depth": body.basis == "estimated",
            "truncated": self.x[0] <= ends[0] or self.x[-1] >= ends[1],
            "long_term": self.long_term,
        }
        return {*self.stretch.flags, *(name for name, met in conditions.items() if met)}


@dataclass(frozen=True, eq=False)
class Recheck:
    """A line analysed as a zoning would, with any kh, for the masses that reach some ground."""

    line: LineString
    found: Assessment
    # The lowest factor of any searched or mapped mass there; NaN if none was solved.
    fos: float
    # The searched ones that are the worst somewhere, worst first.
    slips: Sequence[Slip]


def lower_factor(slices: Slices) -> float:
    """The lower of Maslov-Berer and Spencer, capped; NaN if neither solves."""
    return float(np.minimum(np.fmin(maslov_berer(slices), spencer(slices))[0], FOS_CAP))


def lowest(factors: Sequence[float]) -> float:
    """NaN if there are none, or if any is not known."""
    return float(np.min(factors)) if len(factors) else math.nan


def rounded_down(fos: float) -> float:
    """For a message, in which 1.297 must not read as 1.30."""
    return math.floor(100 * fos) / 100


def _design_lines(body: Body, criteria: Criteria) -> list[LineString]:
    """Lines evenly across a landslide, its axis first, and the others that a zoning would lay."""
    return slide_lines(body, _strip(body)) + analysed_lines(body, criteria.reach)[1:]


def slide_sections(
    site: Site, slide: Landslide, lines: Sequence[LineString], long_term: bool
) -> Iterator[SlideSection]:
    for line in lines:
        for natural in stretches_of(site, line):
            stretch = natural if site.softening is None else site.softening.applied(site, natural)
            for crossing in stretch.crossings:
                if crossing.body.slide.row == slide.row:
                    yield SlideSection(line, stretch, crossing, long_term, site.kh)


def design_sections(
    site: Site, slide: Landslide, criteria: Criteria, strength: str
) -> list[SlideSection]:
    """With `auto`, a landslide that creeps anywhere has its long-term strength throughout."""
    body = body_of(site, slide)
    lines = [] if body is None else _design_lines(body, criteria)
    sections = list(slide_sections(site, slide, lines, long_term=False))
    sections += _worse_nearby(site, sections)
    if strength == "long_term" or (strength == "auto" and any(map(_creeps, sections))):
        return [replace(section, long_term=True) for section in sections]
    return sections


def recheck(
    relief: Relief, criteria: Criteria, line: LineString, ground: BaseGeometry
) -> list[Recheck]:
    checks = []
    for stretch in stretches_of(relief.site, line):
        found = assess(relief, stretch, criteria)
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
        checks.append(Recheck(line, found, float(np.fmin.reduce(design.profile[inside])), slips))
    return checks


def section_rows(
    site: Site,
    criteria: Criteria,
    checks: Sequence[Recheck],
    before: Sequence[SlideSection],
    after: Sequence[SlideSection],
) -> list[tuple[Row, LineString]]:
    """A row for each line that was checked, which the section viewer can open."""
    rows = []
    for check in checks:
        was, now = ([s for s in group if s.line is check.line] for group in (before, after))
        record, own = record_of(site, check.found, criteria), [s.fos for s in now]
        fos = lowest([check.fos, *own])
        flags = {*check.found.stretch.flags}.union(*(s.flags for s in was))
        row = {
            "fos_before": lowest([s.fos for s in was]),
            "fos_slide_after": lowest(own),
            "fos_search": min(check.slips[0].fos, FOS_CAP) if check.slips else math.nan,
            "fos_after": fos,
            "status": "no factor: no method has a solution" if math.isnan(fos) else OK,
            "flags": flags | ({"below_required"} if fos < criteria.required_fos else set()),
            "model": section_json(record, checks_for(record.slips, METHODS[criteria.method])),
        }
        rows.append((row, check.line))
    return rows


def summed_up(rows: Sequence[Row]) -> Row:
    """The lowest of each factor on a measure's sections, and all their flags."""
    names = ("fos_before", "fos_slide_after", "fos_search")
    return {
        **{name: np.fmin.reduce([np.nan, *(row[name] for row in rows)]) for name in names},
        "fos_after": lowest([row["fos_after"] for row in rows]),
        "flags": set().union(*(row["flags"] for row in rows)),
    }


def stretches_of(site: Site, line: LineString) -> Sequence[Stretch]:
    try:
        return cut_along(site, Trace.of(line)).stretches
    except InputError:
        return ()


def _strip(body: Body) -> float:
    east, north = body.direction
    return float(np.ptp(shapely.get_coordinates(body.slide.outline) @ (-north, east)) / _STRIPS)


def _worse_nearby(site: Site, sections: Sequence[SlideSection]) -> list[SlideSection]:
    """On rough ground a line a little beside or askew of the worst may be worse still."""
    solved = [own for own in sections if own.fos > 0]
    if not solved:
        return []
    worst = min(solved, key=lambda own: own.fos)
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
        own
        for own in slide_sections(site, body.slide, lines, long_term=False)
        if np.ptp(own.x) > 0.9 * np.ptp(worst.x) and own.fos < 0.998 * worst.fos
    )
    return sorted(whole, key=lambda own: own.fos)[:1]


def _creeps(own: SlideSection) -> bool:
    static = own.stretch.section
    if all(material.cohesion_structural is None for material in static.materials):
        return False
    threshold = lower_factor(cut(static.with_materials(Material.at_creep_threshold), own.surface))
    return threshold < min(1, 0.999 * lower_factor(cut(static, own.surface)))
