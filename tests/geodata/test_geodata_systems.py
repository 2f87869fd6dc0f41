"""The slope of ACADS 1(a), whose published factor is 0.985, as files of every kind give it."""

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from rasterio import Affine
from synthetic import ACADS_SOIL, acads

import slopezone
from slopezone.algorithms.errors import InputError

FOOT = 1200 / 3937
UTM = "EPSG:32633"


def site(path, crs=UTM, place=(15, 60), cell=(1, 1), turn=0, heights=None, declared="same", **more):
    """The DEM and a line down it. `cell` is in the units of `crs`, and about a metre."""
    true = pyproj.CRS(f"+proj=aeqd +lon_0={place[0]} +lat_0={place[1]} +datum=WGS84")
    to_crs = pyproj.Transformer.from_crs(true, crs, always_xy=True)
    transform = (
        Affine.translation(*to_crs.transform(0, 0))
        @ Affine.rotation(turn)
        @ Affine.scale(cell[0], -cell[1])
        @ Affine.translation(-60, -60)
    )
    x, y = transform @ np.meshgrid(np.arange(120) + 0.5, np.arange(120) + 0.5)
    z = acads(50)(*to_crs.transform(x, y, direction="INVERSE"))
    z = (heights or (lambda z: z.astype("float32")))(z)
    profile = {"crs": crs if declared == "same" else declared, "transform": transform, **more}
    with rasterio.open(
        path / "dem.tif", "w", "GTiff", 120, 120, 1, dtype=z.dtype, **profile
    ) as file:
        file.write(z, 1)
    line = gpd.GeoSeries([shapely.LineString([(-19.15, -16.07), (19.15, 16.07)])], crs=true)
    return {"dem": path / "dem.tif", "materials": ACADS_SOIL, "sections": line.to_crs(4326)}


def zoned(inputs, **more):
    result = slopezone.zoning(**{**inputs, **more})
    assert result.sections.fos[0] == pytest.approx(0.985, rel=0.02)
    return result


def said(result, words):
    return any(words in warning for warning in result.warnings)


def in_feet(z):
    return (z / FOOT).astype("float32")


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"crs": "EPSG:4326", "cell": (1.8e-5, 0.9e-5)},
        {"crs": "EPSG:2286", "place": (-121, 46), "cell": (3, 3), "heights": in_feet},
        {"crs": "EPSG:3857", "cell": (2, 2)},
        {"crs": "EPSG:28403", "cell": (1, 0.7)},
        {"turn": 30},
        {"cell": (1, -1)},
        {"crs": "EPSG:32633+6360", "heights": in_feet},
    ],
    ids=["utm", "degrees", "feet", "mercator", "oblong", "rotated", "south-up", "vertical feet"],
)
def test_one_slope_has_one_factor(tmp_path, form):
    result = zoned(site(tmp_path, **form))
    assert np.nanmin(result.fos.values) == pytest.approx(result.sections.fos[0], rel=0.01)
    assert not said(result, "Are its heights in feet")


@pytest.mark.parametrize(
    ("form", "unit"),
    [
        ({"heights": in_feet}, "Foot_US"),
        ({"crs": "EPSG:2286", "place": (-121, 46), "cell": (3, 3)}, "m"),
    ],
)
def test_the_unit_that_a_band_names_is_that_of_its_heights(tmp_path, form, unit):
    inputs = site(tmp_path, **form)
    with rasterio.open(inputs["dem"], "r+") as file:
        file.units = (unit,)
    assert said(zoned(inputs), "feet are assumed") == (unit != "m")


def test_an_undeclared_fill_value_is_known_under_a_scale(tmp_path):
    def centimetres(z):
        return np.pad((100 * z[6:-6, 6:-6]).round(), 6, constant_values=-9999).astype("int16")

    inputs = site(tmp_path, heights=centimetres)
    with rasterio.open(inputs["dem"], "r+") as file:
        file.scales = (0.01,)
    zoned(inputs)


def test_a_sheared_projection_gets_its_rasters_back_in_its_own_coordinates(tmp_path):
    inputs = site(tmp_path, "ESRI:54008", place=(40, 50))
    result = zoned(inputs)
    middle = inputs["sections"].to_crs("ESRI:54008")[0].centroid
    column, row = ~result.fos.transform @ middle.coords[0]
    assert result.fos.crs.equals("ESRI:54008")
    assert result.fos.values[int(row), int(column)] == pytest.approx(0.985, rel=0.02)

    slide = gpd.GeoDataFrame({"depth": [3.0]}, geometry=[middle.buffer(12)], crs="ESRI:54008")
    level = slopezone.slip_surface(dem=inputs["dem"], landslides=slide).slip_surface
    direct = slopezone.zoning(**inputs, landslides=slide).landslides
    through = slopezone.zoning(**inputs, landslides=slide[["geometry"]], slip_surface=level)
    assert through.landslides.fos_spencer[0] == pytest.approx(direct.fos_spencer[0], rel=0.01)


@pytest.mark.parametrize("fill", [-9999, -32768, 32767, -3.4e38, -999])
def test_an_undeclared_fill_value_is_not_ground(tmp_path, fill):
    def heights(z):
        z[:36] = fill
        return z.astype("float32")

    result = zoned(site(tmp_path, heights=heights))
    assert np.isnan(result.fos.values[:36]).all()


def test_a_collar_of_zeros_is_warned_of(tmp_path):
    def heights(z):
        z[:3] = -500
        return (z + 500).astype("float32")

    assert said(slopezone.zoning(**site(tmp_path, heights=heights)), "exactly 0")


def test_heights_that_cannot_be_metres_are_warned_of(tmp_path):
    inputs = site(tmp_path, heights=lambda z: in_feet(z + 3000))
    assert said(slopezone.zoning(**inputs), "set z_unit")
    assert not said(zoned(inputs, z_unit="ftus"), "set z_unit")


def test_feet_that_are_only_assumed_are_stated(tmp_path):
    inputs = site(tmp_path, "EPSG:2286", (-121, 46), (3, 3))
    assert said(slopezone.zoning(**inputs), "feet are assumed")
    assert not said(zoned(inputs, z_unit="m"), "feet are assumed")


@pytest.mark.parametrize(
    ("true", "cell", "declared", "cause"),
    [
        ("EPSG:4326", (1.8e-5, 0.9e-5), UTM, "coordinates in degrees"),
        ("EPSG:4326", (1.8e-5, 0.9e-5), None, "look like degrees"),
        (UTM, (1, 1), "EPSG:4326", "unit is the degree"),
        (UTM, (1, 1), None, "declares no coordinate system"),
    ],
)
def test_a_system_that_cannot_be_right_is_refused_and_crs_mends_it(
    tmp_path, true, cell, declared, cause
):
    inputs = site(tmp_path, true, cell=cell, declared=declared)
    with pytest.raises(InputError, match=f"{cause}.* as crs"):
        slopezone.zoning(**inputs)
    zoned(inputs, crs=true)


@pytest.mark.parametrize("false", ["EPSG:4326", "EPSG:32634", "EPSG:23033"])
def test_a_layer_that_shares_the_dem_s_false_system_is_mended_with_it(tmp_path, false):
    inputs = site(tmp_path, declared=false)
    line = inputs["sections"].to_crs(UTM).set_crs(false, allow_override=True)
    line.to_file(tmp_path / "line.shp")
    assert said(zoned(inputs, crs=UTM, sections=tmp_path / "line.shp"), "fits the DEM")


@pytest.mark.parametrize(("true", "declared"), [(UTM, 4326), (4326, UTM), (4326, None)])
def test_a_layer_whose_system_cannot_be_right_is_read_where_it_fits(tmp_path, true, declared):
    inputs = site(tmp_path)
    line = gpd.GeoSeries(list(inputs["sections"].to_crs(true)), crs=declared)
    assert said(zoned(inputs, sections=line), "fits the DEM")


@pytest.mark.parametrize("remedy", [{"crs": "local"}, {"z_unit": "m"}])
def test_a_site_grid_takes_layers_on_it_but_not_degrees(tmp_path, remedy):
    inputs = site(tmp_path, declared=None)
    with pytest.raises(InputError, match="local grid"):
        slopezone.zoning(**inputs, **remedy)
    zoned(inputs, sections=list(inputs["sections"].to_crs(UTM)), **remedy)


def test_a_water_table_of_depths_is_warned_of(tmp_path):
    (tmp_path / "water").mkdir()
    depths = site(tmp_path / "water", heights=lambda z: np.full(z.shape, 2.0))["dem"]
    inputs = site(tmp_path, heights=lambda z: z + 400)
    assert said(slopezone.zoning(**inputs, water_table=depths), "not depths")
