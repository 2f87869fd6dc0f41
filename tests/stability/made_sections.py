"""Sections written as section files, for the solver's tests."""

import json

from slopezone.algorithms.stability.checks import run_check
from slopezone.algorithms.stability.quantities import answered
from slopezone.algorithms.stability.section_file import parse_section
from slopezone.algorithms.stability.section_json import slip_geometry

SLOPE = [[0, 0], [20, 0], [40, 10], [70, 10]]


def document(ground=SLOPE, weight=20, cohesion=10, friction=25, **more):
    soil = {"unit_weight": weight, "cohesion": cohesion, "friction": friction}
    return {
        "ground": ground,
        "layers": [{"material": "soil", "top": None}],
        "materials": {"soil": soil},
        **more,
    }


def parsed(model):
    return parse_section(json.dumps(model), "test.json")


def answer(model, method="bishop", surface="search_circular"):
    file = parsed({**model, "checks": [{"method": method, "surface": surface}]})
    return run_check(file.record.section, file.checks[0], file.record.limits)


def asked(model, check):
    """The slip of a check as a file has it, and the value of its quantity."""
    file = parsed({**model, "checks": [check]})
    found, value = answered(file.record.section, file.checks[0], file.record.limits)
    return found.slip, value


def factor(model, method="bishop", surface="search_circular"):
    return answer(model, method, surface).slip.fos


def reported(model, slip):
    return slip_geometry(parsed(model).record.section, slip)


def given_back(model, slip):
    """The factor of a check whose surface is the one that a search reported."""
    return factor(model, slip.method, reported(model, slip))


def with_layer(model, top, weight, cohesion, friction):
    """Under those that it has. `top` is a line, or a level."""
    name, ends = f"layer {len(model['layers'])}", (model["ground"][0][0], model["ground"][-1][0])
    soil = {"unit_weight": weight, "cohesion": cohesion, "friction": friction}
    line = top if isinstance(top, list) else [[x, top] for x in ends]
    return {
        **model,
        "layers": [*model["layers"], {"material": name, "top": line}],
        "materials": {**model["materials"], name: soil},
    }


def mirrored(points):
    return [[-x, z] for x, z in points[::-1]]
