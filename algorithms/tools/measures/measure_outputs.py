"""What the tools for measures share: settings, fields, the layer of sections and the report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...geodata.layer import Column
from ...language import tr
from ...maps.criteria import Criteria
from ...maps.flags import OK
from ...maps.line_results import Row
from ...report import palette
from ...report.blocks import Chapter, Facts, Listing, Text
from ...report.numbers import number_text
from ...report.section_chapter import methods_block, section_blocks
from ...report.style import Flagged, Rule, Rules
from ...site.model import Landslide, Site
from ...stability.section_file import parse_section
from ...toolkit import columns as zoning_outputs
from ...toolkit.columns import FLAGS, MODEL, SECTION_ID, STATUS, flags_text
from ...toolkit.criteria_inputs import MAX_DEPTH, METHOD, MIN_DEPTH, REQUIRED_FOS, default_reach
from ...toolkit.declaration import ChoiceInput, LayerOutput
from ...toolkit.flag_notes import state_assumptions
from ...toolkit.result import Features
from ...toolkit.run import Run
from .slide_sections import STRENGTHS

DESIGN_INPUTS = (
    replace(REQUIRED_FOS, help="The factor that the slope must have once the measure is built."),
    ChoiceInput(
        "strength",
        "Strength of the slip surface",
        "With long_term it has only the cohesion that creep leaves. With auto that holds for a "
        "landslide that creeps, and the others have their full strength.",
        default="auto",
        choices=STRENGTHS,
        advanced=True,
    ),
    replace(METHOD, advanced=True),
    replace(MAX_DEPTH, advanced=True),
    MIN_DEPTH,
)
FACTORS = (
    Column("fos_before", "real", "Landslide's factor before"),
    Column("fos_slide_after", "real", "Landslide's factor after"),
    Column("fos_search", "real", "Factor of other surfaces after"),
    Column("fos_after", "real", "Lowest factor after"),
)
VERDICT = (
    Column("feasible", "boolean", "Can be built"),
    Column("reached", "boolean", "Reaches the required factor"),
    STATUS,
    FLAGS,
)
SECTIONS = LayerOutput(
    "sections",
    "Design sections",
    "The lines on which the measure was sized and checked, with their factors before and after.",
    "LineString",
    (SECTION_ID, *FACTORS, STATUS, FLAGS, MODEL),
    Rules(
        (
            Rule("Section", palette.INK, (Flagged("below_required", present=False),), size=0.2),
            Rule("Section below the required factor", palette.RED, (Flagged("below_required"),)),
        ),
        label_field="section_id",
    ),
)
LANDSLIDES = LayerOutput(
    "landslides",
    "Landslides",
    "The landslides that were treated, with their lowest factors before and after.",
    "MultiPolygon",
    FACTORS,
    zoning_outputs.LANDSLIDES.style,
)
_MOST_DRAWN = 10


def design_criteria(run: Run, site: Site) -> Criteria:
    """From `DESIGN_INPUTS`."""
    required, deepest = run["required_fos"], run["max_depth"]
    if deepest is not None:
        if deepest < run["min_depth"]:
            raise InputError("max_depth is less than min_depth. Raise the one, or lower the other.")
        run.assume("No slide deeper than {depth:g} m is searched for.", depth=deepest)
    if site.kh:
        run.note("The slope must reach the required factor with kh = {kh:g}.", kh=site.kh)
    return Criteria(
        run["method"],
        run["min_depth"],
        deepest,
        default_reach(site.terrain),
        unstable_fos=min(required, Criteria.unstable_fos),
        required_fos=required,
        stable_fos=max(required, Criteria.stable_fos),
        creep=False,
    )


def require_landslides(site: Site) -> None:
    if not site.landslides:
        raise InputError(
            "landslides is missing or empty, and a measure is sized for a landslide. For ground "
            "that has not yet moved, outline the mass that zoning found and give its depth."
        )


def finished(row: Row) -> Row:
    """With its `reason` as the status, and its flags as text."""
    status = row["reason"].english if row.get("reason") else row.get("status", OK)
    return {**row, "status": status, "flags": flags_text(row["flags"])}


def treated(run: Run, factors: Mapping[Landslide, Row]) -> Features:
    outlines, rows = [slide.outline for slide in factors], [slide.row for slide in factors]
    return Features([*factors.values()], outlines, run["landslides"], rows)


def state_design(run: Run, sections: Sequence[Row]) -> None:
    state_assumptions(run, [r["flags"] for r in sections])
    if any("long_term" in row["flags"] for row in sections):
        run.note("The design takes the long-term strength of landslides flagged long_term.")


def facts_of(row: Row, columns: Sequence[Column]) -> Facts:
    """One row with many fields, set down the page."""

    def text(value: object) -> str:
        if isinstance(value, (bool, np.bool_)):
            return tr("yes") if value else tr("no")
        return number_text(value, 4) if isinstance(value, float) else str(value)

    known = [c for c in columns if row.get(c.name) not in (None, "") and row[c.name] == row[c.name]]
    return Facts(
        [
            (tr(c.label), f"{text(row[c.name])} {tr(c.unit)}".strip().replace(" °", "°"))
            for c in known
        ]
    )


def section_chapters(groups: Sequence[Sequence[Row]]) -> list[Chapter]:
    """All the sections in a table, and each measure's worst one drawn as built."""
    rows = [finished(row) for group in groups for row in group]
    chapters = [Chapter(tr("Sections"), [Listing(SECTIONS.columns[:-1], rows)])] if rows else []
    for group in [group for group in groups if group][:_MOST_DRAWN]:
        row = min(group, key=lambda row: np.nan_to_num(row["fos_after"], nan=-1))
        title = tr("Section {number}, as built", number=row["section_id"])
        record = replace(parse_section(row["model"], title).record, name=title)
        chapters.append(Chapter(title, section_blocks(record)))
    return chapters


def method_chapter(run: Run, paragraphs: Sequence[str], title: str, publication: str) -> Chapter:
    check = tr(
        "The slope is then analysed again as a zoning would: the landslide by the lower of "
        "Maslov-Berer and Spencer, and the ground above, below and beneath the measure by a "
        "search. This is preliminary sizing by an old method, and claims compliance with no code."
    )
    methods = methods_block({"maslov_berer", "spencer", run["method"]})
    sources = Facts([(title, publication), *methods.items])
    return Chapter(tr("Methods"), [*map(Text, paragraphs), Text(check), sources])
