"""The fields, colours and words that the swelling tools share."""

from __future__ import annotations

from ...geodata.layer import Column
from ...language import tr
from ...report import palette
from ...report.blocks import Chapter, Text
from ...report.style import Is, Rule

MATERIAL = Column("material", "text", "Material")
SWELL_CLASS = Column("swell_class", "text", "Swelling class")
SWELL_PRESSURE = Column("swell_pressure", "real", "Swelling pressure", "kPa")


def class_rules(size: float) -> tuple[Rule, ...]:
    def rule(label: str, colour: str, name: str) -> Rule:
        return Rule(label, colour, (Is("swell_class", name),), size=size)

    return (
        rule("Non-swelling", palette.SKY, "non_swelling"),
        rule("Not known whether it swells", palette.GREY, "unknown"),
        rule("Weakly swelling", palette.YELLOW, "weak"),
        rule("Moderately swelling", palette.ORANGE, "medium"),
        rule("Swelling, class not measured", palette.PINK, "unclassed"),
        rule("Strongly swelling", palette.RED, "strong"),
    )


def method_chapter(method: str) -> Chapter:
    source = tr(
        "The source is a Soviet set of recommendations on surveys for roads and railways in "
        "swelling soils, of 1980 or later, whose title page is lost."
    )
    return Chapter(tr("Method"), [Text(method), Text(source)])
