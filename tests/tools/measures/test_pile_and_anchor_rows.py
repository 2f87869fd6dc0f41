import math

import numpy as np
import pytest
from held_slides import CLAY, ROCK, SLIP, across, bowl_site, slab_site
from synthetic import ORIGIN, lines

import slopezone
from slopezone.algorithms.tools.measures import piles

TF = 9.80665


@pytest.fixture(scope="module")
def bowl(tmp_path_factory):
    return bowl_site(tmp_path_factory.mktemp("bowl"))


@pytest.fixture(scope="module")
def slab(tmp_path_factory):
    return slab_site(tmp_path_factory.mktemp("slab"), 12, 5, 40, [ROCK, CLAY, SLIP])


@pytest.fixture(autouse=True)
def unmapped(monkeypatch):
    """The sweep of the slope as built takes most of a run, and is tested in test_as_built."""
    monkeypatch.setattr("slopezone.algorithms.tools.measures.rows.map_checks", lambda *given: {})


def slab_thrust(length, cohesion=4):
    weight, dip = 19 * 5 * length, math.radians(12)
    shear = math.atan(math.tan(math.radians(11)) + cohesion / (19 * 5))
    return weight * (0.3 * math.tan(dip) + math.tan(dip - shear))


def slab_pull(cohesion=4):
    """Of anchors at 45°."""
    weight, dip, friction = 19 * 5 * 80, math.radians(12), math.tan(math.radians(11))
    deficit = weight * (1.3 * math.sin(dip) - math.cos(dip) * friction) - cohesion * 80 / math.cos(
        dip
    )
    lean = math.radians(45) - dip
    return deficit / (math.cos(lean) * friction + math.sin(lean))


@pytest.fixture(scope="module")
def printed_example(tmp_path_factory):
    weight = 2.02 * TF
    mass = {"unit_weight": weight, "cohesion": 1.5 * TF, "friction": 9}
    materials = [
        {"material": "bedrock", "unit_weight": weight, "cohesion": 16.6 * TF, "friction": 14},
        {"material": "mass", **mass, "cohesion_structural": 0.6 * TF},
        {"material": "base", **mass},
    ]
    site = slab_site(tmp_path_factory.mktemp("printed"), 1, 7.9, 30, materials)
    return {**site, "pile_rows": across(10, design_force=[18 * TF])}


def test_the_printed_example_has_135_piles_in_5_rows_embedded_by_5_7_m(printed_example):
    result = slopezone.piles(**printed_example)
    row = result.supports.iloc[0]
    assert (row["count"], row.embedment, row.spacing) == pytest.approx((135, 5.7, 2.22), rel=0.01)
    assert (row.rows, row.governs, row.status) == (5, "flow", "ok")
    assert (row.load_flow, row.load_shift, row.moment) == pytest.approx(
        (78.11, 88.22, 287.9), rel=0.01
    )
    assert (row.load_soil, row.load_bed) == pytest.approx((962.8, 8 * TF * 224 / 94.7), rel=0.01)
    assert (row.shift_slip_mm, row.shift_head_mm) == pytest.approx((8.9, 37.5), rel=0.015)
    assert (row.force_needed, row.tiers, row["flags"].count("_untried")) == (18 * TF, 1, 0)
    concrete = math.pi * 0.86**2 / 4 * (1.1 * 7.9 + 5.7)
    assert (row.drilling_m, row.concrete_m3) == pytest.approx((136 * 13.6, 136 * concrete), 0.01)
    assert sorted(set(result.piles["rank"])) == [1, 2, 3, 4, 5]
    x, y = (result.piles.get_coordinates().to_numpy() - ORIGIN).T
    assert len(x) == row["count"]
    assert np.unique(x.round(2)) == pytest.approx(10 + 2.58 * np.arange(5), abs=0.01)
    assert np.abs(y).max() < 30


def test_the_loads_of_the_printed_example_scale_with_their_settings(printed_example):
    # With both moduli doubled, the embedment stays and every displacement halves.
    stiffer = {"bed_modulus": 2 * 600 * TF, "concrete_modulus": 2 * 2.9e6 * TF}
    settings = {"max_shift": 15, "flow_factor": 0.9, "head": "fixed", **stiffer}
    row = slopezone.piles(**printed_example, **settings).supports.iloc[0]
    assert (row.embedment, row.load_shift, row.load_flow) == pytest.approx(
        (5.7, 3 * 88.22, 2 * 78.11), rel=0.01
    )
    assert (row["count"], row.moment) == pytest.approx((68, 2 * 62.0), rel=0.01)


def test_the_flanks_of_a_narrow_slide_lower_the_thrust(slab):
    # Each flank is 5 m of clay, under the active pressure of its own weight.
    flank = math.tan(math.radians(45 - 9)) ** 2 * 5 * (30 + 95 * math.tan(math.radians(18)) / 2)
    cohesion = 4 + 2 * flank * math.cos(math.radians(12)) / 200
    row = slopezone.piles(**slab, pile_rows=across(20), slide_width=200).supports.iloc[0]
    assert row.thrust == pytest.approx(slab_thrust(60, cohesion), rel=0.01)


@pytest.mark.parametrize(
    ("strength", "structural", "cohesion"),
    [("auto", 1, 3), ("auto", 3, 4), ("full", 1, 4), ("long_term", 3, 1)],
)
def test_a_slide_that_creeps_is_held_without_its_structural_cohesion(
    slab, strength, structural, cohesion
):
    # The slab creeps if its structural cohesion is under 1.65 kPa.
    site = {**slab, "materials": [ROCK, CLAY, {**SLIP, "cohesion_structural": structural}]}
    result = slopezone.anchors(**site, anchor_rows=across(38), inclination=45, strength=strength)
    row = result.supports.iloc[0]
    assert row.force == pytest.approx(slab_pull(cohesion), rel=0.01)
    assert ("long_term" in row["flags"]) == (cohesion < 4)


def test_piles_in_ground_as_weak_as_the_slip_surface_do_not_reach_the_factor(slab):
    site = {**slab, "materials": [{**SLIP, "material": "rock"}, CLAY, SLIP]}
    rows = across(0, design_force=[20])
    row = slopezone.piles(**site, pile_rows=rows, required_fos=1.8).supports.iloc[0]
    assert (row.feasible, row.reached) == (True, False)
    assert row.fos_tips < 1.8


def test_each_tier_takes_the_thrust_from_the_tier_above_and_a_loose_toe_is_named(slab):
    rows = slopezone.piles(**slab, pile_rows=across(20, -10)).supports
    assert list(rows.tier) == [2, 1]
    assert list(rows.thrust) == pytest.approx([slab_thrust(30)] * 2, rel=0.01)
    assert rows.feasible.all()
    assert not rows.reached.any()
    assert "below the row" in rows.status[0]


def test_a_tier_that_cannot_be_built_leaves_its_thrust_to_the_next_and_gives_no_force(slab):
    rows = across(-10, 20, diameter=[0.2, 1.2])
    upper, lower = slopezone.piles(**slab, pile_rows=rows, max_rows=3).supports.itertuples()
    assert (upper.feasible, upper.force) == (False, 0)
    assert upper.status.startswith("not feasible")
    assert lower.thrust == pytest.approx(slab_thrust(60), rel=0.01)


def test_anchors_on_a_slab_follow_the_publication_s_formula(slab):
    unlimited = {"capacity": 20_000, "max_plate": 10, "bond_length": 6}
    result = slopezone.anchors(**slab, anchor_rows=across(38), inclination=45, **unlimited)
    row, angle = result.supports.iloc[0], math.radians(18)
    assert row.force == pytest.approx(slab_pull(), rel=0.01)
    in_slide = 5 * math.cos(math.radians(12)) / math.sin(math.radians(45 + 12))
    assert row.length == pytest.approx(in_slide + 1.5 + 6, rel=0.01)
    pressure = math.pi * 30 / (1 + (angle - math.pi / 2) * math.tan(angle))
    assert (row.plate_pressure, row.load) == pytest.approx(
        (pressure, pressure * row.plate_width**2)
    )
    assert row.spacing == pytest.approx(2 * 5 * math.tan(angle) + row.plate_width, rel=0.01)
    assert row.drilling_m == pytest.approx(result.anchors["length"].sum())
    assert result.landslides.fos_slide_after[0] == result.sections.fos_slide_after.min() >= 1.3


@pytest.mark.parametrize(
    ("limit", "value", "field"), [("capacity", 300, "load"), ("max_plate", 1.5, "plate_width")]
)
def test_anchors_stand_closer_to_keep_within_a_limit(slab, limit, value, field):
    rows = across(38, design_force=[150])
    row = slopezone.anchors(**slab, anchor_rows=rows, **{limit: value}).supports.iloc[0]
    assert row[field] == pytest.approx(value)
    assert row.load * row.rows / row.spacing == pytest.approx(150)


def test_a_strong_pull_does_not_punch_through_the_ground_under_its_plates(bowl):
    row = slopezone.anchors(**bowl, anchor_rows=across(0, design_force=[900])).supports.iloc[0]
    assert (row.force, row.status) == (900, "ok")


def test_tiers_of_anchors_share_what_one_row_would_take(slab):
    rows = slopezone.anchors(**slab, anchor_rows=across(10, 38), inclination=45).supports
    assert list(rows.force) == pytest.approx([slab_pull() / 2] * 2, rel=0.01)


def test_rows_that_cannot_work_keep_their_rows_with_the_reason(bowl):
    drawn = lines([(60, -9), (60, 9)], [(28, -20), (28, 20)], [(0, -9), (0, 9), (4, 9), (4, -9)])
    result = slopezone.piles(**bowl, pile_rows=drawn, required_fos=1.8, max_rows=50)
    assert ["crosses no landslide" in s for s in result.supports.status] == [True, False, False]
    assert result.supports.status[1].startswith("not feasible")
    assert "doubles back" in result.supports.status[2]
    assert not result.supports.force.any()
    assert not result.supports.feasible.any()
    assert result.piles.empty


def test_a_short_row_leaves_a_flank_unsupported(bowl):
    row = slopezone.anchors(**bowl, anchor_rows=lines([(10, 1), (10, 20)])).supports.iloc[0]
    assert (row.feasible, row.reached) == (True, False)
    assert "flank" in row.status


def test_the_cheapest_place_takes_the_least_concrete_of_those_that_hold(bowl):
    places = slopezone.piles(**bowl, pile_rows=across(10), diameter=1.2).places
    axis = places[places.section_id == 1]
    [cheapest] = axis[axis.verdict == "cheapest"].itertuples()
    assert cheapest.fos_below >= 1.3
    assert cheapest.concrete_m3_m <= axis[axis.verdict == "feasible"].concrete_m3_m.min()
    assert axis.verdict.iloc[0] == "toe_unheld"


def test_with_kh_the_searched_masses_are_seismic_too(bowl):
    settings = {**bowl, "anchor_rows": across(10), "required_fos": 0.5}
    still, shaken = (slopezone.anchors(**settings, kh=kh).supports for kh in (None, 0.1))
    assert shaken["flags"][0] == "not_needed"
    # On a slope of 1 in 4.5, kh adds 0.45 of what drives a mass.
    assert shaken.fos_search[0] == pytest.approx(still.fos_search[0] / 1.45, rel=0.1)


def test_soil_that_would_overtop_the_piles_is_not_feasible(slab):
    rows = across(0, design_force=[900], diameter=[3])
    row = slopezone.piles(**slab, pile_rows=rows, max_rows=50).supports.iloc[0]
    assert row.riding_margin < 0
    assert "overtop" in row.status


def test_a_row_needs_a_landslide_under_it(bowl):
    with pytest.raises(slopezone.InputError, match="crosses a landslide"):
        slopezone.anchors(**bowl, anchor_rows=across(70))


def test_a_row_that_the_slide_can_pass_obliquely_is_flagged(slab):
    row = slopezone.anchors(**slab, anchor_rows=across(38), inclination=45).supports.iloc[0]
    # A line that turns by 8° meets no row, and falls less steeply by cos 8°.
    assert row.fos_oblique == pytest.approx(row.fos_before / math.cos(math.radians(8)), rel=0.01)
    assert "weak_flank" in row["flags"]


def test_a_row_at_the_toe_has_a_factor_through_its_tips_that_weak_bedrock_fails(bowl):
    site = {**bowl, "materials": [{**SLIP, "material": "rock"}, CLAY, SLIP]}
    row = slopezone.piles(**site, pile_rows=across(29, design_force=[5])).supports.iloc[0]
    # With no more than the slip surface's strength, a deeper slide is wetter and weaker.
    assert row.fos_tips < 1.3


def test_a_row_whose_surface_through_the_tips_has_no_solution_is_not_proved(bowl, monkeypatch):
    monkeypatch.setattr(piles, "lower_factor", lambda slices: math.nan)
    rows = across(10, diameter=[1.2])
    row = slopezone.piles(**bowl, pile_rows=rows, max_rows=8, workers=1).supports.iloc[0]
    assert (row.feasible, row.reached, row.status[:10]) == (True, False, "not proved")


def test_rigid_bedrock_lends_no_strength_to_the_soil_round_a_pile(slab):
    def row(**more):
        rows = across(0, design_force=[20])
        return slopezone.piles(**slab, pile_rows=rows, **more).supports.iloc[0]

    plain, partly, wholly = row(), row(soil_depth=8), row(soil_depth=2)
    assert partly.load_bed == pytest.approx(plain.load_bed)
    assert (np.isnan(wholly.load_bed), "rigid_bedrock" in wholly["flags"]) == (True, True)
    assert wholly.load_soil == pytest.approx(plain.load_soil)


def test_a_stiffer_bed_never_needs_more_piles_and_a_given_embedment_is_kept(printed_example):
    def row(**more):
        return slopezone.piles(**printed_example | more, flow_factor=1, max_rows=50).supports.iloc[
            0
        ]

    soft, stiff = row(), row(bed_modulus=200_000)
    assert stiff["count"] <= soft["count"]
    assert stiff.load_bed == pytest.approx(1.03 * stiff.load_flow, rel=0.03)
    short = row(embedment=9, pile_rows=across(10, design_force=[18 * TF], embedment=[3]))
    assert (short.embedment, short.length) == pytest.approx((3, 10.9), rel=1e-3)
    assert short["count"] > soft["count"]


def test_a_slip_surface_in_swollen_clay_is_held_at_its_swollen_strength(slab):
    clay = {"material": "slip", "cohesion_swollen": 1, "friction_swollen": 11, "crack_depth": 1}
    settings = {"anchor_rows": across(38), "inclination": 45, "swelling": [clay]}
    row = slopezone.anchors(**slab, **settings).supports.iloc[0]
    # The crack at the head adds the push of 1 m of water.
    assert row.force_needed == pytest.approx(slab_pull(1) + 1.3 * 9.81 / 2, rel=0.02)
