"""A section as it was cut from the site: its line in plan and the landslides that it crosses."""

from __future__ import annotations

from dataclasses import dataclass

from ..stability.analysis import KnownSurface
from ..stability.findings import BoreholeLog
from ..stability.section import Section
from .landslide import Body
from .trace import Trace


@dataclass(frozen=True, eq=False)
class Crossing:
    """Where a section passes through a landslide."""

    body: Body
    surface: KnownSurface


@dataclass(frozen=True, eq=False)
class Stretch:
    """An unbroken part of a line, cut as a section whose x is the line's chainage."""

    trace: Trace
    section: Section
    # The part that was asked for; the section runs on past it.
    span: tuple[float, float]
    step: float
    crossings: tuple[Crossing, ...]
    flags: frozenset[str]
    boreholes: tuple[BoreholeLog, ...] = ()
