from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from rasterio.vrt import WarpedVRT
from sample_files import HEIGHTS, TRANSFORM, write_raster
from sample_tools import UTM, received, survey

from slopezone import InputError
from slopezone.algorithms.geodata.grid import Window
from slopezone.algorithms.geodata.services import LOCAL_CRS
from slopezone.algorithms.toolkit.declaration import RasterInput, RasterListInput
from slopezone.standalone.geo import ProjGeo

DEM = RasterInput("dem", "DEM", "")
STRATA = RasterListInput("strata", "Strata", "")
US_FOOT = 1200 / 3937
geo = ProjGeo()


def cells(source):
    return source.read(Window(0, source.shape[0], 0, source.shape[1]))


def test_a_window_is_read_by_rows_and_columns(tmp_path):
    dem = received(DEM, write_raster(tmp_path / "ground.tif"))
    assert (dem.name, dem.shape, dem.transform) == ("ground", (12, 4), TRANSFORM.to_gdal())
    assert geo.crs(dem.crs).name == "WGS 84 / UTM zone 33N"
    assert np.array_equal(dem.read(Window(2, 5, 1, 3)), HEIGHTS[2:5, 1:3])


def test_scale_and_offset_apply_to_all_but_nodata(tmp_path):
    path = write_raster(tmp_path / "dem.tif", np.array([[10, -1]], "int16"), nodata=-1)
    with rasterio.open(path, "r+") as dataset:
        dataset.scales, dataset.offsets = (0.5,), (100,)
    assert np.array_equal(cells(received(DEM, path)), [[105, np.nan]], equal_nan=True)


def test_masked_cells_have_no_value(tmp_path):
    path = write_raster(tmp_path / "dem.tif")
    with rasterio.open(path, "r+") as dataset:
        dataset.write_mask(HEIGHTS > 3)
    assert np.array_equal(np.isnan(cells(received(DEM, path))), HEIGHTS <= 3)


def test_an_ascii_grid_with_no_crs_declares_none(tmp_path):
    path = tmp_path / "dem.asc"
    path.write_text(
        "ncols 2\nnrows 1\nxllcorner 10\nyllcorner 20\ncellsize 5\nNODATA_value -9999\n1.5 -9999\n"
    )
    dem = received(DEM, path)
    assert (dem.crs, dem.transform) == (None, (10, 5, 0, 25, 0, -5))
    assert np.array_equal(cells(dem), [[1.5, np.nan]], equal_nan=True)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_raster_with_no_georeference_has_no_transform(tmp_path):
    path = write_raster(tmp_path / "dem.tif", transform=None, crs=None)
    assert received(DEM, path).transform is None


def test_a_mosaic_that_has_lost_its_part_is_refused_by_name(tmp_path):
    part = write_raster(tmp_path / "part.tif")
    rasterio.shutil.copy(part, tmp_path / "all.vrt", driver="VRT")
    assert np.array_equal(cells(received(DEM, tmp_path / "all.vrt")), HEIGHTS)
    part.unlink()
    with pytest.raises(InputError, match=r"all\.vrt.*part\.tif"):
        cells(received(DEM, tmp_path / "all.vrt"))


def test_one_raster_of_a_geopackage_is_chosen_by_name(tmp_path):
    path = tmp_path / "site.gpkg"
    write_raster(path, driver="GPKG", raster_table="top")
    write_raster(path, HEIGHTS - 5, driver="GPKG", raster_table="base", append_subdataset="YES")
    assert np.array_equal(cells(received(DEM, f"{path}|layername=base")), HEIGHTS - 5)
    with pytest.raises(InputError, match="top, base"):
        received(DEM, path)


def test_a_file_rewritten_between_runs_is_read_afresh(tmp_path):
    first = received(DEM, write_raster(tmp_path / "dem.tif"))
    cells(first)
    second = received(DEM, write_raster(tmp_path / "dem.tif", HEIGHTS + 1))
    assert np.array_equal(cells(second), HEIGHTS + 1)


def test_threads_read_one_source_at_once(tmp_path):
    values = np.random.default_rng(0).random((400, 300), "float32")
    dem = received(DEM, write_raster(tmp_path / "dem.tif", values, compress="deflate"))
    with ThreadPoolExecutor(4) as pool:
        rows = pool.map(lambda top: dem.read(Window(top, top + 4, 0, 300)), range(0, 400, 4))
    assert np.array_equal(np.vstack(list(rows)), values)


def test_open_datasets_are_read_and_left_open(tmp_path):
    with rasterio.open(write_raster(tmp_path / "dem.tif")) as dataset, WarpedVRT(dataset) as view:
        sources = [received(DEM, dataset), received(DEM, view)]
        assert not dataset.closed
    assert all(np.array_equal(cells(source), HEIGHTS) for source in sources)


def test_one_tools_rasters_go_into_the_next_as_objects_or_as_a_folder(tmp_path):
    site = survey(ground_level=7, extra=True, out=tmp_path)
    assert (cells(received(DEM, site.height)) == 7).all()
    for given in (site.tops, tmp_path / "tops", list(site.tops.values())):
        tops = received(STRATA, given)
        assert [top.name for top in tops] == ["clay", "sand"]
        assert tops[0].transform == (500_000, 1, 0, 5_000_000, 0, -1)


def test_a_mapping_names_and_orders_the_rasters(tmp_path):
    path = write_raster(tmp_path / "dem.tif")
    assert [top.name for top in received(STRATA, {"silt": path, "clay": path})] == ["silt", "clay"]


@pytest.mark.parametrize(
    ("given", "cause"),
    [("absent.tif", "no file absent.tif"), (__file__, "cannot be read as"), (HEIGHTS, "ndarray")],
)
def test_what_is_no_raster_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        received(DEM, given)


@pytest.mark.parametrize(
    ("definition", "kind", "unit", "vertical_unit"),
    [
        ("EPSG:4326", "geographic", 1, None),
        ("EPSG:4979", "geographic", 1, None),
        ("EPSG:2286", "projected", US_FOOT, None),
        ("EPSG:26910+6360", "projected", 1, US_FOOT),
        ("+proj=utm +zone=33 +ellps=krass +towgs84=24,-123,-94", "projected", 1, None),
        (LOCAL_CRS, "local", 1, None),
    ],
)
def test_a_crs_tells_its_kind_and_units(definition, kind, unit, vertical_unit):
    crs = geo.crs(definition)
    assert (crs.kind, crs.unit, crs.vertical_unit) == pytest.approx((kind, unit, vertical_unit))
    assert geo.crs(crs.wkt).wkt == crs.wkt


def test_a_geotiff_keeps_its_unit_of_height(tmp_path):
    path = write_raster(tmp_path / "dem.tif", crs="EPSG:26910+6360", geotiff_version="1.0")
    assert geo.crs(received(DEM, path).crs).vertical_unit == pytest.approx(US_FOOT)


@pytest.mark.parametrize("definition", ["foo", "utm", "EPSG:999999", "EPSG:4978", "EPSG:5703", ""])
def test_what_is_no_map_crs_is_refused(definition):
    with pytest.raises(InputError, match="EPSG:32633"):
        geo.crs(definition)


def test_longitude_comes_first_and_a_point_with_no_image_is_nan():
    x, y = geo.transform("EPSG:4326", UTM, np.array([15.0, 15.0]), np.array([0.0, 95.0]))
    assert (x[0], y[0]) == pytest.approx((500_000, 0), abs=1e-6)
    assert np.isnan([x[1], y[1]]).all()


def test_a_local_grid_cannot_be_reprojected():
    with pytest.raises(InputError, match="Local grid"):
        geo.transform(LOCAL_CRS, UTM, np.zeros(2), np.zeros(2))


def test_cells_that_touch_at_a_corner_are_separate_patches():
    patches = {(n, shape.bounds) for n, shape in geo.polygonize(np.array([[1, 0, 0], [0, 1, 1]]))}
    assert patches == {(1, (0, 0, 1, 1)), (0, (1, 0, 3, 1)), (0, (0, 1, 1, 2)), (1, (1, 1, 3, 2))}
