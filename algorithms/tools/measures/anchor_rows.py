"""A row of ground anchors on a landslide."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ...maps.line_results import Row
from ...site.model import Site
from ...site.works.supports import SupportRow
from .anchor_formulas import anchor_efficiency, anchor_force, plates_for, safe_pressure
from .pile_loads import passive_resistance
from .row_places import Place, staggered, width_across
from .row_tiers import Sizing
from .thrust import between

# The bond starts past the slip surface by this share of the tendon in the slide, or by this many m.
_CLEAR_SHARE, _CLEAR_LENGTH = 0.2, 1.5


@dataclass(frozen=True)
class Anchors:
    # Degrees below the horizontal.
    inclination: float
    bond_length: float
    # Of one anchor, kN.
    capacity: float
    max_plate: float
    max_rows: int

    def support(self, line: BaseGeometry, places: Sequence[Place]) -> SupportRow:
        inside = max(map(self._to_slip_surface, places))
        free = inside + max(_CLEAR_SHARE * inside, _CLEAR_LENGTH)
        return SupportRow(line, 0.0, free + self.bond_length, self.inclination, self.bond_length)

    def demand(self, place: Place) -> float:
        """The lowest tier makes up what the others leave, and counts on the toe below it.

        The others take equal shares of the whole, but soil takes no tension, so they can hold no
        more than what lies above them.
        """
        own = place.own
        x = place.x - self._to_slip_surface(place) * math.cos(math.radians(self.inclination))
        dip = math.degrees(math.asin(own.in_slice(own.slices.sin, x)))
        friction = math.degrees(math.atan(own.in_slice(own.slices.tan_friction, x)))
        efficiency = anchor_efficiency(self.inclination, dip, friction)

        def force(start: float, end: float) -> float:
            driving, resisting = (between(own.x, f, start, end).sum() for f in own.forces_along)
            return anchor_force(driving, resisting, place.required, efficiency)

        whole = force(-math.inf, math.inf)
        if place.lowest:
            return max(force(place.start, math.inf), whole - place.held)
        return min(force(place.start, place.x), whole / place.tiers)

    def sized(self, site: Site, row: SupportRow, forces: Mapping[Place, float]) -> Sizing:
        """The section with the greatest force sets the spacing, and the softest soil the plates."""
        worst = max(forces, key=lambda place: forces[place])
        soil = min((place.mass for place in forces), key=safe_pressure)
        fields: Row = {"plate_pressure": safe_pressure(soil)}
        if not soil.cohesion:
            refusal = InputError("not feasible: the soil has no cohesion to bear a plate")
            return Sizing(fields, refusal)
        push = math.cos(math.radians(self.inclination))
        if any(push * f > passive_resistance(p.thickness, p.mass) for p, f in forces.items()):
            refusal = InputError(
                "not feasible: the pull would heave the soil above the row; add a tier, or move it "
                "to where the slide is thicker"
            )
            return Sizing(fields, refusal)
        most = min(self.capacity, self.max_plate**2 * safe_pressure(soil))
        layouts = (
            plates_for(row.force, worst.thickness, soil, rows, most)
            for rows in range(1, self.max_rows + 1)
        )
        plates = next((p for p in layouts if p.width <= p.spacing), None)
        if plates is None:
            refusal = InputError(
                "not feasible: the plates would overlap even in {rows} rows; raise max_rows or "
                "capacity, or add a tier",
                rows=self.max_rows,
            )
            return Sizing(fields, refusal)

        body = worst.own.crossing.body
        width = width_across(row.line, body)
        count = plates.rows * math.ceil(width / plates.spacing)
        fields |= {
            "count": count,
            "rows": plates.rows,
            "spacing": plates.spacing,
            "load": plates.load,
            "plate_width": plates.width,
            "drilling_m": count * row.length,
        }
        own = {"length": row.length, "load": plates.load}
        points = staggered(site, row.line, body, count, plates.rows, plates.spacing)
        return Sizing(fields, None, [({**own, "rank": rank}, point) for rank, point in points])

    def _to_slip_surface(self, place: Place) -> float:
        """Along the tendon, to where it leaves the slide for good, m."""
        own, angle = place.own, math.radians(self.inclination)
        x = np.append(own.x[own.x < place.x], place.x)
        above = place.top - (place.x - x) * math.tan(angle) - own.base_at(x)
        first = int(np.argmax(above > 0))
        left = (
            np.interp(0, above[first - 1 : first + 1], x[first - 1 : first + 1]) if first else x[0]
        )
        return float(place.x - left) / math.cos(angle)
