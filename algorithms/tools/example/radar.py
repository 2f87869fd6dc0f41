"""Two years of InSAR over the valley's landslides, with a column for each date."""

from __future__ import annotations

from datetime import date, timedelta

import numpy as np
import shapely

from ...geodata.layer import Column
from ...geodata.raster import Raster
from ...toolkit.declaration import Output
from ...toolkit.result import Features
from .outputs import rows_of, table
from .valley import landslides, placed

_DAYS = np.arange(0, 731, 48)
# A radar in a polar orbit would hardly see these slides, which move south.
_HEADING, _INCIDENCE = 60.0, 38.0
# Away from the satellite: on the creeping landslide and on the dormant one, mm/yr.
_SPEEDS = (13.5, 0.0)
_SPACING, _NOISE = 35.0, 1.0
_COLUMNS = (
    Column("code", "text", "Point"),
    Column("easting", "real", "Easting", "m"),
    Column("northing", "real", "Northing", "m"),
    Column("track_angle", "real", "Heading of the satellite", "°"),
    Column("incidence_angle", "real", "Angle of incidence", "°"),
    *(
        Column(f"D{date(2022, 1, 5) + timedelta(int(day)):%Y%m%d}", "real", "Displacement", "mm")
        for day in _DAYS
    ),
)

OUTPUTS: tuple[Output, ...] = (
    table(
        "insar",
        "Example InSAR",
        "Give it to monitoring as markers, with the dem and the landslides.",
        _COLUMNS,
    ),
)
MATERIALS = ()


def products() -> dict[str, Features | Raster]:
    noise, rows = np.random.default_rng(2), list[tuple[object, ...]]()
    for (_, outline), speed in zip(landslides(), _SPEEDS):
        shape = placed(outline)
        west, south, east, north = shape.bounds
        x, y = np.meshgrid(np.arange(west, east, _SPACING), np.arange(south, north, _SPACING))
        inside = shapely.contains_xy(shape, x, y)
        for place in zip(x[inside].round(1), y[inside].round(1)):
            series = noise.normal(-speed * _DAYS / 365.25, _NOISE).round(1)
            rows.append((f"P{len(rows) + 1}", *place, _HEADING, _INCIDENCE, *series))
    return {"insar": Features(rows_of(_COLUMNS, rows))}
