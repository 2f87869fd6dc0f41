import numpy as np
import pytest
import rasterio
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from synthetic import ORIGIN, layer, lines, value_at, write_dem

import slopezone
from slopezone.algorithms.errors import InputError
from slopezone.algorithms.site.base_level import bowl

CLAY = [{"material": "clay", "unit_weight": 19, "cohesion": 10, "friction": 12}]
CIRCLE = shapely.Point(0, 0).buffer(60, 64)


def slope(x, y):
    return 200 - x / 4


def paraboloid(x, y):
    return 9 * (1 - (x**2 + y**2) / 60**2)


@pytest.fixture(scope="module")
def plane(tmp_path_factory):
    return write_dem(tmp_path_factory.mktemp("plane") / "dem.tif", slope, (131, 81), 2)


def test_a_round_slide_on_a_plane_is_a_paraboloid(plane):
    result = slopezone.slip_surface(dem=plane, landslides=layer(CIRCLE, depth=[9.0]))
    row = result.landslides.iloc[0]
    assert row.volume_m3 == pytest.approx(CIRCLE.area * 9 / 2, rel=0.04)
    assert (row.thickness_max, row.azimuth, row.length_m) == pytest.approx((9, 90, 120), rel=1e-3)
    assert (row.area_m2, row.thickness_mean) == pytest.approx((CIRCLE.area, 9 / 2), rel=0.04)
    assert row["flags"] == ""
    assert row.slip_dip == pytest.approx(np.degrees(np.arctan(1 / 4)), abs=0.1)
    assert value_at(result.thickness, 30, 0) == pytest.approx(paraboloid(30, 0), abs=0.2)
    assert value_at(result.slip_surface, 0, 0) == pytest.approx(191, abs=0.1)
    parts = result.parts.set_index("part")
    assert parts.centroid.x["head"] < parts.centroid.x["middle"] < parts.centroid.x["toe"]
    assert parts.area.sum() == pytest.approx(CIRCLE.area)
    assert parts.volume_m3.sum() == pytest.approx(row.volume_m3)


def test_the_thickness_raster_holds_the_volume_that_was_given(plane):
    result = slopezone.slip_surface(dem=plane, landslides=layer(CIRCLE, volume=[40_000]))
    cell = result.thickness.transform.a
    assert np.nansum(result.thickness.values) * cell**2 == pytest.approx(40_000, rel=0.01)
    assert result.landslides.fitted_to[0] == "volume"


def test_picks_from_a_paraboloid_give_it_back(plane):
    at = np.array([(-30, 10), (20, -25), (35, 20)])
    picks = layer(*shapely.points(at), depth=paraboloid(*at.T))
    result = slopezone.slip_surface(dem=plane, landslides=layer(CIRCLE), picks=picks)
    assert result.landslides.thickness_max[0] == pytest.approx(9, rel=0.03)


def test_the_surface_passes_through_picks_that_no_bowl_fits(plane):
    wanted = {(-30, 0): 12.0, (0, 20): 5.0, (30, 0): 3.0}
    table = [{"x": ORIGIN[1] + y, "y": ORIGIN[0] + x, "depth": d} for (x, y), d in wanted.items()]
    site = {"dem": plane, "landslides": layer(CIRCLE), "picks": table}
    with pytest.raises(InputError, match="swap_xy"):
        slopezone.slip_surface(**site)
    result = slopezone.slip_surface(**site, swap_xy=True)
    found = [value_at(result.thickness, *place) for place in wanted]
    assert found == pytest.approx(list(wanted.values()), abs=0.1)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.floats(0.0, 1.5))
def test_the_bowl_is_where_the_published_iteration_ends(seed, roughness):
    x, y = np.meshgrid(np.arange(-8, 9), np.arange(-6, 7))
    inside = (x / 7.5) ** 2 + (y / 5.5) ** 2 < 1
    ground = x / 2 + roughness * np.random.default_rng(seed).normal(size=x.shape)
    found = bowl(ground, inside, 8.0, np.max)
    level = ground - found.thickness

    def around(z):
        return sum(np.roll(z, step, axis) for step in (1, -1) for axis in (0, 1)) / 4

    tolerance = (around(level) - level)[found.thickness > found.least + 1e-3].mean()
    lowered = ground - found.least
    for _ in range(600):
        lowered = np.where(inside, np.minimum(lowered, around(lowered) - tolerance), ground)
    assert found.thickness.max() == pytest.approx(8)
    assert lowered == pytest.approx(level, abs=0.01)


@pytest.mark.parametrize(("crs", "unit", "cell"), [("EPSG:2286", 1200 / 3937, 2), (None, 1, 15)])
def test_the_raster_gives_zoning_the_factor_that_the_depth_gives(tmp_path, crs, unit, cell):
    dem = write_dem(
        tmp_path / "dem.tif",
        lambda x, y: (slope(x, y) + np.sin(x / 9) * np.cos(y / 13)) / unit,
        (150, 90),
        cell,
    )
    slides, axis = layer(CIRCLE, depth=[9.0]), lines([(-100, 5), (100, 5)])
    if crs:
        move = rasterio.Affine.scale(1 / unit) @ rasterio.Affine.translation(0, -4.8e6)
        with rasterio.open(dem, "r+") as file:
            file.transform, file.crs = move @ file.transform, crs
        for frame in (slides, axis):
            frame.geometry = frame.affine_transform(move.to_shapely())
            frame.set_crs(crs, allow_override=True, inplace=True)
    raster = slopezone.slip_surface(dem=dem, landslides=slides).slip_surface.save(
        tmp_path / "s.tif"
    )
    site = {"dem": dem, "materials": CLAY, "sections": axis}
    direct = slopezone.zoning(**site, landslides=slides).landslides.iloc[0]
    through = slopezone.zoning(**site, landslides=slides[["geometry"]], slip_surface=raster)
    for field in ("fos_spencer", "fos_maslov_berer", "depth"):
        assert through.landslides[field][0] == pytest.approx(direct[field], rel=0.01)


def test_a_slide_that_leaves_the_dem_keeps_its_shape_on_it(plane):
    off = shapely.Point(0, 70).buffer(60, 64)
    result = slopezone.slip_surface(dem=plane, landslides=layer(off, depth=[9.0]))
    assert value_at(result.thickness, 0, 78) == pytest.approx(paraboloid(0, 8), abs=0.2)
    assert "incomplete" in result.landslides["flags"][0]


def test_a_slide_with_no_surface_keeps_its_row(plane):
    slides = layer(CIRCLE, shapely.Point(100, 0).buffer(1), shapely.Point(900, 0).buffer(20))
    rows = slopezone.slip_surface(dem=plane, landslides=slides).landslides
    assert list(rows.volume_m3.isna()) == [False, True, True]
    assert "estimated_depth" in rows["flags"][0]
    assert "3 cells" in rows.status[1]
    assert "off the DEM" in rows.status[2]


def test_overlapping_and_very_deep_landslides_are_flagged(plane):
    slides = layer(CIRCLE, shapely.Point(60, 0).buffer(20), depth=[9.0, 25.0])
    rows = slopezone.slip_surface(dem=plane, landslides=slides).landslides
    assert list(rows["flags"]) == ["overlap", "overlap,very_deep"]


def test_a_pick_that_contradicts_its_neighbour_is_reported(plane):
    picks = layer(shapely.Point(0, 0), shapely.Point(0, 0), depth=[4.0, 10.0])
    row = slopezone.slip_surface(dem=plane, landslides=layer(CIRCLE), picks=picks).landslides.iloc[
        0
    ]
    assert row.pick_error == pytest.approx(3, abs=0.2)
    assert "pick_missed" in row["flags"]


def test_depths_may_all_be_negative_but_not_of_both_signs(plane):
    pair = shapely.Point(-60, 0).buffer(30), shapely.Point(60, 0).buffer(30)
    result = slopezone.slip_surface(dem=plane, landslides=layer(*pair, depth=[-4, -6]))
    assert list(result.landslides.thickness_max) == pytest.approx([4, 6])
    with pytest.raises(InputError, match="one sign"):
        slopezone.slip_surface(dem=plane, landslides=layer(*pair, depth=[-4, 6]))


def test_a_raster_of_depths_gives_the_outline_and_the_volume(plane, tmp_path):
    def depths(x, y):
        return np.where((abs(x) < 40) & (abs(y) < 20), -5.0, -9999)

    raster = write_dem(tmp_path / "depths.tif", depths, (100, 50), 10)
    row = slopezone.slip_surface(dem=plane, depths=raster).landslides.iloc[0]
    assert (row.geometry.area, row.volume_m3) == pytest.approx((80 * 40, 80 * 40 * 5))
    with pytest.raises(InputError, match="as mask"):
        slopezone.zoning(dem=plane, materials=CLAY, landslides=raster)


def test_a_surface_that_was_estimated_is_still_flagged_in_zoning(plane):
    made = slopezone.slip_surface(dem=plane, landslides=layer(CIRCLE))
    site = {"dem": plane, "materials": CLAY, "sections": lines([(-80, 0), (80, 0)])}
    result = slopezone.zoning(**site, landslides=made.landslides, slip_surface=made.slip_surface)
    assert "estimated_depth" in result.sections["flags"][0]


def test_depths_whose_band_names_feet_are_converted(plane, tmp_path):
    def feet(x, y):
        return np.maximum(paraboloid(x, y), 0) / 0.3048

    depths = write_dem(tmp_path / "depths.tif", feet, (131, 81), 2)
    with rasterio.open(depths, "r+") as file:
        file.units = ("ft",)
    result = slopezone.slip_surface(dem=plane, depths=depths)
    assert result.landslides.thickness_max[0] == pytest.approx(9, rel=0.02)
