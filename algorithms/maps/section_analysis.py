"""The one way from a line in plan to an analysed, flagged and recorded section."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..arrays import Array
from ..errors import InputError
from ..site.cutting import Crossing, Stretch, cut_along
from ..site.model import Site
from ..site.trace import Trace
from ..stability.analysis import Analysis, analyse
from ..stability.checks import Check, check_of
from ..stability.findings import Limits, SectionRecord, Slip
from ..stability.methods import METHODS
from ..stability.section import Section
from ..stability.section_json import section_json
from .flags import Flags, landslide_flags


@dataclass(frozen=True, eq=False)
class AnalysedSection:
    stretch: Stretch
    limits: Limits
    analysis: Analysis

    @property
    def fos(self) -> float:
        """The lowest factor, capped; NaN if nothing was solved."""
        return self.analysis.fos

    @property
    def slips(self) -> list[Slip]:
        """The landslides' own surfaces and the worst searched ones, worst first."""
        return self.analysis.slips

    @property
    def landslides(self) -> list[tuple[Crossing, Slip]]:
        """Each mapped landslide that is crossed, with its own slip surface."""
        return list(zip(self.stretch.crossings, self.analysis.known))

    @property
    def flags(self) -> Flags:
        return flags_of(self.stretch)


def stretches_along(site: Site, trace: Trace, extended: bool = True) -> tuple[Stretch, ...]:
    """None where the line has no ground under it. `cut_along` says why."""
    try:
        return cut_along(site, trace, extended).stretches
    except InputError:
        return ()


def reaching(stretches: Sequence[Stretch], near: BaseGeometry | None) -> list[Stretch]:
    """The same ground, in which only the masses that reach a polygon count; all without one."""
    if near is None:
        return list(stretches)
    narrowed = []
    for stretch in stretches:
        line = stretch.trace.line(*stretch.span)
        met = shapely.points(shapely.get_coordinates(line.intersection(near)))
        at = (stretch.span[0] + shapely.line_locate_point(line, met)).round(3)
        if len(at) and at.max() > at.min():
            low, high = max(at.min(), stretch.span[0]), min(at.max(), stretch.span[1])
            crossings = tuple(
                crossing
                for crossing in stretch.crossings
                if crossing.surface.points[0, 0] < high and crossing.surface.points[-1, 0] > low
            )
            narrowed.append(replace(stretch, span=(float(low), float(high)), crossings=crossings))
    return narrowed


def swollen(site: Site, stretch: Stretch) -> Stretch:
    """With its clay swollen; the same stretch if it has none."""
    return stretch if site.softening is None else site.softening.applied(site, stretch)


def analyse_stretch(
    stretch: Stretch, limits: Limits, method: str, section: Section | None = None
) -> AnalysedSection:
    """Search it, and solve every landslide that it crosses on its own slip surface.

    `section` stands in for the stretch's own: the same ground with other strengths, loads or kh.
    """
    if section is not None:
        stretch = replace(stretch, section=section)
    known = [crossing.surface for crossing in stretch.crossings]
    analysis = analyse(stretch.section, limits, METHODS[method], known)
    return AnalysedSection(stretch, limits, analysis)


def flags_of(stretch: Stretch) -> Flags:
    """What was assumed of its ground and of its landslides."""
    return stretch.flags.union(*map(landslide_flags, stretch.crossings))


def section_record(
    site: Site,
    stretch: Stretch,
    limits: Limits,
    slips: Sequence[Slip],
    required_fos: float,
    stations: Array | None = None,
    profiles: Mapping[str, Array] | None = None,
) -> SectionRecord:
    """All that is needed to draw the section again, and to place it on the map."""
    corners = stretch.trace.corners(*stretch.section.x[[0, -1]])
    plan = [corners, *site.frame.from_working(site.frame.crs, *stretch.trace.points(corners))]
    return SectionRecord(
        name="",
        section=stretch.section,
        limits=limits,
        slips=tuple(slips),
        stations=np.empty(0) if stations is None else stations,
        profiles=profiles or {},
        required_fos=required_fos,
        boreholes=stretch.boreholes,
        plan=np.transpose(plan),
    )


def section_model(record: SectionRecord, checks: Sequence[Check] | None = None) -> str:
    """The section file for the field `model`. By default its checks are the slips as they lie."""
    return section_json(record, [check_of(s) for s in record.slips] if checks is None else checks)
