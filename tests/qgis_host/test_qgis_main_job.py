"""The main job, from the ZIP, in each way that QGIS offers."""

import re
from collections import defaultdict

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from osgeo import gdal
from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsVectorLayer,
)
from sites import acads_site

import processing

FOREIGN = {"geopandas", "pyproj", "rasterio"}
QUICK = {"REACH": 1, "CELL_SIZE": 40}


def factors(source):
    layer = QgsVectorLayer(str(source))
    return [feature["fos"] for feature in layer.getFeatures()]


def zones_of(layer):
    """The ground of each zone, and of each flag outside the unstable one."""
    parts = defaultdict(list)
    for zone in layer.getFeatures():
        flags = [] if zone["zone"] == "unstable" else zone["flags"].split(",")
        for kind in (zone["zone"], *flags):
            parts[kind].append(shapely.from_wkt(zone.geometry().asWkt()))
    return {kind: shapely.union_all(shapes) for kind, shapes in parts.items()}


def as_options(site):
    named = (site | {"workers": 1}).items()
    return [f"--{name.lower().replace('_', '-')}={value}" for name, value in named]


def as_parameters(site):
    return {name.upper(): value for name, value in site.items()}


@pytest.fixture(scope="module")
def example_site(example_site, tmp_path_factory):
    """With one of its lines, to be quick."""
    lines = str(tmp_path_factory.mktemp("lines") / "lines.gpkg")
    gdal.VectorTranslate(lines, example_site["sections"], layers=["sections"], limit=1)
    return {**example_site, "sections": lines}


@pytest.fixture(scope="module")
def zoned(qgis_process, example_site, tmp_path_factory):
    folder = tmp_path_factory.mktemp("zoned")
    finished = qgis_process(
        "run",
        "slopezone:zoning",
        environment={"PYTHONPROFILEIMPORTTIME": "1"},
        **as_parameters(example_site),
        METHOD="bishop",
        **QUICK,
        OUTPUT_SECTIONS=folder / "s.gpkg",
        OUTPUT_FOS=folder / "fos.tif",
        OUTPUT_REPORT=folder / "report.html",
    )
    assert finished.returncode == 0, finished.stdout + finished.stderr[-2000:]
    return folder, set(re.findall(r"^import time:.*\| +([\w.]+)$", finished.stderr, re.MULTILINE))


def test_qgis_process_gives_every_section_a_factor(zoned, example_site):
    found = factors(zoned[0] / "s.gpkg")
    assert len(found) == QgsVectorLayer(example_site["sections"]).featureCount()
    assert all(0 < factor <= 10 for factor in found)


def test_qgis_process_imports_none_of_the_other_hosts_libraries(zoned):
    assert "slopezone.processing.algorithm" in zoned[1]
    assert not FOREIGN & zoned[1]


def test_qgis_process_refuses_in_plain_words(qgis_process, example_site, tmp_path):
    (tmp_path / "soils.csv").write_text("material,unit_weight,cohesion\nClay,19,10\n")
    site = {**example_site, "materials": tmp_path / "soils.csv"}
    finished = qgis_process("run", "slopezone:zoning", **as_parameters(site))
    assert finished.returncode != 0
    assert "friction" in finished.stderr
    assert "Traceback" not in finished.stderr


def test_both_hosts_find_the_same_factors(zoned, example_site, standalone, tmp_path):
    standalone("zoning", *as_options(example_site | QUICK), f"--out={tmp_path}")
    theirs = factors(f"{tmp_path}/zoning.gpkg|layername=sections")
    assert_allclose(factors(zoned[0] / "s.gpkg"), theirs, rtol=1e-3)
    ours, theirs = (gdal.Open(str(f / "fos.tif")).ReadAsArray() for f in (zoned[0], tmp_path))
    assert np.isfinite(ours).any()
    assert_allclose(ours, theirs, rtol=1e-3)


def test_the_compiled_command_draws_the_same_map_to_within_a_cell(run, standalone, tmp_path):
    """QGIS sweeps in numpy unless it has numba."""
    site, _ = acads_site(tmp_path, cell=(2, 2), cells=40)
    del site["SECTIONS"]
    site |= {"WATER_DEPTH": 3, "DRAWINGS": 0}
    standalone("zoning", *as_options(site), f"--out={tmp_path}/out", compiled=True)
    made = run("zoning", **site, OUTPUT_FOS=str(tmp_path / "fos.tif"), OUTPUT_ZONES="memory:")
    ours, theirs = (gdal.Open(f"{tmp_path}/{f}.tif").ReadAsArray() for f in ("fos", "out/fos"))
    assert_allclose(ours, theirs, rtol=0.005)
    ours = zones_of(made["OUTPUT_ZONES"])
    theirs = zones_of(QgsVectorLayer(f"{tmp_path}/out/zoning.gpkg|layername=zones"))
    assert set(ours) == set(theirs)
    for kind in ours:
        assert ours[kind].buffer(2).covers(theirs[kind]), kind
        assert theirs[kind].buffer(2).covers(ours[kind]), kind


def test_a_model_zones_what_the_example_makes(zoned, example_site, tmp_path):
    source = QgsProcessingModelChildParameterSource
    model = QgsProcessingModelAlgorithm()
    example, zoning = (
        QgsProcessingModelChildAlgorithm(f"slopezone:{name}") for name in ("example", "zoning")
    )
    example.setChildId("example")
    zoning.setChildId("zoning")
    for name in as_parameters(example_site):
        zoning.addParameterSources(name, [source.fromChildOutput("example", f"OUTPUT_{name}")])
    zoning.addParameterSources("SECTIONS", [source.fromStaticValue(example_site["sections"])])
    for name, value in QUICK.items():
        zoning.addParameterSources(name, [source.fromStaticValue(value)])
    output = QgsProcessingModelOutput("lines")
    output.setChildOutputName("OUTPUT_SECTIONS")
    output.setChildId("zoning")
    zoning.setModelOutputs({"lines": output})
    model.addChildAlgorithm(example)
    model.addChildAlgorithm(zoning)
    model.updateDestinationParameters()
    (destination,) = model.destinationParameterDefinitions()
    processing.run(model, {destination.name(): str(tmp_path / "lines.gpkg")})
    assert_allclose(factors(tmp_path / "lines.gpkg"), factors(zoned[0] / "s.gpkg"), rtol=1e-3)
