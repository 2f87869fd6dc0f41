"""The map against searches of every arc on real DEMs, against Scoops3D, and against sections.

python benchmarks/maps.py [tables] [helens] [sections]
"""

from __future__ import annotations

import itertools
import logging
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import shapely

import slopezone

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
OSO = {"dem": SHARED / "data/oso_lidar_feet/Ososlid2014_f_6ftgrid.tif", "water_depth": 8}
# The outer cells of a DEM take their factors from masses further in.
RIM = 4
FEATURES = [
    "wet",
    "loaded",
    "seam",
    "wet_seam",
    "soil_depth",
    "colluvium",
    "layered_wet_loaded",
    "covers",
    "fault_zone",
]


def zoned(weight: float, cohesion: float, friction: float, **inputs: object):
    soil = {"material": "soil", "unit_weight": weight, "cohesion": cohesion, "friction": friction}
    return slopezone.zoning(materials=[soil], drawings=0, **inputs)


def tables() -> None:
    balakot = {"dem": SHARED / "data/balakot_inventory/AW3D30.tif"}
    for name, soil, inputs in (
        ("oso", (19, 20, 28), OSO),
        ("oso_20m", (19, 20, 28), OSO | {"max_depth": 20}),
        ("balakot", (22, 40, 32), balakot),
    ):
        table, result = (
            pd.read_csv(SHARED / f"maps/{name}.csv").query("fos < 3"),
            zoned(*soil, **inputs),
        )
        columns, rows = ~result.fos.transform * (table.x.values, table.y.values)
        ratio = result.fos.values[rows.astype(int), columns.astype(int)] / table.fos.values
        stable = result.zones[result.zones.zone == "stable"].union_all()
        wrong = shapely.intersects_xy(stable, table.x, table.y) & (table.fos < 1.75)
        print(
            f"{name}: {len(table)} points, {np.isnan(ratio).sum()} unassessed, median "
            f"{np.nanmedian(ratio):.3f}, {np.mean(ratio > 1.1):.1%} over 1.10, "
            f"{wrong.sum()} under 1.75 but stable"
        )


def helens() -> None:
    dem = SHARED / "data/st_helens_ascii/sthel_res30mDEM.asc"
    ours = zoned(24, 1000, 40, dem=dem, crs="EPSG:26710").fos.values
    with rasterio.open(SHARED / "maps/sthelens_scoops3d_30m.tif") as file:
        theirs = file.read(1, masked=True).filled(np.nan)
    above, unknown = (ours > 1.05 * theirs)[theirs < 3], np.isnan(ours)[theirs < 3]
    print(f"St Helens: {above.mean():.2%} over 5% above Scoops3D, {unknown.mean():.2%} unassessed")


def sections() -> None:
    sys.path[:0] = [str(ROOT / "tests"), str(ROOT / "tests" / "maps")]
    from swept_sites import inputs_of, section_at, swept
    from synthetic import ORIGIN, towards

    from slopezone.algorithms.maps.line_results import assess_line

    for feature in FEATURES:
        with tempfile.TemporaryDirectory() as scratch:
            found = swept(inputs_of(feature, Path(scratch)))
            site, criteria = found.sweep.site, found.sweep.criteria
            inner, centres = found.grid.whole.grown(-RIM), found.grid.centres
            x, y = (each[found.fos.read(inner) < 3] for each in centres(inner))
            cells = np.random.default_rng(0).choice(len(x), 100, replace=False)
            through = np.array(
                [
                    mass.fos / section_at(found.sweep, mass.x, mass.y, mass.azimuth)
                    for mass in map(found.mass_at, x[cells], y[cells])
                ]
            )
            net = []
            for azimuth, aside in itertools.product(range(5, 180, 15), range(-30, 31, 15)):
                middle = ORIGIN + aside * towards(azimuth + 90)
                line = shapely.LineString(middle + np.outer([-90, 90], towards(azimuth)))
                px, py, fos = assess_line(site, criteria, line).profile
                net += list((fos / found.fos.at(px, py))[fos < 3])
        print(
            f"{feature}: map over section {through.min():.2f} to {through.max():.2f}, "
            f"{np.mean(np.abs(through - 1) <= 0.05):.0%} within 5%; net over map from "
            f"{np.nanmin(net):.2f}, {np.mean(np.less(net, 0.9)):.2%} of {len(net)} under 0.9",
            flush=True,
        )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for case in (tables, helens, sections):
        if case.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            if case is sections or (SHARED / "maps").is_dir():
                case()
            else:
                print(f"{case.__name__}: skipped, as its data is not in ../shared")
