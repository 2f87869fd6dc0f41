"""One line's results as they are handed on: its row, its slip surfaces and its landslides."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ..errors import InputError
from ..geodata.shapes import parts_of
from ..site.creeping import body_velocity, creep_is_known, creeping_soil, local_velocity
from ..site.cutting import Crossing, Cut, cut_along
from ..site.model import Site
from ..site.patches import holds
from ..site.trace import Trace
from ..stability.analysis import Analysis, checks_for
from ..stability.findings import FOS_CAP, SectionRecord, Slip
from ..stability.methods import METHODS
from ..stability.reliability import Reliability
from ..stability.section_json import section_json
from .assessment import Assessment, assess
from .criteria import LANDSLIDE, STABLE, UNASSESSED, ZONES, Criteria
from .painting import Stamp, stamps_of
from .proof import PROVED, PROVED_SEISMIC, Proof
from .relief import Relief

Row = dict[str, Any]
OK = "ok"
# A critical surface shorter than this many cells is not resolved by the DEM.
_RESOLVED_CELLS = 4


@dataclass(frozen=True)
class LineResult:
    """Rows hold `flags` as a set."""

    line: BaseGeometry | None
    row: Row
    slips: Sequence[tuple[Row, LineString]] = ()
    # By the landslide's row in the user's layer.
    landslides: Sequence[tuple[int, Row]] = ()
    stamps: Sequence[Stamp] = field(default=(), repr=False)


def assess_line(relief: Relief, criteria: Criteria, line: BaseGeometry | None) -> LineResult:
    """A line that cannot be analysed keeps its row, with the reason as its status."""
    site, cuts, refusals = relief.site, [], []
    for part in parts_of(line, "LineString"):
        try:
            cuts.append(cut_along(site, Trace.undirected(part)))
        except InputError as error:
            refusals.append(error)
    in_landslide = line is not None and any(
        outline.intersection(line).length > 0 for outline, _ in site.landslides.touching(line)
    )
    found = [assess(relief, stretch, criteria) for cut in cuts for stretch in cut.stretches]
    found = sorted((f for f in found if not np.isnan(f.static.fos)), key=lambda f: f.static.fos)
    if not found:
        unsolved = InputError(
            "no slip surface fits between the ends of the ground; lower min_depth"
        )
        reason = unsolved if cuts else (*refusals, InputError("the feature has no line"))[0]
        unknown = ZONES[LANDSLIDE if in_landslide else UNASSESSED]
        row: Row = {"zone": unknown, "status": reason.english, "reason": reason, "flags": set()}
        return LineResult(line, {**row, "zone_seismic": unknown if site.kh else None})

    slides = [
        (crossing.body.slide.row, _landslide_row(site, f, criteria, index))
        for f in found
        for index, crossing in enumerate(f.stretch.crossings)
    ]
    gap = _gap(cuts, refusals)
    row = _section_row(site, found, criteria, [row for _, row in slides])
    row |= {"status": gap.english if gap else OK, "reason": gap}
    row["flags"] |= {"incomplete"} if gap else set()
    proofs = [Proof(relief, f, criteria) for f in found]
    zones = _zones(proofs, criteria)
    if zones[0] == UNASSESSED and not row["flags"] & {"skew", "truncated", "incomplete"}:
        row["flags"].add("indirect")
    for name, zone in zip(("zone", "zone_seismic"), zones):
        zone = UNASSESSED if gap and zone == STABLE else zone
        row[name] = None if zone is None else ZONES[LANDSLIDE if in_landslide else zone]
    return LineResult(
        line,
        row,
        slips=[_slip_feature(f, slip) for f in found for slip in _shown(f.static)],
        landslides=slides,
        stamps=[stamp for proof in proofs for stamp in stamps_of(proof, criteria.reach)],
    )


def record_of(site: Site, found: Assessment, criteria: Criteria, name: str = "") -> SectionRecord:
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
            creep[inside] = local_velocity(site, body, x[inside], y[inside])
    corners = stretch.trace.corners(*stretch.section.x[[0, -1]])
    plan = [corners, *site.frame.from_working(site.frame.crs, *stretch.trace.points(corners))]
    return SectionRecord(
        name=name,
        section=stretch.section,
        limits=found.limits,
        slips=tuple(slips),
        stations=stations,
        profiles=profiles,
        required_fos=criteria.required_fos,
        boreholes=stretch.boreholes,
        plan=np.transpose(plan),
    )


def _shown(analysis: Analysis) -> list[Slip]:
    """The landslides' own surfaces and the worst searched one, worst first."""
    others = analysis.searched[1:]
    return [
        s for s in analysis.slips if s not in others and (s.fos < FOS_CAP or s in analysis.known)
    ]


def _section_row(
    site: Site, found: Sequence[Assessment], criteria: Criteria, slides: Sequence[Row]
) -> Row:
    worst = found[0]
    section, slips = worst.stretch.section, _shown(worst.static)
    slide = min(slides, key=lambda row: row["own_fos"], default=None)
    searches = [search for f in found for search in f.static.searches]
    odds = max((f.reliability for f in found if f.reliability), key=_risk, default=None)
    checks = checks_for(slips, METHODS[criteria.method])
    row: Row = {
        "fos": min(worst.static.fos, FOS_CAP),
        "method": slips[0].method if slips else criteria.method,
        "fos_long": _lowest(f.long_term.fos for f in found if f.long_term),
        "fos_creep": _lowest(f.threshold.fos for f in found if f.threshold),
        "fos_seismic": _lowest(f.seismic.fos for f in found if f.seismic),
        "ky": _lowest(f.yield_coefficient for f in found),
        "probability": odds and odds.probability,
        "reliability_index": odds and odds.index,
        "trials": sum(search.tally.tried for search in searches),
        "trials_unsolved": sum(search.tally.unsolved for search in searches),
        "model": section_json(record_of(site, worst, criteria), checks),
        "flags": set().union(*(_flags(site, f) for f in found), *(s["flags"] for s in slides)),
    }
    if slips:
        row |= _by_method(slips[0]) | {
            "depth": slips[0].depth(section),
            "tension": slips[0].tension,
        }
        short = slips[0].fos < criteria.required_fos
        row["thrust"] = slips[0].thrust(section, criteria.required_fos).max() if short else 0.0
    if slide is not None:
        row |= {name: slide[name] for name in ("fos_spencer", "fos_maslov_berer", "thrust")}
        row["creep_mm_yr"] = np.fmax.reduce([s["creep_mm_yr"] for s in slides])
    if row["fos"] < criteria.required_fos:
        row["flags"].add("below_required")
    return row


def _landslide_row(site: Site, found: Assessment, criteria: Criteria, index: int) -> Row:
    section, crossing = found.stretch.section, found.stretch.crossings[index]
    slip = found.static.known[index]
    inside = (found.stations >= slip.x[0]) & (found.stations <= slip.x[-1])

    def lowest(analysis: Analysis | None) -> float:
        if analysis is None:
            return np.nan
        return _lowest([analysis.known[index].fos, *analysis.profile[inside]])

    soil, fos = creeping_soil(site, crossing.body), lowest(found.static)
    overlapping = (s for s in found.static.slips if s.x[0] < slip.x[-1] and s.x[-1] > slip.x[0])
    odds = found.reliability
    row: Row = {
        **_by_method(slip),
        "fos": fos,
        "own_fos": np.nan_to_num(slip.fos, nan=np.inf),
        "method": next((s.method for s in overlapping if s.fos <= fos), criteria.method),
        "fos_long": np.nan if soil.cohesion_structural is None else lowest(found.long_term),
        "fos_creep": np.nan if soil.cohesion_structural is None else lowest(found.threshold),
        "fos_seismic": lowest(found.seismic),
        "probability": odds and np.fmax.reduce([np.nan, *odds.profile[inside]]),
        "creep_mm_yr": body_velocity(section, slip, soil),
        "thrust": slip.thrust(section, criteria.required_fos).max(),
        "depth": slip.depth(section),
    }
    creeps = row["fos_creep"] < 1 or row["creep_mm_yr"] > 0
    row["flags"] = {*found.stretch.flags} | _named(
        below_required=fos < criteria.required_fos,
        creep=creeps,
        delayed_failure=creeps and row["fos_long"] <= 1,
        creep_unchecked=not creep_is_known(soil),
        overstressed=creep_is_known(soil) and np.isnan(row["creep_mm_yr"]),
        peak_strength=crossing.body.slide.slip_material is None,
        estimated_depth=crossing.body.basis == "estimated",
        slip_unsolved=np.isnan([slip.fos, *slip.others.values()]).any(),
        skew=_is_oblique(found, crossing),
        truncated=slip.x[0] <= section.x[0] or slip.x[-1] >= section.x[-1],
    )
    return row


def _is_oblique(found: Assessment, crossing: Crossing) -> bool:
    """Whether the section crosses the landslide more than 20° off its direction of movement."""
    start, end = np.transpose(found.stretch.trace.points(crossing.surface.points[[0, -1], 0]))
    return bool(abs((end - start) @ crossing.body.direction) < 0.94 * np.hypot(*(end - start)))


def _flags(site: Site, found: Assessment) -> set[str]:
    critical, materials = found.static.slips[:1], found.stretch.section.materials
    short = _RESOLVED_CELLS * site.terrain.grid.cell
    return {*found.stretch.flags} | _named(
        creep=found.creeps.any(),
        delayed_failure=found.fails_late.any(),
        creep_unchecked=any(material.cohesion_structural is None for material in materials),
        swelling_failure=found.fails_swollen.any(),
        skew=found.skew.any(),
        truncated=found.truncated.any(),
        coarse_dem=any(s.fos < FOS_CAP and s.x[-1] - s.x[0] < short for s in critical),
    )


def _zones(proofs: Sequence[Proof], criteria: Criteria) -> tuple[int, int | None]:
    """The worst zone of any station, without and with the earthquake."""
    static, seismic = [], []
    for proof in proofs:
        found, marks = proof.found, proof.on_the_line()
        static.append(criteria.zones(found.static.profile, marks & PROVED > 0, found.creeps))
        if found.seismic is not None:
            proved = marks & PROVED_SEISMIC > 0
            seismic.append(criteria.zones(found.seismic.profile, proved, found.creeps))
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


def _slip_feature(found: Assessment, slip: Slip) -> tuple[Row, LineString]:
    trace = found.stretch.trace
    at = np.union1d(slip.x, trace.corners(slip.x[0], slip.x[-1]))
    row = {
        "fos": min(slip.fos, FOS_CAP),
        "method": slip.method,
        "depth": slip.depth(found.stretch.section),
        "basis": slip.basis,
    }
    return row, shapely.linestrings(*trace.points(at), np.interp(at, slip.x, slip.z))


def _by_method(slip: Slip) -> Row:
    factors = {slip.method: slip.fos, **slip.others}
    return {
        f"fos_{name}": np.minimum(factors.get(name, np.nan), FOS_CAP)
        for name in ("spencer", "maslov_berer")
    }


def _lowest(values: Iterable[float]) -> float:
    lowest = np.fmin.reduce([np.nan, *values])
    return float(np.minimum(lowest, FOS_CAP))


def _risk(odds: Reliability) -> tuple[float, float]:
    return odds.probability, -np.nan_to_num(odds.index, nan=np.inf)


def _named(**conditions: Any) -> set[str]:
    return {name for name, holds_true in conditions.items() if holds_true}
