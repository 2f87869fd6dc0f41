"""Installed copies. They borrow this environment's dependencies, so nothing is downloaded."""

import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import geopandas as gpd
import pytest

ROOT = Path(__file__).resolve().parents[2]
OFFLINE = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]


def call(*words, **options):
    run = subprocess.run(words, capture_output=True, text=True, **options)
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy of the checkout under another name, with a subpackage that nobody has listed."""
    copy = tmp_path_factory.mktemp("source") / "some-clone"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "build", "demo", "*.egg-info"))
    (copy / "algorithms" / "later").mkdir()
    for name in ("__init__.py", "table.dat"):
        (copy / "algorithms" / "later" / name).touch()
    return copy


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    call(sys.executable, "-I", "-m", "pip", "wheel", *OFFLINE, "--wheel-dir", folder, source)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def git_url(source):
    git = ["git", "-C", source, "-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
    call(*git, "init")
    call(*git, "add", "--", ".", ":!build", ":!*.egg-info")
    call(*git, "commit", "--no-verify", "--no-gpg-sign", "--message", "Everything")
    return f"git+{source.as_uri()}"


def test_the_wheel_holds_the_whole_engine_and_host_and_nothing_else(source, wheel):
    files = [*source.glob("*.py"), *source.glob("algorithms/**/*"), *source.glob("standalone/**/*")]
    expected = {
        f"slopezone/{path.relative_to(source).as_posix()}"
        for path in files
        if path.is_file() and path.suffix != ".pyc"
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == expected


@pytest.mark.parametrize("package", ["wheel", "git_url"])
def test_an_installed_command_runs_the_main_job_outside_the_checkout(
    package, request, tmp_path, monkeypatch
):
    # A fresh installation would spend most of the test compiling.
    monkeypatch.setenv("SLOPEZONE_COMPILED", "0")
    venv.create(tmp_path / "venv", symlinks=True)
    python, command = (tmp_path / "venv" / "bin" / name for name in ("python", "slopezone"))
    # A path added in this way brings its packages, but not the editable install among them.
    (packages,) = tmp_path.glob("venv/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("platlib"))
    call(python, "-I", "-m", "pip", "install", *OFFLINE, "-I", request.getfixturevalue(package))
    assert str(packages) in call(python, "-I", "-c", "import slopezone; print(slopezone.__file__)")

    call(command, "example", "--out", "site", cwd=tmp_path)
    if package == "git_url":
        assert (tmp_path / "site" / "report.html").exists()
        return
    inputs = ["--dem", "site/dem.tif", "--materials", "site/materials.csv"]
    inputs += ["--landslides", "site/example.gpkg|layername=small_slide", "--drawings", "1"]
    inputs += ["--area", "site/example.gpkg|layername=small_slide", "--workers", "1"]
    call(command, "zoning", *inputs, "--cell-size", "40", "--out", "results", cwd=tmp_path)

    results = tmp_path / "results"
    assert (gpd.read_file(results / "zoning.gpkg", layer="sections")["fos"] > 0).all()
    assert "landslide" in set(gpd.read_file(results / "zoning.gpkg", layer="zones")["zone"])
    assert {"fos.tif", "report.html"} < {path.name for path in results.iterdir()}
