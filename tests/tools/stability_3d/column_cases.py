"""The case files, most of which are examples of Scoops3D, as inputs of the tool."""

import json
from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import from_origin
from synthetic import CRS, ORIGIN

CASES = {
    path.stem: json.loads(path.read_text())
    for path in sorted((Path(__file__).parent / "cases").glob("*.json"))
}
_FUNCTIONS = {"max": np.maximum, "min": np.minimum, "hypot": np.hypot, "pi": np.pi}
_FUNCTIONS |= {name: getattr(np, name) for name in ("exp", "tan", "sin", "cos", "sqrt")}


def write_raster(path, values, cell):
    """`values` run from south to north, and their lower left corner is at ORIGIN."""
    rows, columns = values.shape
    transform = from_origin(ORIGIN[0], ORIGIN[1] + rows * cell, cell, cell)
    profile = {"count": 1, "dtype": "float32", "crs": CRS, "transform": transform}
    with rasterio.open(path, "w", "GTiff", columns, rows, **profile) as file:
        file.write(values[::-1].astype("float32"), 1)
    return path


def inputs_of(case, folder):
    dem = case["dem"]
    cell = dem["cell"]
    x, y = np.meshgrid(*((np.arange(dem[side]) + 0.5) * cell for side in ("ncols", "nrows")))

    def surface(given, ground=None):
        if "profile" in given:
            return np.interp(x, *np.transpose(given["profile"]))
        return eval(given["formula"], {**_FUNCTIONS, "x": x, "y": y, "ground": ground}) + 0 * x

    top = ground = surface(case["ground"])
    inputs = {
        "dem": write_raster(folder / "dem.tif", ground, cell),
        "materials": [{"material": name, **row} for name, row in case["materials"].items()],
        "material": case["layers"][0]["material"],
        "kh": case.get("kh"),
    }
    for above, layer in zip(case["layers"], case["layers"][1:]):
        top = np.minimum(top, surface(above["bottom"], ground))
        path = write_raster(folder / f"{layer['material']}.tif", top, cell)
        inputs.setdefault("strata", []).append(path)
    if "water_table" in case:
        level = np.minimum(surface(case["water_table"], ground), ground)
        inputs["water_table"] = write_raster(folder / "water.tif", level, cell)
    if "surface" in case:
        inputs["sphere"] = sphere_text(*case["surface"]["centre"], case["surface"]["radius"])
        inputs["azimuth"] = case.get("azimuth")
    else:
        inputs["min_volume"], inputs["max_volume"] = case["volume_range"]
    return inputs


def sphere_text(x, y, z, radius):
    return f"{ORIGIN[0] + x},{ORIGIN[1] + y},{z},{radius}"
