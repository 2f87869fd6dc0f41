"""A benched pit with 3 km of crest on a 1 m DEM. An argument replaces the step of 10 m."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from measuring import CRS, ORIGIN, beside_release, write_terrain

CREST = 3000.0
RADIUS = CREST / (2 * np.pi)
SIDE = 2000
BENCHES, BENCH_HEIGHT, FACE, BERM = 10, 15.0, 7.0, 13.0


def pit(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    inside = RADIUS - np.hypot(x - SIDE / 2, y - SIDE / 2)
    benches, rest = np.divmod(inside, FACE + BERM)
    dug = np.clip(benches + np.minimum(rest / FACE, 1), 0, BENCHES)
    return 500 - BENCH_HEIGHT * dug + 0.1 * np.sin(x / 3.1) * np.sin(y / 4.3)


def main(step: float) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        inputs = {key: folder / f"{key}.gpkg" for key in ("crest", "geology")}
        outline = shapely.Point(ORIGIN + SIDE / 2).buffer(RADIUS, 128)
        gpd.GeoDataFrame(geometry=[outline], crs=CRS).to_file(inputs["crest"])
        beds = {"dip": 25, "dip_direction": 90, "contact_cohesion": 60, "contact_friction": 22}
        gpd.GeoDataFrame(
            [{"material": "rock", **beds}], geometry=[outline.buffer(SIDE)], crs=CRS
        ).to_file(inputs["geology"])
        materials = folder / "rock.csv"
        materials.write_text("material,unit_weight,cohesion,friction\nrock,25,300,32\n")
        dem = write_terrain(folder, pit, SIDE, 1.0)
        title = f"pit_walls, {CREST / step:.0f} sections of {BENCHES} benches"
        beside_release(
            title, "pit-walls", dem=dem, materials=materials, step=step, out=folder, **inputs
        )


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 10.0)
