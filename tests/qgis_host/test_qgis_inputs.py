import json
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from osgeo import gdal
from probes import UTM, geotiff, maker, received, scratch_layer, tool
from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsField,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProperty,
    QgsRasterLayer,
    QgsRasterRange,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDate, QDateTime, QUrl
from sites import acads_site

from slopezone.algorithms.toolkit import declaration as declared
from slopezone.algorithms.toolkit.result import Result
from slopezone.processing.compat import FIELD_TYPES
from slopezone.processing.geo import GdalGeo

SQUARE = "POLYGON((0 0, 1 0, 1 1, 0 1, 0 0))"
NUMBERED = f"Polygon?crs={UTM}&field=n:integer"


def test_raster_has_scale_offset_and_nodata_applied(run, tmp_path):
    path = geotiff(tmp_path / "dem.tif", [[10, -1], [30, 40]], kind=gdal.GDT_Int16, nodata=-1)
    gdal.Translate(
        str(tmp_path / "scaled.vrt"), path, options=["-a_scale", "0.5", "-a_offset", "100"]
    )
    source, cells = received(run, declared.RasterInput, str(tmp_path / "scaled.vrt"))
    assert_array_equal(cells, [[105, np.nan], [115, 120]])
    assert (source.name, source.shape) == ("scaled", (2, 2))
    assert sorted(p.name for p in tmp_path.iterdir()) == ["dem.tif", "scaled.vrt"]


def test_masked_cells_have_no_value(run, tmp_path):
    path = geotiff(tmp_path / "dem.tif", [[1, 2]])
    dataset = gdal.Open(path, gdal.GA_Update)
    dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
    dataset.GetRasterBand(1).GetMaskBand().WriteRaster(0, 0, 2, 1, b"\xff\x00")
    del dataset
    assert_array_equal(received(run, declared.RasterInput, path)[1], [[1, np.nan]])


@pytest.mark.parametrize("loaded", [False, True])
def test_ascii_grid_without_a_crs_arrives_with_none(run, tmp_path, loaded):
    path = tmp_path / "dem.asc"
    path.write_text(
        "ncols 2\nnrows 1\nxllcorner 5\nyllcorner 7\ncellsize 2\nNODATA_value -9\n3 -9\n"
    )
    value = QgsRasterLayer(str(path)) if loaded else str(path)
    source, cells = received(run, declared.RasterInput, value)
    assert source.crs is None
    assert source.transform == (5, 2, 0, 9, 0, -2)
    assert_array_equal(cells, [[3, np.nan]])


def test_crs_and_nodata_that_the_user_set_in_qgis_hold(run, tmp_path, project):
    layer = QgsRasterLayer(geotiff(tmp_path / "dem.tif", [[1, -0.1], [50, 4]]), "Survey")
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:32610"))
    voids = [QgsRasterRange(-0.1, -0.1), QgsRasterRange(40, float("nan"))]
    layer.dataProvider().setUserNoDataValue(1, voids)
    project.addMapLayer(layer)
    source, cells = received(run, declared.RasterInput, layer.id())
    assert (source.name, GdalGeo().crs(source.crs).name) == ("Survey", "WGS 84 / UTM zone 10N")
    assert_array_equal(cells, [[1, np.nan], [np.nan, 4]])


def test_vertical_unit_of_a_loaded_raster_survives(run, tmp_path):
    layer = QgsRasterLayer(geotiff(tmp_path / "dem.tif", [[1]], crs="EPSG:26910+6360"))
    crs = GdalGeo().crs(received(run, declared.RasterInput, layer)[0].crs)
    assert (crs.unit, crs.vertical_unit) == pytest.approx((1, 1200 / 3937))


def test_tile_service_is_refused_as_a_raster(refusal, tmp_path):
    tiles = QgsRasterLayer(f"type=xyz&url={tmp_path.as_uri()}/{{z}}/{{x}}/{{y}}.png", "Base", "wms")
    assert "Base is a web service" in refusal(maker(), GROUND=tiles)


@pytest.mark.parametrize("name", ["GROUND", "AREA", "SOILS"])
def test_missing_file_is_named(refusal, tmp_path, name):
    assert "absent" in refusal(maker(), **{name: str(tmp_path / "absent.csv")})


def test_raster_list_keeps_its_order_and_drops_nothing(run, tmp_path):
    paths = [geotiff(tmp_path / f"{name}.tif", [[1]]) for name in ("sand", "clay")]
    sources = received(run, declared.RasterListInput, [paths[0], QgsRasterLayer(paths[1], "Clay")])
    assert [source.name for source in sources] == ["sand", "Clay"]
    with pytest.raises(QgsProcessingException, match="marl cannot be read"):
        received(run, declared.RasterListInput, [*paths, str(tmp_path / "marl.tif")])


def test_values_arrive_as_plain_python(run):
    fields = "field=t:string&field=r:double&field=b:boolean&field=d:date&field=m:datetime"
    drawn = scratch_layer(
        f"Polygon?crs={UTM}&{fields}",
        (SQUARE, "глина", 1.5, False, QDate(2020, 2, 29), QDateTime(2020, 2, 29, 13, 5)),
        ("", NULL, float("nan"), NULL, QDate(), NULL),
    )
    layer = received(run, declared.LayerInput, drawn)
    assert [c.kind for c in layer.columns] == ["text", "real", "boolean", "date", "datetime"]
    assert [list(row.values()) for row in layer.rows] == [
        ["глина", 1.5, False, date(2020, 2, 29), datetime(2020, 2, 29, 13, 5)],
        [None] * 5,
    ]
    assert layer.geometries[1] is None
    assert (layer.name, GdalGeo().crs(layer.crs).name) == ("drawn", "WGS 84 / UTM zone 37N")


@pytest.mark.parametrize(
    ("kind", "wkt", "area", "has_z"),
    [
        ("Polygon", "POLYGON((0 0, 2 2, 2 0, 0 2, 0 0))", 0, False),
        ("Polygon", "POLYGON((0 0, 1 0, 1 1, 0 1))", 1, False),
        ("MultiPolygon", "MULTIPOLYGON(((0 0, 1 0, 1 1, 0 1, 0 0)), ((5 5, 5 5)))", 1, False),
        ("CurvePolygon", "CURVEPOLYGON(CIRCULARSTRING(-1 0, 0 1, 1 0, 0 -1, -1 0))", np.pi, False),
        ("PolygonM", "POLYGON M((0 0 9, 2 0 9, 0 1 9, 0 0 9))", 1, False),
        ("PolygonZM", "POLYGON ZM((0 0 3 9, 2 0 3 9, 0 1 3 9, 0 0 3 9))", 1, True),
    ],
)
def test_awkward_geometry_reaches_the_engine(run, kind, wkt, area, has_z):
    (shape,) = received(run, declared.LayerInput, scratch_layer(kind, (wkt,))).geometries
    assert shape.area == pytest.approx(area, rel=2e-3)
    assert shape.has_z == has_z
    assert "M (" not in shape.wkt


def test_selection_and_filter_limit_the_features(run, project):
    drawn = project.addMapLayer(scratch_layer(NUMBERED, *((SQUARE, n) for n in range(4))))
    drawn.selectByExpression("n = 2")
    selected = QgsProcessingFeatureSourceDefinition(drawn.id(), True)
    assert received(run, declared.LayerInput, selected).rows == [{"n": 2}]
    drawn.setSubsetString("n < 2")
    assert received(run, declared.LayerInput, drawn.id()).rows == [{"n": 0}, {"n": 1}]


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_layer_file_without_a_crs_has_none_until_one_is_assigned(run, tmp_path, suffix):
    (tmp_path / "in.csv").write_text(f'WKT,n\n"{SQUARE}",1\n')
    path = str(tmp_path / f"area.{suffix}")
    gdal.VectorTranslate(path, str(tmp_path / "in.csv"), options=["-select", "n"])
    layer = received(run, declared.LayerInput, path)
    assert (layer.crs, layer.rows) == (None, [{"n": "1"}])
    loaded = QgsVectorLayer(path)
    loaded.setCrs(QgsCoordinateReferenceSystem(UTM))
    assert "zone 37N" in received(run, declared.LayerInput, loaded).crs


@pytest.fixture
def soils(tmp_path):
    path = tmp_path / "мои грунты.csv"
    path.write_text("material,friction\nClay,20\nSand,32\n")
    return path


@pytest.mark.parametrize("name", ["holes.ags", "soils.XLSX", "soils.xlsx|layername=Sheet 2"])
def test_table_file_that_qgis_cannot_load_is_left_to_the_engine(run, tmp_path, name):
    (tmp_path / name.split("|")[0]).write_bytes(b"\xff\xfe\x00")
    assert received(run, declared.TableInput, str(tmp_path / name)) == tmp_path / name


@pytest.mark.parametrize("provider", ["ogr", "delimitedtext"])
def test_loaded_table_is_read_from_its_file(run, project, soils, provider):
    address = bytes(QUrl.fromLocalFile(str(soils)).toEncoded()).decode() + "?geomType=none"
    layer = QgsVectorLayer(str(soils) if provider == "ogr" else address, "Soils", provider)
    assert received(run, declared.TableInput, project.addMapLayer(layer).id()) == soils


@pytest.mark.parametrize("change", ["selection", "filter", "edit", "virtual field"])
def test_table_that_differs_from_its_file_comes_as_a_layer(run, project, soils, change):
    layer = project.addMapLayer(QgsVectorLayer(str(soils), "Soils"))
    if change == "selection":
        layer.selectByIds([2])
    elif change == "filter":
        layer.setSubsetString("material = 'Sand'")
    elif change == "edit":
        layer.startEditing()
        layer.deleteFeature(1)
    else:
        layer.addExpressionField("0.2", QgsField("ru", FIELD_TYPES["real"][0]))
    value = QgsProcessingFeatureSourceDefinition(layer.id(), change == "selection")
    table = received(run, declared.TableInput, value)
    assert table.geometries is None
    assert table.rows[-1]["material"] == "Sand"
    assert table.rows[-1].get("ru") == 0.2 if change == "virtual field" else len(table.rows) == 1


@pytest.mark.parametrize(
    ("kind", "value", "declaration", "expected"),
    [
        (declared.NumberInput, "0", {"default": 3.0}, 0.0),
        (declared.NumberInput, None, {}, None),
        (declared.NumberInput, NULL, {"default": 3, "whole": True}, 3),
        (declared.NumberInput, QgsProperty.fromExpression("1 + 1"), {}, 2.0),
        (declared.ChoiceInput, "spencer", {"choices": ("bishop", "spencer")}, "spencer"),
        (declared.ChoiceInput, None, {"choices": ("m", "ft")}, None),
        (declared.SwitchInput, "no", {"default": True}, False),
        (declared.SwitchInput, True, {}, True),
        (declared.TextInput, "Clay", {}, "Clay"),
        (declared.FieldInput, "depth", {}, "depth"),
        (declared.FileInput, "a.json", {}, Path("a.json")),
        (declared.CrsInput, "Local", {}, "local"),
        (declared.CrsInput, QgsCoordinateReferenceSystem(), {}, None),
        (declared.CrsInput, UTM, {}, UTM),
    ],
)
def test_simple_values_arrive_as_declared(run, kind, value, declaration, expected):
    assert received(run, kind, value, **declaration) == expected


def test_a_tick_stands_for_the_word_local(run, refusal):
    seen = []

    def steps(tool_run):
        seen.append(tool_run["crs"])
        return Result({}, [])

    probe = tool(steps, (declared.CrsInput("crs", "System", "Help."),))
    run(probe, CRS=QgsCoordinateReferenceSystem(), LOCAL_GRID=True)
    run(probe, CRS=UTM, LOCAL_GRID=False)
    assert seen == ["local", UTM]
    assert "Clear one" in refusal(probe, CRS=UTM, LOCAL_GRID=True)


@pytest.mark.parametrize(
    ("kind", "value", "declaration", "message"),
    [
        (declared.NumberInput, "1,5", {"default": 1.0}, "expected a number"),
        (declared.NumberInput, -1, {"minimum": 0}, "expected at least 0"),
        (declared.ChoiceInput, "bishp", {"choices": ("bishop",), "default": "bishop"}, "one of"),
        (declared.SwitchInput, "perhaps", {}, "true or false"),
        (declared.RasterInput, None, {"required": True}, "“Value” is missing"),
    ],
)
def test_bad_value_is_refused_and_not_defaulted(run, kind, value, declaration, message):
    with pytest.raises(QgsProcessingException, match=message):
        received(run, kind, value, **declaration)


def test_an_acceleration_is_a_number_or_a_raster_by_its_path_or_name(run, tmp_path, project):
    path = geotiff(tmp_path / "shaking.tif", [[0.2, 0.3], [0.4, 0.5]])
    project.addMapLayer(QgsRasterLayer(path, "Shake map"))
    kind = declared.NumberOrRasterInput
    assert [received(run, kind, value) for value in (0.3, "0.3")] == [0.3, 0.3]
    assert [received(run, kind, value).shape for value in (path, "Shake map")] == [(2, 2)] * 2


def test_a_site_file_gives_the_published_factor_and_yields_to_what_is_beside_it(run, tmp_path):
    given, _ = acads_site(tmp_path)
    soil = {"material": "soil", "unit_weight": 20, "cohesion": 3, "friction": 19.6}
    site = {"version": 1, "dem": "dem.tif", "materials": [soil], "water_depth": 0}
    (tmp_path / "site.json").write_text(json.dumps(site))
    made = run(
        "zoning",
        SITE=str(tmp_path / "site.json"),
        SECTIONS=given["SECTIONS"],
        WATER_DEPTH=50,
        CELL_SIZE=10,
        REACH=1,
        OUTPUT_SECTIONS="memory:",
    )
    assert next(made["OUTPUT_SECTIONS"].getFeatures())["fos"] == pytest.approx(0.985, abs=0.02)
