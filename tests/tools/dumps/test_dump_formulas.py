"""The worked examples of VNIMI 1998, appendices 9, 10 and 16, against their recomputed values."""

from types import SimpleNamespace

import numpy as np
import pytest

from slopezone.algorithms.maps.slope_faces import Face
from slopezone.algorithms.stability.material import Material
from slopezone.algorithms.stability.rock import tension_crack_depth
from slopezone.algorithms.stability.section import Section
from slopezone.algorithms.stability.simplified import ordinary
from slopezone.algorithms.stability.surfaces import Surfaces
from slopezone.algorithms.tools.dumps import dump_rules, dump_tables, equipment_loads
from slopezone.algorithms.tools.dumps.dump_limits import Trial, limit_height
from slopezone.algorithms.tools.dumps.spoil import Fill, heaped
from slopezone.algorithms.tools.monitoring import marker_strain

T = 9.81
FACTORS = np.array([2.0, 1.9, 1.8, 1.7, 1.6, 1.5, 1.4, 1.3, 1.25])
KIMOVSK = marker_strain.DeformationCurve(
    np.array([0, 0.5, 1.0, 1.6, 2.0, 2.5, 3.0, 3.5, 5.0, 8.0]) / 1000, np.append(0, 1 / FACTORS)
)
ROCK = Material("rock", 24, 2000, 45)


def summed(weight, angle, uplift, bond, friction):
    """The solver's algebraic summation of a printed slice table, whose forces are per slice."""
    weight, angle, uplift, bond, friction = (
        np.broadcast_to(column, len(weight))[:, None].astype(float)
        for column in (weight, np.radians(angle), uplift, bond, np.radians(friction))
    )
    slices = SimpleNamespace(
        surfaces=Surfaces(weight, weight),
        length=1.0,
        sin=np.sin(angle),
        cos=np.cos(angle),
        vertical=weight,
        horizontal=0.0,
        cohesion=bond,
        tan_friction=np.tan(friction),
        pore_pressure=uplift,
    )
    return ordinary(slices)[0]


def plane(dip, material=ROCK):
    x = np.array([-100.0, 400.0])
    return Section(x, x[None] * np.tan(np.radians(dip)), np.zeros((1, 1), int), (material,))


def test_e1_a_slope_of_120_m_has_118_days_of_reserve():
    limit = marker_strain.limit_displacement(120, 35, 0.008)
    assert limit == pytest.approx(1.674, abs=5e-4)
    assert marker_strain.days_left(limit - 0.25, 0.012) == pytest.approx(118.6, abs=0.05)


def test_a_spent_reserve_has_no_days_left_and_a_still_slope_no_date():
    assert marker_strain.days_left(-0.1, 0.0) == 0
    assert np.isnan(marker_strain.days_left(1.0, 0.0))


@pytest.mark.parametrize(
    ("widths", "at_crest"),
    [
        pytest.param([17, 17, 17, 17.5, 17.6, 17.8, 18, 18.2, 5], 0.3791, id="e2"),
        pytest.param([3.3, 3.5, 4.3, 4.5, 5.5, 6, 6.5, 15, 4], 0.1825, id="e3"),
    ],
)
def test_strains_behind_a_crest_sum_to_the_printed_displacement(widths, at_crest):
    moved = marker_strain.surface_displacement(KIMOVSK.strain_at(FACTORS), np.array(widths))
    assert moved[-1] == pytest.approx(at_crest, abs=1e-4)


def test_e3_the_slope_on_a_weak_contact_has_the_printed_factor():
    fill = Fill(Material("siltstone", 2.28 * T, 8 * T, 27), Material("contact", 22, 2.5 * T, 8))
    face, level = Face(0.0, 48.1 / np.tan(np.radians(25)), 48.1), np.tan(np.radians(1))
    x = np.array([-100, 0, face.crest, 400])
    bare = Section(x, x[None] * level, np.zeros((1, 3), int), (ROCK,))
    section = heaped(bare, np.array([x[0] * level, 0, 48.1, 48.1]), fill)
    trial = Trial(fill, "contact", 1.25, 1.0)
    slips = trial.slips(section, trial.limits(section, face, 5.0))
    polygon = min(slip.fos for slip in slips if slip.method == "force_polygon")
    assert slips[0].fos == pytest.approx(1.27, abs=0.03)
    assert polygon == pytest.approx(1.27, abs=0.05)


E4 = {
    "weight": "32.2 87.8 511.9 214.5 560.6 1096.9 988.7 253.5 "
    "1076.4 836.6 950.6 530.4 214.5 225.2 6.8",
    "angle": "44 37 33 25 18 9 6 4 2 0 -1 -9 -16 -22 -30",
    "uplift": "15.3 50 392.9 148.4 401.3 715.9 571.2 136.4 564 380.3 337.5 137.4 20.8 0 0",
    "bond": "8 4.8 14.4 8.4 10.4 18.4 15.6 4 19.6 13.6 19.6 13.6 8.4 9.6 4",
    "friction": "30" + " 13" * 13 + " 30",
}


def test_e4_hydraulic_fill_has_the_recomputed_factor_with_and_without_its_heads():
    table = {name: np.array(text.split(), float) for name, text in E4.items()}
    assert summed(**table) == pytest.approx(1.406, abs=1e-3)
    assert summed(**{**table, "uplift": 0.0}) == pytest.approx(2.687, abs=1e-3)


def test_e5_the_tub_is_borne_and_the_shoes_govern():
    ground, tub = (1.4 * T, 2 * T, 25), ("dragline", 27, 18 * T, 100, 300 * T)
    assert equipment_loads.bearing_capacity(27, *ground) == pytest.approx(97.25 * T)
    working = equipment_loads.Dragline(*tub)
    assert working.working_pressure == pytest.approx(33.52 * T, rel=2e-4)
    assert equipment_loads.bearing_factor(working, *ground) == pytest.approx(2.901, abs=1e-3)
    walking = equipment_loads.Dragline(*tub, 4.35, 26.5 * T)
    assert equipment_loads.bearing_factor(walking, *ground) == pytest.approx(1.78, abs=5e-3)


@pytest.mark.parametrize(
    ("weight", "angle", "bond", "factor"),
    [
        ([136.3, 60.5, 1.8], [41, 2, 0], 45, 1.193),
        ([143, 121, 57.6], [56, 24, 2], 72.1, 0.992),
        ([143, 144, 115.2, 43.2], [56, 38, 12, 2], 100.2, 1.014),
    ],
)
def test_e6_exact_design_friction_shows_the_surface_that_fails(weight, angle, bond, factor):
    friction = dump_rules.reduced(Material("spoil", 14, 3.6 * T, 25), 1.2)[1]
    assert summed(weight, angle, 0, bond / len(weight), friction) == pytest.approx(factor, abs=1e-3)


def test_two_markers_give_a_strain_and_the_curve_its_factor():
    strain = marker_strain.shear_strain(0.10, 50, 0.16, 55, 20)
    assert strain == pytest.approx(0.003941, abs=1e-6)
    assert KIMOVSK.factor(strain) == pytest.approx(1.369, abs=1e-3)


def test_flat_vectors_give_no_strain_and_a_curve_nothing_past_its_end():
    assert np.isnan(marker_strain.shear_strain(0.10, 5, 0.16, 6, 20))
    assert np.isnan(KIMOVSK.factor(0.009))
    assert np.isnan(KIMOVSK.strain_at(1.2))


def test_layers_that_peak_apart_fail_at_a_factor_of_one():
    strain = np.array([0, 0.01, 0.02, 0.03])
    brittle = marker_strain.DeformationCurve(strain, np.array([0, 1, 0.5, 0.4]))
    ductile = marker_strain.DeformationCurve(strain, np.array([0, 0.4, 0.8, 1]))
    curve, peak = marker_strain.layered_curve([brittle, ductile], [3, 1])
    assert peak == pytest.approx(0.85)
    assert curve.factor(0.01) == pytest.approx(1)


def test_the_force_that_stops_creep_follows_the_creep_law():
    assert marker_strain.stopping_force(10_000, 7000, 2.5, 10, 2) == pytest.approx(1500)
    assert np.isnan(marker_strain.stopping_force(10_000, 7000, 10, 10, 2))


def test_a_vertical_cut_is_as_high_as_the_tension_crack():
    height = dump_tables.toe_cut_ratio(30, 90) * tension_crack_depth(19.62, 30, 17.66)
    assert height == pytest.approx(3.85, abs=5e-3)
    assert dump_tables.toe_cut_ratio(35, 40) == 12


def test_line_loads_come_from_the_axle_and_not_from_the_misprints():
    loads = [truck.line_load / T for truck in equipment_loads.TRUCKS]
    assert loads == pytest.approx([9.3, 11.8, 16.7, 21.3, 34.6, 31.5, 29.7], abs=0.05)


@pytest.mark.parametrize(
    ("friction", "base", "dip", "height"),
    [
        (30, (19.6, 15), 10, 72),
        (36, (19.6, 25), 15, 150),
        (33, (19.6, 18), 12, 98),
        (23, (39.2, 10), 0, 128),
        (30, (9.8, 15), 10, 36),
        (34, (19.6, 15), 7, np.nan),
        (30, (19.6, 15), 16, np.nan),
        (29, (19.6, 15), 10, np.nan),
    ],
)
def test_the_tables_are_interpolated_but_never_extended(friction, base, dip, height):
    found = dump_tables.table_height((19.6, friction), 18, base, dip)
    assert found == pytest.approx(height, nan_ok=True)


@pytest.mark.parametrize(("dip", "angle", "printed"), [(10, 30, 72), (15, 34, 44)])
def test_the_limit_height_on_a_contact_is_near_that_of_table_2(dip, angle, printed):
    fill = Fill(Material("spoil", 18.1, 19.6, angle), Material("contact", 18.1, 19.6, 15))
    face = Face(0.0, 50 / np.tan(np.radians(angle)), 50)
    height = limit_height(plane(dip), face, dip, Trial(fill, "contact", 1.0, 1.0))
    assert height == pytest.approx(printed, rel=0.06)


@pytest.mark.parametrize(
    ("case", "factor"),
    [
        (("rock", "firm", False, False), 1.05),
        (("sand_clay", "firm", True, False), 1.15),
        (("sand_clay", "layered", False, True), 1.10),
        (("weak_clay", "weak", False, False), 1.30),
    ],
)
def test_required_factors_are_those_of_table_9_1(case, factor):
    assert dump_rules.required_factor(*case) == factor


def test_filler_weakens_rock_only_between_15_and_40_per_cent():
    rock, clay = Material("rock", 20, 10, 36), Material("clay", 18, 30, 12)
    mixed = [dump_rules.mixture(rock, clay, share) for share in (0.15, 0.275, 0.4)]
    assert [m.cohesion for m in mixed] == pytest.approx([10, 20, 30])
    assert [mixed[0].friction, mixed[2].friction] == pytest.approx([36, 12])
