import numpy as np
import pytest
import shapely
from scipy.stats import norm
from synthetic import (
    ACADS_SOIL,
    STRONG_SOIL,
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


@pytest.mark.parametrize("azimuth", [0, 22, 135, 250])
def test_whole_area_zoning_of_the_acads_slope_gives_its_factor_at_any_azimuth(tmp_path, azimuth):
    result = slopezone.zoning(
        dem=write_dem(tmp_path / "d.tif", acads(azimuth)), materials=ACADS_SOIL
    )
    assert result.sections.fos.min() == pytest.approx(0.985, rel=0.01)
    for along in np.linspace(-35, 35, 8):
        place = along * towards(azimuth + 90)
        assert value_at(result.fos, *place) == pytest.approx(0.985, rel=0.03)


def test_the_map_of_a_cone_is_round_across_the_seams_of_the_tiles(tmp_path):
    def cone(x, y):
        return np.interp(np.hypot(x, y), [60, 160], [50, 0])

    # Tiles meet 256 cells from the corner, on the cone's flank.
    dem = write_dem(tmp_path / "cone.tif", cone, (210, 210), 1.3125)
    soil = [{**ACADS_SOIL[0], "cohesion": 20, "friction": 25}]
    result = slopezone.zoning(dem=dem, materials=soil, drawings=0)
    for radius in (80, 110, 140):
        ring = [value_at(result.fos, *radius * towards(azimuth)) for azimuth in range(0, 360, 3)]
        assert np.ptp(ring) < 0.02 * np.mean(ring)


def test_level_ground_under_a_failing_slope_is_in_its_runout_as_far_as_the_reach_angle(tmp_path):
    dem = write_dem(tmp_path / "d.tif", lambda x, y: np.interp(x, [0, 60], [0, 40]), (260, 40), 2)
    soil = [{**ACADS_SOIL[0], "cohesion": 10, "friction": 25}]
    for angle in (11, 20):
        result = slopezone.zoning(dem=dem, materials=soil, reach_angle=angle)
        unstable = result.zones[result.zones.zone == "unstable"]
        head = unstable.total_bounds[2] - 500_000
        end = 60 - 40 / np.tan(np.radians(angle))
        assert "runout" in zone_at(result, end + 12, 0)["flags"]
        assert "runout" not in zone_at(result, end - 25, 0)["flags"]
        assert "behind_scarp" in zone_at(result, head + 8, 0)["flags"]
        assert "runout" not in zone_at(result, head + 8, 0)["flags"]
        assert "behind_scarp" not in zone_at(result, head + 25, 0)["flags"]


def test_only_the_area_is_zoned(tmp_path):
    area = shapely.Point(0, 0).buffer(30)
    dem = write_dem(tmp_path / "d.tif", acads(), (200, 200), 2)
    result = slopezone.zoning(dem=dem, materials=STRONG_SOIL, area=layer(area))
    assert result.zones.area_m2.sum() == pytest.approx(area.area)
    assert zones_in(result, area) == {"stable"}
    assert np.isnan(value_at(result.fos, 0, 40))


def test_every_landslide_gets_a_section_of_its_own(tmp_path):
    dem = write_dem(tmp_path / "d.tif", lambda x, y: 0.3 * y, (100, 100), 2)
    slides = layer(*(shapely.Point(x, x).buffer(7) for x in (-70, -13, 41)), depth=[3] * 3)
    rows = slopezone.zoning(dem=dem, materials=ACADS_SOIL, landslides=slides).landslides
    assert list(rows.depth) == pytest.approx([3, 3, 3], rel=0.02)
    assert list(rows.fos_spencer) == pytest.approx([rows.fos_spencer[0]] * 3, rel=0.02)


def test_the_slope_fails_at_its_yield_coefficient(tmp_path):
    site = {
        "dem": write_dem(tmp_path / "d.tif", acads()),
        "materials": [{**ACADS_SOIL[0], "cohesion": 12}],
        "sections": lines([(-30, 0), (30, 0)]),
    }
    first = slopezone.zoning(**site, intensity=7).sections.iloc[0]
    assert 1 < first.fos_seismic < first.fos
    shaken = slopezone.zoning(**site, kh=first.ky).sections.iloc[0]
    assert shaken.fos_seismic == pytest.approx(1, abs=0.005)


def test_the_probability_of_failure_of_a_clay_slope_is_that_of_its_cohesion(tmp_path):
    # Without friction the factor is proportional to the cohesion, so it is normal too.
    clay = {"material": "c", "unit_weight": 20, "cohesion": 45, "friction": 0, "cohesion_sd": 9}
    site = {
        "dem": write_dem(tmp_path / "d.tif", acads()),
        "materials": [clay],
        "sections": lines([(-30, 0), (30, 0)]),
        "samples": 1000,
    }
    result = slopezone.zoning(**site)
    row = result.sections.iloc[0]
    index = (row.fos - 1) / (0.2 * row.fos)
    assert row.reliability_index == pytest.approx(index, rel=0.01)
    assert row.probability == pytest.approx(norm.sf(index), abs=0.003)
    assert value_at(result.probability, 0, 0) == pytest.approx(row.probability, rel=0.15)
    assert slopezone.zoning(**site).sections.probability[0] == row.probability
