"""InSAR tables as markers, and the speeds of mapped landslides."""

from datetime import date, timedelta

import numpy as np
import pandas
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from synthetic import ORIGIN, layer, lines, write_dem

import slopezone
from slopezone.algorithms.tools.monitoring.markers import LINE_OF_SIGHT, Marker, Radar

DAYS = np.arange(0, 730, 24)
DATES = [date(2020, 1, 3) + timedelta(int(day)) for day in DAYS]
PLACES = layer(*shapely.points([(-10, 0), (0, 5), (10, -5), (44, 30)]))
SLIDE = layer(shapely.box(-25, -15, 25, 15), name=["A"], depth=[4])
DIP = np.radians(12)
# An ascending pass looks east, so ground that slides east and down moves away from it.
SIGHT = {"los_east": -0.606, "los_north": -0.107, "los_up": 0.788}
SEEN = -0.606 * np.cos(DIP) - 0.788 * np.sin(DIP)


def series(form="%Y%m%d", scale=1.0):
    """Three points slide at 40 mm/yr down a slope that falls to the east, and one stands."""
    moved = np.outer([40, 40, 40, 0], DAYS / 365.25) * SEEN + 3
    return pandas.DataFrame(scale * moved, columns=[f"{day:{form}}" for day in DATES])


def egms(folder, name="points.csv", degrees=True, **columns):
    geographic, european = (PLACES.to_crs(code).geometry for code in (4326, 3035))
    head = {"pid": list("abcd"), "easting": european.x, "northing": european.y}
    head |= {"latitude": geographic.y, "longitude": geographic.x} if degrees else {}
    head |= {"height": 100, "mean_velocity_std": 0.1, "acceleration": 0.0, **columns}
    pandas.DataFrame(head).join(series()).to_csv(folder / name, index=False)
    return folder / name


@pytest.fixture
def dem(tmp_path):
    return write_dem(tmp_path / "dem.tif", lambda x, y: 100 - x * np.tan(DIP), cell=2)


@pytest.mark.parametrize("sight", [SIGHT, {"track_angle": -10, "incidence_angle": 38}])
def test_egms_is_projected_down_the_slope(tmp_path, dem, sight):
    result = slopezone.monitoring(markers=egms(tmp_path, **sight), dem=dem, landslides=SLIDE)
    (slide,), first = result.landslides.itertuples(), result.markers.iloc[0]
    assert (slide.markers, slide.measured) == (3, "downslope")
    assert slide.velocity == pytest.approx(40, rel=0.005)
    assert (first.azimuth, first.plunge) == pytest.approx((90, 12), abs=0.01)
    assert first.los_mm_yr == pytest.approx(40 * SEEN)
    assert list(result.markers.trend) == ["steady", "steady", "steady", "still"]


def test_a_slope_that_falls_across_the_line_of_sight_is_not_projected(tmp_path):
    north = write_dem(tmp_path / "dem.tif", lambda x, y: 100 + y / 5, cell=2)
    found = slopezone.monitoring(markers=egms(tmp_path, **SIGHT), dem=north).markers
    assert set(found["flags"]) == {"not_projected"}
    assert found.azimuth.isna().all()


def test_the_east_component_of_the_ortho_product_is_known_by_its_name(tmp_path, dem):
    file = egms(tmp_path, "EGMS_L3_E47N24_100km_E_2018_2022_1.csv", degrees=False)
    (slide,) = slopezone.monitoring(markers=file, dem=dem, landslides=SLIDE).landslides.itertuples()
    assert slide.fastest_mm_yr == pytest.approx(-40 * SEEN / np.cos(DIP), rel=0.005)
    assert "uphill" in slide.flags


@pytest.mark.parametrize(
    ("form", "scale"),
    [("D_%Y%m%d", 1), ("%d.%m.%Y", 1), ("%b %d, %Y", 1), ("%Y-%m-%d (cm)", 0.1), ("%Y%m%d", 1e-3)],
)
def test_any_heading_of_a_date_and_any_unit_give_one_speed(form, scale):
    table = PLACES.join(series(form, scale).iloc[:, ::-1])
    table.iloc[0, 5] = np.nan
    (slide,) = slopezone.monitoring(markers=table, landslides=SLIDE).landslides.itertuples()
    assert slide.velocity == pytest.approx(-40 * SEEN, rel=1e-3)
    assert slide.measured == "line_of_sight"


def test_downslope_needs_the_line_of_sight(tmp_path, dem):
    with pytest.raises(slopezone.InputError, match="heading and incidence"):
        slopezone.monitoring(markers=egms(tmp_path), dem=dem, projection="downslope")


def test_back_analysis_takes_the_measured_speed(tmp_path, dem):
    slide = SLIDE.assign(velocity=[999.0])
    measured = slopezone.monitoring(markers=egms(tmp_path, **SIGHT), dem=dem, landslides=slide)
    clay = {"material": "clay", "unit_weight": 19, "cohesion": 10, "friction": 7}
    fitted = slopezone.back_analysis(
        dem=dem,
        materials=[clay | {"cohesion_structural": 1}],
        landslides=measured.landslides,
        sections=lines([(-30, 0), (30, 0)]),
        solve="viscosity",
    )
    assert fitted.landslides.creep_mm_yr[0] == pytest.approx(40, rel=0.01)


def radar_point(moved):
    places = np.outer(moved / 1000, [0, 0, 1]) + np.append(ORIGIN, 0)
    days = 12.0 * np.arange(len(moved))
    return Marker("P", days, places, True, 0.01, radar=Radar(LINE_OF_SIGHT, np.eye(3)[2]))


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(0, 10_000), st.floats(0, 60), st.floats(0, 12), st.integers(40, 120))
def test_creep_with_seasons_and_lasting_errors_has_no_date_of_failure(seed, speed, swing, count):
    random, years = np.random.default_rng(seed), 12 * np.arange(count) / 365.25
    air = np.convolve(random.normal(0, 2, count + 3), np.ones(4) / 2, "valid")
    moved = speed * years + swing * np.sin(2 * np.pi * (years + random.random())) + air
    assert radar_point(moved).forecast is None


def test_a_true_acceleration_stands_out_of_the_same_noise():
    days = 12.0 * np.arange(60)
    moved = 150 * np.log(1 - days / 740) + np.random.default_rng(0).normal(0, 2, 60)
    assert radar_point(moved).forecast.failure == pytest.approx(740, abs=15)


@pytest.mark.parametrize(("name", "points", "inside"), [("PS", 97, 74), ("SBAS", 608, 597)])
def test_xinmo_creeps_and_has_no_date_of_failure(shared_data, name, points, inside):
    folder = shared_data / "xinmo_2017_insar"
    file = folder / f"Maoxian_{name}.csv"
    result = slopezone.monitoring(markers=file, landslides=folder / "Maoxian_polygon.geojson")
    found, stated = result.markers, pandas.read_csv(file).iloc[1:, 2]
    assert (len(found), result.landslides.markers[0]) == (points, inside)
    assert {str(day)[:10] for day in found.last_date} == {"2017-06-19"}
    assert np.corrcoef(found.los_mm_yr, stated)[0, 1] > 0.9
    assert found.failure_date.isna().all()
