import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_sections import SLOPE, answer, document, factor, mirrored, parsed, with_layer

from slopezone.algorithms.errors import InputError
from slopezone.algorithms.stability.methods import METHODS
from slopezone.algorithms.stability.search import lower_envelope
from slopezone.algorithms.stability.slices import cut
from slopezone.algorithms.stability.surfaces import given_circle

CIRCLE = {"circle": [25, 25, 26]}
WEDGE = {"polyline": [[20, 0], [50, 10]]}
BY_STRENGTH = ["bishop", "janbu", "janbu_corrected", "spencer", "morgenstern_price"]
CLASSICAL = ["ordinary", *BY_STRENGTH, "maslov_berer"]
cohesions, frictions = st.floats(2, 60), st.floats(5, 40)


@given(cohesions, frictions, st.floats(0, 0.2), st.floats(-5, 14), st.sampled_from(CLASSICAL))
def test_a_mirrored_slope_has_the_same_factor(cohesion, friction, kh, level, method):
    def model(turn):
        x0, x1 = (point[0] for point in turn([[41, 0], [45, 0]]))
        return document(
            turn(SLOPE),
            cohesion=cohesion,
            friction=friction,
            kh=kh,
            water={"piezometric_line": turn([[0, level], [70, level + 2]])},
            loads=[{"x0": x0, "x1": x1, "pressure": 20}],
            tension_crack={"depth": 1.5, "water_depth": 1},
        )

    there = factor(model(mirrored), method, {"circle": [-25, 25, 26]})
    assert factor(model(list), method, CIRCLE) == pytest.approx(there, rel=1e-3, nan_ok=True)


@given(cohesions, frictions, st.floats(0.5, 2), st.sampled_from(BY_STRENGTH))
def test_dividing_the_strengths_divides_the_factor(cohesion, friction, by, method):
    reduced = np.degrees(np.arctan(np.tan(np.radians(friction)) / by))
    weak = factor(document(cohesion=cohesion / by, friction=reduced), method, CIRCLE)
    full = factor(document(cohesion=cohesion, friction=friction), method, CIRCLE)
    assert weak * by == pytest.approx(full, rel=1e-3)


@given(
    st.just(0) | cohesions,
    frictions,
    st.floats(0, 0.3),
    st.sampled_from(["ordinary", *BY_STRENGTH[1:]]),
)
def test_a_planar_wedge_has_coulomb_s_factor(cohesion, friction, kh, method):
    weight, dip = 20 * 50, np.arctan(1 / 3)
    normal, shear = np.cos(dip) - kh * np.sin(dip), np.sin(dip) + kh * np.cos(dip)
    resisting = cohesion * np.hypot(30, 10) + weight * normal * np.tan(np.radians(friction))
    found = factor(document(cohesion=cohesion, friction=friction, kh=kh), method, WEDGE)
    assert found == pytest.approx(resisting / (weight * shear), rel=1e-4)


@settings(max_examples=15)
@given(cohesions, frictions, st.floats(11, 60))
def test_a_drowned_slope_has_the_factor_of_its_buoyant_weight(cohesion, friction, level):
    soil = {"cohesion": cohesion, "friction": friction}
    drowned = document(water={"piezometric_line": [[0, level], [70, level]]}, **soil)
    for method in ("bishop", "janbu", "maslov_berer"):
        light = factor(document(weight=20 - 9.81, **soil), method, CIRCLE)
        assert factor(drowned, method, CIRCLE) == pytest.approx(light, rel=2e-3)


@settings(max_examples=12)
@given(st.lists(st.floats(-1, 9), min_size=3, max_size=6), cohesions, frictions, st.randoms())
def test_no_circle_is_clearly_worse_than_the_one_found(rises, cohesion, friction, random):
    heights = np.cumsum([0, 0, 3, *rises, 0])
    ground = [[12.0 * index, height] for index, height in enumerate(heights)]
    model = document(ground, cohesion=cohesion, friction=friction)
    lowest, section = factor(model), parsed(model).record.section
    for _ in range(40):
        xc, zc = random.uniform(0, ground[-1][0]), heights.max() + random.uniform(0, 40)
        try:
            circle = given_circle(section, xc, zc, zc - random.uniform(-3, heights.max()))
        except InputError:
            continue
        assert not METHODS["bishop"].factors(cut(section, circle))[0] < 0.99 * lowest


@settings(max_examples=8)
@given(st.floats(0.05, 0.5), st.floats(-4, -0.5))
def test_a_thin_weak_seam_is_found_with_no_hint(thickness, level):
    model = document(cohesion=30)
    model["materials"]["seam"] = {"unit_weight": 20, "cohesion": 0, "friction": 8}
    model["layers"] += [
        {"material": "seam", "top": [[0, level], [70, level]]},
        {"material": "soil", "top": [[0, level - thickness], [70, level - thickness]]},
    ]
    floor = level - thickness / 2
    block = {"polyline": [[19 + 1.5 * floor, 0], [19, floor], [36, floor], [46 - floor, 10]]}
    assert factor(model, "spencer", "search_noncircular") <= factor(model, "spencer", block)


def test_a_vertical_clay_cut_stands_to_taylor_s_height():
    cut_face = [[0, 0], [20, 0], [20, 10], [50, 10]]
    assert factor(document(cut_face, cohesion=50, friction=0)) == pytest.approx(
        3.83 * 50 / (20 * 10), rel=0.01
    )


def test_a_strip_load_on_level_clay_has_fellenius_s_bearing_factor():
    model = document([[0, 0], [60, 0]], friction=0, loads=[{"x0": 25, "x1": 35, "pressure": 40}])
    assert factor(model) == pytest.approx(5.52 * 10 / 40, rel=0.02)


def test_saturated_weight_counts_only_below_the_water_table():
    water = {"piezometric_line": [[0, 4], [70, 4]], "pond": [[0, 0], [70, 0]]}
    heavier, layered = document(water=water), document(water=water)
    heavier["materials"]["soil"]["unit_weight_sat"] = 23
    layered["materials"]["wet"] = {**layered["materials"]["soil"], "unit_weight": 23}
    layered["layers"].append({"material": "wet", "top": water["piezometric_line"]})
    assert factor(heavier, "spencer", CIRCLE) == pytest.approx(
        factor(layered, "spencer", CIRCLE), rel=1e-3
    )


def test_a_surface_along_a_contact_takes_the_weaker_side():
    for above, below in (("soil", "rock"), ("rock", "soil")):
        model = document()
        model["materials"]["rock"] = {"unit_weight": 20, "cohesion": 500, "friction": 40}
        contact = [[0, -20 / 3], [70, 50 / 3]]
        model["layers"] = [{"material": above, "top": None}, {"material": below, "top": contact}]
        assert factor(model, "janbu", WEDGE) == pytest.approx(factor(document(), "janbu", WEDGE))


@pytest.mark.parametrize("strength", [(0, 5), (500, 45)])
@pytest.mark.parametrize(
    "surface", [{"polyline": [[15, 0], [18, -2], [34, -2], [48, 10]]}, "search_noncircular"]
)
def test_a_layer_of_no_thickness_changes_nothing(strength, surface):
    clay = document(cohesion=40, friction=0, base_z=-2)
    on_the_base = with_layer(clay, -2, 20, *strength)
    between = with_layer(with_layer(clay, 1, 20, *strength), 1, 20, 40, 0)
    on_top = with_layer(
        document(cohesion=strength[0], friction=strength[1], base_z=-2), SLOPE, 20, 40, 0
    )
    for model in (on_the_base, between, on_top):
        found = factor(model, "janbu_corrected", surface)
        assert found == pytest.approx(factor(clay, "janbu_corrected", surface), rel=0.005)


def test_unsolved_trials_are_counted_and_level_ground_has_no_critical_surface():
    found = answer(document(cohesion=60, friction=2), "spencer")
    assert 0 < found.tally.unsolved < found.tally.tried
    assert np.isfinite(found.slip.fos)
    assert answer(document([[0, 0], [50, 0]])).slip is None


@given(st.lists(st.tuples(st.floats(-2, 22), st.floats(0, 20), st.floats(0.1, 9)), max_size=30))
def test_each_station_takes_the_lowest_factor_of_the_masses_that_contain_it(masses):
    left, length, factors = np.reshape(masses, (-1, 3)).T
    stations = np.arange(21.0)
    order, governing = lower_envelope(stations, np.array([left, left + length]), factors)
    inside = (stations[:, None] >= left - 1e-9) & (stations[:, None] <= left + length + 1e-9)
    # A mass between two stations counts at both.
    between = ~inside.any(axis=0) & (left > 0) & (left < 20)
    inside |= between & (np.abs(stations[:, None] - np.floor(left) - 0.5) < 1)
    expected = np.where(inside, factors, np.inf).min(axis=1, initial=np.inf)
    assert list(np.append(factors[order], np.inf)[governing]) == list(expected)


@pytest.mark.parametrize("facing", [list, mirrored])
def test_a_vertical_cut_in_clay_has_taylor_s_stability_number(facing):
    cliff = facing([[0, 0], [10, 0], [10, 5], [25, 5]])
    found = factor(document(cliff, cohesion=25, friction=0))
    assert found == pytest.approx(3.83 * 25 / (20 * 5), rel=0.005)
