"""The 3D search on Mount St Helens, beside the release's zoning, and at scale."""

from __future__ import annotations

import os
import sys
import tempfile
from pathlib import Path
from unittest import mock

from measuring import command, write_terrain
from zoning import hills, soils

HELENS = Path(__file__).resolve().parents[2] / "shared/data/st_helens_ascii/sthel_res30mDEM.asc"


def st_helens(folder: Path) -> None:
    if not HELENS.exists():
        print("St Helens: skipped, as its data is not in ../shared/data")
        return
    rock = folder / "rock.csv"
    rock.write_text("material,unit_weight,cohesion,friction\nrock,24,1000,40\n")
    inputs = {"dem": HELENS, "crs": "EPSG:26710", "materials": rock, "out": folder}
    volumes = {"min_volume": 1e8, "max_volume": 3.5e9}
    released = command("zoning", released=True, **inputs)
    print(f"St Helens, the release's zoning: {released}")
    for title, compiled in (("compiled", "1"), ("with numpy alone", "0")):
        with mock.patch.dict(os.environ, SLOPEZONE_COMPILED=compiled):
            cost = command("stability_3d", **inputs, **volumes)
        print(f"  in 3D, {title}: {cost}, {cost.processor / released.processor:.2f} of that")


def scaling(folder: Path) -> None:
    for side in (400, 1265):
        dem = write_terrain(folder, hills, side, 4.0)
        cost = command("stability_3d", dem=dem, materials=soils(folder), out=folder)
        print(f"Hills of {side} x {side} cells: {cost}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        # The first run fills numba's cache.
        small = write_terrain(Path(scratch), hills, 40, 4.0)
        command("stability_3d", dem=small, materials=soils(Path(scratch)), out=scratch)
        for case in (st_helens, scaling):
            if case.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                case(Path(scratch))
