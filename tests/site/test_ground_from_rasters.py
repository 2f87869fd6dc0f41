"""Geology, depths to water and properties as rasters, held to the same ground as other inputs."""

import json

import numpy as np
import pytest
import shapely
from synthetic import acads, layer, lines, value_at, write_dem

import slopezone
from slopezone import InputError

HALF = (30, 24)
SOILS = [
    {"material": 1, "unit_weight": 20, "cohesion": 25, "friction": 30},
    # The soil of ACADS 1(a), whose published factor is 0.985.
    {"material": 2, "unit_weight": 20, "cohesion": 3, "friction": 19.6},
]
SOUTH, NORTH = [(-20, -14), (20, -14)], [(-20, 14), (20, 14)]


@pytest.fixture
def raster(tmp_path):
    return lambda name, values, cell=2: write_dem(tmp_path / f"{name}.tif", values, HALF, cell)


@pytest.fixture
def zoned(raster):
    site = {"dem": raster("dem", acads()), "materials": SOILS, "sections": lines(SOUTH, NORTH)}
    return lambda **more: slopezone.zoning(**{**site, "reach": 4, "drawings": 0, **more})


def north(value, elsewhere):
    return lambda x, y: np.where(y > 0, value, elsewhere)


def assert_same_ground(result, control, rel=1e-3):
    assert list(result.sections.fos) == pytest.approx(list(control.sections.fos), rel=rel)
    for y in (-13, 13):
        assert value_at(result.fos, 1, y) == pytest.approx(value_at(control.fos, 1, y), rel=rel)


def test_geology_as_a_raster_is_the_same_ground_as_its_polygons(zoned, raster):
    result = zoned(geology=raster("units", north(2, 1), cell=6))
    halves = shapely.box(-30, 0, 30, 24), shapely.box(-30, -24, 30, 0)
    assert_same_ground(result, zoned(geology=layer(*halves, material=[2, 1])))
    assert result.sections.fos[1] == pytest.approx(0.985, rel=0.02)
    assert not [warning for warning in result.warnings if "units" in warning]


def test_a_code_with_no_material_is_refused_unless_it_lies_off_the_ground(zoned, raster):
    units = raster("units", lambda x, y: np.where(y < -20, 7, 2))
    with pytest.raises(InputError, match=r"these codes are not in materials: 7\."):
        zoned(geology=units)
    clipped = raster("clipped", lambda x, y: np.where(y < -20, np.nan, acads()(x, y)))
    assert zoned(dem=clipped, geology=units).sections.fos[0] == pytest.approx(0.985, rel=0.02)


@pytest.mark.parametrize("gap", [0, 255, np.nan])
def test_a_gap_in_the_geology_takes_the_default_material_and_says_so(zoned, raster, gap):
    result = zoned(geology=raster("units", north(gap, 1)), material="2")
    assert result.sections.fos[1] == pytest.approx(0.985, rel=0.02)
    assert any("default material" in warning for warning in result.warnings)


def test_measured_values_are_not_taken_for_codes(zoned, raster):
    with pytest.raises(InputError, match="measured values"):
        zoned(geology=raster("units", lambda x, y: 5 + x / 7 + y / 100))


def test_the_materials_tool_writes_a_row_for_each_code(raster):
    made = slopezone.materials(geology=raster("units", north(21, 1.1)))
    assert list(made.materials.material) == ["1.1", "21"]


def test_depths_to_water_are_the_water_table_that_lies_so_deep(zoned, raster):
    depth = north(1.0, 4.0)
    result = zoned(water_depths=raster("depths", depth))
    table = raster("table", lambda x, y: acads()(x, y) - depth(x, y))
    assert_same_ground(result, zoned(water_table=table))
    assert "assumed_dry" not in " ".join(result.zones["flags"].fillna(""))


@pytest.mark.parametrize("gap", [np.nan, -99, -1, 255])
def test_ground_without_a_depth_to_water_is_flagged(zoned, raster, gap):
    result = zoned(water_depths=raster("depths", north(1.0, gap)))
    assert ["assumed_dry" in (flags or "") for flags in result.sections["flags"]] == [True, False]
    assert "assumed_dry" in " ".join(result.zones["flags"].fillna(""))


def test_only_one_form_of_groundwater_is_taken(zoned, raster):
    with pytest.raises(InputError, match="water_depth or water_depths, not both"):
        zoned(water_depth=1, water_depths=raster("depths", north(1, 1)))


def test_rasters_of_properties_are_the_same_ground_as_rows_of_the_table(zoned, raster):
    properties = {
        "c (Pa)": raster("a", north(3000, 25000)),
        "phi": raster("b", north(19.6, np.nan)),
    }
    result = zoned(properties=properties)
    assert_same_ground(result, zoned(geology=raster("units", north(2, 1))), rel=0.01)
    assert result.sections.fos[1] == pytest.approx(0.985, rel=0.02)


def test_a_smooth_raster_is_rounded_to_the_safe_side_and_its_section_can_be_solved_again(
    zoned, raster, tmp_path
):
    result = zoned(
        material="2",
        properties=raster("cohesion", lambda x, y: 3 + abs(x) / 300 + y**2 / 1e5),
        drawings=1,
    )
    assert result.sections.fos[0] == pytest.approx(0.985, rel=0.02)
    stored = json.loads(result.sections.model[0])["materials"].values()
    assert 2.97 < min(material["cohesion"] for material in stored) < 3.006
    (tmp_path / "section.json").write_text(result.sections.model[0], "utf-8")
    again = slopezone.section(tmp_path / "section.json").checks.fos.min()
    assert again == pytest.approx(result.sections.fos[0], abs=1e-3)


def test_a_raster_of_a_property_leaves_covers_and_bedrock_alone(zoned, raster):
    nothing = raster("cohesion", north(0, 0))
    cover = layer(shapely.box(-40, -40, 40, 40), material=[2], thickness=[50.0])
    assert zoned(geology=cover, properties=nothing).sections.fos[0] == pytest.approx(
        0.985, rel=0.02
    )
    bare = zoned(material="1", bedrock="2", soil_depth=0, properties=nothing)
    assert bare.sections.fos[0] == pytest.approx(0.985, rel=0.02)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [("strength", 5, "not named after a property"), ("friction", 190, "friction of 190°")],
)
def test_a_raster_of_no_known_property_or_of_impossible_values_is_refused(
    zoned, raster, name, value, cause
):
    with pytest.raises(InputError, match=cause):
        zoned(properties=raster(name, north(value, value)))


def test_kvam_runs_from_its_published_rasters(shared_data):
    folder = shared_data / "kvam_2011_inventory"
    moraine = {"unit_weight": 20, "cohesion": 4, "friction": 32}
    result = slopezone.zoning(
        folder / "dem.asc",
        crs="EPSG:25833",
        materials=[{"material": code, **moraine} for code in (17, 21)],
        geology=folder / "zones.asc",
        soil_depths=folder / "zmax.asc",
        water_depths=folder / "depthwt.asc",
        sections=[shapely.LineString([(218800, 6851300), (218800, 6851200)])],
        drawings=0,
    )
    assert list(result.sections.status) == ["ok"]
    assert "assumed_dry" not in (result.sections["flags"][0] or "")
    assert not [w for w in result.warnings if "jump" in w or "default material" in w]
