"""What monitoring says of its results: warnings, summary and the report's chapters."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...geodata.layer import Row
from ...language import tr
from ...report.blocks import Block, Chapter, Drawing, Map, Text
from ...report.numbers import factor_text, is_null, number_text
from ...toolkit.chapters import filled_listing, section_chapters
from ...toolkit.flag_notes import explain_flags, state_assumptions, warn_of_statuses
from ...toolkit.result import Features
from ...toolkit.run import Run
from . import monitoring_outputs as outputs
from .marker_plots import draw_forecast, draw_marker
from .marker_sections import TRENDS
from .markers import LEAP, MM, Marker

_LISTED = (
    "marker_id",
    "last_date",
    "displacement",
    "azimuth",
    "plunge",
    "velocity_mm_day",
    "trend",
    "days_to_failure",
    "failure_r2",
    "status",
    "flags",
)


def explain_markers(run: Run, rows: Sequence[Row]) -> None:
    warn_of_statuses(run, [r["status"] for r in rows])
    texts = {
        "no_heights": tr("A marker lacks heights, so only its movement in plan is counted."),
        "stale": tr("A marker missed the last survey, so its trend is out of date."),
        "went_back": tr("A marker moved out and back. Look for a blunder, or a reset marker."),
        "leap": tr(
            "A marker moved over {distance:g} m between two surveys. Unless the slope has "
            "collapsed, look for a typing error or a zero.",
            distance=LEAP,
        ),
        "overdue": tr("The forecast date of failure has already passed."),
    }
    explain_flags(run.warn, [r["flags"] for r in rows], texts)


def explain_sections(run: Run, rows: Sequence[Row]) -> None:
    warn_of_statuses(run, [r["status"] for r in rows])
    state_assumptions(run, [r["flags"] for r in rows])
    texts = {
        "failing": tr("The strain is past the curve's peak, or the velocity is that of failure."),
        "beyond_curve": tr("The strain is beyond the curve, so the factor is below its last one."),
        "limit_exceeded": tr("The slope has moved further than its limit displacement."),
        "days_overstated": tr("The movement accelerates, so days_left is too long."),
        "strain_unknown": tr(
            "Flat or equal vectors, or records that do not overlap, leave a strain unknown. The "
            "observed factor may be too high."
        ),
        "within_error": tr("No marker moved beyond the survey error, so none shows a factor."),
        "open_end": tr("The rearmost marker moves, so the greatest strain may lie behind it."),
        "part_of_record": tr("Neighbours cover different periods; only the shared one counts."),
        "sideways": tr("A marker moves more than 30° out of its section's plane."),
        "weak_plane": tr("The slip follows a weak plane, where a deformation curve does not hold."),
        "no_curve": tr("A layer on the slip surface has no deformation curve."),
        "strength_overrated": tr(
            "The slope moves, though its long-term strength should hold it. Lower the strength."
        ),
    }
    explain_flags(run.warn, [r["flags"] for r in rows], texts)


def _urgency(row: Row) -> tuple[int, float]:
    return TRENDS.index(row["trend"]), -np.nan_to_num(row["velocity_mm_day"])


def _least(rows: Sequence[Row], field: str) -> Row | None:
    known = (row for row in rows if not is_null(row.get(field)))
    return min(known, key=lambda row: row[field], default=None)


def summary_of(products: dict[str, Features]) -> list[str]:
    markers = products["markers"].rows
    sections = products["sections"].rows if "sections" in products else []
    counts = Counter(row["trend"] for row in markers)
    trends = ", ".join(f"{trend} {counts[trend]}" for trend in TRENDS if counts[trend])
    lines = [tr("Markers: {count} ({trends}).", count=len(markers), trends=trends)]
    fastest = min(markers, key=lambda row: _urgency(row)[1])
    if fastest["velocity_mm_day"] > 0:
        velocity, name = number_text(fastest["velocity_mm_day"], 3), fastest["marker_id"]
        lines.append(tr("Fastest: {name}, at {velocity} mm/day.", name=name, velocity=velocity))
    if row := _least(markers, "failure_date"):
        date, name = f"{row['failure_date']:%Y-%m-%d}", row["marker_id"]
        lines.append(
            tr("Inverse velocity points to failure by {date}, at {name}.", date=date, name=name)
        )
    if row := _least(sections, "fos_observed"):
        fos, number = factor_text(row["fos_observed"]), row["section_id"]
        lines.append(
            tr("Lowest observed factor: {fos}, on section {number}.", fos=fos, number=number)
        )
    if row := _least(sections, "days_left"):
        days, number = math.floor(row["days_left"]), row["section_id"]
        lines.append(
            tr("Least reserve: {days} days, on section {number}.", days=days, number=number)
        )
        if any("days_overstated" in row["flags"] for row in sections):
            lines.append(tr("Where the movement accelerates, the reserve will be spent sooner."))
    return lines


def chapters_of(
    run: Run, markers: Sequence[Marker], products: dict[str, Features]
) -> list[Chapter]:
    ranked = sorted(zip(products["markers"].rows, markers), key=lambda pair: _urgency(pair[0]))
    columns = [column for column in outputs.MARKERS.columns if column.name in _LISTED]
    caution = tr(
        "A marker speaks for its own place: ground between markers is not rated. A forecast date "
        "is an extrapolation, and failure may come sooner."
    )
    columns = [replace(c, unit="mm") if c.name == "displacement" else c for c in columns]
    listing = filled_listing(columns, [_listed(row) for row, _ in ranked], tr("Most urgent first."))
    plots: list[Block] = [
        Drawing(partial(draw_marker, marker=marker), size=(9.0, 2.7))
        for _, marker in ranked[: run["drawings"]]
        if len(marker.days) > 1
    ]
    chapters = [
        Chapter(tr("Movements"), [Map(("sections", "vectors", "markers")), Text(caution), listing]),
        *([Chapter(tr("Time plots"), plots)] if plots else []),
    ]
    method = Text(
        tr(
            "Strain, observed factor, reserve, stopping force and the forecast behind the crest: "
            "VNIMI, Rules for Ensuring the Stability of Slopes in Open-Pit Coal Mines, 1998, "
            "section 7. Trends and the inverse-velocity forecast are not that publication's."
        )
    )
    if "sections" in products:
        chapters += _section_chapters(products, run["drawings"])
    return [*chapters, Chapter(tr("Basis"), [method])]


def _listed(row: Row) -> Row:
    date = f"{row['last_date']:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
    return {**row, "last_date": date, "displacement": MM * row["displacement"]}


def _section_chapters(products: dict[str, Features], drawings: int) -> list[Chapter]:
    rows, columns = products["sections"].rows, outputs.SECTIONS.columns
    split = [column.name for column in columns].index("height")
    blocks: list[Block] = [
        filled_listing(columns[:split], rows),
        filled_listing((columns[0], *columns[split:]), rows),
    ]
    if "intervals" in products:
        strains = filled_listing(outputs.INTERVALS.columns, products["intervals"].rows)
        blocks += [Map(("sections", "intervals")), strains]
    chapters = [Chapter(tr("Sections"), blocks)]
    if "forecast" in products:
        points, blocks = products["forecast"].rows, [Map(("sections", "forecast"))]
        for number in sorted({row["section_id"] for row in points})[:drawings]:
            draw = partial(draw_forecast, rows=[r for r in points if r["section_id"] == number])
            blocks.append(Drawing(draw, tr("Section {number}", number=number), (9.0, 2.7)))
        chapters.append(Chapter(tr("Forecast of displacement"), blocks))
    return chapters + section_chapters(rows, drawings)
