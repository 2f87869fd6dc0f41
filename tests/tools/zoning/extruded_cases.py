"""A published section, drawn out sideways into the rasters, table and lines that a user has."""

import json
import math
from pathlib import Path

import numpy as np
import shapely
from synthetic import layer, lines, write_dem

CASES = Path(__file__).parents[2] / "stability" / "cases"
_CELLS, _ROWS = 80, 12


def case_named(name, **changes):
    return json.loads((CASES / f"{name}.json").read_text(encoding="utf-8")) | changes


def extruded(case, folder):
    """The inputs of `zoning`. The section runs from west to east, and its base is rigid bedrock."""
    ground = np.array(case["ground"], float)
    middle, cell = ground[[0, -1], 0].mean(), np.ptp(ground[:, 0]) / _CELLS
    half = ((_CELLS / 2 + 3) * cell, _ROWS / 2 * cell)

    def level(points):
        return lambda x, y: np.interp(x + middle, *np.array(points, float).T)

    def raster(name, values):
        return write_dem(folder / f"{name}.tif", values, half, cell)

    materials, water = case["materials"], case["water"] or {}
    inputs = {
        "dem": raster("dem", level(ground)),
        "materials": [_row(name, keys) for name, keys in materials.items()],
        "material": case["layers"][0]["material"],
        "strata": [raster(each["material"], level(each["top"])) for each in case["layers"][1:]],
        "soil_depths": raster("depths", lambda x, y: level(ground)(x, y) - case["base_z"]),
        "min_depth": case.get("search", {}).get("min_depth", cell),
        "aquifers": [
            raster(f"{name}_head", level(keys["piezometric_line"]))
            for name, keys in materials.items()
            if keys.get("piezometric_line")
        ],
        "phreatic": water.get("phreatic"),
    }
    if "piezometric_line" in water:
        inputs["water_table"] = raster("water", level(water["piezometric_line"]))
    if "drawdown" in case:
        inputs["drawdown"] = case["drawdown"]["piezometric_line"][0][1]
    if loads := case["loads"]:
        boxes = (shapely.box(q["x0"] - middle, -999, q["x1"] - middle, 999) for q in loads)
        inputs["loads"] = layer(*boxes, pressure=[q["pressure"] for q in loads])
    if elements := case.get("reinforcement"):
        rows = [_element(each) for each in elements]
        across = ([(e["head"][0] - middle, y) for y in (-999, 999)] for e in elements)
        inputs["reinforcement"] = lines(*across, **{k: [row[k] for row in rows] for k in rows[0]})
    if factors := case.get("partial_factors"):
        inputs |= {"partial_factors": "own"} | {f"factor_{k}": v for k, v in factors.items()}
    return {
        name: value for name, value in inputs.items() if value is not None and not _is_empty(value)
    }


def _row(name, keys):
    row = {"material": name}
    for key, value in keys.items():
        if key == "hoek_brown":
            row |= {"UCS (MPa)": value["ucs"] / 1000, "GSI": value["gsi"], "mi": value["mi"]}
        elif key == "power_curve":
            row |= {f"power_{part}": number for part, number in value.items()}
        elif key in ("shear_normal", "cohesion_by_angle"):
            row[key] = "; ".join(f"{first}:{second}" for first, second in value)
        elif key != "piezometric_line":
            row[key] = value
    return row


def _element(element):
    run, rise = np.subtract(element["tip"], element["head"])
    row = {key: value for key, value in element.items() if key not in ("head", "tip")}
    length, dip = math.hypot(run, rise), math.degrees(math.atan2(-rise, abs(run)))
    return {"spacing": 1, **row, "length": length, "dip": dip, "level": element["head"][1]}


def _is_empty(value):
    return isinstance(value, list) and not value
