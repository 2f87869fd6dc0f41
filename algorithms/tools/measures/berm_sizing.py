"""The smallest earthworks that bring a landslide to the required factor, and their check."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ...geodata.surface import Surface
from ...maps.criteria import Criteria
from ...maps.flags import Flags, flags_where
from ...maps.section_analysis import analyse_stretch, stretches_along
from ...maps.slide_lines import analysed_lines
from ...report.numbers import factor_text
from ...site.bodies import body_of
from ...site.model import Landslide, Site
from ...site.trace import Trace
from ...stability.findings import Limits, lowest
from ...stability.material import RIGID_BEDROCK, Material
from .berm_formulas import buttress_load
from .berm_shapes import Shape, buttresses, unloadings
from .measure import Outcome, outside_dem
from .regraded import Regrading, fixed_slip_surface, regraded
from .sections import (
    AIM,
    CheckedSection,
    Factors,
    Recheck,
    SlideMass,
    checked_sections,
    design_masses,
    lowest_factors,
    recheck,
    slide_masses,
)

# Faces of 1 in 2, and then of 1 in 3 if the steeper would not stand.
_FACES = (1 / 2, 1 / 3)
_SIZES = np.array([0.06, 0.12, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0])
_HALVINGS = 5
_ROUNDS = 3
_SAME_DIRECTION = math.cos(math.radians(1))
# Works thinner than this many cells across are not resolved by the DEM.
_RESOLVED_CELLS = 3


@dataclass(frozen=True)
class BermSettings:
    site: Site
    criteria: Criteria
    strength: str
    unloading: bool
    tallest: float
    # The gradient of the faces, and the fill; None to choose them.
    face: float | None
    material: int | None


@dataclass(frozen=True)
class Demand:
    """A landslide, and what the maps of earlier works on it have shown that it needs."""

    slide: Landslide
    lines: Sequence[LineString] = ()
    aim: float = 0.0


@dataclass(frozen=True)
class Berm:
    work: Regrading | None = None
    refusal: InputError | None = None
    slide: Landslide | None = None
    long_term: bool = False
    # The lines on which it is sized and checked.
    lines: Sequence[LineString] = ()
    flags: Flags = frozenset()
    material: str | None = None
    face_angle: float = math.nan
    friction_load: float = math.nan
    # Of a filter berm, by its formula.
    base_width: float = math.nan
    height: float | None = None

    @property
    def ground(self) -> BaseGeometry:
        slide, work = self.slide, self.work
        return shapely.union_all([slide and slide.outline, work and work.footprint])


@dataclass(frozen=True, eq=False)
class CheckedBerm(Outcome):
    berm: Berm = field(default_factory=Berm)
    sections: Sequence[CheckedSection] = ()
    height: float = math.nan
    volume_m3: float = math.nan
    area_m2: float = math.nan


def size_berm(settings: BermSettings, demand: Demand) -> Berm:
    site, slide, required = settings.site, demand.slide, settings.criteria.required_fos
    before = design_masses(site, slide, settings.criteria, settings.strength)
    if not before:
        return Berm(refusal=outside_dem())
    lines = list(dict.fromkeys([*demand.lines, *(mass.line for mass in before)]))
    berm = Berm(slide=slide, long_term=before[0].long_term, lines=lines)
    if not demand.lines and lowest((mass.fos for mass in before), all_needed=True) >= required:
        return replace(berm, flags=frozenset({"not_needed"}))
    body = before[0].crossing.body
    material = _own_soil(site, slide) if settings.material is None else settings.material
    if not settings.unloading:
        fill = site.materials.all[material]
        load = _friction_load(before, fill, required)
        berm = replace(berm, material=fill.name, friction_load=load)
    aim = max(demand.aim, AIM * required)
    search = _BermSearch(settings, slide, aim, berm, fixed_slip_surface(site, [slide]))
    try:
        for face in (settings.face,) if settings.face else _FACES:
            if settings.unloading:
                shapes = list(unloadings(site, body, face))
            else:
                shapes = list(buttresses(site, body, face, settings.tallest, material))
            work, holds = search.smallest(shapes)
            if work is not None and (holds or berm.work is None):
                berm = replace(berm, work=work, face_angle=math.degrees(math.atan(face)))
            if holds:
                break
    except InputError as error:
        return replace(berm, refusal=error)
    return berm if berm.work else replace(berm, refusal=search.refusal())


@dataclass
class _BermSearch:
    """Tries earthworks on a landslide's own surface, and by a search on lines that have failed."""

    settings: BermSettings
    slide: Landslide
    aim: float
    berm: Berm
    slip_surface: Surface | None
    watched: list[LineString] = field(default_factory=list)
    # The highest factor that any of them gave the landslide.
    best: float = -math.inf

    def smallest(self, shapes: Sequence[Shape]) -> tuple[Regrading | None, bool]:
        """The smallest works, and whether they hold the searched masses too.

        If none do, they are the smallest that hold the landslide.
        """
        site, criteria = self.settings.site, self.settings.criteria
        first, self.watched = None, []
        for _ in range(_ROUNDS):
            work = _least(shapes, self.settings.tallest, self._enough)
            if work is None:
                break
            built, first = regraded(site, [work], self.slip_surface), first or work
            lines = _berm_lines(site, built, self.berm, criteria, work)
            factors = [self._searched(built, work, line) for line in lines]
            if min(factors) >= self.aim / AIM:
                return work, True
            self.watched.append(lines[int(np.argmin(factors))])
        return first, False

    def refusal(self) -> InputError:
        if math.isinf(self.best):
            return InputError(
                "not feasible: no works fit, as their face would not meet the ground within the "
                "DEM; give a steeper face_angle, or a wider DEM"
            )
        return InputError(
            "not feasible: works of up to {tallest:g} m give the slide at most {best:.2f}, and "
            "the aim is {aim:.2f}; raise max_height, try the other kind, or drain the slope",
            aim=self.aim,
            tallest=self.settings.tallest,
            best=self.best,
        )

    def _enough(self, work: Regrading) -> bool:
        site, criteria = self.settings.site, self.settings.criteria
        built = regraded(site, [work], self.slip_surface)
        lines = _berm_lines(site, built, self.berm, criteria)
        aim, fos = self.aim, math.inf
        for mass in slide_masses(built, self.slide, lines, self.berm.long_term):
            fos = float(np.minimum(fos, mass.fos))
            if not fos >= min(self.best, aim):
                return False
        if math.isinf(fos):
            return False
        self.best = max(self.best, fos)
        return fos >= aim and all(self._searched(built, work, w) >= aim for w in self.watched)

    def _searched(self, built: Site, work: Regrading, line: LineString) -> float:
        criteria, factors = self.settings.criteria, [math.inf]
        ground = self.slide.outline.union(work.footprint)
        met = shapely.points(shapely.get_coordinates(line.intersection(ground)))
        at = shapely.line_locate_point(line, met) if len(met) else np.array([0, line.length])
        precise = 1.4 * criteria.required_fos
        for stretch in stretches_along(built, Trace.of(line)):
            limits = Limits(
                criteria.min_depth, criteria.max_depth, stretch.span, stretch.step, precise
            )
            # The landslide's own surface has been tried already.
            searched = replace(stretch, section=replace(stretch.section, kh=built.kh), crossings=())
            found = analyse_stretch(searched, limits, criteria.method).analysis
            within = (found.stations >= at.min()) & (found.stations <= at.max())
            factors.extend(found.profile[within])
        return float(np.nanmin(factors))


def _least(
    shapes: Iterable[Shape], tallest: float, enough: Callable[[Regrading], bool]
) -> Regrading | None:
    """The least volume that is enough. More is not always better, so sizes are tried from below."""
    best: Regrading | None = None

    def too_large(work: Regrading) -> bool:
        return best is not None and work.volume > best.volume

    for shape in shapes:
        low = 0.0
        for size in _SIZES * tallest:
            high, work = size, shape(size)
            last = work is not None and too_large(work)
            if work is not None and last:
                high, work = _trimmed(shape, low, high, work, too_large)
            if work is not None and enough(work):
                _, work = _trimmed(shape, low, high, work, enough)
                best = best if too_large(work) else work
                break
            if last:
                break
            low = high
    return best


def _trimmed(
    shape: Shape, low: float, high: float, work: Regrading, enough: Callable[[Regrading], bool]
) -> tuple[float, Regrading]:
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        smaller = shape(middle)
        if smaller is not None and enough(smaller):
            high, work = middle, smaller
        else:
            low = middle
    return high, work


def _berm_lines(
    site: Site, built: Site, berm: Berm, criteria: Criteria, work: Regrading | None = None
) -> list[LineString]:
    """The design lines, carried on downhill past the foot of the works.

    A zoning takes the direction of movement from the new ground. Where that has turned, its lines
    count as well.
    """
    lines = list(berm.lines)
    if berm.slide is None:
        return lines
    body, turned = body_of(site, berm.slide), body_of(built, berm.slide)
    if body and turned and np.dot(body.direction, turned.direction) < _SAME_DIRECTION:
        lines += analysed_lines(turned, criteria.reach)
    return lines if work is None else [_past(line, work) for line in lines]


def _past(line: LineString, work: Regrading) -> LineString:
    head, end = shapely.get_coordinates(line)
    direction = (end - head) / line.length
    beyond = ((shapely.get_coordinates(work.footprint) - end) @ direction).max() + work.grid.cell
    return LineString([head, end + max(beyond, 0) * direction])


def _own_soil(site: Site, slide: Landslide) -> int:
    if slide.material is not None:
        return slide.material
    x, y = np.transpose(slide.outline.point_on_surface().coords)
    soil = int(site.outcrop(x, y, site.terrain.sample(x, y))[0])
    return int(site.bedrock(x, y)[0]) if site.materials.all[soil] == RIGID_BEDROCK else soil


def _friction_load(masses: Sequence[SlideMass], fill: Material, required: float) -> float:
    """Formula 8.1's weight on the worst section, by the lower friction of the fill and the base."""
    loads = [math.nan]
    for mass in masses:
        (driving, resisting), toe = mass.forces_along, mass.x[-1]
        base = math.degrees(math.atan(mass.in_slice(mass.slices.tan_friction, toe)))
        if friction := min(fill.straightened().friction, base):
            loads.append(buttress_load(driving.sum(), resisting.sum() / required, friction))
    return float(np.fmax.reduce(loads))


def check_berm(shared: tuple[Site, Site, Criteria], berm: Berm) -> CheckedBerm:
    """`shared` has the site as it was, and with all the works built."""
    (site, built, criteria), slide, work = shared, berm.slide, berm.work
    lines = _berm_lines(site, built, berm, criteria, work)
    checks = [check for line in lines for check in recheck(built, criteria, line, berm.ground)]
    before, after = (
        [] if slide is None else list(slide_masses(state, slide, lines, berm.long_term))
        for state in (site, built)
    )
    sections = checked_sections(built, criteria, checks, before, after)
    factors = lowest_factors(sections)
    checked = CheckedBerm(
        reason=berm.refusal or shortfall(factors, checks, work, criteria.required_fos),
        feasible=berm.refusal is None,
        factors=factors,
        flags=berm.flags.union(*(section.flags for section in sections)),
        berm=berm,
        sections=sections,
    )
    if work is None:
        return checked
    coarse = work.footprint.buffer(-_RESOLVED_CELLS * work.grid.cell / 2).is_empty
    return replace(
        checked,
        flags=checked.flags | flags_where(coarse_dem=coarse, drained=_drains(site, work)),
        height=berm.height or work.height,
        volume_m3=work.volume,
        area_m2=np.count_nonzero(work.change) * work.grid.dx * work.grid.dy,
    )


def _drains(site: Site, work: Regrading) -> bool:
    x, y = work.grid.centres(work.grid.whole)
    ground = site.terrain.sample(x, y)
    return bool(((work.change < 0) & (site.water_level(x, y, ground) > ground + work.change)).any())


def shortfall(
    factors: Factors, checks: Sequence[Recheck], work: Regrading | None, required: float
) -> InputError | None:
    if factors.fos_after >= required:
        return None
    if math.isnan(factors.fos_after):
        return InputError("not proved: a section through the works has no solution")
    check = min(checks, key=lambda check: check.fos)
    fos = factor_text(factors.fos_after)
    if factors.fos_slide_after <= factors.fos_after or not check.slips:
        return InputError(
            "below the required factor: the slide has {fos} once its neighbours' works are "
            "built; size them one at a time",
            fos=fos,
        )
    if work is None:
        return InputError(
            "below the required factor: the slide's own surface needs no works, but another mass "
            "in it has {fos}; outline that mass as a landslide",
            fos=fos,
        )
    slip = check.slips[0]
    return _by_place(check.found.stretch.trace.line(*slip.x[[0, -1]]), work.footprint, fos)


def _by_place(mass: LineString, footprint: BaseGeometry, fos: str) -> InputError:
    """`mass` runs downhill."""
    within = mass.intersection(footprint).length / mass.length
    head, toe = (footprint.distance(end) for end in shapely.points(mass.coords)[[0, -1]])
    if within > 0.5:
        return InputError(
            "below the required factor: a mass in or under the works has {fos}; give a flatter "
            "face_angle, or a stronger fill",
            fos=fos,
        )
    if head > toe:
        return InputError(
            "below the required factor: a mass that starts above the works has {fos}; it needs "
            "a separate measure",
            fos=fos,
        )
    return InputError(
        "below the required factor: a mass that runs on below the works has {fos}; it needs a "
        "separate measure",
        fos=fos,
    )
