"""Routes over planes, where the shortest length at a grade is known."""

import geopandas
import numpy as np
import pytest
import shapely
from synthetic import ORIGIN, layer, write_dem

import slopezone

WHOLE = shapely.box(-300, -200, 300, 200)
SLIDE = shapely.box(-60, -40, 60, 40)
STABLE = layer(WHOLE, zone=["stable"])


def plane(tmp_path, slope, azimuth=0):
    east, north = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))

    def height(x, y):
        return 500 + slope * (x * east + y * north)

    return write_dem(tmp_path / "dem.tif", height, (300, 200), 5), height


def find(dem, places=((1, -120), (0, 120)), **more):
    points = layer(*map(shapely.Point, places))
    return slopezone.find_route(
        dem=dem, points=points, **{"zones": STABLE, "alternatives": 0} | more
    )


def local(line):
    return shapely.transform(shapely.force_2d(line), lambda points: points - ORIGIN)


def steepest_on(height, line):
    x, y = shapely.get_coordinates(local(line).segmentize(2)).T
    return (np.abs(np.diff(height(x, y))) / np.hypot(np.diff(x), np.diff(y))).max()


def around(shape, zone, flags=""):
    return layer(shape, WHOLE.difference(shape), zone=[zone, "stable"], flags=[flags, ""])


def test_on_a_15_percent_slope_routes_avoid_the_slide_and_keep_the_grade(tmp_path):
    dem, height = plane(tmp_path, 0.15)
    result = find(dem, zones=around(SLIDE, "landslide"), min_radius=0, alternatives=2)
    routes = result.route
    for line in routes.geometry:
        assert not local(line).intersects(SLIDE)
        assert steepest_on(height, line) <= 0.08 + 1e-5
    assert 450 <= routes.geometry[0].length <= 1.06 * 450
    assert routes.cost.is_monotonic_increasing
    assert routes.geometry[0].hausdorff_distance(routes.geometry[1]) > 100
    assert "Side by side" in result.report.text


@pytest.mark.parametrize("azimuth", [0, 20, 45])
def test_a_steep_slope_is_climbed_in_long_traverses(tmp_path, azimuth):
    dem, height = plane(tmp_path, 0.7, azimuth)
    (line,) = find(dem, ((0, -60), (0, 60)), min_radius=0).route.geometry
    least = (height(0, 60) - height(0, -60)) / 0.08
    headings = np.diff(shapely.get_coordinates(line), axis=0)
    assert steepest_on(height, line) <= 0.08 + 1e-5
    assert least <= line.length <= 1.35 * least
    assert ((headings[1:] * headings[:-1]).sum(axis=1) < 0).sum() <= 5


def least_radius(line):
    steps = np.diff(shapely.get_coordinates(line) @ (1, 1j))
    turns = np.abs(np.angle(steps[1:] / steps[:-1]))
    return 1 / (2 * turns / (np.abs(steps[1:]) + np.abs(steps[:-1]))).max()


@pytest.mark.parametrize(
    ("slope", "limits", "radius", "grade"),
    [
        (0.15, {"min_radius": 30}, 30, 0.08),
        (0.4, {}, 15, 0.08),
        (0.08, {"road_class": "collector"}, 150, 0.07),
    ],
)
def test_bends_keep_their_radius_and_the_profile_its_grade(tmp_path, slope, limits, radius, grade):
    dem, height = plane(tmp_path, slope)
    route = find(dem, ((1, -180), (0, 180)), **limits, cell_size=10, no_go=layer(SLIDE)).route
    (line,) = route.geometry
    x, y, z = shapely.get_coordinates(line, include_z=True).T
    assert radius <= least_radius(line) == pytest.approx(route.radius_min[0], rel=0.01)
    assert (np.abs(np.diff(z)) / np.hypot(np.diff(x), np.diff(y))).max() <= grade + 1e-6
    assert z[[0, -1]] == pytest.approx([height(1, -180), height(0, 180)], abs=1e-3)
    assert not local(line).intersects(SLIDE)


def test_a_turn_on_the_spot_is_called_out(tmp_path):
    result = find(plane(tmp_path, 0)[0], ((0, 0), (100, 0), (0, 20)), min_radius=0, cell_size=20)
    assert "sharp_turn" in result.route["flags"][0]
    assert any("no lorry" in warning for warning in result.warnings)


def test_where_no_bend_fits_the_default_says_so_and_a_stated_radius_is_refused(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 100, (40, 40), 10)
    places = (0, 0), (12, 0), (12, 12), (0, 12)
    assert "no room for bends of 15 m" in find(dem, places, cell_size=20).warnings[0]
    with pytest.raises(slopezone.InputError, match="bends of 60 m"):
        find(dem, places, cell_size=20, design_speed=40)


def test_a_side_hill_road_costs_its_length_and_its_two_triangles(tmp_path):
    places, weight = ((-100, 10), (100, 10)), 0.1
    result = find(plane(tmp_path, 0.3)[0], places, cell_size=20, width=8, weight_earthworks=weight)
    triangle = 4**2 * 0.3 / (2 * (1 - 1.5 * 0.3))
    route = result.route.iloc[0]
    assert (route.cut_m3, route.fill_m3) == pytest.approx([200 * triangle] * 2, rel=0.01)
    assert route.cost == pytest.approx(200 * (1 + weight * 2 * triangle), rel=0.01)
    assert result.cost.values == pytest.approx(np.full((20, 30), route.cost / 200), rel=0.01)


def test_dear_earthworks_take_the_road_off_a_side_hill(tmp_path):
    dem = write_dem(
        tmp_path / "dem.tif",
        lambda x, y: 100 + 0.5 * y.clip(-20, 20) * np.clip(2 - np.abs(x) / 60, 0, 1),
        (160, 80),
        8,
    )
    free, dear = (
        find(dem, ((-150, 0), (150, 0)), weight_earthworks=weight).route.iloc[0]
        for weight in (0, 0.2)
    )
    assert free["length"] == pytest.approx(300)
    assert dear.cut_m3 + dear.fill_m3 < 0.3 * (free.cut_m3 + free.fill_m3)


def test_the_red_butte_road_is_found_again(shared_data):
    folder = shared_data / "red_butte_road"
    road = geopandas.read_file(folder / "red_butte_road.geojson")
    ends = road.boundary.explode().reset_index(drop=True)
    routes = slopezone.find_route(folder / "red_butte_dem.tif", points=ends, alternatives=0).route
    assert least_radius(routes.geometry[0]) >= 15
    assert routes["length"][0] == pytest.approx(road.length.sum(), rel=0.2)


def test_level_ground_is_crossed_straight_through_the_waypoints(tmp_path):
    places = (-200, -101), (33, 77), (150, -20)
    (line,) = find(plane(tmp_path, 0)[0], places, min_radius=0).route.geometry
    assert shapely.get_coordinates(local(line)) == pytest.approx(np.array(places))


@pytest.mark.parametrize(("zone", "flags"), [("unassessed", ""), ("stable", "runout")])
def test_unassessed_and_flagged_ground_is_not_free(tmp_path, zone, flags):
    (line,) = find(plane(tmp_path, 0)[0], zones=around(SLIDE, zone, flags)).route.geometry
    assert not local(line).intersects(SLIDE)


@pytest.mark.parametrize(
    ("zone", "flags", "weight"),
    [
        ("landslide", "runout", "weight_landslide"),
        ("unstable", "", "weight_unstable"),
        ("unassessed", "", "weight_unassessed"),
        ("conditional", "below_required", "weight_below_required"),
        ("conditional", "", "weight_conditional"),
        ("stable", "behind_scarp", "weight_flagged"),
    ],
)
def test_a_metre_costs_one_and_the_weight_of_its_ground(tmp_path, zone, flags, weight):
    zones, places = layer(WHOLE, zone=[zone], flags=[flags]), ((0, -100), (0, 100))
    result = find(plane(tmp_path, 0)[0], places, zones=zones, cell_size=20, **{weight: 3})
    route = result.route.iloc[0]
    assert (route.cost, route[f"length_{zone}"]) == pytest.approx((800, 200))
    assert route.length_flagged == pytest.approx(200 * (weight == "weight_flagged"))
    assert result.cost.values == pytest.approx(np.full((20, 30), 4))


def test_a_bank_is_cut_through_only_if_max_offset_allows(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 100 + 2.0 * (np.abs(y) < 5), (50, 150), 5)
    route = find(dem, max_grade=0.01, min_radius=0).route.iloc[0]
    assert (route.cut_depth, route.grade_max) == pytest.approx((2, 0), abs=0.05)
    with pytest.raises(slopezone.InputError, match="max_offset"):
        find(dem, max_grade=0.01, max_offset=0.5)


def test_a_cost_raster_turns_the_route(tmp_path):
    costs = write_dem(tmp_path / "cost.tif", lambda x, y: 20.0 * (np.hypot(x, y) < 50), (80, 80), 2)
    (line,) = find(plane(tmp_path, 0)[0], costs=[costs]).route.geometry
    assert local(line).distance(shapely.Point(0, 0)) > 45


def test_a_no_go_strip_thinner_than_a_cell_blocks_the_way_and_is_named(tmp_path):
    with pytest.raises(slopezone.InputError, match="No-go areas cut point 1 off from point 2"):
        find(plane(tmp_path, 0)[0], no_go=layer(shapely.box(-400, 1, 400, 1.2)))


@pytest.mark.parametrize(
    ("height", "message"),
    [
        (lambda x, y: np.where(np.abs(y) < 10, np.nan, 100), "nodata cuts point 1 off"),
        (lambda x, y: 100 + 80.0 * (y > 0), "Cliffs .* no nearer than 12. m to point 2"),
    ],
)
def test_ground_that_blocks_the_way_is_named(tmp_path, height, message):
    with pytest.raises(slopezone.InputError, match=message):
        find(write_dem(tmp_path / "dem.tif", height, (100, 200), 5))


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"places": [(0, 0)]}, "at least two"),
        ({"places": [(0, 0), (900, 0)]}, "feature 2 lies off the DEM"),
        ({"places": [(0, 0), (90, 0)], "no_go": layer(SLIDE)}, "feature 1 lies in a no-go"),
        ({"zones": layer(SLIDE, zone=["red"])}, "zone is 'red'"),
        ({"design_speed": 60, "road_class": "local"}, "not both"),
        ({"max_grade": 8}, "at most 1"),
    ],
)
def test_bad_input_is_refused(tmp_path, inputs, message):
    with pytest.raises(slopezone.InputError, match=message):
        find(plane(tmp_path, 0)[0], **inputs)
