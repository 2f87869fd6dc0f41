"""The steps that rows of piles and of anchors share: sizing, and a new check of the slope."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from shapely.geometry import LineString, Point

from ...maps.criteria import Criteria
from ...maps.line_results import Row
from ...maps.relief import Relief
from ...site.model import Site
from ...site.works.supports import supported
from .row_tiers import DrawnRow, Tier, force_enough, sized_tiers
from .row_verdicts import side_of, tier_row
from .slide_sections import (
    AIM,
    Recheck,
    SlideSection,
    lowest,
    recheck,
    section_rows,
    slide_sections,
    summed_up,
)

_ROUNDS = 2


@dataclass(frozen=True)
class HeldSlide:
    """Rows hold `flags` as a set, and what falls short as `reason`."""

    # By the row in the user's layer.
    rows: Mapping[int, Row]
    points: Mapping[int, Sequence[tuple[Row, Point]]] = field(default_factory=dict)
    sections: Sequence[tuple[Row, LineString]] = ()


def hold_slide(
    site: Site, criteria: Criteria, before: Sequence[SlideSection], drawn: Sequence[DrawnRow]
) -> HeldSlide:
    body = before[0].crossing.body
    drawn = sorted(drawn, key=lambda row: np.dot(row.line.centroid.coords[0], body.direction))
    lines = list({id(own.line): own.line for own in before}.values())

    def checked(tiers: Sequence[Tier]) -> tuple[Site, list[Recheck]]:
        held = supported(site, [tier.support for tier in tiers if tier.support.force])
        relief, outline = Relief(held), body.slide.outline
        return held, [c for line in lines for c in recheck(relief, criteria, line, outline)]

    raised: dict[tuple[int, int], float] = {}
    tiers = sized_tiers(site, criteria, before, drawn, raised)
    held, checks = checked(tiers)
    for _ in range(_ROUNDS):
        if not (more := _for_searched_masses(tiers, checks, criteria)):
            break
        stronger = sized_tiers(site, criteria, before, drawn, raised | more)
        if any(b.sizing.refusal and not a.sizing.refusal for a, b in zip(tiers, stronger)):
            break
        firmer, again = checked(stronger)
        if lowest([c.fos for c in again]) < lowest([c.fos for c in checks]):
            break
        tiers, raised, held, checks = stronger, raised | more, firmer, again

    after = list(slide_sections(held, body.slide, lines, before[0].long_term))
    sections = section_rows(held, criteria, checks, before, after)
    whole = summed_up([row for row, _ in sections])
    return HeldSlide(
        {t.drawn.index: tier_row(t, tiers, whole, checks, criteria, body) for t in tiers},
        {tier.drawn.index: tier.sizing.points for tier in tiers},
        sections,
    )


def _for_searched_masses(
    tiers: Sequence[Tier], checks: Sequence[Recheck], criteria: Criteria
) -> dict[tuple[int, int], float]:
    """Greater forces, by row and section, where a weak mass passes through a row."""
    raised: dict[tuple[int, int], float] = {}
    for check in checks:
        for slip in (slip for slip in check.slips if slip.fos < criteria.required_fos):
            side, tier, place = side_of(tiers, check, slip)
            if side != "through" or tier is None or place is None:
                continue
            if tier.drawn.force is None and tier.sizing.refusal is None:
                section = replace(check.found.stretch.section, kh=place.own.kh)
                key = tier.drawn.index, id(place.own)
                more = force_enough(section, slip.surface, tier.support, place, 0.0, slip.method)
                raised[key] = max(raised.get(key, 0.0), AIM * (tier.support.force + more))
    return raised
