"""A site input that a tool accepts changes its results, is named in a warning, or is refused.

Each case is a run, so CI tries the earthquake, the water and the loads. SLOPEZONE_EVERY_INPUT=1
tries them all, in a few minutes.
"""

import logging
import os
from functools import cache

import numpy as np
import pandas
import pytest
import shapely
from synthetic import ORIGIN, layer, lines, write_dem

import slopezone
from slopezone.algorithms.toolkit.site_inputs import SITE_INPUTS
from slopezone.algorithms.tools import all_tools

HALF, CELL = (48, 16), 4
MATERIALS = [
    {"material": name, "unit_weight": weight, "cohesion": cohesion, "friction": friction}
    for name, weight, cohesion, friction in (
        ("clay", 19, 14, 22),
        ("silt", 17, 8, 18),
        ("slip", 19, 2, 12),
        ("spoil", 18, 10, 30),
    )
]
SWELLING = {"swell_class": "medium", "swell_pressure": 180, "swell_index": 0.07, "crack_depth": 3}
SWELLING |= {"swell_coefficient": 1, "moisture_amplitude": 0.05, "damping_depth": 2}
CLAYS = [
    {"material": "clay", "cohesion_swollen": 4, "friction_swollen": 12} | SWELLING,
    {"material": "silt", "swell_class": "non_swelling"},
    {"material": "slip", "cohesion_swollen": 1, "friction_swollen": 9} | SWELLING,
]
DOWN, ALONG = lines([(-20, 0), (20, 0)]), lines([(2, -4), (2, 4)])
CREST, EVERYWHERE = lines([(12, -0.5), (12, 0.5)]), shapely.box(-99, -99, 99, 99)
SLIDE = {"landslides": layer(shapely.box(-11, -3, 14, 3), slip_material=["slip"], depth=[3])}
ROAD = {"step": 100, "half_width": 12, "min_depth": 3}
BEDS = {"dip": [20], "dip_direction": [270], "contact_cohesion": [5], "contact_friction": [12]}
MARKERS = [
    {"marker_id": "A", "date": date, "x": ORIGIN[0] + x, "y": ORIGIN[1], "z": 100 + x}
    for date, x in (("2024-03-01", 0), ("2024-03-11", -0.1))
]
STIFFNESS = [{"material": m["material"], "modulus": 5e4, "poisson": 0.3} for m in MATERIALS]
TUNNEL = {"diameter": 3, "intensity": 8, "stiffness": STIFFNESS}
# Each tool in each of the ways in which it can be run.
RUNS = {
    "zoning": {"sections": DOWN, "reach": 3, "min_depth": 3},
    "back_analysis": SLIDE | {"sections": DOWN, "solve": "cohesion", "target_fos": 1.3},
    "corridor": ROAD | {"route": ALONG},
    "compare_routes": ROAD | {"routes": lines([(2, -4), (2, 4)], [(6, -4), (6, 4)])},
    "piles": SLIDE | {"pile_rows": ALONG, "required_fos": 3},
    "anchors": SLIDE | {"anchor_rows": ALONG, "required_fos": 3},
    "berm": SLIDE | {"required_fos": 3, "max_height": 0.5, "face_angle": 45},
    "drainage": SLIDE | {"water_depth": 1},
    "pit_walls": {"crest": CREST},
    "bedding": {"geology": layer(EVERYWHERE, material=["clay"], **BEDS)},
    "dump": {
        "spoil": "spoil",
        "footprint": layer(shapely.box(14, -14, 44, 14)),
        "height": 4,
        "sections": lines([(10, 0), (22, 0)]),
        "area": layer(shapely.box(28, 0, 32, 4)),
    },
    "dump, siting": {"spoil": "spoil", "area": layer(shapely.box(28, 0, 32, 4))},
    "setback": {"crest": CREST, "machines": [{"machine": "BelAZ-540"}]},
    "monitoring": {"markers": MARKERS, "sections": DOWN},
    "monitoring, no lines": {"markers": MARKERS},
    "tunnel": TUNNEL | {"route": lines([(-14, 0, 96), (30, 0, 96)])},
    "tunnel, buried": TUNNEL | {"route": lines([(20, 0, 92), (30, 0, 92)])},
    "swelling_route": {"swelling": CLAYS, "route": ALONG},
    "seasonal_creep": {"swelling": CLAYS},
    "stability_3d": {"min_volume": 600, "max_volume": 1200},
    "shallow_slides": {"soil_depth": 2},
}
USUAL = ("kh", "water_depth", "loads")
# They are slow, and take the site by the same steps as anchors and corridor.
TWINS = ("piles", "berm", "drainage", "compare_routes")
# These are read, but decide nothing on this slope: a tool takes the weakest or heaviest ground.
NOT_GOVERNING = {
    "bedding": ("strata", "material", "layers"),
    "dump, siting": ("soil_depth", "soil_depths"),
    "tunnel, buried": ("geology", "layers", "slip_surface"),
    "swelling_route": ("bedrock",),
    "seasonal_creep": ("bedrock", "slip_surface"),
}
# They say how to read another input, or are only drawn.
PASSIVE = {"dem", "materials", "crs", "z_unit", "boreholes", "site"}


def ground(x, y):
    return 100 + np.clip(x, -12, 12) / 2


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """For each input: a value that matters on this slope, and what else it needs."""
    folder = tmp_path_factory.mktemp("inputs")

    def raster(name, values):
        return write_dem(folder / f"{name}.tif", values, HALF, CELL)

    def below(name, depth):
        return raster(name, lambda x, y: ground(x, y) - depth)

    def even(name, value):
        return raster(name, lambda x, y: value + 0 * x)

    rows = lines(*([(x, -20), (x, 20)] for x in (-4, 16)), force=[60, 60], length=[25, 25])
    return {
        "dem": raster("dem", ground),
        "landslides": layer(shapely.box(-11, -9, 40, 9), material=["silt"], depth=[6]),
        "geology": layer(EVERYWHERE, material=["silt"], thickness=[4]),
        "water_depth": 0.5,
        "water_table": below("water", 0.5),
        "water_depths": even("depths", 0.5),
        "soil_depth": 1.5,
        "soil_depths": even("soil", 1.5),
        "bedrock": "silt",
        "layers": [{"material": "silt", "thickness": 4}],
        "strata": [below("silt", 1)],
        "properties": [even("cohesion", 5), even("unit_weight", 15)],
        "slip_surface": below("surface", 2),
        "loads": layer(shapely.box(0, -20, 40, 20), pressure=[60]),
        "material": "silt",
        "kh": 0.15,
        "intensity": 9,
        "supports": rows,
        "tension_crack": True,
        "crack_water": 1.0,
        "slide_width": 8,
        "swelling": CLAYS,
    }


@pytest.fixture(scope="module")
def outcome(inputs):
    @cache
    def run(case, *names):
        tool = all_tools()[case.split(",")[0]]
        given = {"dem": inputs["dem"], "materials": MATERIALS, **RUNS[case]}
        given |= {name: inputs[name] for name in names} | ({"workers": 1} if tool.parallel else {})
        warnings, handler = [], logging.Handler(logging.WARNING)
        handler.emit = lambda record: warnings.append(record.getMessage())
        logging.getLogger("slopezone").addHandler(handler)
        try:
            results = getattr(slopezone, tool.name)(**given)
        except slopezone.InputError as error:
            if not names:
                raise
            return str(error), set()
        finally:
            logging.getLogger("slopezone").removeHandler(handler)
        return [numbers(getattr(results, output.name)) for output in tool.outputs], set(warnings)

    return run


def numbers(output):
    if isinstance(output, pandas.DataFrame):
        flags = [] if "flags" not in output else output["flags"].str.count("swelling").tolist()
        return output.select_dtypes("number").astype(float).round(5).to_csv(), str(flags)
    return None if output is None else np.round(output.values, 5).tobytes()


def cases():
    shared = [
        p.name
        for p in SITE_INPUTS
        if p.name not in PASSIVE and not p.name.endswith(("_field", "_crs", "_xy"))
    ]
    every = os.environ.get("SLOPEZONE_EVERY_INPUT")
    for case, given in RUNS.items():
        accepted = {parameter.name for parameter in all_tools()[case.split(",")[0]].parameters}
        for name in (*shared, "swelling") if every else () if case in TWINS else USUAL:
            if name in accepted - given.keys() - set(NOT_GOVERNING.get(case, ())):
                yield case, name


def test_no_tool_that_takes_a_site_is_left_out():
    tools = all_tools().values()
    sited = {tool.name for tool in tools if any(p.name == "soil_depths" for p in tool.parameters)}
    assert sited == {case.split(",")[0] for case in RUNS}


@pytest.mark.parametrize(("case", "name"), list(cases()))
def test_an_input_changes_the_results_or_is_named(outcome, case, name):
    needs = {"bedrock": ["soil_depth"], "slip_surface": ["landslides"]}.get(name, [])
    needs = [other for other in needs if other not in RUNS[case]]
    (plain, usual), (changed, warnings) = outcome(case, *needs), outcome(case, *needs, name)
    named = any(name in warning and "not used" in warning for warning in warnings - usual)
    assert named == (changed == plain)
