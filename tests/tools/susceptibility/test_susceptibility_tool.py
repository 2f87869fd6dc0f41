"""Made hills, on which landslides are drawn by a known rule, and two real inventories."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from rasterio.warp import Resampling, calculate_default_transform, reproject
from synthetic import layer, value_at, write_dem

import slopezone
from slopezone.algorithms.errors import InputError

HALF, CELL = (300, 300), 10
X, Y = np.meshgrid(np.arange(-295.0, 300, CELL), np.arange(295.0, -300, -CELL))
BANDS = [shapely.box(-300, y, 300, y + 50) for y in range(-300, 300, 50)]


def hills(x, y):
    return 500 + 25 * np.sin(x / 47) * np.cos(y / 61) + 10 * np.sin((x + 2 * y) / 53)


def gradient(x, y):
    return np.hypot(hills(x + 10, y) - hills(x - 10, y), hills(x, y + 10) - hills(x, y - 10)) / 20


def in_clay(y):
    return (y + 300) // 50 % 3 == 0


def drawn(odds, count=150, seed=0):
    cells = np.random.RandomState(seed).choice(X.size, count, False, (odds / odds.sum()).ravel())
    return X.ravel()[cells], Y.ravel()[cells]


SLIDES = drawn(gradient(X, Y) ** 2 * np.where(in_clay(Y), 15, 1))
POINTS = layer(*shapely.points(*SLIDES))


def expected_auc(rule, slides=SLIDES, ground=True):
    free = ~np.isin(X + 1000 * Y, slides[0] + 1000 * slides[1]) & ground
    return (np.sign(rule(*slides)[:, None] - rule(X[free], Y[free])).mean() + 1) / 2


@pytest.fixture(scope="module")
def raster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hills")
    return lambda name, rule: write_dem(folder / f"{name}.tif", rule, HALF, CELL)


@pytest.fixture(scope="module")
def dem(raster):
    return raster("dem", hills)


def close(auc):
    """Rasters hold single precision, which ties a few more cells."""
    return pytest.approx(auc, abs=1e-4)


def scores_of(result):
    return result.scores.set_index("map")


def warned(result, text):
    return any(text in warning for warning in result.warnings)


@pytest.fixture(scope="module")
def scored(raster, dem):
    rules = {
        "fos": lambda x, y: np.minimum(0.5 / gradient(x, y), 1.5),
        "probability": lambda x, y: 1 - gradient(x, y),
        "mystery": lambda x, y: -gradient(x, y) * np.where(in_clay(y), 4, 1),
        "hours_to_failure": lambda x, y: np.where(gradient(x, y) > 0.5, 1 / gradient(x, y), np.nan),
        "west": lambda x, y: np.where(x < -100, gradient(x, y), np.nan),
        "creep": lambda x, y: np.where(
            np.isin(x + 1000 * y, SLIDES[0] + 1000 * SLIDES[1]), 9, np.nan
        ),
        "slope": lambda x, y: 0 * x,
    }
    maps = [raster(name, rule) for name, rule in rules.items()]
    return slopezone.susceptibility(dem=dem, inventory=POINTS, maps=maps)


def test_the_slope_angle_is_always_scored(scored):
    row = scores_of(scored).loc["slope"]
    assert row.auc == pytest.approx(expected_auc(gradient), abs=0.003)
    assert row.auc_low < row.auc < row.auc_high
    assert (row.landslides, row.coverage, row.auc_by_area) == (150, 100, pytest.approx(row.auc))


def test_a_factor_is_worse_where_it_is_low_and_its_cap_is_one_tie(scored):
    row = scores_of(scored).loc["fos"]
    expected = expected_auc(lambda x, y: np.maximum(gradient(x, y), 0.5 / 1.5))
    assert (row.worse, row.auc, row.verdict) == ("low", close(expected), "no_better")
    assert warned(scored, "fos does no better than the slope angle")


def test_a_map_that_is_wrong_is_not_turned_round(scored):
    assert scores_of(scored).auc["probability"] == close(1 - expected_auc(gradient))
    assert warned(scored, "probability ranks the ground backwards")


def test_a_map_of_unknown_kind_is_read_the_better_way_with_a_warning(scored):
    row = scores_of(scored).loc["mystery"]
    assert (row.worse, row.verdict) == ("low", "better")
    assert row.gain == pytest.approx(row.auc - row.auc_slope)
    assert warned(scored, "The name mystery does not tell")


def test_ground_that_never_fails_is_the_safest_and_not_left_out(scored):
    row = scores_of(scored).loc["hours_to_failure"]
    assert row.auc == close(expected_auc(lambda x, y: np.maximum(gradient(x, y), 0.5)))
    assert row.coverage == 100


def test_a_partial_map_is_scored_beside_the_slope_on_its_own_ground(scored):
    row, there = scores_of(scored).loc["west"], SLIDES[0] < -100
    expected = expected_auc(gradient, np.array(SLIDES)[:, there], X < -100)
    assert (row.auc, row.auc_slope) == pytest.approx((expected, expected), abs=0.005)
    assert (row.landslides, row.coverage) == (there.sum(), pytest.approx(33.3, abs=1))
    assert warned(scored, "west has too few values")


def test_a_map_that_exists_only_in_the_landslides_has_no_score_and_cannot_leak(scored):
    scores = scores_of(scored)
    assert np.isnan(scores.auc["creep"])
    assert "outside the landslides" in scores.status["creep"]
    best = expected_auc(lambda x, y: gradient(x, y) ** 2 * np.where(in_clay(y), 15, 1))
    assert best - 0.05 < scores.auc["susceptibility"] < best + 0.01


def test_a_map_that_takes_the_name_of_another_row_gets_a_number(scored):
    assert scores_of(scored).auc["slope (2)"] == pytest.approx(0.5)


def test_the_classes_share_out_the_area_and_the_landslides(scored):
    totals = scored.classes.groupby("map")[["area_share", "slide_share"]].sum()
    assert totals.values == pytest.approx(100)
    worst = scored.classes.query("map == 'fos'").iloc[0]
    shares = [100 * np.mean(gradient(*places) >= 0.5) for places in ((X, Y), SLIDES)]
    assert worst["values"] == "≤ 1"
    assert [worst.area_share, worst.slide_share] == pytest.approx(shares)


def test_the_zones_fill_the_dem_in_five_classes_and_none_is_stable(scored):
    zones = scored.zones
    assert set(zones.zone) == {"lowest", "low", "moderate", "high", "highest"}
    assert [zones.area_m2.sum(), zones.union_all().area] == pytest.approx([600**2] * 2)
    assert np.mean(scored.susceptibility.values > 0.95) == pytest.approx(0.06, abs=0.015)
    highest = scored.susceptibility.values > 0.95
    centres = layer(*shapely.points(X[highest], Y[highest]))
    assert centres.within(zones.query("zone == 'highest'").union_all()).all()
    assert scored.inventory["rank"].mean() == pytest.approx(scored.scores.auc.iloc[-1], abs=0.005)


def test_geology_that_decides_the_landslides_lifts_the_model_as_polygons_or_as_codes(raster, dem):
    names = ["<b>Clay" if number % 3 == 0 else "Rock" for number in range(12)]
    polygons, codes = layer(*BANDS, Lithology=names), raster("units", lambda x, y: 2 - in_clay(y))
    first, second = (
        slopezone.susceptibility(dem=dem, inventory=POINTS, geology=geology)
        for geology in (polygons, codes)
    )
    assert scores_of(first).verdict["susceptibility"] == "better"
    assert scores_of(first).gain["susceptibility"] > 0.1
    assert first.susceptibility.values == pytest.approx(second.susceptibility.values)
    assert "&lt;b&gt;Clay" in first.report.text


def test_a_shuffled_inventory_scores_about_a_half_and_its_map_is_disowned(dem):
    result = slopezone.susceptibility(
        dem=dem, inventory=layer(*shapely.points(*drawn(1 + 0 * X, 400)))
    )
    assert list(result.scores.auc) == pytest.approx([0.5, 0.5], abs=0.04)
    assert "cannot be told from chance" in result.warnings[0]


def test_a_map_that_repeats_the_inventory_makes_a_perfect_model_and_is_suspected(raster, dem):
    marks = raster("hazard", lambda x, y: np.isin(x + 1000 * y, SLIDES[0] + 1000 * SLIDES[1]))
    result = slopezone.susceptibility(dem=dem, inventory=marks, maps=[marks])
    assert list(result.scores.auc[1:]) == pytest.approx([1, 1], abs=0.001)
    assert "all but repeats the inventory" in result.warnings[0]


def test_an_inventory_of_one_corner_is_doubted_unless_that_is_the_area(dem):
    corner = shapely.box(110, 110, 300, 300)
    points = layer(*shapely.points(*drawn(1.0 * shapely.contains_xy(corner, X, Y), 40)))
    for area, doubted in ((None, True), (layer(corner), False)):
        result = slopezone.susceptibility(dem=dem, inventory=points, area=area)
        assert warned(result, "a small part of the study area") == doubted


def test_a_large_landslide_counts_once_and_one_smaller_than_a_cell_counts_too(dem):
    gentle = shapely.box(-300, 200, 300, 300)
    small = [point.buffer(1) for point in shapely.points(SLIDES[0] + 3, SLIDES[1]) if point.y < 200]
    dissolved = layer(shapely.MultiPolygon([gentle, *small]))
    row = scores_of(slopezone.susceptibility(dem=dem, inventory=dissolved)).loc["slope"]
    expected = expected_auc(gradient, np.array(SLIDES)[:, SLIDES[1] < 200], Y < 200)
    assert (row.landslides, row.auc) == (len(small) + 1, pytest.approx(expected, abs=0.006))
    assert row.auc_by_area < expected - 0.08


def test_only_the_area_is_scored_but_all_of_the_dem_is_ranked(raster):
    holed = raster("holed", lambda x, y: np.where(np.hypot(x - 200, y) < 40, np.nan, hills(x, y)))
    result = slopezone.susceptibility(
        dem=holed, inventory=POINTS, area=layer(shapely.box(-300, -300, 0, 300))
    )
    there = np.array(SLIDES)[:, SLIDES[0] < 0]
    assert result.scores.auc[0] == pytest.approx(expected_auc(gradient, there, X < 0), abs=0.005)
    assert warned(result, f"left out: {150 - there.shape[1]} of 150")
    assert (np.isnan(result.susceptibility.values) == (np.hypot(X - 200, Y) < 40)).all()
    assert 0 < value_at(result.susceptibility, 245, 5) < 1


@pytest.mark.parametrize(("crs", "unit"), [("EPSG:4326", "m"), ("EPSG:3857", "ft")])
def test_degrees_and_feet_give_the_scores_and_slopes_of_true_metres(
    scored, dem, tmp_path, crs, unit
):
    with rasterio.open(dem) as source:
        place = calculate_default_transform(source.crs, crs, 60, 60, *source.bounds)
        profile = source.profile | dict(zip(("transform", "width", "height"), place))
        heights = source.read(1) / (0.3048 if unit == "ft" else 1)
        with rasterio.open(
            tmp_path / "dem.tif", "w", **profile | {"crs": crs, "nodata": -9999}
        ) as file:
            where = {"src_transform": source.transform, "src_crs": source.crs}
            reproject(heights, rasterio.band(file, 1), resampling=Resampling.cubic, **where)
    result = slopezone.susceptibility(dem=tmp_path / "dem.tif", inventory=POINTS, z_unit=unit)
    assert result.scores.auc[0] == pytest.approx(scored.scores.auc[0], abs=0.02)
    least = float(result.classes["values"][0].split()[0])
    assert least == pytest.approx(np.degrees(np.arctan(np.quantile(gradient(X, Y), 0.95))), abs=1.5)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"inventory": POINTS[:4]}, "4 of 4. A test needs at least 5"),
        ({"inventory": POINTS.translate(5000)}, "0 of 150"),
        ({"inventory": layer(*[shapely.Point(1, 1)] * 9)}, "too close together"),
        ({"inventory": layer(*BANDS)}, "hardly any ground but the landslides"),
        ({"inventory": layer(shapely.LineString([(0, 0), (9, 9)]))}, "no polygons and no closed"),
        ({"geology": layer(*BANDS)}, "geology_field"),
    ],
)
def test_an_inventory_that_cannot_be_tested_is_refused_with_the_reason(dem, inputs, message):
    with pytest.raises(InputError, match=message):
        slopezone.susceptibility(**{"dem": dem, "inventory": POINTS} | inputs)


def test_out_of_fold_the_model_beats_the_slope_angle_at_kvam(shared_data):
    folder = shared_data / "kvam_2011_inventory"
    result = slopezone.susceptibility(
        dem=folder / "dem.asc", inventory=folder / "source.asc", crs="EPSG:25833"
    )
    row = scores_of(result).loc["susceptibility"]
    assert row.landslides == 14
    assert row.gain > 0.05


def test_out_of_fold_the_model_beats_the_slope_angle_in_part_of_balakot(shared_data, tmp_path):
    folder, window = shared_data / "balakot_inventory", rasterio.windows.Window(250, 400, 250, 250)
    with rasterio.open(folder / "AW3D30.tif") as source:
        size = {"width": 250, "height": 250, "transform": source.window_transform(window)}
        with rasterio.open(tmp_path / "dem.tif", "w", **source.profile | size) as part:
            part.write(source.read(window=window))
            slides = gpd.read_file(folder / "landslides.shp", bbox=tuple(part.bounds))
    result = slopezone.susceptibility(
        dem=tmp_path / "dem.tif", inventory=slides, geology=folder / "Geology.shp"
    )
    assert scores_of(result).verdict["susceptibility"] == "better"
