"""Where a row of piles or anchors meets a section: the thrust and the soils there."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry import Point
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...geodata.shapes import parts_of
from ...site.bodies import Body
from ...site.model import Site
from ...stability.findings import FOS_CAP
from ...stability.material import RIGID_BEDROCK, WATER_UNIT_WEIGHT, Material
from .pile_loads import overtopping_margin
from .sections import SlideMass
from .thrust import between, force_ratio, running_thrust

_DEPTHS = (np.arange(8) + 0.5) / 8
_WEDGES = 60


@dataclass(frozen=True, eq=False)
class Place:
    mass: SlideMass
    x: float
    required: float
    # The x of the tier above, at which the thrust starts again.
    start: float = -math.inf
    # No other row lies below it on this section.
    is_lowest: bool = True
    # How many rows are drawn across this section.
    tiers: int = 1
    # The force of the tiers above it, kN/m.
    held: float = 0.0
    # The user's own force for the row, in place of the computed thrust.
    given: float | None = None

    @cached_property
    def top(self) -> float:
        return float(self.mass.section.ground_at(np.array(self.x)))

    @cached_property
    def thickness(self) -> float:
        return max(self.top - float(self.mass.base_at(self.x)), 1e-3)

    @cached_property
    def diagram(self) -> Array:
        """The thrust at each edge of the slices; constant beyond the row."""
        pushing, holding = (between(self.mass.x, f, self.start, self.x) for f in self.mass.forces)
        return running_thrust(pushing, holding, self.required)

    @property
    def thrust(self) -> float:
        return float(self.diagram[-1])

    @cached_property
    def fos_below(self) -> float:
        """Of the slide below the row, by itself."""
        forces = (between(self.mass.x, f, self.x, math.inf) for f in self.mass.forces)
        return min(force_ratio(*forces), FOS_CAP)

    @cached_property
    def sliding_soil(self) -> Material:
        return self.soil(0.0, self.thickness)

    def soil(self, top: float, bottom: float) -> Material:
        """The mean of the ground between two depths, with its buoyant weight under water.

        Rigid bedrock has no strength to take a mean of, so it counts only if there is nothing else.
        """
        mass, levels = self.mass, self.top - top - (bottom - top) * _DEPTHS
        section, water = mass.stretch.section, mass.section.water
        levels = levels[[found != RIGID_BEDROCK for found in self._materials_at(levels)]]
        if not len(levels):
            if top > 0:
                return RIGID_BEDROCK
            # The slip surface is then the only soil that the slide has.
            levels = np.array([self.top - self.thickness])
        soils = [material.straightened(bottom) for material in self._materials_at(levels)]
        wet = levels < (-np.inf if water is None else np.interp(self.x, section.x, water.line))
        weights = [
            max(m.saturated_weight - WATER_UNIT_WEIGHT, 0.0) if under else m.unit_weight
            for m, under in zip(soils, wet)
        ]
        brittle = [m.cohesion_structural for m in soils if m.cohesion_structural is not None]
        # Only the sliding soil has lost its structural cohesion.
        if mass.long_term and bottom <= self.thickness:
            soils = [m.long_term() for m in soils]
        cohesion, friction = np.mean([(m.cohesion, m.friction) for m in soils], axis=0)
        structural = float(np.mean(brittle)) if len(brittle) == len(soils) else None
        return Material("", float(np.mean(weights)), cohesion, friction, None, structural)

    @cached_property
    def _layer_tops(self) -> Array:
        section = self.mass.stretch.section
        return np.array([np.interp(self.x, section.x, top) for top in section.tops])

    def _materials_at(self, levels: Array) -> list[Material]:
        section = self.mass.stretch.section
        layers = np.maximum((self._layer_tops[:, None] >= levels).sum(axis=0) - 1, 0)
        fills = section.fills[layers, np.searchsorted(section.x[1:-1], self.x)]
        return [section.materials[fill] for fill in fills]

    def overtopping_margin(self) -> float:
        """Against soil sliding over the row, kN/m. A given thrust grows linearly to the row."""
        mass = self.mass
        start = min(max(self.start, mass.x[0]), self.x - 1e-3)
        # The weakest wedges are a few thicknesses long, so the points crowd towards the row.
        x = self.x - (self.x - start) * np.linspace(1, 0, _WEDGES) ** 2
        if self.given is None:
            behind = np.interp(x, np.minimum(mass.x, self.x), self.diagram)
        else:
            behind = np.interp(x, (start, self.x), (0, self.given))
        return overtopping_margin(
            x, mass.section.ground_at(x), mass.base_at(x), behind, self.sliding_soil
        )


def width_across(line: BaseGeometry, body: Body) -> float:
    """The width of slope that a line covers, square to the movement, m."""
    return float(sum(np.abs(steps).sum() for _, steps in _steps_across(line, body)))


def staggered(
    site: Site, line: BaseGeometry, body: Body, count: int, rows: int, pitch: float
) -> Iterator[tuple[int, Point]]:
    """Points on the ground with their rank. Each rank lies `pitch` further downhill."""
    parts = list(_steps_across(line, body))
    starts = np.vstack([points[:-1] for points, _ in parts])
    moves = np.vstack([np.diff(points, axis=0) for points, _ in parts])
    widths = np.abs(np.concatenate([steps for _, steps in parts]))
    ends = np.cumsum(widths)
    for rank in range(rows):
        number = len(range(rank, count, rows))
        shift = 0.5 if rows == 1 else 0.25 + 0.5 * (rank % 2)
        across = (np.arange(number) + shift) * ends[-1] / max(number, 1)
        i = np.searchsorted(ends, across)
        points = starts[i] + moves[i] * (1 - (ends[i] - across) / widths[i])[:, None]
        x, y = (points + rank * pitch * np.array(body.direction)).T
        yield from ((rank + 1, Point(*p)) for p in zip(x, y, site.terrain.sample(x, y)))


def _steps_across(line: BaseGeometry, body: Body) -> Iterator[tuple[Array, Array]]:
    east, north = body.direction
    for part in parts_of(line, "LineString"):
        points = shapely.get_coordinates(part)
        yield points, np.diff(points @ (-north, east))
