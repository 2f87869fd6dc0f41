import inspect
import json
import subprocess
import sys

import geopandas as gpd
import pyproj
import pytest
from sample_tools import received, survey, totals

import slopezone
from slopezone.algorithms.toolkit.declaration import CrsInput
from slopezone.algorithms.tools import all_tools


def test_every_tool_is_a_function_of_the_package():
    assert set(dir(slopezone)) == {"InputError", "__version__", *all_tools()}
    for name, tool in all_tools().items():
        arguments = inspect.signature(getattr(slopezone, name)).parameters
        assert {p.name for p in tool.parameters} < set(arguments)
    assert not hasattr(slopezone, "zonning")


def test_looking_at_the_package_loads_no_gis_library():
    code = (
        "import slopezone, sys; [getattr(slopezone, name) for name in dir(slopezone)];"
        "import slopezone.standalone.cli;"
        "print({'geopandas', 'pandas', 'pyproj', 'rasterio', 'pyogrio'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-I", "-c", code], text=True) == "set()\n"


def test_the_signature_and_docstring_follow_the_declaration():
    assert str(inspect.signature(totals)) == (
        "(dem=None, *, fault=None, mark=None, site=None, out=None, workers=1, scheduler=None)"
    )
    assert "workers" not in inspect.signature(survey).parameters
    assert "ground_level\n    Height of the site. Unit: m. Default: 10.0." in survey.__doc__


def test_a_misspelt_argument_gets_the_right_spelling():
    with pytest.raises(TypeError, match=r"no parameter 'groundlevel'.*'ground_level'"):
        survey(groundlevel=3)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (totals, "dem is missing"),
        (lambda: totals("dem.tif", workers=0), "workers is '0'"),
        (lambda: survey(extra="false"), "True or False"),
    ],
)
def test_bad_arguments_are_refused(call, cause):
    with pytest.raises(slopezone.InputError, match=cause):
        call()


@pytest.mark.parametrize("given", [32633, "EPSG:32633", pyproj.CRS(32633)])
def test_a_crs_is_a_code_text_or_an_object(given):
    assert pyproj.CRS(received(CrsInput("crs", "CRS", ""), given)).to_epsg() == 32633


def test_each_output_is_an_attribute():
    site = survey(ground_level=7)
    assert isinstance(site.pegs, gpd.GeoDataFrame)
    assert (site.pegs.crs.to_epsg(), site.height.crs.to_epsg()) == (32633, 32633)
    assert (site.pegs["level"].sum(), site.pegs["rank"].sum()) == (14, 1)
    assert list(site.plots.columns) == ["zone", "geometry"]
    assert site.soils.to_dict("records") == [{"material": "the site"}]
    assert (site.height.values == 7).all()
    assert site.height.transform.to_gdal() == (500_000, 1, 0, 5_000_000, 0, -1)
    assert json.loads(site.results.text) == [{"level": 7}]
    assert site.extra is None
    assert (site.summary, site.warnings) == (["Surveyed the site."], ["Nobody checked the site."])
    with pytest.raises(AttributeError, match="pegs, plots"):
        _ = site.peg


def test_a_document_is_saved_by_itself(tmp_path):
    report = survey().report
    assert report.save(tmp_path / "a.html").read_text("utf-8") == report.text
    assert [path.name for path in tmp_path.iterdir()] == ["a.html"]
