"""How an output looks. QGIS layers and the report's maps are both drawn from these."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, Union

from ..geodata.layer import Row
from ..language import tr


@dataclass(frozen=True)
class Is:
    field: str
    value: str | int | bool | None

    def holds(self, row: Row) -> bool:
        return bool(row[self.field] == self.value)


@dataclass(frozen=True)
class Flagged:
    """The comma-separated `flags` field holds `flag`, or with `present` false, lacks it."""

    flag: str
    present: bool = True

    def holds(self, row: Row) -> bool:
        return (self.flag in (row["flags"] or "").split(",")) == self.present


@dataclass(frozen=True)
class Between:
    """low < field ≤ high. None leaves that side open; a NULL field never matches."""

    field: str
    low: float | None
    high: float | None

    def holds(self, row: Row) -> bool:
        value = row[self.field]
        return (
            value is not None
            and (self.low is None or value > self.low)
            and (self.high is None or value <= self.high)
        )


Condition = Union[Is, Flagged, Between]


@dataclass(frozen=True)
class Rule:
    """A legend entry, drawn on the features that meet all of `where`."""

    label: str
    colour: str
    where: tuple[Condition, ...] = ()
    # Polygons only: a solid fill, the outline alone, or a pattern over what is already drawn.
    fill: Literal["solid", "outline", "/", "\\", "x", "-", "|", "."] = "solid"
    # Line width or marker size, mm.
    size: float = 0.5
    dashed: bool = False


@dataclass(frozen=True)
class LabelPlace:
    """A point of a line, and the side of it on which the line's label has most room."""

    label: object
    x: float
    y: float
    east: bool
    north: bool


@dataclass(frozen=True)
class Rules:
    """A vector style. Every matching rule is drawn, in this order."""

    rules: tuple[Rule, ...]
    opacity: float = 1.0
    # The field whose value is written beside each feature.
    label_field: str | None = None
    # For the placeholders in the rules' labels.
    values: tuple[tuple[str, str], ...] = ()
    # For lines that share stretches, as routes do: each is labelled where it parts from the rest.
    labels_apart: bool = False
    # Those places, once the features are known.
    label_places: tuple[LabelPlace, ...] = ()

    def label(self, rule: Rule) -> str:
        """Translated."""
        return tr(rule.label, **dict(self.values))


@dataclass(frozen=True)
class Classes:
    """A raster style: colour i holds up to and including break i, the last one above them all."""

    breaks: tuple[float, ...]
    colours: tuple[str, ...]
    # One for each colour. Without them the legend shows the ranges.
    labels: tuple[str, ...] = ()
    opacity: float = 0.75
    # What a cell with no value means, translatable. By default, that it was not calculated.
    blank: str = ""


@dataclass(frozen=True)
class Hillshade:
    """A raster style for ground surfaces."""


Style = Union[Rules, Classes, Hillshade]
