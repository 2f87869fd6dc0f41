"""Methods that neglect the shear between slices: ordinary, Bishop and Janbu.

Each returns a factor for every trial: infinite where nothing drives the mass, NaN where the
method has no admissible solution.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .equilibrium import Balance, Solution, Solver, bounded
from .slices import Slices

# Below this m_α at a rising toe the base's normal force is not to be trusted. Whitman and Bailey.
LEAST_M_ALPHA = 0.2
_TOLERANCE = 1e-5
_ITERATIONS = 30
# Setting settled trials aside costs about as much as a step for this many.
_FEW = 100


def _ordinary(s: Slices, _: Solution | None) -> Balance:
    """Fellenius, with N′ = W cos α − u l and no negative N′. On a polyline, algebraic summation."""
    normal = np.maximum(s.own_normal, 0.0)
    resisting = (s.bond + normal * s.tan_friction).sum(axis=0)
    if s.surfaces.circle is None:
        driving = (s.vertical * s.sin + s.horizontal * s.cos).sum(axis=0)
    else:
        driving = _driving_about_centre(s, s.surfaces.circle)
    return Balance(Solution(ratio(resisting, driving, s)), s, lambda: normal / s.length)


def _bishop(s: Slices, _: Solution | None) -> Balance:
    """Bishop's simplified method: moments about the centre. For circles only."""
    if s.surfaces.circle is None:
        raise ValueError("Bishop's method needs circles")
    driving = _driving_about_centre(s, s.surfaces.circle)
    return without_shear(s, _iterate(s, _base_resistance(s), driving))


def _janbu(s: Slices, _: Solution | None) -> Balance:
    """Janbu's simplified method: horizontal equilibrium of the whole mass."""
    driving = (s.vertical * s.sin / s.cos + s.horizontal).sum(axis=0)
    return without_shear(s, _iterate(s, _base_resistance(s) / s.cos, driving))


def _janbu_correction(s: Slices) -> Array:
    """f₀ = 1 + b₁·(d/L − 1.4·(d/L)²).

    b₁ is 0.69 without friction, 0.31 without cohesion, and 0.5 with both.
    """
    x, z = s.surfaces.x, s.surfaces.z
    dx, dz = x[-1] - x[0], z[-1] - z[0]
    sag = ((x - x[0]) * dz - (z - z[0]) * dx).max(axis=0) / (dx * dx + dz * dz)
    sag = np.minimum(sag, 1 / 2.8)  # Where the fitted curve peaks.
    frictional = (s.tan_friction * s.length).sum(axis=0) > 1e-9
    cohesive = (s.cohesion * s.length).sum(axis=0) > 1e-9
    b1 = np.where(frictional, np.where(cohesive, 0.5, 0.31), 0.69).astype(sag.dtype)
    return 1 + b1 * (sag - 1.4 * sag * sag)


ordinary, bishop, janbu = Solver(_ordinary), Solver(_bishop), Solver(_janbu)
janbu_corrected = Solver(_janbu, correction=_janbu_correction)


def without_shear(s: Slices, fos: Array) -> Balance:
    """With σ′ from the vertical equilibrium of each slice, which has no shear on its sides."""

    def stress() -> Array:
        lift = s.sin / bounded(fos)
        effective = s.vertical - s.pore_pressure * s.width - s.bond * lift
        return effective / (s.width + s.length * lift * s.tan_friction)

    return Balance(Solution(fos), s, stress)


def ratio(resisting: Array, driving: Array, s: Slices) -> Array:
    """Resisting over driving forces; infinite where the drive is within rounding of zero."""
    driven = driving > 1e-9 * s.vertical.sum(axis=0)
    return np.divide(resisting, driving, out=np.full_like(driving, np.inf), where=driven)


def _base_resistance(s: Slices) -> Array:
    effective = s.vertical - s.pore_pressure * s.width if np.ndim(s.pore_pressure) else s.vertical
    resistance = s.cohesion * s.width + effective * s.tan_friction
    return resistance + s.pull * s.cos if np.ndim(s.pull) else resistance


def _driving_about_centre(s: Slices, circle: Array) -> Array:
    xc, zc, radius = circle
    x, z = s.surfaces.x, s.surfaces.z
    moment = np.einsum("ij,ij->j", s.vertical, xc - 0.5 * (x[1:] + x[:-1])) * s.direction
    if np.ndim(s.horizontal):
        moment += np.einsum("ij,ij->j", s.horizontal, zc - 0.5 * (z[1:] + z[:-1]))
    if np.ndim(s.moment):
        moment -= s.moment.sum(axis=0)
    return moment / radius


def _iterate(s: Slices, resistance: Array, driving: Array) -> Array:
    """Solve Σ resistance / (F cos α + sin α tan φ) = driving.

    The sum's reciprocal is concave and nearly straight in F, so Newton's method on it settles in
    two or three steps, also on steep slopes where plain substitution is slow.
    """
    shift = s.sin * s.tan_friction / s.cos
    share = resistance / s.cos
    estimate = ratio(np.einsum("ij,ij->j", resistance, s.cos), driving, s)
    solvable = np.isfinite(estimate) & (estimate > 0)
    driving = np.where(solvable, driving, 1.0)
    pole = np.maximum(-shift.min(axis=0), 0.0) + 1e-9
    factor = np.maximum(np.where(solvable, estimate, 1.0), 1.5 * pole)
    factor, settled = _newton(share, shift, driving, pole, factor, solvable, _ITERATIONS)
    toe = np.where(s.sin < 0, s.cos * (factor + shift), np.inf).min(axis=0)
    admissible = settled & (toe >= LEAST_M_ALPHA * factor)
    return np.where(solvable, np.where(admissible, factor, np.nan), np.maximum(estimate, 0.0))


def _newton(
    share: Array, shift: Array, driving: Array, pole: Array, factor: Array, going: Array, steps: int
) -> tuple[Array, Array]:
    """The factors, and which of them have settled."""
    for done in range(1, steps + 1):
        inverse = 1 / (factor + shift)
        terms = share * inverse
        total = terms.sum(axis=0)
        slope = np.einsum("ij,ij->j", terms, inverse) + 1e-30
        step = np.where(going, total * (total / driving - 1) / slope, 0.0)
        factor = np.maximum(factor + step, pole + 0.1 * (factor - pole))
        # Convergence is quadratic: the error left is about the square of the last step.
        settled = np.abs(step) <= _TOLERANCE**0.5 * factor
        # A factor that sinks to zero is the answer where pore pressure leaves no strength.
        settled |= factor < 1e-3
        slow = np.flatnonzero(~settled)
        if not len(slow) or done == steps:
            break
        if len(slow) + _FEW < len(factor) / 3:
            factor[slow], settled[slow] = _newton(
                share.take(slow, 1),
                shift.take(slow, 1),
                driving[slow],
                pole[slow],
                factor[slow],
                going[slow],
                steps - done,
            )
            break
    return factor, settled
