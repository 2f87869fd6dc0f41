"""The worked examples of VNIMI 1998, appendices 9 and 10, against their recomputed values."""

import numpy as np
import pytest

from slopezone.algorithms.tools.monitoring.strain import (
    DeformationCurve,
    days_left,
    layered_curve,
    limit_displacement,
    shear_strain,
    stopping_force,
    surface_displacement,
)

FACTORS = np.array([2.0, 1.9, 1.8, 1.7, 1.6, 1.5, 1.4, 1.3, 1.25])
KIMOVSK = DeformationCurve(
    np.array([0, 0.5, 1.0, 1.6, 2.0, 2.5, 3.0, 3.5, 5.0, 8.0]) / 1000, np.append(0, 1 / FACTORS)
)


def test_e1_a_slope_of_120_m_has_118_days_of_reserve():
    limit = limit_displacement(120, 35, 0.008)
    assert limit == pytest.approx(1.674, abs=5e-4)
    assert days_left(limit - 0.25, 0.012) == pytest.approx(118.6, abs=0.05)


def test_a_spent_reserve_has_no_days_left_and_a_still_slope_no_date():
    assert days_left(-0.1, 0.0) == 0
    assert np.isnan(days_left(1.0, 0.0))


@pytest.mark.parametrize(
    ("widths", "at_crest"),
    [
        pytest.param([17, 17, 17, 17.5, 17.6, 17.8, 18, 18.2, 5], 0.3791, id="e2"),
        pytest.param([3.3, 3.5, 4.3, 4.5, 5.5, 6, 6.5, 15, 4], 0.1825, id="e3"),
    ],
)
def test_strains_behind_a_crest_sum_to_the_printed_displacement(widths, at_crest):
    moved = surface_displacement(KIMOVSK.strain_at(FACTORS), np.array(widths))
    assert moved[-1] == pytest.approx(at_crest, abs=1e-4)


def test_two_markers_give_a_strain_and_the_curve_its_factor():
    strain = shear_strain(0.10, 50, 0.16, 55, 20)
    assert strain == pytest.approx(0.003941, abs=1e-6)
    assert KIMOVSK.factor(strain) == pytest.approx(1.369, abs=1e-3)


def test_flat_vectors_give_no_strain_and_a_curve_nothing_past_its_end():
    assert np.isnan(shear_strain(0.10, 9.9, 0.16, 12, 20))
    assert shear_strain(0.10, 10.1, 0.16, 12, 20) > 0
    assert np.isnan(KIMOVSK.factor(0.009))
    assert np.isnan(KIMOVSK.strain_at(1.2))


def test_layers_that_peak_apart_fail_at_a_factor_of_one():
    strain = np.array([0, 0.01, 0.02, 0.03])
    brittle = DeformationCurve(strain, np.array([0, 1, 0.5, 0.4]))
    ductile = DeformationCurve(strain, np.array([0, 0.4, 0.8, 1]))
    curve, peak = layered_curve([brittle, ductile], [3, 1])
    assert peak == pytest.approx(0.85)
    assert curve.factor(0.01) == pytest.approx(1)


def test_the_force_that_stops_creep_follows_the_creep_law():
    assert stopping_force(10_000, 7000, 2.5, 10, 2) == pytest.approx(1500)
    assert np.isnan(stopping_force(10_000, 7000, 10, 10, 2))


def test_a_mean_curve_ends_with_the_first_curve_that_stops_short_of_failure():
    whole = DeformationCurve(np.array([0, 0.004, 0.02]), np.array([0, 0.6, 1]))
    curve, _ = layered_curve([whole, KIMOVSK], [1, 1])
    assert curve.factor(0.008) == pytest.approx(2 / (0.7 + 0.8))
    assert np.isnan(curve.factor(0.009))
