"""How places along a route are numbered."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .height_units import is_foot


@dataclass(frozen=True)
class Stationing:
    """Chainage is in metres, and runs unbroken from `start`. Stations are the designer's own."""

    start: float = 0.0
    # Metres in one unit of the stations.
    unit: float = 1.0
    # In order: a chainage, the station ahead of it, and 1 or −1 as the stations then rise or fall.
    equations: tuple[tuple[float, float, int], ...] = ()
    # The alignment's length on its own grid, m. True lengths differ by the projection's scale.
    length: float = math.nan

    def text(self, chainage: float) -> str:
        """Such as 1+250, or in feet 21+03.72."""
        at, ahead, sense = self._equation(chainage)
        station = round(ahead + sense * (chainage - at) / self.unit, 2)
        digits = 2 if is_foot(self.unit) else 3
        whole, rest = divmod(abs(station), 10**digits)
        plus = f"{rest:0{digits + 3}.2f}".removesuffix(".00")
        return f"{'-' if station < 0 else ''}{whole:.0f}+{plus}"

    def marks(self, length: float, most: int) -> list[float]:
        """The chainages of both ends, and of about `most` round stations or fewer between them."""
        end, least = self.start + length, length / self.unit / most
        power = 10.0 ** math.floor(math.log10(max(least, 10)))
        step = next(power * n for n in (1, 2, 5, 10) if power * n >= least)
        breaks = [self.start, *(at for at, _, _ in self.equations if self.start < at < end), end]
        marks = []
        for low, high in zip(breaks, breaks[1:]):
            at, ahead, sense = self._equation(low)
            first = (-(sense * ahead + (low - at) / self.unit)) % step
            marks += np.arange(low + first * self.unit, high, step * self.unit).tolist()
        clear = 0.2 * step * self.unit
        return [self.start, *(at for at in marks if self.start + clear < at < end - clear), end]

    def _equation(self, chainage: float) -> tuple[float, float, int]:
        passed = [equation for equation in self.equations if equation[0] <= chainage + 1e-6]
        return passed[-1] if passed else (0.0, 0.0, 1)
