"""Where a road's design levels come from: a table, the line's Z, or the ground."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry import LineString
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...errors import InputError
from ...site.model import Site
from ...site.trace import Trace
from ...tables.fields import Field
from ...tables.quantities import LENGTH, NUMBER
from ...tables.reading import read_table
from ...toolkit.run import Run
from .grade_line import fitted_levels
from .road_design import stations_along

_LEVEL_FIELDS = (
    Field("chainage", LENGTH, ("station", "distance", "пикетаж", "расстояние"), required=True),
    Field(
        "level",
        LENGTH,
        ("design level", "elevation", "design elevation", "z", "отметка", "проектная отметка"),
        required=True,
    ),
    Field("route_id", NUMBER, minimum=1),
)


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


def level_tables(run: Run, site: Site, lines: Sequence[BaseGeometry | None]) -> dict[int, Array]:
    """By the route's row: chainages and levels, in metres."""
    if run["levels"] is None:
        return {}
    table = read_table(run["levels"], _LEVEL_FIELDS, run)
    unit = 1.0 if "level" in table.units else site.frame.z_scale
    found: dict[int, dict[float, float]] = {}
    for record in table.rows:
        number = record["route_id"] or (1 if len(lines) == 1 else 0)
        if number not in range(1, len(lines) + 1):
            raise InputError(
                "{place}: route_id must say which line the level is for, from 1 to {count}.",
                place=record.place,
                count=len(lines),
            )
        level = record["level"] * unit
        if found.setdefault(int(number) - 1, {}).setdefault(record["chainage"], level) != level:
            raise InputError(
                "{place}: this chainage already has another level. Keep one.", place=record.place
            )
    if not found:
        raise InputError("{table} has no rows under its header. Add the levels.", table=table.name)
    for row, levels in found.items():
        length = np.nan_to_num(shapely.length(lines[row]))
        if max(min(levels), length - max(levels)) > 1 + 0.005 * length:
            raise InputError(
                "{table} covers chainages {low:g} to {high:g} m, but route {number} runs from 0 to "
                "{length:.1f} m. Give levels for both its ends.",
                table=table.name,
                low=min(levels),
                high=max(levels),
                number=row + 1,
                length=length,
            )
    return {row: np.transpose(sorted(levels.items())) for row, levels in found.items()}
