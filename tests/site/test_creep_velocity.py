"""The check values are worked from the formulas of Soyuzdornii 1975."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slopezone.algorithms.site.creep_velocity import SECONDS_PER_YEAR, surface_velocity
from slopezone.algorithms.stability.material import Material

CLAY = Material("clay", 19, 60, 10, cohesion_structural=5, viscosity=1e13)


@pytest.mark.parametrize(
    ("surcharge", "crust", "speed"), [(0, 3.715, 38.99), (40, 1.610, 86.71), (100, 0, 188.50)]
)
def test_a_surcharge_thins_the_dead_zone_and_speeds_the_creep(surcharge, crust, speed):
    assert surface_velocity(max(crust - 0.001, 0), 14, CLAY, surcharge) == 0
    assert surface_velocity(crust + 0.001, 14, CLAY, surcharge) > 0
    assert surface_velocity(8, 14, CLAY, surcharge) == pytest.approx(speed, abs=0.01)


def test_clay_with_no_structural_cohesion_creeps_through_its_whole_depth():
    remoulded = replace(CLAY, cohesion_structural=0)
    assert surface_velocity(8, 14, remoulded) == pytest.approx(135.91, abs=0.01)
    assert surface_velocity(4, 8, replace(remoulded, friction=0)) == pytest.approx(66.76, abs=0.01)


def test_a_gentle_or_thin_layer_does_not_creep():
    assert surface_velocity(8, 9, CLAY) == surface_velocity(3, 14, CLAY) == 0


def test_a_failing_base_or_an_unknown_viscosity_gives_no_speed_rather_than_zero():
    assert np.isnan(surface_velocity(8, 40, CLAY))
    assert np.isnan(surface_velocity(8, 14, replace(CLAY, viscosity=None)))


def test_the_three_strengths_keep_their_own_parts_of_the_cohesion():
    clay = Material("clay", 19, 23, 10, cohesion_structural=8)
    strengths = [
        100 * np.tan(np.radians(m.friction)) + m.cohesion
        for m in (clay, clay.long_term(), clay.at_creep_threshold())
    ]
    assert strengths == pytest.approx([40.63, 32.63, 25.63], abs=0.01)


@given(st.floats(1, 12), st.floats(2, 16), st.floats(0, 50), st.floats(0, 1))
def test_the_speed_is_the_integral_of_the_excess_stress(thickness, dip, surcharge, wetness):
    clay, alpha = replace(CLAY, unit_weight_sat=21, cohesion=200), np.radians(dip)
    depth = (np.arange(4000) + 0.5) * thickness / 4000
    drowned = np.maximum(depth - (1 - wetness) * thickness, 0)
    load = surcharge + 19 * depth + 2 * drowned
    friction = (load - 9.81 * drowned) * np.cos(alpha) * np.tan(np.radians(10))
    excess = np.maximum(load * np.sin(alpha) - friction - 5, 0).mean() * thickness
    found = surface_velocity(thickness, dip, clay, surcharge, wetness * thickness)
    assert found == pytest.approx(excess * 1e6 / 1e13 * SECONDS_PER_YEAR, abs=0.01)
