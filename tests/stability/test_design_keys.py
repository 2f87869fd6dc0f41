"""Strengths, water, reinforcement, loads and partial factors, by closed forms and invariance."""

import copy
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_sections import answer, asked, document, factor, mirrored, parsed, with_layer
from scipy.optimize import brentq
from scipy.stats import norm

import slopezone
from slopezone.algorithms.stability.masses import masses_of
from slopezone.algorithms.stability.methods import METHODS, SOLVERS
from slopezone.algorithms.stability.section_json import section_json
from slopezone.algorithms.stability.slices import cut, slice_table, ties_of
from slopezone.algorithms.stability.strength import properties_of
from slopezone.algorithms.stability.surfaces import Surfaces
from slopezone.algorithms.stability.what_if import outcome_of, saved_settings

CIRCLE = {"circle": [25, 25, 26]}
# Those that divide strength by the factor, and hold on a plane.
ON_A_PLANE = [name for name in METHODS if name not in ("bishop", "maslov_berer")]
HOEK_BROWN = {"ucs": 20_000, "gsi": 25, "mi": 10, "disturbance": 0.5}
# A wedge under a vertical face 10 m high, on a plane at 45°.
WALL, PLANE = [[-10, 0], [0, 0], [0, 10], [30, 10]], {"polyline": [[0, 0], [10, 10]]}
WEIGHT, LENGTH, ROOT_HALF = 1000, math.hypot(10, 10), math.sqrt(0.5)


def tan(degrees):
    return math.tan(math.radians(degrees))


def with_soil(model, name="soil", **keys):
    return {
        **model,
        "materials": {**model["materials"], name: {**model["materials"][name], **keys}},
    }


def level(z):
    return [[0, z], [70, z]]


def slab(angle, depth, **keys):
    """An infinite slope: the section, and a surface parallel to its ground."""
    ground = [[0, 0], [200, 200 * tan(angle)]]
    points = [[x, x * tan(angle) - depth] for x in (20, 180)]
    return document(ground, **keys), {"polyline": points, "open_ends": True}


def lowered(line, by):
    return [[x, z - by] for x, z in line]


def everything():
    """As many keys as one section can have."""
    model = document(
        base_z=-8,
        kh=0.03,
        kv=-0.02,
        water={"piezometric_line": [[0, 6], [32, 6], [70, 8]], "phreatic": True},
        drawdown={"piezometric_line": [[0, 2], [24, 2], [70, 7]]},
        loads=[{"x0": 41, "x1": 46, "pressure": 5, "pressure_end": 30, "variable": True}],
        line_loads=[{"x": 43, "force": 25}],
        partial_factors={"cohesion": 1.1, "friction": 1.05, "undrained": 1.2, "variable_load": 1.3},
        reinforcement=[
            {
                "head": [30, 5],
                "tip": [46, 1],
                "tensile": 200,
                "spacing": 2,
                "bond": 30,
                "plate": 50,
            },
            {
                "head": [34, 7],
                "tip": [49, 7],
                "tensile": 60,
                "interface_friction": 9,
                "mode": "active",
            },
            {"head": [26, 3], "tip": [50, 3], "tensile": 30, "direction": "tangent"},
        ],
        bedding=[{"dip": -20, "cohesion": 9, "friction": 24, "within": 3, "materials": ["soil"]}],
        search={"entry": {"x0": 41, "x1": 60}, "exit": {"x0": 10, "x1": 25}},
    )
    model = with_soil(model, friction_suction=12, suction_max=15, cohesion_cu=25, friction_cu=12)
    model = with_soil(with_layer(model, 4, 22, 0, 0), "layer 1", hoek_brown=HOEK_BROWN, b_bar=0.5)
    return with_soil(
        with_layer(model, 0, 18, 25, 0),
        "layer 2",
        cohesion_gradient=2,
        cohesion_datum=1,
        su_ratio=0.3,
        pop=40,
        cohesion_by_angle=[[-30, 0.8], [30, 1.2]],
        piezometric_line=level(5),
    )


def facing_the_other_way(value, key=""):
    if key in ("ground", "top", "piezometric_line") and value:
        return mirrored(value)
    if key in ("head", "tip"):
        return [-value[0], value[1]]
    if isinstance(value, dict):
        return {name: facing_the_other_way(part, name) for name, part in value.items()}
    if isinstance(value, list):
        return [facing_the_other_way(part) for part in value]
    return -value if key in ("x", "x0", "x1", "dip") else value


@pytest.mark.parametrize("method", METHODS)
def test_every_key_gives_the_same_factor_on_a_slope_that_faces_the_other_way(method):
    here = factor(everything(), method, CIRCLE)
    there = factor(facing_the_other_way(everything()), method, {"circle": [-25, 25, 26]})
    assert 0.9 < here < 3
    assert there == pytest.approx(here, rel=5e-4)


@pytest.mark.parametrize(
    ("method", "search"), [("bishop", "search_circular"), ("janbu", "search_noncircular")]
)
def test_a_search_keeps_its_ends_in_their_ranges_whichever_way_the_slope_faces(method, search):
    here = answer(everything(), method, search).slip
    there = answer(facing_the_other_way(everything()), method, search).slip
    for toe, head in (here.x[[0, -1]], -there.x[[-1, 0]]):
        assert 10 - 1e-6 <= toe <= 25 + 1e-6
        assert 41 - 1e-6 <= head <= 60 + 1e-6
    assert there.fos == pytest.approx(here.fos, rel=0.02)
    assert here.fos < factor(everything(), method, CIRCLE)


@pytest.mark.parametrize(("key", "x", "end"), [("entry", 55, -1), ("exit", 8, 0)])
def test_one_range_alone_holds_its_own_end(key, x, end):
    slip = answer(document(search={key: {"x0": x, "x1": x}})).slip
    assert slip.x[end] == pytest.approx(x)
    assert slip.fos > factor(document())


def test_every_key_is_written_and_read_again():
    check = {"surface": CIRCLE, "method": "bishop", "quantity": "ky", "kv_ratio": 0.5}
    model = with_soil({**everything(), "checks": [check]}, piezometric_line=None, ru_sd=0.1)
    first = parsed(model)
    text = json.loads(section_json(first.record, first.checks))
    second = parsed(text)
    assert not second.ignored
    assert second.record.limits == first.record.limits
    assert second.record.section.materials == first.record.section.materials
    assert text["checks"] == [check]
    assert factor(text, "bishop", CIRCLE) == pytest.approx(
        factor(model, "bishop", CIRCLE), rel=1e-4
    )


def test_a_what_if_keeps_every_key():
    saved = parsed(
        {**everything(), "search": {"entry": {"x0": 46, "x1": 46}, "exit": {"x0": 18, "x1": 18}}}
    )
    outcome = outcome_of(saved, replace(saved_settings(saved), kh=0.05, water=0.0), None)
    before, after = (json.loads(section_json(f.record, ())) for f in (saved, outcome.shown))
    assert {key for key in before if before[key] != after[key]} == {"kh", "name", "results"}


@pytest.mark.parametrize("method", METHODS)
def test_a_straight_envelope_of_any_kind_is_mohr_coulomb(method):
    plain = document(cohesion=2, water={"piezometric_line": [[0, 1], [22, 1], [70, 6]]}, kh=0.05)
    straight = (
        {"power_curve": {"a": tan(25), "b": 1, "c": 2}},
        {"shear_normal": [[0, 2], [1000, 2 + 1000 * tan(25)]]},
    )
    for keys in straight:
        model = with_soil(plain, cohesion=0, friction=0, **keys)
        assert factor(model, method, CIRCLE) == pytest.approx(
            factor(plain, method, CIRCLE), rel=5e-4
        )


def hoek_brown_shear(normal, ucs, gsi, mi, disturbance):
    mb = mi * math.exp((gsi - 100) / (28 - 14 * disturbance))
    s = math.exp((gsi - 100) / (9 - 3 * disturbance))
    a = 0.5 + (math.exp(-gsi / 15) - math.exp(-20 / 3)) / 6

    def point(minor):
        q = mb * minor / ucs + s
        k = 1 + a * mb * q ** (a - 1)
        return minor + ucs * q**a / (k + 1), ucs * q**a / (k + 1) * math.sqrt(k)

    return point(brentq(lambda minor: point(minor)[0] - normal, -0.999999 * s * ucs / mb, normal))[
        1
    ]


@given(
    st.floats(100, 2e5), st.floats(5, 100), st.floats(2, 35), st.floats(0, 1), st.floats(0.1, 50)
)
def test_an_infinite_slope_of_rock_has_hoek_and_brown_s_strength(ucs, gsi, mi, disturbance, depth):
    rock = {"ucs": ucs, "gsi": gsi, "mi": mi, "disturbance": disturbance}
    model, surface = slab(30, depth, cohesion=0, friction=0)
    expected = hoek_brown_shear(15 * depth, **rock) / (15 * depth * tan(30))
    found = factor(with_soil(model, hoek_brown=rock), "janbu", surface)
    assert found == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize("method", ON_A_PLANE)
def test_a_wet_shaken_infinite_slope_on_a_power_curve(method):
    model, surface = slab(20, 5, cohesion=0, friction=0, kv=0.1)
    model["water"] = {"piezometric_line": lowered(model["ground"], 2), "phreatic": True}
    model["partial_factors"] = {"cohesion": 1.25, "friction": 1.25, "undrained": 2}
    cos_squared = math.cos(math.radians(20)) ** 2
    normal, shear = (110 - 3 * 9.81) * cos_squared, 110 * cos_squared * tan(20)
    found = factor(
        with_soil(model, power_curve={"a": 2, "b": 0.7, "c": 1, "d": 3}), method, surface
    )
    assert found == pytest.approx((2 * (normal + 3) ** 0.7 + 1) / 1.25 / shear, rel=3e-3)


@pytest.mark.parametrize(
    "method", [name for name in METHODS if name not in ("maslov_berer", "force_polygon")]
)
def test_a_curved_envelope_settles_on_the_method_s_own_normal_stress(method):
    model = with_soil(document(cohesion=0, friction=0), power_curve={"a": 3, "b": 0.6})
    slip = answer(model, method, CIRCLE).slip
    found = SOLVERS[method].balance(slip.slices(parsed(model).record.section))
    s, normal = found.slices, found.stress()
    shear = 3 * normal**0.6
    assert s.cohesion + normal * s.tan_friction == pytest.approx(shear, rel=0.02, abs=0.3)
    if method not in ("ordinary", "janbu_corrected"):
        lift = (normal * s.cos + shear / slip.fos * s.sin) * s.length
        assert lift.sum() == pytest.approx(s.weight.sum(), rel=1e-3)


def test_clay_under_a_lake_has_the_strength_of_its_buoyant_weight():
    model, surface = slab(10, 4, cohesion=0, friction=0)
    model = with_soil(
        {**model, "water": {"piezometric_line": [[0, 60], [200, 60]]}},
        su_ratio=0.25,
        ocr=2,
        su_exponent=0.8,
    )
    expected = 0.25 * 2**0.8 / (math.sin(math.radians(20)) / 2)
    assert factor(model, "janbu", surface) == pytest.approx(expected, rel=1e-3)


def test_a_load_does_not_consolidate_clay():
    model, surface = slab(10, 4, cohesion=0, friction=0)
    model, load = with_soil(model, su_ratio=0.25), {"x0": 0, "x1": 200, "pressure": 80}
    loaded = factor({**model, "loads": [load]}, "janbu", surface)
    assert loaded == pytest.approx(factor(model, "janbu", surface) / 2)


def test_suction_counts_up_to_its_limit_and_only_under_a_line():
    model, surface = slab(35, 2, cohesion=0, friction=30)
    model = with_soil(model, friction_suction=15, suction_max=20)
    dry = tan(30) / tan(35)
    assert factor(model, "janbu", surface) == pytest.approx(dry)
    model["water"] = {"piezometric_line": lowered(model["ground"], 12)}
    gain = 20 * tan(15) / (40 * math.sin(math.radians(70)) / 2)
    assert factor(model, "janbu", surface) == pytest.approx(dry + gain)


@pytest.mark.parametrize("method", METHODS)
def test_a_material_with_no_line_is_dry(method):
    wet = document(water={"piezometric_line": [[0, 0], [20, 0], [70, 8]]})
    found = factor(with_soil(wet, piezometric_line=None), method, CIRCLE)
    assert found == pytest.approx(
        factor(document(), method, CIRCLE), rel=0.02 if method == "force_polygon" else 1e-6
    )


@pytest.mark.parametrize("method", ["bishop", "spencer"])
def test_ground_that_drains_has_the_factor_under_the_new_line(method):
    after = {"piezometric_line": level(2)}
    drawn = document(water={"piezometric_line": level(9)}, drawdown=after)
    assert factor(drawn, method, CIRCLE) == pytest.approx(
        factor(document(water=after), method, CIRCLE), rel=1e-3
    )


def test_full_drawdown_with_a_b_bar_of_one_leaves_the_water_at_the_ground():
    drawn = document(water={"piezometric_line": level(10)}, drawdown={"piezometric_line": level(0)})
    flush = document(water={"piezometric_line": drawn["ground"]})
    assert factor(with_soil(drawn, b_bar=1), "bishop", CIRCLE) == pytest.approx(
        factor(flush, "bishop", CIRCLE)
    )


@pytest.mark.parametrize(("cohesion_cu", "drains"), [(3, False), (200, True)])
def test_three_stages_on_an_infinite_slope(cohesion_cu, drains):
    model, surface = slab(15, 4, cohesion=0, friction=35)
    model["water"] = {"piezometric_line": [[0, 80], [200, 80]]}
    model["drawdown"] = {"piezometric_line": [[0, -50], [200, -50]]}
    cos_squared, sin, cos = math.cos(math.radians(15)) ** 2, *np.sin(np.radians([35, 55]))
    normal = (20 - 9.81) * 4 * cos_squared
    shear, limit = normal * tan(15), (1 + sin) / (1 - sin)
    ratio = (normal + shear * (sin + 1) / cos) / (normal + shear * (sin - 1) / cos)
    isotropic = cohesion_cu + normal * tan(15)
    strength = ((limit - ratio) * isotropic + (ratio - 1) * normal * tan(35)) / (limit - 1)
    expected = tan(35) / tan(15) if drains else strength / (80 * cos_squared * tan(15))
    found = factor(with_soil(model, cohesion_cu=cohesion_cu, friction_cu=15), "janbu", surface)
    # The water against the two ends of the slab disturbs its end slices.
    assert found == pytest.approx(expected, rel=0.01)


def anchor(dip=15, length=12, **keys):
    """From the middle of the wall."""
    tip = [length * math.cos(math.radians(dip)), 5 - length * math.sin(math.radians(dip))]
    return {"head": [0, 5], "tip": tip, "tensile": 300, **keys}


@pytest.mark.parametrize("mode", ["active", "passive"])
@pytest.mark.parametrize("direction", ["axial", "tangent"])
@pytest.mark.parametrize("method", ON_A_PLANE)
def test_an_anchored_wedge(method, direction, mode):
    model = document(WALL, reinforcement=[anchor(mode=mode, direction=direction)])
    turn = math.radians(60 if direction == "axial" else 0)

    def excess(fos):
        force = 300 if mode == "active" else 300 / fos
        normal = WEIGHT * ROOT_HALF + force * math.sin(turn)
        return (10 * LENGTH + normal * tan(25)) / fos + force * math.cos(turn) - WEIGHT * ROOT_HALF

    assert factor(model, method, PLANE) == pytest.approx(brentq(excess, 0.1, 9), rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "force"),
    [
        ({"spacing": 2, "plate": 0}, 150),
        ({"bond": 10}, 70),
        ({"bond": 10, "bond_length": 3}, 30),
        ({"bond": 10, "bond_length": 9, "plate": 5}, 25),
        ({"bond": 10, "plate": 0, "spacing": 2}, 25),
        ({"bond": 100}, 300),
        ({"interface_friction": 10}, 2 * 100 * tan(10) * 7),
        ({"interface_friction": 10, "plate": 0}, 2 * 100 * tan(10) * 5),
        ({"length": 4.9}, 0),
        ({"head": [12, 5], "tip": [0, 5]}, 0),
    ],
)
def test_an_element_carries_the_least_of_its_three_resistances(keys, force):
    model = document(WALL, reinforcement=[anchor(dip=0, **keys)])
    slip = answer(model, "janbu", PLANE).slip
    assert slip.element_forces(parsed(model).record.section) == pytest.approx([force], rel=1e-3)


def test_a_drowned_sheet_grips_by_the_buoyant_weight_above_it():
    model = document(WALL, reinforcement=[anchor(dip=0, interface_friction=10)])
    model["water"] = {"piezometric_line": [[-10, 14], [30, 14]]}
    forces = answer(model, "janbu", PLANE).slip.element_forces(parsed(model).record.section)
    assert forces == pytest.approx([2 * (20 - 9.81) * 5 * tan(10) * 7], rel=1e-3)


def test_an_element_through_the_tension_crack_does_nothing():
    cracked = document(WALL, tension_crack={"depth": 6})
    held = {**cracked, "reinforcement": [anchor(dip=0)]}
    assert factor(held, "janbu", PLANE) == factor(cracked, "janbu", PLANE)


def test_a_sheet_is_never_in_compression():
    bank = [[0, 0], [10, 0], [20, 5], [24, 5], [34, 0], [44, 0]]
    sheet, circle = {"head": [11, 0.5], "tip": [33, 0.5], "tensile": 100}, {"circle": [28, 8, 8]}
    held = document(bank, reinforcement=[sheet])
    assert factor(held, "bishop", circle) == factor(document(bank), "bishop", circle)


@pytest.mark.parametrize("method", ["ordinary", "bishop", "spencer", "morgenstern_price"])
def test_an_anchor_and_a_line_load_on_a_circle_in_clay_add_their_moments(method):
    bare = document(cohesion=40, friction=0)
    ends = answer(bare, method, CIRCLE).slip.x[[0, -1]]
    resisting = 40 * 26**2 * np.ptp(np.arcsin((ends - 25) / 26))
    tie = {"head": [30, 5], "tip": [60, 5], "tensile": 150, "mode": "active"}
    held = {**bare, "reinforcement": [tie], "line_loads": [{"x": 44.3, "force": 70}]}
    before, after = (resisting / factor(model, method, CIRCLE) for model in (bare, held))
    assert after - before == pytest.approx(70 * 19.3 - 150 * 20, rel=2e-3)


def test_a_search_finds_the_mass_that_comes_out_just_above_a_nail():
    """Only the top 6 m are free to fail, as a vertical cut of that height."""
    nails = [{"head": [0, z], "tip": [25, z], "tensile": 5000} for z in (4, 3, 2, 1, 0.01)]
    wall = document(WALL, cohesion=30, friction=0, base_z=0, reinforcement=nails)
    assert factor(wall) <= 1.01 * 3.83 * 30 / (20 * 6)


@pytest.mark.parametrize("method", ["bishop", "spencer", "janbu"])
def test_equal_partial_factors_divide_the_factor(method):
    model = {**everything(), "drawdown": None, "reinforcement": [], "partial_factors": None}
    factors = dict.fromkeys(("cohesion", "friction", "undrained"), 1.25)
    found = factor({**model, "partial_factors": factors}, method, CIRCLE)
    assert found == pytest.approx(factor(model, method, CIRCLE) / 1.25, rel=1e-3)


def test_a_variable_load_counts_only_where_it_drives():
    def loaded(x0, pressure, **keys):
        load = {"x0": x0, "x1": x0 + 4, "pressure": pressure, **keys}
        return factor(
            document(loads=[load], partial_factors={"variable_load": 1.5}), "bishop", CIRCLE
        )

    assert loaded(41, 40, variable=True) == pytest.approx(loaded(41, 60))
    assert loaded(18, 40, variable=True) == pytest.approx(loaded(18, 0))


@pytest.mark.parametrize("method", METHODS)
def test_shaking_downwards_is_a_heavier_soil(method):
    heavier = factor(document(weight=22, kh=0.1), method, CIRCLE)
    assert factor(document(kv=0.1, kh=0.11), method, CIRCLE) == pytest.approx(heavier)


@pytest.mark.parametrize("surface", [CIRCLE, "search_circular"])
def test_the_factor_is_one_at_the_yield_coefficient(surface):
    model = document(cohesion=20, base_z=-10)
    check = {"surface": surface, "method": "bishop", "quantity": "ky", "kv_ratio": -0.5}
    slip, ky = asked(model, check)
    assert factor({**model, "kh": ky, "kv": -0.5 * ky}, "bishop", surface) == pytest.approx(
        1, abs=2e-3
    )
    assert slip.fos > 1.5


def test_the_reliability_of_a_slope_whose_factor_is_a_sum_of_normal_variables():
    model, surface = slab(15, 4, cohesion=8, friction=12)
    model = with_soil(
        model, cohesion_sd=1.5, ru=0.3, ru_sd=0.05, cohesion_gradient=1.5, cohesion_gradient_sd=0.3
    )
    shear, friction = 80 * math.sin(math.radians(30)) / 2, 80 * tan(12)
    mean = (14 + friction * (math.cos(math.radians(15)) ** 2 - 0.3)) / shear
    deviation = math.hypot(1.5, 1.2, 0.05 * friction) / shear
    spread = math.log(1 + (deviation / mean) ** 2)
    for quantity, expected, tolerance in (
        ("fos_sd", deviation, 1e-4),
        ("beta_lognormal", (math.log(mean) - spread / 2) / math.sqrt(spread), 1e-4),
        ("probability", norm.cdf((1 - mean) / deviation), 0.15),
    ):
        check = {"surface": surface, "method": "janbu", "quantity": quantity}
        assert asked(model, check)[1] == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize("method", ["bishop", "janbu_corrected"])
def test_masses_with_no_section_in_single_precision_from_their_own_datum(method):
    """As a map builds them."""
    model = {**everything(), "drawdown": None, "bedding": []}
    section = parsed(model).record.section
    surface = answer(model, method, CIRCLE).slip.surface.select([0, 0])
    datum = np.array([0, 3], np.float32)

    def single(value):
        if isinstance(value, np.ndarray) and value.dtype == float:
            return value.astype(np.float32)
        if isinstance(value, dict):
            return {key: single(part) for key, part in value.items()}
        if isinstance(value, list):
            return [single(part) for part in value]
        return value._make(map(single, value)) if hasattr(value, "_make") else value

    masses = masses_of(section, surface)
    masses = replace(masses, **single(vars(masses)))
    x, z, circle = single(
        [surface.x, surface.z - datum, surface.circle - np.outer([0, 1, 0], datum)]
    )
    ties = [single(t._replace(z=t.z - datum)) for t in ties_of(section)]
    masses = replace(
        masses,
        surfaces=Surfaces(x, z, circle),
        ground=masses.ground - datum,
        datum=datum,
        reinforcement=ties,
    )
    table = properties_of(section.materials).astype(np.float32)
    factors = METHODS[method].factors(slice_table(masses, table, section.kh))
    assert factors.dtype == np.float32
    assert factors == pytest.approx(METHODS[method].factors(cut(section, surface)), rel=1e-3)


@pytest.mark.parametrize(
    ("model", "named"),
    [
        (document(drawdown={"piezometric_line": level(0)}), "water is missing"),
        (with_soil(document(), hoek_brown=HOEK_BROWN, su_ratio=0.2), "none beside hoek_brown"),
        (with_soil(document(), hoek_brown={**HOEK_BROWN, "gsi": 120}), "hoek_brown.gsi"),
        (with_soil(document(), b_bar=1, cohesion_cu=9), "b_bar"),
        (document(WALL, reinforcement=[anchor(dip=-60)]), "buried end"),
        (document(WALL, reinforcement=[anchor(bond=1, interface_friction=9)]), "none beside"),
        (document(WALL, reinforcement=[anchor(mode="pasive")]), "active, passive"),
        (document(line_loads=[{"x": 90, "force": 5}]), "at most 70"),
        (document(search={"exit": {"x0": 80, "x1": 90}}), "stretch of the ground"),
    ],
)
def test_keys_that_make_no_sense_are_refused(model, named):
    with pytest.raises(slopezone.InputError, match=named):
        parsed(model)


def run(tmp_path, model, **check):
    checks = [{"surface": CIRCLE, "method": "bishop", **check}]
    (tmp_path / "slope.json").write_text(json.dumps({**copy.deepcopy(model), "checks": checks}))
    result = slopezone.section(file=tmp_path / "slope.json")
    return json.loads(result.results.text)[0], result


def test_the_tool_gives_a_quantity_under_its_name(tmp_path):
    entry, result = run(
        tmp_path, with_soil(document(cohesion=40, friction=0), cohesion_sd=4), quantity="fos_sd"
    )
    assert entry["fos_sd"] == pytest.approx(0.1 * entry["fos"])
    assert result.checks.fos_sd[0] == pytest.approx(entry["fos_sd"])
    with pytest.raises(slopezone.InputError, match="needs a standard deviation"):
        run(tmp_path, document(), quantity="probability")


def test_a_slope_that_fails_before_its_drawdown_is_reported(tmp_path):
    model = document(
        cohesion=0,
        friction=10,
        water={"piezometric_line": level(9)},
        drawdown={"piezometric_line": level(2)},
    )
    entry, result = run(tmp_path, with_soil(model, cohesion_cu=500))
    assert (entry["fos"], entry["status"]) == (None, "unstable before the drawdown")
    assert "before the drawdown" in result.warnings[0]


def test_keys_without_effect_are_named(tmp_path):
    (warning,) = run(tmp_path, with_soil(document(), hoek_brown=HOEK_BROWN, ocr=2, b_bar=1))[
        1
    ].warnings
    assert all(f"soil.{key}" in warning for key in ("cohesion", "friction", "ocr", "b_bar"))
