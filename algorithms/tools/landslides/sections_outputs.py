"""The lines and boreholes that `sections` lays out, as layers and as a report."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from shapely.geometry import LineString

from ...geodata.layer import Column, Layer, Row
from ...geodata.surface import RasterSurface
from ...language import tr
from ...maps.flags import OK
from ...report import palette
from ...report.blocks import Chapter, Listing, Map, Text
from ...report.style import Is, Rule, Rules
from ...toolkit.columns import FLAGS, STATUS, flags_text
from ...toolkit.declaration import LayerOutput
from ...toolkit.result import Features, Result

_LINE_ID = Column("line_id", "integer", "Line")
_FEATURE = Column("feature", "integer", "Feature that it was laid from")
_LINE_COLUMNS = (
    _LINE_ID,
    Column("kind", "text", "Kind"),
    _FEATURE,
    Column("chainage", "real", "Chainage", "m"),
    Column("length_m", "real", "Length", "m"),
    Column("azimuth", "real", "Azimuth", "°"),
    STATUS,
    FLAGS,
)
_HOLE_COLUMNS = (
    Column("hole_id", "integer", "Borehole"),
    _LINE_ID,
    _FEATURE,
    Column("position", "text", "Position"),
    Column("slip_depth", "real", "Expected depth of the slip surface", "m"),
    Column("min_depth", "real", "Least depth of the hole", "m"),
    FLAGS,
)


@dataclass
class Plan:
    """Lines and holes as they are laid. Rows hold `flags` as a set."""

    lines: list[tuple[dict[str, Any], LineString | None]] = field(default_factory=list)
    holes: list[tuple[Row, shapely.Point]] = field(default_factory=list)

    def add(self, line: LineString | None, kind: str, feature: int | None, **more: Any) -> None:
        row = {"line_id": len(self.lines) + 1, "kind": kind, "status": OK, "flags": set(), **more}
        self.lines.append((row | {"feature": None if feature is None else feature + 1}, line))


def result_of(plan: Plan, terrain: RasterSurface, source: Layer | None) -> Result:
    rows = [{**row, "flags": flags_text(row["flags"])} for row, _ in plan.lines]
    origins = [row["feature"] - 1 for row in rows] if source else []
    outputs = {"sections": Features(rows, [line for _, line in plan.lines], source, origins)}
    kinds = Counter(row["kind"] for row, line in plan.lines if line is not None)
    summary = [tr("Lines: {kinds}.", kinds=", ".join(f"{k} {n}" for k, n in kinds.items()))]
    chapters = [
        Chapter(tr("Lines"), [Map(("sections", "boreholes")), Listing(_LINE_COLUMNS, rows)])
    ]
    if plan.holes:
        holes = [row for row, _ in plan.holes]
        outputs["boreholes"] = Features(holes, [point for _, point in plan.holes])
        metres = np.nansum([row["min_depth"] for row in holes])
        summary.append(
            tr("Boreholes: {count}, {total:,.0f} m in all.", count=len(holes), total=metres)
        )
        rule = tr(
            "After Soyuzdornii 1975, clauses 32 to 34: holes lie on axial, parallel and cross "
            "lines, with one above the head scarp and one below the toe, and go at least 3 to 5 m "
            "below the slip zone. The spacing is yours. Ours: a hole outside the outline goes as "
            "deep as the deepest point of its line asks."
        )
        chapters.append(Chapter(tr("Boreholes"), [Text(rule), Listing(_HOLE_COLUMNS, holes)]))
    return Result(outputs, summary, chapters, terrain.frame, terrain)


def _kind(label: str, kind: str, colour: str, size: float = 0.3) -> Rule:
    return Rule(label, colour, (Is("kind", kind),), size=size, dashed=kind == "cross")


ALL = (
    LayerOutput(
        "boreholes",
        "Planned boreholes",
        "Made if landslides are given: where to drill, and how deep at least.",
        "Point",
        _HOLE_COLUMNS,
        Rules((Rule("Planned borehole", palette.RED, size=1.6),)),
    ),
    LayerOutput(
        "sections",
        "Section lines",
        "Lines for zoning. Those laid from a single layer carry its fields. A feature that "
        "gives no line keeps a row, with the reason in status.",
        "LineString",
        _LINE_COLUMNS,
        Rules(
            (
                _kind("Down the fall line", "fall", palette.INK, 0.15),
                _kind("Across the centreline", "centreline", palette.BLUE),
                _kind("Normal to the crest", "crest", palette.GREEN),
                _kind("Axis of a landslide", "axial", palette.PURPLE, 0.7),
                _kind("Along a landslide", "long", palette.PURPLE),
                _kind("Across a landslide", "cross", palette.PURPLE),
            )
        ),
    ),
)
