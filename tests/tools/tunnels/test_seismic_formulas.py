"""Against the tables and examples of VSN 193-81, in its own units, and against closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slopezone.algorithms.site.intensity import design_intensity, seismic_coefficient
from slopezone.algorithms.tools.tunnels import inertia, rules, waves
from slopezone.algorithms.tools.tunnels.lining import (
    Elastic,
    Ring,
    design_states,
    equivalent_modulus,
    ring_stresses,
)

TONNE = 9.81


def p_stress(modulus, poisson, density):
    """In tf/m², from tf/m² and t/m³, at kc = 0.1 and a period of 0.5 s."""
    speed, _ = waves.wave_speeds(modulus * TONNE, poisson, density * TONNE)
    return waves.wave_stress(density, speed, waves.velocity_from_coefficient(0.1, 0.5))


def states(radius, rings, ground, stress=1.0, anchored=False):
    return design_states(ring_stresses(radius, rings, ground, stress), rings, anchored)


def test_design_intensities_are_those_of_table_1():
    table = [[design_intensity(site, rank) for site in (6, 7, 8, 9)] for rank in (1, 2, 3)]
    assert table == [[7, 8, 9, 9], [None, 7, 8, 9], [None, None, 7, 8]]


def test_the_coefficient_is_not_extrapolated_above_intensity_9():
    assert [seismic_coefficient(i) for i in (None, 7, 8, 9)] == [0, 0.025, 0.05, 0.1]
    assert math.isnan(seismic_coefficient(design_intensity(10, 3)))


@pytest.mark.parametrize(
    ("outer", "ratio", "state", "printed"),
    [
        (1.05, 0.08, 0, (-0.94, -18.9, -23.2, -0.90, -1.05)),
        (1.1, 0.12, 0, (-1.02, -10.1, -15.3, -4.37, -1.27)),
        (1.1, 0.12, 1, (0.001, -0.58, 3.65, 3.53, 0.15)),
        (1.2, 0.4, 0, (-0.72, -4.28, -7.14, -9.52, -1.14)),
        # The print's last digit of 2.76 is damaged.
        (1.3, 0.04, 0, (-1.01, 2.76, -21.3, -180.8, -2.79)),
        (1.3, 0.04, 1, (-0.78, -9.75, 12.6, 167.4, 0.42)),
        (1.3, 2.0, 0, (-0.28, -1.47, -2.28, -6.10, -0.56)),
    ],
)
def test_a_single_ring_matches_the_tables_of_appendix_5(outer, ratio, state, printed):
    found = states(1, [Ring(outer - 1, Elastic(1, 0.15))], Elastic(ratio, 0.25))[state]
    faces = [found.least, found.greatest] if found.moment > 0 else [found.greatest, found.least]
    values = (found.contact, *faces, 1000 * found.moment, found.force)
    assert values == pytest.approx(printed, rel=0.01, abs=0.01)


def test_a_lining_of_the_ground_itself_has_kirschs_stresses():
    ground = Elastic(1, 0.25)
    compression, tension = states(1, [Ring(0.2, ground)], ground)
    assert (compression.least, tension.greatest) == pytest.approx((-4, 4 / 3))


def test_the_example_of_appendix_5():
    stress = p_stress(4e5, 0.23, 2.7)
    assert waves.wave_speeds(4e5, 0.23, 2.7)[0] == pytest.approx(1298.0, abs=0.1)
    assert stress == pytest.approx(27.89, abs=0.01)
    exact = states(4.1, [Ring(0.4, Elastic(3.15e6, 0.15))], Elastic(4e5, 0.23), stress)
    assert [(s.moment, s.force) for s in exact] == [
        pytest.approx((-1.865, -143.2), rel=0.003),
        pytest.approx((1.506, 21.6), rel=0.003),
    ]
    # The print took the nearest cell of its table.
    cell, _ = states(4.1, [Ring(0.41, Elastic(1, 0.15))], Elastic(0.12, 0.25), 27.5)
    assert (cell.moment, cell.force) == pytest.approx((-2.02, -144), rel=0.005)


def test_the_layered_lining_of_appendix_8():
    stress = 1.2378
    assert p_stress(70_000, 0.3, 2.62) / 10 == pytest.approx(stress, rel=0.001)
    layers = [
        (24, 1e5, 0.15),
        (3, 1e6, 0.25),
        (70, 2.4e5, 0.25),
        (24, 3.16e5, 0.15),
        (3, 1e6, 0.25),
    ]
    rings = [Ring(thickness, Elastic(*elastic)) for thickness, *elastic in layers]
    found = ring_stresses(350, rings, Elastic(7000, 0.3), stress)
    assert -found.radial_outer[0] == pytest.approx(
        [0.1208, 0.2691, 0.8873, 1.0792, 1.1656], abs=0.001
    )
    assert found.radial_outer[1] == pytest.approx([-0.456, -0.950, -0.734, -0.079, 0.166], abs=0.04)
    assert found.shear_outer[1] == pytest.approx([-1.021, -2.045, -3.047, -2.052, -1.584], abs=0.04)


def test_the_wave_stress_of_appendix_6():
    assert p_stress(1.76e6, 0.25, 2.5) == pytest.approx(57.3, abs=0.05)


def test_appendix_2_gives_its_own_stresses_in_the_strongest_rock():
    found = [waves.wave_stress(2.8, 5600, waves.tabulated_velocity(i, True)) for i in (7, 8, 9)]
    assert found == pytest.approx([63.9, 127.9, 191.8], abs=0.06)


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.floats(0.02, 0.3), st.floats(0.1, 0.9), st.floats(1e-3, 10), st.floats(0, 0.49))
def test_cutting_a_ring_in_two_changes_nothing_at_its_faces(thickness, share, ratio, poisson):
    concrete, ground = Elastic(3e7, 0.15), Elastic(3e7 * ratio, poisson)
    whole = ring_stresses(1, [Ring(thickness, concrete)], ground, 100)
    halves = [Ring(thickness * part, concrete) for part in (share, 1 - share)]
    parts = ring_stresses(1, halves, ground, 100)
    assert parts.hoop_inner[:, 0] == pytest.approx(whole.hoop_inner[:, 0], rel=1e-6, abs=1e-4)
    assert parts.radial_outer[:, 1] == pytest.approx(whole.radial_outer[:, 0], rel=1e-6, abs=1e-4)


def test_a_thin_ring_has_the_same_forces_as_two_layers():
    concrete, ground = Elastic(1, 0.15), Elastic(0.1, 0.25)
    whole, _ = states(1, [Ring(0.02, concrete)], ground)
    parts, _ = states(1, [Ring(0.005, concrete), Ring(0.015, concrete)], ground)
    assert (parts.moment, parts.force) == pytest.approx((whole.moment, whole.force), rel=0.01)


def test_an_anchored_lining_takes_its_heavier_state_with_both_signs():
    _, tension = states(1, [Ring(0.1, Elastic(1, 0.15))], Elastic(0.12, 0.25), anchored=True)
    assert (tension.greatest, tension.force) == pytest.approx((15.3, 1.27), rel=0.01)


def test_speeds_give_back_the_elastic_constants_that_made_them():
    p_wave, s_wave = waves.wave_speeds(5e6, 0.28, 24)
    assert waves.dynamic_poisson(p_wave, s_wave) == pytest.approx(0.28)
    assert waves.dynamic_modulus(s_wave, 0.28, 24) == pytest.approx(5e6)


def test_joint_spacing_follows_formula_1_up_to_40_m():
    assert waves.joint_spacing(5, 10, 1500, 0.5) == pytest.approx(29.84, abs=0.01)
    assert waves.joint_spacing(10, 10, 1500, 0.5) == 40


def test_a_grouted_zone_counts_by_its_thickness():
    ground, zone = Elastic(1000, 0.25), Elastic(2000, 0.25)
    found = [equivalent_modulus(ground, zone, q) for q in (0.6, 1 - 1e-7, 0)]
    assert found == pytest.approx([1597.0, 1000, 2000], abs=0.1)


def test_the_inertia_of_the_active_wedge():
    static = inertia.active_thrust(19, 30, 8)
    assert (static, inertia.added_thrust(static, 30, 0.1)) == pytest.approx(
        (202.67, 35.10), abs=0.01
    )


def test_the_inertial_pressure_on_a_portal_wall():
    assert inertia.portal_pressure(19, 8, 0.1) == pytest.approx(15.2)
    assert inertia.portal_thrust(19, 8, 0.1) == pytest.approx(60.8)


def test_a_gravity_wall_just_meets_its_share_of_the_restoring_moment():
    width = inertia.gravity_wall_width(200, 60, 8, 0.1, 0.75)
    weight = 25 * 8 * width
    assert 200 * 8 / 3 + (60 + 0.1 * weight) * 4 == pytest.approx(0.75 * weight * width / 2)


def test_wall_heights_are_those_of_table_2():
    limits = [[rules.wall_height_limit(i, steel) for i in (7, 8, 9)] for steel in (True, False)]
    assert limits == [[None, 12, 10], [None, 10, 8]]


def test_wall_panels_and_overturning_follow_clauses_9_7_and_9_8():
    assert [rules.wall_panel_length(intensity) for intensity in (7, 8, 9)] == [15, 10, 10]
    assert [rules.overturning_share(rock) for rock in (True, False)] == [0.75, 0.40]


@pytest.mark.parametrize(
    ("site", "design", "at_portal", "at_fault", "lining"),
    [
        (6, None, True, True, ""),
        (7, 7, True, False, "required"),
        (7, 8, True, False, "required closed"),
        (8, 8, False, False, "required closed"),
        (8, 7, True, False, "required reinforced"),
        (7, 7, False, True, "required reinforced thickened"),
    ],
)
def test_the_lining_rules_are_those_of_section_2(site, design, at_portal, at_fault, lining):
    assert rules.lining_rules(site, design, at_portal, at_fault) == lining.split()


def test_particle_velocities_are_those_of_appendix_2():
    table = [waves.tabulated_velocity(i, rock) for rock in (True, False) for i in (7, 8, 9)]
    assert table == pytest.approx([0.04, 0.08, 0.12, 0.08, 0.16, 0.24])


def test_categories_have_the_middle_of_the_speeds_of_appendix_1():
    # The ranges of the P and the S wave, km/s.
    printed = {
        "i": (5.6, 5.6, 3.3, 3.3),
        "ii": (5.6, 5.6, 3.3, 3.3),
        "iii": (3.5, 4.5, 2.1, 2.7),
        "iiia": (2.4, 3.0, 1.4, 1.8),
        "iv": (2.0, 2.6, 1.2, 1.5),
        "v": (1.5, 2.3, 0.9, 1.4),
        "va": (1.4, 1.9, 0.8, 1.1),
        "vi": (1.3, 2.1, 0.8, 1.2),
        "via": (1.2, 1.9, 0.7, 1.1),
        "vii": (1.1, 1.7, 0.6, 1.0),
        "viii": (1.1, 1.6, 0.7, 1.0),
        "ix": (0.3, 0.5, 0.2, 0.3),
        "x": (0.3, 0.5, 0.2, 0.3),
    }
    for name, ranges in printed.items():
        middles = 1000 * np.reshape(ranges, (2, 2)).mean(axis=1)
        assert waves.CATEGORIES[name][:2] == pytest.approx(middles)
    assert [name for name in printed if waves.CATEGORIES[name].rock] == list(printed)[:8]
