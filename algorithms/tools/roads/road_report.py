"""What a checked route says of itself in a report."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from ...geodata.layer import Column, Row
from ...language import tr
from ...maps.criteria import ZONES
from ...report.blocks import Block, Chapter, Drawing, Facts, Listing, Text
from ...report.numbers import column_texts, is_null
from ...report.section_chapter import methods_block, section_blocks
from ...stability.section_file import parse_section
from .road_outputs import flat
from .road_steps import CheckedRoute
from .strip_chart import Strip, draw_strip

# A strip chart holds about this many metres, and a route gets no more than so many charts.
_SHEET = 5000.0
_MOST_SHEETS = 12
_PROFILE_STEP = 5.0


def length_of(rows: Sequence[Row]) -> float:
    return float(sum(row["chainage_to"] - row["chainage_from"] for row in rows))


def total_of(rows: Sequence[Row], field: str) -> float:
    return float(np.nansum([row.get(field, 0.0) for row in rows]))


def zone_lengths(rows: Sequence[Row]) -> dict[str, float]:
    lengths: Counter[str] = Counter()
    for row in rows:
        lengths[row["zone"]] += row["chainage_to"] - row["chainage_from"]
    return {zone: float(lengths[zone]) for zone in ZONES}


def worst_first(rows: Sequence[Row]) -> list[Row]:
    """Only those that have a factor."""
    solved = [row for row in rows if not is_null(row.get("fos_after"))]
    return sorted(solved, key=lambda row: row["fos_after"])


def strip_of(checked: CheckedRoute, name: str) -> Strip:
    terrain, parts = checked.survey.natural.terrain, []
    for each in checked.segments:
        along = np.linspace(0, each.line.length, math.ceil(each.line.length / _PROFILE_STEP) + 1)
        points = shapely.line_interpolate_point(each.line, along)
        places = shapely.get_coordinates(points, include_z=True).T
        parts.append([each.row["chainage_from"] + along, *places])
    chainage, x, y, level = np.hstack(parts)
    return Strip(name, [flat(row) for row in checked.rows], chainage, terrain.sample(x, y), level)


def strip_drawings(strip: Strip, required: float) -> list[Block]:
    sheets = min(math.ceil(strip.chainage[-1] / _SHEET), _MOST_SHEETS)
    edges = np.linspace(0, strip.chainage[-1], sheets + 1)
    return [
        Drawing(
            partial(draw_strip, strip=strip, required=required, span=(low, high)),
            tr("{name}, from {low:.0f} to {high:.0f} m.", name=strip.name, low=low, high=high),
            (9.0, 5.6),
        )
        for low, high in zip(edges, edges[1:])
    ]


def rough_text(column: Column, value: Any) -> str:
    """One value alone, with lengths to the metre."""
    whole = replace(column, kind="integer") if column.unit == "m" and value is not None else None
    return column_texts(whole or column, [round(value) if whole else value])[0]


def filled_listing(columns: Sequence[Column], rows: Sequence[Row], caption: str) -> Listing:
    """Without the columns that hold nothing, or the route's number if there is only one."""
    several = len({row["route_id"] for row in rows}) > 1
    used = [c for c in columns if not all(is_null(row.get(c.name)) for row in rows)]
    return Listing([c for c in used if several or c.name != "route_id"], rows, caption)


def worst_section_chapters(rows: Sequence[Row], count: int) -> list[Chapter]:
    chapters = []
    for row in worst_first(rows)[:count]:
        title = tr(
            "Route {number}, {low:.0f} to {high:.0f} m, as built",
            number=row["route_id"],
            low=row["chainage_from"],
            high=row["chainage_to"],
        )
        chapters.append(Chapter(title, section_blocks(parse_section(row["model"], title).record)))
    return chapters


def methods_chapter(rows: Sequence[Row]) -> Chapter:
    methods = {"spencer", *(row["method"] for row in rows if row.get("method"))}
    methods |= {"maslov_berer"} if any(row.get("landslide") for row in rows) else set()
    publication = (
        "Methodological Recommendations on Anti-Landslide Measures on Motor Roads under the "
        "Conditions of the Moldavian SSR. Moscow: Soyuzdornii, 1975"
    )
    text = tr(
        "Each segment is analysed across the road and, where that misses the fall line, down the "
        "slope, before and after construction. Its factor is the lowest of any mass, however "
        "large, that comes within 10 m of its earthworks. Water, soils and slip surfaces stay "
        "where they were in nature. The hillside around is zoned in its natural state, and the "
        "map shows the worse of the two."
    )
    rules = Facts([(tr("Route rules, structures and embankments"), publication)])
    return Chapter(tr("Methods"), [Text(text), rules, methods_block(sorted(methods))])
