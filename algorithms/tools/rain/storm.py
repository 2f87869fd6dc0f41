"""Rain through time."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from ...arrays import Array, Numbers

HOUR, DAY = 3600.0, 86400.0
# In m/s.
MM_PER_HOUR, MM_PER_DAY = 1e-3 / HOUR, 1e-3 / DAY


@dataclass(frozen=True, eq=False)
class Storm:
    """The rain is even between one time and the next."""

    # Rising from 0, s.
    times: Array
    # All that has fallen by each, m.
    fallen: Array
    # The date of time 0, if the record has dates.
    start: datetime | None = None

    @cached_property
    def intensities(self) -> Array:
        """Of each period, m/s."""
        return np.diff(self.fallen) / np.diff(self.times)

    def fallen_by(self, time: Numbers) -> Numbers:
        return np.interp(time, self.times, self.fallen)

    def wettest(self, duration: float) -> tuple[float, float]:
        """The most rain in any spell of this length, m, and when that spell begins."""
        starts = np.append(self.times, np.maximum(self.times - duration, 0))
        totals = self.fallen_by(starts + duration) - self.fallen_by(starts)
        return float(totals.max()), float(starts[totals.argmax()])
