"""What the map shows of ground that no line was drawn through."""

import numpy as np
import pandas as pd
import pytest
import shapely
import shapely.affinity
from synthetic import ACADS_SOIL, STRONG_SOIL, acads, layer, lines, value_at, write_dem, zone_at

import slopezone
from slopezone.algorithms.errors import InputError


def soil(name, unit_weight, cohesion, friction, **more):
    return {
        "material": name,
        "unit_weight": unit_weight,
        "cohesion": cohesion,
        "friction": friction,
        **more,
    }


def flags(row):
    return set(row["flags"].split(","))


def zoning(**inputs):
    return slopezone.zoning(**inputs, drawings=0)


TAN = np.tan(np.radians(30))
TOPSOIL = soil("topsoil", 19, 2, 30)


def slab(depth):
    """The infinite slope at 30°, dry."""
    return (2 + 19 * depth * 0.75 * TAN) / (19 * depth * 0.75 * TAN)


@pytest.fixture
def plane(tmp_path):
    return write_dem(tmp_path / "dem.tif", lambda x, y: np.clip(x, -80, 80) * TAN, (120, 20), 5)


@pytest.mark.parametrize(("azimuth", "cell"), [(0, 2), (90, 2), (34, 2), (90, 20), (120, 20)])
def test_a_strip_load_fails_whichever_way_it_runs_and_however_coarse_the_dem(
    tmp_path, azimuth, cell
):
    strip = shapely.affinity.rotate(shapely.box(-5, -100, 5, 100), -azimuth)
    result = zoning(
        dem=write_dem(tmp_path / "dem.tif", lambda x, y: 100, (40, 40), cell),
        materials=[soil("clay", 18, 20, 0)],
        loads=layer(strip, pressure=[150]),
    )
    # Fellenius's bearing capacity on a circle is 5.52·c.
    assert value_at(result.fos, 1, 1) == pytest.approx(5.52 * 20 / 150, rel=0.06)
    assert zone_at(result, 1, 1).zone == "unstable"
    assert result.sections.fos.min() < 0.8


@pytest.mark.parametrize("given", ["strata", "cover", "soil_depth", "soil_depths"])
def test_a_cover_thinner_than_min_depth_slides_as_an_infinite_slope(plane, tmp_path, given):
    def raster(name, values):
        return write_dem(tmp_path / f"{name}.tif", values, (120, 20), 5)

    inputs = {
        "strata": {"strata": [raster("rock", lambda x, y: np.clip(x, -80, 80) * TAN - 0.4)]},
        "cover": {
            "material": "rock",
            "geology": layer(
                shapely.box(-130, -30, 130, 30), material=["topsoil"], thickness=[0.4]
            ),
        },
        "soil_depth": {"soil_depth": 0.4},
        "soil_depths": {"soil_depths": raster("depths", lambda x, y: 0.4), "bedrock": "rock"},
    }
    result = zoning(dem=plane, materials=[TOPSOIL, *STRONG_SOIL], **inputs[given])
    assert value_at(result.fos, 1, 1) == pytest.approx(slab(0.4), rel=0.02)
    assert result.sections.fos.min() == pytest.approx(slab(0.4), rel=0.02)
    assert value_at(result.slide_depth, 1, 1) == pytest.approx(0.4, abs=0.01)
    assert value_at(result.azimuth, 1, 1) == pytest.approx(270, abs=8)


def test_a_weak_bedrock_fails_under_its_soil(plane):
    site = {"dem": plane, "materials": [TOPSOIL, soil("shale", 19, 2, 15)], "soil_depth": 2}
    assert value_at(zoning(**site).fos, 1, 1) == pytest.approx(slab(2), rel=0.03)
    assert value_at(zoning(**site, bedrock="shale").fos, 1, 1) < 0.7


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"bedrock": "rock"}, "bedrock needs soil_depth"),
        ({"soil_depth": 2, "bedrock": "granite"}, "'granite' is not in"),
        ({"soil_depth": 2, "bedrock": "topsoil"}, "also the soil above it"),
        ({"soil_depth": 2, "soil_depths": 2.0}, "not both"),
        ({"soil_depths": -2.0}, "negative depths"),
        ({"soil_depths": 497.0}, "looks like elevations"),
        ({"cell_size": 500}, "cell_size is 500 m"),
    ],
)
def test_depths_and_sizes_that_cannot_be_meant_are_refused(tmp_path, inputs, message):
    def level(name, value):
        return write_dem(tmp_path / f"{name}.tif", lambda x, y: value, cell=5)

    if "soil_depths" in inputs:
        inputs = inputs | {"soil_depths": level("depths", inputs["soil_depths"])}
    with pytest.raises(InputError, match=message):
        zoning(dem=level("dem", 500.0), materials=[TOPSOIL, *STRONG_SOIL], **inputs)


def test_coarser_cells_give_the_same_factor_of_a_slope_that_they_resolve(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", acads(), (40, 12), 0.5)
    result = zoning(dem=dem, materials=ACADS_SOIL, cell_size=2)
    assert result.fos.values.shape == (12, 40)
    assert value_at(result.fos, 0, 0) == pytest.approx(0.985, rel=0.03)
    assert any("coarser than the DEM" in warning for warning in result.warnings)


def test_the_area_is_swept_whatever_the_lines(tmp_path):
    result = zoning(
        dem=write_dem(tmp_path / "dem.tif", acads(), cell=2),
        materials=ACADS_SOIL,
        sections=lines([(-30, -40), (30, -40)]),
        area=layer(shapely.box(-20, -45, 20, 45)),
    )
    assert len(result.sections) == 1
    assert value_at(result.fos, 0, 40) == pytest.approx(0.985, rel=0.03)


def test_a_landslide_has_its_own_factor_and_shows_the_unstable_scarp_within_it(tmp_path):
    def ground(x, y):
        return np.interp(x, [-100, 40, 46, 100], [0, 14, 22, 27])

    outline = shapely.box(-60, -25, 56, 25)
    result = zoning(
        dem=write_dem(tmp_path / "dem.tif", ground, (100, 40), 2),
        materials=[soil("loam", 19, 6, 24)],
        landslides=layer(outline, depth=[6]),
    )
    slide, body, scarp = result.landslides.iloc[0], zone_at(result, -30, 0), zone_at(result, 43, 0)
    assert slide.fos < 0.9 < 2 < slide.fos_own
    assert 2 < value_at(result.fos, -30, 0) <= slide.fos_own + 1e-6
    assert value_at(result.fos, 43, 0) == pytest.approx(slide.fos, rel=0.03)
    assert body.zone == scarp.zone == "landslide"
    assert flags(scarp) - flags(body) == {"unstable"}
    assert scarp.fos_min < 1 < body.fos_min
    zones = result.zones
    assert zones.area_m2[zones.zone == "landslide"].sum() == pytest.approx(outline.area)
    assert zones.area_m2.sum() == pytest.approx(zones.union_all().area) == pytest.approx(200 * 80)


def test_ground_that_fails_only_far_below_any_known_layer_is_reported(tmp_path):
    site = {
        "dem": write_dem(
            tmp_path / "dem.tif", lambda x, y: np.clip(x, -150, 150) * 0.3, (400, 40), 10
        ),
        "materials": [soil("clay", 20, 200, 5)],
    }
    deep, shallow = zoning(**site), zoning(**site, soil_depth=10)
    (warning,) = (text for text in deep.warnings if "soil_depth or max_depth" in text)
    affected = deep.zones.area_m2[deep.zones.zone.isin(["unstable", "conditional"])].sum()
    assert float(warning.split()[1]) == pytest.approx(affected / 1e4, rel=0.05)
    assert set(shallow.zones.zone) == {"stable"}
    assert not any("soil_depth or max_depth" in text for text in shallow.warnings)


def test_a_large_slide_runs_further_for_its_height_than_a_small_one(tmp_path):
    def reach(scale, **more):
        dem = write_dem(
            tmp_path / f"{scale}.tif",
            lambda x, y: scale * np.interp(x / scale, [150, 160], [0, 10]),
            (180 * scale, 15 * scale),
            2 * scale,
        )
        angles = zoning(dem=dem, materials=[soil("loam", 20, 5 * scale, 25)], **more).travel_angle
        return np.nanmin(np.where(angles.values > 2, angles.values, np.nan)[7, :160])

    # Sources of about 500 m³ and of 30 million.
    assert 12 < reach(1) < 17
    assert 5 < reach(40) < 7.5
    assert reach(40, reach_angle=20) == pytest.approx(20, abs=3)


def test_creep_is_mapped_in_the_clay_that_has_it_and_not_in_failing_ground_beside(tmp_path):
    clay = soil("clay", 20, 14, 19.6, cohesion_structural=2)
    result = zoning(
        dem=write_dem(tmp_path / "dem.tif", acads(), (40, 70), 2),
        materials=[*ACADS_SOIL, clay],
        geology=layer(shapely.box(-50, 0, 50, 80), material=["clay"]),
    )
    # At its threshold the clay is the failing soil, with a little less cohesion.
    assert "creep" in flags(zone_at(result, 0, 50))
    assert "delayed_failure" not in flags(zone_at(result, 0, 50))
    assert "creep" not in flags(zone_at(result, 0, -50))


def test_one_worker_and_two_give_the_same_map(tmp_path):
    site = {
        "dem": write_dem(tmp_path / "dem.tif", acads(80), (300, 16), 2),
        "materials": ACADS_SOIL,
    }
    one, two = zoning(**site), zoning(**site, workers=2)
    assert np.array_equal(one.fos.values, two.fos.values, equal_nan=True)
    assert one.zones.equals(two.zones)


def test_oso_has_the_factors_that_a_search_of_every_arc_found(shared_data):
    table = pd.read_csv(shared_data.parent / "maps" / "oso.csv").query("fos < 3")
    dem = shared_data / "oso_lidar_feet" / "Ososlid2014_f_6ftgrid.tif"
    fos = zoning(dem=dem, materials=[soil("till", 19, 20, 28)], water_depth=8, cell_size=5.5).fos
    columns, rows = ~fos.transform * (table.x.values, table.y.values)
    ratio = fos.values[rows.astype(int), columns.astype(int)] / table.fos.values
    assert 0.93 < np.nanmedian(ratio) < 1.04
    assert np.mean(ratio > 1.1) < 0.04
