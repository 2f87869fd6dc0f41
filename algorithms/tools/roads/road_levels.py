"""Where a road's design levels come from: a table, the line's Z, or the ground."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry import LineString

from ...arrays import Array
from ...errors import InputError
from ...site.model import Site
from ...site.trace import Trace
from ...toolkit.run import Run
from .grade_line import fitted_levels
from .road_design import stations_along


def profile_of(
    run: Run, site: Site, row: int, part: LineString, start: float, table: Array | None
) -> tuple[Sequence[Array], str]:
    """Distances along the part with their levels, and where those came from."""
    trace = Trace.of(part)
    at = stations_along(trace.length, site.terrain)
    ground = site.terrain.sample(*trace.points(at))
    if np.isnan(ground).all():
        raise InputError("the line lies off the DEM; check its position and coordinate system")
    if table is not None:
        return (table[0] - start, table[1]), "table"
    points = shapely.get_coordinates(part, include_z=True)
    known = np.isfinite(points[:, 2])
    if known[[0, -1]].all() and points[known, 2].any():
        run.note("Route {number} has the levels of its Z.", number=row + 1)
        along = np.append(0, np.cumsum(np.hypot(*np.diff(points[:, :2], axis=0).T)))
        return (along[known], points[known, 2]), "z"
    if known.any():
        run.warn(
            "Route {number} has a Z that is all zero or lacks an end, so it is not used.",
            number=row + 1,
        )
    run.assume(
        "A route without design levels has a grade line fitted to the ground, so its real cuts "
        "and fills may be larger."
    )
    return (at, fitted_levels(at, ground, run["max_grade"])), "fitted"
