import json

import numpy as np
import pytest
import shapely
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

DOWN = [(-30, 0), (30, 0)]
FACE = shapely.box(-9.4, -45, 9.4, 45)


@pytest.fixture(scope="module")
def slope(tmp_path_factory):
    return write_dem(tmp_path_factory.mktemp("slope") / "acads.tif", acads(), cell=0.5)


@pytest.mark.parametrize("azimuth", [0, 37, 90, 180, 225, 301])
def test_extruded_acads_slope_gives_its_factor_whichever_way_it_faces_or_is_drawn(
    tmp_path, azimuth
):
    dem = write_dem(tmp_path / "dem.tif", acads(azimuth), cell=0.5)
    ends = [-30 * towards(azimuth), 30 * towards(azimuth)]
    rows = slopezone.zoning(
        dem=dem, materials=ACADS_SOIL, sections=lines(ends, ends[::-1])
    ).sections
    assert rows.fos[0] == pytest.approx(0.985, rel=0.02)
    assert rows.fos[0] == rows.fos[1]
    assert list(rows.method) == ["bishop", "bishop"]
    assert list(rows.zone) == ["unstable", "unstable"]


@pytest.mark.parametrize("x", [-20, 0, 25])
def test_the_face_within_reach_of_a_line_along_the_contour_is_mapped_as_failing(tmp_path, x):
    dem = write_dem(tmp_path / "dem.tif", acads(), (50, 20))
    result = slopezone.zoning(dem=dem, materials=ACADS_SOIL, sections=lines([(x, -9), (x, 9)]))
    assert value_at(result.fos, np.clip(x, -7, 7), 0) == pytest.approx(0.985, rel=0.02)
    assert "stable" not in zones_in(result, FACE)
    # The critical circle reaches 1 m behind the crest, and factors under 2 a good way further.
    assert "stable" not in zones_in(result, shapely.box(10, -45, 18, 45))
    assert result.sections.zone[0] != "stable" or x != 0


def test_a_short_line_on_the_face_sees_the_whole_slope(slope):
    result = slopezone.zoning(dem=slope, materials=ACADS_SOIL, sections=lines([(-1, 0), (1, 0)]))
    assert result.sections.fos[0] == pytest.approx(0.985, rel=0.02)


def test_a_section_is_mapped_to_its_reach_and_no_further(slope):
    result = slopezone.zoning(dem=slope, materials=ACADS_SOIL, sections=lines(DOWN), reach=10)
    assert zone_at(result, 0, 9).zone == "unstable"
    assert zone_at(result, 0, 11).zone == "unassessed"
    assert np.isnan(value_at(result.fos, 0, 11))


def test_zones_cover_the_dem_with_no_gap_or_overlap(slope):
    slides = layer(shapely.Point(0, 5).buffer(8), shapely.Point(3, 9).buffer(6), depth=[3, 2])
    zones = slopezone.zoning(
        dem=slope, materials=ACADS_SOIL, sections=lines(DOWN), landslides=slides
    ).zones
    assert zones.is_valid.all()
    assert zones.area_m2.sum() == pytest.approx(100 * 100)
    assert zones.union_all().area == pytest.approx(100 * 100)
    assert zones.area_m2[zones.zone == "landslide"].sum() == pytest.approx(slides.union_all().area)


def test_level_ground_is_stable_at_the_cap(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 10.0)
    result = slopezone.zoning(dem=dem, materials=ACADS_SOIL, sections=lines([(-50, 0), (50, 0)]))
    assert (result.sections.fos[0], result.sections.zone[0]) == (10, "stable")
    assert zones_in(result, shapely.box(-49, -24, 49, 24)) == {"stable"}


def test_a_cohesionless_plane_has_the_factor_of_an_infinite_slope(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 0.2 * x, half=(150, 40))
    sand = [{"material": "sand", "unit_weight": 19, "cohesion": 0, "friction": 35}]
    row = slopezone.zoning(dem=dem, materials=sand, sections=lines(DOWN)).sections.iloc[0]
    assert row.fos == pytest.approx(np.tan(np.radians(35)) / 0.2, rel=0.005)
    assert row.zone == "stable"


def test_a_thin_cover_slides_on_the_bedrock_as_an_infinite_slope(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 0.5 * x, half=(300, 40), cell=2)
    loam = {"material": "loam", "unit_weight": 19, "cohesion": 5, "friction": 25}
    cover = layer(shapely.box(-300, -40, 300, 40), material=["loam"], thickness=[2.0])
    result = slopezone.zoning(
        dem=dem, materials=[*STRONG_SOIL, loam], geology=cover, sections=lines(DOWN)
    )
    expected = (5 + 19 * 2 * 0.8 * np.tan(np.radians(25))) / (19 * 2 * 0.4)
    assert result.sections.fos[0] == pytest.approx(expected, rel=0.015)


def test_a_search_that_the_edge_of_the_dem_stops_proves_nothing_stable(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: 0.7 * x, half=(30, 30))
    result = slopezone.zoning(dem=dem, materials=STRONG_SOIL, sections=lines([(-20, 0), (20, 0)]))
    row = result.sections.iloc[0]
    assert row.fos > 2
    assert row.zone == "unassessed"
    assert "truncated" in row["flags"]
    assert "stable" not in set(result.zones.zone)


def test_stable_does_not_spread_onto_other_ground(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", acads())
    weak = layer(shapely.box(-50, 10, 50, 50), material=["soil"])
    result = slopezone.zoning(
        dem=dem, materials=STRONG_SOIL + ACADS_SOIL, geology=weak, sections=lines(DOWN)
    )
    assert zone_at(result, 0, -20).zone == "stable"
    assert zone_at(result, 0, 15).zone == "unstable"


def test_a_bent_line_and_one_in_two_parts_give_the_straight_line_s_factor(slope):
    bent = shapely.LineString([(-30, -15), (-14, 0), (16, 0), (30, 12)])
    parted = shapely.MultiLineString([[(-45, 30), (-35, 30)], DOWN])
    rows = slopezone.zoning(dem=slope, materials=ACADS_SOIL, sections=layer(bent, parted)).sections
    assert list(rows.fos) == pytest.approx([0.985, 0.985], rel=0.02)


def test_a_bad_line_keeps_its_row_with_the_cause_and_the_others_run(tmp_path):
    def holed(x, y):
        return np.where((abs(y - 30) < 5) & (abs(x) < 4) | (y < -40), np.nan, acads()(x, y))

    drawn = lines(
        DOWN,
        [(500, 0), (600, 0)],
        [(-30, 30), (30, 30)],
        [(-30, -46), (30, -46)],
        [(-30, 9), (90, 9)],
    )
    result = slopezone.zoning(
        dem=write_dem(tmp_path / "dem.tif", holed), materials=ACADS_SOIL, sections=drawn
    )
    rows = result.sections
    assert rows.status[0] == "ok"
    assert list(rows.fos[[0, 4]]) == pytest.approx([0.985, 0.985], rel=0.02)
    assert rows.fos[[1, 3]].isna().all()
    assert list(rows.zone[[1, 3]]) == ["unassessed", "unassessed"]
    for index, cause in ((1, "off the DEM"), (2, "nodata"), (3, "nodata"), (4, "off the DEM")):
        assert cause in rows.status[index]
        assert any(f"Section {index + 1}" in w and cause in w for w in result.warnings)


def test_a_missing_column_and_an_unknown_material_are_named(slope):
    with pytest.raises(slopezone.InputError, match="friction"):
        slopezone.zoning(dem=slope, materials=[{"material": "a", "unit_weight": 20, "cohesion": 3}])
    with pytest.raises(slopezone.InputError, match="granite"):
        slopezone.zoning(dem=slope, materials=ACADS_SOIL, geology=layer(FACE, material=["granite"]))


def test_the_user_s_fields_are_kept_and_give_way_to_results(slope):
    drawn = lines(DOWN, name=["A-A"], fos=["mine"])
    row = slopezone.zoning(dem=slope, materials=ACADS_SOIL, sections=drawn).sections.iloc[0]
    assert (row["name"], row.fos_in) == ("A-A", "mine")


def test_water_a_load_and_an_earthquake_each_lower_the_factor(slope):
    def run(**more):
        return slopezone.zoning(
            dem=slope, materials=ACADS_SOIL, sections=lines(DOWN), **more
        ).sections.iloc[0]

    dry, wet = run(kh=0.1), run(water_depth=1)
    assert "assumed_dry" in dry["flags"]
    assert "assumed_dry" not in wet["flags"]
    assert wet.fos < 0.9 * dry.fos
    assert run(loads=layer(shapely.box(10, -9, 16, 9), pressure=[50])).fos < 0.97 * dry.fos
    assert dry.fos_seismic < 0.85 * dry.fos
    assert dry.fos == run().fos


def test_a_drowned_slope_has_the_factor_of_its_buoyant_weight(slope, tmp_path):
    lake = write_dem(tmp_path / "lake.tif", lambda x, y: 45.0, cell=5)
    buoyant = [{**ACADS_SOIL[0], "unit_weight": 20 - 9.81}]
    drowned = slopezone.zoning(
        dem=slope, materials=ACADS_SOIL, water_table=lake, sections=lines(DOWN)
    )
    light = slopezone.zoning(dem=slope, materials=buoyant, sections=lines(DOWN))
    assert drowned.sections.fos[0] == pytest.approx(light.sections.fos[0], rel=0.005)


def test_every_section_of_the_example_gives_its_factor_again_from_its_section_file(tmp_path):
    site = slopezone.example()
    rows = slopezone.zoning(
        dem=site.dem,
        materials=site.materials.drop(columns="cohesion_structural"),
        landslides=site.landslides,
        geology=site.geology,
        water_table=site.water_table,
        sections=site.sections.iloc[[0, 3, 15]],
    ).sections
    assert set(rows.method) == {"bishop", "maslov_berer", "spencer"}
    for row in rows.itertuples():
        (tmp_path / "section.json").write_text(row.model)
        checks = json.loads(slopezone.section(file=tmp_path / "section.json").results.text)
        assert checks[0]["method"] == row.method
        assert checks[0]["fos"] == pytest.approx(row.fos, rel=0.001)
