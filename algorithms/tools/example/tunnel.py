"""A tunnel through the rock slope, with its faults and the stiffness of the ground."""

from __future__ import annotations

import numpy as np
import shapely

from ...geodata.layer import Column
from ...geodata.raster import Raster
from ...report import palette
from ...report.style import Rule, Rules
from ...toolkit.columns import MATERIAL
from ...toolkit.declaration import LayerOutput, Output
from ...toolkit.result import Features
from .outputs import NAME, named_lines, rows_of, table
from .valley import ground, placed

_STIFFNESS = (
    MATERIAL,
    Column("category", "text", "Ground category"),
    Column("modulus", "real", "Deformation modulus", "kPa"),
    Column("poisson", "real", "Poisson's ratio"),
)
_PLAN = ((20, 232), (70, 212), (150, 122), (240, 88), (560, 80), (800, 100), (930, 204), (980, 226))

OUTPUTS: tuple[Output, ...] = (
    named_lines(
        "tunnel",
        "Example tunnel",
        "A route through the rock slope, for a tunnel 9 m across. Its Z is the tunnel's axis.",
        Rule("Tunnel route", palette.INK, size=0.6, dashed=True),
        has_z=True,
    ),
    LayerOutput(
        "faults",
        "Example faults",
        "Two faults that the tunnel crosses.",
        "LineString",
        (NAME, Column("active", "text", "Active")),
        Rules((Rule("Fault", palette.RED, size=0.4),)),
    ),
    table("stiffness", "Example stiffness", "The ground's stiffness, for the tunnel.", _STIFFNESS),
)
MATERIALS = ()


def products() -> dict[str, Features | Raster]:
    faults = (((330, 10), (350, 230)), ((560, 20), (760, 170)))
    stiffness = (("Marl", "Va", 2.5e6, 0.25), ("Alluvium", "IX"), ("Loam", "VIII"))
    return {
        "tunnel": Features([{"name": "Tunnel"}], [route()]),
        "faults": Features(
            [{"name": "Cross fault", "active": "no"}, {"name": "Oblique fault", "active": "yes"}],
            [placed(shapely.LineString(ends)) for ends in faults],
        ),
        "stiffness": Features(rows_of(_STIFFNESS, stiffness)),
    }


def route() -> shapely.LineString:
    """At one grade, from the valley's floor to the valley's floor."""
    x, y = np.array(_PLAN, float).T
    chainage = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(y))))
    z = np.interp(chainage, chainage[[0, -1]], ground(x, y)[[0, -1]] + 1).round(2)
    return shapely.linestrings(*shapely.get_coordinates(placed(shapely.linestrings(x, y))).T, z)
