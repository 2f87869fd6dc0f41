import math

import numpy as np
import pytest
import shapely
from held_slides import CLAY, GRAVEL, ROCK, SLIP, bowl_site, slab_site
from synthetic import ORIGIN, layer, lines, value_at, write_dem

import slopezone


@pytest.fixture(scope="module")
def bowl(tmp_path_factory):
    cover = layer(shapely.box(-90, -60, 90, 60), material=["clay"], thickness=[3.0])
    return {**bowl_site(tmp_path_factory.mktemp("bowl")), "geology": cover}


@pytest.fixture(scope="module", params=["buttress", "unloading"])
def works(request, bowl):
    return slopezone.berm(**bowl, kind=request.param, required_fos=1.2)


def test_the_new_site_given_to_zoning_just_reaches_the_required_factor(bowl, works):
    names = ("dem", "slip_surface", "water_table", "geology")
    built = {**bowl, **{name: getattr(works, name) for name in names}, "water_depth": None}
    slide, row = (
        slopezone.zoning(**built, area=bowl["landslides"]).landslides.iloc[0],
        works.berms.iloc[0],
    )
    assert (row.status, row.reached) == ("ok", True)
    assert row.fos_before < 1.15
    assert 1.2 <= row.fos_after < 1.23
    assert 1.2 <= slide.fos < 1.26


def test_fill_lies_on_the_toe_and_cut_on_the_head_and_the_volume_is_the_dem_s_change(works):
    row, x = works.berms.iloc[0], np.arange(-89, 90, 2)
    change = works.dem.values - (100 - x / 4.5)
    sign = 1 if row.kind == "buttress" else -1
    assert sign * change.sum() * 4 == pytest.approx(row.volume_m3, rel=1e-3)
    assert row.area_m2 == pytest.approx(4 * np.isfinite(works.earthworks.values).sum(), rel=0.02)
    assert np.nansum(works.earthworks.values) == pytest.approx(change.sum(), rel=1e-3)
    assert sign * (row.geometry.centroid.x - ORIGIN[0]) > 5


def test_the_slip_surface_the_water_and_the_base_of_the_cover_stay_where_they_were(works):
    assert value_at(works.slip_surface, 1, 1) == pytest.approx(100 - 1 / 4.5 - 6, abs=0.05)
    row, column = np.unravel_index(np.nanargmax(abs(works.earthworks.values)), (60, 90))
    x, y = 2 * column - 89, 59 - 2 * row
    assert value_at(works.water_table, x, y) == pytest.approx(100 - x / 4.5 - 4.5, abs=1e-3)
    covers = works.geology[works.geology.intersects(shapely.Point(ORIGIN + np.array([x, y])))]
    assert value_at(works.dem, x, y) - covers.thickness.sum() == pytest.approx(
        97 - x / 4.5, abs=0.5
    )


def test_works_that_cannot_reach_the_factor_say_so_and_change_nothing(bowl):
    result = slopezone.berm(**bowl, required_fos=2, max_height=2, face_angle=30)
    assert result.berms.status[0].startswith("not feasible")
    assert result.dem is None


def test_the_friction_load_of_a_slab_follows_formula_8_1(tmp_path):
    slab = slab_site(tmp_path, 12, 5, 40, [ROCK, CLAY, SLIP])
    row = slopezone.berm(**slab, max_height=0.5, face_angle=30).berms.iloc[0]
    weight, dip, friction = 19 * 5 * 80, math.radians(12), math.tan(math.radians(11))
    resisting = weight * math.cos(dip) * friction + 4 * 80 / math.cos(dip)
    expected = (weight * math.sin(dip) - resisting / 1.3) / friction
    assert (row.material, row.feasible) == ("clay", False)
    assert row.friction_load == pytest.approx(expected, rel=0.02)


def test_a_slide_that_is_strong_enough_gets_no_works(bowl):
    row = slopezone.berm(**bowl, required_fos=0.8).berms.iloc[0]
    assert (row.reached, row["flags"]) == (True, "not_needed")


@pytest.mark.parametrize("toe", [[(0.125, -10), (0.125, 10)], [(0.125, 10), (0.125, -10)]])
def test_a_filter_berm_has_the_publication_s_wedge_and_stands_only_at_its_repose(tmp_path, toe):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: np.clip(x - 0.125, 0, 8), (16, 24), 0.25)
    result = slopezone.berm(
        dem=dem,
        materials=[ROCK, GRAVEL],
        kind="filter",
        toe=lines(toe),
        seepage_height=2.75,
        fill_material="gravel",
        min_depth=0.3,
    )
    row = result.berms.iloc[0]
    assert (row.height, row.base_width) == pytest.approx((3.3, 2.416), rel=0.01)
    assert np.nansum(result.earthworks.values[96]) * 0.25 == pytest.approx(
        3.3 * 2.416 / 2, rel=0.02
    )
    assert value_at(result.dem, 1.125, 0) == pytest.approx(
        3.3 - 2.3 * math.tan(math.pi / 6), abs=0.02
    )
    assert 0.99 < row.fos_after < 1.3
    assert "flatter" in row.status


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"kind": "filter"}, "seepage_height"),
        ({"seepage_height": 2}, "Set kind to filter"),
        ({"fill_material": "gravle"}, "gravel"),
        ({"area": layer(shapely.box(60, 0, 70, 10))}, "touches no landslide"),
        ({"max_depth": 0.5}, "less than min_depth"),
        ({"landslides": None}, "landslides is missing"),
    ],
)
def test_a_berm_without_what_it_needs_is_refused(bowl, settings, message):
    with pytest.raises(slopezone.InputError, match=message):
        slopezone.berm(**{**bowl, **settings})


def test_the_bedrock_stays_where_it_was_under_a_berm(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: np.clip(x, 0, 8), (16, 12), 0.5)
    site = {"dem": dem, "materials": [ROCK, GRAVEL], "soil_depth": 7, "fill_material": "gravel"}
    result = slopezone.berm(**site, kind="filter", toe=lines([(0, -4), (0, 4)]), seepage_height=3)
    fill = np.nan_to_num(result.earthworks.values)
    assert fill.max() > 0.5
    assert result.soil_depths.values == pytest.approx(7 + fill, abs=0.01)
