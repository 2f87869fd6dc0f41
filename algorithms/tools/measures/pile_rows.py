"""A row of bored piles on a landslide, and the places along a section where one could stand."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry import Point
from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ...maps.line_results import Row
from ...site.model import Site
from ...site.patches import holds
from ...site.works.supports import SupportRow
from ...stability.slices import cut
from ...stability.surfaces import given_polyline
from . import pile_embedment as bed
from . import pile_loads as loads
from .row_places import Place, staggered, width_across
from .row_tiers import Sizing
from .slide_sections import SlideSection, lower_factor

# The thicknesses of slide for which the guide recommends bored piles, m.
_BORED = (5.0, 12.0)
_PLACES = 30
# A row is flagged if more than this share of its piles stand outside the landslide.
_OFF_SLIDE = 0.1


@dataclass(frozen=True)
class Piles:
    pile: bed.Pile
    head: str
    # The most that a pile may move at the slip surface, m.
    shift: float
    flow_factor: float
    max_rows: int

    def support(self, line: BaseGeometry, places: Sequence[Place]) -> SupportRow:
        embedment = self.pile.embedment
        return SupportRow(line, 0.0, max(p.thickness for p in places) + embedment, 0.0, embedment)

    def demand(self, place: Place) -> float:
        return place.thrust

    def limits(self, place: Place) -> dict[str, float]:
        """The load that one pile can take there by each criterion, kN; NaN if it is not known."""
        pile, thickness = self.pile, place.thickness
        dip = math.degrees(math.asin(place.own.in_slice(place.own.slices.sin, place.x)))
        firm = place.soil(thickness, thickness + pile.embedment)
        return {
            "flow": loads.flow_load(pile.diameter, thickness, place.mass, self.flow_factor),
            "soil": loads.ultimate_load(pile.diameter, thickness, dip, place.mass),
            "shift": bed.lateral_capacity(pile, thickness, self.shift),
            "bed": bed.bed_capacity(pile, thickness, firm),
        }

    def sized(self, site: Site, row: SupportRow, forces: Mapping[Place, float]) -> Sizing:
        """The section that needs the most piles in a metre sets the whole row."""
        pile, limits = self.pile, {place: self.limits(place) for place in forces}
        least = {place: float(np.nanmin([*own.values()])) for place, own in limits.items()}
        worst = min(forces, key=lambda place: least[place] / forces[place])
        thickness, body = row.length - row.embedment, worst.own.crossing.body
        conditions = {
            "flow_unchecked": any(math.isnan(own["flow"]) for own in limits.values()),
            "thickness_untried": not _BORED[0] <= thickness <= _BORED[1],
        }
        fields: Row = {
            **{f"load_{name}": load for name, load in limits[worst].items()},
            "governs": next(name for name, load in limits[worst].items() if load == least[worst]),
            "diameter": pile.diameter,
            "fos_tips": np.fmin.reduce([_through_tips(place, row.length) for place in forces]),
            "riding_margin": min(place.riding() for place in forces),
            "flags": {name for name, met in conditions.items() if met},
        }
        if least[worst] < 1e-6:
            refusal = InputError(
                "not feasible: the soil has no strength to bear on a pile, and would flow between "
                "them at any spacing"
            )
            return Sizing(fields, refusal)
        width = width_across(row.line, body)
        layout = loads.pile_layout(forces[worst], width, least[worst], pile.diameter)
        fields |= {"rows": layout.rows, "tiers": math.ceil(layout.rows / self.max_rows)}
        if layout.rows > self.max_rows:
            refusal = InputError(
                "not feasible: it would take {rows} rows of piles, and max_rows is {most}; use at "
                "least {tiers} tiers, thicker piles, anchors or drainage",
                rows=layout.rows,
                most=self.max_rows,
                tiers=fields["tiers"],
            )
            return Sizing(fields, refusal)
        if fields["riding_margin"] < 0:
            refusal = InputError(
                "not feasible: the soil would ride over the row; add a tier above it, or move it "
                "to where the slide is thicker"
            )
            return Sizing(fields, refusal)

        ranks, points = zip(
            *staggered(site, row.line, body, layout.count, layout.rows, layout.pitch)
        )
        x, y, top = shapely.get_coordinates(points, include_z=True).T
        depths = np.where(holds(body.slide.outline, x, y), body.thickness(x, y, top), 0.0)
        if (depths == 0).mean() > _OFF_SLIDE:
            fields["flags"].add("off_slide")
        # The slide may be thicker under the lower ranks than under the line.
        deepest = float(np.nanmax([thickness, *depths]))
        length = deepest + row.embedment
        fields |= self._strains({p: f * width / layout.count for p, f in forces.items()}) | {
            "count": layout.count,
            "spacing": layout.spacing,
            "pitch": layout.pitch,
            "length": length,
            "drilling_m": layout.count * length,
            "concrete_m3": layout.count
            * loads.concrete_volume(pile.diameter, deepest, row.embedment),
        }
        own = {"length": length, "load": fields["load"]}
        rows = ({**own, "rank": rank, "thickness": depth} for rank, depth in zip(ranks, depths))
        return Sizing(fields, None, list(zip(rows, points)))

    def _strains(self, shares: Mapping[Place, float]) -> Row:
        """The worst load, moment and shifts, from the load on one pile at each place."""
        cases = [(self.pile, load, place.thickness) for place, load in shares.items()]
        at_slip, _, at_head = np.max([bed.movements(*case) for case in cases], axis=0)
        return {
            "load": max(shares.values()),
            "moment": max(bed.greatest_moment(*case, self.head) for case in cases),
            "shift_slip_mm": 1000 * at_slip,
            "shift_head_mm": 1000 * at_head if self.head == "free" else None,
        }

    def places_along(self, own: SlideSection, required: float) -> Iterator[tuple[Row, Point]]:
        """What a single row would take at each of a section's places, with the cheapest marked."""
        at = np.linspace(own.x[0], own.x[-1], _PLACES + 2)[1:-1]
        rows = [self._place_row(Place(own, float(x), required)) for x in at]
        holding = [row for row in rows if row["verdict"] == "feasible"]
        if holding:
            min(holding, key=lambda row: row["concrete_m3_m"])["verdict"] = "cheapest"
        return zip(rows, map(Point, zip(*own.stretch.trace.points(at))))

    def _place_row(self, place: Place) -> Row:
        pile, load = self.pile, float(np.nanmin([*self.limits(place).values()]))
        in_a_metre = place.thrust / load if load > 1e-6 else math.inf
        rows = np.ceil(in_a_metre * loads.least_spacing(pile.diameter))
        verdicts = {
            "not_needed": place.own.fos >= place.required,
            "toe_unheld": place.fos_below < place.required or not place.thrust,
            "too_many_rows": rows > self.max_rows,
            "rides_over": place.riding() < 0,
            "feasible": True,
        }
        one = loads.concrete_volume(pile.diameter, place.thickness, pile.embedment)
        return {
            "chainage": place.x,
            "thrust": place.thrust,
            "thickness": place.thickness,
            "fos_below": place.fos_below,
            "rows": rows,
            "concrete_m3_m": in_a_metre * one,
            "verdict": next(name for name, met in verdicts.items() if met),
        }


def _through_tips(place: Place, length: float) -> float:
    """The factor of the slide deepened to pass through the tips. The pile guide, clause 6.6."""
    own = place.own
    room = np.where(own.x < place.x, place.x - own.x[0], own.x[-1] - place.x)
    sag = (length - place.thickness) * (1 - ((own.x - place.x) / room) ** 2)
    points = np.column_stack([own.x, own.base_at(own.x) - sag])
    # The bed has not crept, so it keeps its full strength.
    section = own.stretch.section
    return lower_factor(cut(section, given_polyline(section, points, open_ends=True), kh=own.kh))
