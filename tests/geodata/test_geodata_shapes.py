import geopandas as gpd
import numpy as np
import pytest
import shapely
from shapely import LineString, MultiLineString, box

from slopezone.algorithms.errors import InputError
from slopezone.algorithms.geodata import limits
from slopezone.algorithms.geodata.frame import Frame
from slopezone.algorithms.geodata.layer import Layer
from slopezone.algorithms.geodata.shapes import lines_of, polygons_of
from slopezone.algorithms.toolkit.staging import Location
from slopezone.standalone.geo import ProjGeo
from slopezone.standalone.layer_files import read_layer

FRAME = Frame.metric(ProjGeo(), "EPSG:32633")
SQUARE, INNER = box(0, 0, 10, 10), box(4, 4, 6, 6)


class Log(list):
    def note(self, template, **values):
        self.append(template.format(**values))

    warn = assume = note


def layer(*shapes):
    return Layer("a", (), [{}] * len(shapes), shapes, FRAME.crs)


@pytest.mark.parametrize(
    ("shape", "area"),
    [
        (shapely.force_3d(LineString(SQUARE.exterior), 5), 100),
        (MultiLineString([SQUARE.exterior, INNER.exterior]), 96),
        (MultiLineString([[(0, 0), (10, 0), (10, 10)], [(0, 0), (0, 10), (10, 10)]]), 100),
        (LineString([(0, 0), (10, 0), (10, 10), (0, 10), (0, 0.1)]), 100),
        (LineString([(0, 0), (10, 10), (10, 0), (0, 10), (0, 0)]), 50),
        (shapely.Polygon([(0, 0), (10, 10), (10, 0), (0, 10)]), 50),
        (shapely.MultiPolygon([SQUARE, box(5, 0, 15, 10)]), 150),
    ],
    ids=["z", "nested", "pieces", "gap", "crossed line", "bow tie", "overlapping parts"],
)
def test_an_untidy_outline_encloses_its_area_and_the_repair_is_counted(shape, area):
    log = Log()
    (found,) = polygons_of(layer(shape), FRAME, log)
    assert found.is_valid
    assert found.area == pytest.approx(area)
    assert log[0].endswith(": 1.")


def test_features_with_no_area_keep_their_places():
    with np.errstate(invalid="ignore"):
        broken = LineString([(0, 0), (np.nan, 1), (3, 3)])
    shapes = None, shapely.Polygon(), LineString([(0, 0), (5, 5), (9, 0)]), broken, SQUARE
    found = polygons_of(layer(*shapes), FRAME, Log())
    assert [shape is None for shape in found] == [True, True, True, True, False]


def test_too_many_lines_or_vertices_are_refused():
    line = LineString(np.arange(2002).reshape(-1, 2))
    with pytest.raises(InputError, match="100,001 lines"):
        lines_of(layer(*[line] * (limits.MOST_SECTIONS + 1)), FRAME, Log())
    with pytest.raises(InputError, match="10,010,000 vertices"):
        polygons_of(layer(*[line] * 10_000), FRAME, Log())


@pytest.mark.parametrize(
    ("field", "text", "encoding"),
    [
        ("материал", "Суглинок", "cp1251"),
        ("unit", "ИГЭ-2", "cp1251"),
        ("unit", "Éboulis créé", "cp1252"),
    ],
)
def test_a_shapefile_with_no_cpg_keeps_its_words(tmp_path, field, text, encoding):
    frame = gpd.GeoDataFrame({field: [text]}, geometry=[SQUARE], crs=32633)
    frame.to_file(tmp_path / "a.shp", encoding=encoding)
    (tmp_path / "a.cpg").unlink()
    assert read_layer(Location(tmp_path / "a.shp"), "geology").rows == [{field: text}]
