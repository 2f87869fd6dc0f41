"""Trucks and draglines on a dump. VNIMI 1998, clauses 9.3 and 9.4, appendices 16.5 and 16.7."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

# Tipping over the edge is allowed at this factor.
TIPPING_FACTOR = 1.2
# From the bund's crest to the line from which a truck's berm is measured, m.
BUND_CLEARANCE = 0.5
_TONNE = 9.81
# Table 5, for a tub: friction, Nγ and Nc.
_BEARING = np.array(
    [
        (5, 0.06, 6.31),
        (7, 0.33, 8.87),
        (9, 0.51, 10.0),
        (11, 0.75, 11.0),
        (13, 1.12, 12.5),
        (15, 1.25, 13.6),
        (17, 1.62, 15.0),
        (19, 2.12, 17.3),
        (21, 2.87, 18.75),
        (23, 3.75, 21.85),
        (25, 5.0, 25.0),
        (27, 6.37, 28.12),
        (29, 8.75, 33.75),
        (31, 12.5, 38.75),
        (33, 17.5, 46.25),
        (35, 24.37, 55.0),
    ]
).T
_SHOE_SHARE = 0.82


@dataclass(frozen=True)
class Truck:
    """Loaded, in kN and metres."""

    name: str
    axle_load: float
    track: float
    wheel_diameter: float
    # From the rear axle to the lowest point of the raised body. It is also the least safety berm.
    overhang: float

    @property
    def line_load(self) -> float:
        """ΔP, kN/m: the rear axle's load over its track."""
        return self.axle_load / self.track


@dataclass(frozen=True)
class Dragline:
    """In kPa, kN and metres. It works on its tub, and walks on its shoes if it has any."""

    name: str
    tub_diameter: float
    tub_pressure: float
    reach: float
    # The loaded bucket's weight, or the peak cutting force.
    bucket_load: float
    shoe_width: float | None = None
    shoe_pressure: float | None = None

    @property
    def working_pressure(self) -> float:
        """q + R·P/W under the tub's edge, with W = πr³/4. Formula 9.2."""
        modulus = np.pi * (self.tub_diameter / 2) ** 3 / 4
        return self.tub_pressure + self.reach * self.bucket_load / modulus


# Table 4. The BelAZ-7521 is left out: the table gives no wheel and no overhang for it.
TRUCKS = tuple(
    Truck(name, tonnes * _TONNE, *sizes)
    for name, tonnes, *sizes in (
        ("BelAZ-540", 32.3, 3.48, 1.55, 1.4),
        ("BelAZ-548", 44.6, 3.78, 1.91, 1.5),
        ("BelAZ-549", 82.0, 4.90, 2.61, 2.0),
        ("BelAZ-7519", 130.0, 6.10, 3.30, 2.5),
        ("Komatsu HD1200", 139.1, 4.02, 2.8, 2.9),
        ("Euclid R170", 166.7, 5.30, 3.12, 3.0),
        ("Unit Rig M-200", 214.35, 7.21, 3.20, 3.4),
    )
)


def bearing_capacity(width: float, unit_weight: float, cohesion: float, friction: float) -> float:
    """b/4·γ·Nγ + c·Nc under a tub on the surface, kPa, at design strength. Formula 9.1.

    Friction above the table's 35° counts as 35°; below its 5° the answer is NaN.
    """
    n_weight, n_cohesion = (np.interp(friction, _BEARING[0], n, left=np.nan) for n in _BEARING[1:])
    return float(width / 4 * unit_weight * n_weight + cohesion * n_cohesion)


def bearing_factor(
    dragline: Dragline, unit_weight: float, cohesion: float, friction: float
) -> float:
    """Capacity over pressure, under the working tub or under a shoe, whichever is less."""
    ground = unit_weight, cohesion, friction
    factors = [bearing_capacity(dragline.tub_diameter, *ground) / dragline.working_pressure]
    if dragline.shoe_width and dragline.shoe_pressure:
        capacity = _SHOE_SHARE * bearing_capacity(dragline.shoe_width, *ground)
        factors.append(capacity / dragline.shoe_pressure)
    return float(np.min(factors))
