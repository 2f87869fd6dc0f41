"""The layers that a tunnel's screening gives, with their fields and styles."""

from __future__ import annotations

from ...geodata.layer import Column
from ...report import palette
from ...report.style import Flagged, Is, Rule, Rules
from ...toolkit.columns import FLAGS, FOS, METHOD, MODEL, SECTION_ID, STATUS
from ...toolkit.declaration import LayerOutput

ROUTE_ID = Column("route_id", "integer", "Route")
PORTAL_ID = Column("portal_id", "integer", "Portal")
CHAINAGES = (
    Column("chainage_from", "real", "From", "m"),
    Column("chainage_to", "real", "To", "m"),
)
_CHAINAGE = Column("chainage", "real", "Chainage", "m")
_REGIME = Column("regime", "text", "Depth class")
_MATERIAL = Column("material", "text", "Material")
_SEISMIC_FOS = Column("fos_seismic", "real", "Seismic factor of safety")
_INTENSITIES = (
    Column("site_intensity", "integer", "Site intensity"),
    Column("design_intensity", "integer", "Design intensity"),
    Column("kc", "real", "kc"),
)
DETAILING = (
    _REGIME,
    _MATERIAL,
    *_INTENSITIES,
    Column("joint_spacing", "real", "Joint spacing", "m"),
    Column("lining", "text", "Lining"),
    Column("fault_zone", "boolean", "Fault zone"),
)
WAVES = (
    Column("p_wave", "real", "P-wave speed", "m/s"),
    Column("s_wave", "real", "S-wave speed", "m/s"),
    Column("stress_p", "real", "P-wave stress", "kPa"),
    Column("stress_across", "real", "Stress across the ray", "kPa"),
    Column("stress_s", "real", "S-wave stress", "kPa"),
)
DEEP_LOADS = (
    Column("moment_compression", "real", "Moment, compression state", "kN·m/m"),
    Column("force_compression", "real", "Force, compression state", "kN/m"),
    Column("moment_tension", "real", "Moment, tension state", "kN·m/m"),
    Column("force_tension", "real", "Force, tension state", "kN/m"),
    Column("hoop_min", "real", "Least hoop stress", "kPa"),
    Column("hoop_max", "real", "Greatest hoop stress", "kPa"),
    Column("contact_stress", "real", "Contact stress", "kPa"),
)
SHALLOW_LOADS = (
    Column("lining_inertia", "real", "Inertia of the lining", "kN/m"),
    Column("roof_pressure", "real", "Added roof pressure", "kPa"),
    Column("roof_force", "real", "Horizontal roof force", "kN/m"),
    Column("roof_force_limit", "real", "Friction limit of the roof force", "kN/m"),
    Column("side_thrust", "real", "Static side thrust", "kN/m"),
    Column("side_thrust_seismic", "real", "Added side thrust", "kN/m"),
)
PORTAL_SLOPE = (
    _CHAINAGE,
    _MATERIAL,
    Column("slope", "real", "Slope", "°"),
    FOS,
    _SEISMIC_FOS,
    Column("kh", "real", "kh"),
    Column("ky", "real", "Yield coefficient"),
    Column("portal_type", "text", "Portal type"),
)
PORTAL_WALL = (
    Column("wall_height", "real", "Wall height", "m"),
    Column("wall_height_limit", "real", "Height limit", "m"),
    Column("wall_ok", "boolean", "Wall within the rules"),
    Column("wall_thrust", "real", "Static thrust", "kN/m"),
    Column("wall_thrust_seismic", "real", "Added thrust", "kN/m"),
    Column("wall_width", "real", "Width of a gravity wall", "m"),
    Column("panel_length", "real", "Longest panel", "m"),
)

SEGMENT_STYLE = Rules(
    (
        Rule("Fault zone", palette.RED, (Is("fault_zone", True),), size=2.2),
        Rule("In a landslide", palette.PURPLE, (Flagged("in_landslide"),), size=1.9),
        Rule("Under a landslide", palette.PINK, (Flagged("under_landslide"),), size=1.9),
        Rule("Deep tunnel", palette.BLUE, (Is("regime", "deep"),), size=1.0),
        Rule("Shallow tunnel", palette.ORANGE, (Is("regime", "shallow"),), size=1.0),
        Rule("In the open", palette.GREY, (Is("regime", "open"),), size=0.8),
        Rule("No ground level in the DEM", palette.INK, (Is("regime", "unknown"),), dashed=True),
    )
)
SEGMENTS = LayerOutput(
    "segments",
    "Tunnel segments",
    "3D lines that cover each route. The cover is that over the crown at the segment's middle. "
    "Loads are seismic increments, to be added to the static ones; tension is positive.",
    "LineString",
    (
        ROUTE_ID,
        *CHAINAGES,
        Column("cover", "real", "Cover", "m"),
        Column("cover_min", "real", "Least cover", "m"),
        Column("cover_max", "real", "Greatest cover", "m"),
        Column("side_cover", "real", "Shortest way to the ground", "m"),
        *DETAILING,
        Column("stiffness", "real", "Seismic stiffness", "kPa·s/m"),
        *WAVES,
        *DEEP_LOADS,
        *SHALLOW_LOADS,
        STATUS,
        FLAGS,
    ),
    SEGMENT_STYLE,
    has_z=True,
)
PORTALS = LayerOutput(
    "portals",
    "Portals",
    "Where the crown goes underground: the checks of the wall, and the factors of the slope above.",
    "Point",
    (ROUTE_ID, PORTAL_ID, *PORTAL_SLOPE, *_INTENSITIES, *PORTAL_WALL, STATUS, FLAGS, MODEL),
    Rules(
        (
            Rule("Portal", palette.SKY, (Is("portal_type", "ordinary"),), size=3),
            Rule(
                "Portal under a weak slope", palette.RED, (Is("portal_type", "projecting"),), size=3
            ),
            Rule("Portal, unassessed", palette.GREY, (Is("portal_type", None),), size=3),
        ),
        label_field="portal_id",
    ),
    has_z=True,
)
CROSSINGS = LayerOutput(
    "crossings",
    "Fault crossings",
    "Where a route meets a fault, with the fault's own fields. Each needs a joint in the lining.",
    "Point",
    (ROUTE_ID, _CHAINAGE, Column("angle", "real", "Angle to the strike", "°"), _REGIME, FLAGS),
    Rules(
        (
            Rule("Fault crossing", palette.YELLOW, (Flagged("oblique", present=False),), size=2),
            Rule("Oblique crossing of an active fault", palette.INK, (Flagged("oblique"),), size=2),
        )
    ),
    has_z=True,
)
SECTIONS = LayerOutput(
    "sections",
    "Portal sections",
    "The sections of the slope above each portal: along the axis, and up the fall line.",
    "LineString",
    (
        SECTION_ID,
        PORTAL_ID,
        Column("direction", "text", "Direction"),
        FOS,
        METHOD,
        _SEISMIC_FOS,
        STATUS,
        FLAGS,
        MODEL,
    ),
    Rules((Rule("Section", palette.INK, size=0.2),)),
)
ROUTES = LayerOutput(
    "routes",
    "Tunnel routes compared",
    "A row for each alternative. One that could not be screened has the reason in status.",
    None,
    (
        ROUTE_ID,
        Column("length", "real", "Length", "m"),
        Column("length_tunnel", "real", "In tunnel", "m"),
        Column("length_shallow", "real", "Shallow", "m"),
        Column("length_fault", "real", "In fault zones", "m"),
        Column("length_landslide", "real", "In or under landslides", "m"),
        Column("crossings", "integer", "Fault crossings"),
        Column("angle_min", "real", "Least angle", "°"),
        FOS,
        _SEISMIC_FOS,
        STATUS,
        FLAGS,
    ),
)
