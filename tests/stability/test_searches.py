"""A search is no higher than any surface that a user could give, and its own can be given back."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_sections import (
    SLOPE,
    answer,
    document,
    factor,
    given_back,
    mirrored,
    reported,
    with_layer,
)

from slopezone.algorithms.errors import InputError

# Four benches of 15 m at 65°, with berms of 8 m.
BENCHES = [[15 * i + 7 * j, 200 - 15 * (i + j)] for i in range(4) for j in (0, 1)]
WALL = [[-150, 200], *BENCHES, [200, 140]]
CLIFF = [[0, 0], [20, 0], [20, 5], [35, 5]]
facings = pytest.mark.parametrize("facing", [list, mirrored])


@facings
@pytest.mark.parametrize("floor", [143, 152, 161])
def test_a_wedge_that_ends_where_a_seam_comes_out_in_a_face_is_found(facing, floor):
    rock = document(facing(WALL), 25, 100, 33)
    model = with_layer(with_layer(rock, floor + 1, 20, 10, 12), floor, 25, 100, 33)
    level = floor + 0.1
    toe = np.interp(-level, [-z for _, z in BENCHES], [x for x, _ in BENCHES])
    wedges = [
        [[toe - base - 0.7 * (200 - level), 200], [toe - base, level], [toe, level]]
        for base in (20, 28, 36)
    ]
    known = np.nanmin([factor(model, "spencer", {"polyline": facing(w)}) for w in wedges])
    assert factor(model, "spencer", "search_noncircular") <= 1.005 * known


@facings
@pytest.mark.parametrize("step", [None, 1.5, 10])
def test_a_low_steep_cut_has_the_same_factor_in_a_long_section(facing, step):
    cut_face = [[0, 0], [5, 0], [5.6, 2.5], [15, 4]]
    alone = factor(document(facing(cut_face), friction=30))
    hillside = facing([[-900, -140], *cut_face, [900, 145]])
    found = factor(document(hillside, friction=30, search={"step": step}))
    assert found == pytest.approx(alone, rel=0.005)


def test_a_narrow_load_in_a_long_section_has_fellenius_s_bearing_factor():
    load = {"x0": 251, "x1": 253, "pressure": 40}
    model = document([[0, 0], [600, 0]], friction=0, loads=[load])
    assert factor(model) == pytest.approx(5.52 * 10 / 40, rel=0.02)


def test_a_deep_circle_is_kept_although_deeper_ones_cannot_be_solved():
    crust = document([[0, 0], [87, 0], [124, 35], [198, 41]], 21.7, 101, 30)
    model = with_layer(crust, -5, 19, 123, 0)
    assert factor(model) <= factor(model, "bishop", {"circle": [106, 61, 92]})


def test_the_mass_just_below_a_row_of_piles_is_found():
    piles = [{"x": 36, "force": 2000, "bottom": -20}]
    below = document([[0, 0], [20, 0], [36, 8]])
    assert factor(document(supports=piles)) <= 1.005 * factor(below)


@st.composite
def layered_slopes(draw):
    """Rough or smooth ground, on a seam, a soft layer or rigid bedrock, perhaps wet or cracked."""
    height, run = draw(st.floats(6, 20)), draw(st.floats(0.6, 2.5))
    x = np.linspace(0, 9 * height, 91)
    z = np.interp(x / height, [3, 3 + run], [0, height])
    z += draw(st.sampled_from([0, 0.01])) * height * np.sin(9 * x / height)
    model = document(np.column_stack([x, z]).tolist(), cohesion=height, search={"min_depth": 1})
    level = height * draw(st.floats(-0.5, 0.5)) + (x - 3 * height) * draw(st.floats(-0.05, 0.25))

    def line(levels):
        return np.column_stack([x, levels]).tolist()

    kind = draw(st.sampled_from(["seam", "soft", "bedrock"]))
    if kind == "bedrock":
        model = with_layer(model, line(z - 0.25 * height), 25, 1e5, 60)
    else:
        weak, thickness = ((4, 12), 0.03) if kind == "seam" else ((4 * height, 0), 0.5)
        model = with_layer(model, line(level), 18, *weak)
        model = with_layer(model, line(level - thickness * height), 22, 20 * height, 35)
    if draw(st.booleans()):
        model["water"] = {"piezometric_line": line(0.5 * z - 0.5)}
    if draw(st.booleans()):
        model["tension_crack"] = {"depth": 0.1 * height, "water_depth": 0.05 * height}
    return model


@settings(max_examples=8, deadline=None, derandomize=True)
@given(layered_slopes(), st.sampled_from(["spencer", "janbu_corrected"]))
def test_any_shape_is_no_higher_than_a_circle_and_both_can_be_given_back(model, method):
    circle = answer(model, method).slip
    polyline = answer(model, method, "search_noncircular").slip
    assert polyline.fos <= circle.fos
    for slip in (circle, polyline):
        assert given_back(model, slip) == pytest.approx(slip.fos, rel=0.01)


@facings
@pytest.mark.parametrize("crack", [None, {"depth": 1, "water_depth": 1}])
@pytest.mark.parametrize("search", ["search_circular", "search_noncircular"])
def test_a_surface_that_ends_on_a_vertical_face_can_be_given_back(facing, crack, search):
    model = document(facing(CLIFF), cohesion=25, friction=10, tension_crack=crack)
    for layered in (model, with_layer(model, 2, 22, 300, 35)):
        slip = answer(layered, "janbu", search).slip
        assert given_back(layered, slip) == pytest.approx(slip.fos, rel=0.01)


def test_a_toe_circle_that_runs_on_under_level_ground_needs_no_ends():
    model = document([[-30, 0], *CLIFF[1:]], cohesion=25, friction=0)
    surface = reported(model, answer(model).slip)
    assert list(surface) == ["circle"]
    assert factor(model, "bishop", surface) == pytest.approx(3.83 * 25 / (20 * 5), rel=0.005)


def test_ends_choose_among_the_masses_that_a_circle_cuts():
    steps = [[0, 0], [10, 0], [12, 6], [22, 6], [24, 16], [40, 16]]
    circle = {"circle": [0, 40, 39.5]}
    lower = factor(document(steps), "bishop", {**circle, "x0": 10, "x1": 20})
    assert lower == pytest.approx(factor(document(steps[:4]), "bishop", circle))
    upper = factor(document(steps), "bishop", {**circle, "x0": 22, "x1": 31})
    assert upper == pytest.approx(factor(document([[21, 6], *steps[3:]]), "bishop", circle))


def test_a_polyline_may_stop_at_the_foot_of_the_crack_but_no_deeper():
    model = document(SLOPE, tension_crack={"depth": 2, "water_depth": 2})
    whole, at_foot, deeper = ({"polyline": [[20, 0], [20 + 3 * z, z]]} for z in (10, 8, 7))
    assert factor(model, "janbu", at_foot) == pytest.approx(factor(model, "janbu", whole))
    with pytest.raises(InputError, match="below the ground"):
        factor(model, "janbu", deeper)
