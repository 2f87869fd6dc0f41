"""The main job, from the ZIP, in each way that QGIS offers."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from osgeo import gdal
from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsVectorLayer,
)

import processing

FOREIGN = {"geopandas", "pyproj", "rasterio"}


def factors(source):
    layer = QgsVectorLayer(str(source))
    return [feature["fos"] for feature in layer.getFeatures()]


def as_parameters(site):
    return {name.upper(): value for name, value in site.items()}


@pytest.fixture(scope="module")
def example_site(example_site, tmp_path_factory):
    """With two of its lines, to be quick."""
    lines = str(tmp_path_factory.mktemp("lines") / "lines.gpkg")
    gdal.VectorTranslate(lines, example_site["sections"], layers=["sections"], limit=2)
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
    options = [
        f"--{name.replace('_', '-')}={path}"
        for name, value in example_site.items()
        for path in (value if isinstance(value, list) else [value])
    ]
    standalone("zoning", *options, f"--out={tmp_path}")
    theirs = factors(f"{tmp_path}/zoning.gpkg|layername=sections")
    assert_allclose(factors(zoned[0] / "s.gpkg"), theirs, rtol=1e-3)
    ours, theirs = (gdal.Open(str(f / "fos.tif")).ReadAsArray() for f in (zoned[0], tmp_path))
    assert np.isfinite(ours).any()
    assert_allclose(ours, theirs, rtol=1e-3)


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
