import configparser
import subprocess
import threading
import zipfile
from pathlib import Path

import probes
import pytest
from qgis.core import QgsApplication

import slopezone
from slopezone.algorithms import language
from slopezone.algorithms.toolkit import declaration as declared
from slopezone.algorithms.toolkit.result import Result
from slopezone.algorithms.tools import all_tools
from slopezone.processing import profile_folder
from slopezone.processing.algorithm import ToolAlgorithm
from slopezone.processing.compat import ADVANCED
from slopezone.processing.provider import cached_algorithms


def provider():
    return QgsApplication.processingRegistry().providerById("slopezone")


def test_zip_holds_the_plugin_and_nothing_else(plugin_zip):
    with zipfile.ZipFile(plugin_zip) as archive:
        paths = [Path(name) for name in archive.namelist()]
    assert {path.parts[0] for path in paths} == {"slopezone"}
    assert {path.parts[1] for path in paths} == {
        *("__init__.py", "metadata.txt", "LICENSE", "README.md", "CHANGELOG.md"),
        *("algorithms", "docs", "icons", "plugin", "processing"),
    }


def test_zip_has_every_file_of_the_engine(plugin_zip):
    root = Path(__file__).resolve().parents[2]
    files = (p for p in (root / "algorithms").rglob("*.*") if "__pycache__" not in p.parts)
    with zipfile.ZipFile(plugin_zip) as archive:
        assert {f"slopezone/{p.relative_to(root)}" for p in files} <= set(archive.namelist())


def test_same_sources_give_the_same_zip(plugin_zip, tmp_path):
    with zipfile.ZipFile(plugin_zip) as archive:
        archive.extractall(tmp_path)
    script = tmp_path / "slopezone" / "scripts" / "package"
    script.parent.mkdir()
    script.write_bytes((Path(__file__).resolve().parents[2] / "scripts/package").read_bytes())
    subprocess.run(["sh", script], check=True)
    assert (tmp_path / "slopezone/dist/slopezone.zip").read_bytes() == plugin_zip.read_bytes()


def test_metadata_has_the_engines_version_and_an_icon():
    folder = Path(slopezone.__file__).parent
    metadata = configparser.ConfigParser()
    metadata.read(folder / "metadata.txt")
    assert metadata["general"]["version"] == slopezone.__version__
    assert (folder / metadata["general"]["icon"]).is_file()
    assert not provider().icon().pixmap(16).isNull()


def test_every_tool_is_offered_with_help_on_every_parameter():
    assert {algorithm.name() for algorithm in provider().algorithms()} == set(all_tools())
    for algorithm in provider().algorithms():
        assert algorithm.shortHelpString()
        assert all(parameter.help() for parameter in algorithm.parameterDefinitions())


def described(algorithm):
    parameters = [(p.toVariantMap(), p.defaultValue()) for p in algorithm.parameterDefinitions()]
    outputs = [(o.name(), o.type()) for o in algorithm.outputDefinitions()]
    return (
        algorithm.displayName(),
        algorithm.group(),
        algorithm.shortHelpString(),
        parameters,
        outputs,
    )


def test_cached_toolbox_describes_each_tool_as_the_tool_does(monkeypatch):
    tools = all_tools()
    monkeypatch.setattr("slopezone.processing.provider.all_tools", None)
    provider().refreshAlgorithms()
    for name, tool in tools.items():
        assert described(provider().algorithm(name)) == described(ToolAlgorithm(tool).create())


@pytest.mark.parametrize("damage", ["", "[]", '{"another version": []}'])
def test_damaged_or_outdated_toolbox_cache_is_made_anew(damage):
    (profile_folder() / "toolbox_en.json").write_text(damage)
    assert [algorithm.name() for algorithm in cached_algorithms()] == list(all_tools())


def test_plugin_uses_the_language_of_qgis(plugin, monkeypatch):
    def names():
        plugin.unload()
        plugin.initProcessing()
        workers = provider().algorithm("zoning").parameterDefinition("WORKERS")
        return workers.name(), workers.description()

    with monkeypatch.context() as patched:
        patched.setattr(QgsApplication, "translation", lambda _: "ru_RU")
        russian = names()
    assert (russian, names()) == (("WORKERS", "Число потоков"), ("WORKERS", "Workers"))


def test_plugin_unloads_and_loads_again(plugin):
    plugin.unload()
    assert provider() is None
    plugin.initGui()
    plugin.initProcessing()
    assert len(provider().algorithms()) == len(all_tools())


def test_dialog_is_translated_and_creates_every_output(monkeypatch):
    monkeypatch.setattr(language, "_catalogue", {"Depth": "Глубина", "m": "м", "Why.": "Зачем."})
    depth = declared.NumberInput("max_depth", "Depth", "Why.", unit="m", advanced=True)
    algorithm = ToolAlgorithm(probes.tool(None, (depth,), probes.OUTPUTS)).create()
    shown = algorithm.parameterDefinition("MAX_DEPTH")
    assert (shown.description(), shown.help()) == ("Глубина (м)", "Зачем.")
    assert shown.flags() & ADVANCED
    destinations = algorithm.destinationParameterDefinitions()
    assert [d.createByDefault() for d in destinations] == [True] * (len(probes.OUTPUTS) + 1)
    assert algorithm.outputDefinition("OUTPUT_REPORT").type() == "outputHtml"
    assert algorithm.shortHelpString() == "Looks.\nAnd &lt;tells&gt;."


def thread_of(shared, item):
    return item, threading.current_thread() is threading.main_thread()


@pytest.mark.parametrize("workers", [None, 2])
def test_workers_are_threads_and_keep_the_order(run, feedback, workers):
    seen, percents = [], []
    feedback.progressChanged.connect(percents.append)

    def steps(tool_run):
        seen.extend(tool_run.map(thread_of, None, range(9)))
        return Result({}, [])

    run(probes.tool(steps, parallel=True), WORKERS=workers)
    assert seen == [(i, workers is None) for i in range(9)]
    assert len(percents) >= 9
    assert percents == sorted(percents)


def test_cancel_stops_the_work(run, feedback):
    done = []

    def steps(tool_run):
        done.extend(tool_run.map(lambda _, i: feedback.cancel() if i == 3 else i, None, range(9)))

    assert run(probes.tool(steps)) == {}
    assert done == [0, 1, 2]


def test_refused_input_is_a_plain_message(refusal):
    def steps(tool_run):
        raise slopezone.InputError("Row {row} is wrong.", row=4)

    assert refusal(probes.tool(steps)).strip() == "Row 4 is wrong."
