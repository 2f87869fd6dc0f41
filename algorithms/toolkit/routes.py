"""What the tools that follow a route share: its design levels, step and chainage columns."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..arrays import Array
from ..errors import InputError
from ..geodata.layer import Column
from ..site.model import Site
from ..tables.fields import Field
from ..tables.quantities import LENGTH, NUMBER
from ..tables.reading import read_table
from .declaration import NumberInput, TableInput
from .run import Run

LEVELS = TableInput(
    "levels",
    "Design levels",
    "A table of chainage (m from the line's first vertex) and level, which overrides the line's Z. "
    "With several lines it also needs route_id, which counts them from 1.",
)
STEP = NumberInput(
    "step",
    "Length of a segment",
    "Along the road.",
    default=20.0,
    unit="m",
    minimum=1,
    maximum=1000,
)
ROUTE_ID = Column("route_id", "integer", "Route")
CHAINAGE = Column("chainage", "real", "Chainage", "m")
CHAINAGES = (Column("chainage_from", "real", "From", "m"), Column("chainage_to", "real", "To", "m"))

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
