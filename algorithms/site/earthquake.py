"""The earthquake for which displacements are estimated."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Numbers
from ..geodata.surface import Surface
from ..stability.displacement import Displacement, displacement


@dataclass(frozen=True, eq=False)
class Earthquake:
    # The peak horizontal acceleration of the ground, g.
    pga: float | Surface
    magnitude: float
    # A key of `stability.displacement.MODELS`.
    model: str

    def pga_at(self, x: Array, y: Array) -> Array:
        """NaN where it is not known."""
        if isinstance(self.pga, (int, float)):
            return np.full(np.shape(x), float(self.pga))
        pga = self.pga.sample(x, y)
        return np.where(pga < 0, np.nan, pga)

    def displacement(self, ky: Numbers, pga: Numbers) -> Displacement:
        return displacement(self.model, ky, pga, self.magnitude)
