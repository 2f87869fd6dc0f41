"""These tests run the plugin as users get it: the ZIP, unpacked into a clean QGIS profile."""

import atexit
import importlib.util
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
HOME = Path(tempfile.mkdtemp(prefix="slopezone-qgis-"))
PROFILE = HOME / "profiles" / "default"
PLUGINS = PROFILE / "python" / "plugins"
# Where this Python's QGIS is installed: the system's prefix, or a conda environment.
PREFIX = Path(os.environ.get("QGIS_PREFIX_PATH") or sys.base_prefix)


def install():
    """Done on import, since the test modules import the plugin as they are collected."""
    atexit.register(shutil.rmtree, HOME, ignore_errors=True)
    subprocess.run([ROOT / "scripts/package", HOME / "slopezone.zip"], check=True)
    with zipfile.ZipFile(HOME / "slopezone.zip") as archive:
        archive.extractall(PLUGINS)
    (PROFILE / "QGIS").mkdir()
    for major in (3, 4):
        (PROFILE / "QGIS" / f"QGIS{major}.ini").write_text(
            "[PythonPlugins]\nslopezone=true\nprocessing=true\n"
            # News, fonts and the list of plugins would be fetched from the web.
            "[fonts]\ndownloadMissingFonts=false\n"
            "[plugin-manager]\nautomatically-check-for-updates=false\n"
            "[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n"
            "[app]\nnews-feed\\items\\httpsfeedqgisorg\\disabled=true\n"
        )
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = str(HOME)
    # The tests read English messages, whatever the machine speaks.
    os.environ.update(LC_ALL="C.UTF-8", LANGUAGE="en")
    # conda lets PROJ download grids.
    os.environ["PROJ_NETWORK"] = "OFF"
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    sys.path.insert(0, str(PLUGINS))
    sys.path.append(str(PREFIX / "share" / "qgis" / "python" / "plugins"))


install()


@pytest.fixture(scope="session")
def plugin_zip():
    return HOME / "slopezone.zip"


@pytest.fixture(scope="session", autouse=True)
def plugin():
    """The plugin, loaded into a QGIS without a window."""
    from qgis.core import QgsApplication

    application = QgsApplication([], True, str(PROFILE))
    application.initQgis()
    from processing.core.Processing import Processing

    import slopezone

    Processing.initialize()
    loaded = slopezone.classFactory(None)
    loaded.initProcessing()
    yield loaded
    loaded.unload()
    application.exitQgis()


@pytest.fixture(autouse=True)
def project(plugin):
    from qgis.core import QgsProject

    yield QgsProject.instance()
    QgsProject.instance().clear()


@pytest.fixture
def feedback():
    """Keeps the log as `lines`, and its warnings as `warnings`."""
    from qgis.core import QgsProcessingFeedback

    class Recorder(QgsProcessingFeedback):
        def __init__(self):
            super().__init__()
            self.lines, self.warnings = [], []

        def pushInfo(self, text):
            self.lines.append(text)

        def pushWarning(self, text):
            self.lines.append(text)
            self.warnings.append(text)

    return Recorder()


@pytest.fixture
def run(feedback):
    """`run(tool, **parameters)` is `processing.run`; with `load=True` the outputs are loaded.

    `tool` is the name of one of the plugin's, or a `Tool` that the test declares.
    """
    from qgis.core import QgsApplication

    import processing
    from slopezone.processing.algorithm import ToolAlgorithm
    from slopezone.processing.provider import SlopeZoneProvider

    providers = []

    def run(tool, load=False, **parameters):
        if isinstance(tool, str):
            algorithm = QgsApplication.processingRegistry().algorithmById(f"slopezone:{tool}")
        else:
            providers.append(SlopeZoneProvider())
            providers[-1].addAlgorithm(ToolAlgorithm(tool))
            algorithm = providers[-1].algorithm(tool.name)
        start = processing.runAndLoadResults if load else processing.run
        return start(algorithm.create(), parameters, feedback=feedback)

    return run


@pytest.fixture
def refusal(run):
    """The message with which a run is refused."""
    from qgis.core import QgsProcessingException

    def refusal(tool, **parameters):
        with pytest.raises(QgsProcessingException) as caught:
            run(tool, **parameters)
        assert "Traceback" not in str(caught.value)
        return str(caught.value)

    return refusal


@pytest.fixture(scope="session")
def example_site(plugin, tmp_path_factory):
    """The example's valley, by the name of the parameter of `zoning` that takes each file."""
    import processing

    folder = tmp_path_factory.mktemp("example")
    names = ("dem", "materials", "sections", "landslides", "geology", "water_table")
    made = processing.run(
        "slopezone:example", {f"OUTPUT_{name.upper()}": str(folder / name) for name in names}
    )
    return {name: made[f"OUTPUT_{name.upper()}"] for name in names}


@pytest.fixture(scope="session")
def qgis_environment():
    """For QGIS's own programs, whose Python must find this environment's shapely and qgis."""
    import qgis

    libraries = sysconfig.get_path("platlib"), str(Path(qgis.__file__).parents[1])
    return {
        **os.environ,
        # They take their libraries from the first python3 on the path, even another environment's.
        "PATH": os.pathsep.join([str(PREFIX / "bin"), os.environ["PATH"]]),
        "PYTHONPATH": os.pathsep.join(libraries),
    }


@pytest.fixture(scope="session")
def qgis_process(qgis_environment):
    """`qgis_process("run", "slopezone:zoning", DEM=...)` gives the finished process."""
    # Debian 12's wrapper passes an option that the program does not know.
    program = shutil.which("qgis_process.bin", path=PREFIX / "bin") or "qgis_process"

    def call(*arguments, environment=None, **parameters):
        pairs = [
            f"{name}={item}"
            for name, value in parameters.items()
            for item in (value if isinstance(value, list) else [value])
        ]
        return subprocess.run(
            [program, *arguments, *(["--", *pairs] if pairs else [])],
            env={**qgis_environment, **(environment or {})},
            cwd=HOME,
            capture_output=True,
            text=True,
            timeout=300,
        )

    return call


@pytest.fixture(scope="session")
def desktop(qgis_environment):
    """`desktop(folder, script)` runs a script in the real application, under Xvfb.

    The script works in `folder`, and ends by calling `finish(answer)` with anything that JSON can
    hold. That answer is returned.
    """

    def start(folder, script, screen="1600x1000"):
        answer, code = folder / "answer.json", folder / "desktop.py"
        task = {"script": str(script), "answer": str(answer)}
        shutil.copy(Path(__file__).with_name("desktop_start.py"), code)
        finished = subprocess.run(
            [
                *("xvfb-run", "-a", "-s", f"-screen 0 {screen}x24", "timeout", "400", "qgis"),
                *("--nologo", "--noversioncheck", "--profiles-path", HOME, "--code", code),
            ],
            env={**qgis_environment, "QT_QPA_PLATFORM": "xcb", "DESKTOP_TASK": json.dumps(task)},
            cwd=folder,
            capture_output=True,
            text=True,
        )
        assert answer.exists(), finished.stdout + finished.stderr
        return json.loads(answer.read_text())

    return start


def command_and_environment(compiled=None):
    """Of the `slopezone` that has no QGIS. By default it sweeps with the kernels of this QGIS."""
    command = os.environ.get("SLOPEZONE_COMMAND")
    if not command:
        pytest.skip("SLOPEZONE_COMMAND does not name the standalone command")
    # Its wheels bring their own GDAL and PROJ, which must not read the data of QGIS's.
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("GDAL_", "PROJ_"))}
    compiled = importlib.util.find_spec("numba") is not None if compiled is None else compiled
    return Path(command), {**environment, "SLOPEZONE_COMPILED": str(int(compiled))}


@pytest.fixture(scope="session")
def standalone():
    def call(*words, compiled=None):
        command, environment = command_and_environment(compiled)
        subprocess.run([command, *words], check=True, cwd=HOME, env=environment)

    return call


@pytest.fixture(scope="module")
def commands():
    """As `standalone`, but all in one process, which spares each command its start."""
    command, environment = command_and_environment()
    script = Path(__file__).with_name("command_loop.py")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [command.with_name("python"), script], cwd=HOME, env=environment, **pipes
    ) as loop:

        def call(*words):
            print(json.dumps(words), file=loop.stdin, flush=True)
            status, output = json.loads(loop.stdout.readline())
            assert status == 0, output

        yield call


@pytest.fixture(scope="session")
def render():
    """`render(layers)` draws them, topmost first, into a QImage."""
    from qgis.core import QgsMapRendererSequentialJob, QgsMapSettings
    from qgis.PyQt.QtCore import QSize

    def render(layers, size=(400, 400), extent=None):
        settings = QgsMapSettings()
        settings.setLayers(layers)
        settings.setDestinationCrs(layers[0].crs())
        settings.setOutputSize(QSize(*size))
        settings.setExtent(extent or layers[-1].extent())
        job = QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        return job.renderedImage()

    return render
