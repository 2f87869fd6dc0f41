import numpy as np
import pytest
import shapely
from scipy.optimize import brentq
from scipy.special import ndtr
from storm_cases import STEADY, STORMS
from synthetic import layer, towards, value_at, write_dem, zone_at

import slopezone
from slopezone.algorithms.tools.rain import shallow_slides as tool
from slopezone.algorithms.tools.rain.infiltration import step_response

SOIL = {"material": "soil", "unit_weight": 20, "cohesion": 4, "friction": 33}
WET = SOIL | {"permeability": 5e-6, "diffusivity": 5e-5}


def tan(degrees):
    return np.tan(np.radians(degrees))


def factor(slope, depth, water=0.0, weight=20, cohesion=4, friction=33):
    """With `water` metres of it standing on the plane, and flowing along the slope."""
    shear = weight * depth * np.sin(np.radians(2 * slope)) / 2
    return cohesion / shear + (1 - 9.81 * water / (weight * depth)) * tan(friction) / tan(slope)


@pytest.fixture
def plane(tmp_path):
    def run(slope, *soils, azimuth=180, **inputs):
        east, north = towards(azimuth) * tan(slope)
        dem = write_dem(tmp_path / "dem.tif", lambda x, y: 90 - east * x - north * y, (15, 25), 5)
        return slopezone.shallow_slides(dem, materials=list(soils or [WET]), **inputs)

    return run


def everywhere(raster):
    assert np.ptp(raster.values) <= 2e-3 * np.abs(raster.values).max()
    return float(raster.values.mean())


def test_a_plane_has_the_factor_of_an_infinite_slope_to_its_very_edges(plane):
    result = plane(30, SOIL | {"cohesion_roots": 3}, azimuth=40, soil_depth=2, water_depth=0.5)
    assert everywhere(result.fos) == pytest.approx(factor(30, 2, 1.5, cohesion=7), rel=1e-4)
    assert everywhere(result.slide_depth) == 2
    assert result.zones[["zone", "flags"]].values.tolist() == [["conditional", "below_required"]]
    assert result.hours_to_failure is result.water_table is result.probability is None


def later_fall(case):
    """By how much the factor at the base falls under the table's lowest, by the plain series."""
    soil, depth, slope = case["soil"], case["soil_depth"], np.radians(case["slope"])
    starts, rate = (
        np.array(case["rain"]["times"]),
        soil["diffusivity"] / (depth * np.cos(slope)) ** 2,
    )
    shares = np.minimum(np.array(case["rain"]["intensity"]) / soil["conductivity"], 1)

    def highest(times):
        ages = np.maximum(np.array(times)[:, None] - starts, 1e-6)
        return (-np.diff(step_response(1.0, rate * ages, False)) @ shares).max()

    gain = highest(np.linspace(0, 3 * starts[-1], 500)) - highest(case["expected"]["times"])
    return 9.81 * gain * tan(soil["friction"]) / (soil["unit_weight_sat"] * np.sin(2 * slope) / 2)


@pytest.mark.parametrize("name", STORMS)
def test_a_plane_in_a_storm_has_the_lowest_factor_of_trigrs_or_a_later_one(plane, name):
    case = STORMS[name]
    soil, times, expected = case["soil"], case["rain"]["times"], case["expected"]
    result = plane(
        case["slope"],
        {"material": "soil", "unit_weight": soil["unit_weight_sat"], **soil},
        rain=[
            {"duration (s)": length, "intensity (m/s)": rain}
            for length, rain in zip(np.diff(times), case["rain"]["intensity"])
        ],
        base="impermeable" if case["base"] == "impermeable" else "permeable",
        background_flux=case["background_flux"] * 86.4e6,
        soil_depth=case["soil_depth"],
        water_depth=case["water_depth"],
    )
    lowest = np.min(expected["fos"], axis=1)
    # Over a permeable base the lowest comes between the table's times, or after the last.
    later = 0 if case["base"] == "impermeable" else later_fall(case)
    assert everywhere(result.fos) == pytest.approx(lowest.min() - later, abs=0.002)
    first = np.argmax(lowest <= 1)
    hours = np.array(expected["times"])[[first - 1, first]] / 3600
    assert hours[0] < everywhere(result.hours_to_failure) < hours[1]


def test_even_rain_fails_a_plane_when_the_series_says_and_at_its_own_threshold(plane):
    cos2 = np.cos(np.radians(35)) ** 2
    water = brentq(lambda water: factor(35, 2, water) - 1, 0, 2)

    def head(hours):
        return 2 * step_response(1.0, 5e-5 / (4 * cos2) * 3600 * hours, True) * 6 / 18

    result = plane(35, soil_depth=2, rain=[{"hours": 24, "mm": 144}])
    hours = brentq(lambda hours: head(hours) - water * cos2, 1, 24)
    assert everywhere(result.hours_to_failure) == pytest.approx(hours, rel=0.003)
    assert "assumed_dry" in result.zones["flags"][0]
    # In the end a sealed soil has the head rain · D / (K H cos²δ).
    enough = 1000 * water * cos2 * 5e-6 * 2 * cos2 / 5e-5
    assert f">{enough / 24:.2f}<" in result.report.text
    weaker = plane(35, soil_depth=2, rain=[{"hours": 24, "mm": 0.98 * enough}])
    assert np.isnan(weaker.hours_to_failure.values).all()


@pytest.mark.parametrize("case", STEADY)
def test_critical_rain_is_that_of_shalstab(plane, case):
    soil = {"material": "soil", "permeability": case["conductivity"]}
    soil |= {name: case[name] for name in ("unit_weight", "cohesion", "friction")}
    result = plane(case["slope"], soil, soil_depth=case["soil_depth"], recharge=10)
    # The lowest cells drain 50 m of slope.
    rain = result.critical_rain.values[-1] * 50 / case["specific_area"]
    unconditional = 0 if case["state"] == "unstable_dry" else np.nan
    assert rain == pytest.approx(
        np.full(6, case["critical_rain_mm_day"] or unconditional), rel=1e-3, nan_ok=True
    )


def test_recharge_wets_the_soil_in_step_with_the_slope_above_unless_it_is_wetter_already(plane):
    result = plane(30, soil_depth=2, water_depth=1.5, recharge=10)
    drained = 10 / 86.4e6 * np.arange(5, 51, 5) / (5e-6 * np.sin(np.radians(60)) / 2)
    water = drained.clip(0.5, 2)
    assert result.fos.values[:, 2] == pytest.approx(factor(30, 2, water), rel=1e-3)
    ground = 90 + tan(30) * np.arange(22.5, -25, -5)
    assert result.water_table.values[:, 2] == pytest.approx(ground - 2 + water, abs=1e-3)


def test_saturated_weight_loads_and_ru_count(plane):
    soil = SOIL | {"unit_weight": 17, "unit_weight_sat": 21}
    load = layer(shapely.box(-99, -99, 0, 99), pressure=[10])
    result = plane(30, soil, soil_depth=2, water_depth=1, loads=load)
    assert value_at(result.fos, 7, 0) == pytest.approx(factor(30, 2, 1, 19), rel=1e-4)
    assert value_at(result.fos, -7, 0) == pytest.approx(factor(30, 2, 1, 24), rel=1e-4)
    result = plane(30, SOIL | {"ru": 0.2}, soil_depth=2)
    assert everywhere(result.fos) == pytest.approx(factor(30, 2, 8 / 0.75 / 9.81), rel=1e-4)


def test_a_seam_between_the_regular_depths_governs(plane, tmp_path):
    names = {"seam": 1.03, "sand": 1.07}
    tops = {
        name: write_dem(
            tmp_path / f"{name}.tif", lambda x, y, d=depth: 90 + tan(25) * y - d, cell=5
        )
        for name, depth in names.items()
    }
    seam = SOIL | {"material": "seam", "cohesion": 1, "friction": 15}
    result = plane(25, SOIL, seam, SOIL | {"material": "sand"}, strata=tops, soil_depth=2)
    assert everywhere(result.fos) == pytest.approx(factor(25, 1.07, 0, 20, 1, 15), rel=1e-3)


def test_a_curved_envelope_caps_the_strength(plane):
    result = plane(30, SOIL | {"envelope": "0:4; 10:10; 100:19"}, soil_depth=2)
    assert everywhere(result.fos) == pytest.approx(12 / (20 * np.sin(np.radians(60))), rel=1e-3)


def test_soil_under_a_lake_is_buoyant_and_not_artesian(plane, tmp_path):
    lake = write_dem(tmp_path / "lake.tif", lambda x, y: 150.0, cell=5)
    result = plane(30, SOIL, soil_depth=2, water_table=lake)
    assert everywhere(result.fos) == pytest.approx(factor(30, 2, weight=10.19), rel=1e-4)


def test_ground_without_a_depth_and_cliffs_are_unassessed_and_bare_rock_is_stable(plane, tmp_path):
    depths = write_dem(tmp_path / "depths.tif", lambda x, y: np.where(x < 0, 0, np.nan), cell=5)
    result = plane(40, soil_depths=depths, rain=[{"hours": 1, "mm": 9}])
    assert [zone_at(result, x, 0).zone for x in (-10, 10)] == ["stable", "unassessed"]
    assert set(plane(75, soil_depth=0.1).zones.zone) == {"unassessed"}


def test_probability_and_earthquake_follow_their_closed_forms(plane, tmp_path):
    pga = write_dem(tmp_path / "pga.tif", lambda x, y: np.where(x < 0, 0.05, 0.4), cell=5)
    soil, static = SOIL | {"cohesion_sd": 1.5}, factor(35, 2)
    result = plane(35, soil, soil_depth=2, pga=pga, magnitude=7, kh=0.2)
    shear = 20 * np.sin(np.radians(70))
    assert everywhere(result.probability) == pytest.approx(ndtr((1 - static) * shear / 1.5), 1e-3)
    ky = (static - 1) * tan(35) / (1 + tan(35) * tan(33))
    assert everywhere(result.ky) == pytest.approx(ky, rel=1e-3)
    jibson = 10 ** (-2.710 + 0.424 * 7) * (1 - ky / 0.4) ** 2.335 * (ky / 0.4) ** -1.478
    assert result.displacement.values[3, [0, 5]] == pytest.approx([0, jibson], rel=2e-3)
    assert set(result.zones.zone_seismic) == {"unstable"}


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    """A bank at 32°, which stands dry and fails in the storm, between two plains."""
    folder = tmp_path_factory.mktemp("bank")
    dem = write_dem(folder / "dem.tif", lambda x, y: 50 + tan(32) * y.clip(0, 40), (24, 80), 4)
    site = {"dem": dem, "materials": [WET | {"cohesion": 2}], "soil_depth": 1.5}
    return site, slopezone.shallow_slides(**site, rain=[{"hours": 12, "mm": 150}])


def test_the_ground_below_and_behind_a_failing_bank_is_flagged(bank):
    found = [zone_at(bank[1], 0, y) for y in (-15, 20, 48, 75)]
    assert [zone.zone for zone in found] == ["stable", "unstable", "stable", "stable"]
    assert ["runout" in zone["flags"] for zone in found] == [True, False, False, False]
    assert ["behind_scarp" in zone["flags"] for zone in found] == [False, False, True, False]


def test_zoning_with_the_storms_water_table_finds_the_same_bank_failing(bank):
    site, storm = bank
    zoned = slopezone.zoning(**site, water_table=storm.water_table, drawings=0)
    # A section takes the whole height of water as its pressure, and has ends that resist.
    assert value_at(zoned.fos, 0, 20) == pytest.approx(value_at(storm.fos, 0, 20), rel=0.25)
    assert zone_at(zoned, 0, 20).zone == "unstable"


def test_a_route_is_costed_on_the_storms_zones(bank):
    site, storm = bank
    points = layer(shapely.Point(-16, -10), shapely.Point(16, -10))
    route = slopezone.find_route(site["dem"], points=points, zones=storm.zones, alternatives=0)
    assert route.route.length_flagged[0] == pytest.approx(route.route["length"][0], rel=0.01)


def test_tiles_workers_and_an_area_change_no_cell(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: y * (0.6 + np.sin(x / 70) / 5), (1100, 6), 2)
    inputs = {"materials": [WET], "soil_depth": 2, "recharge": 5, "rain": [{"hours": 9, "mm": 60}]}
    whole = slopezone.shallow_slides(dem, **inputs, workers=2)
    part = slopezone.shallow_slides(dem, **inputs, area=layer(shapely.box(-700, -9, -450, 9)))
    for name in ("fos", "hours_to_failure", "critical_rain"):
        ours, theirs = (getattr(result, name).values[:, 200:325] for result in (whole, part))
        assert np.isfinite(ours).any()
        np.testing.assert_allclose(ours, theirs, rtol=1e-5)


def test_a_record_of_many_storms_is_announced(plane):
    rain = [{"date": f"2011-{month:02}-20", "mm": 9 * month} for month in (3, 6, 9, 7)]
    assert "wettest three days bring 81 mm" in plane(20, soil_depth=1, rain=rain).warnings[0]


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"soil_depth": None}, "Give soil_depth"),
        ({"recharge": 5}, "recharge needs the permeability .* soil"),
        ({"rain": [{"hours": 1, "mm": 5}]}, "rain needs the permeability"),
        ({"pga": 0.3}, "pga needs magnitude"),
        ({"pga": "30%g", "magnitude": 7}, "expected a number"),
        ({"pga": 30, "magnitude": 7}, "at most 3 g"),
    ],
)
def test_what_is_missing_is_named(plane, inputs, message):
    with pytest.raises(slopezone.InputError, match=message):
        plane(30, SOIL, **{"soil_depth": 1} | inputs)


def test_a_raster_of_accelerations_in_other_units_is_refused(plane, tmp_path):
    with pytest.raises(slopezone.InputError, match="accelerations in g"):
        plane(30, soil_depth=1, pga=write_dem(tmp_path / "pga.tif", lambda x, y: 35.0), magnitude=7)


def test_recharge_has_a_limit_and_names_the_cell_size_that_meets_it(plane, monkeypatch):
    monkeypatch.setattr(tool, "MOST_FLOW_CELLS", 15)
    with pytest.raises(slopezone.InputError, match=r"cell_size of 10\.1 m"):
        plane(30, soil_depth=1, recharge=5)


def test_kvam_fails_mostly_where_its_slides_were(shared_data):
    folder = shared_data / "kvam_2011_inventory"
    result = slopezone.shallow_slides(
        folder / "dem.asc",
        crs="EPSG:25833",
        materials=[SOIL | {"friction": 32, "permeability": 1e-6, "diffusivity": 5e-6}],
        soil_depths=folder / "zmax.asc",
        water_depths=folder / "depthwt.asc",
        rain=[{"hours": 24, "mm": 61.7}],
    )
    slid, depth = (np.loadtxt(folder / f"{name}.asc", skiprows=6) for name in ("source", "zmax"))
    fos = result.fos.values
    np.testing.assert_array_equal(np.isnan(fos), depth < 0)
    assert np.mean(fos[slid == 1] <= 1) > 1.5 * np.mean(fos[depth > 0] <= 1) > 0
