"""Running the command with a clock and a memory gauge on it, and making terrain to run it on."""

from __future__ import annotations

import atexit
import functools
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
import rasterio

ROOT, RELEASE = Path(__file__).resolve().parents[1], "2074411"
CRS = "EPSG:32633"
ORIGIN = np.array([500_000.0, 5_000_000.0])


@dataclass(frozen=True)
class Cost:
    seconds: float
    processor: float
    # The most that the command and its workers held at one time.
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.processor:.1f} s of processor, {self.megabytes:.0f} MB"


def command(tool: str, parallel: bool = True, released: bool = False, **options: object) -> Cost:
    """With two workers, from its start until the last file and the report are written.

    With `released` it is the command of the commit RELEASE, on the same machine and packages.
    """
    arguments = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    arguments += ["--workers=2"] if parallel else []
    before, started, peak = _processor_time(), time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen(
            [sys.executable, "-m", "slopezone", tool, *arguments],
            cwd=package_folder(released),
            stdout=log,
            stderr=subprocess.STDOUT,
        )
        while process.poll() is None:
            try:
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            except psutil.NoSuchProcess:
                continue
            time.sleep(0.1)
        if process.returncode:
            log.seek(0)
            sys.exit(log.read())
    return Cost(time.perf_counter() - started, _processor_time() - before, peak / 1e6)


def beside_release(
    title: str, tool: str, parallel: bool = True, **options: object
) -> tuple[Cost, Cost]:
    """Ours runs last, so that its files are left."""
    released = command(tool, parallel, released=True, **options)
    cost = command(tool, parallel, **options)
    print(f"{title}: {cost}; the release: {released}", flush=True)
    return cost, released


def compile_kernels() -> None:
    """Fill numba's cache, as the first zoning after an install does."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        soils = folder / "soils.csv"
        soils.write_text("material,unit_weight,cohesion,friction\nloam,19,15,26\n")
        dem = write_terrain(folder, lambda x, y: 0.5 * x + 0 * y, 32, 2.0)
        command("zoning", parallel=False, dem=dem, materials=soils, out=folder)


@functools.cache
def package_folder(released: bool) -> Path:
    """A folder that holds the package under its own name."""
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    if released:
        archive = ["git", "-C", ROOT, "archive", "--prefix=slopezone/", RELEASE]
        subprocess.run(["tar", "-xC", folder], input=subprocess.check_output(archive), check=True)
    else:
        (folder / "slopezone").symlink_to(ROOT)
    return folder


def write_terrain(
    folder: Path, height: Callable[[np.ndarray, np.ndarray], np.ndarray], cells: int, cell: float
) -> Path:
    """A square tiled GeoTIFF of `height(x, y)`, with x and y from its south-west corner."""
    path = folder / f"terrain_{cells}.tif"
    transform = rasterio.Affine(cell, 0, ORIGIN[0], 0, -cell, ORIGIN[1] + cells * cell)
    profile = {"count": 1, "dtype": "float32", "crs": CRS, "transform": transform, "tiled": True}
    with rasterio.open(path, "w", "GTiff", cells, cells, **profile) as file:
        for _, window in file.block_windows(1):
            x = (window.col_off + np.arange(window.width) + 0.5) * cell
            y = (cells - window.row_off - np.arange(window.height) - 0.5) * cell
            file.write(height(x[None], y[:, None]).astype("float32"), 1, window=window)
    return path


def _processor_time() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
