"""The steps that `piles` and `anchors` share, from the user's lines to the sized rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import shapely
from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ...geodata.layer import Column, Layer
from ...geodata.shapes import lines_of, parts_of
from ...language import tr
from ...maps.criteria import Criteria
from ...maps.line_results import Row
from ...report import palette
from ...report.blocks import Block, Chapter
from ...report.numbers import factor_text
from ...report.style import Is, Rule, Rules
from ...site.model import Landslide, Site
from ...tables.fields import Field
from ...tables.reading import Record
from ...toolkit.declaration import LayerOutput
from ...toolkit.result import Features
from ...toolkit.run import Run
from ...toolkit.site_supports import FORCE_PER_LENGTH, records_of
from .measure_outputs import (
    FACTORS,
    VERDICT,
    facts_of,
    finished,
    require_landslides,
    section_chapters,
    state_design,
    treated,
)
from .row_design import HeldSlide, hold_slide
from .row_tiers import DrawnRow, Structure
from .slide_sections import SlideSection, design_sections

ROW_ID = Column("row_id", "integer", "Row")
RANK = Column("rank", "integer", "Rank, from the top")
THRUST = Column("thrust", "real", "Thrust", "kN/m")
THICKNESS = Column("thickness", "real", "Thickness of the slide", "m")
FOS_BELOW = Column("fos_below", "real", "Factor of the slide below")
LENGTH = Column("length", "real", "Length of one", "m")
LOAD = Column("load", "real", "Load on one", "kN")
ROWS = Column("rows", "integer", "Staggered rows")
_DESIGN_FORCE = Field("design_force", FORCE_PER_LENGTH, minimum=0, maximum=100_000)
_MOST_DESCRIBED = 50


@dataclass(frozen=True)
class SizedRows:
    """`rows` and `lines` follow the user's layer. Rows hold `flags` as a set."""

    layer: Layer
    rows: Sequence[Row]
    lines: Sequence[BaseGeometry | None]
    points: Features
    landslides: Features
    # By landslide.
    sections: Sequence[Sequence[tuple[Row, BaseGeometry]]]
    before: Sequence[Sequence[SlideSection]]

    @property
    def outputs(self) -> dict[str, Features]:
        rows, lines = [finished(row) for row in self.rows], [p for g in self.sections for p in g]
        return {
            "landslides": self.landslides,
            "supports": Features(rows, self.lines, self.layer, range(len(rows))),
            "sections": Features([finished(row) for row, _ in lines], [line for _, line in lines]),
        }


def supports_output(label: str, columns: Sequence[Column]) -> LayerOutput:
    """The layer of rows, with a kind's own `columns` among those that all have."""
    short = Is("feasible", True), Is("reached", False)
    return LayerOutput(
        "supports",
        label,
        "Each row where it lies on its landslide, with its design. Give this layer to zoning as "
        "supports to map the slope as held. A row that cannot be built has no force, and the "
        "reason in status.",
        "MultiLineString",
        (
            ROW_ID,
            Column("tier", "integer", "Tier, from the head"),
            Column("width", "real", "Width across the movement", "m"),
            Column("azimuth", "real", "Direction of movement", "°"),
            THICKNESS,
            THRUST,
            Column("force_needed", "real", "Force needed", "kN/m"),
            Column("force", "real", "Force given", "kN/m"),
            Column("inclination", "real", "Inclination of the force", "°"),
            Column("count", "integer", "Count"),
            ROWS,
            Column("spacing", "real", "Spacing in a row", "m"),
            LOAD,
            LENGTH,
            Column("embedment", "real", "Embedment", "m"),
            Column("drilling_m", "real", "Drilling in all", "m"),
            *columns,
            FOS_BELOW,
            *FACTORS,
            *VERDICT,
        ),
        Rules(
            (
                Rule("Reaches the required factor", palette.BLUE, (Is("reached", True),), size=1),
                Rule("Falls short", palette.ORANGE, short, size=1),
                Rule("Not feasible", palette.RED, (Is("feasible", False),), size=1, dashed=True),
            ),
            label_field="row_id",
        ),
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
    require_landslides(site)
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

    run.stage(tr("Sizing the rows"), 0.0, 0.9)
    found = list(run.map(_hold, (site, criteria, run["strength"]), list(by_slide.items())))
    sized = {index: row for _, held in found for index, row in held.rows.items()}
    missed = _unsized(InputError("not sized: the row crosses no landslide"))
    rows = [{**sized.get(index, missed), "row_id": index + 1} for index in range(len(lines))]
    points = [
        ({**row, "row_id": index + 1}, point)
        for _, held in found
        for index, own in sorted(held.points.items())
        for row, point in own
    ]
    sections = [row for _, held in found for row, _ in held.sections]
    for number, row in enumerate(sections, 1):
        row["section_id"] = number
    state_design(run, sections)
    _warn_of_rows(run, rows)
    return SizedRows(
        layer,
        rows,
        lines,
        Features([row for row, _ in points], [point for _, point in points]),
        treated(run, {slide: rows[drawn[0].index] for slide, drawn in by_slide.items()}),
        [held.sections for _, held in found],
        [before for before, _ in found],
    )


def rows_summary(rows: Sequence[Row]) -> list[str]:
    reached = sum(row["reached"] for row in rows)
    lines = [
        tr(
            "Row {number} gives {force:.0f} kN/m, and takes the factor from {before} to {after}. "
            "Number: {count}, each {length:.1f} m long. Staggered rows: {rows}.",
            number=row["row_id"],
            count=row["count"],
            rows=row["rows"],
            length=row["length"],
            force=row["force"],
            before=factor_text(row["fos_before"]),
            after=factor_text(row["fos_after"]),
        )
        for row in rows
        if row["force"]
    ]
    total = tr("Rows that reach the required factor: {done} of {all}.", done=reached, all=len(rows))
    return [total, *lines[:10]]


def rows_chapters(sized: SizedRows, output: LayerOutput, maps: Sequence[Block]) -> list[Chapter]:
    described = [
        Chapter(tr("Row {number}", number=row["row_id"]), [facts_of(finished(row), output.columns)])
        for row in sized.rows[:_MOST_DESCRIBED]
    ]
    groups = [[row for row, _ in group] for group in sized.sections]
    return [Chapter(tr(output.label), maps), *described, *section_chapters(groups)]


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
) -> tuple[list[SlideSection], HeldSlide]:
    (site, criteria, strength), (slide, drawn) = shared, item
    before = design_sections(site, slide, criteria, strength)
    if before:
        return before, hold_slide(site, criteria, before, drawn)
    reason = InputError("not sized: the landslide is off the DEM, or too small for its cells")
    return [], HeldSlide({row.index: _unsized(reason) for row in drawn})


def _unsized(reason: InputError) -> Row:
    return {"reason": reason, "force": 0.0, "feasible": False, "reached": False, "flags": set()}


def _warn_of_rows(run: Run, rows: Sequence[Row]) -> None:
    for row in rows:
        number = row["row_id"]
        if row["reason"] is not None:
            run.warn("Row {number}: {reason}.", number=number, reason=row["reason"])
        if "skew_row" in row["flags"]:
            run.warn("Row {number} is over 30° from square to the movement.", number=number)
        if "not_needed" in row["flags"]:
            run.note("Row {number} has nothing to hold.", number=number)
