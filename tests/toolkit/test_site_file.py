"""A site file says what the same inputs say as arguments, wherever its folder is."""

import json
import shutil

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from synthetic import layer, lines, write_dem

import slopezone
from slopezone.algorithms.toolkit.site_file import read_site_file, site_json
from slopezone.algorithms.tools import all_tools
from slopezone.standalone.cli import Commands

SOILS = [
    {"material": "clay", "unit_weight": 19, "cohesion": 14, "friction": 22},
    {"material": "silt", "unit_weight": 17, "cohesion": 4, "friction": 18},
    {"material": "sand", "unit_weight": 18, "cohesion": 1, "friction": 35},
]
LINE = {"sections": lines([(-20, 0), (20, 0)]), "reach": 3, "min_depth": 3, "drawings": 0}


def ground(x, y):
    return 100 + np.clip(x, -12, 12) / 2


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "site" / "data").mkdir(parents=True)
    write_dem(tmp_path / "site" / "data" / "dem.tif", ground, (48, 16), 4)
    return tmp_path / "site"


def written(folder, **inputs):
    whole = {"version": 1, "dem": "data/dem.tif", "materials": SOILS, **inputs}
    (folder / "site.json").write_text(json.dumps(whole))
    return folder / "site.json"


def factor(**arguments):
    return slopezone.zoning(**LINE, **arguments).sections["fos"][0]


def test_every_tool_with_a_dem_takes_a_site():
    for tool in all_tools().values():
        names = {parameter.name for parameter in tool.parameters}
        assert "site" in names or "dem" not in names, tool.name


def test_a_moved_site_gives_the_map_of_the_same_options(folder, tmp_path):
    (folder / "soils.csv").write_text("material,unit_weight,cohesion,friction\nclay,19,14,22\n")
    layer(shapely.box(-11, -5, 14, 5), depth=[3]).to_file(folder / "data/a.gpkg", layer="slides")
    slides = "data/a.gpkg|layername=slides"
    written(folder, materials=SOILS[:1], landslides=slides, water_depth=1, tension_crack=True)
    options = [f"--dem={folder}/data/dem.tif", f"--materials={folder}/soils.csv"]
    options += [f"--landslides={folder}/{slides}", "--water-depth=1", "--tension-crack"]

    def mapped(name, words):
        common = ["--min-depth=3", "--drawings=0", "--workers=1", f"--out={tmp_path / name}"]
        done = CliRunner().invoke(Commands(all_tools().values()), ["zoning", *words, *common])
        assert done.exit_code == 0, done.output
        with rasterio.open(tmp_path / name / "fos.tif") as raster:
            return raster.read(), pyogrio.read_dataframe(tmp_path / name / "zoning.gpkg", "zones")

    fos, zones = mapped("options", options)
    moved = shutil.move(folder, tmp_path / "другая папка")
    same_fos, same_zones = mapped("file", ["--site", f"{moved}/site.json"])
    np.testing.assert_array_equal(same_fos, fos)
    assert same_zones.equals(zones)
    assert "landslide" in set(zones["zone"])


def test_an_argument_replaces_the_file_s_and_its_alternatives(folder):
    write_dem(folder / "water.tif", ground, (48, 16), 4)
    site = written(folder, water_table="water.tif", tension_crack=True)
    plain = factor(dem=folder / "data/dem.tif", materials=SOILS, water_depth=4)
    assert factor(site=site, water_depth=4, tension_crack=False) == plain


def test_what_a_tool_cannot_use_is_named(folder):
    site = written(folder, pga=0.3, magnitude=7)
    walls = slopezone.pit_walls(site=site, crest=lines([(12, -0.5), (12, 0.5)]), drawings=0)
    assert any("not used by this tool: pga, magnitude" in text for text in walls.warnings)


def test_layers_lie_as_tops_at_those_depths_do(folder):
    tops = [
        write_dem(folder / f"{name}.tif", lambda x, y, d=depth: ground(x, y) - d, (48, 16), 4)
        for name, depth in (("silt", 1.5), ("clay", 5))
    ]
    stack = [{"material": "sand", "thickness": 1.5}, {"material": "silt", "thickness": 3.5}]
    site = written(folder)
    by_tops = factor(site=site, material="sand", strata=tops)
    assert factor(site=site, layers=stack) == pytest.approx(by_tops, rel=0.005)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"version": 1, "water-depth": 2}', "Did you mean 'water_depth'"),
        ('{"version": 1, "route": "a.gpkg"}', "'route' is not a site input"),
        ('{"version": 1, "water_depth": 2, "water_depth": 9}', "'water_depth' twice"),
        ('{"version": 1, "water_depth": true}', "water_depth is true; expected a number"),
        ('{"version": 1, "water_depth": 2,5}', "not valid JSON at line 1"),
        ('{"version": 1, "tension_crack": "no"}', "expected true or false"),
        ('{"version": 1, "materials": [[19, 5, 30]]}', "a list of rows"),
        ('{"version": 1, "dem": "gone.tif"}', "there is no file"),
        ('{"version": 1}', "dem is missing"),
        ('{"version": 2}', "needs a later SlopeZone"),
        ('{"dem": "data/dem.tif"}', 'needs "version": 1'),
        ("[]", "is not a site file"),
    ],
)
def test_a_faulty_file_is_refused_with_its_fault(folder, text, message):
    (folder / "site.json").write_text(text)
    with pytest.raises(slopezone.InputError, match=message):
        slopezone.zoning(site=folder / "site.json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_is_read(folder, encoding):
    (folder / "site.json").write_text('{"version": 1,\r\n"dem": "data\\\\dem.tif"}', encoding)
    assert read_site_file(folder / "site.json") == {"dem": str(folder / "data" / "dem.tif")}


@settings(max_examples=20, derandomize=True, deadline=None)
@given(name=st.text(min_size=1), depth=st.floats(0, 100), stem=st.text("aя b.#", min_size=1))
def test_a_written_site_is_read_back(tmp_path_factory, name, depth, stem):
    folder = tmp_path_factory.getbasetemp().resolve()
    inputs = {
        "dem": str(folder.parent / f"a{stem}.tif"),
        "materials": [{"material": name, "cohesion (psf)": depth}],
        "landslides": f"{folder / 'a.gpkg'}|layername={stem}",
        "water_depth": depth,
        "strata": [str(folder / "tops" / "clay.tif")],
    }
    (folder / "site.json").write_bytes(site_json(inputs, folder))
    assert read_site_file(folder / "site.json") == inputs
    assert str(folder) not in (folder / "site.json").read_text("utf-8")
