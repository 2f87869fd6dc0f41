import numpy as np
import pytest

from slopezone.algorithms.stability.displacement import (
    MODELS,
    bray_macedo,
    displacement,
    jibson,
    rathje_saygili,
)

# The published equations, evaluated apart from this code: ky, pga, magnitude, period and spectral
# acceleration, then each model's median, σ and any probability of a negligible displacement.
CASES = [
    (0.1, 0.4, 7, 0, 0.4, (7.1798, 1.0454), (25.296, 0.89556), (8.858, 0.72, 0.11997)),
    (0.05, 0.6, 7.5, 0.3, 0.9, (94.797, 1.0454), (208.48, 0.79401), (89.791, 0.72, 2.7423e-10)),
    (0.2, 0.3, 6, 0.08, 0.5, (0.09554, 1.0454), (0.33632, 1.0184), (1.0442, 0.72, 0.38554)),
]


@pytest.mark.parametrize("case", CASES)
def test_the_regressions_give_the_published_values(case):
    ky, pga, magnitude, period, sa, *expected = case
    assert jibson(ky, pga, magnitude)[:2] == pytest.approx(expected[0], rel=1e-3)
    assert rathje_saygili(ky, pga, magnitude)[:2] == pytest.approx(expected[1], rel=1e-3)
    assert bray_macedo(ky, sa, magnitude, period) == pytest.approx(expected[2], rel=1e-3)


def test_the_range_is_one_standard_deviation_to_either_side():
    found = displacement("jibson_2007", 0.1, 0.4, 7)
    assert found == pytest.approx((7.18, 7.18 / 10**0.454, 7.18 * 10**0.454), rel=1e-3)


def test_the_range_starts_at_zero_where_a_negligible_displacement_is_likely():
    low = displacement("bray_macedo_2019", [0.1, 0.2], 0.4, 7).low
    assert low == pytest.approx([8.858 / np.exp(0.72), 0], rel=1e-3)


@pytest.mark.parametrize("model", MODELS)
def test_a_mass_stays_under_weak_shaking_and_has_no_answer_if_it_fails_unshaken(model):
    found = displacement(model, [0.4, 0.9, 0.2, 0, np.nan, 0.1], [0.4, 0.4, 0, 0.4, 0.4, np.nan], 7)
    np.testing.assert_array_equal(found, [[0, 0, 0, np.nan, np.nan, np.nan]] * 3)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("pga", [0.1, 0.5, 2.0])
def test_a_weaker_mass_never_slides_less(model, pga):
    medians = displacement(model, np.geomspace(1e-6, pga, 300), pga, 7).median
    assert (np.diff(medians) <= 0).all()
