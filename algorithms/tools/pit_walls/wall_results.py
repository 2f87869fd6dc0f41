"""The assessment of a pit wall at one station of its crest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry import LineString

from ...errors import InputError
from ...maps.flags import OK
from ...maps.line_results import Row
from ...site.model import Site
from ...stability.analysis import analyse
from ...stability.checks import check_of
from ...stability.findings import FOS_CAP, Limits, SectionRecord
from ...stability.material import Material
from ...stability.methods import METHODS
from ...stability.rock import apparent_dip, section_dip
from ...stability.section import Section
from ...stability.section_json import section_json
from . import schemes
from .crest_stations import Station
from .wall_checks import check_level, factor_by, height_of
from .wall_factor import Mechanism, formula_prism, with_exact_bedding
from .wall_limits import limit_angle, limit_height, shape_factor
from .wall_sections import WallSection, wall_section

LEVELS = ("wall", "group", "bench")
MEETS, BELOW_REQUIRED, PARTIAL = "meets_required", "below_required", "not fully assessed"
# With any of these a wall can be shown to fail, but not to pass.
DOUBTS = frozenset(
    {
        "toppling",
        "oblique",
        "convex",
        "skew",
        "truncated",
        "wall_above",
        "contact_unknown",
        "unsolved",
    }
)
# The share of its short-term cohesion that frozen ground keeps. VNIMI 1998, appendix 20.
FROZEN_SHARES = {"frozen_rock": 0.8, "frozen_soil": 0.2}


@dataclass(frozen=True)
class WallSurvey:
    site: Site
    required: float
    required_bench: float
    # Of `cohesion_frozen`, for the whole wall; 0 if it is thawed.
    frozen_share: float = 0.0


@dataclass(frozen=True)
class WallResult:
    """Rows hold `flags` as a set."""

    row: Row
    # The crest's and the toe's distances from the station; None if no wall was found.
    extent: tuple[float, float] | None = None
    slips: Sequence[tuple[Row, LineString]] = ()


def assess_wall(survey: WallSurvey, station: Station) -> WallResult:
    """A station with no factor keeps its row, with the reason as its status."""
    row: Row = {"chainage": station.chainage, "azimuth": station.azimuth, "flags": set()}
    row |= {"fos_required": survey.required, "verdict": PARTIAL, "behaviour": "unassessed"}
    try:
        cut = wall_section(survey.site, station)
    except InputError as error:
        return WallResult({**row, "status": error.english, "reason": error})
    extent = cut.profile.crest, cut.profile.toe
    row |= {"height": cut.profile.height, "angle": cut.profile.angle, "flags": set(cut.flags)}
    sections = {level: _section_for(survey, cut, level) for level in LEVELS}
    found = {level: check_level(sections[level], cut.wall, level) for level in LEVELS}
    if not found["wall"]:
        reason = InputError("no slip surface fits the wall; extend the DEM behind the crest")
        return WallResult({**row, "status": reason.english, "reason": reason}, extent)
    found["landslide"], sections["landslide"] = _landslides(cut), cut.stretch.section

    row |= _factors(survey, cut, sections, found) | _limits(survey, cut, sections["wall"], found)
    structure, flags = _structure(survey, cut, found)
    row |= structure | {"status": OK, "reason": None}
    row["deformation_width"] = max(row["deformation_width"], row["prism_width"])
    row["flags"] |= flags | _flags(survey, cut, row, found)
    failing = row["flags"] & {"below_required", "bench_below_required"}
    row["verdict"] = BELOW_REQUIRED if failing else PARTIAL if row["flags"] & DOUBTS else MEETS
    behaviour = schemes.behaviour_of(row["fos"])
    # The factor of a doubtful wall is only an upper bound, which cannot show that it stays whole.
    doubtful = behaviour == "elastic" and row["flags"] & DOUBTS
    row["behaviour"] = "unassessed" if doubtful else behaviour
    section, shown = sections[row["level"]], found[row["level"]]
    if "bench_below_required" in row["flags"] and sections["bench"].materials == section.materials:
        shown = [*shown, found["bench"][0]]
    row["model"] = _model(survey, cut, section, shown)
    slips = [_slip_feature(survey, cut, level, own[0]) for level, own in found.items() if own]
    return WallResult(row, extent, slips)


def _section_for(survey: WallSurvey, cut: WallSection, level: str) -> Section:
    """With the strength that the ground has in slopes of that size."""
    stretch, site = cut.stretch, survey.site
    slopes = cut.wall.slopes(stretch.section, level)
    height = max((height_of(stretch.section, slope) for slope in slopes), default=0.0)

    def strength(material: Material) -> Material:
        material = material.in_slope(height)
        frozen = survey.frozen_share * (material.cohesion_frozen or 0) * (level == "wall")
        if frozen > material.cohesion:
            return replace(material.with_cohesion(frozen), cohesion_specimen=None)
        return material

    stretch = replace(stretch, section=stretch.section.with_materials(strength))
    return (stretch if site.softening is None else site.softening.applied(site, stretch)).section


def _landslides(cut: WallSection) -> list[Mechanism]:
    known = [crossing.surface for crossing in cut.stretch.crossings]
    if not known:
        return []
    limits = Limits(1.0, span=cut.wall.whole, precise_below=0.0)
    slips = analyse(cut.stretch.section, limits, METHODS["bishop"], known).known
    solved = [slip for slip in slips if not math.isnan(slip.fos)]
    return [Mechanism("landslide", s, s.x[-1]) for s in sorted(solved, key=lambda s: s.fos)]


def _factors(
    survey: WallSurvey,
    cut: WallSection,
    sections: dict[str, Section],
    found: dict[str, list[Mechanism]],
) -> Row:
    lowest = {level: own[0].slip for level, own in found.items() if own}
    level = min((name for name in lowest if name != "bench"), key=lambda name: lowest[name].fos)
    factors = {f"fos_{name}": slip.fos for name, slip in lowest.items() if name in LEVELS}
    factors["fos"] = lowest[level].fos
    for method in ("force_polygon", "thrust_transfer", "bishop", "spencer"):
        factors[f"fos_{method}"] = factor_by(method, found[level])
    if survey.site.kh:
        shaken = (
            check_level(replace(sections[name], kh=survey.site.kh), cut.wall, name)
            for name in ("wall", "group")
        )
        factors["fos_seismic"] = min((own[0].slip.fos for own in shaken if own), default=np.nan)
    return {name: float(np.minimum(fos, FOS_CAP)) for name, fos in factors.items()} | {
        "level": level,
        "method": lowest[level].method,
        "benches": len(cut.wall.faces) if cut.wall.benches else None,
        "fos_bench_required": survey.required_bench if "bench" in lowest else None,
    }


def _limits(
    survey: WallSurvey, cut: WallSection, section: Section, found: dict[str, list[Mechanism]]
) -> Row:
    whole, governing = cut.wall.whole, found["wall"][0].slip
    drawn = [m.slip for m in found["wall"] if m.drawn]
    heads = [
        m.head - whole.crest
        for level, own in found.items()
        for m in own
        if m.slip in (governing, *drawn) or m.slip.fos < _required(survey, level)
    ]
    row: Row = {"prism_width": max(*heads, formula_prism(section, whole, max(governing.fos, 0.2)))}
    if drawn and governing.fos > 0:
        # Where another method is lower, the publication's must make up the difference.
        target = survey.required * shape_factor(section, cut.wall) / governing.fos
        height = limit_height(section, cut.wall, target)
        row["limit_angle"] = limit_angle(section, cut.wall, target)
        row["limit_height"] = height if math.isfinite(height) else None
    return row


def _structure(
    survey: WallSurvey, cut: WallSection, found: dict[str, list[Mechanism]]
) -> tuple[Row, set[str]]:
    """The row of table 3.1 and of table 3.2 that the wall falls in."""
    angle, governing = cut.profile.angle, found["wall"][0].scheme
    dips = [float(section_dip(beds.dip, turn)) for beds, turn in cut.beds]
    named = [
        schemes.scheme_of(dip, angle, schemes.reduced_friction(beds.friction or 0, survey.required))
        for dip, (beds, _) in zip(dips, cut.beds)
    ]
    scheme = named[0] if named and governing != "trough" else governing
    scheme = "topple" if "topple" in named else scheme
    massif = schemes.massif_of(dips[0] if dips else 0.0, angle, scheme == "trough")
    row = {
        "scheme": scheme,
        "apparent_dip": next((apparent_dip(b.dip, turn) for b, turn in cut.beds), None),
        "massif_class": massif.name,
        "tolerable_rate": massif.rate,
        "deformation_width": massif.reach * cut.profile.height,
    }
    flags = {"toppling"} if "topple" in named else set()
    oblique = any(schemes.is_oblique(beds.dip, turn) for beds, turn in cut.beds)
    return row, flags | ({"oblique"} if oblique else set())


def _flags(
    survey: WallSurvey, cut: WallSection, row: Row, found: dict[str, list[Mechanism]]
) -> set[str]:
    section, head = cut.stretch.section, found[row["level"]][0].slip.x[-1]
    wanted = [level for level in LEVELS if cut.wall.slopes(section, level)]
    conditions = {
        "below_required": row["fos"] < survey.required,
        "bench_below_required": row.get("fos_bench", np.inf) < survey.required_bench,
        "seismic_failure": row.get("fos_seismic", np.inf) <= 1,
        "truncated": head > section.x[-1] - 0.02 * cut.profile.height,
        "unsolved": not all(any(m.drawn for m in found[level]) for level in wanted)
        or len(found["landslide"]) < len(cut.stretch.crossings),
        "peak_strength": any(c.body.slide.slip_material is None for c in cut.stretch.crossings),
        "estimated_depth": any(c.body.basis == "estimated" for c in cut.stretch.crossings),
    }
    return {name for name, holds in conditions.items() if holds}


def _required(survey: WallSurvey, level: str) -> float:
    return survey.required_bench if level == "bench" else survey.required


def _model(
    survey: WallSurvey, cut: WallSection, section: Section, found: Sequence[Mechanism]
) -> str:
    slips, frame, ends = [m.slip for m in found], survey.site.frame, section.x[[0, -1]]
    record = SectionRecord(
        name="",
        section=with_exact_bedding(section),
        limits=Limits(
            1.0, span=(max(cut.wall.whole.toe, ends[0]), min(cut.wall.whole.crest, ends[1]))
        ),
        slips=tuple(slips),
        required_fos=survey.required,
        boreholes=cut.stretch.boreholes,
        plan=np.transpose([ends, *frame.from_working(frame.crs, *cut.stretch.trace.points(ends))]),
    )
    return section_json(record, [check_of(slip) for slip in slips])


def _slip_feature(
    survey: WallSurvey, cut: WallSection, level: str, mechanism: Mechanism
) -> tuple[Row, LineString]:
    slip, section = mechanism.slip, cut.stretch.section
    row = {
        "level": level,
        "scheme": mechanism.scheme,
        "fos": min(slip.fos, FOS_CAP),
        "fos_required": _required(survey, level),
        "method": slip.method,
        "height": float(np.ptp(section.ground_at(slip.x))),
        "depth": slip.depth(section),
    }
    return row, shapely.linestrings(*cut.stretch.trace.points(slip.x), slip.z)
