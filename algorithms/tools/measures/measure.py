"""What the tools for measures share: settings, fields, the layer of sections and the report."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...errors import InputError
from ...geodata.layer import Column, Row
from ...language import tr
from ...maps.criteria import Criteria
from ...maps.flags import OK, Flags
from ...report import palette
from ...report.blocks import Chapter, Facts, Listing, Text
from ...report.numbers import number_text
from ...report.section_chapter import methods_block, section_blocks
from ...report.style import Flagged, Is, Rule, Rules
from ...site.model import Landslide, Site
from ...stability.section_file import parse_section
from ...toolkit.columns import FLAGS, FOS_SLIDE_AFTER, MODEL, SECTION_ID, STATUS
from ...toolkit.columns import LANDSLIDES as MAPPED_LANDSLIDES
from ...toolkit.criteria_inputs import MAX_DEPTH, METHOD, MIN_DEPTH, REQUIRED_FOS, default_reach
from ...toolkit.declaration import ChoiceInput, LayerOutput
from ...toolkit.flag_notes import state_assumptions
from ...toolkit.result import Features, row_of
from ...toolkit.run import Run
from ...toolkit.swelling_inputs import SWELLING
from .sections import CheckedSection, Factors

DESIGN_INPUTS = (
    replace(REQUIRED_FOS, help="The factor that the slope must have once the measure is built."),
    ChoiceInput(
        "strength",
        "Strength of the slip surface",
        "With long_term it has only the cohesion that remains after creep. With auto, landslides "
        "that creep have that strength, and the others their full strength.",
        default="auto",
        choices=("auto", "full", "long_term"),
        advanced=True,
    ),
    SWELLING,
    replace(METHOD, advanced=True),
    replace(MAX_DEPTH, advanced=True),
    MIN_DEPTH,
)
_SECTION_FACTORS = (
    Column("fos_before", "real", "Landslide's factor before"),
    FOS_SLIDE_AFTER,
    Column("fos_search", "real", "Factor of other surfaces after"),
    Column("fos_after", "real", "Lowest factor after"),
)
FACTORS = (*_SECTION_FACTORS, Column("fos_map", "real", "Lowest factor on the map after"))
OUTCOME = (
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
    (SECTION_ID, *_SECTION_FACTORS, STATUS, FLAGS, MODEL),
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
    MAPPED_LANDSLIDES.style,
)
_MOST_DRAWN, _MOST_DESCRIBED = 10, 50


@dataclass(frozen=True, eq=False)
class Outcome:
    """What any measure reports. By default, that it could not be sized."""

    # Why it cannot be built, or falls short of the required factor.
    reason: InputError | None
    feasible: bool = False
    factors: Factors = field(default_factory=Factors)
    flags: Flags = frozenset()

    @property
    def reached(self) -> bool:
        return self.reason is None

    def row(self, *details: object, **more: object) -> Row:
        status = OK if self.reason is None else self.reason.english
        return row_of(*details, self.factors, self, reached=self.reached, status=status, **more)


def outcome_style(label_field: str, size: float) -> Rules:
    rules = (
        Rule("Reaches the required factor", palette.BLUE, (Is("reached", True),)),
        Rule("Falls short", palette.ORANGE, (Is("feasible", True), Is("reached", False))),
        Rule("Not feasible", palette.RED, (Is("feasible", False),), dashed=True),
    )
    return Rules(tuple(replace(r, fill="outline", size=size) for r in rules), 1.0, label_field)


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


def outside_dem() -> InputError:
    return InputError("not sized: the landslide is off the DEM, or too small for its cells")


def landslide_features(run: Run, treated: Mapping[Landslide, Outcome]) -> Features:
    rows = [row_of(outcome.factors) for outcome in treated.values()]
    outlines, sources = [slide.outline for slide in treated], [slide.row for slide in treated]
    return Features(rows, outlines, run["landslides"], sources)


def numbered(groups: Iterable[Sequence[CheckedSection]]) -> dict[CheckedSection, int]:
    sections = (section for group in groups for section in group)
    return {section: number for number, section in enumerate(sections, 1)}


def section_features(groups: Sequence[Sequence[CheckedSection]]) -> Features:
    numbers = numbered(groups)
    rows = [row_of(section, section.factors, section_id=n) for section, n in numbers.items()]
    return Features(rows, [section.line for section in numbers])


def state_design(run: Run, groups: Sequence[Sequence[CheckedSection]]) -> None:
    flags = [section.flags for group in groups for section in group]
    state_assumptions(run, flags)
    if any("long_term" in raised for raised in flags):
        run.note("The design takes the long-term strength of landslides flagged long_term.")


def described(titled: Sequence[tuple[str, Row]], columns: Sequence[Column]) -> list[Chapter]:
    """A chapter for each row, with its fields listed down the page."""

    def text(value: object, unit: str) -> str:
        if isinstance(value, (bool, np.bool_)):
            return tr("yes") if value else tr("no")
        number = number_text(value, 4) if isinstance(value, float) else value
        return f"{number} {tr(unit)}".strip().replace(" °", "°")

    def facts(row: Row) -> Facts:
        known = (column for column in columns if row.get(column.name, "") != "")
        return Facts([(tr(column.label), text(row[column.name], column.unit)) for column in known])

    return [Chapter(title, [facts(row)]) for title, row in titled[:_MOST_DESCRIBED]]


def section_chapters(groups: Sequence[Sequence[CheckedSection]]) -> list[Chapter]:
    """All the sections in a table, and each measure's worst one drawn as built."""
    rows, numbers = section_features(groups).rows, numbered(groups)
    chapters = [Chapter(tr("Sections"), [Listing(SECTIONS.columns[:-1], rows)])] if rows else []
    for group in [group for group in groups if group][:_MOST_DRAWN]:
        worst = min(group, key=lambda section: np.nan_to_num(section.factors.fos_after, nan=-1))
        title = tr("Section {number}, as built", number=numbers[worst])
        record = replace(parse_section(worst.model, title).record, name=title)
        chapters.append(Chapter(title, section_blocks(record)))
    return chapters


def method_chapter(run: Run, paragraphs: Sequence[str], title: str, publication: str) -> Chapter:
    check = tr(
        "The slope is then analysed again as a zoning would: the landslide by the lower of "
        "Maslov-Berer and Spencer, and the ground above, below and beneath the measure by a "
        "search. If that passes, the ground is swept in every direction, and the measure is "
        "enlarged for any weaker mass. This is preliminary sizing by an old method, and claims "
        "compliance with no code."
    )
    methods = methods_block({"maslov_berer", "spencer", run["method"]})
    sources = Facts([(title, publication), *methods.items])
    return Chapter(tr("Methods"), [*map(Text, paragraphs), Text(check), sources])
