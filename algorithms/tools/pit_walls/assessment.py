"""The assessment of a pit wall at one station of its crest."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from math import isnan, nan
from typing import Any

import numpy as np

from ...errors import InputError
from ...maps.flags import GUESSED, OK, Flags, flags_where
from ...maps.line_results import SlipResult, slip_result
from ...maps.section_analysis import analyse_stretch, section_model, section_record, swollen
from ...maps.slope_faces import factor_by
from ...site.model import Site
from ...stability.findings import Limits, lowest
from ...stability.material import Material
from ...stability.rock import apparent_dip, rock_mass_class, section_dip
from ...stability.section import Section
from . import rules
from .benches import TYPICAL, Bench, benches_of, typical
from .footwall import footwall_of
from .geology import face_materials, reasons_to_monitor
from .limits import limit_angle, limit_height, shape_factor
from .mechanisms import Mechanism, formula_wedge, with_exact_bedding
from .searches import check_level, height_of
from .sections import WallSection, wall_section
from .stations import Span, Station

LEVELS = ("wall", "group", "bench")
MEETS, BELOW_REQUIRED, PARTIAL = "meets_required", "below_required", "not fully assessed"
# With any of these flags the factor is an upper bound: a wall can fail, but cannot pass.
_UPPER_BOUND = {
    "toppling",
    "oblique",
    "convex",
    "skew",
    "truncated",
    "wall_above",
    "contact_unknown",
    "unsolved",
    "rigid_bedrock",
    *GUESSED,
}
_SHORTFALLS = {"below_required", "bench_below_required"}
_LEAST_OF_STATES = ("fos", "fos_wall", "fos_group", "fos_bench", "fos_seismic")
_GREATEST_OF_STATES = ("prism_width", "deformation_width")
# The mechanisms of each level, and of "landslide", worst first.
Mechanisms = Mapping[str, Sequence[Mechanism]]


@dataclass(frozen=True)
class WallJob:
    site: Site
    required: float
    required_bench: float
    # The share of `cohesion_frozen` that the whole wall keeps; 0 if it is thawed.
    frozen_share: float = 0.0

    def required_at(self, level: str) -> float:
        return self.required_bench if level == "bench" else self.required

    def strength(self, material: Material, height: float, level: str) -> Material:
        """That which it has in a slope of this height."""
        material = material.in_slope(height)
        frozen = self.frozen_share * (material.cohesion_frozen or 0) * (level == "wall")
        if frozen > material.cohesion:
            return replace(material.with_cohesion(frozen), cohesion_specimen=None)
        return material


@dataclass(frozen=True)
class WallSlip:
    """The critical surface of one level."""

    level: str
    scheme: str
    fos_required: float
    height: float
    surface: SlipResult


@dataclass(frozen=True)
class WallResult:
    """The fields of the layer `sections`. NaN and None are "not known"."""

    fos_required: float
    status: str = OK
    # The translatable form of a status other than ok.
    reason: InputError | None = None
    flags: Flags = frozenset()
    verdict: str = PARTIAL
    behaviour: str = "unassessed"
    # The crest's and the toe's distances from the station.
    extent: Span | None = None
    # The same of the ends of the analysed ground.
    ground: Span | None = None
    height: float = nan
    angle: float = nan
    benches: int | None = None
    # The medians of its benches.
    bench_height: float = nan
    face_angle: float = nan
    berm_width: float = nan
    # What crops out on the wall, and the attitudes of its beds.
    materials: str | None = None
    beds: tuple[str, ...] = ()
    monitor: Flags = frozenset()
    footwall: Flags = frozenset()
    bedding_height: float = nan
    unloading_berms: float = nan
    fos: float = nan
    level: str | None = None
    method: str | None = None
    fos_force_polygon: float = nan
    fos_thrust_transfer: float = nan
    fos_bishop: float = nan
    fos_spencer: float = nan
    fos_wall: float = nan
    fos_group: float = nan
    fos_bench: float = nan
    fos_bench_required: float = nan
    fos_seismic: float = nan
    # Whether the wall is convex or concave in plan. Only then has it a 3D factor.
    curved: bool = False
    fos_3d: float = nan
    limit_angle: float = nan
    limit_height: float = nan
    prism_width: float = nan
    apparent_dip: float = nan
    scheme: str | None = None
    massif_class: str | None = None
    tolerable_rate: float = nan
    deformation_width: float = nan
    model: str | None = None
    slips: Sequence[WallSlip] = ()
    faces: Sequence[Bench] = ()

    @property
    def rank(self) -> tuple[int, float]:
        """Sorts worst first."""
        verdict = (BELOW_REQUIRED, PARTIAL, MEETS).index(self.verdict)
        return verdict, float(np.nan_to_num(self.fos, nan=np.inf))


def assess_wall(job: WallJob, station: Station) -> WallResult:
    """A station with no factor keeps its result, with the reason as its status."""
    try:
        cut = wall_section(job.site, station)
    except InputError as error:
        return WallResult(job.required, error.english, error)
    natural, softened = _assessed(job, cut), swollen(job.site, cut.stretch)
    result = natural
    if softened is not cut.stretch:
        result = _worse_state(natural, _assessed(job, replace(cut, stretch=softened)))
    return _described(result, job, station, cut)


def _described(result: WallResult, job: WallJob, station: Station, cut: WallSection) -> WallResult:
    """With its benches and its geology, and the rules that follow from them."""
    benches = benches_of(job.site.terrain, station, cut.profile)
    steepest = max((bench.face_angle for bench in benches), default=cut.profile.angle)
    shape: dict[str, Any] = {field: typical(benches, name) for field, name in TYPICAL.items()}
    shape |= asdict(footwall_of(cut, job.required, steepest))
    deforming = result.behaviour not in ("elastic", "unassessed")
    return replace(
        result,
        benches=len(benches) or None,
        faces=benches,
        materials=", ".join(sorted({material.row_name for material in face_materials(cut)})),
        beds=tuple(sorted(repr(beds) for beds, _ in cut.beds)),
        monitor=reasons_to_monitor(job.site, cut) | flags_where(deforming=deforming),
        **shape,
    )


def _worse_state(natural: WallResult, softened: WallResult) -> WallResult:
    """A crack rules shallow masses out, so the natural ground may be the worse at some level."""
    states = natural, softened
    shown = min(states, key=lambda state: state.rank)
    if shown.reason is not None:
        return shown
    worst: dict[str, Any] = {
        name: pick.reduce([getattr(state, name) for state in states])
        for pick, names in ((np.fmin, _LEAST_OF_STATES), (np.fmax, _GREATEST_OF_STATES))
        for name in names
    }
    flags = flags_where(swelling_failure=(softened.flags - natural.flags) & _SHORTFALLS)
    return with_verdict(replace(shown, flags=natural.flags | softened.flags | flags, **worst))


def _assessed(job: WallJob, cut: WallSection) -> WallResult:
    profile, extent = cut.profile, (cut.profile.crest, cut.profile.toe)
    result = WallResult(
        job.required,
        flags=cut.flags,
        extent=extent,
        ground=cut.ground,
        height=profile.height,
        angle=profile.angle,
        curved=cut.curved,
    )
    sections = {level: _section_for(job, cut, level) for level in LEVELS}
    found = {level: check_level(sections[level], cut.wall, level) for level in LEVELS}
    if not found["wall"]:
        reason = InputError("no slip surface fits the wall; extend the DEM behind the crest")
        return replace(result, status=reason.english, reason=reason)
    found["landslide"], sections["landslide"] = _landslides(cut), cut.stretch.section

    result = _with_factors(result, job, cut, sections, found)
    result = _with_limits(result, job, cut, sections["wall"], found)
    return with_verdict(_with_structure(result, cut, found["wall"][0].mode))


def _section_for(job: WallJob, cut: WallSection, level: str) -> Section:
    """With the strength that the ground has in slopes of that size."""
    section = cut.stretch.section
    height = max((height_of(section, s) for s in cut.wall.slopes(section, level)), default=0.0)
    return section.with_materials(lambda material: job.strength(material, height, level))


def _landslides(cut: WallSection) -> list[Mechanism]:
    if not cut.stretch.crossings:
        return []
    limits = Limits(1.0, span=cut.wall.whole, precise_below=0.0)
    slips = analyse_stretch(cut.stretch, limits, "bishop").analysis.known
    solved = sorted((slip for slip in slips if not isnan(slip.fos)), key=lambda slip: slip.fos)
    return [Mechanism("landslide", slip, slip.x[-1]) for slip in solved]


def _with_factors(
    result: WallResult,
    job: WallJob,
    cut: WallSection,
    sections: Mapping[str, Section],
    found: Mechanisms,
) -> WallResult:
    stretch, wall, kh = cut.stretch, cut.wall, job.site.kh
    worst = {level: mechanisms[0] for level, mechanisms in found.items() if mechanisms}
    level = min((name for name in worst if name != "bench"), key=lambda name: worst[name].slip.fos)
    section, slips = sections[level], [mechanism.slip for mechanism in found[level]]
    fos = {name: lowest(mechanism.slip.fos for mechanism in found[name]) for name in found}
    fos_seismic = lowest(
        mechanism.slip.fos
        for name in (("wall", "group") if kh else ())
        for mechanism in check_level(replace(sections[name], kh=kh), wall, name)
    )
    expected = [name for name in LEVELS if wall.slopes(stretch.section, name)]
    flags = flags_where(
        below_required=fos[level] < job.required,
        bench_below_required=fos["bench"] < job.required_bench,
        seismic_failure=fos_seismic <= 1,
        truncated=slips[0].x[-1] > section.x[-1] - 0.02 * result.height,
        unsolved=not all(any(m.drawn for m in found[name]) for name in expected)
        or len(found["landslide"]) < len(stretch.crossings),
    )
    with_bench = (
        "bench_below_required" in flags and sections["bench"].materials == section.materials
    )
    record = section_record(
        job.site,
        replace(stretch, section=with_exact_bedding(section)),
        Limits(1.0, span=(max(wall.whole.toe, section.x[0]), min(wall.whole.crest, section.x[-1]))),
        [*slips, worst["bench"].slip] if with_bench else slips,
        job.required,
    )
    return replace(
        result,
        flags=result.flags | flags,
        fos=fos[level],
        level=level,
        method=slips[0].method,
        fos_force_polygon=factor_by("force_polygon", slips),
        fos_thrust_transfer=factor_by("thrust_transfer", slips),
        fos_bishop=factor_by("bishop", slips),
        fos_spencer=factor_by("spencer", slips),
        fos_wall=fos["wall"],
        fos_group=fos["group"],
        fos_bench=fos["bench"],
        fos_bench_required=job.required_bench if "bench" in worst else nan,
        fos_seismic=fos_seismic,
        model=section_model(record),
        slips=[_wall_slip(job, cut, name, mechanism) for name, mechanism in worst.items()],
    )


def _wall_slip(job: WallJob, cut: WallSection, level: str, mechanism: Mechanism) -> WallSlip:
    height = float(np.ptp(cut.stretch.section.ground_at(mechanism.slip.x)))
    surface = slip_result(cut.stretch, mechanism.slip)
    return WallSlip(level, mechanism.mode, job.required_at(level), height, surface)


def _with_limits(
    result: WallResult, job: WallJob, cut: WallSection, section: Section, found: Mechanisms
) -> WallResult:
    whole, governing = cut.wall.whole, found["wall"][0].slip
    drawn = [m.slip for m in found["wall"] if m.drawn]
    widths = [
        m.head - whole.crest
        for level, mechanisms in found.items()
        for m in mechanisms
        if m.slip in (governing, *drawn) or m.slip.fos < job.required_at(level)
    ]
    by_formula = formula_wedge(section, whole, max(governing.fos, 0.2))
    result = replace(result, prism_width=max(*widths, by_formula))
    if not (drawn and governing.fos > 0) or "rigid_bedrock" in result.flags:
        return result
    # Where another method gives a lower factor, the constructions' target is raised in that ratio.
    target = job.required * shape_factor(section, cut.wall) / governing.fos
    angle, height = (limit(section, cut.wall, target) for limit in (limit_angle, limit_height))
    return replace(result, limit_angle=angle, limit_height=height)


def _with_structure(result: WallResult, cut: WallSection, governing: str) -> WallResult:
    """The rows of tables 3.1 and 3.2 that the wall falls in."""
    dips = [float(section_dip(beds.dip, turn)) for beds, turn in cut.beds]
    frictions = [rules.reduced_friction(b.friction or 0, result.fos_required) for b, _ in cut.beds]
    modes = [rules.failure_mode(dip, result.angle, phi) for dip, phi in zip(dips, frictions)]
    toppling = "topple" in modes
    mode = "topple" if toppling else modes[0] if modes and governing != "trough" else governing
    rock_mass = rock_mass_class(dips[0] if dips else 0.0, result.angle, mode == "trough")
    return replace(
        result,
        flags=result.flags
        | flags_where(
            toppling=toppling, steep_beds=any(b.dip > rules.STEEP_BEDS for b, _ in cut.beds)
        ),
        apparent_dip=next((float(apparent_dip(b.dip, turn)) for b, turn in cut.beds), nan),
        scheme=mode,
        massif_class=rock_mass.name,
        tolerable_rate=rock_mass.rate,
        deformation_width=max(rock_mass.deforming_zone * result.height, result.prism_width),
    )


def with_verdict(result: WallResult) -> WallResult:
    fails, upper_bound = result.flags & _SHORTFALLS, result.flags & _UPPER_BOUND
    in_doubt = upper_bound and rules.behaviour_of(result.fos) == "elastic"
    behaviour = rules.behaviour_of(result.fos, "steep_beds" in result.flags)
    return replace(
        result,
        verdict=BELOW_REQUIRED if fails else PARTIAL if upper_bound else MEETS,
        behaviour="unassessed" if in_doubt else behaviour,
    )
