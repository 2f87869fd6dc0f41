"""The columns and outputs that several tools share, with their styles."""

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

ANGLE = Column("angle", "real", "Angle", "°")
AREA_M2 = Column("area_m2", "real", "Area", "m²")
BASIS = Column("basis", "text", "Basis")
COHESION = Column("cohesion", "real", "Cohesion", "kPa")
CREEP_MM_YR = Column("creep_mm_yr", "real", "Creep", "mm/yr")
FOS_3D = Column("fos_3d", "real", "Factor in 3D")
FOS_BEFORE = Column("fos_before", "real", "Factor before")
FOS_BISHOP = Column("fos_bishop", "real", "Factor by Bishop")
FOS_MIN = Column("fos_min", "real", "Lowest factor")
FOS_OWN = Column("fos_own", "real", "Factor on its own slip surface")
FOS_REQUIRED = Column("fos_required", "real", "Required factor")
FOS_SEISMIC = Column("fos_seismic", "real", "Seismic factor of safety")
FOS_SLIDE_AFTER = Column("fos_slide_after", "real", "Landslide's factor after")
FOS_SPENCER = Column("fos_spencer", "real", "Factor by Spencer")
FRICTION = Column("friction", "real", "Friction angle", "°")
HECTARES = Column("hectares", "real", "Area", "ha")
HEIGHT = Column("height", "real", "Height", "m")
KY = Column("ky", "real", "Yield coefficient")
LENGTH = Column("length", "real", "Length", "m")
LIMIT_HEIGHT = Column("limit_height", "real", "Limit height", "m")
MATERIAL = Column("material", "text", "Material")
MOVEMENT_AZIMUTH = Column("azimuth", "real", "Direction of movement", "°")
SCHEME = Column("scheme", "text", "Failure mode")
TENSION = Column("tension", "real", "Tension between slices", "kN/m")
THRUST = Column("thrust", "real", "Thrust", "kN/m")
VERDICT = Column("verdict", "text", "Verdict")
VOLUME_M3 = Column("volume_m3", "real", "Volume", "m³")

DISPLACEMENTS = (
    Column("displacement", "real", "Displacement in an earthquake", "cm"),
    Column("displacement_low", "real", "Displacement, low estimate", "cm"),
    Column("displacement_high", "real", "Displacement, high estimate", "cm"),
)
# For rows whose factors by method are all of a landslide's own surface, the worst or not.
OWN_CHECKS = (
    Column("fos_spencer", "real", "Landslide's slip surface, by Spencer"),
    Column("fos_maslov_berer", "real", "Landslide's slip surface, by Maslov-Berer"),
)
CHECKED_SURFACE = Column(
    "checked_surface", "text", "Surface of the next two factors and the thrust"
)
RESULTS = (
    SECTION_ID,
    FOS,
    METHOD,
    FOS_SPENCER,
    Column("fos_maslov_berer", "real", "Factor by Maslov-Berer"),
    Column("fos_long", "real", "Factor after creep"),
    Column("fos_creep", "real", "Factor against creep"),
    FOS_SEISMIC,
    CREEP_MM_YR,
    THRUST,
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
    "reason in status. checked_surface says which surface fos_spencer, fos_maslov_berer and thrust "
    "are of: critical, the one that gives fos, or landslide, a mapped landslide's own.",
    "MultiLineString",
    (
        *RESULTS[:3],
        CHECKED_SURFACE,
        *RESULTS[3:],
        ZONE_SEISMIC,
        KY,
        *DISPLACEMENTS,
        Column("reliability_index", "real", "Reliability index"),
        TENSION,
        Column("trials", "integer", "Surfaces tried"),
        Column("trials_unsolved", "integer", "Surfaces unsolved"),
        MODEL,
    ),
    Rules((Rule("Section", palette.INK, size=0.3),), label_field="section_id"),
)
# The sweep's own sections are evidence, and must not hide the map.
OWN_SECTIONS_STYLE = Rules((Rule("Section", palette.INK, size=0.2),), opacity=0.6)
SLIP_SURFACES = LayerOutput(
    "slip_surfaces",
    "Slip surfaces",
    "3D lines: each section's worst searched surface, and its landslides' own.",
    "LineString",
    (SECTION_ID, FOS, METHOD, DEPTH, BASIS),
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
    "The mapped landslides, each with its lowest factors: fos_own on its own slip surface, "
    "and fos of any mass that reaches into it.",
    "MultiPolygon",
    (*RESULTS[:3], *OWN_CHECKS, *RESULTS[5:], FOS_OWN, KY, *DISPLACEMENTS),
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
        FOS_MIN,
        AREA_M2,
        FLAGS,
    ),
    palette.zone_style(),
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
        "Surface creep within the landslides. The median over each is its creep_mm_yr. It has no "
        "value where a landslide is overstressed, or the viscosity is unknown.",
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
    RasterOutput(
        "slide_depth",
        "Depth of the governing mass",
        "The greatest depth of the mass that gives each cell its static factor.",
        palette.DEPTH,
        unit="m",
    ),
    RasterOutput(
        "azimuth",
        "Direction of the governing mass",
        "The direction in which that mass would move, clockwise from the grid's north.",
        palette.AZIMUTH,
        unit="°",
    ),
    RasterOutput(
        "travel_angle",
        "Travel angle of debris",
        "The steepest angle at which debris reaches each cell: its fall over the length of its "
        "path. The steeper it is, the more surely a slide arrives.",
        palette.TRAVEL_ANGLE,
        unit="°",
    ),
)
