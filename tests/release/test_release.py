"""Scripts and files made for the release still work, in Python and on the command line."""

import inspect
import json
import re
import runpy
import shutil
import signal
import sys
from pathlib import Path

import click
import pyogrio
import pytest
from click.testing import CliRunner
from release.promises import (
    CHANGED_DEFAULTS,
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

import slopezone

REFERENCE = Path(__file__).resolve().parents[2] / "docs" / "reference"
every_tool = pytest.mark.parametrize("tool", INTERFACE)


@pytest.fixture(scope="module")
def program():
    """The click group that `python -m slopezone` starts. A process for each tool is too slow."""
    started = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(click.Group, "main", lambda group, *_, **__: started.append(group))
        patch.setattr(signal, "signal", lambda *_: None)
        patch.setattr(sys, "argv", ["slopezone"])
        runpy.run_module("slopezone", run_name="__main__")
    return started[0]


def dashed(name):
    return name.replace("_", "-")


def words(text):
    return {word.rstrip(".") for word in re.findall(r"[\w.]+", text)}


def command_options(program, tool):
    """By the word that a user types, without its dashes in front."""
    command = program.get_command(click.Context(program), dashed(tool))
    return {word.removeprefix("--"): option for option in command.params for word in option.opts}


def docstring_entries(tool, heading):
    """The entries under a heading of the function's help, by name."""
    part = getattr(slopezone, tool).__doc__.split(f"\n{heading}\n")[1].split("\n\n")[0]
    return dict(re.findall(r"^(\w+).*((?:\n +.*)*)", part, re.MULTILINE))


def test_only_released_defaults_are_listed_as_changed():
    for (tool, name), default in CHANGED_DEFAULTS.items():
        assert INTERFACE[tool]["parameters"][name]["default"] != default


@every_tool
def test_the_function_keeps_its_parameters_and_defaults(tool):
    offered = inspect.signature(getattr(slopezone, tool)).parameters
    expected = defaults(tool) | {"out": None}
    if tool in PARALLEL:
        expected |= {"workers": 1, "scheduler": None}
    assert {*expected, *required(tool)} - set(offered) == set()
    assert {name: offered[name].default for name in expected} == expected
    assert {name for name, p in offered.items() if p.default is p.empty} <= required(tool)


@pytest.mark.parametrize("tool", [tool for tool in INTERFACE if required(tool)])
def test_the_function_takes_its_required_first_parameter_by_position(tool):
    first = next(iter(INTERFACE[tool]["parameters"]))
    signature = inspect.signature(getattr(slopezone, tool))
    assert first in required(tool)
    assert signature.bind_partial("value").arguments == {first: "value"}


@every_tool
def test_the_function_keeps_its_choices_and_outputs(tool):
    parameters = docstring_entries(tool, "Parameters")
    for name, released in choices(tool).items():
        assert set(released) - words(parameters[name]) == set(), name
    assert set(INTERFACE[tool]["outputs"]) - set(docstring_entries(tool, "Returns")) == set()


@every_tool
def test_the_command_keeps_its_options_and_requires_no_more(tool, program):
    options = command_options(program, tool)
    expected = {*map(dashed, INTERFACE[tool]["parameters"]), "out"}
    if tool in PARALLEL:
        expected |= {"workers", "scheduler"}
    assert expected - set(options) == set()
    assert {option.name for option in options.values() if option.required} <= required(tool)


@every_tool
def test_the_command_keeps_its_defaults_and_choices(tool, program):
    options = command_options(program, tool)
    for name, default in defaults(tool).items():
        option = options[dashed(name)]
        assert option.is_flag == isinstance(default, bool), name
        if option.is_flag:
            assert option.default == default, name
        elif default is not None:
            # The engine fills in the value, so the command holds it only in its help.
            assert {str(default), str(default).removesuffix(".0")} & words(option.help), name
    for name, released in choices(tool).items():
        assert set(released) - words(options[dashed(name)].help) == set(), name


@every_tool
def test_the_outputs_keep_their_fields(tool):
    """As the reference lists them. The tests that run every tool check the fields written."""
    page = (REFERENCE / f"{tool}.md").read_text(encoding="utf-8")
    tables = dict(re.findall(r"^### Fields of `(\w+)`([^#]*)", page, re.MULTILINE))
    for output in INTERFACE[tool]["outputs"]:
        fields = re.findall(r"^\| `(\w+)`", tables.get(output, ""), re.MULTILINE)
        assert lost_fields(tool, output, fields) == set(), output


@pytest.mark.parametrize("name", SECTION_FACTORS)
def test_a_section_file_gives_its_factors_in_python(name):
    results = slopezone.section(FOLDER / name)
    assert list(results.checks["fos"]) == pytest.approx(SECTION_FACTORS[name], abs=TOLERANCE)
    assert lost_fields("section", "checks", results.checks.columns) == set()
    assert results.warnings == []


def test_a_section_file_gives_its_factors_on_the_command_line(program):
    name = "pit_walls_section.json"
    finished = CliRunner().invoke(program, ["section", str(FOLDER / name), "--json"])
    assert finished.exit_code == 0, finished.output
    factors = [check["fos"] for check in json.loads(finished.stdout)]
    assert factors == pytest.approx(SECTION_FACTORS[name], abs=TOLERANCE)


def test_sections_in_a_saved_geopackage_solve_again_to_their_factors(tmp_path):
    package = shutil.copy(FOLDER / "zoning.gpkg", tmp_path)
    sections = pyogrio.read_dataframe(package, layer="sections").set_index("name")
    for name, factor in SITE_FACTORS.items():
        (tmp_path / "section.json").write_text(sections["model"][name], encoding="utf-8")
        checks = slopezone.section(tmp_path / "section.json").checks
        assert checks["fos"].min() == pytest.approx(factor, abs=TOLERANCE)


def test_commands_write_the_released_files_fields_and_factors(program, tmp_path):
    site = copy_site(tmp_path)
    common = [f"--dem={site['dem']}", f"--landslides={site['landslides']}"]
    zoning = [
        f"--materials={site['materials']}",
        f"--sections={site['lines']}",
        f"--slip-surface={tmp_path / 'slip_surface' / 'slip_surface.tif'}",
        *("--method=janbu", "--water-depth=5", "--drawings=0", "--workers=1"),
    ]
    for tool, more in (("slip_surface", []), ("zoning", zoning)):
        arguments = [dashed(tool), *common, *more, f"--out={tmp_path / tool}"]
        finished = CliRunner().invoke(program, arguments)
        assert finished.exit_code == 0, finished.output
    folder = tmp_path / "zoning"
    assert {"zoning.gpkg", "fos.tif", "report.html"} <= {path.name for path in folder.iterdir()}
    for output in ("sections", "slip_surfaces", "landslides", "zones"):
        fields = pyogrio.read_info(folder / "zoning.gpkg", layer=output)["fields"]
        assert lost_fields("zoning", output, fields) == set(), output
    sections = pyogrio.read_dataframe(folder / "zoning.gpkg", layer="sections").set_index("name")
    factors = {name: sections["fos"][name] for name in SITE_FACTORS}
    assert factors == pytest.approx(SITE_FACTORS, abs=TOLERANCE)


def test_a_site_file_gives_the_factors_of_its_inputs(tmp_path):
    site = copy_site(tmp_path)
    slopezone.slip_surface(site=site["site"], out=tmp_path)
    sections = slopezone.zoning(
        site=site["site"],
        sections=site["lines"],
        slip_surface=tmp_path / "slip_surface.tif",
        method="janbu",
        drawings=0,
    ).sections.set_index("name")
    factors = {name: sections["fos"][name] for name in SITE_FACTORS}
    assert factors == pytest.approx(SITE_FACTORS, abs=TOLERANCE)
