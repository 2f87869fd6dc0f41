"""Where boreholes met a slip surface."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from ...arrays import Array
from ...errors import InputError
from ...geodata.surface import RasterSurface
from ...site.drilling.borehole_fields import BOREHOLE_FIELDS, NOT_MET
from ...site.model import Landslide
from ...site.patches import Patches
from ...site.reading import downward
from ...tables.fields import Field
from ...tables.quantities import DEPTH, LEVEL, TEXT
from ...tables.reading import Table, name_unused_columns, read_table
from ...toolkit.declaration import TableInput
from ...toolkit.run import Run
from ...toolkit.survey_inputs import POSITION_FIELDS, surveyed

PICKS = TableInput(
    "picks",
    "Borehole picks",
    "Points, or a table with x and y, with the slip_depth (m) at which each hole met the slip "
    "surface, or its slip_elevation. A column depth serves if there is neither.",
)
# The picks of one landslide are solved together.
_MOST_PICKS = 2000
_PLAIN = ("depth", "глубина")
_FIELDS = (
    Field("hole", TEXT, ("borehole", "скважина"), fallbacks=("name", "id")),
    Field(
        "slip_depth",
        DEPTH,
        ("глубина скольжения", "глубина поверхности скольжения"),
        minimum=-2000,
        maximum=2000,
        # Beside a slip depth, a plain depth is the hole's own.
        fallbacks=_PLAIN,
        blanks=NOT_MET,
    ),
    Field("slip_elevation", LEVEL, ("slip level", "отметка поверхности скольжения")),
    *POSITION_FIELDS,
)


def picks_of(run: Run, slides: Sequence[Landslide], terrain: RasterSurface) -> dict[int, Array]:
    """By the landslide's row: rows of x, y and depth. Of nested ones, the smallest gets it."""
    if run["picks"] is None:
        return {}
    table = read_table(run["picks"], _FIELDS, run, names_unused=False)
    name_unused_columns(table, run, BOREHOLE_FIELDS)
    if table.columns.keys().isdisjoint(("slip_depth", "slip_elevation")):
        raise InputError(
            "{table} has no column slip_depth or slip_elevation. Add one, for where each hole "
            "met the slip surface.",
            table=table.name,
        )
    survey = surveyed(run, run["picks"], table, (terrain.frame, terrain.grid.bounds()))
    ground = terrain.sample(survey.x, survey.y)
    depths = np.array(downward(table.rows, "slip_depth", table.name, run), float)
    levels = survey.elevations(table, "slip_elevation")
    if "slip_elevation" in table.columns and not _names_the_slip(table):
        depths[:] = np.nan
    depths = np.where(np.isnan(depths), ground - levels, depths)

    outlines = Patches([slide.outline for slide in slides], [slide.row for slide in slides])
    picks: dict[int, list[Array]] = {}
    unused = []
    for row, level, pick in zip(table.rows, ground, np.column_stack([survey.x, survey.y, depths])):
        usable = pick[2] > 0 and np.isfinite(level)
        if around := outlines.touching(shapely.Point(pick[:2])) if usable else []:
            picks.setdefault(around[-1][1], []).append(pick)
        else:
            unused.append(row.place)
    if not picks:
        raise InputError(
            "{table} has no pick that lies inside a landslide and below the ground. Check its "
            "positions and depths.",
            table=table.name,
        )
    if max(map(len, picks.values())) > _MOST_PICKS:
        raise InputError(
            "{table} has over {limit:,} picks in one landslide. Interpolate them to a raster, and "
            "give that as depths.",
            table=table.name,
            limit=_MOST_PICKS,
        )
    if unused:
        run.warn(
            "Picks that are not used, being outside the landslides or not below the ground: "
            "{count}. The first: {place}.",
            count=len(unused),
            place=unused[0],
        )
    return {row: np.array(found) for row, found in picks.items()}


def _names_the_slip(table: Table) -> bool:
    heading = table.columns.get("slip_depth", "").casefold()
    return "slip" in heading or "скольж" in heading
