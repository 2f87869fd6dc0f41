"""The smallest earthworks that bring a landslide to the required factor."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from shapely.geometry import LineString

from ...errors import InputError
from ...geodata.surface import Surface
from ...maps.criteria import Criteria
from ...maps.line_results import Row
from ...maps.slide_lines import analysed_lines
from ...site.bodies import body_of
from ...site.model import Landslide, Site
from ...stability.analysis import analyse
from ...stability.findings import Limits
from ...stability.material import Material
from ...stability.methods import METHODS
from .berm_formulas import buttress_load
from .berm_shapes import Shape, buttresses, unloadings
from .regraded import Regrading, held_slip_surface, regraded
from .slide_sections import AIM, SlideSection, design_sections, lowest, slide_sections, stretches_of

# Faces of 1 in 2, and then of 1 in 3 if the steeper would not stand.
_FACES = (1 / 2, 1 / 3)
_SIZES = np.array([0.06, 0.12, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0])
_HALVINGS = 5
_ROUNDS = 3
_SAME_DIRECTION = math.cos(math.radians(1))


@dataclass(frozen=True)
class Brief:
    site: Site
    criteria: Criteria
    strength: str
    unloading: bool
    tallest: float
    # The gradient of the faces, and the fill; None to choose them.
    face: float | None
    material: int | None


@dataclass(frozen=True)
class Berm:
    """Rows hold `flags` as a set."""

    work: Regrading | None
    fields: Row = field(default_factory=dict)
    refusal: InputError | None = None
    slide: Landslide | None = None
    long_term: bool = False
    # Those on which it is sized and checked.
    lines: Sequence[LineString] = ()


def size_berm(brief: Brief, slide: Landslide) -> Berm:
    site, required = brief.site, brief.criteria.required_fos
    before = design_sections(site, slide, brief.criteria, brief.strength)
    if not before:
        reason = InputError("not sized: the landslide is off the DEM, or too small for its cells")
        return Berm(None, refusal=reason)
    lines = list(dict.fromkeys(own.line for own in before))
    berm = Berm(None, slide=slide, long_term=before[0].long_term, lines=lines)
    if lowest([own.fos for own in before]) >= required:
        return replace(berm, fields={"flags": {"not_needed"}})
    body = before[0].crossing.body
    material = _own_soil(site, slide) if brief.material is None else brief.material
    fields: Row = {}
    if not brief.unloading:
        fill = site.materials.all[material]
        fields = {"material": fill.name, "friction_load": _friction_load(before, fill, required)}
    trial = _Trial(brief, slide, berm, held_slip_surface(site, [slide]))
    try:
        for face in (brief.face,) if brief.face else _FACES:
            if brief.unloading:
                shapes = list(unloadings(site, body, face))
            else:
                shapes = list(buttresses(site, body, face, brief.tallest, material))
            work, holds = trial.smallest(shapes)
            if work is not None and (holds or berm.work is None):
                angle = math.degrees(math.atan(face))
                berm = replace(berm, work=work, fields={**fields, "face_angle": angle})
            if holds:
                break
    except InputError as error:
        return replace(berm, refusal=error)
    return berm if berm.work else replace(berm, fields=fields, refusal=trial.refusal())


@dataclass
class _Trial:
    """Tries earthworks on a landslide's own surface, and by a search on lines that have failed."""

    brief: Brief
    slide: Landslide
    berm: Berm
    held: Surface | None
    watched: list[LineString] = field(default_factory=list)
    # The highest factor that any of them gave the landslide.
    best: float = -math.inf

    def smallest(self, shapes: Sequence[Shape]) -> tuple[Regrading | None, bool]:
        """And whether it holds the other masses too. If none does, one that holds the landslide."""
        first, self.watched = None, []
        for _ in range(_ROUNDS):
            work = _least(shapes, self.brief.tallest, self._enough)
            if work is None:
                break
            built, first = regraded(self.brief.site, [work], self.held), first or work
            lines = berm_lines(self.brief.site, built, self.berm, self.brief.criteria, work)
            factors = [self._searched(built, work, line) for line in lines]
            if min(factors) >= self.brief.criteria.required_fos:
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
            aim=AIM * self.brief.criteria.required_fos,
            tallest=self.brief.tallest,
            best=self.best,
        )

    def _enough(self, work: Regrading) -> bool:
        criteria, built = self.brief.criteria, regraded(self.brief.site, [work], self.held)
        lines = berm_lines(self.brief.site, built, self.berm, criteria)
        aim, fos = AIM * criteria.required_fos, math.inf
        for own in slide_sections(built, self.slide, lines, self.berm.long_term):
            fos = float(np.minimum(fos, own.fos))
            if not fos >= min(self.best, aim):
                return False
        if math.isinf(fos):
            return False
        self.best = max(self.best, fos)
        return fos >= aim and all(self._searched(built, work, own) >= aim for own in self.watched)

    def _searched(self, built: Site, work: Regrading, line: LineString) -> float:
        criteria, factors = self.brief.criteria, [math.inf]
        ground = self.slide.outline.union(work.footprint)
        met = shapely.points(shapely.get_coordinates(line.intersection(ground)))
        at = shapely.line_locate_point(line, met) if len(met) else np.array([0, line.length])
        for stretch in stretches_of(built, line):
            limits = Limits(criteria.min_depth, criteria.max_depth, stretch.span, stretch.step)
            limits = replace(limits, precise_below=1.4 * criteria.required_fos)
            found = analyse(replace(stretch.section, kh=built.kh), limits, METHODS[criteria.method])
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


def berm_lines(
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
    return int(site.outcrop(x, y, site.terrain.sample(x, y))[0])


def _friction_load(sections: Sequence[SlideSection], fill: Material, required: float) -> float:
    """Formula 8.1's weight on the worst section, by the lower friction of the fill and the base."""
    loads = [math.nan]
    for own in sections:
        (driving, resisting), toe = own.forces_along, own.x[-1]
        base = math.degrees(math.atan(own.in_slice(own.slices.tan_friction, toe)))
        if friction := min(fill.friction, base):
            loads.append(buttress_load(driving.sum(), resisting.sum() / required, friction))
    return float(np.fmax.reduce(loads))
