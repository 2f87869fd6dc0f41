"""Check values of the pile guide's appendix 5, of Soyuzdornii 1975 and of VNIMI 1998."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slopezone.algorithms.stability.maslov_berer import horizontal_forces
from slopezone.algorithms.stability.material import Material
from slopezone.algorithms.stability.section import Section
from slopezone.algorithms.stability.slices import cut
from slopezone.algorithms.stability.surfaces import given_polyline
from slopezone.algorithms.tools.measures import anchor_formulas as anchors
from slopezone.algorithms.tools.measures import berm_formulas as berms
from slopezone.algorithms.tools.measures import pile_embedment as embedded
from slopezone.algorithms.tools.measures import pile_loads as loads
from slopezone.algorithms.tools.measures import thrust

TF = 9.80665
MASS = Material("slide", 2.02 * TF, 1.5 * TF, 9, cohesion_structural=0.6 * TF)
BEDROCK = Material("bedrock", 2.02 * TF, 16.6 * TF, 14)
PILE = embedded.Pile(0.86, 2.9e6 * TF, 600 * TF)
H = 7.9


@pytest.mark.parametrize(("ray", "expected"), [(60, 1162.4), (49.5, 1119.5), (30, 1299.6)])
def test_the_example_s_wedges_resist_as_statics_says(ray, expected):
    weight = MASS.unit_weight * H**2 * math.tan(math.radians(ray)) / 2
    length = H / math.cos(math.radians(ray))
    assert loads.wedge_resistance(weight, length, 90 - ray, MASS) == pytest.approx(
        expected, rel=2e-4
    )


@given(st.floats(0, 35), st.floats(0, 60), st.floats(2, 15))
def test_on_level_ground_the_weakest_wedge_is_rankine_s(friction, cohesion, thickness):
    soil, x = Material("", 19, cohesion, friction), np.linspace(-60, 0, 241)
    margin = loads.overtopping_margin(x, 0 * x, 0 * x - thickness, 0 * x + 100, soil)
    assert margin + 100 == pytest.approx(loads.passive_resistance(thickness, soil), rel=2e-3)


def test_the_1975_check_for_overtopping():
    assert loads.passive_resistance(7, Material("", 19, 15, 10)) == pytest.approx(911.4, abs=0.1)


def test_the_example_s_loads_on_a_pile():
    assert loads.flow_pressure(0.86, MASS) == pytest.approx(25.55, abs=0.01)
    assert loads.flow_load(0.86, H, MASS, loads.FLOW_FACTOR) == pytest.approx(78.11, abs=0.01)
    assert loads.ultimate_load(0.86, H, 0, MASS) == pytest.approx(962.8, abs=0.1)


def test_plastic_clay_flows_under_any_load_and_unknown_clay_has_no_flow_load():
    assert loads.flow_pressure(1, Material("", 19, 20, 0, cohesion_structural=0)) == 0
    assert math.isnan(loads.flow_pressure(1, Material("", 19, 20, 10)))


def test_the_example_has_135_piles_in_5_rows():
    layout = loads.pile_layout(18 * TF, 60, 8 * TF, 0.86)
    assert (layout.count, layout.rows) == (135, 5)
    assert (layout.spacing, layout.pitch) == pytest.approx((2.22, 2.58), abs=0.005)
    assert loads.pile_layout(18 * TF, 60, 78.11, 0.86).count == 136
    assert loads.pile_layout(900, 60, 78.11, 0.86).rows == 22


@pytest.mark.parametrize(
    ("depth", "row"),
    [
        (2.4, (9.95514, 11.13136, 2.82355, 4.95295, 6.56998, 8.02219, 6.28782, 9.09219)),
        (2.5, (12.17354, 13.66257, 3.65674, 5.90515, 7.94416, 9.74707, 7.70007, 10.85075)),
    ],
)
def test_the_series_gives_the_table_of_coefficients(depth, row):
    assert embedded.beam_coefficients(depth) == pytest.approx(row, abs=1e-5)


def test_the_example_s_embedment_as_printed():
    found = PILE.working_width, PILE.inertia, PILE.stiffness / TF, PILE.deformation, PILE.embedment
    assert (*found, PILE.tip_fixity) == pytest.approx(
        (1.67, 0.0269, 6.24e4, 0.438, 5.7, 0.0059), rel=0.01
    )
    as_read = replace(PILE, chosen_embedment=2.4 / PILE.deformation)
    assert np.multiply(embedded.flexibilities(as_read), TF) == pytest.approx(
        (6.74e-4, 1.94e-4, 0.81e-4), 0.01
    )
    assert embedded.lateral_capacity(as_read, H, 0.01) / TF == pytest.approx(8.44, rel=0.01)
    assert embedded.bedrock_stresses(PILE, 8 * TF, H)[0] / TF == pytest.approx(4.36, rel=0.01)
    assert embedded.allowed_stress(PILE.embedment / 3, BEDROCK) / TF == pytest.approx(
        16.62, rel=0.01
    )


def test_the_example_s_pile_with_the_exact_row_of_the_table():
    load, depth = 8 * TF, np.linspace(0, PILE.embedment, 500)
    assert embedded.lateral_capacity(PILE, H, 0.01) == pytest.approx(88.22, abs=0.01)
    shift, _, head = embedded.movements(PILE, load, H)
    assert (shift, head) == pytest.approx((0.0089, 0.0375), rel=0.005)
    moments = embedded.bedrock_moments(PILE, load, H, depth)
    assert (moments[0], depth[moments.argmax()]) == pytest.approx((206.6, 1.66), rel=0.01)
    greatest = [
        embedded.greatest_moment(PILE, load, H, head) for head in ("free", "propped", "fixed")
    ]
    assert greatest == pytest.approx((287.9, 82.6, 62.0), rel=0.002)
    assert embedded.HEAD_MOMENTS["fixed"][1] * load * H == pytest.approx(41.3, abs=0.05)
    tip = (
        embedded.bedrock_stresses(PILE, load, H)[1],
        embedded.allowed_stress(PILE.embedment, BEDROCK),
    )
    assert tip == pytest.approx((94.7, 224.0), abs=0.1)
    assert embedded.bedrock_capacity(PILE, H, BEDROCK) == pytest.approx(
        load * 224.0 / 94.7, rel=0.002
    )


def test_a_long_pile_has_the_flexibilities_of_matlock_and_reese():
    pile = replace(PILE, chosen_embedment=20)
    a, stiffness = pile.deformation, pile.stiffness
    found = np.multiply(embedded.flexibilities(pile), [a**3, a**2, a]) * stiffness
    assert found == pytest.approx((2.435, 1.623, 1.750), rel=0.005)


def test_a_lengthened_pile_is_bent_by_the_pressures_that_its_bedrock_was_checked_for():
    pile, depth = replace(PILE, chosen_embedment=9), np.linspace(0, 9, 901)
    moments = embedded.rigid_moments(pile, 100, H, depth)
    shear = np.gradient(moments, depth, edge_order=2)
    pressure = -np.gradient(shear, depth, edge_order=2) / pile.working_width
    ends = moments[0], shear[0], moments[-1], shear[-1]
    assert ends == pytest.approx((100 * H / 3, 100, 0, 0), abs=0.01)
    stresses = embedded.bedrock_stresses(pile, 100, H)
    assert (pressure[300], -pressure[-1]) == pytest.approx(stresses, rel=0.01)
    assert embedded.greatest_moment(pile, 100, H, "free") == pytest.approx(moments.max(), rel=1e-3)


def test_a_bore_takes_a_tenth_more_concrete_in_a_slide_and_a_fifth_more_below_10_m():
    volumes = [loads.concrete_volume(2, thickness, 5) / math.pi for thickness in (8, 14)]
    assert volumes == pytest.approx([8.8 + 5, 11 + 4.8 + 5])


def test_heavy_inflow_takes_the_concrete_of_the_guides_estimate():
    """Appendix 6 has 0.87 m³ a metre, against 0.58 in bedrock."""
    wet, bedrock = (loads.concrete_volume(0.86, *m, "heavy_inflow") for m in ((1, 0), (0, 1)))
    assert (wet, bedrock) == pytest.approx((0.87, 0.58), abs=0.005)


def test_thin_and_thick_piles_have_their_working_width_and_least_spacing():
    assert replace(PILE, diameter=0.6).working_width == pytest.approx(0.9 * (1.5 * 0.6 + 0.5))
    assert [loads.least_spacing(diameter) for diameter in (0.75, 3)] == [1.75, 4.5]


def five_blocks(cohesion):
    """Each block's H and T, as printed."""
    forces = []
    for width, height, dip in ((10, 3, 35), (15, 6, 22), (20, 8, 14), (20, 6, 8), (10, 2.5, -5)):
        x = np.array([0.0, width])
        base = -x * math.tan(math.radians(dip))
        soil = (Material("", 20, cohesion, 9),)
        section = Section(x, np.array([base + height]), np.zeros((1, 1), int), soil)
        slices = cut(section, given_polyline(section, np.column_stack([x, base]), open_ends=True))
        forces.append(np.sum(horizontal_forces(slices, as_printed=True), axis=(1, 2)))
    # A block by itself slides down its base, but this one is pushed up it.
    shear = math.atan(math.tan(math.radians(9)) + cohesion / 50)
    pushing = 500 * math.tan(math.radians(-5))
    forces[-1] = pushing, pushing - 500 * math.tan(math.radians(-5) - shear)
    return np.transpose(forces)


def test_the_thrust_diagram_of_five_blocks():
    pushing, holding = five_blocks(15)
    diagram = thrust.running_thrust(pushing, holding, 1.3)
    assert diagram == pytest.approx((0, 262.2, 675.2, 906.1, 677.6, 380.2), abs=0.1)
    below = [thrust.force_ratio(pushing[i:], holding[i:]) for i in (0, 1, 3)]
    assert below == pytest.approx((1.130, 1.235, 3.09), rel=0.002)
    crept = thrust.running_thrust(*five_blocks(9), 1.3)
    assert crept[1:] == pytest.approx((319.4, 818.2, 1163.0, 1048.4, 815.9), abs=0.1)


def test_soil_takes_no_tension():
    diagram = thrust.running_thrust(np.array([0.0, 10]), np.array([50.0, 0]), 1)
    assert list(diagram) == [0, 0, 10]


@given(st.floats(0, 2000))
def test_the_least_force_is_enough_and_little_more(needed):
    found = thrust.least_force(lambda force: force >= needed, 0, 1000)
    assert found == math.inf if needed > 1000 else needed <= found <= needed + 0.2


def test_the_1975_check_for_anchors():
    efficiency = anchors.anchor_efficiency(45, 12, 10)
    assert efficiency == pytest.approx(0.6925, abs=1e-4)
    assert anchors.anchor_force(1200, 1400, 1.5, efficiency) == pytest.approx(577.6, abs=0.1)
    soil = Material("", 19, 15, 10)
    assert anchors.safe_pressure(soil) == pytest.approx(62.52, abs=0.01)
    assert anchors.safe_pressure(replace(soil, friction=0)) == pytest.approx(47.12, abs=0.01)
    assert anchors.widest_spacing(7, 10, 2) == pytest.approx(4.469, abs=1e-3)


def test_an_anchor_steeper_than_friction_allows_is_useless():
    assert anchors.anchor_force(1200, 1400, 1.5, anchors.anchor_efficiency(80, 25, 10)) == math.inf
    assert anchors.anchor_force(1000, 1600, 1.5, 0.7) == 0


@given(st.floats(10, 2000), st.integers(1, 3), st.floats(100, 5000))
def test_plates_bear_their_load_at_the_safe_pressure_within_the_widest_spacing(force, rows, most):
    plates = anchors.plates_for(force, 7, Material("", 19, 15, 10), rows, most)
    assert plates.load == pytest.approx(62.52 * plates.width**2, rel=1e-3)
    assert plates.load * rows / plates.spacing == pytest.approx(force)
    assert plates.load <= most * 1.000001
    assert plates.spacing <= anchors.widest_spacing(7, 10, plates.width) + 1e-9


def test_the_friction_buttress_and_the_filter_berm():
    dip, friction = math.radians(15), math.tan(math.radians(10))
    resisting = 20000 * math.cos(dip) * friction + 10 * 100
    assert berms.buttress_load(20000 * math.sin(dip), resisting, 30) == pytest.approx(
        1333.7, abs=0.1
    )
    assert berms.buttress_load(100, 200, 30) == 0
    assert berms.filter_width(3.3, 30, 45) == pytest.approx(2.416, abs=1e-3)
