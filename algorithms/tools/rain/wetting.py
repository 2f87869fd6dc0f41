"""What a storm does to the soil of some cells: its pressures, its failures and their thresholds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...stability.material import WATER_UNIT_WEIGHT
from .infiltration import Infiltration, Rise
from .infinite_slope import Planes
from .soil import Soil

# Of the even storms by which the threshold is found, hours.
DURATIONS = np.array([1.0, 2, 3, 6, 12, 24, 48, 96, 168])


@dataclass(frozen=True, eq=False)
class Rain:
    storm: Infiltration
    # Of one hour, at the permeability of any soil.
    even_storm: Infiltration
    # The steady flow down through the soil before the storm, m/s.
    background_flux: float
    # The threshold is found at every so many rows and columns.
    stride: int


@dataclass(frozen=True, eq=False)
class Wetting:
    """Some cells in a storm. Arrays are (cells,) or (planes, cells), and heads are metres."""

    soil: Soil
    permeability: Array
    rate: Array
    # The head's gain for each metre of depth: β = cos²δ − q₀/K.
    gradient: Array
    initial: Array
    peak: Array
    rise: Rise

    @classmethod
    def of(cls, rain: Rain, soil: Soil, table: Array) -> Wetting:
        permeability, diffusivity = soil.hydraulics()
        gradient = soil.cos_squared - rain.background_flux / permeability
        if rain.background_flux > permeability.min() / 2:
            raise InputError(
                "background_flux is over half the permeability of a soil, which would then hold "
                "hardly any pressure. Lower it, or leave it out."
            )
        gradient = np.maximum(gradient, 1e-3).astype(np.float32)
        # Water that lies under a sealed base has no hold on the soil above it.
        known = table < (soil.depth if rain.storm.impermeable else np.inf)
        depths = soil.plane_depths
        initial = soil.heads(np.where(known, table, soil.depth), gradient)
        rate = diffusivity / (soil.cos_squared * soil.depth**2)
        rise = rain.storm.rise(permeability, rate)
        risen = initial + soil.depth * rise.peak(depths / soil.depth)
        peak = np.maximum(np.minimum(risen, gradient * depths), initial)
        return cls(soil, permeability, rate, gradient, initial, peak, rise)

    def states(self, table: Array) -> list[Planes]:
        """At the peak, when all the soil has its saturated weight, and before the storm."""
        states = [self.soil.planes(0.0, self.peak)]
        if any(material.unit_weight_sat for material in self.soil.materials):
            states.append(self.soil.planes(table, self.initial))
        return states

    def highest_table(self) -> Array:
        """The depth of the water table that gives every plane at least its highest pressure."""
        depths = self.soil.plane_depths
        counts = (self.peak > 0) | (depths >= self.soil.depth)
        return np.where(counts, depths - self.peak / self.gradient, np.inf).min(axis=0)

    def time_to_failure(self, states: list[Planes], limit: float) -> Array:
        """In seconds; NaN where the cell stands."""
        planes, cells = np.nonzero(states[0].factor() <= limit)
        times = np.full(self.peak.shape, np.nan)
        shares = self.soil.plane_depths[planes, cells] / self.soil.depth[cells]
        times[planes, cells] = self.rise.time_to(self._needed(limit)[planes, cells], shares, cells)
        for before in states[1:]:
            times[before.factor() <= limit] = 0.0
        return np.fmin.reduce(times)

    def thresholds(self, even_storm: Infiltration, limit: float, sampled: Array) -> Array:
        """(durations, sampled cells): the least even rain that fails each, m/s.

        It is 0 where a cell fails without rain, and infinite where no rain of that duration does.
        """
        if not sampled.any():
            return np.empty((len(DURATIONS), 0))
        needed, permeability = self._needed(limit)[:, sampled], self.permeability[sampled]
        shares = (self.soil.plane_depths / self.soil.depth)[:, sampled]
        found = []
        for hours in DURATIONS:
            # A longer storm acts as the short one does on a quicker soil.
            rise = even_storm.rise(np.ones(len(permeability)), self.rate[sampled] * hours)
            share = (needed / np.maximum(rise.peak(shares), 1e-20)).min(axis=0)
            found.append(np.where(share <= 1, share * permeability, np.inf))
        return np.array(found)

    def _needed(self, limit: float) -> Array:
        """The rise, over the soil's depth, that fails each plane; infinite if none can."""
        soil = self.soil
        start = soil.planes(0.0, self.initial)
        head = start.critical_pressure(limit) / WATER_UNIT_WEIGHT
        possible = (head <= 1.0001 * self.gradient * soil.plane_depths) & ~soil.submerged
        needed = np.where(possible, (head - self.initial) / soil.depth, np.inf)
        return np.where(start.factor() <= limit, 0.0, needed)
