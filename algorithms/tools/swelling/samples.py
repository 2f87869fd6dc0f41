"""From a sample's laboratory results to its class and swelling pressure, and on to its unit's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...site.swelling import classes
from ...site.swelling.classes import NON_SWELLING, UNCLASSED, UNKNOWN
from ...site.swelling.pressure import LIGHTEST_LOAD, SwellCurve, estimated_pressure, fitted_curve

# The fewest specimens that speak for a unit.
LEAST_SPECIMENS = 6
# A stated plasticity index may differ from its limits' by their rounding.
_ROUNDING = 0.0101
# The upper size of the clay in Seed's formula, m.
_SEEDS_CLAY = 2e-6

Row = dict[str, Any]


@dataclass(frozen=True)
class Sample:
    """Shares and strains are fractions, and pressures kPa. None is "not measured"."""

    apparatus: str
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
    # Each load under which a twin was soaked, with its swell.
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


def sample_row(sample: Sample, estimate_pressure: bool) -> Row:
    """Its `flags` and `signs` are sets."""
    swell_class, basis = _class_of(sample)
    # Load only lessens the swell, so a twin that swells under load overrules the free specimen.
    loaded = max((swell for _, swell in sample.tests), default=0.0)
    if swell_class == NON_SWELLING != classes.free_swell_class(loaded, "oedometer"):
        swell_class, basis = UNCLASSED, "under_load"
    curve, standard = _curve(sample.tests), sample.standard_swell
    pressure = sample.swell_pressure if curve is None else curve.pressure
    flags = _doubts(sample) | _curve_doubts(curve, sample.tests)
    if pressure is None and estimate_pressure and (sample.free_swell or 0) > 0:
        pressure = estimated_pressure(sample.free_swell or 0)
        flags.add("estimated_pressure")
    return {
        "plasticity_index": sample.plasticity,
        "swell_class": swell_class,
        "basis": basis,
        "swell_pressure": pressure,
        "swell_index": curve and curve.index,
        "swell_coefficient": _coefficient(sample),
        "standard_swell": standard,
        "standard_grade": None if standard is None else classes.standard_swell_grade(standard),
        "signs": classes.warning_signs(
            sample.clay_content, sample.plasticity, sample.plastic_limit, sample.liquid_limit
        ),
        "flags": flags,
    }


def unit_row(samples: Sequence[Sample], rows: Sequence[Row]) -> Row:
    """The worst measured class, and one curve through all the unit's tests."""
    measured = [row for row in rows if row["basis"] not in (None, "estimated")]
    swell_class = classes.worst_class(row["swell_class"] for row in measured or rows)
    # One untested sample that should swell outweighs any number that did not.
    if swell_class == NON_SWELLING and any(row["basis"] == "estimated" for row in rows):
        swell_class = UNCLASSED
    elif swell_class == NON_SWELLING and any(row["signs"] and not row["basis"] for row in rows):
        swell_class = UNKNOWN
    tests = [test for sample in samples for test in sample.tests]
    curve = _curve(tests)
    greatest, coefficient = (
        max((row[name] for row in rows if row[name] is not None), default=None)
        for name in ("swell_pressure", "swell_coefficient")
    )
    flags = _curve_doubts(curve, tests)
    if len(measured) < LEAST_SPECIMENS:
        flags.add("few_samples")
    if curve is None and any("estimated_pressure" in row["flags"] for row in rows):
        flags.add("estimated_pressure")
    return {
        "samples": len(rows),
        "tested": len(measured),
        "swell_class": swell_class,
        "swell_pressure": greatest if curve is None else curve.pressure,
        "greatest_pressure": greatest,
        "swell_index": curve and curve.index,
        "least_load": curve and curve.least_load,
        "swell_coefficient": coefficient,
        "signs": set().union(*(row["signs"] for row in rows)),
        "flags": flags,
    }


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


def _curve_doubts(curve: SwellCurve | None, tests: Sequence[tuple[float, float]]) -> set[str]:
    if curve is None:
        return {"no_curve"} if tests else set()
    return set() if curve.least_load <= curve.pressure <= max(tests)[0] else {"extrapolated"}


def _doubts(sample: Sample) -> set[str]:
    stated, found = sample.plasticity_index, sample.plasticity
    doubts = {
        "inconsistent_limits": stated is not None and abs(stated - (found or 0)) > _ROUNDING,
        "remoulded": sample.remoulded,
        "coarse_clay": sample.standard_swell is not None
        and (sample.clay_size or 0) > 1.01 * _SEEDS_CLAY,
    }
    return {name for name, holds in doubts.items() if holds}


def _coefficient(sample: Sample) -> float | None:
    """The swell for each unit of water content that the specimen took up."""
    before, after, swell = sample.water_content, sample.water_content_swollen, sample.free_swell
    if before is None or after is None or swell is None or after < before + 0.01:
        return None
    return max(swell, 0.0) / (after - before)
