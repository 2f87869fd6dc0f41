"""A dump's factor of safety on a section, and the greatest height and toe cut that it allows."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...maps.section_analysis import analyse_stretch
from ...maps.slope_faces import Face
from ...site.cutting import Stretch
from ...stability.analysis import analyse_known
from ...stability.findings import Limits, Slip
from ...stability.material import Material
from ...stability.methods import METHODS
from ...stability.rock import tension_crack_depth
from ...stability.search import search_circular
from ...stability.section import Crack, Section
from ...stability.slices import cut
from ...stability.surfaces import Surfaces
from .rules import reduced
from .spoil import Fill, resampled, sliding_level, with_spoil

# No limit height is sought above this, m.
HIGHEST = 300.0
_LOWEST = 0.5
_PRECISION = 0.01
# A base of less friction than this is not firm, as rock and sandy gravel are. Degrees.
_FIRM_FRICTION = 30.0
_CURVED = ("firm", "weak_spoil")


@dataclass(frozen=True)
class FaceCheck:
    """How one face is analysed. The section's x runs into the dump."""

    fill: Fill
    mode: str
    required: float
    min_depth: float

    @property
    def method(self) -> str:
        """The one that VNIMI 1998 prescribes."""
        summed = self.fill.hydraulic or self.mode in _CURVED
        return "ordinary" if summed else "force_polygon"

    def limits(self, section: Section, face: Face, step: float) -> Limits:
        # Any depth limit makes the search try broken surfaces too; this one excludes none.
        depth = None if self.mode in _CURVED else float(np.ptp(section.x))
        least = min(self.min_depth, face.height / 4)
        return Limits(least, depth, (face.toe, face.crest), step, precise_below=self.required)

    def slips(self, stretch: Stretch, limits: Limits) -> list[Slip]:
        """By Bishop, Spencer and the VNIMI method, with and without a crack; worst first."""
        found = analyse_stretch(stretch, limits, "bishop").slips
        section, spoil = stretch.section, self.fill.spoil
        crack = float(tension_crack_depth(*reduced(spoil, self.required), spoil.unit_weight))
        if self.method == "ordinary":
            vnimi = [search_circular(section, METHODS["ordinary"], limits).critical]
            if 0 < crack < np.ptp(section.ground):
                cracked = replace(section, crack=Crack(crack))
                if slip := search_circular(cracked, METHODS["ordinary"], limits).critical:
                    vnimi.append(self._on(section, Surfaces(slip.surface.x, slip.surface.z)))
        else:
            searched = [slip for slip in found if slip.basis == "searched"]
            surfaces = [slip.surface for slip in searched]
            surfaces += filter(None, (_to_crack(section, slip, crack) for slip in searched))
            vnimi = [self._on(section, surface) for surface in surfaces]
        if self.mode not in _CURVED and limits.span is not None:
            vnimi += self._on_wedges(section, *limits.span, crack)
        solved = [slip for slip in vnimi if slip is not None and np.isfinite(slip.fos)]
        return sorted(found + solved, key=lambda slip: slip.fos)

    def _on_wedges(self, section: Section, toe: float, crest: float, crack: float) -> list[Slip]:
        """The worst slide along the base whose head is a plane. Both kink and plane are searched.

        The general search rounds the kink off, which near the limit height is not safe.
        """
        base = sliding_level(section, self.fill)
        kinks, heads = toe + (crest - toe) * np.linspace(0.1, 1.5, 15), np.arange(35.0, 76, 5)
        wedges = _wedges(
            section, base, toe, kinks.repeat(len(heads)), np.tile(heads, len(kinks)), crack
        )
        if not len(wedges):
            return []
        spencer = METHODS["spencer"].factors(cut(section, wedges))
        quick = np.fmin(spencer, METHODS["janbu_corrected"].factors(cut(section, wedges)))
        slips = [self._on(section, wedges.select([quick.argsort()[0]]))]
        worst = spencer.argsort()[0]
        return [*slips, Slip(wedges.select([worst]), spencer[worst], "spencer", kh=section.kh)]

    def _on(self, section: Section, surface: Surfaces) -> Slip:
        fos = METHODS[self.method].factors(cut(section, surface))[0]
        return Slip(surface, float(fos), self.method, kh=section.kh)

    def factor(self, stretch: Stretch, face: Face, smallest: float) -> float:
        """The lowest of masses down to about `smallest` in length; 0 if it is not known."""
        slips = self.slips(stretch, self.limits(stretch.section, face, smallest / 3))
        return slips[0].fos if slips and not has_unsolved_landslide(stretch) else 0.0


def has_unsolved_landslide(stretch: Stretch) -> bool:
    """Whether no method gives a factor on the slip surface of one that the section crosses."""
    known = [crossing.surface for crossing in stretch.crossings]
    slips = analyse_known(stretch.section, Limits(), known).known if known else ()
    return any(math.isnan(slip.fos) for slip in slips)


def is_soft(material: Material, spoil: Material, height: float) -> bool:
    """Whether ground under a dump is too weak to be a firm base."""
    weaker = strength(material, spoil, height) < 0.98 * strength(spoil, spoil, height)
    return weaker or material.straightened(height).friction < _FIRM_FRICTION


def strength(material: Material, spoil: Material, height: float) -> float:
    """Shear strength under half the height of a dump, kPa."""
    stress = spoil.unit_weight * height / 2 * (1 - material.ru)
    return float(material.least_strength(np.array(stress), np.zeros(())))


def limit_height(
    base: Stretch, face: Face, dip: float, check: FaceCheck, fos: float | None = None
) -> float:
    """Of one plane face at this toe and angle. Past the section the base keeps its dip.

    `base` is the ground without the dump. The face's actual factor only shortens the search.
    """
    bare = base.section
    gradient, foot = math.tan(math.radians(face.angle)), bare.ground_at(np.array(face.toe))
    rise = max(math.tan(math.radians(dip)), 0.0)

    def factor(height: float) -> float:
        crest = face.toe + height / gradient
        ends = [face.toe - 2 * height, crest + height / max(rise, 0.25)]
        ends += [x for crossing in base.crossings for x in crossing.surface.points[[0, -1], 0]]
        inner = bare.x[(bare.x > min(ends)) & (bare.x < max(ends))]
        nodes = [*inner, *np.linspace(min(ends), max(ends), 60), face.toe, crest]
        if rise:
            nodes.append(min(face.toe + height / rise, max(ends)))
        wide = resampled(bare, np.array(nodes), rise)
        top = foot + np.minimum((wide.x - face.toe) * gradient, height)
        top = np.where(wide.x > face.toe, np.maximum(top, wide.ground), wide.ground)
        raised = replace(base, section=with_spoil(wide, top, check.fill))
        return check.factor(raised, Face(face.toe, crest, height), (crest - face.toe) / 2)

    start = face.height * math.exp(_log_step(math.log(fos / check.required)) if fos else 0.0)
    return _greatest(factor, check.required, max(start, _LOWEST), HIGHEST)


def toe_cut(
    base: Stretch, top: Array, face: Face, angle: float, most: float, check: FaceCheck
) -> tuple[float, float]:
    """The greatest height of a cut at `angle` into the toe, up to `most`, and its width."""
    bare, gradient = base.section, math.tan(math.radians(min(angle, 89.0)))
    on_face = (bare.x >= face.toe) & (bare.x <= face.crest)
    thickness = np.maximum.accumulate((top - bare.ground)[on_face])

    def edges(height: float) -> tuple[float, float]:
        edge = float(np.interp(height, thickness, bare.x[on_face]))
        return edge - height / gradient, edge

    def factor(height: float) -> float:
        foot, edge = edges(height)
        fine = resampled(bare, np.append(bare.x, [foot, edge]))
        old = np.interp(fine.x, bare.x, top)
        dug = np.maximum(np.interp(edge, bare.x, top) + (fine.x - edge) * gradient, fine.ground)
        section = with_spoil(fine, np.where(fine.x < edge, np.minimum(old, dug), old), check.fill)
        shallow = replace(check, min_depth=min(check.min_depth, height / 4))
        cut_face = replace(face, toe=min(foot, face.toe))
        return shallow.factor(replace(base, section=section), cut_face, height / 3)

    most = min(most, thickness[-1])
    height = _greatest(factor, check.required, most, most) if most >= _LOWEST else 0.0
    return height, max(edges(height)[0] - face.toe, 0.0) if height else 0.0


def _wedges(
    section: Section, base: Array, toe: float, kinks: Array, heads: Array, crack: float
) -> Surfaces:
    """Along `base` from the toe to each kink, then up at `heads` degrees to the foot of a crack."""
    foot, rise = np.interp(kinks, section.x, base), np.tan(np.radians(heads))
    cover = section.ground_at(kinks) - foot - crack
    run = cover / rise
    # Each step lengthens the plane by the cover that is left over its end.
    for _ in range(40):
        run = (section.ground_at(kinks + run) - foot - crack) / rise
    lower = toe + (kinks - toe) * np.linspace(0, 1, 21)[:, None]
    upper = run * np.linspace(0, 1, 9)[1:, None]
    x = np.vstack([lower, kinks + upper])
    z = np.vstack([np.interp(lower, section.x, base), foot + rise * upper])
    ground = section.ground_at(x)
    possible = (cover > 0.1) & (run > 0.01) & (x[-1] < section.x[-1])
    possible &= np.abs(ground[-1] - z[-1] - crack) < 0.05
    return Surfaces(x, np.minimum(z, ground)).select(possible)


def _to_crack(section: Section, slip: Slip, crack: float) -> Surfaces | None:
    """The surface up to the foot of a crack of this depth. None if it is nowhere so deep."""
    depth = section.ground_at(slip.x) - slip.z
    last = int(np.flatnonzero(depth > crack).max(initial=0))
    if not crack or not 2 < last < len(depth) - 1:
        return None
    share = (depth[last] - crack) / (depth[last] - depth[last + 1])
    x = np.append(slip.x[: last + 1], slip.x[last] + max(share, 0.05) * np.diff(slip.x)[last])
    return Surfaces(x[:, None], np.interp(x, slip.x, slip.z)[:, None])


def _log_step(margin: float) -> float:
    """The step in log height that uses up a margin in log factor: H varies about as F⁴."""
    return math.copysign(min(max(4 * abs(margin), _PRECISION), 1.5), margin)


def _greatest(
    factor: Callable[[float], float], required: float, start: float, most: float
) -> float:
    """The height at which a falling factor comes down to `required`, erring low."""
    from scipy.optimize import brentq

    @functools.cache
    def margin(log_height: float) -> float:
        return math.log(max(factor(math.exp(log_height)), 0.01) / required)

    bottom, top = math.log(_LOWEST), math.log(most)
    here = min(math.log(start), top)
    step = _log_step(1.5 * margin(here))
    while True:
        there = min(max(here + step, bottom), top)
        if there == here:
            return most if step > 0 else 0.0
        if (margin(there) >= 0) != (margin(here) >= 0):
            return math.exp(brentq(margin, here, there, xtol=_PRECISION) - _PRECISION / 2)
        here, step = there, 3 * step
