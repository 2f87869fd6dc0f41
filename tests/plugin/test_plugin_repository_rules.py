"""What the QGIS plugin repository checks in an upload, and what Qt6 would refuse."""

import configparser
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
# It also wants email, repository, tracker and homepage, which only publication can supply.
REQUIRED = ("name", "description", "version", "qgisMinimumVersion", "author", "about")
NOT_IN_QT6 = re.compile(
    r"\bPyQt[56]\b|\.exec_\(|QRegExp\b|qApp\b|QDesktopWidget|resources_rc|QVariant\("
    # An enum's value without its scope.
    r"|\b(Qt|Q[A-Z]\w+)\.[A-Z]\w+(?![\w.])(?<!\.Type)"
)


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    path = tmp_path_factory.mktemp("upload") / "slopezone.zip"
    subprocess.run([ROOT / "scripts/package", path], check=True)
    with zipfile.ZipFile(path) as opened:
        yield opened


def test_archive_is_small_and_has_a_licence_and_nothing_hidden_or_compiled(archive):
    assert Path(archive.filename).stat().st_size < 25_000_000
    assert b"GNU GENERAL PUBLIC LICENSE" in archive.read("slopezone/LICENSE")
    assert b"def classFactory" in archive.read("slopezone/__init__.py")
    for entry in archive.infolist():
        assert not re.search(r"\.\.|/\.|\\|\.pyc|__pycache__|__MACOSX", entry.filename)
        assert not entry.external_attr >> 16 & 0o111
        assert entry.filename.endswith(".png") or b"\0" not in archive.read(entry)


def test_metadata_is_complete_and_its_icon_is_a_bitmap(archive):
    parser = configparser.ConfigParser()
    parser.read_string(archive.read("slopezone/metadata.txt").decode())
    metadata = parser["general"]
    assert all(metadata[name] for name in REQUIRED)
    assert "/" not in metadata["author"]
    assert archive.read(f"slopezone/{metadata['icon']}").startswith(b"\x89PNG")


def test_help_has_its_pictures(archive):
    pictures = re.findall(r"!\[.*?\]\((.*?)\)", archive.read("slopezone/docs/tutorial.md").decode())
    assert pictures
    assert {f"slopezone/docs/{name}" for name in pictures} <= set(archive.namelist())


def test_source_uses_nothing_that_qt6_dropped(archive):
    for name in archive.namelist():
        if name.endswith(".py"):
            assert not NOT_IN_QT6.search(archive.read(name).decode()), name


def test_bandit_finds_nothing(archive, tmp_path):
    pytest.importorskip("bandit")
    archive.extractall(tmp_path)
    command = [Path(sys.executable).with_name("bandit"), "--quiet", "--recursive", tmp_path]
    finished = subprocess.run(command, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout
