"""Cancel reaches the inside of every stage of a zoning, and does not wait for numba."""

import importlib.util
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
from osgeo import ogr
from sites import acads_site, write_layer

import slopezone
from slopezone.algorithms.errors import Cancelled, cancelled_by, stop_if_cancelled
from slopezone.algorithms.maps.sweep.kernels import compiled
from slopezone.processing import profile_folder
from slopezone.processing.compiling import DesktopKernels

# For each stage, a function deep within its work. Threads share the sweep and the sections.
STAGES = {
    "landslides": "maps.slide_results.own_surfaces",
    "sweep": "maps.sweep.directions.profiles_of",
    "sections": "maps.line_results.cut_along",
    "runout": "maps.zone_cells.margins",
    "zones": "maps.zone_polygons.smoothed",
    "report": "report.page.draw_map",
}


@pytest.fixture
def site(tmp_path):
    """A slope in a few coarse cells, with enough lines to be shared between threads."""
    site, true = acads_site(tmp_path, cell=(4, 4), cells=14)
    outline = ogr.CreateGeometryFromWkt("POINT (0 0)").Buffer(9).ExportToWkt()
    lines = [f"LINESTRING ({x - 6} -8, {x + 6} 8)" for x in range(3)]
    return site | {
        "LANDSLIDES": write_layer(tmp_path / "slide.gpkg", [outline], true, depth="3"),
        "SECTIONS": write_layer(tmp_path / "lines.gpkg", lines, true),
        "OUTPUT_REPORT": str(tmp_path / "report.html"),
    }


@pytest.mark.parametrize(
    ("stage", "workers"), [*((stage, 1) for stage in STAGES), ("sweep", 2), ("sections", 2)]
)
def test_cancel_is_heard_inside_every_stage(stage, workers, site, run, feedback, monkeypatch):
    unheard = []

    def endless(*_, **__):
        feedback.cancel()
        for _ in range(3000):
            stop_if_cancelled()
            time.sleep(0.01)
        unheard.append(stage)
        raise Cancelled

    monkeypatch.setattr(f"slopezone.algorithms.{STAGES[stage]}", endless)
    assert run("zoning", **site, WORKERS=workers) == {}
    assert feedback.isCanceled()
    assert not unheard
    assert not Path(site["OUTPUT_REPORT"]).exists()


def test_the_sweep_stops_within_one_direction(site, run, feedback, monkeypatch):
    from slopezone.algorithms.maps.sweep import directions

    calls, profiles_of = [], directions.profiles_of

    def counted(*arguments):
        calls.append(feedback.cancel())
        return profiles_of(*arguments)

    monkeypatch.setattr(directions, "profiles_of", counted)
    assert run("zoning", **site) == {}
    assert len(calls) == 1


def test_cancel_does_not_wait_for_a_kernel_to_compile():
    done = threading.Event()
    kernels = DesktopKernels(SimpleNamespace(solve=lambda number: done.wait(30) and number))
    with cancelled_by(lambda: True), pytest.raises(Cancelled):
        kernels.solve(1)
    done.set()
    assert kernels.solve(2) == kernels.solve(2) == 2


@pytest.mark.skipif(not importlib.util.find_spec("numba"), reason="this QGIS has no numba")
def test_numba_keeps_its_cache_in_the_profile_and_out_of_the_plugin(site, run):
    run("zoning", **site)
    assert compiled()
    assert list(profile_folder().rglob("*.nbi"))
    assert not list(Path(slopezone.__file__).parent.rglob("*.nbi"))
