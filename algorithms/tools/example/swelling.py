"""Swelling clay: laboratory samples, their tests under load, and the table of its properties."""

from __future__ import annotations

import math

import shapely

from ...geodata.layer import Column, Row
from ...geodata.raster import Raster
from ...report import palette
from ...report.style import Rule, Rules
from ...toolkit.columns import MATERIAL
from ...toolkit.declaration import LayerOutput, Output
from ...toolkit.ground_columns import (
    SAMPLE,
    SWELL_CLASS,
    SWELL_COEFFICIENT,
    SWELL_INDEX,
    SWELL_PRESSURE,
    SWOLLEN_STRENGTH,
)
from ...toolkit.result import Features
from .outputs import rows_of, table
from .valley import placed

_SWELLING = (
    MATERIAL,
    SWELL_CLASS,
    SWELL_PRESSURE,
    SWELL_INDEX,
    *SWOLLEN_STRENGTH,
    SWELL_COEFFICIENT,
    Column("moisture_amplitude", "real", "Seasonal amplitude of water content"),
    Column("moisture_mean", "real", "Mean water content"),
    Column("moisture_critical", "real", "Water content at cracking"),
    Column("damping_depth", "real", "Damping depth", "m"),
)
_CLAYS = (
    ("Marl", "non_swelling"),
    ("Alluvium", "non_swelling"),
    ("Loam", "weak", 90.0, 0.04, 4.0, 18.0, 0.45, 0.05, 0.22, 0.205, 1.2),
    ("Landslide clay", "strong", 230.0, 0.07, 12.0, 12.0, 0.7, 0.06, 0.28, 0.27, 1.2),
    ("Sheared clay", "strong", 230.0, 0.07, 12.0, 10.0, 0.7, 0.06, 0.28, 0.27, 1.2),
    ("Old slip zone", "strong", 230.0, 0.07, 12.0, 12.0, 0.7, 0.06, 0.28, 0.27, 1.2),
)
_SAMPLES = (
    SAMPLE,
    MATERIAL,
    Column("depth", "real", "Depth", "m"),
    Column("water_content", "real", "Water content"),
    Column("liquid_limit", "real", "Liquid limit"),
    Column("plastic_limit", "real", "Plastic limit"),
    Column("clay_content", "real", "Clay content"),
    Column("apparatus", "text", "Apparatus"),
    Column("free_swell", "real", "Free swell"),
)
# The place of each sample, then its values. The last has had no swell test.
_SAMPLED = (
    ((120, 380), "Loam", 1.5, 0.20, 0.39, 0.22, 0.28, "oedometer", 0.058),
    ((420, 340), "Loam", 2.0, 0.21, 0.41, 0.23, 0.31, "oedometer", 0.066),
    ((450, 520), "Loam", 1.0, 0.22, 0.38, 0.22, 0.26, "oedometer", 0.052),
    ((700, 380), "Loam", 2.5, 0.20, 0.42, 0.23, 0.33, "oedometer", 0.071),
    ((820, 480), "Loam", 1.5, 0.21, 0.40, 0.22, 0.30, "oedometer", 0.061),
    ((900, 360), "Loam", 3.0, 0.23, 0.37, 0.21, 0.25, "oedometer", 0.047),
    ((250, 400), "Landslide clay", 2.0, 0.26, 0.61, 0.30, 0.58, "oedometer", 0.142),
    ((290, 480), "Landslide clay", 4.0, 0.28, 0.58, 0.29, 0.55, "oedometer", 0.131),
    ((570, 420), "Landslide clay", 3.0, 0.27, 0.54, 0.27, 0.49, "oedometer", 0.113),
    ((500, 240), "Alluvium", 2.0, 0.18, 0.24, 0.19, 0.07, "oedometer", 0.004),
    ((480, 130), "Marl", 6.0, 0.12, 0.31, 0.19, 0.20, None, None),
)

OUTPUTS: tuple[Output, ...] = (
    LayerOutput(
        "swelling_samples",
        "Example swelling samples",
        "Laboratory results, for the samples of swelling_samples.",
        "Point",
        _SAMPLES,
        Rules((Rule("Sample", palette.INK, size=1.5),)),
    ),
    table(
        "swell_tests",
        "Example swell tests",
        "The swell of specimens soaked under load.",
        (SAMPLE, Column("load", "real", "Load", "kPa"), Column("swell", "real", "Swell")),
    ),
    table("swelling", "Example swelling clays", "How each soil swells.", _SWELLING),
)
MATERIALS = ()


def products() -> dict[str, Features | Raster]:
    samples = [(f"S{number}", *row[1:]) for number, row in enumerate(_SAMPLED, 1)]
    points = [placed(shapely.Point(row[0])) for row in _SAMPLED]
    tests = [*_tests("S2", 90, 0.04), *_tests("S7", 240, 0.07), *_tests("S8", 220, 0.07)]
    return {
        "swelling_samples": Features(rows_of(_SAMPLES, samples), points),
        "swell_tests": Features(tests),
        "swelling": Features(rows_of(_SWELLING, _CLAYS)),
    }


def _tests(sample: str, pressure: float, index: float) -> list[Row]:
    return [
        {"sample": sample, "load": load, "swell": round(index * math.log10(pressure / load), 3)}
        for load in (2.5, 25, 50, 100, 200, 300)
    ]
