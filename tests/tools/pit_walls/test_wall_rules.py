"""The tables of VNIMI 1998 that classify a wall."""

import pytest

from slopezone.algorithms.stability.rock import RockMassClass, rock_mass_class
from slopezone.algorithms.tools.pit_walls import rules


@pytest.mark.parametrize(
    ("dips", "mode"),
    [
        ((-90, -50.1, 70.1, 90), "topple"),
        ((-50, -5), "isotropic"),
        ((-4.9, 0, 15), "flat"),
        ((15.1, 33.9), "plane"),
        ((34.1, 35, 70), "steep"),
    ],
)
def test_table_3_1_for_a_wall_of_35_degrees(dips, mode):
    assert {rules.failure_mode(dip, 35, contact_friction=15) for dip in dips} == {mode}


def test_a_contact_that_friction_holds_and_the_wall_does_not_undercut_is_ignored():
    assert rules.failure_mode(25, 20, contact_friction=30) == "isotropic"


@pytest.mark.parametrize(
    ("dips", "angle", "name", "mm_day", "heights"),
    [
        ((60, 90), 20, "I", 8, 2.0),
        ((-90, -50), 20, "I", 6, 2.0),
        ((25, 59.9), 20, "II", 2, 1.2),
        ((-49.9, -25), 20, "II", 4, 1.2),
        ((19.1, 24.9), 20, "III", 4, 1.5),
        ((0.1, 24.9), 40, "III", 2, 1.5),
        ((-24.9, 0), 40, "III", 4, 1.5),
    ],
)
def test_table_3_2_gives_the_lower_rate_and_the_wider_zone(dips, angle, name, mm_day, heights):
    found = {rock_mass_class(dip, angle) for dip in dips}
    assert found == {RockMassClass(name, mm_day, heights)}


def test_table_6_2_gives_the_required_factors_of_final_and_working_walls():
    assert rules.REQUIRED_FACTORS == {
        "design_rock": (1.5, 1.4),
        "design_soil": (1.3, 1.2),
        "operation": (1.3, 1.2),
        "closure": (1.2, 1.1),
    }


@pytest.mark.parametrize(
    ("factors", "behaviour"),
    [
        ((1.3, 10), "elastic"),
        ((1.2, 1.299), "cracking"),
        ((1.1, 1.199), "open_cracks"),
        ((1.0, 1.099), "near_failure"),
        ((0, 0.999), "failing"),
    ],
)
def test_table_6_3_gives_the_expected_behaviour(factors, behaviour):
    assert set(map(rules.behaviour_of, factors)) == {behaviour}


def test_dipping_beds_are_oblique_over_20_degrees_off_the_strike():
    turns = [rules.turn_between(350, azimuth) for azimuth in (10, 10.5, 190.5, 190)]
    assert turns == [20, 20.5, 159.5, 160]
    assert [rules.is_oblique(5, turn) for turn in turns] == [False, True, True, False]
    assert not rules.is_oblique(4.9, 90)


def test_the_design_friction_has_the_tangent_divided_by_the_factor():
    assert rules.reduced_friction(60, 3) == pytest.approx(30)
