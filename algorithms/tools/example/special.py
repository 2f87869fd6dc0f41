"""A tunnel, and swelling clay."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely

from ...geodata.layer import Column, Row
from ...geodata.raster import Raster
from ...report import palette
from ...report.style import Rule, Rules
from ...toolkit.declaration import LayerOutput, Output
from ...toolkit.result import Features
from .valley import ground, placed

_NAME = Column("name", "text", "Name")
_MATERIAL = Column("material", "text", "Material")
_SAMPLE = Column("sample", "text", "Sample")
_STIFFNESS = (
    _MATERIAL,
    Column("category", "text", "Ground category"),
    Column("modulus", "real", "Deformation modulus", "kPa"),
    Column("poisson", "real", "Poisson's ratio"),
)
_SWELLING = (
    _MATERIAL,
    Column("swell_class", "text", "Swelling class"),
    Column("swell_pressure", "real", "Swelling pressure", "kPa"),
    Column("swell_index", "real", "Swell index"),
    Column("cohesion_swollen", "real", "Swollen cohesion", "kPa"),
    Column("friction_swollen", "real", "Swollen friction angle", "°"),
    Column("swell_coefficient", "real", "Swell per unit of water content"),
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
    _SAMPLE,
    _MATERIAL,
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
_PLAN = ((20, 232), (70, 212), (150, 122), (240, 88), (560, 80), (800, 100), (930, 204), (980, 226))

OUTPUTS: tuple[Output, ...] = (
    LayerOutput(
        "tunnel",
        "Example tunnel",
        "A route through the rock slope, for a tunnel 9 m across. Its Z is the tunnel's axis.",
        "LineString",
        (_NAME,),
        Rules((Rule("Tunnel route", palette.INK, size=0.6, dashed=True),)),
        has_z=True,
    ),
    LayerOutput(
        "faults",
        "Example faults",
        "Two faults that the tunnel crosses.",
        "LineString",
        (_NAME, Column("active", "text", "Active")),
        Rules((Rule("Fault", palette.RED, size=0.4),)),
    ),
    LayerOutput(
        "swelling_samples",
        "Example swelling samples",
        "Laboratory results, for the samples of swelling_samples.",
        "Point",
        _SAMPLES,
        Rules((Rule("Sample", palette.INK, size=1.5),)),
    ),
    LayerOutput(
        "swell_tests",
        "Example swell tests",
        "The swell of specimens soaked under load.",
        None,
        (_SAMPLE, Column("load", "real", "Load", "kPa"), Column("swell", "real", "Swell")),
        as_csv=True,
    ),
    LayerOutput(
        "swelling", "Example swelling clays", "How each soil swells.", None, _SWELLING, as_csv=True
    ),
    LayerOutput(
        "stiffness",
        "Example stiffness",
        "The ground's stiffness, for the tunnel.",
        None,
        _STIFFNESS,
        as_csv=True,
    ),
)
MATERIALS: tuple[Row, ...] = ()


def products() -> dict[str, Features | Raster]:
    faults = (((330, 10), (350, 230)), ((560, 20), (760, 170)))
    samples = [(f"S{number}", *row[1:]) for number, row in enumerate(_SAMPLED, 1)]
    stiffness = (("Marl", "Va", 2.5e6, 0.25), ("Alluvium", "IX"), ("Loam", "VIII"))
    return {
        "tunnel": Features([{"name": "Tunnel"}], [_route()]),
        "faults": Features(
            [{"name": "Cross fault", "active": "no"}, {"name": "Oblique fault", "active": "yes"}],
            [placed(shapely.LineString(ends)) for ends in faults],
        ),
        "swelling_samples": Features(
            _rows(_SAMPLES, samples), [placed(shapely.Point(row[0])) for row in _SAMPLED]
        ),
        "swell_tests": Features(
            [*_tests("S2", 90, 0.04), *_tests("S7", 240, 0.07), *_tests("S8", 220, 0.07)]
        ),
        "swelling": Features(_rows(_SWELLING, _CLAYS)),
        "stiffness": Features(_rows(_STIFFNESS, stiffness)),
    }


def _route() -> shapely.LineString:
    """At one grade, from the valley's floor to the valley's floor."""
    x, y = np.array(_PLAN, float).T
    chainage = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(y))))
    z = np.interp(chainage, chainage[[0, -1]], ground(x, y)[[0, -1]] + 1).round(2)
    return shapely.linestrings(*shapely.get_coordinates(placed(shapely.linestrings(x, y))).T, z)


def _tests(sample: str, pressure: float, index: float) -> list[Row]:
    return [
        {"sample": sample, "load": load, "swell": round(index * math.log10(pressure / load), 3)}
        for load in (2.5, 25, 50, 100, 200, 300)
    ]


def _rows(columns: tuple[Column, ...], rows: Sequence[tuple[object, ...]]) -> list[Row]:
    return [dict(zip((column.name for column in columns), row)) for row in rows]
