import datetime
import json
import struct
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from sample_tools import UTM, received, survey

from slopezone import InputError
from slopezone.algorithms.toolkit.declaration import LayerInput, TableInput

SLIDES = LayerInput("landslides", "Landslides", "")
LINES = LayerInput("sections", "Sections", "", shapes=("line",))
SOILS = TableInput("materials", "Materials", "")
BOX, LINE = shapely.box(0, 0, 1, 1), shapely.LineString([(0, 0), (1, 1)])
NOON = datetime.datetime(2020, 5, 17, 12, tzinfo=datetime.timezone(datetime.timedelta(hours=3)))
FIELDS = {
    "count": pd.array([3, None], "Int64"),
    "key": pd.array([2**53 + 1, None], "Int64"),
    "depth": [2.5, np.nan],
    "name": ["Оползень", None],
    "active": pd.array([True, None], "boolean"),
    "seen": [NOON, None],
}


def package(path, **layers):
    for name, shape in layers.items():
        gpd.GeoDataFrame({"of": [name]}, geometry=[shape], crs=UTM).to_file(path, layer=name)
    return path


def write_wkb(path, wkb):
    geometry = np.array([wkb], object)
    pyogrio.raw.write(str(path), geometry, [], [], geometry_type="Unknown", crs=UTM)
    return path


@pytest.mark.parametrize("through", ["memory", "input file", "output file"])
def test_fields_keep_their_types_and_gaps_are_none(tmp_path, through):
    given = gpd.GeoDataFrame(FIELDS, geometry=[BOX, None], crs=UTM)
    if through == "input file":
        given.to_file(given := tmp_path / "slides.gpkg")
    elif through == "output file":
        survey(pegs=given, out=tmp_path)
        given = f"{tmp_path}/site_survey.gpkg|layername=pegs"
    layer = received(SLIDES, given)
    kinds = [column.kind for column in layer.columns[:6]]
    assert kinds == ["integer", "integer", "real", "text", "boolean", "datetime"]
    values = [layer.rows[0][name] for name in FIELDS]
    assert values == [3, 2**53 + 1, 2.5, "Оползень", True, NOON]
    assert [type(v) for v in values] == [int, int, float, str, bool, datetime.datetime]
    assert [layer.rows[1][name] for name in FIELDS] == [None] * 6


def test_dates_stay_dates(tmp_path):
    pegs = [{"day": NOON.date(), "geometry": BOX}, {"day": None, "geometry": BOX}]
    survey(pegs=pegs, out=tmp_path)
    layer = received(SLIDES, f"{tmp_path}/site_survey.gpkg|layername=pegs")
    assert (layer.columns[0].kind, [r["day"] for r in layer.rows]) == ("date", [NOON.date(), None])


def test_a_date_that_is_no_date_is_refused(tmp_path):
    feature = {"type": "Feature", "properties": {"day": "2021-02-30"}, "geometry": None}
    (tmp_path / "a.geojson").write_text(json.dumps(feature))
    with pytest.raises(InputError, match=r"a\.geojson.*day"):
        received(SLIDES, tmp_path / "a.geojson")


@pytest.mark.parametrize("suffix", ["shp", "geojson", "kml", "dxf", "fgb"])
def test_the_usual_formats_give_their_geometry(tmp_path, suffix):
    gpd.GeoDataFrame(geometry=[LINE], crs=4326).to_file(path := tmp_path / f"lines.{suffix}")
    layer = received(LINES, path)
    assert shapely.force_2d(layer.geometries[0]).equals(LINE)
    assert (layer.crs is None) == (suffix == "dxf")


@pytest.mark.parametrize(("name", "encoding"), [("Глина", "UTF-8"), ("Löss", "ISO-8859-1")])
def test_a_shapefile_that_names_no_encoding_keeps_its_text(tmp_path, name, encoding):
    slides = gpd.GeoDataFrame({"material": [name]}, geometry=[BOX], crs=UTM)
    slides.to_file(tmp_path / "a.shp", encoding=encoding)
    (tmp_path / "a.cpg").unlink()
    assert received(SLIDES, tmp_path / "a.shp").rows == [{"material": name}]


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_a_geopackage_with_no_crs_declares_none(tmp_path):
    gpd.GeoDataFrame(geometry=[LINE]).to_file(tmp_path / "a.gpkg")
    assert received(LINES, tmp_path / "a.gpkg").crs is None


def test_invalid_geometry_is_passed_on_for_the_engine_to_repair(tmp_path):
    bow_tie = shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])
    assert received(SLIDES, package(tmp_path / "a.gpkg", a=bow_tie)).geometries == [bow_tie]


@pytest.mark.filterwarnings("ignore:Registering non-standard")
def test_an_arc_arrives_as_segments(tmp_path):
    half_circle = struct.pack("<BII6d", 1, 8, 3, -1, 0, 0, 1, 1, 0)
    (line,) = received(LINES, write_wkb(tmp_path / "a.gpkg", half_circle)).geometries
    assert (line.geom_type, line.length) == ("LineString", pytest.approx(np.pi, rel=1e-3))


def test_measures_are_dropped_and_heights_kept(tmp_path):
    measured = struct.pack("<BII8d", 1, 3002, 2, 0, 0, 5, 9, 1, 1, 6, 9)
    (line,) = received(LINES, write_wkb(tmp_path / "a.gpkg", measured)).geometries
    assert line.wkt == "LINESTRING Z (0 0 5, 1 1 6)"


def test_a_layer_is_chosen_by_name_then_by_parameter_then_by_geometry(tmp_path):
    path = package(tmp_path / "site.gpkg", geology=BOX, Landslides=BOX, profiles=LINE)
    assert received(SLIDES, f"{path}|layername=geology").rows == [{"of": "geology"}]
    assert received(SLIDES, path).rows == [{"of": "Landslides"}]
    assert received(LINES, str(path)).rows == [{"of": "profiles"}]


@pytest.mark.parametrize("ending", ["", "|layername=slides"])
def test_an_unclear_choice_of_layer_lists_the_layers(tmp_path, ending):
    path = package(tmp_path / "site.gpkg", geology=BOX, loads=BOX)
    with pytest.raises(InputError, match="geology, loads"):
        received(SLIDES, f"{path}{ending}")


def test_a_table_file_is_left_for_the_engine_to_read(tmp_path):
    (path := tmp_path / "Soils.XLSX").touch()
    assert received(SOILS, str(path)) == path
    assert received(SOILS, f"{path}|layername=Sheet 2") == Path(f"{path}|layername=Sheet 2")


def test_a_table_is_the_same_as_records_a_frame_or_a_geopackage(tmp_path):
    records = [{"material": "clay", "cohesion": 5.5}, {"material": "sand"}]
    frame = pd.DataFrame(records)
    pyogrio.write_dataframe(frame, package(tmp_path / "site.gpkg", geology=BOX), layer="soils")
    for given in (records, frame, frame.set_index("material"), tmp_path / "site.gpkg"):
        table = received(SOILS, given)
        assert table.rows == [records[0], {"material": "sand", "cohesion": None}]
        assert table.geometries is None


def test_bare_geometry_makes_a_layer():
    for given in (LINE, [LINE], gpd.GeoSeries([LINE], name="axis")):
        assert received(LINES, given).geometries == [LINE]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("absent.gpkg", "no file absent.gpkg"),
        (__file__, "cannot be read as a vector layer"),
        (pd.DataFrame({"a": [1]}), "no geometry"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "two columns named 'a'"),
        (3, "is a int"),
    ],
)
def test_what_is_no_layer_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        received(LINES, given)


def test_a_real_inventory_arrives_whole(shared_data):
    layer = received(SLIDES, shared_data / "balakot_inventory" / "landslides.shp")
    assert len(layer.rows) == 3820
    assert (~shapely.is_valid(layer.geometries)).sum() == 1
