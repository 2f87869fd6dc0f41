"""The tool on Scoops3D's examples, on closed forms, and on ground that spheres fit badly."""

import numpy as np
import pytest
import rasterio
import shapely
from column_cases import CASES, inputs_of, sphere_text
from synthetic import (
    ACADS_SOIL,
    acads,
    layer,
    lines,
    towards,
    value_at,
    write_dem,
    zone_at,
    zones_in,
)

import slopezone

SPHERES = [name for name, case in CASES.items() if case["kind"] == "columns_sphere"]
SEARCHES = [name for name, case in CASES.items() if "ground" in case and name not in SPHERES]
ROCK = {"material": "rock", "unit_weight": 22, "cohesion": 200, "friction": 40}
CLAY = {"material": "clay", "unit_weight": 20, "cohesion": 2, "friction": 15}
SPHERE = sphere_text(-10, 0, 54, 28.9617)


def solved(**inputs):
    return slopezone.stability_3d(**inputs, workers=1)


@pytest.fixture(scope="module")
def slope(tmp_path_factory):
    dem = write_dem(tmp_path_factory.mktemp("slope") / "dem.tif", acads(), (40, 40))
    return {"dem": dem, "materials": ACADS_SOIL}


@pytest.fixture(scope="module")
def plane(tmp_path_factory):
    path = tmp_path_factory.mktemp("plane") / "dem.tif"
    return write_dem(path, lambda x, y: 100 + 0.4 * x, (60, 60), 2.0)


def infinite_slope(depth):
    """Of CLAY on `plane`."""
    return (2 * 1.16 / (20 * depth) + np.tan(np.radians(15))) / 0.4


@pytest.mark.parametrize("name", SPHERES)
def test_a_sphere_has_the_factor_of_scoops3d(name, tmp_path):
    case, inputs = CASES[name], inputs_of(CASES[name], tmp_path)
    for check in case["checks"]:
        (mass,) = solved(**inputs, method=check["method"]).masses.to_dict("records")
        assert mass["fos"] == pytest.approx(check["fos"], rel=check["tolerance"])
        assert mass["fos"] == pytest.approx(check.get("fos_converged", check["fos"]), rel=0.003)
    assert mass["volume"] == pytest.approx(case["mass"]["volume"], rel=0.01)
    assert mass["geometry"].area == pytest.approx(case["mass"]["plan_area"], rel=0.02)
    assert mass["azimuth"] == pytest.approx(case["mass"]["azimuth"], abs=2)


@pytest.mark.parametrize("name", SEARCHES)
def test_a_search_finds_the_least_factor_of_scoops3d(name, tmp_path):
    case, inputs = CASES[name], inputs_of(CASES[name], tmp_path)
    result = solved(**inputs)
    worst = result.masses.iloc[0]
    assert worst.fos == pytest.approx(case["checks"][0]["fos"], rel=0.01)
    assert np.nanmin(result.fos.values) == pytest.approx(worst.fos, rel=1e-6)
    assert result.masses["volume"].between(*case["volume_range"]).all()
    again = solved(**inputs | {"min_volume": None, "max_volume": None}, sphere=worst.sphere)
    assert again.masses.fos[0] == pytest.approx(worst.fos, rel=0.001)


def test_st_helens_has_the_map_of_scoops3d(shared_data):
    case = CASES["st_helens_search"]
    fos = solved(
        dem=shared_data / "st_helens_ascii" / case["dem"]["file"],
        crs=case["dem"]["crs"],
        materials=[{"material": "rock", **case["materials"]["rock"]}],
        min_volume=1e8,
        max_volume=3.5e9,
    ).fos.values
    with rasterio.open(shared_data.parent / "maps" / case["grid"]) as file:
        theirs = file.read(1, masked=True).filled(np.nan)
    assert np.nanmin(fos) == pytest.approx(2.2062, rel=0.01)
    assert (np.abs(fos / theirs - 1)[theirs < 3] <= 0.05).mean() > 0.95


def test_turning_the_dem_changes_nothing(tmp_path):
    azimuth = 37
    dem = write_dem(tmp_path / "dem.tif", acads(azimuth), (30, 30), 0.5)
    worst = solved(dem=dem, materials=ACADS_SOIL, min_volume=500, max_volume=5000).masses.iloc[0]
    assert worst.fos == pytest.approx(1.0397, rel=0.003)
    assert abs((worst.azimuth - azimuth) % 360 - 180) < 1


def test_a_straight_table_of_strength_in_numpy_gives_the_compiled_map(slope):
    inputs = slope | {"min_volume": 7000, "max_volume": 9000}
    table = f"0:3; 1000:{3 + 1000 * np.tan(np.radians(19.6))}"
    soil = {"material": "fill", "unit_weight": 20, "shear_normal": table}
    compiled = solved(**inputs).fos.values
    plain = solved(**inputs | {"materials": [soil]}).fos.values
    assert np.isclose(plain, compiled, rtol=0.005)[compiled < 2].mean() > 0.98


def test_the_default_volumes_are_stated_and_the_slope_is_zoned(slope):
    result = solved(**slope)
    assert any("Only masses of 10 to 10000 m³" in text for text in result.warnings)
    assert any("back-analysed in 2D" in text for text in result.warnings)
    assert result.masses.fos[0] == pytest.approx(1.0397, rel=0.005)
    assert zone_at(result, 0, 0).zone == "conditional"
    # No mass that stays on the DEM covers its edge.
    assert zone_at(result, 0, 39.7).zone == "unassessed"
    assert "stable" not in zones_in(result, shapely.box(-9, -40, 9, 40))


def test_a_whole_wide_ellipsoid_lies_between_the_section_and_the_sphere(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", acads(), (30, 200))
    mass = solved(dem=dem, materials=ACADS_SOIL, sphere=SPHERE, azimuth=270, width_ratio=10).masses
    assert 0.9895 < mass.fos[0] < 1.03
    assert mass["volume"][0] == pytest.approx(7885, rel=0.01)


@pytest.mark.parametrize(("azimuth", "ratio"), [(90, 100), (90, 1000), (37, 100)])
def test_an_ellipsoid_far_wider_than_the_dem_has_the_factor_of_the_section(
    azimuth, ratio, tmp_path
):
    dem = write_dem(tmp_path / "dem.tif", acads(azimuth), (40, 40))
    sphere = sphere_text(*-10 * towards(azimuth), 54, 28.9617)
    (mass,) = solved(
        dem=dem, materials=ACADS_SOIL, sphere=sphere, azimuth=azimuth + 180, width_ratio=ratio
    ).masses.to_dict("records")
    # Bishop's factor of this circle of ACADS 1(a).
    assert mass["fos"] == pytest.approx(0.9895, rel=0.005)
    assert "cut_sides" in mass["flags"]


def test_one_sphere_proves_no_ground_stable(slope):
    result = solved(**slope | {"materials": [ROCK]}, sphere=SPHERE)
    assert value_at(result.fos, 0, 0) == pytest.approx(result.masses.fos[0])
    assert set(result.zones.zone) == {"unassessed"}


def test_each_mass_of_a_sphere_is_solved_alone(tmp_path):
    dem = write_dem(
        tmp_path / "dem.tif", lambda x, y: 0.3 * x + 6 * np.exp(-((abs(y) - 12) ** 2) / 30)
    )
    masses = solved(dem=dem, materials=ACADS_SOIL, sphere=sphere_text(-30, 0, 100, 103)).masses
    assert len(masses) == 2
    assert masses.fos[0] == pytest.approx(masses.fos[1], rel=0.002)


def test_the_earthquake_is_in_the_factor_with_the_static_one_beside_it(slope):
    mass = solved(**slope, sphere=SPHERE, kh=0.1).masses.iloc[0]
    assert mass.fos_static == pytest.approx(1.0401, rel=0.005)
    assert mass.fos < 0.85 * mass.fos_static


@pytest.mark.parametrize("floor", ["soil_depth", "max_depth"])
def test_thin_soil_slides_on_its_floor_nearly_as_an_infinite_slope(plane, floor):
    result = solved(dem=plane, materials=[CLAY], min_volume=600, **{floor: 1})
    assert 1 <= value_at(result.fos, 0, 0) / infinite_slope(1) < 1.05
    assert value_at(result.slide_depth, 0, 0) <= 1
    assert result.masses.method[0] == "janbu"


def test_spheres_through_rigid_bedrock_prove_nothing(plane):
    with pytest.raises(slopezone.InputError, match="No mass of"):
        solved(dem=plane, materials=[CLAY], soil_depth=1, min_volume=20_000)


def test_a_weak_cover_is_not_stable_by_spheres_and_is_mapped_by_janbu(plane):
    cover = layer(shapely.box(-70, -70, 70, 70), material=["clay"], thickness=[0.5])
    inputs = {"dem": plane, "materials": [ROCK, CLAY], "geology": cover, "min_volume": 600}
    by_spheres, by_janbu = solved(**inputs), solved(**inputs, method="janbu")
    assert zone_at(by_spheres, 0, 0).zone == "unassessed"
    assert any("Set method to janbu" in text for text in by_spheres.warnings)
    assert 1 <= value_at(by_janbu.fos, 0, 0) / infinite_slope(0.5) < 1.05


@pytest.fixture(scope="module")
def benches(tmp_path_factory):
    """Three of them, in sandstone on a thin seam that dips out of the cut."""
    folder = tmp_path_factory.mktemp("benches")

    def raster(name, level):
        return write_dem(folder / f"{name}.tif", level, (70, 50), 2.0)

    corners = [-25, -17, -11, -3, 3, 11], [100, 108, 108, 116, 116, 124]
    strengths = {"sandstone": (60, 36), "seam": (5, 14), "mudstone": (120, 33)}
    return {
        "dem": raster("dem", lambda x, y: np.interp(x - 0.3 * y, *corners)),
        "materials": [
            {"material": name, "unit_weight": 24, "cohesion": cohesion, "friction": friction}
            for name, (cohesion, friction) in strengths.items()
        ],
        "strata": [
            raster("seam", lambda x, y: 105.5 + 0.2 * x),
            raster("mudstone", lambda x, y: 105.1 + 0.2 * x),
        ],
        "water_depth": 7,
        "min_volume": 5000,
    }


def test_coarse_and_fine_columns_agree_on_a_seam_and_bishop_calls_none_of_it_stable(benches):
    by_janbu, by_bishop = solved(**benches, method="janbu"), solved(**benches)
    assert np.nanmin(by_janbu.fos.values) == pytest.approx(by_janbu.masses.fos[0], rel=0.08)
    weak = by_janbu.fos.values < 1.9
    assert weak.sum() > 300
    assert np.isnan(by_bishop.fos.values[weak]).all()


def test_a_search_finds_room_on_a_dem_that_barely_holds_its_masses(tmp_path):
    inputs = inputs_of(CASES["hungr_1989_cohesive_sphere"], tmp_path)
    inputs |= {"sphere": None, "azimuth": None, "min_volume": 600, "max_volume": 700}
    assert 1.3 < solved(**inputs).masses.fos[0] < 1.4016


def test_a_heavy_load_fails_level_ground(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 10 + 0 * x, (30, 30))
    clay = [CLAY | {"cohesion": 20, "friction": 0}]
    loads = layer(shapely.box(-30, 0, 30, 30), pressure=[200])
    result = solved(dem=dem, materials=clay, loads=loads, min_volume=200, max_volume=2000)
    # A cylinder gives 5.52 c/q, and the flanks of a sphere add a little.
    assert 0.552 < result.masses.fos[0] < 0.552 * 1.25
    assert result.masses.azimuth[0] == pytest.approx(180, abs=3)


def test_a_mapped_slab_has_the_factor_of_an_infinite_slope(plane, tmp_path):
    slip = write_dem(tmp_path / "slip.tif", lambda x, y: 97 + 0.4 * x, (60, 60), 2.0)
    result = solved(
        dem=plane,
        materials=[ROCK | {"unit_weight": 20}, CLAY],
        landslides=layer(shapely.box(-30, -20, 30, 20), slip_material=["clay"]),
        slip_surface=slip,
        min_volume=5000,
    )
    slide = result.landslides.iloc[0]
    assert slide.fos_3d == pytest.approx(infinite_slope(3), rel=0.01)
    assert (slide.azimuth_3d, slide["volume"]) == pytest.approx((270, 7200), rel=0.02)
    assert value_at(result.fos, 0, 0) == pytest.approx(slide.fos_3d)
    assert zone_at(result, 0, 0).zone == "landslide"


def test_a_narrow_landslide_gains_more_from_its_flanks_than_a_wide_one(plane):
    shapes = shapely.box(-25, -55, 25, -43), shapely.box(-25, -30, 25, 55)
    slides = solved(
        dem=plane,
        materials=[CLAY | {"cohesion": 15}],
        landslides=layer(*shapes, depth=[6, 6]),
        min_volume=20_000,
    ).landslides
    narrow, wide = slides.fos_3d / slides.fos_own
    assert narrow > 1.1 * wide > 1.05


def test_inputs_that_the_columns_leave_out_are_named(slope):
    result = solved(
        **slope | {"materials": [ACADS_SOIL[0] | {"cohesion_structural": 1}]},
        sphere=SPHERE,
        crack_water=1,
        supports=lines([(0, -20), (0, 20)], force=[100], length=[10]),
    )
    named = " ".join(text for text in result.warnings if "not used in the 3D factors" in text)
    assert all(name in named for name in ("supports", "crack_water", "cohesion_structural"))


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"sphere": "1,2,3"}, "expected x,y,z,r"),
        ({"sphere": sphere_text(0, 0, 54, -3)}, "positive radius"),
        ({"sphere": "0,0,54,29"}, "cuts no ground"),
        ({"sphere": sphere_text(0, 0, 500, 30)}, "cuts no ground"),
        ({"sphere": sphere_text(-10, 35, 54, 29)}, "edge of the DEM"),
        ({"sphere": sphere_text(0, 0, 2000, 1990)}, "edge of the DEM"),
        ({"sphere": sphere_text(20, 0, 54, 33), "azimuth": 270, "width_ratio": 50}, "edge of the"),
        ({"sphere": sphere_text(0, 0, 10, 8)}, "above the top of the sphere"),
        ({"sphere": SPHERE, "width_ratio": 2}, "needs azimuth"),
        ({"azimuth": 90}, "need a sphere"),
        ({"min_volume": 500, "max_volume": 100}, "less than max_volume"),
        ({"min_volume": 1e9}, "No mass of"),
    ],
)
def test_bad_input_is_refused_with_its_cause(slope, inputs, message):
    with pytest.raises(slopezone.InputError, match=message):
        solved(**slope, **inputs)
