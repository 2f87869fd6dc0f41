"""Alternatives over a ridge with a landslide on its flank."""

import numpy as np
import pytest
import shapely
from synthetic import STRONG_SOIL, layer, lines, write_dem

import slopezone

SOILS = [*STRONG_SOIL, {"material": "clay", "unit_weight": 19, "cohesion": 10, "friction": 12}]
SWELLING = [
    {"material": "rock", "swell_class": "non_swelling"},
    {"material": "clay", "swell_class": "strong"},
]
ROUTES = {
    "Plain": [(150, 150, 100), (150, 50, 100)],
    "Slide": [(-60, -50, 112), (-60, 50, 112)],
    "Tunnel": [(-130, 0, 100), (130, 0, 100)],
    "Lost": [(900, 0, 100), (990, 0, 100)],
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    dem = tmp_path_factory.mktemp("ridge") / "dem.tif"
    write_dem(dem, lambda x, y: 100 + np.maximum(30 - 0.3 * np.abs(x), 0), (202, 202), 4)
    slide = layer(shapely.box(-75, -25, -30, 25), material=["clay"], depth=[3.0])
    return {"dem": dem, "materials": SOILS, "landslides": slide, "step": 25, "half_width": 10}


@pytest.fixture(scope="module")
def result(site):
    routes = lines(*ROUTES.values(), name=list(ROUTES))
    return slopezone.compare_routes(**site, routes=routes, diameter=6, swelling=SWELLING)


def row_of(result, name):
    return result.routes.set_index("name").loc[name]


def test_a_plain_road_on_stable_ground_scores_its_length_and_ranks_first(result):
    plain = row_of(result, "Plain")
    assert (plain["rank"], plain.score, plain.length_stable) == pytest.approx((1, 100, 100))


def test_a_road_across_a_landslide_counts_it_with_its_thrust_and_its_clay(result):
    row = row_of(result, "Slide")
    segments = result.segments[result.segments.route_id == row.route_id]
    assert (row.landslides_crossed, row.length_landslide) == pytest.approx((1, 50))
    assert row.length_swelling == pytest.approx(50, abs=5)
    assert row.thrust_total == pytest.approx((segments.thrust * segments.length).sum())
    assert row.fos_min == segments.fos_after.min()


def test_a_tunnel_under_a_landslide_counts_its_portals_and_shallow_reaches_instead(result):
    row = row_of(result, "Tunnel")
    # The crown is 3 m up, and the tunnel is deep under 18 m more.
    assert row.length_tunnel == pytest.approx(2 * (30 - 3) / 0.3, abs=0.1)
    assert row.length_shallow == pytest.approx(2 * 18 / 0.3, abs=0.1)
    assert (row.portals, row.landslides_crossed, row.length_swelling) == (2, 0, 0)
    assert list(result.portals.chainage) == pytest.approx([40, 220], abs=0.1)
    # Two approach cuttings, each 10 m long and 3 m deep at its portal.
    assert row.cut_m3 == pytest.approx(2 * 10 * (10 * 3 / 2 + 1.5 * 3**2 / 3), rel=0.1)


def test_a_route_off_the_dem_keeps_its_row_and_has_no_rank(result):
    assert "off the DEM" in row_of(result, "Lost").status
    assert result.routes["rank"].isna().tolist() == [False, False, False, True]
    assert "weight_landslide" in result.report.text


def test_the_first_route_alone_has_stations_from_end_to_end(result):
    (first,) = result.routes[result.routes["rank"] == 1].itertuples()
    assert set(result.stations.route_id) == {first.route_id}
    assert result.stations.chainage.iloc[[0, -1]].tolist() == pytest.approx([0, first.length])


def test_a_bore_through_a_landslides_body_crosses_it(site):
    deep = layer(shapely.box(-75, -25, -30, 25), material=["clay"], depth=[15.0])
    inputs = {**site, "landslides": deep, "routes": lines(ROUTES["Tunnel"]), "step": 50}
    row = slopezone.compare_routes(**inputs, diameter=6).routes.iloc[0]
    assert row.landslides_crossed == 1
    assert 0 < row.length_landslide < row.length_tunnel


def test_a_route_that_never_comes_up_is_all_tunnel_and_is_warned_of(site):
    result = slopezone.compare_routes(**site, routes=lines([(150, 0, 50), (150, 100, 50)]))
    assert (result.routes.length_tunnel[0], result.routes.portals[0]) == pytest.approx((100, 0))
    assert "begins or ends underground" in result.report.text


def test_the_weights_decide_the_order(site):
    routes = lines([(150, 100), (150, 0)], [(-60, -10), (-60, 10)])
    free = dict.fromkeys(("weight_landslide", "weight_crossing", "weight_thrust"), 0)
    ranks = [
        list(slopezone.compare_routes(**site, routes=routes, **weights).routes["rank"])
        for weights in ({}, free)
    ]
    assert ranks == [[1, 2], [2, 1]]


def test_the_score_is_the_sum_of_each_weight_times_its_quantity(site):
    weights = {"length": 2, "tunnel": 3, "shallow_tunnel": 5, "portal": 700, "earthworks": 0.11}
    weights |= {"steep": 13, "swelling": 17, "landslide": 19, "crossing": 230, "thrust": 0.029}
    at_portal = layer(shapely.box(-100, -20, -70, 20), material=["clay"], depth=[6.0])
    result = slopezone.compare_routes(
        **site | {"landslides": at_portal, "step": 100},
        routes=lines([(-100, 0, 99), (100, 0, 101)]),
        diameter=6,
        water_depth=0,
        max_grade=0.005,
        swelling=SWELLING,
        **{f"weight_{name}": weight for name, weight in weights.items()},
        weight_flagged=0,
    )
    row = result.routes.iloc[0]
    quantities = (
        *(200, row.length_tunnel, row.length_shallow, 1, row.cut_m3 + row.fill_m3),
        *(200, row.length_swelling, row.length_landslide, 1, row.thrust_total),
    )
    assert min(quantities) > 0
    assert row.score == pytest.approx(np.dot([*weights.values()], quantities))
    assert (row.portals, row.portals_at_risk, row.grade_max) == pytest.approx((2, 1, 0.01))
    assert list(result.portals.zone) == ["landslide", "stable"]
    assert row.fos_min <= result.portals.fos[0] < 2 < result.portals.fos[1]


@pytest.mark.parametrize(
    ("limits", "zone", "weight"),
    [
        ({"unstable_fos": 1.2}, "unstable", 30),
        ({}, "conditional", 6),
        ({"required_fos": 1.1}, "conditional", 0.5),
    ],
)
def test_a_cut_whose_factor_is_1_15_is_scored_by_its_zone(site, limits, zone, weight):
    sand = [{"material": "sand", "unit_weight": 20, "cohesion": 0, "friction": 30}]
    inputs = site | limits | {"materials": sand, "landslides": None, "cut_slope": 2}
    inputs["min_depth"] = 0.2
    free = dict.fromkeys(("weight_earthworks", "weight_thrust", "weight_flagged"), 0)
    twice = lines(*[[(160, 0, 96), (160, 20, 96)]] * 2)
    routes = slopezone.compare_routes(**inputs, **free, routes=twice).routes
    assert (routes[f"length_{zone}"][0], routes.score[0]) == pytest.approx((20, 20 * (1 + weight)))
    assert list(routes["rank"]) == [1, 1]


@pytest.mark.parametrize(("cover", "length"), [(2, 2 * 3 / 0.3), (4, 0)])
def test_a_buried_stretch_is_a_tunnel_only_with_the_least_cover(site, cover, length):
    # The crown is 3 m under the ridge.
    inputs = site | {"landslides": None, "step": 100, "reach": 100, "half_width": 10}
    route = lines([(-25, 0, 124), (25, 0, 124)])
    routes = slopezone.compare_routes(**inputs, routes=route, diameter=6, tunnel_cover=cover).routes
    assert routes.length_tunnel[0] == pytest.approx(length, abs=0.5)


def test_a_failing_route_ranks_last_and_the_run_says_why(site):
    sand = [{"material": "sand", "unit_weight": 20, "cohesion": 0, "friction": 30}]
    inputs = site | {"materials": sand, "landslides": None, "cut_slope": 1, "step": 200}
    free = dict.fromkeys(
        ("weight_unstable", "weight_flagged", "weight_thrust", "weight_earthworks"), 0
    )
    routes = lines(
        [(160, 0, 96), (160, 20, 96)], [(160, 100, 100), (160, 130, 100)], name=["A", "B"]
    )
    result = slopezone.compare_routes(**inputs, **free, routes=routes, reach=100)
    assert result.routes.score[0] < result.routes.score[1]
    assert (list(result.routes["rank"]), "fails" in result.routes["flags"][0]) == ([2, 1], True)
    assert any(warning.startswith("A has the lowest score") for warning in result.warnings)
