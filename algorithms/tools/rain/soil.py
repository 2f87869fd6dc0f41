"""The soil under each cell, from the site: its slope, layers and water, and its slip planes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from ...arrays import Array, Numbers
from ...errors import InputError
from ...geodata.grid import Grid, Window
from ...maps.sweep.ground import water_on
from ...site.model import Site
from ...site.soil_columns import ground_columns
from ...site.soil_depth import soil_depth_at
from ...stability.material import RIGID_BEDROCK, WATER_UNIT_WEIGHT, Material
from ...stability.strength_models import envelope_chord
from .infinite_slope import Planes, Scatter

# Of the soil's depth. Every contact within the soil is tried as well.
PLANE_SHARES = np.array([0.05, *np.linspace(0.1, 1, 10)], np.float32)[:, None]
# Thinner soil is bare rock, and thinner layers do not steer the water, m.
BARE, _THIN = 0.01, 0.03
_CONTACT = 1e-3
_NO_WATER = 1e6
# Jointed rock has the cohesion of a slope this high, m.
_RELIEF = 1000.0


@dataclass(frozen=True, eq=False)
class Soil:
    """Arrays end in (cells,). Depths are vertical metres below the ground."""

    materials: tuple[Material, ...]
    # Of the ground, tan δ.
    gradient: Array
    depth: Array
    # Infinite where no water is given, and negative under an artesian head.
    water_depth: Array
    submerged: Array
    # kPa.
    surcharge: Array
    # (layers, cells), from the top down. The last layer has no end.
    tops: Array
    fills: Array

    def part(self, cells: Array | slice) -> Soil:
        arrays = (field.name for field in fields(self)[1:])
        return replace(self, **{name: getattr(self, name)[..., cells] for name in arrays})

    @cached_property
    def cos_squared(self) -> Array:
        return 1 / (1 + self.gradient**2)

    @property
    def plane_depths(self) -> Array:
        """(planes, cells)."""
        return self._planes[0]

    def heads(self, water_depth: Array, gradient: Array | None = None) -> Array:
        """The pressure head on each plane, m. By default the water flows along the slope."""
        gradient = self.cos_squared if gradient is None else gradient
        return gradient * (self.plane_depths - np.minimum(water_depth, _NO_WATER))

    def planes(self, water_depth: Numbers, head: Array) -> Planes:
        """With soil that is saturated below `water_depth`, and this pressure head on each, m."""
        depths = self.plane_depths
        weight = self._above(depths, lambda m: m.unit_weight)
        if any(m.unit_weight_sat for m in self.materials):
            dry = np.minimum(depths, np.maximum(water_depth, 0), dtype=np.float32)
            for sign, depth in ((1, depths), (-1, dry)):
                weight += sign * self._above(depth, lambda m: m.saturated_weight - m.unit_weight)
        pressure = WATER_UNIT_WEIGHT * np.maximum(head, 0, dtype=np.float32)
        if any(m.ru for m in self.materials):
            pressure = np.maximum(pressure, self._on_planes(lambda m: m.ru) * weight)
        buoyancy: Numbers = 0.0
        if self.submerged.any():
            buoyancy = np.minimum(WATER_UNIT_WEIGHT * depths, weight) * self.submerged
            weight, pressure = weight - buoyancy, pressure * ~self.submerged
        load = weight + self.surcharge
        return Planes(self.gradient, load, *self._strength, pressure, buoyancy)

    def scatter(self) -> Scatter:
        return Scatter(
            self._above(self.plane_depths, lambda m: m.unit_weight_sd),
            self._on_planes(lambda m: m.cohesion_sd),
            np.radians(self._on_planes(lambda m: m.friction_sd)),
            self._on_planes(lambda m: m.cohesion_roots),
        )

    def conductance(self) -> Array:
        """The sum of each layer's permeability times its vertical thickness, m²/s."""
        thickness = self._thicknesses
        self._require("permeability", "recharge", self.fills[thickness > _THIN])
        return (self._table(lambda m: m.permeability or 0.0)[self.fills] * thickness).sum(axis=0)

    def hydraulics(self) -> tuple[Array, Array]:
        """The permeability, m/s, and the diffusivity, m²/s, of the soil's thickest layer."""
        thickest = self._thicknesses.argmax(axis=0)
        fill = np.take_along_axis(self.fills, thickest[None], 0)[0]
        for name in ("permeability", "diffusivity"):
            self._require(name, "rain", fill)
        pairs = np.array([(m.permeability, m.diffusivity) for m in self.materials], float)
        return pairs[fill, 0], pairs[fill, 1]

    @property
    def layered(self) -> Array:
        """Whether more than one material makes up the soil."""
        present = self._thicknesses > _THIN
        return np.where(present, self.fills, -1).max(axis=0) > np.where(
            present, self.fills, len(self.materials)
        ).min(axis=0)

    @cached_property
    def _planes(self) -> tuple[Array, Array]:
        """The depth of each plane, and its material. A contact has a plane on either side."""
        depths, sides = [PLANE_SHARES * self.depth], [-_CONTACT] * len(PLANE_SHARES)
        rigid = np.array([material == RIGID_BEDROCK for material in self.materials])
        for top, fill in zip(self.tops[1:], self.fills[1:]):
            within = (top > BARE) & (top <= self.depth + _CONTACT)
            if (within & ~rigid[fill]).any():
                depths += [np.where(within, np.minimum(top, self.depth), self.depth)[None]] * 2
                sides += [-_CONTACT, _CONTACT]
        depth = np.vstack(depths)
        probe, material = depth + np.array(sides, np.float32)[:, None], self.fills[:1]
        for top, fill in zip(self.tops[1:], self.fills[1:]):
            if (under := top < np.maximum(probe, _CONTACT / 2)).any():
                material = np.where(under, fill, material)
        return depth, material

    @cached_property
    def _strength(self) -> tuple[Array, Array]:
        """Cohesion with roots, and tan φ."""
        cohesion = self._on_planes(lambda m: m.cohesion)
        friction = np.tan(np.radians(self._on_planes(lambda m: m.friction)))
        for index, material in enumerate(self.materials):
            if (material.envelope or material.models) and (
                curved := self._planes[1] == index
            ).any():
                intercept, slope = self._secant(material)
                cohesion = np.where(curved, intercept, cohesion)
                friction = np.where(curved, slope, friction)
        return cohesion + self._on_planes(lambda m: m.cohesion_roots), friction

    def _secant(self, material: Material) -> Array:
        """c and tan φ of the chord of a curved envelope, from the flooded soil to the dry one."""
        depths = self.plane_depths
        heavy = self._above(depths, lambda m: m.saturated_weight) + self.surcharge
        light = np.maximum(heavy - WATER_UNIT_WEIGHT * depths, 0)
        normal = np.array([light, heavy + 0.01], float) * self.cos_squared
        low, high = shear = material.least_strength(normal, light)
        if material.envelope:
            intercept, slope = envelope_chord(material.envelope, normal)
            low, high = np.minimum(intercept + slope * normal, shear)
        friction = (high - low) / (normal[1] - normal[0])
        return np.array([low - friction * normal[0], friction], np.float32)

    def _table(self, value: Callable[[Material], float]) -> Array:
        return np.array([value(material) for material in self.materials], np.float32)

    def _on_planes(self, value: Callable[[Material], float]) -> Array:
        return self._table(value)[self._planes[1]]

    def _above(self, depths: Array, value: Callable[[Material], float]) -> Array:
        """A property per metre, summed from the ground down to each of the depths."""
        values = self._table(value)[self.fills]
        total = values[0] * depths
        for top, change in zip(self.tops[1:], np.diff(values, axis=0)):
            if (change * (top < self.depth)).any():
                total += change * np.maximum(depths - top, 0)
        return total

    @cached_property
    def _thicknesses(self) -> Array:
        """Of each layer within the soil."""
        return np.diff(np.minimum(self.tops, self.depth), axis=0, append=self.depth[None])

    def _require(self, name: str, parameter: str, fills: Array) -> None:
        used = (self.materials[index] for index in np.flatnonzero(np.bincount(fills)))
        if lacking := [material.row_name for material in used if getattr(material, name) is None]:
            raise InputError(
                "{parameter} needs the {column} of each material in the soil, but these have none: "
                "{materials}. Add it to the materials: permeability in m/s, diffusivity in m²/s.",
                parameter=parameter,
                column=name,
                materials=", ".join(dict.fromkeys(lacking)),
            )


def soil_of(
    site: Site, grid: Grid, tile: Window, wanted: Array
) -> tuple[Array, Array, Soil | None]:
    """A tile's levels where it has a slope, which `wanted` cells have soil too, and that soil."""
    x, y = grid.centres(tile.grown(1))
    ground = site.terrain.sample(x, y)
    gradient = _gradient(ground, grid)
    inner = np.s_[1:-1, 1:-1]
    depth = soil_depth_at(site, x[inner], y[inner])
    levels = np.where(np.isnan(gradient), np.nan, ground[inner])
    known = wanted & ~np.isnan(levels + depth)
    if not known.any():
        return levels, known, None
    level = levels[known]
    columns = ground_columns(site, x[inner][known], y[inner][known], level, _RELIEF)
    water_depth = np.where(np.isnan(columns.water), np.inf, level - columns.water)
    submerged = water_depth < -_CONTACT
    if submerged.any():
        water = site.water_level(x, y, ground)
        free = water_on(site, ground - water, water, grid, tile.grown(1))[1]
        submerged &= free is not None and free[inner][known] > 0
    arrays = {
        "gradient": gradient[known],
        "depth": depth[known],
        "water_depth": water_depth,
        "surcharge": columns.pressure,
        "tops": level - columns.layers.tops,
    }
    return (
        levels,
        known,
        Soil(
            columns.materials,
            submerged=submerged,
            fills=columns.layers.fills,
            **{name: values.astype(np.float32) for name, values in arrays.items()},
        ),
    )


def _gradient(levels: Array, grid: Grid) -> Array:
    """The steepest at the inner cells, by Horn's weights, and one-sided beside a void."""

    def across(values: Array) -> Array:
        steps = np.diff(values, axis=1)
        left, right = steps[:, :-1], steps[:, 1:]
        rows = (np.fmin(left, right) + np.fmax(left, right)) / 2
        middle = rows[1:-1]
        sides = (np.where(np.isnan(side), middle, side) for side in (rows[:-2], rows[2:]))
        return (2 * middle + sum(sides)) / 4

    return np.hypot(across(levels) / grid.dx, across(levels.T).T / grid.dy)
