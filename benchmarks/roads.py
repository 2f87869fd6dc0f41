"""A 50 km corridor at a 20 m step, and a route across 2,000 x 2,000 cells.

python benchmarks/roads.py [corridor] [route] [KILOMETRES]
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import shapely
from measuring import CRS, ORIGIN, beside_release, compile_kernels, write_terrain


def hills(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return 400 + 70 * np.sin(x / 410) * np.cos(y / 330) + 18 * np.sin(x / 130 + y / 170)


def save(path: Path, shapes: list, **fields: list) -> Path:
    placed = shapely.transform(shapes, lambda points: points + ORIGIN)
    gpd.GeoDataFrame(fields, geometry=placed, crs=CRS).to_file(path)
    return path


def corridor(folder: Path) -> None:
    length = 1000 * next((float(word) for word in sys.argv[1:] if word[0].isdigit()), 50.0)
    side = 0.7 * length + 2000
    along = np.arange(1000, side - 1000, 25.0)
    line = shapely.linestrings(along, along + 150 * np.sin(along / 260))
    line = shapely.linestrings(
        shapely.get_coordinates(shapely.line_interpolate_point(line, np.arange(0, length + 1, 25)))
    )
    soils = folder / "soils.csv"
    soils.write_text("material,unit_weight,cohesion,friction\nloam,19,15,26\n")
    beside_release(
        f"A corridor of {line.length / 1000:.1f} km",
        "corridor",
        dem=write_terrain(folder, hills, round(side / 10), 10.0),
        materials=soils,
        route=save(folder / "route.gpkg", [line]),
        step=20,
        out=folder,
    )


def route(folder: Path) -> None:
    random = np.random.default_rng(0)
    slides = shapely.buffer(shapely.points(random.uniform(600, 9400, (300, 2))), 120)
    rest = shapely.box(0, 0, 10_000, 10_000).difference(shapely.union_all(slides))
    beside_release(
        "Routes on 2,000 x 2,000 cells",
        "find-route",
        parallel=False,
        dem=write_terrain(folder, hills, 2000, 5.0),
        points=save(folder / "points.gpkg", list(shapely.points([(100, 100), (9900, 9900)]))),
        zones=save(folder / "zones.gpkg", [*slides, rest], zone=["landslide"] * 300 + ["stable"]),
        out=folder,
    )
    routes = pyogrio.read_dataframe(folder / "find_route.gpkg", "route")
    print(f"  {len(routes)} routes, the best {routes.length[0]:.0f} m")


if __name__ == "__main__":
    compile_kernels()
    cases = [case for case in (corridor, route) if case.__name__ in sys.argv[1:]]
    for case in cases or (corridor, route):
        with tempfile.TemporaryDirectory() as scratch:
            case(Path(scratch))
