"""The Maslov-Berer method of horizontal forces, and its thrust diagram.

Soyuzdornii 1975, formulas 9 to 14. Ours: buoyancy below the water table, and f = tan φ on a
rising base, where the printed f = tan φ + c/p passes through a pole and errs on the unsafe side.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .equilibrium import Balance, Solution, Solver
from .simplified import ratio, without_shear
from .slices import Slices


def _maslov_berer(s: Slices, _: Solution | None) -> Balance:
    """K = ΣT / ΣH: a ratio of forces, not a factor on strength."""
    pushing, holding = horizontal_forces(s)
    return without_shear(s, ratio(holding.sum(axis=0), pushing.sum(axis=0), s))


maslov_berer = Solver(_maslov_berer)


def horizontal_forces(s: Slices, as_printed: bool = False) -> tuple[Array, Array]:
    """Each slice's thrust H and the part T of it that strength takes up, kN/m.

    T is NaN where the base rises too steeply for the block to climb it.
    """
    tan = s.sin / s.cos
    dip = np.arctan(s.water_gradient)
    seepage = s.buoyancy * np.sin(dip)
    load = np.maximum(s.vertical - s.pond_weight - s.buoyancy + seepage * np.sin(dip), 0.0)
    pushing = load * tan + seepage * np.cos(dip) + s.horizontal - s.water_push
    # Pore pressure that buoyancy does not account for: ru, or a head above the ground.
    uplift = np.clip(s.pore_pressure * s.width - s.buoyancy - s.pond_weight, 0.0, load)
    bond = s.cohesion * s.width
    bond_share = _block_sums(s, bond) / np.maximum(_block_sums(s, load), 1e-30)
    shear = s.tan_friction + (bond_share if as_printed else np.where(tan > 0, bond_share, 0.0))
    divisor = 1 + shear * tan
    holding = ((load - uplift) * s.tan_friction + bond) * (1 + tan * tan)
    holding = np.divide(holding, divisor, out=np.full(tan.shape, np.nan), where=divisor > 0)
    return pushing, np.where(load > 0, holding, 0.0) + s.pull / s.cos


def thrust_diagram(s: Slices, required: float) -> Array:
    """The thrust at each edge, kN/m: Σ(required·H − T) from the head, never negative."""
    pushing, holding = horizontal_forces(s if s.is_straight else maslov_berer.balance(s).slices)
    excess = required * pushing - holding
    running = np.zeros(s.surfaces.x.shape)
    np.cumsum(np.where(s.direction > 0, excess, excess[::-1]), axis=0, out=running[1:])
    thrust = running - np.minimum.accumulate(running, axis=0)
    return np.where(s.direction > 0, thrust, thrust[::-1])


def _block_sums(s: Slices, values: Array) -> Array:
    """Sums over the publication's blocks, which end at a kink or a change of strength."""
    starts = np.zeros(s.sin.shape, bool)
    starts[0] = True
    for quantity, step in ((s.sin, 1e-3), (s.cohesion, 1e-3), (s.tan_friction, 1e-4)):
        starts[1:] |= np.abs(np.diff(np.broadcast_to(quantity, starts.shape), axis=0)) > step
    block = np.cumsum(starts.T) - 1
    return np.bincount(block, values.T.ravel())[block].reshape(starts.T.shape).T
