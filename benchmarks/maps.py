"""The map against searches of every arc on real DEMs, against Scoops3D, and against sections.

python benchmarks/maps.py [tables] [helens] [sections]
"""

from __future__ import annotations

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
    from swept_sites import inputs_of, swept
    from synthetic import ORIGIN, towards

    from slopezone.algorithms.maps.line_results import assess_line
    from slopezone.algorithms.tools.zoning.drawn_line import MapCell, cell_tool
    from slopezone.standalone.api import tool_function

    for feature in ("wet", "loaded", "seam", "soil_depth", "covers", "layered_wet_loaded"):
        with tempfile.TemporaryDirectory() as scratch:
            inputs = inputs_of(feature, Path(scratch))
            found = swept(inputs)
            site, criteria, random = (
                found.sweep.site,
                found.sweep.criteria,
                np.random.default_rng(0),
            )
            x, y = (
                centres[found.fos.read() <= 2] for centres in found.grid.centres(found.grid.whole)
            )
            through = []
            for cell in random.choice(len(x), 30):
                mass = found.mass_at(x[cell], y[cell])
                clicked = cell_tool(MapCell(x[cell], y[cell], mass.fos, mass.depth, mass.azimuth))
                through.append(mass.fos / tool_function(clicked)(**inputs).sections.fos[0])
            net = []
            for azimuth in range(5, 180, 20):
                for aside in (-24, -8, 8, 24):
                    ends = (
                        ORIGIN
                        + aside * towards(azimuth + 90)
                        + np.outer([-40, 40], towards(azimuth))
                    )
                    px, py, fos = assess_line(site, criteria, shapely.LineString(ends)).profile
                    net += list((fos / found.fos.at(px, py))[fos < 3])
        print(
            f"{feature}: map over section {np.min(through):.2f} to {np.max(through):.2f}, "
            f"{np.mean(np.abs(np.subtract(through, 1)) <= 0.05):.0%} within 5%; net over map from "
            f"{np.nanmin(net):.2f}, {np.mean(np.less(net, 0.9)):.1%} of {len(net)} under 0.9"
        )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for case in (tables, helens, sections):
        if case.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            if case is sections or (SHARED / "maps").is_dir():
                case()
            else:
                print(f"{case.__name__}: skipped, as its data is not in ../shared")
