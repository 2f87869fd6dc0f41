"""From a sample's laboratory results to its class and swelling pressure, and on to its unit's."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...maps.flags import Flags, flags_where
from ...site.swelling import classes
from ...site.swelling.classes import NON_SWELLING, UNCLASSED, UNKNOWN
from ...site.swelling.pressure import LIGHTEST_LOAD, SwellCurve, estimated_pressure, fitted_curve

# The fewest specimens that characterise a unit.
_LEAST_SPECIMENS = 6
# A stated plasticity index may differ from its limits' by their rounding.
_ROUNDING = 0.0101
# The upper size of the clay in Seed's formula, m.
_SEEDS_CLAY = 2e-6


@dataclass(frozen=True)
class Sample:
    """Shares and strains are fractions, and pressures kPa. None is "not measured"."""

    apparatus: str
    material: str | None = None
    remoulded: bool = False
    water_content: float | None = None
    water_content_swollen: float | None = None
    liquid_limit: float | None = None
    plastic_limit: float | None = None
    plasticity_index: float | None = None
    clay_content: float | None = None
    clay_size: float | None = None
    free_swell: float | None = None
    shrinkage: float | None = None
    swell_pressure: float | None = None
    # Each load under which a specimen was soaked, with its swell.
    tests: tuple[tuple[float, float], ...] = ()

    @property
    def plasticity(self) -> float | None:
        if self.liquid_limit is None or self.plastic_limit is None:
            return self.plasticity_index
        return self.liquid_limit - self.plastic_limit

    @property
    def standard_swell(self) -> float | None:
        if self.plasticity is None or not self.clay_content:
            return None
        return classes.standard_swell(self.plasticity, self.clay_content)


@dataclass(frozen=True)
class SampleResult:
    plasticity_index: float | None
    swell_class: str
    # What the class rests on; None if it is unknown.
    basis: str | None
    swell_pressure: float | None
    swell_index: float | None
    swell_coefficient: float | None
    standard_swell: float | None
    standard_grade: str | None
    signs: Flags
    flags: Flags


@dataclass(frozen=True)
class UnitResult:
    material: str
    tests: Sequence[tuple[float, float]]
    samples: int
    tested: int
    swell_class: str
    swell_pressure: float | None
    greatest_pressure: float | None
    swell_index: float | None
    least_load: float | None
    swell_coefficient: float | None
    signs: Flags
    flags: Flags


def sample_result(sample: Sample, estimate_pressure: bool) -> SampleResult:
    swell_class, basis = _class_of(sample)
    # Load only lessens the swell, so a specimen that swells under load overrules the free one.
    loaded = max((swell for _, swell in sample.tests), default=0.0)
    if swell_class == NON_SWELLING != classes.free_swell_class(loaded, "oedometer"):
        swell_class, basis = UNCLASSED, "under_load"
    curve, standard = _curve(sample.tests), sample.standard_swell
    pressure = sample.swell_pressure if curve is None else curve.pressure
    flags = _doubts(sample) | _curve_doubts(curve, sample.tests)
    if pressure is None and estimate_pressure and (sample.free_swell or 0) > 0:
        pressure = estimated_pressure(sample.free_swell or 0)
        flags |= {"estimated_pressure"}
    signs = classes.warning_signs(
        sample.clay_content, sample.plasticity, sample.plastic_limit, sample.liquid_limit
    )
    return SampleResult(
        sample.plasticity,
        swell_class,
        basis,
        swell_pressure=pressure,
        swell_index=curve.index if curve else None,
        swell_coefficient=_coefficient(sample),
        standard_swell=standard,
        standard_grade=None if standard is None else classes.standard_swell_grade(standard),
        signs=frozenset(signs),
        flags=flags,
    )


def unit_result(samples: Sequence[Sample], results: Sequence[SampleResult]) -> UnitResult:
    """The worst measured class, and one curve through all the unit's tests."""
    measured = [result for result in results if result.basis not in (None, "estimated")]
    swell_class = classes.worst_class(result.swell_class for result in measured or results)
    # One untested sample that should swell outweighs any number that did not.
    if swell_class == NON_SWELLING and any(result.basis == "estimated" for result in results):
        swell_class = UNCLASSED
    elif swell_class == NON_SWELLING and any(r.signs and not r.basis for r in results):
        swell_class = UNKNOWN
    tests = [test for sample in samples for test in sample.tests]
    curve, greatest = _curve(tests), _greatest(result.swell_pressure for result in results)
    flags = flags_where(
        few_samples=len(measured) < _LEAST_SPECIMENS,
        estimated_pressure=curve is None and any("estimated_pressure" in r.flags for r in results),
    )
    return UnitResult(
        samples[0].material or "",
        tests,
        samples=len(results),
        tested=len(measured),
        swell_class=swell_class,
        swell_pressure=curve.pressure if curve else greatest,
        greatest_pressure=greatest,
        swell_index=curve.index if curve else None,
        least_load=curve.least_load if curve else None,
        swell_coefficient=_greatest(result.swell_coefficient for result in results),
        signs=frozenset().union(*(result.signs for result in results)),
        flags=flags | _curve_doubts(curve, tests),
    )


def _greatest(values: Iterable[float | None]) -> float | None:
    return max((value for value in values if value is not None), default=None)


def _class_of(sample: Sample) -> tuple[str, str | None]:
    """With what it rests on. Only a test of free swell can show that a soil does not swell."""
    if sample.free_swell is not None:
        if sample.remoulded and sample.shrinkage is not None:
            strain = classes.shrink_swell(sample.free_swell, sample.shrinkage)
            return classes.shrink_swell_class(strain), "shrink_swell"
        return classes.free_swell_class(sample.free_swell, sample.apparatus), sample.apparatus
    free = [swell for load, swell in sample.tests if load <= LIGHTEST_LOAD]
    if free:
        return classes.free_swell_class(float(np.mean(free)), "oedometer"), "oedometer"
    if sample.swell_pressure or any(swell > classes.ONSET for _, swell in sample.tests):
        return UNCLASSED, "under_load"
    if classes.standard_swell_grade(sample.standard_swell or 0) != "low":
        return UNCLASSED, "estimated"
    return UNKNOWN, None


def _curve(tests: Sequence[tuple[float, float]]) -> SwellCurve | None:
    return fitted_curve([load for load, _ in tests], [swell for _, swell in tests])


def _curve_doubts(curve: SwellCurve | None, tests: Sequence[tuple[float, float]]) -> Flags:
    if curve is None:
        return flags_where(no_curve=tests)
    return flags_where(extrapolated=not curve.least_load <= curve.pressure <= max(tests)[0])


def _doubts(sample: Sample) -> Flags:
    stated, found = sample.plasticity_index, sample.plasticity
    coarse = (sample.clay_size or 0) > 1.01 * _SEEDS_CLAY
    return flags_where(
        inconsistent_limits=stated is not None and abs(stated - (found or 0)) > _ROUNDING,
        remoulded=sample.remoulded,
        coarse_clay=coarse and sample.standard_swell is not None,
    )


def _coefficient(sample: Sample) -> float | None:
    """The swell for each unit of water content that the specimen took up."""
    before, after, swell = sample.water_content, sample.water_content_swollen, sample.free_swell
    if before is None or after is None or swell is None or after < before + 0.01:
        return None
    return max(swell, 0.0) / (after - before)
