"""The columns that a tool wants, and the headings by which people name them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from functools import cached_property

from .quantities import LENGTH, NUMBER, Quantity
from .spelling import key, words

# Words that qualify a heading without changing what it names.
_NEUTRAL = frozenset(
    words("of the soil effective design value грунта грунтов породы пород расчетное расчетный")
    + words("нормативное нормативный эффективное эффективный значение")
)
NO_UNIT = ("", key("б/р"), "none", "unitless", "dimensionless")
# Added to the rank of a heading that says more than we understand, so that any other wins.
_REMARKED = 100
_MULTIPLIER = re.compile(r"10 ?[\^⁻⁰¹²³⁴⁵⁶⁷⁸⁹]|[x×х*·] ?10|\b1000\b|\bтыс\b")
_LONGEST_HEADING = 14
_SHAPEFILE_NAME = 10


@dataclass(frozen=True)
class Field:
    """One column that a tool reads. Limits are inclusive, and in the quantity's own unit."""

    name: str
    quantity: Quantity = NUMBER
    aliases: tuple[str, ...] = ()
    # The column must be there, and unless `blank` is set, every cell of it must be filled.
    required: bool = False
    minimum: float | None = None
    maximum: float | None = None
    blank: bool = False
    # Loose names, best first, which count only where no column has the name or an alias.
    fallbacks: tuple[str, ...] = ()
    # Symbols and words that may mean something else: warned about alone, accepted beside an alias.
    hints: tuple[str, ...] = ()
    # The unit of a column that states none, if that is not the quantity's own: "mm", "day", "%".
    usual_unit: str = ""
    # Words that stand in a cell for no value, besides the dashes and n/a of any column.
    blanks: tuple[str, ...] = ()
    # Words that leave a heading this field's, besides those that change no heading: "mean".
    neutral: tuple[str, ...] = ()
    # Words that make a heading another property's: "dry", of a density.
    unlike: tuple[str, ...] = ()
    # Names that count only with a unit that states its datum: "top (mAOD)" is a level.
    with_datum: tuple[str, ...] = ()
    # A cell may be a range such as 0.0-2.5, and is then read as a `Span`.
    spans: bool = False

    def excludes(self, heading: str) -> bool:
        return not set(words(heading)).isdisjoint(map(key, self.unlike))

    @cached_property
    def ranks(self) -> dict[str, int]:
        """The key of each spelling: 0 for the name and aliases, and from 1 for the fallbacks."""
        loose = {key(name): rank for rank, name in enumerate(self.fallbacks, 1)}
        return loose | {key(name): 0 for name in (self.name, *self.aliases)}

    @cached_property
    def neutral_keys(self) -> frozenset[str]:
        return _NEUTRAL.union(map(key, self.neutral))

    @cached_property
    def datum_keys(self) -> frozenset[str]:
        return frozenset(map(key, self.with_datum))

    @cached_property
    def hint_keys(self) -> frozenset[str]:
        return frozenset(map(key, self.hints))


def listed(names: str) -> tuple[str, ...]:
    return tuple(names.split(", "))


def qualified(names: Sequence[str], qualifiers: str) -> tuple[str, ...]:
    """Each name with each of the `listed` qualifiers, before it and after it."""
    pairs = [(name, qualifier) for qualifier in listed(qualifiers) for name in names]
    return tuple(f"{a} {b}" for pair in pairs for a, b in (pair, pair[::-1]))


@dataclass(frozen=True)
class Heading:
    """A column's text in each row of the header, from the top.

    Columns under one merged heading have the same `group`.
    """

    parts: tuple[str, ...]
    group: int | None = None

    @property
    def text(self) -> str:
        return " ".join(self.parts)


@dataclass(frozen=True)
class Fit:
    """How well a heading names a field."""

    unknown_unit: bool
    rank: int
    truncated: bool = False
    unit: str = ""
    # The parts of the heading that are not understood, and how many of them are under the name.
    ignored: int = 0
    ignored_below: int = 0
    # A second unit in the heading, which contradicts the first.
    other_unit: str = ""


def heading_fit(heading: Heading, field: Field) -> Fit | None:
    """The fit of as many parts as together name the field, with the unit that any part states."""
    if len(heading.parts) < 2:
        return fit(heading.text, field)
    parts = [_name_and_unit(part, field) for part in heading.parts]
    named = [position for position, (name, _) in enumerate(parts) if name]
    units = [unit for _, unit in parts if unit]
    for ignored in range(len(named)):
        for below in range(ignored + 1):
            kept = named[ignored - below : len(named) - below]
            found = _joint_fit([parts[i][0] for i in kept], units[-1] if units else "", field)
            if found is None:
                continue
            if any(field.excludes(parts[i][0]) for i in named if i not in kept):
                return None
            scaled = [part for part in heading.parts if _MULTIPLIER.search(part)]
            if scaled and field.quantity.factors:
                return Fit(True, found.rank, unit=scaled[0], ignored=ignored, ignored_below=below)
            if below and field.quantity.factors and not units and heading.group is None:
                return Fit(True, found.rank + _REMARKED, unit=parts[named[-1]][0].strip("()[] "))
            own = [unit for i, (name, unit) in enumerate(parts) if unit and (i in kept or not name)]
            factor = field.quantity.factor
            other = next((unit for unit in own if factor(unit) != factor(units[-1])), "")
            return replace(found, ignored=ignored, ignored_below=below, other_unit=other)
    return None


def _name_and_unit(part: str, field: Field) -> tuple[str, str]:
    if key(part) in NO_UNIT:
        return "", ""
    if field.quantity.factor(part) is not None and not fit(part, field):
        return "", part.strip("()[] ")
    return next(iter(_unit_splits(part, field.quantity)), (part, ""))


def _joint_fit(names: Sequence[str], unit: str, field: Field) -> Fit | None:
    """Russian puts the upper heading last as often as first: УГВ over глубина."""
    texts = (" ".join(order) + (f", {unit}" if unit else "") for order in (names, names[::-1]))
    return next(filter(None, (fit(text, field) for text in texts)), None)


def fit(heading: str, field: Field) -> Fit | None:
    """A heading is one or more of a field's names, then perhaps a unit: `Cohesion c', kPa`."""
    if len(words(heading)) > _LONGEST_HEADING:
        return None
    rank = _rank(words(heading), field)
    if rank is not None:
        return Fit(False, rank)
    for name, unit in _unit_splits(heading, field.quantity):
        rank = _rank(words(name), field)
        if rank is not None:
            return Fit(False, rank, unit=unit)
        if key(name) in field.datum_keys and LENGTH.factor(unit) is None:
            return Fit(False, 0, unit=unit)
    for name, remark in reversed(remarks(heading)):
        rank = _rank(words(name), field)
        if rank is not None and not field.excludes(remark):
            return Fit(bool(field.quantity.factors), rank + _REMARKED, unit=remark)
    return Fit(False, 0, truncated=True) if _is_truncated(heading, field) else None


def stated_unit(heading: str, quantity: Quantity) -> str:
    """The known unit with which any heading ends, or nothing."""
    return next((unit for _, unit in _unit_splits(heading, quantity)), "")


def remarks(heading: str) -> list[tuple[str, str]]:
    """Each way to see a heading as a name and then something in brackets or after a comma."""
    return [
        (heading[: mark.start()], heading[mark.end() :].strip(" )]"))
        for mark in re.finditer(r"[(\[,]", heading[:200])
    ]


def resembles(heading: str, field: Field, loosely: bool) -> bool:
    """Whether a heading may be meant for the field: misspelt or, `loosely`, holding its name."""
    parts = words(heading)[:_LONGEST_HEADING]
    if loosely:
        spans = {"".join(parts[a:b]) for b in range(len(parts) + 1) for a in range(b)}
    else:
        spans = {key(name) for name, _ in _unit_splits(heading, field.quantity)} | {"".join(parts)}
    names = [name for name, rank in field.ranks.items() if rank == 0]
    if spans & field.hint_keys or (loosely and spans & {name for name in names if len(name) > 1}):
        return True
    stem = re.sub(r"_+\d+$", "", heading)
    if loosely and len(heading) == _SHAPEFILE_NAME and field.name.startswith(stem.lower()):
        return True
    return any(_is_misspelling(span, name) for span in spans for name in names)


def _is_misspelling(span: str, name: str) -> bool:
    if len(name) < 5 or abs(len(span) - len(name)) > 3:
        return False
    if len(set(span) ^ set(name)) > 5:
        return False
    return sorted(span) == sorted(name) or SequenceMatcher(None, span, name).ratio() >= 0.84


def _unit_splits(heading: str, quantity: Quantity) -> list[tuple[str, str]]:
    """Each way to see a heading as a name and a known unit, the longest unit first."""
    if not quantity.factors:
        return []
    cuts = re.finditer(r"[\W_⁰]", heading[:200])
    splits = [(heading[: cut.start()], heading[cut.start() :].strip(" ,_/()[]:")) for cut in cuts]
    return [
        (re.sub(r"(?i)[ _](in|в)$", "", name), unit)
        for name, unit in splits
        if quantity.factor(unit) is not None
    ]


def _rank(parts: Sequence[str], field: Field) -> int | None:
    shorter = [word for word in parts if word == "of" or word not in field.neutral_keys]
    for wording in dict.fromkeys(map(tuple, (parts, shorter, [w for w in shorter if w != "of"]))):
        ranks = [field.ranks[name] for name in _names(wording, field) if name in field.ranks]
        if ranks:
            return min(ranks)
    return None


def _names(parts: Sequence[str], field: Field) -> list[str]:
    """The different spellings of the field that together make up `parts`, or none."""
    for end in range(len(parts), 0, -1):
        name = "".join(parts[:end])
        if name in field.ranks or name in field.hint_keys:
            rest = _names(parts[end:], field)
            if end == len(parts) or (rest and name not in rest):
                return [name, *rest]
    return []


def _is_truncated(heading: str, field: Field) -> bool:
    """A shapefile keeps ten bytes of a name, which in UTF-8 is five Russian letters."""
    size = len(heading.encode(errors="replace"))
    # A two-byte letter that would be cut in half is dropped whole.
    if _SHAPEFILE_NAME not in (len(heading), size, size + (not heading.isascii())):
        return False
    # A layer's unrelated attribute could too easily be the start of some optional alias.
    names = (field.name, *field.aliases) if field.required else (field.name,)
    start = key(heading)
    return len(start) >= 4 and any(key(name).startswith(start) for name in names)
