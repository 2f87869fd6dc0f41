"""Storms on an infinite slope, with the pressures and factors that TRIGRS 2.1 gives."""

import json
from pathlib import Path

import numpy as np

from slopezone.algorithms.tools.rain.storm import Storm

_CASES = [json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("cases/*"))]
STORMS = {case["name"]: case for case in _CASES if case["kind"] == "rain_saturated"}
(STEADY,) = (case["rows"] for case in _CASES if case["kind"] == "rain_steady")


def storm_of(case):
    times = np.array(case["rain"]["times"], float)
    return Storm(times, np.append(0, np.cumsum(np.diff(times) * case["rain"]["intensity"])))
