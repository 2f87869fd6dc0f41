"""The check values of Soyuzdornii 1975 for embankments, route rules and structures."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slopezone.algorithms.tools.roads.grade_line import fitted_levels, within_grade
from slopezone.algorithms.tools.roads.rules import (
    crept_contour,
    critical_height,
    crossing_verdict,
    edge_settlement,
    landslide_part,
    suitable_structures,
)

TRAPEZOID = np.array([(-15, 0), (-6, 6), (6, 6), (15, 0)], float)


def test_critical_height_is_uniaxial_strength_over_unit_weight():
    assert critical_height(23, 10, 19) == pytest.approx(2.885, abs=5e-4)
    assert critical_height(30, 0, 20) == pytest.approx(3.0)


def test_a_spreading_embankment_has_the_check_contour():
    heights = crept_contour([4, 6, 15], TRAPEZOID, 0.05, 20)
    assert heights == pytest.approx([5.9665, 5.6239, 0.3761], abs=1e-4)


@pytest.mark.parametrize("years", [0, 20, 500])
def test_spreading_keeps_the_area(years):
    x = np.linspace(-100, 100, 2001)
    assert crept_contour(x, TRAPEZOID, 0.05, years).sum() * 0.1 == pytest.approx(126, rel=1e-5)


def test_the_edge_settles_by_formula_26_but_never_by_more_than_the_height():
    assert edge_settlement(6, 12, 1.5, 0.05, 20) == pytest.approx(0.3761, abs=1e-4)
    assert 0.25 < edge_settlement(0.5, 12, 1.5, 5, 100) < 0.5


@pytest.mark.parametrize(
    ("share", "mean_fill", "verdict"),
    [
        (0.1, 2, "adverse"),
        (0.1, -2, "favourable"),
        (0.1, 0, "neutral"),
        (0.5, 2, "stabilise"),
        (0.5, -2, "stabilise"),
        (0.9, 2, "favourable"),
        (0.9, -2, "adverse"),
        (0.33, 0.25, "adverse"),
        (0.33, 0.24, "neutral"),
        (0.34, 0, "stabilise"),
        (0.66, 0, "stabilise"),
        (0.67, -0.25, "adverse"),
    ],
)
def test_the_head_is_to_be_unloaded_and_the_toe_loaded(share, mean_fill, verdict):
    assert crossing_verdict(landslide_part(share), mean_fill) == verdict


@pytest.mark.parametrize(
    ("thickness", "kind"),
    [
        (1.5, "driven_piles"),
        (2, "driven_piles"),
        (2.1, "piles_not_covered"),
        (4.9, "piles_not_covered"),
        (5, "bored_piles"),
        (25, "bored_piles"),
        (25.1, "piles_not_covered"),
        (3, "piles_not_covered"),
        (7, "bored_piles"),
        (30, "piles_not_covered"),
    ],
)
def test_the_kind_of_pile_follows_the_thickness(thickness, kind):
    assert suitable_structures(thickness, False, True, True) == [kind]


def test_walls_and_anchors_need_bedrock_and_firm_soil():
    assert suitable_structures(4, True, False, True) == ["wall", "anchors"]
    assert suitable_structures(4, True, False, False) == []
    assert suitable_structures(4, False, False, True) == []


def test_a_grade_line_leaves_an_even_slope_as_it_is():
    at = np.linspace(0, 300, 61)
    assert fitted_levels(at, 50 + 0.06 * at, 0.08) == pytest.approx(50 + 0.06 * at)


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.floats(0, 30), min_size=3, max_size=30), st.floats(0.01, 0.3))
def test_a_limited_profile_keeps_its_grade_and_departs_no_more_than_it_must(levels, grade):
    levels = np.array(levels)
    at = np.arange(len(levels)) * 10.0
    profile = within_grade(at, levels, grade)
    least = (np.abs(levels - levels[:, None]) - grade * np.abs(at - at[:, None])).max() / 2
    assert np.abs(np.diff(profile)).max() <= 10 * grade + 1e-9
    assert np.abs(profile - levels).max() == pytest.approx(least, abs=1e-9)
