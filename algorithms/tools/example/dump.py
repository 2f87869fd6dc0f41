"""A dump on the plain beside the pit, machines on it, and markers behind the pit's west wall."""

from __future__ import annotations

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import shapely

from ...geodata.layer import Column
from ...geodata.raster import Raster
from ...report import palette
from ...report.style import Rule, Rules
from ...toolkit.columns import HEIGHT
from ...toolkit.declaration import LayerOutput, Output
from ...toolkit.result import Features
from . import pit
from .outputs import NAME, named_lines, rows_of, surface, table
from .valley import placed

_HEIGHT, _ANGLE = 25.0, 30.0
# The toe lies this far from a rectangle.
_CORE, _RADIUS = (1700, 170, 1860, 330), 45.0
_TOE = shapely.box(*_CORE).buffer(_RADIUS)
_MACHINE_COLUMNS = (
    Column("machine", "text", "Machine"),
    Column("tub_diameter", "real", "Tub diameter", "m"),
    Column("tub_pressure", "real", "Tub pressure", "kPa"),
    Column("reach", "real", "Reach", "m"),
    Column("bucket_load", "real", "Bucket load", "kN"),
    Column("shoe_width", "real", "Shoe width", "m"),
    Column("shoe_pressure", "real", "Shoe pressure", "kPa"),
)
_MACHINES = (("BelAZ-549",), ("Dragline", 14.0, 110.0, 80.0, 600.0, 2.5, 240.0))
_CURVE = ((0.001, 0.4), (0.002, 0.58), (0.004, 0.74), (0.008, 0.88), (0.016, 0.97), (0.03, 1.0))
# The northing of each line of markers, and its crest's displacement in metres after so many days.
_LINES = {
    "A": (225.0, lambda days: 0.0005 * days),
    "B": (275.0, lambda days: -0.1 * np.log(1 - days / 175)),
}
# Each marker's easting, and its share of that displacement.
_MARKERS = ((1226.0, 1.0), (1206.0, 0.6), (1186.0, 0.3), (1166.0, 0.1), (1136.0, 0.0))

OUTPUTS: tuple[Output, ...] = (
    LayerOutput(
        "markers",
        "Example markers",
        "Twelve surveys of ten markers behind the pit's west wall. Line B accelerates.",
        "Point",
        (Column("marker_id", "text", "Marker"), Column("date", "date", "Date")),
        Rules((Rule("Marker", palette.BLUE, size=1.5),)),
        has_z=True,
    ),
    named_lines(
        "marker_lines",
        "Example lines of markers",
        "The sections for monitoring.",
        Rule("Line of markers", palette.BLUE, size=0.2),
    ),
    table(
        "deformation_curve",
        "Example deformation curve",
        "For the rock of the pit.",
        (
            Column("strain", "real", "Shear strain"),
            Column("mobilised", "real", "Share of strength"),
        ),
    ),
    LayerOutput(
        "footprint",
        "Example dump footprint",
        "The toe of a dump on the plain of the pit's DEM.",
        "Polygon",
        (NAME, HEIGHT, Column("face_angle", "real", "Face", "°")),
        Rules((Rule("Toe of the dump", palette.ORANGE, fill="outline"),)),
    ),
    named_lines(
        "dump_crest",
        "Example dump crest",
        "The south edge of that dump's top, for setback.",
        Rule("Crest of the dump", palette.ORANGE),
    ),
    table("machines", "Example machines", "A truck and a dragline.", _MACHINE_COLUMNS),
    surface("dump_surface", "Example dump surface", "The plain with the dump on it."),
)
MATERIALS = (("Spoil", 18.5, 18.0, 28.0),)


def products() -> dict[str, Features | Raster]:
    crest = _TOE.bounds[1] + _HEIGHT / np.tan(np.radians(_ANGLE))
    return {
        "markers": _surveys(),
        "marker_lines": Features(
            [{"name": name} for name in _LINES],
            [placed(shapely.LineString([(1120, y), (1340, y)])) for y, _ in _LINES.values()],
        ),
        "deformation_curve": Features([{"strain": g, "mobilised": t} for g, t in _CURVE]),
        "footprint": Features(
            [{"name": "Dump", "height": _HEIGHT, "face_angle": _ANGLE}], [placed(_TOE)]
        ),
        "dump_crest": Features(
            [{"name": "South crest"}], [placed(shapely.LineString([(1710, crest), (1850, crest)]))]
        ),
        "machines": Features(rows_of(_MACHINE_COLUMNS, _MACHINES)),
        "dump_surface": _surface(),
    }


def _surface() -> Raster:
    window = pit.GRID.window(placed(_TOE).bounds, margin=85)
    left, _, _, top = pit.GRID.bounds(window)
    grid = replace(pit.GRID, west=left, north=top, rows=window.shape[0], columns=window.shape[1])
    (x, y), (x0, y0, x1, y1) = grid.centres(grid.whole), placed(shapely.box(*_CORE)).bounds
    inside = _RADIUS - np.hypot(x - x.clip(x0, x1), y - y.clip(y0, y1))
    return Raster.of(grid, pit.PLAIN + np.clip(inside * np.tan(np.radians(_ANGLE)), 0, _HEIGHT))


def _surveys() -> Features:
    noise, rows, points = np.random.default_rng(1), [], []
    for line, (north, moved) in _LINES.items():
        for number, (east, share) in enumerate(_MARKERS, 1):
            for days in range(0, 155, 14):
                shift = share * moved(days) * np.array([0.77, 0.0, -0.64])
                x, y, z = np.array([east, north, pit.PLAIN]) + shift + noise.normal(0, 0.001, 3)
                rows.append(
                    {"marker_id": f"{line}{number}", "date": date(2024, 3, 1) + timedelta(days)}
                )
                points.append(shapely.force_3d(placed(shapely.Point(x, y)), z))
    return Features(rows, points)
