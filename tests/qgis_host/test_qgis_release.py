"""Models, scripts and results made with the release still work in QGIS."""

import json
import re
import shutil

import pytest
from qgis.core import (
    QgsApplication,
    QgsExpressionContextUtils,
    QgsProcessingModelAlgorithm,
    QgsProcessingParameterDefinition,
    QgsRenderContext,
    QgsVectorLayer,
)
from release.promises import (
    FIRST_INTERFACE,
    FOLDER,
    INTERFACE,
    PARALLEL,
    SECTION_FACTORS,
    SITE_FACTORS,
    TOLERANCE,
    choices,
    copy_site,
    defaults,
    lost_fields,
    required,
)

every_tool = pytest.mark.parametrize("tool", INTERFACE)


def algorithm_of(tool):
    return QgsApplication.processingRegistry().algorithmById(f"slopezone:{tool}")


def definitions(tool):
    return {item.name(): item for item in algorithm_of(tool).parameterDefinitions()}


def must_be_given(definition):
    optional = definition.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional
    return not optional and definition.defaultValue() is None


@pytest.fixture
def package(tmp_path):
    """A copy, since QGIS writes to a GeoPackage that it only opens."""
    return shutil.copy(FOLDER / "zoning.gpkg", tmp_path)


@pytest.fixture
def solve(run):
    """The factor of each check of a section file."""

    def solve(path):
        checks = run("section", FILE=str(path), OUTPUT_CHECKS="memory:")["OUTPUT_CHECKS"]
        return [check["fos"] for check in checks.getFeatures()]

    return solve


@every_tool
def test_the_algorithm_keeps_its_parameters_and_defaults(tool):
    offered = definitions(tool)
    expected = {name.upper(): default for name, default in defaults(tool).items()}
    if tool in PARALLEL:
        expected["WORKERS"] = 1
    if "crs" in INTERFACE[tool]["parameters"]:
        expected["LOCAL_GRID"] = False
    needed = {name.upper() for name in required(tool)}
    assert {*expected, *needed} - set(offered) == set()
    assert {name: offered[name].defaultValue() for name in expected} == expected
    assert {name for name, item in offered.items() if must_be_given(item)} <= needed


@every_tool
def test_the_algorithm_keeps_its_choices_by_name(tool):
    """Models hold a choice's name, not its index, so the order of the choices is free."""
    offered = definitions(tool)
    for name, released in choices(tool).items():
        assert offered[name.upper()].usesStaticStrings(), name
        assert set(released) - set(offered[name.upper()].options()) == set(), name


@every_tool
def test_the_algorithm_keeps_its_outputs(tool):
    algorithm = algorithm_of(tool)
    expected = {f"OUTPUT_{name.upper()}" for name in INTERFACE[tool]["outputs"]}
    for offered in (algorithm.destinationParameterDefinitions(), algorithm.outputDefinitions()):
        assert expected - {item.name() for item in offered} == set()


@pytest.mark.parametrize("name", SECTION_FACTORS)
def test_a_section_file_gives_its_factors(name, solve):
    assert solve(FOLDER / name) == pytest.approx(SECTION_FACTORS[name], abs=TOLERANCE)


@pytest.mark.parametrize("output", ["sections", "slip_surfaces", "landslides", "zones"])
def test_a_saved_layer_opens_with_a_style_that_draws_every_feature(output, package):
    layer = QgsVectorLayer(f"{package}|layername={output}")
    assert lost_fields("zoning", output, layer.fields().names(), FIRST_INTERFACE) == set()
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    assert renderer.type() == "RuleRenderer"
    context.expressionContext().appendScope(QgsExpressionContextUtils.layerScope(layer))
    renderer.startRender(context, layer.fields())
    drawn = set()
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        drawn.add(renderer.willRenderFeature(feature, context))
    renderer.stopRender(context)
    assert drawn == {True}


def test_saved_sections_solve_again_to_their_stored_factors(package, solve, tmp_path):
    layer = QgsVectorLayer(f"{package}|layername=sections")
    sections = {feature["name"]: feature for feature in layer.getFeatures()}
    for name, factor in SITE_FACTORS.items():
        model, path = sections[name]["model"], tmp_path / f"{name}.json"
        path.write_text(model, encoding="utf-8")
        stored = [surface["fos"] for surface in json.loads(model)["results"]["surfaces"]]
        assert min(stored) == sections[name]["fos"] == pytest.approx(factor, abs=TOLERANCE)
        assert solve(path) == pytest.approx(stored, abs=TOLERANCE)


def test_saved_sections_open_in_the_viewer_with_their_factors(package, desktop, tmp_path):
    headlines = desktop(tmp_path, FOLDER / "desktop_viewer.py")
    shown = {name: re.findall(r"\d+\.\d+", text) for name, text in headlines.items()}
    assert all(shown.values()), headlines
    factors = {name: float(numbers[0]) for name, numbers in shown.items()}
    # The viewer shows two decimals.
    assert factors == pytest.approx(SITE_FACTORS, abs=0.01)


def test_a_saved_model_runs_and_gives_its_factors(feedback, tmp_path):
    import processing

    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(FOLDER / "zoning.model3"))
    assert model.validate() == (True, [])
    (output,) = (item.name() for item in model.destinationParameterDefinitions())
    made = processing.run(model, {**copy_site(tmp_path), output: "memory:"}, feedback=feedback)
    sections = {feature["name"]: feature for feature in made[output].getFeatures()}
    factors = {name: section["fos"] for name, section in sections.items()}
    assert factors == pytest.approx(SITE_FACTORS, abs=TOLERANCE)
    assert sections["Beside the slide"]["method"] == "janbu"
    assert lost_fields("zoning", "sections", made[output].fields().names()) == set()
