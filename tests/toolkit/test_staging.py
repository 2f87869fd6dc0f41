import os
import stat
from contextlib import closing

import pytest

from slopezone import InputError
from slopezone.algorithms.toolkit.staging import Location, Staging, check_output, replace_file


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def refuse(*_):
    raise PermissionError(13, "Access is denied")


@pytest.fixture(params=["hard links", "no hard links"])
def earlier(request, tmp_path, monkeypatch):
    if request.param == "no hard links":
        monkeypatch.setattr(os, "link", refuse)
    for name in ("zones.shp", "zones.dbf", "zones.prj", "creep.tif", "creep.tif.ovr", "notes.txt"):
        (tmp_path / name).write_text("old")
    return contents(tmp_path)


def stage_shapefile(staging, folder):
    path = staging.path(folder / "zones.shp")
    for suffix in (".shp", ".dbf", ".shx"):
        path.with_suffix(suffix).write_text("new")
    staging.remove(folder / "creep.tif")


@pytest.mark.usefixtures("earlier")
def test_companion_files_arrive_and_obsolete_files_go_with_their_sidecars(tmp_path):
    with closing(Staging()) as staging:
        stage_shapefile(staging, tmp_path)
        staging.publish()
    new = dict.fromkeys(("zones.shp", "zones.dbf", "zones.shx"), "new")
    assert contents(tmp_path) == {**new, "notes.txt": "old"}


def test_a_failure_after_the_move_restores_every_file(tmp_path, earlier):
    with closing(Staging()) as staging:
        stage_shapefile(staging, tmp_path)
        with pytest.raises(PermissionError), staging.published():
            refuse()
    assert contents(tmp_path) == earlier


@pytest.mark.parametrize("name", ["zones.shp", "creep.tif.ovr"])
def test_a_file_held_open_as_on_windows_leaves_every_file_as_it_was(
    tmp_path, earlier, monkeypatch, name
):
    replace = os.replace
    monkeypatch.setattr(
        os, "replace", lambda *paths: (refuse if tmp_path / name in paths else replace)(*paths)
    )
    with closing(Staging()) as staging:
        stage_shapefile(staging, tmp_path)
        with pytest.raises(InputError, match=f"{name} cannot be written: Access is denied"):
            staging.publish()
    assert contents(tmp_path) == earlier


def test_a_folder_is_never_replaced_by_a_file(tmp_path):
    (tmp_path / "section.png").mkdir()
    (tmp_path / "section.png" / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="cannot be written"):
        replace_file(tmp_path / "section.png", b"new")
    assert contents(tmp_path / "section.png") == {"notes.txt": "mine"}


def test_two_runs_can_write_to_one_folder_at_once(tmp_path):
    with closing(Staging()) as staging:
        staging.path(tmp_path / "first.csv").write_text("1")
        replace_file(tmp_path / "second.csv", b"2")
        Staging(tmp_path, "zoning").close()
        staging.publish()
    assert contents(tmp_path) == {"first.csv": "1", "second.csv": "2"}


def test_the_hidden_folder_has_ordinary_permissions(tmp_path):
    """On Windows, a file keeps those of the folder in which it was written."""
    (tmp_path / "ordinary").mkdir()
    with closing(Staging()) as staging:
        staging.path(tmp_path / "fos.tif")
        assert len({stat.S_IMODE(path.stat().st_mode) for path in tmp_path.iterdir()}) == 1


def test_a_folder_that_only_seems_writable_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "mkdir", refuse)
    with pytest.raises(InputError, match=r"fos\.tif cannot be written: Access is denied"):
        check_output(Location(tmp_path / "results" / "fos.tif"), ())
