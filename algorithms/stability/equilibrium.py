"""What every method shares: iterating the strengths and forces that depend on its own result.

A method's equations take straight envelopes and known forces. Curved envelopes and passive
reinforcement are settled around them, and rapid drawdown solves them up to three times.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, Numbers
from .slices import Slices, Undrained, base_forces

_TOLERANCE = 1e-4
_ITERATIONS = 24
# After so many steps the stresses move only halfway, lest they cycle about a bend of an envelope.
_UNDAMPED = 6
# Any line through the envelope's point gives the same result, so a tangent may be flattened: to
# this tan φ, and on a rising toe to keep this m_α.
_STEEPEST, _KEPT_M_ALPHA = 10.0, 0.25
_FACTOR_RANGE = (1e-2, 1e6)


class Solution(NamedTuple):
    # For each trial: infinite if nothing drives it, NaN if it is unsolved.
    fos: Array
    # λ: for Spencer, the tangent of the interslice forces' inclination.
    inclination: Numbers = 0.0


class Balance(NamedTuple):
    solution: Solution
    # With the straight envelopes and the forces that the solution holds for.
    slices: Slices
    # Gives σ′ on each base, kPa.
    stress: Callable[[], Array]
    # The factor before a drawdown in three stages. Under 1, that procedure does not apply.
    before: Numbers = np.inf


@dataclass(frozen=True)
class Solver:
    """Called on slices, it gives the factor of each trial."""

    # For straight slices, perhaps from the solution of slices that were nearly the same.
    equations: Callable[[Slices, Solution | None], Balance]
    # Whether the forces between slices are inclined.
    inclined: bool = False
    # Multiplies the factor once it has settled.
    correction: Callable[[Slices], Array] | None = None

    def __call__(self, s: Slices) -> Array:
        return self.balance(s).solution.fos

    def balance(self, s: Slices, start: Solution | None = None) -> Balance:
        if s.undrained is not None:
            return self._in_three_stages(replace(s, undrained=None), s.undrained)
        found = self.equations(s, start) if s.is_straight else self._settled(s, start)
        if self.correction is None:
            return found
        return found._replace(solution=Solution(found.solution.fos * self.correction(found.slices)))

    def _settled(self, s: Slices, start: Solution | None) -> Balance:
        fos = _first_guess(s) if start is None else bounded(start.fos)
        stress, near, last = s.stress, start, None
        x, z = s.surfaces.x, s.surfaces.z
        lean = (
            np.minimum(0.7 * np.abs(z[-1] - z[0]) / (x[-1] - x[0]), 1.0) if self.inclined else None
        )
        for step in range(_ITERATIONS):
            found = self.equations(_straightened(s, fos, stress, lean), near)
            unsolved = np.isnan(found.solution.fos)
            result = np.where(unsolved, fos, bounded(found.solution.fos))
            moved = np.abs(result - fos) if s.pressing is not None else 0 * fos
            if s.curve is not None:
                moved = np.maximum(moved, np.inf if last is None else np.abs(result - last[1]))
            # High factors matter little, and are known to fewer figures.
            moving = moved > _TOLERANCE * result * np.maximum(0.2 * result, 1)
            if not (moving | (unsolved & (step == 0))).any():
                break
            if s.curve is not None:
                stress = _next_stress(found, stress, unsolved, step)
            if lean is not None:
                lean = np.where(unsolved, lean, found.solution.inclination)
            following = result
            if s.pressing is not None and last is not None:
                # The higher F is, the less a passive force gives, so plain substitution overshoots.
                slope = (result - last[1]) / np.where(fos == last[0], np.inf, fos - last[0])
                following = fos + (result - fos) / (1 - np.clip(slope, -2, 0))
            fos, last = following, (fos, result)
            if step or near is not None or not unsolved.any():
                near = found.solution
        else:
            fos = np.where(moved > 10 * _TOLERANCE * result, np.nan, found.solution.fos)
            found = found._replace(solution=found.solution._replace(fos=fos))
        return found

    def _in_three_stages(self, s: Slices, undrained: Undrained) -> Balance:
        """Duncan, Wright and Wong 1990. A mass that fails before the drawdown keeps that factor."""
        before, share, cohesion_cu, tan_friction_cu = undrained
        first = self.balance(before)
        strength = undrained_strength(
            np.maximum(_stress_of(first), 0.0),
            np.maximum(bounded(first.solution.fos), 1.0),
            (first.slices.cohesion, first.slices.tan_friction),
            (cohesion_cu, tan_friction_cu),
        )
        found = self.balance(_undrained(s, share, strength))
        stress = _stress_of(found)
        cohesion, tan_friction = (
            (s.cohesion, s.tan_friction) if s.curve is None else s.curve(np.maximum(stress, 0.0))
        )
        drains = (cohesion + stress * tan_friction < strength) & (share > 0)
        if drains.any():
            found = _lower(found, self.balance(_undrained(s, share * ~drains, strength)))
        fos, fos_before = found.solution.fos, first.solution.fos
        fos = np.where(fos_before >= 1, fos, np.minimum(fos_before, np.nan_to_num(fos, nan=1.0)))
        return found._replace(solution=found.solution._replace(fos=fos), before=fos_before)


def undrained_strength(
    stress: Array, fos: Array, drained: tuple[Numbers, Numbers], isotropic: tuple[Numbers, Numbers]
) -> Array:
    """τff of soil that consolidated at σ′ under the shear stress that the factor F implies, kPa.

    It lies between the envelope for Kc = 1 and the drained one, each a cohesion and a tan φ.
    """
    cohesion, tan = drained
    at_one, at_failure = isotropic[0] + stress * isotropic[1], cohesion + stress * tan
    secant, shear = np.sqrt(1 + tan * tan), at_failure / fos
    minor = stress + shear * (tan - secant)
    minor_at_failure = (stress - cohesion / secant) * (secant - tan)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = (stress + shear * (tan + secant)) / minor
        limit = (stress + cohesion / secant) * (secant + tan) / minor_at_failure
        between = at_one + (ratio - 1) / (limit - 1) * (at_failure - at_one)
    holds = (minor > 0) & (minor_at_failure > 0) & (limit > 1)
    return np.where(holds, between, np.minimum(at_one, at_failure))


def bounded(fos: Array) -> Array:
    """Factors that can be divided by. One that is not known counts as 1."""
    return np.clip(np.where(np.isnan(fos), 1.0, fos), *_FACTOR_RANGE)


def _first_guess(s: Slices) -> Array:
    driving, resisting = (force.sum(axis=0) for force in base_forces(s))
    return np.clip(resisting / np.maximum(driving, 1e-9), 0.3, 30)


def _straightened(s: Slices, fos: Array, stress: Array, lean: Array | None) -> Slices:
    """With the tangents at `stress`, and the passive forces that the factor `fos` leaves.

    `lean` is λ, if the forces between slices are inclined.
    """
    changes: dict[str, Any] = {"curve": None, "pressing": None}
    if s.curve is not None:
        cohesion, tangent = s.curve(stress)
        sin, cos = s.sin, s.cos
        if lean is not None:
            level = 1 / np.hypot(1, lean)
            sin, cos = (sin - cos * lean) * level, (cos + sin * lean) * level
        steepest = fos * np.maximum(cos - _KEPT_M_ALPHA, 0.01) / np.maximum(-sin, 1e-6)
        flatter = np.minimum(tangent, np.minimum(steepest, _STEEPEST))
        changes |= {"cohesion": cohesion + (tangent - flatter) * stress, "tan_friction": flatter}
    if s.pressing is not None:
        for name, force in s.pressing._asdict().items():
            changes[name] = getattr(s, name) + force / fos
    return replace(s, **changes)


def _stress_of(found: Balance) -> Array:
    with np.errstate(all="ignore"):
        stress = found.stress()
    return np.where(np.abs(stress) < 1e12, stress, 0.0)


def _next_stress(found: Balance, stress: Array, unsolved: Array, step: int) -> Array:
    new = _stress_of(found)
    # From too high a stress a tangent overshoots, to where the envelope may be vertical.
    new = np.where(unsolved, stress, np.maximum(new, 0.1 * stress))
    return new if step < _UNDAMPED else 0.5 * (new + stress)


def _undrained(s: Slices, share: Array, strength: Array) -> Slices:
    """With `strength` and no friction on that share of each base."""

    def mixed(cohesion: Numbers, tan_friction: Numbers) -> tuple[Array, Array]:
        return cohesion + share * (strength - cohesion), tan_friction * (1 - share)

    curve, (cohesion, tan_friction) = s.curve, mixed(s.cohesion, s.tan_friction)
    return replace(
        s,
        cohesion=cohesion,
        tan_friction=tan_friction,
        curve=None if curve is None else lambda stress: mixed(*curve(stress)),
    )


def _lower(one: Balance, other: Balance) -> Balance:
    """For each trial, that with the lower factor; unsolved if either is."""
    first = one.solution.fos <= other.solution.fos
    names = ("cohesion", "tan_friction", "vertical", "horizontal", "moment")
    columns: dict[str, Any] = {
        n: np.where(first, getattr(one.slices, n), getattr(other.slices, n)) for n in names
    }
    return Balance(
        Solution(
            np.minimum(one.solution.fos, other.solution.fos),
            np.where(first, one.solution.inclination, other.solution.inclination),
        ),
        replace(one.slices, **columns),
        lambda: np.where(first, one.stress(), other.stress()),
    )
