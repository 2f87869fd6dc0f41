"""The slope with a measure built, swept in every direction as a zoning would sweep it.

A measure is sized on sections along the movement. The map also holds masses that cross them.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ...language import tr
from ...maps.criteria import Criteria
from ...maps.sweep.plan import plan_sweep
from ...maps.swept import Mass, SweptMap
from ...report.numbers import factor_text
from ...site.model import Landslide, Site
from ...stability.findings import lowest
from ...toolkit.run import Run
from ...toolkit.sweeping import swept_map
from .measure import Outcome
from .sections import (
    AIM,
    CheckedSection,
    Recheck,
    checked_sections,
    recheck,
    slide_masses,
    worse_nearby,
)

Key = TypeVar("Key")
Judged = TypeVar("Judged", bound=Outcome)
# The shares of a run at which each round of sizing and mapping starts, and the last ends.
_ROUNDS = (0.0, 0.6, 0.75, 0.85, 0.9)
# Sections pass through so many of the masses that a zoning would show, and of those between them.
_MASSES = 3
_DESCENTS = 3


@dataclass(frozen=True)
class Ground:
    """What a measure must hold."""

    area: BaseGeometry
    slide: Landslide | None


@dataclass(frozen=True, eq=False)
class MapCheck:
    # The lowest of the cells, and of the sections through their worst masses.
    fos: float
    # Those sections, worst first, and the worst of them as a result.
    checks: Sequence[Recheck]
    sections: Sequence[CheckedSection]
    # What they must reach for the cells to reach the required factor too.
    aim: float
    # Where they fall short of that, with any worse lines nearby.
    weak_lines: Sequence[LineString]


def rounds() -> Iterator[tuple[float, float, float]]:
    """The progress at which each round starts sizing, starts mapping, and ends."""
    return ((start, (start + end) / 2, end) for start, end in zip(_ROUNDS, _ROUNDS[1:]))


def map_checks(
    run: Run,
    built: Site,
    criteria: Criteria,
    grounds: Mapping[Key, Ground],
    start: float,
    end: float,
) -> dict[Key, MapCheck]:
    if not grounds:
        return {}
    region = shapely.union_all([ground.area for ground in grounds.values()])
    sweep, middle = plan_sweep(built, criteria, region, None), start + 0.8 * (end - start)
    swept = swept_map(run, sweep, start, middle)
    run.stage(tr("Analysing the slope again"), middle, end)
    most = 20 * len(grounds)
    found = [swept.worst_masses(most, share * criteria.reach) for share in (2, 0.25)]
    items = [
        (ground, _lowest_cell(swept, ground.area), _lines_in(ground.area, found))
        for ground in grounds.values()
    ]
    return dict(zip(grounds, list(run.map(_checked, (built, criteria), items))))


def with_map(outcome: Judged, check: MapCheck, required: float) -> Judged:
    """A measure that the map shows to fall short has not reached its factor."""
    after = lowest([outcome.factors.fos_after, check.fos])
    outcome = replace(outcome, factors=replace(outcome.factors, fos_after=after, fos_map=check.fos))
    if not check.fos < required:
        return outcome
    reason = InputError(
        "below the required factor: the sections along the movement pass, but a zoning shows {fos} "
        "on another mass, which the last section follows; move or widen the measure to meet it, "
        "or add another",
        fos=factor_text(check.fos),
    )
    return replace(outcome, reason=reason, flags=outcome.flags | {"below_required"})


def _lowest_cell(swept: SweptMap, area: BaseGeometry) -> float:
    raster = swept.seismic if swept.sweep.site.kh else swept.fos
    return lowest(
        np.fmin.reduce(raster.read(window)[inside], initial=np.nan)
        for window, inside in swept.cells_in(area)
    )


def _lines_in(area: BaseGeometry, found: Sequence[Sequence[Mass]]) -> list[LineString]:
    within = ([mass.line for mass in masses if area.intersects(mass.line)] for masses in found)
    return list(dict.fromkeys(line for lines in within for line in lines[:_MASSES]))


def _checked(
    shared: tuple[Site, Criteria], item: tuple[Ground, float, Sequence[LineString]]
) -> MapCheck:
    (built, criteria), (ground, cells, lines) = shared, item
    checks = [check for line in lines for check in recheck(built, criteria, line, ground.area)]
    checks = sorted((check for check in checks if check.fos > 0), key=lambda check: check.fos)
    on_sections = lowest(check.fos for check in checks)
    aim = AIM * criteria.required_fos * float(np.fmax(on_sections / cells, 1))
    weak = [check.line for check in checks if check.fos < aim]
    slide = ground.slide
    masses = [] if slide is None else list(slide_masses(built, slide, weak, long_term=False))
    for _ in range(_DESCENTS):
        masses = worse_nearby(built, [mass for mass in masses if mass.fos < aim])
        weak += [mass.line for mass in masses]
    sections = checked_sections(built, criteria, checks[:1], (), ())
    return MapCheck(lowest([cells, on_sections]), checks, sections, aim, weak)
