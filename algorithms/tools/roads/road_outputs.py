"""The segments of a checked route, with their fields and style."""

from __future__ import annotations

from collections.abc import Sequence

from ...geodata.layer import Column, Layer, Row
from ...report import palette
from ...report.style import Flagged, Is, Rule, Rules
from ...toolkit.columns import DEPTH, FLAGS, METHOD, MODEL, RESULTS, STATUS, ZONE, flags_text
from ...toolkit.declaration import LayerOutput
from ...toolkit.result import Features
from ...toolkit.routes import CHAINAGES, ROUTE_ID
from .road_steps import CheckedRoute
from .strip_chart import TUNNEL_COLOUR

SEGMENT_ID = Column("segment_id", "integer", "Segment")
FACTORS = (
    Column("fos_before", "real", "Factor before"),
    Column("fos_after", "real", "Factor after"),
)
VOLUMES = (Column("cut_m3", "real", "Cut", "m³"), Column("fill_m3", "real", "Fill", "m³"))
ZONE_LENGTHS = (
    Column("length", "real", "Length", "m"),
    Column("length_landslide", "real", "On landslides", "m"),
    Column("length_unstable", "real", "On unstable ground", "m"),
    Column("length_conditional", "real", "On conditional ground", "m"),
    Column("length_stable", "real", "On stable ground", "m"),
    Column("length_unassessed", "real", "On unassessed ground", "m"),
    Column("length_flagged", "real", "On flagged ground", "m"),
)
CROSSING = (
    Column("landslide", "integer", "Landslide"),
    Column("part", "text", "Part crossed"),
    Column("verdict", "text", "Verdict"),
    Column("fos_slide_before", "real", "Landslide's factor before"),
    Column("fos_slide_after", "real", "Landslide's factor after"),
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
        ZONE,
        *FACTORS,
        Column("fos_hillside", "real", "Lowest factor of the natural hillside"),
        METHOD,
        DEPTH,
        *(column for column in RESULTS if column.name in _AS_BUILT),
        Column("grade", "real", "Grade"),
        *VOLUMES,
        Column("cut_depth", "real", "Greatest depth of cut", "m"),
        Column("fill_depth", "real", "Greatest depth of fill", "m"),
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
            Rule("Tunnel", TUNNEL_COLOUR, (Is("zone", "tunnel"),), size=1.2),
            Rule("In the runout of a slide", palette.RED, (Flagged("runout"),), size=0.35),
            Rule("Behind a head scarp", palette.PURPLE, (Flagged("behind_scarp"),), size=0.35),
        )
    ),
    has_z=True,
)


def flat(row: Row) -> Row:
    return {**row, "flags": flags_text(row["flags"])}


def segment_features(routes: Sequence[CheckedRoute], layer: Layer) -> Features:
    """A route that could not be set out keeps one row, with the reason."""
    rows, lines, sources = [], [], []
    for checked in routes:
        route = checked.route
        pairs = [(flat(each.row), each.line) for each in checked.segments]
        refused = {"route_id": route.row + 1, "zone": "unassessed", "status": route.refusal}
        for row, line in pairs or [({**refused, "flags": ""}, None)]:
            rows.append(row)
            lines.append(line)
            sources.append(route.row)
    return Features(rows, lines, layer, sources)
