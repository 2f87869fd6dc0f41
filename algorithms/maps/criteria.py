"""The user's choices for an assessment, and the rule that turns a factor into a zone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Numbers

# Worst first.
ZONES = ("landslide", "unstable", "conditional", "unassessed", "stable")
LANDSLIDE, UNSTABLE, CONDITIONAL, UNASSESSED, STABLE = range(len(ZONES))


@dataclass(frozen=True)
class Criteria:
    method: str = "bishop"
    min_depth: float = 1.0
    max_depth: float | None = None
    # The ground is mapped to this distance on either side of a line, m.
    reach: float = 25.0
    unstable_fos: float = 1.0
    required_fos: float = 1.3
    stable_fos: float = 2.0
    # Of the materials, for a probability of failure; 0 for none.
    samples: int = 0
    seed: int = 0
    # Whether to search at the long-term strength and at the creep threshold too.
    creep: bool = True
    # Without a search, only the slip surfaces of mapped landslides are solved.
    search: bool = True
    # Of the map, m; None for the DEM's own cells.
    cell_size: float | None = None

    def zones(self, fos: Numbers, proved: Numbers, creeps: Numbers) -> Array:
        """Indices into ZONES, outside mapped landslides.

        A high factor counts only where it is `proved`: a skew line, or one that the edge of the DEM
        cuts short, may miss a worse mass.
        """
        return np.select(
            [fos <= self.unstable_fos, (fos <= self.stable_fos) | creeps, proved & (fos > 0)],
            [UNSTABLE, CONDITIONAL, STABLE],
            UNASSESSED,
        )
