"""The layers that a zoning gives, with their fields and styles."""

from __future__ import annotations

from ..geodata.layer import Column
from ..report import palette
from ..report.style import Is, Rule, Rules
from .declaration import LayerOutput, RasterOutput

SECTION_ID = Column("section_id", "integer", "Section")
FOS = Column("fos", "real", "Factor of safety")
METHOD = Column("method", "text", "Method")
DEPTH = Column("depth", "real", "Greatest depth", "m")
ZONE = Column("zone", "text", "Zone")
ZONE_SEISMIC = Column("zone_seismic", "text", "Zone in an earthquake")
STATUS = Column("status", "text", "Status")
FLAGS = Column("flags", "text", "Flags")
MODEL = Column("model", "text", "Section file", hidden=True)
RESULTS = (
    SECTION_ID,
    FOS,
    METHOD,
    Column("fos_spencer", "real", "Factor by Spencer"),
    Column("fos_maslov_berer", "real", "Factor by Maslov-Berer"),
    Column("fos_long", "real", "Factor after creep"),
    Column("fos_creep", "real", "Factor against creep"),
    Column("fos_seismic", "real", "Seismic factor of safety"),
    Column("creep_mm_yr", "real", "Creep", "mm/yr"),
    Column("thrust", "real", "Thrust", "kN/m"),
    DEPTH,
    Column("probability", "real", "Probability of failure"),
    ZONE,
    STATUS,
    FLAGS,
)

SECTIONS = LayerOutput(
    "sections",
    "Sections",
    "Each line with its lowest factors. A line that could not be analysed keeps its row, with the "
    "reason in status.",
    "MultiLineString",
    (
        *RESULTS,
        ZONE_SEISMIC,
        Column("ky", "real", "Yield coefficient"),
        Column("reliability_index", "real", "Reliability index"),
        Column("tension", "real", "Tension between slices", "kN/m"),
        Column("trials", "integer", "Surfaces tried"),
        Column("trials_unsolved", "integer", "Surfaces unsolved"),
        MODEL,
    ),
    Rules((Rule("Section", palette.INK, size=0.3),), label_field="section_id"),
)
# Thousands of lines would hide the map that they made.
OWN_SECTIONS_STYLE = Rules((Rule("Section", palette.INK, size=0.08),), opacity=0.3)
SLIP_SURFACES = LayerOutput(
    "slip_surfaces",
    "Slip surfaces",
    "3D lines: each section's worst searched surface, and its landslides' own.",
    "LineString",
    (SECTION_ID, FOS, METHOD, DEPTH, Column("basis", "text", "Basis")),
    Rules(
        (
            Rule("Worst searched surface", palette.INK, (Is("basis", "searched"),), size=0.9),
            Rule("Mapped slip surface", palette.PINK, (Is("basis", "mapped"),), size=0.9),
            Rule(
                "Estimated slip surface",
                palette.PINK,
                (Is("basis", "estimated"),),
                size=0.9,
                dashed=True,
            ),
        )
    ),
    has_z=True,
)
OWN_SLIPS_STYLE = Rules((Rule("Slip surface", palette.INK, size=0.15),), opacity=0.3)
LANDSLIDES = LayerOutput(
    "landslides",
    "Landslides",
    "The mapped landslides, each with the results of its worst section.",
    "MultiPolygon",
    RESULTS,
    Rules((Rule("Landslide outline", palette.PURPLE, fill="outline", size=0.4),)),
)
ZONES = LayerOutput(
    "zones",
    "Zones",
    "Stability zones, split by their flags, with no gaps or overlaps.",
    "Polygon",
    (
        ZONE,
        ZONE_SEISMIC,
        Column("fos_min", "real", "Lowest factor"),
        Column("area_m2", "real", "Area", "m²"),
        FLAGS,
    ),
    palette.ZONES,
)
FOS_RASTER = RasterOutput(
    "fos",
    "Factor of safety",
    "The lowest static factor of any mass that contains each cell, capped at 10.",
    palette.factor_classes(),
)
RASTERS = (
    RasterOutput(
        "creep",
        "Creep",
        "Surface creep within the landslides. It has no value where the base is overstressed, or "
        "the viscosity is unknown.",
        palette.CREEP,
        unit="mm/yr",
    ),
    FOS_RASTER,
    RasterOutput(
        "fos_seismic",
        "Seismic factor of safety",
        "The lowest factor in an earthquake, if kh or intensity is given.",
        palette.factor_classes(),
    ),
    RasterOutput(
        "probability",
        "Probability of failure",
        "The probability of failure, if samples is given.",
        palette.PROBABILITY,
    ),
)


def flags_text(flags: set[str]) -> str:
    return ",".join(sorted(flags))
