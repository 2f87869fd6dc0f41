"""What the tools that follow a route share: its design levels, step and chainage columns."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..arrays import Array
from ..errors import InputError
from ..geodata.alignments import Alignments
from ..geodata.layer import Column, Layer
from ..geodata.stationing import Stationing
from ..site.model import Site
from ..tables import quantities
from ..tables.fields import Field, heading_fit, listed, qualified
from ..tables.numbers import plain_number
from ..tables.quantities import LENGTH, LEVEL, NUMBER
from ..tables.reading import Table, name_unused_columns, read_table
from ..tables.spelling import key, words
from .declaration import NumberInput, TableInput
from .run import Run
from .survey_inputs import POSITION_FIELDS

LEVELS = TableInput(
    "levels",
    "Design levels",
    "A table of chainage (m from the line's first vertex, or a station such as 1+250) and level, "
    "which overrides the line's Z. For a LandXML alignment it may hold its own stations. "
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

_HEIGHT = listed("level, elevation, elev, z, rl, height, отметка, отметки")
_DESIGN = (
    "design, proposed, finished, finished road, finished grade, road, profile grade, "
    "проектная, проектные, красная, красные"
)
_GROUND = Field(
    "ground",
    LEVEL,
    (
        *listed("existing, existing ground, eg, egl, ogl, ngl, gl"),
        *qualified(
            _HEIGHT,
            "ground, existing, existing ground, natural, terrain, "
            "земли, черная, черные, фактическая",
        ),
    ),
)
_LEVEL_FIELDS = (
    Field(
        "chainage",
        quantities.CHAINAGE,
        listed("station, pvi station, sta, ch, пикетаж, пикет, ПК, ПК+"),
        required=True,
        fallbacks=listed("distance, расстояние"),
    ),
    Field(
        "level",
        LEVEL,
        (
            *listed("design level, проектная отметка, frl, pgl, pvi elevation"),
            *qualified(_HEIGHT, _DESIGN),
        ),
        required=True,
        fallbacks=(*_HEIGHT[1:], *listed("design, proposed, проектные")),
        unlike=listed("ground, existing, земли, черная, рабочая"),
    ),
    Field("plus", LENGTH, listed("плюс, плюсовка"), minimum=0, maximum=200),
    Field("route_id", NUMBER, minimum=1),
)
# Another column whose values lie this near to the levels may hold levels too, m.
_NEAR = 60.0
_PICKET, _PICKETS = 100.0, ("ПК", "пикет")


def stationings_of(layer: Layer) -> Sequence[Stationing]:
    """For each row. A plain line counts metres from its first vertex."""
    return layer.stationings if isinstance(layer, Alignments) else [Stationing()] * len(layer.rows)


def level_tables(
    run: Run, site: Site, lines: Sequence[BaseGeometry | None], stationings: Sequence[Stationing]
) -> dict[int, Array]:
    """By the route's row: distances from its first vertex, and levels, in metres."""
    if run["levels"] is None:
        return {}
    table = read_table(run["levels"], _LEVEL_FIELDS, run, names_unused=False)
    _refuse_rival_levels(table)
    name_unused_columns(table, run, (_GROUND, *POSITION_FIELDS))
    unit = 1.0 if "level" in table.units else site.frame.z_scale
    step = _PICKET if _counts_pickets(table, lines) else 1.0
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
        chainage = record["chainage"] * step + (record["plus"] or 0)
        if found.setdefault(int(number) - 1, {}).setdefault(chainage, level) != level:
            raise InputError(
                "{place}: this chainage already has another level. Keep one.", place=record.place
            )
    if not found:
        raise InputError("{table} has no rows under its header. Add the levels.", table=table.name)
    profiles = {row: np.transpose(sorted(levels.items())) for row, levels in found.items()}
    for row, (at, _) in profiles.items():
        length, stationing = float(np.nan_to_num(shapely.length(lines[row]))), stationings[row]
        own = at * (1.0 if "chainage" in table.units else stationing.unit) - stationing.start
        if _covers((own[0], own[-1]), length):
            at[:] = own
        _check_cover(run, table, (at[0], at[-1]), row + 1, length)
    return profiles


def _covers(ends: tuple[float, float], length: float) -> bool:
    return max(ends[0], length - ends[1]) <= _slack(length)


def _slack(length: float) -> float:
    return 1 + 0.005 * length


def _counts_pickets(table: Table, lines: Sequence[BaseGeometry | None]) -> bool:
    """Whether the chainage is in hundreds of metres, as under the heading ПК beside a plus."""
    if "chainage" in table.units or key(table.columns["chainage"]) not in map(key, _PICKETS):
        return False
    last = max((row["chainage"] for row in table.rows), default=0) * _PICKET
    return "plus" in table.columns or abs(last - np.nanmax([0, *shapely.length(lines)])) <= _PICKET


def _refuse_rival_levels(table: Table) -> None:
    """A column that is only called Z or Elevation is as often the ground as the road."""
    heading = table.columns["level"]
    if not set(words(heading)).isdisjoint((*words(_DESIGN), "frl", "pgl", "pvi")):
        return
    factor = LEVEL.factor(table.units.get("level", "")) or 1.0
    for other in table.unread:
        if any(heading_fit(other, field) for field in (_GROUND, *POSITION_FIELDS)):
            continue
        values = [plain_number(row.extra[other.text]) * factor for row in table.rows]
        gaps = np.abs(np.subtract(values, [row["level"] for row in table.rows]))
        gaps = gaps[np.isfinite(gaps)]
        # Near sea level, grades and widths are as close to the levels as other levels are.
        is_named = not set(words(other.text)).isdisjoint(map(key, _HEIGHT))
        reach = _NEAR if is_named else min(_NEAR, np.nanmin(np.abs([np.inf, *values])) / 4)
        if gaps.any() and gaps.max() < reach:
            raise InputError(
                "{table}: both '{first}' and '{second}' could be the design level. Name the "
                "road's column 'design level', and the ground's 'ground level'.",
                table=table.name,
                first=heading,
                second=other.text,
            )


def _check_cover(
    run: Run, table: Table, ends: tuple[float, float], number: int, length: float
) -> None:
    (low, high), slack = ends, _slack(length)
    values = {"table": table.name, "low": low, "high": high, "number": number, "length": length}
    if not _covers(ends, length):
        raise InputError(
            "{table} covers chainages {low:g} to {high:g} m, but route {number} runs from 0 to "
            "{length:.1f} m. Give levels for both its ends.",
            **values,
        )
    if high <= length + slack:
        return
    if (
        "chainage" not in table.units
        and abs(high * (LENGTH.factor("ft") or 1) - length) < 2 * slack
    ):
        raise InputError(
            "{table} runs to chainage {high:g}, which is the length of route {number} in feet. "
            "Name the column 'chainage (ft)', or 'chainage (m)' if it is in metres.",
            **values,
        )
    run.warn(
        "{table} runs to chainage {high:g} m, but route {number} ends at {length:.1f} m. Check "
        "that the chainage is in metres, and counted from the line's first vertex.",
        **values,
    )
