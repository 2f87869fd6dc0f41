"""What the parts of the example share in declaring and filling their outputs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ...geodata.layer import Column, Row
from ...report.style import Hillshade, Rule, Rules
from ...toolkit.columns import DEPTH, MATERIAL
from ...toolkit.declaration import LayerOutput, RasterOutput

NAME = Column("name", "text", "Name")
SLIDE_COLUMNS = (
    NAME,
    MATERIAL,
    Column("slip_material", "text", "Material of the slip surface"),
    DEPTH,
)


def rows_of(columns: Sequence[Column], values: Iterable[Sequence[object]]) -> list[Row]:
    """A short row leaves its last columns empty."""
    return [dict(zip((column.name for column in columns), row)) for row in values]


def table(name: str, label: str, text: str, columns: tuple[Column, ...]) -> LayerOutput:
    return LayerOutput(name, label, text, None, columns, as_csv=True)


def named_lines(name: str, label: str, text: str, rule: Rule, has_z: bool = False) -> LayerOutput:
    return LayerOutput(name, label, text, "LineString", (NAME,), Rules((rule,)), has_z=has_z)


def surface(name: str, label: str, text: str) -> RasterOutput:
    return RasterOutput(name, label, text, Hillshade(), "m", elevation=True)
