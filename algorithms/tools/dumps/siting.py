"""How high a dump could stand at each place, by the slope and the weakest ground there."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array
from ...maps.slope_faces import Face
from ...site.cutting import Stretch
from ...site.model import Site
from ...site.trace import Trace
from ...stability.material import Material
from ...stability.section import Section, Water
from .faces import Design
from .limits import HIGHEST, FaceCheck, is_soft, limit_height

# Limit heights are worked out at multiples of this dip. Degrees.
_DIP_STEP = 5.0
# The dip of a base is measured over this length, m.
_BASELINE = 30.0
# The dump for which a base is classed as firm or weak, m.
_USUAL_HEIGHT = 40.0


@dataclass(frozen=True)
class Siting:
    site: Site
    design: Design
    angle: float
    # By material, wetness and multiple of the dip step.
    _limits: dict[tuple[int, bool, int], float] = field(default_factory=dict, init=False)

    def heights(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The limit height at each point, and the tabulated height, which caps it."""
        site, ground = self.site, self.site.terrain.sample(x, y)
        dip, head = self._dip(x, y, ground), site.water_level(x, y, ground) - ground
        known = ~np.isnan(dip) & ~(head > 0.05)
        for inside, _ in site.landslides.masks(x, y):
            known &= ~inside
        limit, table = np.where(known, HIGHEST, np.nan), np.full(x.shape, np.nan)
        for material, lies_under in self._column(x, y, ground):
            here = known & lies_under
            for wet in (False, True):
                at = here & (np.isnan(head) != wet)
                if at.any():
                    limit[at] = np.minimum(limit[at], self._computed(material, wet, dip[at]))
            if here.any():
                table[here] = np.fmin(table[here], self._tabulated(material, dip[here]))
        return np.where(table < limit, table, limit), table

    def _dip(self, x: Array, y: Array, ground: Array) -> Array:
        """NaN off the DEM. Beside its edge, a one-sided difference is used."""
        terrain, rises = self.site.terrain, []
        step = max(_BASELINE / 2, terrain.grid.cell)
        for dx, dy in ((step, 0), (0, step)):
            ahead = terrain.sample(x + dx, y + dy) - ground
            behind = ground - terrain.sample(x - dx, y - dy)
            rises.append((np.fmin(ahead, behind) + np.fmax(ahead, behind)) / (2 * step))
        return np.degrees(np.arctan(np.hypot(*rises)))

    def _column(self, x: Array, y: Array, ground: Array) -> Iterator[tuple[int, Array]]:
        """Each material, and where it lies at any depth."""
        site = self.site
        bedrock = site.bedrock(x, y)
        for stratum in site.strata:
            top = stratum.top.sample(x, y)
            bedrock[top >= ground - 0.01] = stratum.material
            yield stratum.material, ~np.isnan(top)
        for inside, cover in site.covers.masks(x, y):
            yield cover.material, inside
        for material in np.unique(bedrock).tolist():
            yield material, bedrock == material

    def _check(self, material: int, dip: float) -> FaceCheck:
        fill = self.design.fill
        soft = is_soft(self.site.materials.all[material], fill.spoil, _USUAL_HEIGHT)
        judged = "weak" if soft else "layered" if fill.contact else "firm"
        return self.design.face_check(self.design.base_class or judged, dip)

    def _tabulated(self, material: int, dip: Array) -> Array:
        dips, place = np.unique(dip.round(2), return_inverse=True)
        bases = filter(None, (self.site.materials.all[material], self.design.fill.contact))
        required = self._check(material, 0.0).required
        return np.fmin.reduce([self.design.tabulated(b, dips, required) for b in bases])[place]

    def _computed(self, material: int, wet: bool, dip: Array) -> Array:
        # Heights fall ever more slowly with the dip, so their reciprocals are interpolated.
        steps = (dip / _DIP_STEP).round(3)
        needed = np.union1d(np.floor(steps), np.ceil(steps))
        limits = [max(self._limit(material, wet, int(step)), 1e-9) for step in needed]
        return (1 / np.interp(steps, needed, np.reciprocal(limits))).round(2)

    def _limit(self, material: int, wet: bool, step: int) -> float:
        key, dip = (material, wet, step), step * _DIP_STEP
        if key not in self._limits:
            gentler = self._limit(material, wet, step - 1) if step else HIGHEST
            if dip >= self.angle or not gentler:
                return self._limits.setdefault(key, 0.0)
            base = plane_base(self.site.materials.all[material], dip, wet)
            face = Face(0.0, gentler / math.tan(math.radians(self.angle)), gentler)
            self._limits[key] = min(
                limit_height(base, face, dip, self._check(material, dip)), gentler
            )
        return self._limits[key]


def plane_base(material: Material, dip: float, wet: bool = False) -> Stretch:
    """A plane of one material through the origin. If it is wet, the water is at its surface."""
    x = np.array([-1.0, 1.0])
    ground = x * math.tan(math.radians(dip))
    water = Water(ground, ground) if wet else None
    section = Section(x, ground[None], np.zeros((1, 1), int), (material,), water=water)
    return Stretch(Trace(np.outer(x, (1, 0)), x), section, (-1.0, 1.0), 2.0, (), frozenset())
