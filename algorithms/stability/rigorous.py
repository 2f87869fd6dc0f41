"""Methods that satisfy both force and moment equilibrium: Spencer, and Morgenstern and Price.

The shear between slices is X = λ·f(x)·E. Newton's method finds F and λ together.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .equilibrium import Balance, Solution, Solver, bounded
from .simplified import LEAST_M_ALPHA, bishop, janbu, ordinary, ratio
from .slices import Slices, base_forces

_TOLERANCE = 1e-5
_ITERATIONS, _ITERATIONS_NEARBY = 14, 5
# λ starts at this share of the chord's gradient. A map takes so many steps from there, of which the
# last must be under this share of the factor.
FIRST_LEAN, FEW_STEPS, SETTLED = 0.7, 3, 0.02
# Interslice forces inclined outside this range, −20° to 70°, belong to spurious roots.
LAMBDA_RANGE = (-0.36, 2.75)
# Such roots also fall well below the factor for horizontal interslice forces.
_LEAST_SHARE_OF_JANBU, LEAST_SHARE_OF_CORRECTED = 0.9, 0.85
# A surface whose slices differ in angle by less than this is a plane.
_PLANE = np.radians(2)


@dataclass(frozen=True, eq=False)
class _Equations:
    """What equilibrium needs of each slice. The last axis is the trials."""

    terms: Array
    # The moment of the horizontal forces, and the size that residuals are measured against.
    totals: Array
    # f(x) at the edges, or None where it is constant.
    shape: Array | None

    def select(self, trials: Array) -> _Equations:
        if len(trials) == self.totals.shape[1]:
            return self
        shape = None if self.shape is None else self.shape.take(trials, 1)
        return _Equations(self.terms.take(trials, 2), self.totals.take(trials, 1), shape)


def _balanced(half_sine: bool, s: Slices, start: Solution | None) -> Balance:
    """From a `start`, spurious roots are not sifted out."""
    equations = _equations(s, half_sine)
    solution = _solved(s, equations) if start is None else _solved_near(s, equations, start)

    def stress() -> Array:
        thrust = _thrusts(equations, bounded(solution.fos), solution.inclination)
        shear = solution.inclination * (
            thrust if equations.shape is None else thrust * equations.shape
        )
        between = (shear[:-1] - shear[1:]) * s.cos - (thrust[:-1] - thrust[1:]) * s.sin
        return (s.own_normal + between) / s.length

    return Balance(solution, s, stress)


spencer = Solver(functools.partial(_balanced, False), inclined=True)
# With a half-sine interslice function.
morgenstern_price = Solver(functools.partial(_balanced, True), inclined=True)


def _solved(s: Slices, equations: _Equations) -> Solution:
    start = janbu(s)
    if s.held is not None and s.held.any():
        # Without shear between slices, a pull on a steep base counts for far too much.
        by_moments = (ordinary if s.surfaces.circle is None else bishop)(s)
        start = np.where(s.held, np.fmin(start, by_moments), start)
    x, z = s.surfaces.x, s.surfaces.z
    chord = np.minimum(np.abs(z[-1] - z[0]) / (x[-1] - x[0]), 1.5)
    fos = np.where(np.isinf(start) | (start < 1e-3), start, np.nan)
    inclination = np.zeros(len(fos))
    for lean, lift in ((FIRST_LEAN, 1.08), (0.1, 1.0), (1.3, 1.2)):
        todo = np.flatnonzero(np.isnan(fos))
        if not len(todo):
            break
        guess = np.where(np.isnan(start[todo]), 3.0, start[todo]) * lift
        with np.errstate(all="ignore"):
            found, leaning = _newton(equations.select(todo), guess, lean * chord[todo])
        found[found < _LEAST_SHARE_OF_JANBU * start[todo]] = np.nan
        fos[todo], inclination[todo] = found, leaning
    return _with_planes(s, equations, Solution(fos, inclination))


def _solved_near(s: Slices, equations: _Equations, start: Solution) -> Solution:
    """From the solutions of slices that are nearly the same."""
    with np.errstate(all="ignore"):
        fos, inclination = _newton(equations, start.fos, start.inclination, _ITERATIONS_NEARBY)
    fos = np.where(np.isinf(start.fos) | (start.fos < 1e-3), start.fos, fos)
    return _with_planes(s, equations, Solution(fos, np.nan_to_num(inclination)))


def estimate_near(s: Slices, half_sine: bool, start: Solution) -> Solution:
    """After one step of Newton's method from there: enough to rank small changes."""
    equations = _equations(s, half_sine)
    with np.errstate(all="ignore"):
        (force, moment), (a, b), (c, d) = _linearised(equations, start.fos, start.inclination)
        turn = (b * force - a * moment) / (a * d - b * c)
        fos = start.fos - (force + c * turn) / a
        sound = (np.abs(turn) < 0.3) & _admissible(equations, fos, start.inclination + turn)
    return Solution(np.where(sound & (fos > 0), fos, np.nan), start.inclination + turn)


def spencer_near(s: Slices, estimate: Array) -> Array:
    """In a few steps from Janbu's corrected factor, for a survey. NaN if they do not settle."""
    if not s.is_straight or (s.held is not None and s.held.any()):
        return spencer(s)
    equations, (x, z) = _equations(s, False), (s.surfaces.x, s.surfaces.z)
    fos, lam = estimate, FIRST_LEAN * np.minimum(np.abs(z[-1] - z[0]) / (x[-1] - x[0]), 1.5)
    for _ in range(FEW_STEPS):
        (force, moment), (a, b), (c, d) = _linearised(equations, fos, lam)
        turn = np.fmin(np.fmax((b * force - a * moment) / (a * d - b * c), -0.3), 0.3)
        change = np.minimum(np.maximum(-(force + c * turn) / a, -0.5 * fos), fos)
        fos, lam = fos + change, lam + turn
    settled = (np.abs(change) < SETTLED * fos) & (np.abs(turn) < 5 * SETTLED)
    settled &= _admissible(equations, fos, lam) & (fos > LEAST_SHARE_OF_CORRECTED * estimate)
    return np.where(settled, fos, np.nan)


def _with_planes(s: Slices, equations: _Equations, solution: Solution) -> Solution:
    """A plane that is unsolved takes the factor of one rigid block.

    Forces alone fix that factor, whatever λ is. Under horizontal loads there is often no λ that
    balances the moments as well.
    """
    unsolved = np.isnan(solution.fos)
    if not unsolved.any():
        return solution
    angle = np.arcsin(s.sin.max(axis=0)), np.arcsin(s.sin.min(axis=0))
    plane = unsolved & (angle[0] - angle[1] < _PLANE)
    resisting, driving = equations.terms[:2].sum(axis=1)
    return Solution(
        np.where(plane, ratio(np.maximum(resisting, 0.0), driving, s), solution.fos),
        np.where(plane, np.tan(angle[1]), solution.inclination),
    )


def factor_and_tension(s: Slices, half_sine: bool = False) -> tuple[float, float]:
    """For a single surface: its factor, and the greatest tension between its slices in kN/m."""
    solution, s, *_ = (morgenstern_price if half_sine else spencer).balance(s)
    equations = _equations(s, half_sine)
    with np.errstate(all="ignore"):
        # Horizontal, at each edge; compression is positive.
        forces = _thrusts(equations, solution.fos, solution.inclination)[1:-1] * s.direction
    return float(solution.fos[0]), abs(float(forces.min(initial=0.0)))


def _equations(s: Slices, half_sine: bool) -> _Equations:
    x, z = s.surfaces.x, s.surfaces.z
    span = x[-1] - x[0]
    terms = np.empty((8, *s.sin.shape), s.sin.dtype)
    terms[1], terms[0] = base_forces(s)
    terms[2], terms[3] = s.sin, s.cos
    terms[4], terms[5] = s.sin * s.tan_friction, s.cos * s.tan_friction
    terms[6] = (x[1:] + x[:-1] - (x[0] + x[-1])) * (0.5 * s.direction / span)
    terms[7] = (z[1:] + z[:-1] - (z[0] + z[-1])) * (0.5 / span)
    moment = (s.moment.sum(axis=0) if np.ndim(s.moment) else 0.0) / span
    unbalanced = terms[1]
    if np.ndim(s.water_push):
        unbalanced = unbalanced - s.pond_weight * s.sin - s.water_push * s.cos
    size = np.abs(unbalanced).sum(axis=0) + 1e-30
    shape = np.sin(np.pi * (x - x[0]) / span) if half_sine else None
    return _Equations(terms, np.array([moment, size]), shape)


def _newton(
    whole: _Equations, fos: Array, lam: Array, steps: int = _ITERATIONS
) -> tuple[Array, Array]:
    found = np.full((2, len(fos)), np.nan)
    equations, trials, going = whole, np.arange(len(fos)), np.ones(len(fos), bool)
    fos = np.maximum(fos, 1.2 * _pole(equations, lam))
    low, high = LAMBDA_RANGE[0] - 0.05, LAMBDA_RANGE[1] + 0.05
    for _ in range(steps):
        (force, moment), (a, b), (c, d) = _linearised(equations, fos, lam)
        balanced = np.maximum(np.abs(force), np.abs(moment)) < _TOLERANCE * equations.totals[1]
        found[:, trials[balanced & going]] = fos[balanced & going], lam[balanced & going]

        turn = np.fmin(np.fmax((b * force - a * moment) / (a * d - b * c), -0.3), 0.3)
        turned = np.minimum(np.maximum(lam + turn, low), high)
        # F follows the force equation alone, so that it stays on that curve when λ is held back.
        change = np.minimum(np.maximum(-(force + c * (turned - lam)) / a, -0.5 * fos), fos)
        going &= ~balanced & (np.abs(change) >= 1e-3 * fos * (turned == lam))
        if not going.any():
            break
        fos = fos + change
        # Setting finished trials aside costs about as much as a step, so it waits for a few.
        if np.count_nonzero(going) < 0.6 * len(going):
            kept = np.flatnonzero(going)
            equations = equations.select(kept)
            trials, going, fos, turned, lam = (v[kept] for v in (trials, going, fos, turned, lam))
        fos, lam = _within_poles(equations, fos, turned, lam)
    found[:, ~_admissible(whole, *found)] = np.nan
    return found[0], found[1]


def _within_poles(
    equations: _Equations, fos: Array, lam: Array, before: Array
) -> tuple[Array, Array]:
    """Hold a step back where it would turn some slice's m_α negative."""
    for _ in range(4):
        beyond = _divisors(equations, fos, lam).min(axis=0) <= 0.02 * fos
        if not beyond.any():
            break
        lam = np.where(beyond, (lam + before) / 2, lam)
        fos = np.where(beyond, np.maximum(fos, 1.1 * _pole(equations, lam)), fos)
    return fos, lam


def _linearised(equations: _Equations, fos: Array, lam: Array) -> tuple[Array, Array, Array]:
    """The force and moment residuals, and their derivatives by F and by λ."""
    if equations.shape is not None:
        now = _residuals(equations, fos, lam)
        by_fos = (_residuals(equations, fos * (1 + 1e-6), lam) - now) / (1e-6 * fos)
        return now, by_fos, (_residuals(equations, fos, lam + 1e-6) - now) / 1e-6
    resisting, driving, sin, cos, sin_tan, cos_tan, along, up = equations.terms
    lean = cos + lam * sin
    inverse = 1 / (fos * lean + sin_tan - lam * cos_tan)
    net = (resisting - fos * driving) * inverse
    arm = up + lam * along

    def sums(part: Array) -> Array:
        return np.array([part.sum(axis=0), np.einsum("ij,ij->j", part, arm)])

    now, by_lam = sums(net), -sums(net * (fos * sin - cos_tan) * inverse)
    now[1] -= equations.totals[0]
    by_lam[1] += np.einsum("ij,ij->j", net, along)
    return now, -sums((driving + net * lean) * inverse), by_lam


def _residuals(equations: _Equations, fos: Array, lam: Array) -> Array:
    thrust = _thrusts(equations, fos, lam)
    shear = lam * equations.shape * thrust
    along, up = equations.terms[6:]
    moment = ((thrust[:-1] - thrust[1:]) * up + (shear[:-1] - shear[1:]) * along).sum(axis=0)
    return np.array([-thrust[-1], moment - equations.totals[0]])


def _thrusts(equations: _Equations, fos: Array, lam: Array) -> Array:
    """E at every edge, marching from the left. Its sign is reversed for a mass that moves left."""
    resisting, driving, sin, cos, sin_tan, cos_tan = equations.terms[:6]
    level, tilt = fos * cos + sin_tan, lam * (fos * sin - cos_tan)
    thrust = np.zeros((len(sin) + 1, len(fos)))
    if equations.shape is None:
        np.cumsum((fos * driving - resisting) / (level + tilt), axis=0, out=thrust[1:])
        return thrust
    right = level + tilt * equations.shape[1:]
    carried = np.cumprod((level + tilt * equations.shape[:-1]) / right, axis=0)
    thrust[1:] = carried * np.cumsum((fos * driving - resisting) / (right * carried), axis=0)
    return thrust


def _leaning(equations: _Equations, lam: Array) -> Array:
    shape = equations.shape
    return lam if shape is None else lam * np.maximum(shape[1:], shape[:-1])


def _divisors(equations: _Equations, fos: Array, lam: Array) -> Array:
    """F·m_α / cos θ of each slice."""
    sin, cos, sin_tan, cos_tan = equations.terms[2:6]
    return fos * cos + sin_tan + _leaning(equations, lam) * (fos * sin - cos_tan)


def _pole(equations: _Equations, lam: Array) -> Array:
    """The factor below which some slice's m_α is negative."""
    sin, cos, sin_tan, cos_tan = equations.terms[2:6]
    lam = _leaning(equations, lam)
    return ((lam * cos_tan - sin_tan) / np.maximum(cos + lam * sin, 0.05)).max(axis=0)


def _admissible(equations: _Equations, fos: Array, lam: Array) -> Array:
    m_alpha = _divisors(equations, fos, lam) / (fos * np.hypot(1, _leaning(equations, lam)))
    least = np.where(equations.terms[2] < 0, LEAST_M_ALPHA, 0.0)
    return (m_alpha > least).all(axis=0) & (lam >= LAMBDA_RANGE[0]) & (lam <= LAMBDA_RANGE[1])
