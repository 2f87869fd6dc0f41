"""The tiers of piles or anchors on one landslide, each with its force, from the head down."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from shapely.geometry import Point
from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ...maps.criteria import Criteria
from ...maps.line_results import Row
from ...site.model import Site
from ...site.works.supports import SAME_PLACE, SupportRow
from ...stability.methods import METHODS
from ...stability.section import Section
from ...stability.slices import cut
from ...stability.surfaces import Surfaces
from .row_places import Place
from .slide_sections import AIM, SlideSection, lower_factor
from .thrust import least_force


@dataclass(frozen=True)
class Sizing:
    """A row's own fields, and why it cannot be built if it cannot."""

    fields: Row
    refusal: InputError | None = None
    points: Sequence[tuple[Row, Point]] = ()


class Structure(Protocol):
    """A kind of row with the user's settings. Raises InputError where it cannot stand."""

    def support(self, line: BaseGeometry, places: Sequence[Place]) -> SupportRow:
        """Its length and inclination, with no force yet."""

    def demand(self, place: Place) -> float:
        """The force that the publication asks for, kN/m."""

    def sized(self, site: Site, row: SupportRow, forces: Mapping[Place, float]) -> Sizing: ...


@dataclass(frozen=True)
class DrawnRow:
    # Its row in the user's layer.
    index: int
    # The part that lies on the landslide.
    line: BaseGeometry
    structure: Structure
    # The user's own, in place of the computed one, kN/m.
    force: float | None = None


@dataclass(frozen=True)
class Tier:
    drawn: DrawnRow
    places: Sequence[Place]
    # With no force unless it is needed and can be built.
    support: SupportRow
    sizing: Sizing


def sized_tiers(
    site: Site,
    criteria: Criteria,
    sections: Sequence[SlideSection],
    drawn: Sequence[DrawnRow],
    raised: Mapping[tuple[int, int], float],
) -> list[Tier]:
    """A tier that cannot be built leaves its thrust to the next."""
    east, north = sections[0].crossing.body.direction
    azimuth = math.degrees(math.atan2(east, north)) % 360
    tiers: list[Tier] = []
    for row in drawn:
        places = [
            _place(own, met[0], criteria.required_fos, drawn, tiers)
            for own in sections
            if (met := _met(row.line, own))
        ]
        support = SupportRow(row.line, 0.0, 0.0)
        try:
            _check_course(row, places, sections)
            support = replace(row.structure.support(row.line, places), azimuth=azimuth)
            if row.force is not None:
                thickest = max(places, key=lambda place: place.thickness)
                forces = {replace(thickest, given=row.force): row.force}
            else:
                forces = {
                    p: max(_force(row, support, p, tiers), raised.get((row.index, id(p.own)), 0))
                    for p in places
                }
            sizing = _sizing(site, row, support, forces)
        except InputError as error:
            sizing = Sizing({}, error)
        force = 0.0 if sizing.refusal else sizing.fields["force_needed"]
        support = replace(support, force=force, length=sizing.fields.get("length", support.length))
        tiers.append(Tier(row, places, support, sizing))
    return tiers


def _place(
    own: SlideSection, x: float, required: float, drawn: Sequence[DrawnRow], above: Sequence[Tier]
) -> Place:
    """Rows that join end to end are one tier."""
    others = [at for row in drawn for at in _met(row.line, own) if abs(at - x) > SAME_PLACE]
    built = {at: row.force for row, at in built_on(above, own) if at < x - SAME_PLACE}
    start, last = max(built, default=-math.inf), all(at < x for at in others)
    return Place(own, x, required, start, last, len(others) + 1, sum(built.values()))


def _met(line: BaseGeometry, own: SlideSection) -> list[float]:
    crossings = SupportRow(line, 0.0, 0.0).crossings(own.stretch)
    return [x for x, _ in crossings if own.x[0] < x < own.x[-1]]


def built_on(tiers: Sequence[Tier], own: SlideSection) -> list[tuple[SupportRow, float]]:
    return [(t.support, p.x) for t in tiers if t.support.force for p in t.places if p.own is own]


def _check_course(row: DrawnRow, places: Sequence[Place], sections: Sequence[SlideSection]) -> None:
    if not places:
        raise InputError(
            "not sized: the row meets none of the landslide's sections; draw it across the "
            "movement, from flank to flank"
        )
    if any(len(_met(row.line, own)) > 1 for own in sections):
        raise InputError("not sized: the row doubles back; draw each tier as a line of its own")


def _force(row: DrawnRow, support: SupportRow, place: Place, above: Sequence[Tier]) -> float:
    """What the publication asks, or more if the whole slide needs it by either of its methods."""
    own = place.own
    if own.fos >= place.required:
        return 0.0
    force = row.structure.demand(place)
    # No force on the row would hold a toe that slides away from it.
    if math.isinf(force) or not place.lowest or place.fos_below < place.required:
        return force
    section = own.section
    for tier, x in built_on(above, own):
        if x <= place.start:
            section = _held(section, tier, x)
    return force_enough(section, own.surface, support, place, force, None)


def _held(section: Section, row: SupportRow, x: float) -> Section:
    return replace(section, supports=section.supports + row.supports(section, x))


def force_enough(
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


def _sizing(
    site: Site, row: DrawnRow, support: SupportRow, forces: Mapping[Place, float]
) -> Sizing:
    force = max(forces.values())
    if math.isinf(force):
        raise InputError("not feasible: no force in this direction would hold the slide")
    if not force:
        return Sizing({"force_needed": 0.0, "count": 0, "flags": {"not_needed"}})
    loaded = {place: own for place, own in forces.items() if own > 0}
    sizing = row.structure.sized(site, replace(support, force=force), loaded)
    return replace(sizing, fields={**sizing.fields, "force_needed": force})
