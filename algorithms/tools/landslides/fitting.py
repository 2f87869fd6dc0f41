"""The strength at which a mapped landslide has a chosen factor, and the viscosity of its creep."""

from __future__ import annotations

import functools
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...errors import InputError
from ...geodata.shapes import parts_of
from ...geodata.surface import Surface
from ...maps.criteria import Criteria
from ...maps.line_results import assess_line
from ...maps.section_analysis import stretches_along, swollen
from ...maps.slide_creep import creep_of
from ...maps.spheres.slides import slide_factor
from ...site.bodies import body_of, why_no_body
from ...site.creeping import creeping_soil
from ...site.model import Landslide, Site
from ...site.stretch import Stretch
from ...site.trace import Trace
from ...stability.findings import FOS_CAP, lowest
from ...stability.maslov_berer import maslov_berer
from ...stability.material import RIGID_BEDROCK, Material
from ...stability.methods import METHODS
from ...stability.rigorous import spencer
from ...stability.section import Section
from ...stability.slices import cut
from ...stability.surfaces import Surfaces, given_polyline
from .fallen_mass import fallen_mass, with_friction_alone

# The most that a table of materials may hold: degrees and kPa.
_UPPER_LIMITS = {"friction": 60.0, "cohesion": 100_000.0}
# A fit counts if its factor is within this share of the one that was asked for.
TOLERANCE = 0.005
# The relative error at which a fit stops: on the mapped slip surface, and on searched ones.
_CONVERGENCE = (1e-5, 1e-3)
_CURVE_POINTS = 9
_TRIAL_VISCOSITY = 1e13
_VISCOSITIES = (1e3, 1e22)


@dataclass(frozen=True)
class Target:
    site: Site
    criteria: Criteria
    fos: float
    # friction, cohesion, both, or viscosity, which leaves the strength as it is.
    solve: str
    # Whether searched surfaces within the landslide must reach the factor too.
    searched: bool
    # Whether the factor is that of the whole body, by columns.
    in_3d: bool = False
    # The ground after the failure, which fixes the friction. The cohesion is then solved for.
    after: Surface | None = None


@dataclass(frozen=True)
class Observation:
    slide: Landslide
    lines: Sequence[BaseGeometry]
    # Measured at the surface, mm/yr.
    velocity: float | None = None


@dataclass(frozen=True)
class Fit:
    """`reason` says why there is no `fitted` material, if one was asked for."""

    # The index of the slip surface's material.
    material: int | None = None
    fos_before: float = math.nan
    fitted: Material | None = None
    reason: str | None = None
    # Pairs of friction and cohesion that all give the factor.
    curve: Sequence[tuple[float, float]] = ()


@dataclass(frozen=True, eq=False)
class _Mass:
    section: Section
    surface: Surfaces

    def made_of(self, material: Material) -> _Mass:
        """With `material` in place of the one of the same name."""
        section = self.section.with_materials(lambda m: material if m.name == material.name else m)
        return _Mass(section, self.surface)


def with_strength(material: Material, cohesion: float, friction: float) -> Material:
    """A new cohesion is that of the rock mass, and caps the structural cohesion."""
    if cohesion != material.cohesion:
        brittle = material.cohesion_structural
        brittle = None if brittle is None else min(brittle, cohesion)
        material = replace(material, cohesion_structural=brittle, cohesion_specimen=None)
    return replace(material, cohesion=cohesion, friction=friction)


def with_materials(site: Site, new: Mapping[int, Material]) -> Site:
    table = tuple(new.get(index, old) for index, old in enumerate(site.materials.all))
    changed = replace(site, materials=replace(site.materials, all=table))
    changed.bodies.update(site.bodies)
    return changed


def fit_strength(target: Target, observed: Observation) -> Fit:
    site = target.site
    if body_of(site, observed.slide) is None:
        return Fit(reason=why_no_body(site.terrain, observed.slide))
    masses = _masses(site, observed)
    if not masses:
        return Fit(reason="no section crosses the landslide")
    index = _slip_material(site, observed, masses)
    given = site.materials.all[index]
    if given == RIGID_BEDROCK:
        return Fit(reason="the slip surface lies in rigid bedrock; give it a slip_material")
    before = slide_factor(site, observed.slide).fos_3d if target.in_3d else _factor(masses)
    if target.in_3d and math.isnan(before):
        return Fit(reason="it has no 3D factor; fill any nodata under it, or set dimensions to 2d")
    if target.solve == "viscosity":
        return Fit(index, before)
    if not given.uses("friction"):
        return Fit(index, before, reason="its material has a strength model in place of c and φ")
    if math.isinf(before):
        return Fit(index, reason="nothing drives the landslide; draw sections along its movement")
    if target.after is not None:
        return _before_and_after(target, target.after, observed, Fit(index, before), given)

    def on_slip_surface(material: Material) -> float:
        return _factor([mass.made_of(material) for mass in masses])

    def recut(material: Material) -> float:
        return _factor(_masses(with_materials(site, {index: material}), observed))

    def by_columns(material: Material) -> float:
        return slide_factor(with_materials(site, {index: material}), observed.slide).fos_3d

    def searched(material: Material) -> float:
        changed = with_materials(site, {index: material})
        found = (assess_line(changed, target.criteria, line).landslides for line in observed.lines)
        return lowest(r.fos for crossed in found for row, r in crossed if row == observed.slide.row)

    # Cutting again is slow, but the section may depend on the strength: through jointing or
    # swelling, or because a slip surface with no material of its own takes the weakest layer's.
    layered = observed.slide.material is None and observed.slide.slip_material is None
    layered &= any(len(mass.section.materials) > 1 for mass in masses)
    factor = recut if layered or site.overlays or site.softening else on_slip_surface
    factor = by_columns if target.in_3d else factor
    factors = [factor, *([searched] if target.searched else [])]
    fit = Fit(index, before, curve=_curve(factor, given, target.fos))
    try:
        return replace(fit, fitted=_solved(factors, given, target.solve, target.fos))
    except InputError as error:
        return replace(fit, reason=error.english)


def fit_viscosity(site: Site, slide: Landslide, index: int, velocity: float) -> float:
    """Pa·s, for the material `index`, at which the landslide has the measured velocity."""
    material, body = site.materials.all[index], body_of(site, slide)
    if material.cohesion_structural is None:
        raise InputError(
            "{material} has no cohesion_structural, so its creep threshold is unknown",
            material=material.name,
        )
    trial = with_materials(site, {index: replace(material, viscosity=_TRIAL_VISCOSITY)})
    if body is None or creeping_soil(trial, body).name != material.name:
        raise InputError("the landslide creeps in another material; give it a slip_material")
    creep = creep_of(trial, body)
    if creep.overstressed:
        raise InputError(
            "the base is stressed past its strength, so it would slide, not creep; raise target_fos"
        )
    if not creep.speed > 0:
        raise InputError(
            "the base is below its creep threshold; lower target_fos or cohesion_structural"
        )
    viscosity = float(_TRIAL_VISCOSITY * creep.speed / velocity)
    if not _VISCOSITIES[0] <= viscosity <= _VISCOSITIES[1]:
        raise InputError("no soil's viscosity gives that velocity; check that it is in mm/yr")
    return viscosity


def _before_and_after(
    target: Target, after: Surface, observed: Observation, fit: Fit, given: Material
) -> Fit:
    """Both values, by algebraic summation. VNIMI 1998, formulas 6.3 and 6.4."""
    fallen = fallen_mass(after, _crossed(target.site, observed))
    if fallen is None:
        return replace(fit, reason="dem_after is unchanged, or has no ground on the slip surface")
    section, surface = fallen

    def summed(masses: Sequence[_Mass]) -> float:
        slices = (cut(mass.section, mass.surface) for mass in masses)
        return float(np.fmin.reduce([METHODS["ordinary"].factors(s)[0] for s in slices]))

    def before(material: Material) -> float:
        return summed(_masses(with_materials(target.site, {fit.material or 0: material}), observed))

    # With friction alone, the factor is in proportion to its tangent.
    at_45 = summed([_Mass(with_friction_alone(section, 45.0), surface)])
    friction = math.degrees(math.atan2(1, at_45))
    if not 1 <= friction <= _UPPER_LIMITS["friction"]:
        return replace(fit, reason="no friction of soil or rock explains where the mass lies")
    fit = replace(fit, curve=_curve(before, given, target.fos))
    if before(with_strength(given, 0.0, friction)) > (1 + TOLERANCE) * target.fos:
        reason = "the friction that holds the fallen mass would have held the slope before it fell"
        return replace(fit, reason=f"{reason}; check the depth, and that dem is the earlier ground")
    try:
        rested = replace(given, friction=friction)
        return replace(fit, fitted=_solved([before], rested, "cohesion", target.fos))
    except InputError as error:
        return replace(fit, reason=error.english)


def _crossed(site: Site, observed: Observation) -> list[tuple[Stretch, Array]]:
    """Each section through the landslide, with the points of its slip surface."""
    parts = (part for line in observed.lines for part in parts_of(line, "LineString"))
    stretches = (
        swollen(site, s) for p in parts for s in stretches_along(site, Trace.undirected(p))
    )
    return [
        (stretch, crossing.surface.points)
        for stretch in stretches
        for crossing in stretch.crossings
        if crossing.body.slide.row == observed.slide.row
    ]


def _masses(site: Site, observed: Observation) -> list[_Mass]:
    return [
        _Mass(stretch.section, given_polyline(stretch.section, points, open_ends=True))
        for stretch, points in _crossed(site, observed)
    ]


def _slip_material(site: Site, observed: Observation, masses: Sequence[_Mass]) -> int:
    """The one that the landslide names, or else the one along most of its slip surface."""
    for named in (observed.slide.slip_material, observed.slide.material):
        if named is not None:
            return named
    lengths: Counter[str] = Counter()
    # Swollen clay goes by another name.
    for mass in _masses(replace(site, softening=None), observed) if site.softening else masses:
        section, x, z = mass.section, mass.surface.x[:, 0], mass.surface.z[:, 0]
        middle, base = (x[1:] + x[:-1]) / 2, (z[1:] + z[:-1]) / 2
        layer = sum(np.interp(middle, section.x, top) >= base for top in section.tops[1:])
        fills = section.fills[layer, np.searchsorted(section.x[1:-1], middle)]
        for fill, length in enumerate(np.bincount(fills, np.diff(x))):
            lengths[section.materials[fill].row_name] += length
    names = [material.name for material in site.materials.all]
    return max(range(len(names)), key=lambda index: lengths[names[index]])


def _factor(masses: Sequence[_Mass]) -> float:
    """The lowest on any section, by Maslov-Berer or Spencer. Uncapped, so that a root is found."""
    factors = [np.nan]
    for mass in masses:
        slices = cut(mass.section, mass.surface)
        factors += [maslov_berer(slices)[0], spencer(slices)[0]]
    return float(np.fmin.reduce(factors))


def _solved(
    factors: Sequence[Callable[[Material], float]], given: Material, solve: str, target: float
) -> Material:
    """Raises InputError if no value within the table's limits gives the target.

    Each of `factors` is no higher than the one before it, whose solution it starts from.
    """
    tangent = math.tan(math.radians(given.friction))

    def at(value: float) -> Material:
        if solve == "both":
            friction = math.degrees(math.atan(value * tangent))
            return with_strength(given, value * given.cohesion, friction)
        if solve == "friction":
            return with_strength(given, given.cohesion, value)
        return with_strength(given, value, given.friction)

    def excess(factor: Callable[[Material], float], tolerance: float, value: float) -> float:
        found = factor(at(value))
        # With no strength at all, no method has a solution.
        residual = (0.0 if math.isnan(found) else min(found, 10 * FOS_CAP)) - target
        return 0.0 if abs(residual) < tolerance * target else residual

    steepest = math.tan(math.radians(_UPPER_LIMITS["friction"] - 1e-3))
    limit = _UPPER_LIMITS.get(solve) or min(100.0, steepest / max(tangent, 1e-9))
    name, value = "strength" if solve == "both" else solve, 0.0
    for factor, tolerance in zip(factors, _CONVERGENCE):
        residual = functools.cache(functools.partial(excess, factor, tolerance))
        value = _root(residual, value, 1.0 if solve == "both" else 15.0, limit)
    if abs(residual(value)) <= TOLERANCE * target:
        return at(value)
    if value == 0:
        raise InputError(
            "with no {solve} the factor is still {fos:.2f}; set solve to both, or check the water "
            "and the depth",
            solve=name,
            fos=residual(value) + target,
        )
    if value == limit:
        raise InputError(
            "at the greatest {solve} the factor is only {fos:.2f}; solve for another value",
            solve=name,
            fos=residual(value) + target,
        )
    raise InputError("a method has no solution near the factor that was asked for")


def _root(rising: Callable[[float], float], low: float, guess: float, limit: float) -> float:
    """Where a rising function is zero between `low` and `most`, or else the nearer of them."""
    from scipy.optimize import brentq

    if rising(low) >= 0:
        return low
    high = min(1.5 * low or guess, limit)
    while rising(high) < 0:
        if high == limit:
            return limit
        low, high = high, min(2 * high, limit)
    return brentq(rising, low, high, xtol=1e-6, rtol=1e-5)


def _curve(
    factor: Callable[[Material], float], given: Material, target: float
) -> list[tuple[float, float]]:
    """From no friction to no cohesion."""
    cohesionless, points = replace(given, cohesion=0.0, cohesion_specimen=None), []
    try:
        end = [(_solved([factor], cohesionless, "friction", target).friction, 0.0)]
    except InputError:
        end = []
    steepest = end[0][0] if end else _UPPER_LIMITS["friction"]
    for friction in np.linspace(0, steepest, _CURVE_POINTS)[:-1]:
        try:
            found = _solved([factor], replace(cohesionless, friction=friction), "cohesion", target)
        except InputError:
            break
        points.append((float(friction), found.cohesion))
    return points + end
