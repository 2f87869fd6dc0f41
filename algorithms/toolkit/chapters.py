"""The summary and the report chapters that the tools which analyse sections share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ..geodata.layer import Column, Row
from ..language import tr
from ..maps.flags import OK
from ..report.blocks import Block, Chapter, Listing, Map, Text
from ..report.numbers import factor_text, is_null
from ..report.section_chapter import methods_block, section_blocks
from ..report.section_labels import method_title
from ..stability.section_file import parse_section
from .columns import CHECKED_SURFACE, FOS_OWN, HECTARES, OWN_CHECKS, RESULTS, ZONE
from .declaration import NumberInput

DRAWINGS = NumberInput(
    "drawings",
    "Sections drawn in the report",
    "How many of the worst sections get a drawing and a slice table.",
    default=5,
    minimum=0,
    maximum=500,
    whole=True,
    advanced=True,
)
_AREAS = (ZONE, HECTARES, Column("share", "real", "Share", "%"))


def worst_first(rows: Sequence[Row]) -> list[Row]:
    """Rows with no factor come first, since they may be the worst."""
    return sorted(rows, key=lambda row: -1 if row.get("fos") is None else row["fos"])


def zone_areas(zones: Sequence[Row]) -> list[Row]:
    areas: Counter[str] = Counter()
    for row in zones:
        areas[row["zone"]] += row["area_m2"]
    total = sum(areas.values())
    return [
        {"zone": zone, "hectares": areas[zone] / 1e4, "share": 100 * areas[zone] / total}
        for zone in ("landslide", "unstable", "conditional", "stable", "unassessed")
        if areas[zone]
    ]


def summary(sections: Sequence[Row], zones: Sequence[Row]) -> list[str]:
    solved = [row for row in worst_first(sections) if row.get("fos") is not None]
    lines = [tr("Sections analysed: {done} of {total}.", done=len(solved), total=len(sections))]
    if solved:
        lines.append(
            tr(
                "Lowest factor of safety: {fos}, on section {number}, by {method}.",
                fos=factor_text(solved[0]["fos"]),
                number=solved[0]["section_id"],
                method=method_title(solved[0]["method"]),
            )
        )
    return [*lines, zone_shares(zones)]


def zone_shares(zones: Sequence[Row]) -> str:
    names = {
        "landslide": tr("landslide"),
        "unstable": tr("unstable"),
        "conditional": tr("conditional"),
        "stable": tr("stable"),
        "unassessed": tr("unassessed"),
    }
    shares = ", ".join(f"{names[row['zone']]} {percent(row['share'])}" for row in zone_areas(zones))
    return tr("Zones: {shares}.", shares=shares)


def zones_chapter(zones: Sequence[Row], layers: tuple[str, ...]) -> Chapter:
    caution = tr(
        "A factor of safety says where sliding starts. Ground flagged runout or behind_scarp is "
        "not safe whatever its zone, and unassessed ground is not known to be stable."
    )
    return Chapter(tr("Zones"), [Map(layers), Text(caution), Listing(_AREAS, zone_areas(zones))])


def ranking(title: str, rows: Sequence[Row]) -> Chapter:
    """The results' columns that hold anything, worst row first.

    A landslide's own slip surface has columns of its own, since another mass may give the factor.
    """
    own = [replace(column, name=f"{column.name}_own") for column in OWN_CHECKS]
    moved = {old.name: new.name for old, new in zip(OWN_CHECKS, own)}
    rows = [
        row
        if row.get(CHECKED_SURFACE.name) == "critical"
        else {moved.get(name, name): value for name, value in row.items()}
        for row in rows
    ]
    columns = [
        column
        for column in (*RESULTS[:5], FOS_OWN, *own, *RESULTS[5:])
        if not all(is_null(row.get(column.name)) for row in rows)
    ]
    caption = tr("Worst first.")
    if set(own) & set(columns):
        caption += " " + tr(
            "The factor of safety is that of the worst mass, which need not slide on a "
            "landslide's own slip surface. Where there is a landslide, the thrust is its own."
        )
    return Chapter(title, [Listing(columns, worst_first(rows), caption)])


def section_chapters(rows: Sequence[Row], count: int) -> list[Chapter]:
    """The worst sections with their drawings and slice tables, then the methods that were used."""
    chapters, methods = [], {row["method"] for row in rows if row.get("method")}
    for row in [row for row in worst_first(rows) if row.get("model")][:count]:
        title = tr("Section {number}", number=row["section_id"])
        record = replace(parse_section(row["model"], title).record, name=title)
        methods.update(name for slip in record.slips for name in (slip.method, *slip.others))
        chapters.append(Chapter(title, section_blocks(record)))
    blocks: list[Block] = [methods_block(sorted(methods))]
    return [*chapters, Chapter(tr("Methods"), blocks)] if methods else chapters


def percent(share: float) -> str:
    return "<0.1%" if 0 < share < 0.1 else f"{share:.1f}%"


def filled_listing(columns: Sequence[Column], rows: Sequence[Row], caption: str = "") -> Listing:
    """Without the columns that are empty, or hold only the status ok."""

    def is_informative(column: Column) -> bool:
        values = (row.get(column.name) for row in rows)
        return not column.hidden and any(not is_null(v) and v not in ("", OK) for v in values)

    return Listing(list(filter(is_informative, columns)), rows, caption)
