"""The tiers of piles or anchors on one landslide: their forces, and their check as built."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import nan
from typing import Protocol

import numpy as np
from shapely.geometry import Point
from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ...maps.criteria import Criteria
from ...maps.flags import Flags, flags_where
from ...report.numbers import factor_text
from ...site.model import Site
from ...site.works.supports import SAME_PLACE, SupportRow, supported
from ...stability.findings import Slip, lowest
from ...stability.masses import support_reach
from ...stability.methods import METHODS
from ...stability.section import Section
from ...stability.slices import cut
from ...stability.surfaces import Surfaces
from .measure import Outcome
from .places import Place, width_across
from .sections import (
    AIM,
    CheckedSection,
    Factors,
    Recheck,
    SlideMass,
    checked_sections,
    lower_factor,
    lowest_factors,
    oblique_lines,
    recheck,
    slide_masses,
)
from .thrust import least_force

# How often the forces may be raised for searched masses.
_ROUNDS = 2
# A mass that would need rows this many times as strong is better held by another tier.
_MOST_GAIN = 3.0
_SKEW = math.cos(math.radians(30))
# Forces that searched masses need, by the row's index and the section, kN/m.
RaisedForces = dict[tuple[int, SlideMass], float]


@dataclass(frozen=True)
class Member:
    """One pile or anchor."""

    point: Point
    rank: int
    length: float
    load: float
    thickness: float = nan


@dataclass(frozen=True)
class RowDesign:
    """What piles and anchors have in common, as far as the design got. NaN is "not known"."""

    # Why it cannot be built.
    refusal: InputError | None = None
    flags: Flags = frozenset()
    force_needed: float = nan
    count: int | None = None
    rows: int | None = None
    spacing: float = nan
    load: float = nan
    drilling_m: float = nan
    # Of the slide deepened to pass through the tips.
    fos_tips: float = nan
    members: Sequence[Member] = ()


class Structure(Protocol):
    """A kind of row with the user's settings. Raises InputError where it cannot stand."""

    def support(self, line: BaseGeometry, places: Sequence[Place]) -> SupportRow:
        """Its length and inclination, with no force yet."""

    def demand(self, place: Place) -> float:
        """The force that the publication asks for, kN/m."""

    def sized(self, site: Site, row: SupportRow, forces: Mapping[Place, float]) -> RowDesign: ...


@dataclass(frozen=True)
class DrawnRow:
    # Its row in the user's layer.
    index: int
    # The part that lies on the landslide.
    line: BaseGeometry
    structure: Structure
    # The user's own, in place of the computed one, kN/m.
    force: float | None = None
    # The least that a map of the slope as built has shown it to need, kN/m.
    least_force: float = 0.0


@dataclass(frozen=True)
class Tier:
    drawn: DrawnRow
    places: Sequence[Place]
    # With no force unless it is needed and can be built.
    support: SupportRow
    design: RowDesign


@dataclass(frozen=True, eq=False)
class SizedRow(Outcome):
    design: RowDesign = field(default_factory=RowDesign)
    tier: int | None = None
    force: float = 0.0
    inclination: float = nan
    length: float = nan
    embedment: float = nan
    azimuth: float | None = None
    width: float = nan
    thrust: float = nan
    thickness: float = nan
    fos_below: float = nan
    # Of the parts of the slide that could leave by a flank, past the ends of the row.
    fos_oblique: float = nan


@dataclass(frozen=True)
class HeldSlide:
    before: Sequence[SlideMass]
    # By the row in the user's layer.
    rows: Mapping[int, SizedRow]
    sections: Sequence[CheckedSection] = ()
    # The rows that are built.
    supports: Sequence[SupportRow] = ()

    @property
    def reached(self) -> bool:
        return all(row.reached for row in self.rows.values())


def hold_slide(
    site: Site, criteria: Criteria, before: Sequence[SlideMass], drawn: Sequence[DrawnRow]
) -> HeldSlide:
    body = before[0].crossing.body
    drawn = sorted(drawn, key=lambda row: np.dot(row.line.centroid.coords[0], body.direction))
    lines = list({id(mass.line): mass.line for mass in before}.values())

    def checked(tiers: Sequence[Tier]) -> tuple[Site, list[Recheck]]:
        held = supported(site, [tier.support for tier in tiers if tier.support.force])
        outline = body.slide.outline
        return held, [c for line in lines for c in recheck(held, criteria, line, outline)]

    raised: RaisedForces = {}
    tiers = _sized_tiers(site, criteria, before, drawn, raised)
    held, checks = checked(tiers)
    for _ in range(_ROUNDS):
        if not (more := _for_searched_masses(tiers, checks, criteria)):
            break
        stronger = _sized_tiers(site, criteria, before, drawn, raised | more)
        if any(b.design.refusal and not a.design.refusal for a, b in zip(tiers, stronger)):
            break
        firmer, again = checked(stronger)
        was, now = (lowest((c.fos for c in group), all_needed=True) for group in (checks, again))
        if now < was:
            break
        tiers, raised, held, checks = stronger, raised | more, firmer, again

    after = list(slide_masses(held, body.slide, lines, before[0].long_term))
    sections = checked_sections(held, criteria, checks, before, after)
    factors, rows = lowest_factors(sections), {}
    for number, tier in enumerate(tiers, 1):
        design, support, width = tier.design, tier.support, width_across(tier.drawn.line, body)
        past = oblique_lines(body, tier.drawn.line) if support.force else []
        oblique = lowest(m.fos for m in slide_masses(held, body.slide, past, before[0].long_term))
        flags = flags_where(
            skew_row=width < _SKEW * tier.drawn.line.length,
            weak_flank=oblique < criteria.required_fos,
        )
        rows[tier.drawn.index] = SizedRow(
            reason=design.refusal or shortfall(tier, tiers, factors, checks, criteria.required_fos),
            feasible=design.refusal is None,
            factors=factors,
            flags=flags.union(design.flags, *(section.flags for section in sections)),
            design=design,
            tier=number,
            force=support.force,
            inclination=support.inclination,
            length=support.length or nan,
            embedment=support.embedment or nan,
            azimuth=support.azimuth,
            width=width,
            thrust=max((place.thrust for place in tier.places), default=nan),
            thickness=max((place.thickness for place in tier.places), default=nan),
            fos_below=_toe_factor([tier], tiers),
            fos_oblique=oblique,
        )
    return HeldSlide(before, rows, sections, [t.support for t in tiers if t.support.force])


def _sized_tiers(
    site: Site,
    criteria: Criteria,
    masses: Sequence[SlideMass],
    drawn: Sequence[DrawnRow],
    raised: RaisedForces,
) -> list[Tier]:
    """From the head down. A tier that cannot be built leaves its thrust to the next."""
    east, north = masses[0].crossing.body.direction
    azimuth = math.degrees(math.atan2(east, north)) % 360
    tiers: list[Tier] = []
    for row in drawn:
        places = [
            _place(mass, met[0], criteria.required_fos, drawn, tiers)
            for mass in masses
            if (met := _met(row.line, mass))
        ]
        support = SupportRow(row.line, 0.0, 0.0)
        try:
            _check_course(row, places, masses)
            support = replace(row.structure.support(row.line, places), azimuth=azimuth)
            if row.force is not None:
                thickest = max(places, key=lambda place: place.thickness)
                forces = {replace(thickest, given=row.force): row.force}
            else:
                forces = {
                    p: max(_force(row, support, p, tiers), raised.get((row.index, p.mass), 0))
                    for p in places
                }
                most = max(forces.values())
                if 0 < most < row.least_force:
                    forces = {p: force * row.least_force / most for p, force in forces.items()}
            design = _design(site, row, support, forces)
        except InputError as error:
            design = RowDesign(error)
        if design.members:
            support = replace(support, force=design.force_needed, length=design.members[0].length)
        tiers.append(Tier(row, places, support, design))
    return tiers


def _place(
    mass: SlideMass, x: float, required: float, drawn: Sequence[DrawnRow], above: Sequence[Tier]
) -> Place:
    """Rows that join end to end are one tier."""
    others = [at for row in drawn for at in _met(row.line, mass) if abs(at - x) > SAME_PLACE]
    built = {at: row.force for row, at in _built_on(above, mass) if at < x - SAME_PLACE}
    start, last = max(built, default=-math.inf), all(at < x for at in others)
    return Place(mass, x, required, start, last, len(others) + 1, sum(built.values()))


def _met(line: BaseGeometry, mass: SlideMass) -> list[float]:
    crossings = SupportRow(line, 0.0, 0.0).crossings(mass.stretch)
    return [x for x, _ in crossings if mass.x[0] < x < mass.x[-1]]


def _built_on(tiers: Sequence[Tier], mass: SlideMass) -> list[tuple[SupportRow, float]]:
    return [(t.support, p.x) for t in tiers if t.support.force for p in t.places if p.mass is mass]


def _check_course(row: DrawnRow, places: Sequence[Place], masses: Sequence[SlideMass]) -> None:
    if not places:
        raise InputError(
            "not sized: the row meets none of the landslide's sections; draw it across the "
            "movement, from flank to flank"
        )
    if any(len(_met(row.line, mass)) > 1 for mass in masses):
        raise InputError("not sized: the row doubles back; draw each tier as a separate line")


def _force(row: DrawnRow, support: SupportRow, place: Place, above: Sequence[Tier]) -> float:
    """The publication's force, or more if the whole slide needs it by Maslov-Berer or Spencer."""
    mass = place.mass
    if mass.fos >= place.required:
        return 0.0
    force = row.structure.demand(place)
    # No force on the row would hold a toe that slides away from it.
    if math.isinf(force) or not place.is_lowest or place.fos_below < place.required:
        return force
    section = mass.section
    for tier, x in _built_on(above, mass):
        if x <= place.start:
            section = _held(section, tier, x)
    return _force_enough(section, mass.surface, support, place, force, None)


def _held(section: Section, row: SupportRow, x: float) -> Section:
    return replace(section, supports=section.supports + row.supports(section, x))


def _force_enough(
    section: Section,
    surface: Surfaces,
    row: SupportRow,
    place: Place,
    start: float,
    method: str | None,
) -> float:
    def enough(force: float) -> bool:
        slices = cut(_held(section, replace(row, force=force), place.x), surface)
        fos = lower_factor(slices) if method is None else METHODS[method].factors(slices)[0]
        return not fos < AIM * place.required

    return least_force(enough, start, float(cut(section, surface).vertical.sum()))


def _design(
    site: Site, row: DrawnRow, support: SupportRow, forces: Mapping[Place, float]
) -> RowDesign:
    force = max(forces.values())
    if math.isinf(force):
        raise InputError("not feasible: no force in this direction would hold the slide")
    if not force:
        return RowDesign(flags=frozenset({"not_needed"}), force_needed=0.0, count=0)
    loaded = {place: needed for place, needed in forces.items() if needed > 0}
    design = row.structure.sized(site, replace(support, force=force), loaded)
    return replace(design, force_needed=force)


def _for_searched_masses(
    tiers: Sequence[Tier], checks: Sequence[Recheck], criteria: Criteria
) -> RaisedForces:
    """Greater forces, where a weak mass passes through a row."""
    raised: RaisedForces = {}
    for check in checks:
        for slip in (slip for slip in check.slips if slip.fos < criteria.required_fos):
            side, tier, place = _side_of(tiers, check, slip)
            if side != "through" or tier is None or place is None:
                continue
            if tier.drawn.force is None and tier.design.refusal is None:
                section = replace(check.found.stretch.section, kh=place.mass.kh)
                key = tier.drawn.index, place.mass
                more = _force_enough(section, slip.surface, tier.support, place, 0.0, slip.method)
                raised[key] = max(raised.get(key, 0.0), AIM * (tier.support.force + more))
    return raised


def gain_needed(checks: Sequence[Recheck], aim: float, kh: float) -> float:
    """The ratio by which all rows must be stronger for these sections; infinite if none will do."""
    gain = 1.0
    for check in checks:
        section = replace(check.found.stretch.section, kh=kh)
        for slip in [*(check.found.seismic or check.found.static).known, *check.slips]:
            if slip.fos < aim:
                enough = partial(_holds_with, section, slip, aim)
                gain = least_force(enough, gain, _MOST_GAIN)
            if math.isinf(gain):
                return gain
    return gain


def _holds_with(section: Section, slip: Slip, aim: float, gain: float) -> bool:
    supports = tuple(replace(each, force=gain * each.force) for each in section.supports)
    slices = cut(replace(section, supports=supports), slip.surface)
    fos = lower_factor(slices) if slip.of_landslide else METHODS[slip.method].factors(slices)[0]
    return bool(fos >= aim)


def _side_of(
    tiers: Sequence[Tier], check: Recheck, slip: Slip
) -> tuple[str, Tier | None, Place | None]:
    """Whether a mass passes beside, above, below, beneath or through the rows.

    For the last two, also the lowest tier that it meets, and where.
    """
    met = [(t, p) for t in tiers for p in t.places if p.mass.line is check.line]
    inside = [(t, p) for t, p in met if slip.x[0] < p.x < slip.x[-1]]
    if not inside:
        above = any(p.x >= slip.x[-1] for _, p in met)
        return "above" if above else "below" if met else "beside", None, None
    tier, place = inside[-1]
    section = place.mass.section
    grip = tier.support.supports(section, place.x)[0]
    level = np.interp(place.x - support_reach(section, grip), slip.x, slip.z)
    return "through" if level > grip.bottom else "beneath", tier, place


def _toe_factor(chosen: Sequence[Tier], tiers: Sequence[Tier]) -> float:
    """The lowest factor of the slide below the chosen tiers, where no lower one holds it."""
    places = (place for tier in chosen for place in tier.places)
    last = (p for p in places if all(x <= p.x for _, x in _built_on(tiers, p.mass)))
    return min((place.fos_below for place in last), default=nan)


def shortfall(
    tier: Tier, tiers: Sequence[Tier], factors: Factors, checks: Sequence[Recheck], required: float
) -> InputError | None:
    toe = _toe_factor([other for other in tiers if other.design.refusal is None], tiers)
    if toe < required and (tier.support.force or factors.fos_before < required):
        return InputError(
            "below the required factor: the slide below the row has {fos} by itself; move the "
            "row down, or add a tier below it",
            fos=factor_text(toe),
        )
    if tier.design.fos_tips < required:
        return _BY_SIDE["beneath"](factor_text(tier.design.fos_tips))
    if factors.fos_after >= required and "tips_unsolved" in tier.design.flags:
        return InputError(
            "not proved: the slip surface through the tips has no solution; move the row, or "
            "extend the DEM"
        )
    if factors.fos_after >= required:
        return None
    if math.isnan(factors.fos_after):
        return InputError("not proved: a section through the landslide has no solution")
    if any(other.design.refusal for other in tiers):
        return InputError("below the required factor: another tier cannot be built")
    check = min(checks, key=lambda check: check.fos)
    side = _side_of(tiers, check, check.slips[0])[0] if check.slips else "through"
    if factors.fos_slide_after <= factors.fos_after and side != "beside":
        side = "through"
    return _BY_SIDE[side](factor_text(factors.fos_after))


_BY_SIDE = {
    "above": lambda fos: InputError(
        "below the required factor: a mass above the row has {fos}; add a tier above it",
        fos=fos,
    ),
    "below": lambda fos: InputError(
        "below the required factor: a mass below the row has {fos}; add a tier below it",
        fos=fos,
    ),
    "beneath": lambda fos: InputError(
        "below the required factor: a mass that passes beneath the row has {fos}; give a longer "
        "embedment or bond_length, or drain or regrade the slope",
        fos=fos,
    ),
    "beside": lambda fos: InputError(
        "below the required factor: a flank that the row does not cross has {fos}; lengthen "
        "the row, or move it to where the slide is wider",
        fos=fos,
    ),
    "through": lambda fos: InputError(
        "below the required factor: the slide has {fos} even with the row; give it more force, "
        "or add a tier",
        fos=fos,
    ),
}
