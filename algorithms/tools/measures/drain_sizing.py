"""The least lowering of the water at which a landslide or a slope has the required factor.

VNIMI 1998, clause 8.2.7, leaves it to repeated analyses of stability.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import nan

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...errors import InputError, stop_if_cancelled
from ...maps.criteria import Criteria
from ...maps.flags import flags_where
from ...maps.section_analysis import stretches_along
from ...maps.slide_creep import creep_of
from ...report.numbers import factor_text
from ...site.bodies import body_of
from ...site.model import Landslide, Site
from ...site.stretch import Stretch
from ...site.trace import Trace
from ...stability.findings import Slip, lowest
from ...stability.material import RIGID_BEDROCK
from ...stability.section import Section
from .as_built import Ground
from .lowering import Drain, Surroundings, drained
from .measure import Outcome, outside_dem
from .sections import (
    AIM,
    CheckedSection,
    Recheck,
    SlideMass,
    checked_sections,
    design_masses,
    lowest_factors,
    recheck,
    slide_masses,
)

_SECONDS_PER_DAY = 86_400
# Clause 8.2.7: wells are pumped from ground of a greater transmissivity, m²/day.
_PUMPED_ABOVE = 10.0
# Appendix 15: the least permeability of the ground that it counts as drainable, m/day.
_LEAST_PERMEABILITY = 0.01
# Drawdowns are rounded up to this, m.
_STEP = 0.01
_PASSES = 5
_CURVE_POINTS = 7


@dataclass(frozen=True)
class DrainSettings:
    site: Site
    criteria: Criteria
    strength: str
    max_drawdown: float | None


@dataclass(frozen=True)
class Demand:
    """A landslide or a failing slope, and the lines through its weak masses."""

    ground: Ground
    lines: Sequence[LineString] = ()
    # What the searches must reach, if that is more than usual.
    aim: float = 0.0


@dataclass(frozen=True)
class CurvePoint:
    drawdown: float
    fos_own: float
    creep_mm_yr: float


@dataclass(frozen=True, eq=False)
class Design:
    """By default, no drain at all."""

    demand: Demand
    # Why drainage cannot reach the required factor. A `drain` then holds the landslide alone.
    refusal: InputError | None = None
    drain: Drain | None = None
    lines: Sequence[LineString] = ()
    long_term: bool = False
    drawdown: float = nan
    drawdown_own: float = nan
    fos_dry: float = nan
    curve: Sequence[CurvePoint] = ()


@dataclass(frozen=True, eq=False)
class CheckedDrain(Outcome):
    sections: Sequence[CheckedSection] = ()
    creep_before: float = nan
    creep_after: float = nan
    transmissivity: float = nan
    drains: str | None = None


@dataclass(frozen=True, eq=False)
class _Slope:
    """The ground of one demand, and its factors under any drain."""

    settings: DrainSettings
    ground: Ground
    masses: Sequence[SlideMass]
    surroundings: Surroundings
    # A drawdown that leaves every section dry, m.
    dry: float

    @property
    def most(self) -> float:
        return min(self.dry, self.settings.max_drawdown or math.inf)

    def site(self, drawdown: float, area: BaseGeometry | None = None) -> Site:
        stop_if_cancelled()
        return drained(self.settings.site, [Drain(self.surroundings, area, drawdown)])

    def own_factor(self, slide: Landslide, drawdown: float) -> float:
        lines = list(dict.fromkeys(mass.line for mass in self.masses))
        after = slide_masses(self.site(drawdown), slide, lines, self.masses[0].long_term)
        return lowest(mass.fos for mass in after)

    def checks(self, site: Site, lines: Sequence[LineString]) -> list[Recheck]:
        criteria, area = self.settings.criteria, self.ground.area
        return [check for line in lines for check in recheck(site, criteria, line, area)]

    def searched_factor(self, line: LineString, drawdown: float) -> float:
        return lowest(check.fos for check in self.checks(self.site(drawdown), [line]))


def size_drain(settings: DrainSettings, demand: Demand) -> Design:
    site, criteria, ground = settings.site, settings.criteria, demand.ground
    slide, required = ground.slide, criteria.required_fos
    masses = [] if slide is None else design_masses(site, slide, criteria, settings.strength)
    if slide is not None and not masses:
        return Design(demand, outside_dem())
    stretches = [mass.stretch for mass in masses]
    stretches += [s for line in demand.lines for s in stretches_along(site, Trace.of(line))]
    if not stretches:
        return Design(demand, InputError("not sized: no section fits this ground; use a finer DEM"))
    slope = _slope(settings, ground, masses, stretches)
    lines = list(dict.fromkeys([*(mass.line for mass in masses), *demand.lines]))
    design = Design(demand, lines=lines, long_term=any(mass.long_term for mass in masses))
    aim = max(AIM * required, demand.aim)
    if slide is None:
        dry = lowest(check.fos for check in slope.checks(slope.site(slope.dry), lines))
        return _for_searched_masses(slope, replace(design, fos_dry=dry), 0.0, aim)

    own = functools.cache(functools.partial(slope.own_factor, slide))
    design = replace(design, fos_dry=own(slope.dry), curve=_curve(slope, slide, own))
    passes = own(0.0) >= required
    least = 0.0 if passes else _least_drawdown(own, 0.0, slope.most, required, AIM * required)
    if least is None:
        return replace(design, refusal=_cannot(slope, own))
    design = replace(design, drawdown_own=least)
    if least:
        drain = Drain(slope.surroundings, ground.area, least)
        design = replace(design, drain=drain, drawdown=least)
    return _for_searched_masses(slope, design, least, aim)


def check_drain(shared: tuple[Site, Site, Criteria], design: Design) -> CheckedDrain:
    """`shared` has the site as it is, and with every drain at work."""
    site, built, criteria = shared
    area, slide = design.demand.ground.area, design.demand.ground.slide
    if not design.lines:
        return CheckedDrain(design.refusal)
    checks = [check for line in design.lines for check in recheck(built, criteria, line, area)]
    before, after = (
        [] if slide is None else list(slide_masses(state, slide, design.lines, design.long_term))
        for state in (site, built)
    )
    sections = checked_sections(built, criteria, checks, before, after)
    factors, reason = lowest_factors(sections), design.refusal
    if reason is None and not factors.fos_after >= criteria.required_fos:
        reason = InputError(
            "below the required factor: with the water lowered a section still has {fos}; widen "
            "the drained area, or add another measure",
            fos=factor_text(factors.fos_after),
        )
    if slide is None:
        wet = [check for line in design.lines for check in recheck(site, criteria, line, area)]
        factors = replace(factors, fos_before=lowest(check.fos for check in wet))
        solved = [(c.found.stretch.section, c.slips[0]) for c in wet if c.slips]
    else:
        solved = [(m.section, Slip(m.surface, m.fos, "spencer")) for m in before if m.fos > 0]
    worst = min(solved, key=lambda pair: pair[1].fos, default=None)
    transmissivity, permeability = _aquifer(*worst) if worst else (nan, nan)
    body = None if slide is None else body_of(site, slide)
    creep = [creep_of(state, body) for state in (site, built)] if body else []
    flags = flags_where(
        below_required=reason is not None and not factors.fos_after >= criteria.required_fos,
        not_needed=design.drawdown == 0 and reason is None,
        overstressed=creep and creep[0].overstressed,
        creep=creep and creep[1].speed > 0,
        slow_to_drain=design.drawdown > 0 and permeability < _LEAST_PERMEABILITY,
    )
    kind = "pumped_wells" if transmissivity > _PUMPED_ABOVE else "free_flowing_holes"
    return CheckedDrain(
        reason,
        feasible=not math.isnan(design.drawdown),
        factors=factors,
        flags=flags.union(*(section.flags - {"below_required"} for section in sections)),
        sections=sections,
        creep_before=creep[0].speed if creep else nan,
        creep_after=creep[1].speed if creep else nan,
        transmissivity=transmissivity,
        drains=kind if design.drawdown > 0 and transmissivity > 0 else None,
    )


def _slope(
    settings: DrainSettings,
    ground: Ground,
    masses: Sequence[SlideMass],
    stretches: Sequence[Stretch],
) -> _Slope:
    """Its surroundings hold all the ground that its sections search."""
    ends = [stretch.trace.line(*stretch.section.x[[0, -1]]) for stretch in stretches]
    sections = [stretch.section for stretch in stretches]
    highest = max((s.water.line.max() for s in sections if s.water), default=-math.inf)
    relief = max(np.ptp(section.ground) for section in sections)
    floors = [min(s.ground.min() for s in sections) - relief, *(m.surface.z.min() for m in masses)]
    dry = math.ceil(max(highest - min(floors), 1.0))
    margin = max(math.sqrt(ground.area.area), 2 * dry) + 4 * settings.site.terrain.grid.cell
    bounds = shapely.GeometryCollection([ground.area, *ends]).envelope.buffer(margin).bounds
    return _Slope(settings, ground, masses, Surroundings.of(settings.site, bounds), dry)


def _for_searched_masses(slope: _Slope, design: Design, drawdown: float, aim: float) -> Design:
    """Deepened and widened until no search falls short. If none can do that, it stays as it is."""
    area, criteria = slope.ground.area, slope.settings.criteria
    if design.demand.lines:
        # The masses of a map have neighbours on both sides, which reach as far out as they do.
        ends = shapely.points(shapely.get_coordinates(design.demand.lines))
        area = area.buffer(shapely.distance(area, ends).max(), 4)
    for _ in range(_PASSES):
        checks = slope.checks(slope.site(drawdown, area), design.lines)
        # Ground that passes as it is gets no drains for the sake of the margin.
        limit = aim if drawdown or design.demand.aim else criteria.required_fos
        weak = [check for check in checks if check.fos < limit]
        if not weak:
            break
        worst = min(weak, key=lambda check: check.fos)
        factor = functools.cache(functools.partial(slope.searched_factor, worst.line))
        deeper = _least_drawdown(factor, drawdown, slope.most, criteria.required_fos, aim)
        if deeper is None:
            return replace(design, refusal=_cannot(slope, factor, design.drawdown_own >= 0))
        masses = [
            check.found.stretch.trace.line(slip.x[0], slip.x[-1]).buffer(criteria.reach / 2)
            for check in weak
            for slip in check.slips
            if slip.fos < aim
        ]
        wider = shapely.union_all([area, *masses])
        if deeper == drawdown and wider.area < 1.001 * area.area:
            break
        area, drawdown = wider, deeper
    return replace(design, drain=Drain(slope.surroundings, area, drawdown), drawdown=drawdown)


def _least_drawdown(
    factor: Callable[[float], float], low: float, high: float, required: float, aim: float
) -> float | None:
    """From `low` to `high`, at which a rising factor reaches `aim`, or at least `required`."""
    from scipy.optimize import brentq

    if factor(low) >= aim:
        return low
    if not factor(high) >= required:
        return None
    # Once the water is out of the mass the factor rises no further, and may stop short of the aim.
    aim = min(aim, max(required, factor(high) - 1e-3))
    if factor(low) >= aim:
        return low
    upper = min(low + 2.0, high)
    while not factor(upper) >= aim:
        low, upper = upper, min(2 * upper, high)
    root = brentq(lambda at: np.nan_to_num(factor(at)) - aim, low, upper, xtol=_STEP)
    return min(round(math.ceil(root / _STEP + 0.5) * _STEP, 6), high)


def _cannot(slope: _Slope, factor: Callable[[float], float], own_holds: bool = False) -> InputError:
    if factor(slope.dry) >= slope.settings.criteria.required_fos:
        return InputError(
            "drainage alone cannot within max_drawdown: with the water lowered by {most:g} m the "
            "factor is {fos}; allow more, or add another measure",
            most=slope.most,
            fos=factor_text(factor(slope.most)),
        )
    if own_holds:
        return InputError(
            "drainage alone cannot: drawdown_own holds the landslide's own slip surface, but "
            "another mass in it has {fos} even when drained; add another measure",
            fos=factor_text(factor(slope.dry)),
        )
    return InputError(
        "drainage alone cannot: fully drained, the factor is only {fos}; regrade or support the "
        "slope too",
        fos=factor_text(factor(slope.dry)),
    )


def _curve(slope: _Slope, slide: Landslide, own: Callable[[float], float]) -> list[CurvePoint]:
    """From no lowering to one that takes all the water off the slip surface."""
    heads = [
        (np.interp(mass.x, mass.section.x, water.line) - mass.base_at(mass.x)).max()
        for mass in slope.masses
        if (water := mass.section.water)
    ]
    points = []
    for drawdown in np.unique(np.linspace(0, max([0.0, *heads]), _CURVE_POINTS).round(2)).tolist():
        site = slope.site(drawdown)
        body = body_of(site, slide)
        speed = creep_of(site, body).speed if body else nan
        points.append(CurvePoint(drawdown, own(drawdown), speed))
    return points


def _aquifer(section: Section, slip: Slip) -> tuple[float, float]:
    """Of the wet ground above the surface, where it is thickest: m²/day and its mean m/day.

    NaN if it is dry, or the permeability of any of it is not known.
    """
    if section.water is None:
        return nan, nan
    wet = np.interp(slip.x, section.x, np.minimum(section.water.line, section.ground)) - slip.z
    at, shares = int(wet.argmax()), (np.arange(20) + 0.5) / 20
    found = section.materials_at(np.full(len(shares), slip.x[at]), slip.z[at] + wet[at] * shares)
    soils = [soil for index in found if (soil := section.materials[index]) != RIGID_BEDROCK]
    if wet[at] <= 0 or not soils:
        return nan, nan
    mean = _SECONDS_PER_DAY * np.array([soil.permeability for soil in soils], float).mean()
    return float(mean * wet[at]), float(mean)
