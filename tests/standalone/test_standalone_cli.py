import contextlib
import json
import os
import pty
import subprocess
import sys

import pytest
from click.testing import CliRunner
from sample_files import write_raster
from sample_tools import COMMAND, SURVEY, TOTALS

import slopezone
from slopezone.algorithms.tools import all_tools
from slopezone.standalone.cli import Commands


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(
        Commands([TOTALS, SURVEY]), words, catch_exceptions=False
    )


def test_the_package_runs_as_a_module(tmp_path):
    words = [sys.executable, "-m", "slopezone", "--version"]
    version = subprocess.check_output(words, cwd=tmp_path, text=True)
    assert version == f"slopezone {slopezone.__version__}\n"


def test_help_lists_the_commands_by_group(command):
    text = " ".join(command("--help").stdout.split())
    assert "Stability: totals Add up each row of a raster. Ground model: site-survey Survey" in text


def test_a_commands_help_gives_units_defaults_and_only_its_own_options(command):
    usual, advanced = " ".join(command("site-survey", "-h").stdout.split()).split("Advanced")
    assert "--ground-level NUMBER Height of the site. Unit: m. Default: 10.0." in usual
    assert "--size" in advanced
    assert "--workers" not in usual
    assert "--json" not in command("totals", "--help").stdout


def test_no_declared_parameter_takes_a_name_that_the_host_uses():
    for tool in all_tools().values():
        assert not {p.name for p in tool.parameters} & {"out", "json", "workers", "scheduler"}
        assert not {o.name for o in tool.outputs} & {"summary", "warnings", "save"}
        run = CliRunner().invoke(Commands([tool]), [tool.name, "--help"])
        assert run.exit_code == 0


def test_a_run_ends_with_its_summary_and_its_files(command, tmp_path):
    run = command("site-survey", "--extra")
    summary, _, *files = run.stdout.splitlines()
    assert (run.exit_code, summary) == (0, "Surveyed the site.")
    written = {p for p in (tmp_path / "slopezone-site-survey").rglob("*") if p.is_file()}
    assert {tmp_path / line.strip() for line in files} == written
    assert len(written) == 8
    assert "Warning: Nobody checked the site." in run.stderr


def test_json_is_all_that_is_printed_and_files_need_out(command, tmp_path):
    (tmp_path / "case.json").touch()
    run = command("site-survey", "case.json", "--ground-level", "4", "--json")
    assert json.loads(run.stdout) == [{"level": 4}]
    assert os.listdir(tmp_path) == ["case.json"]
    run = command("site-survey", "--json", "--out", "here")
    assert json.loads(run.stdout) == json.loads((tmp_path / "here" / "results.json").read_text())


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["site-survey", "--ground-level", "-1"], "below the sea"),
        (["site-survey", "--ground-level", "high"], "expected a number"),
        (["site-survey", "absent.json"], "no file absent.json"),
        (["site-survey", "--strata", __file__], "cannot be read as a raster"),
        (["site-survey", "--out", __file__], "cannot be written"),
        (["totals"], "--dem"),
    ],
)
def test_refused_input_exits_with_2_and_its_cause(command, tmp_path, words, cause):
    run = command(*words)
    assert (run.exit_code, run.stdout) == (2, "")
    assert cause in run.stderr
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("level", ["1", "-1"])
def test_users_text_is_neither_markup_nor_a_terminal_command(command, level):
    run = command("site-survey", "--ground-level", level, "--label", "[/b] :smile: [red]\x1b[2J")
    assert "[/b] :smile: [red]?[2J" in run.stderr
    assert "\x1b" not in run.stdout


def test_a_terminal_gets_a_progress_bar_on_stderr(tmp_path):
    screen, terminal = pty.openpty()
    words = [*COMMAND, "totals", "--dem", write_raster(tmp_path / "dem.tif"), "--workers", "1"]
    environment = {**os.environ, "TERM": "xterm", "PYTHONUTF8": "1"}
    with subprocess.Popen(
        words, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, stderr=terminal, text=True
    ) as run:
        os.close(terminal)
        shown = b""
        # Reading fails when the command has let go of the terminal.
        with contextlib.suppress(OSError):
            while more := os.read(screen, 4096):
                shown += more
        os.close(screen)
        assert run.stdout.read().startswith("Written:")
    assert "━" in shown.decode()
    assert "100%" in shown.decode()
