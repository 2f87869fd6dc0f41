import contextlib
import os
import resource
import signal
import sqlite3
import subprocess
import sys

import numpy as np
import pyogrio
import pytest
import rasterio
import rasterio.shutil
from sample_files import contents, write_raster
from sample_tools import COMMAND, survey

from slopezone import InputError
from slopezone.standalone import host

FILES = {
    "site_survey.gpkg",
    "soils.csv",
    "height.tif",
    "tops/clay.tif",
    "results.json",
    "report.html",
}


@pytest.fixture
def earlier(tmp_path):
    survey(ground_level=1, extra=True, out=tmp_path)
    return contents(tmp_path)


@contextlib.contextmanager
def files_limited_to(size):
    """Writes fail part of the way, as on a full disk."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_each_output_goes_to_its_file(tmp_path):
    out = tmp_path / "new" / "folder"
    written = survey(ground_level=7, label="Глина").save(out)
    assert set(written) == {out / name for name in FILES}
    assert {p for p in out.rglob("*") if p.is_file()} == set(written)
    assert (out / "soils.csv").read_text("utf-8-sig").split() == ["material", "Глина"]
    with rasterio.open(out / "height.tif") as height:
        assert (height.crs.to_epsg(), height.bounds) == (32633, (5e5, 5e6 - 8, 5e5 + 8, 5e6))
        assert (height.read(1) == 7).all()


def test_an_empty_layer_keeps_its_geometry_type_and_columns(tmp_path):
    survey(out=tmp_path)
    path = tmp_path / "site_survey.gpkg"
    assert dict(pyogrio.list_layers(path)) == {"pegs": "Point Z", "plots": "MultiPolygon"}
    plots = pyogrio.read_info(path, layer="plots")
    assert (plots["features"], list(plots["fields"]), plots["crs"]) == (0, ["zone"], "EPSG:32633")


def test_the_geopackage_is_of_a_version_that_gdal_3_6_knows(tmp_path):
    survey(out=tmp_path)
    with contextlib.closing(sqlite3.connect(tmp_path / "site_survey.gpkg")) as database:
        assert database.execute("PRAGMA user_version").fetchone()[0] < 10400


def test_a_vast_raster_with_ten_tiles_is_a_small_file(tmp_path):
    path = survey(ground_level=7, size=20_000).height.save(tmp_path / "vast.tif")
    assert path.stat().st_size < 200_000
    with rasterio.open(path) as vast:
        corner = vast.read(1, window=((2047, 2049), (2047, 2049)))
    assert np.array_equal(corner, [[np.nan, np.nan], [np.nan, 7]], equal_nan=True)


@pytest.mark.usefixtures("earlier")
def test_stale_outputs_and_sidecars_go_and_the_users_files_stay(tmp_path):
    for name in ("height.tif.aux.xml", "height.tif.ovr", "extra.tif.ovr", "site_survey.gpkg-wal"):
        (tmp_path / name).write_text("old")
    (tmp_path / "notes.txt").write_text("mine")
    write_raster(tmp_path / "tops" / "mine.tif")
    survey(out=tmp_path)
    assert set(contents(tmp_path)) == FILES | {"notes.txt", "tops/mine.tif"}


def test_a_users_raster_is_not_taken_for_a_stale_output(tmp_path):
    mine = write_raster(tmp_path / "extra.tif")
    survey(out=tmp_path)
    assert mine.exists()


def test_a_run_killed_while_writing_leaves_the_earlier_results(tmp_path, earlier):
    run = subprocess.run([*COMMAND, "site-survey", "--fault", "kill", "--out", tmp_path])
    assert run.returncode == -signal.SIGKILL
    assert list(tmp_path.glob(".*/**/height.tif"))
    assert contents(tmp_path) == earlier
    survey(out=tmp_path)
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize(("limit", "file"), [(20_000, "site_survey.gpkg"), (150_000, "height.tif")])
def test_a_full_disk_leaves_the_earlier_results(tmp_path, earlier, limit, file):
    results = survey(size=256, noise=1e6)
    with pytest.raises(InputError, match=f"{file} cannot be written"), files_limited_to(limit):
        results.save(tmp_path)
    assert contents(tmp_path) == earlier
    assert not list(tmp_path.glob(".*"))


def test_a_file_that_cannot_be_replaced_undoes_the_others(tmp_path, earlier, monkeypatch):
    replace = os.replace

    def held_open(source, target):
        if source != target == tmp_path / "report.html":
            raise PermissionError(13, "The file is in use")
        replace(source, target)

    monkeypatch.setattr(os, "replace", held_open)
    with pytest.raises(InputError, match=r"report\.html cannot be written: The file is in use"):
        survey(out=tmp_path)
    assert contents(tmp_path) == earlier


@pytest.mark.parametrize("name", ["height.tif", "tops/clay.tif", "site_survey.gpkg"])
def test_a_file_that_windows_holds_open_is_refused_before_the_work(
    tmp_path, earlier, monkeypatch, name
):
    def as_on_windows(*paths):
        if tmp_path / name in paths:
            raise PermissionError(13, "The file is in use")

    monkeypatch.setattr(os, "replace", as_on_windows)
    with pytest.raises(InputError, match=f"{name} cannot be written.*close it there"):
        survey(ground_level=-1, out=tmp_path)
    assert contents(tmp_path) == earlier


def test_on_windows_numba_is_kept_out_of_a_barred_package_folder(tmp_path, monkeypatch):
    def denied(*_):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "environ", {"LOCALAPPDATA": str(tmp_path)})
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(os, "mkdir", denied)
    host._choose_kernel_cache()
    assert os.environ["NUMBA_CACHE_DIR"].startswith(str(tmp_path))


def test_an_unwritable_folder_is_refused_before_the_work(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"):
        survey(ground_level=-1, out=tmp_path / "file" / "out")


def test_a_refused_run_makes_no_folder(tmp_path):
    with pytest.raises(InputError, match="below the sea"):
        survey(ground_level=-1, out=tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_an_output_never_replaces_an_input(tmp_path, tmp_path_factory, earlier):
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    (elsewhere / "link.tif").symlink_to(tmp_path / "extra.tif")
    rasterio.shutil.copy(tmp_path / "height.tif", elsewhere / "inner.vrt", driver="VRT")
    (elsewhere / "outer.vrt").write_text(
        (elsewhere / "inner.vrt")
        .read_text()
        .replace(str(tmp_path / "height.tif"), f"{elsewhere}/inner.vrt")
    )
    for inputs in (
        {"pegs": f"{tmp_path}/site_survey.gpkg|layername=pegs"},
        {"file": tmp_path / "results.json"},
        {"strata": tmp_path / "tops"},
        {"strata": elsewhere / "link.tif"},
        {"strata": elsewhere / "inner.vrt"},
        {"strata": elsewhere / "outer.vrt"},
    ):
        with pytest.raises(InputError, match="is an input of this run"):
            survey(**inputs, out=tmp_path)
    with pytest.raises(InputError, match="is an input of this run"):
        survey(strata=tmp_path / "height.tif").height.save(tmp_path / "height.tif")
    assert contents(tmp_path) == earlier
