import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from osgeo import gdal, ogr
from probes import BLUE, COLUMNS, RED, ROWS, UTM, geotiff, maker, received
from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsRasterLayer,
    QgsVectorLayer,
)

import processing
from slopezone.algorithms.geodata.grid import Grid, Window
from slopezone.algorithms.geodata.layer import Column, Layer
from slopezone.algorithms.geodata.raster import Raster
from slopezone.algorithms.geodata.services import LOCAL_CRS
from slopezone.algorithms.toolkit.declaration import LayerInput, RasterInput
from slopezone.algorithms.toolkit.result import Features
from slopezone.processing.algorithm import ToolAlgorithm
from slopezone.processing.geo import GdalGeo
from slopezone.processing.provenance import provenance_of

TEMPORARY = "TEMPORARY_OUTPUT"
OTHER_ROWS = ({"zone": "new"}, {"zone": "new"})


def files_in(folder):
    return {
        "OUTPUT_LINES": str(folder / "all.gpkg"),
        "OUTPUT_ZONES": str(folder / "all.gpkg"),
        "OUTPUT_FOS": str(folder / "fos.tif"),
        "OUTPUT_DEM": str(folder / "dem.tif"),
        "OUTPUT_STRATA": str(folder / "strata"),
        "OUTPUT_TABLE": str(folder / "table.csv"),
        "OUTPUT_NOTES": str(folder / "notes.txt"),
    }


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def zones_in(path, name="zones"):
    dataset = ogr.Open(str(path))
    return [feature["zone"] for feature in dataset.GetLayerByName(name)]


def colours(image, columns):
    return {image.pixelColor(x, y).name() for x in columns for y in range(20, 60)}


@pytest.mark.parametrize("name", [TEMPORARY, "out.gpkg"])
def test_every_kind_of_value_comes_back_as_it_went_out(run, tmp_path, name):
    where = name if name == TEMPORARY else str(tmp_path / name)
    layer = received(run, LayerInput, run(maker(), OUTPUT_ZONES=where)["OUTPUT_ZONES"])
    assert [(c.name, c.kind) for c in layer.columns] == [(c.name, c.kind) for c in COLUMNS]
    assert layer.rows == [{c.name: row.get(c.name) for c in COLUMNS} for row in ROWS]
    assert [(g.geom_type, g.area) for g in layer.geometries] == [("MultiPolygon", 200)] * 2
    assert "zone 37N" in layer.crs


@pytest.mark.parametrize("name", [TEMPORARY, "l.gpkg", "l.shp", "l.geojson", "l.fgb", "l.dxf"])
def test_lines_keep_their_heights(run, tmp_path, name):
    where = name if name == TEMPORARY else str(tmp_path / name)
    (line,) = received(run, LayerInput, run(maker(), OUTPUT_LINES=where)["OUTPUT_LINES"]).geometries
    assert [part.z for part in line.boundary.geoms] == [5, 7]


def test_local_grid_stays_local_through_every_kind_of_output(run, tmp_path):
    results = run(maker(crs=LOCAL_CRS), **{**files_in(tmp_path), "OUTPUT_LINES": TEMPORARY})
    systems = [received(run, LayerInput, results[f"OUTPUT_{n}"]).crs for n in ("LINES", "ZONES")]
    systems.append(received(run, RasterInput, results["OUTPUT_FOS"])[0].crs)
    assert [GdalGeo().crs(wkt).kind for wkt in systems] == ["local"] * 3


def test_only_what_is_asked_for_and_made_is_written(run, tmp_path, feedback):
    results = run(maker(), OUTPUT_LINES=str(tmp_path / "l"), OUTPUT_CREEP=str(tmp_path / "c.tif"))
    assert results == {"OUTPUT_LINES": str(tmp_path / "l.gpkg")}
    assert os.listdir(tmp_path) == ["l.gpkg"]
    assert "Two zones." in feedback.lines


def test_output_left_from_an_earlier_run_is_pointed_out(run, tmp_path, feedback):
    run(maker(), OUTPUT_CREEP=geotiff(tmp_path / "creep.tif", [[1]]))
    assert "left from an earlier run" in feedback.warnings[0]


def test_layer_without_rows_is_written_with_its_fields(run, tmp_path):
    for where in (TEMPORARY, str(tmp_path / "z.gpkg")):
        made = run(maker(zones=Features([], [])), OUTPUT_ZONES=where)["OUTPUT_ZONES"]
        layer = received(run, LayerInput, made)
        assert (len(layer.columns), layer.rows) == (len(COLUMNS), [])


@pytest.mark.parametrize("in_use", [False, True])
def test_geopackage_keeps_its_other_layers(run, tmp_path, project, in_use):
    path = tmp_path / "all.gpkg"
    run(maker(), OUTPUT_ZONES=f"ogr:dbname='{path}' table=\"mine\" (geom)", OUTPUT_LINES=str(path))
    if in_use:
        project.addMapLayer(QgsVectorLayer(f"{path}|layername=mine"))
    results = run(maker(OTHER_ROWS), load=in_use, OUTPUT_LINES=str(path), OUTPUT_ZONES=str(path))
    assert results["OUTPUT_ZONES"] == f"{path}|layername=zones"
    assert zones_in(path, "mine") == [row["zone"] for row in ROWS]
    assert (zones_in(path, "lines"), zones_in(path)) == (["new"], ["new", "new"])
    assert QgsVectorLayer(results["OUTPUT_ZONES"]).attributeAlias(2) == "Thrust (kN/m)"


def test_huge_raster_with_few_tiles_is_small(run, tmp_path):
    raster = Raster(Grid(500_000, 4_800_000, 1, 1, 20_000, 20_000))
    for i in range(10):
        raster.write(Window(2000 * i, 2000 * i + 2, 19_990, 20_000), np.full((2, 10), i))
    path = run(maker(fos=raster), OUTPUT_FOS=str(tmp_path / "fos.tif"))["OUTPUT_FOS"]
    assert os.path.getsize(path) < 200_000
    assert_array_equal(gdal.Open(path).ReadAsArray(19_989, 18_001, 2, 1), [[np.nan, 9]])


def test_raster_set_is_a_folder_of_named_files(run, tmp_path):
    run(maker(), OUTPUT_STRATA=str(tmp_path / "new" / "tops"))
    assert sorted(os.listdir(tmp_path / "new" / "tops")) == ["Clay.tif", "a_b.tif"]


def test_formula_in_a_csv_stays_text(run, tmp_path):
    run(maker(), OUTPUT_ZONES=str(tmp_path / "z.csv"))
    assert (tmp_path / "z.csv").read_text("utf-8-sig").splitlines()[1].startswith("'=1+1,12.5")


def test_old_statistics_do_not_outlive_their_raster(run, tmp_path):
    (tmp_path / "fos.tif.aux.xml").write_text("<PAMDataset><SRS>EPSG:4326</SRS></PAMDataset>")
    run(maker(), OUTPUT_FOS=str(tmp_path / "fos.tif"))
    assert QgsRasterLayer(str(tmp_path / "fos.tif")).crs().authid() == UTM


def full_disk():
    raise OSError(28, "No space left on device")


def test_run_that_cannot_write_leaves_earlier_outputs_whole(run, refusal, tmp_path):
    run(maker(), **files_in(tmp_path))
    before = contents(tmp_path)
    assert "No space left" in refusal(maker(OTHER_ROWS, full_disk), **files_in(tmp_path))
    assert contents(tmp_path) == before


@pytest.mark.parametrize("in_use", [False, True])
def test_file_that_cannot_be_replaced_brings_the_others_back(
    run, refusal, tmp_path, monkeypatch, project, in_use
):
    run(maker(), **files_in(tmp_path))
    if in_use:
        project.addMapLayer(QgsVectorLayer(f"{tmp_path}/all.gpkg|layername=zones"))
    replace = os.replace

    def locked(source, target):
        if source != target and Path(target).name == "table.csv":
            raise PermissionError(13, "In use by another program")
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    message = refusal(maker(OTHER_ROWS, lambda: b"new"), **files_in(tmp_path))
    assert "table.csv cannot be written" in message
    assert (tmp_path / "notes.txt").read_bytes() == b"notes"
    assert zones_in(tmp_path / "all.gpkg") == [row["zone"] for row in ROWS]


def test_run_cancelled_while_writing_leaves_earlier_outputs_whole(run, tmp_path, feedback):
    run(maker(), **files_in(tmp_path))
    before = contents(tmp_path)
    assert run(maker(OTHER_ROWS, lambda: feedback.cancel() or b"new"), **files_in(tmp_path)) == {}
    assert contents(tmp_path) == before


KILLED_RUN = """
import os, signal
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback
application = QgsApplication([], False)
application.initQgis()
from probes import maker
from slopezone.processing.algorithm import ToolAlgorithm
from slopezone.processing.geopackage import GeoPackage
GeoPackage.commit = lambda self: os.kill(os.getpid(), signal.SIGKILL)
algorithm = ToolAlgorithm(maker({rows!r})).create()
algorithm.run({parameters!r}, QgsProcessingContext(), QgsProcessingFeedback())
"""


def test_run_killed_while_writing_leaves_earlier_outputs_whole(run, tmp_path):
    run(maker(), **files_in(tmp_path))
    before = contents(tmp_path)
    code = KILLED_RUN.format(rows=OTHER_ROWS, parameters=files_in(tmp_path))
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    killed = subprocess.run([sys.executable, "-c", code], env=environment, cwd=tmp_path)
    assert killed.returncode == -signal.SIGKILL
    assert {path: path.read_bytes() for path in before} == before


def test_output_that_is_an_input_is_refused(run, refusal, tmp_path):
    made = run(maker(), **files_in(tmp_path))
    gdal.BuildVRT(str(tmp_path / "mosaic.vrt"), [made["OUTPUT_DEM"]]).FlushCache()
    (tmp_path / "link.tif").symlink_to("dem.tif")
    alone = run(maker(), OUTPUT_ZONES=str(tmp_path / "alone.gpkg"))["OUTPUT_ZONES"]
    for parameters in (
        {"GROUND": made["OUTPUT_DEM"], "OUTPUT_FOS": str(tmp_path / "link.tif")},
        {"GROUND": str(tmp_path / "mosaic.vrt"), "OUTPUT_FOS": made["OUTPUT_DEM"]},
        {"GROUND": str(tmp_path / "strata/Clay.tif"), "OUTPUT_STRATA": made["OUTPUT_STRATA"]},
        {"AREA": made["OUTPUT_ZONES"], "OUTPUT_ZONES": str(tmp_path / "all.gpkg")},
        {"AREA": alone, "OUTPUT_ZONES": alone},
        {"SOILS": made["OUTPUT_TABLE"], "OUTPUT_TABLE": made["OUTPUT_TABLE"]},
    ):
        assert "is an input of this run" in refusal(maker(), **parameters)


def test_results_may_join_the_geopackage_of_the_inputs(run, tmp_path):
    path = run(maker(), OUTPUT_ZONES=str(tmp_path / "site.gpkg"))["OUTPUT_ZONES"]
    run(maker(OTHER_ROWS), AREA=path, OUTPUT_LINES=path)
    assert (len(zones_in(path)), zones_in(path, "lines")) == (2, ["new"])


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ({"OUTPUT_FOS": "a.tif", "OUTPUT_DEM": "a.tif"}, "Two outputs"),
        ({"OUTPUT_FOS": "a.png"}, "GeoTIFF"),
        ({"OUTPUT_ZONES": "a.docx"}, "GeoPackage"),
        ({"OUTPUT_ZONES": "text.gpkg/a.gpkg"}, "a.gpkg cannot be written: Not a directory"),
        ({"OUTPUT_ZONES": "text.gpkg"}, "text.gpkg|layername=zones cannot be written"),
    ],
)
def test_unusable_destination_is_refused(refusal, tmp_path, names, message):
    (tmp_path / "text.gpkg").write_text("not a database")
    assert message in refusal(maker(), **{key: str(tmp_path / n) for key, n in names.items()})
    assert contents(tmp_path) == {tmp_path / "text.gpkg": b"not a database"}


def assert_zones_are_styled(layer, render):
    image = render([layer], (200, 200))
    assert RED in colours(image, range(20, 80))
    assert len(colours(image, range(20, 80))) > 1, "the creeping zone is hatched"
    assert colours(image, range(120, 180)) == {BLUE}
    assert layer.attributeAlias(layer.fields().indexOf("thrust")) == "Thrust (kN/m)"
    columns = layer.attributeTableConfig().columns()
    assert [c.name[:10] for c in columns if c.hidden and c.name] == ["section_mo"]


def assert_factors_are_styled(layer, render):
    image = render([layer], (200, 200))
    corners = [image.pixelColor(x, y).name() for y in (50, 150) for x in (50, 150)]
    assert corners == [RED, BLUE, "#ffffff", RED]


@pytest.mark.parametrize("temporary", [True, False])
def test_outputs_load_styled_and_named(run, tmp_path, project, render, temporary):
    files = files_in(tmp_path)
    run(maker(), load=True, **(dict.fromkeys(files, TEMPORARY) if temporary else files))
    layers = {layer.name(): layer for layer in project.mapLayers().values()}
    assert set(layers) == {"Lines", "Factor", "Zones", "Clay", "a_b", "Ground", "Table"}
    assert_zones_are_styled(layers["Zones"], render)
    assert_factors_are_styled(layers["Factor"], render)
    assert layers["Ground"].renderer().type() == "hillshade"
    assert {name for name, layer in layers.items() if provenance_of(layer).hidden} == {
        "Clay",
        "a_b",
    }


@pytest.mark.parametrize("name", ["zones.gpkg", "zones.shp"])
def test_saved_files_open_styled_later(run, tmp_path, render, name):
    made = run(maker(), OUTPUT_ZONES=str(tmp_path / name), OUTPUT_FOS=str(tmp_path / "fos.tif"))
    assert_zones_are_styled(QgsVectorLayer(made["OUTPUT_ZONES"]), render)
    assert_factors_are_styled(QgsRasterLayer(made["OUTPUT_FOS"]), render)


@pytest.mark.parametrize("name", ["zones.gpkg", "zones.shp", "zones.geojson"])
@pytest.mark.parametrize("in_project", [False, True])
def test_rewritten_file_that_is_still_open_gives_the_new_rows(
    run, tmp_path, project, name, in_project
):
    path = run(maker(), OUTPUT_ZONES=str(tmp_path / name))["OUTPUT_ZONES"]
    old = QgsVectorLayer(path)
    assert len(list(old.getFeatures())) == 2
    if in_project:
        project.addMapLayer(old)
    run(maker(OTHER_ROWS), OUTPUT_ZONES=path)
    new = QgsVectorLayer(path)
    assert [feature["zone"] for feature in new.getFeatures()] == ["new", "new"]


@pytest.mark.parametrize("name", [TEMPORARY, "out.gpkg"])
def test_users_fields_keep_their_names_and_long_texts(run, tmp_path, name):
    row = {"глубина (м)": "я" * 5000, "a&b=c:string(1)": "", 'it\'s "50%"': "x"}
    source = Layer("source", tuple(Column(field, "text") for field in row), [row])
    where = name if name == TEMPORARY else str(tmp_path / name)
    made = run(maker(table=Features([{}], None, source, [0])), OUTPUT_TABLE=where)["OUTPUT_TABLE"]
    assert row.items() <= received(run, LayerInput, made).rows[0].items()


def test_outputs_feed_the_next_step_of_a_model(run, tmp_path, project, feedback):
    provider = QgsApplication.processingRegistry().providerById("slopezone")
    provider.addAlgorithm(ToolAlgorithm(maker()))
    model, steps = QgsProcessingModelAlgorithm("Model"), {}
    for name in ("first", "second"):
        steps[name] = QgsProcessingModelChildAlgorithm("slopezone:probe")
        steps[name].setChildId(name)
    for given, made in {"GROUND": "DEM", "AREA": "ZONES", "SOILS": "TABLE"}.items():
        link = QgsProcessingModelChildParameterSource.fromChildOutput("first", f"OUTPUT_{made}")
        steps["second"].addParameterSources(given, [link])
    final = QgsProcessingModelOutput("Final")
    final.setChildId("second")
    final.setChildOutputName("OUTPUT_ZONES")
    steps["second"].setModelOutputs({"Final": final})
    for step in steps.values():
        model.addChildAlgorithm(step)
    (destination,) = model.destinationParameterDefinitions()
    try:
        processing.runAndLoadResults(model, {destination.name(): TEMPORARY}, feedback=feedback)
    finally:
        provider.refreshAlgorithms()
    (layer,) = project.mapLayers().values()
    assert (layer.name(), layer.renderer().type()) == ("Final", "RuleRenderer")


def test_database_table_is_refused_as_a_destination(refusal, tmp_path):
    table = f"spatialite:dbname='{tmp_path}/site.sqlite' table=\"zones\" (geom)"
    assert "OUTPUT_ZONES is a database table" in refusal(maker(), OUTPUT_ZONES=table)
