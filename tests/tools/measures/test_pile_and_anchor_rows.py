import math

import numpy as np
import pytest
from held_slides import AXIS, CLAY, ROCK, SLIP, across, bowl_site, slab_site
from synthetic import ORIGIN, lines

import slopezone

TF = 9.80665


@pytest.fixture(scope="module")
def bowl(tmp_path_factory):
    return bowl_site(tmp_path_factory.mktemp("bowl"))


@pytest.fixture(scope="module")
def slab(tmp_path_factory):
    return slab_site(tmp_path_factory.mktemp("slab"), 12, 5, 40, [ROCK, CLAY, SLIP])


def slab_thrust(length):
    weight, dip = 19 * 5 * length, math.radians(12)
    shear = math.atan(math.tan(math.radians(11)) + 4 / (19 * 5))
    return weight * (0.3 * math.tan(dip) + math.tan(dip - shear))


def slab_pull():
    """Of anchors at 45°."""
    weight, dip, friction = 19 * 5 * 80, math.radians(12), math.tan(math.radians(11))
    lack = weight * (1.3 * math.sin(dip) - math.cos(dip) * friction) - 4 * 80 / math.cos(dip)
    lean = math.radians(45) - dip
    return lack / (math.cos(lean) * friction + math.sin(lean))


def test_the_printed_example_has_135_piles_in_5_rows_embedded_by_5_7_m(tmp_path):
    weight = 2.02 * TF
    mass = {"unit_weight": weight, "cohesion": 1.5 * TF, "friction": 9}
    materials = [
        {"material": "bed", "unit_weight": weight, "cohesion": 16.6 * TF, "friction": 14},
        {"material": "mass", **mass, "cohesion_structural": 0.6 * TF},
        {"material": "base", **mass},
    ]
    site = slab_site(tmp_path, 1, 7.9, 30, materials)
    result = slopezone.piles(**site, pile_rows=across(10, design_force=[18 * TF]))
    row = result.supports.iloc[0]
    assert (row["count"], row.embedment, row.spacing) == pytest.approx((135, 5.7, 2.22), rel=0.01)
    assert (row.rows, row.governs, row.status) == (5, "flow", "ok")
    assert (row.load_flow, row.load_shift, row.moment) == pytest.approx(
        (78.11, 88.22, 287.9), rel=0.01
    )
    x, y = (result.piles.get_coordinates().to_numpy() - ORIGIN).T
    assert len(x) == row["count"]
    assert np.unique(x.round(2)) == pytest.approx(10 + 2.58 * np.arange(5), abs=0.01)
    assert np.abs(y).max() < 30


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


@pytest.mark.parametrize(("tool", "name"), [("piles", "pile_rows"), ("anchors", "anchor_rows")])
def test_a_row_handed_back_to_zoning_reaches_the_required_factor(bowl, tmp_path, tool, name):
    # A user's own length is carried as length_in, which must not be read as inches.
    rows = across(10, length=[80.0], diameter=[1.2])
    result = getattr(slopezone, tool)(**bowl, **{name: rows}, max_rows=8, out=tmp_path)
    row = result.supports.iloc[0]
    assert row.fos_before < 1.2
    assert (row.status, row.reached) == ("ok", True)
    saved = f"{tmp_path / tool}.gpkg|layername=supports"
    slide = slopezone.zoning(**bowl, sections=AXIS, supports=saved).landslides.iloc[0]
    assert slide.fos >= 1.3
    assert slide.fos == pytest.approx(row.fos_after, rel=0.1)
    assert "supported" in slide["flags"]
    assert row["count"] == len(getattr(result, tool))


def test_anchors_on_a_slab_follow_the_publication_s_formula(slab):
    row = slopezone.anchors(**slab, anchor_rows=across(38), inclination=45).supports.iloc[0]
    assert row.force == pytest.approx(slab_pull(), rel=0.01)
    in_slide = 5 * math.cos(math.radians(12)) / math.sin(math.radians(45 + 12))
    assert row.length == pytest.approx(in_slide + 1.5 + 8, rel=0.01)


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
    assert result.piles.empty


def test_a_short_row_leaves_a_flank_unheld(bowl):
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


def test_with_kh_the_searched_masses_are_shaken_too(bowl):
    settings = {**bowl, "anchor_rows": across(10), "required_fos": 0.5}
    still, shaken = (slopezone.anchors(**settings, kh=kh).supports for kh in (None, 0.1))
    assert shaken["flags"][0] == "not_needed"
    # On a slope of 1 in 4.5, kh adds 0.45 of what drives a mass.
    assert shaken.fos_search[0] == pytest.approx(still.fos_search[0] / 1.45, rel=0.1)


def test_soil_that_would_ride_over_the_piles_is_not_feasible(slab):
    rows = across(0, design_force=[900], diameter=[3])
    row = slopezone.piles(**slab, pile_rows=rows, max_rows=50).supports.iloc[0]
    assert row.riding_margin < 0
    assert "ride over" in row.status


def test_a_row_needs_a_landslide_under_it(bowl):
    with pytest.raises(slopezone.InputError, match="crosses a landslide"):
        slopezone.anchors(**bowl, anchor_rows=across(70))
