"""Zoning inside QGIS: what a second thread gains, and how long Cancel takes to answer.

It runs in QGIS's Python, with the plugin unpacked from its ZIP. The argument is the number of cells
along a side of the DEM.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import threading
import time
import zipfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from osgeo import gdal, osr
from qgis.core import Qgis, QgsApplication, QgsProcessingContext, QgsProcessingFeedback

CELL = 5.0
OUTPUTS = ("zones.gpkg", "sections.gpkg", "fos.tif", "slide_depth.tif", "report.html")


class Stages(QgsProcessingFeedback):
    """Keeps the longest time in each stage for which the run did not look at Cancel."""

    def __init__(self) -> None:
        super().__init__()
        self.stage, self.deaf = "Reading the inputs", defaultdict(float)
        self._last = time.perf_counter()

    def setProgressText(self, text: str) -> None:
        self.stage = text

    def isCanceled(self) -> bool:
        now = time.perf_counter()
        self.deaf[self.stage], self._last = max(self.deaf[self.stage], now - self._last), now
        return super().isCanceled()


def write_site(folder: Path, cells: int) -> dict[str, str]:
    """Hills 200 m high with gullies, in one wet soil."""
    x, y = np.meshgrid(*[np.arange(cells) * CELL] * 2)
    heights = 100 * np.sin(x / 310) * np.cos(y / 270) + 14 * np.sin(x / 47 + 2 * np.sin(y / 130))
    path, crs = str(folder / "dem.tif"), osr.SpatialReference()
    crs.ImportFromEPSG(32633)
    dem = gdal.GetDriverByName("GTiff").Create(path, cells, cells, 1, gdal.GDT_Float32)
    dem.SetGeoTransform((500_000, CELL, 0, 5_000_000, 0, -CELL))
    dem.SetSpatialRef(crs)
    dem.WriteRaster(0, 0, cells, cells, (500 + heights).astype("float32").tobytes())
    del dem
    (folder / "soils.csv").write_text("material,unit_weight,cohesion,friction\nTill,19,20,28\n")
    outputs = {f"OUTPUT_{Path(name).stem.upper()}": str(folder / name) for name in OUTPUTS}
    return {"DEM": path, "MATERIALS": str(folder / "soils.csv"), "WATER_DEPTH": "8", **outputs}


def zone(site: dict[str, str], threads: int, cancel_after: float | None = None) -> Stages:
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("slopezone:zoning")
    feedback = Stages()
    if cancel_after is not None:
        threading.Timer(cancel_after, feedback.cancel).start()
    algorithm.run({**site, "WORKERS": threads}, QgsProcessingContext(), feedback, {}, False)
    feedback.isCanceled()
    return feedback


def timed(site: dict[str, str], threads: int, cancel_after: float | None = None) -> float:
    started = time.perf_counter()
    zone(site, threads, cancel_after)
    return time.perf_counter() - started


def measure(folder: Path, cells: int) -> None:
    from slopezone.algorithms.maps.sweep.kernels import compiled

    site = write_site(folder, cells)
    print(f"Cancel in the first run: {timed(site, 1, 6.0) - 6.0:.2f} s")
    # This one loads the libraries, and finishes compiling.
    zone(write_site(Path(tempfile.mkdtemp(dir=folder)), 60), 1)
    print(f"QGIS {Qgis.version()}, {'numba' if compiled() else 'numpy'}, {cells}² cells")
    started = time.perf_counter()
    deaf = zone(site, 1).deaf
    one, two = time.perf_counter() - started, timed(site, 2)
    print(f"One thread {one:.1f} s, two {two:.1f} s: {one / two:.2f} times as fast")
    for stage, seconds in deaf.items():
        print(f"Cancel with one thread, at worst: {seconds:.2f} s ({stage})")
    moments = two * np.array([0.1, 0.3, 0.5])
    delays = ", ".join(f"{timed(site, 2, moment) - moment:.2f}" for moment in moments)
    print(f"Cancel with two threads, at three moments: {delays} s")


def main() -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        package = Path(__file__).resolve().parents[1] / "scripts" / "package"
        subprocess.run([package, folder / "plugin.zip"], check=True, stdout=subprocess.DEVNULL)
        with zipfile.ZipFile(folder / "plugin.zip") as archive:
            archive.extractall(folder)
        sys.path.insert(0, name)
        application = QgsApplication([], False, str(folder / "profile"))
        application.initQgis()
        import slopezone

        plugin = slopezone.classFactory(None)
        plugin.initProcessing()
        measure(folder, int(sys.argv[1]) if sys.argv[1:] else 1024)
        plugin.unload()
        application.exitQgis()


if __name__ == "__main__":
    main()
