"""The layers that the check of a dump gives, with their fields and styles."""

from __future__ import annotations

from ...geodata.layer import Column
from ...report import palette
from ...report.style import Classes, Flagged, Hillshade, Is, Rule, Rules
from ...toolkit.columns import DEPTH, FLAGS, FOS, METHOD, MODEL, SECTION_ID, STATUS
from ...toolkit.declaration import LayerOutput, RasterOutput

HEIGHT = Column("height", "real", "Height", "m")
ANGLE = Column("angle", "real", "Angle", "°")
FOS_REQUIRED = Column("fos_required", "real", "Required factor")
VERDICT = Column("verdict", "text", "Verdict")
RESULTS = (
    SECTION_ID,
    HEIGHT,
    ANGLE,
    Column("base_dip", "real", "Dip of the base", "°"),
    Column("scheme", "text", "Scheme"),
    FOS,
    FOS_REQUIRED,
    Column("limit_height", "real", "Limit height", "m"),
    Column("table_height", "real", "Height by the tables", "m"),
    VERDICT,
    STATUS,
    FLAGS,
)
DETAILS = (
    Column("base_class", "text", "Class of the base"),
    METHOD,
    Column("fos_vnimi", "real", "Factor by the publication's method"),
    Column("fos_bishop", "real", "Factor by Bishop"),
    Column("fos_spencer", "real", "Factor by Spencer"),
    Column("fos_seismic", "real", "Seismic factor of safety"),
    DEPTH,
    Column("cut_height", "real", "Permissible height of a cut", "m"),
    Column("cut_width", "real", "Width of that cut", "m"),
    Column("cut_height_chart", "real", "Height of a cut under level ground", "m"),
)
_HEIGHTS = Classes(
    (5.0, 15.0, 30.0, 60.0, 120.0),
    (palette.RED, palette.ORANGE, palette.YELLOW, "#cfe8f6", palette.SKY, palette.BLUE),
)


def _verdict_rules(size: float = 0.5) -> tuple[Rule, ...]:
    return tuple(
        Rule(label, colour, (Is("verdict", verdict),), size=size)
        for label, colour, verdict in (
            ("Meets the required factor", palette.SKY, "meets_required"),
            ("Unassessed", palette.GREY, "unassessed"),
            ("Below the required factor", palette.ORANGE, "below_required"),
            ("Unstable", palette.RED, "unstable"),
        )
    )


SECTIONS = LayerOutput(
    "sections",
    "Faces of the dump",
    "Each section from toe to crest, or each of your lines with the worst face that it crosses.",
    "MultiLineString",
    (*RESULTS, *DETAILS, MODEL),
    Rules(_verdict_rules(1.2), label_field="section_id"),
)
SLIP_SURFACES = LayerOutput(
    "slip_surfaces",
    "Slip surfaces",
    "3D lines: each section's worst surface.",
    "LineString",
    (SECTION_ID, FOS, METHOD, DEPTH),
    Rules((Rule("Worst surface", palette.INK, size=0.2),)),
    has_z=True,
)
DUMPS = LayerOutput(
    "dumps",
    "Dumps",
    "Each footprint, or each heap of the surface, with its worst section.",
    "MultiPolygon",
    RESULTS,
    Rules(
        (
            *_verdict_rules(),
            Rule("Higher than the tables allow", palette.INK, (Flagged("above_table"),), fill="/"),
        ),
        opacity=0.3,
    ),
)
RASTERS = (
    RasterOutput(
        "limit_height",
        "Limit height",
        "For siting only: how high a dump could stand here, by calculation or by the tables, "
        "whichever is less. It stops at 300 m, and has no value in landslides or under water.",
        _HEIGHTS,
        "m",
    ),
    RasterOutput(
        "table_height",
        "Height by the tables",
        "The publication's limit height, with no value outside its tables.",
        _HEIGHTS,
        "m",
    ),
    RasterOutput(
        "dump_dem",
        "Ground with the dump",
        "Made from a footprint. It can be the DEM of setback.",
        Hillshade(),
        "m",
        elevation=True,
    ),
)
