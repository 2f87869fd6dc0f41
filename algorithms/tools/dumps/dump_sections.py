"""Sections through the faces of a dump, and the verdict on each."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...errors import InputError
from ...geodata.shapes import parts_of
from ...geodata.surface import Surface
from ...maps.line_results import Row
from ...maps.slope_faces import Face, model_of
from ...site.cutting import Stretch, cut_along, runs
from ...site.model import Site
from ...site.trace import Trace
from ...stability.findings import FOS_CAP, Slip
from ...stability.material import Material
from ...stability.rock import tension_crack_depth
from ...stability.section import Section
from .dump_limits import Trial, is_soft, limit_height, strength, toe_cut
from .dump_lines import THINNEST, gradient_of, lifts
from .dump_rules import dump_scheme, loaded_factor, reduced, required_factor
from .dump_tables import table_height, toe_cut_ratio
from .spoil import Fill, SurveyedDump, heaped, resampled

# Worst first.
VERDICTS = ("unstable", "below_required", "unassessed", "meets_required")
NO_FACE = "the line crosses no face of the dump"
# A face that fails may stand this little under the limit height of a plane one.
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

    def trial(self, base: str, dip: float, loaded: bool = False) -> Trial:
        required = required_factor(self.spoil_class, base, self.in_pit, self.field_tested)
        if loaded:
            required = max(required, loaded_factor(self.spoil_class, self.field_tested))
        scheme = dump_scheme(self.spoil_class, base, dip)
        return Trial(self.fill, scheme, self.required_fos or required, self.min_depth)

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
class CheckedFace:
    row: Row
    line: BaseGeometry | None
    slip: LineString | None = None


def verdict_of(fos: float, required: float, proved: bool) -> str:
    if fos < required:
        return "unstable" if fos <= 1 else "below_required"
    return "meets_required" if proved and fos >= required else "unassessed"


def check_line(dump: Dump, item: tuple[BaseGeometry | None, bool]) -> CheckedFace:
    """The worst face on a line. `item` is the line, and whether it is ours, which runs uphill."""
    line, own = item
    found, reason = [], NO_FACE
    for part in parts_of(shapely.force_2d(line), "LineString"):
        for way in (part,) if own else (part, part.reverse()):
            try:
                found += _faces_along(dump, way)
            except InputError as error:
                reason = error.english
    if not found:
        return CheckedFace({"verdict": "unassessed", "status": reason, "flags": set()}, line)
    worst = min(found, key=lambda face: rank(face.row))
    return worst if own else replace(worst, line=line)


def rank(row: Mapping[str, Any]) -> tuple[int, float]:
    """Worst first."""
    return VERDICTS.index(row["verdict"]), row.get("fos", 0) / row.get("fos_required", 1)


def _faces_along(dump: Dump, line: LineString) -> list[CheckedFace]:
    """Those that rise along the line and that it touches."""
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
        blur = (
            dump.surface.grid.cell
            if isinstance(dump.surface, SurveyedDump)
            else min(finer, stretch.step)
        )
        for start, end in runs(within & (top > bare.ground + 0.01)):
            part = slice(max(start - 1, 0), end)
            if (top - bare.ground)[part].max() >= THINNEST:
                found += [
                    _checked(dump, replace(stretch, section=bare), top, face)
                    for face in lifts(bare.x[part], top[part], blur)
                    if face.toe < beyond + line.length and face.crest > beyond
                ]
    return found


def _checked(dump: Dump, stretch: Stretch, top: Array, face: Face) -> CheckedFace:
    design, whole, trace = dump.design, stretch.section, stretch.trace
    run = face.crest - face.toe
    on_face = (whole.x >= face.toe) & (whole.x <= face.crest)
    dip = math.degrees(math.atan(np.polyfit(whole.x[on_face], whole.ground[on_face], 1)[0]))
    ends = [face.toe - 2.5 * face.height, face.crest + max(4 * face.height, run)]
    known = [
        crossing.surface
        for crossing in stretch.crossings
        if crossing.surface.points[0, 0] < ends[1] and crossing.surface.points[-1, 0] > face.toe
    ]
    ends += [x for surface in known for x in surface.points[[0, -1], 0]]
    kept = (whole.x >= min(ends) - 1) & (whole.x <= max(ends) + 1)
    bare = resampled(whole, whole.x[kept])
    section = heaped(bare, top[kept], design.fill)

    base, weakest = _base(bare, face, design)
    loaded = any(load.x1 > face.toe and load.x0 < face.crest + face.height for load in bare.loads)
    trial = replace(design.trial(base, dip, loaded), known=known)
    limits = trial.limits(section, face, max(run / 40, min(stretch.step, run / 10)))
    slips = trial.slips(section, limits)
    if not slips:
        raise InputError("no slip surface of the face could be solved; lower min_depth")
    worst, flags = slips[0], _flags(dump, stretch, section, face, slips[0])
    row: Row = {
        "height": face.height,
        "angle": face.angle,
        "base_dip": dip,
        "base_class": base,
        "scheme": trial.scheme,
        "fos": min(worst.fos, FOS_CAP),
        "method": worst.method,
        "fos_required": trial.required,
        **{f"fos_{name}": _lowest(slips, name) for name in ("bishop", "spencer")},
        "fos_vnimi": _lowest(slips, trial.method),
        "depth": worst.depth(section),
        "table_height": float(design.tabulated(weakest, dip, trial.required)),
        "status": "ok",
        "model": model_of(
            dump.site, replace(stretch, section=section), limits, slips[:2], trial.required
        ),
    }
    if dump.site.kh:
        shaken = trial.slips(replace(section, kh=dump.site.kh), limits)
        row["fos_seismic"] = min(shaken[0].fos, FOS_CAP) if shaken else None
    if "water_in_dump" not in flags:
        limit = limit_height(whole, face, dip, trial, max(worst.fos, 0.01))
        if worst.fos < trial.required and limit > _TOLERANCE * face.height:
            flags.add("uneven_face")
        else:
            row["limit_height"] = limit
    if design.cut_angle is not None:
        row |= _cut(bare, top[kept], face, trial, base == "firm", design.cut_angle)
    flags |= row.get("flags", set()) | ({"on_landslide"} if known else set())
    if face.height > row["table_height"]:
        flags.add("above_table")
    proved = flags.isdisjoint({"skew", "truncated"})
    row |= {"verdict": verdict_of(worst.fos, trial.required, proved), "flags": flags}
    at = np.union1d(worst.x, trace.corners(worst.x[0], worst.x[-1]))
    slip = shapely.linestrings(*trace.points(at), np.interp(at, worst.x, worst.z))
    return CheckedFace(row, trace.line(face.toe, face.crest), slip)


def _lowest(slips: list[Slip], method: str) -> float:
    factors = ({slip.method: slip.fos, **slip.others}.get(method, np.nan) for slip in slips)
    return float(np.minimum(np.fmin.reduce([np.nan, *factors]), FOS_CAP))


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


def _flags(dump: Dump, stretch: Stretch, section: Section, face: Face, worst: Slip) -> set[str]:
    run, ends = face.crest - face.toe, section.x[[0, -1]]
    at = np.linspace(face.toe, face.crest + run / 4, 30)
    (east, north), way = (
        gradient_of(dump.surface, *stretch.trace.points(at)),
        stretch.trace.tangents(at),
    )
    across, steepness = np.nan_to_num(east * way[1] - north * way[0]), face.height / run
    # A line that meets another face from the side stops rising before the crest.
    side_face = np.median(np.abs(across[at > face.crest])) > 0.6 * steepness
    base = section.tops[2 if dump.design.fill.contact else 1]
    water, slices = section.water, worst.slices(section)
    uplift = slices.pore_pressure * slices.length > slices.vertical * slices.cos
    conditions = {
        "skew": side_face or abs(across[at <= face.crest].mean()) > _SKEW * steepness,
        "truncated": min(face.toe, worst.x[0]) < ends[0] + 0.02 * run
        or max(face.crest, worst.x[-1]) > ends[1] - 0.02 * run,
        "coarse_dem": isinstance(dump.surface, SurveyedDump)
        and run < 4 * dump.surface.top.grid.cell,
        "shallow": worst.depth(section) < min(0.1 * face.height, 3 * dump.design.min_depth),
        "water_in_dump": water is not None
        and (np.minimum(water.line, section.ground) > base + 0.1).any(),
        "artesian": water is not None
        and (water.line > np.maximum(water.pond, section.ground) + 0.05).any(),
        "uplift": worst.method == "ordinary" and uplift.any(),
    }
    return {*stretch.flags - {"artesian"}, *(flag for flag, holds in conditions.items() if holds)}


def _cut(bare: Section, top: Array, face: Face, trial: Trial, firm: bool, angle: float) -> Row:
    spoil = trial.fill.spoil
    if not firm or not spoil.cohesion or trial.fill.hydraulic:
        return {"cut_height": 0.0, "cut_width": 0.0, "flags": {"cut_forbidden"}}
    if angle <= face.angle:
        return {}
    cohesion, friction = reduced(spoil, trial.required)
    chart = toe_cut_ratio(friction, angle) * tension_crack_depth(
        cohesion, friction, spoil.unit_weight
    )
    height, width = toe_cut(bare, top, face, angle, np.fmin(chart, face.height), trial)
    return {"cut_height": height, "cut_width": width, "cut_height_chart": chart}
