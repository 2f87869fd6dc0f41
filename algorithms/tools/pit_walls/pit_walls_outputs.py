"""The layers that the check of a pit's walls gives, with their fields and styles."""

from __future__ import annotations

from ...geodata.layer import Column
from ...report import palette
from ...report.style import Flagged, Is, Rule, Rules
from ...toolkit.columns import DEPTH, FLAGS, FOS, METHOD, MODEL, SECTION_ID, STATUS
from ...toolkit.declaration import LayerOutput
from .wall_results import BELOW_REQUIRED, PARTIAL

SECTOR_ID = Column("sector_id", "integer", "Sector")
HEIGHT = Column("height", "real", "Height", "m")
ANGLE = Column("angle", "real", "Overall angle", "°")
SCHEME = Column("scheme", "text", "Scheme")
LEVEL = Column("level", "text", "Part of the wall")
REQUIRED = Column("fos_required", "real", "Required factor")
VERDICT = Column("verdict", "text", "Verdict")
BEHAVIOUR = Column("behaviour", "text", "Expected behaviour")
BENCH = Column("fos_bench", "real", "Factor of the worst bench")
LENGTH = Column("length", "real", "Length of crest", "m")
LIMITS = (
    Column("limit_angle", "real", "Limit angle", "°"),
    Column("limit_height", "real", "Limit height", "m"),
)
MASSIF = (
    Column("prism_width", "real", "Width of the failure prism", "m"),
    Column("deformation_width", "real", "Width of the deforming zone", "m"),
    Column("massif_class", "text", "Massif class"),
    Column("tolerable_rate", "real", "Tolerable rate", "mm/day"),
)
BY_METHOD = (
    Column("fos_force_polygon", "real", "Factor by the force polygon"),
    Column("fos_thrust_transfer", "real", "Factor by thrust transfer"),
    Column("fos_bishop", "real", "Factor by Bishop"),
    Column("fos_spencer", "real", "Factor by Spencer"),
)
BY_LEVEL = (
    Column("fos_wall", "real", "Factor of the whole wall"),
    Column("fos_group", "real", "Factor of the worst group"),
    BENCH,
)

SECTIONS = LayerOutput(
    "sections",
    "Wall sections",
    "Lines from crest to toe. fos is the lower of the whole wall's and the worst group's; single "
    "benches have their own factor and requirement. A section that could not be analysed keeps its "
    "row, with the reason in status.",
    "LineString",
    (
        SECTION_ID,
        SECTOR_ID,
        Column("chainage", "real", "Chainage", "m"),
        Column("azimuth", "real", "Direction in which the wall faces", "°"),
        HEIGHT,
        ANGLE,
        Column("benches", "integer", "Benches"),
        Column("apparent_dip", "real", "Dip into the pit", "°"),
        SCHEME,
        FOS,
        REQUIRED,
        VERDICT,
        BEHAVIOUR,
        LEVEL,
        METHOD,
        *BY_METHOD,
        *BY_LEVEL,
        Column("fos_bench_required", "real", "Required factor of a bench"),
        Column("fos_seismic", "real", "Seismic factor of safety"),
        *LIMITS,
        *MASSIF,
        STATUS,
        FLAGS,
        MODEL,
    ),
    Rules((Rule("Section", palette.INK, size=0.1),), opacity=0.5),
)
SLIP_SURFACES = LayerOutput(
    "slip_surfaces",
    "Wall slip surfaces",
    "3D lines: on each section the worst surface of the wall, of a group and of a bench.",
    "LineString",
    (SECTION_ID, LEVEL, SCHEME, FOS, REQUIRED, METHOD, HEIGHT, DEPTH),
    Rules((Rule("Slip surface", palette.INK, size=0.1),), opacity=0.3),
    has_z=True,
)
SECTORS = LayerOutput(
    "sectors",
    "Wall sectors",
    "Neighbouring sections of one scheme, verdict and expected behaviour, with their worst values.",
    "MultiPolygon",
    (
        SECTOR_ID,
        Column("section_id", "integer", "Worst section"),
        LENGTH,
        HEIGHT,
        ANGLE,
        SCHEME,
        FOS,
        REQUIRED,
        BENCH,
        VERDICT,
        BEHAVIOUR,
        *LIMITS,
        *MASSIF,
        STATUS,
        FLAGS,
    ),
    Rules(
        (
            Rule("Under 1.0: failing", palette.PURPLE, (Is("behaviour", "failing"),)),
            Rule("1.0 to 1.1: near failure", palette.RED, (Is("behaviour", "near_failure"),)),
            Rule("1.1 to 1.2: open cracks", palette.ORANGE, (Is("behaviour", "open_cracks"),)),
            Rule("1.2 to 1.3: cracking", palette.YELLOW, (Is("behaviour", "cracking"),)),
            Rule("1.3 or more: elastic", palette.SKY, (Is("behaviour", "elastic"),)),
            Rule("Behaviour not known", palette.GREY, (Is("behaviour", "unassessed"),)),
            Rule("Not fully assessed", palette.INK, (Is("verdict", PARTIAL),), fill="."),
            Rule("Below the required factor", palette.RED, (Is("verdict", BELOW_REQUIRED),), "/"),
            Rule(
                "A bench is below its required factor",
                palette.INK,
                (Flagged("bench_below_required"),),
                "\\",
            ),
            Rule("Sector", palette.INK, fill="outline", size=0.2),
        ),
        opacity=0.75,
        label_field="sector_id",
    ),
)
ZONES = LayerOutput(
    "zones",
    "Zones behind the crest",
    "The failure prism, and beyond it the ground that deforms as the wall moves.",
    "Polygon",
    (Column("zone", "text", "Zone"), Column("area_m2", "real", "Area", "m²")),
    Rules(
        (
            Rule("Failure prism", palette.PINK, (Is("zone", "prism"),)),
            Rule("Deforming zone", palette.PINK, (Is("zone", "deformation"),), fill="-"),
        ),
        opacity=0.7,
    ),
)
