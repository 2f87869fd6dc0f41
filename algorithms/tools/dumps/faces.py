"""Sections through the faces of a dump, and the verdict on each."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from math import nan

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...arrays import Array, runs
from ...errors import InputError
from ...geodata.shapes import parts_of
from ...geodata.surface import Surface
from ...maps.flags import GUESSED, OK, Flags, flags_where
from ...maps.line_results import slip_result
from ...maps.section_analysis import flags_of
from ...maps.slope_faces import Face, factor_by, model_of, nodes_within
from ...site.cutting import Stretch, cut_along
from ...site.model import Site
from ...site.trace import Trace
from ...stability.findings import Slip, lowest
from ...stability.material import Material
from ...stability.rock import tension_crack_depth
from ...stability.section import Section
from .layout import THINNEST, gradient_of, lifts
from .limits import FaceCheck, has_unsolved_landslide, is_soft, limit_height, strength, toe_cut
from .rules import failure_mode, loaded_factor, reduced, required_factor
from .spoil import Fill, SurveyedDump, resampled, with_spoil
from .tables import table_height, toe_cut_ratio

# Worst first.
VERDICTS = ("unstable", "below_required", "unassessed", "meets_required")
NO_FACE = "the line crosses no face of the dump"
# A failing face is uneven if a plane face could stand higher than it by more than this ratio.
_TOLERANCE = 1.05
_SKEW = math.tan(math.radians(20))


@dataclass(frozen=True)
class Design:
    """The user's choices for a dump."""

    fill: Fill
    spoil_class: str
    # None: judged from the ground model.
    base_class: str | None = None
    in_pit: bool = False
    field_tested: bool = False
    required_fos: float | None = None
    min_depth: float = 1.0
    cut_angle: float | None = None

    def face_check(self, base: str, dip: float, loaded: bool = False) -> FaceCheck:
        required = required_factor(self.spoil_class, base, self.in_pit, self.field_tested)
        if loaded:
            required = max(required, loaded_factor(self.spoil_class, self.field_tested))
        mode = failure_mode(self.spoil_class, base, dip)
        return FaceCheck(self.fill, mode, self.required_fos or required, self.min_depth)

    def tabulated(self, base: Material, dip: Array | float, required: float) -> Array:
        spoil = self.fill.spoil
        return table_height(
            reduced(spoil, required), spoil.unit_weight, reduced(base, required), dip
        )


@dataclass(frozen=True)
class Dump:
    # Its terrain is the ground before the dump.
    site: Site
    surface: Surface
    outline: BaseGeometry
    # The greatest difference of level within the outline, m.
    relief: float
    design: Design


@dataclass(frozen=True)
class FaceResult:
    """The fields of the layer `sections`. NaN and None are "not known"."""

    line: BaseGeometry | None
    status: str = OK
    verdict: str = "unassessed"
    flags: Flags = frozenset()
    height: float = nan
    angle: float = nan
    base_dip: float = nan
    base_class: str | None = None
    scheme: str | None = None
    fos: float = nan
    fos_required: float = nan
    method: str | None = None
    fos_vnimi: float = nan
    fos_bishop: float = nan
    fos_spencer: float = nan
    fos_seismic: float = nan
    depth: float = nan
    limit_height: float = nan
    table_height: float = nan
    cut_height: float = nan
    cut_width: float = nan
    cut_height_chart: float = nan
    model: str | None = None
    slip: LineString | None = None
    # The line of all the ground that was analysed for it.
    ground: LineString | None = None

    @property
    def rank(self) -> tuple[int, float]:
        """Sorts worst first."""
        return VERDICTS.index(self.verdict), np.nan_to_num(self.fos / self.fos_required)

    @property
    def crosses_a_face(self) -> bool:
        return self.status != NO_FACE and "skew" not in self.flags


def verdict_of(fos: float, required: float, flags: Flags) -> str:
    """A section that is skew, truncated, partly unsolved or guessed can fail, but cannot pass."""
    if fos < required:
        return "unstable" if fos <= 1 else "below_required"
    passes = fos >= required and flags.isdisjoint({"skew", "truncated", "slip_unsolved", *GUESSED})
    return "meets_required" if passes else "unassessed"


def check_uphill(dump: Dump, line: BaseGeometry | None) -> FaceResult:
    """The worst face that rises along a line, with the part of the line from toe to crest."""
    found, reason = [], NO_FACE
    for part in parts_of(shapely.force_2d(line), "LineString"):
        try:
            found += _faces_along(dump, part)
        except InputError as error:
            reason = error.english
    return min(found, key=lambda face: face.rank, default=FaceResult(line, reason))


def check_drawn(dump: Dump, line: BaseGeometry | None) -> FaceResult:
    """The worst face on a user's line, which may run either way."""
    parts = [way for part in parts_of(line, "LineString") for way in (part, part.reverse())]
    return replace(check_uphill(dump, shapely.MultiLineString(parts)), line=line)


def _faces_along(dump: Dump, line: LineString) -> list[FaceResult]:
    """The faces that rise along the line and that it touches."""
    west, south, east, north = dump.outline.bounds
    beyond = min(math.hypot(east - west, north - south), 20 * dump.relief) + 3 * dump.relief
    trace = Trace.of(Trace.of(line).line(-beyond, line.length + beyond))
    found = []
    for stretch in cut_along(dump.site, trace).stretches:
        nodes = stretch.section.x
        # A designed dump is sharper than the DEM under it.
        finer = max(dump.relief / 40, np.ptp(nodes) / 20_000)
        if finer < stretch.step:
            nodes = np.append(nodes, np.arange(nodes[0], nodes[-1], finer))
        bare = resampled(stretch.section, nodes)
        x, y = trace.points(bare.x)
        top = dump.surface.sample(x, y)
        top = np.where(np.isnan(top), bare.ground, top)
        within = shapely.intersects_xy(dump.outline.buffer(2 * dump.surface.grid.cell), x, y)
        surveyed = isinstance(dump.surface, SurveyedDump)
        blur = dump.surface.grid.cell if surveyed else min(finer, stretch.step)
        for start, end in runs(within & (top > bare.ground + 0.01)):
            part = slice(max(start - 1, 0), end)
            if (top - bare.ground)[part].max() >= THINNEST:
                found += [
                    _checked(dump, replace(stretch, section=bare), top, face)
                    for face in lifts(bare.x[part], top[part], blur)
                    if face.toe < beyond + line.length and face.crest > beyond
                ]
    return found


def analysed_span(face: Face) -> tuple[float, float]:
    """The chainages between which the ground before and behind a face is analysed."""
    return face.toe - 2.5 * face.height, face.crest + max(4 * face.height, face.crest - face.toe)


def _checked(dump: Dump, whole: Stretch, top: Array, face: Face) -> FaceResult:
    """`whole` is the ground without the dump, and `top` the dump's surface at its nodes."""
    design, x, run = dump.design, whole.section.x, face.crest - face.toe
    on_face = (x >= face.toe) & (x <= face.crest)
    dip = math.degrees(math.atan(np.polyfit(x[on_face], whole.section.ground[on_face], 1)[0]))
    start, end = analysed_span(face)
    under = tuple(
        crossing
        for crossing in whole.crossings
        if crossing.surface.points[0, 0] < end and crossing.surface.points[-1, 0] > face.toe
    )
    whole = replace(whole, crossings=under)
    kept = nodes_within(whole, start, end, 1.0)
    bare = resampled(whole.section, x[kept])
    section = with_spoil(bare, top[kept], design.fill)
    stretch = replace(whole, section=section)

    base_class, weakest = _base(bare, face, design)
    loaded = any(load.x1 > face.toe and load.x0 < face.crest + face.height for load in bare.loads)
    check = design.face_check(base_class, dip, loaded)
    limits = check.limits(section, face, max(run / 40, min(stretch.step, run / 10)))
    slips = check.slips(stretch, limits)
    if not slips:
        reason = InputError("no slip surface of the face could be solved; lower min_depth")
        return FaceResult(stretch.trace.line(face.toe, face.crest), reason.english)
    worst, flags = slip_result(stretch, slips[0]), _flags(dump, stretch, face, slips[0])
    shaken = replace(stretch, section=replace(section, kh=dump.site.kh))
    limit, tabulated = nan, float(design.tabulated(weakest, dip, check.required))
    if flags.isdisjoint({"water_in_dump", "slip_unsolved"}):
        limit = limit_height(whole, face, dip, check, max(slips[0].fos, 0.01))
    uneven = worst.fos < check.required and limit > _TOLERANCE * face.height
    result = FaceResult(
        stretch.trace.line(face.toe, face.crest),
        verdict=verdict_of(worst.fos, check.required, flags),
        flags=flags | flags_where(uneven_face=uneven, above_table=face.height > tabulated),
        height=face.height,
        angle=face.angle,
        base_dip=dip,
        base_class=base_class,
        scheme=check.mode,
        fos=worst.fos,
        fos_required=check.required,
        method=worst.method,
        fos_vnimi=factor_by(check.method, slips),
        fos_bishop=factor_by("bishop", slips),
        fos_spencer=factor_by("spencer", slips),
        fos_seismic=lowest(s.fos for s in check.slips(shaken, limits)) if dump.site.kh else nan,
        depth=worst.depth,
        limit_height=nan if uneven else limit,
        table_height=tabulated,
        model=model_of(dump.site, stretch, limits, slips[:2], check.required),
        slip=worst.line,
        ground=stretch.trace.line(start, end),
    )
    if design.cut_angle is None or "slip_unsolved" in flags:
        return result
    return _with_cut(result, replace(whole, section=bare), top[kept], face, check, design.cut_angle)


def _base(bare: Section, face: Face, design: Design) -> tuple[str, Material]:
    """The class of the ground within one height under the face, and its weakest material."""
    spoil, contact = design.fill.spoil, design.fill.contact
    under = (bare.x[:-1] >= face.toe) & (bare.x[:-1] < face.crest)
    floor = bare.ground - face.height
    thickness = -np.diff(np.maximum(bare.tops, floor), axis=0, append=floor[None])[:, :-1][:, under]
    amounts = np.bincount(bare.fills[:, under].ravel(), thickness.ravel()) / under.sum()
    present = {bare.materials[index]: amounts[index] for index in np.flatnonzero(amounts > 1e-4)}
    soft = sum(amount for m, amount in present.items() if is_soft(m, spoil, face.height))
    layered = soft or contact is not None or bare.bedding
    judged = "weak" if soft > face.height / 4 else "layered" if layered else "firm"
    candidates = [*present, *([contact] if contact else [])]
    return design.base_class or judged, min(
        candidates, key=lambda m: strength(m, spoil, face.height)
    )


def _flags(dump: Dump, stretch: Stretch, face: Face, worst: Slip) -> Flags:
    section, run = stretch.section, face.crest - face.toe
    at = np.linspace(face.toe, face.crest + run / 4, 30)
    east, north = gradient_of(dump.surface, *stretch.trace.points(at))
    along = stretch.trace.tangents(at)
    across, steepness = np.nan_to_num(east * along[1] - north * along[0]), face.height / run
    # A line that meets another face from the side stops rising before the crest.
    side_face = np.median(np.abs(across[at > face.crest])) > 0.6 * steepness
    base = section.tops[2 if dump.design.fill.contact else 1]
    water, slices = section.water, worst.slices(section)
    uplift = slices.pore_pressure * slices.length > slices.vertical * slices.cos
    # A head above the bare ground may lie within the dump, so `artesian` is judged again.
    return (flags_of(stretch) - {"artesian"}) | flags_where(
        skew=side_face or abs(across[at <= face.crest].mean()) > _SKEW * steepness,
        truncated=min(face.toe, worst.x[0]) < section.x[0] + 0.02 * run
        or max(face.crest, worst.x[-1]) > section.x[-1] - 0.02 * run,
        coarse_dem=isinstance(dump.surface, SurveyedDump) and run < 4 * dump.surface.top.grid.cell,
        shallow=worst.depth(section) < min(0.1 * face.height, 3 * dump.design.min_depth),
        water_in_dump=water and (np.minimum(water.line, section.ground) > base + 0.1).any(),
        artesian=water and (water.line > np.maximum(water.pond, section.ground) + 0.05).any(),
        uplift=worst.method == "ordinary" and uplift.any(),
        on_landslide=stretch.crossings,
        slip_unsolved=has_unsolved_landslide(stretch),
    )


def _with_cut(
    result: FaceResult, base: Stretch, top: Array, face: Face, check: FaceCheck, angle: float
) -> FaceResult:
    spoil = check.fill.spoil
    if result.base_class != "firm" or not spoil.straightened().cohesion or check.fill.hydraulic:
        return replace(result, cut_height=0, cut_width=0, flags=result.flags | {"cut_forbidden"})
    if angle <= face.angle:
        return result
    cohesion, friction = reduced(spoil, check.required)
    crack = tension_crack_depth(cohesion, friction, spoil.unit_weight)
    chart = float(toe_cut_ratio(friction, angle) * crack)
    height, width = toe_cut(base, top, face, angle, np.fmin(chart, face.height), check)
    return replace(result, cut_height=height, cut_width=width, cut_height_chart=chart)
