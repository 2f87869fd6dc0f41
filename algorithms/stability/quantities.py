"""What a check may ask for besides the factor: the yield coefficient, or the reliability."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..errors import InputError
from .checks import Answer, Check, run_check, solved
from .findings import Limits, Slip
from .material import Material
from .reliability import sampled_factors, sampled_properties
from .section import Section
from .strength_models import RisingCohesion
from .yielding import yield_of

_SAMPLES, _SEED = 40_000, 0
_MOST_SEARCHES = 6
# A search that lowers ky by less than this share is the last.
_LEAST_GAIN = 0.005


def answered(section: Section, check: Check, limits: Limits) -> tuple[Answer, float]:
    """The answer to a check, and the value of its quantity, which is NaN if there is none."""
    if check.quantity == "ky":
        return _least_yield(section, check, limits)
    if check.quantity != "fos" and not any(any(_variations(m)) for m in section.materials):
        raise InputError(
            "{quantity} needs a standard deviation, such as cohesion_sd, on some material.",
            quantity=check.quantity,
        )
    answer = run_check(section, check, limits)
    slip = answer.slip
    if slip is None or not math.isfinite(slip.fos):
        return answer, math.nan
    if check.quantity == "fos":
        return answer, slip.fos
    if check.quantity == "probability":
        table = sampled_properties(section.materials, _SAMPLES, _SEED)
        given = slip.basis == "given"
        factors = sampled_factors(section, slip.surface, [slip.method], table, slip.fos, given)
        return answer, float((factors < 1).mean())
    deviation = factor_deviation(section, slip)
    return answer, deviation if check.quantity == "fos_sd" else lognormal_index(slip.fos, deviation)


def factor_deviation(section: Section, slip: Slip) -> float:
    """σF = √Σ((F⁺ − F⁻)/2)², moving each variable in turn by its deviation. Duncan 2000."""
    variance = 0.0
    for index, material in enumerate(section.materials):
        before, after = section.materials[:index], section.materials[index + 1 :]
        for pair in _variations(material):
            moved = (replace(section, materials=(*before, m, *after)) for m in pair)
            higher, lower = (solved(each, slip).fos for each in moved)
            variance += ((higher - lower) / 2) ** 2
    return math.sqrt(variance)


def lognormal_index(fos: float, deviation: float) -> float:
    """β = ln(F/√(1 + V²)) / √ln(1 + V²), with V = σF/F. NaN if the factor does not vary."""
    spread = math.log1p((deviation / fos) ** 2) if fos > 0 else 0.0
    return (math.log(fos) - spread / 2) / math.sqrt(spread) if spread > 1e-18 else math.nan


def _variations(m: Material) -> Iterator[list[Material]]:
    """For each property that varies, the material one standard deviation above and below."""
    if m.unit_weight_sd:
        yield [
            replace(m, unit_weight=m.unit_weight + step, unit_weight_sat=m.saturated_weight + step)
            for step in (m.unit_weight_sd, -m.unit_weight_sd)
        ]
    for name in ("cohesion", "friction", "ru"):
        if deviation := getattr(m, f"{name}_sd"):
            yield [replace(m, **{name: getattr(m, name) + s}) for s in (deviation, -deviation)]
    for index, model in enumerate(m.models):
        if isinstance(model, RisingCohesion) and model.gradient_sd:
            moved = (
                replace(model, gradient=model.gradient + s * model.gradient_sd) for s in (1, -1)
            )
            yield [replace(m, models=(*m.models[:index], e, *m.models[index + 1 :])) for e in moved]


def _least_yield(section: Section, check: Check, limits: Limits) -> tuple[Answer, float]:
    """Each search is shaken by the least ky so far, until it finds no surface that fails.

    The answer's surface is that of the least ky, with its factor under the section's own kh and kv.
    """
    best, least, kh = None, math.nan, 0.0
    for _ in range(_MOST_SEARCHES if check.search else 1):
        answer = run_check(replace(section, kh=kh, kv=check.kv_ratio * kh), check, limits)
        ky = math.nan if answer.slip is None else yield_of(section, answer.slip, check.kv_ratio)
        gains = not ky > (1 - _LEAST_GAIN) * least
        if best is None or ky < least or math.isnan(least):
            best, least = answer, ky
        if least == 0 or not gains or kh == np.fmin(least, 1.0):
            break
        kh = float(np.fmin(least, 1.0))
    if best is None or best.slip is None:
        return answer, math.nan
    return Answer(solved(section, replace(best.slip, kh=section.kh)), best.tally), least
