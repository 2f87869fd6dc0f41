"""A face on a section whose x runs into the slope: its toe and crest, and arcs that leave it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..site.cutting import Stretch
from ..site.model import Site
from ..stability.checks import Check
from ..stability.findings import Limits, SectionRecord, Slip
from ..stability.section import Section
from ..stability.section_json import section_json
from ..stability.surfaces import Surfaces

# Ground flatter than this gradient is a floor or a platform, not part of a face.
PLATFORM = 0.1
_SLICES = 40


@dataclass(frozen=True)
class Face:
    # Chainages.
    toe: float
    crest: float
    height: float

    @classmethod
    def of(cls, x: Array, z: Array, cell: float, flattest: float = PLATFORM) -> Face | None:
        """The greatest rise of a profile, with its benches. None if nothing is steep enough."""
        excess = z - flattest * x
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


def materials_at(section: Section, x: Array, z: Array) -> Array:
    """The index in the section's materials at each point."""
    layer = sum(
        (np.interp(x, section.x, top) > z for top in section.tops[1:]), np.zeros(len(x), int)
    )
    segment = (np.searchsorted(section.x, x) - 1).clip(0, len(section.x) - 2)
    return section.fills[layer, segment]


def model_of(
    site: Site, stretch: Stretch, limits: Limits, slips: list[Slip], required: float
) -> str:
    """The section file of a stretch, with checks that give the slips' factors again."""
    corners = stretch.trace.corners(*stretch.section.x[[0, -1]])
    plan = [corners, *site.frame.from_working(site.frame.crs, *stretch.trace.points(corners))]
    record = SectionRecord(
        name="",
        section=stretch.section,
        limits=limits,
        slips=tuple(slips),
        required_fos=required,
        boreholes=stretch.boreholes,
        plan=np.transpose(plan),
    )
    return section_json(record, [_check(slip) for slip in slips])


def _check(slip: Slip) -> Check:
    if slip.method == "bishop" and slip.surface.circle is not None:
        return Check(slip.method, circle=tuple(slip.surface.circle[:, 0]))
    return Check(slip.method, polyline=np.column_stack([slip.x, slip.z]), open_ends=True)
