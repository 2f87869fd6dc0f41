"""Rows of piles and anchors in plan, and the forces that they put on a section."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...geodata.shapes import parts_of
from ...stability.section import Section, Support
from ...stability.section_json import DECIMALS
from ..columns import GroundColumns
from ..model import Site
from ..patches import Patches
from ..stretch import Stretch
from ..trace import Trace

# A row's force is split into equal parts. Each acts only if this share of the embedment lies below
# the slip surface.
_EMBEDDED_SHARES = (0.9, 0.75, 0.5, 0.25)
# Crossings that are closer than this are one: the ends of two parts of a row, m.
SAME_PLACE = 0.01
_AT_END = 1e-6


@dataclass(frozen=True)
class SupportRow:
    line: BaseGeometry
    # kN for each metre of slope across `azimuth`.
    force: float
    # Of one pile or tendon, m.
    length: float
    # Of a tendon, degrees below the horizontal. With 0 they are upright piles.
    inclination: float = 0.0
    # The part of the length that is needed to carry the force, m.
    embedment: float = 0.0
    # Of the movement that it resists, degrees from north. By default, square to the line.
    azimuth: float | None = None

    @property
    def depths(self) -> list[float]:
        """Below the ground at the head, m: how deep each equal part of the force is anchored."""
        drop = math.sin(math.radians(self.inclination)) if self.inclination else 1.0
        embedded = _EMBEDDED_SHARES if self.embedment else (0.0,)
        return [(self.length - part * self.embedment) * drop for part in embedded]

    def supports(self, section: Section, x: float, share: float = 1.0) -> tuple[Support, ...]:
        """At one place of a section, the highest first."""
        top, depths = float(section.ground_at(np.array(x))), self.depths
        force = self.force * share / len(depths)
        return tuple(Support(x, force, round(top - d, DECIMALS), self.inclination) for d in depths)

    def crossings(self, stretch: Stretch) -> list[tuple[float, float]]:
        """Each x at which a section meets the row, and the share of the force along it.

        An end gives half, so that rows which join end to end count as one.
        """
        trace, (start, end) = stretch.trace, stretch.section.x[[0, -1]]
        path = trace.line(start, end)
        found: dict[float, float] = {}
        for part in parts_of(self.line, "LineString"):
            row = Trace.of(part)
            for point in parts_of(part.intersection(path), "Point"):
                x = round(float(start + path.project(point)), DECIMALS)
                along = part.project(point)
                east, north = row.tangents(np.array([along]))[:, 0]
                pull = (north, -east) if self.azimuth is None else heading(self.azimuth)
                share = abs(float(trace.tangents(np.array([x]))[:, 0] @ pull))
                share /= 2 if min(along, part.length - along) < _AT_END else 1
                x = next((other for other in found if abs(x - other) <= SAME_PLACE), x)
                found[x] = min(found.get(x, 0.0) + share, 1.0)
        return sorted(found.items())


@dataclass(frozen=True, eq=False)
class Supports:
    """Adds the force of each row to the sections that cross it."""

    rows: Patches[SupportRow]

    def applied(self, site: Site, stretch: Stretch) -> Stretch:
        section = stretch.section
        added = tuple(
            support
            for _, row in self.rows.touching(stretch.trace.line(*section.x[[0, -1]]))
            for x, share in row.crossings(stretch)
            for support in row.supports(section, x, share)
        )
        if not added:
            return stretch
        section = replace(section, supports=section.supports + added)
        return replace(stretch, section=section, flags=stretch.flags | {"supported"})

    def on_columns(self, site: Site, columns: GroundColumns) -> GroundColumns:
        """A row acts only along a line that crosses it: see `support_rows`."""
        return columns


def support_rows(site: Site, near: BaseGeometry) -> list[SupportRow]:
    overlays = (overlay for overlay in site.overlays if isinstance(overlay, Supports))
    return [row for overlay in overlays for _, row in overlay.rows.touching(near)]


def supported(site: Site, rows: list[SupportRow]) -> Site:
    overlay = Supports(Patches([shapely.force_2d(row.line) for row in rows], rows))
    return replace(site, overlays=(*site.overlays, overlay))


def heading(azimuth: float) -> tuple[float, float]:
    return math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))
