"""Swelling clay in the ground: under a road, through the seasons, and in a slope."""

import numpy as np
import pytest
import shapely
from synthetic import layer, lines, value_at, write_dem, zone_at

import slopezone
from slopezone import InputError

SOILS = [
    {"material": "clay", "unit_weight": 19, "cohesion": 40, "friction": 20},
    {"material": "sand", "unit_weight": 19, "cohesion": 30, "friction": 35},
]
SAND = {"material": "sand", "swell_class": "non-swelling"}
CLAY = {
    "material": "clay",
    "swell_class": "medium",
    "swell_pressure": 186.8,
    "swell_index": 0.07109,
    "least_load": 25,
}
SEASONS = {
    "material": "clay",
    "alpha_v": 1,
    "w_amp": 0.05,
    "k_w": 1e-7,
    "w_mean": 0.3,
    "w_cr": 0.28,
}
SWOLLEN = {"material": "clay", "cohesion_swollen": 4, "friction_swollen": 12, "crack_depth": 3}
EVERYWHERE = shapely.box(-999, -999, 999, 999)
TEN = np.radians(10)


def cover(material, thickness, shape=EVERYWHERE):
    return layer(shape, material=[material], thickness=[thickness])


@pytest.fixture(scope="module")
def dems(tmp_path_factory):
    folder = tmp_path_factory.mktemp("swelling")
    return {
        "level": write_dem(folder / "level.tif", lambda x, y: 100 + 0 * x, (110, 40), 2),
        "gentle": write_dem(folder / "gentle.tif", lambda x, y: x * np.tan(TEN), (20, 20), 2),
        "long": write_dem(
            folder / "long.tif", lambda x, y: np.clip(x, -150, 150) / 3, (250, 30), 5
        ),
    }


def road(dems, start, end=None, swelling=(CLAY, SAND), **site):
    route = lines([(-100, 0, start), (100, 0, end or start)])
    given = {"dem": dems["level"], "materials": SOILS, "pavement_load": 20, "fill_material": "sand"}
    return slopezone.swelling_route(route=route, swelling=list(swelling), **given | site)


def test_a_cut_into_clay_heaves_by_the_sum_of_its_sublayers(dems):
    row = road(dems, 97, geology=cover("sand", 2)).segments.iloc[3]
    assert (row.exposure, row.swell_class, row.cover, row.load) == ("exposed", "medium", 0, 20)
    assert row.heave == pytest.approx(0.130, rel=0.005)
    assert row.cover_needed == pytest.approx((186.8 - 20) / 19)


def test_a_descending_road_finds_the_clay_covered_then_thinly_covered_then_bare(dems):
    result = road(dems, 100, 90, geology=cover("sand", 6))
    segments, total = result.segments, result.routes.iloc[0]
    assert list(dict.fromkeys(segments.exposure)) == ["covered", "thin_cover", "exposed"]
    assert (total.length_thin_cover, total.length_exposed) == pytest.approx((60, 80), abs=2)
    assert total.length_medium == pytest.approx(140, abs=2)
    assert list(segments.chainage_from) == [0, *segments.chainage_to[:-1]]
    assert segments.chainage_to.max() == total.length == pytest.approx(200)
    assert segments.heave.is_monotonic_increasing


def test_the_cover_that_is_asked_for_stops_the_heave(dems):
    needed = road(dems, 100).segments.cover_needed[0]
    thin, enough = (road(dems, 100 + needed + more, wetting_depth=15) for more in (-0.5, 0.01))
    assert (thin.segments.exposure[0], enough.segments.exposure[0]) == ("thin_cover", "covered")
    assert thin.routes.heave[0] > enough.routes.heave[0] == 0


def test_a_thin_seam_in_a_cut_slope_is_exposed_but_does_not_lift_the_road(dems):
    row = road(dems, 90, material="sand", geology=cover("clay", 0.3)).segments.iloc[3]
    assert (row.exposure, row["flags"], row.heave) == ("exposed", "bare_cut_slope", 0)


def test_ground_of_unknown_swelling_is_not_taken_as_safe(dems):
    result = road(dems, 99, swelling=[CLAY], material="sand")
    assert set(result.segments.exposure) == {"unknown"}
    assert result.segments.heave.isna().all()
    assert value_at(result.cost, 0, 0) > 0
    assert any("sand" in warning for warning in result.warnings)


def test_a_clay_with_no_curve_has_no_heave_rather_than_none(dems):
    row = road(dems, 99, swelling=[{"material": "clay", "swell_class": "strong"}]).segments.iloc[0]
    assert np.isnan(row.heave)
    assert "heave_unknown" in row["flags"]


def test_the_load_on_covered_clay_is_the_pavement_the_fill_and_the_cover(dems):
    row = road(dems, 100.5, geology=cover("sand", 2), step=50).segments.iloc[0]
    assert (row.cover, row.load) == pytest.approx((2.5, 20 + 19 * 2.5))
    assert (row.chainage_to, row.fill_depth, row.cut_depth) == pytest.approx((50, 0.5, 0))
    assert (row.exposure, row["flags"], row.heave_across) == ("thin_cover", "", 0)


def test_clay_under_one_side_of_the_roadbed_counts_for_all_of_it(dems):
    clay = layer(shapely.box(-999, 1, 999, 99), material=["clay"])
    assert set(road(dems, 100, material="sand", geology=clay).segments.exposure) == {"exposed"}


def side_hill(dems, level, heading=1, **site):
    """A roadbed 10 m wide along a contour of the slope of 10°."""
    route = lines([(0, -10 * heading, level), (0, 10 * heading, level)])
    given = {"dem": dems["gentle"], "materials": SOILS, "fill_material": "sand", "width": 10}
    return slopezone.swelling_route(route=route, swelling=[CLAY, SAND], **given, **site).segments


def test_a_roadbed_half_in_cut_is_exposed_and_heaves_unevenly(dems):
    segments = side_hill(dems, 0)
    assert list(segments.exposure) == ["exposed"]
    assert "bare_roadbed" in segments["flags"][0]
    assert 0 < segments.heave_across[0] < segments.heave[0]


@pytest.mark.parametrize("heading", [1, -1])
@pytest.mark.parametrize(("cut_slope", "exposure"), [(1.5, "exposed"), (0.5, "none")])
def test_clay_beside_the_road_is_exposed_if_the_cut_slope_reaches_it(
    dems, heading, cut_slope, exposure
):
    # The two cut slopes meet the ground 8.8 m and 6.0 m from the centreline.
    clay = layer(shapely.box(7, -99, 8, 99), material=["clay"])
    segments = side_hill(dems, -1, heading, cut_slope=cut_slope, material="sand", geology=clay)
    assert list(segments.exposure) == [exposure]


def test_a_routes_lengths_are_summed_by_class(dems):
    names = ["weak", "strong", "unclassed", "unknown"]
    strips = [shapely.box(x, -99, x + 40, 99) for x in (-80, -40, 0, 40)]
    route = road(
        dems,
        100,
        swelling=[SAND, *({"material": name, "swell_class": name} for name in names[:3])],
        materials=[SOILS[1], *({**SOILS[0], "material": name} for name in names)],
        geology=layer(*strips, material=names),
    ).routes.iloc[0]
    assert [route[f"length_{name}"] for name in names] == pytest.approx([40] * 4, abs=2)
    assert np.isnan(route.heave)


def test_a_deeper_likely_cut_makes_buried_clay_cost_more(dems):
    cost = road(dems, 100, geology=cover("sand", 6), cut_depth=9).cost
    assert value_at(cost, 0, 0) == pytest.approx(2 * (1 - 6 / (9 + 3)))


def test_cost_fades_with_cover(dems):
    strips = [shapely.box(x, -99, x + 20, 99) for x in (0, 20)]
    cost = road(dems, 100, geology=layer(*strips, material=["sand"] * 2, thickness=[3, 7])).cost
    assert [value_at(cost, x, 0) for x in (-1, 1, 19, 21, 41)] == pytest.approx([2, 1, 1, 0, 2])


def test_find_route_goes_round_the_costly_clay(dems, tmp_path):
    clay = shapely.box(-40, -15, 40, 15)
    site = {"material": "sand", "geology": layer(clay, material=["clay"]), "materials": SOILS}
    slopezone.swelling_route(dem=dems["level"], swelling=[CLAY, SAND], out=tmp_path, **site)
    ends = layer(shapely.Point(-100, 0), shapely.Point(100, 0))
    found = slopezone.find_route(dem=dems["level"], points=ends, costs=[tmp_path / "cost.tif"])
    assert found.route.geometry[0].intersection(layer(clay).geometry[0]).length < 5


def test_a_landslides_body_counts_as_its_own_material(dems):
    slide = layer(shapely.Point(0, 0).buffer(12), material=["clay"], depth=[3])
    given = {"dem": dems["gentle"], "materials": SOILS, "material": "sand", "landslides": slide}
    cost = slopezone.swelling_route(swelling=[CLAY, SAND], **given).cost
    assert [value_at(cost, x, 0) for x in (0, 17)] == [2, 0]


def test_seasonal_rasters_have_the_values_of_the_formulas_to_the_dems_edge(dems):
    clay = cover("clay", 4 / np.cos(TEN))
    result = slopezone.seasonal_creep(
        dem=dems["gentle"], materials=SOILS, material="sand", geology=clay, swelling=[SEASONS, SAND]
    )
    expected = {"crack_depth": 0.918, "heave": 0.0717, "creep": 17.35, "creep_published": 4.41}
    for name, value in expected.items():
        assert getattr(result, name).values == pytest.approx(value, rel=0.005)


def test_covered_clay_is_masked_and_observed_cracks_override(dems):
    result = slopezone.seasonal_creep(
        dem=dems["level"],
        materials=SOILS,
        geology=cover("sand", 1, shapely.box(0, -99, 999, 99)),
        swelling=[{**SEASONS, "crack_depth": 3.5}, SAND],
    )
    assert (value_at(result.crack_depth, -9, 0), value_at(result.creep, -9, 0)) == (3.5, 0)
    assert np.isnan(value_at(result.heave, 9, 0))


def test_a_drought_deepens_the_cracks(dems):
    clay = {**SEASONS, "w_amp": 0.1, "w_cr": 0.27}
    site = {
        "dem": dems["level"],
        "materials": SOILS,
        "material": "sand",
        "geology": cover("clay", 3),
    }
    result = slopezone.seasonal_creep(swelling=[clay, SAND], drought=90, **site)
    assert value_at(result.crack_depth, 0, 0) == pytest.approx(1.293, abs=0.001)
    assert any("three damping depths" in warning for warning in result.warnings)


def zoning(dems, **given):
    return slopezone.zoning(dem=dems["long"], sections=lines([(-140, 0), (140, 0)]), **given)


def infinite_slope(cohesion, friction, depth):
    angle = np.arctan(1 / 3)
    return cohesion / (19 * depth * np.sin(angle) * np.cos(angle)) + 3 * np.tan(
        np.radians(friction)
    )


def test_a_slope_that_passes_on_natural_strength_fails_in_its_swollen_layer(dems):
    natural = zoning(dems, materials=SOILS)
    swollen = zoning(dems, materials=SOILS, swelling=[SWOLLEN, SAND])
    assert natural.sections.fos[0] > 1.3
    assert swollen.sections.fos[0] == pytest.approx(infinite_slope(4, 12, 3), rel=0.04)
    assert swollen.sections.depth[0] == pytest.approx(3, abs=0.05)
    zone = zone_at(swollen, 0, 0)
    assert (zone.zone, "swelling_failure" in zone["flags"]) == ("unstable", True)


def test_buried_clay_slides_on_its_softened_top(dems):
    result = zoning(dems, materials=SOILS, geology=cover("sand", 4), swelling=[SWOLLEN, SAND])
    row = result.sections.iloc[0]
    assert row.depth == pytest.approx(4.05, abs=0.02)
    assert infinite_slope(4, 12, 4.05) < row.fos < 1.2
    assert "swelling_failure" in row["flags"]


def test_a_sand_slope_and_a_clay_slope_on_one_line_each_keep_their_own_factors(tmp_path):
    dem = write_dem(
        tmp_path / "dem.tif",
        lambda x, y: np.interp(x, [-150, -130, 0, 90], [0, 15, 15, 45]),
        (250, 30),
        5,
    )
    site = {
        "dem": dem,
        "materials": [{**SOILS[1], "cohesion": 0, "friction": 25}, {**SOILS[0], "cohesion": 90}],
        "geology": layer(shapely.box(-50, -99, 999, 99), material=["clay"]),
        "swelling": [{**SWOLLEN, "crack_depth": 1.5, "cohesion_swollen": 8}, SAND],
        "kh": 0.1,
    }
    both, alone = (
        slopezone.zoning(sections=lines([(start, 0), (150, 0)]), **site) for start in (-200, -40)
    )
    assert value_at(both.fos, -140, 0) == pytest.approx(np.tan(np.radians(25)) / 0.75, rel=0.05)
    assert value_at(both.fos_seismic, 45, 0) == pytest.approx(
        alone.sections.fos_seismic[0], rel=0.05
    )


def test_a_slope_with_no_such_clay_is_unchanged(dems):
    site = {"materials": SOILS, "material": "sand"}
    with_table = zoning(dems, swelling=[SWOLLEN, SAND], **site)
    assert with_table.sections.model[0] == zoning(dems, **site).sections.model[0]


def test_the_swollen_section_gives_the_same_factor_from_its_file(dems, tmp_path):
    sand = layer(shapely.box(0, -99, 999, 99), material=["sand"])
    row = zoning(dems, materials=SOILS, geology=sand, swelling=[SWOLLEN, SAND]).sections.iloc[0]
    assert '"dry"' in row.model
    (tmp_path / "section.json").write_text(row.model)
    assert slopezone.section(file=tmp_path / "section.json").checks.fos.min() == pytest.approx(
        row.fos, rel=0.002
    )


@pytest.mark.parametrize(
    ("clay", "message"),
    [
        ({**SWOLLEN, "crack_depth": None}, "crack_depth"),
        ({**SWOLLEN, "friction_swollen": None}, "both"),
        ({**SEASONS, "w_cr": 0.35}, "any depth"),
        ({**SEASONS, "w_amp": 5}, "unit"),
        ({**CLAY, "swell_class": "huge"}, "weak"),
        ({**CLAY, "swell_pressure": 0.19}, "MPa"),
        ({**CLAY, "material": "cley"}, "nearest"),
        ({"material": "clay", "colour": "grey"}, "swell_class"),
    ],
)
def test_a_bad_swelling_table_is_refused(dems, clay, message):
    with pytest.raises(InputError, match=message):
        zoning(dems, materials=SOILS, swelling=[clay])


def test_the_seasons_have_no_defaults(dems):
    with pytest.raises(InputError, match="no defaults"):
        slopezone.seasonal_creep(dem=dems["level"], materials=SOILS, swelling=[CLAY])


def test_rigid_bedrock_is_known_not_to_swell(dems):
    given = {"dem": dems["level"], "materials": SOILS[:1], "swelling": [CLAY], "soil_depth": 0}
    result = slopezone.swelling_route(**given, route=lines([(-50, 0), (50, 0)]))
    assert "Rigid bedrock" not in result.report.text
    assert "along 0 m and thinly covered along 0 m; 0 m are not known" in result.report.text
