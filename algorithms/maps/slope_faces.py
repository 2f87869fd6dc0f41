"""A face on a section whose x runs into the slope: its toe and crest, and arcs that leave it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..site.cutting import Stretch
from ..site.model import Site
from ..stability.checks import check_of
from ..stability.findings import Limits, Slip, lowest
from ..stability.material import RIGID_BEDROCK
from ..stability.section import Section
from ..stability.surfaces import Surfaces
from .section_analysis import section_model, section_record

# Ground gentler than this gradient is a floor or a platform, not part of a face.
PLATFORM = 0.1
_SLICES = 40


@dataclass(frozen=True)
class Face:
    # Chainages.
    toe: float
    crest: float
    height: float

    @classmethod
    def of(cls, x: Array, z: Array, cell: float, gentlest: float = PLATFORM) -> Face | None:
        """The greatest rise of a profile, with its benches. None if nothing is steep enough."""
        excess = z - gentlest * x
        crest = int(np.nan_to_num(excess - np.fmin.accumulate(excess)).argmax())
        if not crest:
            return None
        toe = int(np.nanargmin(excess[:crest]))
        ends = x[[toe, crest]]
        # A DEM rounds both corners off, which would flatten the face: extend its flanks to them.
        blur = 1.5 * cell * np.array([1, -1])
        if ends[1] - ends[0] > 4 * blur[0]:
            first, second = (np.interp(ends + k * blur, x, z) - z[[toe, crest]] for k in (1, 2))
            flank = np.maximum(np.abs(second - first), 1e-9)
            ends = ends + blur * np.nan_to_num(1 - np.abs(first) / flank).clip(0, 1)
        return cls(float(ends[0]), float(ends[1]), float(z[crest] - z[toe]))

    @property
    def angle(self) -> float:
        return float(np.degrees(np.arctan2(self.height, self.crest - self.toe)))


def arcs(section: Section, left: Array, right: Array, half_angle: Array) -> Surfaces:
    """Arcs between points of the ground. Each subtends twice its `half_angle`, in radians."""
    low, high = section.ground_at(left), section.ground_at(right)
    run, rise, offset = right - left, high - low, 0.5 / np.tan(half_angle)
    xc, zc = left + run / 2 - offset * rise, low + rise / 2 + offset * run
    radius = np.hypot(left - xc, low - zc)
    angle = np.arctan2(rise, run) + half_angle * np.linspace(-1, 1, _SLICES + 1)[:, None]
    x, z = xc + radius * np.sin(angle), zc - radius * np.cos(angle)
    return Surfaces(x, z, np.array([xc, zc, radius]))


def fullest_arc(section: Section, left: Array, right: Array) -> Array:
    """The half angle at which an arc's upper end is all but vertical."""
    rise = section.ground_at(right) - section.ground_at(left)
    return 0.97 * (np.pi / 2 - np.abs(np.arctan2(rise, right - left)))


def rigid_in_face(section: Section, toe: float, crest: float) -> bool:
    """Whether rigid bedrock rises above the toe, under the face or its crest."""
    x = np.linspace(toe, crest, _SLICES)
    z = np.minimum(section.ground_at(x[:1]) + 0.1, section.ground_at(x) - 0.01)
    return any(section.materials[index] == RIGID_BEDROCK for index in section.materials_at(x, z))


def nodes_within(stretch: Stretch, start: float, end: float, margin: float) -> Array:
    """A mask of the section's nodes between two chainages, widened to take in its landslides."""
    ends = [start, end, *(x for c in stretch.crossings for x in c.surface.points[[0, -1], 0])]
    return (stretch.section.x >= min(ends) - margin) & (stretch.section.x <= max(ends) + margin)


def factor_by(method: str, slips: Iterable[Slip]) -> float:
    """The lowest that the method gives on any of the surfaces; NaN if it gives none."""
    return lowest({slip.method: slip.fos, **slip.others}.get(method, np.nan) for slip in slips)


def model_of(
    site: Site, stretch: Stretch, limits: Limits, slips: Sequence[Slip], required: float
) -> str:
    """The section file. Only Bishop's surfaces are checked as circles, the rest as polylines."""
    checks = [
        check_of(s if s.method == "bishop" else replace(s, surface=replace(s.surface, circle=None)))
        for s in slips
    ]
    return section_model(section_record(site, stretch, limits, slips, required), checks)
