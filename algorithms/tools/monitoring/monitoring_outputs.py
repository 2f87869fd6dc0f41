"""The layers that monitoring gives, with their fields and styles."""

from __future__ import annotations

from ...geodata.layer import Column
from ...report import palette
from ...report.style import Between, Flagged, Is, Rule, Rules
from ...toolkit.columns import FLAGS, FOS, METHOD, MODEL, SECTION_ID, STATUS
from ...toolkit.declaration import LayerOutput

_MARKER_ID = Column("marker_id", "text", "Marker")
_DISPLACEMENT = Column("displacement", "real", "Displacement", "m")
_VELOCITY = Column("velocity_mm_day", "real", "Latest velocity", "mm/day")
_TREND = Column("trend", "text", "Trend")
_STRAIN = Column("shear_strain", "real", "Shear strain")
_DAYS_TO_FAILURE = Column("days_to_failure", "real", "Time to failure by inverse velocity", "days")


def _trend_rules(size: float) -> tuple[Rule, ...]:
    return tuple(
        Rule(label, colour, (Is("trend", trend),), size=size)
        for label, colour, trend in (
            ("Not known", palette.GREY, "unknown"),
            ("Within the survey error", palette.SKY, "still"),
            ("Stopped", palette.GREEN, "stopped"),
            ("Slowing", palette.BLUE, "slowing"),
            ("Steady", palette.ORANGE, "steady"),
            ("Moving, trend not known", palette.PINK, "moving"),
            ("Accelerating", palette.RED, "accelerating"),
        )
    )


MARKERS = LayerOutput(
    "markers",
    "Markers",
    "Each marker where it was last surveyed, with its movement since the first survey.",
    "Point",
    (
        _MARKER_ID,
        Column("surveys", "integer", "Surveys"),
        Column("first_date", "datetime", "First survey"),
        Column("last_date", "datetime", "Last survey"),
        _DISPLACEMENT,
        Column("horizontal", "real", "Horizontal displacement", "m"),
        Column("vertical", "real", "Rise", "m"),
        Column("azimuth", "real", "Azimuth from grid north", "°"),
        Column("plunge", "real", "Plunge", "°"),
        _VELOCITY,
        Column("mean_velocity_mm_day", "real", "Mean velocity", "mm/day"),
        _TREND,
        Column("failure_date", "datetime", "Date of failure by inverse velocity"),
        _DAYS_TO_FAILURE,
        Column("failure_r2", "real", "R² of the forecast"),
        STATUS,
        FLAGS,
    ),
    Rules(_trend_rules(2.6), label_field="marker_id"),
)
VECTORS = LayerOutput(
    "vectors",
    "Movement in plan",
    "An arrow from each marker that has moved, drawn longer than the movement.",
    "LineString",
    (_MARKER_ID, Column("exaggeration", "real", "Exaggeration")),
    Rules((Rule("Movement, exaggerated", palette.INK, size=0.3),)),
)
INTERVALS = LayerOutput(
    "intervals",
    "Strain between markers",
    "The part of a section between two neighbouring markers. Stretching is positive.",
    "LineString",
    (
        SECTION_ID,
        Column("marker_near", "text", "Downhill marker"),
        Column("marker_far", "text", "Uphill marker"),
        Column("spacing", "real", "Spacing", "m"),
        _STRAIN,
        Column("horizontal_strain", "real", "Horizontal strain"),
        FLAGS,
    ),
    Rules(
        (
            Rule("Not known", palette.GREY, (Is("shear_strain", None),), size=1.4),
            Rule("Up to 0.001", palette.SKY, (Between("shear_strain", None, 0.001),), size=1.4),
            Rule(
                "0.001 to 0.005", palette.ORANGE, (Between("shear_strain", 0.001, 0.005),), size=1.4
            ),
            Rule("Over 0.005", palette.RED, (Between("shear_strain", 0.005, None),), size=1.4),
        )
    ),
)
FORECAST = LayerOutput(
    "forecast",
    "Forecast of displacement",
    "The displacement to expect behind each crest. Made with a site and a deformation curve.",
    "Point",
    (
        SECTION_ID,
        Column("behind_crest", "real", "Behind the crest", "m"),
        FOS,
        _STRAIN,
        _DISPLACEMENT,
    ),
    Rules(
        (
            Rule("Up to 0.05 m", palette.SKY, (Between("displacement", None, 0.05),), size=1.3),
            Rule("0.05 to 0.2 m", palette.ORANGE, (Between("displacement", 0.05, 0.2),), size=1.3),
            Rule("Over 0.2 m", palette.RED, (Between("displacement", 0.2, None),), size=1.3),
            Rule("Beyond the curve", palette.PURPLE, (Is("displacement", None),), size=1.3),
        )
    ),
)
SECTIONS = LayerOutput(
    "sections",
    "Monitored sections",
    "Each line with the worst of its markers, and whatever else the inputs allow.",
    "MultiLineString",
    (
        SECTION_ID,
        Column("markers", "integer", "Markers"),
        _DISPLACEMENT,
        _VELOCITY,
        _TREND,
        _STRAIN,
        Column("fos_observed", "real", "Observed factor"),
        FOS,
        METHOD,
        Column("fos_peak", "real", "Factor at the layers' joint peak"),
        Column("height", "real", "Height", "m"),
        Column("angle", "real", "Angle", "°"),
        Column("limit_displacement", "real", "Limit displacement", "m"),
        Column("reserve", "real", "Reserve", "m"),
        Column("reserve_used", "real", "Share of the limit used"),
        Column("days_left", "real", "Reserve at this velocity", "days"),
        _DAYS_TO_FAILURE,
        Column("stopping_force", "real", "Force that stops the creep", "kN/m"),
        Column("crest_forecast", "real", "Forecast at the crest", "m"),
        STATUS,
        FLAGS,
        MODEL,
    ),
    Rules(
        (
            Rule("Section", palette.INK, size=0.25),
            Rule("Below the required factor", palette.ORANGE, (Flagged("below_required"),)),
            Rule("Strain beyond the curve", palette.PURPLE, (Flagged("beyond_curve"),)),
            Rule(
                "Limit displacement exceeded",
                palette.RED,
                (Flagged("limit_exceeded"),),
                dashed=True,
            ),
            Rule("Failing", palette.RED, (Flagged("failing"),)),
        )
    ),
)
