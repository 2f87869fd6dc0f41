"""What a design check adds to the ground as it stands."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array
from ..geodata.grid import Grid
from ..geodata.surface import Surface
from ..stability.material import Material
from ..stability.section import PartialFactors
from .patches import Patches
from .reinforcement import ReinforcementRow


@dataclass(frozen=True, eq=False)
class Situation:
    """A design situation. It applies to the ground as it is built, after every overlay."""

    reinforcement: Patches[ReinforcementRow] = field(default_factory=Patches)
    # The heads of confined aquifers, by the name of their row of the materials.
    aquifers: Mapping[str, Surface] = field(default_factory=dict)
    # The water table after a rapid drawdown.
    drawdown: Surface | None = None
    partial_factors: PartialFactors | None = None
    # Whether groundwater flows parallel to its table.
    phreatic: bool = False
    # Whether sections find their pore pressures from steady seepage.
    seepage: bool = False

    def has_own_water(self, material: Material) -> bool:
        """Whether its pore pressure differs from that of the ground around it."""
        undrained = material.b_bar is not None or material.has_cu_envelope
        return material.row_name in self.aquifers or (undrained and self.drawdown is not None)


@dataclass(frozen=True, eq=False)
class LoweredPool:
    """A water table whose free water has fallen to a level, while the banks are still full."""

    before: Surface
    terrain: Surface
    level: float

    @property
    def grid(self) -> Grid:
        return self.before.grid

    def sample(self, x: Array, y: Array) -> Array:
        floor = np.maximum(self.terrain.sample(x, y), self.level)
        return np.minimum(self.before.sample(x, y), floor)
