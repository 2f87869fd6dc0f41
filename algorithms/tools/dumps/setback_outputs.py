"""The layers of setbacks, with their fields and styles."""

from __future__ import annotations

from ...geodata.layer import Column
from ...report import palette
from ...report.style import Is, Rule, Rules
from ...toolkit.columns import FLAGS, FOS, METHOD, MODEL, SECTION_ID, STATUS
from ...toolkit.declaration import LayerOutput
from .dump_outputs import ANGLE, FOS_REQUIRED, HEIGHT, VERDICT

# Worst first.
VERDICTS = ("no_place", "no_bearing", "unassessed", "keep_back", "at_edge")
_MACHINE = Column("machine", "text", "Machine")
_SETBACK = Column("setback", "real", "Setback", "m")
_BEARING = Column("fos_bearing", "real", "Bearing factor")

SECTIONS = LayerOutput(
    "sections",
    "Setbacks",
    "A row for each machine at each section, drawn from the crest to its setback.",
    "LineString",
    (
        SECTION_ID,
        _MACHINE,
        Column("chainage", "real", "Along the crest", "m"),
        HEIGHT,
        ANGLE,
        _SETBACK,
        FOS,
        FOS_REQUIRED,
        METHOD,
        Column("fos_edge", "real", "Factor at the edge"),
        Column("fos_unloaded", "real", "Factor with no machine"),
        _BEARING,
        Column("tipping", "boolean", "May unload over the edge"),
        Column("berm", "real", "Least safety berm", "m"),
        VERDICT,
        STATUS,
        FLAGS,
        MODEL,
    ),
    Rules((Rule("Section", palette.INK, size=0.15),), opacity=0.5),
)
STRIPS = LayerOutput(
    "strips",
    "Keep-out strips",
    "For each machine, the ground behind the crest that it must stay off. setback is the widest.",
    "MultiPolygon",
    (_MACHINE, _SETBACK, _BEARING, VERDICT, FLAGS),
    Rules(
        tuple(
            Rule(label, colour, (Is("verdict", verdict),))
            for label, colour, verdict in (
                ("Keep out: the least berm", palette.YELLOW, "at_edge"),
                ("Keep out: the slope would not hold", palette.ORANGE, "keep_back"),
                ("Unassessed: its width is not known", palette.GREY, "unassessed"),
                ("Keep out, and the ground behind does not bear it", palette.PURPLE, "no_bearing"),
                ("No safe place was found, even behind this", palette.RED, "no_place"),
            )
        ),
        opacity=0.6,
        label_field="machine",
    ),
)
