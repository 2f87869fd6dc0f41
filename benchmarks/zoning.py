"""Zoning at scale, through the command, with its peak memory. Arguments choose the cases."""

from __future__ import annotations

import os
import sys
import tempfile
from pathlib import Path
from unittest import mock

import geopandas as gpd
import numpy as np
import shapely
from measuring import CRS, ORIGIN, beside_release, command, compile_kernels, write_terrain

BALAKOT = Path(__file__).resolve().parents[2] / "shared" / "data" / "balakot_inventory"


def hills(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return (
        200
        + 25 * np.sin(x / 70) * np.cos(y / 95)
        + 12 * np.sin((x + y) / 37)
        + 0.3 * np.sin(x / 3.1) * np.sin(y / 4.3)
    )


def soils(folder: Path, cohesion: float = 15, friction: float = 28) -> Path:
    path = folder / "soils.csv"
    path.write_text(f"material,unit_weight,cohesion,friction\nsoil,21,{cohesion},{friction}\n")
    return path


def random_lines(folder: Path, count: int, side: float) -> Path:
    generator = np.random.default_rng(0)
    middles = ORIGIN + generator.uniform(200, side - 200, (count, 2))
    angles = generator.uniform(0, np.pi, count)
    halves = 150 * np.column_stack([np.cos(angles), np.sin(angles)])
    lines = shapely.linestrings(np.stack([middles - halves, middles + halves], axis=1))
    gpd.GeoDataFrame(geometry=lines, crs=CRS).to_file(folder / "lines.gpkg")
    return folder / "lines.gpkg"


def lines(folder: Path) -> None:
    dem, drawn = write_terrain(folder, hills, 2000, 1.0), random_lines(folder, 1000, 2000)
    inputs = {"dem": dem, "materials": soils(folder), "sections": drawn, "out": folder}
    beside_release("1,000 sections of 300 m on a 1 m DEM", "zoning", **inputs)


def large(folder: Path) -> None:
    dem, drawn = write_terrain(folder, hills, 20_000, 1.0), random_lines(folder, 10, 20_000)
    inputs = {"dem": dem, "materials": soils(folder), "sections": drawn, "out": folder}
    beside_release("10 sections on a 20,000 x 20,000 DEM", "zoning", **inputs)


def scaling(folder: Path) -> None:
    costs = [
        command(
            "zoning",
            dem=write_terrain(folder, hills, side, 4.0),
            materials=soils(folder),
            out=folder,
        )
        for side in (400, 1265)
    ]
    ratio = costs[1].processor / costs[0].processor
    print(f"Ten times the cells: {ratio:.1f} times the processor time ({costs[0]}; {costs[1]})")


def balakot(folder: Path) -> None:
    if not BALAKOT.is_dir():
        print("Balakot: skipped, as its data is not in ../shared/data")
        return
    inputs = {
        "dem": BALAKOT / "AW3D30.tif",
        "landslides": BALAKOT / "landslides.shp",
        "materials": soils(folder, 50, 35),
        "out": folder / "results",
    }
    cost, released = beside_release("Balakot with its landslides", "zoning", **inputs)
    size = sum(file.stat().st_size for file in (folder / "results").iterdir()) / 1e6
    print(f"  1/{released.processor / cost.processor:.1f} of its processor time, {size:.0f} MB out")
    print(f"  with max_depth 3: {command('zoning', **inputs, max_depth=3)}")
    with mock.patch.dict(os.environ, SLOPEZONE_COMPILED="0"):
        plain = command("zoning", **inputs)
    print(f"  with numpy alone: {plain}, 1/{released.processor / plain.processor:.1f}")


if __name__ == "__main__":
    compile_kernels()
    for case in (lines, large, scaling, balakot):
        if case.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as scratch:
                case(Path(scratch))
