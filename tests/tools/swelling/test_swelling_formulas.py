"""Against values worked independently from the Recommendations' formulas."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slopezone.algorithms.site.swelling import classes, pressure, seasons

DAMPING = seasons.damping_depth(1e-7)
GRADIENT = np.tan(np.radians(10))
CURVE = pressure.fitted_curve([25, 50, 100, 200], [0.062, 0.041, 0.019, -0.002])


def test_one_swell_has_a_class_for_each_apparatus():
    swell = (27.4 - 25) / 25
    assert [classes.free_swell_class(swell, name) for name in ("oedometer", "png")] == [
        "medium",
        "weak",
    ]


def test_a_swell_on_a_limit_takes_the_lower_swelling_class():
    found = [classes.free_swell_class(d, "oedometer") for d in (0.039, 0.04, 0.08, 0.12, 0.121)]
    assert found == ["non_swelling", "weak", "weak", "medium", "strong"]


def test_shrink_swell_of_twin_specimens():
    strain = classes.shrink_swell(0.10, 0.08)
    assert (strain, classes.shrink_swell_class(strain)) == (
        pytest.approx(0.1957, abs=1e-4),
        "medium",
    )


def test_the_swelling_pressure_is_where_the_line_reaches_zero():
    assert (CURVE.pressure, CURVE.index, CURVE.swell(1)) == pytest.approx(
        (186.8, 0.07109, 0.0621), rel=0.001
    )


def test_the_fitted_line_has_the_intercept_of_least_squares():
    assert CURVE.index * np.log10(CURVE.pressure) == pytest.approx(0.16148, abs=1e-5)


@pytest.mark.parametrize("swells", [[0.01, 0.02], [0.05, 0.05], [0.05, 0.0499]])
def test_swell_that_does_not_fall_with_load_gives_no_pressure(swells):
    assert pressure.fitted_curve([25, 100], swells) is None


def test_heave_of_three_layers():
    assert pressure.layer_heave(CURVE, 20, 19, 3, sublayers=3) == pytest.approx(0.130, rel=0.005)


def test_the_suppressing_cover_leaves_no_heave():
    cover = pressure.suppressing_cover(CURVE.pressure, 20, 19)
    assert pressure.layer_heave(CURVE, 20 + 19 * cover, 19, 3) == 0
    assert pressure.layer_heave(CURVE, 20 + 19 * (cover - 0.2), 19, 3) > 0


def test_pressure_estimated_from_free_swell():
    assert [pressure.estimated_pressure(d) for d in (0.1, 0.2)] == pytest.approx(
        [54.0, 126.6], rel=0.005
    )


def test_drying_of_a_layer_and_its_cracks():
    moisture = 0.30 - 0.10 * seasons.dried_share(np.array([0.5, 1, 3]), 3, DAMPING, 90)
    assert moisture == pytest.approx([0.2312, 0.2577, 0.2968], abs=1e-4)
    cracks = seasons.drought_crack_depth(
        0.10, np.array([0.03, 0.11, 0.001]), DAMPING, np.full(3, 3), 90
    )
    assert cracks == pytest.approx([1.293, 0, 3], abs=0.001)


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.floats(0, 1), st.floats(0.02, 10), st.floats(1, 3650))
def test_drying_agrees_with_the_printed_fourier_series(share, thickness, days):
    n = np.arange(1, 2001, 2)
    decay = np.exp(-((n * np.pi / 2 / thickness) ** 2) * 1e-7 * days * 86400)
    left = 4 / np.pi * (np.sin(n * np.pi * share / 2) * decay / n).sum()
    assert seasons.dried_share(share * thickness, thickness, DAMPING, days) == pytest.approx(
        1 - left, abs=1e-6
    )


def test_the_seasonal_swing_and_its_cracks():
    assert seasons.damping_depth(1e-7) == pytest.approx(1.002, abs=0.001)
    assert seasons.seasonal_crack_depth(0.05, 0.02, DAMPING) == pytest.approx(0.918, abs=0.001)
    assert seasons.seasonal_crack_depth(0.05, 0.01844, DAMPING) == pytest.approx(1, abs=0.001)
    assert seasons.seasonal_crack_depth(0.05, 0.06, DAMPING) == 0


def test_seasonal_heave_and_creep():
    clay = 1, 0.05, DAMPING, 4
    found = (
        seasons.seasonal_heave(*clay),
        seasons.published_creep_step(*clay, GRADIENT),
        seasons.creep_step(*clay, GRADIENT),
        seasons.creep_step(*clay, GRADIENT, depth=1),
    )
    assert 1000 * np.array(found) == pytest.approx([71.7, 4.41, 17.35, 6.19], rel=0.005)


@pytest.mark.parametrize("formula", [seasons.creep_step, seasons.published_creep_step])
def test_nothing_creeps_without_thickness_slope_or_seasons(formula):
    assert [formula(1, 0.05, 1, 0, 0.2), formula(1, 0.05, 1, 4, 0), formula(1, 0, 1, 4, 0.2)] == [
        0
    ] * 3


@pytest.mark.parametrize(
    ("apparatus", "limits"), [("oedometer", (0.04, 0.08, 0.12)), ("png", (0.07, 0.13, 0.20))]
)
def test_the_classes_of_free_swell_are_those_of_table_3(apparatus, limits):
    swells = [limit + step for limit in limits for step in (-0.001, 0.001)]
    found = [classes.free_swell_class(swell, apparatus) for swell in swells]
    assert found == ["non_swelling", "weak", "weak", "medium", "medium", "strong"]
