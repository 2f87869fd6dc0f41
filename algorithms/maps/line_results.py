"""One line's results as they are handed on: its section, its slip surfaces and its landslides."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import nan

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ..arrays import Array
from ..errors import InputError
from ..geodata.shapes import parts_of
from ..site.creeping import creep_is_known, creeping_soil
from ..site.cutting import Crossing, Cut, Stretch, cut_along
from ..site.model import Site
from ..site.patches import holds
from ..site.trace import Trace
from ..stability.analysis import Analysis, checks_for
from ..stability.findings import FOS_CAP, SectionRecord, Slip, lowest
from ..stability.material import RIGID_BEDROCK
from ..stability.methods import METHODS
from ..stability.reliability import Reliability
from ..stability.yielding import yield_of
from .assessment import Assessment, assess
from .criteria import LANDSLIDE, STABLE, UNASSESSED, ZONES, Criteria
from .displacements import displaced
from .flags import OK, Flags, flags_where, landslide_flags
from .section_analysis import reaching, section_model, section_record, stretches_along
from .slide_creep import creep_of, speeds_at

# A critical surface shorter than this many cells is not resolved by the DEM.
_RESOLVED_CELLS = 4


@dataclass(frozen=True)
class Factors:
    """What a section and a landslide both report. NaN is "not known"."""

    status: str = OK
    flags: Flags = frozenset()
    zone: str = ZONES[UNASSESSED]
    section_id: int | None = None
    fos: float = nan
    method: str | None = None
    fos_spencer: float = nan
    fos_maslov_berer: float = nan
    fos_long: float = nan
    fos_creep: float = nan
    fos_seismic: float = nan
    creep_mm_yr: float = nan
    thrust: float = nan
    depth: float = nan
    probability: float = nan
    # In the site's earthquake: the yield coefficient, which is NaN above 1, and cm.
    ky: float = nan
    displacement: float = nan
    displacement_low: float = nan
    displacement_high: float = nan

    @property
    def solved(self) -> bool:
        return not np.isnan(self.fos)


@dataclass(frozen=True)
class SectionResult(Factors):
    # The translatable form of a status other than ok.
    reason: InputError | None = None
    # critical or landslide: the surface that the thrust and the factors by method are of.
    checked_surface: str | None = None
    zone_seismic: str | None = None
    reliability_index: float = nan
    tension: float = nan
    trials: int | None = None
    trials_unsolved: int | None = None
    model: str | None = None


@dataclass(frozen=True)
class SlideResult(Factors):
    """`fos` is the lowest of any mass that reaches into the landslide."""

    zone: str = ZONES[LANDSLIDE]
    # On its own slip surface, without and with the earthquake.
    fos_own: float = nan
    fos_own_seismic: float = nan
    probability_own: float = nan
    # Of its movement, degrees from north.
    azimuth: float = nan


@dataclass(frozen=True)
class SlipResult:
    fos: float
    method: str
    depth: float
    basis: str
    # In 3D.
    line: LineString


@dataclass(frozen=True)
class LineResult:
    line: BaseGeometry | None
    section: SectionResult
    slips: Sequence[SlipResult] = ()
    # By the landslide's row in the user's layer.
    landslides: Sequence[tuple[int, SlideResult]] = ()
    # (3, stations): x, y and the lowest static factor of the masses that contain each.
    profile: Array = field(default_factory=lambda: np.empty((3, 0)), repr=False)


def assess_line(
    site: Site, criteria: Criteria, line: BaseGeometry | None, near: BaseGeometry | None = None
) -> LineResult:
    """A line that cannot be analysed keeps its result, with the reason as its status.

    With `near`, only the masses that reach that polygon count.
    """
    cuts, refusals = [], []
    for part in parts_of(line, "LineString"):
        try:
            cuts.append(cut_along(site, Trace.undirected(part)))
        except InputError as error:
            refusals.append(error)
    in_landslide = line is not None and any(
        outline.intersection(line).length > 0 for outline, _ in site.landslides.touching(line)
    )
    stretches = reaching([stretch for cut in cuts for stretch in cut.stretches], near)
    found = [assess(site, stretch, criteria) for stretch in stretches]
    found = sorted((f for f in found if not np.isnan(f.static.fos)), key=lambda f: f.static.fos)
    if not found:
        unsolved = InputError(
            "no slip surface fits between the ends of the ground; lower min_depth"
        )
        reason = unsolved if cuts else (*refusals, InputError("the feature has no line"))[0]
        zone = ZONES[LANDSLIDE if in_landslide else UNASSESSED]
        shaken = zone if site.kh else None
        return LineResult(
            line, SectionResult(reason.english, zone=zone, reason=reason, zone_seismic=shaken)
        )

    slides = _slide_results(site, found, criteria)
    gap = _gap(cuts, refusals)
    section = _section_result(site, found, criteria, [slide for _, slide in slides])
    if line is not None:
        section = displaced(section, section.fos, site.earthquake, line)
    flags = section.flags | flags_where(incomplete=gap)
    static, seismic = _zones(found, criteria)

    def named(zone: int) -> str:
        return ZONES[LANDSLIDE if in_landslide else UNASSESSED if gap and zone == STABLE else zone]

    return LineResult(
        line,
        replace(
            section,
            status=gap.english if gap else OK,
            reason=gap,
            flags=flags,
            zone=named(static),
            zone_seismic=None if seismic is None else named(seismic),
        ),
        slips=[slip_result(f.stretch, slip) for f in found for slip in _shown(f.static)],
        landslides=slides,
        profile=np.hstack([[*f.stretch.trace.points(f.stations), f.static.profile] for f in found]),
    )


def own_surfaces(site: Site, criteria: Criteria, line: LineString, row: int) -> list[SlideResult]:
    """Of the landslide in that row, where a line crosses it: on its own slip surface alone."""
    found, quick = [], replace(criteria, search=False)
    # What an overlay adds may depend on the height of the whole slope.
    for stretch in stretches_along(
        site, Trace.undirected(line), extended=bool(site.overlays or site.situation)
    ):
        if crossings := tuple(met for met in stretch.crossings if met.body.slide.row == row):
            found.append(assess(site, replace(stretch, crossings=crossings), quick))
    return [result for _, result in _slide_results(site, found, criteria)]


def record_of(site: Site, found: Assessment, criteria: Criteria) -> SectionRecord:
    stretch, stations = found.stretch, found.stations
    profiles = {"fos": found.static.profile}
    slips = _shown(found.static)
    if found.seismic is not None:
        profiles["fos_seismic"] = found.seismic.profile
        slips += found.seismic.slips[:1]
    x, y = stretch.trace.points(stations)
    for body in dict.fromkeys(crossing.body for crossing in stretch.crossings):
        if creep_is_known(creeping_soil(site, body)):
            creep = profiles.setdefault("creep_mm_yr", np.full(len(stations), np.nan))
            inside = holds(body.slide.outline, x, y)
            speeds = speeds_at(site, body, creep_of(site, body).speed, x[inside], y[inside])
            creep[inside] = np.fmax(creep[inside], speeds)
    required = criteria.required_fos
    return section_record(site, stretch, found.limits, slips, required, stations, profiles)


def slip_result(stretch: Stretch, slip: Slip) -> SlipResult:
    at = np.union1d(slip.x, stretch.trace.corners(slip.x[0], slip.x[-1]))
    line = shapely.linestrings(*stretch.trace.points(at), np.interp(at, slip.x, slip.z))
    depth = slip.depth(stretch.section)
    return SlipResult(min(slip.fos, FOS_CAP), slip.method, depth, slip.basis, line)


def _shown(analysis: Analysis) -> list[Slip]:
    """The landslides' own surfaces and the worst searched one, worst first."""
    others = analysis.searched[1:]
    return [
        s for s in analysis.slips if s not in others and (s.fos < FOS_CAP or s in analysis.known)
    ]


def _section_result(
    site: Site, found: Sequence[Assessment], criteria: Criteria, slides: Sequence[SlideResult]
) -> SectionResult:
    worst = found[0]
    section, slips = worst.stretch.section, _shown(worst.static)
    searches = [search for f in found for search in f.static.searches]
    odds = max((f.reliability for f in found if f.reliability), key=_risk, default=None)
    checks = checks_for(slips, METHODS[criteria.method])
    fos = min(worst.static.fos, FOS_CAP)
    flags = flags_where(below_required=fos < criteria.required_fos)
    result = SectionResult(
        fos=fos,
        method=criteria.method,
        fos_long=lowest(f.long_term.fos for f in found if f.long_term),
        fos_creep=lowest(f.threshold.fos for f in found if f.threshold),
        fos_seismic=lowest(f.seismic.fos for f in found if f.seismic),
        ky=lowest(f.yield_coefficient for f in found),
        probability=odds.probability if odds else nan,
        reliability_index=odds.index if odds else nan,
        trials=sum(search.tally.tried for search in searches),
        trials_unsolved=sum(search.tally.unsolved for search in searches),
        model=section_model(record_of(site, worst, criteria), checks),
        flags=flags.union(*(_flags(site, f) for f in found), *(s.flags for s in slides)),
    )
    if slips:
        slip, required = slips[0], criteria.required_fos
        result = replace(
            result,
            method=slip.method,
            checked_surface="critical",
            fos_spencer=_factor_by(slip, "spencer"),
            fos_maslov_berer=_factor_by(slip, "maslov_berer"),
            depth=slip.depth(section),
            tension=slip.tension,
            thrust=slip.thrust(section, required).max() if slip.fos < required else 0.0,
        )
    if slides:
        slide = weakest_own_surface(slides)
        result = replace(
            result,
            checked_surface="landslide",
            fos_spencer=slide.fos_spencer,
            fos_maslov_berer=slide.fos_maslov_berer,
            thrust=slide.thrust,
            creep_mm_yr=np.fmax.reduce([s.creep_mm_yr for s in slides]),
        )
    return result


def weakest_own_surface(slides: Sequence[SlideResult]) -> SlideResult:
    return min(slides, key=lambda slide: np.nan_to_num(slide.fos_own, nan=np.inf))


def _slide_results(
    site: Site, found: Sequence[Assessment], criteria: Criteria
) -> list[tuple[int, SlideResult]]:
    return [
        (crossing.body.slide.row, _slide_result(site, f, criteria, index))
        for f in found
        for index, crossing in enumerate(f.stretch.crossings)
    ]


def _slide_result(site: Site, found: Assessment, criteria: Criteria, index: int) -> SlideResult:
    section, crossing = found.stretch.section, found.stretch.crossings[index]
    slip = found.static.known[index]
    inside = (found.stations >= slip.x[0]) & (found.stations <= slip.x[-1])

    def within(analysis: Analysis | None) -> float:
        if analysis is None:
            return nan
        return lowest([analysis.known[index].fos, *analysis.profile[inside]])

    soil, fos = creeping_soil(site, crossing.body), within(found.static)
    overlapping = (s for s in found.static.slips if s.x[0] < slip.x[-1] and s.x[-1] > slip.x[0])
    odds, creep = found.reliability, creep_of(site, crossing.body)
    fos_long = nan if soil.cohesion_structural is None else within(found.long_term)
    fos_creep = nan if soil.cohesion_structural is None else within(found.threshold)
    creeps = fos_creep < 1 or creep.speed > 0 or creep.overstressed
    flags = flags_where(
        below_required=fos < criteria.required_fos,
        creep=creeps,
        delayed_failure=creeps and fos_long <= 1,
        creep_unchecked=np.isnan(creep.speed) and not creep.overstressed,
        overstressed=creep.overstressed,
        slip_unsolved=np.isnan([slip.fos, *slip.others.values()]).any(),
        skew=is_oblique(found, crossing),
        truncated=slip.x[0] <= section.x[0] or slip.x[-1] >= section.x[-1],
    )
    return SlideResult(
        fos=fos,
        fos_own=slip.fos,
        ky=yield_of(section, slip) if site.earthquake else nan,
        azimuth=np.degrees(np.arctan2(*crossing.body.direction)) % 360,
        fos_own_seismic=found.seismic.known[index].fos if found.seismic else nan,
        method=next((s.method for s in overlapping if s.fos <= fos), criteria.method),
        fos_spencer=_factor_by(slip, "spencer"),
        fos_maslov_berer=_factor_by(slip, "maslov_berer"),
        fos_long=fos_long,
        fos_creep=fos_creep,
        fos_seismic=within(found.seismic),
        probability=np.fmax.reduce([nan, *odds.profile[inside]]) if odds else nan,
        creep_mm_yr=creep.speed,
        thrust=slip.thrust(section, criteria.required_fos).max(),
        depth=slip.depth(section),
        flags=found.stretch.flags | landslide_flags(crossing) | flags,
    )


def _factor_by(slip: Slip, method: str) -> float:
    return lowest([{slip.method: slip.fos, **slip.others}.get(method, nan)])


def is_oblique(found: Assessment, crossing: Crossing) -> bool:
    """Whether the section crosses the landslide more than 20° off its direction of movement."""
    start, end = np.transpose(found.stretch.trace.points(crossing.surface.points[[0, -1], 0]))
    return bool(abs((end - start) @ crossing.body.direction) < 0.94 * np.hypot(*(end - start)))


def _flags(site: Site, found: Assessment) -> Flags:
    critical, materials = found.static.slips[:1], found.stretch.section.materials
    short = _RESOLVED_CELLS * site.terrain.grid.cell
    return found.stretch.flags | flags_where(
        creep=found.creeps.any(),
        delayed_failure=found.fails_late.any(),
        creep_unchecked=any(
            m.cohesion_structural is None and m != RIGID_BEDROCK for m in materials
        ),
        swelling_failure=found.fails_swollen.any(),
        skew=found.skew.any(),
        truncated=found.truncated.any(),
        coarse_dem=any(s.fos < FOS_CAP and s.x[-1] - s.x[0] < short for s in critical),
    )


def _zones(found: Sequence[Assessment], criteria: Criteria) -> tuple[int, int | None]:
    """The worst zone of any station, without and with the earthquake."""
    static = [criteria.zones(f.static.profile, ~(f.skew | f.truncated), f.creeps) for f in found]
    seismic = [
        criteria.zones(f.seismic.profile, ~(f.skew | f.truncated_seismic), f.creeps)
        for f in found
        if f.seismic is not None
    ]
    shaken = int(np.concatenate(seismic).min()) if seismic else None
    return int(np.concatenate(static).min()), shaken


def _gap(cuts: Sequence[Cut], refusals: Sequence[InputError]) -> InputError | None:
    nodata, off_dem = sum(cut.nodata for cut in cuts), sum(cut.off_dem for cut in cuts)
    if nodata:
        return InputError(
            "the DEM has nodata under {length:.0f} m of the line; the rest was analysed",
            length=np.ceil(nodata),
        )
    if off_dem:
        return InputError(
            "{length:.0f} m of the line lie off the DEM; the rest was analysed",
            length=np.ceil(off_dem),
        )
    if refusals:
        return InputError("a part of the line lies off the DEM or on nodata; the rest was analysed")
    return None


def _risk(odds: Reliability) -> tuple[float, float]:
    return odds.probability, -np.nan_to_num(odds.index, nan=np.inf)
