import contextlib
import itertools
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor
from pathlib import Path

import psutil
import pytest
from distributed import LocalCluster
from sample_files import HEIGHTS, write_raster
from sample_tools import COMMAND, survey, totals

from slopezone import InputError
from slopezone.standalone import cluster
from slopezone.standalone.processes import Processes

LOOPBACK = {
    "host": "127.0.0.1",
    "threads_per_worker": 1,
    # With the dashboard off, a scheduler still serves its health over HTTP.
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}


@pytest.fixture
def dem(tmp_path):
    return write_raster(tmp_path / "dem.tif")


@pytest.fixture(scope="module")
def scheduler():
    with LocalCluster(n_workers=2, processes=True, **LOOPBACK) as running:
        yield running.scheduler_address


@pytest.fixture(params=["processes", "dask"])
def spread(request):
    if request.param == "dask":
        return {"scheduler": request.getfixturevalue("scheduler")}
    return {"workers": 2}


def eventually(condition):
    for _ in range(1200):
        if condition():
            return True
        time.sleep(0.05)
    return False


def has_ended(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return psutil.Process(process).status() == psutil.STATUS_ZOMBIE
    return True


def test_workers_give_what_one_process_gives(dem, spread):
    alone, shared = totals(dem).rows, totals(dem, **spread).rows
    assert set(alone.pop("process")) == {os.getpid()}
    assert os.getpid() not in set(shared["process"])
    # A worker keeps one copy of the shared object, which counts the rows that it has served.
    for _, served in shared.groupby(shared.pop("process"))["served"]:
        assert sorted(served) == list(range(1, len(served) + 1))
    assert shared.drop(columns="served").equals(alone.drop(columns="served"))
    assert list(shared["total"]) == list(HEIGHTS.sum(axis=1))


def test_a_killed_worker_loses_nothing(dem, spread, tmp_path):
    rows = totals(dem, fault="kill", mark=tmp_path / "killed", **spread).rows
    assert (tmp_path / "killed").exists()
    assert list(rows["total"]) == list(HEIGHTS.sum(axis=1))


def test_a_worker_that_dies_amid_large_messages_does_not_hang_the_run():
    def die_at_second_write():
        """A long message is written to a pipe in two parts: its length, and then the rest."""
        writes = itertools.count()
        sys.setprofile(
            lambda _, event, f: event == "c_call" and f is os.write and next(writes) and os._exit(1)
        )
        return bytes(2**20)

    errors = []

    def work():
        try:
            with contextlib.closing(Processes(1)) as processes, processes.executor() as executor:
                executor.submit(die_at_second_write)
                for future in [executor.submit(len, bytes(2**20)) for _ in range(3)]:
                    future.result()
        except BrokenExecutor as error:
            errors.append(error)

    threading.Thread(target=work, daemon=True).start()
    assert eventually(lambda: errors)


def test_workers_that_keep_dying_end_the_run_with_a_clear_message(dem, monkeypatch):
    monkeypatch.setattr("slopezone.algorithms.toolkit.run._RESTARTS", 0)
    with pytest.raises(InputError, match="worker processes keep stopping"):
        totals(dem, fault="kill", mark=dem.with_name("killed"), workers=2)


def test_a_workers_refusal_reaches_the_user_and_rasters_in_memory_reach_the_worker(spread):
    with pytest.raises(InputError, match="Row 0 is bad"):
        totals(survey().height, fault="refuse", **spread)


def test_a_script_needs_no_main_guard(dem, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        f"from sample_tools import totals\nprint(len(totals({str(dem)!r}, workers=2).rows))"
    )
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parent)}
    assert subprocess.check_output([sys.executable, script], env=environment) == b"12\n"


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_leaves_no_worker_and_no_files(dem, tmp_path, stop):
    words = ["totals", "--dem", dem, "--workers", "2", "--fault", "hang", "--mark", "busy-"]
    with subprocess.Popen(
        [*COMMAND, *words, "--out", "out"],
        cwd=tmp_path,
        env={**os.environ, "TMPDIR": str(tmp_path)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell starts its background jobs deaf to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        eventually(lambda: list(tmp_path.glob("busy-*")))
        # Ctrl-C goes to every process of the command; the system kills only one.
        (os.killpg if stop == signal.SIGINT else os.kill)(run.pid, stop)
        messages = run.communicate(timeout=60)[1]
    workers = [int(mark.name.removeprefix("busy-")) for mark in tmp_path.glob("busy-*")]
    assert workers
    assert eventually(lambda: all(map(has_ended, workers)))
    assert not (tmp_path / "out").exists()
    assert not list(tmp_path.glob("*slopezone-*"))
    if stop == signal.SIGINT:
        assert (run.returncode, messages.splitlines()[-1]) == (130, "Cancelled.")
        assert "Traceback" not in messages


def test_a_scheduler_that_does_not_answer_is_refused(dem, monkeypatch):
    monkeypatch.setattr(cluster, "_TIMEOUT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            totals(dem, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_a_scheduler_with_no_workers_is_refused(dem, monkeypatch):
    monkeypatch.setattr(cluster, "_TIMEOUT_SECONDS", 2)
    with LocalCluster(n_workers=0, **LOOPBACK) as idle, pytest.raises(InputError, match="no work"):
        totals(dem, scheduler=idle.scheduler_address)


def test_without_dask_the_message_says_what_to_install(dem, scheduler, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="pip install distributed"):
        totals(dem, scheduler=scheduler)
