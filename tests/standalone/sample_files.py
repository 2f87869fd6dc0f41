"""Input files for the tests of the standalone host."""

import numpy as np
import rasterio

TRANSFORM = rasterio.Affine(2, 0, 500_000, 0, -2, 5_000_000)
HEIGHTS = np.arange(48, dtype="float32").reshape(12, 4)


def write_raster(path, values=HEIGHTS, **profile):
    profile = {"driver": "GTiff", "crs": "EPSG:32633", "transform": TRANSFORM, **profile}
    rows, columns = values.shape
    with rasterio.open(
        path, "w", height=rows, width=columns, count=1, dtype=values.dtype, **profile
    ) as dataset:
        dataset.write(values, 1)
    return path


def contents(folder):
    """Every file in a folder of results, apart from what a killed run left half written."""
    files = {p.relative_to(folder).as_posix(): p for p in folder.rglob("*") if p.is_file()}
    return {name: p.read_bytes() for name, p in files.items() if not name.startswith(".")}
