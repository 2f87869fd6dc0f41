"""The yield coefficient: the pseudo-static kh at which a section's lowest factor is 1."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array
from .analysis import analyse
from .findings import Limits, Slip
from .methods import METHODS, Method
from .section import Section
from .slices import cut

_COEFFICIENTS, _NEARBY = np.linspace(0, 1, 21), np.linspace(-0.02, 0.02, 9)
_NEAR_FAILING = 1.4
# A search is repeated while it lowers the coefficient by more than this.
_MOST_SEARCHES, _SETTLED = 4, 0.02


def yield_coefficient(
    section: Section, limits: Limits, method: Method, slips: Sequence[Slip]
) -> float:
    """The least of `slips` and of any surface that a search finds at that kh; NaN above 1.

    Shaking favours longer masses, so the critical surface need not be the static one.
    """
    lowest = np.fmin.reduce([np.nan, *(yield_of(section, slip) for slip in slips)])
    # Only the masses that come near failing need refining.
    limits = replace(limits, precise_below=_NEAR_FAILING)
    for _ in range(_MOST_SEARCHES):
        kh = float(np.fmin(lowest, 1.0))
        if kh == 0:
            break
        searched = analyse(replace(section, kh=kh), limits, method).searched
        lowest = np.fmin.reduce([lowest, *(yield_of(section, slip) for slip in searched)])
        if not lowest < kh - _SETTLED:
            break
    return float(lowest)


def yield_of(section: Section, slip: Slip, kv_ratio: float | None = None) -> float:
    """Of one surface: 0 if it fails unshaken, and NaN above 1 or if it has no factor.

    With `kv_ratio`, kv is that share of kh, and not the section's.
    """
    rough = _yield_among(section, slip, _COEFFICIENTS, kv_ratio)
    if not rough > 0:
        return rough
    near = _yield_among(section, slip, np.maximum(rough + _NEARBY, 0), kv_ratio)
    return near if abs(near - rough) < _NEARBY[-1] else rough


def _yield_among(section: Section, slip: Slip, kh: Array, kv_ratio: float | None) -> float:
    copies = slip.surface.select(np.zeros(len(kh), np.intp))
    kv = None if kv_ratio is None else kv_ratio * kh
    slices = cut(section, copies, kh=kh, contacts=slip.basis == "given", kv=kv)
    names = [slip.method] if slip.basis == "searched" else [slip.method, *slip.others]
    factors = np.fmin.reduce([METHODS[name].factors(slices) for name in names])
    solved = ~np.isnan(factors)
    if not solved.any():
        return np.nan
    # 1/F is nearly straight in kh.
    kh, demand = kh[solved], np.maximum.accumulate(1 / np.maximum(factors[solved], 1e-9))
    if demand[-1] >= 1:
        return float(np.interp(1, demand, kh))
    # Strong shaking may leave a method without a solution, which proves no strength.
    gain = (demand[-1] - demand[-2]) / (kh[-1] - kh[-2]) if kh[-1] > kh[0] else np.inf
    beyond = kh[-1] + (1 - demand[-1]) / max(gain, 1e-9)
    return float(beyond) if beyond < 1 else np.nan
