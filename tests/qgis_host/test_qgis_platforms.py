"""What differs from one installation or project to the next: packages, datums, threads, locks."""

import importlib.util
import os
import sys
import time
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from probes import OUTPUTS, maker, tool
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QThreadPool
from sites import acads_site, system, write_layer
from untidy_files import CASES, write_files

import slopezone
from slopezone.algorithms.geodata.shapes import points_of
from slopezone.algorithms.toolkit.declaration import LayerInput
from slopezone.algorithms.toolkit.result import Result
from slopezone.algorithms.toolkit.site_inputs import TERRAIN_INPUTS, terrain_of
from slopezone.algorithms.tools import all_tools
from slopezone.plugin import dependencies
from slopezone.plugin.dependencies import PACKAGES, Fault, advice, faults
from slopezone.processing import profile_folder

PACKAGE = {package.name: package for package in PACKAGES}
TRIANGLE = "POLYGON ((-9 -9, 9 -9, 9 9, -9 -9))"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write_files(tmp_path_factory.mktemp("files"))


def by_names(tool, message):
    """With the parameters' names, as the cases have them, in place of the dialog's labels."""
    for parameter in all_tools()[tool].parameters:
        message = message.replace(f"“{parameter.label}”", parameter.name)
    return message


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_file_is_read_right_or_its_fault_is_named(run, refusal, feedback, files, case):
    given = {name.upper(): value for name, value in case.arguments(files).items()}
    if case.refused:
        assert case.refused in by_names(case.tool, refusal(case.tool, **given))
    elif case.tool == "zoning":
        (line,) = run("zoning", **given, OUTPUT_SECTIONS="memory:")["OUTPUT_SECTIONS"].getFeatures()
        case.check([by_names(case.tool, w) for w in feedback.warnings], line["fos"], line["flags"])
    else:
        made = run(case.tool, **given, OUTPUT_LANDSLIDES="memory:")
        assert made["OUTPUT_LANDSLIDES"].featureCount() == 1
        case.check([by_names(case.tool, w) for w in feedback.warnings], None, "")


def test_a_dialog_takes_geology_as_a_raster_beside_the_polygons(run, refusal, files, project):
    units = project.addMapLayer(QgsRasterLayer(str(files / "units.asc"), "Units"))
    for name in ("GEOLOGY_RASTER", "GEOLOGY"):
        made = run("materials", **{name: units.id()}, OUTPUT_MATERIALS="memory:")
        assert [row["material"] for row in made["OUTPUT_MATERIALS"].getFeatures()] == ["7"]
    polygons = str(files / "old_slides.geojson")
    assert "not both" in refusal("materials", GEOLOGY=polygons, GEOLOGY_RASTER=units)


def test_a_parameter_that_is_repeated_or_misspelt_is_named(run, refusal, feedback, files):
    dem, old, new = (
        str(files / n) for n in ("dem.tif", "old_slides.geojson", "new_slides.geojson")
    )
    assert "more than once" in refusal("slip_surface", DEM=dem, LANDSLIDES=[old, new])
    run("slip_surface", DEM=dem, LANDSLIDES=old, Z_UNITS="ft")
    assert any("not used: Z_UNITS." in warning for warning in feedback.warnings)


@pytest.mark.parametrize("held", ["fos.tif", "strata/Clay.tif", "all.gpkg"])
def test_a_file_that_windows_holds_open_is_refused_before_the_work(
    run, refusal, tmp_path, monkeypatch, held
):
    outputs = {"OUTPUT_FOS": "fos.tif", "OUTPUT_STRATA": "strata", "OUTPUT_ZONES": "all.gpkg"}
    outputs = {name: str(tmp_path / file) for name, file in outputs.items()}
    run(maker(), **outputs)
    replace, steps = os.replace, Mock()

    def as_on_windows(*paths):
        if tmp_path / held in map(Path, paths):
            raise PermissionError(13, "The file is being used by another process")
        replace(*paths)

    monkeypatch.setattr(os, "replace", as_on_windows)
    assert "If it is loaded in QGIS" in refusal(tool(steps, (), OUTPUTS), **outputs)
    steps.assert_not_called()


def helmert(dx):
    """From longitude and latitude on WGS 84 to those of ED50, `dx` metres off the usual shift."""
    return (
        "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad +step +proj=push +v_3 "
        f"+step +proj=cart +ellps=WGS84 +step +proj=helmert +x={87 + dx} +y=98 +z=121 "
        "+step +inv +proj=cart +ellps=intl +step +proj=pop +v_3 +step "
    )


TO_UTM = "+proj=utm +zone=33 +ellps=intl"
TO_DEGREES = "+proj=unitconvert +xy_in=rad +xy_out=deg"


@pytest.mark.parametrize(
    ("dem", "shown", "end", "pipeline"),
    [
        ("EPSG:23033", "EPSG:23033", "EPSG:23033", TO_UTM),
        ("EPSG:23033", "EPSG:4326", "EPSG:23033", TO_UTM),
        ("EPSG:23033", "EPSG:4230", "EPSG:4230", TO_DEGREES),
        ("EPSG:4230", "EPSG:4230", "EPSG:4230", TO_DEGREES),
    ],
    ids=["in the DEM's system", "in the layer's", "in a third", "a DEM in degrees"],
)
def test_a_layer_is_analysed_where_the_project_draws_it(
    run, project, tmp_path, dem, shown, end, pipeline
):
    site, _ = acads_site(tmp_path, dem, cell=(1.8e-5, 0.9e-5) if dem == "EPSG:4230" else (1, 1))
    wgs, own, shown, end = map(QgsCoordinateReferenceSystem, ("EPSG:4326", dem, shown, end))
    peg = write_layer(tmp_path / "peg.gpkg", ["POINT (15.0002 60.0001)"], system("EPSG:4326"))
    chosen = QgsCoordinateTransformContext()
    chosen.addCoordinateOperation(wgs, end, helmert(30) + pipeline)
    project.setCrs(shown)

    def steps(tool_run):
        terrain = terrain_of(tool_run)
        (point,) = points_of(tool_run["pegs"], terrain.frame, tool_run)
        on_dem.append(terrain.frame.from_working(terrain.crs, *np.transpose(point.coords)))
        return Result({}, [])

    on_dem, pegs = [], LayerInput("pegs", "Pegs", "Help.", shapes=("point",))
    for context in (QgsCoordinateTransformContext(), chosen):
        project.setTransformContext(context)
        run(tool(steps, (*TERRAIN_INPUTS, pegs)), DEM=site["DEM"], PEGS=peg)
    drawn = QgsCoordinateTransform(wgs, shown, chosen).transform(15.0002, 60.0001)
    drawn = QgsCoordinateTransform(shown, own, chosen).transform(drawn)
    metres = (55_800, 111_400) if own.isGeographic() else 1
    usual, analysed = (np.hypot(*(np.ravel(at) - (drawn.x(), drawn.y())) * metres) for at in on_dem)
    assert usual > 10
    assert analysed < 0.01


def test_a_transformation_whose_grid_is_missing_is_refused(refusal, project, tmp_path):
    site, _ = acads_site(tmp_path, "EPSG:23033")
    slide = write_layer(
        tmp_path / "s.gpkg", ["POLYGON ((15 60, 16 60, 15 61, 15 60))"], system("WGS84")
    )
    chosen, systems = QgsCoordinateTransformContext(), ("EPSG:4326", "EPSG:23033")
    pipeline = "+proj=pipeline +step +proj=hgridshift +grids=absent.gsb +step " + TO_UTM
    chosen.addCoordinateOperation(*map(QgsCoordinateReferenceSystem, systems), pipeline)
    project.setTransformContext(chosen)
    assert "Install its grid" in refusal("slip_surface", DEM=site["DEM"], LANDSLIDES=slide)


@pytest.mark.parametrize(
    ("crs", "place", "cell"),
    [
        ("EPSG:32638", (45, 50), (1, 1)),
        ("EPSG:4326", (51, 60), (1.8e-5, 0.9e-5)),
        (system("+proj=tmerc +lon_0=15.2 +ellps=GRS80").ExportToWkt(), (15, 60), (1, 1)),
    ],
    ids=["with a code", "a zone that the run chooses", "with no code"],
)
def test_a_result_keeps_its_system_when_the_worker_thread_ends(
    project, feedback, tmp_path, crs, place, cell
):
    site, true = acads_site(tmp_path, crs, place, cell)
    given = {"DEM": site["DEM"], "LANDSLIDES": write_layer(tmp_path / "s.gpkg", [TRIANGLE], true)}
    for name in ("OUTPUT_LANDSLIDES", "OUTPUT_SLIP_SURFACE"):
        given[name] = QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", project)
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("slopezone:slip_surface")
    context, results, manager = QgsProcessingContext(), {}, QgsApplication.taskManager()
    context.setProject(project)
    task = QgsProcessingAlgRunnerTask(algorithm, given, context, feedback)
    task.executed.connect(lambda ok, made: results.update(made, ok=ok))
    manager.addTask(task)
    while not results:
        QgsApplication.processEvents()
        time.sleep(0.01)
    # This ends the idle threads, as the pool does by itself after 30 s.
    getattr(manager, "threadPool", QThreadPool.globalInstance)().waitForDone()
    layers = [context.getMapLayer(name) for name in context.layersToLoadOnCompletion()]
    assert len(layers) == 2
    assert context.getMapLayer(results["OUTPUT_LANDSLIDES"]) in layers
    for layer in layers:
        assert "Transverse" in layer.crs().toWkt()
        assert "Transverse" in layer.dataProvider().crs().toWkt()


def test_qgis_4_is_offered_only_geotiff():
    provider = QgsApplication.processingRegistry().providerById("slopezone")
    offered = provider.supportedOutputRasterLayerFormatAndExtensions()
    assert offered == [("GTiff", "tif"), ("GTiff", "tiff")]


def start_message():
    iface = Mock()
    lame = slopezone.classFactory(iface)
    lame.initGui()
    lame.unload()
    return iface.messageBar().pushMessage.call_args.args[1]


def test_an_absent_package_is_named(monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda n: None if n == "scipy" else find(n))
    assert "lacks: scipy." in start_message()


@pytest.mark.parametrize(
    ("name", "version", "needed"), [("shapely", "1.7.1", "2"), ("matplotlib", "3.5.1", "3.6")]
)
def test_a_package_that_is_too_old_is_named(monkeypatch, name, version, needed):
    monkeypatch.setattr(f"{name}.__version__", version)
    assert f"lacks: {name} {needed}. It has {name} {version}." in start_message()


def test_a_package_that_is_there_but_fails_to_import_is_named(monkeypatch, tmp_path):
    assert not faults()
    (tmp_path / "scipy").mkdir()
    (tmp_path / "scipy" / "__init__.py").write_text("__version__ = '1.16.0'")
    (tmp_path / "scipy" / "ndimage.py").write_text("raise ValueError('numpy.dtype size changed')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("site.getusersitepackages", lambda: str(tmp_path))
    for name in ("scipy", "scipy.ndimage"):
        monkeypatch.delitem(sys.modules, name)
    message = start_message()
    assert "Its scipy fails to import: numpy.dtype size changed." in message
    assert f"First remove scipy from {tmp_path}" in message


def test_packages_that_have_passed_are_not_imported_at_the_next_start(monkeypatch):
    (profile_folder() / "packages.json").unlink()
    assert not faults()
    monkeypatch.delitem(sys.modules, "scipy")
    assert not faults()
    assert "scipy" not in sys.modules


@pytest.mark.parametrize(
    ("system", "fault", "remedy"),
    [
        ("win32", Fault(PACKAGE["scipy"]), "reinstall python3-scipy"),
        ("darwin", Fault(PACKAGE["shapely"], "1.7.1"), "conda create"),
        ("conda", Fault(PACKAGE["scipy"], "1.8"), 'conda install -c conda-forge "scipy>=1.10"'),
        ("flatpak", Fault(PACKAGE["scipy"]), "org.qgis.qgis install --user scipy"),
        ("apt", Fault(PACKAGE["scipy"]), "sudo apt install python3-scipy"),
        ("apt", Fault(PACKAGE["scipy"], error="DLL"), "--reinstall python3-scipy"),
        ("apt", Fault(PACKAGE["shapely"], "1.8.5"), "--no-binary shapely"),
        ("apt", Fault(PACKAGE["numpy"], "1.21"), "too old"),
        ("linux", Fault(PACKAGE["jinja2"]), "package manager"),
    ],
)
def test_advice_fits_the_system(system, fault, remedy):
    assert remedy in advice([fault], system)
    assert system == "apt" or "apt " not in advice([fault], system)


def test_conda_is_known_whatever_the_platform(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    monkeypatch.setattr(sys, "platform", "win32")
    assert dependencies.system() == "win32"
    (tmp_path / "conda-meta").mkdir()
    assert dependencies.system() == "conda"
