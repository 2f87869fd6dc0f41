"""The layer of segments and the report chapters that the road tools share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from ...geodata.layer import Column, Layer, Row
from ...geodata.stationing import Stationing
from ...language import tr
from ...report import palette
from ...report.blocks import Chapter, Facts, Listing, Text
from ...report.section_chapter import methods_block
from ...report.style import Flagged, Rule, Rules
from ...toolkit.chapters import filled_listing
from ...toolkit.columns import (
    DEPTH,
    DISPLACEMENTS,
    FLAGS,
    FOS_BEFORE,
    FOS_SLIDE_AFTER,
    KY,
    LENGTH,
    METHOD,
    MODEL,
    RESULTS,
    STATUS,
    VERDICT,
    ZONE,
)
from ...toolkit.declaration import LayerOutput
from ...toolkit.result import Features, row_of
from ...toolkit.routes import CHAINAGE, CHAINAGES, ROUTE_ID
from .route_check import CheckedRoute, CheckedSegment
from .segments import Stability
from .strip_chart import TUNNEL_RULE, Strip

# Between the points of a drawn long profile, m.
_PROFILE_STEP = 5.0
# Of one route on the map.
_MOST_STATIONS = 20

SEGMENT_ID = Column("segment_id", "integer", "Segment")
STATION_FROM = Column("station_from", "text", "From station")
FACTORS = (
    FOS_BEFORE,
    Column("fos_after", "real", "Factor after"),
)
VOLUMES = (Column("cut_m3", "real", "Cut", "m³"), Column("fill_m3", "real", "Fill", "m³"))
ZONE_LENGTHS = (
    LENGTH,
    Column("length_landslide", "real", "On landslides", "m"),
    Column("length_unstable", "real", "On unstable ground", "m"),
    Column("length_conditional", "real", "On conditional ground", "m"),
    Column("length_stable", "real", "On stable ground", "m"),
    Column("length_unassessed", "real", "On unassessed ground", "m"),
    Column("length_flagged", "real", "On flagged ground", "m"),
)
GRADE_MAX = Column("grade_max", "real", "Steepest grade")
FILL_DEPTH = Column("fill_depth", "real", "Greatest depth of fill", "m")
CROSSING = (
    Column("landslide", "integer", "Landslide"),
    Column("part", "text", "Part crossed"),
    VERDICT,
    Column("fos_slide_before", "real", "Landslide's factor before"),
    FOS_SLIDE_AFTER,
    Column("structures", "text", "Suitable structures"),
)
EMBANKMENT = (
    Column("fill_height", "real", "Height of the fill slope", "m"),
    Column("critical_height", "real", "Critical height", "m"),
    Column("height_ratio", "real", "Height over critical height"),
    Column("fill_state", "text", "State of the embankment"),
    Column("fill_creep_mm_yr", "real", "Creep under the fill", "mm/yr"),
    Column("edge_settlement", "real", "Settlement of the edge", "m"),
)
SEGMENT_NAMES = (ROUTE_ID, *CHAINAGES, FACTORS[1])
SHAKEN = (KY, *DISPLACEMENTS)
_AS_BUILT = ("fos_long", "fos_creep", "fos_seismic", "creep_mm_yr", "thrust")
SEGMENTS = LayerOutput(
    "segments",
    "Segments",
    "The whole road in short lengths, with the design level as Z. Results are those after "
    "construction, unless their name says before.",
    "LineString",
    (
        ROUTE_ID,
        SEGMENT_ID,
        *CHAINAGES,
        STATION_FROM,
        Column("station_to", "text", "To station"),
        ZONE,
        *FACTORS,
        Column("fos_hillside", "real", "Lowest factor of the natural hillside"),
        METHOD,
        DEPTH,
        *(column for column in RESULTS if column.name in _AS_BUILT),
        *SHAKEN,
        Column("grade", "real", "Grade"),
        *VOLUMES,
        Column("cut_depth", "real", "Greatest depth of cut", "m"),
        FILL_DEPTH,
        Column("cut_height", "real", "Height of the cut slope", "m"),
        *EMBANKMENT,
        *CROSSING,
        STATUS,
        FLAGS,
        MODEL,
    ),
    Rules(
        (
            Rule("Road", palette.INK, size=1.7),
            *palette.zone_rules(size=1.2),
            replace(TUNNEL_RULE, size=1.2),
            Rule("In the runout of a slide", palette.RED, (Flagged("runout"),), size=0.35),
            Rule("Behind a head scarp", palette.PURPLE, (Flagged("behind_scarp"),), size=0.35),
        )
    ),
    has_z=True,
)


STATIONS = LayerOutput(
    "stations",
    "Stations",
    "Both ends of each route, and round stations between them. An alignment has its own.",
    "Point",
    (ROUTE_ID, CHAINAGE, Column("station", "text", "Station")),
    Rules((Rule("Station", palette.INK, size=1.6),), label_field="station"),
)


def station_features(routes: Sequence[CheckedRoute]) -> Features:
    rows, points = [], []
    for route in (checked.route for checked in routes if checked.segments):
        stationing, length = route.stationing, float(shapely.length(route.line))
        for chainage in stationing.marks(length, _MOST_STATIONS):
            rows.append(
                row_of(route_id=route.row + 1, chainage=chainage, station=stationing.text(chainage))
            )
            points.append(shapely.line_interpolate_point(route.line, chainage - stationing.start))
    return Features(rows, points)


def segment_features(routes: Sequence[CheckedRoute], layer: Layer) -> Features:
    """A route that could not be set out keeps one row, with the reason."""
    features: list[tuple[Row, shapely.Geometry | None, int]] = []
    for checked in routes:
        index, refusal = checked.route.row, checked.route.refusal
        features += [(segment.row, segment.line, index) for segment in checked.segments]
        if refusal:
            row = row_of(Stability("unassessed", refusal), route_id=index + 1)
            features.append((row, None, index))
    rows, lines, sources = zip(*features)
    return Features(rows, lines, layer, sources)


def total_volumes(segments: Sequence[CheckedSegment]) -> tuple[float, float]:
    """Of cut and of fill, m³."""
    cut = np.nansum([segment.quantities.cut_m3 for segment in segments])
    return float(cut), float(np.nansum([segment.quantities.fill_m3 for segment in segments]))


def strip_of(route: CheckedRoute, name: str) -> Strip:
    parts = []
    for segment in route.segments:
        length = segment.line.length
        along = np.linspace(0, length, math.ceil(length / _PROFILE_STEP) + 1)
        points = shapely.line_interpolate_point(segment.line, along)
        places = shapely.get_coordinates(points, include_z=True).T
        parts.append([segment.quantities.chainage_from + along, *places])
    chainage, x, y, level = np.hstack(parts)
    ground = route.site.natural.terrain.sample(x, y)
    return Strip(name, [segment.row for segment in route.segments], chainage, ground, level)


def route_listing(columns: Sequence[Column], rows: Sequence[Row], caption: str = "") -> Listing:
    """With the route's number first, if there are several."""
    several = len({row["route_id"] for row in rows}) > 1
    # Stations say more than the chainage only if they are not metres from zero.
    if any(
        row["station_from"] != Stationing().text(row["chainage_from"])
        for row in rows
        if "station_from" in row
    ):
        columns = [STATION_FROM, *columns]
    return filled_listing([ROUTE_ID, *columns] if several else columns, rows, caption)


def methods_chapter(segments: Sequence[CheckedSegment]) -> Chapter:
    methods = {segment.stability.method or "spencer" for segment in segments} | {"spencer"}
    methods |= {"maslov_berer"} if any(segment.landslides for segment in segments) else set()
    publication = (
        "Methodological Recommendations on Anti-Landslide Measures on Motor Roads under the "
        "Conditions of the Moldavian SSR. Moscow: Soyuzdornii, 1975"
    )
    text = tr(
        "The ground around the road is mapped before and after construction, and the zones show "
        "the worse of the two. Each segment has sections across the road, through every mapped "
        "polygon that it meets, and down the slope or through the worst mass of the maps. Its "
        "factor is the lowest of any mass, however large, that comes within 10 m of its "
        "earthworks. Water, soils and slip surfaces stay where they were in nature."
    )
    rules = Facts([(tr("Route rules, structures and embankments"), publication)])
    return Chapter(tr("Methods"), [Text(text), rules, methods_block(sorted(methods))])
