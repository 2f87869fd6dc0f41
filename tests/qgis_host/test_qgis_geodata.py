"""Geodata as it comes, in QGIS and beside the other host."""

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import QgsVectorLayer
from real_dems import REAL_DEMS
from sites import FOOT, FORMS, acads_site, soils, write_layer


def values(source, field):
    layer = QgsVectorLayer(source) if isinstance(source, str) else source
    return [feature[field] for feature in layer.getFeatures()]


def zoned(run, field="fos", output="OUTPUT_SECTIONS", **site):
    """With the narrowest map, since only the lines are read."""
    return values(run("zoning", **site, REACH=1, **{output: "memory:"})[output], field)


@pytest.mark.parametrize("form", FORMS)
def test_one_slope_has_one_factor_in_qgis(run, tmp_path, form):
    site, _ = acads_site(tmp_path, **FORMS[form])
    assert zoned(run, **site) == pytest.approx([0.985], rel=0.02)


def test_a_band_s_unit_is_read_and_handed_on(run, tmp_path):
    site, true = acads_site(tmp_path, unit=0.3048)
    dem = gdal.Open(site["DEM"], gdal.GA_Update)
    dem.GetRasterBand(1).SetUnitType("ft")
    del dem
    assert zoned(run, **site) == pytest.approx([0.985], rel=0.02)
    slide = write_layer(tmp_path / "slide.gpkg", ["POLYGON ((-9 -9, 9 -9, 9 9, -9 -9))"], true)
    run("slip_surface", DEM=site["DEM"], LANDSLIDES=slide, OUTPUT_SLIP_SURFACE=f"{tmp_path}/s.tif")
    written = gdal.Open(f"{tmp_path}/s.tif")
    assert written.GetRasterBand(1).GetUnitType() == "ft"


def test_a_raster_given_as_outlines_is_sent_to_mask(refusal, tmp_path):
    site, _ = acads_site(tmp_path)
    assert "as mask" in refusal("zoning", **site, LANDSLIDES=site["DEM"])


def test_a_file_of_several_layers_gives_the_one_that_fits_or_is_refused(run, refusal, tmp_path):
    site, true = acads_site(tmp_path)
    path = write_layer(tmp_path / "site.gpkg", ["POINT (0 0)"], true)
    gdal.VectorTranslate(path, site["SECTIONS"], accessMode="update", layerName="old")
    assert zoned(run, **site | {"SECTIONS": path}) == pytest.approx([0.985], rel=0.02)
    gdal.VectorTranslate(path, site["SECTIONS"], accessMode="update", layerName="new")
    assert "Name one" in refusal("zoning", **site | {"SECTIONS": path})


def test_a_slip_surface_in_feet_and_a_fitted_table_go_into_zoning(run, tmp_path):
    site, true = acads_site(tmp_path, "EPSG:2286", (-121, 46), (3, 3), FOOT)
    outline = ogr.CreateGeometryFromWkt("POINT (0 0)").Buffer(12).ExportToWkt()
    site["LANDSLIDES"] = write_layer(tmp_path / "slide.gpkg", [outline], true, depth="4")
    level, table = str(tmp_path / "level.tif"), str(tmp_path / "fitted.csv")
    run("slip_surface", DEM=site["DEM"], LANDSLIDES=site["LANDSLIDES"], OUTPUT_SLIP_SURFACE=level)
    run("back_analysis", **site, TARGET_FOS=1.2, OUTPUT_MATERIALS=table)
    site |= {"MATERIALS": table, "SLIP_SURFACE": level}
    own = [zoned(run, f"fos_{method}", **site)[0] for method in ("spencer", "maslov_berer")]
    assert min(own) == pytest.approx(1.2, rel=0.01)


@pytest.mark.parametrize(("mark", "read"), [(0x57, True), (0, False)])
def test_an_unmarked_russian_shapefile_is_read_or_warned_of(run, feedback, tmp_path, mark, read):
    site, true = acads_site(tmp_path)
    outline, path = "POLYGON ((-9 -9, 9 -9, 9 9, -9 9, -9 -9))", tmp_path / "slide.shp"
    write_layer(path, [outline], true, "ESRI Shapefile", depth="4")
    table = bytearray(path.with_suffix(".dbf").read_bytes())
    table[29] = mark
    table[32:43] = "глубина".encode("cp1251").ljust(11, b"\0")
    path.with_suffix(".dbf").write_bytes(table)
    made = run("slip_surface", DEM=site["DEM"], LANDSLIDES=str(path), OUTPUT_LANDSLIDES="memory:")
    assert (values(made["OUTPUT_LANDSLIDES"], "fitted_to") == ["depth"]) == read
    assert any("encoding" in warning for warning in feedback.warnings) != read


@pytest.mark.parametrize(("name", "crs"), REAL_DEMS.items())
def test_a_real_dem_gives_the_same_factors_in_both_hosts(
    run, refusal, commands, shared_data, tmp_path, name, crs
):
    dem = gdal.Open(str(shared_data / name))
    west, dx, _, north, _, dy = dem.GetGeoTransform()
    heights = np.frombuffer(dem.ReadRaster(buf_type=gdal.GDT_Float64))
    heights = np.where((heights > -500) & (heights < 9000), heights, -np.inf)
    # Three lines that run from the summit towards the middle.
    row, column = divmod(heights.argmax(), dem.RasterXSize)
    x, y = west + (column + 0.5) * dx, north + (row + 0.5) * dy
    across = dx * np.sign(dem.RasterXSize / 2 - column)
    down = dy * np.sign(dem.RasterYSize / 2 - row)
    lines = [
        f"LINESTRING ({x} {y}, {x + a * across} {y + b * down})"
        for a, b in ((25, 3), (18, 18), (3, 25))
    ]
    site = {
        "DEM": str(shared_data / name),
        "MATERIALS": soils(tmp_path),
        "DRAWINGS": 0,
        "SECTIONS": write_layer(tmp_path / "lines.gpkg", lines, dem.GetSpatialRef()),
    }
    if crs:
        assert "declares no coordinate system" in refusal("zoning", **site)
        site["CRS"] = crs
    options = [f"--{name.lower()}={value}" for name, value in site.items()]
    commands("zoning", *options, "--reach=1", "--workers=1", f"--out={tmp_path}/out")
    theirs = values(f"{tmp_path}/out/zoning.gpkg|layername=sections", "fos")
    assert all(0 < factor <= 10 for factor in theirs)
    assert zoned(run, **site) == pytest.approx(theirs, rel=1e-3)
