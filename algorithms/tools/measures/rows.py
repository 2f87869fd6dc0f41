"""The steps that `piles` and `anchors` share, from the user's lines to the sized rows."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import shapely
from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ...geodata.layer import Column, Layer
from ...geodata.shapes import lines_of, parts_of
from ...language import tr
from ...maps.criteria import Criteria
from ...report.blocks import Chapter, Map
from ...report.numbers import factor_text
from ...site.model import Landslide, Site
from ...site.works.supports import supported
from ...tables.fields import Field
from ...tables.reading import Record
from ...toolkit.columns import MOVEMENT_AZIMUTH, THRUST
from ...toolkit.declaration import LayerOutput, NumberInput
from ...toolkit.result import Features, row_of
from ...toolkit.run import Run
from ...toolkit.site_supports import FORCE_PER_LENGTH, records_of
from . import measure
from .as_built import Ground, map_checks, rounds, with_map
from .sections import AIM, CheckedSection, design_masses
from .tiers import DrawnRow, HeldSlide, SizedRow, Structure, gain_needed, hold_slide

ROW_ID = Column("row_id", "integer", "Row")
RANK = Column("rank", "integer", "Rank, from the top")
THICKNESS = Column("thickness", "real", "Thickness of the slide", "m")
FOS_BELOW = Column("fos_below", "real", "Factor of the slide below the row")
MEMBER_LENGTH = Column("length", "real", "Length of each", "m")
LOAD = Column("load", "real", "Load on each", "kN")
ROWS = Column("rows", "integer", "Staggered rows")
MAX_ROWS = NumberInput(
    "max_rows",
    "Greatest number of staggered rows",
    "A line that needs more is not feasible.",
    minimum=1,
    whole=True,
)
_DESIGN_FORCE = Field("design_force", FORCE_PER_LENGTH, minimum=0, maximum=100_000)


@dataclass(frozen=True)
class SizedRows:
    """`rows` and `lines` follow the user's layer."""

    layer: Layer
    rows: Sequence[SizedRow]
    lines: Sequence[BaseGeometry | None]
    slides: Mapping[Landslide, HeldSlide]

    @property
    def sections(self) -> list[Sequence[CheckedSection]]:
        return [held.sections for held in self.slides.values()]

    @property
    def supports(self) -> Features:
        rows = [row.row(row.design, row_id=number) for number, row in enumerate(self.rows, 1)]
        return Features(rows, self.lines, self.layer, range(len(rows)))

    def outputs(self, run: Run, kind: str) -> dict[str, Features]:
        """`kind` names the layer of single piles or anchors."""
        indices = (index for held in self.slides.values() for index in sorted(held.rows))
        members = [(i + 1, member) for i in indices for member in self.rows[i].design.members]
        first_rows = {slide: held.rows[min(held.rows)] for slide, held in self.slides.items()}
        return {
            kind: Features(
                [row_of(member, row_id=number) for number, member in members],
                [member.point for _, member in members],
            ),
            "landslides": measure.landslide_features(run, first_rows),
            "supports": self.supports,
            "sections": measure.section_features(self.sections),
        }

    def summary(self) -> list[str]:
        lines = [
            tr(
                "Row {number} gives {force:.0f} kN/m, and takes the factor from {before} to "
                "{after}. Number: {count}, each {length:.1f} m long. Staggered rows: {rows}.",
                number=number,
                count=row.design.count,
                rows=row.design.rows,
                length=row.length,
                force=row.force,
                before=factor_text(row.factors.fos_before),
                after=factor_text(row.factors.fos_after),
            )
            for number, row in enumerate(self.rows, 1)
            if row.force
        ]
        counts = {"done": sum(row.reached for row in self.rows), "all": len(self.rows)}
        return [tr("Rows that reach the required factor: {done} of {all}.", **counts), *lines[:10]]

    def chapters(self, output: LayerOutput, kind: str) -> list[Chapter]:
        titled = [(tr("Row {number}", number=row["row_id"]), row) for row in self.supports.rows]
        return [
            Chapter(tr(output.label), [Map(("landslides", "sections", "supports", kind))]),
            *measure.described(titled, output.columns),
            *measure.section_chapters(self.sections),
        ]


def supports_output(label: str, columns: Sequence[Column]) -> LayerOutput:
    """The layer of rows, with the `columns` that only piles or only anchors have."""
    return LayerOutput(
        "supports",
        label,
        "Each row where it lies on its landslide, with its design. Give this layer to zoning as "
        "supports to map the supported slope. A row that cannot be built has no force, and the "
        "reason in status.",
        "MultiLineString",
        (
            ROW_ID,
            Column("tier", "integer", "Tier, from the head"),
            Column("width", "real", "Width across the movement", "m"),
            MOVEMENT_AZIMUTH,
            THICKNESS,
            THRUST,
            Column("force_needed", "real", "Force needed", "kN/m"),
            Column("force", "real", "Force provided", "kN/m"),
            Column("inclination", "real", "Inclination of the force", "°"),
            Column("count", "integer", "Count"),
            ROWS,
            Column("spacing", "real", "Spacing in a row", "m"),
            LOAD,
            MEMBER_LENGTH,
            Column("embedment", "real", "Embedment", "m"),
            Column("drilling_m", "real", "Total drilling", "m"),
            *columns,
            FOS_BELOW,
            Column("fos_oblique", "real", "Factor past the ends of the row"),
            *measure.FACTORS,
            *measure.OUTCOME,
        ),
        measure.outcome_style("row_id", 1.0),
    )


def size_rows(
    run: Run,
    site: Site,
    criteria: Criteria,
    layer: Layer,
    fields: Sequence[Field],
    structure_of: Callable[[Record], Structure],
) -> SizedRows:
    """`fields` are those by which a feature may differ from the tool's settings."""
    measure.require_landslides(site)
    if not layer.rows:
        raise InputError("{name} has no features. Draw a line across a landslide.", name=layer.name)
    lines = [line and shapely.force_2d(line) for line in lines_of(layer, site.frame, run)]
    by_slide: dict[Landslide, list[DrawnRow]] = {}
    for index, record in enumerate(records_of(layer, (*fields, _DESIGN_FORCE), run)):
        if (met := _on_landslide(run, site, index, lines[index])) is not None:
            lines[index] = met[1]
            drawn = DrawnRow(index, met[1], structure_of(record), record["design_force"])
            by_slide.setdefault(met[0], []).append(drawn)
    if not by_slide:
        raise InputError(
            "No line of {name} crosses a landslide. Draw each row across one, and check the "
            "layers' coordinate systems.",
            name=layer.name,
        )

    held = _held_and_mapped(run, site, criteria, by_slide)
    by_index = {index: row for slide in held.values() for index, row in slide.rows.items()}
    missed = SizedRow(InputError("not sized: the row crosses no landslide"))
    rows = [by_index.get(index, missed) for index in range(len(lines))]
    sized = SizedRows(layer, rows, lines, held)
    measure.state_design(run, sized.sections)
    for number, row in enumerate(rows, 1):
        if row.reason is not None:
            run.warn("Row {number}: {reason}.", number=number, reason=row.reason)
        if "skew_row" in row.flags:
            run.warn("Row {number} is over 30° from square to the movement.", number=number)
        if "weak_flank" in row.flags:
            run.warn(
                "Row {number}: a part of the slide that moves obliquely, past an end of the row, "
                "has {fos}, and a section drawn that way will show it. Move the row to where the "
                "slide is wider, or add a tier above it.",
                number=number,
                fos=factor_text(row.fos_oblique),
            )
        if "not_needed" in row.flags:
            run.note("Row {number} has nothing to hold.", number=number)
    return sized


def _held_and_mapped(
    run: Run, site: Site, criteria: Criteria, drawn: Mapping[Landslide, Sequence[DrawnRow]]
) -> dict[Landslide, HeldSlide]:
    """Rows that the map shows to fall short are made stronger, if more force would help."""
    held: dict[Landslide, HeldSlide] = {}
    todo = dict(drawn)
    for start, middle, end in rounds():
        run.stage(tr("Sizing the rows"), start, middle)
        sized = list(run.map(_hold, (site, criteria, run["strength"]), list(todo.items())))
        fresh = {slide: new for slide, new in zip(todo, sized) if slide not in held or new.reached}
        held |= fresh
        rows_built = [row for each in held.values() for row in each.supports]
        built = supported(site, rows_built) if rows_built else site
        grounds = {slide: Ground(slide.outline, slide) for slide in fresh if held[slide].reached}
        todo = {}
        for slide, check in map_checks(run, built, criteria, grounds, middle, end).items():
            was = held[slide]
            rows = {i: with_map(row, check, criteria.required_fos) for i, row in was.rows.items()}
            held[slide] = replace(was, rows=rows, sections=[*was.sections, *check.sections])
            gain = 1.0 if held[slide].reached else gain_needed(check.checks, check.aim, site.kh)
            if 1 < gain < math.inf and any(row.force is None for row in drawn[slide]):
                todo[slide] = [
                    replace(row, least_force=AIM * gain * rows[row.index].force)
                    for row in drawn[slide]
                ]
    return held


def _on_landslide(
    run: Run, site: Site, index: int, line: BaseGeometry | None
) -> tuple[Landslide, BaseGeometry] | None:
    """The landslide on which most of a line lies, and that part of it."""
    touched = [] if line is None else site.landslides.touching(line)
    parts = [
        (slide, shapely.MultiLineString(list(parts_of(outline.intersection(line), "LineString"))))
        for outline, slide in touched
    ]
    parts = [(slide, part) for slide, part in parts if part.length > 0]
    if len(parts) > 1:
        run.warn(
            "Row {number} crosses several landslides, and is sized only for the one on which most "
            "of it lies. Draw a row for each.",
            number=index + 1,
        )
    return max(parts, key=lambda pair: pair[1].length, default=None)


def _hold(
    shared: tuple[Site, Criteria, str], item: tuple[Landslide, Sequence[DrawnRow]]
) -> HeldSlide:
    (site, criteria, strength), (slide, drawn) = shared, item
    if before := design_masses(site, slide, criteria, strength):
        return hold_slide(site, criteria, before, drawn)
    return HeldSlide([], {row.index: SizedRow(measure.outside_dem()) for row in drawn})
